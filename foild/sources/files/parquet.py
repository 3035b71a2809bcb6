"""Load a Parquet file: as a view, unless schema.sql asks for other types."""

import shutil
import tempfile
from pathlib import Path

import duckdb

from foild.errors import InputError
from foild.sources.files.ddl import DeclaredTable
from foild.sources.files.declared_types import ANY_NUMBER
from foild.sources.files.decoding import is_compressed, open_bytes
from foild.sources.files.headers import match_columns
from foild.sources.files.origin import SourceColumn, TableOrigin
from foild.sources.files.quoting import can_be_named, exact_path, identifier
from foild.sources.files.tables import Loader

_INTEGERS = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT")


def load_parquet(
    loader: Loader, path: Path, name: str, declared: DeclaredTable | None, scratch: Path
) -> None:
    readable = path if can_be_named(path) and not is_compressed(path) else _unpacked(path, scratch)
    relation = f"read_parquet({exact_path(readable)}, hive_partitioning = false)"
    try:
        stored = loader.rows(f"DESCRIBE FROM {relation}")
    except (duckdb.InvalidInputException, duckdb.IOException):
        raise InputError(f"{path.name} is not a complete Parquet file. Write or copy it again") from None
    names = {position: row[0] for position, row in enumerate(stored)}
    fields = []
    for position, title, sql_type in match_columns(names, declared, path.name, loader.notes):
        source = identifier(names[position])
        if sql_type is None or _serves_as(stored[position][1], sql_type):
            fields.append(SourceColumn(source, title, typed=True))
        else:
            fields.append(SourceColumn(f"{source}::VARCHAR", title, sql_type, typed=sql_type == "VARCHAR"))
    if all(field.typed for field in fields):
        columns = ", ".join(f"{field.source} AS {identifier(field.name)}" for field in fields)
        loader.rows(f"CREATE VIEW {identifier(name)} AS SELECT {columns} FROM {relation}")
    else:
        loader.create(name, relation, fields, TableOrigin(path.name))


def _serves_as(stored: str, declared: str) -> bool:
    if declared == ANY_NUMBER:
        return stored in (*_INTEGERS, "DOUBLE") or stored.startswith("DECIMAL")
    if stored.endswith("]") and declared.endswith("]"):
        return True
    if declared == "BLOB":
        return stored != "VARCHAR"
    both_whole = stored in _INTEGERS and declared in _INTEGERS
    return both_whole or stored.replace(" WITH TIME ZONE", "TZ") == declared


def _unpacked(path: Path, scratch: Path) -> Path:
    with open_bytes(path) as packed, tempfile.NamedTemporaryFile(dir=scratch, delete=False) as copy:
        shutil.copyfileobj(packed, copy)
    return Path(copy.name)
