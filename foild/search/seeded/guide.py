"""Guiding a search of one seed's lattice by a network (DiMaio and Shavlik 2004)."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import chain

import numpy as np

from foild.conditions import Exists
from foild.logic.arrays import Floats
from foild.logic.parts import Read
from foild.logic.terms import Ref
from foild.search.seeded.bottom import Bottom
from foild.search.seeded.evaluator import Evaluator, ScoredClause
from foild.search.seeded.lattice import Lattice, Pick, UniformClauses, weighted_choice
from foild.search.seeded.neural import OnlineNetwork
from foild.tuning.variants import Neural, Seeded


class Guide:
    def __init__(
        self, lattice: Lattice, evaluator: Evaluator, clauses: UniformClauses, rng: np.random.Generator
    ) -> None:
        """Burn in on clauses drawn uniformly, so that no region of the lattice is favoured."""
        self._lattice, self._evaluator, self._rng = lattice, evaluator, rng
        self._inputs = Inputs(lattice.bottom)
        self._bits = [literal.bits for literal in lattice.bottom.literals]
        self._whole = np.maximum(evaluator.whole, 1)
        picks = (clauses.draw(rng) for _ in range(Neural.burn_in))
        drawn = {evaluator.key(lattice.bottom, pick): pick for pick in picks}
        drawn = {key: pick for key, pick in drawn.items() if evaluator.allows(key)} | {(): ()}
        found = [(drawn[key], scored) for key, scored in evaluator.count(drawn).items()]
        self._known = set(drawn.values())
        self._network = OnlineNetwork(*self._pairs(found), rng)

    def learn(self, found: Sequence[tuple[Pick, ScoredClause]]) -> None:
        if found := [each for each in found if each[0] not in self._known]:
            self._known.update(pick for pick, _ in found)
            self._network.add(*self._pairs(found))

    def filtered(self, picks: list[Pick]) -> list[Pick]:
        """The clauses that the network rates highest, best first. Only these are counted."""
        order = np.argsort(-self._expected(picks), kind="stable")
        kept = max(int(Neural.share_counted * len(picks)), Neural.least_counted)
        return [picks[index] for index in order[:kept]]

    def climbed(self, pick: Pick) -> Pick:
        """Walk up the network's surface, by random steps that favour the steepest. Nothing is counted."""
        for _ in range(Neural.climbs):
            moves = [pick, *self._lattice.wider(pick), *self._lattice.narrower(pick)]
            gains = (scores := self._expected(moves)) - scores[0]
            if gains.max() <= 0:
                break
            odds = (gains > 0) * Neural.odds ** (np.maximum(gains, 0) / gains.max())
            pick = moves[weighted_choice(odds, self._rng)]
        return pick

    def _expected(self, picks: Sequence[Pick]) -> Floats:
        positives, negatives = (self._network.predict(self._inputs.of(picks)) * self._whole).T
        bits = np.array([sum(self._bits[node] for node in pick) for pick in picks], np.float64)
        return self._evaluator.score(positives, negatives, bits).round(4)

    def _pairs(self, found: Sequence[tuple[Pick, ScoredClause]]) -> tuple[Floats, Floats, Floats]:
        shares = np.array([scored.counts for _, scored in found]) / self._whole
        scores = np.array([scored.score for _, scored in found])
        return self._inputs.of([pick for pick, _ in found]), shares, scores


class Inputs:
    """A clause as network inputs: a bit for each literal, a count for each predicate, and five measures.

    Those are the length, the variables, the shared variables, their mean use and their longest chain.
    A variable is a column of one row, and a join makes one variable of the columns that it equates.
    """

    def __init__(self, bottom: Bottom) -> None:
        self._bottom = bottom
        predicates: dict[Hashable, int] = {}
        numbers: dict[tuple[int, str], int] = {}
        self._predicates = np.zeros(len(bottom), np.intp)
        self._variables: list[list[int]] = []
        self._chains: list[int] = []
        for node, literal in enumerate(bottom.literals):
            condition = literal.condition
            self._variables.append([numbers.setdefault(each, len(numbers)) for each in self._used(node)])
            predicate: Hashable
            if isinstance(condition, Exists):
                predicate = condition.join, condition.negated
                own = ((node, column.name) for column, _ in condition.join.on)
                for column, number in zip(own, self._variables[-1], strict=True):
                    numbers[column] = number
            else:
                table = literal.path[-1].table if literal.path else None
                predicate = table, condition.column, condition.op
            self._predicates[node] = predicates.setdefault(predicate, len(predicates))
            self._chains.append(len(literal.path) + 1)
        self._width = len(bottom) + len(predicates) + 5

    def of(self, picks: Sequence[Pick]) -> Floats:
        inputs = np.zeros((len(picks), self._width))
        rows = np.repeat(np.arange(len(picks)), np.fromiter(map(len, picks), np.intp))
        nodes = np.fromiter(chain.from_iterable(picks), np.intp)
        inputs[rows, nodes] = 1
        np.add.at(inputs, (rows, len(self._bottom) + self._predicates[nodes]), 1)
        inputs[:, -5:] = np.reshape(list(map(self._measures, picks)), (-1, 5)) / Seeded.longest
        return inputs

    def _measures(self, pick: Pick) -> tuple[float, ...]:
        uses = [variable for node in pick for variable in self._variables[node]]
        distinct = set(uses)
        shared = sum(uses.count(each) > 1 for each in distinct) if len(distinct) < len(uses) else 0
        longest = max((self._chains[node] for node in pick), default=0)
        return len(pick), len(distinct), shared, len(uses) / max(len(distinct), 1), longest

    def _used(self, node: int) -> Iterator[tuple[int, str]]:
        """The columns that a literal reads, each with the node of its row."""
        condition, parents = self._bottom.literals[node].condition, self._bottom.parents
        if isinstance(condition, Exists):
            refs = [ref for _, ref in condition.join.on]
        else:
            reads = (part for part in condition.parts() if isinstance(part, Read))
            refs = [ref for read in reads for ref in (Ref(read.column), read.other) if ref]
        for ref in refs:
            row = parents[node]
            for _ in range(ref.up):
                row = parents[row]
            yield row, ref.column.name
