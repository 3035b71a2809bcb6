"""The stopping rule: what a clause must show to become a rule."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from foild.clauses.tree import splice
from foild.conditions import Clause
from foild.logic.evidence import entropy, information_gain, standard_errors
from foild.scoring.rule_scorer import RuleScorer
from foild.scoring.training_set import TrainingSet
from foild.search.choice import search_for
from foild.tuning.evidence import Witnesses
from foild.tuning.learners import Rules


def least_gain(totals: ArrayLike, explained: float, predicts: bool) -> float:
    """The information gain that a rule needs to be worth reading, beside rules that have `explained` so much.

    It needs more if it `predicts` nothing new. Where little is explained, a faint effect is all there is.
    """
    share = Rules.least_share if predicts else Rules.least_share_if_weak
    return min(entropy(totals) * share, explained * Rules.least_share_of_others)


def penalty_weight(totals: ArrayLike) -> float:
    """The weight of the description-length penalty, up to 1. On small data a full one rejects true rules."""
    least = Rules.least_penalty
    return min(least + (1 - least) * entropy(totals) / Rules.bits_for_full_penalty, 1)


def acceptable_clause(
    training: TrainingSet, scorer: RuleScorer, positive_class: int, known: Sequence[Clause] = ()
) -> Clause:
    """Search for a rule's body, unless one of those `known` still passes. Empty if none does."""
    problem = training.problem
    penalty = penalty_weight(problem.totals)
    search = search_for(training, scorer, positive_class, penalty)
    plenty = max(entropy(problem.totals) - Rules.bits_for_full_penalty, 0)
    spare = min(Rules.spare_share * plenty, Rules.most_spare_bits)

    def accept(body: Clause) -> bool:
        part, whole = scorer.count([body, ()])
        if not part.positives or not problem.space.allows(body):
            return False
        predicts = bool(training.estimated(body).argmax() == positive_class)
        is_news = predicts and not (
            problem.classes.binary and training.estimated().argmax() == positive_class == 0
        )
        gain = information_gain(part.scaled(scorer.weights), whole.scaled(scorer.weights))
        if gain < least_gain(problem.totals, training.explained, is_news) or not (
            predicts or problem.classes.binary
        ):
            return False
        earned, cost = scorer.evidence(body) - spare, scorer.cost(body)
        if earned >= cost + Rules.sure_bits:
            return True
        # The lower penalty holds only once the label is known not to be random.
        discounted = earned >= penalty * cost + Rules.sure_bits * (2 * penalty - 1)
        return discounted and (bool(training.focus.without) or search.sees_a_signal(Rules.sure_bits))

    if passing := next(filter(accept, known), None):
        return passing
    is_last_resort = not (training.focus.without or training.hurried or training.sample_weight is not None)
    return search.best_clause(accept) or (search.best_pair(accept) if is_last_resort and penalty == 1 else ())


def is_fragile(training: TrainingSet, scorer: RuleScorer, body: Clause) -> bool:
    """Whether the evidence for a rule, or for one of its conditions, is within chance of what it needs."""
    penalty = penalty_weight(training.problem.totals)
    bases = [(), *(splice(body, (index,)) for index in range(len(body)) if len(body) > 1)]
    for base in bases:
        needed = penalty * (scorer.cost(body) - scorer.cost(base)) + (0 if base else Rules.sure_bits)
        if standard_errors(scorer.evidence(body, base)) < standard_errors(needed) + Witnesses.fragile:
            return True
    return False
