"""Aggregates as candidates: the proposed measures that the budget allows, each cut at a few quantiles."""

from collections.abc import Iterable, Iterator

import numpy as np

from foild.candidates.lookahead import Lookahead
from foild.candidates.matrix import CoverageMatrix, MeasureGroup
from foild.columnar.binning import quantile_cuts
from foild.columnar.bitsets import pack
from foild.conditions.aggregate.evaluation import Measurer
from foild.conditions.aggregate.measure import Measure, Step
from foild.conditions.aggregate.proposals import MeasureProposals, windowed
from foild.logic.terms import Function, Path
from foild.sample.draw import Sample
from foild.schema.comparisons import is_detour
from foild.schema.description_length import NamingCosts
from foild.tuning.budget import Budget
from foild.tuning.costs import Bits, Candidates


class Aggregates:
    def __init__(self, sample: Sample, costs: NamingCosts, lookahead: Lookahead) -> None:
        self._sample, self._costs = sample, costs
        self._measurer = sample.examples.units.shared(Measurer)
        self._proposals = MeasureProposals(
            sample.space, lambda path: lookahead.column_tests(sample.bindings(path))
        )

    def first_set(self, paths: Iterable[Path]) -> CoverageMatrix:
        return self._matrix(self._first_measures(paths))

    def neighbours(self, measure: Measure) -> CoverageMatrix:
        """The measure with another window, function or operand, or with one more filter."""
        relatives = list(self._proposals.relatives(measure))
        work_each = len(self._measurer.rows(measure.steps)) + 5 * len(self._sample)
        affordable = Budget.nearby_measure_work // work_each
        spread = relatives[:: -(-len(relatives) // affordable) or 1]
        return self._matrix(dict.fromkeys([*self._proposals.variants(measure), *spread]))

    def _first_measures(self, paths: Iterable[Path]) -> Iterator[Measure]:
        measures_left, work_left = Candidates.most_measures, Budget.measure_work
        for path in paths:
            plural = sum(not join.single for join in path)
            spent = measures_left <= 0 or work_left <= 0
            if is_detour(path) or not 0 < plural <= 2 or len(path) > 3 or (spent and len(path) > 1):
                continue
            for count, in_full in self._windows(Measure(Function.COUNT, tuple(map(Step, path)))):
                bare = [] if path[-1].single else [count]
                offered = self._proposals.over(count) if in_full and not spent else bare
                measures = list(filter(self._is_allowed, offered))
                measures_left -= len(measures) + 10
                work_left -= len(measures) * len(self._measurer.rows(count.steps))
                yield from measures

    def _windows(self, count: Measure) -> Iterator[tuple[Measure, bool]]:
        """Counts of a path's rows, in all and in a few windows, each with whether to try every measure."""
        rows = self._measurer.rows(count.steps)
        if not rows.is_plural:
            return
        yield count, True
        previous = len(rows)
        for days in reversed(Candidates.first_windows) if count.dated_step is not None else ():
            recent = windowed(count, days)
            rows = self._measurer.rows(recent.steps)
            if 0 < len(rows) < previous:
                in_full = len(rows) < previous / 2 and rows.is_plural
                previous = len(rows) if in_full else previous
                yield recent, in_full

    def _is_allowed(self, measure: Measure) -> bool:
        return self._sample.space.allows((measure,))

    def _matrix(self, measures: Iterable[Measure]) -> CoverageMatrix:
        groups, sets, bits = [], [], []
        for measure in filter(self._is_allowed, measures):
            self._sample.problem.backend.checkpoint()
            values = self._measurer.values(measure)
            cuts = quantile_cuts(np.sort(values[~np.isnan(values)]), np.array(Candidates.measure_quantiles))
            if len(cuts):
                groups.append(MeasureGroup(measure, cuts))
                sets.append(pack(np.concatenate([values > cuts[:, None], values <= cuts[:, None]])).T)
                bits.append(np.full(2 * len(cuts), measure.description_length(self._costs) + Bits.threshold))
        return CoverageMatrix.of(groups, sets, bits, len(self._sample))
