"""What analysts write of events is found, reads plainly, and means the same in every export."""

from datetime import timedelta

import pytest

import foild
from foild.tuning.budget import Budget
from tests.audit.clinic import TASK, add, admit, assert_travels, clinic, days

KINDS = ("scan", "dose", "call", "talk")
DATED = {"event_time": ["visits.seen"], "undated": ["patient"]}


def visits(database, count=500, each=(4, 14), span=None):
    """Each patient has some earlier visits, latest first, and a later one that must stay unseen."""
    people, dice = clinic(database, count)
    admit(database, people)
    span = span or days(120)
    for person in people:
        ages = sorted(dice.randrange(1, int(span.total_seconds())) for _ in range(dice.randint(*each)))
        person.visits = [
            {"age": timedelta(seconds=age), "kind": dice.choice(KINDS), "fee": dice.randrange(1, 40)}
            | {"doctor": dice.randrange(12), "course": 10 * person.id + dice.randrange(1 + person.id % 7)}
            for age in ages
        ]
    later = {"age": -days(1), "kind": "dose", "fee": 5, "doctor": 0, "course": -1}
    rows = [
        (person.id, person.held - each["age"], each["kind"], each["fee"], each["doctor"], each["course"])
        for person in people
        for each in (*person.visits, later)
    ]
    add(database, "doctors", "id INTEGER PRIMARY KEY, grade TEXT", [(n, "xyz"[n % 3]) for n in range(12)])
    add(
        database,
        "visits",
        "patient_id INTEGER REFERENCES patient, seen TIMESTAMP, kind TEXT, fee INTEGER,"
        " doctor_id INTEGER REFERENCES doctors, course_id INTEGER",
        rows,
    )
    return people


def relabel(database, people, lapses):
    chosen = ", ".join(str(each.id) for each in people if lapses(each))
    database.run(f"UPDATE checkup SET lapsed = id IN ({chosen})")


def within(person, start, end=0):
    return [each for each in person.visits if days(end) < each["age"] <= days(start)]


def fees(rows, kind=None):
    return sum(each["fee"] for each in rows if kind in (None, each["kind"]))


def scan_then_dose(person):
    kinds = [each["kind"] for each in person.visits]
    return "dose" in kinds and "scan" in kinds[kinds.index("dose") :]


def is_overdue(person):
    latest, *_, earliest = (each["age"] for each in person.visits)
    return latest > 1.5 * (earliest - latest) / (len(person.visits) - 1)


CONCEPTS = {
    "trend": (
        lambda each: 2 * len(within(each, 30)) < len(within(each, 60, 30)),
        ["the number of its visits in the last 30 days is", "% of that in the 30 days before"],
    ),
    "part of a total": (
        lambda each: fees(each.visits, "scan") > 0.4 * fees(each.visits),
        ["sum of visits.fee with kind = 'scan' is more than 40", "% of sum of visits.fee"],
    ),
    "gap": (is_overdue, ["the time since its latest visit is more than 1.5", "times the usual gap"]),
    "order": (scan_then_dose, ["it has a visit with kind = 'scan' followed by one with kind = 'dose'"]),
    "last rows": (lambda each: fees(each.visits[:3]) > 75, ["of fee over its last 3 visits"]),
    "ids": (
        lambda each: len({visit["course"] for visit in each.visits}) > 3,
        ["number of different visits.course_id"],
    ),
    "latest row and its parent": (
        lambda each: each.visits[0]["doctor"] % 3 == 0 and each.visits[0]["fee"] > 10,
        ["its latest visit has fee > 10", "its latest visit has a doctor with grade = 'x'"],
    ),
}


def assert_found(database, folder, phrases, **settings):
    model = foild.learn(database.source, positive=True, **TASK, **DATED | settings)
    [rule] = model.rules
    assert [phrase for phrase in phrases if phrase not in rule.text] == [], rule.text
    assert_travels(model, database, folder)


@pytest.mark.thinned
@pytest.mark.parametrize("name", CONCEPTS)
def test_a_concept_is_found_as_one_rule(database, tmp_path, name):
    lapses, phrases = CONCEPTS[name]
    relabel(database, visits(database), lapses)
    assert_found(database, tmp_path, phrases)


@pytest.mark.thinned
@pytest.mark.parametrize("name", ["trend", "gap", "order", "ids"])
def test_so_it_is_where_the_engine_summarises_the_rows(duck, tmp_path, monkeypatch, name):
    monkeypatch.setattr(Budget, "bindings_worth_reading", 2_000)
    monkeypatch.setattr(Budget, "rows_worth_summarising", 0)
    lapses, phrases = CONCEPTS[name]
    relabel(duck, visits(duck), lapses)
    assert_found(duck, tmp_path, phrases)


