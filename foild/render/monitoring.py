"""The figures that `job monitor` takes, and how each is shown."""

from typing import NamedTuple

from foild.render.claims import amount, percent

ROWS, LATEST, SILENCE, COLUMNS = "rows", "latest row", "days of silence", "columns"
EXAMPLES, COVERAGE, DRIFT, PRECISION = "examples", "coverage", "drift of scores", "precision"
IN_WORDS = {
    SILENCE: "Days since a table's latest row, against its limit",
    ROWS: "Rows, against those in training",
    EXAMPLES: "Examples, against the newest in training",
    DRIFT: "The scores' population stability index, against its limit",
    COVERAGE: "The share of the examples for which each rule holds, against training",
    "auroc": "AUROC as labels arrive, against the held-out one",
    "mae": "MAE as labels arrive, against the held-out one",
    PRECISION: "The label's rate where each rule holds, against training",
}


class Reading(NamedTuple):
    measure: str
    subject: str
    value: float | None
    reference: float | None = None  # the same in training; or for a measure that has none, its limit
    alarm: str | None = None


def figure_text(measure: str, value: float | None) -> str:
    if value is None:
        return "-"
    if measure in (COVERAGE, PRECISION):
        return percent(value)
    digits = {ROWS: 0, EXAMPLES: 0, SILENCE: 1, DRIFT: 3, "auroc": 3}.get(measure)
    return amount(value) if digits is None else f"{value:,.{digits}f}"
