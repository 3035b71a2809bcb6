"""Split a SQL script into statements of tokens, whichever database it was written for."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from foild.errors import InputError

_TOKEN = re.compile(
    r"""
      (?P<skip> \s+ | --[^\n]* | /\*.*?\*/ | \\[^\n]* | (?<![^\n])(?:\#[^\n]*|GO[ \t]*(?![^\n])) )
    | (?P<body> (?P<tag>\$(?:[^\W\d]\w*)?\$).*?(?P=tag) | E'(?:[^'\\]|\\.|'')*' )
    | (?P<string> '[^']*(?:''[^']*)*' )
    | (?P<quoted> "[^"]*(?:""[^"]*)*" | `[^`]*(?:``[^`]*)*` | \[(?!\d*\])[^\]\[\n']+\] )
    | (?P<word> [\w$]+ )
    | (?P<unclosed> ['"`] | /\* )
    | (?P<symbol> . )
    """,
    re.VERBOSE | re.DOTALL,
)
_END_OF_COPY = re.compile(r"^\\\.$", re.MULTILINE)


@dataclass(frozen=True)
class Token:
    """A word, name, string or symbol, or a pair of brackets with the tokens between them."""

    sort: Literal["word", "quoted", "string", "symbol", "group"]
    text: str
    line: int
    inner: list["Token"] = field(default_factory=list)

    @property
    def keyword(self) -> str:
        return self.text.upper() if self.sort in ("word", "symbol") else ""


def statements(script: str, label: str) -> Iterator[list[Token]]:
    open_groups = [Token("group", "", 1)]
    position, line = 0, 1
    while match := _TOKEN.match(script, position):
        text, position, tokens = match[0], match.end(), open_groups[-1].inner
        if match["unclosed"]:
            raise InputError(f"{label}, line {line}: {text} is never closed. Close it")
        if text == "(":
            open_groups.append(Token("group", "(", line))
            tokens.append(open_groups[-1])
        elif text == ")":
            if len(open_groups) == 1:
                raise InputError(f"{label}, line {line}: this ) closes nothing. Remove it")
            open_groups.pop()
        elif text == ";" and len(open_groups) == 1:
            if _copies_inline_rows(tokens) and (end := _END_OF_COPY.search(script, position)):
                text, position = script[position : end.end()], end.end()
            yield tokens
            open_groups = [Token("group", "", line)]
        elif text.upper() == "CREATE" and len(open_groups) == 1:
            yield tokens  # the statement before may lack its semicolon
            open_groups = [Token("group", "", line, [Token("word", text, line)])]
        elif match["string"] or match["quoted"]:
            unquoted = text[1:-1].replace(text[-1] * 2, text[-1])
            tokens.append(Token("string" if match["string"] else "quoted", unquoted, line))
        elif not match["skip"]:
            tokens.append(Token("word" if match["word"] else "symbol", text, line))
        line += text.count("\n")
    if len(open_groups) > 1:
        raise InputError(f"{label}, line {open_groups[1].line}: this ( is never closed. Close it")
    yield open_groups[0].inner


def split_at_commas(tokens: list[Token]) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    for token in tokens:
        if token.keyword == ",":
            parts.append([])
        else:
            parts[-1].append(token)
    return [part for part in parts if part]


def _copies_inline_rows(tokens: list[Token]) -> bool:
    return bool(tokens) and tokens[0].keyword == "COPY" and any(t.keyword == "STDIN" for t in tokens)
