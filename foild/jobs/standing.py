"""How well a model does on some labelled examples, in terms that can be compared across time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from foild.api.trials import trial_of
from foild.db.backend import Backend
from foild.model.metrics import Outcomes
from foild.model.rules import Fitted, Trial
from foild.query.baselines import mean_and_deviation
from foild.query.examples import Examples
from foild.render.claims import amount, percent
from foild.tuning.jobs import Alarms, Gates


@dataclass(frozen=True)
class Standing:
    measure: str  # "auroc" or "mae"
    examples: int
    score: float | None  # None where the examples are all of one class
    skill: float | None  # 0 for a guess, and 1 for a flawless model
    error: float  # the standard error of the skill
    level: float | None  # the positive class's rate, or the label's mean
    level_error: float

    @classmethod
    def of(
        cls, backend: Backend, examples: Examples, model: Fitted, trial: Trial | None = None
    ) -> "Standing":
        trial = trial or trial_of(backend, examples, model, "")
        count, measure = sum(trial.totals), "mae" if model.classes.numeric else "auroc"
        if not count:
            return cls(measure, 0, None, None, 0.0, None, 0.0)
        if trial.errors:
            mae, (mean, deviation) = trial.errors.mae, mean_and_deviation(backend, examples)
            spread = math.sqrt(max(trial.errors.rmse**2 - mae**2, 0) / count)
            skill, error = (1 - mae / deviation, spread / deviation) if deviation else (None, 0.0)
            return cls(measure, count, mae, skill, error, mean, deviation / math.sqrt(count))
        rate = trial.totals[1] / count if model.classes.binary else None
        rate_error = share_error(rate or 0, count)
        if not (areas := Outcomes.of_trial(model, trial).areas()):
            return cls(measure, count, None, None, 0.0, rate, rate_error)
        error = 2 * _area_error(areas[0], count - max(trial.totals), max(trial.totals))
        return cls(measure, count, areas[0], 2 * areas[0] - 1, error, rate, rate_error)

    def __str__(self) -> str:
        if self.score is None:
            return "no AUROC"
        return f"MAE {amount(self.score)}" if self.measure == "mae" else f"AUROC {self.score:.3f}"

    def clearly_beats(self, other: "Standing") -> bool:
        """On the same examples."""
        if self.skill is None or other.skill is None:
            return False
        return self.skill - other.skill > max(
            Gates.clear_skill, Gates.clear_errors * max(self.error, other.error)
        )

    def keeps_up_with(self, before: "Standing") -> bool:
        """Labels that are still as easy to predict are not wrong, however their rate has changed."""
        return self.skill is not None and self.skill >= (before.skill or 0) - Gates.clear_skill

    def shifts_from(self, before: "Standing") -> Iterator[str]:
        """On other examples: the signs that their labels are wrong, or that the world has changed."""
        if (
            self.skill is not None
            and before.skill is not None
            and self.skill < Gates.kept_skill * before.skill
        ):
            margin = Gates.clear_errors * math.hypot(self.error, before.error)
            if before.skill - self.skill > max(margin, Gates.clear_skill):
                yield f"the model has {self}, down from {before}"
        if self.level is None or before.level is None:
            return
        is_number = self.measure == "mae"
        low, high = sorted((self.level, before.level))
        is_far = (
            0 <= Gates.level_factor * low < high if is_number else odds_differ(low, high, Gates.level_factor)
        )
        if is_far and high - low > Alarms.sure_errors * math.hypot(self.level_error, before.level_error):
            noun, shown = ("mean", amount) if is_number else ("rate", percent)
            yield f"the label's {noun} is {shown(self.level)}, and was {shown(before.level)}"


def odds_differ(one: float, other: float, factor: float) -> bool:
    low, high = sorted((one, other))
    return high * (1 - low) > factor * low * (1 - high)


def share_error(share: float, count: float) -> float:
    """It stays above 0 where no example, or every one, is counted."""
    smoothed = (share * count + 1) / (count + 2)
    return math.sqrt(smoothed * (1 - smoothed) / max(count, 1))


def _area_error(area: float, positives: int, negatives: int) -> float:
    """Hanley and McNeil (1982)."""
    variance = area * (1 - area)
    variance += (positives - 1) * (area / (2 - area) - area**2)
    variance += (negatives - 1) * (2 * area**2 / (1 + area) - area**2)
    return math.sqrt(max(variance, 0) / (positives * negatives))
