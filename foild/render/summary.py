"""The summary of a sum of trees that is too large to print whole."""

from dataclasses import dataclass
from itertools import groupby
from typing import assert_never

import numpy as np

from foild.clauses.decision import Link, Question, TreeSum, leaves
from foild.model.forest import LEADING, Forest
from foild.model.rules import Counts, Rule
from foild.render.claims import amount, base_rate, claim, class_values, counted, estimate, percent, subject
from foild.render.outline import leaf_outputs, question_lines
from foild.task.methods import METHODS, ModelForm


@dataclass(frozen=True)
class Leading:
    """An important condition. Its figures are of the training examples where it holds, whatever else does."""

    heading: str
    rule: Rule | None
    question: Question
    lines: list[str]
    importance: float | None
    direction: str
    figures: str


@dataclass(frozen=True)
class Point:
    """The result on the training examples of predicting class 1 from this probability up."""

    probability: float
    precision: float
    recall: float
    covered: int
    taken: bool


def title(model: Forest) -> str:
    """One line: what is predicted, and from how many examples."""
    examples = counted(sum(model.totals), "example")
    if model.classes.binary:
        return f"Whether {claim(model, 1)}, from {examples}; {base_rate(model)}"
    kind = "An estimate of" if model.classes.numeric else f"The {len(model.classes)} classes of"
    return f"{kind} {subject(model)}, from {examples}"


def method_in_words(model: Forest) -> list[str]:
    """Return sentences on how the model arrives at a prediction."""
    scores = model.scores
    if not (clauses := len(scores.clauses())):
        return [f"No condition is used, so every example gets {_constant(model)}."]
    rules, conditions = counted(clauses, "rule"), counted(clauses, "condition")
    name = METHODS[model.method].title if model.form else ""
    match model.form:
        case ModelForm.TREE:
            return [
                f"A tree with {sum(1 for _ in leaves(scores.trees[0])):,} leaves.",
                *_threshold(model),
                *_loss(model),
            ]
        case ModelForm.SCORECARD:
            return ["Add the points of every line that holds, and read the total off the table."]
        case ModelForm.VOTE_OF_LISTS:
            vote = f"A vote of {counted(len(scores.trees), 'rule list')} ({rules} in all)."
            if not model.classes.binary:
                return [f"{vote} The class with the most votes is predicted."]
            return [
                vote,
                f"It predicts that {claim(model, 1)} on over {percent(scores.threshold)} of the vote.",
            ]
        case ModelForm.VOTE_OF_RULES:
            if (needed := _votes_needed(scores) if model.classes.binary else None) is None:
                return [f"A vote of {rules}.", *_threshold(model)]
            return [f"A vote of {rules}.", f"It predicts that {claim(model, 1)} on {needed} or more votes."]
        case ModelForm.L_OF_K_RULES:
            return [f'{name}: tests of the form "at least L of these K rules hold", over {rules}.']
        case ModelForm.BAYES_NET:
            return [f"{name} over {conditions}.", *_threshold(model)]
        case ModelForm.SUM_OF_TREES:
            kind = f"{name}: the sum"
        case ModelForm.MEAN_OF_TREES:
            kind = f"{name}: the mean"
        case ModelForm.RULE_LIST | ModelForm.NETWORK | None:
            kind = "The sum"
        case _:
            assert_never(model.form)
    start = ""
    if model.classes.numeric and scores.link == Link.LOG:
        start = f". They give a factor, by which {estimate(model, _mean(model))} is multiplied"
    elif model.classes.numeric and scores.base[0]:
        start = f", added to {estimate(model, scores.base[0])}"
    summed = f"{kind} of {counted(len(scores.trees), 'tree')} over {conditions}{start}."
    return [summed, *_threshold(model), *_loss(model)]


def _mean(model: Forest) -> float:
    return float(model.scores.linked(np.array([model.scores.base]))[0, 0])


def _loss(model: Forest) -> list[str]:
    if (loss := model.scores.loss) is None:
        return []
    return [f"It estimates the {loss.estimates}, by --loss {loss}."]


def noun(model: Forest) -> str:
    """What an ensemble's `rules` are called."""
    of_rules = model.form in (ModelForm.VOTE_OF_LISTS, ModelForm.VOTE_OF_RULES, ModelForm.L_OF_K_RULES)
    return "line" if model.form is ModelForm.SCORECARD else "rule" if of_rules else "condition"


