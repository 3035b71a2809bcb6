"""The examples' own columns as discrete variables, to stand beside the learned view."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from foild.candidates.matrix import CoverageMatrix, TestGroup
from foild.columnar import bitsets
from foild.conditions import Clause, Test
from foild.logic.arrays import Floats
from foild.logic.terms import Op
from foild.scoring.criterion import information_gains
from foild.scoring.training_set import TrainingSet
from foild.tuning.variants import Ensembles

Variable: TypeAlias = tuple[Clause, ...]
"""Its value is the first of the clauses that holds, or else none. A rule is a variable of one clause."""

_SPLITTING = (Op.GT, Op.EQ, Op.HAS, Op.IS_NULL)


def column_variables(training: TrainingSet, rules: Sequence[Clause]) -> list[Variable]:
    """The most telling first. A column is split while that saves more bits than the split takes to name."""
    found: dict[Test, tuple[float, Variable]] = {}
    for matrix in training.coverage.first_matrices():
        for number, group in enumerate(matrix.groups):
            if isinstance(group, TestGroup) and not (group.place.base or group.place.onward):
                training.problem.backend.checkpoint()
                saved, variable = _split(training, matrix, number)
                if variable and isinstance(test := variable[0][0], Test):
                    column = test.subject  # one of small integers is offered in two ways
                    found[column] = max(
                        found.get(column, (0, ())), (saved, variable), key=lambda each: each[0]
                    )
    taken = {training.coverage.holds(rule).tobytes() for rule in rules}

    def is_new(variable: Variable) -> bool:
        holds = training.coverage.holds(variable[0])
        return len(variable) > 1 or not {holds.tobytes(), (~holds).tobytes()} & taken

    ranked = (variable for _, variable in sorted(found.values(), key=lambda each: -each[0]))
    return list(filter(is_new, ranked))[: Ensembles.most_columns]


def _split(training: TrainingSet, matrix: CoverageMatrix, number: int) -> tuple[float, Variable]:
    """The bits saved, and the tests. Thresholds nest and values are apart, so the narrowest go first."""
    group, sample = matrix.groups[number], training.coverage.sample
    options = [
        index
        for index, (test, *others) in enumerate(map(group.conditions, range(len(group))))
        if isinstance(test, Test) and test.op in _SPLITTING and not others and sample.space.allows((test,))
    ]
    sets = matrix.sets[:, matrix.starts[number] + np.array(options, np.intp)]
    naming = np.log2(len(options) + 1) + (len(training.problem.classes) - 1) * np.log2(len(sample)) / 2
    cells = [
        bitsets.pack(sample.classes == np.arange(len(training.problem.classes))[:, None])
    ]  # class by word
    chosen: list[int] = []
    saved = 0.0
    while options and len(chosen) < Ensembles.most_tests:
        gains = np.sum([_gains(sets, cell) for cell in cells], axis=0).round(6)
        best = int(gains.argmax())
        if gains[best] <= naming:
            break
        chosen.append(best)
        saved += gains[best] - naming
        cells = [
            part for cell in cells for part in (cell & sets[:, best], cell & ~sets[:, best]) if part.any()
        ]
    chosen.sort(key=lambda index: int(np.bitwise_count(sets[:, index]).sum()))
    return round(saved, 6), tuple(group.conditions(options[index]) for index in chosen)


def _gains(sets: bitsets.Words, cell: bitsets.Words) -> Floats:
    """The bits that each test saves among one cell's examples."""
    whole = np.bitwise_count(cell).sum(axis=1).astype(np.float64)
    inside = np.array([bitsets.count(sets, of_class) for of_class in cell])
    return information_gains(inside, whole)
