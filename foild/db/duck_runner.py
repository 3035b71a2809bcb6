"""Starting DuckDB, running its statements so that Ctrl-C is heard, and explaining its errors."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any, TypeVar

import duckdb
import numpy as np

from foild.db.arrow_columns import from_arrow
from foild.db.backend import EngineFault, Fetched, Row, engine_fault, first_line
from foild.db.worker import Worker
from foild.errors import FoildError, InputError

T = TypeVar("T")
_FAULTY_OPTIMIZERS = ("common_subplan",)  # in DuckDB 2.0.1 it can fail with "unordered_map::at"
_CPP_ERRORS = (IndexError, RuntimeError, ValueError)  # how uncaught C++ exceptions reach Python
_USER_ERRORS = (
    *(duckdb.BinderException, duckdb.CatalogException, duckdb.ParserException),
    *(duckdb.ConversionException, duckdb.InvalidInputException, duckdb.OutOfRangeException),
)
_TEXTS_WORTH_ARROW = 150_000  # importing Arrow takes about as long as it saves on this many


class Runner(Worker):
    """Runs statements on a worker thread: DuckDB checks for signals only between tasks, which may be long."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        super().__init__(connection.interrupt)
        self.connection = connection
        self._texts_read = 0

    def run(self, work: Callable[[], T]) -> T:
        """Make a call to DuckDB. An uncaught C++ exception is raised as DuckDB's own internal error."""
        try:
            return super().run(work)
        except _CPP_ERRORS as error:
            if type(error) not in _CPP_ERRORS:  # a subclass, such as UnicodeError, comes from Python
                raise
            raise duckdb.InternalException(str(error)) from None

    def rows(self, sql: str) -> list[Row]:
        return self.run(lambda: self.connection.execute(sql).fetchall())

    def columns(self, sql: str) -> list[Fetched]:
        """After much text has been read, results go through Arrow, which makes each distinct text once."""
        if self._texts_read >= _TEXTS_WORTH_ARROW:
            return from_arrow(self.run(lambda: self.connection.sql(sql).to_arrow_table()))
        arrays = self.run(lambda: self.connection.execute(sql).fetchnumpy()).values()
        self._texts_read += sum(len(array) for array in arrays if array.dtype == object)
        return [(np.asarray(a), np.zeros(len(a), bool) | getattr(a, "mask", False)) for a in arrays]


def new_instance(database: str = ":memory:", **config: Any) -> duckdb.DuckDBPyConnection:
    """Start a DuckDB instance of foild's own, with the faulty optimizers off.

    That setting holds for a whole instance, so `database` must be in memory, or a file that is new.
    """
    with ExitStack() as owned:
        connection = owned.enter_context(duckdb.connect(database, config=config))
        with closing(Runner(connection)) as runner:
            runner.rows("SET enable_progress_bar = false")
            known = runner.rows("SELECT name FROM duckdb_optimizers()")  # an unknown name is an error
            faulty = ",".join(name for name in _FAULTY_OPTIMIZERS if (name,) in known)
            runner.rows(f"SET disabled_optimizers = '{faulty}'")
        owned.pop_all()
    return connection


def internal_error(error: BaseException, borrowed: bool = False) -> EngineFault | None:
    """The message for an internal, fatal or uncategorised error. None for any other."""
    if not (isinstance(error, duckdb.InternalError | duckdb.FatalException) or type(error) is duckdb.Error):
        return None
    advice = "Try another version of DuckDB"
    if borrowed:
        advice += f", or reopen the database and SET disabled_optimizers = '{','.join(_FAULTY_OPTIMIZERS)}'"
    return engine_fault(f"DuckDB {duckdb.__version__}", first_line(error), advice)


def explained(error: Exception, borrowed: bool = False) -> FoildError:
    """DuckDB's error as one line. `borrowed` says that the database instance is the user's."""
    if isinstance(error, duckdb.OutOfMemoryException):
        return FoildError(f"DuckDB ran out of memory. Raise --memory-limit ({first_line(error)})")
    sort = InputError if isinstance(error, _USER_ERRORS) else FoildError
    return internal_error(error, borrowed) or sort(f"DuckDB: {first_line(error)}")
