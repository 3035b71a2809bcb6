"""Aggregates as candidates: the proposed measures that the budget allows, each cut at a few quantiles."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np

from foild.candidates.allowance import Allowance
from foild.candidates.lookahead import Lookahead
from foild.candidates.matrix import CoverageMatrix, MeasureGroup
from foild.candidates.windows import Pace
from foild.columnar.binning import quantile_cuts
from foild.columnar.bitsets import pack
from foild.conditions import Aggregate, Test
from foild.conditions.aggregate.evaluation import Measurer
from foild.conditions.aggregate.measure import Measure, Step
from foild.conditions.aggregate.measured import Measured, measured_kinds
from foild.conditions.aggregate.proposals import MeasureProposals
from foild.logic.terms import Function, Op, Path
from foild.query.summaries import Aggregation
from foild.sample.draw import Sample
from foild.sample.evaluation import Evaluation, aggregations_of
from foild.schema.comparisons import is_detour
from foild.schema.description_length import NamingCosts
from foild.tuning.budget import Budget, Estimation
from foild.tuning.costs import Candidates


@dataclass(frozen=True)
class _Events:
    count: Measure
    windows: Sequence[float]
    nearby_windows: Sequence[float]
    totals: Sequence[Measure]
    filters: Sequence[Test]
    is_light: bool


class Aggregates:
    def __init__(
        self, sample: Sample, costs: NamingCosts, lookahead: Lookahead, evaluation: Evaluation
    ) -> None:
        self._sample, self._costs, self._evaluation = sample, costs, evaluation
        self._summariser = summariser = evaluation.summariser
        self.allowance = Allowance()
        self._measurer = sample.examples.units.shared(Measurer)
        self._proposals = MeasureProposals(sample.space, lookahead.filters_at)
        self._pace = cache(lambda path: Pace.of(path, summariser.sketches.of(path)))

    def first_set(self, paths: Iterable[Path]) -> CoverageMatrix:
        return self.matrix(self._first_subjects(paths))

    def neighbours(self, leader: Measured) -> CoverageMatrix:
        """The subject with another window, function or operand, with one more filter, or in a ratio."""
        events, measure = self._events(leader.path), leader.measures[0]
        variants: list[Measured] = []
        relatives = [each for kind in measured_kinds() for each in kind.near(leader.subject, events)]
        if isinstance(leader, Aggregate):
            variants += map(
                Aggregate, self._proposals.variants(measure, events.nearby_windows, events.is_light)
            )
            relatives[:0] = map(Aggregate, self._proposals.relatives(measure))
        else:
            variants, relatives = relatives, []
        variants = list(dict.fromkeys(variants))
        relatives = [each for each in dict.fromkeys(relatives) if each not in variants]
        if not events.is_light:
            if self.allowance.is_spent:
                relatives = []
            elif measure.function != Function.COUNT:  # distinct counts are slow
                relatives = [each for each in relatives if each.measures[0].function != Function.DISTINCT]
            # Variants need many windows, and relatives many columns, so each has its own statement.
            return self.matrix(self._within_budget(variants), self._within_budget(relatives))
        work_each = len(self._measurer.rows(measure.steps)) + 5 * len(self._sample)
        affordable = Budget.nearby_measure_work // work_each
        return self.matrix([*variants, *relatives[:: -(-len(relatives) // affordable) or 1]])

    def matrix(
        self, *batches: Iterable[Measured], quantiles: Sequence[float] = Candidates.measure_quantiles
    ) -> CoverageMatrix:
        """Subjects that follow each other in a batch, on one path, share their statements."""
        groups, sets, bits = [], [], []
        measured = (self._evaluation.numbers(filter(self._is_allowed, each)) for each in batches)
        for subject, values in chain.from_iterable(measured):
            self._sample.problem.backend.checkpoint()
            cuts = quantile_cuts(np.sort(values[~np.isnan(values)]), np.array(quantiles))
            if len(cuts):
                groups.append(MeasureGroup(subject, cuts))
                sets.append(pack(np.concatenate([values > cuts[:, None], values <= cuts[:, None]])).T)
                sides = subject, subject.with_threshold(Op.LE, 0)
                costs = [each.description_length(self._costs, ()) for each in sides[: 1 + (len(cuts) == 1)]]
                bits.append(np.repeat([costs[0], costs[-1]], len(cuts)))
        return CoverageMatrix.of(groups, sets, bits, len(self._sample))

    def _events(self, path: Path) -> _Events:
        pace, proposals = self._pace(path), self._proposals
        return _Events(
            count := Measure(Function.COUNT, tuple(map(Step, path))),
            [days for days, in_full in pace.first if in_full],
            pace.nearby,
            proposals.totals(count),
            proposals.filters(path, False),
            self._sample.fits(path),
        )

    def _within_budget(self, subjects: Iterable[Measured]) -> list[Measured]:
        """All of these, if the engine may be asked for more; else those that it has given already."""
        summariser = self._summariser
        needs = {each: _needs(each) for each in subjects if self._can_summarise(each)}
        if self.allowance.takes(summariser.cost([one for some in needs.values() for one in some])):
            return list(needs)
        known = (each for each, some in needs.items() if all(map(summariser.knows, some)))
        return [each for each in known if each.measures[0].function != Function.LATEST]

    def _can_summarise(self, subject: Measured) -> bool:
        """The latest of other rows would need a statement of its own."""
        for measure in subject.measures:
            if measure.last or (
                measure.function == Function.LATEST and any(step.tests for step in measure.steps)
            ):
                return False
        return self._is_allowed(subject) and all(map(self._summariser.is_affordable, _needs(subject)))

    def _first_subjects(self, paths: Iterable[Path]) -> Iterator[Measured]:
        measures_left, work_left = Candidates.most_measures, Budget.measure_work
        for path in paths:
            plural = sum(not join.single for join in path)
            if is_detour(path) or not 0 < plural <= 2 or len(path) > 3:
                continue
            if not self._sample.fits(path):
                yield from filter(self._can_summarise, self._summarised(path))
                continue
            spent = measures_left <= 0 or work_left <= 0
            if (spent and len(path) > 1) or not self._measurer.rows(tuple(map(Step, path))).is_plural:
                continue
            for rows, subjects in self._light(path, in_full=not spent):
                allowed = list(filter(self._is_allowed, subjects))
                measures_left -= len(allowed) + 10
                work_left -= len(allowed) * rows
                yield from allowed

    def _light(self, path: Path, in_full: bool) -> Iterator[tuple[int, Iterable[Measured]]]:
        """Groups of subjects, each with the rows that one of them reads."""
        events = self._events(path)
        for count, is_new in self._counts(events.count):
            rows, bare = self._measurer.rows(count.steps), [count] if _has_own_rows(count) else []
            offered = self._proposals.over(count) if in_full and is_new and rows.is_plural else bare
            yield len(rows), map(Aggregate, offered if len(rows) else ())
        if in_full and events.count.own_date:
            rows = self._measurer.rows(events.count.steps)
            if rows.most > Candidates.first_last_rows:
                yield len(self._sample), map(Aggregate, self._proposals.over_last(events.count))
        if in_full and events.count.dated_step is not None and _has_own_rows(events.count):
            yield len(self._sample), (each for kind in measured_kinds() for each in kind.proposed(events))

    def _summarised(self, path: Path) -> Iterator[Measured]:
        """Every measure in every window, as one statement gives them all.

        Distinct counts are slow. They are tried for codes and ids in one window, and later as neighbours.
        """
        events, relation = self._events(path), self._sample.space.at(path)
        counts = [count for count, _ in self._counts(events.count)]
        counts = counts if _has_own_rows(events.count) else counts[:3:2]  # a parent's values are many
        codes = {*relation.features, *relation.ids} if len(path) == 1 else set()
        date = events.count.own_date
        # Where rows come in bursts, such as baskets, their distinct dates count those.
        if (
            date
            and not path[-1].single
            and self._sample.store.rows_per_moment(path[-1], date) >= Estimation.rows_in_a_burst
        ):
            yield from (Aggregate(Measure(Function.DISTINCT, each.steps, date)) for each in counts)
        middle = counts[len(counts) // 2]
        for count in counts:
            for measure in self._proposals.over(count, with_extremes=True):
                is_slow = measure.function == Function.DISTINCT and measure.column != date
                if not is_slow or (
                    measure.column in codes and count is middle and not measure.column.is_converted
                ):
                    yield Aggregate(measure)
        if _has_own_rows(events.count):
            yield from (each for kind in measured_kinds() for each in kind.proposed(events))

    def _counts(self, count: Measure) -> Iterator[tuple[Measure, bool]]:
        """Counts of a path's rows, in all and in a few windows, each with whether to try every measure."""
        yield count, True
        yield from ((count.windowed(days), is_new) for days, is_new in self._pace(count.path).first)

    def _is_allowed(self, subject: Measured) -> bool:
        return self._sample.space.allows(subject.measures)


def _has_own_rows(count: Measure) -> bool:
    """Whether a shorter path cannot count the same rows in the same windows."""
    return not count.path[-1].single or bool(count.own_date)


def _needs(subject: Measured) -> list[Aggregation]:
    return [each for measure in subject.measures for each in aggregations_of(measure)]
