"""A time dates its rows, and is a cut-off, in whatever form it is stored."""

from datetime import UTC, date, datetime, timedelta, timezone

import pytest

import foild
from foild.logic.names import Column, DataType
from foild.logic.time_forms import Encoding, Period
from foild.sources.connect import connect
from foild.syntax import expressions
from tests.audit.clinic import TASK, add, admit, assert_exact, assert_travels, clinic, days


def seconds(moment):
    return int(moment.replace(tzinfo=UTC).timestamp())


FORMS = {
    "seconds": ("BIGINT", seconds),
    "fractions of seconds": ("DOUBLE PRECISION", lambda moment: seconds(moment) + 0.25),
    "milliseconds": ("BIGINT", lambda moment: seconds(moment) * 10**3),
    "microseconds": ("BIGINT", lambda moment: seconds(moment) * 10**6),
    "nanoseconds": ("BIGINT", lambda moment: seconds(moment) * 10**9),
    "seconds in a text": ("TEXT", lambda moment: str(seconds(moment))),
    "yyyymmdd": ("INTEGER", lambda moment: int(f"{moment:%Y%m%d}")),
    "yyyymmddhhmmss": ("BIGINT", lambda moment: int(f"{moment:%Y%m%d%H%M%S}")),
    "days since 1970": ("INTEGER", lambda moment: seconds(moment) // 86_400),
    "spreadsheet days": ("DOUBLE PRECISION", lambda moment: seconds(moment) / 86_400 + 25_569),
    "ISO": ("TEXT", lambda moment: f"{moment:%Y-%m-%dT%H:%M:%S}.000Z"),
    "ISO day": ("TEXT", lambda moment: f"{moment:%Y-%m-%d}"),
    "ISO with an offset": (
        "TEXT",
        lambda moment: moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=-9.5))).isoformat(),
    ),
    "a date": ("DATE", datetime.date),
    "midnight": ("TIMESTAMP", lambda moment: moment.replace(hour=0)),
}


def call(
    database, people, sql_type, stored, after=timedelta(hours=3), before=timedelta(days=2), name="rung_at"
):
    """Those who lapse complained before their checkup. Everybody else complains soon after it."""
    rows = [
        (each.id, stored(moment), topic)
        for each in people
        for moment, topic in (
            (each.held - before if each.lapses else each.held + after, "complaint"),
            (each.held - before, "booking"),
        )
    ]
    admit(database, people)
    add(database, "phoned", f"patient_id INTEGER, {name} {sql_type}, topic TEXT", rows)


@pytest.mark.thinned
@pytest.mark.parametrize("form", FORMS)
def test_each_form_dates_a_table(database, form, tmp_path):
    people, _ = clinic(database, 120)
    call(database, people, *FORMS[form])
    model = foild.learn(database.source, **TASK)
    assert_exact(model, people)
    assert "complaint" in model.rules[0].text
    assert any("dated by phoned.rung_at" in warning for warning in model.warnings)
    assert_travels(model, database, tmp_path)


@pytest.mark.thinned
@pytest.mark.parametrize("form", ["milliseconds", "yyyymmdd", "ISO with an offset", "days since 1970"])
def test_each_form_is_a_cutoff(database, form, tmp_path):
    people, _ = clinic(database, 120, held=FORMS[form][0], stored=FORMS[form][1])
    call(database, people, "TIMESTAMP", lambda moment: moment, after=timedelta(0))
    model = foild.learn(database.source, **TASK)
    assert_exact(model, people)
    assert_travels(model, database, tmp_path)


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("name", "stored", "gap"),
    [
        ("year", lambda moment: moment.year, 366),
        ("month", lambda moment: moment.year * 100 + moment.month, 31),
        ("month", lambda moment: moment.date().replace(day=1), 31),
    ],
)
def test_a_month_or_year_is_visible_once_it_is_over(database, name, stored, gap, tmp_path):
    people, _ = clinic(database, 120)
    sql_type = "DATE" if isinstance(stored(people[0].held), date) else "INTEGER"
    call(database, people, sql_type, stored, before=days(gap), name=name)
    model = foild.learn(database.source, **TASK)
    assert_exact(model, people)
    assert_travels(model, database, tmp_path)


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["rules", "tree", "foil-d"])
def test_day_numbers_compare_with_their_like_and_have_no_weekday(duck, method):
    def number(moment):
        return (moment - datetime(2019, 1, 1)).days

    people, _ = clinic(duck, 200, held="INTEGER", stored=number)
    duck.run("ALTER TABLE checkup RENAME held TO day_no")
    call(duck, people, "INTEGER", number, name="day")
    duck.run("ALTER TABLE patient ADD seen_on DATE DEFAULT DATE '2020-01-01'")
    task = {"target": "checkup.lapsed", "time": "day_no", "method": method}
    result = foild.evaluate(duck.source, **task)
    assert result.auroc == 1
    assert result.held_out.startswith("the latest examples, with day_no from 4")
    assert any("look like times" in each and "patient.seen_on" in each for each in result.warnings)
    with pytest.raises(foild.InputError, match="compares with the cut-off: day numbers"):
        foild.learn(duck.source, **task, event_time="patient.seen_on")


