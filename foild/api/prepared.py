"""A task resolved against a source."""

from dataclasses import dataclass

from foild.audit.auditing import Audit
from foild.db.catalog import Catalog
from foild.query.problem import Problem
from foild.schema.layout import Layout


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    catalog: Catalog
    layout: Layout
    without_cutoff: int  # labelled examples that cannot train
    audit: Audit
    notes: tuple[str, ...] = ()  # on how a question or a file of rules was read
