"""What the searches for a rule ask about one class against the rest: counts, and the best next conditions."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from foild.candidates.matrix import CoverageMatrix
from foild.clauses.tree import Address
from foild.conditions import Exists, Measured
from foild.conditions.base import Clause, description_length
from foild.logic.arrays import Mask
from foild.logic.evidence import ClassCounts, evidence_of
from foild.scoring.cache import CoverageCache
from foild.scoring.criterion import Criterion, FisherEvidence
from foild.scoring.dependence import Dependence, Rivals, Witnessed
from foild.scoring.in_memory import InMemoryScorer
from foild.scoring.scorer import Scorer, ThresholdScan
from foild.scoring.splitter import ScoredSplit, Splitter
from foild.tuning.budget import Budget
from foild.tuning.costs import Splitting
from foild.tuning.learners import Rules

_STANDARD_ERRORS = 1.64  # one-sided, 95%
_BASES_KEPT = 16


class Sides(NamedTuple):
    """One class against the rest."""

    scorer: Scorer  # sums positives and negatives
    weights: ClassCounts  # turn those into real examples
    active: Mask  # the sampled examples that it counts
    dependence: Dependence | None = None


class RuleScorer:
    leaders_overlapped = False  # whether its sample was too small to tell two best candidates apart

    def __init__(self, coverage: CoverageCache, sides: Sides, hurried: bool = False) -> None:
        self.coverage, self.weights, self.scorer = coverage, sides.weights, sides.scorer
        self._sides, self._hurried = sides, hurried
        self._counts: dict[Clause, ClassCounts] = {}
        self._witnessed = lru_cache(_BASES_KEPT)(self._witnesses_of)
        self._shares: dict[tuple[Clause, Clause], float] = {}
        self._rivals: dict[Clause, Rivals] = defaultdict(Rivals)  # by base

    @property
    def is_expensive(self) -> bool:
        """Whether a search should ask for few revisions: it is one of many, or the joins are large."""
        return self._hurried or self.coverage.largest_join > Budget.expensive_bindings

    def cost(self, clause: Clause) -> float:
        return description_length(clause, self.coverage.costs)

    def count(self, clauses: Sequence[Clause]) -> list[ClassCounts]:
        found = list(map(self._counts.get, clauses))
        if unknown := [clause for clause, counts in zip(clauses, found, strict=True) if counts is None]:
            counted = map(ClassCounts._make, self.scorer.of_clauses(unknown).T.tolist())
            self._counts.update(zip(unknown, counted, strict=True))
        return [counts or self._counts[clause] for clause, counts in zip(clauses, found, strict=True)]

    def evidence(self, clause: Clause, base: Clause = ()) -> float:
        """The bits for `clause` within a more general `base`, from independent witnesses."""
        bits = evidence_of(*self.count([clause, base]))
        return bits and bits * self.share_witnessed(clause, base)

    def merit(self, clause: Clause, base: Clause = ()) -> float:
        """The same for choosing among rival clauses."""
        bits = evidence_of(*self.count([clause, base]))
        return bits and bits * self._rivals[base].share(self.share_witnessed(clause, base))

    def share_witnessed(self, clause: Clause, base: Clause) -> float:
        """The share of that evidence which is left, once examples that belong together count as one."""
        if (clause, base) not in self._shares:
            share = 1.0
            if self._sides.dependence and self.coverage.fits(clause) and (witnessed := self._witnessed(base)):
                added = tuple(each for each in clause if each not in base)
                share = float(witnessed.shares(self.coverage.holds(clause)[None], [added])[0])
            self._shares[clause, base] = share
        return self._shares[clause, base]

    def among(self, examples: Mask) -> "RuleScorer":
        """The same for some of the sampled examples."""
        assert isinstance(self.scorer, InMemoryScorer)
        sides = self._sides._replace(
            scorer=self.scorer.within(examples), active=self._sides.active & examples
        )
        return RuleScorer(self.coverage, sides, self._hurried)

    def _witnesses_of(self, base: Clause) -> Witnessed | None:
        if not self._sides.dependence or not self.coverage.fits(base):
            return None
        among = self._sides.active & self.coverage.holds(base)
        return Witnessed(
            self._sides.dependence, among, self.count([base])[0].total / max(int(among.sum()), 1)
        )

    def criterion(self, base: Clause, any_narrowing: bool = False) -> FisherEvidence:
        """For splitting the examples that `base` covers."""
        return FisherEvidence(np.array(self.count([base])[0]), any_narrowing)

    def scan(self, clause: Clause, address: Address) -> ThresholdScan:
        return self.scorer.scan(clause, address)

    def additions(self, context: Clause, criterion: Criterion | None = None) -> list[ScoredSplit]:
        """The conditions to add to `context`, best first. A join is scored by the best test behind it."""
        matrices = self.coverage.first_matrices()
        found = (self._best(matrix, context, (False, True), criterion) for matrix in matrices)
        return _distinct([each for some in found for each in some])

    def revisions(
        self,
        context: Clause,
        condition: Exists | Measured,
        signs: Sequence[bool],
        criterion: Criterion | None = None,
    ) -> list[ScoredSplit]:
        """The conditions one step from `condition` to put beside `context` in its place, best first.

        A join gains a literal, and is tried plain or negated as `signs` says. A measure changes one part.
        """
        return self._best(self.coverage.refinements(condition), context, signs, criterion)

    def _best(
        self, matrix: CoverageMatrix, context: Clause, signs: Sequence[bool], criterion: Criterion | None
    ) -> list[ScoredSplit]:
        """The best test of each leading column, and the best sets of values."""
        splitter = Splitter(
            self.coverage,
            self.scorer,
            criterion or self.criterion(context),
            witnessed=self._witnessed(context),
        )
        found: list[ScoredSplit] = []
        for ranking in splitter.rank(matrix, context, signs, barred=self._barred):
            order = splitter.order(ranking, self.coverage.problem.space.allows)
            found += splitter.leaders(ranking, order[: 3 * Rules.leaders], 3 * Rules.leaders, self._allows)
            # A set earns about what its members do together, so its best member must be within reach.
            best = ranking.scores[order[:1]].sum()
            reach = min(best / Splitting.largest_set, best - 6) - 6
            near = (group for group in order if ranking.scores[group] >= reach)
            for each in splitter.value_sets(ranking, near, Rules.sets_tried):
                if self._allows(context + each):
                    found += splitter.scored(
                        [each], np.array(self.count([context + each])).T, np.array([self.cost(each)])
                    )
        return _distinct(found)[: Rules.leaders]

    def _barred(self, matrix: CoverageMatrix, negated: bool) -> Mask:
        """The candidates that may not be offered with this sign."""
        return np.zeros(len(matrix.bits), bool)

    def _allows(self, clause: Clause) -> bool:
        return self.coverage.problem.space.allows(clause)


class AnchoredScorer(RuleScorer):
    """Offers only what is true of one seed example, so that any search starts from it."""

    def __init__(self, coverage: CoverageCache, sides: Sides, seed: int) -> None:
        super().__init__(coverage, sides, hurried=True)
        self._seed = seed  # its place in the sample

    def scan(self, clause: Clause, address: Address) -> ThresholdScan:
        scan = super().scan(clause, address)
        if not len(scan.low):
            return scan
        values, above = self.coverage.critical_values(clause[address[0]], address[1:])
        kept = values[self._seed] >= scan.high if above else values[self._seed] <= scan.low
        return ThresholdScan(scan.low[kept], scan.high[kept], scan.histogram[:, kept], scan.scale)

    def _barred(self, matrix: CoverageMatrix, negated: bool) -> Mask:
        word, bit = divmod(self._seed, 64)
        return np.asarray((matrix.sets[word] >> np.uint64(bit) & np.uint64(1)) == negated)

    def _allows(self, clause: Clause) -> bool:
        fits = super()._allows(clause) and self.count([clause])[0].total
        return bool(fits and self.coverage.holds(clause)[self._seed])


class BoundedScorer(RuleScorer):
    """For a small sample. It notes when the confidence bounds of its two best candidates overlap."""

    def additions(self, context: Clause, criterion: Criterion | None = None) -> list[ScoredSplit]:
        """Evidence of E bits is a chi-square of 2 E ln 2, so its variance is about 2 E / ln 2."""
        found = super().additions(context, criterion)
        if len(found) > 1 and found[0].score > 0:
            bits = sum(each.score + self.cost(each.conditions) for each in found[:2])
            error = math.sqrt(2 * bits / math.log(2))
            self.leaders_overlapped |= found[0].score - found[1].score < _STANDARD_ERRORS * error
        return found


def _distinct(splits: list[ScoredSplit]) -> list[ScoredSplit]:
    """Best first. Those with the same counts are nearly always one test by two paths; the cheapest stays."""
    kept: dict[tuple[float, ...], ScoredSplit] = {}
    for split in sorted(splits, key=lambda split: -split.score):
        kept.setdefault(split.sums, split)
    return list(kept.values())
