"""Finding columns that all but restate the label."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator

import numpy as np

from foild.conditions.base import Clause, parts_of
from foild.logic.evidence import ClassCounts, entropy, evidence, information_gain
from foild.logic.names import Column, DataType, TableName
from foild.logic.parts import Branch, Read
from foild.schema.lookup import spell
from foild.scoring.training_set import TrainingSet
from foild.search.tuning import tune
from foild.tuning.variants import Diagnostics


def leak_warnings(training: TrainingSet) -> Iterator[str]:
    """A warning for each column that all but gives the label away, in a training set of all examples."""
    target = training.problem.space.target
    found = dict.fromkeys(_by_prefix(training), "how its values begin")
    found |= dict.fromkeys(_by_one_condition(training), "one condition on it")
    for (table, column), how in found.items():
        name = spell(table, column.name if column else None)
        yield (
            f'"{name}" may leak the label: {how} all but restates {target}.'
            f" If it is not known beforehand, use --exclude {shlex.quote(name)}"
        )


def _by_one_condition(training: TrainingSet) -> list[tuple[TableName, Column | None]]:
    totals = training.estimated()
    restated: Counter[tuple[TableName, Column | None]] = Counter()
    binary = training.problem.classes.binary
    for index in (
        [1] if binary else np.flatnonzero(totals >= Diagnostics.leak_class_share * totals.sum()).tolist()
    ):
        scorer = training.sample_scorer(index)
        [whole] = scorer.count([()])
        if evidence(whole.positives, 0, whole)[0] < Diagnostics.leak_bits:
            continue
        subjects = set()
        for candidate in scorer.additions(()):
            if _explains(ClassCounts(*candidate.sums), whole, 0.6) and (
                subject := _subject(candidate.conditions, training)
            ):
                [tuned] = scorer.count([tune(scorer, candidate.conditions)])
                if _explains(
                    tuned.scaled(scorer.weights), whole.scaled(scorer.weights), Diagnostics.leak_share
                ):
                    subjects.add(subject)
        restated.update(
            dict.fromkeys(
                sorted(subjects, key=lambda each: (each[0], not each[1], each[1])),
                int(totals.sum() if binary else totals[index]),
            )
        )
    return [subject for subject, examples in restated.items() if examples >= 0.8 * totals.sum()]


def _explains(part: ClassCounts, whole: ClassCounts, share: float) -> bool:
    return information_gain(part, whole) >= share * entropy(whole)


def _subject(conditions: Clause, training: TrainingSet) -> tuple[TableName, Column | None] | None:
    """The column that a candidate tests, or the table whose rows it only counts. A comparison has neither."""
    table, parts = training.problem.space.target.table, parts_of(conditions)
    while parts and isinstance(last := parts[-1], Branch):
        table = last.join.table
        windows = [each for each in last.inside if last.function and isinstance(each, Read) and each.is_age]
        parts = tuple(each for each in last.inside if each not in windows)
    reads = [part for part in parts if isinstance(part, Read)]
    return None if any(read.other for read in reads) else (table, reads[-1].column if reads else None)


def _by_prefix(training: TrainingSet) -> Iterator[tuple[TableName, Column | None]]:
    """Names such as MUSK-211 and NON-MUSK-288 give the label away, though no value repeats."""
    sample, root = training.coverage.sample, training.problem.space.root
    classes = len(training.problem.classes)
    total = entropy(training.sampled())
    for column in root.roles if total >= Diagnostics.leak_bits else ():
        if column.kind == DataType.TEXT:
            categorical = sample.examples.rows.categorical(column)
            starts = [re.split(r"[\W\d_]", level, maxsplit=1)[0] for level in categorical.levels.tolist()]
            prefixes, group = np.unique([*starts, ""], return_inverse=True)
            if len(prefixes) <= min(max(Diagnostics.most_prefixes, 2 * classes), len(starts) / 2):
                cells = np.bincount(
                    group[categorical.codes] * classes + sample.classes, minlength=len(prefixes) * classes
                )
                if entropy(cells.reshape(-1, classes)) <= (1 - Diagnostics.leak_share) * total:
                    yield root.table.name, column
