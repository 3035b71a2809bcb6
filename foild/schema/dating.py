"""Which column dates each table's rows, and so what an example may see before its cut-off."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from foild.db.catalog import Table
from foild.logic.names import MOMENTS, Column, TableName
from foild.logic.terms import Clock, Join, Ref
from foild.schema.links import Link
from foild.schema.naming import name_words

_NOT_AN_EVENT = re.compile(
    r"birth.*|dob|born|bday|expir.*|expected|due|deadline|ends?|ended|until|thru|to|scheduled|planned"
    r"|required|maturity|next|deleted|enddate|duedate"
)
_A_CUTOFF = re.compile(r"cut ?off|as ?of|snapshot|predict|reference|ref date|scor(e|ing)")
_MOST_HOPS = 4


@dataclass(frozen=True)
class Dating:
    """A table's event column; or the columns between which the user must choose; or neither, if undated."""

    column: Column | None = None
    guessed: bool = False
    choices: tuple[Column, ...] = ()


def guess_dating(table: Table, cutoff: Column | None, excluded: Collection[Column]) -> Dating:
    """Guess a table's event column. The examples' table uses `cutoff`, unless that is only an as-of date."""
    if cutoff and not _A_CUTOFF.search(" ".join(name_words(cutoff.name))):
        return Dating(cutoff)
    events = [
        column
        for column in table.columns
        if column.kind in MOMENTS and not any(map(_NOT_AN_EVENT.fullmatch, name_words(column.name)))
    ]
    if cutoff:
        others = [column for column in events if column != cutoff]
        return Dating(others[0], guessed=True) if len(others) == 1 else Dating(cutoff)
    # Excluding a table's only date keeps it out of the rules; it must not let later rows in.
    events = [column for column in events if column not in excluded] or events
    return Dating(events[0], guessed=True) if len(events) == 1 else Dating(choices=tuple(events))


class Calendar:
    """Attaches date filters (clocks) to joins. An undated row is dated by each dated row it refers to."""

    def __init__(self, datings: Mapping[TableName, Dating], links_to_keys: Sequence[Link]) -> None:
        self.datings = datings
        self._parents: dict[TableName, list[Link]] = {}
        for link in links_to_keys:
            self._parents.setdefault(link.child.table, []).append(link)

    def cut(self, join: Join, source: TableName) -> Join:
        """Add the clocks to a join from a row of `source`, but for those that this row has passed already."""
        back = tuple((ref.column, Ref(column)) for column, ref in join.on)
        clocks = [
            clock
            for clock in self.clocks(join.table)
            if not (clock.via and clock.via[0].table == source and clock.via[0].on == back)
        ]
        return replace(join, clocks=tuple(clocks))

    def clocks(self, table: TableName, passed: tuple[TableName, ...] = ()) -> Iterator[Clock]:
        dating = self.datings[table]
        if column := dating.column or next(iter(dating.choices), None):
            yield Clock(column)
            return
        for link in self._parents.get(table, ()) if len(passed) < _MOST_HOPS else ():
            if link.parent.table not in (*passed, table):
                on = tuple(zip(link.parent.columns, map(Ref, link.child.columns), strict=True))
                hop = Join(link.parent.table, on, single=True)
                for clock in self.clocks(link.parent.table, (*passed, table)):
                    yield Clock(clock.column, (hop, *clock.via))
