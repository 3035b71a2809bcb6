"""Which of several dates is taken to date a table."""

import pytest

import foild
from tests.audit.clinic import TASK, add, admit, clinic, days, verdicts


def dating(cli, database, table, *flags):
    report = cli(
        "inspect", database.source, "--target", "checkup.lapsed", "--time", "held", "--json", *flags
    ).json
    return next(each["dated_by"] for each in report["tables"] if each["name"] == table)


def invoices(database, columns, dates):
    people, dice = clinic(database, 150)
    admit(database, people)
    firsts = [(each.id, each.held - days(dice.randrange(-30, 90))) for each in people * 3]
    add(
        database,
        "invoice",
        f"patient_id INTEGER, {columns}",
        [(key, *dates(first, dice)) for key, first in firsts],
    )


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("columns", "dates", "chosen"),
    [
        ("modified TIMESTAMP, issued TIMESTAMP", lambda first, dice: (first + days(9), first), "issued"),
        (
            "settled TIMESTAMP, issued TIMESTAMP",
            lambda first, dice: (first + days(9) if dice.random() < 0.7 else None, first),
            "issued",
        ),
        ("day DATE, issued TIMESTAMP", lambda first, dice: (first.date(), first), "issued"),
        ("sent TIMESTAMP, created_at TIMESTAMP", lambda first, dice: (first + days(2), first), "created_at"),
    ],
)
def test_the_data_decides(cli, database, columns, dates, chosen):
    invoices(database, columns, dates)
    assert dating(cli, database, "invoice") == chosen


def test_where_it_does_not_the_suggestion_is_the_date_that_cannot_leak(cli, duck):
    invoices(duck, "issued TIMESTAMP, rated TIMESTAMP", lambda first, dice: (first, first + days(9)))
    with pytest.raises(foild.InputError, match=r"\(issued, rated\).* --event-time invoice.rated$"):
        foild.learn(duck.source, **TASK)
    assert dating(cli, duck, "invoice", "--event-time", "invoice.issued") == "issued"
    duck.run("UPDATE invoice SET rated = rated - INTERVAL 20 DAY WHERE patient_id % 2 = 0")
    with pytest.raises(foild.InputError, match=r"--event-time invoice.COLUMN$"):
        foild.learn(duck.source, **TASK)


@pytest.mark.thinned
@pytest.mark.parametrize("name", ["reviewed", "month_end"])
def test_a_snapshot_is_not_dated_by_the_date_that_it_repeats(cli, duck, name):
    people, _ = clinic(duck)
    admit(duck, people)
    rows = [
        (each.id, each.held - days(400), each.held + days(gap), "gone" if gap > 0 and each.lapses else "here")
        for each in people
        for gap in (-40, -10, 20)
    ]
    add(duck, "roster", f"patient_id INTEGER, enrolled TIMESTAMP, {name} TIMESTAMP, place TEXT", rows)
    assert dating(cli, duck, "roster") == name
    assert not foild.learn(duck.source, **TASK).rules
    [rule] = foild.learn(duck.source, **TASK, event_time="roster.enrolled").rules
    assert rule.warnings[0].endswith(f"--event-time roster.{name}")


def test_a_parent_is_not_dated_by_its_last_change(cli, duck):
    people, _ = clinic(duck, patient="last_login TIMESTAMP")
    admit(duck, people, lambda each: [each.held + days(-5 if each.lapses else 5)])
    assert dating(cli, duck, "patient") is None
    model = foild.learn(duck.source, **TASK)
    assert (model.rules, verdicts(model)) == ([], {"patient.last_login": "left out"})
