"""The rows that a question stands for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from foild.api.advice import advice_on_source
from foild.api.announcing import announce_examples, on_unlabelled
from foild.api.rows import Field
from foild.api.session import examples_of, layout_of, read_catalog
from foild.db.backend import Row
from foild.errors import InputError
from foild.query.profile import Profiler
from foild.query.questions import CUTOFF, LABEL
from foild.questions.posing import pose
from foild.sources.connect import connect
from foild.syntax import expressions
from foild.task.task import Task


@dataclass(frozen=True)
class Listing:
    fields: list[Field]
    batches: Iterator[list[Row]]  # in order of key
    warnings: list[str]


@contextmanager
def listed(source: object, task: Task) -> Iterator[Listing]:
    if not task.for_each:
        raise InputError("the examples are those of a question. Ask one with --for-each and --predict")
    with connect(source, task.access) as backend:
        catalog, profiler = read_catalog(backend, task), Profiler(backend)
        posed = pose(backend, profiler, task, catalog, layout_of(backend, task, catalog, profiler))
        target, dialect = posed.target, backend.dialect
        everyone = examples_of(backend, posed.catalog, target, task.where, posed.question)
        examples = everyone.labelled(dialect)
        warnings = [*advice_on_source(backend, catalog), *posed.notes, *on_unlabelled(backend, everyone)]
        announce_examples(backend, examples, posed.question)
        columns = {column.name: column for column in target.key}
        if target.cutoff and posed.question.names_cutoff:
            columns[CUTOFF] = target.cutoff.stored
        columns[LABEL if LABEL not in columns else examples.label.name] = examples.label
        values = ", ".join(expressions.raw(dialect, "e", column) for column in columns.values())
        order = ", ".join(str(place + 1) for place in range(len(target.key)))
        batches = backend.batches(f"SELECT {values} FROM {examples.source(dialect)} AS e ORDER BY {order}", 0)
        fields = [Field(name, column.kind) for name, column in columns.items()]
        yield Listing(fields, batches, warnings)