def test_a_zoned_time_in_nanoseconds_dates_a_table(duck):
    people, _ = clinic(duck, 120)
    call(duck, people, "TEXT", lambda moment: f"{moment}+00")
    duck.run("ALTER TABLE phoned ALTER rung_at TYPE TIMESTAMPTZ_NS")
    assert_exact(foild.learn(duck.source, **TASK), people)


def test_what_looks_like_a_time_and_is_not_read_is_named(duck):
    people, _ = clinic(duck, 120)
    call(duck, people, "TEXT", lambda moment: f"{moment:%d %b %Y}", name="noted")
    [warning] = (each for each in foild.learn(duck.source, **TASK).warnings if "look like times" in each)
    assert "phoned.noted" in warning
    for option, settings in (
        ("--event-time", {"event_time": "phoned.noted"}),
        ("--time", {"time": "patient_id"}),
    ):
        with pytest.raises(foild.InputError, match=f"^{option} needs"):
            foild.learn(duck.source, **TASK | settings)


def test_rows_whose_time_cannot_be_read_are_counted(database):
    people, _ = clinic(database, 120)
    call(database, people, *FORMS["ISO"])
    database.insert("phoned", [(1, "soon", "booking"), (2, "0000-00-00", "booking"), (3, None, "booking")])
    assert any(
        each.startswith("2 rows of phoned are hidden")
        for each in foild.learn(database.source, **TASK).warnings
    )


def test_a_stored_time_with_no_cutoff_is_warned_of(duck):
    people, _ = clinic(duck, 120)
    call(duck, people, *FORMS["seconds"])
    duck.run("DELETE FROM phoned WHERE patient_id IN (SELECT id FROM checkup WHERE NOT lapsed)")
    assert any(
        "dated rows (phoned.rung_at)" in each
        for each in foild.learn(duck.source, target=TASK["target"]).warnings
    )


@pytest.mark.parametrize(
    ("literal", "kind", "encoding", "ends", "expected"),
    [
        ("0", DataType.INTEGER, Encoding.EPOCH_SECONDS, Period.MOMENT, None),
        ("9000000000000000000", DataType.INTEGER, Encoding.EPOCH_SECONDS, Period.MOMENT, None),
        ("99991231", DataType.INTEGER, Encoding.YYYYMMDD, Period.DAY, None),
        ("20240229", DataType.INTEGER, Encoding.YYYYMMDD, Period.DAY, "2024-02-29 23:59:59.999999"),
        ("'2023-02'", DataType.TEXT, Encoding.YYYYMM, Period.MONTH, "2023-02-28 23:59:59.999999"),
        ("1969", DataType.INTEGER, Encoding.YEARS, Period.YEAR, "1969-12-31 23:59:59.999999"),
        ("'2024-01-01 00:30+0100'", DataType.TEXT, Encoding.ISO_TEXT, Period.MOMENT, "2023-12-31 23:30:00"),
        ("'2024-01-01T07:00'", DataType.TEXT, Encoding.ISO_TEXT, Period.DAY, "2024-01-01 07:00:00"),
        ("2460000.5", DataType.DECIMAL, Encoding.JULIAN_DAYS, Period.MOMENT, "2023-02-25 00:00:00"),
    ],
)
def test_placeholders_and_edges(database, literal, kind, encoding, ends, expected):
    with connect(database.source) as backend:
        read = expressions.value(backend.dialect, "t", Column("v", kind).as_time(encoding, ends))
        value = backend.value(f"SELECT {read} FROM (SELECT {literal} AS v) AS t")
    assert (value and str(value)) == expected
