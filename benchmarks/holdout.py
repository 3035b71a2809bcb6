"""Learning on one part of the examples, and scoring that model on the rest."""

from dataclasses import dataclass, replace

from foild.api.fitting import Fit, opened
from foild.api.partition import default_part, given_part
from foild.api.running import unless_interrupted
from foild.model.metrics import Outcomes
from foild.model.rules import Errors
from foild.task.task import Task


@dataclass(frozen=True)
class HeldOut:
    """Scores on held-out examples. The areas are None where those are all of one class."""

    accuracy: float | None
    auroc: float | None
    auprc: float | None
    examples: int
    which: str  # the held-out examples, in words
    errors: Errors | None = None  # of a numeric label, in place of the other scores


def fit_with_holdout(source: object, task: Task, test_where: str | None = None) -> tuple[Fit, HeldOut]:
    """Learn on the training part, and score that same model on the rest. The model records its scores."""
    with opened(source, task) as session:
        part = (
            default_part(session.problem) if test_where is None else given_part(session.problem, test_where)
        )
        result = unless_interrupted(session.fit(part.train))
        trial = part.trial(result.model)
    model = replace(result.model, held_out=trial)
    tested = None if model.classes.numeric else Outcomes.of_trial(model, trial)
    auroc, auprc = (tested and tested.areas()) or (None, None)
    accuracy = tested.accuracy() if tested else None
    held_out = HeldOut(accuracy, auroc, auprc, sum(trial.totals), trial.which, trial.errors)
    return replace(result, model=model), held_out
