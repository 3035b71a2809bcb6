"""Random clauses over a schema, using every construct of the rule language."""

from dataclasses import replace
from fractions import Fraction

from foild.conditions import AgeTest, Aggregate, Compare, DatePartTest, Exists, Gap, Ratio, Succession, Test
from foild.conditions.aggregate.measure import OF_NUMBERS, Measure, Step
from foild.conditions.date_part import DatePart
from foild.logic.names import MOMENTS, NUMBERS, ORDERED, DataType, can_join
from foild.logic.terms import Clock, Function, Join, Op, Ref, Wording
from tests.reference.evaluator import Evaluator
from tests.reference.schemas import stands_for
from tests.reference.values import meaning

_THRESHOLDS = (Op.GT, Op.GE, Op.LT, Op.LE)
_EQUALITIES = (Op.EQ, Op.NE)
_PARTS = {"weekday": (3, 4, 5, 7), "month": (2, 3, 4, 12), "hour": (0, 2, 12, 23)}  # those of the values
_AGES = (-1, 0, 0.5, 1, 1, 6.5, 7, 30, 31, 37.0, 1e-3, 20_000)


def random_clause(rng, schema, target=None):
    """A clause about the examples of `target`, by default the schema's. It is never recursive."""
    return Generator(rng, schema, Evaluator(schema, target)).clause()


def random_model(rng, schema, target=None, rules=4, recursive=False):
    """A decision list with its true counts. Clauses that split the examples are favoured.

    If `recursive`, which needs a relation with no cut-off, most of the lists call the relation itself.
    """
    evaluator = Evaluator(schema, target)
    generator = Generator(rng, schema, evaluator, aggregates=not recursive)

    def coverage(clause):
        return sum(evaluator.holds(clause, example) for example in evaluator.examples)

    def telling():
        for _ in range(rng.choice((1, 8, 8, 8))):
            clause = generator.clause()
            if 0 < coverage(clause) < len(evaluator.examples):
                break
        return clause

    bodies = sorted((telling() for _ in range(rules)), key=coverage)  # so that few are shadowed
    if recursive:
        bodies = [*bodies[:2], *filter(None, (generator.recursion() for _ in bodies[2:]))]
    classes = evaluator.classes(binary=rng.random() < 0.6)
    describes = [1 if classes.binary else rng.randrange(len(classes)) for _ in bodies]
    return evaluator.model(bodies, classes, describes)


