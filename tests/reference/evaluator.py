"""What rules mean, by nested loops over rows in exact arithmetic."""

import operator
import re
from collections import Counter
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise, product
from numbers import Rational

from foild.conditions import AgeTest, Aggregate, Compare, DatePartTest, Exists, Gap, Ratio, Succession, Test
from foild.conditions.base import joins
from foild.logic.names import WORDS, DataType
from foild.logic.target import Classes
from foild.logic.terms import Function, Op
from foild.model.rules import Rule, RuleList
from tests.reference.values import INF, NAN, meaning

_DAY = 86_400
_OPERATORS = {
    Op.EQ: operator.eq,
    Op.NE: operator.ne,
    Op.GT: operator.gt,
    Op.GE: operator.ge,
    Op.LT: operator.lt,
    Op.LE: operator.le,
}


def compare(one, op, other):
    """Compare two results of `meaning`. NaN is above all, and an integer meets a text as its digits."""
    if one is None or other is None:
        return False
    if isinstance(one, str) or isinstance(other, str):
        return _OPERATORS[op](str(one), str(other))
    return _OPERATORS[op](_rank(one), _rank(other))


def _rank(number):
    return (1, 0) if number is NAN else (0, number)


class Evaluator:
    """An example is a dict from `Column` to the `meaning` of its value. Its label is at `LABEL`.

    `examples` are those that `predict` reports, and `training` those with a label and a cut-off.
    """

    LABEL = "label"

    def __init__(self, schema, target=None):
        self.target = target = target or schema.target
        self._rows = {
            name: [{column: meaning(value) for column, value in row.items()} for row in table.rows]
            for name, table in schema.tables.items()
        }
        if target.label:
            cells = (row[target.label] for row in schema.tables[target.table].rows)
            labels = [_label_value(cell, target.label.kind) for cell in cells]
            rows = zip(self._rows[target.table], labels, strict=True)
            self.examples = [row | {self.LABEL: label} for row, label in rows]
        else:
            self.examples = self._relation()
        needed = [self.LABEL, *filter(None, [target.cutoff])]
        self.training = [row for row in self.examples if all(row[each] is not None for each in needed)]

    def key(self, example):
        return tuple(example[column] for column in self.target.key)

    def holds(self, clause, example):
        return self._all_hold(clause, [example])

    def dates(self, count, example, *tests):
        paths = self._paths(count, example)
        return [path[-1][count.own_date] for path in paths if self._all_hold(tests, path)]

    def _paths(self, measure, example):
        paths = [[example]]
        for step in measure.steps:
            paths = [
                [*path, row]
                for path in paths
                for row in self._joined(step.join, path)
                if self._all_hold(step.tests, [*path, row])
            ]
        return paths

    def amount(self, measure, example):
        """A measure's value for one example; None for NULL."""
        function, paths = measure.function, self._paths(measure, example)
        if measure.last:
            depth, date = measure.date
            kept = sorted({path[depth + 1][date] for path in paths})[-measure.last :]
            paths = [path for path in paths if path[depth + 1][date] in kept]
        if function == Function.COUNT:
            return Fraction(len(paths))
        if function in (Function.LATEST, Function.SINCE) and paths:
            date = measure.steps[measure.dated_step].join.event_time
            dates = [path[measure.dated_step + 1][date] for path in paths]
            if function == Function.SINCE:
                return meaning(float(example[self.target.cutoff] - max(dates)) / _DAY)
            paths = [path for path, each in zip(paths, dates, strict=True) if each == max(dates)]
        if measure.matching:
            found = [Fraction(self._all_hold([measure.matching], path)) for path in paths]
        else:
            found = [value for path in paths if (value := path[-1 - measure.up][measure.column]) is not None]
        return _summary(function, found)

    def truths(self, bodies):
        """For each of `examples`, which of the bodies hold. A relation's rules may use what they derive."""
        table = self.target.table
        listed = self._rows[table]
        try:
            if not self.target.label and any(join.table == table for body in bodies for join in joins(body)):
                self._derive(bodies)
            return [tuple(self.holds(body, example) for body in bodies) for example in self.examples]
        finally:
            self._rows[table] = listed

    def classes(self, binary=True):
        """If `binary`, the first of the label's values to be met against the others; a relation's is true."""
        found = list(dict.fromkeys(example[self.LABEL] for example in self.training))
        if not self.target.label:
            return Classes(((False,), (True,)), True)
        if binary:
            return Classes((tuple(found[1:]), (found[0],)), True)
        return Classes(tuple((value,) for value in found), False)

    def class_of(self, example, classes):
        return next((index for index, group in enumerate(classes.groups) if example[self.LABEL] in group), 0)

    def overlap(self, bodies, classes):
        """The number of training examples with each (truth of every body, class)."""
        training = set(map(id, self.training))
        return Counter(
            (truths, self.class_of(example, classes))
            for example, truths in zip(self.examples, self.truths(bodies), strict=True)
            if id(example) in training
        )

    def model(self, bodies, classes, describes):
        """A decision list with these bodies and their true counts."""
        overlap = self.overlap(bodies, classes)

        def counts(chosen):
            kept = [(index, count) for (truths, index), count in overlap.items() if chosen(truths)]
            return tuple(sum(count for index, count in kept if index == each) for each in range(len(classes)))

        def rule(place):
            covers = counts(lambda truths: truths[place])
            decides = counts(lambda truths: truths[place] and not any(truths[:place]))
            return Rule(bodies[place], describes[place], covers, decides)

        rules = tuple(map(rule, range(len(bodies))))
        return RuleList(
            self.target,
            classes,
            rules,
            counts(lambda truths: not any(truths)),
            counts(lambda _: True),
            "rules",
        )

    def predictions(self, model):
        """Each example's key, to its prediction and probability."""
        outcomes = [(model.classes.value(index), probability) for index, probability in model.outcomes()]
        truths = self.truths([rule.body for rule in model.rules])
        return {
            self.key(example): outcomes[(*each, True).index(True)]
            for example, each in zip(self.examples, truths, strict=True)
        }

    def _relation(self):
        target = self.target

        def listed(table, columns, arguments):
            rows = (tuple(map(_as_argument, map(row.get, columns), arguments)) for row in self._rows[table])
            return [row for row in rows if None not in row]

        if target.negatives:
            negatives = listed(target.negatives, target.negative_key, target.key)
        else:
            ranges = (
                [
                    value
                    for table, column in domain.sources
                    for (value,) in listed(table, [column], [argument])
                ]
                for domain, argument in zip(target.domains, target.key, strict=True)
            )
            negatives = product(*ranges)
        labels = dict.fromkeys(negatives, False) | dict.fromkeys(
            listed(target.table, target.key, target.key), True
        )
        return [
            dict(zip(target.key, key, strict=True)) | {self.LABEL: label} for key, label in labels.items()
        ]

    def _derive(self, bodies):
        """Put the least fixpoint in the relation's place. An argument may be what any rule passes there."""
        target = self.target
        ranges = {column: set() for column in target.key}

        def offer(argument, table, column):
            ranges[argument] |= {_as_argument(row[column], argument) for row in self._rows[table]} - {None}

        def visit(clause, tables):
            for condition in (each for each in clause if isinstance(each, Exists)):
                for argument, ref in condition.join.on if condition.join.table == target.table else ():
                    if ref.up < len(tables):
                        offer(argument, tables[-1 - ref.up], ref.column)
                    else:
                        ranges[argument] |= {_as_argument(each, argument) for each in ranges[ref.column]} - {
                            None
                        }
                visit(condition.body, [*tables, condition.join.table])

        for place, argument in enumerate(target.key):
            sources = (
                [(target.negatives, target.negative_key[place])]
                if target.negatives
                else target.domains[place].sources
            )
            for table, column in ((target.table, argument), *sources):
                offer(argument, table, column)
        for body in list(bodies) * len(target.key) * 2:
            visit(body, [])
        open_ = [dict(zip(ranges, key, strict=True)) for key in product(*ranges.values())]
        self._rows[target.table] = derived = []
        while new := [row for row in open_ if any(self.holds(body, row) for body in bodies)]:
            derived += new
            open_ = [row for row in open_ if row not in new]

    def _all_hold(self, conditions, rows):
        return all(self._holds(condition, rows) for condition in conditions)

    def _holds(self, condition, rows):
        match condition:
            case Test():
                return self._passes(condition, rows[-1][condition.column], rows[0].get(self.target.cutoff))
            case Compare(column, op, other):
                return compare(rows[-1][column], op, rows[-1 - other.up][other.column])
            case Exists(join, body, negated):
                return negated != any(self._all_hold(body, [*rows, row]) for row in self._joined(join, rows))
            case Aggregate(measure, op, value):
                return compare(self.amount(measure, rows[0]), op, meaning(value))
            case Ratio(part, whole, op, value):
                part, whole = self.amount(part, rows[0]), self.amount(whole, rows[0])
                return bool(part or whole) and compare(part, op, meaning(value) * whole)
            case Gap(count, op, value):
                dates = sorted(set(self.dates(count, rows[0])))
                if len(dates) < 2:
                    return False
                usual = sum(later - earlier for earlier, later in pairwise(dates)) / (len(dates) - 1)
                return compare(rows[0][self.target.cutoff] - dates[-1], op, meaning(value) * usual)
            case Succession(count, first, then, op):
                pairs = product(self.dates(count, rows[0], first), self.dates(count, rows[0], then))
                return any(earlier < later for earlier, later in pairs) == (op == Op.GT)
        raise TypeError(condition)

    def _passes(self, test, value, cutoff):
        constants = list(map(meaning, test.values))
        if isinstance(test, AgeTest):
            value = cutoff - value if compare(value, Op.LT, cutoff) else None
            constants = [round(days * _DAY, 6) for days in constants]
        if isinstance(test, DatePartTest):
            known = isinstance(value, Rational) and (compare(value, Op.LT, cutoff) or not test.before_cutoff)
            value = _part_of(value, test.part) if known else None
        if value is None or test.op in (Op.IS_NULL, Op.NOT_NULL):
            return test.op == (Op.IS_NULL if value is None else Op.NOT_NULL)
        if test.op in (Op.HAS, Op.LACKS):
            return (constants[0] in value) == (test.op == Op.HAS)
        return (all if test.op == Op.NE else any)(compare(value, test.op, each) for each in constants)

    def _joined(self, join, rows):
        cutoff = rows[0].get(self.target.cutoff)
        return [
            row
            for row in self._rows[join.table]
            if all(compare(row[column], Op.EQ, rows[-1 - ref.up][ref.column]) for column, ref in join.on)
            and all(self._is_visible(row, clock, cutoff) for clock in join.clocks)
        ]

    def _is_visible(self, row, clock, cutoff):
        for hop in clock.via:
            if any(row[ref.column] is None for _, ref in hop.on):
                return True
            parents = self._joined(hop, [row])
            if not parents:
                return False
            [row] = parents
        return compare(row[clock.column], Op.LT, cutoff)


