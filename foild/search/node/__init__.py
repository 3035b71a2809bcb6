"""The search for the question at one node of a logical decision tree."""
