"""The check of one rule, as sentences and tables."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, time
from typing import Any, NamedTuple

from foild.render.claims import amount, counted, percent
from foild.render.tables import Table, aligned, times
from foild.syntax.english import visible

_KEYS = {"matching": "Holds and is right", "failing": "Holds and is wrong", "missed": "Missed"}
_KEYS_OF_A_NUMBER = {
    "matching": "Holds, above the mean",
    "failing": "Holds, not above it",
    "missed": "Above it, and missed",
}


class Section(NamedTuple):
    lines: list[str]
    table: Table


def check_text(check: Mapping[str, Any]) -> str:
    parts = ([*each.lines, *(f"  {row}" for row in aligned(each.table))] for each in sections(check))
    return "\n\n".join("\n".join(lines) for lines in parts)


def sections(check: Mapping[str, Any]) -> Iterator[Section]:
    is_number = check["positives"] is None

    def shown(rate: float | None) -> str:
        return "-" if rate is None else amount(rate) if is_number else percent(rate)

    yield Section([f"Rule  {check['rule']}", *_figures(check, shown)], [])
    noun = "mean" if is_number else "rate"
    if check["given"]:
        yield _given(check["given"], noun, shown)
    if check["periods"] and check["covered"]:
        rows = (
            [
                " to ".join(dict.fromkeys((each["start"], each["end"]))),
                *(f"{each[name]:,}" for name in ("examples", "covered")),
                *(shown(each[name]) for name in ("rate", "base_rate")),
                times(each["lift"]),
            ]
            for each in check["periods"]
        )
        yield Section(
            ["By period"], [["cut-offs", "examples", "covered", noun, f"base {noun}", "lift"], *rows]
        )
    titles = _KEYS_OF_A_NUMBER if is_number else _KEYS
    if kinds := [name for name in titles if check[name]]:
        keys = (
            [titles[name], "; ".join(", ".join(map(_value, key.values())) for key in check[name])]
            for name in kinds
        )
        yield Section(["Some examples, for foild explain"], [["", ", ".join(check[kinds[0]][0])], *keys])


def _figures(check: Mapping[str, Any], shown: Callable[[float | None], str]) -> Iterator[str]:
    covered, examples, rate = check["covered"], check["examples"], check["rate"]
    yield f"It holds for {covered:,} of {counted(examples, 'example')} ({percent(covered, examples)})."
    if not covered:
        return
    interval = "95% interval {} to {}".format(*map(shown, check["interval"]))
    figure, base = f"{shown(rate)} ({interval})", shown(check["base_rate"])
    if check["positives"] is None:
        yield f"Their mean of {check['claim']} is {figure}, against {base} in all."
    else:
        yield f"In {check['correct']:,} of them {check['claim']}: {figure}, against a base rate of {base}."
        found = percent(check["correct"], check["positives"])
        yield f"That is {found} of the {check['positives']:,} such examples."
    if check["lift_interval"]:
        yield "Lift {} (95% interval {} to {}).".format(*map(times, (check["lift"], *check["lift_interval"])))


def _given(given: Mapping[str, Any], noun: str, shown: Callable[[float | None], str]) -> Section:
    if given["difference"] is None:
        verdict = "The rule adds nothing: the given one already tells where it holds."
    else:
        sizes = (given["difference"], *given["interval"])
        size, low, high = (amount(each) if noun == "mean" else f"{100 * each:+.1f}" for each in sizes)
        unit = "" if noun == "mean" else " points"
        answer = (
            "The rule adds to it" if given["adds"] else "The rule adds nothing that chance could not explain"
        )
        verdict = f"{answer}: beside it, the {noun} differs by {size}{unit} (95% interval {low} to {high})."
    rows = (
        [
            *("yes" if each[name] else "no" for name in ("given", "rule")),
            f"{each['examples']:,}",
            shown(each["rate"]),
        ]
        for each in given["groups"]
    )
    return Section([f"Given  {given['rule']}", verdict], [["given", "rule", "examples", noun], *rows])


def _value(value: object) -> str:
    is_a_day = isinstance(value, datetime) and value.time() == time()
    return visible(str(value)[:10] if is_a_day else str(value))
