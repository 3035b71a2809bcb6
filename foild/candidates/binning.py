"""The tests that one row can be put to, each row's verdicts packed into words."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foild.columnar.bindings import Bindings
from foild.columnar.bitsets import Words, pack
from foild.columnar.rows import Categorical
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.clause import Clause, Compare, Op, Test, Value
from foild.logic.names import MOMENTS, Column, DataType, TableName
from foild.query.sampling import LONGEST_CONSTANT
from foild.sample.truth import OPERATORS, compared_values
from foild.schema.comparisons import Pairing
from foild.schema.description_length import NamingCosts
from foild.schema.roles import Role

# Dense at the ends: behind a join, an example's extreme row is the one that counts.
_LOWER_QUANTILES = (0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4)
_QUANTILES = np.array([*_LOWER_QUANTILES, 0.5, *(1 - q for q in reversed(_LOWER_QUANTILES))])
_DECILES = np.arange(1, 10) / 10
_MOST_VALUES = 250
_MOST_INEQUALITIES = 8
_FEW_INTEGERS = 30


@dataclass(frozen=True)
class BinnedTests:
    """Tests of one kind on one column. Only a family's best member is ever put forward."""

    tests: Sequence[Clause]
    bits: Floats  # each test's cost, once the column is chosen
    verdicts: Words  # word by level; bit i of a level's words is test i's verdict on that level
    level: Indices  # of each row; or of each binding, if `by_binding`
    by_binding: bool = False
    values: int = 0  # its first so many tests are equalities with single values, commonest first
    exhaustive: bool = False  # those are all the values that were seen


def column_families(
    bindings: Bindings, table: TableName, column: Column, role: Role | None, costs: NamingCosts
) -> list[BinnedTests]:
    """With no role, the column is a key, and can only be tested for NULL."""
    builder, bias = _Builder(table, column, costs), costs.space.bias

    def allows(op: Op) -> bool:
        return not bias or bias.may_test(bias.anywhere(table), column, op)

    if role == Role.QUANTITY:
        age = column.kind in MOMENTS and bindings.units.cutoffs is not None
        values = bindings.ages(column) if age else bindings.rows.numbers(column)
        binned_tests = builder.thresholds(values, age) if allows(Op.GT) else []
        few = 2 < costs.levels.get((table, column), 0) <= _FEW_INTEGERS
        if column.kind == DataType.INTEGER and allows(Op.EQ) and (few or builder.listed or not allows(Op.GT)):
            binned_tests += builder.values(bindings, bindings.rows.categorical(column), with_null=False)
        return binned_tests
    if not allows(Op.EQ):
        return []
    categorical = bindings.rows.categorical(column)
    if role is None:
        return builder.binned([], np.zeros((0, 1), bool), np.minimum(categorical.codes, 0))
    return (
        builder.elements(categorical)
        if role == Role.ARRAY
        else builder.values(bindings, categorical, with_null=True)
    )


def depends_on_path(bindings: Bindings, column: Column, role: Role | None) -> bool:
    """Whether a column's families are this frame's alone, and not the same for all frames over its rows."""
    if role == Role.QUANTITY:
        return column.kind in MOMENTS and bindings.units.cutoffs is not None
    return role == Role.CODE and len(bindings.rows.categorical(column).levels) > _MOST_VALUES


def comparison_family(bindings: Bindings, pairing: Pairing, costs: NamingCosts) -> Iterator[BinnedTests]:
    """Yield the family, unless the two columns always compare alike."""
    left, right = compared_values(bindings, Compare(pairing.column, Op.EQ, pairing.other))
    order = (
        (left < right).view(np.int8) + 2 * (left == right).view(np.int8) + 3 * (left > right).view(np.int8)
    )
    seen = np.bincount(order, minlength=4)[1:] > 0
    verdicts = {op: np.array([False, *OPERATORS[op](np.arange(3), 1)]) for op in pairing.ops}
    ops = [op for op in pairing.ops if verdicts[op][1:][seen].any() and not verdicts[op][1:][seen].all()]
    if ops:
        tests = [(Compare(pairing.column, op, pairing.other),) for op in ops]
        bits = np.array([costs.clause(test, bindings.path) for test in tests]) - costs.choice(bindings.path)
        yield BinnedTests(
            tests, bits, _packed(np.array([verdicts[op] for op in ops])), order, by_binding=True
        )


