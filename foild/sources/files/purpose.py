"""What a task or a model says about the tables, before they are read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from foild.logic.names import DataType


@dataclass(frozen=True)
class Purpose:
    """Names are as the user typed them, since there is no catalog yet to look them up in."""

    label: str | None = None
    classes: tuple[str, ...] = ()  # values that the user or the model calls classes
    times: tuple[str, ...] = ()  # columns that the user calls times
    excluded: tuple[str, ...] = ()
    mentions: str = ""  # the text of the other settings, in which any table may be named
    is_selective: bool = False  # whether the tables that it does not mention may be missing
    may_need_excluded: bool = False  # an excluded table can still date another's rows
    kinds: tuple[tuple[str, str, DataType], ...] = ()  # the tables, columns and types that a model reads

    def names(self, table: str) -> bool:
        text = " ".join((self.mentions, *(each for each in self.excluded if "." in each)))
        # What follows a dot is a column.
        return bool(re.search(rf"(?<![\w.])(main\.)?{re.escape(table)}(?!\w)", text, re.IGNORECASE))

    def excludes(self, table: str) -> bool:
        """Whether a table is excluded, and no other setting needs it."""
        patterns = ("[^.]*".join(map(re.escape, _plain(text).split("*"))) for text in self.excluded)
        return any(re.fullmatch(each, table.casefold()) for each in patterns) and not self.names(table)

    def is_label(self, table: str, column: str) -> bool:
        return _is_among(f"{table}.{column}", [self.label or ""])

    def is_time(self, table: str, column: str) -> bool:
        return _is_among(f"{table}.{column}", self.times) or _is_among(column, self.times)

    def kind_of(self, table: str, column: str) -> DataType | None:
        wanted = table.casefold(), column.casefold()
        return next((kind for t, c, kind in self.kinds if (t.casefold(), c.casefold()) == wanted), None)


def _is_among(name: str, texts: Iterable[str]) -> bool:
    return _plain(name) in map(_plain, texts)


def _plain(text: str) -> str:
    return text.replace('"', "").casefold().removeprefix("main.")
