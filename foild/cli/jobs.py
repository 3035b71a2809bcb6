"""The commands on stored analyses. They import the store when called, which keeps other commands quick."""

import os
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from foild.api.model import Model
from foild.cli.options import OUTPUT, AsJson, ShowSql, argument, option, output_option, with_settings
from foild.cli.outputs import check_output, write_text
from foild.cli.terminal import fail, json_log, json_text, progress, warnings_shown
from foild.errors import InputError
from foild.task.task import Task

if TYPE_CHECKING:
    from foild.jobs.store import JobStore

GATE_FAILED = 3
_GATES, _PUBLISHING = "Quality gates", "Publishing"


def _gate(score: str, worse: str = "lower") -> Any:
    return option(f"Reject a model whose held-out {score} is {worse}.", "X", _GATES)


Name = Annotated[str, argument("The job's name.", "NAME")]
_STORES = (
    "A postgresql:// URL or a .duckdb file. Default: FOILD_STORE, else ~/.local/share/foild/jobs.duckdb."
)
Location = Annotated[str | None, option(_STORES, "URL")]
MinAuroc = Annotated[float | None, _gate("AUROC")]
MinAuprc = Annotated[float | None, _gate("AUPRC")]
MinAccuracy = Annotated[float | None, _gate("accuracy")]
MaxMae = Annotated[float | None, _gate("MAE, for a number,", "higher")]
MaxRmse = Annotated[float | None, _gate("RMSE, for a number,", "higher")]


@with_settings()
def add(
    name: Name,
    source: Annotated[
        str, argument("As for learn, with no password; or env:NAME, a variable that holds it.", "SOURCE")
    ],
    settings: dict[str, Any],
    test_where: Annotated[
        str | None, option("Score on these examples. Default: a quarter of them.", "SQL", _GATES)
    ] = None,
    min_auroc: MinAuroc = None,
    min_auprc: MinAuprc = None,
    min_accuracy: MinAccuracy = None,
    max_mae: MaxMae = None,
    max_rmse: MaxRmse = None,
    publish: Annotated[
        str | None, option("Keep the predictions in the source, under this name.", "NAME", _PUBLISHING)
    ] = None,
    publish_as: Annotated[str | None, option("table (default) or view.", "FORM", _PUBLISHING)] = None,
    publish_where: Annotated[str | None, option("Predict only these rows.", "SQL", _PUBLISHING)] = None,
    replace: Annotated[
        bool, option("If the job exists, give it these settings. It keeps its runs.", "", None, "--replace")
    ] = False,
    store: Location = None,
    as_json: AsJson = False,
) -> None:
    """Store an analysis."""

    from foild.jobs.adding import add_job
    from foild.jobs.definition import Definition
    from foild.jobs.sources import storable

    gates = _given(auroc=min_auroc, auprc=min_auprc, accuracy=min_accuracy, mae=max_mae, rmse=max_rmse)
    task = Task.of(settings).chosen
    if "rules" in task:  # each run reads the file again, from any working directory
        task["rules"] = os.path.abspath(os.path.expanduser(task["rules"]))
    definition = Definition(storable(source), task, test_where, gates, publish, publish_as, publish_where)
    opened = _open(store)
    with warnings_shown():
        is_new = add_job(opened, name, definition, replace)
    text = f'{"Added" if is_new else "Replaced"} the job "{name}" in the store {opened.name}'
    print(json_text({"job": name, "new": is_new, "settings": asdict(definition)}) if as_json else text)


def run(
    name: Name,
    run_key: Annotated[str | None, option("Do nothing if a run with this key has succeeded.", "KEY")] = None,
    min_auroc: MinAuroc = None,
    min_auprc: MinAuprc = None,
    min_accuracy: MinAccuracy = None,
    max_mae: MaxMae = None,
    max_rmse: MaxRmse = None,
    report: Annotated[str | None, option("Write the report.", "FILE.html", OUTPUT)] = None,
    store: Location = None,
    as_json: AsJson = False,
    log_json: Annotated[
        bool, option("Log to standard error, one JSON object a line.", "", OUTPUT, "--log-json")
    ] = False,
    show_sql: ShowSql = False,
) -> None:
    """Learn, record the run, and publish its predictions."""
    from foild.cli import jobs_display
    from foild.jobs.running import run_job
    from foild.jobs.sources import resolved

    def write_report(model: Model) -> None:
        if report is not None:
            write_text(report, model.to_html())

    gates = _given(auroc=min_auroc, auprc=min_auprc, accuracy=min_accuracy, mae=max_mae, rmse=max_rmse)
    typed = [name, store or "", report or ""]
    with json_log(name, show_sql, typed) if log_json else warnings_shown():
        opened = _open(store)
        job = opened.job(name)
        if report is not None:
            check_output(report, resolved(job.definition.source), opened.file)
        with progress(show_sql and not log_json, live=not log_json):
            found, repeated = run_job(opened, job, run_key, gates, write_report)
        jobs_display.log_outcome(found, repeated)
        content = {"job": name, "repeated": repeated, **jobs_display.without_model(found)}
        print(json_text(content) if as_json else jobs_display.outcome_text(name, found, repeated))
        if found["error"]:
            fail(f"run {found['run']} was rejected: {found['error']}", GATE_FAILED, log_json)


