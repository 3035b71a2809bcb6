"""Growing small trees along a loss's gradient, from the sample's cached candidates."""

from dataclasses import dataclass

import numpy as np

from foild.clauses.decision import Leaf, Node, Question, Split
from foild.columnar.bitsets import Words
from foild.learners.boosting.candidates import DistinctCandidates
from foild.learners.boosting.gradients import Gradients, Residue, RoughGradients
from foild.learners.boosting.refining import Choice, Refiner, leaders
from foild.logic.arrays import Floats, Indices
from foild.scoring.cache import CoverageCache

_RATE, _RATE_IF_UNPROVEN = 0.15, 0.05  # of a Newton step
_FREE_DEPTH = 3  # below it, only a split that pays for its name is made
_MOST_DEPTH = 6
_SHARE_DRAWN, _LEAST_DRAWN, _MOST_DRAWN = 0.04, 300, 2_000
_CHEAPNESS = 0.2  # a candidate that costs five bits more is drawn half as often
_TREES_BETWEEN_FULL_SCANS = 50
_SHARE_TIMELESS = 0.5  # of the trees; they still rank an example whose recent rows are missing
_LEAST_SHARE = 0.002  # of what is already explained, for a split that chance could account for


@dataclass(frozen=True)
class _Round:
    gradients: Gradients
    rough: RoughGradients
    drawn: Indices  # into the bank
    sets: Words  # of those, word by candidate
    steps: Floats  # filled in: each example's leaf


class TreeGrower:
    """Each tree picks among a random part of the candidates, and all those that have proved themselves.

    Of thousands of candidates the best is often a fluke. Trees that see different ones average that out.
    """

    def __init__(
        self,
        coverage: CoverageCache,
        candidates: DistinctCandidates,
        random: np.random.Generator,
        pace: float,
    ) -> None:
        """`pace` multiplies every step."""
        self._pace = pace
        self._coverage = coverage
        self._candidates = candidates
        self._random = random
        self._refiner = Refiner(coverage)
        self._proven: set[int] = set()
        self._trees = 0
        self._explained = 0.0  # in bits

    def grow(self, gradients: Gradients) -> tuple[Node, Floats]:
        """The next tree, and what it adds to each example's outputs."""
        drawn = self._draw()
        sets = np.ascontiguousarray(self._candidates.sets[drawn].T)
        round_ = _Round(
            gradients, gradients.rough(self._random), drawn, sets, np.zeros_like(gradients.gradient)
        )
        self._trees += 1
        residue = Residue(gradients, np.ones(self._candidates.examples, bool))
        return self._node(round_, residue, self._pace * _RATE * residue.step, 0, None), round_.steps

    def _draw(self) -> Indices:
        drawn = self._draw_from_all()
        if self._coverage.sample.cutoffs is None or self._random.random() >= _SHARE_TIMELESS:
            return drawn
        return drawn[~self._candidates.recent[drawn]]

    def _draw_from_all(self) -> Indices:
        size = len(self._candidates)
        wanted = int(np.clip(_SHARE_DRAWN * size, _LEAST_DRAWN, _MOST_DRAWN))
        if wanted >= size or self._trees % _TREES_BETWEEN_FULL_SCANS == 0:
            return np.arange(size)
        waits = np.log2(self._random.exponential(size=size)) + _CHEAPNESS * self._candidates.bits
        return np.union1d(np.argpartition(waits, wanted)[:wanted], np.array([*self._proven], np.intp))

    def _node(self, round_: _Round, residue: Residue, value: Floats, depth: int, sums: Floats | None) -> Node:
        """`value` is its own as a leaf. `sums` are the drawn candidates' here, where they are known."""
        among = residue.among
        if depth < _MOST_DEPTH and len(round_.drawn) and residue.can_split:
            sums = round_.rough.sums(round_.sets, among) if sums is None else sums
            if choice := self._choose(round_, residue, sums, must_pay=depth >= _FREE_DEPTH):
                return self._split(round_, residue, value, depth, sums, choice)
        round_.steps[among] = value
        return Leaf(tuple(value.tolist()))

    def _split(
        self, round_: _Round, residue: Residue, value: Floats, depth: int, sums: Floats, choice: Choice
    ) -> Split:
        """Each side moves part of the way to its own Newton step; less, if chance could explain it."""
        bits = residue.in_bits(choice.gain)
        pays = bits > choice.bits
        rate = self._pace * (_RATE if pays else _RATE_IF_UNPROVEN)
        self._explained += 2 * rate * max(bits, 0)
        yes, no = (Residue(round_.gradients, residue.among & side) for side in (choice.holds, ~choice.holds))
        below = depth + 1 if pays or depth + 1 < _FREE_DEPTH else _MOST_DEPTH
        inside = round_.rough.sums(round_.sets, yes.among) if below < _MOST_DEPTH else sums
        children = (
            self._node(round_, side, value + rate * (side.step - residue.step), below, its_sums)
            for side, its_sums in ((yes, inside), (no, sums - inside))
        )
        return Split(Question((choice.conditions,)), next(children), next(children), choice.gain)

    def _choose(self, round_: _Round, residue: Residue, sums: Floats, must_pay: bool) -> Choice | None:
        """The best split whose evidence pays for its name; failing that, the best."""
        rough_gains = round_.rough.gains(sums, residue.among)
        ranked = leaders(self._coverage, self._candidates, round_.drawn, rough_gains, residue)
        paying = [
            (index, gain) for index, gain in ranked if residue.in_bits(gain) > self._candidates.bits[index]
        ]
        self._proven.update(index for index, _ in paying)
        if paying:
            choice = max(
                (Choice.of(self._candidates, *each) for each in paying), key=lambda each: each.net(residue)
            )
            refined = self._refiner.refined(choice, residue, round_.rough)
            if refined is not choice:
                self._proven.add(len(self._candidates))
                self._candidates = self._candidates.plus(refined.conditions, refined.holds, refined.bits)
            return refined
        if must_pay or not ranked or residue.in_bits(ranked[0][1]) <= _LEAST_SHARE * self._explained:
            return None
        return Choice.of(self._candidates, *ranked[0])
