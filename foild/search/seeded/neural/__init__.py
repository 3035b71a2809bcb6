"""A network that learns to predict what a clause covers, from the clauses that a search has counted."""
