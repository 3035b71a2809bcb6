"""The Spark back end, for classic sessions and Spark Connect alike."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import ExitStack
from datetime import UTC
from itertools import islice
from typing import Any, TypeVar

from foild.db.arrow_columns import from_arrow
from foild.db.backend import Backend, Fetched, Row
from foild.db.catalog import Catalog
from foild.db.dialects.spark import SparkDialect
from foild.db.secrets import without_password
from foild.db.spark import sessions
from foild.db.spark.cache import SubqueryCache
from foild.db.spark.catalog import kind_of, read_catalog
from foild.db.spark.errors import DRIVER_ERRORS, explained
from foild.db.worker import Worker
from foild.errors import FoildError, InputError
from foild.logic.names import Column, DataType, TableName

T = TypeVar("T")
_BATCH_ROWS = 20_000
_CACHED_RESULT_BYTES = 32 << 20
_NAMES_SHOWN = 5
_SETTINGS = {
    "spark.sql.variable.substitute": "false",
    "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning": "true",  # so that a small set has few parts
}
_DEFAULTS = {  # set only where they were changed, as Spark warns of some
    "spark.sql.parser.escapedStringLiterals": "false",
    "spark.sql.parser.quotedRegexColumnNames": "false",
    "spark.sql.groupByOrdinal": "true",
    "spark.sql.orderByOrdinal": "true",
}


class _SessionDialect(SparkDialect):
    """The dialect of statements that run in foild's own session, which can cache subqueries."""

    _substitutes_variables = False

    def __init__(self, sets: SubqueryCache) -> None:
        self._sets = sets

    def kept(self, meaning: Hashable, select: str) -> str | None:
        return self._sets.name_for(meaning, select)


class SparkBackend(Backend):
    """Spark has no transactions, so each statement reads the tables as they are at that moment."""

    enforces_keys = False
    has_transactions = False
    driver_errors = DRIVER_ERRORS

    def __init__(self, source: Any) -> None:
        """`source` is a session or an sc:// URL."""
        super().__init__()
        self._url = source if isinstance(source, str) else ""
        self._results: dict[str, Any] = {}
        sets = SubqueryCache(self)
        self.dialect, self._lasting = _SessionDialect(sets), SubqueryCache(self)
        with ExitStack() as owned:
            open_session = sessions.open_url if self._url else sessions.clone
            self._session = open_session(source, owned)
            self._worker = Worker(self._cancel)
            owned.callback(self._worker.close)
            owned.callback(sets.release)
            owned.callback(self._lasting.release)
            owned.callback(self._cancel)  # a result may have been left half read
            try:
                changed = {name: _DEFAULTS[name] for name in self._session.conf.getAll.keys() & _DEFAULTS}
                for name, value in (_SETTINGS | changed).items():
                    self._session.conf.set(name, value)
            except DRIVER_ERRORS as error:
                raise self._explain(error) from None
            self._owned = owned.pop_all()

    def _hold_without_a_table(self, select: str, joins: int) -> str:
        return self._lasting.name_for(select, select)

    def describe(self, select: str) -> tuple[Column, ...]:
        described = self.rows(f"DESCRIBE QUERY {select}")
        return tuple(Column(name, kind_of(type_name)) for name, type_name, *_ in described)

    def reflect(self, schemas: Sequence[str] = ()) -> Catalog:
        catalog = read_catalog(self, schemas, only=None)
        if failed := [name for name, _ in catalog.unopened]:
            names = ", ".join(failed[:_NAMES_SHOWN]) + ", ..." * (len(failed) > _NAMES_SHOWN)
            self.notes = tuple(dict.fromkeys([*self.notes, f"skipped, as Spark cannot open them: {names}"]))
        return catalog

    def reflect_tables(self, names: Sequence[TableName]) -> Catalog:
        return read_catalog(self, (), only=names)

    def check_place(self, name: TableName) -> None:
        if name.schema and not self._can_describe(f"NAMESPACE {self.dialect.quote(name.schema)}"):
            raise InputError(f'there is no schema "{name.schema}". Create it, or name another')

    def commit(self) -> None:
        """Each statement has committed itself."""

    def create_table(self, name: TableName, select: str, joins: int) -> int:
        # Spark itself would let a temporary view hide the new table.
        if self._can_describe(f"TABLE {self.dialect.table(name)}"):
            raise InputError(
                f'"{name}" already exists, and foild replaces no table. Drop it, or name another'
            )
        return super().create_table(name, select, joins)

    def close(self) -> None:
        self._owned.close()

    def _can_describe(self, what: str) -> bool:
        try:
            self.rows(f"DESCRIBE {what}")
        except InputError:
            return False
        return True

    def _rows(self, sql: str) -> list[Row]:
        return self._run(lambda: list(map(tuple, self._session.sql(sql).collect())))

    def _columns(self, sql: str) -> list[Fetched]:
        """The first results are cached, as each fold of an evaluation asks for the small tables again."""
        table = self._results.get(sql)
        if table is None:
            table = self._run(lambda: self._session.sql(sql).toArrow())
            held = sum(len(text) + each.nbytes for text, each in self._results.items())
            if held + len(sql) + table.nbytes <= _CACHED_RESULT_BYTES:
                self._results[sql] = table
        return from_arrow(table)

    def _batches(self, sql: str) -> Iterator[list[Row]]:
        rows = _streamed(self._session, sql)
        while batch := self._run(lambda: list(islice(rows, _BATCH_ROWS))):
            yield batch

    def _run(self, work: Callable[[], T]) -> T:
        try:
            return self._worker.run(work)
        except BaseException:
            self._cancel()  # a statement's other jobs go on when one of them fails
            raise

    def _cancel(self) -> None:
        try:
            self._session.interruptAll()
        except DRIVER_ERRORS:  # the server has gone, and each step of cleaning up would wait for it again
            sessions.set_retries(self._session, 0)

    def _explain(self, error: Exception) -> FoildError:
        found = explained(error, self._session)
        return type(found)(without_password(str(found), self._url))


def _streamed(session: Any, sql: str) -> Iterator[Row]:
    frame = session.sql(sql)
    # PySpark gives an instant as this machine's local time, with no zone.
    instants = [place for place, (_, name) in enumerate(frame.dtypes) if kind_of(name) == DataType.INSTANT]
    for row in map(list, frame.toLocalIterator()):
        for place in instants:
            row[place] = row[place] and row[place].astimezone(UTC)
        yield tuple(row)
