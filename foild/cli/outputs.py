"""The files that results go to. Each is checked before the work is done."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from foild.api.row_files import write_csv, write_file
from foild.api.rows import Field
from foild.db.backend import Row
from foild.errors import InputError
from foild.model.atomic import quoted, replacing
from foild.sources.connect import as_path


def check_output(output: str, *inputs: object) -> None:
    """Refuse a path that cannot be written, or that would replace an input or one of its tables."""
    path = Path(os.path.expanduser(output))
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        problem = "it is a folder" if os.path.isdir(path) else "its folder does not exist"
        raise InputError(f"cannot write {quoted(output)}: {problem}")
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise InputError(f"cannot write {quoted(output)}: permission denied")
    for given in filter(None, inputs):
        source = as_path(str(given))
        if os.path.exists(source) and os.path.exists(path):
            is_table = path.suffix.lower() not in (".json", ".toml") and not path.name.startswith("_")
            if path.samefile(source) or (is_table and path.parent.samefile(source)):
                raise InputError(
                    f"{quoted(output)} is one of the inputs, and foild changes none. Name another file"
                )


def check_rows_output(output: str | None, *inputs: object) -> None:
    if output is not None:
        if Path(output).suffix.lower() not in (".csv", ".parquet"):
            raise InputError(f"-o must end in .csv or .parquet, which {quoted(output)} does not")
        check_output(output, *inputs)


def write_rows(output: str | None, fields: Sequence[Field], batches: Iterable[list[Row]]) -> int:
    """Write a file, or with none print CSV. Returns the number of rows."""
    if output is None:
        return write_csv(sys.stdout, [each.name for each in fields], batches)
    with replacing(output) as file:
        return write_file(file, Path(output).suffix.lower(), fields, batches)


def write_text(output: str, text: str) -> None:
    with replacing(output) as file:
        file.write(text.encode())
