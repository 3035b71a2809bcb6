"""What is particular to the program of a sum of trees."""

from collections.abc import Mapping

from foild.clauses.decision import LARGEST_LOG_ODDS, Leaf, Node, leaves, splits
from foild.conditions.base import Clause, simplify
from foild.model.forest import Forest
from foild.render.prolog.clauses import ClauseWriter
from foild.render.prolog.packaged import packaged
from foild.render.prolog.vocabulary import Vocabulary
from foild.syntax import prolog


def leaf_bodies(model: Forest) -> list[Clause] | None:
    """A single tree as a decision list: each leaf has the questions that were answered yes on its way."""
    trees = model.scores.trees
    if not model.is_tree or any(len(split.question.clauses) > 1 for tree in trees for split in splits(tree)):
        return None
    return [
        simplify(condition for question in passed for condition in question.clauses[0])
        for tree in trees
        for _, passed in leaves(tree)
    ] or [()]


def sum_sections(model: Forest, vocabulary: Vocabulary, key: list[str]) -> list[list[str]]:
    scores, classes = model.scores, model.classes
    numbers = {clause: number for number, clause in enumerate(scores.clauses(), 1)}
    conditions = (
        ClauseWriter(vocabulary).clause(clause, str(number), head="foild_condition")
        for clause, number in numbers.items()
    )
    asked = f"foild_condition({', '.join(key)}, N)"
    values = ", ".join(prolog.literal(classes.value(index)) for index in range(len(classes)))
    label = f"classes([{values}])"
    if classes.numeric or classes.binary:
        label = "number" if classes.numeric else f"either({values}, {prolog.number(scores.threshold)})"
    return [
        [f":- dynamic foild_condition/{len(key) + 1}, foild_tree/1."],
        ["% The conditions, by number.", *conditions],
        [
            "% Each tree adds one of its leaves, which are lists, to the base.",
            f"foild_base({_leaf(scores.base)}).",
            *(f"foild_tree({_tree(tree, numbers)})." for tree in scores.trees),
        ],
        [
            "% From the sums to the prediction.",
            f"foild_link({scores.link}, {prolog.number(LARGEST_LOG_ODDS)}).",
            f"foild_label({label}).",
        ],
        [
            f"foild_holding([{', '.join(key)}], Numbers) :-",
            f"    findall(N, (between(1, {len(numbers)}, N), once({asked})), Numbers).",
        ],
        [packaged("sums.pl").rstrip()],
    ]


def _tree(node: Node, numbers: Mapping[Clause, int]) -> str:
    if isinstance(node, Leaf):
        return _leaf(node.values)
    asked = [numbers[clause] for clause in node.question.clauses]
    question = str(asked[0]) if len(asked) == 1 else f"at_least({node.question.least}, {asked})"
    return f"if({question}, {_tree(node.yes, numbers)}, {_tree(node.no, numbers)})"


def _leaf(values: tuple[float, ...]) -> str:
    return f"[{', '.join(map(prolog.number, values))}]"
