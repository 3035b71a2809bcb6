"""DECORATE (Melville and Mooney 2003): trees over rule features, made to differ by artificial examples."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from foild.clauses.decision import Node, Question, Split, TreeSum
from foild.conditions import Clause
from foild.learners.ensembles.calibration import calibrated
from foild.learners.ensembles.features import rule_features
from foild.learners.ensembles.members import finished, nothing_found, shared_training_set
from foild.learners.ensembles.patterns import Patterns, leaf_of
from foild.learners.outcome import Learned, Report, uncounted_forest
from foild.learners.tree.pruning import GrownNode, GrownSplit, pruned
from foild.logic.arrays import Floats, Mask
from foild.logic.evidence import entropy
from foild.query.problem import Problem
from foild.scoring.criterion import information_gains
from foild.tuning.variants import Ensembles

_LEAST_PROBABILITY = 1e-6


def learn(problem: Problem, report: Report) -> Learned:
    training, task, binary = shared_training_set(problem), problem.task, problem.classes.binary
    rules: list[Clause] = []
    for rules in rule_features(training):
        patterns = Patterns.of_sample(training, rules)
        report(uncounted_forest(problem, mean_of(patterns, [_tree(rules, patterns)], binary)))
    if not rules:
        return nothing_found(training)
    patterns, size = Patterns.of_tables(problem, rules), task.members or Ensembles.decorate_trees
    trials = math.ceil(size * Ensembles.decorate_trials / Ensembles.decorate_trees)
    trees: list[GrownNode] = []
    for tree in islice(committee(patterns, trials, task.seed, problem.backend.checkpoint), size):
        trees.append(tree)
        if len(trees).bit_count() == 1:
            report(uncounted_forest(problem, mean_of(patterns, trees, binary)))
    return finished(training, calibrated(patterns, mean_of(patterns, trees, binary)))


def committee(real: Patterns, trials: int, seed: int, checkpoint: Callable[[], None]) -> Iterator[GrownNode]:
    """Yield each tree that does not raise the error on the real examples. The first sees only those."""
    rng, rules = np.random.default_rng(seed), list(real.holds)
    trees = [_tree(rules, real)]
    votes = _probabilities(trees[0], real)
    yield trees[0]
    for _ in range(trials - 1):
        checkpoint()
        tree = _tree(rules, real, artificial(real, trees, rng))
        with_it = votes + _probabilities(tree, real)
        if _errors(real, with_it) <= _errors(real, votes):
            trees.append(tree)
            votes = with_it
            yield tree


def artificial(real: Patterns, trees: Sequence[GrownNode], rng: np.random.Generator) -> Patterns:
    """Draw examples of the real ones' total weight: features independently, labels against the trees."""
    examples = real.weights.sum(axis=1)
    size = min(round(examples.sum()), Ensembles.most_artificial)
    holds = {
        rule: rng.random(size) < (examples[truth].sum() + 1) / (examples.sum() + 2)
        for rule, truth in real.holds.items()
    }
    classes = len(real.scale)
    drawn = Patterns(holds, np.zeros((size, classes)), np.full(classes, examples.sum() / size))
    believed = np.mean([_probabilities(tree, drawn) for tree in trees], axis=0)
    contrary = (np.sign(real.counts.sum(axis=0)) / np.maximum(believed, _LEAST_PROBABILITY)).cumsum(axis=1)
    labels = (contrary < rng.random((size, 1)) * contrary[:, -1:]).sum(axis=1)
    drawn.counts[np.arange(size), labels] = 1
    return drawn


def mean_of(patterns: Patterns, trees: Sequence[GrownNode], binary: bool) -> TreeSum:
    def node(branch: GrownNode) -> Node:
        if branch.split is None:
            return leaf_of(branch.counts / len(trees), binary)
        return Split(Question((branch.split.question,)), node(branch.split.yes), node(branch.split.no))

    return patterns.sum_of(map(node, trees), binary)


def _tree(rules: Sequence[Clause], *parts: Patterns) -> GrownNode:
    """Split by information gain, and prune as C4.5 does. Each leaf's counts then become its probabilities.

    Those come from the real examples, the first part, alone. Where a class is rare, nearly every artificial
    example is of that class, and would swamp its probability.
    """
    holds = np.concatenate([np.column_stack([part.truth(rule) for rule in rules]) for part in parts])
    weights = np.concatenate([part.weights for part in parts])
    least = Ensembles.decorate_gain * entropy(parts[0].weights.sum(axis=0))

    def grown(holds: Mask, weights: Floats, depth: int) -> GrownNode:
        counts, yes = weights.sum(axis=0), holds.T @ weights
        gains = information_gains(yes.T, counts).round(5)
        gains[np.minimum(yes.sum(axis=1), (counts - yes).sum(axis=1)) < Ensembles.decorate_leaf - 1e-6] = 0
        best = int(gains.argmax())
        if depth == Ensembles.decorate_depth or gains[best] <= least:
            return GrownNode((), counts)
        sides = (grown(holds[side], weights[side], depth + 1) for side in (holds[:, best], ~holds[:, best]))
        surplus = gains[best] - math.log2(len(rules)) - Ensembles.decorate_proof_bits
        return GrownNode((), counts, split=GrownSplit(rules[best], next(sides), next(sides), surplus))

    tree = pruned(grown(holds, weights, 0), numeric=False)
    for leaf, reached in _reach(tree, parts[0], parts[0].truth(())):
        leaf.counts = parts[0].probabilities(reached @ parts[0].counts)
    return tree


def _reach(branch: GrownNode, patterns: Patterns, among: Mask) -> Iterator[tuple[GrownNode, Mask]]:
    if branch.split is None:
        yield branch, among
    else:
        answers = patterns.truth(branch.split.question)
        yield from _reach(branch.split.yes, patterns, among & answers)
        yield from _reach(branch.split.no, patterns, among & ~answers)


def _probabilities(tree: GrownNode, patterns: Patterns) -> Floats:
    found = np.zeros(patterns.counts.shape)
    for leaf, reached in _reach(tree, patterns, patterns.truth(())):
        found[reached] = leaf.counts
    return found


def _errors(real: Patterns, votes: Floats) -> float:
    weights, winners = real.weights, votes.round(9).argmax(axis=1)
    return round(float(weights.sum() - weights[np.arange(len(votes)), winners].sum()), 6)
