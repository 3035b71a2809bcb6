"""Results as plain text, the same on a terminal and in a pipe."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from foild.api.evaluation import Evaluation
from foild.api.fitting import Fit
from foild.model.forest import Forest
from foild.model.rules import Fitted, RuleList
from foild.render.claims import amount, counted, estimate, mean_count
from foild.render.outline import outline, tips
from foild.render.tables import aligned, threshold_table
from foild.render.text import rule_paragraph
from foild.syntax.english import label, number, some, visible

_CELL_WIDTH = 40
_WIDTH = 110


def footer(result: Fit) -> str:
    """Return the lines under a model. They hold no seconds, so that two runs print the same."""
    stats, inferred = result.stats, result.inferred_links
    links = visible(f"Links inferred, not declared: {', '.join(inferred)}") + "\n" if inferred else ""
    joins = f"{counted(stats['joins'], 'join')} run ({stats['full_joins']:,} on whole tables)"
    spared = f"{counted(stats['joins_skipped'], 'join')} skipped on estimates"
    closing = f"{counted(stats['candidates'], 'candidate')} considered; {joins}, {spared}"
    return f"{links}{_not_searched(result.not_searched)}{closing}"


def _not_searched(reasons: Mapping[str, str]) -> str:
    """A line for each reason."""
    lines = (
        f"Not searched, as {reason}: {some(path for path in reasons if reasons[path] == reason)}"
        for reason in dict.fromkeys(reasons.values())
    )
    return "".join(f"{visible(line)} (see --include)\n" for line in lines)


def evaluation_text(evaluation: Evaluation) -> str:
    """Return the table of folds. The seconds are left to --json, so that two runs print the same."""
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

    rows = [[str(at), f"{fold['examples']:,}", *cells(fold)] for at, fold in enumerate(evaluation.folds, 1)]
    rows.append(["mean", "", *cells(vars(evaluation))])
    lines = aligned([["fold", "examples", *names], *rows])
    guesses = {"a constant": evaluation.constant_mae, "the last period's label": evaluation.last_period_mae}
    if beside := [f"{name} {amount(error)}" for name, error in guesses.items() if error is not None]:
        lines.append(f"MAE of guessing: {', '.join(beside)}")
    if evaluation.thresholds:
        lines += ["", *aligned(threshold_table(evaluation.thresholds)), ""]
    return "\n".join([*lines, f"Held out: {evaluation.held_out}"])


def inspection_text(report: Mapping[str, Any]) -> str:
    searched = [table for table in report["tables"] if table["searched"]]
    searched.sort(key=lambda table: table["depth"] or 0)
    parts = ["\n".join(_table_lines(table)) for table in searched]
    if others := [table["name"] for table in report["tables"] if not table["searched"]]:
        why = "excluded, unlinked" + ", in no mode" * ("bias" in report)
        parts.append(_wrapped(f"Not searched ({why} or too far): " + ", ".join(others), ""))
    parts.append("\n".join(_link_lines(report["links"])))
    if misses := report.get("near_misses"):
        flags = [visible(line) for each in misses for line in (f"  {each['flag']}", _evidence_line(each))]
        parts.append("\n".join(["Near misses: links not made. To make one, add its flag", *flags]))
    if task := report.get("task"):
        parts.append("\n".join(_task_lines(task)))
    if questions := report.get("questions"):
        heading = "Questions that it can answer. Add one to `foild learn SOURCE`"
        parts.append("\n".join([heading, *(f"  {visible(flags)}" for flags in questions)]))
    if audit := report.get("audit"):
        findings = (_wrapped(f"{each['verdict']}: {each['name']} {each['evidence']}", "  ") for each in audit)
        parts.append("\n".join(["Audit of leaks", *findings]))
    if lines := report.get("bias"):
        parts.append("\n".join(["Bias", *(_wrapped(line, "  ") for line in lines)]))
    return "\n\n".join(parts)


def _link_lines(links: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    yield "Links" if links else "No links"
    rows = [[f"  {link['from']}", f"-> {link['to']}", link["origin"]] for link in links]
    for link, line in zip(links, aligned(rows) if rows else (), strict=True):
        yield line
        if "evidence" in link:
            yield visible(_evidence_line(link))


def _evidence_line(link: Mapping[str, Any]) -> str:
    return f"      {link['evidence']['text']}"


def _task_lines(task: Mapping[str, Any]) -> list[str]:
    cutoff = f", cut-off {task['time']}" if task["time"] else ""
    entity = f", entity {', '.join(task['entity'])}" if task["entity"] else ""
    heading = visible(f"Target {task['target']}, key ({', '.join(task['key'])}){cutoff}{entity}")
    classes = []
    for each in task["classes"]:
        values, examples = some(map(label, each["values"])), counted(each["examples"], "example")
        classes.append([f"  {values}", examples, "to describe" * each["described"]])
    classes = classes or [["  a number to estimate", counted(task["examples"], "example")]]
    paths = ", ".join(f"{count:,} of length {depth}" for depth, count in enumerate(task["paths_by_depth"], 1))
    return [heading, *aligned(classes), f"Join paths: {paths or 'none'}"]


def _table_lines(table: Mapping[str, Any]) -> Iterator[str]:
    facts = ["view of the task"] if table.get("from_task") else ["view"] * table["view"]
    facts += [] if table["rows"] is None else [counted(table["rows"], "row")]
    key = f"key ({', '.join(table['key'])}){' inferred' * table['key_inferred']}"
    facts.append(key if table["key"] else "no key")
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
    indents: dict[str, Any] = {"initial_indent": indent, "subsequent_indent": indent + " " * 11}
    return textwrap.fill(visible(text), _WIDTH, break_long_words=False, break_on_hyphens=False, **indents)


def explanation_text(model: Fitted, explanation: Mapping[str, Any]) -> str:
    key = ", ".join(f"{name} = {value}" for name, value in explanation["key"].items())
    if isinstance(model, Forest) and model.classes.numeric:
        answer = estimate(model, explanation["prediction"])
    else:
        of = f" of {some(map(label, model.classes.groups[1]))}" if model.classes.binary else ""
        answer = f"{label(explanation['prediction'])}, probability{of} {explanation['probability']:.3g}"
    if isinstance(model, RuleList):
        parts = [
            "\n".join([rule_paragraph(model, rule["number"]), *_evidence_lines(rule["evidence"])])
            for rule in explanation["rules"]
        ] or ["No rule holds for it."]
    else:
        assert isinstance(model, Forest)
        parts = _in_tree(model, explanation) if "path" in explanation else _in_ensemble(model, explanation)
    if test := explanation.get("test"):
        passed = "The first test that it passes needs {least} of {of} rules. It meets {holding}."
        parts.insert(0, passed.format(**test))
    elif "test" in explanation:
        parts.insert(0, "It passes none of the tests.")
    return "\n\n".join([visible(f"{key}: prediction {answer}"), *parts])


def _in_tree(model: Forest, explanation: Mapping[str, Any]) -> list[str]:
    tip = list(tips(outline(model)))[explanation["leaf"] - 1]
    lines = [f"{'yes' if step['holds'] else 'no':<3}  {step['text']}?" for step in explanation["path"]]
    lines.append(f"→ {tip.verdict}    {tip.figures}".rstrip())
    lines += [line for rule in explanation["rules"] for line in _evidence_lines(rule["evidence"])]
    return ["\n".join(lines)]


def _in_ensemble(model: Forest, explanation: Mapping[str, Any]) -> list[str]:
    reasons, numeric = explanation["reasons"], model.classes.numeric
    if "points" in explanation:
        met = (each for each in reasons if each["holds"])
        lines = ([f"{each['points']:+}  {each['text']}", *_evidence_lines(each["evidence"])] for each in met)
        return [*map("\n".join, lines), f"Total: {counted(explanation['points'], 'point')}"]
    if not reasons:
        holding = [
            "\n".join([f"Holds: {rule['text']}", *_evidence_lines(rule["evidence"])])
            for rule in explanation["rules"]
        ]
        return ["No single condition would change this by going the other way.", *holding]
    moved = "estimate" if numeric else "probability"
    parts = [f"The answers that matter most, and what each adds to the {moved} compared with its opposite:"]
    for reason in reasons:
        size = abs(reason["effect"])
        shown = amount(size) if numeric else f"{size:.3f}" if size >= 0.001 else f"{size:.1g}"
        effect = f"{'+' if reason['effect'] > 0 else '-'}{shown}"
        line = f"{effect}  {'yes' if reason['holds'] else 'no':<3}  {reason['text']}?"
        parts.append("\n".join([line, *_evidence_lines(reason["evidence"])]))
    return parts


def _evidence_lines(evidence: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    for found in evidence:
        total = f", which come to {number(round(found['amount'], 6))}" if "amount" in found else ""
        first = f"; the first {len(found['rows'])}" if len(found["rows"]) < found["count"] else ""
        yield f"\n  {visible(found['table'])}: {counted(found['count'], 'row')}{total}{first}"
        if found["rows"]:
            rows = (["NULL" if cell is None else cell for cell in row.values()] for row in found["rows"])
            table = [list(found["rows"][0]), *rows]
            yield from (f"    {line}" for line in aligned([list(map(_clipped, row)) for row in table]))


def _clipped(cell: str) -> str:
    return cell if len(cell) <= _CELL_WIDTH else cell[: _CELL_WIDTH - 3] + "..."
