"""The tables and columns that a model reads, and what stands in for those that are not stored."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from foild.conditions.base import Clause, parts_of
from foild.db.catalog import Catalog, Keys, Table
from foild.db.dialects.base import Dialect
from foild.errors import InputError, suggestion
from foild.logic.names import MOMENTS, NUMBERS, WORDS, Column, DataType, TableName
from foild.logic.parts import Branch, walk_parts
from foild.logic.schedule import read_moment
from foild.logic.target import ROW_NUMBER, Target, View, views_behind
from foild.logic.terms import Join, Ref
from foild.model.rules import Fitted
from foild.query.questions import Question, to_predict, unit_of
from foild.query.views.inlining import with_views
from foild.syntax.select import Query, subquery

# One table can load as either of these. A zone changes the SQL, so INSTANT stands alone.
_ALIKE = (NUMBERS, MOMENTS - {DataType.INSTANT}, WORDS)
_Use = tuple[TableName, Column]


def require_columns(model: Fitted, catalog: Catalog, labelled: bool = False) -> None:
    """Refuse a source that lacks a column, or holds it in a type that would change a rule's meaning."""
    require_uses(stored_columns(model, labelled), catalog)


def require_uses(uses: Iterable[_Use], catalog: Catalog) -> None:
    tables = {table.name: table for table in catalog.tables}
    for name, column in dict.fromkeys((name, column.stored) for name, column in uses):
        if name not in tables:
            catalog.refuse_unopened(str(name))
            hint = suggestion(str(name), map(str, tables))
            raise InputError(
                f'the model needs a table "{name}", which this source lacks or may not read.{hint}'
            )
        if column == ROW_NUMBER:
            continue
        try:
            kind = tables[name].column(column.name).kind
        except InputError as error:
            raise InputError(f"the model does not fit this source: {error}") from None
        if kind != column.kind and not any({kind, column.kind} <= alike for alike in _ALIKE):
            raise InputError(
                f'the model needs "{name}.{column.name}" to be {column.kind}, but here it is {kind}'
            )


def used_views(model: Fitted) -> tuple[View, ...]:
    """The task's views that the model cannot do without."""
    if not (views := model.target.views):
        return ()
    tables = {table for table, _ in stored_columns(model, labelled=True)}
    return views_behind(views, (view for view in views if view.table in tables))


def used_tables(model: Fitted, labelled: bool = False) -> list[TableName]:
    """Those of the database. In a view's place stand the tables that it reads."""
    views = used_views(model)
    named = {table for table, _ in stored_columns(model, labelled)} - {view.table for view in views}
    return sorted(named.union(*(view.tables_read(views) for view in views)))


def stored_columns(model: Fitted, labelled: bool = False) -> Iterator[_Use]:
    """What a source must hold to be predicted, or if `labelled` scored. A question's examples need not be."""
    question, target = model.question, model.target
    uses = list(used_columns(model))
    if not question:
        yield from [*uses, (target.table, target.label)] if labelled and target.label else uses
        return
    uses += columns_in(question.eligible, [target.table])
    if labelled or sees_labels(model):
        uses += columns_in(question.label_clause(), [target.table])
    if timing := question.timing:
        uses = [(table, column) for table, column in uses if table != target.table]
        uses += [(question.entity, column) for column in target.key[:-1]]
        uses += [(each.table, each.column) for each in (*timing.labelled_by, *timing.others)]
    yield from (each for each in uses if each != (target.table, target.label))


def sees_labels(model: Fitted) -> bool:
    return any(join.sees_labels for join in model.joins())


def dialect_for(model: Fitted, dialect: Dialect) -> Dialect:
    """The dialect that writes the model's views, and the examples of its question, for their names."""
    dialect = with_views(dialect, used_views(model))
    asked = examples_asked(model, dialect)
    return dialect.with_stand_ins({model.target.table: subquery(asked.sql)}) if asked else dialect


def examples_asked(model: Fitted, dialect: Dialect, at: object = None) -> Query | None:
    """The rows that a question's model predicts: at a cut-off, or else at the end of the data."""
    question, target = model.question, model.target
    if at is not None and not (question and question.timing):
        raise InputError("--at needs a model of a question with --within. Choose other examples with --where")
    moment = None if at is None else read_moment(str(at), "--at", unit_of(target.cutoff))
    return to_predict(dialect, question, target, moment, sees_labels(model)) if question else None


def with_examples(catalog: Catalog, question: Question, target: Target) -> Catalog:
    """The catalog with a question's examples among its tables."""
    assert target.label
    tables = {table.name: table for table in catalog.tables}
    entity = tables[question.entity]
    if question.timing:
        names = tuple(column.name for column in target.key)
        keys = Keys(names if entity.keys.identify(names[:-1]) else ())
        tables[target.table] = Table(target.table, (*target.key, target.label), keys)
    else:
        tables[target.table] = replace(entity, columns=(*entity.columns, target.label))
    return replace(catalog, tables=tuple(tables[name] for name in sorted(tables)))


def used_columns(model: Fitted) -> Iterator[_Use]:
    target = model.target
    yield from ((target.table, column) for column in (*target.key, target.cutoff) if column)
    if target.negatives:
        yield from ((target.negatives, column) for column in target.negative_key)
    for domain in target.domains:
        yield from domain.sources
    for body in model.bodies():
        yield from columns_in(body, [target.table])


def columns_in(clause: Clause, rows: Sequence[TableName]) -> Iterator[_Use]:
    """Each column that a clause reads. `rows` are the tables of the rows that enclose it."""
    for part, tables in walk_parts(parts_of(clause), tuple(rows)):
        if isinstance(part, Branch):
            yield from _in_join(part.join, tables)
        else:
            yield from ((tables[-1 - ref.up], ref.column) for ref in (Ref(part.column), part.other) if ref)


def _in_join(join: Join, rows: Sequence[TableName]) -> Iterator[_Use]:
    for column, ref in join.on:
        yield from ((join.table, column), (rows[-1 - ref.up], ref.column))
    for clock in join.clocks:
        table = join.table
        for hop in clock.via:
            yield from _in_join(hop, [table])
            table = hop.table
        yield table, clock.column
