"""TILDE (Blockeel and De Raedt 1997): top-down induction of logical decision trees."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from foild.clauses.decision import Leaf, Link, Node, Question, Split, TreeSum
from foild.conditions import simplify
from foild.errors import InputError
from foild.learners.diagnostics import check_scale, limits_hint, sample_warnings
from foild.learners.loss_choice import chosen_loss, refuse_loss_of_classes
from foild.learners.outcome import Learned, Report, uncounted_forest
from foild.learners.tree.growing import Grower
from foild.learners.tree.pruning import GrownNode, is_proven, pruned
from foild.logic.arrays import Floats
from foild.logic.evidence import entropy
from foild.logic.losses import LossName
from foild.model.forest import Forest
from foild.model.rules import Counts, Rule
from foild.query.counting import count_overlap
from foild.query.labels import rounded
from foild.query.problem import Problem
from foild.scoring.training_set import TrainingSet
from foild.syntax.english import either
from foild.tuning.costs import Splitting
from foild.tuning.learners import Tree

log = logging.getLogger("foild")


def learn(problem: Problem, report: Report) -> Learned:
    estimator, usable = problem.task.estimator, problem.task.spec.numeric_estimators
    if problem.classes.numeric and estimator not in usable:
        raise InputError(
            f"--estimator {estimator} counts classes, so it cannot estimate a number. Use {either(usable)}"
        )
    log.info("Drawing a sample and following its joins")
    training = TrainingSet.draw(problem)
    check_scale(training)
    refuse_loss_of_classes(problem)
    if training.targets is not None:  # settled here, as a leaf's own sample may have another shape
        problem = replace(
            problem, task=replace(problem.task, loss=chosen_loss(problem, training.targets, fits_zeros=False))
        )
        training = replace(training, problem=problem)
    warnings = sample_warnings(training)
    grower = Grower(training)
    log.info("Growing the tree")
    for _ in grower.grow():
        report(_so_far(training, _kept(problem, grower.root)))
    tree = _kept(problem, grower.root)
    log.info("Counting the leaves exactly")
    warnings += [*training.coverage.warnings(), *_doubts(problem, tree)]
    return Learned(_counted(problem, tree), tuple(warnings))


def _kept(problem: Problem, grown: GrownNode) -> GrownNode:
    """A few examples of classes often prove no one split of a tree that predicts well, so that tree stays."""
    numeric = problem.classes.numeric
    tree = pruned(grown, numeric)
    small = not numeric and entropy(problem.totals) <= Tree.small_bits
    return tree if small or is_proven(tree) else replace(tree, split=None)


def _doubts(problem: Problem, tree: GrownNode) -> Iterator[str]:
    if tree.split and not is_proven(tree):
        yield (
            f"with only {sum(problem.totals):,} examples to judge by, chance could explain each split of this"
            " tree. Check it with `foild evaluate`"
        )
    elif tree.split is None and problem.task.max_rules != 1:
        yield (
            "the tree is one leaf: no condition tells clearly more about the label than chance would."
            f"{limits_hint(problem)} See what is searched with `foild inspect`"
        )


def _counted(problem: Problem, tree: GrownNode) -> Forest:
    """In their order, the leaves' queries are a decision list: the first that holds is the example's leaf."""
    leaves = list(tree.leaves())
    bodies = [simplify(leaf.query) for leaf in leaves[:-1]]
    overlap = count_overlap(problem.backend, problem.examples, problem.classes, bodies)
    order = range(len(bodies))
    reached = overlap.first(order)
    for place, (leaf, counts) in enumerate(zip(leaves, overlap.in_order(order), strict=True)):
        leaf.counts = counts.astype(np.float64)
        if overlap.sums is not None and counts.any():
            leaf.mean = float(overlap.sums[reached == place].sum() / counts.sum())
    _add_up(tree)
    return _with_rules(problem, tree, [tuple(overlap.covered(place).tolist()) for place in order])


def _so_far(training: TrainingSet, tree: GrownNode) -> Forest:
    """The model to fall back on, with no query. A rule's counts are exact, so it needs all the examples."""
    if not training.is_exact:
        return _forest(training.problem, tree, exact=False)
    covers = [_whole(training.sampled(leaf.query)) for leaf in tree.leaves()]
    return _with_rules(training.problem, tree, covers[:-1])


def _with_rules(problem: Problem, tree: GrownNode, covers: Sequence[Counts]) -> Forest:
    """`covers` count the query of each leaf but the last, which is "otherwise"."""
    *leaves, last = tree.leaves()
    rules = tuple(
        Rule(
            simplify(leaf.query),
            int(_probabilities(problem, leaf.counts).argmax()),
            covered,
            _whole(leaf.counts),
            mean=rounded(leaf.mean) if problem.classes.numeric else None,
        )
        for leaf, covered in zip(leaves, covers, strict=True)
    )
    return replace(_forest(problem, tree, exact=True), rules=rules, otherwise=_whole(last.counts))


def _add_up(branch: GrownNode) -> None:
    if branch.split:
        sides = branch.split.yes, branch.split.no
        for side in sides:
            _add_up(side)
        branch.counts = sides[0].counts + sides[1].counts
        branch.mean = sum(side.mean * side.counts.sum() for side in sides) / max(branch.counts.sum(), 1)


def _forest(problem: Problem, tree: GrownNode, exact: bool) -> Forest:
    root = _node(problem, tree, exact)
    outputs = 1 if problem.classes.binary else len(problem.classes)
    loss = None if problem.task.loss in (None, LossName.SQUARED) else LossName(str(problem.task.loss))
    return uncounted_forest(problem, TreeSum((0.0,) * outputs, (root,), Link.IDENTITY, loss=loss))


def _node(problem: Problem, branch: GrownNode, exact: bool) -> Node:
    classes, split = problem.classes, branch.split
    if split is None:
        estimate = branch.median if problem.task.loss == LossName.ABSOLUTE else branch.mean
        values = [estimate] if classes.numeric else _probabilities(problem, branch.counts).tolist()
        return Leaf(tuple(map(rounded, values[classes.binary :])), _whole(branch.counts) if exact else ())
    if classes.numeric:
        yes, no = float(split.yes.counts.sum()), float(split.no.counts.sum())
        gain = yes * no / max(yes + no, 1) * (split.yes.mean - split.no.mean) ** 2
    else:
        gain = entropy(split.yes.counts + split.no.counts) - entropy([split.yes.counts, split.no.counts])
    sides = _node(problem, split.yes, exact), _node(problem, split.no, exact)
    return Split(Question((split.question,)), *sides, gain=float(f"{max(gain, 0):.6g}"))


def _probabilities(problem: Problem, counts: Floats) -> Floats:
    """Smoothed towards the base rates, but never so far that the leaf's majority would lose."""
    prior = np.array(problem.totals) / sum(problem.totals)
    weight = float(Splitting.prior_weight)
    while True:
        smoothed: Floats = (counts + weight * prior) / (counts.sum() + weight)
        if (counts[smoothed >= smoothed.max() - 1e-9] >= counts.max() - 1e-3).all():
            return smoothed
        weight /= 2


def _whole(counts: Floats) -> Counts:
    return tuple(round(count) for count in counts.tolist())
