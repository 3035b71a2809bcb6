"""Gradient-boosted logical trees. The joins run once, and every round reuses their coverage."""

import logging
from dataclasses import replace

from foild.clauses.decision import Link, TreeSum, reworded
from foild.conditions.base import Clause, Condition, Thresholded, simplify
from foild.learners.boosting.candidates import DistinctCandidates
from foild.learners.boosting.first import first_candidates
from foild.learners.boosting.losses import Loss, loss_for
from foild.learners.boosting.rounds import Booster
from foild.learners.boosting.stopping import Plan, early_stop, inner_splits
from foild.learners.diagnostics import check_scale, on_few_examples, sample_warnings
from foild.learners.loss_choice import chosen_loss, refuse_loss_of_classes
from foild.learners.outcome import Learned, Report, counted_forest, most_important, uncounted_forest
from foild.learners.unsearched import unsearched_hint
from foild.logic.evidence import entropy
from foild.logic.losses import LossName
from foild.logic.thresholds import Scale
from foild.model.forest import LEADING
from foild.query.problem import Problem
from foild.scoring.training_set import TrainingSet
from foild.search.tuning import plainest, roundest
from foild.tuning.learners import Boosting, Numbers, Rules

log = logging.getLogger("foild")


def learn(problem: Problem, report: Report) -> Learned:
    log.info("Drawing a sample and following its joins")
    training = TrainingSet.draw(problem, roomy=True)
    check_scale(training)
    warnings = sample_warnings(training)
    refuse_loss_of_classes(problem)
    name = None if training.targets is None else chosen_loss(problem, training.targets)
    loss = loss_for(training, name)
    candidates = first_candidates(training, loss)
    plan = _planned(training, candidates, loss, report)
    if loss.link == Link.LOG and not problem.task.loss and plan.saving < Numbers.least_saving:
        # Most labels are 0 whatever is known, and only their means differ.
        other = _planned(training, candidates, of_means := loss_for(training, LossName.TWEEDIE), report)
        if other.saving > plan.saving:
            name, loss, plan = LossName.TWEEDIE, of_means, other
    if not plan.rounds and not problem.classes.numeric and entropy(problem.totals) <= Rules.tiny_bits:
        plan = Plan(Boosting.trees_untested, 1.0)
    rounds = min(_in_small_steps(plan.rounds, len(training)), problem.task.members or 2 * Boosting.rounds)
    log.info("Growing %d trees on all the examples", rounds)
    booster = Booster(training, candidates, loss, training.active, 0, plan.rounds / max(rounds, 1))
    booster.advance(rounds)
    scores = replace(
        _readable(training, booster.model(plan.stretch)), loss=None if name == LossName.SQUARED else name
    )
    report(uncounted_forest(problem, scores))
    warnings += training.coverage.warnings()
    if scores.trees:
        warnings += on_few_examples(problem, "trees")
    else:
        hint = unsearched_hint(problem)
        reason = "none did better than a constant on examples that it had not seen"
        warnings.append(f"no tree was kept: {reason}{'.' * bool(hint)}{hint}")
    return Learned(counted_forest(problem, scores, _leading(problem, scores)), tuple(warnings))


def _planned(training: TrainingSet, candidates: DistinctCandidates, loss: Loss, report: Report) -> Plan:
    log.info("Choosing the number of trees")
    problem, dependence = training.problem, training.coverage.dependence(int(training.sampled().argmax()))
    splits = inner_splits(len(training), training.cutoffs, dependence)
    runs = [
        (Booster(training, candidates, loss, train, number), held_out)
        for number, (train, held_out) in enumerate(splits, 1)
    ]
    return early_stop(
        runs,
        problem.task.members or Boosting.rounds,
        lambda so_far: report(uncounted_forest(problem, runs[0][0].model(so_far.stretch))),
    )


def _in_small_steps(rounds: int, examples: int) -> int:
    """The number of rounds: more on small data, and never few. The learning rate shrinks to match."""
    return rounds and max(rounds * (2 if examples < Boosting.few_examples else 1), Boosting.least_trees)


def _leading(problem: Problem, scores: TreeSum, times: int = 1) -> list[Clause]:
    """The most important conditions, `times` as many as are printed."""
    return most_important(problem, scores)[: times * (problem.task.max_rules or LEADING)]


def _readable(training: TrainingSet, scores: TreeSum) -> TreeSum:
    """Round the thresholds that people will read, and those that an engine's rounding could tip."""
    scorer, coverage = training.sample_scorer(0), training.coverage

    def is_inexact(condition: Condition) -> bool:
        return isinstance(condition, Thresholded) and coverage.scale(condition) == Scale.INEXACT

    shown = set(_leading(training.problem, scores, times=4))  # rounding merges some, and others then move up
    wording = {clause: simplify(clause) for clause in scores.clauses()}
    for clause in coverage.in_turn(each for each in wording if each in shown or is_inexact(each[0])):
        training.problem.backend.checkpoint()
        wording[clause] = simplify((roundest if clause in shown else plainest)(scorer, clause))
    return replace(scores, trees=tuple(reworded(tree, wording) for tree in scores.trees))
