"""Running statements so that Ctrl-C is heard, and cancels them.

A driver may not look for signals while it waits, or may leave its statement running when one comes. So it
works on another thread, while the caller's waits where a signal can reach it.
"""

from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TypeVar

T = TypeVar("T")
_POLL_SECONDS = 0.05


class Worker:
    """It uses plain queues, since a KeyboardInterrupt can leave a future's lock held."""

    def __init__(self, interrupt: Callable[[], None]) -> None:
        self._interrupt = interrupt
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._thread = Thread(target=self._serve, name="foild", daemon=True)
        self._thread.start()

    def run(self, work: Callable[[], T]) -> T:
        """Do some work on the connection. However the wait ends, the work has ended too."""
        results: list[T] = []
        errors: list[BaseException] = []
        ended: SimpleQueue[None] = SimpleQueue()

        def job() -> None:
            try:
                results.append(work())
            except BaseException as error:
                errors.append(error)
            ended.put(None)

        def wait(meanwhile: Callable[[], None]) -> None:
            while not results and not errors:
                meanwhile()
                with suppress(Empty):
                    ended.get(timeout=_POLL_SECONDS)

        self._jobs.put(job)
        try:
            wait(lambda: None)  # in short spells, as a signal may wake another thread than this
        finally:
            wait(self._interrupt)  # an interrupt that comes before the statement is lost
        if errors:
            raise errors.pop()
        return results.pop()

    def close(self) -> None:
        self._jobs.put(None)
        self._thread.join()

    def _serve(self) -> None:
        while job := self._jobs.get():
            job()
