"""The audit of a task that has a cut-off: its steps, in order."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from foild.audit import suspects
from foild.audit.choosing import choose_dating
from foild.audit.later_values import LaterValues
from foild.audit.samples import Sampler, Seen
from foild.audit.times import TimeReader
from foild.audit.totals import running_totals
from foild.columnar.rows import Wanted
from foild.db.backend import Backend
from foild.logic.findings import Finding, Verdict
from foild.logic.names import MOMENTS, Column, DataType, TableName
from foild.logic.time_forms import Encoding
from foild.query.audit import count_unreadable
from foild.query.examples import Examples
from foild.query.profile import Profiler
from foild.query.sampling import ALWAYS_KNOWN
from foild.schema.bias.declarations import Slot
from foild.schema.build import build_space, calendar
from foild.schema.dating import Dating, Timeline
from foild.schema.layout import Layout
from foild.schema.links import Link
from foild.schema.roles import Role
from foild.schema.space import Space
from foild.task.task import Task


@dataclass(frozen=True)
class Audit:
    findings: tuple[Finding, ...] = ()
    unused_times: tuple[Slot, ...] = ()  # the columns that look like times, and are not read as such
    unreadable: tuple[tuple[Slot, int], ...] = ()  # of each dating column, the values that are no time

    def including(self, suspects: Iterable[Finding]) -> tuple[Finding, ...]:
        """The findings, and those of a learner's suspects that are new."""
        known = {each.subject for each in self.findings if each.verdict != Verdict.HIDDEN}
        new = {each.subject: each for each in suspects if known.isdisjoint([each.subject, (each.table, "")])}
        return *self.findings, *new.values()


def audited(
    backend: Backend, profiler: Profiler, task: Task, space: Space, examples: Examples
) -> tuple[Space, Audit]:
    """Return the space with its tables dated by the data, and without what is shown to see the future."""
    assert space.layout
    auditor = _Auditor(space, Sampler(backend, profiler, space.layout, examples))
    layout = auditor.judged()
    space = build_space(layout, task, profiler, backend.rows_keep_order)
    found = {
        each.subject: each for each in reversed((*auditor.later.findings.values(), *auditor.suspects(space)))
    }
    findings = sorted(found.values(), key=lambda each: (list(Verdict).index(each.verdict), each.subject))
    return space, Audit(tuple(findings), tuple(auditor.unused_times()), tuple(auditor.unreadable(space)))


def dated_space(backend: Backend, profiler: Profiler, task: Task, space: Space, examples: Examples) -> Space:
    """Only the first step: the space with its tables dated by the data."""
    assert space.layout
    layout = _Auditor(space, Sampler(backend, profiler, space.layout, examples)).dated()
    return build_space(layout, task, profiler, backend.rows_keep_order)


