"""One version of a job's predictions, put in its source in one transaction."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

from foild.api.applying import Applied, applied, export_sql
from foild.api.session import filtered
from foild.errors import InputError
from foild.jobs.changes import RUN, SCORE
from foild.jobs.definition import Job
from foild.jobs.outcomes import Rejected
from foild.jobs.publishing import Publication, Version
from foild.jobs.sources import resolved
from foild.jobs.tables import Record
from foild.logic.schedule import read_moment
from foild.model.rules import Fitted
from foild.query.questions import CUTOFF, unit_of
from foild.render.acting import PredictionRequest
from foild.syntax.select import subquery
from foild.task.job_settings import SHRUNKEN
from foild.task.task import Task
from foild.tuning.jobs import Gates

STAMPS = ("run", "scored_at")

log = logging.getLogger("foild")


@dataclass(frozen=True)
class Delivery:
    job: Job
    model: Fitted
    change: Record
    at: str | None  # the cut-off, if not the end of the data
    last: Record | None  # the change that published the rows that are there now
    restored: Record | None = None  # for a rollback, the change whose rows are to come back

    def publish(self, before_commit: Callable[[], None]) -> Record:
        """Return the number of rows, their cut-off, and whether they only went to the history."""
        definition = self.job.definition
        access = replace(Task.of(definition.task).access, write=True, scratch=False)
        with applied(self.model, resolved(definition.source), access, PredictionRequest(at=self.at)) as asked:
            backend, form = asked.backend, definition.publish_as or "table"
            for note in () if backend.reads_files or self.change["action"] == RUN else backend.notes:
                log.warning("%s", note)
            live = Publication.of(backend, asked.catalog, self.job)
            history = live.history if definition.keep_history else None
            live.take_turn()
            rows = self._rows(asked, form, history)
            count, cutoff = self._survey(asked, rows)
            is_backfill = bool(history) and self._is_before_last(cutoff)
            version = Version(count, cutoff, self.change["change"], self.change["run"])
            if not is_backfill:
                self._refuse_shrunken(live, count)
                live.fill(form, self._stamped(rows) if definition.stamp else f"SELECT * FROM {rows} AS p")
                live.mark(form, version)
            if history:
                history.append(self._stamped(rows), self._same_version(asked, cutoff))
                history.mark("table", version)
            before_commit()
            backend.commit()
        return {"published": count, "cutoff": cutoff, "backfill": is_backfill}

    def _rows(self, asked: Applied, form: str, history: Publication | None) -> str:
        """What follows FROM. A table's rows are computed once, and then looked over before they go out."""
        definition, backend = self.job.definition, asked.backend
        request = definition.request(self.at)
        if definition.publish_where:
            narrowed = filtered(backend, asked.examples, definition.publish_where, "--publish-where")
            asked = replace(asked, examples=narrowed)
        asked = replace(asked, request=request)
        names = [each.name for each in asked.fields]
        if (definition.stamp or history) and (clash := set(STAMPS) & set(map(str.casefold, names))):
            raise InputError(f'the key "{min(clash)}" has the name of a stamp. Rename it in a view')
        if form == "view":
            return subquery(export_sql(self.model, backend.dialect.name, request))
        if self.restored and history and history.form() and set(names) <= set(history.columns()):
            columns = ", ".join(map(backend.dialect.quote, names))
            kept = f"SELECT {columns} FROM {history.sql} WHERE {self._same_version(asked, self.at)}"
            if backend.rows(f"{kept} LIMIT 1"):
                return backend.hold(kept, 0)
        query = asked.query
        return backend.hold(query.sql, query.joins)

    def _survey(self, asked: Applied, rows: str) -> tuple[int, str | None]:
        question = self.model.question
        cutoff = f"max({CUTOFF})" if question and question.timing else "NULL"
        as_text = asked.backend.dialect.as_text("prediction")
        [(count, at, low, high)] = asked.backend.rows(
            f"SELECT count(*), {cutoff}, min({as_text}), max({as_text}) FROM {rows} AS p"
        )
        if not count:
            log.warning("there is no row to predict")
        elif low == high and count > 1 and self.change["action"] != RUN:  # a run says so as it learns
            for warning in self.job.definition.on_one_class(self.model, low):
                log.warning("%s", warning)
        return int(count), self.at if at is None else str(at)

    def _is_before_last(self, cutoff: str | None) -> bool:
        """Only a scoring can be a backfill. Any other change is meant to replace what is there."""
        if self.change["action"] != SCORE or not (self.at and cutoff and self.last and self.last["cutoff"]):
            return False
        unit = unit_of(self.model.target.cutoff)
        return read_moment(cutoff, "--at", unit) < read_moment(self.last["cutoff"], "--at", unit)

    def _refuse_shrunken(self, live: Publication, count: int) -> None:
        """Fewer rows are expected where the job was told to choose others, or an older version returns."""
        if SHRUNKEN in self.job.definition.allow or live.form() != "table":
            return
        before = int(live.backend.value(f"SELECT count(*) FROM {live.sql}"))
        chose = ((self.last and self.last["details"]) or {}).get("chooses", self.change["details"]["chooses"])
        is_expected = self.restored or chose != self.change["details"]["chooses"]
        if before and (not count or (count < Gates.least_rows * before and not is_expected)):
            raise Rejected(
                f'only {count:,} rows would replace the {before:,} of "{live.name}", so those stay.'
                f" If that is right, use --allow {SHRUNKEN}"
            )

    @property
    def _scored_at(self) -> datetime:
        made = self.restored or self.change
        first: str | None = (made["details"] or {}).get("scored_at")
        return datetime.fromisoformat(first) if first else made["changed_utc"]

    def _stamped(self, rows: str) -> str:
        run, moment = f"CAST({self.change['run']} AS INTEGER)", f"TIMESTAMP '{self._scored_at}'"
        return f"SELECT p.*, {run} AS run, {moment} AS scored_at FROM {rows} AS p"

    def _same_version(self, asked: Applied, cutoff: str | None) -> str:
        """A model's scores for one cut-off are kept once, so a backfill is safe to repeat."""
        if cutoff is None:
            return f"run = {self.change['run']} AND scored_at = TIMESTAMP '{self._scored_at}'"
        return f"run = {self.change['run']} AND {CUTOFF} = {asked.backend.dialect.string(cutoff)}"
