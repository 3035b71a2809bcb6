"""Bringing in the row that a text names, by its owner's name or by equal columns."""

from collections.abc import Sequence
from dataclasses import replace

from foild.language import paths
from foild.language.columns import find_other, qualifier_of, stored
from foild.language.facts import add_facts, add_window
from foild.language.phrases import Phrase
from foild.language.rows import Row
from foild.logic.names import Column
from foild.logic.terms import Path, Ref


def holder(row: Row, subject: Phrase | None) -> int:
    """How many joins up the row is with which a subject starts: not 0 only for "where the loan ..."."""
    if not subject or not (named := subject.get("row")):
        return 0
    for up, each in enumerate(row.lineage()):
        if each.is_called(named["table"].text, named.get("number")):
            return up
    raise named.error(f"is none of the rows that enclose it: {', '.join(row.scope.rows)}")


def from_above(path: Path, up: int) -> Path:
    return (paths.shifted(path[0], up), *path[1:]) if path else ()


def to_parents(row: Row, owner: Phrase, labelled: bool = False) -> Row:
    """The last of the parents that a phrase names, one after another."""
    up, parents = holder(row, owner), owner.all("parent")
    start = list(row.lineage())[up]
    for parent in parents:
        path = paths.to_parent(start, parent, labelled and parent is parents[-1])
        start = row = row.follow(from_above(path, up), parent)
        up = 0
    return start


def bring_in(
    row: Row, owner: Phrase | None, name: Phrase, details: Sequence[Phrase], negated: bool | None = None
) -> Row:
    """The rows of a table, with what "with" says of them. `negated` is None for a step of a measure.

    Where no owner is named, the facts may begin with the join's keys.
    """
    facts = [fact for each in details if each.kind == "with" for fact in each["facts"].parts]
    labelled = any("labelled" in each for each in details if each.kind == "window")
    is_keyed = owner is None or owner.said == "the"
    row, keys = _keys(row, name, facts if is_keyed else [], near=negated is None)
    if keys:
        pairs = [pair for each in keys.values() for pair in each]
        path: Path = (paths.by_keys(row, paths.table_named(row, name), pairs, name, labelled),)
        facts = [fact for fact in facts if fact not in keys or not set(keys[fact]) <= set(path[0].on)]
    else:
        up = holder(row, owner)
        parents = owner.all("parent") if owner else []
        path = from_above(paths.to_rows(list(row.lineage())[up], parents, name, labelled), up)
    row = row.follow(path, name, bool(negated))
    add_facts(row, facts)
    return row


def add_windows(row: Row, details: Sequence[Phrase]) -> None:
    for window in (each for each in details if each.kind == "window"):
        add_window(row, window)


def _keys(
    row: Row, name: Phrase, facts: list[Phrase], near: bool
) -> tuple[Row, dict[Phrase, list[tuple[Column, Ref]]]]:
    """The row to join from, and the leading facts that equate the table's columns with known ones.

    If `near`, those are all of the last row, whatever earlier rows have its name.
    """
    keys: dict[Phrase, list[tuple[Column, Ref]]] = {}
    for fact in facts:
        said = fact if fact.kind == "same" else fact.parts[0]
        is_equation = said.kind == "compared" and "column" in said and "=" in said.said.split()
        if fact.kind != "same" and not (is_equation and qualifier_of(said["column"])):
            break
        table = row.setting.layout.tables[paths.table_named(row, name)]
        if is_equation and not keys:
            row = _keyed_row(row, said["column"])
        for own in said.all("column") if fact.kind == "same" else [said["term"]["column"]]:
            if not (column := stored(table, own.all("name")[-1])):
                raise own.error(f'is no column of "{table.name}"')
            ref = find_other(
                replace(row, above=None) if near else row, own if fact.kind == "same" else said["column"]
            )
            keys.setdefault(fact, []).append((column, Ref(ref.column.stored, ref.up)))
    return row, keys


def _keyed_row(row: Row, column: Phrase) -> Row:
    """A sentence may name a parent's key without having brought that parent in."""
    name = qualifier_of(column)
    if row.path or row.is_called(name) or not (found := paths.lookups_called(row, name)):
        return row
    return row.follow(paths.only(row, found, column), column)
