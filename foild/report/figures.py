"""A rule's words and numbers, ready to be shown."""

import re
from dataclasses import dataclass

from foild.conditions import Clause
from foild.logic.target import Target
from foild.model.rules import Counts
from foild.render.claims import percent
from foild.render.sentences import clause_lines

_CONSTANT = re.compile(r"((?<![^ (])(?:'(?:[^']|'')*'|-?\d(?:[\d,.:-]*\d)?%?|true|false)(?![^ ,)]))")


@dataclass(frozen=True)
class Line:
    depth: int
    parts: list[str]  # words and constants in turn


def lines_of(clause: Clause, target: Target) -> list[Line]:
    return marked(clause_lines(clause, target))


def marked(lines: list[str]) -> list[Line]:
    """Split each line into its depth, and its words and constants."""
    return [Line((len(line) - len(text := line.lstrip(" "))) // 2, _CONSTANT.split(text)) for line in lines]


@dataclass(frozen=True)
class Share:
    part: int
    whole: int

    def __str__(self) -> str:
        return percent(self.part, self.whole) if self.whole else "\N{EN DASH}"

    @property
    def width(self) -> str:
        return f"{100 * self.part / max(self.whole, 1):.1f}%"


@dataclass(frozen=True)
class Figures:
    precision: Share
    coverage: Share  # of the class described
    base_rate: Share

    @classmethod
    def of(cls, covers: Counts, totals: Counts, describes: int) -> "Figures":
        correct, of_class = covers[describes], totals[describes]
        return cls(Share(correct, sum(covers)), Share(correct, of_class), Share(of_class, sum(totals)))

    @property
    def lift(self) -> str:
        precision, base = self.precision, self.base_rate
        if not (precision.whole and base.part):
            return "\N{EN DASH}"
        lift = precision.part * base.whole / (precision.whole * base.part)
        return f"{lift:,.{1 if lift < 100 else 0}f}\N{MULTIPLICATION SIGN}"


def score(value: float | None) -> str:
    return "\N{EN DASH}" if value is None else f"{value:.3f}"
