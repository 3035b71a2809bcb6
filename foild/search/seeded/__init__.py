"""Searches that start from one example, the seed, and try only literals that are true of it."""

from foild.search.seeded.search import SeededSearch, explore, seed_examples

__all__ = ["SeededSearch", "explore", "seed_examples"]