def leading(model: Forest) -> list[Leading]:
    """Return the `rules` that the trees use, by importance; or their questions, if it was stopped early."""
    shares, used = dict(model.importances()), set(model.scores.clauses())
    shown: list[tuple[Question, Rule | None]]
    shown = [(Question((rule.body,)), rule) for rule in model.rules if rule.body in used]
    if model.form is not ModelForm.L_OF_K_RULES:  # which weighs groups of rules
        shown.sort(key=lambda each: -shares.get(each[0], 0))
    else:
        shares = {}
    shown = shown or [(question, None) for question in list(shares)[:LEADING]]
    return [
        Leading(
            f"{noun(model).capitalize()} {number}",
            rule,
            question,
            question_lines(question, model.target),
            shares.get(question),
            _direction(model, rule) if rule else "",
            figures_of(model, rule, rule.covers, rule.mean) if rule else "",
        )
        for number, (question, rule) in enumerate(shown, 1)
    ]


def figures_of(model: Forest, rule: Rule, covers: Counts, mean: float | None = None) -> str:
    """Describe the examples where a rule holds. Of two classes, it is always class 1 that is counted."""
    covered = sum(covers)
    if model.classes.numeric:
        return ("" if mean is None else f"mean {estimate(model, mean)} over ") + counted(covered, "example")
    right = covers[1 if model.classes.binary else rule.describes]
    return f"{right:,} of {covered:,} ({percent(right, covered)})"


def curve(model: Forest) -> list[Point]:
    """Gleaner's precision and recall at each threshold, from the counts in its leaves."""
    scores = model.scores
    if model.form is not ModelForm.L_OF_K_RULES or not model.classes.binary or len(scores.trees) != 1:
        return []
    found = [(leaf_outputs(scores, leaf)[0], leaf.counts) for leaf, _ in leaves(scores.trees[0])]
    ranked = sorted((each for each in found if any(each[1])), key=lambda each: -each[0])
    last = min((probability for probability, _ in ranked if probability > scores.threshold), default=None)
    points, right, covered = [], 0, 0
    for probability, alike in groupby(ranked, key=lambda each: each[0]):
        for _, counts in alike:
            right, covered = right + counts[1], covered + sum(counts)
        recall = right / max(model.totals[1], 1)
        points.append(Point(probability, right / covered, recall, covered, probability == last))
    return points


def _direction(model: Forest, rule: Rule) -> str:
    if not any(rule.covers):
        return ""
    if model.classes.numeric:
        start = _mean(model)
        if (
            model.form is ModelForm.SCORECARD
            or rule.mean is None
            or estimate(model, rule.mean) == estimate(model, start)
        ):
            return ""
        return "higher" if rule.mean > start else "lower"
    index = 1 if model.classes.binary else rule.describes
    excess = rule.covers[index] * sum(model.totals) - model.totals[index] * sum(rule.covers)
    often = f"{'more' if excess > 0 else 'less' if excess else 'as'} often"
    return f"{often} {class_values(model, index)}" if model.target.label else f"holds {often}"


def _votes_needed(scores: TreeSum) -> int | None:
    """Return the votes that class 1 needs, if each tree is one rule and all vote for it with equal weight."""
    ends = [[leaf.values[0] for leaf, _ in leaves(tree)] for tree in scores.trees]
    if any(len(each) != 2 or each != ends[0] or each[0] <= each[1] for each in ends):
        return None
    votes, (yes, no) = np.arange(len(ends) + 1)[:, None], ends[0]
    passing = scores.linked(scores.base[0] + yes * votes + no * (len(ends) - votes)) > scores.threshold
    return int(passing.argmax()) if passing.any() else None


def _threshold(model: Forest) -> list[str]:
    threshold = model.scores.threshold
    if not model.classes.binary or threshold == 0.5:
        return []
    return [f"It predicts that {claim(model, 1)} above a probability of {threshold:.3g}."]


def _constant(model: Forest) -> str:
    if not model.classes.numeric:
        return "the same prediction"
    trees = model.scores.trees
    total = model.scores.base[0] + sum(next(leaves(tree))[0].values[0] for tree in trees)
    return amount(float(model.scores.linked(np.array([[total]]))[0, 0]))
