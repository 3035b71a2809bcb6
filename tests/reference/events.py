"""Random examples that share a few parents, with dated events, and the conditions that reach those."""

from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

from foild.conditions import AgeTest, Aggregate, Compare, DatePartTest, Exists, Test
from foild.conditions.aggregate.measure import OF_NUMBERS, Measure, Step
from foild.conditions.date_part import DatePart
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import SharedKey, Target
from foild.logic.terms import Clock, Function, Join, Op, Ref
from tests.reference import values
from tests.reference.clauses import Generator
from tests.reference.evaluator import Evaluator
from tests.reference.schemas import Schema, Table

_ORDERS = (Op.GT, Op.GE, Op.LT, Op.LE)
_DAYS = (0.5, 1, 1, 2, 2, 3, 7, 0, -1, 1e-3)
_NUMBERS = {
    "whole": replace(values.INTEGER, values=(-3, 0, 1, 2, 7)),
    "cents": replace(values.DECIMAL, values=tuple(map(Decimal, ("-3", "0.25", "1", "2.5")))),
    "real": replace(values.DOUBLE, values=(0.5, 0.25, -3.0, 0.0, 975.125)),  # whose sums are exact
}
_OTHERS = {"word": replace(values.TEXT, values=("a", "A", "b")), "flag": values.BOOLEAN}


def all_busy(schema, target):
    """The target, with every one or two columns of each table as a busy key."""
    keys = {
        SharedKey(name, tuple(sorted({one, other})))
        for name, table in schema.tables.items()
        for one in table.types
        for other in table.types
    }
    return replace(target, busy=tuple(sorted(keys)) if target.cutoff else ())


