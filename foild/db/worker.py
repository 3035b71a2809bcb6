"""Running statements on a second thread, so that Ctrl-C can cancel them.

A driver may not check for signals while it waits, or may leave its statement running when one arrives.
"""

from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TypeVar

T = TypeVar("T")
_POLL_SECONDS = 0.05


class Worker:
    """A thread that runs one call at a time. It uses queues: Ctrl-C can leave a future's lock held."""

    def __init__(self, interrupt: Callable[[], None]) -> None:
        self._interrupt = interrupt
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._thread = Thread(target=self._serve, name="foild", daemon=True)
        self._thread.start()

    def run(self, work: Callable[[], T]) -> T:
        """Call `work` on the thread. If the wait is interrupted, cancel the work and wait for it to end."""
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
            wait(lambda: None)  # by polling, as a signal may wake another thread than this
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
