"""Searches that start from one example, the seed, and try only literals that are true of it."""

from foild.search.seeded.search import explore, seed_examples, seeded_search

__all__ = ["explore", "seed_examples", "seeded_search"]
