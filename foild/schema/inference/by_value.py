"""Links that only the values show."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import islice

from foild.logic.names import NUMBERS, WORDS, DataType
from foild.schema.inference.evidence import is_counter, is_distinctive, may_refer, reach, seniority
from foild.schema.inference.fields import NEARLY_UNIQUE, Attribute, Entity, Facts
from foild.schema.inference.names import is_anonymous, ownership
from foild.schema.naming import ID_MARKERS
from foild.schema.probe import Datum

_LEAST_SHARE = 0.9
_FILLED = 0.95
_MOST_PAIRS = 2_000_000
_MOST_TRIED = 4
_LEAST_FITTED_ROWS = 30
_DOMAIN_SIZES = range(6, 257)
_COUNTER = re.compile(r"\D{0,2}\d+")


def link_by_value(entities: Sequence[Entity], facts: Facts) -> None:
    keys = [entity.id for entity in entities if entity.id]
    fields = (each for entity in entities if not entity.settled for each in entity.fields)
    children = [one for one in fields if one.can_refer and not one.is_linked and not _is_polymorphic(one)]
    for family, link in ((WORDS, _link_words), (NUMBERS, _link_numbers)):
        own = [each for each in children if each.column.kind in family]
        theirs = [each for each in keys if each.column.kind in family]
        if len(own) * len(theirs) > _MOST_PAIRS:
            own = [each for each in own if _is_id(each)]
        if 0 < len(own) * len(theirs) <= _MOST_PAIRS:
            link(own, theirs, facts)
    referred = {each.parent for entity in entities for each in entity.fields}
    for key in keys:
        if len(key.entity.fields) == 1 and not (key in referred or key.is_linked or key.entity.settled):
            _link_domain(key, children, facts)


def _link_words(children: Sequence[Attribute], keys: Sequence[Attribute], facts: Facts) -> None:
    """Link texts, which seldom agree by chance. A few values of each column are looked up in all keys."""
    if not any(map(_is_id, children)):
        keys = [key for key in keys if facts.probe.is_small(key.entity.name)]
    if not keys:
        return
    keys = sorted(keys, key=lambda key: seniority(key, facts))
    _summarise(children, facts)
    _link_by_probes({child: facts.summary(child).extremes for child in children}, keys, facts)
    left = (each for each in children if _is_id(each) and not each.is_linked and each is not each.entity.id)
    # An id's least and greatest values may both lack a parent, so try a few others.
    samples = {each: facts.sample(each)[:3] for each in left if facts.probe.is_small(each.entity.name)}
    _link_by_probes(samples, keys, facts)


def _link_by_probes(
    probes: Mapping[Attribute, Collection[Datum]], keys: Sequence[Attribute], facts: Facts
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
        tried = candidates[child][:_MOST_TRIED]
        child.parent = next((key for key in tried if _holds_words(key, child, facts)), None)


def _holds_words(key: Attribute, child: Attribute, facts: Facts) -> bool:
    if not is_distinctive(child, key, facts) or not may_refer(child, key, facts):
        return False
    if child is child.entity.id and (
        seniority(child, facts) < seniority(key, facts)
        or (ownership(child) == 3 and _is_short_serial(child, facts))
    ):
        return False
    if _is_id(child):
        return facts.holds_extremes(key, child) or facts.included_share(child, key) >= _LEAST_SHARE
    return len(facts.sample(child)) >= 3 and facts.included_share(child, key) >= _LEAST_SHARE


def _is_short_serial(column: Attribute, facts: Facts) -> bool:
    """Whether texts are as "A17": a number behind a letter or two, which unrelated tables may share."""
    return all(_COUNTER.fullmatch(str(value)) for value in facts.summary(column).extremes)


def _link_numbers(children: Sequence[Attribute], keys: Sequence[Attribute], facts: Facts) -> None:
    """Link an id to the one key that holds its unusual values, or whose range it fills."""
    ids = [each for each in children if _is_id(each) and not is_anonymous(each) and ownership(each) < 2]
    keys = [key for key in keys if not key.is_linked] if ids else []
    unusual = [key for key in keys if not is_counter(facts.summary(key))]
    keys = sorted(keys, key=lambda key: facts.summary(key).span or 0)
    spans = [facts.summary(key).span or 0 for key in keys]
    for child in ids if keys else ():
        span = facts.summary(child).span or 0
        alike = keys[bisect_left(spans, _FILLED * span) : bisect_right(spans, span / _FILLED)]
        likely = set(islice((key for key in alike if _fills(child, key, facts)), _MOST_TRIED + 1))
        likely |= {key for key in unusual if reach(child, key, facts) and is_distinctive(child, key, facts)}
        allowed = (key for key in likely if len(likely) <= _MOST_TRIED and may_refer(child, key, facts))
        found = [key for key in allowed if facts.included_share(child, key) >= _FILLED]
        child.parent = found[0] if len(found) == 1 else None


def _fills(child: Attribute, key: Attribute, facts: Facts) -> bool:
    return (
        key.entity is not child.entity
        and facts.summary(key).known >= _LEAST_FITTED_ROWS
        and reach(child, key, facts) >= _FILLED
        and reach(key, child, facts) >= _FILLED
        and facts.distinct_share(child) < NEARLY_UNIQUE
        and len(facts.sample(child)) >= _LEAST_FITTED_ROWS / 2
    )


def _link_domain(key: Attribute, children: Sequence[Attribute], facts: Facts) -> None:
    """A table of one column lists a domain. Link the columns that hold most of its values, and no others."""
    if key.column.kind != DataType.INTEGER or (size := facts.rows(key.entity)) not in _DOMAIN_SIZES:
        return
    free = (each for each in children if each.column.kind == DataType.INTEGER and not each.is_linked)
    numbers = [each for each in free if each is not each.entity.id and facts.probe.is_small(each.entity.name)]
    _summarise(numbers, facts)
    found = [
        each
        for each in numbers
        if reach(each, key, facts) >= 0.8
        and facts.holds_extremes(key, each)
        and len(facts.held(key, facts.sample(each))) == len(facts.sample(each)) >= 0.8 * size
    ]
    for each in found if len(found) > 1 else ():
        each.parent = key


def _summarise(columns: Sequence[Attribute], facts: Facts) -> None:
    by_table: dict[Entity, list[Attribute]] = defaultdict(list)
    for each in columns:
        by_table[each.entity].append(each)
    facts.expect_summaries(by_table)
    for entity, own in by_table.items():
        facts.summarise(entity, own)


def _is_id(column: Attribute) -> bool:
    return column.column.kind == DataType.UUID or (column.marked and column.name.marker in ID_MARKERS)


def _is_polymorphic(column: Attribute) -> bool:
    """Whether another column names the table that each row refers to, as in Rails and Django."""
    if not column.marked or not column.stem:
        return False
    wanted = ("".join(column.stem) + "type", "contenttypeid" if column.stem == ("object",) else None)
    return not column.entity.spellings.isdisjoint(wanted)
