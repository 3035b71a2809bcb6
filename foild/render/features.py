"""View learning (Davis and others 2005): a model's rules and aggregates as columns for any other learner."""

from collections.abc import Iterator
from itertools import count

from foild.db.dialects.base import Dialect
from foild.errors import InputError
from foild.logic.clause import Aggregate, Clause, Measure
from foild.logic.simplify import simplify
from foild.model.forest import Forest
from foild.model.rules import Fitted
from foild.query.prediction import features
from foild.render.feature_names import LONGEST_NAME, clause_name, measure_name, shortened
from foild.render.sql import model_sql

MOST_OF_A_KIND = 50


def features_sql(model: Fitted, dialect: Dialect, where: str | None = None) -> str:
    columns = feature_columns(model)
    return model_sql(model, dialect, where, lambda _, spelled, examples: features(spelled, examples, columns))


def feature_columns(model: Fitted) -> dict[str, Clause | Measure]:
    """The rules, best first, then the amounts that they test."""
    distinct: dict[Clause, Clause] = {}
    for body in filter(None, _best_first(model)):
        distinct.setdefault(simplify(body), body)
    if not distinct:
        raise InputError("the model has no rule, so there is no feature to export")
    rules = list(distinct.values())
    measures = dict.fromkeys(part.measure for body in rules for part in body if isinstance(part, Aggregate))
    named: list[tuple[str, Clause | Measure]] = [
        *((clause_name(body), body) for body in rules[:MOST_OF_A_KIND]),
        *((measure_name(measure), measure) for measure in list(measures)[:MOST_OF_A_KIND]),
    ]
    taken = {column.name.casefold() for column in model.target.key}
    columns = {}
    for wanted, feature in named:
        endings = (f"_{number}" * (number > 1) for number in count(1))
        names = (shortened(wanted, LONGEST_NAME - len(ending)) + ending for ending in endings)
        name = next(name for name in names if name.casefold() not in taken)
        taken.add(name.casefold())
        columns[name] = feature
    return columns


def _best_first(model: Fitted) -> Iterator[Clause]:
    """Those that it prints, in that order; then the others that it asks about, by importance."""
    yield from (rule.body for rule in model.rules)
    if isinstance(model, Forest):
        yield from (clause for question, _ in model.importances() for clause in question.clauses)
    yield from model.bodies()
