"""Dated conditions in linear time, for keys at which many examples have different cut-offs.

A range join pairs each (key, cut-off) with all the key's earlier events. Here the cut-offs are instead sorted
in among the events, as probes, and each reads running totals. Only frames from the start of a partition are
used: on some engines a sliding frame is quadratic too.

`busy` finds such keys, and `plan` says how a condition is read from a stream of events. `sql` writes the
stream's query, from the probes and events of `sources`, the lookups of `parents`, and the expressions of
`answers`.
"""
