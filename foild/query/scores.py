"""A sum of trees as SQL: its predictions, how well they fit the labels, and where they are least sure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain

from foild.clauses.decision import LARGEST_LOG_ODDS, Leaf, Link, Node, Question, TreeSum, leaves
from foild.conditions import Clause
from foild.db.backend import Backend, Row
from foild.db.dialects.base import Dialect
from foild.logic.names import Column
from foild.logic.target import Classes
from foild.query.batching import in_batches
from foild.query.coverage import EXAMPLE, Coverage
from foild.query.examples import Examples
from foild.query.reasons import Reasons
from foild.query.shared_paths import SharedCoverage
from foild.syntax import expressions
from foild.syntax.select import Query, subquery

_TERMS_IN_A_ROW = 20  # parsers limit the depth of an expression
_LEAVES_NESTED = 8  # beyond, the smaller branch is the nested one: SQLite parses only some 15 levels
_SURE_DIGITS = 13  # of a sum of many doubles
_EVERY_DIGIT_UP_TO = 100_000  # examples; beyond, probabilities are rounded to bound the groups
_MOST_COLUMNS = 1_500  # PostgreSQL allows 1,664 in a select list
_MARGIN_STEPS = 10**9  # engines differ in a sum's last digits
_SALT = 5_003


@dataclass(frozen=True)
class Scores:
    """Builds the queries that apply a sum of trees to some examples."""

    dialect: Dialect
    examples: Examples
    model: TreeSum
    classes: Classes

    def outputs(self, carried: Sequence[str], asked: Sequence[Question] = ()) -> Query:
        """Columns c0, c1, ... from `carried` and then `asked`; p0, p1, ... for the outputs; and `class`."""
        coverage = SharedCoverage(self.dialect, self.examples, self.model.clauses())
        carried = [*carried, *(f"CASE WHEN {_is_yes(coverage, each)} THEN 1 ELSE 0 END" for each in asked)]
        places = range(len(self.model.base))
        kept = [f"c{i}" for i in range(len(carried))]
        listed = [f"{sql} AS {name}" for sql, name in zip(carried, kept, strict=True)]
        listed += (f"{self._sum(coverage, place)} AS s{place}" for place in places)
        sums = coverage.query(",\n  ".join(listed))
        sql, names = sums.sql, [f"s{place}" for place in places]
        if self.model.link == Link.LOGISTIC:
            sql = self._over(sql, "sums", [*kept, *(f"exp({_bounded(name)}) AS {name}" for name in names)])
            whole = " + ".join(names if len(names) > 1 else ["1", *names])
            sql = self._over(sql, "odds", [*kept, *names, f"{whole} AS whole"])
            names = [f"{name} / whole" for name in names]
        if self.model.link == Link.LOG:
            names = [f"exp({_bounded(name)})" for name in names]
        columns = [*kept, *(f"{name} AS p{place}" for place, name in enumerate(names))]
        return Query(self._over(sql, "summed", [*columns, f"{self._class(names)} AS class"]), sums.joins)

    def predictions(self, reasons: Reasons | None = None) -> Query:
        """Each example's key, prediction and probability. A number has no probability."""
        dialect, classes, key = self.dialect, self.classes, self.examples.target.key
        asked = reasons.questions() if reasons else []
        scored = self.outputs([expressions.raw(dialect, EXAMPLE, column) for column in key], asked)
        if classes.numeric:
            prediction, probability = self._without_noise(0), f"CAST(NULL AS {dialect.double})"
        else:
            prediction = _by_class(len(classes), lambda index: dialect.literal(classes.value(index)))
            if isinstance(classes.value(0), float):
                prediction = f"CAST({prediction} AS {dialect.double})"
            output = self._without_noise
            probability = output(0) if classes.binary else _by_class(len(classes), output)
        named = ", ".join(f"c{i} AS {dialect.quote(column.name)}" for i, column in enumerate(key))
        answers = {question: f"c{place}" for place, question in enumerate(asked, len(key))}
        reason = f",\n  {reasons.sql(dialect, answers)} AS reason" if reasons else ""
        return Query(
            f"SELECT {named},\n  {prediction} AS prediction,\n  {probability} AS probability{reason}\n"
            f"FROM {subquery(scored.sql)} AS scored",
            scored.joins,
        )

    def _without_noise(self, place: int) -> str:
        """An output, rounded to the decimals of its terms: further ones are floating-point error."""
        total = f"p{place}"
        if self.model.link != Link.IDENTITY:
            return total
        terms = [[leaf.values[place] for leaf, _ in leaves(tree)] for tree in self.model.trees]
        terms += [[base]] if (base := self.model.base[place]) else []
        places = max((-int(Decimal(repr(term)).as_tuple().exponent) for term in chain(*terms)), default=0)
        largest = sum(max(map(abs, each)) for each in terms)
        if len(terms) < 2 or not 0 < places <= 18 or largest * 10**places >= 10**_SURE_DIGITS:
            return total
        return f"CAST(floor({total} * {10**places} + 0.5) AS {self.dialect.double}) / {10**places}"

    def _over(self, sql: str, alias: str, columns: Sequence[str]) -> str:
        listed = ",\n  ".join(columns)
        return f"SELECT {listed}\nFROM {subquery(sql + self.dialect.fence)} AS {alias}"

    def _sum(self, coverage: Coverage, place: int) -> str:
        trees = (self._tree(coverage, tree, place) for tree in self.model.trees)
        terms = [term for term in (self.dialect.literal(self.model.base[place]), *trees) if term != "0"]
        terms = [f"CAST({term} AS {self.dialect.double})" for term in terms or ["0"]]
        while len(terms) > _TERMS_IN_A_ROW:
            terms = ["(" + "\n  + ".join(row) + ")" for row in in_batches(terms, _TERMS_IN_A_ROW)]
        return "\n  + ".join(terms)

    def _tree(self, coverage: Coverage, node: Node, place: int) -> str:
        cases = []
        while not isinstance(node, Leaf) and len({leaf.values[place] for leaf, _ in leaves(node)}) > 1:
            test, nested, node = _is_yes(coverage, node.question), node.yes, node.no
            if _size(nested) > max(_size(node), _LEAVES_NESTED):
                test, nested, node = self.dialect.not_true(test), node, nested
            cases.append(f"WHEN {test} THEN {self._tree(coverage, nested, place)}")
        rest = self.dialect.literal(next(leaves(node))[0].values[place])
        return f"CASE {' '.join(cases)} ELSE {rest} END" if cases else rest

    def _class(self, outputs: Sequence[str]) -> str:
        if self.classes.numeric:
            return "0"
        if self.classes.binary:
            return f"CASE WHEN {outputs[0]} > {self.dialect.literal(self.model.threshold)} THEN 1 ELSE 0 END"
        leads = (
            f"WHEN {' AND '.join(f's{index} >= s{later}' for later in range(index + 1, len(outputs)))}"
            f" THEN {index}"
            for index in range(len(outputs) - 1)
        )
        return f"CASE {' '.join(leads)} ELSE {len(outputs) - 1} END"


