"""Growing small trees along a loss's gradient, from the sample's cached candidates."""

from dataclasses import dataclass

import numpy as np

from foild.estimate.sample.bank import Bank
from foild.estimate.sample.bits import Words
from foild.estimate.sample.gradients import Gradients, Residue, RoughGradients
from foild.estimate.sample.rows import Indices, Mask
from foild.estimate.sample.summaries import Summaries
from foild.logic.decision import Leaf, Node, Question, Split
from foild.logic.evidence import Floats
from foild.search.gradient.refining import Choice, Refiner, leaders

_FREE_DEPTH = 3  # below it, only a split that pays for its name is made
_MOST_DEPTH = 6
_SHARE_DRAWN, _LEAST_DRAWN, _MOST_DRAWN = 0.1, 60, 2_000
_CHEAPNESS = 0.4  # a candidate that costs one bit more is drawn 2 ** 0.4 times less often
_TREES_BETWEEN_FULL_SCANS = 20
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

    def __init__(self, summaries: Summaries, bank: Bank, rate: float, random: np.random.Generator) -> None:
        """Each leaf takes `rate` of its Newton step."""
        self._summaries = summaries
        self._bank = bank
        self._rate = rate
        self._random = random
        self._refiner = Refiner(summaries)
        self._proven: set[int] = set()
        self._trees = 0
        self._explained = 0.0  # in bits

    def grow(self, gradients: Gradients) -> tuple[Node, Floats]:
        """The next tree, and what it adds to each example's outputs."""
        drawn = self._draw()
        sets = np.ascontiguousarray(self._bank.sets[drawn].T)
        round_ = _Round(
            gradients, gradients.rough(self._random), drawn, sets, np.zeros_like(gradients.slopes)
        )
        self._trees += 1
        return self._node(round_, np.ones(self._bank.examples, bool), 0, None), round_.steps

    def _draw(self) -> Indices:
        size = len(self._bank)
        wanted = int(np.clip(_SHARE_DRAWN * size, _LEAST_DRAWN, _MOST_DRAWN))
        if wanted >= size or self._trees % _TREES_BETWEEN_FULL_SCANS == 0:
            return np.arange(size)
        waits = np.log2(self._random.exponential(size=size)) + _CHEAPNESS * self._bank.bits
        return np.union1d(np.argpartition(waits, wanted)[:wanted], np.array([*self._proven], np.intp))

    def _node(self, round_: _Round, among: Mask, depth: int, sums: Floats | None) -> Node:
        """`sums` are the drawn candidates' among these examples, where they are known."""
        residue = Residue(round_.gradients, among)
        if depth < _MOST_DEPTH and len(round_.drawn) and residue.can_split:
            sums = round_.rough.sums(round_.sets, among) if sums is None else sums
            if choice := self._choose(round_, residue, sums, must_pay=depth >= _FREE_DEPTH):
                bits = residue.in_bits(choice.gain)
                self._explained += 2 * self._rate * max(bits, 0)
                yes, no = among & choice.holds, among & ~choice.holds
                if depth + 1 < _FREE_DEPTH or bits > choice.bits:
                    inside = round_.rough.sums(round_.sets, yes)
                    below = (
                        self._node(round_, yes, depth + 1, inside),
                        self._node(round_, no, depth + 1, sums - inside),
                    )
                else:
                    below = (
                        self._node(round_, yes, _MOST_DEPTH, None),
                        self._node(round_, no, _MOST_DEPTH, None),
                    )
                return Split(Question((choice.conditions,)), *below, choice.gain)
        step = self._rate * residue.step
        round_.steps[among] = step
        return Leaf(tuple(step.tolist()))

    def _choose(self, round_: _Round, residue: Residue, sums: Floats, must_pay: bool) -> Choice | None:
        """The best split whose evidence pays for its name; failing that, the best."""
        rough_gains = round_.rough.gains(sums, residue.among)
        ranked = leaders(self._summaries, self._bank, round_.drawn, rough_gains, residue)
        paying = [(index, gain) for index, gain in ranked if residue.in_bits(gain) > self._bank.bits[index]]
        self._proven.update(index for index, _ in paying)
        if paying:
            choice = Choice.of(self._bank, *paying[0])
            refined = self._refiner.refined(choice, residue, round_.rough)
            if refined is not choice:
                self._proven.add(len(self._bank))
                self._bank = self._bank.plus(refined.conditions, refined.holds, refined.bits)
            return refined
        if must_pay or not ranked or residue.in_bits(ranked[0][1]) <= _LEAST_SHARE * self._explained:
            return None
        return Choice.of(self._bank, *ranked[0])
