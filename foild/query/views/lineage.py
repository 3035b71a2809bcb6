"""Which columns a view is computed from. Names match loosely, so it may report too many."""

import re
from collections.abc import Iterator, Sequence

from sqlglot import exp

from foild.db.catalog import Catalog, Table
from foild.errors import InputError, suggestion
from foild.logic.names import Column
from foild.logic.target import View, views_behind
from foild.query.views.checking import parsed


def require_named_columns(view: View) -> None:
    """Refuse a column with no name, since each engine would make up a different one."""
    for item in parsed(view).tree.selects:
        if not isinstance(item, exp.Alias | exp.Column | exp.Star | exp.Columns):
            raise InputError(
                f'the view "{view.name}" has a column with no name, {item.sql(view.engine)[:40]!r}.'
                " Name it with AS"
            )


def summarises(view: View) -> bool:
    """Whether one of its rows may be made of many others."""
    return bool(parsed(view).tree.find(exp.AggFunc, exp.Group, exp.Window, exp.Exists))


def sources(view: View, catalog: Catalog) -> list[Table]:
    """The tables and views that it names itself."""
    found = (catalog.read_by(view, name) for name in view.reads)
    return list(dict.fromkeys(filter(None, found)))


def reads_column(view: View, table: Table, column: Column, catalog: Catalog) -> bool:
    """Whether a view names the column, or passes it on through a star."""
    if table not in sources(view, catalog):
        return False
    tree, own = parsed(view).tree, catalog.find(view.table)
    handed_on = own and any(each.name.casefold() == column.name.casefold() for each in own.columns)
    if tree.find(exp.Columns) or (handed_on and any(item.is_star for item in tree.selects)):
        return True
    return any(_may_be(mention, view, table, column) for mention in tree.find_all(exp.Column))


def ingredients(view: View, name: str, catalog: Catalog) -> Iterator[tuple[Table, Column]]:
    """The columns from which one of a view's is computed, in the tables and the views behind it."""
    tree = parsed(view).tree
    mentions: list[exp.Column] = []
    wanted = [name.casefold()]
    for each in wanted:  # through the view's own subqueries
        for item in (item for select in tree.find_all(exp.Select) for item in select.selects):
            if item.alias_or_name.casefold() == each:
                mentions += item.find_all(exp.Column)
        wanted += {mention.name.casefold() for mention in mentions} - set(wanted)
    if any(item.is_star for item in tree.selects) and not mentions:
        mentions.append(exp.column(name))
    inner = {each.table: each for each in catalog.views}
    for table in sources(view, catalog):
        for column in table.columns:
            if any(_may_be(mention, view, table, column) for mention in mentions):
                yield table, column
                if table.name in inner:
                    yield from ingredients(inner[table.name], column.name, catalog)


def column_hint(view: View, views: Sequence[View], catalog: Catalog, error: str) -> str:
    """A suggestion of the nearest column name, if the engine's error is about an unknown one."""
    if "Did you mean" in error:  # Spark gives its own
        return ""
    known = set()
    for each in views_behind(views, [view]):
        known |= {alias.alias for alias in parsed(each).tree.find_all(exp.Alias)}
        known |= {column.name for table in sources(each, catalog) for column in table.columns}
    for mention in parsed(view).tree.find_all(exp.Column):
        named = re.search(rf"(?i)column.*\b{re.escape(mention.name)}\b", error)
        if named and mention.name not in known:
            return "." * (error[-1] not in ".!?") + suggestion(mention.name, known)
    return ""


def _may_be(mention: exp.Column, view: View, table: Table, column: Column) -> bool:
    if mention.name.casefold() != column.name.casefold():
        return False
    qualifier = mention.table.casefold()
    named = [name for name, node in parsed(view).tables if node.alias_or_name.casefold() == qualifier]
    return not named or any(name.name.casefold() == table.name.name.casefold() for name in named)
