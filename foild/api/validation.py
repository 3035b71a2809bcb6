"""Scoring a task on held-out examples."""

import logging
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import Any

from foild.api.advice import advice_on_model, advice_on_task
from foild.api.evaluation import Evaluation
from foild.api.partition import (
    NOTHING_HELD_OUT,
    FoldResult,
    Partition,
    fold_where,
    kept_together,
    later_part,
    where_in_words,
)
from foild.api.prepared import Prepared
from foild.api.running import SILENT, Progress
from foild.api.session import prepare, tried
from foild.db.backend import Backend
from foild.errors import InputError
from foild.logic.findings import Finding
from foild.logic.terms import Value
from foild.model.atomic import quoted
from foild.model.metrics import Outcomes
from foild.model.rules import Fitted, Trial
from foild.query import folds as fold_sql
from foild.query.baselines import baseline_errors
from foild.query.entities import find_entity
from foild.query.problem import Problem
from foild.render.audit import audit_records, audit_warnings, name_of, suspects_in
from foild.schema.lookup import Lookup
from foild.schema.sharing import Key
from foild.sources.connect import connect
from foild.sources.files.headers import normalized
from foild.sources.files.purpose import Purpose
from foild.task.task import Task

DEFAULT_FOLDS = 5
MAX_FOLDS = 1_000
_SCORES = ("accuracy", "auroc", "auprc", "mae", "rmse")
_BASELINES = ("constant_mae", "last_period_mae")

log = logging.getLogger("foild")


@dataclass(frozen=True)
class Holdout:
    """How to hold examples out."""

    folds: int | None = None
    folds_file: str | os.PathLike[str] | None = None
    test_where: str | None = None
    group: str | None = None

    def __post_init__(self) -> None:
        if sum(each is not None for each in (self.folds, self.folds_file, self.test_where)) > 1:
            raise InputError("give only one of --folds, --folds-file and --test-where")
        for option, text in (("--test-where", self.test_where), ("--group", self.group)):
            if not isinstance(text, str | None):
                raise InputError(f"{option} must be text, not {text!r}")
        if not isinstance(self.folds_file, str | os.PathLike | None):
            raise InputError(f"--folds-file must be a path, not a {type(self.folds_file).__name__}")
        if self.group and (self.folds_file or self.test_where):
            raise InputError("--group makes its own folds, so it goes with --folds only")
        if self.folds is not None and (not isinstance(self.folds, int) or not 2 <= self.folds <= MAX_FOLDS):
            raise InputError(f"--folds must be a whole number from 2 to {MAX_FOLDS:,}, not {self.folds!r}")


def cross_validate(source: object, task: Task, split: Holdout, progress: Progress = SILENT) -> Evaluation:
    progress.tell("reading")
    with connect(source, task.access) as backend:
        return validate(prepare(backend, task), split, progress)[0]


def validate(
    prepared: Prepared, split: Holdout, progress: Progress = SILENT
) -> tuple[Evaluation, list[FoldResult]]:
    """Learn and test each fold that tests an example. The time limit applies to the learning of each."""
    problem, warnings = prepared.problem, list(advice_on_task(prepared))
    folds, which = _folds(prepared, split, warnings)
    rounds = []
    for number, fold in enumerate(folds, 1):
        log.info("Fold %d of %d", number, len(folds))
        part = Partition.of(problem, fold, which)
        if not any(part.test_totals):
            continue
        part.require_classes(f"fold {number}")
        rounds.append(part.run(replace(progress, fold=number, folds=len(folds))))
        warnings += [*rounds[-1].warnings, *advice_on_model(prepared, rounds[-1].model)]
    if not rounds:
        raise InputError(NOTHING_HELD_OUT)
    unused = sum(problem.totals) - sum(sum(each.trial.totals) for each in rounds)
    if unused and split.folds_file:
        warnings.append(f"{unused:,} examples are in no fold, so they were not used")
    audit = prepared.audit.including([each for done in rounds for each in done.suspects])
    warnings += audit_warnings(each for each in audit if each not in prepared.audit.findings)
    if used := {
        name_of(each) for done in rounds for each in suspects_in(done.model, done.model.bodies(), audit)
    }:
        warnings.append(f"the scores may be too good, as the rules use suspects: {', '.join(sorted(used))}")
    return _summary(rounds, _baselines(problem, rounds), warnings, audit), rounds


def figures_of(model: Fitted, trial: Trial) -> dict[str, float | None]:
    scores: dict[str, float | None] = dict.fromkeys(_SCORES)
    if trial.errors:
        scores |= asdict(trial.errors)
    else:
        tested = Outcomes.of_trial(model, trial)
        auroc, auprc = tested.areas() or (None, None)
        scores |= {"accuracy": tested.accuracy(), "auroc": auroc, "auprc": auprc}
    rules, literals = model.size()
    return {**scores, "rules": rules, "literals": literals, "examples": sum(trial.totals)}


def thresholds_of(trials: Sequence[tuple[Fitted, Trial]]) -> tuple[dict[str, float], ...]:
    if not trials[0][0].classes.binary:
        return ()
    pooled = Outcomes.pooled([Outcomes.of_trial(*each) for each in trials])
    return tuple(each._asdict() for each in pooled.thresholds())


