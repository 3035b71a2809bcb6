"""Rules as Prolog, described in docs/reference/prolog.md."""

from foild.render.prolog.program import program, rule_clauses

__all__ = ["program", "rule_clauses"]
