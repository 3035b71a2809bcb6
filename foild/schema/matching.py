"""Joins that no one link gives: by two keys at once, by a shared value, and to earlier labels."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from foild.logic.names import Column, DataType, TableName, can_join
from foild.logic.target import Target
from foild.logic.terms import Clock, Join, Ref
from foild.schema.roles import Role
from foild.schema.sharing import shared_keys
from foild.schema.space import Relation, Space
from foild.tuning.costs import Candidates


def matching_joins(space: Space, dated: Callable[[Join], Join]) -> list[Join]:
    """From the example to the rows that have two of its keys, or to the events that have one of its codes."""
    root, found = space.root, []
    for relation in space.relations.values():
        if relation is root:
            continue
        joins = [dated(_joined(relation, *pair)) for pair in combinations(_same_keys(root, relation), 2)]
        found += [join for join in joins if all(len(set(side)) == 2 for side in zip(*join.on, strict=True))]
        events = (dated(_joined(relation, pair)) for pair in _same_codes(root, relation.features))
        found += [join for join in events if join.event_time]
    linked = {(join.table, frozenset(join.on)) for join in root.joins}
    new = [join for join in found if (join.table, frozenset(join.on)) not in linked]
    return new[: Candidates.matching_joins]


def label_joins(
    space: Space, into_examples: Mapping[TableName, Iterable[Join]], delay: float
) -> dict[TableName, list[Join]]:
    """For each table, its joins to other examples, who are seen only once their label is known.

    The example itself also reaches those with which it shares an entity or a code.
    """
    root, target = space.root, space.target
    joins = {table: list(each) for table, each in into_examples.items()}
    linked = {ref.column for join in joins[target.table] for _, ref in join.on}
    shared = [
        *(column for column, *others in shared_keys(space) if not others),
        *dict(_same_codes(root, root.features)),
    ]
    unlinked = [column for column in dict.fromkeys(shared) if column not in linked]
    joins[target.table] += [
        _joined(root, (column, column)) for column in unlinked[: Candidates.matching_joins]
    ]
    return {table: [_once_labelled(join, target, delay) for join in each] for table, each in joins.items()}


def _once_labelled(join: Join, target: Target, delay: float) -> Join:
    assert target.cutoff
    others = (clock for clock in join.clocks if clock.via or clock.column.stored != target.cutoff.stored)
    return replace(join, clocks=(Clock(target.cutoff.delayed(delay)), *others))


def _joined(relation: Relation, *pairs: tuple[Column, Column]) -> Join:
    single = relation.table.keys.identify(tuple(own.name for own, _ in pairs))
    return Join(relation.table.name, tuple((own, Ref(known)) for own, known in pairs), single)


def _same_keys(root: Relation, other: Relation) -> Iterator[tuple[Column, Column]]:
    """Of several columns that hold one sort of key, such as origin and destination, those of one name."""
    for known, domain in root.domains.items():
        columns = [column for column, its in other.domains.items() if its == domain]
        for column in columns if not root.table.keys.identify((known.name,)) else ():
            is_meant = column.name == known.name or len(columns) == 1
            if (
                is_meant
                and can_join(column.kind, known.kind)
                and not other.table.keys.identify((column.name,))
            ):
                yield column, known


def _same_codes(root: Relation, features: Mapping[Column, Role]) -> Sequence[tuple[Column, Column]]:
    codes = (column for column, role in root.features.items() if role == features.get(column) == Role.CODE)
    return [(column, column) for column in codes if column.kind != DataType.BOOLEAN]
