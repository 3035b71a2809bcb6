"""Dropping the parts of a clause that chance explains, or that hardly matter."""

from foild.conditions.base import Clause, simplify
from foild.logic.evidence import ClassCounts, entropy, evidence_of, information_gain
from foild.scoring.rule_scorer import RuleScorer
from foild.search.generalising import simpler_forms
from foild.tuning.learners import Rules


def matters(part: ClassCounts, whole: ClassCounts, weights: ClassCounts) -> bool:
    part, whole = part.scaled(weights), whole.scaled(weights)
    return information_gain(part, whole) >= Rules.least_part_share * entropy(whole)


def prune(scorer: RuleScorer, clause: Clause, penalty: float) -> Clause:
    """Drop parts until each one's evidence is at least `penalty` times its cost, alone and in groups."""
    while clause:
        simpler = _weak_part_dropped(scorer, clause, penalty)
        if simpler is None:
            break
        clause = simpler
    return clause


def _weak_part_dropped(scorer: RuleScorer, clause: Clause, penalty: float) -> Clause | None:
    margin = min(Rules.margin_share * evidence_of(*scorer.count([clause, ()])), Rules.most_margin_bits)
    options = _scores(scorer, clause, clause, penalty, margin)
    score, simpler, _ = min(options, key=lambda option: option[0])
    # Several weak parts can each pass on the same few lucky examples, so they are also judged together.
    while score >= 0 and (options := [option for option in options if option[2] and option[1]]):
        _, general, _ = min(options, key=lambda option: option[0])
        options = [
            option for option in _scores(scorer, clause, general, penalty, margin) if option[2] and option[1]
        ]
        score, simpler, _ = min(options, key=lambda option: option[0], default=(0, (), False))
    return simpler if score < 0 else None


def _scores(
    scorer: RuleScorer, clause: Clause, start: Clause, penalty: float, margin: float
) -> list[tuple[float, Clause, bool]]:
    """For each simpler form of `start`: what `clause` earns over it, the form, and whether it is wider."""
    forms = list(simpler_forms(start))
    asked = list(dict.fromkeys([clause, *(each for form in forms for each in form)]))
    tallies = dict(zip(asked, scorer.count(asked), strict=True))
    scores = []
    for simpler, base in forms:
        earned = evidence_of(tallies[clause], tallies[base]) - evidence_of(tallies[simpler], tallies[base])
        saved = scorer.cost(clause) - scorer.cost(simpler)
        saved = max(saved, Rules.least_part_bits) if simpler == base else saved
        needed = max(penalty * saved + (margin if base and saved > 0 else 0), 1e-3)
        if simpler == base and base and not matters(tallies[clause], tallies[base], scorer.weights):
            earned = needed * earned / (earned + needed)  # too little, but in the same order
        scores.append((round(earned - needed, 6), simplify(simpler), simpler == base))
    return scores
