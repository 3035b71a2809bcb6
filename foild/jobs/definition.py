"""A job's settings. The store keeps them as JSON, under the names of these fields."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from foild.errors import InputError, suggestion
from foild.task.task import Task

FORMS = ("table", "view")
SCORES = ("accuracy", "auroc", "auprc")
ERRORS = ("mae", "rmse")  # of a numeric label
_NAME = re.compile(r"\w[\w.-]{0,99}")


@dataclass(frozen=True)
class Definition:
    source: str
    task: dict[str, Any]
    test_where: str | None = None
    gates: dict[str, float] = field(default_factory=dict)  # the worst held-out score allowed, by its name
    publish: str | None = None
    publish_as: str | None = None
    publish_where: str | None = None

    def check(self) -> None:
        """Raise on the mistakes that can be found without opening the source."""
        Task.of(self.task).require_examples()
        for name in ("test_where", "publish", "publish_where"):
            if (text := getattr(self, name)) is not None and not text.strip():
                raise InputError(f"--{name.replace('_', '-')} is empty")
        if self.publish is None and (self.publish_as, self.publish_where) != (None, None):
            raise InputError("--publish-as and --publish-where need --publish NAME")
        if self.publish_as not in (None, *FORMS):
            hint = suggestion(str(self.publish_as), FORMS)
            raise InputError(f'there is no --publish-as "{self.publish_as}".{hint}')
        for score, bound in self.gates.items():
            if not 0 <= bound <= (math.inf if score in ERRORS else 1):
                span = "at least 0" if score in ERRORS else "from 0 to 1"
                raise InputError(f"{gate_flag(score)} must be {span}, not {bound:g}")
        if len({score in ERRORS for score in self.gates}) > 1:
            raise InputError(
                "the --max gates are for a numeric label and the --min gates for classes. Drop one"
            )
        try:
            json.dumps(asdict(self), ensure_ascii=False, allow_nan=False).encode()
        except ValueError:
            raise InputError("a setting holds something that is neither text nor a finite number") from None

    def missed_gates(self, scores: Mapping[str, Any]) -> Iterator[str]:
        """A sentence for each gate that these held-out scores fail."""
        numeric = scores.get("mae") is not None
        for score, bound in self.gates.items():
            flag, found = gate_flag(score), scores.get(score)
            if numeric != (score in ERRORS):
                yield f"{flag} cannot be met, as the label is {'a number' if numeric else 'read as classes'}"
            elif found is None:
                yield f"{flag} cannot be met, as the held-out examples are all of one class"
            elif found > bound if numeric else found < bound:
                shown = f"{found:.4f}" if abs(found - bound) > 1e-4 else found
                yield f"the held-out {score} is {shown}, {'above' if numeric else 'below'} {flag} {bound:g}"


def gate_flag(score: str) -> str:
    return f"--{'max' if score in ERRORS else 'min'}-{score}"


@dataclass(frozen=True)
class Job:
    id: str  # never used again, so a later job of the same name inherits nothing
    name: str
    definition: Definition


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise InputError("a job's name must be up to 100 letters, digits, _, . and -, as in churn-nightly")
