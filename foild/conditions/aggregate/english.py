"""Measures in English."""

from collections.abc import Sequence

from foild.conditions.age import AgeTest
from foild.conditions.aggregate.measure import Measure, Step
from foild.conditions.base import row_phrases
from foild.logic.terms import ABOVE, Function, Op, Wording
from foild.syntax.english import (
    EnglishScope,
    days,
    in_days,
    number,
    possessive,
    quantity,
    visible,
    whole_bound,
)


def statement(measure: Measure, op: Op, value: float, scope: EnglishScope) -> str:
    """A measure against a threshold, as a sentence."""
    owner, rows = _rows_of(measure.steps, scope)
    whose = f"{possessive(owner)} {rows}"
    column, matching = _operands(measure, scope)
    match measure.function:
        case Function.COUNT:
            bound = quantity(Op.GE if op in ABOVE else Op.LE, whole_bound(op, value))
            return f"{owner} has {bound} {rows.removesuffix(',')}"
        case Function.SHARE:
            return f"{quantity(op, round(100 * value, 10))}% of {whose} have {matching}"
        case Function.SINCE:
            return f"the latest of {whose} is {in_days(op, value)} old"
        case Function.LATEST:
            has = "does not have" if matching and op not in ABOVE else "has"
            return f"the latest of {whose} {has} {matching or f'{column} {op} {number(value)}'}"
        case Function.DISTINCT | Function.SUM | Function.MEAN | Function.MIN | Function.MAX:
            return f"{noun_phrase(measure, scope)} is {op} {number(value)}"


def noun_phrase(measure: Measure, scope: EnglishScope) -> str:
    """The measure on its own, as in "the mean amount of its account's trans rows"."""
    owner, rows = _rows_of(measure.steps, scope)
    whose = f"{possessive(owner)} {rows}"
    column, matching = _operands(measure, scope)
    match measure.function:
        case Function.COUNT:
            return f"the number of {whose}"
        case Function.SHARE:
            return f"the share of {whose} that have {matching}"
        case Function.SINCE:
            return f"the age of the latest of {whose}"
        case Function.LATEST:
            latest = f"the latest of {whose}"
            return f"whether {latest} has {matching}" if matching else f"{column} in {latest}"
        case Function.DISTINCT:
            return f"the number of different {column} of {whose}"
        case Function.SUM:
            return f"the total {column} of {whose}"
        case Function.MEAN:
            return f"the mean {column} of {whose}"
        case Function.MIN | Function.MAX:
            return f"the {'lowest' if measure.function == Function.MIN else 'highest'} {column} of {whose}"


def _operands(measure: Measure, scope: EnglishScope) -> tuple[str, str]:
    column, matching = measure.column, measure.matching
    return visible(column.name) if column else "", matching.to_english(scope)[0] if matching else ""


def _rows_of(steps: Sequence[Step], scope: EnglishScope) -> tuple[str, str]:
    """Who the measured rows belong to, and what they are: "its account", "trans rows with ..."."""
    owner, above = "it", scope.rows[0]
    phrases: list[str] = []
    for step in steps:
        join, name, noun = step.join, visible(str(step.join.table)), visible(step.join.noun)
        if not phrases and join.wording == Wording.PARENT and not step.tests:
            owner, above = f"{possessive(owner)} {noun}", noun
            continue
        windows = [test for test in step.tests if isinstance(test, AgeTest) and test.op == Op.LE]
        windows = [test for test in windows if test.column == join.event_time]
        facts = row_phrases(tuple(test for test in step.tests if test not in windows), scope)
        if join.wording == Wording.COLUMNS:
            facts[:0] = [f"{visible(own.name)} = {above}.{visible(ref.column.name)}" for own, ref in join.on]
        if not phrases:
            owner = f"{possessive(owner)} {noun}" if join.wording == Wording.SIBLING else owner
            phrase = f"{name} rows"
        elif join.wording == Wording.SIBLING:
            phrase = f"their {noun}'s {name} rows"
        else:
            phrase = f"their {noun}" if join.wording == Wording.PARENT else f"their {name} rows"
        phrase += f" with {' and '.join(facts)}" * bool(facts)
        if windows:
            phrase += f" in the {days(float(windows[0].values[0]))} before {scope.cutoff}"
        elif join.event_time and not join.single:
            phrase += f" before {scope.cutoff}"
        phrases.append(phrase)
        above = name
    return owner, ", joined to ".join(phrases) + "," * (len(phrases) > 1)
