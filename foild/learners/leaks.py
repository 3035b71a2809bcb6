"""Finding the columns that are too good to be true."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from foild.conditions.base import Clause, parts_of
from foild.logic.evidence import ClassCounts, entropy, evidence, information_gain
from foild.logic.findings import Finding, Verdict
from foild.logic.names import Column, DataType, TableName
from foild.logic.parts import Branch, Read
from foild.logic.terms import Path
from foild.schema.space import Space
from foild.schema.time_names import names_a_counter, names_a_state
from foild.scoring.rule_scorer import RuleScorer
from foild.scoring.training_set import TrainingSet
from foild.search.tuning import tune
from foild.tuning.audit import Leaks


class _Subject(NamedTuple):
    """The column that a candidate tests, or the rows that it only counts."""

    path: Path
    column: Column | None


def too_good(training: TrainingSet) -> list[Finding]:
    """A suspect for each column that gives the label away. `training` must hold all the examples."""
    layout, target = training.problem.space.layout, training.problem.space.target
    allowed = {(table, column.name) for table, column in layout.known_in_advance} if layout else set()
    found = dict.fromkeys(_by_prefix(training), f"how its values begin all but restates {target}")
    found |= _by_one_condition(training)
    return [
        Finding(Verdict.SUSPECT, *subject, f"may leak the label: {how}")
        for subject, how in found.items()
        if subject not in allowed and subject != (target.table, "")
    ]


def _by_one_condition(training: TrainingSet) -> dict[tuple[TableName, str], str]:
    problem, totals = training.problem, training.estimated()
    if problem.classes.binary or problem.classes.numeric:
        return dict(_restating(training, training.plain_scorer(1)))
    restated: Counter[tuple[TableName, str]] = Counter()
    for index in np.flatnonzero(totals >= Leaks.class_share * totals.sum()).tolist():
        restated.update(
            dict.fromkeys(dict(_restating(training, training.plain_scorer(index))), int(totals[index]))
        )
    how = f"one condition on it all but restates {problem.space.target}"
    return {
        subject: how for subject, examples in restated.items() if examples >= Leaks.agreement * totals.sum()
    }


def _restating(training: TrainingSet, scorer: RuleScorer) -> Iterator[tuple[tuple[TableName, str], str]]:
    space, is_number = training.problem.space, training.problem.classes.numeric
    [whole] = scorer.count([()])
    if evidence(whole.positives, 0, whole)[0] < Leaks.least_bits:
        return
    for candidate in scorer.additions(()):
        subject = _subject(candidate.conditions)
        if (
            not subject
            or _share(scorer, ClassCounts(*candidate.sums)) < Leaks.too_good / 2
            or _is_dated(space, subject)
        ):
            continue
        clause = tune(scorer, candidate.conditions)
        [part] = scorer.count([clause])
        name = space.at(subject.path).table.name, subject.column.name if subject.column else ""
        if _share(scorer, part) >= (Leaks.restates_a_number if is_number else Leaks.restates):
            which = "which half it is in" if is_number else space.target
            yield name, f"one condition on it all but restates {which}"
        elif _share(scorer, part) >= Leaks.too_good and (
            space.target.cutoff or all(each.single for each in subject.path)
        ):
            yes, no = (
                part.scaled(scorer.weights),
                ClassCounts(*np.subtract(whole, part)).scaled(scorer.weights),
            )
            sure, unsure = sorted((yes, no), key=lambda side: min(side) / max(side.total, 1))
            is_sure = min(sure) <= Leaks.exceptions * sure.total * (
                sure is yes or 2 * whole.scaled(scorer.weights).precision
            )
            if is_sure and _stands_alone(training, scorer, clause, unsure is yes):
                yield (
                    name,
                    (
                        f"one condition on it settles {round(sure.total):,} examples"
                        " with hardly an exception,"
                        " and nothing else comes close"
                    ),
                )


def _share(scorer: RuleScorer, part: ClassCounts) -> float:
    whole = scorer.count([()])[0].scaled(scorer.weights)
    return information_gain(part.scaled(scorer.weights), whole) / entropy(whole)


def _stands_alone(training: TrainingSet, scorer: RuleScorer, clause: Clause, within: bool) -> bool:
    """Whether no other condition explains much of what this one leaves open, inside it or outside."""
    rest = scorer.among(training.coverage.holds(clause) == within)
    return all(_share(rest, ClassCounts(*each.sums)) < Leaks.rest_explained for each in rest.additions(()))


def _is_dated(space: Space, subject: _Subject) -> bool:
    """Whether dates vouch for it: it is of events before the cut-off, and nothing says that they change."""
    path, column = subject
    if path and path[-1].sees_labels:
        return True
    if not space.layout or not any(join.clocks and not join.single for join in path):
        return False
    table = path[-1].table
    many = next(join for join in reversed(path) if not join.single)
    has_date = bool(many.event_time) or any(each.via[0].table != space.owner(many) for each in many.clocks)
    may_change = column and (
        table in space.layout.timeline.revised or names_a_state(column) or names_a_counter(column)
    )
    return has_date and not may_change


def _subject(conditions: Clause) -> _Subject | None:
    """None for a comparison of two columns."""
    path: Path = ()
    parts = parts_of(conditions)
    while parts and isinstance(last := parts[-1], Branch):
        path += (last.join,)
        parts = tuple(
            each
            for each in last.inside
            if not (isinstance(each, Read) and each.is_age and each.column == last.join.event_time)
        )
    reads = [part for part in parts if isinstance(part, Read)]
    return None if any(read.other for read in reads) else _Subject(path, reads[-1].column if reads else None)


def _by_prefix(training: TrainingSet) -> Iterator[tuple[TableName, str]]:
    """Names such as MUSK-211 and NON-MUSK-288 give the label away, though no value repeats."""
    sample, root = training.coverage.sample, training.problem.space.root
    classes = len(training.problem.classes)
    total = entropy(training.sampled())
    for column in root.roles if total >= Leaks.least_bits else ():
        if column.kind == DataType.TEXT:
            categorical = sample.examples.rows.categorical(column)
            starts = [re.split(r"[\W\d_]", level, maxsplit=1)[0] for level in categorical.levels.tolist()]
            prefixes, group = np.unique([*starts, ""], return_inverse=True)
            if len(prefixes) <= min(max(Leaks.most_prefixes, 2 * classes), len(starts) / 2):
                cells = np.bincount(
                    group[categorical.codes] * classes + sample.classes, minlength=len(prefixes) * classes
                )
                if entropy(cells.reshape(-1, classes)) <= (1 - Leaks.restates) * total:
                    yield root.table.name, column.name
