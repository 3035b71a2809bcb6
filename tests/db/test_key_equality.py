"""Keys join as their source joins them."""

import json
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import psycopg
import pytest

import foild
from foild.tuning.budget import Budget
from tests.db.loans import LAPSED, TARGET, build, learned, positives

OWN = "'Mx' || n"
RECASED = "CASE WHEN n % 5 < 2 THEN 'MX' ELSE 'mx' END || n"
PADDED = "'Mx' || n || CASE WHEN n % 5 < 2 THEN '  ' ELSE '' END"
CITEXT = "CREATE EXTENSION citext; CREATE DOMAIN handle AS citext"
ENUM = f"CREATE TYPE tag AS ENUM {tuple(f'Mx{n}' for n in range(1, 121))}"
ICU = "CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false)"


def require(postgres, sql):
    try:
        postgres.run(sql)
    except (psycopg.errors.FeatureNotSupported, psycopg.errors.UndefinedFile) as error:
        pytest.skip(f"see FOILD_TEST_POSTGRES_BIN: {error.diag.message_primary}")


@pytest.mark.parametrize(
    ("setup", "key", "link", "referring"),
    [
        (CITEXT, "handle", "citext", RECASED),
        (ICU, "TEXT COLLATE loose", None, RECASED),
        (ENUM, "tag", None, f"CAST({OWN} AS tag)"),
        ("SELECT 1", "CHAR(9)", "VARCHAR(12)", PADDED),
        ("SELECT 1", 'TEXT COLLATE "POSIX"', 'TEXT COLLATE "C"', OWN),
    ],
    ids=["citext", "nondeterministic", "enum", "padded", "two collations"],
)
def test_postgres_joins_as_its_foreign_key_does(postgres, tmp_path, setup, key, link, referring):
    require(postgres, setup)
    build(postgres, key, link, f"CAST({OWN} AS {key.split()[0]})", referring)
    for method in ("rules", "foil-d"):
        model, _ = learned(postgres.source, tmp_path, method=method)
        assert positives(postgres.rows(model.to_sql("postgres"))) == len(LAPSED)
    assert {row["code"].strip() for row in model.predict(postgres.source)} == {
        f"Mx{n}" for n in range(1, 121)
    }


def test_a_closed_world_holds_each_citext_once(postgres):
    require(postgres, CITEXT)
    build(postgres, "citext", None, OWN, RECASED).run(
        "CREATE TABLE gone (code citext REFERENCES member);"
        "INSERT INTO gone SELECT upper(code) FROM member WHERE lapsed"
    )
    assert "20 of 20 correct" in str(foild.learn(postgres.source, pos="gone", exclude=TARGET))


@pytest.mark.thinned
@pytest.mark.parametrize(("collation", "referring"), [("NOCASE", RECASED), ("NOACCENT", "'Ḿx' || n")])
def test_duckdb_collations_hold_in_an_inferred_link(duck, tmp_path, monkeypatch, collation, referring):
    build(duck, f"TEXT COLLATE {collation}", None, OWN, referring, declared=False)
    learned(duck.source, tmp_path)
    monkeypatch.setattr(Budget, "small_table_cells", 1)  # so that the engine is asked for keys
    monkeypatch.setattr(Budget, "cells_per_join", 20)
    learned(duck.source, tmp_path)


@pytest.mark.parametrize(("collation", "referring"), [("NOCASE", RECASED), ("RTRIM", PADDED)])
def test_sqlite_compares_in_the_parents_collation(tmp_path, collation, referring):
    with closing(sqlite3.connect(tmp_path / "library.sqlite")) as file:
        build(SimpleNamespace(run=file.executescript), f"TEXT COLLATE {collation}", "TEXT", OWN, referring)
        assert file.execute("PRAGMA foreign_key_check").fetchall() == []
        model, _ = learned(tmp_path / "library.sqlite", tmp_path)
        assert positives(file.execute(model.to_sql("sqlite"))) == len(LAPSED)


def test_sqlite_ignores_the_case_of_ascii_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "library.sqlite")) as file:
        code = "CASE WHEN n % 2 = 0 THEN 'É' ELSE 'é' END || ((n + 1) / 2)"
        build(SimpleNamespace(run=file.executescript), "TEXT COLLATE NOCASE", None, code, code)
    learned(tmp_path / "library.sqlite", tmp_path)


def test_a_model_that_joins_exactly_goes_on_doing_so_and_warns(duck, tmp_path, caplog):
    model, _ = learned(build(duck, "TEXT", None, OWN, OWN).source, tmp_path)
    with closing(sqlite3.connect(tmp_path / "library.sqlite")) as file:
        build(SimpleNamespace(run=file.executescript), "TEXT COLLATE NOCASE", None, OWN, RECASED)
    assert positives(model.predict(tmp_path / "library.sqlite")) == 0
    assert "ignores ASCII case in loan.member_code" in caplog.text


def test_a_model_from_elsewhere_joins_across_two_collations(duck, postgres, tmp_path):
    model, _ = learned(build(duck, "TEXT", None, OWN, OWN).source, tmp_path)
    build(postgres, 'TEXT COLLATE "POSIX"', 'TEXT COLLATE "C"', OWN, OWN)
    assert positives(model.predict(postgres.source, where="member.card IS NOT NULL")) == len(LAPSED)


def test_a_model_file_cannot_give_a_number_a_collation(duck, tmp_path):
    learned(build(duck).source, tmp_path)
    text = json.dumps(json.loads((tmp_path / "model.json").read_text()))
    (tmp_path / "model.json").write_text(text.replace('"integer"', '"integer", "ignores": "case"'))
    with pytest.raises(foild.InputError, match="has no collation"):
        foild.load(tmp_path / "model.json")
