"""What a user makes of predictions: which examples, a threshold, the top few, and the reason for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from numbers import Integral, Real

from foild.clauses.decision import Question
from foild.db.dialects.base import Dialect
from foild.errors import InputError
from foild.logic.names import WORDS
from foild.model.forest import Forest
from foild.model.rules import Fitted
from foild.query.reasons import Reason, Reasons
from foild.render.outline import Outline, ShownLeaf, outline, question_text
from foild.render.scorecard import points_of
from foild.render.sentences import clause_text, one_line
from foild.render.summary import leading
from foild.syntax.select import Query, subquery

_LEADING_REASONS = 3


@dataclass(frozen=True)
class PredictionRequest:
    where: str | None = None
    at: str | date | int | None = None  # the cut-off, for a question
    threshold: float | None = None
    top: int | None = None
    reasons: bool = False

    def __post_init__(self) -> None:
        threshold, top = self.threshold, self.top
        if threshold is not None and not (_is(threshold, Real) and 0 <= threshold <= 1):
            raise InputError(f"--threshold must be a probability from 0 to 1, not {threshold!r}")
        if top is not None and not (_is(top, Integral) and 1 <= top < 2**63):
            raise InputError(f"--top must be a whole number from 1 up, not {top!r}")
        if not isinstance(self.reasons, bool):
            raise InputError(f"--reasons must be true or false, not {self.reasons!r}")

    @property
    def results(self) -> list[str]:
        """The columns that follow the key."""
        return ["prediction", "probability", *["reason"] * self.reasons]

    def check(self, model: Fitted) -> None:
        for column in model.target.key:
            if column.name.casefold() in self.results:
                raise InputError(f'the key "{column.name}" has the name of a result. Rename it in a view')
        if self.threshold is not None and not model.classes.binary:
            what = "estimates a number" if model.classes.numeric else f"has {len(model.classes)} classes"
            raise InputError(f"--threshold needs a model of two classes, and this one {what}. Use --top")


EVERY_PREDICTION = PredictionRequest()


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def acted_on(query: Query, model: Fitted, dialect: Dialect, request: PredictionRequest) -> Query:
    """The predictions at the threshold; and of those the top few, in order. The key breaks ties."""
    if request.threshold is None and request.top is None:
        return query
    key = [f"predicted.{dialect.quote(column.name)}" for column in model.target.key]
    results = request.results
    if request.threshold is not None:
        no, yes = (dialect.literal(model.classes.value(index)) for index in (0, 1))
        chosen = (
            f"CASE WHEN probability >= {dialect.literal(float(request.threshold))} THEN {yes} ELSE {no} END"
        )
        is_fraction = isinstance(model.classes.value(0), float)
        results[0] = f"{f'CAST({chosen} AS {dialect.double})' if is_fraction else chosen} AS prediction"
    sql = f"SELECT {', '.join([*key, *results])}\nFROM {subquery(query.sql)} AS predicted"
    if request.top is not None:
        ties = (
            dialect.as_text(name) + dialect.bytewise_collation if column.kind in WORDS else name
            for name, column in zip(key, model.target.key, strict=True)
        )
        rank = "prediction" if model.classes.numeric else "probability"
        sql += f"\nORDER BY predicted.{rank} DESC, {', '.join(ties)}\nLIMIT {int(request.top)}"
    return Query(sql, query.joins)


def reasons_of(model: Forest) -> Reasons:
    """A tree gives the way to the leaf, a scorecard its lines, and an ensemble some leading conditions."""
    if model.is_tree:
        return Reasons(tuple(_ways_down(outline(model), (), ())), most=1)
    if points := points_of(model):
        lines = (
            Reason((Question((clause,)),), f"{clause_text(clause, model.target)} ({each:+})")
            for clause, each in points.items()
        )
        return Reasons(tuple(lines), most=len(points))
    conditions = (
        Reason(
            (each.question,),
            question_text(each.question, model.target) + f" ({each.direction})" * bool(each.direction),
        )
        for each in leading(model)
    )
    return Reasons(tuple(conditions), most=_LEADING_REASONS)


def _ways_down(node: Outline, passed: tuple[Question, ...], said: tuple[str, ...]) -> Iterator[Reason]:
    """Yes before no, so the first leaf whose questions all hold is the example's."""
    if isinstance(node, ShownLeaf):
        yield from [Reason(passed, "; ".join(said))] * bool(said)
        return
    text = one_line(node.lines)
    yield from _ways_down(node.yes, (*passed, node.question), (*said, text))
    yield from _ways_down(node.no, passed, (*said, f"not ({text})"))
