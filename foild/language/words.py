"""Cutting a text into words. This is where letter case, spacing, quotes and indents are dealt with."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from foild.errors import InputError
from foild.syntax.english import visible

MAX_CHARACTERS = 10_000
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:\.\d{1,9})?)?"
_WORD = re.compile(
    rf"""(?P<comment>(?:(?<!\S)\#|--)[^\n]*)
    |(?<=[\w"])(?P<possessive>'[sS]\b|(?<=[sS])'(?=\s))
    |(?P<text>E?'(?:[^']|'')*+')
    |(?P<name>E?"(?:[^"]|"")++")
    |(?P<moment>\d{{4,6}}-\d\d-\d\d(?:[ T]{_CLOCK})?(?:[ ]BC\b)?)
    |(?P<clock>-?{_CLOCK})
    |(?P<number>-?(?:\d{{1,3}}(?:,\d{{3}})+(?!\d)|\d+|(?=\.\d))(?:\.\d+)?(?:[eE][+-]?\d+)?)
    |(?P<plain>[^\W\d]\w*)
    |(?P<mark><=|>=|<>|!=|==|[<>=(),.%\#])
    |(?P<other>\S)""",
    re.VERBOSE,
)
_SYNONYMS = {"!=": "<>", "==": "="}
_ESCAPE = re.compile(r"\\(x[0-9a-f]{2}|u[0-9a-f]{4}|U000[0-9a-f]{5}|U0010[0-9a-f]{4}|[nrt\\])")
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\"}
_RELATIVES = ("that", "whose", "for", "where")
_CONTEXT = 40  # characters that an error quotes before its word


@dataclass(frozen=True)
class Passage:
    """A text, and what errors call it."""

    text: str
    origin: str  # a flag, or a file
    first_line: int | None = None  # in that file

    @property
    def place(self) -> str:
        return f"{self.origin}, line {self.first_line}" if self.first_line else self.origin

    def error(self, start: int, end: int, problem: str) -> InputError:
        """An error that marks its place, on the one line that errors have."""
        line = self.first_line and self.first_line + self.text.count("\n", 0, start)
        before = " ".join(self.text[:start].split())
        before = "..." + before[-_CONTEXT:] if len(before) > _CONTEXT else before
        marked = f"{before} >>{' '.join(self.text[start:end].split())[:_CONTEXT]}<<".strip()
        return InputError(visible(f"{self.origin}{f', line {line}' * bool(line)}: {marked} {problem}"))


@dataclass(frozen=True)
class Word:
    symbol: str  # as the grammar spells it
    text: str  # as it was written, less any quotes
    start: int
    end: int


def words_of(passage: Passage) -> list[Word]:
    if len(passage.text) > MAX_CHARACTERS:
        raise InputError(
            f"{passage.origin} has {len(passage.text):,} characters in one rule, and the limit is"
            f" {MAX_CHARACTERS:,}"
        )
    return list(_with_layout(passage.text, list(_plain_words(passage))))


def without_comment(line: str) -> str:
    comments = (found for found in _WORD.finditer(line) if found.lastgroup == "comment")
    return next((line[: found.start()] for found in comments), line)


def _plain_words(passage: Passage) -> Iterator[Word]:
    for found in _WORD.finditer(passage.text):
        kind, text = found.lastgroup, found[0]
        if kind == "other":
            hint = "opens a quote that never closes" if text in "'\"" else "has no meaning here"
            quotes = ". A text takes plain 'quotes', and a name with such marks takes \"double quotes\""
            raise passage.error(*found.span(), hint + quotes)
        if kind in ("plain", "mark"):
            symbol = _SYNONYMS.get(text, text.lower() if text.isascii() else "<name>")
            yield Word(symbol, text, *found.span())
        elif kind == "possessive":
            yield Word("'s", text, *found.span())
        elif kind != "comment":
            yield Word(f"<{kind}>", _unquoted(text) if kind in ("text", "name") else text, *found.span())


def _unquoted(text: str) -> str:
    mark = text[-1]
    inner = text[text.index(mark) + 1 : -1].replace(2 * mark, mark)
    if text[0] != "E":
        return inner
    return _ESCAPE.sub(lambda found: _ESCAPED.get(found[1]) or chr(int(found[1][1:], 16)), inner)


def _with_layout(text: str, words: list[Word]) -> Iterator[Word]:
    """Put brackets round indented statements, and mark each "and" that starts a statement on a new line."""
    indents: list[int] = []
    brackets, previous_end = 0, 0
    for word in words:
        if not indents or (not brackets and "\n" in text[previous_end : word.start]):
            indent = len(text[text.rfind("\n", 0, word.start) + 1 : word.start].expandtabs())
            while len(indents) > 1 and indent < indents[-1]:
                indents.pop()
                yield Word(")", "", previous_end, previous_end)
            if not indents:
                indents.append(indent)
            elif indent > indents[-1] and word.symbol in _RELATIVES:
                indents.append(indent)
                yield Word("(", "", word.start, word.start)
            elif indent <= indents[-1] and word.symbol == "and":
                word = Word("<and>", word.text, word.start, word.end)
        brackets += (word.symbol == "(") - (word.symbol == ")")
        previous_end = word.end
        yield word
    yield from (Word(")", "", previous_end, previous_end) for _ in indents[1:])
