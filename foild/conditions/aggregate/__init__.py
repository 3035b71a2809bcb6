"""A count, sum or other aggregate of an example's rows, against a threshold."""
