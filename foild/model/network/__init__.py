"""CLP(BN) programs: their clauses and tables, and inference over them."""