class Events:
    """A visit is to a store. A store has sales, and so has its region. A sale has a buyer and lines.

    Dates are whole or half days within a fortnight, so many fall on a cut-off or on a window's edge.
    """

    def __init__(self, rng):
        self._rng, self._tables = rng, {}
        self._start = rng.choice((datetime(2024, 2, 24), datetime(1969, 12, 25)))
        visit = self._table("visit", 14, store=3)
        self._table("store", 3, region=2)
        self._table("sale", 30, store=3, region=2, buyer=5)
        self._table("buyer", 4)
        self._table("line", 30, sale=30, store=3)
        target = Target(visit.name, visit.key, self._column("visit", "flag"), visit.event_time)
        self.schema = Schema({table.name: table for table in self._tables.values()}, [], target)
        self.target = all_busy(self.schema, target)
        for row, label in zip(visit.rows, (True, False), strict=False):
            row |= {target.label: label, target.cutoff: visit.types[target.cutoff].values[-1]}
        self._thresholds = Generator(rng, self.schema, Evaluator(self.schema))

    def condition(self):
        path = self._path()
        return self._aggregate(path) if self._rng.random() < 0.55 else self._exists(path, ["visit"])

    def _table(self, name, size, **parents):
        rng = self._rng
        types = {"id": values.INTEGER, **_NUMBERS, **_OTHERS, "day": self._dates(), "sent": self._dates()}
        types |= {parent: replace(values.INTEGER, values=range(count)) for parent, count in parents.items()}
        table = Table(TableName(name), {Column(column, type_.kind): type_ for column, type_ in types.items()})
        self._tables[name] = table
        table.key, table.event_time = (self._column(name, "id"),), self._column(name, "day")
        for number in range(size):
            row = {
                column: None if rng.random() < 0.1 else rng.choice(type_.values)
                for column, type_ in table.types.items()
            }
            table.rows.append(row | {table.key[0]: number})
        return table

    def _dates(self):
        moments = [self._start + timedelta(days=half / 2) for half in range(24)]
        if self._rng.random() < 0.5:
            return replace(values.DATE, values=tuple(each.date() for each in moments[::2]))
        just_before = [each - timedelta(microseconds=1) for each in moments[::6]]
        return replace(values.TIMESTAMP, values=(*just_before, *moments))

    def _column(self, table, name):
        return next(column for column in self._tables[table].types if column.name == name)

    def _join(self, table, own, other, up=0, dated=True):
        on = ((Column(own, DataType.INTEGER), Ref(Column(other, DataType.INTEGER), up)),)
        clocks = (Clock(self._column(table, "day")),) * dated
        return Join(TableName(table), on, own == "id", clocks)

    def _path(self):
        rng, join = self._rng, self._join
        sales, buyer = join("sale", "store", "store"), join("buyer", "id", "buyer", dated=rng.random() < 0.6)
        store, its_sale = join("store", "id", "store", dated=rng.random() < 0.3), join("sale", "id", "sale")
        by_sale = Clock(self._column("sale", "day"), (replace(its_sale, clocks=()),))
        by_buyer = Clock(self._column("buyer", "day"), (replace(buyer, clocks=()),))
        lines = replace(join("line", "store", "store"), clocks=(by_sale,))
        both = (by_sale, Clock(by_buyer.column, (*by_sale.via, *by_buyer.via)))
        return rng.choice(
            [
                *[[sales]] * 4,
                [join("visit", "store", "store")],
                [store, join("sale", "region", "region")],
                *[[sales, buyer]] * 2,
                [sales, replace(store, clocks=())],
                [lines, replace(its_sale, clocks=()), buyer],
                [sales, join("line", "sale", "id", dated=rng.random() < 0.5)],
                [replace(sales, clocks=(*sales.clocks, by_buyer))],
                [replace(sales, clocks=())],
                [lines],
                [lines, its_sale],
                [replace(lines, clocks=both)],
            ]
        )

    def _test(self, table):
        rng = self._rng
        date = self._column(table, rng.choice(("day", "day", "day", "sent")))
        match rng.randrange(10):
            case 0 | 1 | 2:
                return AgeTest(date, rng.choice(_ORDERS), (rng.choice(_DAYS),))
            case 3:
                return AgeTest(date, rng.choice((Op.IS_NULL, Op.NOT_NULL)))
            case 4:
                return DatePartTest(date, Op.NE, (rng.randint(1, 7),), DatePart.WEEKDAY, True)
            case 5 | 6:
                return Test(self._column(table, "word"), rng.choice((Op.EQ, Op.NE)), ("a",))
        return Test(self._column(table, "whole"), rng.choice(_ORDERS), (1,))

    def _compare(self, rows):
        rng = self._rng
        name, up = rng.choice([*_NUMBERS, *_OTHERS]), rng.randrange(1, len(rows))
        op = rng.choice((Op.EQ, Op.NE, *_ORDERS * (name in _NUMBERS)))
        return Compare(self._column(rows[-1], name), op, Ref(self._column(rows[-1 - up], name), up))

    def _exists(self, path, rows):
        rng, (join, *rest) = self._rng, path
        rows = [*rows, join.table.name]
        body = [self._test(rows[-1]) for _ in range(rng.choice((0, 1, 1, 2)))]
        body += [self._compare(rows)] * (rng.random() < 0.3)
        if rest:
            body += [self._exists(rest, rows) for _ in range(rng.choice((1, 2)) if join.single else 1)]
        elif rng.random() < 0.15:  # to the example's own store, to compare with it
            detour = self._join("store", "id", "store", up=len(rows) - 1, dated=False)
            body.append(Exists(detour, (self._compare([*rows, "store"]),)))
        return Exists(join, tuple(body), rng.random() < 0.2)

    def _aggregate(self, path):
        rng, last = self._rng, path[-1].table.name
        steps = (Step(join, (self._test(join.table.name),) * (rng.random() < 0.4)) for join in path)
        measure = Measure(Function.COUNT, tuple(steps))
        timed = (Function.LATEST, Function.SINCE)
        function = rng.choice([f for f in Function if f not in timed or measure.dated_step is not None])
        if measure.dated_step is not None and rng.random() < 0.7:
            depth, date = measure.date
            window = AgeTest(date, rng.choice((Op.LE, Op.LE, Op.LT)), (rng.choice(_DAYS),))
            measure = measure.with_tests(depth, (window, *measure.steps[depth].tests))
        measure = replace(measure, function=function)
        if function == Function.SHARE or (function == Function.LATEST and rng.random() < 0.5):
            measure = replace(measure, matching=self._test(last))
        elif function not in (Function.COUNT, Function.SINCE):
            names = [*_NUMBERS, *((*_OTHERS, "day", "day") if function == Function.DISTINCT else ())]
            up = int(function in OF_NUMBERS and len(path) > 1 and path[-1].dates(path[-2]))
            column = self._column(path[-1 - up].table.name, rng.choice(names))
            measure = replace(measure, column=column, up=up)
        return Aggregate(measure, rng.choice(_ORDERS), self._thresholds.threshold(measure))
