"""How the rules changed from one run to another."""

from foild.conditions import Clause, simplify
from foild.errors import InputError
from foild.jobs.definition import ERRORS, SCORES, Job
from foild.jobs.store import SUCCEEDED, JobStore, numbered
from foild.jobs.tables import Record
from foild.model.file.decode import from_json


def diff_runs(store: JobStore, job: Job, old: int | None, new: int | None) -> Record:
    """By default, the latest run that learned a model, against the one that was current before it."""
    history = store.history(job)
    learned = [run for run in history if run["held_out"] is not None]
    after = numbered(job, history, new) if new is not None else next(reversed(learned), None)
    earlier = [run for run in learned if after and run["run"] < after["run"]]
    was_current = [run for run in earlier if run["is_current"]] or [
        run for run in earlier if run["status"] == SUCCEEDED
    ]
    previous = next(reversed(was_current or earlier), None)
    before = previous if old is None else numbered(job, history, old)
    if before is None or after is None:
        raise InputError(f'the job "{job.name}" has no two runs with a model to compare. Run it again')
    for run in (before, after):
        if run not in learned:
            raise InputError(f'run {run["run"]} of "{job.name}" has no model. Name another')
    was, now = (_rules(store.details(job, run)) for run in (before, after))
    kept = [_change(was[key], rule) for key, rule in now.items() if key in was]
    lost = [rule for rule in kept if rule.get("precision", 0) < rule.get("old_precision", 0)]
    shown = ("run", "status", *SCORES, *ERRORS)
    return {
        "job": job.name,
        "old": {name: before[name] for name in shown if name in before},
        "new": {name: after[name] for name in shown if name in after},
        "appeared": [rule for key, rule in now.items() if key not in was],
        "vanished": [rule for key, rule in was.items() if key not in now],
        "lost_precision": lost,
        "kept": [rule for rule in kept if rule not in lost],
    }


def _rules(run: Record) -> dict[tuple[str | None, Clause], Record]:
    """A run's rules by class and meaning; for a number by meaning alone, as estimates move with the data.

    The stored text would not do, as releases word one rule differently.
    """
    bodies = (rule.body for rule in from_json(run["model"], "the stored model").rules)
    return {
        (None if "mae" in run else rule["predicts"], simplify(body)): rule
        for rule, body in zip(run["rules"], bodies, strict=True)
    }


def _change(old: Record, new: Record) -> Record:
    """A rule with its old and new precision: held-out, unless it covers no held-out example in one run."""
    if new["correct"] is None:
        return new | {"old_predicts": old["predicts"]}
    tested = bool(old["held_out_covered"] and new["held_out_covered"])
    prefix = "held_out_" * tested
    before, after = (rule[f"{prefix}correct"] / max(rule[f"{prefix}covered"], 1) for rule in (old, new))
    measured_on = "held-out" if tested else "training"
    return new | {"old_precision": before, "precision": after, "measured_on": measured_on}
