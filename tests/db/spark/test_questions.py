"""Questions, written rules and reasons, against the same on DuckDB."""

import pytest

import foild
from tests.databases import DuckDBDatabase
from tests.db.spark.loading import as_parquet, register
from tests.questions import club

QUESTION = club.LAPSES | {"key": ["member_id"], "max_depth": 1}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("club")
    return as_parquet(club.build(DuckDBDatabase(folder / "club.duckdb")), folder / "tables")


def test_the_examples_the_model_and_a_check(spark, files):
    register(spark, files)
    assert foild.examples(spark, **QUESTION) == foild.examples(files, **QUESTION)
    assert str(foild.learn(spark, **QUESTION)) == str(foild.learn(files, **QUESTION))
    rule = "has no visit in the last 21 days"
    assert str(foild.check(spark, rule, **QUESTION)) == str(foild.check(files, rule, **QUESTION))


@pytest.mark.parametrize("method", ["rules", "scorecard"])
def test_the_top_few_with_their_reasons(spark, files, method):
    model, options = (
        foild.learn(files, **QUESTION, method=method),
        {"top": 30, "reasons": True, "threshold": 0.2},
    )

    def shown(rows):
        return [(row["member_id"], row["cutoff"], row["prediction"], row["reason"]) for row in rows]

    expected = shown(model.predict(files, **options))
    assert shown(model.predict(register(spark, files), **options)) == expected
    assert shown(spark.sql(model.to_sql("spark", **options)).toArrow().to_pylist()) == expected
