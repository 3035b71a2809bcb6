"""The evidence that values give for a link, beyond their being found in the key."""

import math

from foild.schema.inference.fields import Attribute, Facts
from foild.schema.inference.names import is_anonymous, ownership
from foild.schema.probe import Summary

TOO_FEW_VALUES = "the key holds too few of its values"

_SPARSE = 20
_MOST_SLACK = 0.07
_MOST_SLACK_IF_PAIRED = 0.25
_MOST_CHANCE = 1e-6  # for one column and one key, of perhaps thousands of pairs


def is_distinctive(child: Attribute, key: Attribute, facts: Facts) -> bool:
    """Whether the key could hardly hold the child's values by chance, as any counter holds small numbers."""
    own, theirs = facts.summary(child), facts.summary(key)
    if own.span is None or theirs.span is None:
        return any(_is_distinctive_text(str(value)) for value in own.extremes)
    if is_counter(theirs):
        return False
    # A few stray large values make a counter look sparse, so the child must be sparse too.
    sparse = own.span > _SPARSE * min(own.known, theirs.known)
    return _is_remote(theirs) or (sparse and len(facts.sample(child)) >= 3)


def is_counter(key: Summary) -> bool:
    """Whether a key's numbers are low and close together."""
    return not _is_remote(key) and (key.span or 0) < _SPARSE * key.known


def reach(child: Attribute, key: Attribute, facts: Facts) -> float:
    """The share of the key's range that the child's range covers. References tend to cover it all."""
    own, theirs = facts.summary(child).bounds, facts.summary(key).bounds
    if not own or not theirs:
        return 0.0
    return max(min(own[1], theirs[1]) - max(own[0], theirs[0]) + 1, 0) / (theirs[1] - theirs[0] + 1)


def fills(child: Attribute, key: Attribute, facts: Facts, is_paired: bool = False) -> bool:
    """Whether the child's range ends where the key's does, more nearly than an unrelated counter's would.

    Even a perfect fit has one value of slack, so that a short key needs more: a second column that fits.
    """
    own, theirs = facts.summary(child).bounds, facts.summary(key).bounds
    if not own or not theirs:
        return False
    slack = abs(own[0] - theirs[0]) + abs(own[1] - theirs[1]) + 1
    return slack <= (_MOST_SLACK_IF_PAIRED if is_paired else _MOST_SLACK) * (theirs[1] - theirs[0] + 1)


def avoids_gaps(child: Attribute, key: Attribute, facts: Facts) -> bool:
    """Whether the key holds the child's numbers far more often than it holds the numbers next to them."""
    if facts.is_dense(key) or not facts.held(key, facts.summary(child).extremes):
        return False
    if not child.is_id and not facts.holds_extremes(key, child):
        return False
    sample = [value for value in facts.sample(child) if isinstance(value, int)]
    neighbours = [value + 1 for value in sample]
    held = facts.held(key, [*sample, *neighbours])
    found, by_chance = (sum(value in held for value in values) for values in (sample, neighbours))
    rate, size = (by_chance + 1) / (len(sample) + 2), len(sample)
    tail = sum(math.comb(size, n) * rate**n * (1 - rate) ** (size - n) for n in range(found, size + 1))
    return tail < _MOST_CHANCE


def is_second_spelling(child: Attribute, key: Attribute, facts: Facts) -> bool:
    """Whether most rows repeat in it the key itself, or a named link to the key: a legacy id, say."""
    entity = child.entity
    firsts = (each for each in entity.fields if each is key or (each.parent is key and each.by_name))
    alike = (each for each in firsts if each.column.kind == child.column.kind)
    return any(facts.probe.agreement(entity.name, child.column, each.column) > 0.5 for each in alike)


def seniority(key: Attribute, facts: Facts) -> tuple[object, ...]:
    """A sort key for tables that share a key. The first is the one that the others extend."""
    entity, named = key.entity, 0 if is_anonymous(key) else ownership(key)
    rows = facts.rows(entity)
    return entity.table.is_view, -named, -rows, len(entity.words), not entity.is_start, entity.name


def may_refer(child: Attribute, key: Attribute, facts: Facts) -> bool:
    """Rule out cycles, and tables that only number their rows alike."""
    above: Attribute | None = key
    while above:
        if above is child:
            return False
        above = above.parent
    own, other = child.entity, key.entity
    if child is not own.id and not (child.marked and ownership(child) == 3):
        return True
    if own is other or any(each.parent is child for each in other.fields):
        return False
    if any(link.parent == own.name for link in other.table.keys.foreign):
        return False
    if child.spelling == key.spelling and seniority(child, facts) < seniority(key, facts):
        return False
    if own.table.is_view or own.is_start or ownership(child) < 2:
        return True
    # The column is named as this table's own id, so only a subtype refers by it: not a copy, nor a sibling.
    subtype = ownership(child) < 3 and key.entity.noun == child.noun
    return not own.repeats(other, least=4) and (subtype or is_distinctive(child, key, facts))


def _is_remote(key: Summary) -> bool:
    """Whether its numbers lie far from where counters start, and from years."""
    return key.bounds is not None and key.bounds[0] > max(key.span or 0, 3_000)


def _is_distinctive_text(text: str) -> bool:
    return len(text.lstrip("0")) >= 8 if text.removeprefix("-").isdecimal() else len(text) > 1
