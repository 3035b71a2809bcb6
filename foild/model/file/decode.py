"""From JSON to a model, checking everything on the way."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from foild.clauses.decision import splits
from foild.clauses.tree import enclosing, walk
from foild.conditions import Exists, Measured
from foild.conditions.base import Clause, joins, read_clause
from foild.errors import InputError
from foild.logic.target import Classes, Target
from foild.model.file.encode import FORMAT, MOST_GROUPS, NETWORK, RULE_LIST, SUM_OF_TREES, VERSION
from foild.model.file.question import read_question
from foild.model.file.run import read_run
from foild.model.file.target import read_classes, read_target, read_views
from foild.model.file.trees import LARGEST_VALUE, SLACK, TreeReader
from foild.model.forest import Forest
from foild.model.rules import (
    Alike,
    Basis,
    Counts,
    Errors,
    Fitted,
    Rule,
    RuleList,
    RunnerUp,
    Trial,
)
from foild.syntax.json_node import LARGEST, Damaged, Node, shown
from foild.syntax.json_terms import JsonScope, Names
from foild.task.methods import METHODS, ModelForm

_Reading: TypeAlias = Callable[[Node], Clause]

_FIELDS = (
    *("format", "version", "kind", "method", "complete", "target", "classes"),
    *("examples", "rules", "otherwise", "held_out", "run", "views", "question"),
)
_OWN_FIELDS = {RULE_LIST: (), SUM_OF_TREES: ("conditions", "sum"), NETWORK: ("variables",)}
_MOST_RUNNERS_UP = 100


def from_json(document: object, name: str = "this JSON") -> Fitted:
    """Return the model that a parsed file holds. Errors call the document `name`."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{name} is not a foild model. Make one with: foild learn ... -o model.json")
    root = Node(document)
    try:
        version = root["version"].whole(1, LARGEST)
        if version > VERSION:
            raise InputError(
                f"{name} has model format {version}, from a newer foild; this one reads up to {VERSION}."
                " Upgrade foild"
            )
        if (kind := root["kind"].text()) not in _OWN_FIELDS:
            raise InputError(
                f"{name} holds a kind of model, {shown(kind)}, that is unknown here. Upgrade foild"
            )
        return _model(root, kind)
    except Damaged as problem:
        raise damaged(name, str(problem)) from None


def damaged(name: str, problem: str) -> InputError:
    return InputError(f"{name} is damaged: {problem}. Restore it from a copy, or learn the model again")


def _model(root: Node, kind: str) -> Fitted:
    root.allow(*_FIELDS, *_OWN_FIELDS[kind])
    names, of_trees = Names(), kind != RULE_LIST
    target = replace(read_target(root["target"], names), views=read_views(root.get("views", [])))
    classes = read_classes(root["classes"], target, may_be_number=kind == SUM_OF_TREES)
    totals = root["examples"].counts((LARGEST,) * len(classes))
    root["examples"].require(any(totals), "must count at least one example")
    scope = JsonScope(names, target, (target.table,))

    def spelt_out(node: Node) -> Clause:
        return read_clause(node, scope)

    trees = TreeReader(spelt_out(root["conditions"]), classes, totals) if kind == SUM_OF_TREES else None
    clause = trees.clause if trees else spelt_out
    rules = tuple(_rule(node, clause, classes, totals) for node in root["rules"].items())
    if not target.label and not of_trees:
        _check_recursion(root["rules"], target, [rule.body for rule in rules])
    otherwise = root["otherwise"].counts(totals)
    name, complete = root["method"].name(), root["complete"].flag()
    held_out = _trial(root["held_out"], len(rules), classes, of_trees) if "held_out" in root else None
    run = read_run(root["run"], names) if "run" in root else None
    question = read_question(root["question"], scope) if "question" in root else None
    shared = target, classes, rules, otherwise, totals, name, complete, held_out, run, question
    if of_trees:
        fits = (name in METHODS and METHODS[name].form is ModelForm.NETWORK) == (kind == NETWORK)
        root["method"].require(fits, f"does not go with the kind {shown(kind)}")
    if kind == NETWORK:
        from foild.model.file.network import read_network

        return read_network(root["variables"], names, Fitted(*shared))
    if not trees:
        return RuleList(*shared)
    model = Forest(*shared, scores=trees.scores(root["sum"]))
    _check_forest(root, model)
    return model


