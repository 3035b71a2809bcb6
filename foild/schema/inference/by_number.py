"""Links that only numbers show. Any counter holds small numbers, so inclusion alone proves nothing."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import islice

from foild.logic.names import DataType
from foild.schema.inference.evidence import (
    avoids_gaps,
    fills,
    is_counter,
    is_distinctive,
    is_second_spelling,
    may_refer,
    reach,
)
from foild.schema.inference.fields import NEARLY_UNIQUE, Attribute, Facts
from foild.schema.inference.names import is_anonymous, ownership

_LEAST_SHARE = 0.95
_LEAST_REACH = 0.5
_MOST_TRIED = 4
_DOMAIN_SIZES = range(6, 257)
_UNUSUAL = "the key holds its unusual numbers"
_BETWEEN_GAPS = "the key has gaps, and its numbers avoid them"
_FILLS = "its numbers fill the range of this key, and of no other"


def link_numbers(children: Sequence[Attribute], keys: Sequence[Attribute], facts: Facts) -> None:
    """Link a column to the one key whose numbers it could hardly hold by chance."""
    children = [each for each in children if not is_anonymous(each) and ownership(each) < 2]
    keys = [key for key in keys if not key.is_linked]
    if not any(each.is_id for each in children):
        keys = [key for key in keys if not key.entity.settled and facts.probe.is_small(key.entity.name)]
    keys.sort(key=lambda key: facts.summary(key).span or 0)
    spans = [facts.summary(key).span or 0 for key in keys]
    unusual = [key for key in keys if not is_counter(facts.summary(key))]
    others = [each for each in children if keys and not each.is_id and _may_be_unnamed_id(each, facts)]
    facts.summarise_all(others)
    for child in (*(each for each in children if keys and each.is_id), *others):
        span = facts.summary(child).span or 0
        alike = keys[bisect_left(spans, _LEAST_REACH * span) : bisect_right(spans, span / _LEAST_REACH)]
        near = (key for key in alike if key is not child and reach(child, key, facts) >= _LEAST_REACH)
        tried = sorted(near, key=lambda key: abs((facts.summary(key).span or 0) - span))[: _MOST_TRIED + 1]
        if child.is_id:
            tried += islice((key for key in unusual if _is_unusual(child, key, facts)), _MOST_TRIED + 1)
        _link_best(child, [key for key in dict.fromkeys(tried) if may_refer(child, key, facts)], facts)


def _may_be_unnamed_id(column: Attribute, facts: Facts) -> bool:
    is_free = column.column.kind == DataType.INTEGER and column is not column.entity.id
    return is_free and facts.probe.is_small(column.entity.name)


def _is_unusual(child: Attribute, key: Attribute, facts: Facts) -> bool:
    return key is not child and bool(reach(child, key, facts)) and is_distinctive(child, key, facts)


def _link_best(child: Attribute, keys: Sequence[Attribute], facts: Facts) -> None:
    reasons = {key: reason for key in keys if (reason := _reason(child, key, facts))}
    held = [key for key in reasons if facts.included_share(child, key) >= _LEAST_SHARE]
    held = [key for key in held if not is_second_spelling(child, key, facts)]
    found = [key for key in held if reasons[key] != _FILLS] or held
    # Of two that fit, one that another column names is accounted for: venue_id leaves the teams to home_id.
    named = {each.parent for each in child.entity.fields if each.is_named_link}
    found = [key for key in found if key not in named] or found
    if len(found) == 1 and len(reasons) <= _MOST_TRIED:
        child.link(found[0], reasons[found[0]], by_name=False)
    elif found:
        for key in found:
            child.miss(key, "several keys hold its numbers equally well")
    elif child is not child.entity.id:
        for key in (each for each in keys if each.entity is not child.entity):
            if child.is_id or (fills(child, key, facts) and _has_twin(child, facts)):
                child.miss(key, "its name points to no table, and its numbers could fit by chance")


def _reason(child: Attribute, key: Attribute, facts: Facts) -> str | None:
    if child.is_id and not is_counter(facts.summary(key)) and _is_unusual(child, key, facts):
        return _UNUSUAL
    if (child.is_id or not key.entity.settled) and avoids_gaps(child, key, facts):
        return _BETWEEN_GAPS
    if not child.is_id or key.entity is child.entity:
        return None
    if fills(child, key, facts, is_paired=_has_twin(child, facts)):
        is_spread = 2 * len(facts.sample(child)) >= min(facts.summary(key).known, 30)
        return _FILLS if is_spread and facts.distinct_share(child) < NEARLY_UNIQUE else None
    return None


def _has_twin(column: Attribute, facts: Facts) -> bool:
    """Whether another unexplained column of its table has the same range, as away_id beside home_id."""
    free = (each for each in column.entity.fields if each is not column and not each.is_named_link)
    alike = (each for each in free if each.is_id == column.is_id and each.column.kind == column.column.kind)
    bounds = facts.summary(column).bounds
    return any(each is not each.entity.id and facts.summary(each).bounds == bounds for each in alike)


def link_domain(key: Attribute, children: Sequence[Attribute], facts: Facts) -> None:
    """A table of one column lists a domain. Link the columns that hold most of its values, and no others."""
    if key.column.kind != DataType.INTEGER or (size := facts.rows(key.entity)) not in _DOMAIN_SIZES:
        return
    numbers = [each for each in children if not each.is_linked and _may_be_unnamed_id(each, facts)]
    facts.summarise_all(numbers)
    found = [
        each
        for each in numbers
        if reach(each, key, facts) >= 0.8
        and facts.holds_extremes(key, each)
        and len(facts.held(key, facts.sample(each))) == len(facts.sample(each)) >= 0.8 * size
    ]
    for each in found if len(found) > 1 else ():
        each.link(key, "holds most values of this one-column table, as another column does", by_name=False)
