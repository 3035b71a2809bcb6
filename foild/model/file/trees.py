"""The trees of a model file. Each is a flat list, yes before no, that names conditions by number."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from foild.clauses.decision import Leaf, Link, Question, Split, TreeSum, leaves
from foild.clauses.decision import Node as Tree
from foild.clauses.tree import size
from foild.conditions import Clause, Condition
from foild.logic.losses import LossName
from foild.logic.target import Classes
from foild.model.rules import Counts
from foild.syntax.json_node import Node
from foild.syntax.json_terms import given

MAX_DEPTH = 256
MAX_YES_DEPTH = 64  # each yes nests a CASE, where a no only adds a WHEN
MAX_TREES = 20_000
MAX_LITERALS = 2_000_000  # once each number has been replaced by its condition
LARGEST_VALUE = 1e101
SLACK = 0.01  # for rounded leaves


class Numbering:
    """Gives each distinct condition a number."""

    def __init__(self) -> None:
        self.conditions: dict[Condition, int] = {}

    def clause(self, clause: Clause) -> list[int]:
        return [self.conditions.setdefault(condition, len(self.conditions)) for condition in clause]


def scores_json(scores: TreeSum, numbered: Callable[[Clause], list[int]]) -> dict[str, Any]:
    def nodes(tree: Tree) -> Iterator[dict[str, Any]]:
        while isinstance(tree, Split):
            clauses, least = list(map(numbered, tree.question.clauses)), int(tree.question.least)
            asked = {"if": clauses[0]} if len(clauses) == least == 1 else {"least": least, "of": clauses}
            yield asked | ({"gain": float(tree.gain)} if tree.gain else {})
            yield from nodes(tree.yes)
            tree = tree.no
        counts = {"counts": list(map(int, tree.counts))} if tree.counts else {}
        yield {"values": list(map(float, tree.values)), **counts}

    return {
        "link": scores.link.value,
        "base": list(map(float, scores.base)),
        "threshold": float(scores.threshold),
        **given(loss=scores.loss and scores.loss.value, point=scores.point),
        "trees": [list(nodes(tree)) for tree in scores.trees],
    }


class TreeReader:
    def __init__(self, conditions: Sequence[Condition], classes: Classes, totals: Counts) -> None:
        self._conditions, self._classes, self._totals = conditions, classes, totals
        self._sizes = [size((condition,)) for condition in conditions]
        self._outputs = 1 if classes.binary else len(classes)
        self._literals = 0

    def clause(self, node: Node) -> Clause:
        items = node.items(most=None if self._conditions else 0)
        numbers = [item.whole(0, len(self._conditions) - 1) for item in items]
        self._literals += 1 + sum(self._sizes[number] for number in numbers)
        node.require(self._literals <= MAX_LITERALS, f"takes the model past {MAX_LITERALS:,} literals")
        return tuple(self._conditions[number] for number in numbers)

    def scores(self, node: Node) -> TreeSum:
        node.allow("link", "base", "threshold", "loss", "point", "trees")
        link = node["link"].choice([Link.IDENTITY, Link.LOG if self._classes.numeric else Link.LOGISTIC])
        trees = tuple(map(self._tree, node["trees"].items(most=MAX_TREES)))
        loss = node["loss"].choice(list(LossName)) if "loss" in node else None
        point = node.get("point", 0).between(0, LARGEST_VALUE)
        scores = TreeSum(
            self._values(node["base"]), trees, link, node["threshold"].between(0, 1), loss, point
        )
        if link == Link.IDENTITY and not self._classes.numeric:
            node.require(_are_probabilities(scores), "can add up to a probability outside 0 to 1")
        return scores

    def _tree(self, node: Node) -> Tree:
        items = iter(node.items(1))

        def read(depth: int, yeses: int) -> Tree:
            if (item := next(items, None)) is None:
                node.fail("ends before each question has both its branches")
            if "values" in item:
                item.allow("values", "counts")
                counts = item["counts"].counts(self._totals) if "counts" in item else ()
                return Leaf(self._values(item["values"]), counts)
            item.require(depth < MAX_DEPTH, f"is more than {MAX_DEPTH} questions deep")
            item.require(yeses < MAX_YES_DEPTH, f"is more than {MAX_YES_DEPTH} yes branches deep")
            question, gain = self._question(item), float(item.get("gain", 0).number())
            return Split(question, read(depth + 1, yeses + 1), read(depth + 1, yeses), gain)

        tree = read(0, 0)
        if extra := next(items, None):
            extra.fail("comes after the tree's last leaf")
        return tree

    def _question(self, node: Node) -> Question:
        if "if" in node:
            node.allow("if", "gain")
            return Question((self.clause(node["if"]),))
        node.require("of" in node, "must have one of: if, of, values")
        node.allow("least", "of", "gain")
        clauses = tuple(map(self.clause, node["of"].items(1)))
        return Question(clauses, node["least"].whole(1, len(clauses)))

    def _values(self, node: Node) -> tuple[float, ...]:
        items = node.items(self._outputs, self._outputs)
        return tuple(item.between(-LARGEST_VALUE, LARGEST_VALUE) for item in items)


def _are_probabilities(scores: TreeSum) -> bool:
    values = [[leaf.values for leaf, _ in leaves(tree)] for tree in scores.trees]
    for place, base in enumerate(scores.base):
        least, most = (base + sum(end(each[place] for each in tree) for tree in values) for end in (min, max))
        if least < -SLACK or most > 1 + SLACK:
            return False
    return True
