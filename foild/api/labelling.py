"""Active learning (Melville and Mooney 2004): the unlabelled examples that a committee is least sure of."""

import logging
from collections.abc import Iterator
from numbers import Integral

from foild.api.applying import Applied
from foild.db.backend import Row
from foild.errors import InputError
from foild.model.forest import Forest
from foild.query.scores import Scores, least_sure, unlabelled
from foild.render.sql import prediction_query

_MOST = 1_000_000

log = logging.getLogger("foild")


def worth_labelling(asked: Applied, count: int) -> Iterator[list[Row]]:
    """Predictions, the least sure first."""
    model, backend, target = asked.model, asked.backend, asked.model.target
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= _MOST:
        raise InputError(f"--to-label must be a whole number from 1 to {_MOST:,}, not {count!r}")
    if not isinstance(model, Forest) or model.classes.numeric:
        raise InputError(
            "--to-label needs a tree or an ensemble that predicts classes. Learn one with --method decorate"
        )
    if not target.label:
        raise InputError(
            f'"{target}" was learned with --pos, so it has no unlabelled example.'
            " Learn with --target, from a table whose label is NULL where it is unknown"
        )
    examples = asked.examples
    table = next(table for table in asked.catalog.tables if table.name == target.table)
    if target.label.name.casefold() in {each.name.casefold() for each in table.columns}:  # else none has one
        examples = unlabelled(backend.dialect, examples)
    scores = Scores(backend.dialect, examples, model.scores, model.classes)
    query = least_sure(prediction_query(model, backend.dialect, examples), scores, int(count))
    rows = backend.rows(query.sql, query.joins)
    if not rows:
        log.warning('No example is unlabelled: "%s" is NULL in none of the rows asked about', target)
    return iter([rows] if rows else [])
