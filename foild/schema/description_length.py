"""The bits needed to name a condition: the price that its evidence must pay.

Each choice costs the logarithm of the number of options, so the more that was searched, the more a finding
must show. This corrects for multiple comparisons and favours short rules at once.
"""

import math
from functools import cache

from foild.logic.clause import (
    THRESHOLDS,
    Aggregate,
    Clause,
    Compare,
    Exists,
    Function,
    Measure,
    Op,
    Path,
    Test,
)
from foild.logic.names import Column, TableName
from foild.schema.comparisons import Pairing, is_detour, pairings
from foild.schema.roles import Role
from foild.schema.space import Space

NEGATION_BITS = 1.0
THRESHOLD_BITS = 4.0  # a side, and about eight cuts: neighbouring cuts are nearly the same test
_NULL_BITS = 2.0
_SIDEWAYS_BITS = 1.0
_OTHER_EXAMPLES_BITS = 10.0  # a test on an example's siblings can single out any group that shares a label
_DETOUR_BITS = 2.0
_UNRELATED_BITS = 4.0
_AGGREGATE_BITS = 4.0  # aggregates are harder to read than a row's test, and fit small data too easily
_WINDOW_BITS = 2.0
_FUNCTION_BITS = {Function.COUNT: 1.5, Function.SHARE: 2.5, Function.MEAN: 2.5, Function.SUM: 3.0}
_RARER_FUNCTION_BITS = 3.5


class NamingCosts:
    def __init__(self, space: Space) -> None:
        self.space = space
        self.levels: dict[tuple[TableName, Column], int] = {}  # distinct values, as far as samples have shown
        self.pairings = cache(lambda path: {pair[:2]: pair for pair in pairings(space, path)})
        self.join = cache(self._join)
        self.choice = cache(self._options_at)

    def clause(self, clause: Clause, path: Path = ()) -> float:
        bits = 0.0
        for condition in clause:
            match condition:
                case Test():
                    bits += self.test(condition, path)
                case Compare():
                    bits += self._compare(
                        self.pairings(path).get((condition.column, condition.other)), condition, path
                    )
                case Exists(join, body, negated):
                    bits += (
                        self.join((*path, join)) + NEGATION_BITS * negated + self.clause(body, (*path, join))
                    )
                case Aggregate():
                    bits += self.measure(condition.measure) + THRESHOLD_BITS
        return bits

    def _join(self, path: Path) -> float:
        """The last join of a path."""
        if is_detour(path):
            return self.choice(()) + _DETOUR_BITS
        sideways = len(path) > 1 and self.space.is_sideways(path)
        to_examples = (
            path[-1].table == self.space.target.table and not path[-1].single and not path[-1].clocks
        )
        return self.choice(path[:-1]) + _SIDEWAYS_BITS * sideways + _OTHER_EXAMPLES_BITS * to_examples

    def path(self, path: Path, start: int = 0) -> float:
        return sum(self.join(path[: end + 1]) for end in range(start, len(path)))

    def test(self, test: Test, path: Path) -> float:
        relation = self.space.at(path)
        return self.choice(path) + self.constant(test, relation.table.name)

    def constant(self, test: Test, table: TableName) -> float:
        """The part of a test's cost that is left once its column is chosen."""
        levels = self.levels.get((table, test.column), 1000)
        if test.op in THRESHOLDS:
            return min(THRESHOLD_BITS, 1 + math.log2(max(levels - 1, 1)))
        if test.op in (Op.IS_NULL, Op.NOT_NULL):
            return _NULL_BITS
        size = min(len(test.values), levels)
        unusual = self.space.relations[table].roles.get(test.column) == Role.QUANTITY
        return (
            math.log2(math.comb(levels, size) * size) + (test.op in (Op.NE, Op.LACKS)) * 0.5 + 1.5 * unusual
        )

    def measure(self, measure: Measure) -> float:
        path = measure.path
        bits = _AGGREGATE_BITS + self.path(path) + _FUNCTION_BITS.get(measure.function, _RARER_FUNCTION_BITS)
        for depth, step in enumerate(measure.steps, 1):
            bits += sum(_WINDOW_BITS if test.age else self.test(test, path[:depth]) for test in step.tests)
        if measure.matching:
            return bits + self.test(measure.matching, path)
        return bits + (self.choice(path) if measure.column else 0)

    def _compare(self, pairing: Pairing | None, compare: Compare, path: Path) -> float:
        options = len(self.pairings(path)) + len(self.space.at(path).features)
        akin = pairing is None or pairing.akin
        return math.log2(options + 1) + (1 if compare.op == Op.EQ else 2) + (0 if akin else _UNRELATED_BITS)

    def _options_at(self, path: Path) -> float:
        """Choosing one column or one join of the row at the end of a path. Never free, so less is cheaper."""
        return math.log2(len(self.space.at(path).features) + len(self.space.extensions(path)) + 1)
