"""Counting one rule that the user wrote."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from foild.api.advice import advice_on_model, advice_on_task
from foild.api.check import Check
from foild.api.prepared import Prepared
from foild.api.session import prepare
from foild.api.written import with_written
from foild.errors import InputError
from foild.language.rule_file import Entry
from foild.language.words import Passage, words_of
from foild.learners.outcome import blank
from foild.learners.written import audit_written
from foild.logic.findings import Finding
from foild.model.rules import Fitted, Rule
from foild.query.entities import find_entity
from foild.query.flags import Flags
from foild.query.problem import Problem
from foild.render.audit import audit_records, audit_warnings, name_of, suspects_in
from foild.render.claims import claim, subject
from foild.render.question import moment_in_words
from foild.render.rates import STANDARD_ERRORS, wilson
from foild.render.sentences import clause_text
from foild.sources.connect import connect
from foild.task.task import Task

_PERIODS, _KEYS_SHOWN = 12, 5


def check_rule(source: object, task: Task, rule: str, given: str | None) -> Check:
    texts = {"--rule": rule} | ({} if given is None else {"--given": given})
    for option, text in texts.items():
        if not isinstance(text, str):
            raise InputError(f"{option} must be text, not {text!r}")
        words_of(Passage(text, option))  # which refuses an outsize text before any data is read
    if task.rules:
        raise InputError("check takes one rule, in --rule. For a file of them, use foild learn --rules")
    if task.method == Task.method:
        task = replace(task, method="scorecard")  # which reads a label of many numbers as a number
    with connect(source, replace(task.access, scratch=True)) as backend:
        entries = [Entry(Passage(text, option)) for option, text in texts.items()]
        prepared = with_written(prepare(backend, task), entries)
        audit_written(prepared.problem)
        return _Counter(prepared.problem).check(prepared)


class _Counter:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._bodies = problem, [each.body for each in problem.written]
        self._flags = Flags(problem, self._bodies, find_entity(problem))
        self._described = self._richest_class() if len(problem.classes) > 2 else 1
        self._outcome = self._flags.outcome(self._described)
        self._literal = problem.backend.dialect.literal

    def check(self, prepared: Prepared) -> Check:
        problem, outcome, is_number = self._problem, self._outcome, self._problem.classes.numeric
        totals = ["count(*)", f"sum({outcome})", "sum(f0)", f"sum(f0 * {outcome})"]
        [[examples, positives, covered, correct]] = self._flags.grouped([], totals).tolist()
        base, rate = positives / examples, correct / covered if covered else None
        interval = None if rate is None else self._interval(rate, covered)
        rules = tuple(Rule(body, self._described, problem.totals, problem.totals) for body in self._bodies)
        model = replace(blank(problem), rules=rules, question=problem.question)
        is_right = f"{outcome} > {self._literal(base)}" if is_number else f"{outcome} = 1"
        audit = prepared.audit.including(problem.suspects)
        return Check(
            rule=clause_text(self._bodies[0], model.target),
            claim=subject(model) if is_number else claim(model, self._described),
            covered=int(covered),
            correct=None if is_number else int(correct),
            examples=int(examples),
            positives=None if is_number else int(positives),
            rate=rate,
            base_rate=base,
            interval=interval,
            lift=_lift(rate, base),
            lift_interval=(interval[0] / base, interval[1] / base) if interval and base > 0 else None,
            periods=tuple(self._periods(totals)),
            matching=self._keys(f"f0 = 1 AND {is_right}"),
            failing=self._keys(f"f0 = 1 AND NOT ({is_right})"),
            missed=self._keys(f"f0 = 0 AND {is_right}"),
            given=self._given() if len(self._bodies) > 1 else None,
            warnings=tuple(_warnings(prepared, model, audit, covered)),
            audit=tuple(audit_records(audit)),
        )

    def _richest_class(self) -> int:
        totals = np.array(self._problem.totals)
        covers = np.zeros(len(totals))
        for index, count in self._flags.grouped(["y"], ["sum(f0)"]):
            covers[int(index)] = count
        return int((covers - covers.sum() * totals / totals.sum()).argmax())

    def _interval(self, rate: float, covered: float) -> tuple[float, float]:
        if not self._problem.classes.numeric:
            return wilson(rate, self._flags.witnesses(0, self._described))
        [variance] = self._flags.variances([f"f0 * ({self._outcome} - {self._literal(rate)})"])
        reach = STANDARD_ERRORS * math.sqrt(variance) / covered
        return rate - reach, rate + reach

    def _periods(self, totals: list[str]) -> Iterator[dict[str, Any]]:
        """One for each cut-off if they are few; else equal spans of them."""
        if not (cutoff := self._problem.space.target.cutoff):
            return
        sane = "CASE WHEN abs(t) < 1e11 THEN t END"
        [[count, low, high]] = self._flags.grouped(
            [], [f"{each}{sane})" for each in ("count(DISTINCT ", "min(", "max(")]
        )
        if count < 2:
            return
        width = 1.0 if count <= _PERIODS else float(high - low + 1) / _PERIODS
        period = f"floor(({sane} - {self._literal(float(low))}) / {self._literal(width)})"
        for row in self._flags.grouped([period], ["min(t)", "max(t)", *totals]).tolist():
            number, start, end, examples, positives, covered, correct = row
            rate, base = correct / covered if covered else None, positives / examples
            if not math.isnan(number):
                span = {"start": moment_in_words(start, cutoff), "end": moment_in_words(end, cutoff)}
                counts = {"examples": int(examples), "covered": int(covered)}
                yield {**span, **counts, "rate": rate, "base_rate": base, "lift": _lift(rate, base)}

    def _keys(self, condition: str) -> tuple[dict[str, Any], ...]:
        names = [column.name for column in self._problem.space.target.key]
        return tuple(dict(zip(names, row, strict=True)) for row in self._flags.keys(condition, _KEYS_SHOWN))

    def _given(self) -> dict[str, Any]:
        """Compare examples with and without the rule, but only where the given rule says the same of both.

        This is the test of Cochran, Mantel and Haenszel, with an entity's examples taken as one.
        """
        counts, sums = np.zeros((2, 2)), np.zeros((2, 2))
        for given, holds, count, total in self._flags.grouped(
            ["f1", "f0"], ["count(*)", f"sum({self._outcome})"]
        ):
            counts[int(given), int(holds)], sums[int(given), int(holds)] = count, total
        sizes = np.maximum(counts.sum(axis=1), 1)
        shares, means = counts[:, 1] / sizes, sums.sum(axis=1) / sizes
        groups = [
            {"given": bool(given), "rule": bool(holds), "examples": int(counts[given, holds])}
            | {"rate": float(sums[given, holds] / counts[given, holds]) if counts[given, holds] else None}
            for given in (1, 0)
            for holds in (1, 0)
        ]
        found = {"rule": clause_text(self._bodies[1], self._problem.space.target), "groups": groups}
        if not (weight := float((counts[:, 0] * shares).sum())):
            return found | {"adds": False, "difference": None, "interval": None}

        def by_given(values: Any) -> str:
            return "CASE WHEN f1 = 0 THEN {} ELSE {} END".format(*map(self._literal, values.tolist()))

        [variance] = self._flags.variances(
            [f"({self._outcome} - {by_given(means)}) * (f0 - {by_given(shares)})"]
        )
        difference = float((sums[:, 1] - counts[:, 1] * means).sum()) / weight
        reach = STANDARD_ERRORS * math.sqrt(variance) / weight
        interval = difference - reach, difference + reach
        return found | {"adds": abs(difference) > reach > 0, "difference": difference, "interval": interval}


def _lift(rate: float | None, base: float) -> float | None:
    return rate / base if rate is not None and base > 0 else None


def _warnings(prepared: Prepared, model: Fitted, audit: tuple[Finding, ...], covered: float) -> Iterator[str]:
    yield from advice_on_task(prepared)
    yield from audit_warnings(each for each in audit if each not in prepared.audit.findings)
    yield from advice_on_model(prepared, model)
    if used := suspects_in(model, model.bodies(), audit):
        yield f"the figures may be too good, as the rule uses suspects: {', '.join(map(name_of, used))}"
    if not covered:
        yield "the rule holds for no example. Check its values, whose letter case counts"
