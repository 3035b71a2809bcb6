"""Small pieces of DuckDB's SQL for names, values and paths, and values as messages quote them."""

import re
from collections.abc import Iterable
from pathlib import Path

from foild.db.dialects.duck import DUCKDB

identifier, literal = DUCKDB.quote, DUCKDB.string
SPACES = " \t\r\n\xa0\u202f\u3000"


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


def is_among(value: str, words: Iterable[str]) -> str:
    return f"lower({value}) IN ({', '.join(map(literal, words))})"


def trimmed(value: str) -> str:
    return f"trim({value}, {literal(SPACES)})"
