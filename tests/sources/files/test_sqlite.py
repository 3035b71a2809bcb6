import shutil
import sqlite3
from contextlib import closing
from datetime import date, datetime

import pytest

from foild.db.catalog import ForeignKey, Keys
from foild.errors import InputError
from foild.logic.names import TableName


@pytest.fixture
def database(tmp_path):
    def create(script):
        path = tmp_path / "my app?#%.data"
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(script)
        return path

    return create


def test_keys_and_views(load, database):
    result = load(
        database("""
            CREATE TABLE Person (id INTEGER PRIMARY KEY AUTOINCREMENT, mail UNIQUE, boss REFERENCES person);
            CREATE TABLE "a ""b" (x INT, y INT, twice INT AS (2 * x), PRIMARY KEY (y, x)) WITHOUT ROWID;
            CREATE TABLE c (x INT, y INT, FOREIGN KEY (y, x) REFERENCES "a ""b" (Y, X));
            CREATE UNIQUE INDEX some ON c (x) WHERE y > 0;
            INSERT INTO Person VALUES (1, ' a ', NULL), (2, '', 1);
            INSERT INTO "a ""b" VALUES (3, 4);
            CREATE VIEW staff AS SELECT count(*) AS n FROM person;
            CREATE VIEW broken AS SELECT missing(id) FROM person;
        """)
    )
    assert result.loaded.keys == {
        "Person": Keys(("id",), (("mail",),), (ForeignKey(("boss",), TableName("Person"), ("id",)),)),
        'a "b': Keys(("y", "x")),
        "c": Keys(foreign=(ForeignKey(("y", "x"), TableName('a "b'), ("y", "x")),)),
        "staff": Keys(),
    }
    assert result.rows("Person") == [(1, " a ", None), (2, "", 1)]
    assert (result.rows('a "b'), result.rows("staff")) == ([(3, 4, 6)], [(2,)])
    assert result.types("c") == {"x": "BIGINT", "y": "BIGINT"}
    assert result.noted('"broken"', "left out")


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("declared", "values", "expected"),
    [
        ("BOOLEAN", "(1), (0), (NULL)", [True, False, None]),
        ("BOOLEAN", "('t'), (0)", [True, False]),
        ("BOOLEAN", "(2), (0)", [2, 0]),
        ("DATE", "('2024-03-04'), ('')", [date(2024, 3, 4), None]),
        ("DATE", "('2024-03-04 10:00:00')", [datetime(2024, 3, 4, 10)]),
        ("TEXT", "('2024-03-04')", [date(2024, 3, 4)]),
        ("TEXT", "('03/04/2024')", ["03/04/2024"]),
        ("TEXT", "('12'), ('NA')", ["12", "NA"]),
        ("DATETIME", "(strftime('%s', '2024-03-04 10:00'))", [datetime(2024, 3, 4, 10)]),
        ("DATETIME", "(1000 * strftime('%s', '2024-03-04 10:00'))", [datetime(2024, 3, 4, 10)]),
        ("DATETIME", "(julianday('2024-03-04 10:00'))", [datetime(2024, 3, 4, 10)]),
        ("INTEGER", "(9007199254740993), ('')", [9007199254740993, None]),
        ("INTEGER", "(1), (2.5)", [1.0, 2.5]),
        ("INTEGER", "(1), ('many')", ["1", "many"]),
        ("DECIMAL(10,2)", "(1), (1.234), ('n/a')", [1.0, 1.234, None]),
        ("", "(9007199254740993), (0.5)", ["9007199254740993", "0.5"]),
        ("BLOB", "(x'00ff'), ('a')", [b"\0\xff", b"a"]),
    ],
)
def test_loosely_typed_columns(load, database, declared, values, expected):
    rows = load(database(f"CREATE TABLE t (v {declared}); INSERT INTO t VALUES {values}")).rows()
    assert [(value, type(value)) for (value,) in rows] == [(value, type(value)) for value in expected]


def test_a_database_in_wal_mode_is_read_whole_and_left_alone(load, database, tmp_path_factory):
    def contents(folder):
        return {file.name: file.read_bytes() for file in folder.iterdir()}

    path = database("PRAGMA journal_mode = WAL; CREATE TABLE t (v INT); INSERT INTO t VALUES (1)")
    before = contents(path.parent)
    assert load(path).rows() == [(1,)]
    assert contents(path.parent) == before

    backup = tmp_path_factory.mktemp("backup")
    with closing(sqlite3.connect(path, isolation_level=None)) as writer:
        writer.execute("INSERT INTO t VALUES (2)")
        assert load(path).rows() == [(1,), (2,)]
        for suffix in ("", "-wal"):
            shutil.copy(f"{path}{suffix}", backup)
    before = contents(backup)
    assert load(backup / path.name).rows() == [(1,), (2,)]
    assert contents(backup) == before


def test_a_damaged_database(load, database):
    path = database("CREATE TABLE t (v); INSERT INTO t VALUES (zeroblob(50000))")
    path.write_bytes(path.read_bytes()[:6000])
    with pytest.raises(InputError, match="cannot read the SQLite file"):
        load(path)


def test_text_in_a_code_page(load, database):
    path = database("CREATE TABLE t (v TEXT); INSERT INTO t VALUES (CAST(x'636166e9' AS TEXT))")
    with pytest.raises(InputError, match="--encoding"):
        load(path)
    assert load(path, encoding="cp1252").rows() == [("café",)]
