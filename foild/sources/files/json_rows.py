"""Load JSON lines, or a JSON array of objects. A nested object's fields become columns."""

import json
import re
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import duckdb

from foild.db.backend import first_line
from foild.errors import InputError
from foild.sources.files.ddl import DeclaredTable
from foild.sources.files.decoding import find_encoding, open_text
from foild.sources.files.formats import NotATable, Part, TableFiles
from foild.sources.files.headers import match_columns, name_columns
from foild.sources.files.origin import SourceColumn, TableOrigin
from foild.sources.files.quoting import exact_path, literal
from foild.sources.files.tables import STAGED, Loader

_MOST_NESTED_FIELDS = 100  # an object with more is a map, whose keys are data
_NOT_SPACE = re.compile(r"\S")
_LISTS = {"VARCHAR": "VARCHAR[]", "BIGINT": "BIGINT[]", "UBIGINT": "BIGINT[]"}


def load_json(loader: Loader, files: TableFiles, declared: DeclaredTable | None, scratch: Path) -> bool:
    """Create the table. Return False where its files have no rows."""
    loader.rows(f"CREATE TEMP TABLE {STAGED} (json JSON, folders JSON)")
    lists = [_stage(loader, part, scratch) for part in files.parts]
    [(count, objects, structure)] = loader.rows(
        f"SELECT count(*), count(*) FILTER (json_type(json) = 'OBJECT'), json_group_structure(json) "
        f"FROM {STAGED}"
    )
    if not count:
        loader.rows(f"DROP TABLE {STAGED}")
        return False
    shape = json.loads(structure)
    if objects < count or not isinstance(shape, dict) or not shape:
        raise NotATable("it is not a list of JSON objects with fields")
    is_document = count == 1 and not re.search(r"(?i)\.(jsonl|ndjson)\b", files.label)
    if is_document and lists == [False]:
        raise NotATable("it is one JSON object, not a list of them or one on each line")
    found = list(_columns(shape))
    found += [
        (title, f"json_extract_string(folders, {literal(_pointer(title))})", False)
        for title, _ in files.parts[0].partition
        if title not in shape
    ]
    names = name_columns({i: title for i, (title, _, _) in enumerate(found)}, files.label, loader.notes)
    fields = []
    for position, title, sql_type in match_columns(names, declared, files.label, loader.notes):
        _, source, typed = found[position]
        fields.append(SourceColumn(source, title, None if typed else sql_type, typed))
    loader.create(files.name, STAGED, fields, TableOrigin(files.label, separator=","))
    loader.rows(f"DROP TABLE {STAGED}")
    return True


def _stage(loader: Loader, part: Part, scratch: Path) -> bool:
    """Return whether the file is one list. DuckDB reads a copy, as it takes only plain UTF-8."""
    encoding = find_encoding(part.path, loader.options.encoding, loader.notes)
    copy = scratch / "rows.json"
    with open_text(part.path, encoding) as text, copy.open("w", encoding="utf-8", newline="") as file:
        file.write(start := text.read(4096))
        shutil.copyfileobj(text, file)
    form = "array" if start.lstrip().startswith("[") else "unstructured"
    try:
        loader.rows(
            f"INSERT INTO {STAGED} SELECT json, {literal(json.dumps(dict(part.partition)))} "
            f"FROM read_json_objects({exact_path(copy)}, format = '{form}', hive_partitioning = false)"
        )
    except duckdb.InvalidInputException as error:
        raise InputError(f"{part.label}{_fault(copy) or f': {first_line(error)}'}") from None
    copy.unlink()
    return form == "array"


def _fault(path: Path) -> str | None:
    """Where the JSON first goes wrong. DuckDB's own message has no line."""
    text, decoder, position = path.read_text("utf-8"), json.JSONDecoder(), 0
    try:
        while start := _NOT_SPACE.search(text, position):
            _, position = decoder.raw_decode(text, start.start())
    except json.JSONDecodeError as error:
        return f", line {error.lineno}: this is not valid JSON ({error.msg.lower()}). Correct it"
    return None


def _columns(shape: Mapping[str, Any], prefix: str = "", above: str = "") -> Iterator[tuple[str, str, bool]]:
    """Each column's name and SQL, and whether that gives its final type. Plain values come as text."""
    for key, inner in shape.items():
        name, pointer = prefix + key, above + _pointer(key)
        value = f"json_extract(json, {literal(pointer)})"
        if isinstance(inner, dict) and len(inner) <= _MOST_NESTED_FIELDS:
            yield from _columns(inner, f"{name}_", pointer)
        elif isinstance(inner, str):
            yield name, f"json_extract_string(json, {literal(pointer)})", False
        elif isinstance(inner, list) and isinstance(inner[0], str) and inner[0] in _LISTS:
            yield name, f"{value}::{_LISTS[inner[0]]}", True
        else:
            yield name, value, True


def _pointer(key: str) -> str:
    return "/" + key.replace("~", "~0").replace("/", "~1")
