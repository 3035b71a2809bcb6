"""What a job is: a source, a task, and settings of its own."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from foild.errors import InputError, suggestion
from foild.jobs.sources import storable
from foild.logic.durations import read_duration
from foild.model.rules import Fitted
from foild.render.acting import PredictionRequest
from foild.task.job_settings import GATE_NAMES, JOB_SETTINGS, PUBLISHING, JobSettings
from foild.task.setting import checked, flag
from foild.task.task import SETTINGS, Task
from foild.task.task_file import read_task_file

SCORES = ("accuracy", "auroc", "auprc")
ERRORS = ("mae", "rmse")  # of a numeric label
_NAME = re.compile(r"\w[\w.-]{0,99}")
_ALWAYS_STORED = ("test_where", "publish", "publish_as", "publish_where")


@dataclass(frozen=True, kw_only=True)
class Definition(JobSettings):
    source: str
    task: dict[str, Any]

    @classmethod
    def of(cls, source: str, settings: Mapping[str, Any]) -> Self:
        """From the settings of the task and of the job together, by name. A `task` file may hold both."""
        given = {name: value for name, value in settings.items() if name != "task"}
        settings = (read_task_file(path) if (path := settings.get("task")) is not None else {}) | given
        known = {*SETTINGS, *JOB_SETTINGS, "from"}
        if unknown := next((name for name in settings if name not in known), None):
            raise InputError(f'there is no setting "{unknown}".{suggestion(unknown, known)}')
        task = Task.of({name: value for name, value in settings.items() if name not in JOB_SETTINGS})
        task.require_examples()
        chosen = task.chosen
        if task.rules:  # each run reads the file again, from any working directory
            chosen["rules"] = os.path.abspath(os.path.expanduser(task.rules))
        own = {name: value for name, value in settings.items() if name in JOB_SETTINGS}
        return cls(source=storable(source), task=chosen).with_settings(own)

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        own = {name: value for name, value in stored.items() if name != "gates"}
        gates = {_gate_name(score): bound for score, bound in stored["gates"].items()}
        own["allow"] = tuple(own.get("allow", ()))
        return cls(**own, **gates)

    def stored(self) -> dict[str, Any]:
        """As JSON. What is left at its default stays out, but for the keys of the first format."""
        own = {name: value for name, value in self.chosen.items() if name not in GATE_NAMES}
        first = {name: getattr(self, name) for name in _ALWAYS_STORED}
        whole: dict[str, Any] = json.loads(_as_json({"source": self.source, "task": self.task} | first | own))
        return whole | {"gates": self.gates}

    def flat(self) -> dict[str, Any]:
        """As a job file has it."""
        whole: dict[str, Any] = json.loads(_as_json({"source": self.source} | self.task | self.chosen))
        return whole

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """With these of the job's own settings in place of those that it has."""
        given = {name: value for name, value in settings.items() if value is not None}
        changed = replace(self, **{name: checked(name, JOB_SETTINGS[name], given[name]) for name in given})
        changed._check()
        return changed

    @property
    def chosen(self) -> dict[str, Any]:
        """The job's own settings that differ from their defaults."""
        return {
            name: value
            for name in JOB_SETTINGS
            if (value := getattr(self, name)) != getattr(JobSettings, name)
        }

    @property
    def gates(self) -> dict[str, float]:
        """The worst held-out score allowed, by its name."""
        return {name[4:]: bound for name in GATE_NAMES if (bound := getattr(self, name)) is not None}

    def request(self, at: str | None = None) -> PredictionRequest:
        return PredictionRequest(self.publish_where, at, self.threshold, self.top, self.reasons)

    def missed_gates(self, scores: Mapping[str, Any]) -> Iterator[str]:
        """A sentence for each gate that these held-out scores fail."""
        numeric = scores.get("mae") is not None
        for score, bound in self.gates.items():
            option, found = flag(_gate_name(score)), scores.get(score)
            if numeric != (score in ERRORS):
                kind = "a number" if numeric else "read as classes"
                yield f"{option} cannot be met, as the label is {kind}"
            elif found is None:
                yield f"{option} cannot be met, as the held-out examples are all of one class"
            elif found > bound if numeric else found < bound:
                shown = f"{found:.4f}" if abs(found - bound) > 1e-4 else found
                yield f"the held-out {score} is {shown}, {'above' if numeric else 'below'} {option} {bound:g}"

    def on_one_class(self, model: Fitted, value: object) -> Iterator[str]:
        """For a model that gives every example the same prediction."""
        if not (self.top or model.classes.numeric):
            advice = ". Use the probability, or give the job a --threshold or a --top" * model.classes.binary
            yield f"every prediction is the same class, {value}, so that column tells nothing{advice}"

    def _check(self) -> None:
        """Raise on the mistakes that can be found without opening the source."""
        of_publishing = [flag(name) for name in self.chosen if JOB_SETTINGS[name].group == PUBLISHING]
        if of_publishing and self.publish is None:
            raise InputError(f"{' and '.join(of_publishing)} would need --publish NAME")
        if self.keep_history and self.publish_as == "view":
            raise InputError("a view has no versions, so --keep-history needs --publish-as table")
        if len({score in ERRORS for score in self.gates}) > 1:
            raise InputError(
                "the --max gates are for a numeric label and the --min gates for classes. Drop one"
            )
        if self.stale_after:
            read_duration(self.stale_after, "--stale-after")
        self.flat()


def _gate_name(score: str) -> str:
    return f"{'max' if score in ERRORS else 'min'}_{score}"


def _as_json(content: object) -> bytes:
    try:
        return json.dumps(content, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, TypeError):
        raise InputError("a setting holds something that is neither text nor a finite number") from None


@dataclass(frozen=True)
class Job:
    id: str  # never used again, so a later job of the same name inherits nothing
    name: str
    definition: Definition


def check_name(name: str) -> None:
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise InputError("a job's name must be up to 100 letters, digits, _, . and -, as in churn-nightly")