def _is_yes(coverage: Coverage, question: Question) -> str:
    """A predicate that is true where the answer is yes, and false or NULL elsewhere."""
    holding = list(map(coverage.holds, question.clauses))
    if question.least == 1:
        return holding[0] if len(holding) == 1 else " OR ".join(f"({sql})" for sql in holding)
    return " + ".join(f"CASE WHEN {sql} THEN 1 ELSE 0 END" for sql in holding) + f" >= {question.least}"


def graded(backend: Backend, scores: Scores, examples: int) -> list[tuple[list[float], int, int, int]]:
    """Each combination of outputs, predicted class and true class, with its number of examples."""
    outputs = len(scores.model.base)
    scale = 10 ** (9 if examples <= _EVERY_DIGIT_UP_TO else 5 if outputs == 1 else 2)
    scored = scores.outputs([scores.examples.class_index(scores.dialect, EXAMPLE, scores.classes)])
    rounded = [f"CAST(floor(p{place} * {scale} + 0.5) AS BIGINT) AS r{place}" for place in range(outputs)]
    names = ", ".join([*(f"r{place}" for place in range(outputs)), "class", "c0"])
    rows = backend.rows(
        f"SELECT {names}, count(*)\nFROM (SELECT {', '.join(rounded)}, class, c0"
        f" FROM {subquery(scored.sql)} AS scored) AS graded\nGROUP BY {names}",
        scored.joins,
    )
    return [([each / scale for each in row[:-3]], row[-3], row[-2], row[-1]) for row in sorted(rows)]


