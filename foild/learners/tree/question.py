"""The search for one node's question. TILDE's refinements are new conditions, and more of a join in scope."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from foild.candidates.matrix import CoverageMatrix
from foild.clauses.tree import splice
from foild.conditions import Clause, Condition, Exists, Measured, simplify
from foild.learners.tree.node import NodeSplit, NodeSplitter, extended, keeps
from foild.learners.tree.thresholds import ThresholdTuner
from foild.logic.arrays import Floats
from foild.scoring.criterion import by_gain_ratio
from foild.search.generalising import simpler_forms
from foild.search.moves import can_revise
from foild.tuning.learners import Tree


class _Source(NamedTuple):
    """Candidates that are each asked together with `context`."""

    matrix: CoverageMatrix
    context: Clause = ()
    base: Exists | None = None


class NodeSearch:
    def __init__(self, splitter: NodeSplitter, tuner: ThresholdTuner, query: Clause) -> None:
        """`query` is what the examples at this node answered yes to. Only its joins are in scope."""
        self._splitter, self._query = splitter, query
        self._tuned = partial(tuner.tuned, splitter)
        self._coverage, self._problem = splitter.training.coverage, splitter.training.problem

    def ranked(self) -> list[NodeSplit]:
        """The leading questions that gain more than they cost, the best first."""
        if not self._splitter.criterion.can_split:
            return []
        task = self._problem.task
        beam = task.search_name == "beam"
        found: list[NodeSplit] = []
        gains: list[Floats] = []
        for source in self._openings():
            leaders, by_column = self._leaders(source, task.beam_width if beam else Tree.leaders, True)
            found += leaders
            gains.append(by_column[by_column > 0])
        found = self._beam(_distinct(found), task.beam_width) if beam else self._greedy(_distinct(found))
        options = _distinct([self._plain(split) for split in found if split.score > 0])
        paying = np.concatenate(gains)
        order = by_gain_ratio(
            np.array([split.score for split in options]),
            np.array([split.split_information for split in options]),
            float(paying.mean()) if len(paying) else 0.0,
        )
        return [options[index] for index in order]

    def _openings(self) -> Iterator[_Source]:
        yield from map(_Source, self._coverage.first_matrices())
        yield from (_Source(self._coverage.refinements(base), base=base) for base in self._in_scope())

    def _in_scope(self) -> list[Exists]:
        return [each for each in self._query if isinstance(each, Exists) and self._can_refine(each)]

    def _can_refine(self, condition: Condition) -> bool:
        if isinstance(condition, Exists):
            return not condition.negated and can_revise(condition, self._coverage.sees_every_path)
        return isinstance(condition, Measured)

    def _greedy(self, openings: list[NodeSplit]) -> list[NodeSplit]:
        """Tune the contenders. The default lookahead also deepens the leaders; another sets its own depth."""
        least = max(openings[0].score * Tree.contending_share, 0) if openings else 0
        tuned = _distinct([self._tuned(each) for each in openings if each.score >= least or not least])
        deepened = Tree.deepened if self._problem.task.lookahead == "features" else 0
        return [*map(self._deepened, tuned[:deepened]), *tuned[deepened:]]

    def _deepened(self, split: NodeSplit) -> NodeSplit:
        """Take the best next step while it gains clearly."""
        start = split
        for _ in range(Tree.most_steps if split.score > 0 else 0):
            steps = self._steps(split, 1)
            if not steps or not self._is_better(step := self._tuned(steps[0]), split):
                break
            self._coverage.refinement_paid()
            split = step
        return split if split is start else self._trimmed(split)

    def _beam(self, openings: list[NodeSplit], width: int) -> list[NodeSplit]:
        """Keep the best few of each length, and as many that end in a join which gains nothing yet."""
        found = [self._tuned(split) for split in openings[:width]]
        joined = self._with_bare_joins([((), None), *(((base,), base) for base in self._in_scope())])
        beam, seen = found + joined[:width], set()
        for _ in range(Tree.most_steps):
            seen |= {simplify(split.conditions) for split in beam}
            steps = _distinct([step for split in beam for step in self._steps(split, width)])
            steps = [step for step in steps if simplify(step.conditions) not in seen][:width]
            steps = [self._tuned(step) for step in steps]
            better = [step for step in steps if all(self._is_better(step, earlier) for earlier in found)]
            joined = self._with_bare_joins([(one.conditions, one.base) for one in joined[:width] + beam[:1]])
            if not better and not joined:
                break
            found += map(self._trimmed, better)
            beam = steps + joined[:width]
        return found

    def _with_bare_joins(self, starts: Sequence[tuple[Clause, Exists | None]]) -> list[NodeSplit]:
        """Each start with one more join and no test behind it, for a lookahead that stops short."""
        found = []
        for clause, base in starts:
            longer = [each for each in self._coverage.bare_joins(clause) if self._is_allowed(each, base)]
            found += self._splitter.questions([one for one in longer if len(one) == (len(clause) or 1)], base)
        return sorted(found, key=lambda split: split.cost)

    def _steps(self, split: NodeSplit, count: int) -> list[NodeSplit]:
        """The best questions one step on: a literal more in a join, another measure, or a condition more."""
        clause, base = split.conditions, split.base
        sources = [
            _Source(self._coverage.refinements(condition), splice(clause, (index,)), base)
            for index, condition in enumerate(clause)
            if isinstance(condition, Exists | Measured) and self._can_refine(condition)
        ]
        sources += [_Source(matrix, clause, base) for matrix in self._coverage.first_matrices()]
        return _distinct([step for source in sources for step in self._leaders(source, count)[0]])

    def _leaders(self, source: _Source, count: int, by_ratio: bool = False) -> tuple[list[NodeSplit], Floats]:
        """The best few candidates; and as in C4.5, the score of each column's best test."""
        splitter, (matrix, context, base) = self._splitter, source

        def allowed(clause: Clause) -> bool:
            return self._is_allowed(clause, base)

        for ranking in splitter.rank(matrix, context, extra_cost=splitter.extra_cost(context, base)):
            scores, orders = ranking.scores, [splitter.order(ranking, allowed)]
            if by_ratio and (scores > 0).any():
                information = splitter.criterion.split_information(ranking.histogram[:, ranking.winners])
                orders.append(by_gain_ratio(scores, information, scores[scores > 0].mean()))
            leaders = (splitter.leaders(ranking, order, count, allowed) for order in orders)
            found = [each.conditions for some in leaders for each in some]
            found += splitter.value_sets(ranking, orders[0][: Tree.sets_among], Tree.sets_tried)
            clauses = dict.fromkeys(context + each for each in found)
            return splitter.questions(list(filter(allowed, clauses)), base), scores
        return [], np.zeros(0)

    def _is_allowed(self, clause: Clause, base: Exists | None) -> bool:
        return self._problem.space.allows(extended(self._query, clause, base))

    def _plain(self, split: NodeSplit) -> NodeSplit:
        """Simplify a question. A lone "has no" is turned round, to bring its rows into scope under yes."""
        if split.base in split.conditions:  # its refinement was trimmed away, leaving only a new condition
            split = replace(split, conditions=extended(split.conditions, (), split.base), base=None)
        clause = simplify(split.conditions)
        if len(clause) == 1 and isinstance(clause[0], Exists):
            clause = (replace(clause[0], negated=False),)
        if clause == split.conditions or not self._is_allowed(clause, split.base):
            return split
        return replace(split, conditions=clause) if self._coverage.fits(clause) else split

    def _trimmed(self, split: NodeSplit) -> NodeSplit:
        """Drop the literals that later steps have made needless."""
        while True:
            forms = [form for form, _ in simpler_forms(split.conditions) if keeps(form, split.base)]
            allowed = [form for form in forms if self._is_allowed(form, split.base)]
            simpler = _distinct(self._splitter.questions(allowed, split.base))
            if not simpler or simpler[0].score <= 0 or self._is_better(split, simpler[0]):
                return split
            split = simpler[0]

    def _is_better(self, split: NodeSplit, than: NodeSplit) -> bool:
        """Whether a longer question is clearly better. What it adds pays the full penalty, on any data."""
        further = max(split.cost - than.cost, 0) * (1 - self._splitter.penalty)
        gain_per_bit = split.gain / split.evidence if split.evidence else 0.0
        margin = max(gain_per_bit * (1 + further), Tree.step_share * than.score)
        return split.score > 0 and split.score >= max(than.score, 0) + margin


def _distinct(options: Sequence[NodeSplit]) -> list[NodeSplit]:
    """Sort splits by score. Of those that gain and split alike, only the cheapest stays."""
    kept: dict[object, NodeSplit] = {}
    for split in sorted(options, key=lambda split: -split.score):
        alike = (round(split.evidence, 6), round(split.split_information, 9))
        kept.setdefault(alike if split.score > 0 else split.conditions, split)
    return list(kept.values())
