"""Learners that combine many rules: by votes, by recall, by trees or by a Bayes net."""
