"""Which joins a text means. It may leave out the tables on the way, where only one way is shortest."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain as chained

from foild.conditions.exists import chain
from foild.errors import InputError, suggestion
from foild.language.phrases import Phrase
from foild.language.rows import Row, best_named, same_noun
from foild.logic.names import Column, TableName, can_join
from foild.logic.terms import Join, Path, Ref, Wording
from foild.schema.build import calendar
from foild.syntax.english import either

_MOST_PATHS = 20_000
_MOST_CHOICES = 6


def onward(row: Row, path: Path = (), *, back: bool = False) -> list[Join]:
    """The joins from the end of a path. With `back`, also those by the key that it came in by."""
    space, whole = row.space, (*row.path, *path)
    if whole and whole[-1].table not in space.relations:
        return []
    relation = space.at(whole)
    joins = [
        *relation.joins,
        *space.to_labels.get(relation.table.name, ()),
        *(() if whole else space.matching),
    ]
    entry = {column for column, _ in whole[-1].on} if whole and not back else set()
    return [join for join in joins if {ref.column for _, ref in join.on} != entry]


def by_length(row: Row, passes: Callable[[Join], bool]) -> Iterator[list[Path]]:
    """The paths of one join, then of two, and so on. They go on only by joins that pass, to new tables."""
    paths: list[Path] = [()]
    seen = {each.relation.table.name for each in row.lineage()}
    while paths and len(paths) < _MOST_PATHS:
        longer = [(*path, join) for path in paths for join in onward(row, path)]
        yield longer
        paths = [path for path in longer if passes(path[-1]) and path[-1].table not in seen]
        seen |= {path[-1].table for path in paths}


def _back(row: Row) -> list[Path]:
    return [(join,) for join in onward(row, back=True)]


def is_lookup(join: Join) -> bool:
    return join.wording == Wording.PARENT


def to_parent(row: Row, parent: Phrase, labelled: bool = False) -> Path:
    """For "its account". A table that has at most one row for this one will do too."""
    name, labelled = parent["table"], labelled or "labelled" in parent
    for paths in chained(by_length(row, is_lookup), [_back(row)]):
        by_noun = ((path[-1].noun, path) for path in paths if is_lookup(path[-1]))
        by_table = ((str(path[-1].table), path) for path in paths if path[-1].single)
        if found := best_named(name, by_noun) or best_named(name, by_table):
            return only(row, found, name, labelled)
    nouns = {path[-1].noun for paths in by_length(row, is_lookup) for path in paths if is_lookup(path[-1])}
    raise name.error(f'is no parent of "{row.relation.table.name}".{suggestion(name.text, nouns)}')


def to_rows(row: Row, parents: Sequence[Phrase], name: Phrase, labelled: bool) -> Path:
    """For "its account has a trans": the rows of a table, which belong to the last of some parents."""
    path: Path = ()
    for parent in parents[:-1]:
        path += to_parent(row.apart().follow(path, parent), parent)
    for parent in parents[-1:]:
        start = row.apart().follow(path, parent)
        if "labelled" not in parent and (shared := to_siblings(start, parent["table"], name)):
            return *path, *only(start, shared, name, labelled)
        path += to_parent(start, parent)
    return *path, *_to_table(row.apart().follow(path, name), name, labelled)


def to_siblings(row: Row, parent: Phrase, name: Phrase) -> list[Path]:
    """The ways to the rows of a table that share a parent with this row, or with its entity."""
    for lead in ((), *_to_entity(row)):
        joins = (each for each in onward(row, lead) if each.wording == Wording.SIBLING)
        shared = best_named(parent, ((join.noun, join) for join in joins))
        if found := best_named(name, ((str(join.table), (*lead, join)) for join in shared)):
            return found
    return []


def _to_entity(row: Row) -> list[Path]:
    return [(join,) for join in onward(row) if is_lookup(join) and _is_by_entity(row, join)]


def _is_by_entity(row: Row, join: Join) -> bool:
    return not row.path and tuple(ref.column for _, ref in join.on) == row.space.target.stands_for


def _to_table(row: Row, name: Phrase, labelled: bool) -> Path:
    def is_own(join: Join) -> bool:
        return join.wording in (Wording.CHILD, Wording.PARENT) or (
            join.wording == Wording.SIBLING and _is_by_entity(row, join)
        )

    def named(paths: list[Path]) -> list[Path]:
        own = (path for path in paths if is_own(path[-1]))
        nouns = ((path[-1].noun if is_lookup(path[-1]) else str(path[-1].table), path) for path in own)
        return best_named(name, nouns) or best_named(name, ((str(path[-1].table), path) for path in paths))

    # A way through rows that merely share a parent is the last resort.
    direct = by_length(row, lambda join: not join.sees_labels and (is_own(join) or not join.noun))
    for paths in chained(direct, [_back(row)], by_length(row, lambda join: not join.sees_labels)):
        if found := named(paths):
            return only(row, found, name, labelled)
    raise out_of_reach(row, name)


def out_of_reach(row: Row, name: Phrase) -> InputError:
    table, home = table_named(row, name), row.relation.table.name
    if table in row.setting.layout.excluded_tables:
        return name.error("is left out by --exclude or --only")
    return name.error(
        f'has no link to "{home}" within --max-depth {row.space.max_depth}. Add one with --link T.C=T.C'
    )


def table_named(row: Row, name: Phrase) -> TableName:
    tables = row.setting.layout.tables
    found = best_named(name, ((str(table), table) for table in tables))
    if len(found) > 1:
        raise name.error(f"could be {either(sorted(map(str, found)))}. Name one in full, in double quotes")
    if not found:
        raise name.error(f"is no table.{suggestion(name.text, map(str, tables))}")
    return found[0]


def only(row: Row, paths: Sequence[Path], phrase: Phrase, labelled: bool = False) -> Path:
    """The one path that is meant, or else an error with the choices."""
    wanted = labelled or row.setting.wants_labels
    fitting = [path for path in paths if path[-1].sees_labels == wanted]
    if labelled and not fitting:
        raise phrase.error("has no labels to see. Say how long a label takes to be known, with --label-delay")
    choices = [path for path in fitting or paths if not any(join.sees_labels for join in path[:-1])]
    if len(choices := choices or fitting or list(paths)) == 1:
        return choices[0]
    said = [" ".join(chain(path)[0].to_english(row.scope)[0].split()) for path in choices[:_MOST_CHOICES]]
    more = f"; and {len(choices) - len(said)} more" * (len(choices) > len(said))
    raise phrase.error(f"can be reached in {len(choices)} ways. Write one of: {'; '.join(said)}{more}")


def by_keys(
    row: Row, table: TableName, keys: Sequence[tuple[Column, Ref]], phrase: Phrase, labelled: bool
) -> Join:
    """For "there is a flight with origin = airport.code". The join may use only some of the keys."""
    known = [
        shifted(join, up)
        for up, start in enumerate(row.lineage())
        for join in onward(start, back=True)
        if join.table == table
    ]
    whole = [(join,) for join in known if set(join.on) == set(keys)]
    partly = [(join,) for join in known if set(join.on) < set(keys) and join.wording == Wording.COLUMNS]
    if whole or partly:
        return only(
            row, whole or [path for path in partly if path[0].on == partly[0][0].on], phrase, labelled
        )[0]
    for own, ref in keys:
        if not can_join(own.kind, ref.column.kind):
            raise phrase.error(
                f'would be joined by "{own.name}", which is {own.kind}, to a {ref.column.kind}'
            )
    layout, target = row.setting.layout, row.space.target
    if table in layout.excluded_tables and row.setting.obeys_exclusions:
        raise phrase.error("is left out by --exclude or --only")
    is_call = table == target.table and not target.label
    single = not is_call and layout.tables[table].keys.identify(tuple(own.name for own, _ in keys))
    return Join(table, tuple(keys), single, tuple(calendar(layout).clocks(table)) if target.cutoff else ())


def shifted(join: Join, up: int) -> Join:
    """A join from an enclosing row, as seen from so many joins below it."""
    return replace(join, on=tuple((column, Ref(ref.column, ref.up + up)) for column, ref in join.on))


def lookups_called(row: Row, name: str) -> list[Path]:
    """The nearest parents that have a name."""
    for paths in by_length(row, is_lookup):
        for noun in (lambda join: join.noun, lambda join: str(join.table)):
            if found := [path for path in paths if is_lookup(path[-1]) and same_noun(name, noun(path[-1]))]:
                return found
    return []
