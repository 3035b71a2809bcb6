"""The clauses that are learned, their counts and their scores."""

import math
import random
from collections import Counter
from dataclasses import replace
from graphlib import TopologicalSorter
from statistics import fmean

import numpy as np
import pytest

import foild
from benchmarks.clpbn import arcs_of, learn
from examples import school
from foild.candidates import conjunction_lookahead, lookahead
from foild.conditions.aggregate.measure import Measure
from foild.errors import InputError, Stopped
from foild.learners import clpbn
from foild.learners.clpbn.cycles import without_cycles
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import Target
from foild.logic.terms import Op
from foild.model.network.parents import State
from foild.model.network.program import Variable
from foild.sample import plan
from tests.learners.clpbn.conftest import fill


def variable_of(model, column):
    return next(each for each in model._rules.variables if each.field[1].name == column)


def test_the_links_of_the_school_are_recovered(school_model):
    arcs = arcs_of(school_model)
    assert set(map(frozenset, arcs)) == set(map(frozenset, school.ARCS))
    assert {("intelligence", "grade"), ("difficulty", "grade")} <= arcs  # a collider fixes its directions
    order = TopologicalSorter()
    for parent, child in arcs:
        order.add(child, parent)
    order.prepare()  # raises on a cycle
    assert "mean of registration.grade" in str(school_model)


@pytest.mark.slow
def test_postgres_learns_what_duckdb_saved_from_shuffled_rows(school_model, school_rows, postgres):
    assert (
        learn(fill(postgres, school_rows, shuffle=True).source)._rules.variables
        == school_model._rules.variables
    )


def test_bic_is_that_of_the_rows(school_model, school_rows):
    students, courses, registrations = (school_rows[name] for name in ("student", "course", "registration"))
    grades = [
        ((students[student][1], courses[course][2]), grade) for _, course, student, grade, _ in registrations
    ]
    earned = {student: [] for student, _, _ in students}
    for _, _, student, grade, _ in registrations:
        earned[student].append(grade)
    rankings = [(fmean(earned[student]) > 2, ranking) for student, _, ranking in students]
    for column, pairs, free in (("grade", grades, 4 * 2), ("ranking", rankings, 2 * 1)):
        cells, rows = Counter(pairs), Counter(row for row, _ in pairs)
        likelihood = sum(math.log(cells[pair] / rows[pair[0]]) for pair in pairs)
        expected = likelihood - free * math.log(len(pairs)) / 2
        assert school_model._rules.bic(variable_of(school_model, column)) == pytest.approx(expected)
        assert f"BIC {expected:,.1f}" in str(school_model)


def test_a_missing_parent_is_left_out_of_a_prediction(school_model, school_rows, small_school, database):
    fill(database, small_school)
    predicted = {row["id"]: row for row in school_model.predict(database.source)}
    assert sorted(database.rows(school_model.to_sql(database.dialect))) == [
        tuple(row.values()) for row in predicted.values()
    ]
    students, courses = school_rows["student"], school_rows["course"]
    for registration, intelligence, difficulty in (
        (3, "low", "hard"),
        (2, "low", None),
        (1, None, "hard"),
        (0, None, None),
    ):
        grades = Counter(
            grade
            for _, course, student, grade, _ in school_rows["registration"]
            if intelligence in (None, students[student][1]) and difficulty in (None, courses[course][2])
        )
        [(commonest, count)] = grades.most_common(1)
        assert predicted[registration]["prediction"] == commonest
        assert predicted[registration]["probability"] == pytest.approx(count / grades.total(), abs=0.003)


def ring(strengths):
    """Three flags, each the parent of the next. One agrees with its parent in so many of 100 rows."""
    key, states = (Column("id", DataType.INTEGER),), (State(Op.EQ, (False,)), State(Op.EQ, (True,)))
    flags = [Variable(Target(TableName("t"), key, Column(name, DataType.BOOLEAN)), states) for name in "abc"]
    return [
        replace(flag, parents=(flags[place - 1].own,), flat_counts=(n, 100 - n, 100 - n, n, 0, 0))
        for place, (flag, n) in enumerate(zip(flags, strengths, strict=True))
    ]


@pytest.mark.parametrize("strengths", [(70, 90, 80), (90, 70, 80), (80, 90, 70)])
def test_a_cycle_loses_its_weakest_arc(strengths):
    before = ring(strengths)
    for was, now, strength in zip(before, without_cycles(before), strengths, strict=True):
        assert now == (replace(was, parents=(), flat_counts=(100, 100)) if strength == 70 else was)


def test_an_arc_on_no_cycle_stays():
    first, second, third = ring((90, 80, 60))
    program = without_cycles([replace(first, parents=(second.own,)), second, third])
    assert [len(each.parents) for each in program] == [1, 0, 1]


def clinic(database, patients=1_500):
    """Risk follows age over 60, a ward, and a high dose before admission. Later doses give it away."""
    chance, rows, doses = random.Random(0), [], []
    for patient in range(patients):
        age, ward, dose = chance.randint(18, 90), chance.choice("abcdef"), chance.choice((10, 50))
        signs = (age > 60) + (ward in "be") + (dose == 50)
        risk = chance.random() < (0.01, 0.1, 0.8, 0.99)[signs]
        weight = round(chance.gauss(90 if risk else 60, 5), 1)
        rows.append((patient, "2024-06-01", age, ward, weight, chance.choice("xy"), risk))
        doses += [(patient, "2024-05-01", dose), (patient, "2024-07-01", 999 * risk)]
    database.run(
        "CREATE TABLE patient (id INTEGER PRIMARY KEY, admitted DATE, age INTEGER, ward TEXT,"
        " weight DOUBLE PRECISION, coin TEXT, risk BOOLEAN);"
        "CREATE TABLE dose (patient_id INTEGER REFERENCES patient (id), given DATE, amount INTEGER)"
    )
    database.insert("patient", rows)
    database.insert("dose", doses)
    return rows


