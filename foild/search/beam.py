"""Beam search: grow the best few clauses side by side, so that a step that gains nothing can survive."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

from foild.clauses.tree import size
from foild.conditions import Clause
from foild.scoring.rule_scorer import RuleScorer
from foild.search.greedy import GreedySearch
from foild.search.moves import Moves
from foild.tuning.learners import Rules


@dataclass(frozen=True)
class _Entry:
    clause: Clause
    score: float  # the sum over its steps
    paid: Clause  # the clause as it stood after the last step that paid
    unpaid: int  # the steps since then
    likeness: Hashable  # entries that share it are nearly always one clause in two spellings


class BeamSearch(GreedySearch):
    def __init__(self, scorer: RuleScorer, penalty: float, width: int) -> None:
        super().__init__(scorer, penalty)
        self._moves = Moves(scorer, spare=width)
        self._width = width

    def best_clause(self, accept: Callable[[Clause], bool]) -> Clause:
        """The best acceptable clause that the beam leads to, pruned and tuned; empty if there is none."""
        ends = sorted(self._ends(), key=self._score, reverse=True)[: self._width]
        finished = [self._widen(self._complete(end), accept) or self.tidied(end, accept) for end in ends]
        return max(finished, key=self._score, default=())

    def _ends(self) -> Iterator[Clause]:
        """The clauses in the beam whose last step paid, and whose next cannot."""
        beam = [_Entry((), 0.0, (), 0, ())]
        seen: set[Clause] = set()
        while beam:
            following: list[_Entry] = []
            for entry in beam:
                steps = list(self._steps(entry))
                if entry.clause and not entry.unpaid and all(step.unpaid for step in steps):
                    yield entry.clause
                following += [step for step in steps if step.unpaid <= Rules.most_unpaid]
            distinct: dict[Hashable, _Entry] = {}
            for entry in sorted(following, key=lambda entry: -round(entry.score, 6)):
                if entry.clause not in seen:
                    distinct.setdefault(entry.likeness, entry)
            beam = list(distinct.values())[: self._width]
            seen |= {entry.clause for entry in beam}

    def _steps(self, entry: _Entry) -> Iterator[_Entry]:
        [now] = self._scorer.count([entry.clause])
        if not now.negatives or size(entry.clause) >= Rules.most_literals:
            return
        for move in self._moves.from_clause(entry.clause):
            clause, score = move.clause, entry.score + move.score
            [after] = self._scorer.count([clause])
            likeness = clause if after == now else after
            if after != now and self._earns_its_place(clause, entry.paid):
                yield _Entry(clause, score, clause, 0, likeness)
            elif after.positives:
                yield _Entry(clause, score, entry.paid, entry.unpaid + 1, likeness)
