"""Links that only the values show."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from foild.logic.names import NUMBERS, WORDS
from foild.schema.inference.by_number import link_domain, link_numbers
from foild.schema.inference.evidence import (
    TOO_FEW_VALUES,
    is_distinctive,
    is_second_spelling,
    may_refer,
    seniority,
)
from foild.schema.inference.fields import NEARLY_UNIQUE, Attribute, Entity, Facts
from foild.schema.inference.keys import is_other_key, other_key_candidates
from foild.schema.inference.names import NameIndex, ownership
from foild.schema.probe import Datum

_LEAST_SHARE = 0.9
_MOST_PAIRS = 2_000_000
_MOST_TRIED = 4
_LEAST_UNNAMED_ROWS = 30  # in fewer, any column may be unique by chance
_COUNTER = re.compile(r"\D{0,2}\d+")


def link_by_value(entities: Sequence[Entity], names: NameIndex, facts: Facts) -> None:
    keys = [entity.id for entity in entities if entity.id]
    fields = (each for entity in entities if not entity.settled for each in entity.fields)
    children = [one for one in fields if one.can_refer and not one.is_linked and not _is_polymorphic(one)]
    others = (each for entity in entities for each in other_key_candidates(entity, names, facts))
    texts = [each for each in (*keys, *others) if each.column.kind in WORDS]
    referred = (each.parent for entity in entities for each in entity.fields if each.parent)
    numbers = [each for each in dict.fromkeys((*keys, *referred)) if each.column.kind in NUMBERS]
    if own := _affordable([each for each in children if each.column.kind in WORDS], texts):
        _link_words(own, texts, names, facts)
    if own := _affordable([each for each in children if each.column.kind in NUMBERS], numbers):
        link_numbers(own, numbers, facts)
    parents = {each.parent for entity in entities for each in entity.fields}
    for key in keys:
        if len(key.entity.fields) == 1 and not (key in parents or key.is_linked or key.entity.settled):
            link_domain(key, children, facts)


def _affordable(children: list[Attribute], keys: Sequence[Attribute]) -> list[Attribute]:
    if len(children) * len(keys) > _MOST_PAIRS:
        children = [each for each in children if each.is_id]
    return children if 0 < len(children) * len(keys) <= _MOST_PAIRS else []


def _link_words(
    children: Sequence[Attribute], keys: Sequence[Attribute], names: NameIndex, facts: Facts
) -> None:
    """Link texts, which seldom agree by chance. A few values of each column are looked up in all keys."""
    if not any(each.is_id for each in children):
        keys = [key for key in keys if facts.probe.is_small(key.entity.name)]
    if not any(key is key.entity.id for key in keys):  # a second key is not worth the scan of a large table
        children = [each for each in children if each.marked or facts.probe.is_small(each.entity.name)]
    if not keys:
        return
    facts.summarise_all([*children, *keys])
    keys = sorted(keys, key=lambda key: (key is not key.entity.id, seniority(key, facts)))
    _link_by_probes({child: facts.summary(child).extremes for child in children}, keys, names, facts)
    left = (each for each in children if each.is_id and not each.is_linked and each is not each.entity.id)
    # An id's least and greatest values may both lack a parent, so try a few others.
    samples = {each: facts.sample(each)[:3] for each in left if facts.probe.is_small(each.entity.name)}
    _link_by_probes(samples, keys, names, facts)


def _link_by_probes(
    probes: Mapping[Attribute, Collection[Datum]], keys: Sequence[Attribute], names: NameIndex, facts: Facts
) -> None:
    columns_of: dict[str, list[Attribute]] = defaultdict(list)
    for child, values in probes.items():
        for value in values:
            columns_of[str(value)].append(child)
    ordered = sorted(columns_of)
    candidates: dict[Attribute, list[Attribute]] = defaultdict(list)
    for key in keys:
        least, greatest = str(facts.summary(key).least), str(facts.summary(key).greatest)
        within = ordered[bisect_left(ordered, least) : bisect_right(ordered, greatest)]
        found = facts.held(key, [value for value in within if columns_of[value] != [key]])
        for child in {child for value in found for child in columns_of[str(value)]} - {key}:
            candidates[child].append(key)
    for child in probes:
        allowed = [key for key in candidates[child][: 2 * _MOST_TRIED] if _may_hold(key, child, facts)]
        _link_best(child, allowed[:_MOST_TRIED], names, facts)


def _link_best(child: Attribute, keys: Sequence[Attribute], names: NameIndex, facts: Facts) -> None:
    """Of several keys that hold its texts, take the one that holds most. The others only look alike."""
    for key in sorted(keys, key=lambda key: -facts.included_share(child, key, strays=0)):
        if is_second_spelling(child, key, facts):
            return
        is_named = key is key.entity.id or key.marked or key.entity in names.tables.get(child, ())
        if facts.included_share(child, key) < _LEAST_SHARE:
            child.miss(key, TOO_FEW_VALUES)
        elif not is_named and facts.rows(key.entity) < _LEAST_UNNAMED_ROWS:
            child.miss(key, "in so few rows, the column may be unique by chance")
        else:
            child.link(key, "the key holds its texts", by_name=False)
            return


def _may_hold(key: Attribute, child: Attribute, facts: Facts) -> bool:
    if not is_distinctive(child, key, facts) or not may_refer(child, key, facts):
        return False
    if key is not key.entity.id and not _may_use_other_key(child, key, facts):
        return False
    if child is child.entity.id and (
        seniority(child, facts) < seniority(key, facts)
        or (ownership(child) == 3 and _is_short_serial(child, facts))
    ):
        return False
    return child.is_id or len(facts.sample(child)) >= 3


def _may_use_other_key(child: Attribute, key: Attribute, facts: Facts) -> bool:
    """A table that refers to another by its id, or is referred to, may also copy its names."""
    own, other = child.entity, key.entity
    if any(each.parent and each.parent.entity is own for each in other.fields) and own is not other:
        return False
    if any(each.parent and each.parent is other.id for each in own.fields):
        return False
    if not is_other_key(key, facts):
        return False
    # Two lists of names may overlap. A reference repeats its values, or is its table's id.
    return child is own.id or facts.distinct_share(child) < NEARLY_UNIQUE


def _is_short_serial(column: Attribute, facts: Facts) -> bool:
    """Whether texts are as "A17": a number behind a letter or two, which unrelated tables may share."""
    return all(_COUNTER.fullmatch(str(value)) for value in facts.summary(column).extremes)


def _is_polymorphic(column: Attribute) -> bool:
    """Whether another column names the table that each row refers to, as in Rails and Django."""
    if not column.marked or not column.stem:
        return False
    wanted = ("".join(column.stem) + "type", "contenttypeid" if column.stem == ("object",) else None)
    return not column.entity.spellings.isdisjoint(wanted)
