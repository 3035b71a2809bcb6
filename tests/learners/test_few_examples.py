"""Warnings where there is next to nothing to learn from."""

import foild


def test_a_warning_counts_only_the_classes_that_a_fold_has(duck):
    duck.run(
        "CREATE TABLE t AS SELECT i AS id, i % 4 AS x, CASE WHEN i = 1 THEN 'z' WHEN i % 4 = 0 THEN 'u'"
        " ELSE 'v' END AS y FROM generate_series(1, 40) AS g(i)"
    )
    warnings = foild.evaluate(duck.source, target="t.y", method="vote", folds=2).warnings
    assert {each.split(" of a class")[0] for each in warnings if "of a class" in each} == {
        "with only 1 example",
        "with only 5 examples",
    }


def test_a_seeded_search_says_that_there_is_nothing_to_test(duck):
    duck.run("CREATE TABLE t AS SELECT i AS id, i % 2 = 0 AS y FROM generate_series(1, 20) AS g(i)")
    [warning] = foild.learn(duck.source, target="t.y", method="gleaner", members=1).warnings
    assert "has no column that varies" in warning