class _Auditor:
    def __init__(self, space: Space, sampler: Sampler) -> None:
        self._space, self._sampler, self._layout = space, sampler, sampler.layout
        self._reader = TimeReader(
            sampler.backend, sampler.layout, sampler.cutoffs, sampler.layout.known_in_advance
        )
        self._times: dict[TableName, list[Column]] = {}
        self._datings = self._dated(space.relations)
        self._seen: dict[TableName, Seen] = {}
        self.later = LaterValues(sampler.layout)

    def dated(self) -> Layout:
        layout = replace(self._layout, datings={**self._layout.datings, **self._datings})
        times = {(table, each.stored): each for table, times in self._times.items() for each in times}
        return replace(layout, timeline=Timeline(times, optional=frozenset(self._optional_links(layout))))

    def judged(self) -> Layout:
        layout = self.dated()
        for table in self._space.relations:
            self._judge_totals(layout, table)
            values, keys = self._values(table), self._keys(table)
            for date in self._other_dates(table):
                self.later.judge_date(table, self._rows(table), date, values, keys)
            for link in self._dated_parents(table):
                if self._datings[table].column or table == layout.home or link in layout.timeline.optional:
                    self.later.judge_link(self._rows(table), link, [*values, *keys])
        later = self.later
        incomparable = {slot for slot in self.unused_times() if slot[1].kind in MOMENTS}
        left_out = {slot for slot, each in later.findings.items() if each.verdict == Verdict.LEFT_OUT}
        timeline = Timeline(
            layout.timeline.times,
            frozenset(left_out | incomparable),
            later.filled_with,
            frozenset(later.never_null),
            frozenset(later.ahead),
            layout.timeline.optional,
            frozenset(later.revised),
        )
        return replace(layout, timeline=timeline)

    def suspects(self, space: Space) -> Iterator[Finding]:
        allowed = {(table, column.name) for table, column in self._layout.known_in_advance}
        found = (
            *suspects.misdated(self._sampler, space, self._times),
            *suspects.undated_children(space, self._sampler.ancestors),
            *suspects.kept_up_to_date(space, self.later.overwritten),
        )
        return (each for each in found if each.subject not in allowed)

    def unused_times(self) -> Iterator[Slot]:
        for name, relation in self._space.relations.items():
            is_dated = self._datings[name] != Dating() or name in self._layout.undated
            slots = ((name, column) for column in self._reader.unused(relation.table, is_dated))
            yield from (slot for slot in slots if slot not in self._layout.excluded_columns)

    def unreadable(self, space: Space) -> Iterator[tuple[Slot, int]]:
        for table in space.relations:
            column = self._datings[table].column
            is_encoded = column and column.form.encoding != Encoding.NATIVE and space.entering[table]
            if column and is_encoded and (count := count_unreadable(self._sampler.backend, table, column)):
                yield (table, column), count

    def _dated(self, reached: Iterable[TableName]) -> dict[TableName, Dating]:
        """Date these tables and their parents, and so on up from each that has no date of its own."""
        datings: dict[TableName, Dating] = {}
        tables = list(reached)
        for table in tables:
            self._times[table] = self._reader.times(self._layout.tables[table])
            datings[table] = choose_dating(self._sampler, table, self._times[table])
            if table in self._space.relations or datings[table] == Dating():
                parents = dict.fromkeys(link.parent.table for link in self._layout.links_to_keys(table))
                tables += [each for each in parents if each not in tables]
        return datings

    def _optional_links(self, layout: Layout) -> Iterator[Link]:
        """An example's ancestor exists whatever it refers to, and so does a row that has a dated owner."""
        ancestors = self._sampler.ancestors
        for table in (each for each in self._space.relations if self._datings[each] == Dating()):
            links = list(self._dated_parents(table))
            if table in ancestors:
                yield from (
                    each for each in links if self._rows(table).share_later(self._rows(table).parents[each])
                )
            elif len(links) > 1:
                nullable = [each for each in links if (self._rows(table).parents[each] == ALWAYS_KNOWN).any()]
                if any(each not in nullable and each.parent.table not in ancestors for each in links):
                    yield from nullable

    def _judge_totals(self, layout: Layout, table: TableName) -> None:
        columns = [*self._values(table), *self._other_dates(table)]
        for link in layout.links if columns else ():
            child, [key, *more] = link.child.table, link.parent.columns
            if link.parent.table != table or child not in self._space.relations or more:
                continue
            if link.child.columns[0].kind != key.kind or link not in layout.links_to_keys(child):
                continue
            clocks = [
                each for each in calendar(layout).clocks(child) if not each.via or each.via[0].table != table
            ]
            if clocks:
                wanted = self._wanted(child)
                wanted = replace(wanted, keys=tuple(dict.fromkeys((*wanted.keys, *link.child.columns))))
                for column, evidence in running_totals(
                    self._sampler, self._rows(table), columns, link, clocks, wanted
                ):
                    self.later.leave_out(table, column, evidence, is_overwritten=True)

    def _rows(self, table: TableName) -> Seen:
        if table not in self._seen:
            date, parents = self._datings[table].column, self._dated_parents(table)
            self._seen[table] = self._sampler.seen(table, self._wanted(table), date, parents)
        return self._seen[table]

    def _wanted(self, table: TableName) -> Wanted:
        roles, values = self._space.relations[table].features, self._values(table)
        referred = (link.parent for link in self._layout.links if link.parent.table == table)
        keys = {*self._keys(table), *(end.columns[0] for end in referred if len(end.columns) == 1)}
        codes = [each for each in values if roles[each] == Role.CODE]
        numbers = [each for each in values if roles[each] == Role.QUANTITY]
        return Wanted(tuple(sorted(keys)), tuple(codes), (*numbers, *self._other_dates(table)))

    def _values(self, table: TableName) -> list[Column]:
        """The columns that rules may test, but for the times."""
        times = {each.stored for each in self._times[table]}
        features = self._space.relations[table].features
        return [
            each for each in features if each not in times and each.kind not in {*MOMENTS, DataType.ARRAY}
        ]

    def _keys(self, table: TableName) -> list[Column]:
        own = self._layout.tables[table].keys.primary
        ends = (link.child for link in self._layout.links_to_keys(table) if len(link.child.columns) == 1)
        columns = {end.columns[0] for end in ends if end.names[0] not in own}
        return sorted(columns - ({self._layout.label} if table == self._layout.home else set()))

    def _other_dates(self, table: TableName) -> list[Column]:
        dating, cutoff = self._datings[table], self._layout.cutoff
        own = {dating.column, *dating.choices}
        is_cutoff = {cutoff.stored} if cutoff and table == self._layout.home else set()
        return [each for each in self._times[table] if each not in own and each.stored not in is_cutoff]

    def _dated_parents(self, table: TableName) -> dict[Link, Column]:
        links = self._layout.links_to_keys(table)
        is_label = {self._layout.label} if table == self._layout.home else set()
        return {
            link: column
            for link in links
            if (column := self._datings[link.parent.table].column) and is_label.isdisjoint(link.child.columns)
        }
