"""FOIL-D (Bockhorst and Ong 2004): FOIL's covering loop over tuple sets that stay in the database."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from foild.clauses.nesting import nest
from foild.clauses.tree import size
from foild.conditions.base import Clause, joins
from foild.errors import InputError
from foild.learners.foil_d.greedy import RuleSearch
from foild.learners.foil_d.literals import MAX_VARIABLES
from foild.learners.foil_d.noise import Draft, beats_chance, is_fragment
from foild.learners.outcome import Learned, Report, counted
from foild.logic.evidence import ClassCounts
from foild.query.counting import Overlap, count_overlap
from foild.query.problem import Problem
from foild.query.tuples.orderings import MAX_PAIRS
from foild.query.tuples.sets import Tuples
from foild.task.task import MAX_RULES
from foild.tuning.variants import FoilD

_Rule: TypeAlias = tuple[Clause, int]  # a body and the class that it describes

_FRAGMENTED = "foil-d stopped once its rules grew long and covered little. Try --method rules"


def learn(problem: Problem, report: Report) -> Learned:
    _check(problem)
    search = RuleSearch(problem)
    most = problem.task.max_rules or MAX_RULES
    rules: list[_Rule] = []
    reasons: list[str] = []
    overlap = None
    for positive_class in [1] if problem.classes.binary else range(len(problem.classes)):
        if len(rules) == most:
            break
        with search.store.tables.scope():
            for body in _cover(search, positive_class, reasons):
                rules.append((body, positive_class))
                overlap = _count(problem, rules)
                report(counted(problem, rules, overlap, range(len(rules))))
                if len(rules) == most:
                    break
    overlap = overlap or _count(problem, rules)
    if rules and not overlap.holds.any():
        reasons = ["its only rules were recursive, and nothing follows from those alone"]
    rules, overlap = _without_redundant(problem, rules, overlap)
    unsearched = list(_unsearched(problem, search))
    warnings = (
        [] if rules else [f"no rule was found{' in what was searched' * bool(unsearched)}: {reasons[0]}"]
    )
    if _FRAGMENTED in reasons:
        warnings.append(_FRAGMENTED)
    return Learned(counted(problem, rules, overlap, range(len(rules))), (*warnings, *unsearched))


def _cover(search: RuleSearch, positive_class: int, reasons: list[str]) -> Iterator[Clause]:
    """Yield rules for one class, setting aside what each covers. Note why any attempt fails."""
    store = search.store
    everything = uncovered = store.start(positive_class)
    fragments = 0
    while uncovered.positive.size:
        for draft in search.attempts(uncovered, everything.examples):
            if not (reason := _why_rejected(draft, uncovered.examples)):
                break
            reasons.append(reason)
        else:
            return
        search.guard.adopt(draft.body)
        clause = nest(draft.body)
        yield clause
        fragments = fragments + 1 if is_fragment(draft, uncovered.examples) else 0
        if fragments == FoilD.most_fragments:
            reasons.append(_FRAGMENTED)
            return
        positive = store.without(everything.positive, uncovered.positive, clause)
        negative = uncovered.negative
        if draft.covers.negatives:  # else later rules would go out of their way to avoid these
            negative = store.without(everything.negative, negative, clause)
        uncovered = Tuples(positive, negative, everything.variables)


def _why_rejected(draft: Draft, uncovered: ClassCounts) -> str | None:
    if not draft.body:
        return "no literal tells the positives from the negatives by more than it costs to state"
    if not draft.covers.positives:
        return "the literal of greatest estimated gain covers no positive. Raise --filter-size"
    best = f"the best one had {draft.covers.positives:,.0f} of {draft.covers.total:,.0f} correct"
    if not draft.precise:
        return f"{best}, and foil-d asks for {FoilD.least_precision:.0%}. Try --method rules"
    if not beats_chance(draft, uncovered):
        return f"{best}, as a rule of its length could by chance"
    return None


def _count(problem: Problem, rules: Sequence[_Rule]) -> Overlap:
    return count_overlap(problem.backend, problem.examples, problem.classes, [body for body, _ in rules])


def _without_redundant(problem: Problem, rules: list[_Rule], overlap: Overlap) -> tuple[list[_Rule], Overlap]:
    """Leave out each rule whose positives the others cover, trying the longest first."""

    def found(kept: Sequence[_Rule], counts: Overlap, positive_class: int) -> int:
        own = [index for index, rule in enumerate(kept) if rule[1] == positive_class]
        return int(counts.counts[counts.holds[:, own].any(axis=1), positive_class].sum())

    for rule in sorted(rules, key=lambda rule: -size(rule[0])):
        index = rules.index(rule)
        others = [*rules[:index], *rules[index + 1 :]]
        if problem.task.recursive and _is_recursive(problem, rules):
            rest = _count(problem, others)  # they may lose what followed from this one
        else:
            rest = Overlap(np.delete(overlap.holds, index, axis=1), overlap.counts)
        if found(others, rest, rule[1]) == found(rules, overlap, rule[1]):
            rules, overlap = others, rest
    return rules, overlap


def _is_recursive(problem: Problem, rules: Sequence[_Rule]) -> bool:
    return any(join.table == problem.space.target.table for body, _ in rules for join in joins(body))


def _check(problem: Problem) -> None:
    target = problem.space.target
    if problem.task.recursive and target.label:
        raise InputError(
            "--recursive needs the target as a relation."
            " Put the positives in a table or view, and name it with --pos"
        )
    if problem.task.recursive and target.cutoff:
        raise InputError(
            "--recursive cannot be used with --time: a recursive literal would see past the cut-off"
        )


def _unsearched(problem: Problem, search: RuleSearch) -> Iterator[str]:
    """A warning for each limit that kept something out of the search."""
    if joins := sorted(search.store.too_large):
        yield (
            f"foil-d passed over these joins where they would make more than {search.store.limit:,} tuples:"
            f" {', '.join(joins)}. Search them with --method rules, or take fewer examples with --where"
        )
    if joins := sorted(search.literals.too_wide):
        yield (
            f"foil-d passed over these joins where they would give a rule over {MAX_VARIABLES} variables:"
            f" {', '.join(joins)}. Search them with --method rules, or leave columns out with --exclude"
        )
    if search.literals.had_too_many_joins:
        yield (
            f"foil-d tried only {FoilD.most_joins:,} joins in a step, those that follow the fewest links."
            " Make room with --exclude or a lower --max-depth"
        )
    if search.guard.found_no_order:
        yield (
            "no recursive literal was allowed: the links that it would follow form a cycle, or have over"
            f" {MAX_PAIRS:,} pairs, so nothing shows that the recursion ends"
        )
    for name, relation in problem.space.relations.items():
        if len(relation.features) > (most := FoilD.most_features):
            yield f'only the first {most} columns of "{name}" were tested. Choose with --exclude'
