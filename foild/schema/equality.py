"""Linked texts compare as the key that they refer to does, which is the rule of a foreign key."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from foild.db.catalog import Table
from foild.logic.names import Column, DataType, Ignored, TableName, Traits
from foild.schema.bias.declarations import Slot
from foild.schema.links import End, Link, Origin


def with_key_equality(
    tables: Mapping[TableName, Table], links: Sequence[Link]
) -> tuple[dict[TableName, Table], list[Link]]:
    """The tables and links, in which each linked column says what its joins ignore."""
    if not any(table.ignores for table in tables.values()):
        return dict(tables), list(links)
    groups: dict[Slot, set[Slot]] = {}
    children = set()
    for link in links:
        if link.origin == Origin.TYPED and not tables[link.parent.table].keys.identify(link.parent.names):
            continue  # a shared code, which rules also test
        for own, theirs in zip(link.child.columns, link.parent.columns, strict=True):
            pair = (link.child.table, own), (link.parent.table, theirs)
            children.add(pair[0])
            larger, smaller = sorted(
                (groups.setdefault(each, {each}) for each in pair), key=len, reverse=True
            )
            larger |= smaller
            groups |= dict.fromkeys(smaller, larger)
    traits: dict[Slot, Traits] = {}
    for group in {id(each): each for each in groups.values()}.values():
        traits |= _shared(group, group - children or group, tables)

    def marked(table: TableName, columns: Sequence[Column]) -> tuple[Column, ...]:
        return tuple(replace(each, traits=traits.get((table, each), each.traits)) for each in columns)

    def end(old: End) -> End:
        return End(old.table, marked(old.table, old.columns))

    return (
        {name: replace(table, columns=marked(name, table.columns)) for name, table in tables.items()},
        [Link(end(link.child), end(link.parent), link.origin) for link in links],
    )


def _shared(group: set[Slot], keys: set[Slot], tables: Mapping[TableName, Table]) -> dict[Slot, Traits]:
    """The traits of columns that join. They compare exactly unless all their `keys` agree on another way."""
    ways = {Traits(tables[table].ignored_in(column.name), column.traits.collation) for table, column in keys}
    are_texts = all(column.kind in (DataType.TEXT, DataType.SYMBOL) for _, column in group)
    if are_texts and len(ways) == 1 and (way := ways.pop()).ignores != Ignored.NOTHING:
        return {
            slot: way._replace(recollated=slot[1].traits.recollated and not way.collation) for slot in group
        }
    return {slot: Traits(recollated=True) for slot in group if slot[1].traits.collation}
