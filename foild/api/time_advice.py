"""What the user should know about how times were read."""

import shlex
from collections.abc import Iterable, Iterator

import numpy as np

from foild.api.prepared import Prepared
from foild.audit.times import stored_times
from foild.logic.findings import Verdict
from foild.logic.time_forms import Encoding, Period
from foild.model.rules import Fitted
from foild.query.audit import labels_by_period
from foild.render.claims import amount, percent
from foild.schema.bias.declarations import Slot
from foild.schema.lookup import spell
from foild.tuning.evidence import Witnesses


def advice_on_times(prepared: Prepared) -> Iterator[str]:
    space, layout, audit = prepared.problem.space, prepared.layout, prepared.audit
    reached = [table for table in sorted(space.relations) if space.entering[table]]
    datings = {table: layout.datings[table] for table in reached}
    if guesses := [(table, each.column) for table, each in datings.items() if each.guessed and each.column]:
        yield f"rows are taken to be dated by {_listed(guesses)}. Correct that with --event-time or --undated"
    times = sorted(
        (table, column) for (table, _), column in layout.timeline.times.items() if table in space.relations
    )
    encoded = {
        each: [slot for slot in times if slot[1].form.encoding == each]
        for each in Encoding
        if each != Encoding.NATIVE
    }
    if forms := [f"{_listed(slots)} as {encoding}" for encoding, slots in encoded.items() if slots]:
        yield f"read as times: {'; '.join(forms)}"
    for period in (each for each in Period if each != Period.MOMENT):
        if slots := [slot for slot in times if slot[1].form.ends == period]:
            yield f"these give only the {period}, and are known once it is over: {_listed(slots)}"
    for (table, column), count in audit.unreadable:
        yield f"{count:,} rows of {table} are hidden, as their {column.name} cannot be read as a time"
    if audit.unused_times:
        yield (
            f"these look like times, but are not read as such, so the cut-off hides none of them:"
            f" {_listed(audit.unused_times)}. Name one with --event-time, or convert it in a view"
        )
    suspects = {each.table for each in audit.findings if each.verdict == Verdict.SUSPECT and not each.column}
    undated = [
        table
        for table in reached
        if not any(join.clocks for join in space.entering[table]) and not datings[table].column
    ]
    own_lines = {
        link.child.table
        for link in layout.links
        if layout.datings[link.parent.table].column and link.parent.table != layout.home
    }
    if names := [str(each) for each in undated if each not in {*layout.undated, *suspects, *own_lines}]:
        yield f"these tables have no date, so the cut-off cannot hide their later rows: {', '.join(names)}"
    yield from _on_drift(prepared)


def advice_without_cutoff(prepared: Prepared, model: Fitted) -> Iterator[str]:
    layout, dated = prepared.layout, []
    for table in sorted({join.table for join in model.joins() if not join.single}):
        dating = layout.datings[table]
        times = [dating.column] if dating.column else dating.choices
        dated += [
            (table, each)
            for each in (times or stored_times(prepared.problem.backend, layout.tables[table]))[:1]
        ]
    if dated:
        excludes = " ".join(f"--exclude {shlex.quote(spell(table))}" for table, _ in dated)
        yield (
            f"the rules use dated rows ({_listed(dated)}) with no cut-off, so rows from after the outcome may"
            f" leak it. Name a cut-off with --time COLUMN, or use {excludes}"
        )


def _on_drift(prepared: Prepared) -> Iterator[str]:
    problem = prepared.problem
    if not (problem.classes.binary or problem.classes.numeric):
        return
    sizes, means, variances = labels_by_period(problem, Witnesses.periods_compared)
    if len(sizes) < 2:
        return
    low, high = int(means.argmin()), int(means.argmax())
    spread = float(sizes @ variances / sizes.sum())
    gap, error = means[high] - means[low], np.sqrt(spread * (1 / sizes[low] + 1 / sizes[high]))
    if gap > Witnesses.surely_drifting * error and gap > Witnesses.drifting * np.sqrt(spread):
        what, written = ("mean", amount) if problem.classes.numeric else ("base rate", percent)
        yield (
            f"the {what} changes with time: {', '.join(written(float(each)) for each in means)}, from the"
            " earliest cut-offs to the latest. A rule must hold within periods, and its rate may not last"
        )


def _listed(slots: Iterable[Slot]) -> str:
    return ", ".join(f"{table}.{column.name}" for table, column in slots)
