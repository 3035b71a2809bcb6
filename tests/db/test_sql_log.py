"""The SQL log cuts long strings short, and nothing else."""

import logging

import pytest

from foild.db.dialects.spark import SPARK
from foild.sources.connect import connect

FILLER = " + ".join(["1"] * 200)
LONG = "x" * 500


def logged(database, caplog, sql):
    with connect(database.source) as backend, caplog.at_level(logging.DEBUG, "foild.sql"):
        backend.rows(sql)
    return next(message for message in caplog.messages if not message.startswith("-- ")).removesuffix(";")


@pytest.mark.parametrize(
    "before",
    [
        "'a' AS a,",
        "'it''s' AS a,",
        "'' AS a,",
        r"'a\' AS a,",
        r"E'it\'s' AS a,",
        "$$it's$$ AS a,",
        "'\"' AS a,",
        "'--' AS a,",
        """1 AS "it's",""",
        "-- it's\n",
        "/* it's\n */",
    ],
)
def test_the_sql_between_two_strings_is_kept(database, caplog, before):
    start = f"SELECT {before} {FILLER} AS b, '90 days' AS c, '"
    assert logged(database, caplog, f"{start}{LONG}' AS d") == f"{start}{'x' * 39}...' AS d"


def test_a_long_string_with_quotes_in_it_is_cut_once(database, caplog):
    sql = "SELECT '" + f"{'x' * 50}''" * 20 + "' AS a"
    assert logged(database, caplog, sql) == f"SELECT '{'x' * 39}...' AS a"


def test_sparks_own_quoting():
    start = rf"SELECT 'it\'s' AS `it's`, {FILLER}, 'a\\', {FILLER}, '"
    assert SPARK.abridged(f"{start}{LONG}'") == f"{start}{'x' * 39}...'"