def mean_errors(backend: Backend, scores: Scores) -> tuple[float, float]:
    """The mean absolute error of a number's predictions, and the mean squared one."""
    scored = scores.outputs([expressions.number(scores.dialect, EXAMPLE, scores.examples.label)])
    # PostgreSQL refuses a product that underflows, and its avg() squares each value once more.
    square = "CASE WHEN abs(p0 - c0) > 1e-150 THEN (p0 - c0) * (p0 - c0) ELSE 0 END"
    [(absolute, squared)] = backend.rows(
        f"SELECT avg(abs(p0 - c0)), sum({square}) / count(*)\nFROM {subquery(scored.sql)} AS scored",
        scored.joins,
    )
    return float(absolute), float(squared)


def _size(node: Node) -> int:
    return sum(1 for _ in leaves(node))


def _bounded(name: str) -> str:
    most = f"{LARGEST_LOG_ODDS:g}"
    return f"CASE WHEN {name} > {most} THEN {most} WHEN {name} < -{most} THEN -{most} ELSE {name} END"


def _by_class(classes: int, value: Callable[[int], str]) -> str:
    whens = " ".join(f"WHEN {index} THEN {value(index)}" for index in range(1, classes))
    return f"CASE class {whens} ELSE {value(0)} END"


def holding(backend: Backend, example: Examples, clauses: Sequence[Clause]) -> set[Clause]:
    """Those of the clauses that hold for a single example."""
    found: set[Clause] = set()
    for asked in in_batches(clauses, _MOST_COLUMNS):
        coverage = SharedCoverage(backend.dialect, example, asked)
        query = coverage.query(", ".join(f"({coverage.holds(clause)}) IS TRUE" for clause in asked))
        [row] = backend.rows(query.sql, query.joins)
        found.update(clause for clause, holds in zip(asked, row, strict=True) if holds)
    return found


def keyed_outputs(backend: Backend, scores: Scores) -> list[Row]:
    """Each example's key, as `expressions.label` gives it, then one tuple: its outputs and its class."""
    key = scores.examples.target.key
    query = scores.outputs([expressions.label(backend.dialect, EXAMPLE, column) for column in key])
    return [(*row[: len(key)], row[len(key) :]) for row in backend.rows(query.sql, query.joins)]


def least_sure(query: Query, scores: Scores, count: int) -> Query:
    """The `count` predictions with the narrowest margins. A hash of the key breaks ties."""
    dialect, target = scores.dialect, scores.examples.target
    if scores.classes.binary:
        margin = f"abs(scored.p0 - {dialect.literal(scores.model.threshold)})"
    else:
        places = range(len(scores.classes))
        others = (f"CASE WHEN scored.class = {i} THEN 0 ELSE scored.p{i} END" for i in places)
        margin = f"greatest({', '.join(f'scored.p{i}' for i in places)}) - greatest({', '.join(others)})"
    carried = [Column(f"c{place}", column.kind) for place, column in enumerate(target.key)]
    hashed = expressions.key_hash(dialect, "scored", carried, _SALT)
    key = ", ".join(str(place + 1) for place in range(len(carried)))
    order = f"floor(({margin}) * {_MARGIN_STEPS} + 0.5), {hashed}, {key}"
    return Query(f"{query.sql}\nORDER BY {order}\nLIMIT {count}", query.joins)


def unlabelled(dialect: Dialect, examples: Examples) -> Examples:
    """The examples that lack only a label to be trained on: they have a cut-off, if the task has any."""
    cutoff = examples.target.cutoff
    dated = [f"{expressions.nullable(dialect, '', cutoff)} IS NOT NULL"] if cutoff else []
    return examples.where(f"{dialect.quote(examples.label.name)} IS NULL", *dated)
