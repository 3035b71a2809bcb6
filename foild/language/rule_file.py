"""Cutting a file into its rules. It may be what `export --to rules` writes, or what `learn` prints."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field

from foild.errors import InputError
from foild.language.words import Passage, without_comment

MAX_POINTS = 1_000
_HEADING = re.compile(r"rule(?:\s+\d+\b[:.]?|:|$)\s*(?P<said>.*)", re.IGNORECASE)
_SCORECARD = re.compile(r"scorecard(?:\s+for\b.*|:?)", re.IGNORECASE)
# What foild prints beside the rules. The lines that are indented under one of these go with it.
_BESIDE = re.compile(
    r"(?i:otherwise)\b|No rule\. Always|(?:Examples|Label|Cut-offs)  |Whether |An estimate of "
    r"|Add the points |No condition is used|Times count from |An undated row |Incomplete: |Links inferred, "
    r"|Not searched, as |[\d,]+ candidates? considered"
)
_TOTALS = re.compile(r"\s*points(?:\s+-?\d+)+")
_POINTS_FIRST = re.compile(r"\s*(?P<points>[+-]\d+)(?:\s+(?![\s<>=])|$)")
# A negative number may also be the condition's own, as in "balance < -5".
_POINTS_LAST = re.compile(r"(?:\s(?=\+)|(?<=[^\s<>=,])\s\s+|(?<=[\d'\")%])\s)(?P<points>[+-]\d+)$")
_BAND = re.compile(r"(?:over|under) \S.*|(?P<bound>\S.*) or (?P<side>more|less)")


@dataclass(frozen=True)
class Entry:
    passage: Passage
    heading: str = ""
    points: int | None = None


@dataclass(frozen=True)
class RuleFile:
    entries: tuple[Entry, ...]
    is_scorecard: bool


@dataclass
class _Draft:
    number: int  # of its first line
    lines: list[str] = field(default_factory=list)
    heading: str = ""
    points: str | None = None

    def add(self, number: int, line: str) -> None:
        """Skipped lines stay as empty ones, so that an error names the right line."""
        self.number = self.number if self.lines else number
        self.lines += [*[""] * (number - self.number - len(self.lines)), line]


def split_rules(text: str, origin: str) -> RuleFile:
    lines = list(_meaningful(text))
    is_scorecard = any(_SCORECARD.fullmatch(line) for _, line in lines)
    drafts = _scorecard_lines(lines) if is_scorecard else _rules(lines)
    return RuleFile(tuple(_entry(each, origin) for each in drafts), is_scorecard)


def _meaningful(text: str) -> Iterator[tuple[int, str]]:
    """The lines with their numbers, less comments, notes, figures and the table of totals."""
    skipping, previous = False, ""
    uncommented = "\n".join(without_comment(line).rstrip() for line in text.split("\n"))
    for number, line in enumerate(textwrap.dedent(uncommented).split("\n"), 1):
        if line[:1].strip():
            skipping = bool(_BESIDE.match(line))
        is_table = _TOTALS.fullmatch(line) or _TOTALS.fullmatch(previous)
        if line and not (skipping or is_table or line.lstrip().startswith("[")):
            yield number, line
        previous = line


def _rules(lines: list[tuple[int, str]]) -> list[_Draft]:
    """A rule is a heading with lines indented under it, or starts at the margin with no heading."""
    drafts: list[_Draft] = []
    for number, line in lines:
        if heading := _HEADING.fullmatch(line):
            drafts.append(_Draft(number, heading=heading["said"]))
            continue
        goes_on = drafts and (not drafts[-1].lines or re.match(r"\s|and\b", line, re.IGNORECASE))
        drafts += [] if goes_on else [_Draft(number)]
        drafts[-1].add(number, line)
    # As in "Rule 1: age > 60".
    return [each if each.lines else _Draft(each.number, [each.heading]) for each in drafts]


def _scorecard_lines(lines: list[tuple[int, str]]) -> list[_Draft]:
    """Points stand before a line or after it. A band that is indented further is of the quantity above."""
    drafts: list[_Draft] = []
    margin, quantity = 0, ""
    for number, line in lines:
        if _SCORECARD.fullmatch(line):
            continue
        text, points = _less_points(line)
        indent = len(line) - len(line.lstrip())
        is_below = bool(drafts) and (indent > margin or text.lower().startswith("and "))
        if is_below and _BAND.fullmatch(text):
            if drafts[-1].lines == [quantity] and drafts[-1].points is None:
                drafts.pop()  # it only named the quantity
            drafts.append(_Draft(number, [f"{quantity} {_as_comparison(text)}"]))
        elif is_below and (text or drafts[-1].points is None):
            drafts[-1].add(number, " " * (indent - margin) + text)
        else:
            *start, end = re.split(r"(\s\s+)", text)
            is_band = start and _BAND.fullmatch(end)
            margin, quantity = indent, "".join(start[:-1]) if is_band else text
            drafts.append(_Draft(number, ["".join(start) + _as_comparison(end) if is_band else text]))
        drafts[-1].points = points or drafts[-1].points
    return drafts


def _as_comparison(band: str) -> str:
    found = _BAND.fullmatch(band)
    return (
        f"{'>=' if found['side'] == 'more' else '<='} {found['bound']}" if found and found["side"] else band
    )


def _less_points(line: str) -> tuple[str, str | None]:
    if found := _POINTS_FIRST.match(line):
        return line[found.end() :], found["points"]
    if found := _POINTS_LAST.search(line):
        return line[: found.start()].strip(), found["points"]
    return line.strip(), None


def _entry(draft: _Draft, origin: str) -> Entry:
    if draft.points and abs(float(draft.points)) > MAX_POINTS:
        raise InputError(f"{origin}, line {draft.number}: a line has at most {MAX_POINTS:,} points")
    points = int(float(draft.points)) if draft.points else None
    return Entry(Passage("\n".join(draft.lines), origin, draft.number), draft.heading, points)