def _check_forest(root: Node, model: Forest) -> None:
    root["conditions"].require(not model.is_recursive, "name the target, which only a list of rules can")
    if model.is_tree:
        root["sum"]["trees"].items(most=1)
        questions = sum(1 for tree in model.scores.trees for _ in splits(tree))
        root["rules"].require(len(model.rules) in (0, questions), "must be the tree's leaves, but the last")


def _rule(node: Node, clause: _Reading, classes: Classes, totals: Counts) -> Rule:
    node.allow(
        "if",
        "describes",
        "covers",
        "decides",
        "runners_up",
        "witnesses",
        "fragile",
        *["mean"] * classes.numeric,
    )
    covers, body = node["covers"].counts(totals), clause(node["if"])
    describes = node["describes"].whole(0, len(classes) - 1)
    listed = node.get("runners_up", []).items(most=_MOST_RUNNERS_UP if body else 0)
    others = tuple(_runner_up(other, clause, body, totals) for other in listed)
    mean = node["mean"].between(-LARGEST_VALUE, LARGEST_VALUE) if "mean" in node else None
    witnesses = node["witnesses"].between(1, max(sum(covers), 1)) if "witnesses" in node else None
    fragile = node.get("fragile", False).flag()
    return Rule(body, describes, covers, node["decides"].counts(covers), others, mean, witnesses, fragile)


def _runner_up(node: Node, clause: _Reading, body: Clause, totals: Counts) -> RunnerUp:
    node.allow("replaces", "if", "covers", "basis")
    node["if"].items(1)
    replaces, conditions = node["replaces"].whole(0, len(body) - 1), clause(node["if"])
    return RunnerUp(replaces, conditions, node["covers"].counts(totals), node["basis"].choice(list(Basis)))


def _trial(node: Node, rules: int, classes: Classes, of_trees: bool) -> Trial:
    scores = ("errors",) if classes.numeric else ("groups", "areas") * of_trees
    node.allow("which", "examples", "rules", "otherwise", *scores)
    totals = node["examples"].counts((LARGEST // len(classes),) * len(classes))
    node["examples"].require(any(totals), "must count at least one example")
    covers, decides = [], []
    for rule in node["rules"].items(rules, rules):
        rule.allow("covers", "decides")
        covers.append(rule["covers"].counts(totals))
        decides.append(rule["decides"].counts(covers[-1]))
    decides.append(node["otherwise"].counts(totals))
    _require_sum(node, decides, totals)
    trial = Trial(node["which"].text(), totals, tuple(covers), tuple(decides))
    if classes.numeric:
        return replace(trial, errors=Errors(*_figures(node["errors"], ("mae", "rmse"), math.inf)))
    if not of_trees:
        return trial
    groups = tuple(_group(group, totals) for group in node["groups"].items(1, MOST_GROUPS))
    _require_sum(node["groups"], [group.counts for group in groups], totals)
    areas = _figures(node["areas"], ("auroc", "auprc"), 1 + 1e-9) if "areas" in node else None
    return replace(trial, groups=groups, areas=areas)


def _require_sum(node: Node, parts: list[Counts], totals: Counts) -> None:
    sums = tuple(map(sum, zip(*parts, strict=True)))
    node.require(sums == totals, "has counts that do not add up to its examples")


def _figures(node: Node, names: tuple[str, str], most: float) -> tuple[float, float]:
    node.allow(*names)
    return node[names[0]].between(0, most), node[names[1]].between(0, most)


def _group(node: Node, totals: Counts) -> Alike:
    node.allow("probabilities", "predicted", "counts")
    items = node["probabilities"].items(len(totals), len(totals))
    probabilities = tuple(item.between(-SLACK, 1 + SLACK) for item in items)
    return Alike(probabilities, node["predicted"].whole(0, len(totals) - 1), node["counts"].counts(totals))


def _check_recursion(node: Node, target: Target, bodies: list[Clause]) -> None:
    """Refuse recursion that WITH RECURSIVE cannot express."""
    calls = [sum(join.table == target.table for join in joins(body)) for body in bodies]
    if not any(calls):
        return
    node.require(target.cutoff is None, "are recursive, so the target can have no cut-off")
    for rule, body, count in zip(node.items(), bodies, calls, strict=True):
        rule.require(count <= 1, "names the target more than once")
        for address, condition in walk(body):
            rule.require(not isinstance(condition, Measured), "has an aggregate, which recursion rules out")
            if isinstance(condition, Exists) and condition.join.table == target.table:
                negated = any(each.negated for each in (*enclosing(body, address), condition))
                rule.require(not negated, "names the target under a negation")