def list_jobs(store: Location = None, as_json: AsJson = False) -> None:
    """List the jobs, each with its last and its current run."""
    from foild.cli import jobs_display
    from foild.jobs.store import current

    opened, listed = _open(store), []
    with warnings_shown():
        for job in opened.jobs():
            history = opened.history(job)
            last, good = history[-1] if history else None, current(history)
            listed.append({"job": job.name, "source": job.definition.source, "last": last, "current": good})
    text = jobs_display.list_text(listed) if listed else f"There is no job in the store {opened.name}"
    print(json_text({"jobs": listed}) if as_json else text)


def show(
    name: Name,
    run: Annotated[int | None, option("Show this run. Default: the current one.", "N")] = None,
    output: Annotated[str | None, output_option("Save that run's model.", "FILE.json")] = None,
    store: Location = None,
    as_json: AsJson = False,
) -> None:
    """Show a job's settings, its runs and its current rules."""

    from foild.cli import jobs_display
    from foild.jobs.store import current, numbered
    from foild.model.file import from_json, save

    with warnings_shown():
        opened = _open(store)
        job = opened.job(name)
        history = opened.history(job)
        good = current(history)
        chosen = good if run is None else numbered(job, history, run)
        found = chosen and opened.details(job, chosen)
    if output is not None:
        check_output(output, job.definition.source, opened.file)
        if not found or not found["model"]:
            lacking = "no run has succeeded" if run is None else f"run {run} has none"
            raise InputError(f'there is no model of "{name}" to save: {lacking}')
        save(from_json(found["model"], "the stored model"), output)
    settings, current_run = asdict(job.definition), good and good["run"]
    shown = {"job": name, "settings": settings, "runs": history, "current": current_run}
    if as_json:
        print(json_text(shown | {"run": found and jobs_display.without_model(found)}))
    else:
        print(jobs_display.job_text(shown | {"run": found}))


def diff(
    name: Name,
    old: Annotated[int | None, argument("Default: the run that was current before NEW.", "OLD")] = None,
    new: Annotated[int | None, argument("Default: the latest run with a model.", "NEW")] = None,
    store: Location = None,
    as_json: AsJson = False,
) -> None:
    """Show the rules that appeared, vanished or lost precision between two runs."""
    from foild.cli import jobs_display
    from foild.jobs.diff import diff_runs

    with warnings_shown():
        opened = _open(store)
        changes = diff_runs(opened, opened.job(name), old, new)
    print(json_text(changes) if as_json else jobs_display.diff_text(changes))


def remove(name: Name, store: Location = None, as_json: AsJson = False) -> None:
    """Remove a job and its runs. What it has published stays."""
    with warnings_shown():
        opened = _open(store)
        opened.remove(opened.job(name))
    print(json_text({"job": name, "removed": True}) if as_json else f'Removed the job "{name}"')


def upgrade(store: Location = None, as_json: AsJson = False) -> None:
    """Create the store, or migrate it to this version's format."""
    from foild.jobs.tables import FORMAT

    with warnings_shown():
        opened = _open(store)
        before = opened.upgrade()
    text = f"The store {opened.name} {'already' if before == FORMAT else 'now'} has format {FORMAT}"
    print(json_text({"format": FORMAT, "format_before": before}) if as_json else text)


def _open(location: str | None) -> "JobStore":
    from foild.jobs.store import JobStore

    return JobStore((os.environ.get("FOILD_STORE") or None) if location is None else location)


def _given(**gates: float | None) -> dict[str, float]:
    return {score: bound for score, bound in gates.items() if bound is not None}
