"""Judging the values that are written into a row after an example has seen it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from foild.audit import companions
from foild.audit.samples import Seen
from foild.logic.findings import Finding, Verdict
from foild.logic.names import Column, TableName
from foild.query.sampling import ALWAYS_KNOWN
from foild.schema.bias.declarations import Slot
from foild.schema.layout import Layout
from foild.schema.links import Link
from foild.schema.time_names import names_an_update
from foild.tuning.audit import Leaks, Times

_NEVER = 200_000_000_000  # seconds; a date in the year 9999 is a way to write NULL


@dataclass
class LaterValues:
    """Collects the verdicts, table by table."""

    layout: Layout
    findings: dict[Slot, Finding] = field(default_factory=dict)
    filled_with: dict[Slot, Column] = field(default_factory=dict)
    never_null: set[Slot] = field(default_factory=set)
    ahead: set[Link] = field(default_factory=set)
    revised: set[TableName] = field(default_factory=set)
    overwritten: dict[TableName, Column] = field(default_factory=dict)  # the first column shown to be

    def leave_out(
        self, table: TableName, column: Column, evidence: str, is_overwritten: bool = False
    ) -> None:
        self.revised.add(table)
        if is_overwritten:
            self.overwritten.setdefault(table, column)
        self._note(Verdict.LEFT_OUT, table, column, evidence)

    def is_left_out(self, table: TableName, column: Column) -> bool:
        found = self.findings.get((table, column.stored))
        is_excluded = (table, column.stored) in self.layout.excluded_columns
        return is_excluded or (found is not None and found.verdict == Verdict.LEFT_OUT)

    def judge_date(
        self, table: TableName, seen: Seen, date: Column, values: Sequence[Column], keys: Sequence[Column]
    ) -> None:
        """`date` does not date the table. `values` and `keys` are the columns that may be set with it."""
        dates = seen.rows.numbers(date)
        is_set = dates < _NEVER
        later = seen.share_later(np.where(is_set, dates, np.nan))
        if not later or (table, date.stored) in self.layout.known_in_advance:
            return
        self.revised.add(table)
        unset = float(np.mean(~is_set[seen.visible]))
        is_later = f"is after the cut-off for {seen.counted(later)}" if later >= Leaks.least_later else ""
        if is_later and names_an_update(date):
            self.leave_out(table, date, f"is overwritten, by its name, and {is_later}", is_overwritten=True)
        elif is_later and seen.by_example and later < Times.nearly_all and unset < Leaks.few_nulls * later:
            self.leave_out(table, date, f"{is_later} and seldom NULL, so that hiding it would tell as much")
        else:
            self._note(Verdict.HIDDEN, table, date, "is a date that can be after the cut-off")
            self.never_null |= set() if unset else {(table, date.stored)}
        together = {
            *companions.by_values(seen, is_set, [*values, *keys]),
            *companions.by_name(table, date, values),
        }
        for column in sorted(together):
            evidence = f"is filled in together with {date.name}"
            if column in keys or self.is_left_out(table, date):
                self.leave_out(table, column, f"{evidence}, which can be after the cut-off")
            elif self._note(Verdict.HIDDEN, table, column, evidence):
                self.filled_with[table, column] = date

    def judge_link(self, seen: Seen, link: Link, columns: Iterable[Column]) -> None:
        """A link from a row that is visible in its own right."""
        (table, key), dates = (link.child.table, link.child.columns[0]), seen.parents[link]
        if not (later := seen.share_later(dates)):
            return
        self.ahead.add(link)
        if later < Leaks.least_later or (table, key) in self.layout.known_in_advance:
            return
        is_later = f"refers to a {link.parent.table} row from after the cut-off for {seen.counted(later)}"
        is_set = dates != ALWAYS_KNOWN
        back = self.layout.links_to_keys(link.parent.table)
        is_own_child = any(each.parent.table == table and each != link for each in back)
        if (
            table != self.layout.home
            and len(link.child.columns) == 1
            and (is_own_child or names_an_update(key))
        ):
            self.leave_out(table, key, f"is set after its row is made: it {is_later}", is_overwritten=True)
        elif not is_set.all():
            self.revised.add(table)
            self._note(Verdict.HIDDEN, table, key, is_later)
        for column in companions.by_values(
            seen, is_set, (each for each in columns if each not in link.child.columns)
        ):
            self.leave_out(table, column, f"is filled in together with {key.name}, which {is_later}")

    def _note(self, verdict: Verdict, table: TableName, column: Column, evidence: str) -> bool:
        """Whether the verdict stands. The user's word does, and so does an earlier one that is as strict."""
        slot = table, column.stored
        if slot in self.layout.known_in_advance or self.is_left_out(table, column):
            return False
        if slot in self.findings and verdict == Verdict.HIDDEN:
            return False
        self.findings[slot] = Finding(verdict, table, column.name, evidence)
        self.filled_with.pop(slot, None)
        return True
