"""One example's prediction, with the reasons for it and the rows behind them."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foild.clauses.decision import TreeSum, splits
from foild.conditions import Clause, simplify
from foild.db.backend import Backend
from foild.db.catalog import Catalog
from foild.logic.terms import Value
from foild.model.forest import Forest
from foild.model.rules import Fitted, RuleList
from foild.query.examples import Examples
from foild.query.prediction import verdicts
from foild.query.scores import holding
from foild.query.witnesses import Witnesses
from foild.render.outline import Outline, ShownLeaf, ShownSplit, outline
from foild.render.scorecard import points_of, total_of
from foild.render.sentences import clause_text, one_line
from foild.render.sql import prediction_query
from foild.task.methods import ModelForm

_LEAST_EFFECT = 1e-12  # what is smaller comes of rounding
_MOST_REASONS = 8


class Explainer:
    """Explains the prediction for `example`, which must select one row."""

    def __init__(self, model: Fitted, backend: Backend, catalog: Catalog, example: Examples) -> None:
        self._model, self._backend, self._example = model, backend, example
        tables = {table.name: table for table in catalog.tables}
        self._witnesses = Witnesses(backend, example, tables, model.bodies())

    def explain(self) -> dict[str, Any]:
        model, backend = self._model, self._backend
        if isinstance(model, RuleList):
            query = verdicts(backend.dialect, self._example, model.bodies())
            [(_, *answers)] = backend.rows(query.sql, query.joins)
            firing = [index for index, holds in enumerate(answers) if holds]
            predicted, probability = model.outcomes()[firing[0] if firing else -1]
            prediction, reasons = model.classes.value(predicted), {"rules": list(map(self._rule, firing))}
        else:
            assert isinstance(model, Forest)
            query = prediction_query(model, backend.dialect, self._example)
            [(*_, prediction, probability)] = backend.rows(query.sql, query.joins)
            true = holding(backend, self._example, model.bodies())
            # A network's table is one tree. Its questions on one parent cannot be flipped one at a time.
            followed = model.is_tree or model.form is ModelForm.NETWORK
            reasons = self._in_tree(model, true) if followed else self._in_sum(model, true, prediction)
        return {"prediction": prediction, "probability": probability, **reasons}

    def _in_sum(self, model: Forest, true: set[Clause], prediction: Value) -> dict[str, Any]:
        classes = model.classes
        values = [classes.value(index) for index in range(len(classes))]
        output = 0 if classes.binary or classes.numeric else values.index(prediction)
        points = points_of(model)
        return {
            **({"points": total_of(model, true)} if points else {}),
            **({"test": _test_passed(model, true)} if model.form is ModelForm.L_OF_K_RULES else {}),
            "rules": [self._rule(index) for index, rule in enumerate(model.rules) if rule.body in true],
            "reasons": [
                {
                    "text": clause_text(clause, model.target),
                    "holds": clause in true,
                    "effect": effect,
                    **({"points": points[clause] * (clause in true)} if points else {}),
                    "evidence": self._evidence(clause) if clause in true else [],
                }
                for clause, effect in _effects(model.scores, true, output)[: len(points) or _MOST_REASONS]
            ],
        }

    def _in_tree(self, model: Forest, true: set[Clause]) -> dict[str, Any]:
        way, tip = _way_down(outline(model), true)
        if model.is_tree and tip.number <= len(model.rules):
            rules = [self._rule(tip.number - 1)]
        else:  # this leaf is none of the model's rules
            passed = (each for split, yes in way if yes for each in split.question.clauses if each in true)
            body = simplify(condition for clause in passed for condition in clause)
            rules = [self._described(tip.number, body)] if body else []
        path = [{"text": one_line(split.lines), "holds": answer} for split, answer in way]
        return {"rules": rules, "path": path, "leaf": tip.number}

    def _rule(self, index: int) -> dict[str, Any]:
        return self._described(index + 1, self._model.rules[index].body)

    def _described(self, number: int, body: Clause) -> dict[str, Any]:
        text = clause_text(body, self._model.target)
        return {"number": number, "text": text, "evidence": self._evidence(body)}

    def _evidence(self, clause: Clause) -> list[dict[str, Any]]:
        question = self._model.question  # whose examples' own rows hold nothing but the key
        return [
            {"table": str(each.table), "rows": list(each.rows), "count": each.count}
            | ({} if each.amount is None else {"amount": each.amount})
            for each in self._witnesses.of(clause)
            if not (question and question.timing and each.table == self._model.target.table)
        ]


def _test_passed(model: Forest, true: set[Clause]) -> dict[str, int] | None:
    """The first of Gleaner's tests that the example passes."""
    for question in (split.question for tree in model.scores.trees for split in splits(tree)):
        if (count := sum(clause in true for clause in question.clauses)) >= question.least:
            return {"least": question.least, "of": len(question.clauses), "holding": count}
    return None


def _way_down(node: Outline, holding: Collection[Clause]) -> tuple[list[tuple[ShownSplit, bool]], ShownLeaf]:
    """The questions that an example meets in a tree, with its answers, and its leaf."""
    way = []
    while isinstance(node, ShownSplit):
        answer = sum(clause in holding for clause in node.question.clauses) >= node.question.least
        way.append((node, answer))
        node = node.yes if answer else node.no
    return way, node


def _effects(scores: TreeSum, holding: Collection[Clause], output: int) -> list[tuple[Clause, float]]:
    """Return how much each clause's answer raises an output, against flipping that clause alone.

    The largest come first, and those that change nothing are left out.
    """
    clauses = scores.clauses()
    places = {clause: place for place, clause in enumerate(clauses, 1) if clause}

    def truth(clause: Clause) -> NDArray[np.bool_]:
        """For the example, then for a copy of it for each clause, in which that one is reversed."""
        answers = np.full(len(clauses) + 1, not clause or clause in holding)
        if clause:
            answers[places[clause]] ^= True
        return answers

    actual, *others = scores.linked(scores.sums(truth))[:, output].tolist()
    found = ((clause, actual - other) for clause, other in zip(clauses, others, strict=True))
    return sorted((each for each in found if abs(each[1]) > _LEAST_EFFECT), key=lambda each: -abs(each[1]))
