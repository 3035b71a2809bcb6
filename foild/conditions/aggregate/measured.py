"""The base of the conditions that test a number made from measures of one path."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Protocol, Self, cast

import numpy as np

from foild.columnar.bindings import Bindings
from foild.conditions.aggregate.evaluation import Measurer
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import KINDS, Condition, Thresholded
from foild.conditions.test import Test
from foild.logic.arrays import Floats, Mask
from foild.logic.parts import Part
from foild.logic.terms import ABOVE, OPERATORS, THRESHOLDS, Op, Path, implies
from foild.logic.thresholds import Scale
from foild.schema.bias.language import Bias, Row
from foild.syntax.english import EnglishScope
from foild.syntax.select import Statement


class Events(Protocol):
    """What proposals may know of the rows at the end of a path."""

    @property
    def count(self) -> Measure:
        """The count of them all."""

    @property
    def windows(self) -> Sequence[float]:
        """A few that suit their pace, in days, the longest first."""

    @property
    def nearby_windows(self) -> Sequence[float]:
        """All that a leading measure's window is tuned over."""

    @property
    def totals(self) -> Sequence[Measure]:
        """The sum of each column that has one."""

    @property
    def filters(self) -> Sequence[Test]: ...

    @property
    def is_light(self) -> bool:
        """Whether the driver holds them, so that a measure costs the engine nothing."""


class Measured(Thresholded):
    """A kind is a frozen dataclass whose last fields are `op` and `value`. It stands at the top of a clause.

    With their defaults, `> 0`, it is a subject: a number that has no threshold yet.
    """

    value: float

    rank = 3

    @property
    @abstractmethod
    def measures(self) -> tuple[Measure, ...]: ...

    @abstractmethod
    def combined(self, values: Sequence[Floats]) -> Floats:
        """The number that it tests, from the values of `measures`. NULL is NaN."""

    @abstractmethod
    def combined_sql(self, statement: Statement, amounts: Sequence[str]) -> str: ...

    @abstractmethod
    def scale_on(self, bindings: Bindings) -> Scale:
        """`bindings` are some of those of its path."""

    def noun_phrase(self, scope: EnglishScope) -> str | None:
        """Its number on its own, if that can head several thresholds."""
        return None

    @classmethod
    def proposed(cls, events: Events) -> Iterable["Measured"]:
        """The subjects of this kind that every search tries."""
        return ()

    @classmethod
    def near(cls, leader: "Measured", events: Events) -> Iterable["Measured"]:
        """Those that are tried once `leader`, of any kind, has scored well."""
        return ()

    @property
    def path(self) -> Path:
        return self.measures[0].path

    @property
    def shown(self) -> tuple[Measure, ...]:
        """The measures whose rows explain it."""
        return self.measures

    @property
    def subject(self) -> Self:
        return self.with_threshold(Op.GT, 0.0)

    def parts(self) -> tuple[Part, ...]:
        return tuple(part for measure in self.measures for part in measure.parts())

    def sort_key(self) -> tuple[Any, ...]:
        measures = [measure.sort_key() for measure in self.measures]
        return measures, self.tags, self.op not in ABOVE, self.op.name, self.value

    def allowed_by(self, bias: Bias, rows: tuple[Row, ...]) -> bool:
        return all(measure.allowed_by(bias, rows) for measure in self.measures)

    def conjoined(self, other: Condition) -> Condition | None:
        if isinstance(other, Measured) and self.subject == other.subject:
            return self if implies(self.op, self.value, other.op, other.value) else None
        return None

    @property
    def threshold(self) -> tuple[Op, float] | None:
        return (self.op, self.value) if self.op in THRESHOLDS else None

    def with_threshold(self, op: Op, value: float) -> Self:
        kind: Any = self
        return cast(Self, replace(kind, op=op, value=value))

    def numbers(self, bindings: Bindings) -> Floats:
        return self.combined(list(map(bindings.units.shared(Measurer).kept_values, self.measures)))

    def scale(self, examples: Bindings) -> Scale:
        return self.scale_on(examples.units.along(self.path))

    def holds(self, bindings: Bindings) -> Mask:
        return np.asarray(OPERATORS[self.op](self.numbers(bindings), self.value))

    def number_sql(self, statement: Statement) -> str:
        assert statement.amount
        return self.combined_sql(statement, list(map(statement.amount, self.measures)))

    def to_sql(self, statement: Statement, rows: Sequence[str], cutoff: str | None) -> str:
        assert len(rows) == 1
        return f"{self.number_sql(statement)} {self.op} {statement.dialect.literal(self.value)}"


def measured_kinds() -> Iterator[type[Measured]]:
    return (kind for kind in KINDS if issubclass(kind, Measured))