class Generator:
    """`rows` are the tables of the enclosing rows, outermost first."""

    def __init__(self, rng, schema, evaluator, aggregates=True):
        self.aggregates = aggregates
        self.rng, self.schema, self.evaluator, self.target = rng, schema, evaluator, evaluator.target
        self.home = schema.tables[self.target.table]

    def clause(self):
        return self.body([self.home], self.rng.choice((1, 1, 1, 2)))

    def recursion(self):
        """A join, and behind it a call that passes some of the relation's arguments."""
        if not (join := self.join([self.home], 1)):
            return None
        rows = [self.home, self.schema.tables[join.table]]
        passed = self.rng.sample(self.target.key, self.rng.randint(1, len(self.target.key)))
        on = []
        for argument in passed:
            refs = [
                Ref(column, up)
                for up in (0, 0, 0, 1)
                for column in self.columns(rows, up)
                if stands_for(rows[-1 - up].types[column], self.home.types[argument])
            ]
            on.append((argument, self.rng.choice(refs)))
        return (Exists(join, (Exists(Join(self.home.name, tuple(on))),)),)

    def body(self, rows, size):
        makers = [self.test, self.test, self.compare, *[self.exists] * (5 - len(rows))]
        makers += [self.exists, *[self.aggregate] * 5 * self.aggregates] if len(rows) == 1 else []
        return tuple(filter(None, (self.rng.choice(makers)(rows) for _ in range(size))))

    def columns(self, rows, up=0):
        if not self.target.label and len(rows) - up == 1:
            return list(self.target.key)
        return list(rows[-1 - up].types)

    def date_part(self, column):
        rng = self.rng
        part = rng.choice([part for part in _PARTS if part != "hour" or column.kind != DataType.DATE])
        op = rng.choice((*_EQUALITIES * 3, *_THRESHOLDS * (part == "hour"), Op.IS_NULL, Op.NOT_NULL))
        count = rng.choice((1, 2)) if op in _EQUALITIES else int(op in _THRESHOLDS)
        hidden = bool(self.target.cutoff) and rng.random() < 0.5
        return DatePartTest(column, op, tuple(rng.sample(_PARTS[part], count)), DatePart(part), hidden)

    def test(self, rows):
        rng = self.rng
        column = rng.choice(self.columns(rows))
        if column.kind in MOMENTS and rng.random() < 0.2:
            return self.date_part(column)
        age = column.kind in MOMENTS and bool(self.target.cutoff) and rng.random() < 0.6
        if column.kind == DataType.OPAQUE or rng.random() < 0.12:
            return (AgeTest if age else Test)(column, rng.choice((Op.IS_NULL, Op.NOT_NULL)))
        if age:
            return AgeTest(column, rng.choice(_THRESHOLDS), (rng.choice(_AGES),))
        known = list(map(meaning, rows[-1].types[column].values))
        if column.kind == DataType.ARRAY:
            elements = [each for array in known for each in array if each is not None]
            return Test(column, rng.choice((Op.HAS, Op.LACKS)), (rng.choice(elements),))
        known = [_constant(each, column.kind) for each in known if not isinstance(each, float)]
        if column.kind in ORDERED and rng.random() < 0.7:
            between = [0.15, 1.5, -2.75, 2 / 3, 1e-5, 1e19] if column.kind in NUMBERS else [known[1] + 0.5]
            return Test(column, rng.choice(_THRESHOLDS), (rng.choice(known * 2 + between),))
        return Test(column, rng.choice(_EQUALITIES), tuple(rng.sample(known, rng.choice((1, 1, 2)))))

    def pair(self, columns, rows):
        """One of `columns` and a column of `rows` that it can be compared with; mostly of another row."""
        pairs = [
            (column, Ref(other, up))
            for column in columns
            for up in range(len(rows))
            for other in self.columns(rows, up)
            if can_join(column.kind, other.kind) or column.kind == other.kind == DataType.INTERVAL
        ]
        return self.rng.choice(
            [pair for pair in pairs if pair[0] != pair[1].column or pair[1].up] or pairs or [None]
        )

    def compare(self, rows):
        if pair := self.pair(self.columns(rows), rows):
            ordered = {pair[0].kind, pair[1].column.kind} <= ORDERED
            return Compare(pair[0], self.rng.choice(_EQUALITIES + _THRESHOLDS * ordered), pair[1])
        return None

    def exists(self, rows):
        if join := self.join(rows, len(rows)):
            body = self.body([*rows, self.schema.tables[join.table]], self.rng.choice((0, 1, 1, 1, 2)))
            return Exists(join, body, self.rng.random() < 0.35)
        return None

    def join(self, rows, reach):
        """Along a link or on any columns that fit, from the last `reach` rows."""
        rng = self.rng
        tables = [
            table for table in self.schema.tables.values() if self.target.label or table is not self.home
        ]
        linked = [
            (
                self.schema.tables[far.table],
                [(own, Ref(known, up)) for own, known in zip(far.columns, near.columns, strict=True)],
            )
            for up in (0, 0, *range(reach))
            for link in self.schema.links
            for near, far in ((link.child, link.parent), (link.parent, link.child), (link.child, link.child))
            if near.table == rows[-1 - up].name
            and set(near.columns) <= set(self.columns(rows, up))
            and any(table.name == far.table for table in tables)
        ]
        table, on = rng.choice(linked) if linked and rng.random() < 0.85 else (rng.choice(tables), [])
        for _ in range(8 if not on else rng.random() < 0.15):
            pair = self.pair(list(table.types), rows)
            if pair and pair[1].up < reach:
                on.append(pair)
                break
        if not on:
            return None
        single = bool(table.key) and set(table.key) <= {column for column, _ in on}
        clocks = tuple(self.clocks(table, 3)) if self.target.cutoff and rng.random() < 0.85 else ()
        return Join(
            table.name, tuple(on), single, clocks[:3], rng.choice(list(Wording)), rng.choice(("", "owner"))
        )

    def clocks(self, table, hops):
        if table.event_time:
            yield Clock(table.event_time)
        for link in self.schema.links if hops and (not table.event_time or self.rng.random() < 0.2) else ():
            if link.child.table == table.name and (self.target.label or link.parent.table != self.home.name):
                on = tuple(zip(link.parent.columns, map(Ref, link.child.columns), strict=True))
                for clock in self.clocks(self.schema.tables[link.parent.table], hops - 1):
                    yield Clock(clock.column, (Join(link.parent.table, on, single=True), *clock.via))

    def aggregate(self, rows):
        rng, steps = self.rng, []
        for _ in range(rng.choice((1, 1, 2, 3))):
            if join := self.join(rows, 1):
                rows = [*rows, self.schema.tables[join.table]]
                steps.append(Step(join, (self.test(rows),) if rng.random() < 0.3 else ()))
        if not steps:
            return None
        measure = Measure(Function.COUNT, tuple(steps))
        if measure.dated_step is not None and rng.random() < 0.3:
            return self.of_several(measure, rows)
        timed = [Function.LATEST, Function.SINCE]
        functions = [each for each in Function if each not in timed]
        function = rng.choice(functions + timed * 3 * (measure.dated_step is not None))
        kinds = set(DataType) - {DataType.OPAQUE} if function == Function.DISTINCT else ORDERED
        columns = [column for column in self.columns(rows) if column.kind in kinds]
        if function == Function.SHARE or (function == Function.LATEST and rng.random() < 0.5):
            measure = replace(measure, function=function, matching=self.test(rows))
        elif function == Function.SINCE:
            measure = replace(measure, function=function)
        elif function != Function.COUNT and columns:
            measure = replace(measure, function=function, column=rng.choice(columns))
        if function in OF_NUMBERS and len(steps) > 1 and steps[-1].join.single:
            earlier = [column for column in self.columns(rows[:-1]) if column.kind in NUMBERS]
            if earlier and rng.random() < 0.7:
                measure = replace(measure, function=function, column=rng.choice(earlier), up=1)
        if measure.dated_step is not None and function not in timed and rng.random() < 0.3:
            measure = replace(measure, last=rng.choice((1, 2, 3)))
        return Aggregate(measure, rng.choice(_THRESHOLDS), self.threshold(measure))

    def of_several(self, count, rows):
        """A condition made of several measures of dated rows."""
        rng, op = self.rng, self.rng.choice(_THRESHOLDS)
        kind = rng.choice((Ratio, Gap, Gap, Gap, Succession)) if count.own_date else Ratio
        if kind is Succession:
            return Succession(count, self.test(rows), self.test(rows), rng.choice((Op.GT, Op.LE)))
        dates = (date for each in self.evaluator.examples for date in self.evaluator.dates(count, each))
        if kind is Gap and all(isinstance(date, Fraction) for date in dates):
            cutoffs = (each[self.target.cutoff] for each in self.evaluator.examples)
            if all(each is None or isinstance(each, Fraction) for each in cutoffs):
                return Gap(count, op, rng.choice((0.37, 1.13, 4.71)))
        days = rng.choice((1, 7, 30))
        whole = count.windowed(*rng.choice(((2 * days, days), (None,))))
        return Ratio(count.windowed(days), whole, op, rng.choice((0.5, 1.0, 2.0)))

    def threshold(self, measure):
        """Some example's own amount, so that a tie is tested; just off it where floats are rounded."""
        amounts = [self.evaluator.amount(measure, example) for example in self.evaluator.examples[:20]]
        amount = float(self.rng.choice([each for each in amounts if isinstance(each, Fraction)] or [1]))
        adds = measure.function in (Function.SUM, Function.MEAN)
        rounded = measure.function == Function.SINCE or (
            adds and measure.column.kind not in (DataType.INTEGER, DataType.DECIMAL)
        )
        if (rounded and not (measure.function == Function.SINCE and (amount * 2).is_integer())) or abs(
            amount
        ) > 2**50:
            return round(amount * 1.001, 3) + 0.03125
        return amount


def _constant(value, kind):
    if not isinstance(value, Fraction):
        return value
    return (
        int(value)
        if kind in (DataType.INTEGER, DataType.DECIMAL) and value.denominator == 1
        else float(value)
    )
