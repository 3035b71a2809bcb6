"""The settings that a job has beside its task. Flags, keyword arguments and job files all come from here."""

from dataclasses import dataclass, fields
from typing import Any

from foild.task.setting import Setting, declared

GATES, PUBLISHING, MONITORING = "Quality gates", "Publishing", "Monitoring"
# What --allow can let through.
EMPTY, INCOMPLETE, WORSE, SHIFTED, SHRUNKEN = ALLOWANCES = (
    "empty",
    "incomplete",
    "worse",
    "shifted",
    "shrunken",
)


def _gate(score: str, worse: str, most: float) -> Any:
    text = f"Reject a model whose held-out {score} is {worse}."
    return declared(None, text, GATES, "X", type=float, bounds=(0, most))


def _switch(text: str, group: str) -> Any:
    return declared(False, text, group, type=bool)


@dataclass(frozen=True, kw_only=True)
class JobSettings:
    test_where: str | None = declared(
        None, "Score on these examples. Default: a quarter of them.", GATES, "SQL"
    )
    min_auroc: float | None = _gate("AUROC", "lower", 1)
    min_auprc: float | None = _gate("AUPRC", "lower", 1)
    min_accuracy: float | None = _gate("accuracy", "lower", 1)
    max_mae: float | None = _gate("MAE, for a number,", "higher", float("inf"))
    max_rmse: float | None = _gate("RMSE, for a number,", "higher", float("inf"))
    allow: tuple[str, ...] = declared(
        (), "What to publish though it would be rejected.", GATES, choices=ALLOWANCES
    )
    refit: bool | None = declared(
        None, "Once a model has passed, learn it again from all the examples. New jobs do.", GATES, type=bool
    )
    manual_approval: bool = _switch("A model that passes waits for `job promote`.", GATES)

    publish: str | None = declared(
        None, "Keep the predictions in the source, under this name.", PUBLISHING, "NAME"
    )
    publish_as: str | None = declared(None, "Default: table.", PUBLISHING, "FORM", choices=("table", "view"))
    publish_where: str | None = declared(None, "Predict only these rows.", PUBLISHING, "SQL")
    threshold: float | None = declared(
        None,
        "Predict the positive class from this probability up.",
        PUBLISHING,
        "P",
        type=float,
        bounds=(0, 1),
    )
    top: int | None = declared(
        None, "Publish only the N examples that rank highest.", PUBLISHING, "N", type=int, bounds=(1, 2**62)
    )
    reasons: bool = _switch("Add the column reason.", PUBLISHING)
    stamp: bool = _switch("Add the columns run and scored_at.", PUBLISHING)
    keep_history: bool = _switch("Also add every version's rows to the table NAME_history.", PUBLISHING)

    max_drift: float = declared(0.25, "The scores' population stability index.", MONITORING, "X", type=float)
    max_coverage_change: float = declared(
        2.0,
        "The factor by which a rule's odds of holding may change.",
        MONITORING,
        "X",
        type=float,
        bounds=(1, 10**9),
    )
    max_precision_loss: float = declared(
        0.5, "The share of its lead over the base rate that a rule may lose.", MONITORING, "X", type=float
    )
    stale_after: str | None = declared(
        None, "How long a table may get no new row. Default: by its usual gaps.", MONITORING, "DURATION"
    )


JOB_SETTINGS: dict[str, Setting] = {each.name: each.metadata["setting"] for each in fields(JobSettings)}
GATE_NAMES = tuple(
    name for name in JOB_SETTINGS if name[:4] in ("min_", "max_") and JOB_SETTINGS[name].group == GATES
)
LIMIT_NAMES = tuple(name for name, setting in JOB_SETTINGS.items() if setting.group == MONITORING)
