"""Aggregates as candidates: the proposed measures that the budget allows, each cut at a few quantiles."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from foild.candidates.allowance import Allowance
from foild.candidates.lookahead import Lookahead
from foild.candidates.matrix import CoverageMatrix, MeasureGroup
from foild.columnar.binning import quantile_cuts
from foild.columnar.bitsets import pack
from foild.conditions.aggregate.evaluation import GroupedRows, Measurer
from foild.conditions.aggregate.measure import Measure, Step
from foild.conditions.aggregate.proposals import MeasureProposals, windowed
from foild.logic.terms import Function, Path
from foild.sample.draw import Sample
from foild.sample.evaluation import Evaluation, aggregations_of
from foild.schema.comparisons import is_detour
from foild.schema.description_length import NamingCosts
from foild.tuning.budget import Budget, Estimation
from foild.tuning.costs import Bits, Candidates


class Aggregates:
    def __init__(
        self, sample: Sample, costs: NamingCosts, lookahead: Lookahead, evaluation: Evaluation
    ) -> None:
        self._sample, self._costs, self._evaluation = sample, costs, evaluation
        self._summariser = evaluation.summariser
        self.allowance = Allowance()
        self._measurer = sample.examples.units.shared(Measurer)
        self._proposals = MeasureProposals(sample.space, lookahead.filters_at)

    def first_set(self, paths: Iterable[Path]) -> CoverageMatrix:
        return self._matrix(self._first_measures(paths))

    def neighbours(self, measure: Measure) -> CoverageMatrix:
        """The measure with another window, function or operand, or with one more filter."""
        variants = list(dict.fromkeys(self._proposals.variants(measure)))
        relatives = [
            each for each in dict.fromkeys(self._proposals.relatives(measure)) if each not in variants
        ]
        if not self._sample.fits(measure.path):
            if self.allowance.is_spent:
                relatives = []
            elif measure.function != Function.COUNT:  # distinct counts are slow
                relatives = [each for each in relatives if each.function != Function.DISTINCT]
            # Variants need many windows, and relatives many columns, so each has its own statement.
            return self._matrix(self._within_budget(variants), self._within_budget(relatives))
        work_each = len(self._measurer.rows(measure.steps)) + 5 * len(self._sample)
        affordable = Budget.nearby_measure_work // work_each
        return self._matrix([*variants, *relatives[:: -(-len(relatives) // affordable) or 1]])

    def _within_budget(self, measures: Iterable[Measure]) -> list[Measure]:
        """All of these, if the engine may be asked for more; else those that it has given already."""
        summariser = self._summariser
        needs = {each: aggregations_of(each) for each in measures if self._can_summarise(each)}
        if self.allowance.takes(summariser.cost([one for some in needs.values() for one in some])):
            return list(needs)
        known = (each for each, some in needs.items() if all(map(summariser.knows, some)))
        return [each for each in known if each.function != Function.LATEST]

    def _can_summarise(self, measure: Measure) -> bool:
        """The latest of other rows would need a statement of its own."""
        if measure.function == Function.LATEST and any(step.tests for step in measure.steps):
            return False
        return self._is_allowed(measure) and all(
            map(self._summariser.is_affordable, aggregations_of(measure))
        )

    def _first_measures(self, paths: Iterable[Path]) -> Iterator[Measure]:
        measures_left, work_left = Candidates.most_measures, Budget.measure_work
        for path in paths:
            plural = sum(not join.single for join in path)
            if is_detour(path) or not 0 < plural <= 2 or len(path) > 3:
                continue
            if not self._sample.fits(path):
                yield from self._summarised(path)
                continue
            spent = measures_left <= 0 or work_left <= 0
            if spent and len(path) > 1:
                continue
            for count, in_full in _windows(path, self._measurer.rows(tuple(map(Step, path)))):
                bare = [] if path[-1].single else [count]
                offered = self._proposals.over(count) if in_full and not spent else bare
                measures = list(filter(self._is_allowed, offered))
                measures_left -= len(measures) + 10
                work_left -= len(measures) * len(self._measurer.rows(count.steps))
                yield from measures

    def _summarised(self, path: Path) -> Iterator[Measure]:
        """Every measure in every window, as one statement gives them all.

        Distinct counts are slow. They are tried for codes in one window, and later as neighbours of counts.
        """
        counts = [
            each for each, _ in _windows(path, GroupedRows(self._summariser.sketches.of(path).bindings), True)
        ]
        codes = self._sample.space.at(path).features if len(path) == 1 else {}
        date = path[-1].event_time if counts[0].dated_step == len(path) - 1 else None
        # Where rows come in bursts, such as baskets, their distinct dates count those.
        if date and self._sample.store.rows_per_moment(path[-1], date) >= Estimation.rows_in_a_burst:
            yield from filter(
                self._can_summarise, (Measure(Function.DISTINCT, each.steps, date) for each in counts)
            )
        for count in counts:
            for measure in self._proposals.over(count, with_extremes=True):
                is_tried = measure.function != Function.DISTINCT or (
                    measure.column in codes and count is counts[-2:][0]
                )
                if is_tried and self._can_summarise(measure):
                    yield measure

    def _is_allowed(self, measure: Measure) -> bool:
        return self._sample.space.allows((measure,))

    def _matrix(self, *batches: Iterable[Measure]) -> CoverageMatrix:
        groups, sets, bits = [], [], []
        measured = (self._evaluation.measures(filter(self._is_allowed, each)) for each in batches)
        for measure, values in chain.from_iterable(measured):
            self._sample.problem.backend.checkpoint()
            cuts = quantile_cuts(np.sort(values[~np.isnan(values)]), np.array(Candidates.measure_quantiles))
            if len(cuts):
                groups.append(MeasureGroup(measure, cuts))
                sets.append(pack(np.concatenate([values > cuts[:, None], values <= cuts[:, None]])).T)
                bits.append(np.full(2 * len(cuts), measure.description_length(self._costs) + Bits.threshold))
        return CoverageMatrix.of(groups, sets, bits, len(self._sample))


def _windows(path: Path, rows: GroupedRows, is_sketch: bool = False) -> Iterator[tuple[Measure, bool]]:
    """Counts of a path's rows, in all and in a few windows, each with whether to try every measure."""
    count = Measure(Function.COUNT, tuple(map(Step, path)))
    if not (is_sketch or rows.is_plural):
        return
    yield count, True
    previous = len(rows)
    for days in reversed(Candidates.first_windows) if count.dated_step is not None else ():
        recent, (depth, _) = windowed(count, days), count.date
        rows = rows.narrowed(len(path) - 1 - depth, *recent.steps[depth].tests)
        if len(rows) < previous and (is_sketch or len(rows)):
            in_full = len(rows) < previous / 2 and rows.is_plural
            previous = len(rows) if in_full else previous
            yield recent, in_full
