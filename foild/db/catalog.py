"""What a back end reports about its tables."""

from dataclasses import dataclass

from foild.errors import InputError, suggestion
from foild.logic.names import Column, Ignored, TableName
from foild.logic.target import View


@dataclass(frozen=True, order=True)
class ForeignKey:
    columns: tuple[str, ...]
    parent: TableName
    parent_columns: tuple[str, ...]


@dataclass(frozen=True)
class Keys:
    primary: tuple[str, ...] = ()
    unique: tuple[tuple[str, ...], ...] = ()
    foreign: tuple[ForeignKey, ...] = ()

    def identify(self, columns: tuple[str, ...]) -> bool:
        """Whether values for these columns pick out at most one row."""
        return any(key and set(key) <= set(columns) for key in (self.primary, *self.unique))


@dataclass(frozen=True)
class Table:
    name: TableName
    columns: tuple[Column, ...]
    keys: Keys = Keys()
    is_view: bool = False
    ignores: tuple[tuple[str, Ignored], ...] = ()  # the columns that the source does not compare exactly
    parents: tuple[TableName, ...] = ()  # the tables whose rows include this one's, by inheritance
    row_security: bool = False  # a policy decides which of its rows this role sees

    @property
    def may_fail(self) -> bool:
        """Whether reading it runs someone's SQL."""
        return self.is_view or self.row_security

    def ignored_in(self, column: str) -> Ignored:
        return dict(self.ignores).get(column, Ignored.NOTHING)

    def column(self, name: str) -> Column:
        """Find a column by its exact name, or else in any letter case where that is unambiguous."""
        exact = [column for column in self.columns if column.name == name]
        found = exact or [column for column in self.columns if column.name.casefold() == name.casefold()]
        if len(found) != 1:
            hint = suggestion(name, (column.name for column in self.columns))
            raise InputError(f'table "{self.name}" has no column "{name}".{hint}')
        return found[0]


@dataclass(frozen=True)
class Catalog:
    """Every readable table, in name order, and the tables and columns that the role may not read."""

    tables: tuple[Table, ...]
    default_schema: str
    unreadable: tuple[str, ...] = ()
    views: tuple[View, ...] = ()  # the task's own, which are among `tables`
    unopened: tuple[tuple[str, str], ...] = ()  # what the engine lists but cannot query, each with its error

    def refuse_unopened(self, name: str) -> None:
        """Raise the engine's error if this name is a table that it lists but cannot open."""
        for known, error in self.unopened:
            if known.casefold() == name.casefold():
                raise InputError(f'"{known}" cannot be opened. {error}')

    def find(self, name: TableName, any_case: bool = False) -> Table | None:
        """The table of this name, which is in the default schema unless it names another."""

        def spelled(table: TableName) -> tuple[str, str]:
            schema = table.schema or self.default_schema
            return (schema.lower(), table.name.lower()) if any_case else (schema, table.name)

        return next((table for table in self.tables if spelled(table.name) == spelled(name)), None)

    def read_by(self, view: View, name: TableName) -> Table | None:
        """The table that a view refers to by this name, under its engine's rule for letter case."""
        return self.find(name, any_case=not view.case_sensitive)
