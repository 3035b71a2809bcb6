"""What the shape of the data makes doubtful, though nothing proves a leak."""

import shlex
from collections.abc import Iterator, Mapping, Sequence

from foild.audit.choosing import truer_date
from foild.audit.samples import Sampler
from foild.logic.findings import Finding, Verdict
from foild.logic.names import MOMENTS, NUMBERS, Column, TableName
from foild.schema.build import calendar
from foild.schema.lookup import spell
from foild.schema.naming import name_words
from foild.schema.space import Space
from foild.schema.time_names import names_a_counter, names_a_state


def undated_children(space: Space, ancestors: Mapping[TableName, Sequence[object]]) -> Iterator[Finding]:
    """The tables with no date under the examples or their parents. A row may be added at any time."""
    layout = space.layout
    assert layout
    clocks = calendar(layout).clocks
    owners = [table for table, path in ancestors.items() if len(path) <= 1]
    for owner in owners:
        for table in sorted({link.child.table for link in layout.links if link.parent.table == owner}):
            if (
                table in owners
                or table in ancestors
                or table in layout.undated
                or table not in space.relations
            ):
                continue
            links = [each for each in clocks(table) if not each.via or each.via[-1].table not in ancestors]
            if not links:
                owners.append(table)
                evidence = f"has no date, so the cut-off cannot hide rows that were added later to a {owner}"
                yield Finding(Verdict.SUSPECT, table, "", evidence)


def misdated(
    sampler: Sampler, space: Space, times: Mapping[TableName, Sequence[Column]]
) -> Iterator[Finding]:
    """The tables that the user has dated by a column which only repeats a parent's date."""
    assert space.layout
    for table in space.relations:
        dating = space.layout.datings[table]
        if not dating.column or dating.guessed or not space.entering[table]:
            continue
        if other := truer_date(sampler, table, dating.column, times[table]):
            evidence = (
                f"is dated by {dating.column.name}, which repeats on rows that {other.name} tells apart,"
                " so later ones may be visible"
            )
            remedy = f"--event-time {shlex.quote(spell(table, other.name))}"
            yield Finding(Verdict.SUSPECT, table, "", evidence, remedy)


def kept_up_to_date(space: Space, overwritten: Mapping[TableName, Column]) -> Iterator[Finding]:
    """The counters and states of a table that is shown to be overwritten, and their namesakes elsewhere."""
    counters: dict[str, str] = {}
    for table, proof in overwritten.items():
        for column in (proof, *space.relations[table].features) if table in space.relations else ():
            is_counter = column.kind in NUMBERS and names_a_counter(column)
            if is_counter:
                counters.setdefault(name_words(column.name)[-1], f"{table}.{column.name}")
            if column != proof and (is_counter or (names_a_state(column) and column.kind not in MOMENTS)):
                evidence = (
                    f"may hold today's value, as {table} is overwritten in place: see {table}.{proof.name}"
                )
                yield Finding(Verdict.SUSPECT, table, column.name, evidence)
    for table in sorted(space.relations.keys() - overwritten.keys()):
        for column in space.relations[table].features:
            if column.kind in NUMBERS and (namesake := counters.get(column.name.lower())):
                yield Finding(
                    Verdict.SUSPECT, table, column.name, f"may hold today's value, as {namesake} may"
                )
