"""The store's tables, as the latest revision in `migrations/` leaves them. The types are given there.

There are no foreign keys, since DuckDB cannot delete a row and its children in one transaction. Times are
UTC without a zone, which both engines return alike.
"""

from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeAlias

Record: TypeAlias = dict[str, Any]

FORMAT = 3  # the latest revision
VERSION_TABLE = "foild_version"
JSON_COLUMNS = {"settings", "model", "stats", "warnings", "tested_model", "comparison", "baseline", "details"}


class Table(NamedTuple):
    name: str
    key: tuple[str, ...]
    others: tuple[str, ...]


JOBS = Table("job", ("id",), ("name", "settings", "created_utc"))

RUNS = Table(
    "run",
    ("job_id", "run"),
    (
        *("run_key", "status", "error", "started_utc", "finished_utc", "version", "settings", "model"),
        *("accuracy", "auroc", "auprc", "held_out", "stats", "warnings", "published"),
        "fit",  # how `model` came from the model that the scores describe; NULL if it is that one
        "tested_model",  # that one, if it is another
        "comparison",  # with the model that was current
        "baseline",  # what later runs and `monitor` compare with
    ),
)

# For a number, the probability and the two counts of what is correct are NULL.
RULES = Table(
    "rule",
    ("job_id", "run", "rule"),
    ("predicts", "text", "sql", "probability", "covered", "correct", "held_out_covered", "held_out_correct"),
)

# A job's current run is that of its latest change that is done and has `pinned` set, to true or false.
CHANGES = Table(
    "change",
    ("job_id", "change"),
    (
        *("action", "status", "changed_utc", "changed_by", "note"),
        *("run", "pinned", "run_key", "cutoff", "published", "details"),
    ),
)

# A visit is one call of `monitor`.
READINGS = Table(
    "reading",
    ("job_id", "visit", "place"),
    ("checked_utc", "as_of", "run", "measure", "subject", "value", "reference", "alarm"),
)


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
