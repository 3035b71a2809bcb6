"""The splitter: it finds the best candidates, sets of values and thresholds, by any scorer and criterion."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from foild.candidates.matrix import CoverageMatrix, TestGroup
from foild.clauses.tree import Address
from foild.columnar.bitsets import Words, unpack
from foild.conditions import Clause, Exists, Test
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.terms import Op
from foild.scoring.cache import CoverageCache
from foild.scoring.criterion import Criterion, FisherEvidence
from foild.scoring.dependence import Rivals, Witnessed
from foild.scoring.scorer import Scorer, ThresholdScan
from foild.tuning.costs import Bits, Splitting
from foild.tuning.evidence import Witnesses


@dataclass(frozen=True)
class ScoredSplit:
    conditions: Clause
    sums: tuple[float, ...]  # its column of the histogram
    gain: float
    evidence: float
    cost: float  # the description length of what is new in it
    score: float


@dataclass(frozen=True)
class Ranking:
    """The candidates of one matrix, each scored together with `context`."""

    matrix: CoverageMatrix
    context: Clause
    negated: bool  # whether each is taken with its first join negated
    histogram: Floats
    costs: Floats
    winners: Indices  # the best candidate of each group
    scores: Floats  # of each group's winner
    shares: Floats  # of each one's evidence, that the witnesses leave

    def conditions(self, group: int) -> Clause:
        index = self.winners[group] - self.matrix.starts[group]
        return self.signed(self.matrix.groups[group].conditions(int(index)))

    def signed(self, conditions: Clause) -> Clause:
        first = conditions[0]
        return (replace(first, negated=True),) if self.negated and isinstance(first, Exists) else conditions


class Splitter:
    def __init__(
        self,
        coverage: CoverageCache,
        scorer: Scorer,
        criterion: Criterion,
        penalty: float = 1.0,
        witnessed: Witnessed | None = None,
    ) -> None:
        """A split's evidence has to pay `penalty` times its description length.

        With `witnessed`, the evidence of the leaders allows for examples that belong together.
        """
        self._coverage, self._witnessed = coverage, witnessed
        self.scorer, self.criterion, self.penalty = scorer, criterion, penalty
        self._backend = coverage.problem.backend
        self._has_bias = bool(coverage.problem.space.bias)

    def scores(self, histogram: Floats, costs: Floats | float) -> Floats:
        return self.criterion.scores(*self.criterion.measures(histogram), self.penalty * costs)

    def scored(
        self, candidates: Sequence[Clause], histogram: Floats, costs: Floats, shares: Floats | None = None
    ) -> list[ScoredSplit]:
        """`shares` are those of their evidence that the witnesses leave, where they are known."""
        gain, evidence = self.criterion.measures(histogram)
        if self._witnessed and candidates:
            if shares is None:
                shares = self._witnessed.shares(
                    np.array([self._coverage.holds(each) for each in candidates]), candidates
                )
            evidence = _discounted(evidence, shares)
        scores = self.criterion.scores(gain, evidence, self.penalty * costs)
        figures = (each.tolist() for each in (gain, evidence, costs, scores))
        return list(map(ScoredSplit, candidates, map(tuple, histogram.T.tolist()), *figures))

    def rank(
        self,
        matrix: CoverageMatrix,
        context: Clause = (),
        signs: Sequence[bool] = (False,),
        extra_cost: float = 0.0,
        barred: Callable[[CoverageMatrix, bool], Mask] | None = None,
    ) -> Iterator[Ranking]:
        """Score every candidate, plain or negated as `signs` says, and find the best of each group."""
        self._backend.checkpoint()
        if not matrix.groups:
            return
        plain = self.scorer.of_matrix(matrix, context)
        for negated in (sign for sign in signs if not sign or matrix.negatable.any()):
            histogram = self._signed(plain, context, negated)
            costs = np.maximum(matrix.bits + extra_cost, 0) + Bits.negation * negated
            scores = self.scores(histogram, costs)
            if negated:
                scores[~matrix.negatable] = -np.inf
            if barred:
                scores[barred(matrix, negated)] = -np.inf
            self._backend.work.candidates += int(matrix.negatable.sum()) if negated else len(scores)
            winners = best_of_groups(matrix, scores)
            ranking = Ranking(
                matrix, context, negated, histogram, costs, winners, scores[winners], np.ones(len(winners))
            )
            if self._witnessed:
                self._allow_for_witnesses(ranking, self._witnessed)
            yield ranking

    def _allow_for_witnesses(self, ranking: Ranking, witnessed: Witnessed) -> None:
        """Score the leading groups again, and go on down while they are flukes. The rest then come after."""
        scores, size = ranking.scores, len(self._coverage.sample)
        order = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > -np.inf)]
        done, rivals = 0, Rivals()
        while done < min(len(order), Witnesses.batch * Witnesses.most_batches):
            groups = order[done : done + Witnesses.batch]
            winners, done = ranking.winners[groups], done + len(groups)
            covered = unpack(ranking.matrix.sets[:, winners].T, size) != ranking.negated
            shares = witnessed.shares(covered, [ranking.conditions(each) for each in groups])
            ranking.shares[groups] = list(map(rivals.share, shares.tolist()))
            gain, evidence = self.criterion.measures(ranking.histogram[:, winners])
            evidence = _discounted(evidence, ranking.shares[groups])
            scores[groups] = self.criterion.scores(gain, evidence, self.penalty * ranking.costs[winners])
            best = scores[order[:done]].max()
            if done < len(order) and scores[order[done]] < max(best * Witnesses.lead, 0):
                break
        rest = order[done:]
        if len(rest):
            ranking.shares[rest] = ranking.shares[order[:done]].min()
            scores[rest] += min(scores[order[:done]].min() - scores[rest[0]], 0)

    def order(self, ranking: Ranking, allowed: Callable[[Clause], bool]) -> list[int]:
        """The leading groups, best first. A bias allows all of a group's candidates, or none."""
        order = np.argsort(-ranking.scores, kind="stable")
        groups: Iterable[int] = order[ranking.scores[order] > -np.inf].tolist()
        if self._has_bias:
            groups = (group for group in groups if allowed(ranking.context + ranking.conditions(group)))
        return list(groups)

    def leaders(
        self, ranking: Ranking, order: Sequence[int], count: int, allowed: Callable[[Clause], bool]
    ) -> list[ScoredSplit]:
        """The winners of the first `count` groups in `order`, leaving out repeats and those not `allowed`."""
        taken: dict[object, tuple[int, Clause]] = {}
        for group in order:
            winner = ranking.winners[group]
            # The same sums nearly always mean the same test by another path.
            key = ranking.histogram[:, winner].tobytes() if ranking.scores[group] > 0 else group
            if key not in taken and allowed(ranking.context + (conditions := ranking.conditions(group))):
                taken[key] = group, conditions
            if len(taken) == count:
                break
        groups = [group for group, _ in taken.values()]
        candidates, winners = [each for _, each in taken.values()], ranking.winners[groups]
        return self.scored(
            candidates, ranking.histogram[:, winners], ranking.costs[winners], ranking.shares[groups]
        )

    def value_sets(self, ranking: Ranking, order: Iterable[int], count: int) -> Iterator[Clause]:
        """For the first `count` categorical columns in `order`, the best test against several values."""
        groups = ((number, ranking.matrix.groups[number]) for number in order)
        categorical = (
            (int(ranking.matrix.starts[number]), group)
            for number, group in groups
            if isinstance(group, TestGroup) and group.values > 3 and not group.place.negated
        )
        for start, group in islice(categorical, count):
            singles = ranking.matrix.sets[:, start : start + group.values]
            if isinstance(self.criterion, FisherEvidence):
                op, chosen = self._best_prefix(ranking, self.criterion, singles, group.exhaustive)
            else:
                op, chosen = Op.EQ, self._greedy_set(ranking, singles, ranking.matrix.bits[start])
            if len(chosen) > 1:
                tests = [test for index in chosen for test in group.tests[index] if isinstance(test, Test)]
                merged = tests[0].against(op, *sorted(test.values[0] for test in tests))
                yield ranking.signed(group.place.holding((merged,)))

    def scan(
        self, clause: Clause, address: Address, open_ended: bool = False
    ) -> tuple[ThresholdScan, Floats, Floats]:
        """The choices for one threshold, with the gain and the evidence of each."""
        scan = self.scorer.scan(clause, address, open_ended)
        return scan, *self.criterion.measures(scan.histogram)

    def _best_prefix(
        self, ranking: Ranking, criterion: FisherEvidence, singles: Words, exhaustive: bool
    ) -> tuple[Op, list[int]]:
        """Sort the values, and take the best first so many. If the rest are fewer, those are named."""
        context, values = ranking.context, singles.shape[1]
        if not (within := self.scorer.of_clauses([context])[:, 0]).any():
            return Op.EQ, []
        keys = criterion.value_order(self.scorer.of_sets(singles, context), within)
        order = np.argsort(-keys if ranking.negated else keys, kind="stable").tolist()
        unions = self.scorer.of_sets(np.bitwise_or.accumulate(singles[:, order], axis=1), context)
        sizes = [min(size, values - size) if exhaustive else size for size in range(1, values + 1)]
        naming = [_set_bits(values, n) if 1 < n <= Splitting.largest_set else math.inf for n in sizes]
        scores = self.criterion.measures(self._signed(unions, context, ranking.negated))[1] - naming
        end = int(scores.round(6).argmax()) + 1
        if scores[end - 1] <= 0:
            return Op.EQ, []
        return (Op.EQ, order[:end]) if sizes[end - 1] == end else (Op.NE, order[end:])

    def _greedy_set(self, ranking: Ranking, singles: Words, single_cost: float) -> list[int]:
        """From the best value on, add the best next one while that raises the score."""
        values, union, best = singles.shape[1], np.zeros_like(singles[:, :1]), -math.inf
        chosen: list[int] = []
        for size in range(1, min(Splitting.largest_set, values - 1) + 1):
            cost = single_cost + _set_bits(values, size) - math.log2(values)
            scores = self.scores(self.scorer.of_sets(singles | union, ranking.context), cost)
            scores[chosen] = -np.inf
            if scores.max() <= best:
                break
            chosen.append(int(scores.argmax()))
            union, best = union | singles[:, chosen[-1:]], scores.max()
        return chosen

    def _signed(self, histogram: Floats, context: Clause, negated: bool) -> Floats:
        return self.scorer.of_clauses([context]) - histogram if negated else histogram


def best_of_groups(matrix: CoverageMatrix, scores: Floats) -> Indices:
    """For each group, its first candidate with the greatest score."""
    starts = matrix.starts[:-1]
    winners = np.flatnonzero(scores == np.repeat(np.maximum.reduceat(scores, starts), np.diff(matrix.starts)))
    return winners[np.searchsorted(winners, starts)]


def _discounted(evidence: Floats, shares: Floats) -> Floats:
    return evidence * np.where(evidence > 0, shares, 1)


def _set_bits(values: int, size: int) -> float:
    return math.log2(math.comb(values, size) * size)
