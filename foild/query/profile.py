"""The queries behind schema inference: row counts, uniqueness, samples and inclusion between columns."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from foild.db.backend import Backend, Row
from foild.db.dialects.base import Dialect
from foild.errors import FoildError
from foild.logic.names import NUMBERS, UUID_PATTERN, WORDS, Column, DataType, TableName
from foild.query.batching import in_batches, one_row_each
from foild.schema.probe import HEAD_ROWS, LOWEST_VALUES, SMALL_TABLE, Datum, Inclusion, Summary
from foild.syntax import expressions

_COLUMNS_AT_ONCE = 500  # at three aggregates each, within PostgreSQL's 1,664 select items
_KEY_ROWS = 20_000
_SAMPLE_VALUES = 256
_SHARE_ITEMS = ("count(*)", "sum(n)")
_TEXT_LENGTH = 200
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,37}")
_UUID = re.compile(UUID_PATTERN)


class Profiler:
    """A `Probe` that runs SQL, and remembers the answers.

    A large table is sampled by its lowest values or by their hash. Neither depends on the order of the
    rows, and neither needs memory in proportion to the table.
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._row_counts: dict[TableName, int] = {}
        self._large: set[TableName] = set()
        self._views: set[TableName] = set()
        self._summaries: dict[TableName, dict[Column, Summary]] = defaultdict(dict)
        self._heads: dict[tuple[TableName, Column], list[Datum | None]] = {}
        self._lowest: dict[tuple[TableName, Column], list[Datum]] = {}
        self._shares: dict[tuple[TableName, tuple[Column, ...]], Row] = {}

    @property
    def _dialect(self) -> Dialect:
        return self._backend.dialect

    def forget(self, table: TableName) -> None:
        """Other rows now stand in for a table's. The columns that it had before keep their values."""
        self._row_counts.pop(table, None)
        self._large.discard(table)
        self._shares = {asked: share for asked, share in self._shares.items() if asked[0] != table}

    def row_count(self, table: TableName) -> int:
        if table not in self._row_counts:
            self._row_counts[table] = self._backend.value(f"SELECT count(*) FROM {self._from(table)}")
        return self._row_counts[table]

    def is_small(self, table: TableName) -> bool:
        if table not in self._row_counts and table not in self._large:
            first_rows = f"SELECT 1 FROM {self._from(table)} LIMIT {SMALL_TABLE + 1}"
            count = self._backend.value(f"SELECT count(*) FROM ({first_rows}) AS t")
            if count > SMALL_TABLE:
                self._large.add(table)
            else:
                self._row_counts[table] = count
        return table not in self._large and self._row_counts[table] <= SMALL_TABLE

    def is_unique(self, table: TableName, columns: tuple[Column, ...]) -> bool:
        names = [expressions.raw(self._dialect, "", column) for column in columns]
        known = " AND ".join(f"{name} IS NOT NULL" for name in names)
        return not self._backend.rows(
            f"SELECT 1 FROM {self._from(table)} WHERE {known}"
            f" GROUP BY {', '.join(names)} HAVING count(*) > 1 LIMIT 1"
        )

    def runs(self, view: TableName, columns: Sequence[Column]) -> bool:
        if not self._backend.can_plan(f"SELECT 1 FROM {self._from(view)}"):
            return False
        self._views.add(view)
        try:
            with self._backend.guarded():
                self.summaries(view, columns)
                self.row_count(view)
        except FoildError as error:
            self._backend.note_failure(view, error)
            return False
        return True

    def summaries(self, table: TableName, columns: Sequence[Column]) -> dict[Column, Summary]:
        known = self._summaries[table]
        unknown = [column for column in dict.fromkeys(columns) if column not in known]
        for batch in in_batches(unknown, _COLUMNS_AT_ONCE):
            [row] = self._backend.rows(self._summary_query(table, batch))
            self._note_summaries(table, batch, row)
        return {column: known[column] for column in columns}

    def expect_summaries(self, wanted: Mapping[TableName, Sequence[Column]]) -> None:
        if not self._dialect.statements_are_costly:
            return
        new = {table: [c for c in wanted[table] if c not in self._summaries[table]] for table in wanted}
        new = {table: columns for table, columns in new.items() if columns}
        parts = [
            (self._counts(columns) + self._extremes(columns), self._dialect.table(table))
            for table, columns in new.items()
        ]
        for (table, columns), row in zip(new.items(), one_row_each(self._backend, parts), strict=True):
            self._note_summaries(table, columns, row)

    def distinct_share(self, table: TableName, columns: tuple[Column, ...]) -> float:
        if (table, columns) not in self._shares:
            sql = f"SELECT {', '.join(_SHARE_ITEMS)} FROM {self._group_sizes(table, columns)} AS g"
            [self._shares[table, columns]] = self._backend.rows(sql)
        distinct, rows = self._shares[table, columns]
        return int(distinct) / int(rows) if rows else 1.0

    def expect_shares(self, wanted: Sequence[tuple[TableName, tuple[Column, ...]]]) -> None:
        if self._dialect.statements_are_costly:
            new = [each for each in wanted if each not in self._shares]
            parts = [(_SHARE_ITEMS, self._group_sizes(*each)) for each in new]
            self._shares.update(zip(new, one_row_each(self._backend, parts), strict=True))

    def head(self, table: TableName, columns: Sequence[Column]) -> dict[Column, list[Datum | None]]:
        is_known = all((table, column) in self._heads for column in columns)  # rows must line up
        for batch in in_batches([] if is_known else columns, _COLUMNS_AT_ONCE):
            items = ", ".join(self._cut(self._sortable(column), column) for column in batch)
            rows = self._backend.rows(f"SELECT {items} FROM {self._from(table)} LIMIT {HEAD_ROWS}")
            if len(rows) < HEAD_ROWS:
                self._row_counts[table] = len(rows)
            self._heads |= {(table, each): [_datum(row[i]) for row in rows] for i, each in enumerate(batch)}
        return {column: self._heads[table, column] for column in columns}

    def lowest(self, table: TableName, column: Column) -> list[Datum]:
        filled = " AND v0 <> ''" if column.kind in (DataType.TEXT, DataType.SYMBOL) else ""
        if (table, column) not in self._lowest:
            self._lowest[table, column] = self._values(
                f"SELECT {self._cut('v0', column)} FROM ({self._known(table, [column])}{filled}"
                f" ORDER BY v0 LIMIT {LOWEST_VALUES}) AS l ORDER BY v0"
            )
        return self._lowest[table, column]

    def sample(self, table: TableName, column: Column) -> list[Datum]:
        hashed = expressions.key_hash(self._dialect, "", [Column("v0", column.kind)], salt=0)
        share = _KEY_ROWS / self.row_count(table) if not self.is_small(table) else 1.0
        while True:
            picked = f" AND {hashed} < {int(share * expressions.HASH_RANGE)}" if share < 1 else ""
            values = self._values(
                f"SELECT {self._cut('v0', column)}"
                f" FROM (SELECT DISTINCT v0 FROM ({self._known(table, [column])}"
                f"{picked}) AS k) AS d ORDER BY {hashed}, v0 LIMIT {_SAMPLE_VALUES}"
            )
            if share >= 1 or len(values) == _SAMPLE_VALUES:
                return values
            share *= _KEY_ROWS / (len(values) + 1)  # few passed, so a wider filter still keeps few

    def held(self, table: TableName, column: Column, values: Collection[Datum]) -> set[Datum]:
        asked = sorted({text for text in map(str, values) if _can_hold(column.kind, text)})
        if not asked:
            return set()
        found = self._values(
            expressions.held_loosely(self._dialect, self._from(table), column, ignored, asked)
            if (ignored := self._backend.ignored.get((table, column.name))) and ignored.is_loose
            else f"SELECT DISTINCT {self._sortable(column)} FROM {self._from(table)}"
            f" WHERE {expressions.one_of(self._dialect, '', [column], [asked])}"
        )
        texts = set(map(str, found))
        return {value for value in values if str(value) in texts}

    def inclusion(
        self, child: TableName, columns: Sequence[Column], parent: TableName, key: Sequence[Column]
    ) -> Inclusion:
        names = [f"v{i}" for i in range(len(columns))]
        same = " AND ".join(f"p.{name} = c.{name}" for name in names)
        [(total, included)] = self._backend.rows(
            f"WITH c AS {self._dialect.materialized}"
            f"(SELECT DISTINCT * FROM ({self._key_rows(child, columns)}) AS k)"
            f" SELECT (SELECT count(*) FROM c), count(*) FROM (SELECT DISTINCT c.* FROM"
            f" ({self._known(parent, key)}) AS p JOIN c ON {same}) AS j"
        )
        return Inclusion(int(included), int(total))

    def agreement(self, table: TableName, one: Column, other: Column) -> float:
        [(total, equal)] = self._backend.rows(
            "SELECT count(*), count(CASE WHEN v0 = v1 THEN 1 END)"
            f" FROM ({self._key_rows(table, [one, other])}) AS k"
        )
        return int(equal) / int(total) if total else 0.0

    def _from(self, table: TableName) -> str:
        return f"{self._dialect.table(table)} AS t"

    def _summary_query(self, table: TableName, columns: Sequence[Column]) -> str:
        counts, extremes = ", ".join(self._counts(columns)), ", ".join(self._extremes(columns))
        source = self._from(table)
        has_texts = any(column.kind in WORDS for column in columns)
        if has_texts and self._backend.stores_extremes and table not in self._views:
            # Counting a column with NULLs takes a scan, in which every text would be compared.
            return (
                f"SELECT * FROM (SELECT {counts} FROM {source}) AS c, (SELECT {extremes} FROM {source}) AS e"
            )
        return f"SELECT {counts}, {extremes} FROM {source}"

    def _counts(self, columns: Sequence[Column]) -> list[str]:
        return ["count(*)", *(f"count({self._sortable(column)})" for column in columns)]

    def _extremes(self, columns: Sequence[Column]) -> list[str]:
        return [self._cut(f"{end}({self._sortable(one)})", one) for one in columns for end in ("min", "max")]

    def _note_summaries(self, table: TableName, columns: Sequence[Column], row: Row) -> None:
        self._row_counts[table] = row[0]
        counts, extremes = row[1 : 1 + len(columns)], row[1 + len(columns) :]
        for column, count, least, greatest in zip(
            columns, counts, extremes[::2], extremes[1::2], strict=True
        ):
            self._summaries[table][column] = Summary(count, _datum(least), _datum(greatest))

    def _cut(self, value: str, column: Column) -> str:
        return f"substr({self._dialect.as_text(value)}, 1, {_TEXT_LENGTH})" if column.kind in WORDS else value

    def _sortable(self, column: Column) -> str:
        """The column in a form that every engine sorts alike, and that reaches Python as a `Datum`."""
        name = expressions.raw(self._dialect, "", column)
        if column.kind in NUMBERS and column.kind != DataType.INTEGER:
            bound = "1e37" if column.kind == DataType.DECIMAL else "1e15"
            whole = f"abs({name}) < {bound} AND {name} = floor({name})"
            return f"CASE WHEN {whole} THEN CAST({name} AS DECIMAL(38, 0)) END"
        if column.kind in WORDS and (collation := self._dialect.bytewise_collation):
            return f"(CAST({name} AS TEXT) COLLATE {collation})"
        return expressions.value(self._dialect, "", column)

    def _known(self, table: TableName, columns: Sequence[Column]) -> str:
        """The rows without a NULL in these columns, which are named v0, v1, ..."""
        items = ", ".join(f"{self._sortable(column)} AS v{i}" for i, column in enumerate(columns))
        known = " AND ".join(f"v{i} IS NOT NULL" for i in range(len(columns)))
        return f"SELECT * FROM (SELECT {items} FROM {self._from(table)}) AS s WHERE {known}"

    def _key_rows(self, table: TableName, columns: Sequence[Column]) -> str:
        if self.is_small(table):
            return self._known(table, columns)
        if len(columns) == 1:  # with no filter beneath the limit, an engine can skip blocks by their extremes
            values = f"SELECT {self._sortable(columns[0])} AS v0 FROM {self._from(table)}"
            lowest = f"SELECT * FROM ({values}) AS s ORDER BY v0 NULLS LAST LIMIT {_KEY_ROWS}"
            return f"SELECT * FROM ({lowest}) AS l WHERE v0 IS NOT NULL"
        order = ", ".join(f"v{i}" for i in range(len(columns)))
        return f"{self._known(table, columns)} ORDER BY {order} LIMIT {_KEY_ROWS}"

    def _group_sizes(self, table: TableName, columns: Sequence[Column]) -> str:
        names = ", ".join(f"v{i}" for i in range(len(columns)))
        return f"(SELECT count(*) AS n FROM ({self._key_rows(table, columns)}) AS t GROUP BY {names})"

    def _values(self, sql: str) -> list[Datum]:
        return [datum for (value,) in self._backend.rows(sql) if (datum := _datum(value)) is not None]


def _datum(value: Any) -> Datum | None:
    if value is None or isinstance(value, (int, str)):
        return value
    return int(value) if hasattr(value, "as_integer_ratio") else str(value)


def _can_hold(kind: DataType, text: str) -> bool:
    if kind in NUMBERS:
        whole = bool(_WHOLE_NUMBER.fullmatch(text))
        return whole and (kind != DataType.INTEGER or -(2**63) <= int(text) < 2**63)
    return bool(_UUID.fullmatch(text)) if kind == DataType.UUID else True
