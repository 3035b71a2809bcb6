"""Histograms and Bayes nets keep the join paths that bear on the label."""

import pytest

import foild


@pytest.mark.thinned
@pytest.mark.parametrize("estimator", ["histogram", "bayesnet"])
@pytest.mark.parametrize("high", ["i % 5 = 0", "i % 5 > 0"])
def test_a_number_ranks_paths_too(database, estimator, high):
    """Of twelve child tables only the last matters, and eight are kept."""
    database.run("CREATE TABLE shop (id INTEGER PRIMARY KEY, takings DOUBLE PRECISION)")
    database.run(
        f"INSERT INTO shop SELECT i, CASE WHEN {high} THEN 90.5 ELSE 10.25 END"
        " FROM generate_series(1, 300) AS s(i)"
    )
    for number in range(10, 22):
        size = "CASE WHEN takings > 50 THEN 9 ELSE 1 END" if number == 21 else f"id / 5 * {number} % 7"
        database.run(f"CREATE TABLE stock{number} (shop_id INTEGER REFERENCES shop, size INTEGER)")
        database.run(f"INSERT INTO stock{number} SELECT id, {size} FROM shop")
    model = foild.learn(
        database.source,
        target="shop.takings",
        method="boost",
        estimator=estimator,
        regression=True,
        members=5,
    )
    assert model.rules and "stock21" in model.rules[0].text
