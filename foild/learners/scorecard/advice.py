"""Whether a scorecard would do clearly better than a list of rules."""

from collections.abc import Iterator

import numpy as np

from foild.learners.boosting.candidates import DistinctCandidates
from foild.learners.boosting.losses import loss_for
from foild.learners.scorecard.selection import Selection
from foild.model.metrics import Outcomes
from foild.model.rules import RuleList
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Scorecard


def on_a_scorecard(training: TrainingSet, model: RuleList) -> Iterator[str]:
    """A quick one is fitted to the rules' own sample, unless they are all sharp."""
    decided = [rule.decides for rule in model.rules]
    if not model.classes.binary or all(max(each) >= Scorecard.sharp * sum(each) for each in decided):
        return
    of_rules, _ = Outcomes.of(model, [*decided, model.otherwise]).areas_of(1)
    candidates = DistinctCandidates.of(training.coverage.first_matrices(), len(training))
    selection = Selection(training, candidates, loss_for(training, None), hurried=True)
    while len(selection.fit.lines) < Scorecard.lines_on_trial and selection.add():
        pass
    scores = np.tile(selection.fit.scores[:, None], 2)
    ranked = Outcomes(
        np.eye(2, dtype=np.int64)[training.classes], scores, np.zeros(len(scores), np.int64), True
    )
    if (auroc := ranked.areas_of(1)[0]) >= of_rules + Scorecard.clearly_better:
        yield (
            f"these effects add up: --method scorecard ranks the training examples with an AUROC of"
            f" about {auroc:.2f}, and these rules with {of_rules:.2f}"
        )
