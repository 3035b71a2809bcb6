"""Which row and column a name means: the row's own, else a parent's, else an enclosing row's."""

from collections.abc import Iterator

from foild.db.catalog import Table
from foild.errors import InputError, suggestion
from foild.language.paths import by_length, is_lookup, lookups_called, only
from foild.language.phrases import Phrase
from foild.language.rows import Row, best_named, same_noun
from foild.logic.names import Column
from foild.logic.terms import Ref
from foild.syntax.english import either


class LabelUnseen(InputError):
    """The label was tested on a row that cannot see it."""


def find_column(row: Row, phrase: Phrase, *, outward: bool = True) -> tuple[Row, Column]:
    """Unless `outward`, the enclosing rows are not looked at."""
    *qualifier, name = phrase.all("name")
    starts = list(row.lineage()) if outward else [row]
    if qualifier:
        owner = _enclosing(starts, phrase) or _parent(starts, phrase, qualifier)
        return owner, require_column(owner, name)
    for start in starts:
        if column := own_column(start, name):
            return start, column
        for paths in by_length(start, is_lookup):
            tables = start.setting.layout.tables
            if found := [
                path for path in paths if is_lookup(path[-1]) and stored(tables[path[-1].table], name)
            ]:
                parent = start.follow(only(start, found, name), name)
                return parent, require_column(parent, name)
    raise _unknown(starts, name)


def find_other(row: Row, phrase: Phrase) -> Ref:
    """The right side of a comparison, which is in this row or an enclosing one."""
    lineage = list(row.lineage())
    *qualifier, name = phrase.all("name")
    owners = [_enclosing(lineage, phrase)] if qualifier else lineage
    for owner in filter(None, owners):
        if column := (require_column if qualifier else own_column)(owner, name):
            return Ref(column, lineage.index(owner))
    if qualifier:
        raise phrase.error(f"is in none of the rows that enclose it: {either(row.scope.rows)}")
    raise _unknown(lineage, name, " If it is a value, put it in single quotes.")


def own_column(row: Row, name: Phrase) -> Column | None:
    table, layout = row.relation.table, row.setting.layout
    if not (column := stored(table, name)):
        return None
    if (table.name, column) == (layout.home, layout.label) and not (row.path and row.join.sees_labels):
        known = " With --label-delay, the labels of earlier examples can be." * bool(row.path)
        raise LabelUnseen(str(name.error(f"is the label, which cannot be tested.{known}")))
    if (table.name, column) in layout.excluded_columns and row.setting.obeys_exclusions:
        raise name.error("is kept out of the rules: by --exclude or --only, or as a part of the label")
    return row.timed(column)


def require_column(row: Row, name: Phrase) -> Column:
    if not (column := own_column(row, name)):
        raise _unknown([row], name)
    return column


def stored(table: Table, name: Phrase) -> Column | None:
    exact = [column for column in table.columns if column.name == name.text]
    found = exact or best_named(name, ((column.name, column) for column in table.columns))
    if len(found) > 1:
        raise name.error(f"could be {either([each.name for each in found])}. Spell one exactly")
    return next(iter(found), None)


def qualifier_of(phrase: Phrase) -> str:
    return ".".join(name.text for name in phrase.all("name")[:-1])


def _enclosing(rows: list[Row], phrase: Phrase) -> Row | None:
    name, number = qualifier_of(phrase), phrase.get("number")
    called = [row for row in rows if row.is_called(name, number)]
    exact = (row for row in called if row.noun == name)
    by_table = (row for row in rows if not number and same_noun(name, str(row.relation.table.name)))
    return next(exact, None) or next(iter(called), None) or next(by_table, None)


def _parent(rows: list[Row], phrase: Phrase, names: list[Phrase]) -> Row:
    """The parent that a qualifier names. Each of several names leads to a further one."""
    for start in rows:
        row, pending = start, ""
        for name in names:
            pending += "." * bool(pending) + name.text  # a schema's name comes before its table's
            if found := lookups_called(row, pending):
                row, pending = row.follow(only(row, found, name), name), ""
        if not pending:
            return row
    known = {each.noun for each in rows} | set(_parents_of(rows[0]))
    raise phrase.error(f"starts with no row or parent that is known here.{suggestion(names[-1].text, known)}")


def _parents_of(row: Row) -> Iterator[str]:
    return (path[-1].noun for paths in by_length(row, is_lookup) for path in paths if is_lookup(path[-1]))


def _unknown(rows: list[Row], name: Phrase, hint: str = "") -> InputError:
    space, tables = rows[0].space, [row.relation.table for row in rows]
    if space.target.stands_for and not rows[-1].path:
        entities = (link.parent.table for link in rows[0].setting.layout.links_to_keys(space.target.table))
        tables[-1:] = [rows[0].setting.layout.tables[each] for each in entities]
    known = {column.name for table in tables for column in table.columns}
    return name.error(f'is no column of "{tables[0].name}".{hint}{suggestion(name.text, known)}')
