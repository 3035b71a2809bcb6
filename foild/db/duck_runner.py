"""Starting DuckDB, running its statements within its memory and so that Ctrl-C is heard, and its errors."""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from typing import Any, TypeVar

import duckdb
import numpy as np

from foild.db.arrow_columns import from_arrow
from foild.db.backend import EngineFault, Fetched, OutOfMemory, Row, engine_fault, first_line, sql_log
from foild.db.worker import Worker
from foild.errors import FoildError, InputError

T = TypeVar("T")
_FAULTY_OPTIMIZERS = ("common_subplan",)  # in DuckDB 2.0.1 it can fail with "unordered_map::at"
_UNSPILLABLE_OPTIMIZERS = ("top_n_window_elimination",)  # it turns a sort, which spills, into heaps
_BYTES_PER_THREAD = 125_000_000  # the least that DuckDB's manual asks for
_CPP_ERRORS = (IndexError, RuntimeError, ValueError)  # how uncaught C++ exceptions reach Python
_USER_ERRORS = (
    *(duckdb.BinderException, duckdb.CatalogException, duckdb.ParserException),
    *(duckdb.ConversionException, duckdb.InvalidInputException, duckdb.OutOfRangeException),
)
_TEXTS_WORTH_ARROW = 150_000  # importing Arrow takes about as long as it saves on this many


class Runner(Worker):
    """Runs statements on a worker thread: DuckDB checks for signals only between tasks, which may be long."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, *, private: bool = False) -> None:
        """`private` says that no other connection shares the instance, so that its settings may change."""
        super().__init__(connection.interrupt)
        self.connection = connection
        self._can_economise = private
        self._texts_read = 0

    def run(self, work: Callable[[], T]) -> T:
        """Make a call to DuckDB. An uncaught C++ exception is raised as DuckDB's own internal error."""
        try:
            return super().run(work)
        except _CPP_ERRORS as error:
            if type(error) not in _CPP_ERRORS:  # a subclass, such as UnicodeError, comes from Python
                raise
            raise duckdb.InternalException(str(error)) from None

    def within_memory(self, statement: Callable[[], T], restart: Callable[[], None] = lambda: None) -> T:
        """Run a statement, and again with leaner settings if memory runs out.

        `restart` makes the connection usable after each such failure.
        """
        while True:
            try:
                return statement()
            except duckdb.OutOfMemoryException:
                restart()
                if not self._economise():
                    raise

    def _economise(self) -> bool:
        """Trade speed for memory, if that is still possible. It lasts, since a failure can take seconds."""
        if not self._can_economise:
            return False
        self._can_economise = False
        sql_log.debug("-- out of memory: running it again on one thread")
        self.fetch("SET threads = 1")
        self.disable_optimizers((*_FAULTY_OPTIMIZERS, *_UNSPILLABLE_OPTIMIZERS))
        return True

    def disable_optimizers(self, names: Sequence[str]) -> None:
        known = self.fetch("SELECT name FROM duckdb_optimizers()")  # an unknown name is an error
        self.fetch(f"SET disabled_optimizers = '{','.join(name for name in names if (name,) in known)}'")

    def rows(self, sql: str) -> list[Row]:
        """Run a statement outside any transaction."""
        return self.within_memory(lambda: self.fetch(sql))

    def fetch(self, sql: str) -> list[Row]:
        return self.run(lambda: self.connection.execute(sql).fetchall())

    def fetch_columns(self, sql: str) -> list[Fetched]:
        """After much text has been read, results go through Arrow, which makes each distinct text once."""
        if self._texts_read >= _TEXTS_WORTH_ARROW:
            return from_arrow(self.run(lambda: self.connection.sql(sql).to_arrow_table()))
        arrays = self.run(lambda: self.connection.execute(sql).fetchnumpy()).values()
        self._texts_read += sum(len(array) for array in arrays if array.dtype == object)
        return [(np.asarray(a), np.zeros(len(a), bool) | getattr(a, "mask", False)) for a in arrays]


def new_instance(
    database: str = ":memory:", memory_limit: int | None = None, **config: Any
) -> duckdb.DuckDBPyConnection:
    """Start a DuckDB instance of foild's own, with the faulty optimizers off and threads to suit its memory.

    Each setting holds for a whole instance, so `database` must be in memory, or a file that is new.
    """
    if memory_limit:
        config["memory_limit"] = f"{memory_limit}B"
    with ExitStack() as owned:
        connection = owned.enter_context(duckdb.connect(database, config=config))
        with closing(Runner(connection)) as runner:
            runner.rows("SET enable_progress_bar = false")
            runner.disable_optimizers(
                (*_FAULTY_OPTIMIZERS, *(_UNSPILLABLE_OPTIMIZERS if memory_limit else ()))
            )
            if memory_limit:
                [(cores,)] = runner.rows("SELECT current_setting('threads')")
                runner.rows(f"SET threads = {max(1, min(cores, memory_limit // _BYTES_PER_THREAD))}")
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
        return _out_of_memory(error, borrowed)
    sort = InputError if isinstance(error, _USER_ERRORS) else FoildError
    return internal_error(error, borrowed) or sort(f"DuckDB: {first_line(error)}")


def _out_of_memory(error: Exception, borrowed: bool) -> OutOfMemory:
    cause = first_line(error).removeprefix("Out of Memory Error: ")
    if borrowed:
        advice = "Raise this database's memory_limit, lower its threads, or give its temp_directory more room"
    elif "max_temp_directory_size" in str(error):
        advice = f"What it spills has filled the disk of {tempfile.gettempdir()}. Set TMPDIR to a larger one"
    else:
        advice = "One statement needs more, even on one thread. Raise --memory-limit"
    return OutOfMemory(f"DuckDB ran out of memory ({cause}). {advice}")
