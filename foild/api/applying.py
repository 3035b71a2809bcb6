"""Applying a model to a source, in the database."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from numbers import Integral
from typing import Any

from foild.api.explaining import Explainer
from foild.api.model_inputs import access_for
from foild.api.rows import Field, prediction_fields
from foild.api.session import catalog_for, examples_of, is_enforced
from foild.db.backend import Backend, Row
from foild.db.catalog import Catalog
from foild.db.dialects.registry import find_dialect
from foild.errors import InputError
from foild.logic.names import TableName
from foild.logic.target import ROW_NUMBER
from foild.model.forest import Forest
from foild.model.needs import examples_asked
from foild.model.rules import Fitted
from foild.query.examples import Examples
from foild.query.labels import check_key
from foild.query.prediction import verdicts
from foild.query.questions import CUTOFF
from foild.query.running.busy import measured_for_clauses
from foild.query.scores import Scores, least_sure, unlabelled
from foild.render.acting import EVERY_PREDICTION, PredictionRequest, acted_on
from foild.render.sql import model_sql, prediction_query
from foild.schema.lookup import splits, unquoted
from foild.sources.connect import Access, connect
from foild.syntax.select import Query, subquery

_MOST_TO_LABEL = 1_000_000

log = logging.getLogger("foild")


def export_sql(model: Fitted, dialect_name: str, request: PredictionRequest = EVERY_PREDICTION) -> str:
    return model_sql(model, find_dialect(dialect_name), request)


@dataclass(frozen=True)
class Applied:
    """A model, and the examples of an open source that it is asked about."""

    model: Fitted
    backend: Backend
    catalog: Catalog
    examples: Examples
    request: PredictionRequest = EVERY_PREDICTION

    @property
    def fields(self) -> list[Field]:
        return prediction_fields(self.model, self.request.reasons)

    @property
    def query(self) -> Query:
        dialect = self.backend.dialect
        query = prediction_query(self.model, dialect, self.examples, self.request)
        return acted_on(query, self.model, dialect, self.request)

    def batches(self) -> Iterator[list[Row]]:
        """The predictions, in order of key; or the top few, in order of rank."""
        query = self.query
        order = ", ".join(str(place) for place in range(1, len(self.model.target.key) + 1))
        return self.backend.batches(query.sql + f"\nORDER BY {order}" * (not self.request.top), query.joins)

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
        if self.request != PredictionRequest(self.request.where, self.request.at):
            raise InputError("--to-label makes its own list, so it takes no --threshold, --top or --reasons")
        if not target.label:
            raise InputError(
                f'"{target}" was learned with --pos, so it has no unlabelled example.'
                " Learn with --target, from a table whose label is NULL where it is unknown"
            )
        table = next(table for table in self.catalog.tables if table.name == target.table)
        # If the table lacks the label's column, every example is unlabelled.
        if not model.question and target.label.name.casefold() in {
            each.name.casefold() for each in table.columns
        }:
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
        query = self.query
        return self.backend.create_table(table, query.sql, query.joins)

    def explain(self, key: Sequence[object]) -> dict[str, Any]:
        model, backend, examples = self.model, self.backend, self.examples
        if model.question and model.question.timing:
            key = (*key[: len(model.target.key) - 1], self._cutoff_of(key))
        example = examples.with_key(backend.dialect, key)
        example.require_one(key, len(backend.rows(verdicts(backend.dialect, example, []).sql)))
        names = [column.name for column in model.target.key]
        explainer = Explainer(model, backend, self.catalog, example)
        return {"key": dict(zip(names, key, strict=True)), **explainer.explain()}

    def _cutoff_of(self, key: Sequence[object]) -> object:
        """The one cut-off that is asked about, if the entity with this key is an example then."""
        question, target, dialect = self.model.question, self.model.target, self.backend.dialect
        assert question
        entity = Examples(replace(target, table=question.entity, key=target.key[:-1]))
        example = self.examples.where(*entity.with_key(dialect, key).filters)
        if not (found := self.backend.rows(f"SELECT {CUTOFF} FROM {example.source(dialect)} AS e")):
            raise InputError(
                f'"{question.entity}" has no row with the key {", ".join(map(str, key))} that exists at the'
                " cut-off" + " and meets --when" * bool(question.when)
            )
        return found[0][0]


def explained(
    model: Fitted, source: object, access: Access, key: Sequence[object], at: str | date | int | None = None
) -> tuple[dict[str, Any], list[str]]:
    """One example's explanation, and the source's notes. A question's cut-off may end the key."""
    if model.question and model.question.timing and len(key) == len(model.target.key) and at is None:
        key, at = key[:-1], str(key[-1])
    with applied(model, source, access, PredictionRequest(at=at), check=False) as asked:
        return asked.explain(key), list(asked.backend.notes)


@contextmanager
def applied(
    model: Fitted,
    source: object,
    access: Access,
    request: PredictionRequest = EVERY_PREDICTION,
    *,
    check: bool = True,
) -> Iterator[Applied]:
    """`check` refuses a key with NULLs or repeats, and finds the busy keys. Both read all the examples."""
    request.check(model)
    is_timed = bool(model.question and model.question.timing)
    access = access_for(model, access)
    with connect(source, replace(access, scratch=access.scratch or is_timed)) as backend:
        catalog = catalog_for(backend, model)
        if asked := examples_asked(model, backend.dialect, request.at):
            rows = backend.hold(asked.sql, asked.joins) if is_timed else subquery(asked.sql)
            backend.dialect = backend.dialect.with_stand_ins({model.target.table: rows})
        examples = examples_of(backend, catalog, model.target, request.where, model.question)
        require_row_order(backend, model)
        if check and model.target.label:
            check_key(backend, examples, is_enforced(backend, catalog, model.target))
        if (
            check
            and is_timed
            and not backend.rows(f"SELECT 1 FROM {examples.source(backend.dialect)} AS e LIMIT 1")
        ):
            log.warning("there is nothing to predict: no row is an example at this cut-off. See --at")
        if check:
            examples = measured_for_clauses(backend, examples, model.bodies())
        yield Applied(model, backend, catalog, examples, request)


def require_row_order(backend: Backend, model: Fitted) -> None:
    if model.target.key == (ROW_NUMBER,) and not backend.rows_keep_order:
        raise InputError(
            "this model's examples have no key but their place in the table, which only files and"
            " DuckDB keep. Learn it again with --key"
        )