def quantile_cuts(ordered: Floats, quantiles: Floats) -> Floats:
    """Values to cut above: all but the greatest if there are few, else those at these quantiles."""
    distinct = ordered[np.diff(ordered, append=np.inf) > 0]
    if len(distinct) > len(quantiles) + 1:
        picked = ordered[(quantiles * (len(ordered) - 1)).astype(int)]
        distinct = np.unique(
            [*picked, distinct[0], *distinct[-2:]] if picked[-1] == ordered[-1] else [*picked, ordered[-1]]
        )
    return distinct[:-1][np.abs(distinct[:-1]) < 1e300]


class _Builder:
    def __init__(self, table: TableName, column: Column, costs: NamingCosts) -> None:
        self._table, self._column, self._costs = table, column, costs
        self.listed = costs.space.constants(table, column)

    def thresholds(self, values: Floats, age: bool) -> list[BinnedTests]:
        if self.listed:
            return self._listed_thresholds(values, np.array(self.listed, float), age)
        null = np.isnan(values)
        known = values[~null]
        ordered = np.sort(known)
        self._saw_levels(int(np.count_nonzero(np.diff(ordered))) + 1)
        cuts = quantile_cuts(ordered, _QUANTILES)[:23] if len(known) else ordered
        bins = np.arange(len(cuts) + 1)
        above = [Test(self._column, Op.GT, (cut,), age) for cut in cuts.tolist()]
        below = [Test(self._column, Op.LE, (cut,), age) for cut in cuts.tolist()]
        tests: list[tuple[Test, ...]] = [(test,) for test in (*above, *below)]
        verdicts = [bins > i for i in range(len(cuts))] + [bins <= i for i in range(len(cuts))]
        if len(cuts) > 3:
            marks = np.unique(np.searchsorted(cuts, ordered[(_DECILES * (len(ordered) - 1)).astype(int)]))
            marks = marks[marks < len(cuts)]
            for low, high in [*pairwise(marks), *zip(marks, marks[2:], strict=False)]:
                tests.append((above[low], below[high]))
                verdicts.append((bins > low) & (bins <= high))
        level = np.zeros(len(values), np.int8)
        for cut in cuts:  # several times faster than a binary search among so few
            level += (values > cut).view(np.int8)
        level[null] = -1
        return self.binned(tests, np.array(verdicts, bool).reshape(len(tests), len(bins)), level, age=age)

    def _listed_thresholds(self, values: Floats, cuts: Floats, age: bool) -> list[BinnedTests]:
        """An odd level is a cut itself, and an even one lies between two."""
        self._saw_levels(len(cuts) + 1)
        level = np.searchsorted(cuts, values, "left") + np.searchsorted(cuts, values, "right")
        level[np.isnan(values)] = -1
        levels = np.arange(2 * len(cuts) + 1)
        met = np.isin(levels, level)
        forms = [
            (op, index)
            for op in (Op.GE, Op.LT, Op.GT, Op.LE)
            for index in range(len(cuts))
            if op in (Op.GT, Op.LE) or met[2 * index + 1]
        ]
        tests: list[tuple[Test, ...]] = [
            (Test(self._column, op, (float(cuts[index]),), age),) for op, index in forms
        ]
        verdicts = np.array([OPERATORS[op](levels, 2 * index + 1) for op, index in forms])
        return self.binned(tests, verdicts, level, age=age)

    def values(self, bindings: Bindings, categorical: Categorical, with_null: bool) -> list[BinnedTests]:
        many = len(categorical.levels) > _MOST_VALUES and not self.listed
        codes = categorical.codes[bindings.row] if many else categorical.codes
        counts = np.bincount(codes + 1, minlength=len(categorical.levels) + 1)[1:]
        if self.listed:
            counts[~categorical.among(self.listed)] = 0
        # A value that ties with one left out is left out too, so that the order of rows cannot matter.
        least = max(np.sort(counts)[-_MOST_VALUES - 1] + 1, 3) if many else 1
        usable = [
            (-counts[code], categorical.value(code), code)
            for code in np.flatnonzero(counts >= least).tolist()
            if len(str(categorical.levels[code])) <= LONGEST_CONSTANT
        ]
        self._saw_levels(min(len(categorical.levels), len(self.listed or categorical.levels) + 1))
        chosen = sorted(usable)
        unequal = chosen[:_MOST_INEQUALITIES] if len(categorical.levels) > 2 else []
        tests: list[tuple[Test, ...]] = [(Test(self._column, Op.EQ, (value,)),) for _, value, _ in chosen]
        tests += [(Test(self._column, Op.NE, (value,)),) for _, value, _ in unequal]
        slot = np.full(len(categorical.levels) + 1, len(chosen), np.int16)
        slot[[code for _, _, code in chosen]], slot[-1] = np.arange(len(chosen)), -1
        equal = np.eye(len(chosen), len(chosen) + 1, dtype=bool)
        verdicts = np.concatenate([equal, ~equal[: len(unequal)]])
        exhaustive = len(chosen) == len(categorical.levels)
        return self.binned(
            tests, verdicts, slot[categorical.codes], len(chosen), exhaustive, with_null=with_null
        )

    def elements(self, categorical: Categorical) -> list[BinnedTests]:
        counts: Counter[Value] = Counter()
        for elements, rows in zip(
            categorical.elements, np.bincount(categorical.codes + 1)[1:].tolist(), strict=True
        ):
            counts.update(dict.fromkeys(elements, rows))
        if self.listed:
            counts = Counter({element: counts[element] for element in self.listed if element in counts})
        self._saw_levels(len(counts))
        chosen = sorted(counts, key=lambda element: (-counts[element], element))[: _MOST_VALUES // 2]
        has = np.array([[each in elements for elements in categorical.elements] for each in chosen], bool)
        has = has.reshape(len(chosen), len(categorical.levels))
        tests: list[tuple[Test, ...]] = [
            (Test(self._column, op, (each,)),) for op in (Op.HAS, Op.LACKS) for each in chosen
        ]
        return self.binned(tests, np.concatenate([has, ~has]), categorical.codes)

    def binned(
        self,
        tests: list[tuple[Test, ...]],
        verdicts: Mask,
        level: NDArray[Any],
        values: int = 0,
        exhaustive: bool = False,
        *,
        age: bool = False,
        with_null: bool = True,
    ) -> list[BinnedTests]:
        """`verdicts` is test by level. A last level is added for NULL, which `level` gives as -1."""
        verdicts = np.column_stack([verdicts, np.zeros(len(tests), bool)])
        if with_null and (level < 0).any() and (level >= 0).any():
            is_null = np.arange(verdicts.shape[1]) == verdicts.shape[1] - 1
            tests = [*tests, *((Test(self._column, op, age=age),) for op in (Op.IS_NULL, Op.NOT_NULL))]
            verdicts = np.concatenate([verdicts, [is_null, ~is_null]])
        if not tests:
            return []
        bits = np.array([sum(self._costs.constant(test, self._table) for test in each) for each in tests])
        return [BinnedTests(tests, bits, _packed(verdicts), level, age, values, exhaustive)]

    def _saw_levels(self, count: int) -> None:
        key = self._table, self._column
        self._costs.levels[key] = max(self._costs.levels.get(key, 1), count)


def _packed(verdicts: Mask) -> Words:
    return np.ascontiguousarray(pack(np.ascontiguousarray(verdicts.T)).T)
