"""Joined rows as NumPy arrays, and sets of examples as bits. Nothing here reads a database."""
