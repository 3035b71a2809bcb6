"""Parsing words by the grammar, into a tree of phrases."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from itertools import accumulate

from parsimonious import Grammar, ParseError
from parsimonious.nodes import Node

from foild.errors import InputError
from foild.language.words import Passage, Word, words_of

MAX_NESTING = 10
_QUOTED = re.compile(r'(?<!~)(?<= |\(|!|&)"([^"~]+)"(?=[ )?*\n])')
_FORMS = (
    "Conditions read like: age > 60 and plan = 'monthly'; has no purchase in the last 90 days;"
    " has at least 3 ticket with topic = 'billing'; sum of purchase.total > 100"
)
_OR = "cannot join conditions. Write a rule for each, or list values, as in plan in ('a', 'b')"


@dataclass(frozen=True)
class Phrase:
    kind: str  # the grammar's name for it
    parts: tuple["Phrase", ...]
    words: tuple[Word, ...]
    passage: Passage

    def all(self, *kinds: str) -> list["Phrase"]:
        return [part for part in self.parts if part.kind in kinds]

    def get(self, *kinds: str) -> "Phrase | None":
        return next(iter(self.all(*kinds)), None)

    def __getitem__(self, kind: str) -> "Phrase":
        return self.all(kind)[0]

    def __contains__(self, kind: str) -> bool:
        return bool(self.all(kind))

    @property
    def said(self) -> str:
        """Its words as the grammar spells them."""
        return " ".join(word.symbol for word in self.words)

    @property
    def text(self) -> str:
        """Its words as they were written, without spaces or quotes."""
        return "".join(word.text for word in self.words)

    def error(self, problem: str) -> InputError:
        start, end = (self.words[0].start, self.words[-1].end) if self.words else (0, 0)
        return self.passage.error(start, end, problem)


def parse(passage: Passage, start: str) -> Phrase:
    """Parse a whole text by the grammar's rule `start`."""
    words = words_of(passage)
    if not words:
        raise InputError(f"{passage.origin} is empty. {_FORMS}")
    too_deep = f"nests more than {MAX_NESTING} levels deep, which is the limit"
    for word, depth in zip(
        words, accumulate((w.symbol == "(") - (w.symbol == ")") for w in words), strict=True
    ):
        if depth > MAX_NESTING:
            raise passage.error(word.start, word.end, too_deep)
    offsets = list(accumulate((len(word.symbol) + 1 for word in words), initial=0))
    try:
        tree = _grammar()[start].parse("".join(f"{word.symbol} " for word in words))
    except ParseError as error:
        raise _unreadable(passage, words, bisect_left(offsets, error.pos)) from None
    except RecursionError:
        raise InputError(f"{passage.origin} {too_deep}") from None

    def phrases(node: Node) -> Iterator[Phrase]:
        parts = (phrase for child in node.children for phrase in phrases(child))
        if not node.expr_name:
            yield from parts
        elif node.expr_name not in ("stop", "fact_end", "end"):
            own = words[bisect_left(offsets, node.start) : bisect_left(offsets, node.end)]
            yield Phrase(node.expr_name, tuple(parts), tuple(own), passage)

    return next(phrases(tree))


@cache
def _source() -> str:
    return files("foild.language").joinpath("grammar.peg").read_text(encoding="utf-8")


@cache
def _grammar() -> Grammar:
    """Each word that is matched ends in a space, which the file leaves out."""
    return Grammar(_QUOTED.sub(r'"\1 "', _source()))


def _unreadable(passage: Passage, words: Sequence[Word], place: int) -> InputError:
    """Name the first word that no form gets past."""
    keywords = {word for literal in _QUOTED.findall(_source()) for word in literal.split() if word.isalpha()}
    keywords |= {"seconds", "minutes", "hours", "days", "weeks", "months", "years"}
    # A misspelt first word of a form passes for a name, and the parser stops at the next.
    for word in (*words[place : place + 1], *words[max(place - 1, 0) : place]):
        if word.symbol == "or":
            return passage.error(word.start, word.end, _OR)
        is_unknown = word.symbol.isalpha() and word.symbol not in keywords
        if is_unknown and (near := get_close_matches(word.symbol, keywords, 1, 0.75)):
            return passage.error(word.start, word.end, f'does not fit here. Did you mean "{near[0]}"?')
    word = next(each for each in (*words[place:], *reversed(words)) if each.end > each.start)
    problem = "does not fit here" if word in words[place:] else "leaves the condition unfinished"
    return passage.error(word.start, word.end, f"{problem}. {_FORMS}")
