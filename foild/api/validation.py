"""Scoring a task on held-out examples."""

import logging
import os
from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import Any

from foild.api.advice import advice_on_model, advice_on_task
from foild.api.evaluation import Evaluation
from foild.api.fitting import SILENT, Progress
from foild.api.holdout import NOTHING_HELD_OUT, FoldResult, Partition, fold_where, where_in_words
from foild.api.session import Prepared, prepare, tried
from foild.db.backend import Backend
from foild.errors import InputError
from foild.logic.terms import Value
from foild.model.atomic import quoted
from foild.model.metrics import Outcomes
from foild.query import folds as fold_sql
from foild.query.problem import Problem
from foild.schema.lookup import Lookup
from foild.sources.connect import connect
from foild.syntax.english import visible
from foild.task.task import Task

DEFAULT_FOLDS = 5
MAX_FOLDS = 1_000
_SCORES = ("accuracy", "auroc", "auprc", "mae", "rmse")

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

    def which(self, folds: int, numeric: bool) -> str:
        """The held-out examples, in words."""
        if self.test_where is not None:
            return where_in_words(self.test_where)
        if self.group:
            return f"each of {folds} folds, grouped by {visible(self.group)}"
        kind = "given" if self.folds_file is not None else "random" if numeric else "stratified"
        return f"each of {folds} {kind} folds"


def cross_validate(source: object, task: Task, split: Holdout, progress: Progress = SILENT) -> Evaluation:
    progress.tell("reading")
    with connect(source, task.access) as backend:
        return validate(prepare(backend, task), split, progress)[0]


def validate(
    prepared: Prepared, split: Holdout, progress: Progress = SILENT
) -> tuple[Evaluation, list[FoldResult]]:
    """Learn and test each fold that tests an example. The time limit applies to the learning of each."""
    problem, warnings = prepared.problem, list(advice_on_task(prepared))
    folds = _folds(prepared, split)
    if split.folds_file is split.test_where is None and len(folds) < (split.folds or DEFAULT_FOLDS):
        warnings.append(f"there are {'groups' if split.group else 'examples'} for only {len(folds)} folds")
    rounds = []
    for number, fold in enumerate(folds, 1):
        log.info("Fold %d of %d", number, len(folds))
        part = Partition.of(problem, fold, split.which(len(folds), problem.classes.numeric))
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
    return _summary(rounds, warnings), rounds


def _figures(done: FoldResult) -> dict[str, float | None]:
    scores: dict[str, float | None] = dict.fromkeys(_SCORES)
    if done.trial.errors:
        scores |= asdict(done.trial.errors)
    else:
        auroc, auprc = done.tested.areas() or (None, None)
        scores |= {"accuracy": done.tested.accuracy(), "auroc": auroc, "auprc": auprc}
    rules, literals = done.model.size()
    work = {"seconds": done.seconds, "joins": done.joins, "candidates": done.candidates}
    return {**scores, "rules": rules, "literals": literals, **work, "examples": sum(done.trial.totals)}


def _summary(rounds: list[FoldResult], warnings: list[str]) -> Evaluation:
    figures = tuple(map(_figures, rounds))

    def mean(name: str) -> float | None:
        known = [value for each in figures if (value := each[name]) is not None]
        return fmean(known) if known else None

    means: dict[str, Any] = {name: mean(name) for name in (*_SCORES, "rules", "literals", "seconds")}
    if one_class := sum(each["auroc"] is None and each["mae"] is None for each in figures):
        how = "leave them out" if one_class < len(figures) else "are over all the folds together"
        warnings.append(f"{one_class} of {len(figures)} folds test only one class, so AUROC and AUPRC {how}")
    if one_class == len(figures):
        pooled = Outcomes.pooled([each.tested for each in rounds])
        means["auroc"], means["auprc"] = pooled.areas() or (None, None)
    return Evaluation(**means, folds=figures, warnings=tuple(dict.fromkeys(warnings)))


def _folds(prepared: Prepared, split: Holdout) -> list[fold_sql.Fold]:
    problem = prepared.problem
    if split.test_where is not None:
        return [fold_where(problem, split.test_where)]
    if split.folds_file is not None:
        name = os.fspath(split.folds_file)
        if not os.path.isfile(os.path.expanduser(name)):
            raise InputError(f"--folds-file: there is no file {quoted(name)}")
        with connect(name, problem.task.access) as file:
            given = fold_sql.given_folds(problem, _read_folds(file, problem, name))
        for fold in given[:2]:  # between them they list every key
            tried(problem.backend, problem.examples.where(fold.train), "--folds-file does not fit the key.")
        return given
    if split.group is None:
        return fold_sql.stratified_folds(problem, split.folds or DEFAULT_FOLDS)
    home = problem.space.root.table
    table, column = Lookup(prepared.catalog).column(split.group, home)
    if table.name != home.name:
        raise InputError(
            f'--group must be a column of "{home.name}", the examples\' table. Join it in with a view'
        )
    return fold_sql.grouped_folds(problem, column, split.folds or DEFAULT_FOLDS)


def _read_folds(file: Backend, problem: Problem, name: str) -> dict[Value, list[tuple[Value, ...]]]:
    tables = file.reflect().tables
    if len(tables) != 1:
        raise InputError(f'--folds-file "{name}" must be one table, with the key columns and "fold"')
    names = *(column.name for column in problem.space.target.key), "fold"
    columns = [tables[0].column(name) for name in names]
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
