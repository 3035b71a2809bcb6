"""The sample database."""

import os
from contextlib import closing, suppress
from pathlib import Path

import duckdb

from foild.db.backend import first_line
from foild.db.duck_runner import Runner, internal_error, new_instance
from foild.db.sql_files import read_sql
from foild.errors import InputError

DEMO_TASK = {
    "for_each": "customer",
    "predict": "has a complaint",
    "within": "28 days",
    "when": "has a purchase",
}


def build_demo(path: Path) -> None:
    if os.path.lexists(path) or os.path.lexists(f"{path}.wal"):
        raise InputError(f'"{path}" already exists, and the demo replaces nothing. Name another file')
    try:
        with new_instance(str(path.absolute())) as connection, closing(Runner(connection)) as runner:
            runner.rows(read_sql("demo.sql"))
    except BaseException as error:
        for part in (path, f"{path}.wal"):
            with suppress(OSError):
                os.remove(part)
        if isinstance(error, duckdb.IOException):
            raise InputError(f'cannot write "{path}": {first_line(error)}') from None
        if fault := internal_error(error):
            raise fault from None
        raise
