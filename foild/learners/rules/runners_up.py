"""The conditions that came closest to a place in a rule, from what the sample already holds."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from foild.clauses.tree import splice
from foild.conditions import Clause
from foild.logic.names import TableName
from foild.logic.parts import Branch, Read, walk_parts
from foild.model.rules import Basis, RunnerUp
from foild.scoring.rule_scorer import RuleScorer
from foild.scoring.training_set import TrainingSet
from foild.tuning.variants import Diagnostics

_Subject: TypeAlias = tuple[TableName, str]  # a column, or with no name, whether a table has rows


def runners_up(training: TrainingSet, body: Clause, positive_class: int) -> tuple[RunnerUp, ...]:
    """The rivals of each of a rule's conditions, in the training set where the rule was found."""
    problem = training.problem
    basis = Basis.EXACT if training.is_exact else Basis.SAMPLE
    basis = basis if training.is_drawn_from_all else Basis.REMAINDER
    scorer, considered = training.sample_scorer(positive_class), problem.backend.work.candidates
    found = []
    for index in range(len(body)):
        for conditions in _stand_ins(scorer, problem.space.target.table, body, index):
            holds = training.coverage.holds(splice(body, (index,), *conditions))
            counts = np.bincount(training.classes[holds], minlength=len(problem.classes)) / training.rates
            covers = tuple(map(int, np.minimum(counts.round(), problem.totals)))
            found.append(RunnerUp(index, conditions, covers, basis))
    problem.backend.work.candidates = considered  # these were no part of the search
    return tuple(found)


def _stand_ins(scorer: RuleScorer, home: TableName, body: Clause, index: int) -> list[Clause]:
    """The best replacements for one condition, on other columns than it and the rule's others test."""
    rest = splice(body, (index,))
    [own] = scorer.count([body])
    taken = set(_subjects((body[index],), home))
    others = [set(_subjects((condition,), home)) for condition in rest]
    chosen: list[Clause] = []
    for candidate in scorer.additions(rest):
        if candidate.score <= 0 or len(chosen) == Diagnostics.runners_up:
            break
        subjects = set(_subjects(candidate.conditions, home))
        if subjects & taken or subjects in others:
            continue
        if candidate.evidence < Diagnostics.rival_evidence * scorer.evidence(body, rest):
            continue
        [both] = scorer.count([body + candidate.conditions])
        if both.total and both.positives >= Diagnostics.rival_positives * own.positives:
            chosen.append(candidate.conditions)
            taken |= subjects
    return chosen


def _subjects(clause: Clause, home: TableName) -> Iterator[_Subject]:
    for condition in clause:
        parts = list(walk_parts(condition.parts(), (home,)))
        columns = [(tables[-1], part.column.name) for part, tables in parts if isinstance(part, Read)]
        yield from columns
        for part, _ in parts:
            if isinstance(part, Branch) and not part.inside and not (part.function and columns):
                yield part.join.table, ""
