"""How a condition is read from a stream of events, where it can be.

The rows of a path are numbered from the example's, 0. The example and what single joins look up from it make
the probe. The other rows make an event, which must not depend on the probe but by its key, by the moment
from which it is known, by one window, and by one bound.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from foild.conditions import AgeTest, Aggregate, Compare, DatePartTest, Exists
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import Clause, Condition, joins, uses_cutoff
from foild.logic.names import Column, DataType
from foild.logic.parts import refs_beyond
from foild.logic.terms import BELOW, MIRRORED, SECONDS_PER_DAY, Clock, Function, Join, Op, Path

Asked: TypeAlias = Exists | Measure
Placed: TypeAlias = tuple[int, Condition]
"""A test, with the number of its row."""


class Field(NamedTuple):
    row: int
    column: Column


class Age(NamedTuple):
    """A test on the seconds from an event's date to the cut-off. By default, that the date is before it."""

    date: Field
    op: Op = Op.GT
    seconds: float = 0


class Comparison(NamedTuple):
    event: Field
    op: Op
    probe: Field


class Form(Enum):
    """Which events a probe's running totals hold."""

    HISTORY = auto()  # all that are known
    BLOCKS = auto()  # time is cut into windows' lengths: the end of one block and the start of the next
    DIFFERENCE = auto()  # all that are known, less those that have left the window
    LATEST = auto()  # those of the latest date
    PAIRS = auto()  # no running totals: a range join, but with the events of a moment merged beforehand


@dataclass(frozen=True)
class Stream:
    """Some events in order of time. Conditions with equal streams share one sort."""

    path: Path  # a join to an event's row keeps only its clocks by way of a parent; `starts` has the others
    probe_rows: frozenset[int]
    keys: tuple[Comparison, ...]  # equalities
    tests: tuple[Placed, ...]  # of the probe's rows, or of an event's
    starts: frozenset[Age]  # lower bounds on ages: an event counts once it passes all
    window: Age | None
    form: Form
    dated: Field | None = None  # the date of LATEST; or of BLOCKS, if an event may become known after it
    distinct: Column | None = None  # of the last row; each of its values counts once


@dataclass(frozen=True)
class Reading:
    """What one condition takes from its stream."""

    asked: Asked
    stream: Stream
    tests: tuple[Placed, ...]  # of an event alone
    # For "some row passes this", it is enough to test the least or the greatest value.
    bound: Age | Comparison | None = None
    ages: tuple[Age, ...] = ()  # for PAIRS, in place of the stream's window and delays
    parents: Path = ()  # lookups that continue the stream's path


def plan(asked: Asked, *, among_many: bool = False) -> Reading | None:
    """None for a condition that needs a range join, or that is as quick without one.

    `among_many` joins an event's children too, so that all the tests of them share one stream.
    """
    if isinstance(asked, Measure):
        path, bodies = asked.path, [tuple[Condition, ...](step.tests) for step in asked.steps]
    else:
        path, bodies = _chain(asked, among_many)
    needs = _Needs()
    for row, (join, after) in enumerate(zip(path, (*path[1:], None), strict=True), 1):
        if not needs.add_join(row, join, after):
            return None
    if not all(needs.add_test(row, test) for row, body in enumerate(bodies, 1) for test in body):
        return None
    if not needs.keys or _stands_alone(asked):
        return None
    return _of_measure(asked, needs) if isinstance(asked, Measure) else _of_exists(asked, needs)


def paired(reading: Reading) -> Reading | None:
    """The reading for a key with few cut-offs. All windows then share one pass over the events."""
    stream = reading.stream
    if stream.form == Form.LATEST:  # a range join would sort too, and more rows
        return reading
    known = frozenset(Age(start.date) for start in stream.starts)
    ages = (*sorted(stream.starts - known), *filter(None, [stream.window]))
    if not known or (ages and (len(known) > 1 or _inherits(stream.path, stream.probe_rows))):
        return None
    plain = replace(stream, starts=known, window=None, form=Form.PAIRS, dated=None)
    return replace(reading, stream=plain, ages=ages)


def apart(condition: Exists) -> Clause:
    """A positive condition as a conjunction of ones that do not branch at a parent, as there is only one."""
    nested = [part for part in condition.body if isinstance(part, Exists)]
    if not condition.join.single or not nested:
        return (condition,)
    pieces = [piece for part in nested for piece in ((part,) if part.negated else apart(part))]
    found = [
        Exists(condition.join, (replace(piece, negated=False),), piece.negated)
        for piece in pieces
        if isinstance(piece, Exists)
    ]
    own = tuple(part for part in condition.body if not isinstance(part, Exists))
    if own or all(piece.negated for piece in found):
        found.append(Exists(condition.join, own))
    return tuple(found)


