"""Every learner that searches a sample says what it could not search, and refuses what it cannot fit."""

import pytest

import foild
from foild.tuning.budget import Budget, Estimation
from tests.databases import DuckDBDatabase
from tests.learners.ensembles.conftest import METHODS


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """Too few parents for a leak to be looked for. Each has 100 children."""
    database = DuckDBDatabase(tmp_path_factory.mktemp("crowded") / "crowded.duckdb")
    database.run(
        """
        CREATE TABLE parent (id INTEGER PRIMARY KEY, flag BOOLEAN, amount DOUBLE, tiny DOUBLE);
        CREATE TABLE child (id INTEGER PRIMARY KEY, parent_id INTEGER REFERENCES parent, size INTEGER);
        INSERT INTO parent SELECT i, i % 2 = 0, i / 4, i * 1e-200 FROM range(20) AS s(i);
        INSERT INTO child SELECT i, i % 20, i % 7 FROM range(2000) AS s(i)
        """
    )
    return database.source


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("method", "label"),
    [
        *((method, "flag") for method in ("rules", "tree", "boost", *METHODS)),
        ("tree", "amount"),
        ("boost", "amount"),
    ],
)
def test_a_table_that_lost_to_others_is_named(crowded, monkeypatch, method, label):
    monkeypatch.setattr(Budget, "rows_worth_summarising", 0)
    monkeypatch.setattr(Budget, "bindings_worth_reading", 500)
    monkeypatch.setattr(Estimation, "summarised_children", 0)
    few = {"members": 1} if method in ("boost", *METHODS[:4]) else {}
    model = foild.learn(crowded, target=f"parent.{label}", method=method, **few)
    assert any("not searched" in warning and "--include child" in warning for warning in model.warnings)


@pytest.mark.parametrize("method", ["tree", "boost"])
def test_a_number_whose_squares_would_vanish_is_refused(crowded, method):
    with pytest.raises(foild.InputError, match="within 1e-100 of 0"):
        foild.learn(crowded, target="parent.tiny", method=method)


@pytest.fixture
def linked(database):
    """The label shows only in the number of a member's visits: 60 if active, else 30."""
    database.run(
        """
        CREATE TABLE member (id INTEGER PRIMARY KEY, active BOOLEAN);
        CREATE TABLE visit (member_id INTEGER REFERENCES member, room INTEGER);
        INSERT INTO member SELECT i, i % 3 = 0 FROM generate_series(1, 120) AS s(i);
        INSERT INTO visit SELECT id, j % 4 FROM member, generate_series(1, 60) AS s(j) WHERE active OR j <= 30
        """
    )
    return database.source


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["rules", "tree", "boost", "vote", "clpbn"])
def test_a_table_too_large_to_read_loses_no_rows(linked, monkeypatch, method):
    monkeypatch.setattr(Budget, "cells_per_join", 4_000)
    model = foild.learn(linked, target="member.active", method=method)
    assert model.stats["summaries"]
    assert all(row["prediction"] == (row["id"] % 3 == 0) for row in model.predict(linked))


@pytest.mark.thinned
@pytest.mark.parametrize("learner", [{}, {"method": "tree"}, {"method": "vote"}, {"search": "seed"}])
@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"max_depth": 0}, "--max-depth 0"), ({"estimator": "histogram", "filter_size": 0}, "--filter-size 0")],
)
def test_a_setting_that_rules_out_joins_is_blamed_and_not_the_links(linked, learner, settings, cause):
    [warning] = foild.learn(linked, target="member.active", **learner, **settings).warnings
    assert f"{cause} lets no join be searched" in warning and "no link" not in warning
