"""The model that users hold."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:  # `import foild` stays quick
    from foild.api.applying import Applied
    from foild.api.rows import Rows
    from foild.logic.terms import Value
    from foild.model.rules import Fitted
    from foild.render.acting import PredictionRequest

Moment: TypeAlias = str | date | int | None


@dataclass(frozen=True, kw_only=True)
class Rule:
    """One rule. `covered` training examples meet its body, and `correct` of them are what it `predicts`.

    A tree's rules are its leaves. An ensemble's are its leading conditions, which decide nothing alone and so
    have no `probability`. Of a numeric label, `predicts` is a mean, and there is no `correct` either.
    """

    text: str
    prolog: str
    predicts: Value
    covered: int
    correct: int | None
    probability: float | None  # as `predict` reports it, where this is the first rule that holds
    rate: float | None = None  # of the positive class among those covered; of several, of the one it predicts
    interval: tuple[float, float] | None = None  # of that, at 95%, allowing for examples that belong together
    base_rate: float | None = None
    fragile: bool = False  # another sample of the examples could well lose it, or one of its conditions
    warnings: tuple[str, ...] = ()  # as printed beside it
    points: int | None = None  # what a scorecard's line adds to the total


class Model:
    """Learned rules or trees. Get one from `foild.learn` or `foild.load`; print it to read it."""

    def __init__(
        self, _fitted: Fitted, _stats: Mapping[str, float] | None = None, _warnings: Sequence[str] = (), /
    ) -> None:
        from foild.model.rules import Fitted

        if not isinstance(_fitted, Fitted):
            raise TypeError("a Model is not made directly. Get one from foild.learn or foild.load")
        self._rules = _fitted
        run = _fitted.run
        work = {name: value for name, value in vars(run).items() if isinstance(value, int)} if run else {}
        self.stats = dict(_stats or work)
        """What learning cost. A loaded model knows its joins and candidates, but no seconds or queries."""
        self.warnings = list(_warnings or (run.warnings if run else ()))

    def __str__(self) -> str:
        from foild.render.text import model_text

        return model_text(self._rules)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from foild.report.notebook import model_fragment

        return model_fragment(self._rules)

    @property
    def rules(self) -> list[Rule]:
        """Its rules in order; or a tree's leaves but the last, or an ensemble's leading conditions."""
        from foild.render.prolog import rule_clauses
        from foild.render.rates import Rate, doubts
        from foild.render.readings import readings
        from foild.render.scorecard import points_of
        from foild.render.text import rule_text

        model, points = self._rules, points_of(self._rules)
        return [
            Rule(
                text=rule_text(model, rule),
                prolog=prolog,
                predicts=said.value,
                covered=sum(rule.covers),
                correct=said.correct,
                probability=said.probability,
                rate=rate.rate if (rate := Rate.of(model, rule)) else None,
                interval=(rate.low, rate.high) if rate else None,
                base_rate=rate.base if rate else None,
                fragile=rule.fragile,
                warnings=tuple(doubts(model, rule)),
                points=points.get(rule.body),
            )
            for rule, prolog, said in zip(model.rules, rule_clauses(model), readings(model), strict=True)
        ]

    @property
    def audit(self) -> list[dict[str, str]]:
        """What the audit of leaks found: each `name`, with its `verdict`, `evidence` and `flag`."""
        from foild.render.audit import audit_records

        return audit_records(self._rules.run.audit if self._rules.run else ())

    @property
    def method(self) -> str:
        """The method that learned it."""
        return self._rules.method

    @property
    def importances(self) -> dict[str, float]:
        """Each condition's share of the loss that the trees saved, the greatest first. Rules have none."""
        from foild.model.forest import Forest
        from foild.render.outline import question_text

        model, shares = self._rules, dict[str, float]()
        for question, share in model.importances() if isinstance(model, Forest) else ():
            text = question_text(question, model.target)
            shares[text] = shares.get(text, 0.0) + share
        return shares

    @property
    def curve(self) -> list[dict[str, Any]]:
        """Gleaner's points: `probability`, `precision`, `recall`, examples `covered`, and `taken`."""
        from foild.model.forest import Forest
        from foild.render.summary import curve

        return list(map(asdict, curve(self._rules))) if isinstance(self._rules, Forest) else []

    @property
    def complete(self) -> bool:
        """False if a time limit or an interrupt cut the search short."""
        return self._rules.complete

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file, which `foild.load` and the commands read."""
        from foild.model.file import save

        save(self._rules, path)

    def to_sql(
        self,
        dialect: str = "duckdb",
        *,
        where: str | None = None,
        at: Moment = None,
        threshold: float | None = None,
        top: int | None = None,
        reasons: bool = False,
        examples: str | None = None,
    ) -> str:
        """One SELECT that returns what `predict` does.

        Dialects: duckdb, postgres, spark, sqlite, mysql, snowflake, bigquery.
        """
        from foild.api.applying import export_sql

        return export_sql(self._of(examples), dialect, _request(where, at, threshold, top, reasons))

    def to_features(
        self,
        dialect: str = "duckdb",
        *,
        where: str | None = None,
        at: Moment = None,
        examples: str | None = None,
    ) -> str:
        """One SELECT of the key, and of the best distinct rules and aggregates, for another learner."""
        from foild.db.dialects.registry import find_dialect
        from foild.render.features import features_sql

        return features_sql(self._of(examples), find_dialect(dialect), _request(where, at))

    def to_rules(self) -> str:
        """The rules as text to edit, which `foild.learn(..., rules=FILE)` reads."""
        from foild.render.rule_file import rule_file_text

        return rule_file_text(self._rules)

    def to_prolog(self) -> str:
        """A Prolog program; for a network, one in CLP(BN)."""
        from foild.model.network.program import Network
        from foild.render.prolog import program
        from foild.render.prolog.network import network_program

        return network_program(self._rules) if isinstance(self._rules, Network) else program(self._rules)

    def to_html(self) -> str:
        """The report: one self-contained page."""
        from foild.api.reporting import model_page

        return model_page(self._rules)

    def predict(
        self,
        source: object,
        *,
        where: str | None = None,
        at: Moment = None,
        threshold: float | None = None,
        top: int | None = None,
        reasons: bool = False,
        examples: str | None = None,
        **settings: Any,
    ) -> Rows:
        """One dict for each example: its key, `prediction` and `probability`, and if asked its `reason`.

        Arrow, pandas and Polars take the result in. A question is scored `at` a date, or else at the end of
        the data. `settings` say how to read a source: memory_limit, date_order, decimal, encoding.
        `examples` names a table to predict in place of the one that the model learned from.
        """
        from foild.api.rows import Rows

        with self._applied(source, settings, _request(where, at, threshold, top, reasons), examples) as asked:
            return Rows("predictions", asked.fields, asked.batches())

    def predict_into(
        self,
        source: object,
        table: str,
        *,
        where: str | None = None,
        at: Moment = None,
        threshold: float | None = None,
        top: int | None = None,
        reasons: bool = False,
        examples: str | None = None,
        **settings: Any,
    ) -> int:
        """Write the predictions to a new table of the source's database, and return their number."""
        with self._applied(
            source, settings, _request(where, at, threshold, top, reasons), examples, write=True
        ) as asked:
            return asked.store(table)

    def to_label(self, source: object, count: int = 10, *, where: str | None = None, **settings: Any) -> Rows:
        """The unlabelled examples most worth labelling: those of which the model is least sure, in order."""
        from foild.api.rows import Rows

        with self._applied(source, settings, _request(where)) as asked:
            return Rows("predictions", asked.fields, asked.worth_labelling(count))

    def infer(
        self,
        source: object,
        column: str,
        *key: object,
        given: Mapping[tuple[Any, ...], Any] | None = None,
        **settings: Any,
    ) -> list[dict[str, Any]]:
        """With method="clpbn": the probabilities of one cell's values; with no key, of each NULL in a column.

        The evidence is what the source holds, and `given`, as in {("registration.grade", 7): "a"}.
        """
        from foild.api.inferring import inferring
        from foild.task.task import reading_access

        with inferring(self._rules, source, reading_access(settings)) as asked:
            log_warnings(asked.backend.notes)
            return list(asked.answers(column, key, given or {}))

    def explain(
        self, source: object, *key: object, at: Moment = None, examples: str | None = None, **settings: Any
    ) -> dict[str, Any]:
        """One example's prediction, the rules that hold for it, and the rows that satisfy them."""
        from foild.api.applying import explained
        from foild.task.task import reading_access

        explanation, notes = explained(self._of(examples), source, reading_access(settings), key, at)
        log_warnings(notes)
        return explanation

    def _of(self, examples: str | None) -> Fitted:
        from foild.api.model_inputs import with_examples_in

        return with_examples_in(self._rules, examples)

    @contextmanager
    def _applied(
        self,
        source: object,
        settings: Mapping[str, Any],
        request: PredictionRequest,
        examples: str | None = None,
        write: bool = False,
    ) -> Iterator[Applied]:
        from foild.api.applying import applied
        from foild.task.task import reading_access

        with applied(self._of(examples), source, reading_access(settings, write), request) as asked:
            log_warnings(asked.backend.notes)
            yield asked


def _request(*parts: Any) -> PredictionRequest:
    from foild.render.acting import PredictionRequest

    return PredictionRequest(*parts)


def log_warnings(warnings: Iterable[str]) -> None:
    import logging

    for warning in warnings:
        logging.getLogger("foild").warning("%s", warning)
