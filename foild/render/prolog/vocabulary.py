"""The predicates of one model: its head, and one for each table over the columns that it uses."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from foild.conditions.base import joins
from foild.logic.names import Column, TableName
from foild.logic.target import Domain
from foild.model.forest import Forest
from foild.model.needs import used_columns
from foild.model.rules import Fitted
from foild.query.recursion import argument_ranges
from foild.syntax.prolog import atom


@dataclass(frozen=True)
class Predicate:
    name: str  # as written in a program
    columns: tuple[Column, ...]
    times: tuple[Column, ...]  # those of them that are also read as times, in that form

    @property
    def indicator(self) -> str:
        return f"{self.name}/{len(self.columns)}"


class Vocabulary:
    def __init__(self, model: Fitted, further: Iterable[tuple[TableName, Column]] = ()) -> None:
        """The facts also carry the `further` columns."""
        target = self.target = model.target
        used: dict[TableName, set[Column]] = {}
        self.ranges = _argument_ranges(model)  # empty unless the rules are recursive
        sources = (each for domain in self.ranges for each in domain.sources)
        for table, column in (*used_columns(model), *further, *sources):
            used.setdefault(table, set()).add(column)
        self._taken = set(_reserved())
        self.head = self.name(target.table.name + (f"_{target.label.name}" if target.label else ""))
        self.head_has_class = (
            bool(target.label)
            or isinstance(model, Forest)
            or any(model.classes.value(rule.describes) is not True for rule in model.rules)
        )
        self.facts: dict[TableName, Predicate] = {}
        for table in sorted(used, key=lambda table: (table != target.table, table.schema, table.name)):
            name = f"{table.schema}_{table.name}" if table.schema else table.name
            first = target.key if table == target.table else ()
            if table == target.table and not target.label:
                name = f"listed_{name}"  # the head has taken the relation's own name
            others = sorted({column.stored for column in used[table]} - set(first))
            times = tuple(sorted(column for column in used[table] if column.is_converted))
            self.facts[table] = Predicate(self.name(name), (*first, *others), times)

    def name(self, wanted: str) -> str:
        while wanted in self._taken or not wanted[0].isalpha():
            wanted = f"db_{wanted}"
        self._taken.add(wanted)
        return atom(wanted)


def _argument_ranges(model: Fitted) -> list[Domain]:
    target, bodies = model.target, (rule.body for rule in model.rules)
    calling = [body for body in bodies if any(join.table == target.table for join in joins(body))]
    return argument_ranges(target, calling) if calling and not target.label else []


def packaged(name: str) -> str:
    """Read a file that ships beside this code: a fixed part of programs, or the names that those take."""
    return files(__package__).joinpath(name).read_text("utf-8")


@cache
def _reserved() -> frozenset[str]:
    lines = packaged("reserved.txt").splitlines()
    return frozenset(name for line in lines if not line.startswith("#") for name in line.split())
