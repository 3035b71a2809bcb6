"""A clause in English, a line for each condition. What is said of a further row is indented under it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from foild.logic.clause import (
    ABOVE,
    Aggregate,
    Clause,
    Compare,
    Exists,
    Function,
    Join,
    Measure,
    Op,
    Path,
    Ref,
    Test,
    Wording,
)
from foild.logic.target import Target
from foild.syntax.english import days, in_days, number, phrases_of, quantity, visible, whole_bound

_VOWEL = re.compile(r"[aeio]|u(?!s|ni)", re.IGNORECASE)
_NO_SINGULAR_NOUN = re.compile(r"(?<!an)(?<![su])s$|[^e]ed(_|$)|_(by|to|of|in|than)$", re.IGNORECASE)
OF_A_COLUMN = {
    Function.DISTINCT: "number of different",
    Function.SUM: "total",
    Function.MEAN: "mean",
    Function.MIN: "lowest",
    Function.MAX: "highest",
}


def clause_lines(clause: Clause, target: Target) -> list[str]:
    return _Writer(target).lines(clause, [visible(str(target.table))]) or ["always"]


def clause_text(clause: Clause, target: Target) -> str:
    return one_line(clause_lines(clause, target))


def one_line(lines: Sequence[str]) -> str:
    """Brackets stand for the indents, where the line has an "and" to place."""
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
    return _Writer(target).such_row(path, body, [visible(str(target.table))])


def measured_rows(measure: Measure, target: Target) -> str:
    """As in "its account's trans rows"."""
    owner, rows = _Writer(target).rows_of(measure, visible(str(target.table)))
    return f"{_possessive(owner)} {rows}"


class _Writer:
    def __init__(self, target: Target) -> None:
        self._cutoff = visible(f"{target.table}.{target.cutoff.name}") if target.cutoff else ""

    def lines(self, body: Clause, rows: Sequence[str]) -> list[str]:
        """`rows` names the enclosing rows, outermost first."""
        parts = [[phrase] for phrase in self._facts(body, rows)]
        for condition in body:
            if isinstance(condition, Exists):
                parts += self._exists(condition, rows, "it")
            elif isinstance(condition, Aggregate):
                parts.append([self._aggregate(condition, rows[0])])
        return _conjoined(parts)

    def such_row(self, path: Path, body: Clause, rows: Sequence[str]) -> list[str]:
        for join in path:
            rows = [*rows, self._row_name(join, rows)]
        row, facts = f"some such {_one_row_of(rows[-1], path[-1])}", " and ".join(self._facts(body, rows))
        nested = [part for part in body if isinstance(part, Exists)]
        below = _conjoined([each for part in nested for each in self._exists(part, rows, "that")])
        if not below:
            return [f"{row} has {facts}"]
        return [f"there is {row}" + f" with {facts}" * bool(facts), *(f"  {line}" for line in below)]

    def _facts(self, body: Clause, rows: Sequence[str]) -> list[str]:
        phrases = phrases_of([part for part in body if isinstance(part, Test)], self._cutoff)
        return phrases + [
            f"{visible(part.column.name)} {part.op} {self._ref(part.other, rows)}"
            for part in body
            if isinstance(part, Compare)
        ]

    def _ref(self, ref: Ref, rows: Sequence[str]) -> str:
        name = visible(ref.column.name)
        return f"{rows[-1 - ref.up]}.{name}" if ref.up else name

    def _exists(self, condition: Exists, rows: Sequence[str], owner: str) -> list[list[str]]:
        """The lines of each thing that a condition says.

        `owner` names the row at hand: "it", "that" under another join, or a chain of parents. A row has one
        parent, so what is said of that can be said piece by piece.
        """
        join = condition.join
        inner_rows = [*rows, self._row_name(join, rows)]
        if join.on[0][1].up and join.wording != Wording.COLUMNS:
            owner = f"where the {rows[-1 - join.on[0][1].up]}"
        subject = f"{_possessive(owner)} {visible(join.noun)}"
        facts = self._facts(condition.body, inner_rows)
        nested = [part for part in condition.body if isinstance(part, Exists)]
        if join.wording == Wording.PARENT and not condition.negated:
            parts = [[f"{subject} has {' and '.join(facts)}"]] if facts else []
            parts += [each for part in nested for each in self._exists(part, inner_rows, subject)]
            return parts or [[f"{subject} exists" + f" before {self._cutoff}" * bool(join.clocks)]]
        if join.wording == Wording.PARENT and not facts and len(nested) == 1 and not nested[0].negated:
            return self._exists(replace(nested[0], negated=True), inner_rows, subject)
        below = _conjoined([each for part in nested for each in self._exists(part, inner_rows, "that")])
        head = self._there_is(condition, inner_rows, subject, owner, facts)
        return [[head, *(f"  {line}" for line in below)]]

    def _there_is(
        self, condition: Exists, rows: Sequence[str], subject: str, owner: str, facts: list[str]
    ) -> str:
        join = condition.join
        noun = visible(join.noun) if join.wording == Wording.PARENT else _one_row_of(rows[-1], join)
        article = "no" if condition.negated else "an" if _VOWEL.match(noun) else "a"
        if join.wording == Wording.COLUMNS:
            head = f"{'for which ' * owner.startswith(('that', 'whose'))}there is {article} {noun}"
            on = [Compare(column, Op.EQ, Ref(ref.column, ref.up + 1)) for column, ref in join.on]
            facts = self._facts(tuple(on), rows) + facts
        else:
            head = f"{subject if join.wording == Wording.SIBLING else owner} has {article} {noun}"
        aged = any(
            isinstance(part, Test) and part.age and part.column == join.event_time for part in condition.body
        )
        if join.event_time and not aged:
            head += f", before {self._cutoff}" + "," * bool(facts)
        return f"{head} with {' and '.join(facts)}" if facts else head

    def _row_name(self, join: Join, rows: Sequence[str]) -> str:
        """A table that already encloses this row gets a number, so that a reference to either is clear."""
        name = visible(join.noun if join.wording == Wording.PARENT else str(join.table))
        earlier = sum(row == name or row.startswith(f"{name}#") for row in rows)
        return f"{name}#{earlier + 1}" if earlier else name

    def _aggregate(self, aggregate: Aggregate, example: str) -> str:
        measure, op, value = aggregate.measure, aggregate.op, aggregate.value
        owner, rows = self.rows_of(measure, example)
        whose = _possessive(owner)
        column = visible(measure.column.name) if measure.column else ""
        matching = phrases_of([measure.matching], self._cutoff)[0] if measure.matching else ""
        match measure.function:
            case Function.COUNT:
                bound = quantity(Op.GE if op in ABOVE else Op.LE, whole_bound(op, value))
                return f"{owner} has {bound} {rows.removesuffix(',')}"
            case Function.SHARE:
                share = quantity(op, round(100 * value, 10))
                return f"{share}% of {whose} {rows} have {matching}"
            case Function.SINCE:
                return f"the latest of {whose} {rows} is {in_days(op, value)} old"
            case Function.LATEST if matching:
                return f"the latest of {whose} {rows} {'has' if op in ABOVE else 'does not have'} {matching}"
            case Function.LATEST:
                return f"the latest of {whose} {rows} has {column} {op} {number(value)}"
        return f"the {OF_A_COLUMN[measure.function]} {column} of {whose} {rows} is {op} {number(value)}"

    def rows_of(self, measure: Measure, example: str) -> tuple[str, str]:
        """Who the measured rows belong to, and what they are: "its account", "trans rows with ..."."""
        owner, above = "it", example
        parts: list[str] = []
        for step in measure.steps:
            join, name = step.join, visible(str(step.join.table))
            window = [
                test
                for test in step.tests
                if test.age and test.op == Op.LE and test.column == join.event_time
            ]
            facts = phrases_of([test for test in step.tests if test not in window], self._cutoff)
            through = f"{_possessive(owner)} {visible(join.noun)}"
            if not parts and join.wording == Wording.PARENT and not step.tests:
                owner, above = through, visible(join.noun)
                continue
            if join.wording == Wording.COLUMNS:
                facts = [
                    f"{visible(own.name)} = {above}.{visible(ref.column.name)}" for own, ref in join.on
                ] + facts
            if not parts:
                owner = through if join.wording == Wording.SIBLING else owner
                phrase = f"{name} rows"
            elif join.wording == Wording.SIBLING:
                phrase = f"their {visible(join.noun)}'s {name} rows"
            else:
                phrase = (
                    f"their {visible(join.noun)}" if join.wording == Wording.PARENT else f"their {name} rows"
                )
            phrase += f" with {' and '.join(facts)}" * bool(facts)
            if window:
                phrase += f" in the {days(float(window[0].values[0]))} before {self._cutoff}"
            elif join.event_time and not join.single:
                phrase += f" before {self._cutoff}"
            parts.append(phrase)
            above = name
        return owner, ", joined to ".join(parts) + "," * (len(parts) > 1)


def _possessive(owner: str) -> str:
    return {"it": "its", "that": "whose"}.get(owner, owner + ("'" if owner.endswith("s") else "'s"))


def _conjoined(parts: Sequence[Sequence[str]]) -> list[str]:
    return [line for index, part in enumerate(parts) for line in ("and " * (index > 0) + part[0], *part[1:])]


def _one_row_of(name: str, join: Join) -> str:
    """One can say "an order", but not "an orders" or "an enrolled"."""
    return f"row in {name}" if _NO_SINGULAR_NOUN.search(join.table.name) else name
