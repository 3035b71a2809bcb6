"""Rules as features of a vote or a Bayes net (Davis, Santos Costa, Ong, Page and Dutra 2004 and 2005)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from foild.clauses.decision import Leaf, Link, Node, TreeSum
from foild.conditions import Clause
from foild.learners.ensembles import networks
from foild.learners.ensembles.calibration import calibrated
from foild.learners.ensembles.features import Feature, column_features, rule_features
from foild.learners.ensembles.members import finished, nothing_found, shared_training_set
from foild.learners.ensembles.networks import CLASS, Cases, Parents
from foild.learners.ensembles.patterns import Patterns, asking, leaf_of, listed
from foild.learners.outcome import Learned, Report, uncounted_forest
from foild.logic.arrays import Floats
from foild.query.problem import Problem
from foild.query.subsampling import negatives_per_example
from foild.tuning.variants import Ensembles

_Structure: TypeAlias = Callable[[Cases], Parents] | None  # finds a Bayes net's arcs; None for a vote


class _Combiner(NamedTuple):
    final: _Structure
    interim: _Structure  # for progress reports, which must be quick
    with_columns: bool = False  # whether the examples' own columns are features too


_COMBINERS = {
    "vote": _Combiner(None, None),
    "naive-bayes": _Combiner(networks.naive, networks.naive),
    "tan": _Combiner(networks.tree_augmented, networks.tree_augmented, with_columns=True),
    "sparse-candidate": _Combiner(networks.sparse_candidate, networks.naive),
}


def learn(problem: Problem, report: Report) -> Learned:
    training, combiner = shared_training_set(problem), _COMBINERS[problem.task.method]
    scale = np.ones(len(problem.classes))
    scale[0] = negatives_per_example(problem)  # above 1 where a closed world was sampled

    def combined(patterns: Patterns, features: Sequence[Feature], structure: _Structure) -> TreeSum:
        patterns = replace(patterns, scale=patterns.scale * scale)
        if structure is None:
            return vote(patterns, [rule for (rule,) in features], problem.classes.binary)
        cases = cases_of(patterns, features, problem.backend.checkpoint)
        net = network(patterns, features, cases, structure(cases), problem.classes.binary)
        return patterns.with_best_threshold(calibrated(patterns, net))

    rules: list[Clause] = []
    for rules in rule_features(training):
        quick = combined(Patterns.of_sample(training, rules), [(rule,) for rule in rules], combiner.interim)
        report(uncounted_forest(problem, quick))
    if not rules:
        return nothing_found(training)
    columns = column_features(training, rules) if combiner.with_columns else []
    features = [(rule,) for rule in rules] + columns
    patterns = Patterns.of_tables(problem, [clause for feature in features for clause in feature])
    return finished(training, combined(patterns, features, combiner.final))


def vote(patterns: Patterns, rules: Sequence[Clause], binary: bool) -> TreeSum:
    """Each rule that holds is one vote for the class that it is richest in. All votes weigh the same.

    So weak rules can outvote the good, and the last are left out while they add clearly to the errors. A
    logistic curve turns the votes into a probability. Of two classes, only class 1 gets votes, and the
    number that it needs is the one that makes the fewest errors.
    """
    holds = np.array([patterns.truth(rule) for rule in rules])
    totals, covered = patterns.counts.sum(axis=0), holds @ patterns.counts
    excess = (covered - covered.sum(axis=1, keepdims=True) * totals / totals.sum()).round(6)
    ballots = np.eye(len(totals))[np.ones(len(rules), int) if binary else excess.argmax(axis=1)]
    votes, group = np.zeros((1, len(totals))), np.zeros(len(patterns.counts), np.intp)
    polls = []  # for each number of voters: the distinct results, and the examples that get each
    for holding, ballot in zip(holds, ballots, strict=True):
        votes, merged = np.unique(np.vstack([votes, votes + ballot]), axis=0, return_inverse=True)
        seen, group = np.unique(merged.reshape(2, -1)[holding.astype(int), group], return_inverse=True)
        votes = votes[seen]
        polls.append((votes, patterns.grouped(group, len(votes))))
    errors = np.array([_errors(*poll, binary) for poll in polls])
    tolerated = errors.min() + Ensembles.vote_errors * np.sqrt(errors.min())
    voters = 1 + int(np.flatnonzero(errors <= tolerated)[-1])
    base, weight = _calibrated(*polls[voters - 1])
    base = base + np.log(patterns.scale)
    nothing = leaf_of(np.zeros(len(totals)), binary)
    stumps = (
        listed(asking([rule]), [leaf_of(weight * ballot, binary), nothing])
        for rule, ballot in zip(rules[:voters], ballots, strict=False)
    )
    model = TreeSum(_odds(base, binary), tuple(map(patterns.with_gains, stumps)), Link.LOGISTIC)
    return patterns.with_best_threshold(model)


def _errors(votes: Floats, counts: Floats, binary: bool) -> float:
    """Count a vote's errors. Two classes get a tuned threshold; of more, the most votes win."""
    winners = (counts if binary else votes).argmax(axis=1)
    return float(counts.sum() - counts[np.arange(len(counts)), winners].sum())


