"""The commands that define jobs and show them. They import the store when called, to keep others quick."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from foild.cli.options import AsJson, argument, option, output_option, with_settings
from foild.cli.outputs import check_output, write_text
from foild.cli.terminal import json_text, say, warnings_shown
from foild.errors import FoildError, InputError
from foild.render.claims import counted
from foild.task.job_settings import JOB_SETTINGS
from foild.task.task import SETTINGS

if TYPE_CHECKING:
    from foild.jobs.store import JobStore

Name = Annotated[str, argument("The job's name.", "NAME")]
_STORES = (
    "A postgresql:// URL or a .duckdb file. Default: FOILD_STORE, else ~/.local/share/foild/jobs.duckdb."
)
Location = Annotated[str | None, option(_STORES, "URL")]


@with_settings((*SETTINGS, *JOB_SETTINGS))
def add(
    name: Name,
    source: Annotated[
        str, argument("As for learn, with no password; or env:NAME, a variable that holds it.", "SOURCE")
    ],
    settings: dict[str, Any],
    replace: Annotated[
        bool, option("If the job exists, give it these settings. It keeps its runs.", "", None, "--replace")
    ] = False,
    store: Location = None,
    as_json: AsJson = False,
) -> None:
    """Store an analysis."""
    opened = _open(store)
    from foild.jobs.adding import add_job
    from foild.jobs.definition import Definition

    with warnings_shown():
        result = add_job(opened, name, Definition.of(source, settings), replace)
    text = f'{"Added" if result["new"] else "Replaced"} the job "{name}" in the store {opened.name}'
    print(json_text(result) if as_json else text)


def apply(
    file: Annotated[str, argument("The job's name, source and settings, as TOML.", "FILE.toml")],
    source: Annotated[str | None, option("The source, if the file names none.", "SOURCE")] = None,
    dry_run: Annotated[
        bool, option("Say what would change, and change nothing.", "", None, "--dry-run")
    ] = False,
    store: Location = None,
    as_json: AsJson = False,
) -> None:
    """Add the job that a file describes, or make it match."""
    from foild.jobs import Jobs

    with warnings_shown():
        result = Jobs(store).apply(file, source=source, dry_run=dry_run)
    from foild.cli.jobs_display import applied_text

    print(json_text(result) if as_json else applied_text(result, dry_run))


def list_jobs(store: Location = None, as_json: AsJson = False) -> None:
    """List the jobs, each with its last and its current run."""
    opened, listed = _open(store), []
    from foild.cli import jobs_display
    from foild.jobs.releasing import settled_changes
    from foild.jobs.store import current

    with warnings_shown():
        for job in opened.jobs():
            settled_changes(opened, job)
            history = opened.history(job)
            last, good = history[-1] if history else None, current(history)
            listed.append({"job": job.name, "source": job.definition.source, "last": last, "current": good})
    text = jobs_display.list_text(listed) if listed else f"There is no job in the store {opened.name}"
    print(json_text({"jobs": listed}) if as_json else text)


def show(
    name: Name,
    run: Annotated[int | None, option("Show this run. Default: the current one.", "N")] = None,
    output: Annotated[
        str | None, output_option("Save that run's model; or as .toml, the job.", "FILE")
    ] = None,
    store: Location = None,
    as_json: AsJson = False,
) -> None:
    """Show a job's settings, its runs, its changes and its current rules."""
    opened = _open(store)
    from foild.cli import jobs_display
    from foild.jobs.changes import is_pinned
    from foild.jobs.interface import listed_of
    from foild.jobs.job_file import job_file_text
    from foild.jobs.releasing import settled_changes
    from foild.jobs.store import current, numbered
    from foild.model.file import from_json, save

    with warnings_shown():
        job = opened.job(name)
        log, history = settled_changes(opened, job), opened.history(job)
        good = current(history)
        chosen = good if run is None else numbered(job, history, run)
        found = chosen and opened.details(job, chosen)
    if output is not None:
        check_output(output, job.definition.source, opened.file)
        if Path(output).suffix.lower() == ".toml":
            write_text(output, job_file_text(job))
        elif found and found["model"]:
            save(from_json(found["model"], "the stored model"), output)
        else:
            lacking = "no run has succeeded" if run is None else f"run {run} has none"
            raise InputError(f'there is no model of "{name}" to save: {lacking}')
    shown = {
        "job": name,
        "settings": job.definition.stored(),
        "runs": history,
        "current": good and good["run"],
    }
    shown |= {"pinned": is_pinned(log), "changes": log}
    if as_json:
        print(json_text(shown | {"run": found and listed_of(found)}))
    else:
        print(jobs_display.job_text(job.definition, shown | {"run": found}))


def diff(
    name: Name,
    old: Annotated[int | None, argument("Default: the run that was current before NEW.", "OLD")] = None,
    new: Annotated[int | None, argument("Default: the latest run with a model.", "NEW")] = None,
    store: Location = None,
    as_json: AsJson = False,
) -> None:
    """Show the rules that appeared, vanished or lost precision between two runs."""
    opened = _open(store)
    from foild.cli import jobs_display
    from foild.jobs.diff import diff_runs
    from foild.jobs.releasing import settled_changes

    with warnings_shown():
        settled_changes(opened, job := opened.job(name))
        changes = diff_runs(opened, job, old, new)
    print(json_text(changes) if as_json else jobs_display.diff_text(changes))


def remove(
    name: Name,
    yes: Annotated[bool, option("Do not ask first at a terminal.", "", None, "--yes", "-y")] = False,
    store: Location = None,
    as_json: AsJson = False,
) -> None:
    """Remove a job and its runs. What it has published stays."""
    with warnings_shown():
        opened = _open(store)
        job = opened.job(name)
        if sys.stdin and sys.stdin.isatty() and not yes:
            runs = counted(len(opened.history(job)), "run")
            say(f'This removes the job "{name}" and {runs} with their models, for good. Go on? [y/N]')
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise FoildError("nothing was removed")
        opened.remove(job)
    print(json_text({"job": name, "removed": True}) if as_json else f'Removed the job "{name}"')


def upgrade(store: Location = None, as_json: AsJson = False) -> None:
    """Create the store, or migrate it to this version's format."""
    opened = _open(store)
    from foild.jobs.tables import FORMAT

    with warnings_shown():
        before = opened.upgrade()
    text = f"The store {opened.name} {'already' if before == FORMAT else 'now'} has format {FORMAT}"
    print(json_text({"format": FORMAT, "format_before": before}) if as_json else text)


def _open(location: str | None) -> "JobStore":
    """This comes before any other import of the jobs, as it checks the libraries that they need."""
    from foild.jobs import Jobs

    return Jobs(location)._store
