"""The rows that a text speaks of, as a tree that grows while it is read."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar

from foild.conditions import Clause, Condition, Exists
from foild.language.phrases import MAX_NESTING, Phrase
from foild.logic.names import Column
from foild.logic.terms import Join, Path, Wording
from foild.schema.layout import Layout
from foild.schema.naming import singular
from foild.schema.space import Relation, Space
from foild.syntax import english
from foild.syntax.english import EnglishScope

T = TypeVar("T")


@dataclass(frozen=True)
class Setting:
    """What a text is read against."""

    space: Space
    within: float | None = None  # for a label, the days of rows that it looks at
    obeys_exclusions: bool = True
    wants_labels: bool = False  # where two joins differ only so, take the one that sees earlier labels

    @property
    def layout(self) -> Layout:
        assert self.space.layout
        return self.space.layout


@dataclass(eq=False)
class Row:
    setting: Setting
    scope: EnglishScope
    above: "Row | None" = None
    path: Path = ()
    negated: bool = False
    is_named: bool = True  # false for one that only lies on the way to a named one
    conditions: list[Condition] = field(default_factory=list)
    below: list["Row"] = field(default_factory=list)

    @classmethod
    def example(cls, setting: Setting) -> "Row":
        return cls(setting, EnglishScope.of(setting.space.target))

    @property
    def space(self) -> Space:
        return self.setting.space

    @property
    def join(self) -> Join:
        return self.path[-1]

    @property
    def relation(self) -> Relation:
        if self.path and self.join.table not in self.space.relations:
            return Relation(self.setting.layout.tables[self.join.table], len(self.path), {}, {}, ())
        return self.space.at(self.path)

    def lineage(self) -> Iterator["Row"]:
        """This row, then those that enclose it."""
        row: Row | None = self
        while row:
            yield row
            row = row.above

    def follow(self, path: Path, phrase: Phrase, negated: bool = False) -> "Row":
        """The row at the end of a path. A single row that is known to exist is spoken of again."""
        if len(self.path) + len(path) > MAX_NESTING:
            raise phrase.error(f"is more than {MAX_NESTING} joins away, which is the limit")
        row = self
        for place, join in enumerate(path, 1):
            is_last = place == len(path)
            known = (each for each in row.below if each.join == join and join.single and not each.negated)
            if (negated and is_last) or not (found := next(known, None)):
                found = Row(row.setting, row.scope.entering(join), row, (*row.path, join), negated, False)
                row.below.append(found)
                negated = False
            found.is_named |= is_last
            row = found
        return row

    def clause(self) -> Clause:
        return *self.conditions, *(Exists(row.join, row.clause(), row.negated) for row in self.below)

    def is_called(self, name: str, number: Phrase | None = None) -> bool:
        """Whether a text may mean this row by a name, as in `customer` or `customer#2`."""
        alike = [row for row in self.lineage() if row.noun == self.noun]
        return same_noun(name, self.noun) and str(len(alike)) == (number.text if number else "1")

    @property
    def noun(self) -> str:
        is_parent = self.path and self.join.wording == Wording.PARENT
        return english.singular(self.join.noun) if is_parent else str(self.relation.table.name)

    @property
    def own_time(self) -> Column | None:
        """A joined row's date, or the example's cut-off."""
        return self.join.event_time if self.path else self.space.target.cutoff

    def timed(self, column: Column) -> Column:
        """A stored column, in the form in which the search would read it."""
        if (own := self.own_time) and own.stored == column:
            return own
        return self.setting.layout.timeline.times.get((self.relation.table.name, column), column)

    def apart(self) -> "Row":
        """A copy with nothing said of it yet."""
        return replace(self, conditions=[], below=[])


def same_noun(written: str, name: str) -> bool:
    """Whether they differ at most in letter case, number, or a schema that was left out."""
    forms = {singular(form.casefold()) for form in (name, name.rpartition(".")[2], english.singular(name))}
    return singular(written.casefold()) in forms


def best_named(written: Phrase, choices: Iterable[tuple[str, T]]) -> list[T]:
    """Those that a name fits best: as it is printed, else in any letter case or number."""
    text, listed = written.text, list(choices)
    is_quoted = written.words[-1].end - written.words[-1].start > len(written.words[-1].text)
    exact = [
        each for name, each in listed if text == name or (not is_quoted and text == english.singular(name))
    ]
    return exact or [each for name, each in listed if same_noun(text, name)]
