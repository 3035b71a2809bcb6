"""Where a table's rows came from, which decides how its text is read and how messages name a place."""

from collections.abc import Callable
from dataclasses import dataclass

# Used in place of a declared type: text that is kept as it is, unless all of it is dates.
TEXT_OR_DATES = "TEXT OR DATES"


@dataclass(frozen=True)
class SourceColumn:
    """A column of the table to be built. `source` is SQL, and gives text unless the field is `typed`."""

    source: str
    name: str
    declared: str | None = None
    typed: bool = False
    position: int = 0  # in a delimited file
    is_time: bool = False  # on the user's word
    for_model: bool = False  # a model, not a schema, asks for the `declared` type


@dataclass(frozen=True)
class TableOrigin:
    label: str
    separator: str | None = None  # set for delimited files, whose text alone is trimmed
    locate: Callable[[int, str], int | None] | None = None  # a value's line, given its column's position
    strict: bool = True  # whether a value must fit its declared type

    def place(self, field: SourceColumn, value: str) -> str:
        line = self.locate(field.position, value) if self.locate else None
        return f'{self.label}, {f"line {line}, " if line else ""}column "{field.name}"'
