"""Fitted models, their metrics and their file format."""
