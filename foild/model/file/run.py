"""Reading the record of the run that learned a model."""

import math

from foild.logic.findings import Finding, Verdict
from foild.logic.names import TableName
from foild.model.file.encode import WORK
from foild.model.rules import Run, SchemaLink, WithoutSuspects
from foild.syntax.json_node import LARGEST, Node
from foild.syntax.json_terms import Names

_MOST_LINKS = 1_000


def read_run(node: Node, names: Names) -> Run:
    node.allow("warnings", "links", "audit", "without_suspects", *WORK)
    return Run(
        tuple(warning.text() for warning in node.get("warnings", []).items()),
        **{name: node[name].whole(0, LARGEST) for name in WORK},
        links=tuple(_link(link, names) for link in node.get("links", []).items(most=_MOST_LINKS)),
        audit=tuple(_finding(each, names) for each in node.get("audit", []).items()),
        without_suspects=_scores(node["without_suspects"]) if "without_suspects" in node else None,
    )


def _link(node: Node, names: Names) -> SchemaLink:
    node.allow("from", "to")

    def end(side: Node) -> tuple[TableName, tuple[str, ...]]:
        side.allow("table", "schema", "columns")
        return names.table(side), tuple(column.name() for column in side["columns"].items(1))

    child, parent = end(node["from"]), end(node["to"])
    node.require(len(child[1]) == len(parent[1]), "must have as many columns on each side")
    return SchemaLink(*child, *parent)


def _finding(node: Node, names: Names) -> Finding:
    node.allow("table", "schema", "column", "verdict", "evidence", "remedy")
    column, remedy = (node.get(name, "").text() for name in ("column", "remedy"))
    return Finding(
        node["verdict"].choice(list(Verdict)), names.table(node), column, node["evidence"].text(), remedy
    )


def _scores(node: Node) -> WithoutSuspects:
    node.allow("measure", "with_them", "without")
    scores = (node[name].between(0, math.inf) for name in ("with_them", "without"))
    measure = node["measure"].text()
    node["measure"].require(measure in ("auroc", "mae"), "must be auroc or mae")
    return WithoutSuspects(measure, *scores)
