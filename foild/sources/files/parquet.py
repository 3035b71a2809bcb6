"""Load Parquet files: as a view, unless schema.sql or a partition's value asks for a conversion."""

import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import duckdb

from foild.errors import InputError
from foild.sources.files.ddl import DeclaredTable
from foild.sources.files.declared_types import ANY_NUMBER
from foild.sources.files.decoding import compression, open_bytes
from foild.sources.files.formats import Part, TableFiles
from foild.sources.files.headers import match_columns
from foild.sources.files.origin import SourceColumn, TableOrigin
from foild.sources.files.quoting import can_be_named, exact_path, identifier, literal
from foild.sources.files.tables import Loader

_INTEGERS = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT")


def load_parquet(loader: Loader, files: TableFiles, declared: DeclaredTable | None, scratch: Path) -> bool:
    name, label = files.name, files.label
    paths = {exact_path(_readable(part.path, scratch)): part for part in files.parts}
    relation = _scan(paths)
    try:
        stored = loader.rows(f"DESCRIBE FROM {relation}")
    except (duckdb.InvalidInputException, duckdb.IOException):
        what = label if len(paths) == 1 else f"a part in {label}"
        raise InputError(f"{what} is not a complete Parquet file. Write or copy it again") from None
    names = {position: row[0] for position, row in enumerate(stored)}
    inside = set(map(str.lower, names.values()))
    if added := [title for title, _ in files.parts[0].partition if title.lower() not in inside]:
        relation = _with_partitions(paths, added)
        names |= dict(enumerate(added, len(stored)))
    fields = []
    for position, title, sql_type in match_columns(names, declared, label, loader.notes):
        source = identifier(names[position])
        if position >= len(stored):
            fields.append(SourceColumn(source, title, sql_type))
        elif sql_type is None or _serves_as(stored[position][1], sql_type):
            fields.append(SourceColumn(source, title, typed=True))
        else:
            fields.append(SourceColumn(f"{source}::VARCHAR", title, sql_type, typed=sql_type == "VARCHAR"))
    if all(field.typed for field in fields):
        columns = ", ".join(f"{field.source} AS {identifier(field.name)}" for field in fields)
        loader.rows(f"CREATE VIEW {identifier(name)} AS SELECT {columns} FROM {relation}")
    else:
        loader.create(name, relation, fields, TableOrigin(label))
    return True


def _scan(paths: Iterable[str]) -> str:
    return f"read_parquet([{', '.join(paths)}], hive_partitioning = false, union_by_name = true)"


def _with_partitions(paths: Mapping[str, Part], titles: Sequence[str]) -> str:
    """DuckDB's own reading of partitions would also take values from the folders above the source."""
    groups: dict[str, list[str]] = {}
    for path, part in paths.items():
        values = ", ".join(
            f"{'NULL' if value is None else literal(value)}::VARCHAR AS {identifier(title)}"
            for title, value in part.partition
            if title in titles
        )
        groups.setdefault(values, []).append(path)
    selects = [f"SELECT *, {values} FROM {_scan(group)}" for values, group in groups.items()]
    return f"({_union(selects)})"


def _union(selects: Sequence[str]) -> str:
    """Halving keeps thousands of partitions within DuckDB's limit on nesting."""
    half = len(selects) // 2
    return f"({_union(selects[:half])}) UNION ALL BY NAME ({_union(selects[half:])})" if half else selects[0]


def _serves_as(stored: str, declared: str) -> bool:
    if declared == ANY_NUMBER:
        return stored in (*_INTEGERS, "DOUBLE") or stored.startswith("DECIMAL")
    if stored.endswith("]") and declared.endswith("]"):
        return True
    if declared == "BLOB":
        return stored != "VARCHAR"
    both_whole = stored in _INTEGERS and declared in _INTEGERS
    return both_whole or stored.replace(" WITH TIME ZONE", "TZ") == declared


def _readable(path: Path, scratch: Path) -> Path:
    if can_be_named(path) and compression(path) == "none":
        return path
    with open_bytes(path) as packed, tempfile.NamedTemporaryFile(dir=scratch, delete=False) as copy:
        shutil.copyfileobj(packed, copy)
    return Path(copy.name)
