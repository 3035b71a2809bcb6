"""Reading a question against a source, and making its examples."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from foild.audit.auditing import dated_space
from foild.audit.times import read_cutoff
from foild.conditions import Clause, Exists, simplify
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import joins, parts_of
from foild.db.backend import Backend
from foild.db.catalog import Catalog, Keys, Table
from foild.errors import InputError
from foild.language.rows import Setting, same_noun
from foild.language.statements import read_label, read_rule
from foild.language.words import Passage
from foild.logic.durations import DAY
from foild.logic.names import Column, DataType, TableName
from foild.logic.parts import Branch, Read, walk_parts
from foild.logic.schedule import Span
from foild.logic.target import ROW_NUMBER, Target
from foild.logic.terms import Wording
from foild.logic.time_forms import COUNTS
from foild.model.needs import with_examples
from foild.query.examples import Examples
from foild.query.profile import Profiler
from foild.query.questions import (
    CUTOFF,
    LABEL,
    Dated,
    Label,
    Question,
    Timing,
    grid,
    hold_examples,
    label_kind,
)
from foild.questions.cutoffs import Extent, Request, extent_of, scheduled
from foild.questions.events import first_dated
from foild.schema.build import build_space, require_event_times
from foild.schema.dating import Dating
from foild.schema.layout import Layout
from foild.schema.links import End, Origin, make_link
from foild.schema.space import Space
from foild.syntax.select import subquery
from foild.task.task import Task
from foild.tuning.audit import Questions


@dataclass(frozen=True)
class Posed:
    """A source and a task, as they would be if the examples were a stored table."""

    question: Question
    target: Target
    task: Task
    catalog: Catalog
    layout: Layout
    notes: tuple[str, ...]


def pose(backend: Backend, profiler: Profiler, task: Task, catalog: Catalog, layout: Layout) -> Posed:
    """`layout` has the entity's table for its home. The back end's statements can then name the examples."""
    poser = _Poser(backend, profiler, task, layout)
    question, layout, cutoffs = poser.windowed() if task.within else poser.row_by_row()
    assert layout.label
    kind = label_kind(question.label)
    home = layout.tables[layout.home or question.entity]
    label = replace(layout.label, kind=kind)
    home = replace(home, columns=tuple(label if each == layout.label else each for each in home.columns))
    layout = replace(layout, tables={**layout.tables, home.name: home}, label=label)
    target = replace(poser.target, label=label)
    hold_examples(backend, question, target, cutoffs)
    profiler.forget(target.table)
    if isinstance(question.label, Measure) and not task.positive and task.regression is None:
        method = "scorecard" if task.method == Task.method else task.method
        task = replace(task, method=method)
        task = replace(task, regression=task.spec.estimates_numbers or None)
    catalog = with_examples(catalog, question, target)
    return Posed(question, target, task, catalog, layout, tuple(poser.notes))


class _Poser:
    def __init__(self, backend: Backend, profiler: Profiler, task: Task, layout: Layout) -> None:
        assert layout.home and task.predict
        self._backend, self._profiler, self._task, self._layout = backend, profiler, task, layout
        self._entity, self._predict = layout.tables[layout.home], Passage(task.predict, "--predict")
        words = re.findall(r"\w+", f"{task.predict} {task.when or ''}")
        self._named = [name for name in layout.tables if any(same_noun(word, name.name) for word in words)]
        self.notes: list[str] = []
        self.target: Target

    def row_by_row(self) -> tuple[Question, Layout, list[float]]:
        """Each row is an example, and its label is of all rows."""
        entity, backend = self._entity, self._backend
        taken = {column.name.casefold() for column in entity.columns}
        label = Column(_unused(LABEL, taken), DataType.BOOLEAN)
        layout = self._with(self._layout, replace(entity, columns=(*entity.columns, label)), label)
        space = self._space(replace(layout, cutoff=None))
        meant = read_label(self._predict, Setting(space, obeys_exclusions=False))
        if layout.cutoff:
            layout = replace(layout, cutoff=read_cutoff(backend, entity, layout.cutoff))
            space = self._dated(layout) if self._task.when else self._space(layout)
        self.target, eligible = space.target, self._when(space)
        question = self._question(eligible, ((0, meant),))
        question = replace(question, names_cutoff=bool(layout.cutoff) and CUTOFF not in taken)
        if self.target.key == (ROW_NUMBER,) and any(joins(eligible + question.label_clause())):
            raise InputError(f'"{entity.name}" has no key, which this question needs. Name one with --key')
        return question, self._without_ingredients(self._settled(layout, space, eligible), question), []

    def windowed(self) -> tuple[Question, Layout, list[float]]:
        """Each entity is an example at each cut-off, and its label is of the window that follows."""
        task, backend = self._task, self._backend
        assert task.within
        within = Span.read(task.within, "--within")
        every = Span.read(task.every, "--every") if task.every else within
        rough = first_dated(backend, self._layout, [*self._named, self._entity.name])
        cutoff = Column(CUTOFF, DataType.TIMESTAMP)
        if rough.column.form.encoding in COUNTS:
            cutoff = Column(CUTOFF, DataType.INTEGER).as_time(rough.column.form.encoding)
        request = Request(within, every, task.from_, task.until).for_cutoff(cutoff)
        layout = self._with_examples(cutoff)
        extents = {rough: extent_of(backend, rough)}
        space = self._dated(layout, _trial_cutoffs(request, cutoff, extents[rough]))
        self.target, eligible = space.target, simplify((*self._when(space), *_existing(space, self._entity)))
        labels = tuple(
            (length, read_label(self._predict, Setting(space, length / DAY, obeys_exclusions=False)))
            for length in request.within.lengths()
        )
        question = self._question(eligible, labels)
        layout = self._settled(layout, space, eligible + question.label_clause())
        if not (labelled_by := list(dict.fromkeys(_windowed_by(question.label_clause(), self.target.table)))):
            raise InputError(
                f'--within needs a label of dated rows, and "{task.predict}" names none. Date a table with'
                " --event-time, or leave --within out"
            )
        others = [
            each for each in dict.fromkeys(self._other_events(space, eligible)) if each not in labelled_by
        ]
        own, further = (
            [extents.get(one) or extent_of(backend, one) for one in part] for part in (labelled_by, others)
        )
        cutoffs, notes = scheduled(request, cutoff, own, further)
        self._check_size(len(cutoffs))
        self.notes += notes
        self.notes += self._on_guessed_start(space)
        if not eligible:
            self.notes.append(
                f"{self._entity.name} has no date, so each of its rows is an example at every cut-off, even"
                ' before its first event. To keep to those known by then, add --when "has a TABLE"'
            )
        dated = (tuple(each.dated for each in part) for part in (own, further))
        timing = Timing(request.within, request.every, cutoffs[0], cutoffs[-1], *dated)
        return replace(question, timing=timing), layout, cutoffs

    def _on_guessed_start(self, space: Space) -> Iterator[str]:
        name, dating = self._entity.name, self._layout.datings[self._entity.name]
        if dating.guessed or not dating.column:
            for each in _clocks(_existing(space, self._entity)):
                yield (
                    f"a row of {name} is an example only at the cut-offs after its {each.column.name}."
                    f" Correct that with --event-time, or with --undated {name}"
                )

    def _question(self, eligible: Clause, labels: tuple[tuple[float, Label], ...]) -> Question:
        return Question(self._entity.name, self._predict.text, self._task.when or "", eligible, labels)

    def _when(self, space: Space) -> Clause:
        when = self._task.when
        return read_rule(Passage(when, "--when"), Setting(space, obeys_exclusions=False)) if when else ()

    def _space(self, layout: Layout) -> Space:
        """The question may name what the rules must keep out of, and reach further than they do."""
        layout = replace(layout, excluded_tables=layout.excluded_tables.difference(self._named))
        return build_space(layout, self._reading, self._profiler, self._backend.rows_keep_order)

    @property
    def _reading(self) -> Task:
        return replace(self._task, label_delay=None, max_depth=max(self._task.max_depth, Task.max_depth))

    def _dated(self, layout: Layout, cutoffs: list[float] | None = None) -> Space:
        """The audit dates the tables by some cut-offs. The question's own are not known until it is read."""
        backend, dialect, space = self._backend, self._backend.dialect, self._space(layout)
        if cutoffs:
            rows = subquery(grid(dialect, self._entity.name, space.target, cutoffs))
            backend.dialect = dialect.with_stand_ins({space.target.table: rows})
        space = dated_space(backend, self._profiler, self._reading, space, Examples(space.target))
        backend.dialect = dialect
        return space

    def _with_examples(self, cutoff: Column) -> Layout:
        layout, entity = self._layout, self._entity
        if not (names := next((key for key in (entity.keys.primary, *entity.keys.unique) if key), None)):
            raise InputError(f'"{entity.name}" has no key to tell its rows by. Name one with --key COLUMN')
        if clash := {CUTOFF, LABEL}.intersection(map(str.casefold, names)):
            raise InputError(
                f'the key "{min(clash)}" has the name of a column of the examples. Rename it in a view'
            )
        key, label = tuple(map(entity.column, names)), Column(LABEL, DataType.BOOLEAN)
        name = TableName(_unused("examples", {each.name.casefold() for each in layout.tables}))
        link = make_link(End(name, key), End(entity.name, key), Origin.DECLARED)
        table = Table(name, (*key, cutoff.stored, label), Keys((*names, CUTOFF), foreign=(link.foreign_key,)))
        return replace(
            self._with(layout, table, label),
            links=tuple(sorted((*layout.links, link))),
            datings={**layout.datings, name: Dating(cutoff.stored)},
            cutoff=cutoff,
            entity=key[0] if len(key) == 1 else None,
        )

    @staticmethod
    def _with(layout: Layout, home: Table, label: Column) -> Layout:
        return replace(layout, tables={**layout.tables, home.name: home}, home=home.name, label=label)

    def _settled(self, layout: Layout, space: Space, clause: Clause) -> Layout:
        """Fix the dates that the question went by. With others, the rules might see the label's rows."""
        assert space.layout
        require_event_times(list(joins(clause)), space.layout)
        used = {each.table: Dating(each.column.stored) for each in _clocks(clause)}
        return replace(layout, datings={**layout.datings, **used})

    def _without_ingredients(self, layout: Layout, question: Question) -> Layout:
        """Keep out of the rules the columns that the label tests, and the tables whose rows it counts."""
        clause, entity = question.label_clause(), question.entity
        tables = {join.table for join in joins(clause) if join.wording != Wording.PARENT} - {entity}
        parts = walk_parts(parts_of(clause), (entity,))
        columns = {slot for part, rows in parts for slot in _read_by(part, rows) if slot[0] not in tables}
        names = sorted([*map(str, tables), *(f"{table}.{column.name}" for table, column in columns)])
        self.notes += [
            f"kept out of the rules, as the label is computed from them: {', '.join(names)}"
        ] * bool(names)
        return replace(
            layout,
            excluded_tables=layout.excluded_tables | tables,
            excluded_columns=layout.excluded_columns | columns,
        )

    def _other_events(self, space: Space, eligible: Clause) -> Iterator[Dated]:
        """Those that --when names, and the entity's most numerous."""
        yield from _clocks(tuple(each for each in eligible if not _is_of_parent(each)))
        events = [join for join in space.root.joins if join.clocks and not join.single]
        if busiest := max(events, key=lambda join: self._profiler.row_count(join.table), default=None):
            yield next(_clocks((Exists(busiest),)))

    def _check_size(self, cutoffs: int) -> None:
        if (entities := self._profiler.row_count(self._entity.name)) * cutoffs > Questions.most_pairs:
            raise InputError(
                f"{entities:,} rows of {self._entity.name} at {cutoffs:,} cut-offs are over the limit of"
                f" {Questions.most_pairs:,} examples. Give a longer --every, or a later --from"
            )


