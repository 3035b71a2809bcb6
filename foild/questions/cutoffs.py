"""Choosing a question's cut-offs, from how far its data reaches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from foild.db.backend import Backend
from foild.errors import InputError
from foild.logic.arrays import Floats
from foild.logic.durations import DAY
from foild.logic.names import Column
from foild.logic.schedule import Span, between, in_step, last_complete, read_moment, step_of
from foild.query.audit import times_by_day
from foild.query.questions import Dated, Timing, unit_of
from foild.render.claims import counted
from foild.render.question import moment_in_words
from foild.tuning.audit import Questions


@dataclass(frozen=True)
class Extent:
    """The time that a table's rows cover, but for a few strays."""

    dated: Dated
    start: float
    end: float  # no row is missing before this
    strays: int


@dataclass(frozen=True)
class Request:
    within: Span
    every: Span
    first: str | None = None  # these two as the user wrote them
    last: str | None = None
    anchor: float | None = None  # with neither, a cut-off that the others keep in step with

    def for_cutoff(self, cutoff: Column) -> "Request":
        """Where time is a mere count, months are all alike, and a span is a whole number of its unit."""
        if not (unit := unit_of(cutoff)):
            return self
        even = replace(self, within=self.within.evenly, every=self.every.evenly)
        if even.within.seconds % unit or even.every.seconds % unit:
            raise InputError(f"--within and --every must be whole, as the data has {cutoff.form.encoding}")
        return even


def usual_days(lows: Floats, highs: Floats, counts: Floats) -> tuple[int, int]:
    """Of the days that have rows, the first and the last that do not lie far from all the others."""
    shares = np.cumsum(counts) / counts.sum()
    first, last = np.searchsorted(shares, [Questions.stray_share, 1 - Questions.stray_share])
    gaps = lows[1:] - highs[:-1]
    wide = np.flatnonzero(gaps > Questions.stray_gap * gaps[first:last].max(initial=DAY))
    return int(max(wide[wide < first], default=-1) + 1), int(min(wide[wide >= last], default=len(gaps)))


def extent_of(backend: Backend, dated: Dated) -> Extent:
    table, column, _ = dated
    lows, highs, counts = times_by_day(backend, table, column)
    if not len(counts):
        raise InputError(f'"{table}.{column.name}" holds no date, so there is no cut-off to take')
    first, last = usual_days(lows, highs, counts)
    whole = unit_of(column) or DAY * (column.is_by_day or not (highs % DAY).any())
    end = (highs[last] // whole + 1) * whole if whole else highs[last]
    before = float(math.floor(lows[last + 1])) if last + 1 < len(lows) else None
    strays = int(counts.sum() - counts[first : last + 1].sum())
    return Extent(Dated(table, column, before), float(lows[first]), float(end), strays)


def scheduled(
    request: Request, cutoff: Column, labelled_by: Sequence[Extent], others: Sequence[Extent] = ()
) -> tuple[list[float], list[str]]:
    """The cut-offs whose windows the data completes, in order; and what was left out."""
    within, every, unit = request.within, request.every, unit_of(cutoff)
    step = unit or step_of(within, every)
    ending = min(labelled_by, key=lambda each: each.end)
    first = None if request.first is None else read_moment(request.first, "--from", unit)
    last = None if request.last is None else read_moment(request.last, "--until", unit)
    if first is not None and last is not None and first > last:
        raise InputError("--from is after --until")
    latest = last_complete(within, every, ending.end, step) if last is None else last
    if last is None and request.anchor is not None:
        latest = in_step(request.anchor, every, latest)
    if first is None:
        # An example needs some history, and a window that the label's rows reach into.
        start = min(each.start for each in (*labelled_by, *others))
        earliest = max(each.start // step * step for each in labelled_by)
        lowest = max(earliest, within.after(start // step * step))
        lowest = lowest if lowest <= latest else max(earliest, start + 1)
    else:
        lowest, latest = first, ending.end if last is None else latest
    asked = sorted(
        islice(between(lowest, latest, every, from_last=first is None), Questions.most_cutoffs + 1)
    )
    if len(asked) > Questions.most_cutoffs:
        raise InputError(
            f"the question has over {Questions.most_cutoffs:,} cut-offs."
            " Give a longer --every, or a later --from"
        )
    kept = [each for each in asked if within.after(each) <= ending.end]
    name = f"{ending.dated.table}.{ending.dated.column.name}"
    reach = (
        f"{name} runs from {moment_in_words(ending.start, cutoff)} to {moment_in_words(ending.end, cutoff)}"
    )
    if not kept:
        raise InputError(
            f"no cut-off has a whole window of {within} after it, as {reach}."
            " Change --within, --from or --until"
        )
    notes = [
        f"{counted(each.strays, 'row')} of {each.dated.table} lie far from all the others in time, so the"
        " cut-offs do not reach them"
        for each in (*labelled_by, *others)
        if each.strays
    ]
    if (dropped := len(asked) - len(kept)) and last is not None:
        notes.append(
            f"dropped {counted(dropped, 'cut-off')} whose window the data does not complete: {reach}"
        )
    return kept, notes


def rescheduled(
    backend: Backend, timing: Timing, cutoff: Column, first: str | None, last: str | None
) -> tuple[list[float], list[str]]:
    """A saved question's cut-offs, on other data."""
    extents = ([extent_of(backend, each) for each in part] for part in (timing.labelled_by, timing.others))
    return scheduled(Request(timing.within, timing.every, first, last, timing.last), cutoff, *extents)
