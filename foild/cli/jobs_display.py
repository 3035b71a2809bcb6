"""Jobs, runs and their differences, as plain text."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from foild.cli.display import aligned as aligned
from foild.jobs.diff import SCORES
from foild.jobs.store import Record
from foild.model.claims import percent
from foild.model.file import from_json
from foild.model.text import model_text
from foild.model.values import visible
from foild.schema.task import flag

_RUNS_SHOWN = 10


def public(run: Record) -> Record:
    """The model itself is left to `job show -o`."""
    return {name: value for name, value in run.items() if name != "model"}


def log_outcome(run: Record, repeated: bool) -> None:
    facts = {"event": "skipped" if repeated else run["status"], "run": run["run"]}
    logging.getLogger("foild").info("%s", _headline(run, repeated), extra={"facts": facts})


def outcome_text(name: str, run: Record, repeated: bool) -> str:
    headline = f"{name}: {_headline(run, repeated)}"
    return headline if repeated else f"{_run_text(run)}\n\n{headline}"


def list_text(jobs: Sequence[Record]) -> str:
    rows = [["job", "last run", "started (UTC)", "current run", "auroc", "source"]]
    for job in jobs:
        last, good = job["last"], job["current"]
        tried = [f"{last['run']} {last['status']}", _started(last)] if last else ["-", "-"]
        kept = [str(good["run"]), _score(good["auroc"])] if good else ["-", "-"]
        rows.append([job["job"], *tried, *kept, job["source"]])
    return "\n".join(aligned(rows))


def job_text(job: Record) -> str:
    settings = dict(job["settings"])
    rows = [["source", settings.pop("source")]]
    task, gates = settings.pop("task"), settings.pop("gates")
    for name, given in (task | settings | {f"min_{score}": least for score, least in gates.items()}).items():
        values = given if isinstance(given, list) else [given]
        rows += ([flag(name), str(value)] for value in values if value is not None)
    parts = ["\n".join([f"Job {job['job']}", *(f"  {line}" for line in aligned(rows))])]
    parts.append(_history_text(job["runs"], job["current"]) if job["runs"] else "It has never run.")
    if (run := job["run"]) is not None:
        error = f": {run['error']}" if run["error"] else ""
        parts.append(visible(f"Run {run['run']}, by foild {run['version']}, {run['status']}{error}"))
        parts += [_run_text(run)] if run["model"] else []
    return "\n\n".join(parts)


def diff_text(changes: Record) -> str:
    old, new = changes["old"], changes["new"]
    scores = ", ".join(f"{score} {_score(old[score])} -> {_score(new[score])}" for score in SCORES)
    parts = [f"Run {old['run']} ({old['status']}) -> run {new['run']} ({new['status']})\nHeld out: {scores}"]
    for heading, rules in (("Appeared", changes["appeared"]), ("Vanished", changes["vanished"])):
        if rules:
            parts.append("\n".join([heading, *(_rule_lines(rule, _counts(rule)) for rule in rules)]))
    if changes["lost_precision"]:
        lines = (
            _rule_lines(
                rule, f"{rule['old_precision']:.1%} -> {rule['precision']:.1%}, {rule['measured_on']}"
            )
            for rule in changes["lost_precision"]
        )
        parts.append("\n".join(["Lost precision", *lines]))
    return "\n\n".join(parts if len(parts) > 1 else [*parts, "No rule appeared, vanished or lost precision."])


def _headline(run: Record, repeated: bool) -> str:
    if repeated:
        return f'run {run["run"]} has already succeeded with the key "{run["run_key"]}", so nothing was done'
    if run["error"]:
        return f"run {run['run']} was rejected, and published nothing"
    if run["published"] is None:
        return f"run {run['run']} succeeded"
    name = visible(run["settings"]["publish"])
    return f"run {run['run']} succeeded, and published {run['published']:,} predictions as {name}"


def _run_text(run: Record) -> str:
    scores = ", ".join(f"{score} {_score(run[score])}" for score in SCORES)
    lines = [f"On {run['held_out']:,} held-out examples: {scores}"]
    lines += (
        f"  Rule {rule['rule']}: {_share(rule['held_out_correct'], rule['held_out_covered'])}"
        for rule in run["rules"]
    )
    return f"{model_text(from_json(run['model'], 'the stored model'))}\n\n" + "\n".join(lines)


def _history_text(runs: Sequence[Record], current: int | None) -> str:
    rows = [["run", "status", "started (UTC)", "key", *SCORES, ""]]
    for run in runs[-_RUNS_SHOWN:]:
        note = "current" if run["run"] == current else run["error"] or ""
        scores = (_score(run[score]) for score in SCORES)
        rows.append([str(run["run"]), run["status"], _started(run), run["run_key"] or "-", *scores, note])
    hidden = len(runs) - _RUNS_SHOWN
    return "\n".join(aligned(rows) + [f"Earlier runs, which --json lists: {hidden:,}"] * (hidden > 0))


def _rule_lines(rule: Mapping[str, Any], figures: str) -> str:
    return f"  Rule {rule['rule']}, for {rule['predicts']}: {rule['text']}\n    {figures}"


def _counts(rule: Mapping[str, Any]) -> str:
    held_out = _share(rule["held_out_correct"], rule["held_out_covered"])
    return f"training: {_share(rule['correct'], rule['covered'])}; held out: {held_out}"


def _share(correct: int, covered: int) -> str:
    return f"{correct:,} of {covered:,} correct ({percent(correct, covered)})" if covered else "covers none"


def _score(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _started(run: Record) -> str:
    return f"{run['started_utc']:%Y-%m-%d %H:%M:%S}"
