"""Recognise a folder of parts, as Spark, Hive and DuckDB write one table."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from foild.errors import InputError
from foild.sources.files.decoding import first_bytes
from foild.sources.files.formats import Format, Part, TableFiles, is_hidden, stem_and_format

_PARTITION = re.compile(r"([^=]+)=(.*)", re.DOTALL)
_WRITTEN_PART = re.compile(r"part[-._](?:[mr]-)?\d.*|data_\d+|\d{6}_\d+.*|[\da-f-]{32,}")
_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_OF_TABLES = (Format.CSV, Format.TEXT, Format.PARQUET, Format.JSON)
_DEEPEST = 8


def entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not is_hidden(path.name))
    except OSError as error:
        raise InputError(f'cannot read "{folder}": {error.strerror}') from None


def is_written_table(folder: Path) -> bool:
    """Whether a program wrote the folder as one table: it holds only its parts, or only partitions."""
    inside = entries(folder)
    return bool(inside) and all(
        _PARTITION.fullmatch(path.name) if path.is_dir() else _is_written_part(path) for path in inside
    )


def as_one_table(folder: Path) -> TableFiles | None:
    """The folder's table, if its files are parts: by a program's names, or by names that only count."""
    if any((folder / log).exists() for log in ("_delta_log", ".hoodie", "metadata/version-hint.text")):
        raise InputError(
            f"{folder.name} is a Delta, Hudi or Iceberg table, whose files also hold deleted rows. "
            "Read it through Spark, or export it as Parquet"
        )
    parts = list(_parts(folder, folder.name, ()))
    name, suffix = stem_and_format(folder)
    stems = {re.sub(r"\d+", "0", stem_and_format(part.path)[0]) for part in parts}
    are_numbered = len(parts) > 1 and len(stems) == 1 and not any(map(Path.is_dir, entries(folder)))
    is_marked = suffix in _OF_TABLES or (folder / "_SUCCESS").exists() or is_written_table(folder)
    if not parts or not (is_marked or are_numbered):
        return None
    formats = {_format(part.path) for part in parts}
    if not formats & {*_OF_TABLES, Format.UNREAD} and not is_written_table(folder):
        return None
    form = formats.pop()
    if formats or form not in _OF_TABLES:
        raise InputError(f"the parts in {folder.name} are not all CSV, all JSON or all Parquet. Convert them")
    if len({tuple(title for title, _ in part.partition) for part in parts}) > 1:
        raise InputError(f"the parts in {folder.name} are not partitioned alike. Write them again")
    return TableFiles(name if suffix in _OF_TABLES else folder.name, folder.name, form, tuple(parts))


def _is_written_part(path: Path) -> bool:
    return bool(_WRITTEN_PART.fullmatch(stem_and_format(path)[0]))


def _format(path: Path) -> Format | None:
    """Hive gives its parts no suffix."""
    form = stem_and_format(path)[1]
    if form is None and _is_written_part(path) and not path.suffix:
        return Format.PARQUET if first_bytes(path, 4) == b"PAR1" else None
    return form


def _parts(folder: Path, label: str, partition: tuple[tuple[str, str | None], ...]) -> Iterator[Part]:
    for path in entries(folder):
        if not path.is_dir():
            yield Part(path, f"{label}/{path.name}", partition)
        elif (named := _PARTITION.fullmatch(path.name)) and len(partition) < _DEEPEST:
            value = None if named[2] in _NO_VALUE else unquote(named[2])
            yield from _parts(path, f"{label}/{path.name}", (*partition, (unquote(named[1]), value)))
        else:  # it has no format, so the table is refused and its rows are not lost unseen
            yield Part(path, f"{label}/{path.name}", partition)
