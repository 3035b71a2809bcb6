"""View learning (Davis and others 2005): a model's rules and aggregates as columns for any other learner."""

import re
from collections.abc import Iterable, Iterator
from itertools import count

from foild.conditions import Clause, Measured, simplify
from foild.conditions.aggregate.measure import Measure
from foild.db.dialects.base import Dialect
from foild.errors import InputError
from foild.model.forest import Forest
from foild.model.rules import Fitted
from foild.query.prediction import features
from foild.render.acting import EVERY_PREDICTION, PredictionRequest
from foild.render.sql import model_sql

MOST_OF_A_KIND = 50
LONGEST_NAME = 63  # in bytes; PostgreSQL cuts longer ones short


def features_sql(model: Fitted, dialect: Dialect, request: PredictionRequest = EVERY_PREDICTION) -> str:
    columns = feature_columns(model)
    return model_sql(model, dialect, request, lambda spelled, examples: features(spelled, examples, columns))


def feature_columns(model: Fitted) -> dict[str, Clause | Measure]:
    """Return the features by column name: the rules, best first, then the aggregates that they test."""
    distinct: dict[Clause, Clause] = {}
    for body in filter(None, _best_first(model)):
        distinct.setdefault(simplify(body), body)
    if not distinct:
        raise InputError("the model has no rule, so there is no feature to export")
    rules = list(distinct.values())
    measures = dict.fromkeys(
        each for body in rules for part in body if isinstance(part, Measured) for each in part.measures
    )
    named: list[tuple[str, Clause | Measure]] = [
        *(
            (_name(word for each in body for word in each.name_words()), body)
            for body in rules[:MOST_OF_A_KIND]
        ),
        *((_name(measure.name_words()), measure) for measure in list(measures)[:MOST_OF_A_KIND]),
    ]
    taken = {column.name.casefold() for column in model.target.key}
    columns = {}
    for wanted, feature in named:
        endings = (f"_{number}" * (number > 1) for number in count(1))
        names = (_shortened(wanted, LONGEST_NAME - len(ending)) + ending for ending in endings)
        name = next(name for name in names if name.casefold() not in taken)
        taken.add(name.casefold())
        columns[name] = feature
    return columns


def _best_first(model: Fitted) -> Iterator[Clause]:
    """Yield the clauses that the model prints, in that order; then its others, by importance."""
    yield from (rule.body for rule in model.rules)
    if isinstance(model, Forest):
        yield from (clause for question, _ in model.importances() for clause in question.clauses)
    yield from model.bodies()


def _name(words: Iterable[str]) -> str:
    """A column name that needs no quoting in most engines."""
    name = re.sub(r"[\W_]+", "_", " ".join(words).lower()).strip("_")
    return name if name[:1].isalpha() else f"f_{name}"


def _shortened(name: str, most: int) -> str:
    """Cut a name to so many bytes, at the end of a word where there is one."""
    if len(name.encode()) <= most:
        return name
    head = name.encode()[: most + 1].decode(errors="ignore")
    return head.rpartition("_")[0] or head[:-1]