def _unused(name: str, taken: set[str]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def _trial_cutoffs(request: Request, cutoff: Column, extent: Extent) -> list[float]:
    """A few like those to come. If even these fail, the real ones will say why."""
    try:
        cutoffs, _ = scheduled(request, cutoff, [extent])
    except InputError:
        return [extent.end // DAY * DAY]
    return cutoffs[:: -(len(cutoffs) // Questions.trial_cutoffs + 1)]


def _existing(space: Space, entity: Table) -> Clause:
    return tuple(
        Exists(join) for join in space.root.joins if join.table == entity.name and join.single and join.clocks
    )


def _is_of_parent(condition: object) -> bool:
    return isinstance(condition, Exists) and condition.join.single


def _clocks(clause: Clause) -> Iterator[Dated]:
    for join in joins(clause):
        yield from (
            Dated(each.via[-1].table if each.via else join.table, each.column) for each in join.clocks
        )


def _windowed_by(clause: Clause, home: TableName) -> Iterator[Dated]:
    for part, tables in walk_parts(parts_of(clause), (home,)):
        if isinstance(part, Read) and part.is_age:
            yield Dated(tables[-1], part.column)


def _read_by(part: Read | Branch, rows: tuple[TableName, ...]) -> Iterator[tuple[TableName, Column]]:
    if isinstance(part, Read):
        yield rows[-1], part.column.stored
        if part.other:
            yield rows[-1 - part.other.up], part.other.column.stored
