"""Reading the names of columns, in whatever convention they are spelled."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from operator import eq

from foild.db.catalog import Table
from foild.logic.names import Column

ID_MARKERS = frozenset({"id", "key", "pk", "fk", "sk", "uid", "uuid", "guid"})
NUMBER_MARKERS = frozenset({"no", "nr", "nbr", "num", "number"})
_MARKERS = ID_MARKERS | NUMBER_MARKERS | {"code", "cd", "ref"}
_LEADING_MARKERS = ("id", "fk", "pk", "sk", "cod")
_FUSED = re.compile(r"(?P<stem>.{2,}?)(?P<marker>uuid|guid|id|key|no|nr|num|number|code)|id(?P<rest>.{3,})")
_IRREGULAR = {"people": "person", "children": "child", "men": "man", "women": "woman", "indices": "index"}


@dataclass(frozen=True)
class ColumnName:
    """`billing_address_id` has the stem (billing, address) and the marker "id"."""

    words: tuple[str, ...]
    stem: tuple[str, ...]
    marker: str = ""
    fused: bool = False  # the marker is part of a word, as in "custkey", but also in "paid"


def name_words(name: str) -> list[str]:
    """Split a name at punctuation, digits and changes of case."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def shared_start(one: Sequence[str], other: Sequence[str]) -> int:
    """How many leading words, or letters, are the same."""
    return sum(takewhile(bool, map(eq, one, other)))


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


@lru_cache(maxsize=100_000)
def singular(word: str) -> str:
    """A form that a noun shares with its plural. It need not be a word."""
    word = _IRREGULAR.get(word, word)
    word = re.sub(r"ies?$", "y", word)
    word = re.sub(r"(ss|x|ch|sh|us)es?$", r"\1", word)
    return re.sub(r"(?<=.[^s])s$", "", word)


def column_names(table: Table) -> dict[Column, ColumnName]:
    """Read each name, less any short prefix that all of them share, as `c_` in `c_custkey`."""
    split = [name_words(column.name) for column in table.columns]
    prefixed = len(split) > 1 and all(_has_prefix(words, split[0][:1]) for words in split)
    return {
        column: _read(tuple(words[1:] if prefixed else words))
        for column, words in zip(table.columns, split, strict=True)
    }


def _has_prefix(words: list[str], prefix: list[str]) -> bool:
    if len(words) < 2 or words[:1] != prefix or words[1].isdigit() or words[0] in _LEADING_MARKERS:
        return False
    return len(words[0]) <= (2 if words[1] in _MARKERS else 3)  # in car_id, "car" is no mere prefix


def _read(words: tuple[str, ...]) -> ColumnName:
    letters = words[:-1] if len(words) > 1 and words[-1].isdigit() else words  # as in user_id2
    if not letters:
        return ColumnName(words, words)
    if letters[-1] in _MARKERS:
        doubled = len(letters) > 2 and letters[-2] in ("ref", "fk")  # as in customer_ref_id
        stem = letters[: -2 if doubled else -1] + words[len(letters) :]
        stem = stem[1:] if stem[:1] in (("fk",), ("pk",)) else stem
        return ColumnName(words, stem, letters[-1])
    if letters[0] in _LEADING_MARKERS:
        return ColumnName(words, words[1:], "code" if letters[0] == "cod" else letters[0])
    if fused := _FUSED.fullmatch(letters[-1]):
        stem = (*letters[:-1], fused["stem"] or fused["rest"], *words[len(letters) :])
        return ColumnName(words, stem, fused["marker"] or "id", fused=True)
    return ColumnName(words, words)
