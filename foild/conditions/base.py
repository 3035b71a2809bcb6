"""What a kind of condition must provide, the registry of kinds, and the operations that need no more.

Mark a new kind `@final`: mypy then lists each abstract method that it still lacks.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from foild.columnar.bindings import Bindings
from foild.columnar.bitsets import Words
from foild.logic.arrays import Floats, Mask
from foild.logic.names import Column
from foild.logic.parts import Branch, Part, walk_parts
from foild.logic.terms import Join, Op, Path
from foild.logic.thresholds import Scale
from foild.schema.bias.language import Bias, Row
from foild.schema.comparisons import Pairing
from foild.schema.description_length import NamingCosts
from foild.schema.roles import Role
from foild.syntax.english import EnglishScope
from foild.syntax.json_node import Node
from foild.syntax.json_terms import MAX_NESTING, Json, JsonScope
from foild.syntax.prolog import PrologScope, Text
from foild.syntax.select import Statement

Clause: TypeAlias = tuple["Condition", ...]
"""A conjunction."""


class Condition:
    """An immutable value. It is no ABC, as that would slow down every `isinstance`."""

    tags: ClassVar[tuple[str, ...]]  # the keys that mark it in a model file; they never change
    rank: ClassVar[int]  # kinds are printed in this order

    @abstractmethod
    def parts(self) -> tuple[Part, ...]:
        """The columns and joins that it reads."""

    @abstractmethod
    def sort_key(self) -> tuple[Any, ...]:
        """Its place among the conditions of its rank. Models depend on it, as ties go by order."""

    @abstractmethod
    def description_length(self, costs: NamingCosts, path: Path) -> float:
        """The bits that pick it from all that could be said of the row at the end of `path`."""

    @abstractmethod
    def allowed_by(self, bias: Bias, rows: tuple[Row, ...]) -> bool:
        """Whether the user's bias allows it inside these rows."""

    @abstractmethod
    def holds(self, bindings: Bindings) -> Mask:
        """Its truth for each binding in memory. Tests hold this equal to the SQL."""

    @abstractmethod
    def to_sql(self, statement: Statement, rows: Sequence[str], cutoff: str | None) -> str:
        """A predicate about the last of the aliases `rows`. `cutoff` is the SQL of the example's."""

    @abstractmethod
    def to_english(self, scope: EnglishScope) -> list[str]:
        """The statements that it makes, to be joined by "and". Each may have further, indented lines."""

    @abstractmethod
    def name_words(self) -> Iterable[str]:
        """The words of its name as an exported feature."""

    @abstractmethod
    def to_prolog(self, scope: PrologScope) -> list[Text]:
        """Its goals."""

    @abstractmethod
    def to_json(self) -> Json:
        """Its form in a model file, which has one of `tags` as a key."""

    @classmethod
    @abstractmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        """Read and check what `to_json` wrote."""

    def simplified(self) -> "Condition":
        """The plainest condition that means the same."""
        return self

    def conjoined(self, other: "Condition") -> "Condition | None":
        """One condition that means both this and `other`, if there is one."""
        return None

    def implies(self, other: "Condition") -> bool:
        """Whether `other` is known to hold wherever this does."""
        return self == other or self.conjoined(other) == self or other.follows_from(self)

    def follows_from(self, other: "Condition") -> bool:
        """The same the other way round, for what the other's kind cannot know."""
        return False

    def simpler_forms(self) -> Iterable["Condition"]:
        """The conditions that pruning tries in its place."""
        return ()


class Thresholded(Condition):
    """A condition that can hold a number against a threshold, which the searches then tune."""

    op: Op

    @property
    @abstractmethod
    def threshold(self) -> tuple[Op, float] | None:
        """None if it tests something else, such as equality."""

    @abstractmethod
    def with_threshold(self, op: Op, value: float) -> Self: ...

    @abstractmethod
    def numbers(self, bindings: Bindings) -> Floats:
        """The number that it tests, for each binding. NULL is NaN."""

    @abstractmethod
    def scale(self, examples: Bindings) -> Scale:
        """What that number measures, which decides how thresholds are rounded."""


@dataclass(frozen=True)
class Site:
    """The sampled rows at the end of one path, and the columns and pairs to propose conditions about."""

    bindings: Bindings
    costs: NamingCosts
    columns: Mapping[Column, Role | None]  # one with no role is a key, which can only be tested for NULL
    pairings: Sequence[Pairing] = ()


