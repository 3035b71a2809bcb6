"""The commands that a scheduler calls: run, score, promote, rollback and monitor."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from foild.cli.jobs import Location, Name
from foild.cli.options import OUTPUT, AsJson, ShowSql, argument, option, with_settings
from foild.cli.outputs import check_output
from foild.cli.terminal import fail, json_log, json_text, progress, warnings_shown
from foild.task.job_settings import GATE_NAMES, LIMIT_NAMES

if TYPE_CHECKING:
    from foild.jobs import Jobs

REJECTED = 3

RunKey = Annotated[str | None, option("Do nothing if it has been done with this key.", "KEY")]
Report = Annotated[str | None, option("Write a page.", "FILE.html", OUTPUT)]
LogJson = Annotated[bool, option("Log to standard error, one JSON object a line.", "", OUTPUT, "--log-json")]
Pin = Annotated[bool, option("Keep this model: later runs wait to be promoted.", "", None, "--pin")]
Note = Annotated[str | None, option("Why, for the record of changes.", "TEXT")]


@with_settings((*GATE_NAMES, "allow"), task_file=False)
def run(
    name: Name,
    settings: dict[str, Any],
    run_key: RunKey = None,
    report: Report = None,
    store: Location = None,
    as_json: AsJson = False,
    log_json: LogJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Learn a model. If it passes, make it current and publish its predictions."""
    call = _Call(name, store, as_json, log_json, show_sql, report)
    call.make(lambda jobs: jobs.run(name, run_key=run_key, report=report, **settings))


@with_settings(("allow",), task_file=False)
def score(
    name: Name,
    settings: dict[str, Any],
    at: Annotated[
        str | None, option("For a question: the cut-off. Default: the end of the data.", "DATE")
    ] = None,
    run_key: RunKey = None,
    store: Location = None,
    as_json: AsJson = False,
    log_json: LogJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Publish fresh predictions from the current model, and learn nothing."""
    call = _Call(name, store, as_json, log_json, show_sql)
    call.make(lambda jobs: jobs.score(name, at=at, run_key=run_key, **settings))


@with_settings(("allow",), task_file=False)
def promote(
    name: Name,
    run: Annotated[int, argument("A run that has a model.", "RUN")],
    settings: dict[str, Any],
    pin: Pin = False,
    note: Note = None,
    store: Location = None,
    as_json: AsJson = False,
    log_json: LogJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Make a run current, and publish its predictions."""
    call = _Call(name, store, as_json, log_json, show_sql)
    call.make(lambda jobs: jobs.promote(name, run, pin=pin, note=note, **settings))


def rollback(
    name: Name,
    pin: Pin = False,
    note: Note = None,
    store: Location = None,
    as_json: AsJson = False,
    log_json: LogJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Return to the run that was current before, and to its predictions."""
    call = _Call(name, store, as_json, log_json, show_sql)
    call.make(lambda jobs: jobs.rollback(name, pin=pin, note=note))


@with_settings(LIMIT_NAMES, task_file=False)
def monitor(
    name: Name,
    settings: dict[str, Any],
    at: Annotated[str | None, option("The time that the data should have reached.", "DATE")] = None,
    report: Report = None,
    store: Location = None,
    as_json: AsJson = False,
    log_json: LogJson = False,
    show_sql: ShowSql = False,
) -> None:
    """Check the sources and the current model for drift. An alarm gives exit status 3."""
    call = _Call(name, store, as_json, log_json, show_sql, report)
    call.make(lambda jobs: jobs.monitor(name, at=at, report=report, **settings))


@dataclass(frozen=True)
class _Call:
    name: str
    store: str | None
    as_json: bool
    log_json: bool
    show_sql: bool
    report: str | None = None

    def make(self, action: Callable[["Jobs"], dict[str, Any]]) -> None:
        from foild.jobs import Jobs, Rejected

        typed = [self.name, self.store or "", self.report or ""]
        with json_log(self.name, self.show_sql, typed) if self.log_json else warnings_shown():
            jobs = Jobs(self.store)
            if self.report is not None:
                from foild.jobs.sources import resolved

                check_output(
                    self.report, resolved(jobs._store.job(self.name).definition.source), jobs._store.file
                )
            try:
                with progress(self.show_sql and not self.log_json, live=not self.log_json):
                    result = action(jobs)
            except Rejected as rejection:
                if rejection.result:
                    self._show(jobs, rejection.result)
                fail(str(rejection), REJECTED, self.log_json)
            self._show(jobs, result)

    def _show(self, jobs: "Jobs", result: dict[str, Any]) -> None:
        from foild.cli import jobs_display

        event, headline = jobs_display.headline(result)
        logging.getLogger("foild").info(
            "%s", headline, extra={"facts": {"event": event, "run": result["run"]}}
        )
        if self.as_json:
            print(json_text(result))
            return
        if "readings" in result:
            print(f"{jobs_display.readings_text(result['readings'])}\n")
        elif "rules" in result and not result["repeated"]:
            print(f"{jobs_display.run_text(result, jobs.model(self.name, result['run'])._rules)}\n")
        print(f"{self.name}: {headline}")
