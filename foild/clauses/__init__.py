"""Structures made of conditions: the tree of a clause, decision trees, and FOIL's flat literals."""
