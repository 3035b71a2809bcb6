"""Jobs, runs and their differences, as plain text."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from foild.jobs.definition import ERRORS, SCORES, gate_flag
from foild.jobs.store import Record
from foild.model.file import from_json
from foild.model.rules import RuleList
from foild.render.claims import amount, correct, counted
from foild.render.tables import aligned
from foild.render.text import model_text
from foild.syntax.english import visible
from foild.task.setting import flag

_RUNS_SHOWN = 10


def without_model(run: Record) -> Record:
    """Return a run's record without its model, which `job show -o` saves."""
    return {name: value for name, value in run.items() if name != "model"}


def log_outcome(run: Record, repeated: bool) -> None:
    facts = {"event": "skipped" if repeated else run["status"], "run": run["run"]}
    logging.getLogger("foild").info("%s", _headline(run, repeated), extra={"facts": facts})


def outcome_text(name: str, run: Record, repeated: bool) -> str:
    headline = f"{name}: {_headline(run, repeated)}"
    return headline if repeated else f"{_run_text(run)}\n\n{headline}"


def list_text(jobs: Sequence[Record]) -> str:
    currents = [job["current"] for job in jobs if job["current"]]
    names = [name for name in _scores_of(currents) if name in ("auroc", "rmse")]
    rows = [["job", "last run", "started (UTC)", "current run", *names, "source"]]
    for job in jobs:
        last, good = job["last"], job["current"]
        tried = [f"{last['run']} {last['status']}", _started(last)] if last else ["-", "-"]
        kept = [str(good["run"]) if good else "-", *(_score(good or {}, name) for name in names)]
        rows.append([job["job"], *tried, *kept, job["source"]])
    return "\n".join(aligned(rows))


def job_text(job: Record) -> str:
    settings = dict(job["settings"])
    rows = [["source", settings.pop("source")]]
    task, gates = settings.pop("task"), settings.pop("gates")
    for name, given in (task | settings).items():
        rows += _setting_rows(name if isinstance(given, dict) else flag(name), given)
    rows += ([gate_flag(score), str(bound)] for score, bound in gates.items())
    parts = ["\n".join([f"Job {job['job']}", *(f"  {line}" for line in aligned(rows))])]
    parts.append(_history_text(job["runs"], job["current"]) if job["runs"] else "It has never run.")
    if (run := job["run"]) is not None:
        error = f": {run['error']}" if run["error"] else ""
        parts.append(visible(f"Run {run['run']}, by foild {run['version']}, {run['status']}{error}"))
        parts += [_run_text(run)] if run["model"] else []
    return "\n\n".join(parts)


def diff_text(changes: Record) -> str:
    old, new = changes["old"], changes["new"]
    names = _scores_of([old, new])
    scores = ", ".join(f"{name} {_score(old, name)} -> {_score(new, name)}" for name in names)
    parts = [f"Run {old['run']} ({old['status']}) -> run {new['run']} ({new['status']})\nHeld out: {scores}"]
    for heading, rules in (("Appeared", changes["appeared"]), ("Vanished", changes["vanished"])):
        if rules:
            parts.append("\n".join([heading, *(_rule_lines(rule, _counts(rule)) for rule in rules)]))
    if lost := changes["lost_precision"]:
        figures = "{old_precision:.1%} -> {precision:.1%}, {measured_on}"
        parts.append("\n".join(["Lost precision", *(_rule_lines(r, figures.format(**r)) for r in lost)]))
    return "\n\n".join(parts if len(parts) > 1 else [*parts, "No rule appeared, vanished or lost precision."])


def _setting_rows(name: str, given: object) -> Iterator[list[str]]:
    """Yield a row for each value and line. Views and a bias have no flag, so they go by their TOML keys."""
    if isinstance(given, dict):
        for key, value in given.items():
            yield from _setting_rows(f"{name}.{key}", value)
    elif isinstance(given, list):
        for value in given:
            yield from _setting_rows(name, value)
    elif given is not None:
        for number, line in enumerate(str(given).strip("\n").split("\n")):
            yield ["" if number else name, line]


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
    scores = ", ".join(f"{score} {_score(run, score)}" for score in _scores_of([run]))
    model = from_json(run["model"], "the stored model")
    lines = [f"On {run['held_out']:,} held-out examples: {scores}"]
    lines += (
        f"  Rule {rule['rule']}: {_share(rule['held_out_correct'], rule['held_out_covered'])}"
        for rule in run["rules"]
        if isinstance(model, RuleList)
    )
    return f"{model_text(model)}\n\n" + "\n".join(lines)


def _history_text(runs: Sequence[Record], current: int | None) -> str:
    names = _scores_of(runs[-_RUNS_SHOWN:])
    rows = [["run", "status", "started (UTC)", "key", *names, ""]]
    for run in runs[-_RUNS_SHOWN:]:
        note = "current" if run["run"] == current else run["error"] or ""
        scores = (_score(run, score) for score in names)
        rows.append([str(run["run"]), run["status"], _started(run), run["run_key"] or "-", *scores, note])
    hidden = len(runs) - _RUNS_SHOWN
    return "\n".join(aligned(rows) + [f"Earlier runs, which --json lists: {hidden:,}"] * (hidden > 0))


def _rule_lines(rule: Mapping[str, Any], figures: str) -> str:
    predicts = amount(float(rule["predicts"])) if rule["correct"] is None else rule["predicts"]
    return f"  Rule {rule['rule']}, for {predicts}: {rule['text']}\n    {figures}"


def _counts(rule: Mapping[str, Any]) -> str:
    if rule["correct"] is None:
        return f"training: {counted(rule['covered'], 'example')}; held out: {rule['held_out_covered']:,}"
    held_out = _share(rule["held_out_correct"], rule["held_out_covered"])
    return f"training: {_share(rule['correct'], rule['covered'])}; held out: {held_out}"


def _share(right: int, covered: int) -> str:
    return correct(right, covered) if covered else "covers none"


def _scores_of(runs: Sequence[Record]) -> tuple[str, ...]:
    """Return the names of the scores that any of the runs has."""
    numeric = any("mae" in run for run in runs)
    return SCORES * (not numeric or any(run["accuracy"] is not None for run in runs)) + ERRORS * numeric


def _score(run: Record, name: str) -> str:
    if run.get(name) is None:
        return "-"
    return amount(run[name]) if name in ERRORS else f"{run[name]:.3f}"


def _started(run: Record) -> str:
    return f"{run['started_utc']:%Y-%m-%d %H:%M:%S}"
