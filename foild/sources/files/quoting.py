"""Names, values and paths, spelled for DuckDB and for messages."""

import re
from pathlib import Path

from foild.db.dialects.duck import DUCKDB

identifier, literal = DUCKDB.quote, DUCKDB.string


def can_be_named(path: Path) -> bool:
    """DuckDB splits a pattern at backslashes, even on systems whose names may hold them."""
    return "\\" not in path.absolute().as_posix()


def exact_path(path: Path) -> str:
    """A literal that matches this file alone, although DuckDB reads every path as a pattern."""
    return literal(re.sub(r"[*?\[]", r"[\g<0>]", str(path.absolute())))


def shown(value: object) -> str:
    """A value as a message quotes it: short, and on one line."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value)[:61])
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'
