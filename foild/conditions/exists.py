"""Some joined row meets a clause, or none does: `it has a purchase with channel = 'web'`.

Its candidates are those of the other kinds, put behind each path of joins by `candidates/lookahead.py`.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, final

import numpy as np

from foild.columnar.bindings import Bindings
from foild.conditions.age import dated_phrases
from foild.conditions.base import (
    Clause,
    Condition,
    all_hold,
    clause_json,
    description_length,
    join_statements,
    joins,
    order_of,
    parts_of,
    prolog_goals,
    read_clause,
    register,
    row_phrases,
    simplify,
    uses_cutoff,
)
from foild.conditions.compare import Compare
from foild.conditions.test import Test
from foild.logic.arrays import Mask
from foild.logic.parts import Branch, Part, refs_beyond
from foild.logic.terms import Join, Op, Path, Ref, Wording
from foild.schema.bias.language import Bias, Row
from foild.schema.description_length import NamingCosts
from foild.syntax.english import (
    EnglishScope,
    article,
    column_name,
    name_of_rows,
    parent_name,
    singular,
)
from foild.syntax.json_node import Node
from foild.syntax.json_terms import Json, JsonScope, given, join_json
from foild.syntax.prolog import PrologScope, Text, together
from foild.syntax.select import Select, Statement, subquery
from foild.tuning.costs import Bits

_NO_NOUN = re.compile(r"[^e]ed(_|$)|_(by|to|of|in|than)$", re.IGNORECASE)


@register
@final
@dataclass(frozen=True)
class Exists(Condition):
    join: Join
    body: Clause = ()
    negated: bool = False

    tags = ("some", "none")
    rank = 2

    def parts(self) -> tuple[Part, ...]:
        return (Branch(self.join, parts_of(self.body), self.negated),)

    @property
    def body_refs(self) -> frozenset[Ref]:
        """The outer columns that its body uses, as seen from where it stands."""
        return refs_beyond(parts_of(self.body))

    @property
    def outer_refs(self) -> frozenset[Ref]:
        """The same, with those that its own join uses."""
        return self.body_refs.union(ref for _, ref in self.join.on)

    @property
    def stands_alone(self) -> bool:
        """Whether its rows can be found without those around it, and be matched afterwards."""
        return not self.body_refs and not uses_cutoff((self,))

    def sort_key(self) -> tuple[Any, ...]:
        body = [(isinstance(each, Test), *order_of(each)) for each in self.body]
        return self.negated, self.join.sort_key(), body

    def description_length(self, costs: NamingCosts, path: Path) -> float:
        path = (*path, self.join)
        return costs.join(path) + Bits.negation * self.negated + description_length(self.body, costs, path)

    def allowed_by(self, bias: Bias, rows: tuple[Row, ...]) -> bool:
        inner = (*rows, bias.row(self.join))
        return (
            bias.may_join(rows, self.join)
            and bias.allows_sign(self.join, self.negated, joins((self,)))
            and all(each.allowed_by(bias, inner) for each in self.body)
        )

    def simplified(self) -> Condition:
        return Exists(self.join, simplify(self.body), self.negated)

    def conjoined(self, other: Condition) -> Condition | None:
        if not isinstance(other, Exists) or (self.join, self.negated) != (other.join, other.negated):
            return None
        if self.join.single and not self.negated:
            return Exists(self.join, simplify(self.body + other.body))
        return None

    def implies(self, other: Condition) -> bool:
        if not isinstance(other, Exists) or (self.join, self.negated) != (other.join, other.negated):
            return other.follows_from(self)
        narrow, wide = (other, self) if self.negated else (self, other)
        return all(any(known.implies(asked) for known in narrow.body) for asked in wide.body)

    def simpler_forms(self) -> Iterator[Condition]:
        """Of a parent, "has none with x > 3" is nearly "has x <= 3": only NULLs tell them apart."""
        if self.negated and self.join.single and len(self.body) == 1:
            [inner] = self.body
            if isinstance(inner, Test):
                yield Exists(self.join, (inner.opposite,))
            elif isinstance(inner, Exists):
                for form in replace(inner, negated=not inner.negated).simpler_forms():
                    yield Exists(self.join, (form,))

    def holds(self, bindings: Bindings) -> Mask:
        child = bindings.child(self.join)
        found = np.full(len(bindings), self.negated)
        found[child.parent.take(np.flatnonzero(all_hold(child, self.body)))] = not self.negated
        return found

    def to_sql(self, statement: Statement, rows: Sequence[str], cutoff: str | None) -> str:
        select = Select(statement)
        # Engines plan IN best. NOT IN would fail on a NULL.
        as_list = not self.negated and len(self.join.on) == 1 and self.stands_alone
        alias = select.join(self.join, rows, cutoff, linked=not as_list)
        require(select, self.body, [*rows, alias], cutoff)
        if as_list:
            [(column, ref)] = self.join.on
            own, known = select.sides(alias, column, ref, rows)
            return f"{known} IN {subquery(select.sql(own))}"
        return f"{'NOT ' * self.negated}EXISTS {subquery(select.sql('1'))}"

    def to_english(self, scope: EnglishScope) -> list[str]:
        """A row has one parent, so what is said of a parent is said piece by piece."""
        join, inner, owner = self.join, scope.entering(self.join), scope.owner
        if join.on[0][1].up and join.wording != Wording.COLUMNS:
            owner = f"where the {scope.rows[-1 - join.on[0][1].up]}"
        parent = replace(inner, owner=scope.parent(owner, join))
        if join.wording == Wording.PARENT and not self.negated and self._reads_in_pieces():
            facts = row_phrases(self.body, inner)
            said = [f"{parent.owner} has {' and '.join(facts)}"] * bool(facts)
            said += join_statements(self.body, parent)
            return said or [f"{replace(scope, entity=()).parent(owner, join)} exists"]
        if join.wording == Wording.PARENT and self.negated and len(self.body) == 1:
            [only] = self.body
            if isinstance(only, Exists) and not only.negated and only._takes_an_owner:
                return replace(only, negated=True).to_english(parent)
        head = self._there_is(scope, parent.owner if join.wording == Wording.SIBLING else owner)
        return [with_indented(head, join_statements(self.body, inner))]

    @property
    def _takes_an_owner(self) -> bool:
        return self.join.wording != Wording.COLUMNS and not self.join.on[0][1].up

    def _reads_in_pieces(self) -> bool:
        """Each piece must name this parent. One must say that it exists, which "has no ..." does not."""
        nested = [each for each in self.body if isinstance(each, Exists)]
        denies_only = bool(nested) and sum(each.negated for each in nested) == len(self.body)
        return all(each._takes_an_owner for each in nested) and not denies_only

    def _there_is(self, scope: EnglishScope, owner: str) -> str:
        join, inner = self.join, scope.entering(self.join)
        noun = parent_name(join) if join.wording == Wording.PARENT else one_row_of(inner.rows[-1], join)
        if join.wording == Wording.COLUMNS:
            head = "for which " * owner.startswith(("that", "whose")) + there_is("", noun, self.negated)
        else:
            head = there_is(owner, noun, self.negated)
        own, window = dated_phrases(self.body, join, inner)
        facts = key_facts(join, scope.rows[-1], scope) + own
        return head + f" with {' and '.join(facts)}" * bool(facts) + window

    def name_words(self) -> Iterator[str]:
        if self.negated or not (self.join.single and self.body):
            yield "no" if self.negated else "has"
        yield name_of_rows(self.join)
        yield from (word for each in self.body for word in each.name_words())

    def to_prolog(self, scope: PrologScope) -> list[Text]:
        inner, goals = (scope.apart() if self.negated else scope).entering(self.join)
        goals += prolog_goals(self.body, inner)
        return [["\\+ ", *together(goals)]] if self.negated else goals

    def to_json(self) -> Json:
        return {self.tags[self.negated]: join_json(self.join), **given(where=clause_json(self.body))}

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        tag = "none" if "none" in node else "some"
        node.allow(tag, "where")
        join = scope.join(node[tag])
        return cls(join, read_clause(node.get("where", []), scope.entering(join.table)), tag == "none")


def chain(path: Path, body: Clause = (), negated: bool = False) -> Clause:
    """Say that `body` holds at the end of `path` for some rows along it; or, if negated, for none."""
    for position in reversed(range(len(path))):
        body = (Exists(path[position], body, negated and position == 0),)
    return body


def nested(steps: Sequence[Exists]) -> Exists:
    """One condition of several joins, each put in the body of the one before."""
    first, *others = steps
    return replace(first, body=(*first.body, nested(others))) if others else first


def require(select: Select, body: Clause, rows: Sequence[str], cutoff: str | None) -> None:
    """Add a body's conditions to the query that holds its row.

    Each join in the body is a semi-join of its own, so two large children are never multiplied. The exception
    is one that names a row outside this query: an engine would run it once for each row, so it is joined in.
    """
    dialect = select.statement.dialect
    for condition in body:
        if isinstance(condition, Exists) and _reaches_out(select, condition, rows):
            if not condition.negated:
                require(select, condition.body, [*rows, select.join(condition.join, rows, cutoff)], cutoff)
                continue
            if not dialect.correlates_far:
                raise dialect.cannot("a nested negation that refers to a row two subqueries out")
        select.filters.append(condition.to_sql(select.statement, rows, cutoff))
        if isinstance(condition, Compare) and condition.op == Op.EQ:
            select.note_equal(rows[-1], condition.column, condition.other, rows)


def _reaches_out(select: Select, condition: Exists, rows: Sequence[str]) -> bool:
    named = {rows[-1 - ref.up] for ref in condition.outer_refs}
    if uses_cutoff((condition,)):
        named.add(rows[0])
    return not named <= select.aliases


def with_indented(head: str, statements: Sequence[str]) -> str:
    """A line about a row, and under it what else is said of that row."""
    return "\n".join([head, "\nand ".join(statements)]).replace("\n", "\n  ") if statements else head


def one_row_of(name: str, join: Join) -> str:
    """One can say "an order", but not "an enrolled"."""
    table = re.sub(r"#\d+$", "", name)
    return f"row in {name}" if _NO_NOUN.search(join.table.name) else singular(table) + name[len(table) :]


def there_is(owner: str, noun: str, negated: bool) -> str:
    return f"{f'{owner} has' if owner else 'there is'} {'no' if negated else article(noun)} {noun}"


def key_facts(join: Join, above: str, scope: EnglishScope) -> list[str]:
    """The equalities of a join that has no other wording. `above` names the row that it starts from."""
    if join.wording != Wording.COLUMNS:
        return []
    if len(scope.rows) == 1 and all(own.name == ref.column.name for own, ref in join.on):
        return [f"the same {' and '.join(column_name(own) for own, _ in join.on)}"]
    rows = (*scope.rows[:-1], above)
    return [f"{column_name(own)} = {rows[-1 - ref.up]}.{column_name(ref.column)}" for own, ref in join.on]
