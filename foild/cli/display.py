"""Results as plain text, the same on a terminal and in a pipe."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from foild.api.evaluation import Evaluation
from foild.api.fitting import Fit
from foild.render.claims import amount, counted, mean_count
from foild.syntax.english import label, some, visible

_WIDTH = 110


def footer(result: Fit) -> str:
    """Nothing here depends on the clock, so two runs print the same."""
    stats = result.stats
    links = [visible(f"Links inferred, not declared: {some(result.inferred_links)}")] * bool(
        result.inferred_links
    )
    work = (
        f"{counted(stats['candidates'], 'candidate')} considered; {counted(stats['joins'], 'join')} run"
        f" ({stats['full_joins']:,} on whole tables), {counted(stats['joins_skipped'], 'join')} skipped"
    )
    return "\n".join([*links, work])


def evaluation_text(evaluation: Evaluation) -> str:
    """The seconds are left to --json, so that two runs print the same."""
    scores = ("accuracy", "auroc", "auprc") if evaluation.mae is None else ("mae", "rmse")
    names = (*scores, "rules", "literals")

    def cell(name: str, value: float | None) -> str:
        if value is None:
            return "-"
        if name in scores:
            return f"{value:.3f}" if evaluation.mae is None else amount(value)
        return mean_count(value)

    def cells(figures: Mapping[str, Any]) -> list[str]:
        return [cell(name, figures[name]) for name in names]

    rows = [
        [str(place), f"{fold['examples']:,}", *cells(fold)] for place, fold in enumerate(evaluation.folds, 1)
    ]
    rows.append(["mean", "", *cells(vars(evaluation))])
    return "\n".join(aligned([["fold", "examples", *names], *rows]))


def inspection_text(report: Mapping[str, Any]) -> str:
    searched = sorted(
        (table for table in report["tables"] if table["searched"]), key=lambda table: table["depth"] or 0
    )
    parts = ["\n".join(_table_lines(table)) for table in searched]
    if others := [table["name"] for table in report["tables"] if not table["searched"]]:
        why = "excluded, unlinked" + ", in no mode" * ("bias" in report)
        parts.append(_wrapped(f"Not searched ({why} or too far): " + ", ".join(others), ""))
    links = [[f"  {link['from']}", f"-> {link['to']}", link["origin"]] for link in report["links"]]
    parts.append("\n".join(["Links", *aligned(links)]) if links else "No links")
    if task := report.get("task"):
        classes = [
            [
                f"  {some(map(label, each['values']))}",
                counted(each["examples"], "example"),
                "to describe" * each["described"],
            ]
            for each in task["classes"]
        ] or [["  a number to estimate", counted(task["examples"], "example")]]
        paths = ", ".join(
            f"{count:,} of length {depth}" for depth, count in enumerate(task["paths_by_depth"], 1)
        )
        heading = f"Target {task['target']}, key ({', '.join(task['key'])})" + (
            f", cut-off {task['time']}" if task["time"] else ""
        )
        parts.append("\n".join([visible(heading), *aligned(classes), f"Join paths: {paths or 'none'}"]))
    if lines := report.get("bias"):
        parts.append("\n".join(["Bias", *(_wrapped(line, "  ") for line in lines)]))
    return "\n\n".join(parts)


def _table_lines(table: Mapping[str, Any]) -> Iterator[str]:
    facts = ["view of the task"] if table.get("from_task") else ["view"] * table["view"]
    facts += [] if table["rows"] is None else [counted(table["rows"], "row")]
    facts.append(
        f"key ({', '.join(table['key'])}){' inferred' * table['key_inferred']}" if table["key"] else "no key"
    )
    if table["dated_by"]:
        facts.append(f"dated by {table['dated_by']}{' (a guess)' * table['date_guessed']}")
    elif table["date_choices"]:
        facts.append(f"dated by {' or '.join(table['date_choices'])} (choose with --event-time)")
    if table["depth"]:
        facts.append(f"{counted(table['depth'], 'join')} away")
    yield visible(f"{table['name']}: {', '.join(facts)}")
    by_role = defaultdict(list)
    for column in table["columns"]:
        by_role[column["role"]].append(column["name"])
    for role, names in by_role.items():
        yield _wrapped(f"{role + ':':<10} {', '.join(names)}", "  ")


def _wrapped(text: str, indent: str) -> str:
    return textwrap.fill(
        visible(text),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + " " * 11,
        break_long_words=False,
        break_on_hyphens=False,
    )


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [list(map(visible, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
