"""The candidates that an additive model starts with."""

import numpy as np

from foild.candidates.matrix import MeasureGroup
from foild.learners.boosting.candidates import DistinctCandidates
from foild.learners.boosting.gradients import GradientSplitter
from foild.learners.boosting.losses import Loss
from foild.scoring.splitter import best_of_groups
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Boosting


def first_candidates(training: TrainingSet, loss: Loss) -> DistinctCandidates:
    """Those of every search, and finer cuts of the measures that say most on their own."""
    coverage, everyone = training.coverage, training.active
    tests, measures = coverage.take_first_matrices()
    if not measures.groups:
        return DistinctCandidates.of([tests], len(training))
    gradients = loss.gradients(np.tile(loss.start(everyone), (len(training), 1)), everyone)
    root = GradientSplitter.of(training, gradients, np.random.default_rng(0))
    gains = root.screened_gains(root.screen.of_sets(measures.sets))
    leading = np.argsort(-gains[best_of_groups(measures, gains)], kind="stable")[: Boosting.finely_cut]
    groups = (measures.groups[index] for index in np.sort(leading))
    subjects = [group.subject for group in groups if isinstance(group, MeasureGroup)]
    fine = coverage.aggregates.matrix(subjects, quantiles=Boosting.fine_quantiles)
    return DistinctCandidates.of([tests, measures, fine], len(training))
