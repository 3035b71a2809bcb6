"""A job's source: its stored form, and the URL or path that a run takes from that."""

import os
import re
from collections.abc import Callable
from typing import TypeVar

from foild.db.secrets import without_password
from foild.errors import InputError
from foild.jobs.waiting import Busy, retry_while_busy
from foild.sources.connect import as_path, storable_url

T = TypeVar("T")
PATIENCE_SECONDS = 60.0
_VARIABLE = "env:"


def storable(source: str) -> str:
    """The source in a form that holds no password, and means the same in any working directory."""
    if source.startswith(_VARIABLE):
        if not re.fullmatch(r"[A-Za-z_]\w*", source.removeprefix(_VARIABLE)):
            raise InputError("env: must be followed by a variable's name, with no $, as in env:SHOP_URL")
        return source
    if url := storable_url(source):
        return url
    path = as_path(source)
    if not os.path.exists(path):
        raise InputError(
            f'there is no file or folder "{without_password(source, source)}".'
            " A job's source is a path, a postgresql:// URL, or env:NAME, which may hold an sc:// URL"
        )
    return os.path.join(os.getcwd(), path) if ".." in path else os.path.abspath(path)  # .. may follow a link


def beside(folder: str, source: str) -> str:
    """A source that a file in this folder names."""
    is_path = not (source.startswith(_VARIABLE) or storable_url(source))
    return os.path.join(folder, as_path(source)) if is_path else source


def resolved(stored: str) -> str:
    """The URL or path of a stored source, which may name an environment variable."""
    if not stored.startswith(_VARIABLE):
        return stored
    name = stored.removeprefix(_VARIABLE)
    if not (source := os.environ.get(name, "").strip()):
        raise InputError(f"the job's source is in the environment variable {name}, which is not set")
    return source


def when_unlocked(work: Callable[[], T]) -> T:
    """Wait for a DuckDB source, which other jobs lock while they publish to it or keep their store in it."""

    def attempt() -> T:
        try:
            return work()
        except InputError as error:
            if '" is locked: ' in str(error):
                raise Busy(str(error)) from None
            raise

    return retry_while_busy(attempt, PATIENCE_SECONDS)
