"""The page of `job monitor`: its latest alarms, and a plot over time of each figure."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from foild.render.monitoring import IN_WORDS, figure_text
from foild.report.templating import render, source

_VISITS_DRAWN = 200
_Reading = Mapping[str, Any]


@dataclass(frozen=True)
class Plot:
    """Its points lie in the unit square."""

    subject: str
    latest: str
    top: str
    points: list[tuple[float, float, bool, str]]  # each with whether it raised an alarm, and its words
    reference: list[tuple[float, float]]


def monitor_page(job: str, readings: Sequence[_Reading]) -> str:
    last = readings[-1]["visit"]
    drawn = [each for each in readings if each["visit"] > last - _VISITS_DRAWN]
    current = [each for each in drawn if each["visit"] == last]
    series = defaultdict(list)
    for each in (each for each in drawn if each["value"] is not None):
        series[each["measure"], each["subject"]].append(each)
    # A rule that has left the model is history, and its plot would only crowd the page.
    subjects = {each["subject"] for each in drawn if each["run"] == current[0]["run"]}
    sections = {
        heading: [
            _plot(own, drawn[0]["visit"], last)
            for (its_measure, subject), own in series.items()
            if its_measure == measure and subject in subjects
        ]
        for measure, heading in IN_WORDS.items()
    }
    return render(
        "monitor.html",
        job=job,
        style=Markup(source("page.css")),
        alarms=[each["alarm"] for each in current if each["alarm"]],
        run=current[0]["run"],
        span=[_when(drawn[0]), _when(current[0])],
        sections={heading: plots for heading, plots in sections.items() if plots},
    )


def _plot(own: Sequence[_Reading], first: int, last: int) -> Plot:
    measure = own[0]["measure"]
    top = 1.1 * max(max(each["value"], each["reference"] or 0) for each in own) or 1.0
    across = [(each["visit"] - first) / (last - first) if last > first else 0.5 for each in own]
    return Plot(
        own[0]["subject"],
        figure_text(measure, own[-1]["value"]),
        figure_text(measure, top),
        [
            (
                x,
                each["value"] / top,
                bool(each["alarm"]),
                f"{_when(each)}: {figure_text(measure, each['value'])}",
            )
            for x, each in zip(across, own, strict=True)
        ],
        [
            (x, each["reference"] / top)
            for x, each in zip(across, own, strict=True)
            if each["reference"] is not None
        ],
    )


def _when(reading: _Reading) -> str:
    return str(reading["as_of"] or reading["checked_utc"])[:10]
