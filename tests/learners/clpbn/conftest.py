import io
import random
from contextlib import redirect_stdout

import pytest

import foild
from examples import school
from tests.databases import DuckDBDatabase

STUDENTS = 1_024


def fill(database, tables, shuffle=False):
    database.run(school.SCHEMA)
    for table, rows in tables.items():
        database.insert(table, random.Random(1).sample(rows, len(rows)) if shuffle else rows)
    return database


@pytest.fixture(scope="session")
def school_rows():
    return school.sample(STUDENTS)


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """The folder of one run of the example, and what that printed."""
    folder = tmp_path_factory.mktemp("school")
    with redirect_stdout(io.StringIO()) as printed:
        school.main(folder)
    return folder, printed.getvalue()


@pytest.fixture(scope="session")
def duck_school(example):
    return DuckDBDatabase(example[0] / "school.duckdb")


@pytest.fixture(scope="session")
def school_model(example):
    return foild.load(example[0] / "school.json")


@pytest.fixture
def small_school():
    """So few rows that the whole ground network can be written out. None is a missing value."""
    return {
        "professor": [(0, None, "high"), (1, None, None)],
        "student": [(0, None, "high"), (1, "low", "low"), (2, None, None), (3, None, "low")],
        "course": [(0, 0, None, "high"), (1, 1, "hard", "low"), (2, 0, None, None)],
        "registration": [
            *((0, 0, 0, 3, None), (1, 1, 0, None, 2), (2, 0, 1, None, None), (3, 1, 1, 1, None)),
            *((4, 2, 2, 2, 3), (5, 1, 2, None, None), (6, 2, 3, None, 1), (7, 0, 3, None, 3)),
        ],
    }
