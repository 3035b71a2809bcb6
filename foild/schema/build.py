"""From a layout to the search space of one task."""

import shlex
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace

from foild.db.catalog import Table
from foild.errors import InputError
from foild.logic.names import MOMENTS, NUMBERS, Column, DataType, TableName, can_join
from foild.logic.target import ROW_NUMBER, Domain, Target
from foild.logic.terms import Join, Wording
from foild.schema.bias.language import Bias
from foild.schema.bias.roles import biased_roles
from foild.schema.dating import Calendar
from foild.schema.layout import Layout
from foild.schema.links import End, KeyDomain, Link, Origin, joins_from, key_domains
from foild.schema.lookup import spell
from foild.schema.matching import label_joins, matching_joins
from foild.schema.probe import Probe
from foild.schema.reach import unreached
from foild.schema.roles import Role, assign_roles
from foild.schema.space import Relation, Space
from foild.task.task import Task

MAX_JOINS = 1_000_000


def build_space(layout: Layout, task: Task, probe: Probe, rows_keep_order: bool) -> Space:
    """Return the tables and joins within reach. If `rows_keep_order`, examples with no key are numbered."""
    assert layout.home
    builder = _SpaceBuilder(layout, layout.home, task, rows_keep_order)
    relations: dict[TableName, Relation] = {}
    queue = deque([(layout.home, 0)])
    seen = {layout.home}
    while queue:
        name, depth = queue.popleft()
        joins = builder.joins(name) if depth < task.max_depth else ()
        table = layout.tables[name]
        relation = Relation(table, depth, builder.roles(table, probe), builder.domain_numbers(name), joins)
        relations[name] = _in_time(relation, layout) if layout.cutoff else relation
        for reached in sorted({join.table for join in joins} - seen):
            seen.add(reached)
            queue.append((reached, depth + 1))
    owners = {end: domain.owner for domain in builder.domains if domain.owner for end in domain.ends}
    others = sorted(layout.tables.keys() - {*relations, *layout.excluded_tables, layout.negatives})
    left_out = unreached(others, layout.home, builder.all_domains, builder.domains, task.max_depth)
    space = Space(builder.target, relations, task.max_depth, owners, builder.bias, layout, left_out)
    return builder.completed(space, task.delay, probe) if layout.label else space


def require_event_times(joins: Sequence[Join], layout: Layout) -> None:
    """Refuse to guess between a table's dates: the wrong one would let later rows in."""
    dated = {clock.via[-1].table if clock.via else join.table for join in joins for clock in join.clocks}
    facts, flags = [], []
    for table in sorted(dated):
        dating = layout.datings[table]
        if names := [column.name for column in dating.choices]:
            facts.append(f'"{table}" has {len(names)} date columns ({", ".join(names)})')
            safest = dating.safest.name if dating.safest else "COLUMN"
            flags.append(f"--event-time {shlex.quote(spell(table, safest))}")
    if facts:
        raise InputError(
            f"{'; '.join(facts)}. Choose the one by which all of a row's values are known,"
            f" as in {' '.join(flags)}"
        )


def _in_time(relation: Relation, layout: Layout) -> Relation:
    """A table with its times in the form in which they are read, and its late values set apart."""
    table, timeline = relation.table.name, layout.timeline
    roles: dict[Column, Role] = {}
    filled = {}
    for column, role in relation.roles.items():
        if date := timeline.filled_with.get((table, column)):
            filled[column] = role, date
        elif time := timeline.times.get((table, column)):
            roles[time] = Role.QUANTITY
            if table == layout.home and layout.cutoff and column == layout.cutoff.stored:
                roles[layout.cutoff] = Role.QUANTITY
        else:
            roles[column] = role
    # A key to a row that is not there yet must not show that it is set.
    ahead = {link.child.columns[0] for link in timeline.ahead if link.child.table == table}
    dates = [column for column in roles if column.kind in MOMENTS]
    return replace(
        relation,
        roles=roles,
        domains={column: number for column, number in relation.domains.items() if column not in ahead},
        filled_with=filled,
        never_null=frozenset(each for each in dates if (table, each.stored) in timeline.never_null),
        planned=frozenset(each for each in dates if (table, each.stored) in layout.known_in_advance),
    )


def label_copies(layout: Layout) -> list[tuple[TableName, Column]]:
    """Return the columns that repeat the label: of its name, one to one with it, in a view or under one."""
    if layout.home is None or layout.label is None:
        return []
    home = layout.tables[layout.home]
    twins = {
        far.table
        for link in layout.links
        for near, far in ((link.child, link.parent), (link.parent, link.child))
        if near.table == home.name
        and home.keys.identify(near.names)
        and layout.tables[far.table].keys.identify(far.names)
    }
    return [
        (table.name, column)
        for table in layout.tables.values()
        if table.name != home.name and table.name in twins and (table.is_view or home.is_view)
        for column in table.columns
        if column == layout.label
    ]


