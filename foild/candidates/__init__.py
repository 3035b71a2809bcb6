"""Listing the conditions that a search may try, each with the sampled examples that it covers."""
