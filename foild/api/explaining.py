"""One example's prediction, with the reasons for it and the rows behind them."""

from typing import Any

from foild.clauses.decision import splits
from foild.db.backend import Backend
from foild.db.catalog import Catalog
from foild.logic.clause import Clause, Value
from foild.logic.simplify import simplify
from foild.model.forest import Forest
from foild.model.rules import Fitted, RuleList
from foild.query.examples import Examples
from foild.query.prediction import verdicts
from foild.query.scores import holding
from foild.query.witnesses import Witnesses
from foild.render.effects import effects, way_down
from foild.render.outline import outline
from foild.render.sentences import clause_text, one_line
from foild.render.sql import prediction_query

_MOST_REASONS = 8


class Explainer:
    """`example` is filtered to one."""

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
            # A network's table is one tree, whose questions on one parent cannot change singly.
            followed = model.is_tree or model.method == "clpbn"
            reasons = self._in_tree(model, true) if followed else self._in_sum(model, true, prediction)
        return {"prediction": prediction, "probability": probability, **reasons}

    def _in_sum(self, model: Forest, true: set[Clause], prediction: Value) -> dict[str, Any]:
        classes = model.classes
        values = [classes.value(index) for index in range(len(classes))]
        output = 0 if classes.binary or classes.numeric else values.index(prediction)
        return {
            **({"test": _test_passed(model, true)} if model.method == "gleaner" else {}),
            "rules": [self._rule(index) for index, rule in enumerate(model.rules) if rule.body in true],
            "reasons": [
                {
                    "text": clause_text(clause, model.target),
                    "holds": clause in true,
                    "effect": effect,
                    "evidence": self._evidence(clause) if clause in true else [],
                }
                for clause, effect in effects(model.scores, true, output)[:_MOST_REASONS]
            ],
        }

    def _in_tree(self, model: Forest, true: set[Clause]) -> dict[str, Any]:
        way, tip = way_down(outline(model), true)
        if model.is_tree and tip.number <= len(model.rules):
            rules = [self._rule(tip.number - 1)]
        else:  # this leaf is none of the model's rules
            passed = (
                clause for fork, yes in way if yes for clause in fork.question.clauses if clause in true
            )
            body = simplify(condition for clause in passed for condition in clause)
            rules = [self._described(tip.number, body)] if body else []
        path = [{"text": one_line(fork.lines), "holds": answer} for fork, answer in way]
        return {"rules": rules, "path": path, "leaf": tip.number}

    def _rule(self, index: int) -> dict[str, Any]:
        return self._described(index + 1, self._model.rules[index].body)

    def _described(self, number: int, body: Clause) -> dict[str, Any]:
        text = clause_text(body, self._model.target)
        return {"number": number, "text": text, "evidence": self._evidence(body)}

    def _evidence(self, clause: Clause) -> list[dict[str, Any]]:
        return [
            {"table": str(each.table), "rows": list(each.rows), "count": each.count}
            | ({} if each.amount is None else {"amount": each.amount})
            for each in self._witnesses.of(clause)
        ]


def _test_passed(model: Forest, true: set[Clause]) -> dict[str, int] | None:
    """The first of Gleaner's tests that the example passes."""
    for question in (split.question for tree in model.scores.trees for split in splits(tree)):
        if (count := sum(clause in true for clause in question.clauses)) >= question.least:
            return {"least": question.least, "of": len(question.clauses), "holding": count}
    return None
