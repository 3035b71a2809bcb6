"""Links by several columns."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from foild.logic.names import MOMENTS, Column
from foild.schema.inference.evidence import TOO_FEW_VALUES, seniority
from foild.schema.inference.fields import Entity, Facts, Key, Reference
from foild.schema.inference.keys import natural_keys
from foild.schema.inference.names import ownership
from foild.schema.inference.parts import PartIndex

_LEAST_SHARE = 0.95
_MOST_TRIED = 4


class CompositeLinks:
    def __init__(
        self, entities: Sequence[Entity], parts: PartIndex, facts: Facts, cutoff: Column | None
    ) -> None:
        self._entities, self._parts, self._facts, self._cutoff = entities, parts, facts, cutoff

    def find(self) -> None:
        keys = [key for entity in self._entities for key in self._keys(entity)]
        for size in sorted(
            {len(key) for key in keys}
        ):  # a short link may show that a longer key is a relation
            proposed: dict[frozenset[object], list[tuple[Key, Key]]] = defaultdict(list)
            for key in (each for each in keys if len(each) == size and _may_be_parent(each)):
                for own in self._parts.holders(key):
                    if self._may_refer(own, key):
                        proposed[frozenset(own)].append((own, key))
            for candidates in proposed.values():
                self._link_best(candidates)

    def _keys(self, entity: Entity) -> Iterator[Key]:
        if len(entity.key) > 1:
            yield entity.key
        if not entity.settled and (len(entity.key) < 2 or not self._parts.is_shared(entity.key)):
            shared = [each for each in entity.fields if self._parts.namesakes(each).keys() - {entity}]
            yield from natural_keys(entity, shared, self._facts, self._is_wanted)

    def _is_wanted(self, key: Key) -> bool:
        """Whether a link could come of columns that are not their table's key, should they be unique."""
        parent = key[0].entity
        is_named = any(ownership(each) >= 2 for each in key)
        if not is_named and sum(each.is_linked for each in parent.fields) > 1:
            return False  # a table of events has many unique combinations
        children = (own[0].entity for own in self._parts.holders(key))
        return _may_be_parent(key) and any(not _are_linked(child, parent) for child in children)

    def _may_refer(self, own: Key, key: Key) -> bool:
        child, parent = own[0].entity, key[0].entity
        names = {each.column.name for each in own}
        if any(names == set(link.columns) for link in child.table.keys.foreign):
            return False
        if key != parent.key and _are_linked(child, parent):
            return False  # copies of the parent's columns
        if any(each.entity.is_start and each.column == self._cutoff for each in (*own, *key)):
            return False  # a linked date could not be the cut-off
        dated = any(each.column.kind in MOMENTS for each in own)
        if dated and (parent.is_start or child.is_start) and parent.settled:
            return False
        if set(own) != set(child.key):
            return len(child.key) != 1 or child.key[0] not in own
        # Two tables keyed by the same references are two relations among those things, not one extended.
        if dated or all(each.is_linked for each in own) or not self._is_named(own, key):
            return False
        return self._rank(key) < self._rank(own)

    def _is_named(self, own: Key, key: Key) -> bool:
        pairs = zip(own, key, strict=True)
        return all(self._parts.namesakes(part).get(each.entity) is each for each, part in pairs)

    def _rank(self, key: Key) -> tuple[object, ...]:
        return min(seniority(each, self._facts) for each in key)

    def _link_best(self, candidates: Sequence[tuple[Key, Key]]) -> None:
        for own, key in sorted(candidates, key=lambda each: self._rank(each[1]))[:_MOST_TRIED]:
            child, parent = own[0].entity, key[0].entity
            if any(each.parent is child for each in parent.composite):
                continue
            columns, theirs = ([each.column for each in end] for end in (own, key))
            if self._facts.probe.inclusion(child.name, columns, parent.name, theirs).share < _LEAST_SHARE:
                if _is_subject(key):
                    child.misses.append(Reference(own, key, TOO_FEW_VALUES))
                continue
            reason = "named as the key's columns" if self._is_named(own, key) else "holds the key in a role"
            child.composite.append(Reference(own, key, reason))
            if not parent.key and not parent.id:
                parent.key = key
            for column, part in zip(own, key, strict=True):
                if not column.is_named_link and column.parent is not part.parent:
                    column.parent = None  # it only resembled that key
            return


def _are_linked(one: Entity, other: Entity) -> bool:
    pairs = ((one, other), (other, one))
    return any(each.parent and each.parent.entity is b for a, b in pairs for each in a.fields)


def _links_within(key: Key) -> list[set[object]]:
    """The widest links of a table that use columns of its key."""
    entity = key[0].entity
    links: list[set[object]] = [set(each.own) for each in entity.composite if set(each.own) & set(key)]
    links += [{each} for each in key if each.is_linked]
    return [each for each in links if not any(each < other for other in links)]


def _is_subject(key: Key) -> bool:
    """Whether a key is its table's own, and not made of references to others."""
    return not _links_within(key) or any(ownership(each) >= 2 for each in key)


def _may_be_parent(key: Key) -> bool:
    """A key of several references makes its table a relation, as batting is among players and teams.

    Other relations among the same things overlap with it, and do not refer to it. The exception is a plain
    table of pairs with columns of its own, as the price of a part from a supplier.
    """
    entity, links = key[0].entity, _links_within(key)
    if len(links) < 2:
        return True
    says_more = len(entity.fields) > len(key) or len(links) < len(key)
    return key == entity.key and says_more and all(len(each) == 1 for each in links)
