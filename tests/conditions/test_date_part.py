"""The weekday, month or hour of a date: found by every learner, and the same in every engine and export.

Random rules with it go through all the dialects and Prolog with those of the other kinds.
"""

import json
import random
from datetime import date, datetime, timedelta

import pytest

import foild
from foild.conditions.date_part import DatePart, DatePartTest
from foild.logic.names import Column, DataType
from foild.logic.terms import Op
from tests.conditions.test_meaning import covered
from tests.databases import DuckDBDatabase
from tests.learners.test_conformance import CHOICES

TASK = {"target": "booking.missed"}


def book(database, missed, count=400):
    """`missed` gives a booking's label from its start. The starts span two years."""
    dice = random.Random(0)
    starts = [datetime(2023, 1, 1) + timedelta(minutes=dice.randrange(2 * 525_600)) for _ in range(count)]
    database.run("CREATE TABLE booking (id INTEGER PRIMARY KEY, starts TIMESTAMP, missed BOOLEAN)")
    database.insert("booking", [(number, start, missed(start)) for number, start in enumerate(starts)])
    return [missed(start) for start in starts]


def predicted(model, database):
    return [row["prediction"] for row in sorted(model.predict(database.source), key=lambda row: row["id"])]


@pytest.fixture(scope="module")
def sundays(tmp_path_factory):
    database = DuckDBDatabase(tmp_path_factory.mktemp("sundays") / "sundays.duckdb")
    return database, book(database, lambda start: start.isoweekday() == 7)


@pytest.mark.thinned
@pytest.mark.parametrize("choice", CHOICES)
def test_every_method_and_search_finds_it(sundays, tmp_path, choice):
    database, labels = sundays
    model = foild.learn(database.source, **TASK, **CHOICES[choice])
    assert "Sunday" in str(model)
    model.save(tmp_path / "model.json")
    assert predicted(foild.load(tmp_path / "model.json"), database) == labels


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["rules", "foil-d"])
@pytest.mark.parametrize(
    ("missed", "said"),
    [
        (lambda start: start.isoweekday() == 2, "starts on Tuesday"),
        (lambda start: start.month == 2, "starts in February"),
        (lambda start: start.hour > 17, "hour of starts > 17"),
    ],
)
def test_each_part_is_learned_on_each_engine(database, method, missed, said):
    labels = book(database, missed)
    model = foild.learn(database.source, **TASK, method=method)
    assert [rule.text.splitlines()[-1].strip() for rule in model.rules] == [said]
    assert predicted(model, database) == labels


def test_a_weekend_is_one_rule_and_the_cutoff_itself_has_a_weekday(duck):
    book(duck, lambda start: start.isoweekday() > 5)
    [rule] = foild.learn(duck.source, **TASK, time="starts").rules
    assert rule.text.endswith("starts on Saturday or Sunday")


@pytest.mark.thinned
@pytest.mark.parametrize(("days", "found"), [(-7, True), (7, False)])
def test_a_date_after_the_cutoff_has_no_weekday_yet(database, days, found):
    book(database, lambda start: start.isoweekday() > 5)
    database.run(
        "ALTER TABLE booking ADD asked TIMESTAMP;"
        f" UPDATE booking SET asked = starts - INTERVAL '{days} days' + (id % 7 - 3) * INTERVAL '1 day'"
    )
    texts = [rule.text for rule in foild.learn(database.source, **TASK, time="asked").rules]
    assert any("starts on Saturday or Sunday" in text for text in texts) == found
    assert any("starts on" in text for text in texts) == found


def test_the_formulas_follow_the_calendar_through_leap_years_and_centuries(database):
    ends = [
        date(year, month, 1)
        for year in (2, 1600, 1900, 1969, 2000, 2023, 2024, 9999)
        for month in range(1, 13)
    ]
    days = sorted({day - timedelta(back) for day in ends for back in (0, 1)})
    database.run("CREATE TABLE thing (id INTEGER PRIMARY KEY, day DATE, good BOOLEAN)")
    database.insert("thing", [(number, day, True) for number, day in enumerate(days)])
    for part, of in ((DatePart.WEEKDAY, date.isoweekday), (DatePart.MONTH, lambda day: day.month)):
        for value in set(map(of, days)):
            body = (DatePartTest(Column("day", DataType.DATE), Op.EQ, (value,), part),)
            assert covered(database, body) == [number for number, day in enumerate(days) if of(day) == value]


def test_a_bias_that_lists_a_dates_constants_rules_out_its_parts(sundays):
    bias = {"constants": {"booking.starts": ["2024-01-01"]}}
    assert "Sunday" not in str(foild.learn(sundays[0].source, **TASK, bias=bias))


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"values": [8]}, "must be a whole number from 1 to 7"),
        ({"op": ">"}, "where it can be"),
        ({"part": "year"}, "where it can be: hour, month, weekday"),
        ({"before_cutoff": True}, "needs a cut-off"),
        ({"date_part": {"column": "id", "type": "integer"}}, "must be a date or a timestamp"),
    ],
)
def test_a_file_with_an_impossible_part_is_refused(sundays, tmp_path, change, complaint):
    foild.learn(sundays[0].source, **TASK).save(path := tmp_path / "model.json")
    stored = json.loads(path.read_text())
    [condition] = stored["rules"][0]["if"]
    assert condition == {
        "date_part": {"column": "starts", "type": "timestamp"},
        "part": "weekday",
        "op": "=",
        "values": [7],
    }
    condition.update(change)
    path.write_text(json.dumps(stored))
    with pytest.raises(foild.InputError, match=complaint):
        foild.load(path)
