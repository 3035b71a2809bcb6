"""Applying a model to a source, in the database."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from foild.api.explaining import Explainer
from foild.api.session import catalog_for, examples_of, is_enforced
from foild.db.backend import Backend, Row
from foild.db.catalog import Catalog
from foild.db.dialects.registry import find_dialect
from foild.errors import InputError
from foild.logic.names import TableName
from foild.logic.target import ROW_NUMBER
from foild.model.forest import Forest
from foild.model.rules import Fitted
from foild.query.examples import Examples
from foild.query.labels import check_key
from foild.query.prediction import verdicts
from foild.query.running.busy import measured_for_clauses
from foild.query.scores import Scores, least_sure, unlabelled
from foild.render.sql import model_sql, prediction_query
from foild.schema.lookup import splits, unquoted
from foild.sources.connect import Access, connect

_MOST_TO_LABEL = 1_000_000

log = logging.getLogger("foild")


def export_sql(model: Fitted, dialect_name: str, where: str | None = None) -> str:
    return model_sql(model, find_dialect(dialect_name), where)


@dataclass(frozen=True)
class Applied:
    """A model, and the examples of an open source that it is asked about."""

    model: Fitted
    backend: Backend
    catalog: Catalog
    examples: Examples

    @property
    def columns(self) -> list[str]:
        return [*(column.name for column in self.model.target.key), "prediction", "probability"]

    def batches(self) -> Iterator[list[Row]]:
        """The predictions, in order of key."""
        query = prediction_query(self.model, self.backend.dialect, self.examples)
        order = ", ".join(str(place) for place in range(1, len(self.model.target.key) + 1))
        return self.backend.batches(f"{query.sql}\nORDER BY {order}", query.joins)

    def worth_labelling(self, count: int) -> Iterator[list[Row]]:
        """The predictions for unlabelled examples, the least sure first (Melville and Mooney 2004)."""
        model, backend, examples, target = self.model, self.backend, self.examples, self.model.target
        if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= _MOST_TO_LABEL:
            raise InputError(f"--to-label must be a whole number from 1 to {_MOST_TO_LABEL:,}, not {count!r}")
        if not isinstance(model, Forest) or model.classes.numeric:
            raise InputError(
                "--to-label needs a tree or an ensemble that predicts classes."
                " Learn one with --method decorate"
            )
        if not target.label:
            raise InputError(
                f'"{target}" was learned with --pos, so it has no unlabelled example.'
                " Learn with --target, from a table whose label is NULL where it is unknown"
            )
        table = next(table for table in self.catalog.tables if table.name == target.table)
        # If the table lacks the label's column, every example is unlabelled.
        if target.label.name.casefold() in {each.name.casefold() for each in table.columns}:
            examples = unlabelled(backend.dialect, examples)
        scores = Scores(backend.dialect, examples, model.scores, model.classes)
        query = least_sure(prediction_query(model, backend.dialect, examples), scores, int(count))
        if not (rows := backend.rows(query.sql, query.joins)):
            log.warning('No example is unlabelled: "%s" is NULL in none of the rows asked about', target)
        return iter([rows] if rows else [])

    def store(self, name: str) -> int:
        """Write the predictions to a new table, and return their number."""
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"--into must name a new table, not {name!r}")
        schemas = {table.name.schema for table in self.catalog.tables} | {self.catalog.default_schema}
        readings = [TableName(unquoted(right), unquoted(left)) for left, right in splits(name, ".")]
        table = next((each for each in readings if each.schema in schemas), None)
        table = table or (readings[0] if readings and unquoted(name) == name else TableName(unquoted(name)))
        known = replace(table, schema="") if table.schema == self.catalog.default_schema else table
        # In any letter case, since people and DuckDB take those for one name.
        if any(str(each.name).casefold() == str(known).casefold() for each in self.catalog.tables):
            raise InputError(
                f'"{name}" already exists, and foild replaces no table. Drop it, or name another'
            )
        query = prediction_query(self.model, self.backend.dialect, self.examples)
        return self.backend.create_table(table, query.sql, query.joins)

    def explain(self, key: Sequence[object]) -> dict[str, Any]:
        model, backend = self.model, self.backend
        names = [column.name for column in model.target.key]
        example = self.examples.with_key(backend.dialect, key)
        example.require_one(key, len(backend.rows(verdicts(backend.dialect, example, []).sql)))
        explainer = Explainer(model, backend, self.catalog, example)
        return {"key": dict(zip(names, key, strict=True)), **explainer.explain()}


@contextmanager
def applied(
    model: Fitted, source: object, access: Access, where: str | None = None, *, check: bool = True
) -> Iterator[Applied]:
    """`check` refuses a key with NULLs or repeats, and finds the busy keys. Both read all the examples."""
    with connect(source, access) as backend:
        catalog = catalog_for(backend, model)
        examples = examples_of(backend, catalog, model.target, where)
        if model.target.key == (ROW_NUMBER,) and not backend.rows_keep_order:
            raise InputError(
                "this model's examples have no key but their place in the table, which only files and"
                " DuckDB keep. Learn it again with --key"
            )
        if check and model.target.label:
            check_key(backend, examples, is_enforced(backend, catalog, model.target))
        if check:
            examples = measured_for_clauses(backend, examples, model.bodies())
        yield Applied(model, backend, catalog, examples)
