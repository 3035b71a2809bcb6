"""Saying what a question has built, before anything is learned from it."""

import logging

from foild.db.backend import Backend
from foild.errors import InputError
from foild.query.audit import labels_by_period
from foild.query.examples import Examples
from foild.query.problem import Problem
from foild.query.questions import Question
from foild.render.claims import amount, class_values_of, counted, percent
from foild.render.question import moment_in_words
from foild.syntax import expressions
from foild.syntax.english import label, visible

_PERIODS_SHOWN = 10

announcements = logging.getLogger("foild.examples")


def require_varied(backend: Backend, examples: Examples, question: Question) -> None:
    dialect = backend.dialect
    values = backend.rows(
        f"SELECT DISTINCT {examples.label_value(dialect, 'e')} FROM {examples.source(dialect)} AS e LIMIT 2"
    )
    if not values:
        why = f'no row of "{question.entity}" is labelled' + " and meets --when" * bool(question.when)
        raise InputError(f"the question has no examples: {why}. See `foild examples`")
    if len(values) == 1:
        raise InputError(
            f"--predict is {label(values[0][0])} for every example, so there is nothing to learn."
            " See `foild examples`"
        )


def on_unlabelled(backend: Backend, everyone: Examples) -> tuple[str, ...]:
    lacking = everyone.where(f"{backend.dialect.quote(everyone.label.name)} IS NULL").source(backend.dialect)
    count = int(backend.value(f"SELECT count(*) FROM {lacking} AS e"))
    return (f"left out, as --predict has no value for them: {counted(count, 'example')}",) * bool(count)


def announce(problem: Problem) -> None:
    assert problem.question
    announce_examples(problem.backend, problem.examples, problem.question)
    announcements.info("%s", visible(_labels(problem)))


def announce_examples(backend: Backend, examples: Examples, question: Question) -> None:
    announcements.info("%s", visible(_examples(backend, examples, question)))


def _examples(backend: Backend, examples: Examples, question: Question) -> str:
    target, dialect, source = examples.target, backend.dialect, examples.source(backend.dialect)
    count = int(backend.value(f"SELECT count(*) FROM {source} AS e"))
    built = f"Built {counted(count, 'example')}"
    if not (count and question.timing and target.cutoff):
        return built + f", each a row of {question.entity}" * bool(count)
    seconds = expressions.number(dialect, "e", target.cutoff)
    key = ", ".join(expressions.raw(dialect, "e", column) for column in target.key[:-1])
    [(cutoffs, first, last, entities)] = backend.rows(
        f"SELECT count(DISTINCT {seconds}), min({seconds}), max({seconds}),"
        f" (SELECT count(*) FROM (SELECT DISTINCT {key} FROM {source} AS e) AS found) FROM {source} AS e"
    )
    start, end = (moment_in_words(float(each), target.cutoff) for each in (first, last))
    span = f"{cutoffs:,} cut-offs from {start} to {end}" if cutoffs > 1 else f"the cut-off {start}"
    dates = ", ".join(f"{each.table}.{each.column.name}" for each in question.timing.labelled_by)
    return f"{built}: {counted(entities, 'row')} of {question.entity} at {span}. Labels go by {dates}"


def _labels(problem: Problem) -> str:
    classes, totals = problem.classes, problem.totals
    if not (classes.numeric or classes.binary):
        return f"The label has {len(classes)} classes"
    written = amount if classes.numeric else percent
    if classes.numeric:
        whole = f"The label's mean is {amount(problem.mean)}"
    else:
        whole = f"The label is {class_values_of(classes, 1)} in {percent(totals[1], sum(totals))}"
    means = labels_by_period(problem, _PERIODS_SHOWN)[1].tolist() if problem.space.target.cutoff else []
    return whole + f". From the earliest to the latest: {', '.join(map(written, means))}" * (len(means) > 1)
