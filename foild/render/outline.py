"""A single tree, laid out to be read: each question says only what it adds to those above it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import TypeAlias

import numpy as np

from foild.clauses.decision import Leaf, Node, Question, TreeSum
from foild.conditions import Clause, Condition, Exists, simplify
from foild.conditions.exists import chain
from foild.logic.target import Target
from foild.logic.terms import Value
from foild.model.forest import Forest
from foild.render.claims import class_name, correct, counted, estimate, percent
from foild.render.sentences import clause_lines, clause_text, such_row_lines


@dataclass(frozen=True)
class ShownLeaf:
    """A leaf as it is shown. Leaves are numbered from 1, yes before no."""

    number: int
    counts: tuple[int, ...]  # empty if the search was stopped before they were taken
    predicted: int
    value: Value  # what `predict` reports
    probability: float | None
    verdict: str
    figures: str


@dataclass(frozen=True)
class ShownSplit:
    question: Question
    lines: list[str]
    yes: "Outline"
    no: "Outline"


Outline: TypeAlias = ShownLeaf | ShownSplit


def outline(model: Forest) -> Outline:
    numbers = count(1)

    def laid_out(node: Node, known: Clause) -> Outline:
        if isinstance(node, Leaf):
            return _shown_leaf(model, node, next(numbers))
        if len(node.question.clauses) > 1:
            lines, below = question_lines(node.question, model.target), known
        else:
            lines, below = _added(node.question.clauses[0], known, model.target)
        return ShownSplit(node.question, lines, laid_out(node.yes, below), laid_out(node.no, known))

    scores = model.scores
    return laid_out(scores.trees[0] if scores.trees else Leaf((0.0,) * len(scores.base), model.totals), ())


def tips(node: Outline) -> Iterator[ShownLeaf]:
    """Yield the leaves, in order."""
    if isinstance(node, ShownLeaf):
        yield node
    else:
        yield from tips(node.yes)
        yield from tips(node.no)


def question_lines(question: Question, target: Target) -> list[str]:
    if len(question.clauses) == 1:
        return clause_lines(question.clauses[0], target)
    options = (f"  - {clause_text(clause, target)}" for clause in question.clauses)
    return [f"at least {question.least} of these {len(question.clauses)} hold", *options]


def question_text(question: Question, target: Target) -> str:
    texts = [clause_text(clause, target) for clause in question.clauses]
    return texts[0] if len(texts) == 1 else f"at least {question.least} of: {'; '.join(texts)}"


def leaf_outputs(scores: TreeSum, leaf: Leaf) -> list[float]:
    """What the only tree of a sum gives the examples that reach a leaf."""
    outputs: list[float] = scores.linked(np.add([scores.base], [leaf.values]))[0].tolist()
    return outputs


def _shown_leaf(model: Forest, leaf: Leaf, number: int) -> ShownLeaf:
    outputs, counts = leaf_outputs(model.scores, leaf), leaf.counts
    if model.classes.numeric:
        figures = counted(counts[0], "example") if counts else ""
        return ShownLeaf(number, counts, 0, outputs[0], None, estimate(model, outputs[0]), figures)
    if model.classes.binary:
        predicted, probability = int(outputs[0] > model.scores.threshold), outputs[0]
    else:
        predicted, probability = int(np.argmax(outputs)), max(outputs)
    if counts:
        figures = correct(counts[predicted], sum(counts))
    else:
        chance = probability if predicted or not model.classes.binary else 1 - probability
        figures = f"{percent(chance)} likely"
    value, verdict = model.classes.value(predicted), class_name(model, predicted)
    return ShownLeaf(number, counts, predicted, value, round(probability, 9), verdict, figures)


def _added(clause: Clause, known: Clause, target: Target) -> tuple[list[str], Clause]:
    """Return the lines that a clause adds to what is `known` above it, and what is known below it."""
    plain: list[Condition] = []
    further: list[list[str]] = []
    below = list(known)
    for condition in (each for each in clause if each not in known):
        same = [each for each in known if _same_rows(each, condition)]
        earlier = same[0] if len(same) == 1 else None  # with two above, "such a row" could mean either
        refined = _refinement(earlier, condition) if earlier else None
        if earlier and refined:
            below = [each for each in below if each != earlier]
        below.append(condition)
        if not refined:
            plain.append(condition)
            continue
        path, more = tuple(each.join for each in refined[0]), refined[1]
        last = max((place for place, join in enumerate(path) if not join.single), default=None)
        if last is None:
            plain += chain(path, more)
        elif _mentions(known, refined[0][last]) > 1 or (last and _looks_up(chain(path[last:], more))):
            plain.append(condition)
        else:
            further.append(such_row_lines(path[: last + 1], chain(path[last + 1 :], more), target))
    parts = [clause_lines(tuple(plain), target)] * bool(plain) + further or [clause_lines(clause, target)]
    lines = [line for place, part in enumerate(parts) for line in ("and " * (place > 0) + part[0], *part[1:])]
    return lines, tuple(below)


def _same_rows(one: Condition, other: Condition) -> bool:
    if not (isinstance(one, Exists) and isinstance(other, Exists)):
        return False
    return one.join == other.join and not (one.negated or other.negated)


def _refinement(old: Condition, new: Condition) -> tuple[tuple[Exists, ...], Clause] | None:
    """If `new` is `old` with more conditions on one row, return the joins to that row, and those."""
    if not (isinstance(old, Exists) and isinstance(new, Exists) and _same_rows(old, new)):
        return None
    more = tuple(part for part in new.body if part not in old.body)
    lost = [part for part in old.body if part not in new.body]
    if len(lost) == len(more) == 1 and (deeper := _refinement(lost[0], more[0])):
        return (new, *deeper[0]), deeper[1]
    implied = all(simplify((*new.body, part)) == simplify(new.body) for part in lost)
    return ((new,), more) if more and implied else None


def _mentions(clause: Clause, row: Exists) -> int:
    return sum(
        (part.join.table == row.join.table) + _mentions(part.body, row)
        for part in clause
        if isinstance(part, Exists) and not part.negated
    )


def _looks_up(clause: Clause) -> bool:
    """Whether what is said of a row refers to the rows between it and the example."""
    [condition] = clause
    assert isinstance(condition, Exists)
    return bool(condition.outer_refs - {ref for _, ref in condition.join.on})