def calendar(layout: Layout) -> Calendar:
    return Calendar(
        layout.datings, [link for link in layout.links if _is_to_key(link, layout)], layout.timeline
    )


def _is_to_key(link: Link, layout: Layout) -> bool:
    return layout.tables[link.parent.table].keys.identify(link.parent.names)


class _SpaceBuilder:
    def __init__(self, layout: Layout, home: TableName, task: Task, rows_keep_order: bool) -> None:
        self._layout, self._home, self._rows_keep_order = layout, home, rows_keep_order
        self._excluded = {*layout.excluded_columns, *label_copies(layout), *layout.timeline.left_out}
        if layout.label:
            self._excluded.add((home, layout.label))
        self._untestable = self._excluded | {
            (end.table, column)
            for link in layout.links
            if link.origin != Origin.TYPED or _is_to_key(link, layout)  # a shared code can still be tested
            for end in (link.child, link.parent)
            for column in end.columns
        }
        self.all_domains = key_domains(layout.links, layout.tables)
        self.domains = [
            replace(domain, ends=tuple(filter(self._may_join, domain.ends))) for domain in self.all_domains
        ]
        self._ends = Counter(end.table for domain in self.domains for end in domain.ends)
        _check_size(self.domains, self._ends)
        self._calendar = calendar(layout)
        target = self._labelled(layout.label) if layout.label else self._relation(task.seed)
        self.target = replace(target, views=layout.views)
        self.bias = Bias(layout.bias, self.target, layout.tables) if layout.bias else None

    def joins(self, table: TableName) -> tuple[Join, ...]:
        if table != self._home and self._ends[table] < 2:
            return ()  # its one link is the way in
        joins = filter(self._may_enter, joins_from(table, self.domains, self._layout.tables))
        if bias := self.bias:
            joins = filter(lambda join: bias.may_join([bias.anywhere(table)], join), joins)
        return tuple(self._dated(join, table) for join in joins)

    def completed(self, space: Space, delay: float, probe: Probe) -> Space:
        """Add the joins that no one link gives. Declared modes list all the joins themselves."""
        root, target = space.root, space.target
        links = self._layout.links_to_keys(self._home)
        is_task = target.cutoff and len(links) == 1 and set(root.features) <= {target.cutoff}
        if is_task and links[0].parent.table != self._home:
            space = replace(space, target=replace(target, stands_for=links[0].child.columns))
        if self.bias and self.bias.declared.modes:
            return space
        space = replace(
            space, matching=tuple(matching_joins(space, lambda join: self._dated(join, self._home)))
        )
        if not (delay and target.cutoff and target.label):
            return space
        into_examples = {
            name: [
                self._dated(join, name)
                for join in joins_from(name, self.domains, self._layout.tables)
                if join.table == self._home
            ]
            for name in space.relations
        }
        role = assign_roles(root.table, [target.label], probe).get(target.label)
        roles = {column: its for column, its in root.roles.items() if column.kind not in MOMENTS}
        roles[target.label] = (
            Role.QUANTITY if role != Role.CODE and target.label.kind in NUMBERS else Role.CODE
        )
        labelled = replace(root, roles=roles, filled_with={})
        return replace(space, to_labels=label_joins(space, into_examples, delay), labelled=labelled)

    def _dated(self, join: Join, source: TableName) -> Join:
        return self._calendar.cut(join, source) if self.target.cutoff else join

    def roles(self, table: Table, probe: Probe) -> dict[Column, Role]:
        if not self.bias:
            return assign_roles(table, self.open_columns(table), probe)
        excluded = {column for name, column in self._excluded if name == table.name}
        return biased_roles(self.bias, table, self.open_columns(table), excluded, probe)

    def open_columns(self, table: Table) -> list[Column]:
        """Columns that rules may test. Part of a composite key may be one, unless it is the example's key."""
        keys = {table.column(table.keys.primary[0])} if len(table.keys.primary) == 1 else set()
        if table.name == self._home:
            keys = set(self.target.key) if self.target.label else keys
        return [one for one in table.columns if one not in keys and (table.name, one) not in self._untestable]

    def domain_numbers(self, table: TableName) -> dict[Column, int]:
        return {
            end.columns[0]: number
            for number, domain in enumerate(self.domains)
            for end in domain.ends
            if end.table == table and len(end.columns) == 1
        }

    def _may_join(self, end: End) -> bool:
        if end.table in self._layout.excluded_tables or end.table == self._layout.negatives:
            return False
        if end.table == self._home and self._layout.label in end.columns:
            return False
        # Excluding a table's own id is meant to keep it out of tests, not to cut the table off.
        own_key = set(end.names) == set(self._layout.tables[end.table].keys.primary)
        return own_key or not any((end.table, column) in self._excluded for column in end.columns)

    def _may_enter(self, join: Join) -> bool:
        """Other examples may be joined only as a parent or a child, or if they have columns to test."""
        if join.table != self._home:
            return True
        if self.target.label is None:
            return False  # to have a row there is to be a positive
        own_key = join.single or any(
            domain.owner and domain.owner.table == self._home and _enters(join, domain)
            for domain in self.domains
        )
        says_more = set(self.open_columns(self._layout.tables[self._home])) - {
            self._layout.cutoff and self._layout.cutoff.stored
        }
        return own_key or (bool(says_more) and join.wording != Wording.COLUMNS)

    def _labelled(self, label: Column) -> Target:
        table = self._layout.tables[self._home]
        if label.kind in (DataType.ARRAY, DataType.OPAQUE):
            raise InputError(f'"{table.name}.{label.name}" cannot be a label: its values cannot be compared')
        keys = [key for key in (table.keys.primary, *table.keys.unique) if key and label.name not in key]
        if not keys and self._rows_keep_order and not table.is_view:  # a view's order may vary
            return Target(table.name, (ROW_NUMBER,), label, self._layout.cutoff)
        if not keys:
            raise InputError(
                f'table "{table.name}" has no key apart from the label. Name one with --key COLUMN'
            )
        return Target(table.name, _checked_key(table, keys[0]), label, self._layout.cutoff)

    def _relation(self, seed: int) -> Target:
        table = self._layout.tables[self._home]
        names = [column.name for column in table.columns if (table.name, column) not in self._excluded]
        key = _checked_key(table, names)
        if self._layout.negatives is None:
            domains = tuple(self._argument_domain(column) for column in key)
            return Target(table.name, key, None, self._layout.cutoff, domains=domains, seed=seed)
        negatives = self._layout.tables[self._layout.negatives]
        columns = negative_columns(key, negatives.columns)
        if not columns or negatives.name == table.name:
            raise InputError(
                f'--neg must be another table with the columns of "{table.name}": {", ".join(names)}'
            )
        return Target(table.name, key, None, self._layout.cutoff, negatives.name, columns)

    def _argument_domain(self, column: Column) -> Domain:
        own = End(self._home, (column,))
        for domain in self.all_domains:
            if own in domain.ends:
                ends = (domain.owner,) if domain.owner and domain.owner != own else domain.ends
                return Domain(tuple((end.table, end.columns[0]) for end in ends))
        return Domain(((self._home, column),))


