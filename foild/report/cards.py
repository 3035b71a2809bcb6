"""Everything that the report shows of one rule."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from foild.db.dialects.base import Dialect
from foild.db.dialects.registry import ENGINES
from foild.errors import InputError
from foild.model.needs import dialect_for
from foild.model.rules import Basis, RuleList
from foild.query.prediction import matching_keys
from foild.render.rates import doubts, heading, rate_note
from foild.report.diagram import Diagram, diagram_of
from foild.report.figures import Figures, Line, Share, lines_of
from foild.report.findings import Findings, RuleTest
from foild.report.route import Leg, Route


@dataclass(frozen=True)
class EngineSql:
    engines: str
    sql: str
    failure: str = ""  # why there is no SQL


@dataclass(frozen=True)
class Alternative:
    lines: list[Line]
    figures: Figures
    basis: Basis


@dataclass(frozen=True)
class RuleSummary:
    number: int
    claim: str
    lines: list[Line]
    training: Figures
    held_out: Figures | None
    test: RuleTest | None
    rate: str
    doubts: list[str]


@dataclass(frozen=True)
class Card:
    summary: RuleSummary
    first: Share  # its precision where no earlier rule holds
    variant: list[Line]  # the commonest other form in which it was tested
    diagram: Diagram
    legs: list[Leg]
    alternatives: list[tuple[list[Line], list[Alternative]]]  # for each condition that has any
    statements: list[EngineSql]


def summary_of(model: RuleList, findings: Findings | None, index: int) -> RuleSummary:
    rule, test = model.rules[index], findings.rules[index] if findings else None
    return RuleSummary(
        index + 1,
        heading(model, index),
        lines_of(rule.body, model.target),
        Figures.of(rule.covers, model.totals, rule.describes),
        Figures.of(test.covers, test.totals, rule.describes) if test and test.found else None,
        test,
        rate_note(model, rule),
        doubts(model, rule),
    )


def card_of(model: RuleList, findings: Findings | None, index: int) -> Card:
    rule, target, summary = model.rules[index], model.target, summary_of(model, findings, index)
    links = model.run.links if model.run else ()
    route = Route(rule.body, target.table, links)
    variants = Counter(summary.test.variants if summary.test else ()).most_common(1)
    others = defaultdict(list)
    for other in rule.runners_up:
        figures = Figures.of(other.covers, model.totals, rule.describes)
        others[other.replaces].append(Alternative(lines_of(other.conditions, target), figures, other.basis))
    bodies = [each.body for each in model.rules]
    return Card(
        summary,
        Share(rule.decides[rule.describes], sum(rule.decides)),
        lines_of(variants[0][0], target) if variants else [],
        diagram_of(route, links),
        route.legs,
        [(lines_of((each,), target), others[i]) for i, each in enumerate(rule.body) if i in others],
        statements(lambda each: matching_keys(dialect_for(model, each), target, bodies, index)),
    )


def statements(write: Callable[[Dialect], str]) -> list[EngineSql]:
    """The SQL for each portable engine, or one statement for all of them where they agree."""
    engines = defaultdict(list)
    for dialect in (each for each in ENGINES.values() if each.portable):
        try:
            engines[write(dialect), ""].append(dialect.title)
        except InputError as error:
            engines["", str(error)].append(dialect.title)
    return [EngineSql(" and ".join(titles), *outcome) for outcome, titles in engines.items()]
