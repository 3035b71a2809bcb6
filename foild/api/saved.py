"""Scoring a saved model on labelled examples, with nothing learned."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from foild.api.applying import require_row_order
from foild.api.evaluation import Evaluation
from foild.api.model_inputs import access_for
from foild.api.partition import where_in_words
from foild.api.session import catalog_for, examples_of, filtered, is_enforced
from foild.api.trials import trial_of
from foild.api.validation import Holdout, figures_of, thresholds_of
from foild.db.backend import Backend
from foild.errors import InputError
from foild.model.rules import Fitted, Trial
from foild.query.examples import Examples
from foild.query.labels import check_key
from foild.query.questions import hold_examples
from foild.render.claims import counted
from foild.render.question import moment_in_words
from foild.sources.connect import Access, connect
from foild.task.setting import flag
from foild.task.task import READING, Task

_CHOOSING = ("where", "from", "until")


@dataclass(frozen=True)
class Labelled:
    """The labelled examples of a model's task, in an open source."""

    backend: Backend
    examples: Examples
    which: str  # they, in words
    warnings: tuple[str, ...]


def evaluate_saved(
    model: Fitted, source: object, settings: Mapping[str, Any], split: Holdout
) -> tuple[Evaluation, Trial]:
    """The model knows its task, so of the settings only those that choose the examples count."""
    if replace(split, test_where=None) != Holdout():
        raise InputError("--model learns nothing, so it has no folds. Choose examples with --test-where")
    given = {name.removesuffix("_"): value for name, value in settings.items() if value is not None}
    first, last = (
        None if (each := given.pop(name, None)) is None else str(each) for name in ("from", "until")
    )
    task = Task.of(given)
    _require_same_label(model, task)
    unused = [flag(name) for name in task.chosen if name not in (*_CHOOSING, *READING, "target", "pos")]
    warnings = [f"the model has its own task, so these are not used: {', '.join(unused)}"] * bool(unused)
    conditions = {"--where": task.where, "--test-where": split.test_where}
    with labelled(model, source, task.access, first, last, only_later=not any(conditions.values())) as found:
        examples, which = found.examples, found.which
        for option, text in conditions.items():
            if text is not None:
                examples, which = filtered(found.backend, examples, text, option), where_in_words(text)
        trial = trial_of(found.backend, examples, model, which)
    if not any(trial.totals):
        raise InputError(f"there is nothing to score: none of {which} has a label")
    figures: dict[str, Any] = figures_of(model, trial) | {"seconds": 0.0}
    if figures["auroc"] is None and figures["mae"] is None:
        warnings.append("the examples are all of one class, so there is no AUROC or AUPRC")
    evaluation = Evaluation(
        **{name: value for name, value in figures.items() if name != "examples"},
        folds=(figures | {"joins": 0, "candidates": 0},),
        warnings=(*found.warnings, *warnings),
        held_out=which,
        thresholds=thresholds_of([(model, trial)]),
    )
    return evaluation, trial


def _require_same_label(model: Fitted, task: Task) -> None:
    named = (task.target or task.pos or "").replace('"', "").casefold()
    own = str(model.target).casefold()
    is_other = bool(named) and not (own.endswith(named) or named.endswith(own))
    if task.predict and (not model.question or task.predict.split() != model.question.predict.split()):
        is_other = True
    if is_other:
        label = model.question.predict if model.question else model.target
        raise InputError(
            f'the model predicts "{label}", and can be scored on no other label. Leave the task out'
        )


@contextmanager
def labelled(
    model: Fitted, source: object, access: Access, first: str | None, last: str | None, only_later: bool
) -> Iterator[Labelled]:
    """With `only_later`, a question keeps to the cut-offs after those it learned from, if there are any."""
    question = model.question
    if (first or last) and not (question and question.timing):
        raise InputError("--from and --until need a question with --within. Choose examples with --where")
    access = access_for(model, access, labelled=True)
    with connect(source, replace(access, scratch=access.scratch or bool(question))) as backend:
        catalog, which = catalog_for(backend, model, labelled=True), "the labelled examples"
        require_row_order(backend, model)
        warnings, cutoffs = list(backend.notes), list[float]()
        if question and question.timing:
            cutoffs, which = _cutoffs(backend, model, first, last, only_later, warnings)
        if question:
            hold_examples(backend, question, model.target, cutoffs)
        examples = examples_of(backend, catalog, model.target, None, question).labelled(backend.dialect)
        if model.target.label:
            check_key(backend, examples, is_enforced(backend, catalog, model.target))
            examples = _of_known_classes(backend, examples, model, warnings)
        yield Labelled(backend, examples, which, tuple(warnings))


def _cutoffs(
    backend: Backend,
    model: Fitted,
    first: str | None,
    last: str | None,
    only_later: bool,
    warnings: list[str],
) -> tuple[list[float], str]:
    from foild.questions.cutoffs import rescheduled

    timing, cutoff = model.question and model.question.timing, model.target.cutoff
    assert timing and cutoff
    cutoffs, notes = rescheduled(backend, timing, cutoff, first, last)
    warnings += notes
    unseen = [each for each in cutoffs if each >= timing.within.after(timing.last)]
    if only_later and not first:
        cutoffs = unseen or cutoffs
    if only_later and cutoffs != unseen and cutoffs[-1] >= timing.first:
        warnings.append(
            f"the model learned from the cut-offs up to {moment_in_words(timing.last, cutoff)}."
            " If this is the same data, the scores flatter it"
        )
    start, end = (moment_in_words(each, cutoff) for each in (cutoffs[0], cutoffs[-1]))
    return cutoffs, f"the examples at {f'the cut-offs from {start} to {end}' if start != end else start}"


def _of_known_classes(backend: Backend, examples: Examples, model: Fitted, warnings: list[str]) -> Examples:
    """Of two classes, a new value is not the positive one. Of more, the model has no class for it."""
    if model.classes.numeric:
        return examples
    dialect = backend.dialect
    values = ", ".join(dialect.literal(value) for group in model.classes.groups for value in group)
    is_known = f"{examples.label_value(dialect, '')} IN ({values})"
    new = examples.where(f"NOT ({is_known})").source(dialect)
    if count := int(backend.value(f"SELECT count(*) FROM {new} AS e")):
        fate = "count as negative" if model.classes.binary else "are not scored"
        warnings.append(f"labels that the model has never seen {fate}: {counted(count, 'example')}")
    return examples.where(is_known) if count and not model.classes.binary else examples
