"""The best constant or threshold for each variable of a tuple set, found in the database with no join."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal

from foild.clauses.literals import Tested
from foild.conditions import AgeTest, Test
from foild.db.dialects.base import Dialect
from foild.logic.foil_measures import Effect
from foild.logic.names import MOMENTS, ORDERED, YEARS_1_TO_9999, DataType
from foild.logic.terms import SECONDS_PER_DAY, Op
from foild.query.batching import in_batches
from foild.query.tuples.counts import count_together
from foild.query.tuples.sets import TUPLE, Tuples, TupleStore
from foild.schema.roles import Role
from foild.syntax.expressions import DOUBLE

_VARIABLES_PER_STATEMENT = 50
_COMMON_ELEMENTS = 16
_WRITABLE_SECONDS = YEARS_1_TO_9999[0], YEARS_1_TO_9999[1] + 1 - SECONDS_PER_DAY  # a cut is a midnight
_WRITABLE_DAYS = 700_000


@dataclass(frozen=True)
class BestTest:
    literal: Tested
    effect: Effect
    constants: int  # how many it was chosen from


def best_tests(store: TupleStore, tuples: Tuples, features: Mapping[Tested, Role]) -> list[BestTest]:
    """For each subject, the test of greatest gain for each of its two operators."""
    arrays = [subject for subject, role in features.items() if role == Role.ARRAY]
    exact = {DataType.INTEGER, *set(DataType) - ORDERED}  # whose values can be read back from text
    codes = [each for each, role in features.items() if role == Role.CODE and each.test.kind in exact]
    quantities = [subject for subject in features if subject not in (*arrays, *codes)]
    found = [test for subject in arrays for test in _element_tests(store, tuples, subject)]
    for batch in in_batches(codes, _VARIABLES_PER_STATEMENT):
        found += _equalities(store, tuples, batch)
    for batch in in_batches(quantities, _VARIABLES_PER_STATEMENT):
        found += _thresholds(store, tuples, batch)
    return found


def _equalities(store: TupleStore, tuples: Tuples, subjects: Sequence[Tested]) -> Iterator[BestTest]:
    dialect = store.dialect
    values = [
        dialect.as_text(tuples.test(one).category_sql(dialect, TUPLE, store.cutoff)) for one in subjects
    ]
    # The engines sort text differently, but hexadecimal digits alike.
    sql = _best(dialect, tuples, values, "p AS own_p, n AS own_n, value AS next_value", "TRUE", "md5(value)")
    for index, rest, text, _, positives, negatives, constants in store.backend.rows(sql):
        kind = subjects[index].test.kind
        value = text == "1" if kind == DataType.BOOLEAN else int(text) if kind == DataType.INTEGER else text
        literal = subjects[index].against(Op.NE if rest else Op.EQ, value)
        yield BestTest(literal, Effect(positives, negatives, positives), constants)


def _thresholds(store: TupleStore, tuples: Tuples, subjects: Sequence[Tested]) -> Iterator[BestTest]:
    running = "OVER (PARTITION BY variable ORDER BY value)"
    own = f"sum(p) {running} AS own_p, sum(n) {running} AS own_n, lead(value) {running} AS next_value"
    ranges = [_writable(each.test) for each in subjects]
    bounds = (f"WHEN {index} THEN value BETWEEN {low} AND {high}" for index, (low, high) in enumerate(ranges))
    usable = f"next_value IS NOT NULL AND CASE variable {' '.join(bounds)} END"
    values = [tuples.test(each).number_sql(store.dialect, TUPLE, store.cutoff) for each in subjects]
    sql = _best(store.dialect, tuples, values, own, usable, "value")
    for index, rest, low, high, positives, negatives, constants in store.backend.rows(sql):
        kind = subjects[index].test.kind
        unit = SECONDS_PER_DAY if kind in MOMENTS else 1
        cut = _shortest(float(low), min(float(high), ranges[index][1]), unit, kind)
        literal = subjects[index].against(Op.GT if rest else Op.LE, cut)
        yield BestTest(literal, Effect(positives, negatives, positives), constants)


def _best(dialect: Dialect, tuples: Tuples, values: Sequence[str], own: str, usable: str, tie: str) -> str:
    """For each variable, the best split into the `own` side of a value, and into the rest."""
    counted = " UNION ALL ".join(
        f"SELECT {index} AS variable, value, sum(positive) AS p, sum(1 - positive) AS n"
        f" FROM (SELECT {value} AS value, positive FROM {tuples.both} AS {TUPLE}) AS s"
        " WHERE value IS NOT NULL GROUP BY value"
        for index, value in enumerate(values)
    )
    whole = "OVER (PARTITION BY variable)"
    summed = (
        f"SELECT variable, value, {own}, sum(p) {whole} AS all_p, sum(n) {whole} AS all_n,"
        f" count(*) {whole} AS constants FROM ({counted}) AS counted"
    )
    sides = ", ".join(
        dialect.cast(f"CASE WHEN rest = 1 THEN all_{each} - own_{each} ELSE own_{each} END", DOUBLE)
        + f" AS {each}"
        for each in "pn"
    )
    split = (
        f"SELECT variable, rest, value, next_value, {sides}, constants"
        f" FROM ({summed}) AS summed CROSS JOIN (VALUES (0), (1)) AS sides(rest) WHERE {usable}"
    )
    # Rounded, so that the last bit of a logarithm decides no tie.
    gain = f"round(p * ln(p / (p + n) * {tuples.sizes.total} / {tuples.sizes.positives}) * 1000000)"
    place = f"row_number() OVER (PARTITION BY variable, rest ORDER BY {gain} DESC, {tie}) AS place"
    return (
        "SELECT variable, rest, value, next_value, p, n, constants"
        f" FROM (SELECT split.*, {place} FROM ({split}) AS split WHERE p > 0) AS ranked WHERE place = 1"
    )


def _writable(test: Test) -> tuple[float, float]:
    """The thresholds that can be written as constants: no NaN, infinity or outlandish date."""
    if isinstance(test, AgeTest):
        return 0, _WRITABLE_DAYS
    if test.kind == DataType.TIME:
        return 0, SECONDS_PER_DAY
    return _WRITABLE_SECONDS if test.kind in MOMENTS else (-1e37, 1e37)


def _shortest(low: float, high: float, unit: int, kind: DataType) -> int | float:
    """The number of `unit`s with the fewest digits from `low` up to, but not including, `high`.

    FOIL's literals are <= and >, so `thresholds.simplest`, which may choose < or >=, does not serve.
    """
    cut = low
    if math.isfinite(high):
        start = Decimal(repr(low)) / unit
        coarsest = 0 if unit > 1 else start.adjusted() + 1
        tried = (
            float(start.scaleb(-power).to_integral_value(ROUND_CEILING).scaleb(power) * unit)
            for power in range(coarsest, 0 if unit > 1 else coarsest - 16, -1) or [0]
        )
        cut = next((each for each in tried if each < high), low) + 0.0  # adding zero turns -0 into 0
    return int(cut) if kind == DataType.INTEGER and cut == int(cut) else cut


def _element_tests(store: TupleStore, tuples: Tuples, subject: Tested) -> Iterator[BestTest]:
    array = store.dialect.array_as_text(tuples.test(subject).column.name)
    common = store.backend.rows(
        f"SELECT element FROM (SELECT {store.dialect.unnest}({array}) AS element"
        f" FROM {tuples.both} AS s) AS u WHERE element IS NOT NULL GROUP BY element"
        f" ORDER BY count(*) DESC, md5(element) LIMIT {_COMMON_ELEMENTS}"
    )
    literals = [subject.against(op, element) for (element,) in common for op in (Op.HAS, Op.LACKS)]
    for literal, effect in zip(literals, count_together(store, tuples, literals), strict=True):
        yield BestTest(literal, effect, len(common))