def _summary(function, found):
    if function == Function.DISTINCT:
        return Fraction(len(set(found)))
    if not found:
        return Fraction(0) if function == Function.SUM else None
    if function in (Function.MIN, Function.MAX, Function.LATEST):
        return (min if function == Function.MIN else max)(found, key=_rank)
    total = sum(found)
    if function == Function.SUM:
        return meaning(total) if isinstance(total, float) else total
    return meaning(float(total) / len(found))


def _label_value(cell, kind):
    if cell is None or kind in (DataType.BOOLEAN, DataType.INTEGER):
        return cell
    return float(cell) if kind in (DataType.DECIMAL, DataType.REAL, DataType.DOUBLE) else str(cell)


def _as_argument(value, argument):
    """The value of the argument's own type that equals this one; None if there is none."""
    kind = argument.kind
    if value is None:
        return None
    if kind == DataType.UUID:
        return value if re.fullmatch(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", value) else None
    if kind in WORDS:
        return str(value)
    if kind == DataType.INTEGER:
        whole = re.fullmatch(r"0|-?[1-9]\d*", str(value)) and -(2**63) <= int(value) < 2**63
        return Fraction(value) if whole else None
    return None if kind == DataType.DATE and abs(value) != INF and value % _DAY else value


def _part_of(seconds, part):
    moment = datetime(1970, 1, 1) + timedelta(seconds=seconds // 1)
    return {"weekday": moment.isoweekday(), "month": moment.month, "hour": moment.hour}[part]
