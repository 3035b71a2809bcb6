"""The errors that foild raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches

_LISTED = 15  # room for every method


class FoildError(Exception):
    """A failure that one line explains. The command line exits with status 1."""


class InputError(FoildError, ValueError):
    """The caller's input is wrong. The command line exits with status 2."""


class Stopped(FoildError):
    """The time limit passed, or the user interrupted, before the work was done."""


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """Return a sentence to append to an error: the nearest known name, or else the first few."""
    names = sorted(known)
    folded = {name.casefold(): name for name in names}
    if nearest := get_close_matches(wrong.casefold(), folded, n=1):
        return f' Did you mean "{folded[nearest[0]]}"?'
    if not names:
        return ""
    return f" Choose from: {', '.join(names[:_LISTED])}{', ...' if len(names) > _LISTED else '.'}"
