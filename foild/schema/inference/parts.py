"""Which columns of other tables may stand for the parts of a key of several columns."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice, product

from foild.logic.names import MOMENTS, WORDS, DataType
from foild.schema.inference.evidence import fills, is_distinctive
from foild.schema.inference.fields import Attribute, Entity, Facts, Key
from foild.schema.naming import ID_MARKERS, name_words

_MOST_ROLES = 4


class PartIndex:
    def __init__(self, entities: Sequence[Entity], facts: Facts) -> None:
        self._facts = facts
        self._named: dict[str, dict[Entity, Attribute]] = defaultdict(dict)
        for entity in entities:
            for each in entity.fields if not entity.settled else ():
                self._named[each.spelling].setdefault(entity, each)
            for each in entity.fields if not entity.settled else ():
                if each.stem and each.name.marker in ID_MARKERS:  # year_key and yearkey both name a year
                    self._named["".join(each.name.stem)].setdefault(entity, each)

    def namesakes(self, part: Attribute) -> dict[Entity, Attribute]:
        """The column of each table that has a part's name. Any table's `id` is its own."""
        found = dict(self._named[part.entity.noun + part.spelling])
        in_full = "".join(name_words(part.column.name))
        if in_full != part.spelling and not part.entity.settled:  # as d_id, in c_d_id
            found |= self._named[in_full]
        if part.stem and part.name.marker in ID_MARKERS and not part.entity.settled:
            found |= self._named["".join(part.name.stem)]
        if part.stem or (part.name.marker not in ID_MARKERS and not part.entity.settled):
            found |= self._named[part.spelling]
        return {entity: own for entity, own in found.items() if _are_alike(own, part)}

    def is_shared(self, key: Key) -> bool:
        return any(self.holders(key))

    def holders(self, key: Key) -> Iterator[Key]:
        """Columns of other tables for the whole key. All but one of them must have their part's name."""
        parent, named = key[0].entity, [self.namesakes(part) for part in key]
        for entity in dict.fromkeys(entity for each in named[:2] for entity in each):
            own = [each.get(entity) for each in named]
            if entity is parent or own.count(None) > len(key) // 2:
                continue
            options = [
                [each] if each else self._in_roles(entity, part) for each, part in zip(own, key, strict=True)
            ]
            found = list(product(*options))
            if None not in own:  # as opponent_id, beside team_id
                for at, part in enumerate(key):
                    roles = self._in_roles(entity, part) if part.noun == parent.noun else []
                    found += product(*options[:at], roles, *options[at + 1 :])
            distinct = (each for each in dict.fromkeys(found) if len(set(each)) == len(key))
            yield from islice(distinct, _MOST_ROLES)

    def _in_roles(self, entity: Entity, part: Attribute) -> list[Attribute]:
        """The columns that hold a part under another name: `home_team`, or just `winner`."""
        if part.entity.settled or not part.can_refer:
            return []
        alike = [each for each in entity.fields if each is not entity.id and _are_alike(each, part)]
        if part.parent:
            return [each for each in alike if each.parent is part.parent]
        # A column that is named as another of the parent's holds that one, however alike their values.
        others = part.entity.spellings - {part.spelling}
        alike = [each for each in alike if not each.is_named_link and each.spelling not in others]
        named = [each for each in alike if _mentions(each, part)]
        if named or not self._facts.probe.is_small(part.entity.name):
            return named
        if part.column.kind not in WORDS:
            ids = (each for each in alike if each.is_id and not each.is_linked and part.is_id)
            return [each for each in ids if fills(each, part, self._facts)]
        alike = [each for each in alike if each.marked or self._facts.probe.is_small(entity.name)]
        self._facts.summarise(entity, alike)
        held = self._facts.held(
            part, {value for each in alike for value in self._facts.summary(each).extremes}
        )
        found = (each for each in alike if held & self._facts.summary(each).extremes)
        return [each for each in found if is_distinctive(each, part, self._facts)]


def _mentions(column: Attribute, part: Attribute) -> bool:
    """Whether a name is the part's with a role: home_team_id, or teamIDwinner."""
    if not part.stem:
        return False
    if part.marked and part.spelling in column.spelling:
        return True
    is_reference = column.marked or column.column.kind in WORDS  # team_size is a count
    return is_reference and column.stem[-len(part.stem) :] == part.stem


def _are_alike(one: Attribute, other: Attribute) -> bool:
    kinds = {one.column.kind, other.column.kind}
    if len(kinds) == 1:
        return one.can_refer or kinds <= MOMENTS
    return one.can_refer and one.is_like(other) and DataType.UUID not in kinds
