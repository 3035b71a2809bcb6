"""A value from after the cut-off is hidden or left out. The same value from before it is still found."""

import pytest

import foild
from tests.audit.clinic import TASK, add, admit, assert_exact, assert_travels, clinic, days, verdicts


def treatments(database, people, dice, outcome):
    """Some treatments stop after the checkup, and some before. `outcome` fills in the rest of such a row."""
    rows = []
    for each in people:
        start = each.held - days(dice.randrange(200, 300))
        rows += [(each.id, start, None, None, True), (each.id, start, *outcome(each), False)]
    admit(database, people)
    add(
        database,
        "treatment",
        "patient_id INTEGER, began TIMESTAMP, stopped TIMESTAMP, why TEXT, ongoing BOOLEAN",
        rows,
    )


@pytest.mark.thinned
def test_what_is_filled_in_with_a_later_date_is_unknown(database):
    people, dice = clinic(database)
    treatments(database, people, dice, lambda each: (each.held + days(4), "pain" if each.lapses else "cured"))
    model = foild.learn(database.source, **TASK)
    assert not model.rules
    assert verdicts(model) == {f"treatment.{name}": "hidden" for name in ("stopped", "why", "ongoing")}
    assert_exact(foild.learn(database.source, **TASK, known_in_advance="treatment.why"), people)


@pytest.mark.thinned
def test_and_is_known_once_that_date_has_passed(database, tmp_path):
    people, dice = clinic(database)

    def outcome(each):
        is_past = each.lapses or each.id % 2
        return each.held + days(-4 if is_past else 4), "pain" if each.lapses or not is_past else "cured"

    treatments(database, people, dice, outcome)
    model = foild.learn(database.source, **TASK)
    assert_exact(model, people)
    assert "why = 'pain' (set at stopped, in the past)" in model.rules[0].text
    assert_travels(model, database, tmp_path)


def test_a_column_named_after_a_later_date_waits_for_it(duck):
    people, _ = clinic(duck)
    admit(duck, people)
    rows = [(each.id, each.held - days(3), each.held + days(3), "xy"[each.lapses]) for each in people * 2]
    add(
        duck,
        "stay",
        "patient_id INTEGER, admitted TIMESTAMP, discharged TIMESTAMP, discharge_code TEXT",
        rows,
    )
    model = foild.learn(duck.source, **TASK, event_time="stay.admitted")
    assert (model.rules, verdicts(model)["stay.discharge_code"]) == ([], "hidden")


@pytest.mark.thinned
def test_a_date_that_is_never_null_cannot_show_that_it_is_to_come(database, tmp_path):
    people, _ = clinic(database, patient="cover_ends TIMESTAMP")
    admit(
        database,
        people,
        lambda each: [each.held + days(each.id % 20 if each.lapses else (-9, 50)[each.id % 2])],
    )
    model = foild.learn(database.source, **TASK)
    assert (model.rules, verdicts(model)) == ([], {"patient.cover_ends": "left out"})
    model = foild.learn(database.source, **TASK, known_in_advance="patient.cover_ends")
    assert_exact(model, people)
    assert model.rules[0].text.endswith("days ahead") and not model.audit
    assert_travels(model, database, tmp_path)


@pytest.mark.thinned
@pytest.mark.parametrize("is_dated", [True, False])
def test_a_key_to_a_later_row_does_not_show_that_it_is_set(database, is_dated):
    people, _ = clinic(
        database, patient="claim_id INTEGER, payout INTEGER" + ", created TIMESTAMP" * is_dated
    )
    admit(
        database,
        people,
        lambda each: [each.id if each.lapses else None, 50 * each.lapses, *[each.held - days(90)] * is_dated],
    )
    add(
        database,
        "claim",
        "id INTEGER PRIMARY KEY, filed TIMESTAMP",
        [(each.id, each.held + days(5)) for each in people],
    )
    model = foild.learn(database.source, **TASK, link="patient.claim_id=claim.id")
    assert (model.rules, verdicts(model)) == (
        [],
        {"patient.claim_id": "hidden", "patient.payout": "left out"},
    )


def test_an_undated_line_is_not_hidden_by_the_later_row_that_it_refers_to(duck):
    people, _ = clinic(duck)
    admit(duck, people)
    add(
        duck,
        "bill",
        "id INTEGER PRIMARY KEY, patient_id INTEGER, sent TIMESTAMP",
        [(each.id, each.id, each.held - days(9)) for each in people],
    )
    add(
        duck,
        "dispute",
        "id INTEGER PRIMARY KEY, raised TIMESTAMP",
        [(each.id, each.held + days(9)) for each in people],
    )
    rows = [(each.id, each.id if each.lapses and number else None) for each in people for number in range(2)]
    add(duck, "item", "bill_id INTEGER REFERENCES bill, dispute_id INTEGER REFERENCES dispute", rows)
    assert not foild.learn(duck.source, **TASK).rules


@pytest.mark.thinned
@pytest.mark.parametrize(("gap", "rules"), [(5, 0), (-5, 1)])
def test_no_join_passes_through_a_parent_that_is_not_there_yet(database, gap, rules):
    people, _ = clinic(database, patient="registered TIMESTAMP")
    admit(database, people, lambda each: [each.held + days(gap)])
    rows = [(each.id, each.held - days(30), "high" if each.lapses else "low") for each in people * 2]
    add(database, "referral", "patient_id INTEGER, sent TIMESTAMP, urgency TEXT", rows)
    assert len(foild.learn(database.source, **TASK).rules) == rules


TOTALS = {
    "count(*)": ("INTEGER", "the count of all its visit rows,"),
    "count(*) FILTER (WHERE room = 'x')": ("INTEGER", "the count of all its visit rows with room = 'x'"),
    "sum(fee)": ("DOUBLE PRECISION", "the sum of fee"),
    "max(came)": ("TIMESTAMP", "the latest date"),
    "(array_agg(room ORDER BY came DESC))[1]": ("TEXT", "the latest room"),
}


def visited(database, total, only=""):
    people, dice = clinic(database, patient=f"figure {TOTALS[total][0]}")
    admit(database, people, lambda each: [None])
    rows = [
        (each.id, each.held + days(sign * dice.uniform(1, 90)), dice.choice("xyz"), dice.randrange(900) / 4)
        for each in people
        for sign in [-1] * dice.randrange(1, 5) + [1] * (0 if each.lapses else dice.randrange(3, 9))
    ]
    add(database, "visit", "patient_id INTEGER, came TIMESTAMP, room TEXT, fee DOUBLE PRECISION", rows)
    database.run(
        f"UPDATE patient SET figure = (SELECT {total} FROM visit WHERE patient_id = patient.id {only})"
    )


@pytest.mark.thinned
@pytest.mark.parametrize("total", TOTALS)
def test_a_total_over_all_time_is_left_out(database, total):
    visited(database, total)
    model = foild.learn(database.source, **TASK, undated="patient")
    [finding] = model.audit
    assert (model.rules, finding["verdict"]) == ([], "left out")
    assert finding["evidence"].startswith(f"equals {TOTALS[total][1]}")
    assert finding["flag"] == "--known-in-advance patient.figure"


@pytest.mark.thinned
@pytest.mark.parametrize("total", TOTALS)
def test_the_same_total_up_to_the_cutoff_is_kept(duck, total):
    visited(duck, total, "AND came < (SELECT held FROM checkup WHERE checkup.id = patient.id)")
    assert foild.learn(duck.source, **TASK, undated="patient").audit == []
