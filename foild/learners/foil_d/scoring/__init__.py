"""The estimators of `foil-d`: each ranks the candidate literals of one step by FOIL's gain."""
