"""Jobs, runs and their differences, as plain text."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from foild.jobs.changes import DONE, SCORE
from foild.jobs.definition import ERRORS, SCORES, Definition
from foild.jobs.store import WAITING
from foild.jobs.tables import Record
from foild.model.file import from_json
from foild.model.rules import Fitted, RuleList
from foild.render.claims import amount, correct, counted
from foild.render.monitoring import IN_WORDS, figure_text
from foild.render.tables import aligned
from foild.render.text import model_text
from foild.syntax.english import visible
from foild.task.setting import flag

_RUNS_SHOWN = 10


def headline(result: Record) -> tuple[str, str]:
    """What came of a run, a change or a visit of `monitor`: in one word for a log, and in a line."""
    run = result["run"]
    if "alarms" in result:
        alarms = len(result["alarms"])
        return (
            "alarm" if alarms else "healthy",
            f"run {run} has {counted(alarms, 'alarm') if alarms else 'no alarm'}",
        )
    if result.get("repeated"):
        done = (
            "has already scored"
            if "action" in result
            else "has already " + ("passed" if result["status"] == WAITING else "succeeded")
        )
        return "skipped", f'run {run} {done} with the key "{result["run_key"]}", so nothing was done'
    return result["status"], _change_line(result) if "action" in result else _run_line(result)


def _run_line(run: Record) -> str:
    if run["error"]:
        return f"run {run['run']} was rejected, and published nothing"
    if run["status"] == WAITING:
        return f"run {run['run']} has passed, and waits for: foild job promote {run['job']} {run['run']}"
    return f"run {run['run']} succeeded{_published(run['published'], run['settings']['publish'])}"


def _change_line(change: Record) -> str:
    state = "scored" if change["action"] == SCORE else "is current" + " and pinned" * change["pinned"]
    name = (
        change["details"]["publish"]
        and change["details"]["publish"] + "_history" * change["details"]["backfill"]
    )
    at = f", at {change['cutoff'].removesuffix(' 00:00:00')}" if change["cutoff"] else ""
    return f"run {change['run']} {state}{_published(change['published'], name)}{at}"


def _published(rows: int | None, name: str) -> str:
    return "" if rows is None else f", and published {rows:,} predictions as {visible(name)}"


def applied_text(result: Record, dry_run: bool) -> str:
    if not result["changes"]:
        return f'The job "{result["job"]}" is as the file says'
    verb = (
        ("Would add", "Would change")[not result["new"]]
        if dry_run
        else ("Added", "Changed")[not result["new"]]
    )
    lines = [
        visible(f"  {sign} {each['setting']} = {json.dumps(each[side], ensure_ascii=False)}")
        for each in result["changes"]
        for sign, side in (("-", "old"), ("+", "new"))
        if each[side] is not None
    ]
    return "\n".join([f'{verb} the job "{result["job"]}"', *lines])


def readings_text(readings: Sequence[Record]) -> str:
    rows = [
        [
            each["measure"],
            *(figure_text(each["measure"], each[name]) for name in ("value", "reference")),
            "ALARM" * bool(each["alarm"]),
            each["subject"],
        ]
        for each in readings
        if each["measure"] in IN_WORDS or each["alarm"]
    ]
    return "\n".join(aligned([["", "now", "against", "", ""], *rows]))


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


def job_text(definition: Definition, job: Record) -> str:
    rows: list[list[str]] = []
    for name, given in definition.flat().items():
        rows += _setting_rows(name if isinstance(given, dict) or name == "source" else flag(name), given)
    parts = ["\n".join([f"Job {job['job']}", *(f"  {line}" for line in aligned(rows))])]
    parts.append(_history_text(job["runs"], job["current"]) if job["runs"] else "It has never run.")
    parts += [_changes_text(job["changes"])] if job["runs"] else []
    if (run := job["run"]) is not None:
        error = f": {run['error']}" if run["error"] else ""
        parts.append(visible(f"Run {run['run']}, by foild {run['version']}, {run['status']}{error}"))
        parts += [run_text(run, from_json(run["model"], "the stored model"))] if run["model"] else []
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


def run_text(run: Record, model: Fitted) -> str:
    scores = ", ".join(f"{score} {_score(run, score)}" for score in _scores_of([run]))
    lines = [f"On {run['held_out']:,} held-out examples: {scores}"]
    is_refitted = run["fit"] and model.held_out is None
    for rule in run["rules"] if isinstance(model, RuleList) else ():
        is_new = is_refitted and not rule["held_out_covered"]
        figures = (
            "not in the tested fit" if is_new else _share(rule["held_out_correct"], rule["held_out_covered"])
        )
        lines.append(f"  Rule {rule['rule']}: {figures}")
    if is_refitted:
        lines.append("These scores are of a fit without those examples. The model above has seen them all.")
    if run["fit"]:
        lines.append(f"The model: {run['fit']}.")
    if both := run["comparison"]:
        new, old = (
            _score({each["measure"]: each["score"]}, each["measure"])
            for each in (both["new"], both["current"])
        )
        lines.append(f"On {both['on']}: {both['new']['measure']} {new}, against {old} for run {both['run']}.")
    return f"{model_text(model)}\n\n" + "\n".join(lines)


def _changes_text(changes: Sequence[Record]) -> str:
    rows = [["change", "when (UTC)", "by", "run", "rows", ""]]
    for each in changes[-_RUNS_SHOWN:]:
        settings = (each["details"] or {}).get("settings", ())
        facts = [
            each["status"] * (each["status"] != DONE),
            each["cutoff"],
            "pinned" * bool(each["pinned"]),
            each["note"],
        ]
        remark = ", ".join(filter(None, [*facts, *(flag(one["setting"]) for one in settings)]))
        figures = ("-" if each[name] is None else f"{each[name]:,}" for name in ("run", "published"))
        rows.append(
            [
                each["action"],
                f"{each['changed_utc']:%Y-%m-%d %H:%M:%S}",
                each["changed_by"] or "-",
                *figures,
                remark,
            ]
        )
    return "\n".join(aligned(rows))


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
