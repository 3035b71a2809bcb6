"""One rule as a Prolog clause."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from string import ascii_uppercase
from typing import TypeAlias

from foild.logic.clause import (
    SECONDS_PER_DAY,
    Aggregate,
    Clause,
    Compare,
    Exists,
    Function,
    Join,
    Op,
    Path,
    Test,
)
from foild.logic.names import WORDS, Column, DataType
from foild.render.prolog.vocabulary import Vocabulary
from foild.syntax import prolog

_COMPARISONS = {Op.EQ: "eq", Op.NE: "ne", Op.GT: "gt", Op.GE: "ge", Op.LT: "lt", Op.LE: "le"}
_OTHER_TESTS = {Op.IS_NULL: "null", Op.NOT_NULL: "known", Op.HAS: "has", Op.LACKS: "lacks"}
# Within each of these, equal values are written alike, so unification compares them.
_UNIFIABLE = (WORDS, {DataType.INTEGER, DataType.DECIMAL}, {DataType.BOOLEAN}, {DataType.DATE})


@dataclass(eq=False)
class Variable:
    constant: str | None = None  # written in its place, once a test has fixed its value


Text: TypeAlias = list[str | Variable]
"""Prolog in which the variables have no names yet."""


@dataclass(frozen=True)
class _Row:
    values: dict[Column, Variable]
    unshared: set[Variable]  # those that only this row's goal binds, and so may become constants


def call(name: str, *arguments: str | Variable | Text) -> Text:
    listed = [argument if isinstance(argument, list) else [argument] for argument in arguments]
    return [name, "(", *_joined(listed), ")"]


def as_list(variables: Sequence[Variable]) -> Text:
    return ["[", *_joined([[each] for each in variables]), "]"]


def _joined(parts: Sequence[Text], separator: str = ", ") -> Text:
    return [piece for part in parts for piece in (separator, *part)][1:]


def together(goals: Sequence[Text]) -> Text:
    return goals[0] if len(goals) == 1 else ["(", *_joined(goals), ")"]


def spelled(head: Text, goals: Sequence[Text]) -> str:
    """A clause on one line. Variables are lettered in order, and one that occurs once is `_`."""
    text = [*head, " :- ", *_joined(goals)] if goals else head
    uses = Counter(piece for piece in text if isinstance(piece, Variable))
    letters = _letters()
    names = {each: each.constant or (next(letters) if uses[each] > 1 else "_") for each in uses}
    return "".join(piece if isinstance(piece, str) else names[piece] for piece in text) + "."


def _letters() -> Iterator[str]:
    return (f"{letter}{lap or ''}" for lap in count() for letter in ascii_uppercase)


class ClauseWriter:
    """Writes one clause. `known` holds the variables that cannot be NULL at a point in it."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._target = vocabulary.target
        self._predicate = vocabulary.facts[self._target.table]
        self._example = _Row({column: Variable() for column in self._predicate.columns}, set())

    def clause(self, body: Clause, described: str, head: str = "", cut: bool = False) -> str:
        key, goals = self._opening()
        if self._target.label:
            self._example.unshared.update(set(self._example.values.values()) - set(key))
        goals += self._goals(body, [self._example], set(key))
        goals += [["!"]] if cut else []
        last = [described] * self._vocabulary.head_has_class
        return spelled(call(head or self._vocabulary.head, *key, *last), goals)

    def walk(self, path: Path, wanted: Sequence[Column]) -> tuple[list[Variable], list[Text], list[Variable]]:
        """The example's key, the goals that follow a path from it, and some columns of the row at its end."""
        key, goals = self._opening()
        rows, known = [self._example], set(key)
        for join in path:
            row, found = self._join(join, rows, known)
            rows.append(row)
            goals += found
        return key, goals, [rows[-1].values[column] for column in wanted]

    def _opening(self) -> tuple[list[Variable], list[Text]]:
        """The example's key, and the goal that reads its row. A relation's example is its key alone."""
        values = self._example.values
        goals = [call(self._predicate.name, *values.values())] if self._target.label else []
        return [values[column] for column in self._target.key], goals

    @property
    def _cutoff(self) -> Variable:
        assert self._target.cutoff
        return self._example.values[self._target.cutoff]

    def _goals(self, body: Clause, rows: Sequence[_Row], known: set[Variable]) -> list[Text]:
        goals = []
        for condition in body:
            match condition:
                case Test():
                    goals += self._test(condition, rows[-1], known)
                case Compare(column, op, other):
                    pair = rows[-1].values[column], rows[-1 - other.up].values[other.column]
                    goals.append(call(_COMPARISONS[op], *pair))
                    known.update(pair)
                case Exists(join, inner, negated):
                    scope = set(known) if negated else known
                    row, found = self._join(join, rows, scope)
                    found += self._goals(inner, [*rows, row], scope)
                    goals += [["\\+ ", *together(found)]] if negated else found
                case Aggregate():
                    goals += self._aggregate(condition, set(known))
        return goals

    def _test(self, test: Test, row: _Row, known: set[Variable]) -> list[Text]:
        value, kind = row.values[test.column], test.column.kind
        if test.op != Op.IS_NULL:
            known.add(value)
        if test.op == Op.EQ and len(test.values) == 1 and value in row.unshared and _unifies(kind, kind):
            constant = prolog.constant(kind, test.values[0])
            if kind != DataType.DECIMAL or constant.isdigit():  # a fraction may be a float or a rational
                row.unshared.remove(value)
                value.constant = constant
                return []
        return self._checks(test, value)

    def _checks(self, test: Test, value: Variable) -> list[Text]:
        goals = []
        if test.age:
            date, value = value, Variable()
            goals.append(call("age", date, self._cutoff, value))
        constants = [
            prolog.constant(DataType.DOUBLE, _whole_microseconds(float(each)))
            if test.age
            else prolog.constant(test.column.kind, each)
            for each in test.values
        ]
        if len(constants) > 1:
            name = "one_of" if test.op == Op.EQ else "none_of"
            return [*goals, call(name, value, f"[{', '.join(constants)}]")]
        return [*goals, call((_COMPARISONS | _OTHER_TESTS)[test.op], value, *constants)]

    def _join(self, join: Join, rows: Sequence[_Row], known: set[Variable]) -> tuple[_Row, list[Text]]:
        derived = join.table == self._target.table and bool(self._vocabulary.ranges)
        predicate = self._vocabulary.facts[join.table]
        values = {column: Variable() for column in (self._target.key if derived else predicate.columns)}
        row = _Row(values, set(values.values()))
        before, compared = [], []
        for column, ref in join.on:
            outer = rows[-1 - ref.up].values[ref.column]
            alike = column.kind == ref.column.kind or not derived
            if alike and _unifies(column.kind, ref.column.kind) and values[column] in row.unshared:
                if outer not in known:  # NULL would unify with NULL
                    before.append(call("known", outer))
                    known.add(outer)
                values[column] = outer
            else:
                compared.append((column, outer))
        after = [call("eq", values[column], outer) for column, outer in compared]
        if derived:
            # A rule's tests need its arguments bound.
            open_ = ((place, each) for place, each in enumerate(values.values(), 1) if each in row.unshared)
            before += [call("argument", str(place), each) for place, each in open_]
            goal = call(self._vocabulary.head, *values.values(), *["_"] * self._vocabulary.head_has_class)
            known.update(values.values())
        else:
            goal = call(predicate.name, *values.values())
        for clock in join.clocks:
            after.append(self._before_cutoff(clock.column, clock.via, row, known))
        return row, [*before, goal, *after]

    def _before_cutoff(self, column: Column, via: Sequence[Join], row: _Row, known: set[Variable]) -> Text:
        if not via:
            return call("lt", row.values[column], self._cutoff)
        links = [row.values[ref.column] for _, ref in via[0].on]
        unlinked = [call("null", link) for link in links if link not in known]
        known = known | set(links)
        parent, goals = self._join(via[0], [row], known)
        goals.append(self._before_cutoff(column, via[1:], parent, known))
        return ["once((", *_joined([*unlinked, _joined(goals)], " ; "), "))"]

    def _aggregate(self, aggregate: Aggregate, known: set[Variable]) -> list[Text]:
        measure, rows, goals = aggregate.measure, [self._example], []
        for step in measure.steps:
            row, found = self._join(step.join, rows, known)
            rows.append(row)
            goals += [*found, *self._goals(step.tests, rows, known)]
        operands: list[Variable | Text] = []
        name = measure.function.value
        if measure.function in (Function.LATEST, Function.SINCE):
            assert measure.dated_step is not None
            date = measure.steps[measure.dated_step].join.event_time
            assert date
            operands.append(rows[measure.dated_step + 1].values[date])
        if measure.function == Function.SINCE:
            operands.append(self._cutoff)
        elif measure.matching:
            operands.append(
                together(self._checks(measure.matching, rows[-1].values[measure.matching.column]))
            )
            name = "latest_is" if measure.function == Function.LATEST else name
        elif measure.column:
            operands.append(rows[-1].values[measure.column])
        amount = Variable()
        return [
            call("measure", call(name, *operands) if operands else name, together(goals), amount),
            call(_COMPARISONS[aggregate.op], amount, prolog.number(aggregate.value)),
        ]


def _unifies(one: DataType, other: DataType) -> bool:
    return any(one in family and other in family for family in _UNIFIABLE)


def _whole_microseconds(days: float) -> float:
    """As SQL's intervals hold an age."""
    in_a_day = int(SECONDS_PER_DAY) * 10**6
    return round(Fraction(days) * in_a_day) / in_a_day
