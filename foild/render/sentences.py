"""A clause in English, a line for each condition. What is said of a further row is indented under it."""

from collections.abc import Sequence
from functools import reduce

from foild.conditions.base import Clause, join_statements, row_phrases
from foild.conditions.exists import one_row_of, with_indented
from foild.logic.target import Target
from foild.logic.terms import Path
from foild.syntax.english import EnglishScope


def clause_lines(clause: Clause, target: Target) -> list[str]:
    scope = EnglishScope.of(target)
    statements = row_phrases(clause, scope) + join_statements(clause, scope)
    return "\nand ".join(statements or ["always"]).split("\n")


def clause_text(clause: Clause, target: Target) -> str:
    return one_line(clause_lines(clause, target))


def one_line(lines: Sequence[str]) -> str:
    """Join the lines of a clause. Where an "and" would be ambiguous, brackets take the place of indents."""
    if not any(line.lstrip(" ").startswith("and ") for line in lines):
        return " ".join(line.lstrip(" ") for line in lines)
    text, depth = "", 0
    for line in lines:
        indent = (len(line) - len(line.lstrip(" "))) // 2
        text += " (" if indent > depth else ")" * (depth - indent) + " "
        text, depth = text + line.lstrip(" "), indent
    return text.lstrip(" ") + ")" * depth


def such_row_lines(path: Path, body: Clause, target: Target) -> list[str]:
    """Say that `body` holds for one of the rows, at the end of `path`, that have just been spoken of."""
    scope = reduce(EnglishScope.entering, path, EnglishScope.of(target))
    row, facts = f"some such {one_row_of(scope.rows[-1], path[-1])}", " and ".join(row_phrases(body, scope))
    if below := join_statements(body, scope):
        return with_indented(f"there is {row}" + f" with {facts}" * bool(facts), below).split("\n")
    return [f"{row} has {facts}"]
