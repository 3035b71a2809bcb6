"""One code among thousands. Such a value is too rare to be listed, so it is picked by its labels.

Its description length still pays for the choice among all the column's values.
"""

from collections.abc import Iterator

import numpy as np

from foild.columnar.bindings import Bindings
from foild.columnar.binning import packed_verdicts
from foild.columnar.rows import LONGEST_CONSTANT
from foild.conditions import Test
from foild.conditions.base import BinnedTests
from foild.logic.arrays import Floats
from foild.logic.names import Column, DataType
from foild.logic.terms import Op, Path
from foild.sample.draw import Sample
from foild.schema.description_length import NamingCosts
from foild.schema.roles import Role
from foild.schema.space import Space
from foild.tuning.costs import Candidates


def vocabulary_columns(space: Space, path: Path) -> list[Column]:
    """What tells the entries of a vocabulary apart: their name, or the key to one that has no name."""
    if space.bias or all(join.single for join in path) or space.turns_sideways(path, after=1):
        return []
    relation = space.at(path)
    if path[-1].single:
        return [column for column in relation.names if column not in relation.features]
    parents = (join for join in space.extensions(path) if join.single and len(join.on) == 1)
    keys = [join.on[0][1].column for join in parents if not space.relations[join.table].names]
    own = set(space.root.domains.values())
    keys = [key for key in keys if key in relation.domains and relation.domains[key] not in own]
    return [key for key in dict.fromkeys(keys) if key.kind in (DataType.INTEGER, DataType.TEXT)]


def surprises(seen: Floats) -> Floats:
    """For counts by value and class, a chi-square: how unlike the others each value is shared out."""
    expected = seen.sum(axis=1, keepdims=True) * seen.sum(axis=0) / np.maximum(seen.sum(axis=(0, 1)), 1)
    return np.asarray((np.square(seen - expected) / (expected + 1)).sum(axis=1).round(6))


def by_chance(values: int) -> float:
    """About the greatest of so many chi-squares."""
    return float(2 * np.log(values + 1))


def rare_tests(sample: Sample, costs: NamingCosts, bindings: Bindings) -> Iterator[BinnedTests]:
    """Equalities with the few values that stand out, in each column that has too many to list."""
    space, path = sample.space, bindings.path
    table, features = space.at(path).table.name, space.at(path).features
    codes = [column for column, role in features.items() if role == Role.CODE and not space.bias]
    for column in (*codes, *vocabulary_columns(space, path)):
        values = bindings.rows.categorical(column)
        levels = len(values.levels)
        if levels <= (Candidates.most_values if column in features else Candidates.least_vocabulary):
            continue
        units, code = bindings.units, values.codes[bindings.row] + 1
        by_class = (
            np.bincount(units.of_example, sample.coarse_labels == label, len(units.bindings))[bindings.unit]
            for label in np.unique(sample.coarse_labels)
        )
        scores = surprises(np.column_stack([np.bincount(code, each, levels + 1)[1:] for each in by_class]))
        found = np.flatnonzero(scores > Candidates.beyond_chance * by_chance(levels)).tolist()
        found = [each for each in found if len(str(values.levels[each])) <= LONGEST_CONSTANT]
        if found := sorted(found, key=lambda each: (-scores[each], values.value(each)))[
            : Candidates.rare_values
        ]:
            costs.levels[table, column] = max(costs.levels.get((table, column), 1), levels)
            tests = [Test(column, Op.EQ, (values.value(each),)) for each in found]
            bins = np.full(levels + 1, len(found), np.int16)
            bins[found] = np.arange(len(found))
            verdicts = packed_verdicts(np.eye(len(found), len(found) + 1, dtype=bool))
            bits = np.array([test.constant_bits(costs, table) for test in tests])
            yield BinnedTests(
                [(test,) for test in tests], bits, verdicts, bins[values.codes], values=len(found)
            )