def _stands_alone(asked: Asked) -> bool:
    return asked.stands_alone if isinstance(asked, Exists) else not uses_cutoff((Aggregate(asked, Op.GT, 0),))


def _chain(condition: Exists, to_children: bool) -> tuple[Path, list[Clause]]:
    """One path through a condition, and what else is said of each of its rows."""
    nested = [part for part in condition.body if isinstance(part, Exists) and not part.negated]
    # A semi-join is cheaper where it will do, but lookups are joined so that their tests share a stream.
    followed = [part for part in nested if condition.join.single or not part.stands_alone]
    followed += [part for part in nested if _only_looks_up(part)]
    followed += [part for part in nested if to_children and _only_descends(part)]
    if not followed:
        return (condition.join,), [condition.body]
    path, bodies = _chain(followed[0], to_children)
    return (condition.join, *path), [tuple(part for part in condition.body if part != followed[0]), *bodies]


def _only_looks_up(condition: Exists) -> bool:
    return all(join.single for join in joins((condition,)))


def _only_descends(condition: Exists) -> bool:
    """Whether it goes to children, and at most on to their parents. A parent's children would multiply."""
    nested = (part for part in condition.body if isinstance(part, Exists))
    return not condition.join.single and all(map(_only_looks_up, nested))


@dataclass
class _Needs:
    """A condition's joins and tests, sorted by how they bear on the probe. The methods say if one fits."""

    path: list[Join] = field(default_factory=list)
    probe_rows: set[int] = field(default_factory=lambda: {0})
    keys: list[Comparison] = field(default_factory=list)
    probe_tests: list[Placed] = field(default_factory=list)
    event_tests: list[Placed] = field(default_factory=list)
    starts: set[Age] = field(default_factory=set)
    windows: list[Age] = field(default_factory=list)
    bounds: list[Age | Comparison] = field(default_factory=list)

    def add_join(self, row: int, join: Join, after: Join | None) -> bool:
        on = [Comparison(Field(row, own), Op.EQ, Field(row - 1 - ref.up, ref.column)) for own, ref in join.on]
        from_probe = [each.probe.row in self.probe_rows for each in on]
        if join.single and all(from_probe):
            self.probe_rows.add(row)
            self.path.append(join)
            return True
        self.starts |= {Age(Field(row, clock.column)) for clock in join.clocks if not clock.via}
        inherited = tuple(clock for clock in join.clocks if clock.via and not _is_repeated(clock, after))
        self.path.append(replace(join, clocks=inherited))
        if self.keys:
            return not any(from_probe)
        self.keys += on
        return True

    def add_test(self, row: int, test: Condition) -> bool:
        others = {row - 1 - ref.up for ref in refs_beyond(test.parts())}
        if {row, *others} <= self.probe_rows:
            self.probe_tests.append((row, test))
            # A second stream must not hide here as a subquery.
            return not isinstance(test, Exists) or test.stands_alone or _only_looks_up(test)
        if {row, *others} & self.probe_rows:
            return isinstance(test, Compare) and self._add_comparison(row, test)
        if isinstance(test, AgeTest):
            self._add_age(Field(row, test.column), test)
        elif uses_cutoff((test,)) and not self.is_settled(row, test):
            if not isinstance(test, DatePartTest) or test.op == Op.IS_NULL:
                return False
            self.starts.add(Age(Field(row, test.column)))
            self.event_tests.append((row, test))
        else:
            self.event_tests.append((row, test))
        return True

    def is_settled(self, row: int, test: Condition) -> bool:
        """Whether a test asks of the cut-off only what holds of every event that is known."""
        return isinstance(test, DatePartTest) and Age(Field(row, test.column)) in self.starts

    def _add_comparison(self, row: int, test: Compare) -> bool:
        own, other = Field(row, test.column), Field(row - test.other.up, test.other.column)
        if row in self.probe_rows:
            comparison = Comparison(other, MIRRORED.get(test.op, test.op), own)
        else:
            comparison = Comparison(own, test.op, other)
        if test.op == Op.EQ:
            self.keys.append(comparison)
        else:
            self.bounds.append(comparison)
        return True

    def _add_age(self, date: Field, test: AgeTest) -> None:
        if test.op == Op.IS_NULL:
            self.bounds.append(Age(date, Op.IS_NULL))
            return
        seconds = round(float(test.values[0]) * SECONDS_PER_DAY, 6) if test.values else 0
        if test.op in BELOW:
            self.windows.append(Age(date, test.op, seconds))
        self.starts.add(Age(date, test.op, seconds) if seconds > 0 and test.op not in BELOW else Age(date))

    def is_punctual(self, window: Age) -> bool:
        """Whether each event is known from the date that its window goes by."""
        return self.starts == {Age(window.date)} and not _inherits(self.path, self.probe_rows)

    def starts_after(self) -> bool:
        """Whether each event counts only after its start, and not at it."""
        return all(start.op == Op.GT for start in self.starts)

    def fits_blocks(self, window: Age) -> bool:
        """Blocks have exact edges only if their length is in whole seconds."""
        return window.seconds > 0 and window.seconds % 1 == 0 and self.starts_after()

    def reading(self, asked: Asked, form: Form, *, shares: bool = True) -> Reading:
        """Unless it `shares` them with other conditions, its stream has only the events that pass."""
        shares &= not any(isinstance(test, Exists) for _, test in self.event_tests)  # semi-joins need WHERE
        window = self.windows[0] if self.windows else None
        stream = Stream(
            tuple(self.path),
            frozenset(self.probe_rows),
            tuple(self.keys),
            (*self.probe_tests, *(() if shares else self.event_tests)),
            frozenset(self.starts),
            window,
            form,
            window.date if window and form == Form.BLOCKS and not self.is_punctual(window) else None,
        )
        bound = self.bounds[0] if self.bounds else None
        return Reading(asked, stream, tuple(self.event_tests) if shares else (), bound)