@pytest.mark.thinned
def test_a_window_of_minutes(database, tmp_path):
    people = visits(database, span=timedelta(hours=1))
    relabel(database, people, lambda each: len(within(each, 1 / 96)) >= 3)
    assert_found(database, tmp_path, ["it has at least 3 visits in the last 15 minutes"])


@pytest.mark.thinned
def test_active_days(database, tmp_path):
    people = visits(database, span=days(6))
    relabel(database, people, lambda each: len({(each.held - one["age"]).date() for one in each.visits}) > 5)
    assert_found(database, tmp_path, ["the number of days with its visits"])


@pytest.mark.thinned
def test_a_count_over_two_keys(database, tmp_path):
    people = visits(database, each=(10, 30))
    database.run("ALTER TABLE checkup ADD doctor_id INTEGER; UPDATE checkup SET doctor_id = id % 12")
    relabel(database, people, lambda each: sum(one["doctor"] == each.id % 12 for one in each.visits) >= 3)
    assert_found(database, tmp_path, ["there are at least 3 visits with the same"])


@pytest.mark.slow
def test_a_rate_under_a_shared_code(database, tmp_path):
    people, dice = clinic(database, 600)
    admit(database, people)
    database.run("ALTER TABLE checkup ADD bus TEXT; UPDATE checkup SET bus = 'b' || (id % 5)")
    start = min(each.held for each in people) - days(9)
    trips = [
        (n % 5, start + timedelta(hours=dice.randrange(12_400)), dice.random() < 0.3) for n in range(5_000)
    ]
    rows = [(dice.randrange(600), f"b{bus}", left, late) for bus, left, late in trips]
    add(
        database,
        "visits",
        "patient_id INTEGER REFERENCES patient, bus TEXT, seen TIMESTAMP, late BOOLEAN",
        rows,
    )

    def lapses(person):
        week = [
            late
            for bus, left, late in trips
            if bus == person.id % 5 and days(0) < person.held - left <= days(7)
        ]
        return sum(week) > 0.4 * len(week)

    relabel(database, people, lapses)
    assert_found(database, tmp_path, ["of the visits with the same bus in the last 7 days have late = true"])


@pytest.mark.thinned
def test_rows_are_windowed_by_the_parent_that_dates_them(database, tmp_path):
    people, dice = clinic(database)
    admit(database, people)
    rounds = [min(each.held for each in people) + days(n - 100) for n in range(640)]
    doses = [
        (each, (each.held - rounds[0]).days + dice.randint(-90, 9), dice.randrange(9)) for each in people * 12
    ]
    add(database, "visits", "id INTEGER PRIMARY KEY, seen TIMESTAMP", list(enumerate(rounds)))
    columns = "patient_id INTEGER REFERENCES patient, visit_id INTEGER REFERENCES visits, grams INTEGER"
    add(database, "dose", columns, [(person.id, *rest) for person, *rest in doses])
    recent = [
        (person.id, grams) for person, at, grams in doses if days(0) < person.held - rounds[at] <= days(30)
    ]
    relabel(database, people, lambda each: sum(grams for owner, grams in recent if owner == each.id) > 20)
    assert_found(database, tmp_path, ["sum of dose.grams in the last 30 days > 20"])


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("name", "said"), [("title", "whose drug has title = 'Drug 1999'"), ("shelf", "drug_id = 1999")]
)
def test_one_entry_of_a_large_vocabulary(duck, tmp_path, name, said):
    people, dice = clinic(duck, 1_000)
    admit(duck, people)
    add(duck, "drug", f"id INTEGER PRIMARY KEY, {name} TEXT", [(n, f"Drug {n}") for n in range(2_000)])
    rows = [
        (each.id, each.held - days(3), dice.randrange(400 if n % 8 else 1_999))
        for each in people
        for n in range(32 - (each.id % 25 == 0))
    ]
    rows += [(each.id, each.held - days(3), 1_999) for each in people[::25]]
    add(duck, "visits", "patient_id INTEGER, seen TIMESTAMP, drug_id INTEGER REFERENCES drug", rows)
    relabel(duck, people, lambda each: each.id % 25 == 0)
    assert_found(duck, tmp_path, [said], undated=["patient", "drug"])
