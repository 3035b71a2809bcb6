"""Speed results as Markdown tables and as a plot."""

import math
from pathlib import Path

from benchmarks.results import Outcome, Result
from benchmarks.tables import line

STATS = {
    "candidates": "Candidates",
    "queries": "Queries",
    "joins": "Joins",
    "full_joins": "Over whole tables",
    "joins_skipped": "Joins skipped",
}


def markdown(results: list[Result]) -> str:
    times = ["Case", "Learner", "Seconds", "Peak MB", "Limit, s", "x limit", "x foild", "Finds the rules"]
    joins = ["Case", "Learner", *STATS.values(), "Whole-table joins that foild saves"]
    sections = [
        _table(times, [_time_row(result) for result in results]),
        _table(joins, [_join_row(result) for result in results if result.outcome.stats]),
        "\n".join(_growth(results)),
        "Measured on " + "; ".join(dict.fromkeys(result.machine for result in results)) + ".",
    ]
    return "\n\n".join(section for section in sections if section)


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows] if rows else []
    return "\n".join(line(*cells) for cells in lines)


def _figure(number: float, outcome: Outcome | None = None) -> str:
    bound = "> " if outcome and outcome.state == "timed out" else ""
    return bound + (f"{number:,.0f}" if number >= 100 else f"{number:.3g}")


def _time_row(result: Result) -> list[str]:
    outcome = result.outcome
    timed = outcome.state != "failed"
    comparable = timed and result.learner != "foild" and result.foild.state == "finished"
    return [
        result.case,
        result.learner,
        _figure(outcome.seconds, outcome),
        _figure(round(outcome.peak_mb), outcome),
        _figure(result.limit_seconds),
        _figure(outcome.seconds / result.limit_seconds, outcome) if timed else "",
        _figure(outcome.seconds / result.foild.seconds, outcome) if comparable else "",
        f"{'yes' if outcome.found else 'no'}: {outcome.detail}"
        if outcome.state == "finished"
        else outcome.detail,
    ]


def _join_row(result: Result) -> list[str]:
    stats = result.outcome.stats
    saved = ""
    if stats.get("full_joins", 0) > result.foild.stats.get("full_joins", math.inf):
        bound = "> " if result.outcome.state == "timed out" else ""
        saved = f"{bound}{1 - result.foild.stats['full_joins'] / stats['full_joins']:.1%}"
    counts = [_figure(stats[name], result.outcome) if name in stats else "" for name in STATS]
    return [result.case, result.learner, *counts, saved]


def _growth(results: list[Result]) -> list[str]:
    done = [result for result in results if result.learner == "foild" and result.outcome.state == "finished"]
    return [
        f"On {large.case}, foild takes {_figure(large.outcome.seconds / small.outcome.seconds)}x "
        f"its time on {small.case}."
        for large in done
        for small in done
        if large.tenfold_of == small.case
    ]


def plot(results: list[Result], out: Path) -> None:
    """One dot per learner on a logarithmic axis of seconds, grouped by case."""
    from matplotlib.figure import Figure

    shown = [result for result in results if result.outcome.state != "failed"]
    cases = list(dict.fromkeys(result.case for result in shown))
    figure = Figure(figsize=(8.5, 1 + 0.22 * (len(shown) + 2 * len(cases))), layout="constrained")
    axes = figure.subplots()
    labels: list[str] = []

    def dot(
        label: str, seconds: float, note: str, colour: str, marker: str = "o", filled: bool = True
    ) -> None:
        row = len(labels)
        axes.axhline(row, color="0.93", zorder=0)
        axes.plot(seconds, row, marker, color=colour, markerfacecolor=colour if filled else "white")
        axes.annotate(note, (seconds, row), xytext=(7, 0), textcoords="offset points", va="center", size=8)
        labels.append(label)

    for case in cases:
        rows = [result for result in shown if result.case == case]
        axes.text(0.01, len(labels), case, transform=axes.get_yaxis_transform(), weight="bold", va="center")
        labels.append("")
        dot("counting the known rules", rows[0].limit_seconds, f"{_figure(rows[0].limit_seconds)} s", "0.5")
        for result in rows:
            outcome = result.outcome
            timed_out = outcome.state == "timed out"
            remark = ", timed out" if timed_out else "" if outcome.found else ", misses the rules"
            colour = "tab:blue" if result.learner == "foild" else "tab:orange"
            note = f"{_figure(outcome.seconds, outcome)} s{remark}"
            dot(result.learner, outcome.seconds, note, colour, ">" if timed_out else "o", outcome.found)
    axes.set(xscale="log", xlabel="Seconds", ylim=(len(labels), -1))
    axes.set_xlim(right=axes.get_xlim()[1] * 10)
    axes.set_yticks(range(len(labels)), labels, size=9)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    figure.savefig(out, dpi=130)
