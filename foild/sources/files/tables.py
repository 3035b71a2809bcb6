"""Build a typed table from staged rows, and check that no value was lost on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from foild.db.duck_runner import Runner
from foild.logic.names import NUMBERS, WORDS, DataType
from foild.sources.files.column_types import ColumnConverter, Conversion, FileConventions
from foild.sources.files.conversions import MOMENTS
from foild.sources.files.ddl import DeclaredTable
from foild.sources.files.declared_types import ANY_NUMBER
from foild.sources.files.forms import Survey, Trait, survey
from foild.sources.files.options import FileOptions
from foild.sources.files.origin import TEXT_OR_DATES, SourceColumn, TableOrigin
from foild.sources.files.quoting import identifier, trimmed
from foild.sources.files.respelling import Respeller

STAGED = '"rows/staged"'  # no file can have this name
PARTS = '"rows/parts"'
_TYPES_BY_KIND = {
    **dict.fromkeys(WORDS, "VARCHAR"),
    **dict.fromkeys(NUMBERS, ANY_NUMBER),
    DataType.BOOLEAN: "BOOLEAN",
    DataType.DATE: "DATE",
    DataType.TIMESTAMP: "TIMESTAMP",
    DataType.INSTANT: "TIMESTAMPTZ",
    DataType.TIME: "TIME",
    DataType.INTERVAL: "INTERVAL",
}


@dataclass
class Loader:
    """The database being filled, and the notes for the user about it."""

    runner: Runner
    options: FileOptions
    notes: list[str] = field(default_factory=list)
    _codes: list[tuple[str, str]] = field(default_factory=list)
    _guessed_integers: list[tuple[str, str]] = field(default_factory=list)

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        return self.runner.rows(sql)

    def create(self, name: str, relation: str, fields: Sequence[SourceColumn], origin: TableOrigin) -> None:
        """Create a table from `relation`, converting each text column to the type that its values show."""
        texts = [one for one in fields if not one.typed]
        surveys = survey(self.runner, relation, [one.source for one in texts])
        surveyed = zip(texts, surveys, strict=True)
        respeller = Respeller(self.runner, relation, origin, self.options.date_order, self.notes)
        bare = {one: respeller.respelled(self._as_asked(name, one, found), found) for one, found in surveyed}
        for one, found in bare.values():
            if not self.options.purpose.is_label(name, one.name):
                respeller.note_mixed_case(one, found)
        conventions = FileConventions.of(bare.values())
        converters = {one: ColumnConverter(*bare[one], origin, conventions, self.options) for one in texts}
        chosen = {one: Conversion(one.source) if one.typed else converters[one].read() for one in fields}
        self._fill(name, relation, chosen)
        if lossy := self._lossy(name, chosen):
            for one in lossy:
                conversion = chosen[one]
                [(value,)] = self.rows(
                    f"SELECT {trimmed(converters[one].field.source)} FROM {relation} "
                    f"WHERE {conversion.present} AND ({conversion.sql}) IS NULL LIMIT 1"
                )
                chosen[one] = converters[one].reject(conversion, value)
            self._fill(name, relation, chosen)
        for one, conversion in chosen.items():
            self.notes.extend(conversion.notes)
            if conversion.is_code:
                self._codes.append((name, one.name))
            elif conversion.sql_type == "BIGINT" and converters[one].field.declared is None:
                self._guessed_integers.append((name, one.name))

    def create_empty(self, table: DeclaredTable) -> None:
        columns = ", ".join(
            f"{identifier(name)} {'DOUBLE' if sql_type == ANY_NUMBER else sql_type or 'VARCHAR'}"
            for name, sql_type in table.types.items()
        )
        self.rows(f"CREATE TABLE {identifier(table.name)} ({columns})")

    def align_codes(self) -> None:
        """Turn a column of integers back into text where it joins a column of codes with leading zeros."""
        for table, column in self._guessed_integers:
            for other, code in self._codes:
                if other == table or not _may_be_one_code(table, column, other, code):
                    continue
                own = f"SELECT {identifier(column)}::VARCHAR FROM {identifier(table)}"
                if self.rows(f"{own} INTERSECT SELECT {identifier(code)} FROM {identifier(other)} LIMIT 1"):
                    self.rows(f"ALTER TABLE {identifier(table)} ALTER {identifier(column)} TYPE VARCHAR")
                    self.notes.append(
                        f'"{table}.{column}" is read as text, like the codes in "{other}.{code}"'
                    )
                    break

    def _as_asked(self, table: str, one: SourceColumn, found: Survey) -> SourceColumn:
        """A batch may be too small to show a column's type, so a model's type counts as declared."""
        purpose = self.options.purpose
        kind = purpose.kind_of(table, one.name)
        if kind not in _TYPES_BY_KIND or one.declared not in (None, TEXT_OR_DATES):
            return replace(one, is_time=purpose.is_time(table, one.name))
        sql_type = "TIMESTAMP" if kind == DataType.DATE and found.shows(Trait.CLOCK) else _TYPES_BY_KIND[kind]
        return replace(one, declared=sql_type, for_model=True, is_time=sql_type in MOMENTS)

    def _fill(self, name: str, relation: str, chosen: dict[SourceColumn, Conversion]) -> None:
        columns = ", ".join(
            f"{conversion.sql} AS {identifier(one.name)}" for one, conversion in chosen.items()
        )
        self.rows(f"CREATE OR REPLACE TABLE {identifier(name)} AS SELECT {columns} FROM {relation}")

    def _lossy(self, name: str, chosen: dict[SourceColumn, Conversion]) -> list[SourceColumn]:
        """The columns in which the conversion turned a value into NULL."""
        checked = [one for one, conversion in chosen.items() if conversion.expected]
        if not checked:
            return []
        counts = ", ".join(f"count({identifier(one.name)})" for one in checked)
        [found] = self.rows(f"SELECT {counts} FROM {identifier(name)}")
        return [one for one, count in zip(checked, found, strict=True) if count < chosen[one].expected]


def _may_be_one_code(table: str, column: str, other: str, code: str) -> bool:
    """Whether the names agree, as zip and zip do, or store_id and the id of stores."""
    column, code = column.lower(), code.lower()
    if column == code:
        return column != "id"
    pairs = ((column, other.lower(), code), (code, table.lower(), column))
    return any(name in (f"{owner}_{key}", f"{owner.removesuffix('s')}_{key}") for name, owner, key in pairs)
