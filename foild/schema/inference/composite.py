"""Links by several columns, and by part of the examples' key."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from foild.db.catalog import ForeignKey
from foild.logic.names import MOMENTS, DataType
from foild.schema.inference.evidence import seniority
from foild.schema.inference.fields import Attribute, Entity, Facts
from foild.schema.inference.names import NameIndex, is_anonymous

_LEAST_SHARE = 0.95
_MOST_TRIED = 2


class CompositeLinks:
    def __init__(self, entities: Sequence[Entity], facts: Facts) -> None:
        self._entities, self._facts = entities, facts
        self._spelled: dict[str, dict[Entity, Attribute]] = defaultdict(dict)
        for entity in entities:
            for each in entity.fields if not entity.settled else ():
                self._spelled[each.spelling].setdefault(entity, each)

    def holders(self, key: Sequence[Attribute]) -> Iterator[tuple[Attribute, ...]]:
        """The columns of each other table that are named as a key's are."""
        parent = key[0].entity
        spelled = self._spelled
        options = [spelled[parent.noun + k.spelling] | (spelled[k.spelling] if k.stem else {}) for k in key]
        for entity in min(options, key=len):
            if entity is not parent and all(entity in each for each in options):
                own = tuple(each[entity] for each in options)
                if len(set(own)) == len(key) and all(map(_are_alike, own, key)):
                    yield own

    def find(self) -> dict[Entity, list[ForeignKey]]:
        parents = [entity for entity in self._entities if len(entity.key) > 1 and _says_more(entity)]
        proposed: dict[tuple[Attribute, ...], list[Entity]] = defaultdict(list)
        for parent in parents:
            for own in self.holders(parent.key):
                if self._may_refer(own, parent):
                    proposed[own].append(parent)
        links = defaultdict(list)
        for own, candidates in proposed.items():
            child, columns = own[0].entity, [each.column for each in own]
            for parent in candidates if len(candidates) <= _MOST_TRIED else ():
                key = [each.column for each in parent.key]
                if self._facts.probe.included_share(child.name, columns, parent.name, key) >= _LEAST_SHARE:
                    names, theirs = (tuple(each.name for each in end) for end in (columns, key))
                    links[child].append(ForeignKey(names, parent.name, theirs))
                    break
        return links

    def _may_refer(self, own: Sequence[Attribute], parent: Entity) -> bool:
        child = own[0].entity
        names = {each.column.name for each in own}
        declared = any(names == set(key.columns) for key in child.table.keys.foreign)
        dated = any(each.column.kind in MOMENTS for each in own)
        if declared or (dated and (parent.is_start or child.is_start)):
            return False  # a linked date could not be the examples' cut-off
        if set(own) != set(child.key):
            return len(child.key) != 1 or child.key[0] not in own
        # Two tables keyed by the same references are two relations among those things, not one extended.
        if dated or all(each.is_linked for each in own):
            return False
        return seniority(parent.key[0], self._facts) < seniority(own[0], self._facts)


def link_to_examples(start: Entity, entities: Sequence[Entity], names: NameIndex, facts: Facts) -> None:
    """Examples keyed by (entity, date) may be all that lists the entities. Let other tables refer to them."""
    in_scope = set(entities)
    if len(start.key) < 2 or not (key := start.key[0]).marked or key.is_linked or is_anonymous(key):
        return
    for child in names.namesakes(key):
        is_open = child is not key and child.entity in in_scope and not child.is_linked
        if is_open and child.can_refer and child.is_like(key) and facts.included_share(key, child) >= 0.5:
            child.parent = key


def _says_more(entity: Entity) -> bool:
    """Whether it is more than a table of pairs, which tells a row that holds both references nothing."""
    return len(entity.fields) > len(entity.key) or not all(each.is_linked for each in entity.key)


def _are_alike(one: Attribute, other: Attribute) -> bool:
    kinds = {one.column.kind, other.column.kind}
    if len(kinds) == 1:
        return one.can_refer or kinds <= MOMENTS
    return one.can_refer and one.is_like(other) and DataType.UUID not in kinds