def negative_columns(key: Sequence[Column], columns: Sequence[Column]) -> tuple[Column, ...]:
    """Match a relation's columns in its table of negatives: by name, or else by position."""
    by_name = {column.name.casefold(): column for column in columns}
    if all(column.name.casefold() in by_name for column in key):
        columns = [by_name[column.name.casefold()] for column in key]
    fits = len(columns) == len(key) and all(
        can_join(a.kind, b.kind) for a, b in zip(key, columns, strict=True)
    )
    return tuple(columns) if fits else ()


def _check_size(domains: Sequence[KeyDomain], ends: Counter[TableName]) -> None:
    """Refuse too many joins. Any two columns that hold one key join, so n links to it give n squared."""
    joins = sum(len(domain.ends) for domain in domains for end in domain.ends if ends[end.table] > 1)
    if joins > MAX_JOINS:
        raise InputError(
            f"the links allow {joins:,} different joins, and the limit is {MAX_JOINS:,}."
            " Narrow the source with --schema, or leave tables out with --exclude"
        )


def _enters(join: Join, domain: KeyDomain) -> bool:
    """Whether a join comes from the domain's owner to one of its other ends."""
    assert domain.owner
    entered = End(join.table, tuple(column for column, _ in join.on))
    return entered in domain.ends and tuple(ref.column for _, ref in join.on) == domain.owner.columns


def _checked_key(table: Table, names: Sequence[str]) -> tuple[Column, ...]:
    key = tuple(map(table.column, names))
    for column in key:
        if not can_join(column.kind, column.kind):
            raise InputError(f'"{table.name}.{column.name}" is {column.kind}, so it cannot be part of a key')
    if not key:
        raise InputError(f'every column of "{table.name}" is excluded')
    return key