def _calibrated(votes: Floats, counts: Floats) -> tuple[Floats, float]:
    """Each class's log-odds with no vote, and what a vote adds, by maximum likelihood.

    One imagined example, spread over every class and number of votes, keeps them finite.
    """
    counts = counts + 1 / counts.size
    sizes, base = counts.sum(axis=1, keepdims=True), np.zeros(counts.shape[1])
    low, high = Ensembles.vote_weights
    high = min(high, 2 * high / max(votes.max(), 1) + low)
    for _ in range(24):  # the likelihood is concave, so its slope tells in which half the best weight lies
        weight = (low + high) / 2
        for _ in range(60):
            odds = np.exp(base + weight * votes)
            expected = sizes * odds / odds.sum(axis=1, keepdims=True)
            base += np.log(counts.sum(axis=0) / expected.sum(axis=0))
        low, high = (weight, high) if ((counts - expected) * votes).sum() > 0 else (low, weight)
    return base.round(4), round(weight, 4)


def cases_of(patterns: Patterns, features: Sequence[Feature], checkpoint: Callable[[], None]) -> Cases:
    rows, classes = np.nonzero(patterns.counts)
    values = [classes, *(patterns.first(asking(feature))[rows] for feature in features)]
    sizes = [len(patterns.scale), *(len(feature) + 1 for feature in features)]
    return Cases(values, sizes, patterns.counts[rows, classes], checkpoint)


def network(
    patterns: Patterns, features: Sequence[Feature], cases: Cases, parents: Parents, binary: bool
) -> TreeSum:
    """A tree for each table in which the class takes part. The other tables cancel out.

    Tables have Laplace's correction. Sampling a class at its own rate changes only the prior, so the base
    puts that right.
    """
    base, trees = np.log(patterns.scale), []
    for child, own in enumerate(parents):
        axes = [*own, child]
        if CLASS not in axes:
            continue
        table = cases.table(axes) + 1
        logs = np.moveaxis(np.log(table / table.sum(axis=-1, keepdims=True)), axes.index(CLASS), -1)
        if others := [features[each - 1] for each in axes if each != CLASS]:
            trees.append(patterns.with_gains(_as_tree(others, logs, binary)))
        else:
            base = base + logs
    return TreeSum(_odds(base, binary), tuple(trees), Link.LOGISTIC)


def _as_tree(features: Sequence[Feature], logs: Floats, binary: bool) -> Node:
    """`logs` has an axis for each variable, and a last one for the class."""
    if not features:
        return Leaf(_odds(logs, binary))
    return listed(asking(features[0]), [_as_tree(features[1:], each, binary) for each in logs])


def _odds(logs: Floats, binary: bool) -> tuple[float, ...]:
    """Log-odds against class 0 if there are two classes; else against their mean, to keep sums near 0."""
    return leaf_of(logs - (logs[0] if binary else np.log(np.exp(logs).mean())), binary).values
