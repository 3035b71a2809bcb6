"""Dropping the parts of a clause that chance explains, or that hardly matter."""

from foild.conditions.base import Clause, simplify
from foild.logic.evidence import ClassCounts, entropy, evidence_of, information_gain
from foild.scoring.rule_scorer import RuleScorer
from foild.search.generalising import simpler_forms

# With many examples nearly any condition is significant, so it must also explain this share of what is left.
_LEAST_SHARE = 0.03
# Where evidence abounds, real parts have plenty to spare, so asking for more only keeps flukes out.
_MARGIN_SHARE = 0.02
_MOST_MARGIN_BITS = 10.0
_LEAST_COST = 7.0  # else a part that is cheap to name could stay for the sake of one example


def matters(part: ClassCounts, whole: ClassCounts, weights: ClassCounts) -> bool:
    part, whole = part.scaled(weights), whole.scaled(weights)
    return information_gain(part, whole) >= _LEAST_SHARE * entropy(whole)


def prune(scorer: RuleScorer, clause: Clause, penalty: float) -> Clause:
    """Drop parts until each one's evidence is at least `penalty` times its cost, alone and in groups."""
    while clause:
        simpler = _weak_part_dropped(scorer, clause, penalty)
        if simpler is None:
            break
        clause = simpler
    return clause


def _weak_part_dropped(scorer: RuleScorer, clause: Clause, penalty: float) -> Clause | None:
    margin = min(_MARGIN_SHARE * evidence_of(*scorer.count([clause, ()])), _MOST_MARGIN_BITS)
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
        saved = max(saved, _LEAST_COST) if simpler == base else saved
        needed = max(penalty * saved + (margin if base and saved > 0 else 0), 1e-3)
        if simpler == base and base and not matters(tallies[clause], tallies[base], scorer.weights):
            earned = needed * earned / (earned + needed)  # too little, but in the same order
        scores.append((round(earned - needed, 6), simplify(simpler), simpler == base))
    return scores
