"""The links that were weighed and not made, and that a user may still want."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

from foild.schema.inference.fields import Entity, Key, Reference
from foild.schema.inference.names import NameIndex
from foild.schema.inference.scope import Groups

_MOST_FOR_A_COLUMN = 2


def near_misses(entities: Sequence[Entity], names: NameIndex) -> list[Reference]:
    """Those that would join tables with no link between them come first."""
    groups, by_name = Groups(entities), {entity.name: entity for entity in entities}
    for entity in entities:
        declared = (by_name.get(key.parent, entity) for key in entity.table.keys.foreign)
        for parent in (*declared, *(each.parent for each in entity.references)):
            groups.tie(entity, parent)
    made = (each for entity in entities for each in entity.references)
    used = {column for each in made for column in (*each.own, *each.key)}
    used |= {each for entity in entities for each in entity.fields if each.declared_link}
    found: list[Reference] = []
    for entity in entities:
        by_column: dict[Key, dict[Key, Reference]] = defaultdict(dict)
        for miss in (*entity.misses, *_shared_ids(entity, names, groups)):
            # A key that others refer to may itself refer to a table that nothing else reaches.
            is_bridge = miss.own == entity.key and not groups.are_tied(entity, miss.parent)
            if not used.issuperset(miss.own) or (is_bridge and not any(each.is_linked for each in miss.own)):
                by_column[miss.own].setdefault(miss.key, miss)
        found += (miss for each in by_column.values() for miss in islice(each.values(), _MOST_FOR_A_COLUMN))
    return sorted(found, key=lambda each: groups.are_tied(each.own[0].entity, each.parent))


def _shared_ids(entity: Entity, names: NameIndex, groups: Groups) -> Iterator[Reference]:
    """Ids that two unlinked tables share, where no table lists them."""
    for own in (each for each in entity.fields if each.is_id and not each.is_linked):
        alike = (each for each in names.namesakes(own) if each.entity in groups and each.is_like(own))
        other = min(alike, key=lambda each: not each.entity.is_start, default=own)
        if not groups.are_tied(entity, other.entity) and not {own, other} & {entity.id, other.entity.id}:
            yield Reference((own,), (other,), "the two have one name, but neither is a key")
