"""Check the declared keys against the loaded tables, and spell their names as the tables do."""

from collections.abc import Iterable, Sequence

from foild.db.catalog import ForeignKey, Keys
from foild.db.duck_runner import Runner
from foild.errors import InputError, suggestion
from foild.logic.names import TableName
from foild.sources.files.ddl import DeclaredTable
from foild.sources.files.quoting import identifier, shown


def resolve_keys(
    runner: Runner, declared: Iterable[DeclaredTable], label: str, notes: list[str]
) -> dict[str, Keys]:
    """Give every loaded table its keys, with names spelled as the tables spell them."""
    columns: dict[str, list[str]] = {}
    for name, column in runner.rows(
        "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal ORDER BY column_index"
    ):
        columns.setdefault(name, []).append(column)
    names = {name.lower(): name for name in columns}
    tables = {names[table.name.lower()]: table for table in declared if table.name.lower() in names}

    def spell(table: str, key: Sequence[str]) -> tuple[str, ...]:
        known = {name.lower(): name for name in columns[table]} | {name: name for name in columns[table]}
        for name in key:
            if name.lower() not in known:
                hint = suggestion(name, columns[table])
                raise InputError(f'{label}: a key names "{name}", which table "{table}" lacks.{hint}')
        return tuple(known.get(name) or known[name.lower()] for name in key)

    def link(child: str, key: ForeignKey) -> ForeignKey | None:
        own, parent = spell(child, key.columns), names.get(key.parent.name.lower())
        theirs = key.parent_columns or (tables[parent].primary if parent in tables else ())
        if parent is None:
            problem = f'there is no table "{key.parent}"'
        elif len(theirs) != len(own):
            problem = f'it matches no key of "{parent}"'
        elif missing := [name for name in theirs if name.lower() not in map(str.lower, columns[parent])]:
            problem = f'"{parent}" has no column "{missing[0]}"'
        else:
            return ForeignKey(own, TableName(parent), spell(parent, theirs))
        notes.append(f'{label}: the foreign key of "{child}" ({", ".join(own)}) is ignored, as {problem}')
        return None

    keys = dict.fromkeys(sorted(columns), Keys())
    for name, table in tables.items():
        primary = spell(name, table.primary)
        unique = [key for key in dict.fromkeys(spell(name, key) for key in table.unique) if key != primary]
        for key in filter(None, (primary, *unique)):
            _check_unique(runner, name, key, label)
        if primary and _has_nulls(runner, name, primary):
            notes.append(f'{label}: some rows of "{name}" lack their primary key ({", ".join(primary)})')
            primary, unique = (), [primary, *unique]
        foreign = {found for key in table.foreign if (found := link(name, key))}
        keys[name] = Keys(primary, tuple(unique), tuple(sorted(foreign)))
    return keys


def _check_unique(runner: Runner, table: str, key: Sequence[str], label: str) -> None:
    """The tables have no constraints, and a false key would make counts wrong."""
    columns = [identifier(name) for name in key]
    repeated = runner.rows(
        f"SELECT count(*), concat_ws(', ', {', '.join(columns)}) FROM {identifier(table)} "
        f"WHERE {' AND '.join(f'{column} IS NOT NULL' for column in columns)} "
        f"GROUP BY {', '.join(columns)} HAVING count(*) > 1 ORDER BY 2 LIMIT 1"
    )
    for count, value in repeated:
        raise InputError(
            f'{label} declares ({", ".join(key)}) a key of "{table}", but {count} rows hold {shown(value)}. '
            "Correct those rows, or the key"
        )


def _has_nulls(runner: Runner, table: str, key: Sequence[str]) -> bool:
    gap = " OR ".join(f"{identifier(name)} IS NULL" for name in key)
    return bool(runner.rows(f"SELECT 1 FROM {identifier(table)} WHERE {gap} LIMIT 1"))
