"""Standard error: warnings and what a question built, with live progress on a terminal; or a log in JSON."""

import json
import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from datetime import UTC, datetime
from typing import NoReturn

import typer

from foild.api.announcing import announcements
from foild.db.backend import sql_log
from foild.db.secrets import without_password
from foild.errors import FoildError, InputError
from foild.syntax.english import visible

log = logging.getLogger("foild")


class _Forward(logging.Handler):
    """Passes the messages of exactly one level to `show`."""

    def __init__(self, show: Callable[[str], object], level: int) -> None:
        super().__init__(level)
        self._show = show

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == self.level:
            self._show(record.getMessage())

    def attached(self, logger: logging.Logger) -> AbstractContextManager[None]:
        return _handling(logger, self, self.level)


class _JsonLines(logging.Handler):
    """Logs one JSON object a line, with the record's `facts`. Once a line names the run, later ones do."""

    def __init__(self, job: str, typed: Iterable[str]) -> None:
        super().__init__()
        self._typed = list(typed)
        self._context = {"job": self._safe(job), "run": None}

    def emit(self, record: logging.LogRecord) -> None:
        facts = getattr(record, "facts", {})
        self._context["run"] = facts.get("run", self._context["run"])
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": self._safe(record.getMessage()),
        }
        say(json.dumps(line | self._context | facts))

    def _safe(self, text: str) -> str:
        for argument in self._typed:  # a URL may have been typed in any place, and be quoted back
            text = without_password(text, argument)
        return text


@contextmanager
def json_log(job: str, show_sql: bool, typed: Iterable[str]) -> Iterator[None]:
    """Log everything as JSON. A failure is logged too, and leaves here only as an exit status."""
    with _handling(log, _JsonLines(job, typed), logging.DEBUG if show_sql else logging.INFO):
        try:
            yield
        except (typer.Exit, BrokenPipeError):
            raise
        except KeyboardInterrupt:
            fail("interrupted", 130, in_log=True)
        except Exception as error:
            message = str(error) if isinstance(error, FoildError) else f"{type(error).__name__}: {error}"
            fail(message, 2 if isinstance(error, InputError) else 1, in_log=True)


def fail(message: str, status: int, in_log: bool) -> NoReturn:
    if in_log:
        log.error("%s", message, extra={"facts": {"event": "error", "exit": status}})
    else:
        say(f"error: {visible(message)}")
    raise typer.Exit(status)


def warnings_shown() -> AbstractContextManager[None]:
    """Print the warnings that are logged, as they come."""
    return _Forward(lambda warning: warn([warning]), logging.WARNING).attached(log)


@contextmanager
def progress(show_sql: bool = False, live: bool = True) -> Iterator[None]:
    """While the block runs, show its SQL if asked; else a spinner, if standard error is a terminal."""
    with ExitStack() as stack:
        stack.enter_context(_Forward(say, logging.INFO).attached(announcements))
        if show_sql:
            stack.enter_context(_Forward(say, logging.DEBUG).attached(sql_log))
        elif live and sys.stderr.isatty():
            stack.enter_context(_Forward(stack.enter_context(_spinner()), logging.INFO).attached(log))
        yield


def say(line: str) -> None:
    print(line, file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {visible(warning)}")


def json_text(content: object) -> str:
    return json.dumps(content, indent=2, default=str)


@contextmanager
def _spinner() -> Iterator[Callable[[str], None]]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        line = display.add_task("Connecting", total=None)
        fold = ""

        def show(message: str) -> None:
            nonlocal fold
            fold = f"{message}: " if message.startswith("Fold ") else fold
            display.update(line, description=message if fold.startswith(message) else fold + message)

        yield show


@contextmanager
def _handling(logger: logging.Logger, handler: logging.Handler, level: int) -> Iterator[None]:
    before = logger.level
    logger.addHandler(handler)
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before)
