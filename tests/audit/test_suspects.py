"""A suspect stays in the search. The rule that uses it is marked, wherever it is shown."""

import json
import shlex

import pytest

import foild
from tests.audit.clinic import TASK, add, admit, clinic, days, verdicts

FLAGS = "--target", "checkup.lapsed", "--time", "held"


@pytest.fixture
def lettered(duck):
    """Most who lapse are later sent a farewell letter, and letters have no date."""
    people, dice = clinic(duck)
    admit(duck, people)
    rows = [(each.id, "farewell" if each.lapses and dice.random() < 0.6 else "news") for each in people * 2]
    add(duck, "letter", "patient_id INTEGER, kind TEXT", rows)
    return duck


def test_the_rule_shows_the_evidence_the_score_without_it_and_the_flag(cli, lettered):
    said = cli("learn", lettered.source, *FLAGS, "-o", "model.json")
    [note] = (line for line in said.out.splitlines() if line.startswith("  [suspect: letter has no date"))
    scores = cli("learn", lettered.source, *FLAGS, "--json").json["without_suspects"]
    assert scores["with_them"] > 0.85 and scores["without"] == 0.5
    assert "and 0.50 without" in note and note in str(foild.load("model.json"))
    pasted = shlex.split(note.rpartition("To leave it out: ")[2].removesuffix("]"))
    assert cli("learn", lettered.source, *FLAGS, *pasted, "--json").json["rules"] == []
    assert "suspect" not in cli("learn", lettered.source, *FLAGS, "--undated", "letter", "--max-depth", 0).err


@pytest.mark.parametrize("method", ["rules", "tree", pytest.param("boost", marks=pytest.mark.slow)])
def test_every_view_of_a_run_has_the_same_audit(cli, lettered, tmp_path, method):
    task = lettered.source, *FLAGS, "--method", method
    learned = cli("learn", *task, "--json", "--report", "page.html").json
    [finding] = learned["audit"]
    assert (
        cli("inspect", *task, "--json").json["audit"]
        == cli("evaluate", *task, "--json").json["audit"]
        == [finding]
    )
    assert finding["evidence"] in learned["rules"][0]["warnings"][0]
    assert (tmp_path / "page.html").read_text().count(finding["evidence"]) >= 2
    assert "[suspect: letter" in cli("learn", *task).out


def test_a_job_run_keeps_it(cli, lettered, tmp_path):
    store = "--store", tmp_path / "store.duckdb"
    cli("store", "upgrade", *store)
    cli("job", "add", "lapses", lettered.source, *FLAGS, *store)
    cli("job", "run", "lapses", *store)
    assert "suspect: letter has no date" in json.dumps(cli("job", "show", "lapses", *store, "--json").json)


def test_no_name_is_cut_from_a_list(duck):
    names = [f"count_{letter}" for letter in "abcdefghijkl"]
    people, dice = clinic(
        duck, patient=", ".join(["updated_at TIMESTAMP", *(f"{name} INTEGER" for name in names)])
    )
    admit(duck, people, lambda each: [each.held + days(3), *(dice.randrange(9) for _ in names)])
    model = foild.learn(duck.source, **TASK)
    assert verdicts(model) == {"patient.updated_at": "left out"} | {
        f"patient.{name}": "suspect" for name in names
    }
    assert all(any(f"--exclude patient.{name}" in each for each in model.warnings) for name in names)


@pytest.mark.parametrize(("if_lapsed", "if_not", "is_suspect"), [(0.8, 0, True), (0.9, 0.08, False)])
def test_a_condition_with_no_exception_is_too_good_and_a_strong_one_is_not(
    duck, if_lapsed, if_not, is_suspect
):
    people, dice = clinic(duck, 1000, patient="folder TEXT")
    admit(
        duck,
        people,
        lambda each: ["red" if dice.random() < (if_lapsed if each.lapses else if_not) else "blue"],
    )
    model = foild.learn(duck.source, **TASK)
    assert "folder" in model.rules[0].text
    assert verdicts(model) == ({"patient.folder": "suspect"} if is_suspect else {})


def test_events_before_the_cutoff_draw_no_alarm_however_much_they_tell(duck):
    people, _ = clinic(duck)
    admit(duck, people)
    rows = [(each.id, each.held - days(5), "moving" if each.lapses else "other") for each in people * 2]
    add(duck, "remark", "patient_id INTEGER, made TIMESTAMP, topic TEXT", rows)
    model = foild.learn(duck.source, **TASK)
    assert (model.rules[0].probability > 0.99, model.audit) == (True, [])


@pytest.mark.thinned
@pytest.mark.parametrize(("noise", "is_suspect"), [(1, True), (15, False)])
def test_a_number_is_audited_too(duck, noise, is_suspect):
    people, dice = clinic(duck, patient="billed DOUBLE")
    costs = [dice.gauss(100, 30) for _ in people]
    admit(duck, people, lambda each: [1.2 * costs[each.id] + dice.gauss(0, noise)])
    add(
        duck,
        "case_cost",
        "id INTEGER PRIMARY KEY, patient_id INTEGER, cost DOUBLE",
        [(n, n, cost) for n, cost in enumerate(costs)],
    )
    model = foild.learn(duck.source, target="case_cost.cost", method="tree")
    assert verdicts(model) == ({"patient.billed": "suspect"} if is_suspect else {})
    assert ("Held-out MAE is" in str(model)) == is_suspect
