"""The checks and summaries that come before any search, against values worked out by hand."""

import pytest

from foild.api.session import prepare
from foild.errors import InputError
from foild.logic.names import TableName
from foild.query import profile
from foild.query.profile import Profiler
from foild.schema.probe import Summary
from foild.sources.connect import connect
from foild.task.task import Task

TABLE = TableName("t")


@pytest.mark.thinned
@pytest.mark.parametrize(("kind", "bits"), [("SMALLINT", 16), ("INTEGER", 32), ("BIGINT", 64)])
def test_a_repeated_integer_key_is_found_wherever_it_lies(database, kind, bits):
    least, greatest = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    database.run(f"CREATE TABLE t (id {kind}, y BOOLEAN)")
    database.insert("t", [(key, key % 2 == 0) for key in (least, *range(-70, 70), greatest)])
    task = Task.of({"target": "t.y", "key": "id", "infer": False})
    with connect(database.source) as backend:
        assert sum(prepare(backend, task).problem.totals) == 142
    for key in (least, -33, -1, 0, 31, 32, greatest):
        database.run(f"DELETE FROM t WHERE id = {key}")
        database.insert("t", [(key, True)] * 2)
        with connect(database.source) as backend, pytest.raises(InputError, match=f"'{key}' is a duplicate"):
            prepare(backend, task)
        database.run(f"DELETE FROM t WHERE id = {key}")


def test_summaries_of_texts_and_numbers_with_nulls(database):
    database.run("CREATE TABLE t (word TEXT, n INTEGER, blank TEXT)")
    database.insert("t", [("pear", 4, None), (None, -2, None), ("apple", 9, None), ("fig", 1, None)])
    with connect(database.source) as backend:
        profiler = Profiler(backend)
        found = profiler.summaries(TABLE, backend.reflect().find(TABLE).columns)
        assert list(found.values()) == [
            Summary(3, "apple", "pear"),
            Summary(4, -2, 9),
            Summary(0, None, None),
        ]
        assert profiler.row_count(TABLE) == 4


@pytest.mark.parametrize(("rows", "share"), [(4, 3 / 4), (8, 3 / 6)])
def test_uniqueness_in_a_large_table_is_judged_on_the_lowest_known_values(database, monkeypatch, rows, share):
    monkeypatch.setattr(profile, "SMALL_TABLE", 2)
    monkeypatch.setattr(profile, "_KEY_ROWS", rows)
    database.run("CREATE TABLE t (code TEXT)")
    database.insert("t", [(code,) for code in (None, "c", "c", None, "b", "a", "c", None, "a")])
    with connect(database.source) as backend:
        assert Profiler(backend).distinct_share(TABLE, backend.reflect().find(TABLE).columns) == share
