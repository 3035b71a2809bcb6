"""Values that an engine stores, and that Python or double precision cannot hold."""

import pyarrow as pa
import pytest

import foild
from foild.logic.moments import moment_seconds, moment_text
from foild.logic.terms import Op
from foild.logic.thresholds import Scale, simplest
from tests.db.loans import LAPSED, TARGET, build, learned, positives


def with_measure(database, sql_type, late, back):
    """Put a column in place of the loans' state."""
    build(database).run(
        f"CREATE TABLE new (id INTEGER, member_code INTEGER, x {sql_type});"
        f"INSERT INTO new SELECT id, member_code, CASE state WHEN 'late' THEN CAST({late} AS {sql_type})"
        f" ELSE CAST({back} AS {sql_type}) END FROM loan; DROP TABLE loan; ALTER TABLE new RENAME TO loan"
    )
    return database


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("late", "back", "shown"),
    [("- 900000", "- 800000", " BC"), ("+ 4000000", "+ 4100000", "x < 13")],
)
def test_a_threshold_outside_the_years_1_to_9999(database, tmp_path, late, back, shown):
    with_measure(database, "DATE", f"DATE '2000-01-01' {late} + id", f"DATE '2000-01-01' {back} + id")
    model, _ = learned(database.source, tmp_path)
    assert shown in str(model)
    assert positives(database.rows(model.to_sql(database.dialect))) == len(LAPSED)
    (tmp_path / "rules.txt").write_text(str(model))
    learned(database.source, tmp_path, rules=str(tmp_path / "rules.txt"))
    with pytest.raises(foild.InputError, match="outside the years 1 to 9999"):
        model.to_sql("mysql")


@pytest.mark.parametrize(
    ("sql_type", "late", "back"),
    [
        ("NUMERIC", "-3e500", "id % 9 + 0.5"),
        ("NUMERIC", "2e-500", "id % 9 + 0.5"),
        ("MONEY", "70 + id % 9", "id % 9"),
        ("DATE", "'4000000-01-01'", "DATE '2020-01-01' + id"),
        ("INTERVAL", "'-infinity'", "id * INTERVAL '1 day'"),
    ],
)
def test_a_threshold_on_postgres(postgres, tmp_path, sql_type, late, back):
    if sql_type == "INTERVAL" and int(postgres.rows("SHOW server_version_num")[0][0]) < 170_000:
        pytest.skip("see FOILD_TEST_POSTGRES_BIN: an interval can be infinite from PostgreSQL 17")
    model, _ = learned(with_measure(postgres, sql_type, late, back).source, tmp_path)
    assert positives(postgres.rows(model.to_sql("postgres"))) == len(LAPSED)


@pytest.mark.parametrize(("sql_type", "huge"), [("NUMERIC", "5e700"), ("FLOAT8", "1.7e308")])
def test_huge_values_can_be_summed(postgres, tmp_path, sql_type, huge):
    with_measure(postgres, sql_type, huge, "1.5").run(
        "INSERT INTO loan SELECT id + 500, member_code, x FROM loan"
    )
    (tmp_path / "rules.txt").write_text("card = 'basic' and mean of loan.x > 10")
    learned(postgres.source, tmp_path, rules=str(tmp_path / "rules.txt"))


@pytest.mark.parametrize("scale", [Scale.SECONDS, Scale.MOMENT])
@pytest.mark.parametrize("gap", [(3600, 1e305), (-1e305, -7e10), (-1e305, 1e305), (3e11, 1e305)])
def test_a_gap_with_an_infinite_side_is_cut_inside(scale, gap):
    assert gap[0] < simplest(*gap, Op.GT, scale).value < gap[1]


def test_moments_read_and_write_as_postgres_does(postgres):
    for text in ("0001-02-29 BC", "4713-01-01 06:30:00 BC", "0001-01-01", "10000-01-01", "-infinity"):
        [(seconds,)] = postgres.rows(f"SELECT date_part('epoch', TIMESTAMP '{text}')")
        assert (moment_text(seconds), moment_seconds(text)) == (text, seconds)


def test_keys_that_python_cannot_hold_are_predicted(postgres, tmp_path):
    day = "CASE n WHEN 6 THEN 'infinity' WHEN 7 THEN '0050-06-01 BC' ELSE DATE '2020-01-01' + n END"
    model, _ = learned(build(postgres, "DATE", None, day, day).source, tmp_path)
    rows = model.predict(postgres.source)
    assert (rows[0]["code"], rows[-1]["code"], rows[-1]["prediction"]) == ("0050-06-01 BC", "infinity", True)
    [(days,)] = postgres.rows("SELECT min(code) - DATE '1970-01-01' FROM member")
    assert pa.table(rows)["code"][0].value == days


def test_an_infinite_date_is_not_the_end_of_the_data(postgres):
    build(postgres).run(
        "CREATE TABLE visit AS SELECT code AS member_code, DATE '2023-01-01' + 9 * week + code % 7 AS day"
        " FROM member, generate_series(0, 20) AS week WHERE card = 'gold' OR week < 3;"
        "INSERT INTO visit VALUES (1, 'infinity'), (2, '-infinity')"
    )
    question = {"for_each": "member", "predict": "has a visit", "within": "30 days", "exclude": TARGET}
    rows = foild.learn(postgres.source, **question).predict(postgres.source)
    assert (len(rows), positives(rows), rows[0]["cutoff"].year) == (120, 60, 2023)
