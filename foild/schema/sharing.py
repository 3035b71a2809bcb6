"""The columns by which examples can belong together: to one entity, or to one parent."""

from typing import TypeAlias

from foild.logic.names import MOMENTS, Column, TableName
from foild.schema.naming import ID_MARKERS, column_names
from foild.schema.roles import Role
from foild.schema.space import Space

Key: TypeAlias = tuple[Column, ...]


def shared_keys(space: Space) -> list[Key]:
    """Of the examples' table: `--entity`, its links, its ids, and the parts of its key."""
    layout, target, root = space.layout, space.target, space.root
    if layout is None:
        return []
    names = column_names(root.table)
    ids = [
        column
        for column, role in root.roles.items()
        if not column.is_converted
        and (role == Role.ID or (names[column].marker in ID_MARKERS and not names[column].fused))
    ]
    parts = target.key if len(target.key) > 1 and target.label else ()
    times = {slot[1] for slot in layout.timeline.times if slot[0] == target.table}
    guesses = [*parent_keys(space, target.table), *((each,) for each in (*parts, *ids))]
    usable = [
        key
        for key in guesses
        if target.label
        and target.label not in key
        and not root.table.keys.identify(tuple(each.name for each in key))
        if not any(each in times or each.kind in MOMENTS for each in key)
    ]
    return list(dict.fromkeys([*([(layout.entity,)] if layout.entity else []), *usable]))


def parent_keys(space: Space, table: TableName) -> list[Key]:
    return [link.child.columns for link in space.layout.links_to_keys(table)] if space.layout else []
