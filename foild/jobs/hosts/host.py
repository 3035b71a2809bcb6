"""What the store needs of an engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from foild.errors import FoildError
from foild.jobs.hosts.connection import StoreConnection
from foild.jobs.waiting import Busy

if TYPE_CHECKING:
    from sqlalchemy import Engine

Confirm = Callable[[], None]
"""Raises if the job's lock has been lost."""


class LockHeld(Busy):
    """Another process has a job's lock."""


class Host(ABC):
    name: str  # for messages, so with no password
    file: Path | None = None
    begin: str  # the statement that begins a transaction
    driver_error: type[Exception]

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def create(self) -> None:
        """Make the empty database, if it is foild's to make."""

    @abstractmethod
    def connected(self, *, write: bool, wait: bool = True) -> AbstractContextManager[StoreConnection]:
        """A new connection, which is closed at the end so that nothing stays locked."""

    @abstractmethod
    def engine_on(self, connection: StoreConnection) -> "Engine":
        """The connection as Alembic needs it. The engine's one transaction closes it."""

    @abstractmethod
    def explain(self, error: BaseException) -> FoildError:
        """A driver's error as one line: an `InputError` where the user can correct it."""

    @abstractmethod
    def exclude_other_writers(self, connection: StoreConnection) -> None:
        """Block other callers of this method until the transaction ends."""

    @abstractmethod
    def lock(self, job_id: str, *, shared: bool = False) -> AbstractContextManager[Confirm]:
        """Take a job's lock, which ends with the process, or raise `LockHeld`. Readers take it `shared`."""

    @abstractmethod
    def forget(self, job_id: str) -> None:
        """Remove what the lock of a removed job leaves behind."""