def _inherits(path: Sequence[Join], probe_rows: Collection[int]) -> bool:
    """Whether a parent dates some row of an event."""
    return any(join.clocks for row, join in enumerate(path, 1) if row not in probe_rows)


def _is_repeated(clock: Clock, after: Join | None) -> bool:
    """Whether the next join is to the parent that dates this row, and has that same clock."""
    if not after or (after.table, after.on) != (clock.via[0].table, clock.via[0].on):
        return False
    return Clock(clock.column, clock.via[1:]) in after.clocks


def _of_exists(asked: Exists, needs: _Needs) -> Reading | None:
    delays = sorted(start for start in needs.starts if start.seconds)
    if not needs.bounds and needs.windows:
        needs.bounds.append(needs.windows.pop())
    elif not needs.bounds and delays:
        needs.bounds.append(delays[0])
        needs.starts.remove(delays[0])
    if len(needs.bounds) > 1 or len(needs.windows) > 1 or not all(map(needs.fits_blocks, needs.windows)):
        return None
    return needs.reading(asked, Form.BLOCKS if needs.windows else Form.HISTORY)


def _of_measure(asked: Measure, needs: _Needs) -> Reading | None:
    function, matching = asked.function, asked.matching
    if needs.bounds or len(needs.windows) > 1 or asked.last:
        return None
    if matching and uses_cutoff((matching,)) and not needs.is_settled(len(asked.steps), matching):
        return None
    window = needs.windows[0] if needs.windows else None
    if function in (Function.LATEST, Function.SINCE):
        depth, column = asked.date
        date = Field(depth + 1, column)
        if window and window.date != date:
            return None
        if function == Function.SINCE:
            needs.bounds, needs.windows = list(needs.windows), []
            return needs.reading(asked, Form.HISTORY)
        reading = needs.reading(asked, Form.LATEST, shares=False)
        return replace(reading, stream=replace(reading.stream, dated=date))
    if not (form := _form(asked, needs, window) if window else Form.HISTORY):
        return None
    if function != Function.DISTINCT:
        return needs.reading(asked, form)
    reading = needs.reading(asked, form, shares=False)
    return replace(reading, stream=replace(reading.stream, distinct=asked.column))


def _form(measure: Measure, needs: _Needs, window: Age) -> Form | None:
    """Blocks serve most functions with one sort, but leave a few late events to a range join."""
    subtracts = _subtracts(measure) and window.op == Op.LE and needs.starts_after()
    in_blocks = measure.function != Function.DISTINCT and needs.fits_blocks(window)
    if in_blocks and (needs.is_punctual(window) or not subtracts):
        return Form.BLOCKS
    return Form.DIFFERENCE if subtracts else None


def _subtracts(measure: Measure) -> bool:
    """Whether a difference of its totals is exact. A decimal is a float on some engines."""
    if measure.function in (Function.SUM, Function.MEAN):
        return bool(measure.column and measure.column.kind == DataType.INTEGER)
    return measure.function in (Function.COUNT, Function.SHARE, Function.DISTINCT)
