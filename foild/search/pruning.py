"""Dropping the parts of a clause that chance explains, or that hardly matter."""

from typing import NamedTuple

from foild.conditions import Clause, simplify
from foild.logic.evidence import ClassCounts, entropy, information_gain
from foild.scoring.rule_scorer import RuleScorer
from foild.search.generalising import simpler_forms
from foild.tuning.learners import Rules


class _Form(NamedTuple):
    clause: Clause
    surplus: float  # the evidence for what it lacks, beyond the penalty for that
    is_wider: bool  # it covers all that the whole clause does, and is not empty


def matters(scorer: RuleScorer, part: ClassCounts, whole: ClassCounts) -> bool:
    """Whether splitting `part` from `whole` explains enough, however significant the split is.

    It must explain a share of the entropy; or, as a weak rule explains little of that, of what the rule does.
    """
    part, whole, everyone = (each.scaled(scorer.weights) for each in (part, whole, *scorer.count([()])))
    least = min(
        Rules.least_part_share * entropy(whole), Rules.least_share_of_rule * information_gain(part, everyone)
    )
    return information_gain(part, whole) >= least


def prune(scorer: RuleScorer, clause: Clause, penalty: float) -> Clause:
    """Drop parts until each one's evidence is at least `penalty` times its cost, alone and in groups."""
    while clause:
        margin = min(Rules.margin_share * scorer.evidence(clause), Rules.most_margin_bits)
        forms = _simpler(scorer, clause, clause, penalty, margin)
        weakest = min(forms, key=lambda form: form.surplus)
        # Several weak parts can each pass on the same few lucky examples, so they are also judged together.
        while weakest.surplus >= 0 and (forms := [form for form in forms if form.is_wider]):
            general = min(forms, key=lambda form: form.surplus).clause
            forms = [form for form in _simpler(scorer, clause, general, penalty, margin) if form.is_wider]
            weakest = min([*forms, weakest], key=lambda form: form.surplus)
        if weakest.surplus >= 0:
            break
        clause = weakest.clause
    return clause


def _simpler(scorer: RuleScorer, clause: Clause, start: Clause, penalty: float, margin: float) -> list[_Form]:
    """Each simpler form of `start`, with what `clause` earns over it."""
    forms = list(simpler_forms(start))
    asked = list(dict.fromkeys([clause, *(each for form in forms for each in form)]))
    counts = dict(zip(asked, scorer.count(asked), strict=True))
    found = []
    for simpler, base in forms:
        earned = scorer.evidence(clause, base) - scorer.evidence(simpler, base)
        saved = scorer.cost(clause) - scorer.cost(simpler)
        saved = max(saved, Rules.least_part_bits) if simpler == base else saved
        needed = max(penalty * saved + (margin if base and saved > 0 else 0), 1e-3)
        is_wider = simpler == base and bool(base)
        if is_wider and not matters(scorer, counts[clause], counts[base]):
            earned = needed * earned / (earned + needed)  # too little, but in the same order
        found.append(_Form(simplify(simpler), round(earned - needed, 6), is_wider))
    return found