CLINIC = {"method": "clpbn", "target": "patient.risk", "time": "admitted"}


def test_a_sample_finds_the_bins_and_sql_counts_them(database, small_samples):
    rows = clinic(database)
    model = foild.learn(database.source, **CLINIC, exclude="patient.weight")
    risk = variable_of(model, "risk")
    by_column = {getattr(each.source, "column", None): each for each in risk.parents}
    assert len(risk.parents) == 3 and "dose" in str(model) and "999" not in str(model)
    assert [each.values for each in by_column[Column("ward", DataType.TEXT)].states] == [
        tuple("acdf"),
        tuple("be"),
    ]
    age = by_column[Column("age", DataType.INTEGER)]
    assert age.states == (State(Op.LE, (60,)), State(Op.GT, (60,)))
    expected = Counter((row[2] > 60, row[-1]) for row in rows)
    by_age = np.moveaxis(risk.counts, risk.parents.index(age), 0).reshape(3, -1, 2).sum(1)
    assert by_age.tolist() == [[expected[old, each] for each in (False, True)] for old in (False, True, None)]


@pytest.mark.thinned
def test_a_number_is_modelled_in_ranges(database, tmp_path):
    rows = clinic(database, 600)
    foild.learn(database.source, **CLINIC, also="patient.weight").save(tmp_path / "model.json")
    model = foild.load(tmp_path / "model.json")
    assert all(
        0.15 < share < 0.25 for share in variable_of(model, "weight").counts.reshape(-1, 5).sum(0) / 600
    )
    database.run("UPDATE patient SET weight = NULL WHERE id < 50")
    errors = [
        abs(row["prediction"] - rows[row["id"]][4]) for row in model.infer(database.source, "patient.weight")
    ]
    assert len(errors) == 50 and fmean(errors) < 8
    for weight, risk in ((95, True), ("55.5", False)):
        [answer] = model.infer(database.source, "patient.risk", 0, given={("patient.weight", 0): weight})
        assert answer["prediction"] is risk


def test_a_table_with_no_key_has_its_rows_numbered(duck):
    clinic(duck, 300)
    duck.run("DELETE FROM dose WHERE given < '2024-06-01'; INSERT INTO dose FROM dose WHERE patient_id > 200")
    model = foild.learn(duck.source, method="clpbn", target="patient.risk", also="dose.amount")
    truth = duck.rows("SELECT amount FROM dose LIMIT 20")
    duck.run("UPDATE dose SET amount = NULL WHERE patient_id < 20")
    answers = model.infer(duck.source, "dose.amount")
    assert [(row["foild_row"], row["prediction"]) for row in answers] == [
        (n, x) for n, (x,) in enumerate(truth, 1)
    ]


def test_a_bias_without_aggregates_allows_no_mean(duck_school):
    settings = {"target": "student.ranking", "also": "registration.grade", "max_depth": 1}
    assert "mean of registration.grade" in str(foild.learn(duck_school.source, method="clpbn", **settings))
    model = foild.learn(duck_school.source, method="clpbn", bias={"aggregates": []}, **settings)
    parents = [parent for variable in model._rules.variables for parent in variable.parents]
    assert parents and not any(isinstance(parent.source, Measure) for parent in parents)


def test_a_random_column_gets_no_parent(duck):
    clinic(duck, 600)
    model = foild.learn(duck.source, method="clpbn", target="patient.coin")
    assert "patient.coin has no parent" in str(model)
    assert any("no parent was found" in warning for warning in model.warnings)


def test_a_stopped_run_keeps_a_model_that_works(duck, monkeypatch, tmp_path):
    def stop(*_):
        raise Stopped("the time has passed")

    clinic(duck, 300)
    monkeypatch.setattr(clpbn, "count_slots", stop)
    foild.learn(duck.source, **CLINIC, time_limit=1_000).save(tmp_path / "model.json")
    model = foild.load(tmp_path / "model.json")
    assert not model.complete and "its weight" in str(model)
    assert len(list(model.predict(duck.source))) == 300


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"also": "course.professor_id"}, "is a key or a link"),
        ({"also": "course.difficult"}, 'has no column "difficult"'),
        ({"also": "course.rating", "exclude": "course.rating"}, "--also and --exclude both name"),
    ],
)
def test_a_column_that_cannot_be_modelled(duck_school, settings, message):
    with pytest.raises(InputError, match=message):
        foild.learn(duck_school.source, method="clpbn", target="registration.grade", **settings)


@pytest.mark.thinned
@pytest.mark.parametrize("estimator", ["exact", "sample"])
def test_an_estimator_that_it_ignores_is_named(estimator, duck, monkeypatch):
    monkeypatch.setattr(plan, "affordable_examples", lambda store: 200)
    duck.run("CREATE TABLE t AS SELECT i AS id, i % 3 AS x, i % 3 = 0 AS label FROM range(1000) AS s(i)")
    model = foild.learn(duck.source, target="t.label", method="clpbn", estimator=estimator)
    assert "--method clpbn searches one fixed sample, whatever --estimator says" in model.warnings
    assert str(model) == str(foild.learn(duck.source, target="t.label", method="clpbn"))


def test_a_lookahead_that_lacks_room_says_so(duck, monkeypatch):
    clinic(duck, 100)
    monkeypatch.setattr(lookahead, "FIRST_ROOM", conjunction_lookahead.FIRST_ROOM._replace(candidates=20))
    model = foild.learn(duck.source, **CLINIC, lookahead=1, max_depth=0, also="patient.coin")
    assert sum("only some of its conjunctions" in each for each in model.warnings) == 1
