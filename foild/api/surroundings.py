"""The part of the schema that a model keeps, so that its report needs no database."""

from foild.conditions.base import joins
from foild.logic.names import TableName
from foild.model.rules import Fitted, SchemaLink
from foild.schema.layout import Layout

_MOST_NEIGHBOURS = 20
_MOST_LINKS = 200


def links_around(layout: Layout, model: Fitted) -> tuple[SchemaLink, ...]:
    """The links among the rules' tables and their nearest neighbours."""
    used = [join for body in model.bodies() for join in joins(body)]
    entered = {(join.table, column) for join in used for column, _ in join.on}
    links = [link for link in sorted(layout.links) if link.child.table not in layout.excluded_tables]
    # A join between two children of one key skips their parent, but is drawn through it.
    core: set[TableName] = {model.target.table, *(join.table for join in used)}
    core |= {link.parent.table for link in links if (link.child.table, link.child.columns[0]) in entered}
    ends = [{link.child.table, link.parent.table} for link in links]
    kept = set(core)
    while (room := len(core) + _MOST_NEIGHBOURS - len(kept)) and (
        nearest := {table for pair in ends if pair & kept for table in pair} - kept - layout.excluded_tables
    ):
        kept.update(sorted(nearest)[:room])
    inside = [link for link, pair in zip(links, ends, strict=True) if pair <= kept]
    inside.sort(key=lambda link: not {link.child.table, link.parent.table} <= core)
    return tuple(
        SchemaLink(link.child.table, link.child.names, link.parent.table, link.parent.names)
        for link in inside[:_MOST_LINKS]
    )
