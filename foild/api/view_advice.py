"""Warnings about views that may leak the answer: by the label, or by rows from after the cut-off."""

from collections.abc import Iterator

from foild.db.catalog import Catalog, Table
from foild.logic.names import MOMENTS, Column, TableName
from foild.logic.target import View, views_behind
from foild.query.views.lineage import ingredients, reads_column, sources, summarises
from foild.schema.build import calendar
from foild.schema.layout import Layout
from foild.schema.space import Space


def label_warnings(catalog: Catalog, layout: Layout, space: Space) -> Iterator[str]:
    target = space.target
    home = catalog.find(target.table)
    assert home
    own = next((view for view in catalog.views if view.table == target.table), None)
    parts = list(dict.fromkeys(ingredients(own, target.label.name, catalog))) if own and target.label else []
    telling = [(table, column) for table, column in parts if _tells_the_label(layout, space, table, column)]
    testable = {(name, column) for name, relation in space.relations.items() for column in relation.features}
    if columns := [f"{table.name}.{each.name}" for table, each in telling if (table.name, each) in testable]:
        yield f"the label is computed from {', '.join(columns)}, which rules may test. Use --exclude"
    for view in _searched(catalog, space):
        behind = views_behind(catalog.views, [view])
        if target.label:
            labels = [(home, target.label), *telling]
            reads = any(reads_column(each, *label, catalog) for each in behind for label in labels)
        else:
            listings = {target.table, target.negatives}
            reads = any(table.name in listings for each in behind for table in sources(each, catalog))
        if reads:
            yield (
                f'the view "{view.name}" reads the label, "{target}", so its rules may repeat the answer.'
                f" Change it, or use --exclude {view.name}"
            )


def undated_views(catalog: Catalog, layout: Layout, space: Space) -> Iterator[str]:
    """Yield a message for each view that reads dated rows but has no date for the cut-off to filter on."""
    for view in _searched(catalog, space):
        dating = layout.datings[view.table]
        if dating.column or dating.choices or view.table in layout.undated:
            continue
        if hidden := _dates_read(view, catalog, layout) - _dates_of(view.table, layout):
            yield (
                f'the view "{view.name}" reads dated rows ({_listed(hidden)}) and has no date, so the cut-off'
                ' cannot hide the later ones. Select a date and name it with date = "COLUMN"; or, if its rows'
                " are all known in advance, write date = false"
            )


def date_warnings(catalog: Catalog, layout: Layout, space: Space) -> Iterator[str]:
    for view in _searched(catalog, space):
        column, read = layout.datings[view.table].column, _dates_read(view, catalog, layout)
        mixes = len(read) > 1 and layout.datings[view.table].guessed
        if column and read and (mixes or any(map(summarises, views_behind(catalog.views, [view])))):
            yield (
                f'the view "{view.name}" combines dated rows ({_listed(read)}). The cut-off hides the later'
                f' ones only if none is later than the "{column.name}" of the row that it goes into'
            )


def _searched(catalog: Catalog, space: Space) -> list[View]:
    return [view for view in catalog.views if view.table in space.relations.keys() - {space.target.table}]


def _tells_the_label(layout: Layout, space: Space, table: Table, column: Column) -> bool:
    """Whether a column behind the label could leak it: not a key, nor under a cut-off a date or event."""
    ends = (end for link in layout.links for end in (link.child, link.parent) if end.table == table.name)
    if column.name in table.keys.primary or any(column in end.columns for end in ends):
        return False
    joins = space.entering.get(table.name)
    hidden = column.kind in MOMENTS or (joins and all(join.clocks and not join.single for join in joins))
    return not (space.target.cutoff and hidden)


def _dates_of(table: TableName, layout: Layout) -> set[tuple[TableName, Column]]:
    if table not in layout.datings:  # it lies outside --schema
        return set()
    clocks = calendar(layout).clocks(table)
    return {(clock.via[-1].table if clock.via else table, clock.column) for clock in clocks}


def _dates_read(view: View, catalog: Catalog, layout: Layout) -> set[tuple[TableName, Column]]:
    own = {each.table for each in catalog.views}
    tables = {table.name for each in views_behind(catalog.views, [view]) for table in sources(each, catalog)}
    return {date for table in tables - own for date in _dates_of(table, layout)}


def _listed(dates: set[tuple[TableName, Column]]) -> str:
    return ", ".join(f"{table}.{column.name}" for table, column in sorted(dates))
