"""The search for one node's question. TILDE's refinements are new conditions, and more of a join in scope."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from foild.estimate.intervals import Intervals
from foild.estimate.sample.blocks import Block, TestShelf
from foild.logic.clause import Aggregate, Clause, Condition, Exists
from foild.logic.criteria import by_gain_ratio
from foild.logic.evidence import Floats
from foild.logic.simplify import simplify
from foild.logic.tree import joins, splice
from foild.search.node_constants import value_set, with_best_thresholds
from foild.search.node_judging import Judge, Option, extended, keeps
from foild.search.worth import simpler_forms

_LEADERS = 2  # of each block by gain, and as many by gain ratio
_SETS_TRIED = 2
_DEEPENED = 3
_MOST_STEPS = 5
_MOST_REFUSED = 200  # candidates of one block that the bias turns down
_STEP_SHARE = 0.02  # a step must raise the gain by this share, or the search would wander among equals
_STEP_PRICE = 1.0
_CONJOIN = False
_RATIO = True


@dataclass(frozen=True)
class _Source:
    """Candidates that are each asked together with `context`."""

    block: Block
    context: Clause = ()
    base: Exists | None = None
    first: bool = False  # they go before the context, as they hold the base

    def clause(self, conditions: Clause) -> Clause:
        return conditions + self.context if self.first else self.context + conditions


class NodeSearch:
    def __init__(self, judge: Judge, intervals: Intervals, query: Clause) -> None:
        """`query` is what the examples at this node answered yes to. Only its joins are in scope."""
        self._judge = judge
        self._intervals = intervals
        self._query = query
        pool = judge.splits.pool
        self._summaries, self._problem = pool.summaries, pool.problem
        self._looks_ahead = pool.problem.task.lookahead == "features"

    def ranked(self) -> list[Option]:
        """The leading questions that gain more than they cost, the best first."""
        if not self._judge.can_split:
            return []
        task = self._problem.task
        beam = task.search_name == "beam"
        found: list[Option] = []
        gains: list[Floats] = []
        for source in self._openings():
            leaders, shelf_gains = self._leaders(source, task.beam_width if beam else _LEADERS, by_ratio=True)
            found += leaders
            gains.append(shelf_gains[shelf_gains > 0])
        found = _distinct(found)
        if beam:
            found = self._beam(found, task.beam_width)
        else:
            found = self._greedy(found)
        options = _distinct(found)
        paying = np.concatenate(gains)
        order = by_gain_ratio(
            np.array([option.net_gain for option in options]),
            np.array([option.split_information if _RATIO else 1.0 for option in options]),
            float(paying.mean()) if len(paying) else 0.0,
        )
        return [options[index] for index in order]

    def _openings(self) -> Iterator[_Source]:
        yield from map(_Source, self._summaries.first_blocks())
        for condition in self._query:
            if isinstance(condition, Exists) and self._can_refine(condition):
                yield _Source(self._summaries.next_to(condition), base=condition)

    def _can_refine(self, condition: Condition) -> bool:
        """With full lookahead, what more can be said of a parent is a new condition already."""
        if isinstance(condition, Exists):
            plural = not all(join.single for join in joins((condition,)))
            return not condition.negated and (plural or not self._looks_ahead)
        return isinstance(condition, Aggregate)

    def _greedy(self, openings: list[Option]) -> list[Option]:
        least = openings[0].net_gain / 3 if openings else 0.0
        tuned = [self._tuned(option) for option in openings if option.net_gain >= least or least < 0]
        if not self._looks_ahead:
            return tuned
        found = []
        deepened = 0
        for option in _distinct(tuned):
            if deepened < _DEEPENED and option.net_gain > 0:
                deepened += 1
                option = self._deepened(option)
            found.append(option)
        return found

    def _deepened(self, option: Option) -> Option:
        """Take the best next step while it gains clearly."""
        start = option
        for _ in range(_MOST_STEPS):
            steps = self._steps(option, 1, conjoin=_CONJOIN)
            if not steps or not self._is_better(step := self._tuned(steps[0]), option):
                break
            option = step
        return option if option is start else self._trimmed(option)

    def _beam(self, openings: list[Option], width: int) -> list[Option]:
        """Keep the best few at each length, even if they gain nothing yet."""
        beam = [self._tuned(option) for option in openings[:width]]
        found = list(beam)
        seen = {simplify(option.clause) for option in beam}
        for _ in range(_MOST_STEPS):
            steps = _distinct([step for option in beam for step in self._steps(option, width, conjoin=True)])
            beam = [self._tuned(step) for step in steps if simplify(step.clause) not in seen][:width]
            seen |= {simplify(option.clause) for option in beam}
            best = max(found, key=lambda option: option.net_gain, default=None)
            better = [option for option in beam if best and self._is_better(option, best)]
            if best and best.net_gain > 0 and not better:
                break
            found += map(self._trimmed, better)
        return found

    def _steps(self, option: Option, count: int, conjoin: bool) -> list[Option]:
        """The best questions one step on: a literal more in a join, another measure, or a condition more."""
        clause, base = option.clause, option.base
        sources = [
            _Source(self._summaries.next_to(condition), splice(clause, (index,)), base, first=index == 0)
            for index, condition in enumerate(clause)
            if isinstance(condition, Exists | Aggregate) and self._can_refine(condition)
        ]
        if conjoin:
            sources += [_Source(block, clause, base) for block in self._summaries.first_blocks()]
        return _distinct([step for source in sources for step in self._leaders(source, count)[0]])

    def _leaders(self, source: _Source, count: int, by_ratio: bool = False) -> tuple[list[Option], Floats]:
        """The best few candidates; and as in C4.5, the gain of each column's best test."""
        block, judge = source.block, self._judge
        self._problem.backend.checkpoint()
        if not block.shelves:
            return [], np.zeros(0)
        table = judge.splits.of_block(block, source.context)
        self._problem.backend.work.candidates += table.shape[1]
        costs = self._summaries.costs
        paid = costs.clause(source.context) - costs.clause((source.base,) if source.base else ())
        nets = judge.net_gains(table, np.maximum(block.bits + paid, 0))
        best = np.maximum.reduceat(nets, block.starts[:-1])
        winners = np.flatnonzero(nets == np.repeat(best, np.diff(block.starts)))
        winners = winners[np.searchsorted(winners, block.starts[:-1])]
        rankings = [np.argsort(-best, kind="stable")[:_MOST_REFUSED].tolist()]
        if by_ratio and (best > 0).any():
            information = judge.splits.criterion.split_information(table[:, winners])
            rankings.append(by_gain_ratio(best, information, best[best > 0].mean())[:_MOST_REFUSED])
        clauses: list[Clause] = []
        for ranking in rankings:
            taken: set[bytes] = set()
            for shelf in ranking:
                same = table[:, winners[shelf]].tobytes()  # nearly always the same test by another path
                if same in taken and best[shelf] > 0:
                    continue
                clause = source.clause(block.shelves[shelf].conditions(winners[shelf] - block.starts[shelf]))
                if self._is_allowed(clause, source.base):
                    clauses.append(clause)
                    taken.add(same if best[shelf] > 0 else bytes(len(taken)))
                if len(taken) == count:
                    break
        of_values = [shelf for shelf in rankings[0][:20] if _has_sets(block, shelf)]
        for shelf in of_values[:_SETS_TRIED]:
            found = value_set(judge, block, shelf, source.context)
            if found and self._is_allowed(source.clause(found), source.base):
                clauses.append(source.clause(found))
        return judge.options(list(dict.fromkeys(clauses)), source.base), best

    def _is_allowed(self, clause: Clause, base: Exists | None) -> bool:
        return self._problem.space.allows(extended(self._query, clause, base))

    def _tuned(self, option: Option) -> Option:
        return with_best_thresholds(self._judge, self._intervals, option)

    def _trimmed(self, option: Option) -> Option:
        """A later step can make an earlier one needless."""
        while True:
            forms = [form for form, _ in simpler_forms(option.clause) if keeps(form, option.base)]
            allowed = [form for form in forms if self._is_allowed(form, option.base)]
            simpler = _distinct(self._judge.options(allowed, option.base))
            if not simpler or simpler[0].net_gain <= 0 or self._is_better(option, simpler[0]):
                return option
            option = simpler[0]

    def _is_better(self, option: Option, than: Option) -> bool:
        further = max(option.cost - than.cost, 0) * max(_STEP_PRICE - self._judge.price, 0)
        margin = max(option.rate * (1 + further), _STEP_SHARE * than.net_gain)
        return option.net_gain > 0 and option.net_gain >= than.net_gain + margin


def _has_sets(block: Block, number: int) -> bool:
    shelf = block.shelves[number]
    return isinstance(shelf, TestShelf) and shelf.values > 3 and not shelf.place.negated


def _distinct(options: Sequence[Option]) -> list[Option]:
    """The best first. Of those that split alike and gain, the cheapest."""
    kept: dict[object, Option] = {}
    for option in sorted(options, key=lambda option: -option.net_gain):
        alike = (round(option.evidence, 6), round(option.split_information, 9))
        kept.setdefault(alike if option.net_gain > 0 else option.clause, option)
    return list(kept.values())