def _figures(done: FoldResult) -> dict[str, float | None]:
    work = {"seconds": done.seconds, "joins": done.joins, "candidates": done.candidates}
    return {**figures_of(done.model, done.trial), **work}


def _baselines(problem: Problem, rounds: list[FoldResult]) -> list[dict[str, float | None]]:
    if not problem.classes.numeric:
        return [{} for _ in rounds]
    entity = find_entity(problem) if problem.space.target.cutoff else None
    errors = (baseline_errors(problem, each.part.train.examples, each.part.fold, entity) for each in rounds)
    return [dict(zip(_BASELINES, each, strict=True)) for each in errors]


def _summary(
    rounds: list[FoldResult],
    baselines: list[dict[str, float | None]],
    warnings: list[str],
    audit: tuple[Finding, ...],
) -> Evaluation:
    figures = tuple(_figures(done) | beside for done, beside in zip(rounds, baselines, strict=True))

    def mean(name: str) -> float | None:
        known = [value for each in figures if (value := each.get(name)) is not None]
        return fmean(known) if known else None

    means: dict[str, Any] = {
        name: mean(name) for name in (*_SCORES, *_BASELINES, "rules", "literals", "seconds")
    }
    if one_class := sum(each["auroc"] is None and each["mae"] is None for each in figures):
        how = "leave them out" if one_class < len(figures) else "are over all the folds together"
        warnings.append(f"{one_class} of {len(figures)} folds test only one class, so AUROC and AUPRC {how}")
    if one_class == len(figures):
        pooled = Outcomes.pooled([each.tested for each in rounds])
        means["auroc"], means["auprc"] = pooled.areas() or (None, None)
    which, records = (
        rounds[0].part.described if len(rounds) == 1 else rounds[0].part.which,
        tuple(audit_records(audit)),
    )
    return Evaluation(
        **means,
        folds=figures,
        warnings=tuple(dict.fromkeys(warnings)),
        held_out=which,
        audit=records,
        thresholds=thresholds_of([(each.model, each.trial) for each in rounds]),
    )


def _folds(prepared: Prepared, split: Holdout, warnings: list[str]) -> tuple[list[fold_sql.Fold], str]:
    """The folds, and what they hold out in words."""
    problem = prepared.problem
    if split.test_where is not None:
        return [fold_where(problem, split.test_where)], where_in_words(split.test_where)
    if split.folds_file is not None:
        given = _given_folds(problem, os.fspath(split.folds_file))
        return given, f"each of {len(given)} given folds"
    if split == Holdout() and (later := later_part(problem)):
        return [later.fold], later.which
    count = split.folds or DEFAULT_FOLDS
    if entity := _group(prepared, split.group) if split.group else find_entity(problem):
        folds, kind = fold_sql.grouped_folds(problem, entity, count), f"folds, {kept_together(entity)}"
    else:
        folds = fold_sql.stratified_folds(problem, count)
        kind = "random folds" if problem.classes.numeric else "stratified folds"
    if len(folds) < count:
        warnings.append(f"there are {'groups' if entity else 'examples'} for only {len(folds)} folds")
    return folds, f"each of {len(folds)} {kind}"


def _group(prepared: Prepared, text: str) -> Key:
    home = prepared.problem.space.root.table
    table, column = Lookup(prepared.catalog).column(text, home)
    if table.name != home.name:
        raise InputError(
            f'--group must be a column of "{home.name}", the examples\' table. Join it in with a view'
        )
    return (column,)


def _given_folds(problem: Problem, name: str) -> list[fold_sql.Fold]:
    if not os.path.isfile(os.path.expanduser(name)):
        raise InputError(f"--folds-file: there is no file {quoted(name)}")
    access = problem.task.access
    with connect(name, replace(access, files=replace(access.files, purpose=Purpose()))) as file:
        given = fold_sql.given_folds(problem, _read_folds(file, problem, name))
    for fold in given[:2]:  # between them they list every key
        tried(problem.backend, problem.examples.where(fold.train), "--folds-file does not fit the key.")
    return given


def _read_folds(file: Backend, problem: Problem, name: str) -> dict[Value, list[tuple[Value, ...]]]:
    tables = file.reflect().tables
    if len(tables) != 1:
        raise InputError(f'--folds-file "{name}" must be one table, with the key columns and "fold"')
    names = *(column.name for column in problem.space.target.key), "fold"
    spelled = {normalized(column.name): column.name for column in tables[0].columns}
    spelled |= {column.name: column.name for column in tables[0].columns}
    columns = [tables[0].column(spelled.get(name) or spelled.get(normalized(name), name)) for name in names]
    keys: dict[Value, list[tuple[Value, ...]]] = defaultdict(list)
    seen = set()
    for *key, fold in fold_sql.read_texts(file, tables[0].name, columns):
        if None in key or fold is None or tuple(key) in seen:
            raise InputError(f'"{name}" has an empty cell or a repeated key at {", ".join(map(str, key))}')
        seen.add(tuple(key))
        keys[fold].append(tuple(key))
    if not 2 <= len(keys) <= MAX_FOLDS:
        raise InputError(f'"{name}" must have from 2 to {MAX_FOLDS:,} folds, but it has {len(keys):,}')
    return {fold: keys[fold] for fold in sorted(keys, key=lambda fold: (len(str(fold)), fold))}
