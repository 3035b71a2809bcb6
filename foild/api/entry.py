"""The functions that `foild` exports.

What they need is imported when they are called: the command line cannot handle Ctrl-C until `import foild`
has returned.
"""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from foild.api.check import Check
from foild.api.evaluation import Evaluation
from foild.api.model import Model, log_warnings

if TYPE_CHECKING:
    from foild.api.rows import Rows


def learn(
    source: object, *, progress: Callable[[dict[str, Any]], object] | None = None, **settings: Any
) -> Model:
    """Learn rules from a source.

    A source is a PostgreSQL URL, a DuckDB or SQLite file, a data file or a folder of them, a
    SQLAlchemy engine or connection, a DuckDB or psycopg connection, a Spark session or sc:// URL, or a dict
    of data frames.
    The settings are the command line's flags, with underscores: `target="loan.status"`, `max_depth=3`.
    `progress` is called with a dict at each stage, and after each new rule.
    """
    from foild.api.fitting import fit
    from foild.api.running import Progress, unless_interrupted
    from foild.task.task import Task

    listener = Progress(progress)
    result = unless_interrupted(fit(source, Task.of(settings), listener))
    log_warnings(result.warnings)
    listener.tell("done", result.model)
    return Model(result.model, result.stats, result.warnings)


def evaluate(
    source: object,
    *,
    folds: int | None = None,
    folds_file: str | os.PathLike[str] | None = None,
    test_where: str | None = None,
    group: str | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    progress: Callable[[dict[str, Any]], object] | None = None,
    **settings: Any,
) -> Evaluation:
    """Score a task on held-out examples: by default, in five stratified folds. Settings are `learn`'s.

    With a `model` or its file, score that and learn nothing.
    """
    from foild.api.running import Progress
    from foild.api.validation import Holdout, cross_validate
    from foild.task.task import Task

    listener, split = Progress(progress), Holdout(folds, folds_file, test_where, group)
    if model is None:
        evaluation = cross_validate(source, Task.of(settings), split, listener)
    else:
        from foild.api.saved import evaluate_saved

        fitted = (model if isinstance(model, Model) else load(model))._rules
        evaluation, _ = evaluate_saved(fitted, source, settings, split)
    log_warnings(evaluation.warnings)
    listener.tell("done")
    return evaluation


def check(source: object, rule: str, *, given: str | None = None, **settings: Any) -> Check:
    """Count a rule that you wrote, and say whether it adds to a `given` one. Settings are `learn`'s."""
    from foild.api.checking import check_rule
    from foild.task.task import Task

    result = check_rule(source, Task.of(settings), rule, given)
    log_warnings(result.warnings)
    return result


def examples(source: object, **settings: Any) -> "Rows":
    """The rows that a question stands for: the entity's key, `cutoff` and `label`. Settings are `learn`'s."""
    from foild.api.listing import listed
    from foild.api.rows import Rows
    from foild.task.task import Task

    with listed(source, Task.of(settings)) as listing:
        log_warnings(listing.warnings)
        return Rows("examples", listing.fields, listing.batches)


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model that `Model.save` or `foild learn -o` wrote."""
    from foild.model import file

    return Model(file.load(path))
