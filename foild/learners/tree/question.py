"""The search for one node's question. TILDE's refinements are new conditions, and more of a join in scope."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from foild.candidates.matrix import CoverageMatrix, TestGroup
from foild.clauses.tree import splice
from foild.conditions import Aggregate, Exists
from foild.conditions.base import Clause, Condition, description_length, simplify
from foild.learners.tree.constants import value_set, with_best_thresholds
from foild.learners.tree.intervals import Intervals
from foild.learners.tree.judging import Judge, Option, extended, keeps
from foild.logic.arrays import Floats
from foild.scoring.criteria import by_gain_ratio
from foild.search.moves import can_revise
from foild.search.worth import simpler_forms

_LEADERS = 2  # of each block by gain, and as many by gain ratio
_SETS_TRIED, _SETS_AMONG = 2, 20  # so many columns of codes, among so many leaders
_CONTENDING_SHARE = 1 / 3  # of the best gain
_DEEPENED = 3
_MOST_STEPS = 5
_MOST_REFUSED = 200  # candidates of one block that the bias turns down
_STEP_SHARE = 0.02  # a step must raise the gain by this share, or the search would wander among equals


@dataclass(frozen=True)
class _Source:
    """Candidates that are each asked together with `context`."""

    matrix: CoverageMatrix
    context: Clause = ()
    base: Exists | None = None


class NodeSearch:
    def __init__(self, judge: Judge, intervals: Intervals, query: Clause) -> None:
        """`query` is what the examples at this node answered yes to. Only its joins are in scope."""
        self._judge = judge
        self._intervals = intervals
        self._query = query
        training = judge.splits.training
        self._coverage, self._problem = training.coverage, training.problem

    def ranked(self) -> list[Option]:
        """The leading questions that gain more than they cost, the best first."""
        if not self._judge.can_split:
            return []
        task = self._problem.task
        beam = task.search_name == "beam"
        found: list[Option] = []
        gains: list[Floats] = []
        for source in self._openings():
            leaders, by_column = self._leaders(source, task.beam_width if beam else _LEADERS, by_ratio=True)
            found += leaders
            gains.append(by_column[by_column > 0])
        found = self._beam(_distinct(found), task.beam_width) if beam else self._greedy(_distinct(found))
        options = _distinct([self._plain(option) for option in found if option.net_gain > 0])
        paying = np.concatenate(gains)
        order = by_gain_ratio(
            np.array([option.net_gain for option in options]),
            np.array([option.split_information for option in options]),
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
        return isinstance(condition, Aggregate)

    def _greedy(self, openings: list[Option]) -> list[Option]:
        """Only the default lookahead deepens the leaders. Any other says just how far one node may go."""
        least = max(openings[0].net_gain * _CONTENDING_SHARE, 0) if openings else 0
        tuned = _distinct([self._tuned(each) for each in openings if each.net_gain >= least or not least])
        deepened = _DEEPENED if self._problem.task.lookahead == "features" else 0
        return [*map(self._deepened, tuned[:deepened]), *tuned[deepened:]]

    def _deepened(self, option: Option) -> Option:
        """Take the best next step while it gains clearly."""
        start = option
        for _ in range(_MOST_STEPS if option.net_gain > 0 else 0):
            steps = self._steps(option, 1)
            if not steps or not self._is_better(step := self._tuned(steps[0]), option):
                break
            option = step
        return option if option is start else self._trimmed(option)

    def _beam(self, openings: list[Option], width: int) -> list[Option]:
        """Keep the best few of each length, and as many that end in a join which gains nothing yet."""
        found = [self._tuned(option) for option in openings[:width]]
        joined = self._with_bare_joins([((), None), *(((base,), base) for base in self._in_scope())])
        beam, seen = found + joined[:width], set()
        for _ in range(_MOST_STEPS):
            seen |= {simplify(option.clause) for option in beam}
            steps = _distinct([step for option in beam for step in self._steps(option, width)])
            steps = [step for step in steps if simplify(step.clause) not in seen][:width]
            steps = [self._tuned(step) for step in steps]
            better = [step for step in steps if all(self._is_better(step, earlier) for earlier in found)]
            joined = self._with_bare_joins(
                [(each.clause, each.base) for each in (*joined[:width], *beam[:1])]
            )
            if not better and not joined:
                break
            found += map(self._trimmed, better)
            beam = steps + joined[:width]
        return found

    def _with_bare_joins(self, starts: Sequence[tuple[Clause, Exists | None]]) -> list[Option]:
        """Each with one join more behind those it has: the ways on, where the lookahead stops short."""
        found = []
        for clause, base in starts:
            longer = [each for each in self._coverage.bare_joins(clause) if self._is_allowed(each, base)]
            found += self._judge.options([each for each in longer if len(each) == max(len(clause), 1)], base)
        return sorted(found, key=lambda option: option.cost)

    def _steps(self, option: Option, count: int) -> list[Option]:
        """The best questions one step on: a literal more in a join, another measure, or a condition more."""
        clause, base = option.clause, option.base
        sources = [
            _Source(self._coverage.refinements(condition), splice(clause, (index,)), base)
            for index, condition in enumerate(clause)
            if isinstance(condition, Exists | Aggregate) and self._can_refine(condition)
        ]
        sources += [_Source(matrix, clause, base) for matrix in self._coverage.first_matrices()]
        return _distinct([step for source in sources for step in self._leaders(source, count)[0]])

    def _leaders(self, source: _Source, count: int, by_ratio: bool = False) -> tuple[list[Option], Floats]:
        """The best few candidates; and as in C4.5, the gain of each column's best test."""
        matrix, judge = source.matrix, self._judge
        self._problem.backend.checkpoint()
        if not matrix.groups:
            return [], np.zeros(0)
        table = judge.splits.of_block(matrix, source.context)
        self._problem.backend.work.candidates += table.shape[1]
        costs = self._coverage.costs
        paid = description_length(source.context, costs) - description_length(
            (source.base,) if source.base else (), costs
        )
        nets = judge.net_gains(table, np.maximum(matrix.bits + paid, 0))
        best = np.maximum.reduceat(nets, matrix.starts[:-1])
        winners = np.flatnonzero(nets == np.repeat(best, np.diff(matrix.starts)))
        winners = winners[np.searchsorted(winners, matrix.starts[:-1])]
        rankings = [np.argsort(-best, kind="stable")[:_MOST_REFUSED].tolist()]
        if by_ratio and (best > 0).any():
            information = judge.splits.criterion.split_information(table[:, winners])
            rankings.append(by_gain_ratio(best, information, best[best > 0].mean())[:_MOST_REFUSED])
        clauses: list[Clause] = []
        for ranking in rankings:
            taken: dict[object, Clause] = {}
            for group in ranking:
                # The same counts nearly always mean the same test by another path.
                key = table[:, winners[group]].tobytes() if best[group] > 0 else group
                if key in taken:
                    continue
                index = winners[group] - matrix.starts[group]
                clause = source.context + matrix.groups[group].conditions(index)
                if self._is_allowed(clause, source.base):
                    taken[key] = clause
                if len(taken) == count:
                    break
            clauses += taken.values()
        of_values = [group for group in rankings[0][:_SETS_AMONG] if _has_sets(matrix, group)]
        for group in of_values[:_SETS_TRIED]:
            found = value_set(judge, matrix, group, source.context)
            if found and self._is_allowed(source.context + found, source.base):
                clauses.append(source.context + found)
        return judge.options(list(dict.fromkeys(clauses)), source.base), best

    def _is_allowed(self, clause: Clause, base: Exists | None) -> bool:
        return self._problem.space.allows(extended(self._query, clause, base))

    def _tuned(self, option: Option) -> Option:
        return with_best_thresholds(self._judge, self._intervals, option)

    def _plain(self, option: Option) -> Option:
        """Simplified. A lone "has no" is turned round, which brings its rows into scope on the yes side."""
        if option.base in option.clause:  # its refinement was trimmed away, and only a new condition is left
            option = replace(
                option, clause=tuple(each for each in option.clause if each != option.base), base=None
            )
        clause = simplify(option.clause)
        if len(clause) == 1 and isinstance(clause[0], Exists):
            clause = (replace(clause[0], negated=False),)
        if clause == option.clause or not self._is_allowed(clause, option.base):
            return option
        return replace(option, clause=clause) if self._judge.fits(clause) else option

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
        """Whatever the discount on a node, each further step in it pays its full cost."""
        further = max(option.cost - than.cost, 0) * (1 - self._judge.penalty)
        margin = max(option.rate * (1 + further), _STEP_SHARE * than.net_gain)
        return option.net_gain > 0 and option.net_gain >= max(than.net_gain, 0) + margin


def _has_sets(matrix: CoverageMatrix, number: int) -> bool:
    group = matrix.groups[number]
    return isinstance(group, TestGroup) and group.values > 3 and not group.place.negated


def _distinct(options: Sequence[Option]) -> list[Option]:
    """The best first. Of those that split alike and gain, the cheapest."""
    kept: dict[object, Option] = {}
    for option in sorted(options, key=lambda option: -option.net_gain):
        alike = (round(option.evidence, 6), round(option.split_information, 9))
        kept.setdefault(alike if option.net_gain > 0 else option.clause, option)
    return list(kept.values())
