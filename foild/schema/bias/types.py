"""The links that types add: columns of one type join, unless they are mere quantities."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from foild.db.catalog import Table
from foild.logic.names import TableName, can_join
from foild.schema.bias.declarations import Declarations, Slot
from foild.schema.links import End, Link, Origin, key_domains
from foild.schema.probe import Probe
from foild.schema.roles import Role, assign_roles


def typed_links(
    bias: Declarations, tables: Mapping[TableName, Table], links: Sequence[Link], probe: Probe
) -> Iterator[tuple[Link, bool]]:
    """Each link that is still missing, and whether its parent is unique."""
    domains = {end: domain for domain in key_domains(links, tables) for end in domain.ends}
    inputs = {(mode.table.name, column) for mode in bias.modes or () for column in mode.inputs}
    members: dict[str, list[Slot]] = defaultdict(list)
    for slot, name in sorted(bias.types.items()):
        if can_join(slot[1].kind, slot[1].kind):
            members[name].append(slot)
    for _, slots in sorted(members.items()):
        ends = [End(table, (column,)) for table, column in slots]
        keys = [end for end in ends if tables[end.table].keys.identify(end.names)]
        if len({domains.get(end, end) for end in ends}) == 1:
            continue
        if bias.modes:
            joins = not inputs.isdisjoint(slots)
        else:
            roles = (assign_roles(tables[table], [column], probe)[column] for table, column in slots)
            joins = bool(keys) or any(end in domains for end in ends) or set(roles) != {Role.QUANTITY}
        if joins:
            owners = [owner for end in ends if end in domains and (owner := domains[end].owner)]
            parent = next(iter(owners + keys), None) or _unique(ends, probe)
            first = parent or ends[0]
            for end in ends:
                if domains.get(end, end) != domains.get(first, first):
                    yield Link(end, first, Origin.TYPED), parent is not None


def _unique(ends: Sequence[End], probe: Probe) -> End | None:
    """Of several that could be the key, the one with the most rows, as the others may refer to it."""
    unique = [end for end in ends if probe.is_unique(end.table, end.columns)]
    return max(unique, key=lambda end: probe.row_count(end.table), default=None)