@dataclass(frozen=True)
class BinnedTests:
    """Candidates that differ only in constant or operator, evaluated once for each bin of the values."""

    tests: Sequence[Clause]
    bits: Floats  # each one's description length, once the column is chosen
    verdicts: Words  # word by bin; bit i of a bin's words says whether test i passes it
    bin: NDArray[Any]  # of each row; or of each binding, if `by_binding`
    by_binding: bool = False
    values: int = 0  # the first so many tests are equalities with one value each, commonest first
    exhaustive: bool = False  # those are all the values that were seen


@dataclass(frozen=True)
class RowCondition(Condition):
    """A condition with no join. The lookahead tries its candidates behind every path of joins."""

    column: Column
    op: Op

    @classmethod
    @abstractmethod
    def candidates(cls, site: Site) -> Iterator[BinnedTests]: ...

    def interval_with(self, other: "RowCondition", scope: EnglishScope) -> str | None:
        """One phrase for this and the next condition, if they bound one value from both sides."""
        return None


KINDS: list[type[Condition]] = []
_Kind = TypeVar("_Kind", bound=type[Condition])


def register(kind: _Kind) -> _Kind:
    KINDS.append(kind)
    KINDS.sort(key=lambda each: (each.rank, len(each.__mro__), each.tags))  # whatever the order of imports
    return kind


def row_candidates(site: Site) -> list[BinnedTests]:
    return [each for kind in KINDS if issubclass(kind, RowCondition) for each in kind.candidates(site)]


def parts_of(clause: Clause) -> tuple[Part, ...]:
    return tuple(part for condition in clause for part in condition.parts())


def joins(clause: Clause) -> Iterator[Join]:
    return (part.join for part, _ in walk_parts(parts_of(clause)) if isinstance(part, Branch))


def uses_cutoff(clause: Clause) -> bool:
    parts = walk_parts(parts_of(clause))
    return any(part.join.clocks if isinstance(part, Branch) else part.uses_cutoff for part, _ in parts)


def description_length(clause: Clause, costs: NamingCosts, path: Path = ()) -> float:
    return sum((condition.description_length(costs, path) for condition in clause), 0.0)


def all_hold(bindings: Bindings, clause: Clause) -> Mask:
    mask = np.ones(len(bindings), bool)
    for condition in clause:
        mask &= condition.holds(bindings)
    return mask


def order_of(condition: Condition) -> tuple[Any, ...]:
    return condition.rank, condition.sort_key()


def ordered(conditions: Iterable[Condition]) -> Clause:
    """The conditions in a fixed order and without repeats, so that equal conjunctions compare equal."""
    distinct = tuple(dict.fromkeys(conditions))
    return tuple(sorted(distinct, key=order_of)) if len(distinct) > 1 else distinct


def simplify(clause: Iterable[Condition]) -> Clause:
    """The shortest clause that is known to mean the same, in a fixed order."""
    kept: list[Condition] = []
    for condition in ordered(each.simplified() for each in clause):
        for index, earlier in enumerate(kept):
            if both := earlier.conjoined(condition) or condition.conjoined(earlier):
                kept[index] = both
                break
        else:
            kept.append(condition)
    for condition in kept[::-1] if len(kept) > 1 else ():
        if any(other is not condition and other.implies(condition) for other in kept):
            kept.remove(condition)
    return ordered(kept)


def row_phrases(clause: Clause, scope: EnglishScope) -> list[str]:
    """The English of the conditions that have no join."""
    own = sorted((each for each in clause if isinstance(each, RowCondition)), key=lambda each: each.rank)
    phrases: list[str] = []
    for previous, condition in zip((None, *own), own, strict=False):
        if previous and (interval := previous.interval_with(condition, scope)):
            phrases[-1] = interval
        else:
            phrases += condition.to_english(scope)
    return phrases


def join_statements(clause: Clause, scope: EnglishScope) -> list[str]:
    """The English of the other conditions."""
    return [said for each in clause if not isinstance(each, RowCondition) for said in each.to_english(scope)]


def prolog_goals(clause: Clause, scope: PrologScope) -> list[Text]:
    return [goal for condition in clause for goal in condition.to_prolog(scope)]


def clause_json(clause: Clause) -> list[Json]:
    return [condition.to_json() for condition in clause]


def read_clause(node: Node, scope: JsonScope) -> Clause:
    node.require(len(scope.rows) <= MAX_NESTING + 1, f"is nested more than {MAX_NESTING} joins deep")
    return tuple(read_condition(item, scope) for item in node.items())


def read_condition(node: Node, scope: JsonScope, among: type[Condition] = Condition) -> Condition:
    kinds = {tag: kind for kind in KINDS if issubclass(kind, among) for tag in kind.tags}
    found = [kind for tag, kind in kinds.items() if tag in node]
    node.require(found, f"must have one of: {', '.join(kinds)}")
    return found[0].from_json(node, scope)
