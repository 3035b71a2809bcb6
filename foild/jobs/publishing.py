"""A job's predictions as a table or view in its source, changed in one transaction."""

import re
import secrets
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from foild.db.backend import PUBLISHED_MARK, STORE_SCHEMA, Backend, Row
from foild.db.catalog import Catalog
from foild.db.sql_files import read_sql
from foild.errors import FoildError, InputError
from foild.jobs.definition import Job
from foild.logic.names import TableName
from foild.schema.lookup import splits, unquoted

_VERSION = re.compile(r", (\d+) rows(?: at (.+))?, change (\d+), run (\d+)$")


class Version(NamedTuple):
    """What the comment on published rows says of them. It is committed with them, so it is always true."""

    rows: int
    cutoff: str | None
    change: int
    run: int

    def __str__(self) -> str:
        at = f" at {self.cutoff}" * bool(self.cutoff)
        return f", {self.rows} rows{at}, change {self.change}, run {self.run}"


@dataclass(frozen=True)
class Publication:
    """The table or view that a job publishes. An existing one is the job's only if its comment says so."""

    backend: Backend
    name: TableName  # always with its schema
    job: Job

    @classmethod
    def of(cls, backend: Backend, catalog: Catalog, job: Job) -> Self:
        """Raises unless the job may publish there, and keep its history if it has one."""
        assert job.definition.publish
        live = cls.named(backend, catalog, job, job.definition.publish)
        for each in (live, live.history)[: 1 + job.definition.keep_history]:
            each._check_place(catalog)
        if not backend.may_create_in(schema := live.name.schema):
            raise InputError(f'--publish needs the right to CREATE in the schema "{schema}". Grant it')
        return live

    @classmethod
    def named(cls, backend: Backend, catalog: Catalog, job: Job, text: str) -> Self:
        if not backend.has_transactions:
            raise InputError(
                f"a job cannot publish to {backend.dialect.title}, which has no transactions."
                " Use foild predict --into"
            )
        unquoted_dots = (parts for parts in splits(text, ".") if parts[0].count('"') % 2 == 0)
        readings = [TableName(unquoted(table), unquoted(schema)) for schema, table in unquoted_dots]
        if len(readings) > 1 or any(not (each.name and each.schema) for each in readings):
            raise InputError(f'--publish must be NAME or SCHEMA.NAME, not "{text}"')
        name = readings[0] if readings else TableName(unquoted(text), catalog.default_schema)
        if name.schema.casefold() == STORE_SCHEMA:
            raise InputError(f'the schema "{STORE_SCHEMA}" is for the store alone. Publish in another')
        if backend.reads_files:
            raise InputError("--publish needs a PostgreSQL or DuckDB source: files have no place for a table")
        return cls(backend, name, job)

    @property
    def history(self) -> Self:
        """The table that keeps every version's rows."""
        return replace(self, name=replace(self.name, name=f"{self.name.name}_history"))

    def _check_place(self, catalog: Catalog) -> None:
        self.backend.check_place(self.name)
        # PostgreSQL would let "Customer" stand beside customer, but people take those for one name.
        for table in catalog.tables:
            full = TableName(table.name.name, table.name.schema or catalog.default_schema)
            if full != self.name and str(full).casefold() == str(self.name).casefold():
                raise self._not_ours()

    @property
    def sql(self) -> str:
        return self.backend.dialect.table(self.name)

    def take_turn(self) -> None:
        self.backend.limit_lock_waits()
        self._ask("turn", self.name)

    def version(self) -> Version | None:
        for _, comment, _ in self._ask("object", self.name):
            if (comment or "").startswith(self._mark) and (found := _VERSION.search(comment)):
                return Version(int(found[1]), found[2], int(found[3]), int(found[4]))
        return None

    def mark(self, form: str, version: Version) -> None:
        comment = self.backend.dialect.string(f"{self._mark}{version}")
        self.backend.rows(f"COMMENT ON {form} {self.sql} IS {comment}")

    def form(self) -> str | None:
        """Return "table" or "view" if the job has published here. Raises if the name is taken by others."""
        if not (found := self._ask("object", self.name)):
            return None
        [(form, comment, referred_to)] = found
        if form == "other" or not (comment or "").startswith(self._mark):
            raise self._not_ours()
        if referred_to:
            raise InputError(f'a foreign key refers to "{self.name}", whose rows each run replaces. Drop it')
        return str(form)

    def readers(self) -> set[TableName]:
        """The views that show these predictions, directly or through others."""
        found: set[TableName] = set()
        waiting = [self.name]
        while waiting:
            views = {TableName(view, schema) for schema, view in self._ask("dependents", waiting.pop())}
            waiting += views - found
            found |= views
        return found - {self.name}

    def fill(self, form: str, select: str) -> None:
        """Put a query's rows in place. The caller marks them, and commits."""
        backend, name = self.backend, self.sql
        existing = self._locked_form()
        if existing is None:
            backend.rows(f"CREATE {form} {name} AS {select}")
        elif existing != form or self._query("columns", self.name) != self._columns_of(select):
            self._rebuild(existing, form, select)
        elif form == "view":
            backend.rows(f"CREATE OR REPLACE VIEW {name} AS {select}")
        else:  # TRUNCATE would block readers, and show an empty table to those with an older snapshot
            backend.rows(f"DELETE FROM {name}")
            backend.rows(f"INSERT INTO {name} {select}")

    def append(self, select: str, replaced: str) -> None:
        """Add rows to a history, in place of those that meet `replaced`. It gains any column that is new."""
        backend, name = self.backend, self.sql
        if not self._locked_form():
            backend.rows(f"CREATE TABLE {name} AS {select}")
            return
        kept = {row[0]: row[1] for row in self._query("columns", self.name)}
        added = {row[0]: row[1] for row in self._columns_of(select)}
        if changed := [column for column in added if kept.get(column, added[column]) != added[column]]:
            raise InputError(
                f'"{self.name}" holds "{changed[0]}" in another type than this model gives.'
                " Rename that table, and the job will start a new history"
            )
        for column in (each for each in added if each not in kept):
            backend.rows(f"ALTER TABLE {name} ADD COLUMN {backend.dialect.quote(column)} {added[column]}")
        backend.rows(f"DELETE FROM {name} WHERE {replaced}")
        backend.rows(f"INSERT INTO {name} ({', '.join(map(backend.dialect.quote, added))}) {select}")

    def columns(self) -> list[str]:
        return [row[0] for row in self._query("columns", self.name)]

    def _locked_form(self) -> str | None:
        if self.form():
            self.backend.rows(
                f"SELECT 1 FROM {self.sql} LIMIT 0"
            )  # locks it against being swapped for another
        return self.form()

    def _rebuild(self, existing: str, form: str, select: str) -> None:
        name = self.backend.dialect.table(self.name)
        grants = self._ask("grants", self.name) if self.backend.has_grants else []
        if self.backend.views_prevent_drop and (readers := sorted(self.readers())):
            raise FoildError(
                f'"{self.name}" must be made anew, since its form or columns change, but the view'
                f' "{readers[0]}" depends on it. Drop that view, or publish under another name'
            )
        self.backend.rows(f"DROP {existing} {name}")
        self.backend.rows(f"CREATE {form} {name} AS {select}")
        for (grant,) in grants:
            self.backend.rows(grant)

    def _columns_of(self, select: str) -> list[Row]:
        draft = TableName(f"foild_{secrets.token_hex(8)}", self.name.schema)
        self.backend.rows(f"CREATE TABLE {self.backend.dialect.table(draft)} AS {select} LIMIT 0")
        columns = self._query("columns", draft)
        self.backend.rows(f"DROP TABLE {self.backend.dialect.table(draft)}")
        return columns

    def _ask(self, subject: str, name: TableName) -> list[Row]:
        """Run this engine's query on `subject`, from `sql/publish`."""
        return self._query(f"{self.backend.dialect.name}_{subject}", name)

    def _query(self, file: str, name: TableName) -> list[Row]:
        string = self.backend.dialect.string
        sql = read_sql(f"publish/{file}.sql")
        return self.backend.rows(sql.format(schema=string(name.schema), name=string(name.name)))

    def _not_ours(self) -> InputError:
        return InputError(
            f'"{self.name}" already exists, and this job did not create it.'
            " Drop it, or publish under another name"
        )

    @property
    def _mark(self) -> str:
        return f"{PUBLISHED_MARK}{self.job.name} ({self.job.id})"
