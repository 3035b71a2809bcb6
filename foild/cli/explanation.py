"""What `foild explain` prints."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from foild.cli.display import aligned
from foild.model.forest import Forest
from foild.model.rules import Fitted, RuleList
from foild.render.claims import amount, counted, estimate
from foild.render.outline import outline, tips
from foild.render.text import rule_paragraph
from foild.syntax.english import label, number, some, visible

_CELL_WIDTH = 40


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
        parts.insert(
            0, "The first test that it passes needs {least} of {of} rules. It meets {holding}.".format(**test)
        )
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
            table = [
                list(found["rows"][0]),
                *(["NULL" if cell is None else cell for cell in row.values()] for row in found["rows"]),
            ]
            yield from (f"    {line}" for line in aligned([list(map(_clipped, row)) for row in table]))


def _clipped(cell: str) -> str:
    return cell if len(cell) <= _CELL_WIDTH else cell[: _CELL_WIDTH - 3] + "..."
