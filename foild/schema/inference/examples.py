"""Links to the examples' table, which may list only some of its entities, or each of them many times."""

from collections.abc import Sequence

from foild.schema.inference.fields import NEARLY_UNIQUE, Attribute, Entity, Facts
from foild.schema.inference.keys import is_position
from foild.schema.inference.names import NameIndex, is_anonymous

_LEAST_OVERLAP = 0.5


def link_to_examples(start: Entity, entities: Sequence[Entity], names: NameIndex, facts: Facts) -> None:
    """Where no table lists all the entities, let other tables refer to the examples."""
    if not start.key or not (key := start.key[0]).marked or key.is_linked or is_anonymous(key):
        return
    in_scope, is_whole_key = set(entities), len(start.key) == 1
    if is_whole_key and (start.settled or facts.distinct_share(key) < NEARLY_UNIQUE):
        return
    is_referred = any(key in each.key for entity in entities for each in entity.composite)
    if not is_whole_key and (is_referred or _is_in_link(key) or (key.is_id and is_position(key))):
        return  # the whole key is linked already, or these are years
    for child in names.namesakes(key):
        if child is key or child.entity not in in_scope or not (child.can_refer and child.is_like(key)):
            continue
        if is_whole_key and (child.entity.settled or child is child.entity.id):
            continue
        if (
            not _is_in_link(child)
            and _is_open(child, start)
            and (
                facts.included_share(key, child) >= _LEAST_OVERLAP
                or (is_whole_key and facts.included_share(child, key) >= _LEAST_OVERLAP)
            )
        ):
            child.link(key, "named as the examples' key, and no table lists more of its values")


def _is_in_link(column: Attribute) -> bool:
    return any(column in each.own for each in column.entity.composite)


def _is_open(child: Attribute, start: Entity) -> bool:
    """Whether it has no parent, or one that is the other part of a split, as `test` is to `train`."""
    if key := child.parent:
        return len(start.key) == 1 and key.entity.spellings <= start.spellings and len(key.entity.fields) > 1
    return not child.declared_link
