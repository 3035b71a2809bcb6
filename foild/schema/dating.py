"""Which column dates each table's rows, and so what an example may see before its cut-off."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from foild.logic.names import Column, TableName
from foild.logic.terms import Clock, Join, Ref
from foild.schema.bias.declarations import Slot
from foild.schema.links import End, Link
from foild.schema.time_names import names_an_event

_MOST_HOPS = 4


@dataclass(frozen=True)
class Dating:
    """A table's event column; or the columns between which the user must choose; or neither, if undated."""

    column: Column | None = None
    guessed: bool = False
    choices: tuple[Column, ...] = ()
    safest: Column | None = None  # the choice that is never before the others, so that it cannot leak


@dataclass(frozen=True)
class Timeline:
    """What the data shows of when values become known. Slots name columns as they are stored."""

    times: Mapping[Slot, Column] = field(default_factory=dict)  # each time, in the form in which it is read
    left_out: frozenset[Slot] = frozenset()
    filled_with: Mapping[Slot, Column] = field(default_factory=dict)  # the date from which a value is known
    never_null: frozenset[Slot] = frozenset()  # dates that are unknown only by being later than the cut-off
    ahead: frozenset[Link] = frozenset()  # a visible row may refer by these to one that is not there yet
    optional: frozenset[Link] = frozenset()  # a row exists without these, so they do not date it
    revised: frozenset[TableName] = frozenset()  # some of a row's values are written after its date


def possible_dates(times: Sequence[Column], excluded: Collection[Column]) -> list[Column]:
    """Excluding a table's only date keeps it out of the rules. It must not let later rows in."""
    events = list(filter(names_an_event, times))
    return [column for column in events if column.stored not in excluded] or events


def among(dates: Sequence[Column]) -> Dating:
    return Dating(dates[0], guessed=True) if len(dates) == 1 else Dating(choices=tuple(dates))


def hop(link: Link) -> Join:
    """The join from a row to the one that it refers to."""
    on = tuple(zip(link.parent.columns, map(Ref, link.child.columns), strict=True))
    return Join(link.parent.table, on, single=True)


class Calendar:
    """Attaches date filters (clocks) to joins. An undated row is dated by each dated row it refers to."""

    def __init__(
        self, datings: Mapping[TableName, Dating], links_to_keys: Sequence[Link], timeline: Timeline
    ) -> None:
        self._datings, self._timeline = datings, timeline
        self._parents: dict[TableName, list[Link]] = {}
        for link in links_to_keys:
            self._parents.setdefault(link.child.table, []).append(link)

    def cut(self, join: Join, source: TableName) -> Join:
        """Add the clocks to a join from a row of `source`, but for those that this row has passed already."""
        back = tuple((ref.column, Ref(column)) for column, ref in join.on)
        clocks = [
            clock
            for clock in dict.fromkeys((*self.clocks(join.table), *self._of_skipped_parent(join, source)))
            if not (clock.via and clock.via[0].table == source and clock.via[0].on == back)
        ]
        return replace(join, clocks=tuple(clocks))

    def clocks(self, table: TableName, passed: tuple[TableName, ...] = ()) -> Iterator[Clock]:
        dating = self._datings[table]
        if column := dating.column or next(iter(dating.choices), None):
            yield Clock(column)
            return
        for link in self._parents.get(table, ()) if len(passed) < _MOST_HOPS else ():
            if link.parent.table not in (*passed, table) and link not in self._timeline.optional:
                yield from self.through(link, (*passed, table))

    def through(self, link: Link, passed: tuple[TableName, ...] = ()) -> Iterator[Clock]:
        """The clocks of the row that a link refers to."""
        for clock in self.clocks(link.parent.table, passed):
            yield Clock(clock.column, (hop(link), *clock.via))

    def _of_skipped_parent(self, join: Join, source: TableName) -> Iterator[Clock]:
        """Two rows that refer to one parent join directly. They were not related until it existed."""
        own, known = zip(*((column, ref.column) for column, ref in join.on), strict=True)
        ahead = self._timeline.ahead
        parents = {link.parent for link in ahead if link.child == End(source, known)}
        for link in self._parents.get(join.table, ()) if parents else ():
            if link in ahead and link.child.columns == own and link.parent in parents:
                yield from self.through(link)
