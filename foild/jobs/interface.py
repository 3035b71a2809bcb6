"""Jobs from Python. The commands are a skin on this."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from foild.api.model import Model, Moment
from foild.errors import InputError, suggestion
from foild.jobs.outcomes import Rejected
from foild.task.job_settings import GATE_NAMES, LIMIT_NAMES

if TYPE_CHECKING:  # a scheduler imports its pipelines often, so the work is imported only when it is done
    from foild.jobs.definition import Job

_Path = str | os.PathLike[str]
_UNLISTED = ("model", "tested_model", "baseline")


class Jobs:
    """The jobs in one store: a postgresql:// URL or a .duckdb file. The default is the command line's.

    Each method returns what its command prints with `--json`. Where the command exits with 3, it raises
    `Rejected`.
    """

    def __init__(self, store: _Path | None = None) -> None:
        from foild.jobs.store import JobStore

        self._store = JobStore((os.environ.get("FOILD_STORE") or None) if store is None else os.fspath(store))

    def apply(self, file: _Path, *, source: str | None = None, dry_run: bool = False) -> dict[str, Any]:
        """Add the job that a TOML file describes, or make it match. `source` serves if it names none."""
        from foild.jobs.adding import add_job
        from foild.jobs.job_file import read_job_file

        return add_job(self._store, *read_job_file(file, source), may_replace=True, dry_run=dry_run)

    def run(
        self, name: str, *, run_key: str | None = None, report: _Path | None = None, **gates: Any
    ) -> dict[str, Any]:
        """Learn a model. If it passes, make it current and publish. `gates` replace the job's own."""
        from foild.jobs.running import run_job

        job = self._job(name, gates, (*GATE_NAMES, "allow"))
        run, repeated = run_job(
            self._store, job, run_key, None if report is None else partial(_write, report)
        )
        result = {"job": name, "repeated": repeated, **listed_of(run)}
        if run["error"]:
            raise Rejected(f"run {run['run']} was rejected: {run['error']}", result)
        return result

    def score(
        self,
        name: str,
        *,
        at: Moment = None,
        run_key: str | None = None,
        allow: Collection[str] | None = None,
    ) -> dict[str, Any]:
        """Publish fresh predictions from the current model: for a question, `at` a cut-off."""
        from foild.jobs.operating import score

        job = self._job(name, {"allow": allow}, ["allow"])
        change, repeated = score(self._store, job, run_key, None if at is None else str(at))
        return {"job": name, "repeated": repeated, **change}

    def promote(
        self,
        name: str,
        run: int,
        *,
        pin: bool = False,
        note: str | None = None,
        allow: Collection[str] | None = None,
    ) -> dict[str, Any]:
        """Make a run current, and publish its predictions. While it is pinned, later runs wait."""
        from foild.jobs.operating import promote

        return {
            "job": name,
            **promote(self._store, self._job(name, {"allow": allow}, ["allow"]), run, pin, note),
        }

    def rollback(self, name: str, *, pin: bool = False, note: str | None = None) -> dict[str, Any]:
        """Return to the run that was current before, and to the predictions that it last published."""
        from foild.jobs.operating import rollback

        return {"job": name, **rollback(self._store, self._store.job(name), pin, note)}

    def monitor(
        self, name: str, *, at: Moment = None, report: _Path | None = None, **limits: Any
    ) -> dict[str, Any]:
        """Compare the sources and the current model with how they were. `limits` replace the job's."""
        from foild.jobs.monitoring import monitor

        job = self._job(name, limits, LIMIT_NAMES)
        result = monitor(self._store, job, None if at is None else str(at))
        if report is not None:
            from foild.report.monitor import monitor_page

            _write(report, monitor_page(name, self._store.readings(job)))
        if result["alarms"]:
            raise Rejected("; ".join(result["alarms"]), result)
        return result

    def model(self, name: str, run: int | None = None) -> Model:
        """The current model, or that of a run."""
        from foild.jobs.operating import model_of, require_current
        from foild.jobs.releasing import settled_changes
        from foild.jobs.store import numbered

        job = self._store.job(name)
        if run is None:
            run = require_current(job, settled_changes(self._store, job))
        return Model(model_of(self._store, job, numbered(job, self._store.history(job), run)["run"]))

    def _job(self, name: str, settings: Mapping[str, Any], known: Collection[str]) -> Job:
        if unknown := next((each for each in settings if each not in known), None):
            raise InputError(f'there is no setting "{unknown}" here.{suggestion(unknown, known)}')
        job = self._store.job(name)
        changed = job.definition.with_settings(settings)
        allowed = tuple(dict.fromkeys((*job.definition.allow, *changed.allow)))
        return replace(job, definition=replace(changed, allow=allowed))


def listed_of(run: Mapping[str, Any]) -> dict[str, Any]:
    """A run's record without what is too large to print."""
    return {name: value for name, value in run.items() if name not in _UNLISTED}


def _write(path: _Path, text: str) -> None:
    from foild.model.atomic import replacing

    with replacing(path) as file:
        file.write(text.encode())
