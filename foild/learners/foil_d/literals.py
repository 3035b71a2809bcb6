"""The literals that may be added to a rule. Variables are typed: only those of one type are ever equated."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, islice, product
from typing import TypeAlias, TypeVar

from foild.clauses import nesting
from foild.clauses.literals import EXAMPLE_ROW, Body, Compared, Joined, Literal, Tested, Variable, rows_used
from foild.conditions.derived import subjects
from foild.learners.foil_d.scorer import LiteralSet
from foild.logic.names import Column, TableName, can_join
from foild.logic.terms import Join, Op, Ref, Value
from foild.schema.roles import Role
from foild.schema.space import Space
from foild.tuning.variants import FoilD

MAX_VARIABLES = 700  # PostgreSQL fits a row, however it is filled, into 8 kB
_OPERATORS = {
    Role.CODE: (Op.EQ, Op.NE),
    Role.QUANTITY: (Op.GT, Op.LE, Op.GE, Op.LT),
    Role.ARRAY: (Op.HAS, Op.LACKS),
}

_Bindings: TypeAlias = frozenset[tuple[Column, Variable]]
L = TypeVar("L", Joined, Compared)
M = TypeVar("M", bound=Literal)


class LiteralSpace:
    def __init__(self, space: Space) -> None:
        self.space = space
        self._features = {
            name: dict(islice(relation.features.items(), FoilD.most_features))
            for name, relation in space.relations.items()
        }
        self._own_types: dict[tuple[TableName, Column] | str, int] = {}
        self.too_wide: set[str] = set()  # the joins that MAX_VARIABLES has kept out of some step
        self.had_too_many_joins = False

    @property
    def head(self) -> list[Column]:
        """The example's columns that are variables."""
        target = self.space.target
        columns = *target.key, target.cutoff, *self._columns(target.table)
        return list(dict.fromkeys(filter(None, columns)))

    def type_of(self, table: TableName, column: Column) -> int:
        """Linked columns share a type. Any other has the bias's, or its own, numbered below zero."""
        if column in (domains := self.space.relations[table].domains):
            return domains[column]
        declared = self.space.bias and self.space.bias.declared.types.get((table, column))
        return self._own_types.setdefault(declared or (table, column), -1 - len(self._own_types))

    def new_variables(self, literal: Literal) -> list[Variable]:
        if not isinstance(literal, Joined) or literal.negated:
            return []
        columns = self._columns(literal.join.table)
        return [Variable(literal.row, column) for column in columns if column not in literal.columns]

    def candidates(self, body: Body, variables: Sequence[Variable]) -> LiteralSet:
        """Every literal with at least one old variable, but for the recursive ones."""
        tables = self._tables(body)
        features = {
            variable: role
            for variable in variables
            if (role := self._features[tables[variable.row]].get(variable.column))
        }
        plain = self._fitting(body, variables, self._joins(body))
        used = {(each.join.table, each.columns, each.inputs): each for each in _joined(body)}
        joins = []
        for literal in plain:
            if (twin := used.get((literal.join.table, literal.columns, literal.inputs))) is None:
                joins += [literal, replace(literal, negated=True)]
            elif not literal.join.single and _is_narrowed(twin, body):
                joins.append(literal)  # a second such row, of which other things may be said
        comparisons = self._shallow(body, list(self._comparisons(tables, variables, features)))
        tested = {
            Tested(each.row, test): test_role
            for each, role in features.items()
            for test, test_role in subjects(each.column, role, self.space.target, each.row == EXAMPLE_ROW)
        }
        filters: list[Literal] = [*comparisons]
        filters += [each.against(op) for each in tested for op in (Op.IS_NULL, Op.NOT_NULL)]
        if self.space.bias:
            listed = {each: self.space.constants(tables[each.row], each.test.column) for each in tested}
            filters += [test for each, role in tested.items() for test in _tests(each, role, listed[each])]
            joins, filters = self._allowed(body, joins), self._allowed(body, filters)
            tested = {
                each: role
                for each, role in tested.items()
                if not listed[each] and self._allowed(body, _tests(each, role, (0,)))
            }
        return LiteralSet(joins, [each for each in filters if each not in body], tested)

    def recursive_calls(self, body: Body, variables: Sequence[Variable]) -> list[Joined]:
        """The target itself over old variables. Most would never end; the guard picks out the others.

        With a new variable, a call multiplies the positive tuples, and so outscores the call that is meant.
        """
        tables, target = self._tables(body), self.space.target
        types = {variable: self.type_of(tables[variable.row], variable.column) for variable in variables}
        choices = [
            [variable for variable in variables if types[variable] == self.type_of(target.table, column)]
            for column in target.key
        ]
        self.had_too_many_joins |= math.prod(map(len, choices)) > FoilD.most_joins
        calls = [
            self._literal(body, target.table, frozenset(zip(target.key, chosen, strict=True)))
            for chosen in islice(product(*choices), FoilD.most_joins)
        ]
        return self._allowed(body, self._fitting(body, variables, calls))

    def _allowed(self, body: Body, literals: list[M]) -> list[M]:
        if not self.space.bias:
            return literals
        return [literal for literal in literals if self.space.allows(nesting.nest((*body, literal)))]

    def _columns(self, table: TableName) -> list[Column]:
        relation = self.space.relations[table]
        used = {ref.column for join in relation.joins for _, ref in join.on}
        used |= {*relation.domains, *self._features[table]}
        place = {column: index for index, column in enumerate(relation.table.columns)}
        return sorted(used, key=lambda column: (place[column.stored], column))

    def _tables(self, body: Body) -> dict[int, TableName]:
        rows = {each.row: each.join.table for each in _joined(body) if not each.negated}
        return {EXAMPLE_ROW: self.space.target.table} | rows

    def _joins(self, body: Body) -> list[Joined]:
        """Each link from a row of the rule, then each way to follow several links into one row."""
        old = {
            Variable(each.row, column): variable
            for each in _joined(body)
            for column, variable in zip(each.columns, each.inputs, strict=True)
        }
        links: dict[TableName, dict[_Bindings, Joined]] = defaultdict(dict)
        for row, table in self._tables(body).items():
            for join in self.space.relations[table].joins:
                own = [Variable(row, ref.column) for _, ref in join.on]
                if all(variable in old for variable in own):
                    continue  # the row that those variables came from offers the same
                inputs = tuple(old.get(variable, variable) for variable in own)
                literal = Joined(_next_row(body), join, inputs)
                bindings = frozenset(zip(literal.columns, inputs, strict=True))
                if list(inputs) != own:
                    literal = self._literal(body, join.table, bindings, [literal])
                links[join.table].setdefault(bindings, literal)
        found = {(table, bindings): each for table in links for bindings, each in links[table].items()}
        for count in range(2, FoilD.most_links + 1):
            for table, single in links.items():
                for parts in _compatible(list(single), count):
                    if len(found) >= FoilD.most_joins:
                        self.had_too_many_joins = True
                        return list(found.values())
                    merged = frozenset().union(*parts)
                    literal = self._literal(body, table, merged, [single[part] for part in parts])
                    found.setdefault((table, merged), literal)
        return list(found.values())

    def _literal(
        self, body: Body, name: TableName, bindings: _Bindings, parts: Sequence[Joined] = ()
    ) -> Joined:
        table = self.space.relations[name].table
        pairs = sorted(bindings, key=lambda pair: table.columns.index(pair[0]))
        join = Join(
            name,
            tuple((column, Ref(variable.column)) for column, variable in pairs),
            single=table.keys.identify(tuple(column.name for column, _ in pairs)),
            clocks=tuple(dict.fromkeys(clock for part in parts for clock in part.join.clocks)),
        )
        return Joined(_next_row(body), join, tuple(variable for _, variable in pairs))

    def _fitting(self, body: Body, variables: Sequence[Variable], literals: Sequence[Joined]) -> list[Joined]:
        fitting = []
        for literal in self._shallow(body, literals):
            if not all(can_join(own.kind, ref.column.kind) for own, ref in literal.join.on):
                continue
            if len(variables) + len(self.new_variables(literal)) <= MAX_VARIABLES:
                fitting.append(literal)
            else:
                self.too_wide.add(literal.name)
        return fitting

    def _shallow(self, body: Body, literals: Sequence[L]) -> list[L]:
        """The literals within the depth limit. Using two branches of a rule nests one in the other."""
        examples = {rows_used(literal): literal for literal in literals}
        depths = {rows: nesting.depth((*body, literal)) for rows, literal in examples.items()}
        return [literal for literal in literals if depths[rows_used(literal)] <= self.space.max_depth]

    def _comparisons(
        self,
        tables: Mapping[int, TableName],
        variables: Sequence[Variable],
        features: Mapping[Variable, Role],
    ) -> Iterator[Compared]:
        ages = {each for each in features if self.space.target.reads_as_age(each.column)}
        by_type: dict[int, list[Variable]] = defaultdict(list)
        for variable in variables:
            linked = variable.column in self.space.relations[tables[variable.row]].domains
            if linked or (features.get(variable) in (Role.CODE, Role.QUANTITY) and variable not in ages):
                by_type[self.type_of(tables[variable.row], variable.column)].append(variable)
        pairs = [pair for alike in by_type.values() for pair in combinations(alike, 2)]
        if (bias := self.space.bias) and bias.declared.comparisons:  # a mode may pair two types
            slots = {each: (tables[each.row], each.column) for each in features if each not in ages}
            pairs += [(a, b) for a, b in combinations(slots, 2) if bias.are_paired(slots[a], slots[b])]
        for older, younger in dict.fromkeys(pairs):
            if can_join(older.column.kind, younger.column.kind):
                ordered = features.get(older) == Role.QUANTITY
                for op in (Op.EQ, Op.NE, Op.GT, Op.LT) if ordered else (Op.EQ, Op.NE):
                    yield Compared(younger, op, older)


def _tests(subject: Tested, role: Role, values: Sequence[Value] | None) -> list[Tested]:
    return [subject.against(op, value) for value, op in product(values or (), _OPERATORS[role])]


def _is_narrowed(literal: Joined, body: Body) -> bool:
    """Whether the rule says anything of the literal's row, beyond looking up the rows that it names."""
    return any(
        not (isinstance(user, Joined) and user.is_lookup) or _is_narrowed(user, body)
        for user in body
        if literal.row in rows_used(user)
    )


def _joined(body: Body) -> Iterator[Joined]:
    return (each for each in body if isinstance(each, Joined))


def _next_row(body: Body) -> int:
    return 1 + max((each.row for each in _joined(body)), default=EXAMPLE_ROW)


def _compatible(links: Sequence[_Bindings], count: int) -> Iterator[tuple[_Bindings, ...]]:
    """The ways to choose links into one table that give no column two different variables."""
    by_columns: dict[frozenset[Column], list[_Bindings]] = defaultdict(list)
    for link in links:
        by_columns[frozenset(column for column, _ in link)].append(link)
    for ends in combinations(by_columns.values(), count):
        for parts in product(*ends):
            merged = frozenset().union(*parts)
            if len(merged) == len({column for column, _ in merged}):
                yield parts
