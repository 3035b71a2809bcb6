"""The commands that learn nothing: score with the current model, or make another one current."""

from foild.errors import InputError
from foild.jobs import changes
from foild.jobs.definition import Job
from foild.jobs.releasing import check_text, releasing
from foild.jobs.store import JobStore, numbered
from foild.jobs.tables import Record
from foild.model.file import from_json
from foild.model.rules import Fitted


def score(store: JobStore, job: Job, run_key: str | None, at: str | None) -> tuple[Record, bool]:
    """Return the change, and whether it had been made before under this key."""
    check_text("--run-key", run_key)
    if not job.definition.publish:
        raise InputError(
            f'the job "{job.name}" publishes nothing. Give it --publish, or save its model with'
            " foild job show -o and use foild predict"
        )
    with releasing(store, job) as releaser:
        done = (
            each for each in releaser.log if (each["action"], each["status"]) == (changes.SCORE, changes.DONE)
        )
        if earlier := next((each for each in done if run_key and each["run_key"] == run_key), None):
            return earlier, True
        run = require_current(job, releaser.log)
        return releaser.release(changes.SCORE, run, model_of(store, job, run), at, run_key=run_key), False


def promote(store: JobStore, job: Job, run: int, pin: bool, note: str | None) -> Record:
    """Any run that has a model will do, even a rejected one: here a person overrules the gates."""
    check_text("--note", note)
    numbered(job, store.history(job), run)
    with releasing(store, job) as releaser:
        return releaser.release(changes.PROMOTE, run, model_of(store, job, run), pinned=pin, note=note)


def rollback(store: JobStore, job: Job, pin: bool, note: str | None) -> Record:
    """Bring back the run before, with the rows that it last published."""
    check_text("--note", note)
    with releasing(store, job) as releaser:
        if (run := changes.previous_run(releaser.log)) is None:
            raise InputError(
                f'no run of "{job.name}" was current before this one. To choose a run, use foild job promote'
            )
        own = [each for each in changes.publications(releaser.log) if each["run"] == run]
        restored = own[-1] if own else None
        at, model = restored["cutoff"] if restored else None, model_of(store, job, run)
        return releaser.release(changes.ROLLBACK, run, model, at, restored, pinned=pin, note=note)


def require_current(job: Job, log: list[Record]) -> int:
    if (run := changes.current_run(log)) is None:
        raise InputError(
            f'the job "{job.name}" has no current model. Use foild job run, or foild job promote'
        )
    return run


def model_of(store: JobStore, job: Job, run: int) -> Fitted:
    if not (stored := store.details(job, {"run": run})["model"]):
        raise InputError(f'run {run} of "{job.name}" has no model. Name another')
    return from_json(stored, "the stored model")
