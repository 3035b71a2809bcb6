"""What conditions and measures come to for each sampled example.

A path that the driver holds is evaluated in memory. Any other is put as aggregations, for the engine.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np

from foild.clauses.tree import Address, path_to, spine_to, splice, threshold_at
from foild.columnar.bindings import Bindings, TooLarge, Units, runs
from foild.conditions import Exists, Measured, Test
from foild.conditions.age import AgeTest
from foild.conditions.aggregate.evaluation import without_noise
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import Clause, Condition, Thresholded, all_hold, ordered
from foild.conditions.exists import chain, nested
from foild.logic.arrays import Floats, Mask
from foild.logic.terms import ABOVE, OPERATORS, Function, Op, Path
from foild.logic.thresholds import Scale
from foild.query.summaries import Aggregation
from foild.sample.draw import Sample, can_summarise, lead_of
from foild.sample.summaries import Summariser
from foild.sample.summary_plan import empty_value


class Evaluation:
    def __init__(self, sample: Sample) -> None:
        self._sample, self.space = sample, sample.space
        self.summariser = Summariser(sample)

    def holds(self, condition: Condition) -> Mask:
        if isinstance(condition, Measured):
            return np.asarray(OPERATORS[condition.op](self.number(condition), condition.value))
        try:
            return self._in_memory(condition)
        except TooLarge:
            assert isinstance(condition, Exists)
            return np.asarray(self._has_rows((), condition) != condition.negated)

    def critical_values(self, condition: Condition, address: Address) -> tuple[Floats, bool]:
        """For each example, the threshold at `address` inside a condition at which its truth changes.

        Also returns whether the condition holds where that value is above the threshold, or else below it.
        The value is infinite where the truth never changes.
        """
        if isinstance(condition, Measured):
            return _never_if_null(self.number(condition), condition.op in ABOVE)
        try:
            units = self._units_for(condition)
            values, above = _critical_values(units.bindings, condition, address)
            return values[units.of_example], above
        except TooLarge:
            assert isinstance(condition, Exists)
        with suppress(TooLarge):
            values, above = self._summarised_critical_values(
                (replace(condition, negated=False),), (0, *address)
            )
            return values, above != condition.negated
        return np.full(len(self._sample), np.inf), True  # the threshold stays where it is

    def scale(self, condition: Thresholded) -> Scale:
        try:
            return condition.scale(self._sample.examples)
        except TooLarge:
            assert isinstance(condition, Measured)
            return condition.scale_on(self.summariser.sketches.of(condition.path).bindings)

    def number(self, subject: Measured) -> Floats:
        """For each example. NULL is NaN."""
        return next(self.numbers([subject]))[1]

    def numbers(self, subjects: Iterable[Measured]) -> Iterator[tuple[Measured, Floats]]:
        """The same for many, in order. Neighbours that have one path share their statements."""
        for path, group in groupby(subjects, lambda subject: subject.path):
            if self._sample.fits(path):
                yield from ((subject, subject.numbers(self._sample.examples)) for subject in group)
                continue
            together = list(group)
            needs = {
                measure: aggregations_of(measure) for subject in together for measure in subject.measures
            }
            if any(measure.last for measure in needs):
                raise TooLarge
            found = self.aggregate(each for some in needs.values() for each in some)
            latest = self._latest([each for each in needs if each.function == Function.LATEST], found)
            for subject in together:
                values = [
                    latest[each]
                    if each in latest
                    else _finished(each.function, [found[one] for one in needs[each]])
                    for each in subject.measures
                ]
                yield subject, subject.combined(values)

    def aggregate(self, asked: Iterable[Aggregation]) -> dict[Aggregation, Floats]:
        bare = {each: _without_lead_filters(each) for each in asked}
        if not all(map(self.can_summarise, {each.path for each in bare})):
            raise TooLarge
        found = self.summariser.values(bare.values())
        return {each: self._where_lead_passes(each, found[bare[each]]) for each in bare}

    def can_summarise(self, path: Path) -> bool:
        lead = lead_of(path)
        is_wanted = can_summarise(self.space, path) or (self._sample.is_included(path) and lead != path)
        return is_wanted and self._sample.fits(lead)

    def _summarised_critical_values(self, clause: Clause, address: Address) -> tuple[Floats, bool]:
        test, spine = threshold_at(clause, address), spine_to(clause, address)
        if not isinstance(test, Test) or any(each.negated for each in spine):
            raise TooLarge
        if (path := path_to(clause, address)) != lead_of(path):
            asked = extreme(self._flattened(spine), test, len(spine) - 1)
            return _never_if_null(self.aggregate([asked])[asked], test.op in ABOVE)
        values, above = self.critical_values(chain(path, (test,))[0], (0,) * len(path))
        return _never_if_null(np.where(self.holds(nested(spine)), values, np.nan), above)

    def _in_memory(self, condition: Condition) -> Mask:
        units = self._units_for(condition)
        return condition.holds(units.bindings)[units.of_example]

    def _units_for(self, condition: Condition) -> Units:
        examples = self._sample.examples.units
        if isinstance(condition, Exists) and not condition.body_refs:
            return examples.merged_for(condition.join)
        return examples

    def _has_rows(self, lead: Path, condition: Exists) -> Mask:
        """Whether a join from the end of some single joins has a row that passes its body."""
        path = (*lead, condition.join)
        if not condition.join.single:
            return self._any(self._flattened((*map(Exists, lead), replace(condition, negated=False))))
        found = self._in_memory(*chain(path))
        for part in condition.body:  # there is one row, so each part can be asked of it apart
            try:
                found = found & self._in_memory(*chain(path, (part,)))
            except TooLarge:
                assert isinstance(part, Exists)
                found = found & (self._has_rows(path, part) != part.negated)
        return found

    def _any(self, steps: tuple[Exists, ...]) -> Mask:
        """Whether some binding passes every step. It asks what is cached, or what tuning will need."""
        options: list[tuple[list[Aggregation], Op, float]] = []
        for depth, step in list(enumerate(steps))[len(lead_of(tuple(each.join for each in steps))) :]:
            for test in (part for part in step.body if isinstance(part, Test)):
                others = [part for part in step.body if part != test]
                if test.threshold:
                    options.insert(
                        0, ([extreme(_with_body(steps, depth, others), test, depth)], *test.threshold)
                    )
                elif test.op == Op.EQ and len(test.values) > 1:
                    each_value = (
                        _with_body(steps, depth, [*others, test.against(Op.EQ, one)]) for one in test.values
                    )
                    options.append(([Aggregation(Function.COUNT, each) for each in each_value], Op.GT, 0))
        options.append(([Aggregation(Function.COUNT, steps)], Op.GT, 0))
        known = (
            each
            for each in options
            if all(self.summariser.knows(_without_lead_filters(one)) for one in each[0])
        )
        asked, op, bound = next(known, options[0])
        return np.asarray(OPERATORS[op](np.sum(list(self.aggregate(asked).values()), axis=0), bound))

    def _flattened(self, steps: tuple[Exists, ...]) -> tuple[Exists, ...]:
        """Take a join out of the last body as a further step, while there is one. The largest goes first."""
        path = tuple(step.join for step in steps)
        onward = [part for part in steps[-1].body if isinstance(part, Exists) and not part.negated]
        onward = [part for part in onward if can_summarise(self.space, (*path, part.join))]
        if not onward:
            return tuple(replace(step, body=ordered(step.body)) for step in steps)
        step = min(onward, key=lambda part: part.join.single)
        return self._flattened(
            (*_with_body(steps, -1, (part for part in steps[-1].body if part != step)), step)
        )

    def _where_lead_passes(self, aggregation: Aggregation, values: Floats) -> Floats:
        lead = aggregation.steps[: len(lead_of(aggregation.path))]
        if not any(step.body for step in lead):
            return values
        return np.where(self.holds(nested(lead)), values, empty_value(aggregation.function))

    def _latest(self, measures: Sequence[Measure], found: dict[Aggregation, Floats]) -> dict[Measure, Floats]:
        by_date = defaultdict(list)
        for measure in measures:
            by_date[aggregations_of(measure)[0]].append(measure)
        latest = {}
        for date, together in by_date.items():
            asked = [_without_lead_filters(_of_latest_rows(measure)) for measure in together]
            values = self.summariser.at_latest(asked, _without_lead_filters(date))
            for measure, each in zip(together, values, strict=True):
                latest[measure] = np.where(
                    np.isnan(found[date]), np.nan, each > 0 if measure.matching else each
                )
        return latest


def extreme(steps: tuple[Exists, ...], test: Test, depth: int) -> Aggregation:
    """The value that passes a threshold on the row at `depth` if any does: the greatest, or the least."""
    function = Function.MAX if test.op in ABOVE else Function.MIN
    return Aggregation(function, steps, test.subject, len(steps) - 1 - depth)


def aggregations_of(measure: Measure) -> list[Aggregation]:
    """What the engine must compute for a measure. For LATEST, that is first the date of the latest rows."""
    steps, function = _steps(measure), measure.function
    subject = Test(measure.column, Op.NOT_NULL) if measure.column else None

    def count(*tests: Test | None) -> Aggregation:
        depth = -1 - measure.up
        return Aggregation(
            Function.COUNT, _with_body(steps, depth, [*steps[depth].body, *filter(None, tests)])
        )

    match function:
        case Function.COUNT | Function.DISTINCT | Function.SUM | Function.MIN | Function.MAX:
            return [Aggregation(function, steps, subject, measure.up)]
        case Function.SHARE:
            return [count(measure.matching), count()]
        case Function.MEAN:
            return [Aggregation(Function.SUM, steps, subject, measure.up), count(subject)]
        case Function.SINCE:
            depth, date = measure.date
            return [Aggregation(Function.MIN, steps, AgeTest(date, Op.NOT_NULL), len(steps) - 1 - depth)]
        case Function.LATEST:
            depth, date = measure.date
            return [Aggregation(Function.MAX, steps, Test(date, Op.NOT_NULL), len(steps) - 1 - depth)]


def _of_latest_rows(measure: Measure) -> Aggregation:
    other = replace(measure, function=Function.SHARE if measure.matching else Function.MAX)
    return aggregations_of(other)[0]


def _finished(function: Function, parts: Sequence[Floats]) -> Floats:
    with np.errstate(invalid="ignore"):
        values = parts[0] / parts[1] if len(parts) > 1 else parts[0]
    has_fractions = function in (Function.SUM, Function.MEAN) and (parts[0] != np.floor(parts[0])).any()
    return without_noise(values) if has_fractions else values


def _steps(measure: Measure) -> tuple[Exists, ...]:
    return tuple(Exists(step.join, ordered(step.tests)) for step in measure.steps)


def _with_body(steps: tuple[Exists, ...], depth: int, body: Iterable[Condition]) -> tuple[Exists, ...]:
    changed = list(steps)
    changed[depth] = Exists(steps[depth].join, ordered(body))
    return tuple(changed)


def _without_lead_filters(aggregation: Aggregation) -> Aggregation:
    lead = lead_of(aggregation.path)
    return (
        replace(aggregation, steps=(*map(Exists, lead), *aggregation.steps[len(lead) :]))
        if lead
        else aggregation
    )


def _never_if_null(numbers: Floats, above: bool) -> tuple[Floats, bool]:
    return np.where(np.isnan(numbers), -np.inf if above else np.inf, numbers), above


def _critical_values(bindings: Bindings, condition: Condition, address: Address) -> tuple[Floats, bool]:
    if isinstance(condition, Thresholded):
        return _never_if_null(condition.numbers(bindings), condition.op in ABOVE)
    assert isinstance(condition, Exists)
    child, index = bindings.child(condition.join), address[0]
    values, above = _critical_values(child, condition.body[index], address[1:])
    alive = np.flatnonzero(all_hold(child, splice(condition.body, (index,))))
    result = np.full(len(bindings), -np.inf if above else np.inf)
    if len(alive):
        parents = child.parent[alive]
        starts = runs(parents)
        result[parents[starts]] = (np.maximum if above else np.minimum).reduceat(values[alive], starts)
    return result, above != condition.negated
