"""Queries that apply rules to the examples: their predictions, matches and features."""

from collections.abc import Mapping, Sequence

from foild.conditions import Aggregate, Clause
from foild.conditions.aggregate.measure import Measure
from foild.db.dialects.base import Dialect
from foild.logic.target import Target
from foild.logic.terms import Op, Value
from foild.query.coverage import EXAMPLE, Coverage
from foild.query.examples import Examples
from foild.query.reasons import no_reason
from foild.query.recursion import fixpoint
from foild.query.shared_paths import SharedCoverage
from foild.syntax import expressions
from foild.syntax.select import Query, subquery


def predictions(
    dialect: Dialect,
    examples: Examples,
    bodies: Sequence[Clause],
    outcomes: Sequence[tuple[Value, float]],
    reasons: Sequence[str] | None = None,
) -> Query:
    """Each example's key, prediction and probability: the outcome of its first true body, else the last."""
    prefix, substitutes = fixpoint(dialect, examples.target, bodies)
    coverage = Coverage(dialect, examples, substitutes)
    key = examples.target.key
    rule = "foild_rule"
    while any(column.name.casefold() == rule for column in key):
        rule += "_"
    own_key = ", ".join(expressions.raw(dialect, EXAMPLE, column) for column in key)
    matched = coverage.query(f"{own_key},\n  {_first_rule(coverage, bodies)} AS {rule}")

    def by_rule(values: Sequence[str]) -> str:
        whens = "".join(f" WHEN {number} THEN {value}" for number, value in enumerate(values[:-1], 1))
        return f"CASE {rule}{whens} ELSE {values[-1]} END" if whens else values[-1]

    prediction = by_rule([dialect.literal(value) for value, _ in outcomes])
    if isinstance(outcomes[0][0], float):
        prediction = f"CAST({prediction} AS {dialect.double})"
    probability = by_rule([f"{probability:.9f}".rstrip("0").rstrip(".") for _, probability in outcomes])
    texts = [*map(dialect.string, reasons or ()), no_reason(dialect)]
    reason = "" if reasons is None else f",\n  {by_rule(texts)} AS reason"
    return Query(
        f"{prefix.sql}SELECT {', '.join(expressions.raw(dialect, 'matched', column) for column in key)},\n"
        f"  {prediction} AS prediction,\n"
        f"  CAST({probability} AS {dialect.double}) AS probability{reason}\n"
        f"FROM {subquery(matched.sql)} AS matched",
        prefix.joins + matched.joins,
    )


def first_rules(dialect: Dialect, examples: Examples, bodies: Sequence[Clause]) -> Query:
    """Each example's key, as `expressions.label` gives it, and the number of its first true body, or 0."""
    prefix, substitutes = fixpoint(dialect, examples.target, bodies)
    coverage = Coverage(dialect, examples, substitutes)
    query = coverage.query(f"{examples.key_labels(dialect, EXAMPLE)}, {_first_rule(coverage, bodies)}")
    return Query(prefix.sql + query.sql, prefix.joins + query.joins)


def _first_rule(coverage: Coverage, bodies: Sequence[Clause]) -> str:
    cases = "".join(f"\n    WHEN {coverage.holds(body)} THEN {i}" for i, body in enumerate(bodies, 1))
    return f"CASE{cases}\n    ELSE 0 END" if bodies else "0"


def verdicts(dialect: Dialect, examples: Examples, bodies: Sequence[Clause]) -> Query:
    """A row for each example: 1, then whether each body holds."""
    prefix, substitutes = fixpoint(dialect, examples.target, bodies)
    coverage = Coverage(dialect, examples, substitutes)
    query = coverage.query(", ".join(["1", *(f"({coverage.holds(body)}) IS TRUE" for body in bodies)]))
    return Query(prefix.sql + query.sql, prefix.joins + query.joins)


def matching_keys(dialect: Dialect, target: Target, bodies: Sequence[Clause], index: int) -> str:
    """A SELECT of the keys of the examples that meet one rule. A recursive rule needs all `bodies`."""
    prefix, substitutes = fixpoint(dialect, target, bodies)
    coverage = Coverage(dialect, Examples(target), substitutes)
    coverage.select.filters.append(coverage.holds(bodies[index]))
    key = ", ".join(expressions.raw(dialect, EXAMPLE, column) for column in target.key)
    return prefix.sql + coverage.query(key).sql


def uncovered(dialect: Dialect, examples: Examples, bodies: Sequence[Clause]) -> Query:
    """The keys of the examples that meet none of the rules."""
    prefix, substitutes = fixpoint(dialect, examples.target, bodies)
    coverage = Coverage(dialect, examples, substitutes)
    coverage.select.filters += [dialect.not_true(coverage.holds(body)) for body in bodies]
    query = coverage.query(", ".join(expressions.raw(dialect, EXAMPLE, each) for each in examples.target.key))
    return Query(prefix.sql + query.sql, prefix.joins + query.joins)


def features(dialect: Dialect, examples: Examples, columns: Mapping[str, Clause | Measure]) -> Query:
    """The examples' keys with these columns: a rule as 1 or 0, and an aggregate as its value."""
    rules = [each for each in columns.values() if isinstance(each, tuple)]
    bodies = [(Aggregate(one, Op.GT, 0),) if isinstance(one, Measure) else one for one in columns.values()]
    prefix, substitutes = fixpoint(dialect, examples.target, rules)
    coverage = SharedCoverage(dialect, examples, bodies, substitutes)
    listed = [expressions.raw(dialect, EXAMPLE, column) for column in examples.target.key]
    for name, each in columns.items():
        if isinstance(each, Measure):
            listed.append(f"CAST({coverage.amount(each)} AS {dialect.double}) AS {dialect.quote(name)}")
        else:
            listed.append(f"CASE WHEN {coverage.holds(each)} THEN 1 ELSE 0 END AS {dialect.quote(name)}")
    query = coverage.query(",\n  ".join(listed))
    return Query(prefix.sql + query.sql, prefix.joins + query.joins)
