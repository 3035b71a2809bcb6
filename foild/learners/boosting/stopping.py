"""How many rounds to run, and how far to trust them: both from examples that the trees did not see."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from foild.learners.boosting.rounds import Booster
from foild.logic.arrays import Floats, Indices, Mask
from foild.scoring.dependence import Dependence
from foild.tuning.evidence import Witnesses
from foild.tuning.learners import Boosting

_STRETCHES = 2 ** np.linspace(-2, 1.5, 22)


@dataclass(frozen=True)
class Plan:
    rounds: int
    stretch: float  # what to multiply the leaves by, for probabilities that are calibrated
    saving: float = 0.0  # the share of the constant's loss


def inner_splits(size: int, cutoffs: Floats | None, dependence: Dependence) -> Iterator[tuple[Mask, Mask]]:
    """Examples to train on, and to test on. Those of one entity stay together; else the later are tested."""
    wanted = min(math.ceil(Boosting.enough_held_out * Boosting.folds / size), Boosting.folds)
    groups = _groups(dependence)
    if cutoffs is not None and groups is None:
        shares = np.arange(Boosting.folds - 1, 1, -1)[:wanted] / Boosting.folds
        edges = np.quantile(cutoffs, shares, method="higher")
        if edges.min() > cutoffs.min():
            for start, end in zip(edges, [np.inf, *edges], strict=False):
                if start < end:
                    yield cutoffs < start, (cutoffs >= start) & (cutoffs < end)
            return
    places = np.arange(size) if groups is None else groups  # the sample is shuffled within each class
    if groups is not None:
        worth = size / dependence.design_effect(np.ones(size, bool))
        wanted = max(wanted, min(round(Boosting.enough_held_out * Boosting.folds / worth), Boosting.folds))
    for fold in range(min(wanted, size) if size > 1 else 0):
        held_out = places % Boosting.folds == fold
        yield ~held_out, held_out


def _groups(dependence: Dependence) -> Indices | None:
    """Each example's entity or parent, where trees could pass a test by recognising it."""
    groupings = (each for each in reversed(dependence.groupings) if each.alike >= Boosting.alike)
    return next((each.codes for each in groupings if each.count >= Witnesses.least_entities), None)


def early_stop(runs: Sequence[tuple[Booster, Mask]], most: int, on_progress: Callable[[Plan], None]) -> Plan:
    """Advance the runs together until their loss on held-out examples stops falling.

    The loss is taken after the best stretch, so rounds that only make the model too sure do not stop it.
    """

    def loss(stretch: float) -> float:
        prior = Boosting.stretch_prior * math.log(stretch) ** 2
        return round(sum(run.loss_on(held_out, stretch) for run, held_out in runs) + prior, 6)

    best, done = Plan(0, 1.0), 0
    least = at_first = loss(1)
    constant = max(sum(run.constant_loss_on(held_out) for run, held_out in runs), 1e-300)
    while done < min(most, best.rounds + Boosting.patience):
        rounds = min(Boosting.rounds_at_once, most - done)
        for run, _ in runs:
            run.advance(rounds)
        done += rounds
        stretch = float(min(_STRETCHES, key=loss))
        at_stake = min(at_first, Boosting.beyond_saved * (at_first - least)) if best.rounds else at_first
        if loss(stretch) < least - Boosting.least_progress * at_stake:
            best, least = Plan(done, stretch, 1 - loss(stretch) / constant), loss(stretch)
            on_progress(best)
    return best
