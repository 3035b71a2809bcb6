"""foild through its command line, told nothing but the source and the target."""

import compileall
import json
import statistics
import sys
from dataclasses import replace
from pathlib import Path

import foild
from benchmarks.learners.trial import Trial
from benchmarks.process import Run, measure
from benchmarks.recovery import Verdict
from benchmarks.results import Outcome
from benchmarks.workloads import LABEL

FOILD = [sys.executable, "-m", "foild"]
SECONDS_TO_WIND_UP = 30


def compile_package() -> None:
    """pip leaves a package compiled. A checkout may not be, and would be compiled anew in each timed run."""
    compileall.compile_dir(Path(foild.__file__).parent, quiet=1)


def run_default(trial: Trial, flags: list[str], runs: int) -> Outcome:
    """The median time and the highest peak of several runs. Every run has to find the rules."""
    outcomes = []
    for _ in range(runs):
        outcome = _judge(trial, _learn(trial, flags, trial.timeout))
        if outcome.state != "finished":
            return outcome
        outcomes.append(outcome)
    return replace(
        min(outcomes, key=lambda outcome: outcome.found),
        seconds=statistics.median(outcome.seconds for outcome in outcomes),
        peak_mb=max(outcome.peak_mb for outcome in outcomes),
    )


def run_exact(trial: Trial, flags: list[str]) -> Outcome:
    """It stops by its own time limit, so that even a time-out tells how many joins it had run."""
    flags = [*flags, "--estimator", "exact", "--time-limit", str(trial.timeout)]
    run = _learn(trial, flags, trial.timeout + SECONDS_TO_WIND_UP)
    if run.status == 0 and run.seconds >= trial.timeout:
        return replace(Outcome.stopped(replace(run, timed_out=True)), stats=json.loads(run.stdout)["stats"])
    return _judge(trial, run)


def run_boost(trial: Trial, flags: list[str]) -> Outcome:
    return _judge(trial, _learn(trial, [*flags, "--method", "boost"], trial.timeout), by_rules=False)


def _learn(trial: Trial, flags: list[str], timeout: float) -> Run:
    model = trial.scratch / "model.json"
    model.unlink(missing_ok=True)
    task = [trial.database.source, "--target", f"{trial.workload.root}.{LABEL}"]
    return measure([*FOILD, "learn", *task, "--json", "-o", str(model), *flags], timeout)


def _judge(trial: Trial, run: Run, by_rules: bool = True) -> Outcome:
    if run.status:
        return Outcome.stopped(run)
    learned = json.loads(run.stdout)
    model = str(trial.scratch / "model.json")
    export = measure(
        [*FOILD, "export", model, "--to", "sql", "--dialect", trial.database.dialect], timeout=60
    )
    if export.status:
        verdict = Verdict(False, f"export {export.failure}")
    else:
        select = export.stdout.strip().removesuffix(";")
        with trial.database.session() as query:
            rows = query(f"SELECT {trial.workload.key} FROM (\n{select}\n) AS exported WHERE prediction")
        counts, positives = [rule["covered"] for rule in learned["rules"]], (key for (key,) in rows)
        verdict = (
            trial.planted.judge_rules(counts, positives)
            if by_rules
            else trial.planted.judge_predictions(None, positives)
        )
    return replace(Outcome.finished(run, verdict), stats=learned["stats"])
