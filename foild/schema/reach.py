"""The tables that a search space leaves out, and why."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from foild.logic.names import TableName
from foild.schema.links import KeyDomain


@dataclass(frozen=True)
class Unreached:
    unlinked: tuple[TableName, ...] = ()
    cut_off: tuple[TableName, ...] = ()  # linked only by way of the label, or of what is excluded
    too_deep: tuple[TableName, ...] = ()
    depth_needed: int = 0  # to reach all of those


def unreached(
    tables: Sequence[TableName],
    home: TableName,
    all_domains: Sequence[KeyDomain],
    usable: Sequence[KeyDomain],
    max_depth: int,
) -> Unreached:
    """Sort the `tables` that are not in the space by the reason. Only `usable` domains give joins."""
    linked, depths = _depths(home, all_domains), _depths(home, usable)
    too_deep = tuple(table for table in tables if depths.get(table, 0) > max_depth)
    return Unreached(
        tuple(table for table in tables if table not in linked),
        tuple(table for table in tables if table in linked and table not in too_deep),
        too_deep,
        max((depths[table] for table in too_deep), default=0),
    )


def _depths(home: TableName, domains: Sequence[KeyDomain]) -> dict[TableName, int]:
    """The fewest joins to each table. Each domain is crossed once, as its n ends give n squared joins."""
    numbers = defaultdict(set)
    for number, domain in enumerate(domains):
        for end in domain.ends:
            numbers[end.table].add(number)
    depths, queue, crossed = {home: 0}, [home], set[int]()
    for table in queue:
        reached = {end.table for number in numbers[table] - crossed for end in domains[number].ends}
        crossed |= numbers[table]
        for other in reached - depths.keys():
            depths[other] = depths[table] + 1
            queue.append(other)
    return depths
