"""Numeric labels of unusual sizes."""

import pytest

import foild

ROWS = "FROM generate_series(1, 40) AS g(i)"


def labelled(database, label):
    database.run(
        f"CREATE TABLE t (id int PRIMARY KEY, x int, y float8);INSERT INTO t SELECT i, i % 2, {label} {ROWS}"
    )
    return database.source


@pytest.mark.parametrize(("method", "settings"), [("tree", {}), ("boost", {"members": 10})])
def test_estimates_that_share_their_first_digits_print_apart(duck, method, settings):
    source = labelled(duck, "51.5074 + 0.0007 * (i % 2)")
    text = str(foild.learn(source, target="t.y", method=method, regression=True, **settings))
    assert "51.5074" in text or "51.5081" in text
    assert "51.51" not in text


@pytest.mark.parametrize("unit", [1e-90, 1e90])
def test_errors_are_measured_at_the_ends_of_the_range(postgres, unit):
    source = labelled(postgres, f"CAST({unit} AS float8) * (i % 3)")
    found = foild.evaluate(source, target="t.y", method="tree", regression=True, folds=2)
    assert 0.5 < found.mae / unit < 1
