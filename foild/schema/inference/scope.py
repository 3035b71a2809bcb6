"""Which tables are worth reading."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from foild.schema.inference.fields import Attribute, Entity, Facts
from foild.schema.inference.names import Match, NameIndex, is_anonymous, ownership
from foild.schema.naming import ID_MARKERS, singular


class Groups:
    """Tables, in groups that `tie` merges."""

    def __init__(self, entities: Sequence[Entity]) -> None:
        self._groups = {entity: [entity] for entity in entities}

    def __contains__(self, entity: Entity) -> bool:
        return entity in self._groups

    def are_tied(self, one: Entity, other: Entity) -> bool:
        return self._groups[one] is self._groups[other]

    def tie(self, one: Entity, other: Entity) -> None:
        smaller, larger = sorted((self._groups[one], self._groups[other]), key=len)
        if smaller is not larger:
            larger += smaller
            self._groups |= dict.fromkeys(smaller, larger)


class Scope(Groups):
    """Groups tables that names or declarations tie together.

    The examples' group is read. So is any other table that only values could tie to it, where that is cheap
    or likely. A view is read only if names tie it in, because it may be slow or broken.
    """

    def __init__(self, entities: Sequence[Entity], names: NameIndex, facts: Facts) -> None:
        super().__init__(entities)
        self._entities, self._facts = entities, facts
        by_name = {entity.name: entity for entity in entities}
        spelled: dict[str, Entity] = {}
        for entity in entities:
            for key in entity.table.keys.foreign:
                self.tie(entity, by_name.get(key.parent, entity))
            for each in entity.fields:
                for parent, match in names.tables.get(each, {}).items():
                    if match > Match.VAGUE or not parent.table.is_view:
                        self.tie(entity, parent)
                if each.can_refer and _may_be_shared_key(each, names):
                    self.tie(entity, spelled.setdefault(each.spelling, entity))
        for copy, originals in find_originals(entities).items():
            for original in originals:
                self.tie(copy, original)

    def entities(self) -> list[Entity]:
        start = next((entity for entity in self._entities if entity.is_start), None)
        near = set(self._groups[start]) if start else {e for e in self._entities if len(self._groups[e]) > 1}
        seeking = not start or self._has_unresolved_id(near)
        return [
            entity
            for entity in self._entities
            if (self._can_read(entity) if entity in near else self._may_matter(entity, seeking))
        ]

    def _can_read(self, entity: Entity) -> bool:
        return entity.is_start or not entity.table.is_view or self._facts.runs(entity)

    def _may_matter(self, entity: Entity, seeking: bool) -> bool:
        if entity.table.is_view:
            return False
        cheap = seeking or entity.settled  # a settled table is read only once something points to it
        return cheap or self._has_unresolved_id([entity]) or self._facts.probe.is_small(entity.name)

    def _has_unresolved_id(self, entities: Iterable[Entity]) -> bool:
        """Whether a column says that it refers to something, but not to what."""
        return any(
            each.marked
            and each.name.marker in ID_MARKERS
            and not (each.declared_link or each.parents_named or ownership(each))
            for entity in entities
            if not entity.settled
            for each in entity.fields
        )


def find_originals(entities: Sequence[Entity]) -> dict[Entity, list[Entity]]:
    """For each view, and for the examples, the tables whose `id` it may share: by its name or its columns."""
    with_id: dict[str, list[Entity]] = defaultdict(list)
    for entity in entities:
        for each in entity.fields:
            if not each.stem and not entity.table.is_view:
                with_id[each.spelling].append(entity)
    found = {}
    for entity in entities:
        if entity.table.is_view or entity.is_start:
            others = (other for each in entity.fields if not each.stem for other in with_id[each.spelling])
            if originals := [other for other in dict.fromkeys(others) if _derives(entity, other)]:
                found[entity] = originals
    return found


def _derives(copy: Entity, original: Entity) -> bool:
    if copy is original or any(each.marked and each.noun == original.noun for each in copy.fields):
        return False  # order_line has an order_id, so its id is its own
    named = original.noun in {each for word in copy.words for each in (word, singular(word))} | {copy.noun}
    if copy.table.is_view:
        return named or copy.repeats(original, least=3)
    referring = any(each.marked and each.noun == copy.noun for each in original.fields)
    return named and not referring and (copy.repeats(original, least=2) or len(copy.fields) <= 3)


def _may_be_shared_key(column: Attribute, names: NameIndex) -> bool:
    return not is_anonymous(column) and (column.marked or column.spelling in names.leading)
