"""The default method: an ordered list of rules, learned by sequential covering."""
