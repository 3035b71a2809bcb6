"""Earlier labels are used once they are known, and only on the user's word."""

import random

import pytest

import foild
from tests.audit.clinic import START, TASK, add, assert_travels, days


def weekly(database, lag, patients=150, parent=True):
    """Each label repeats the patient's own of `lag` weeks before. The first ones are coin tosses."""
    dice, rows = random.Random(3), []
    for patient in range(patients):
        labels = [dice.random() < 0.4 for _ in range(lag)]
        rows += [
            (8 * patient + week, patient, START + days(7 * week), labels[week % lag]) for week in range(8)
        ]
    if parent:
        add(database, "patient", "id INTEGER PRIMARY KEY", [(each,) for each in range(patients)])
    add(
        database,
        "checkup",
        "id INTEGER PRIMARY KEY, patient_id INTEGER, held TIMESTAMP, lapsed BOOLEAN",
        rows,
    )


@pytest.mark.parametrize("parent", [True, False])
def test_a_label_is_seen_from_the_moment_that_its_delay_ends(database, parent):
    weekly(database, lag=1, parent=parent)
    model = foild.learn(database.source, **TASK, label_delay="1 week", positive=True)
    [(repeats,)] = database.rows("SELECT count(*) FROM checkup WHERE lapsed AND id % 8 > 0")
    assert (model.rules[0].covered, model.rules[0].correct) == (repeats, repeats)
    assert "labelled" in model.rules[0].text


def test_and_not_a_second_before(duck):
    weekly(duck, lag=1)
    model = foild.learn(duck.source, **TASK, label_delay="604801 seconds", positive=True)
    [(repeats,)] = duck.rows("SELECT count(*) FROM checkup WHERE lapsed AND id % 8 > 1")
    assert (model.rules[0].covered, model.rules[0].correct) == (repeats, repeats)


def test_without_the_flag_no_label_is_used_and_the_flag_is_suggested(duck):
    weekly(duck, lag=1)
    model = foild.learn(duck.source, **TASK)
    assert model.rules == []
    assert any("by patient_id" in each and "--label-delay" in each for each in model.warnings)


def test_a_neighbours_label(database, tmp_path):
    dice = random.Random(5)
    rows = [(n, None, START - days(400), n % 3 == 0) for n in range(300)]
    for number in range(300, 900):
        sponsor = dice.randrange(300)
        rows.append((number, sponsor, START + days(dice.randrange(90)), sponsor % 3 == 0))
    add(
        database,
        "checkup",
        "id INTEGER PRIMARY KEY, sponsor_id INTEGER, held TIMESTAMP, lapsed BOOLEAN",
        rows,
    )
    task = TASK | {"link": "checkup.sponsor_id=checkup.id", "where": "id >= 300", "positive": True}
    model = foild.learn(database.source, **task, label_delay="30 days")
    assert [rule.text for rule in model.rules] == ["its labelled sponsor has lapsed = true"]
    assert model.audit == []
    assert_travels(model, database, tmp_path, labels="SELECT id, lapsed AND id >= 300 FROM checkup")


def test_the_exports_see_the_same_labels(duck, tmp_path):
    weekly(duck, lag=1, patients=60)
    model = foild.learn(duck.source, **TASK, label_delay="7 days", positive=True)
    assert_travels(model, duck, tmp_path, labels="SELECT id, lapsed AND id % 8 > 0 FROM checkup")


@pytest.mark.parametrize("delay", ["0 days", "soon", "-1 day", "7", "1000 years"])
def test_a_delay_that_is_no_span_is_refused(delay):
    with pytest.raises(foild.InputError, match="--label-delay must be a span"):
        foild.learn({}, **TASK, label_delay=delay)


def test_it_needs_a_cutoff():
    with pytest.raises(foild.InputError, match="--label-delay needs a label and a cut-off"):
        foild.learn({}, target="checkup.lapsed", label_delay="1 day")
