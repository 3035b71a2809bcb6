"""Which columns it makes sense to compare with each other."""

from dataclasses import replace
from typing import NamedTuple

from foild.logic.names import MOMENTS, NUMBERS, Column, DataType, can_join
from foild.logic.terms import Join, Op, Path, Ref
from foild.schema.bias.language import Bias
from foild.schema.naming import name_words
from foild.schema.roles import Role
from foild.schema.space import Relation, Space

_ALL_PAIRS_UP_TO = 45  # beyond this many, two quantities are paired only if their names are akin
_MOST_PAIRS = 60
_MOST_EXAMINED = 40_000
_EQUALITY = (Op.EQ, Op.NE)
_ORDER = (Op.GT, Op.LT, Op.GE, Op.LE)


class Pairing(NamedTuple):
    column: Column
    other: Ref
    ops: tuple[Op, ...]
    akin: bool  # the same sort of key, two dates, or names that share a word


def pairings(space: Space, path: Path) -> list[Pairing]:
    """Return the comparisons for the row at the end of `path`: with itself, and with each row above it."""
    here = space.at(path)
    entry = {column for column, _ in path[-1].on} if path else set()
    found = []
    for up in [1] if is_detour(path) else range(len(path) + 1):
        there = space.at(path[: len(path) - up])
        came_by = {column for column, _ in path[-1 - up].on} if 0 < up < len(path) else set()
        found += [
            Pairing(column, Ref(other, up), _EQUALITY, True)
            for column, domain in here.domains.items()
            for other, other_domain in there.domains.items()
            if domain == other_domain
            and column not in entry
            and other not in came_by
            and (up or column < other or other in entry)
            and not is_detour(path)
        ]
        if up <= 1 or up == len(path):
            found += _value_pairings(here, there, up, timed=space.target.cutoff is not None)
        if space.bias:
            found += _declared_pairings(space, here, there, up)
    if space.bias:
        found = _within_bias(space.bias, path, found)
    return sorted(found, key=lambda pairing: not pairing.akin)[:_MOST_PAIRS]


def _declared_pairings(space: Space, here: Relation, there: Relation, up: int) -> list[Pairing]:
    """Pair the columns that the bias gives one type. Two that hold a key are already paired as such."""
    if not space.bias:
        return []
    types = space.bias.declared.types
    own, others = (
        {column: role for column, role in each.features.items() if (each.table.name, column) in types}
        for each in (here, there)
    )
    return [
        Pairing(column, Ref(other, up), _ORDER * (role == Role.QUANTITY) + _EQUALITY, True)
        for column, role in own.items()
        for other, other_role in others.items()
        if role == other_role != Role.ARRAY
        and (up or column < other)
        and (column.kind == other.kind or can_join(column.kind, other.kind))
        and not space.target.reads_as_age(column)
        and not (role == Role.CODE and column in here.domains and other in there.domains)
        and space.bias.are_paired((here.table.name, column), (there.table.name, other))
    ]


def _within_bias(bias: Bias, path: Path, found: list[Pairing]) -> list[Pairing]:
    rows, kept = bias.rows(path), []
    for pair in {pair[:2]: pair for pair in found}.values():
        own, other = (rows[-1], pair.column), (rows[-1 - pair.other.up], pair.other.column)
        if ops := [op for op in pair.ops if bias.may_compare(*own, op, *other)]:
            kept.append(pair._replace(ops=tuple(ops)))
    return kept


def detours(space: Space, path: Path) -> list[Join]:
    """Joins from the example to its parents, taken at the end of `path` so that the two can be compared."""
    if not 0 < len(path) <= 2 or is_detour(path):
        return []
    timed = space.target.cutoff is not None
    order = space.root.joins.index
    return [
        replace(join, on=tuple((column, Ref(ref.column, len(path))) for column, ref in join.on))
        for join in (space.extensions(()) if space.bias else space.root.joins)
        if join.single
        and join != path[0]
        and (
            len(path) > 1
            or not path[0].single
            or path[0] not in space.root.joins
            or order(join) > order(path[0])
        )
        and (
            any(pair.akin for pair in _value_pairings(space.relations[join.table], space.at(path), 1, timed))
            or _declared_pairings(space, space.relations[join.table], space.at(path), 1)
        )
    ]


def is_detour(path: Path) -> bool:
    return bool(path) and path[-1].on[0][1].up > 0


def _value_pairings(here: Relation, there: Relation, up: int, timed: bool) -> list[Pairing]:
    own, others = here.features, there.features
    if len(own) * len(others) > _MOST_EXAMINED:
        return []
    words = {each: {word for word in name_words(each.name) if len(word) > 2} for each in (*own, *others)}
    pairs = []
    for column, role in own.items():
        for other, other_role in others.items():
            if role != other_role or (not up and column >= other):
                continue
            akin = column.name == other.name or bool(words[column] & words[other])
            same_type, kinds = column.kind == other.kind, {column.kind, other.kind}
            if kinds <= MOMENTS:
                # Under a cut-off, either date may lie in the future.
                pairs += [] if timed else [Pairing(column, Ref(other, up), _ORDER, True)]
            elif role == Role.QUANTITY and (same_type or kinds <= NUMBERS):
                whole = kinds == {DataType.INTEGER}
                pairs.append(Pairing(column, Ref(other, up), _ORDER + _EQUALITY * (whole or akin), akin))
            elif role == Role.CODE and same_type and (akin or (not up and column.kind == DataType.TEXT)):
                pairs.append(Pairing(column, Ref(other, up), _EQUALITY, akin))
    unrelated = sum(not pair.akin for pair in pairs)
    return [pair for pair in pairs if pair.akin or unrelated <= _ALL_PAIRS_UP_TO]
