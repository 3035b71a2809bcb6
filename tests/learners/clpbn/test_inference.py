"""Queries with evidence, against pgmpy on the whole ground network."""

import itertools
import json
import math
import random
import re
from statistics import fmean

import numpy as np
import pytest

import foild
from examples import school
from foild.conditions.aggregate.measure import Measure
from foild.errors import InputError
from foild.model.network import elimination, queries
from foild.model.network.tables import probabilities
from foild.render.prolog.vocabulary import Vocabulary
from tests.learners.clpbn.conftest import fill
from tests.reference.prolog import needs_swipl, predicate_names, swipl, term

PLACES = {
    "professor": {"ability": 1, "popularity": 2},
    "student": {"intelligence": 1, "ranking": 2},
    "course": {"difficulty": 2, "rating": 3},
    "registration": {"grade": 3, "satisfaction": 4},
}


def cells_of(tables):
    return {
        (f"{table}.{column}", row[0]): row[place]
        for table, columns in PLACES.items()
        for column, place in columns.items()
        for row in tables[table]
    }


def linked(tables, table, key, other):
    """The keys of the rows of `other` that a row is linked to."""
    if table == other:
        return [key]
    ways = [
        {"registration": n, "course": course, "student": student, "professor": tables["course"][course][1]}
        for n, course, student, _, _ in tables["registration"]
    ]
    return sorted({way[other] for way in ways if way[table] == key})


def ground_nodes(model, tables):
    """For each node: its states, its parents, and its table, state by combination of parents."""
    network, nodes = model._rules, {}
    for variable in network.variables:
        table, states = variable.field[0].name, [state.values[0] for state in variable.states]
        known = probabilities(variable.counts, [True] * len(variable.parents))[
            (slice(-1),) * len(variable.parents)
        ]
        for key, *_ in tables[table]:
            parents = []
            for parent, source in zip(variable.parents, network.sources(variable), strict=True):
                cells = [
                    (str(source.target), each) for each in linked(tables, table, key, source.field[0].name)
                ]
                if isinstance(parent.source, Measure):
                    assert parent.source.function == "mean" and [each.op for each in parent.states] == [
                        "<=",
                        ">",
                    ]
                    marks = itertools.product((1, 2, 3), repeat=len(cells))
                    high = np.array([fmean(each) > parent.states[0].values[0] for each in marks])
                    nodes[f"mean for {variable.target}", key] = [0, 1], cells, np.array([~high, high], float)
                    cells = [(f"mean for {variable.target}", key)]
                parents += cells
            nodes[str(variable.target), key] = states, parents, known.reshape(-1, len(states)).T
    return nodes


def reference(nodes):
    """A function from a cell and the known cells to its probabilities."""
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.inference import VariableElimination
    from pgmpy.models import DiscreteBayesianNetwork

    network = DiscreteBayesianNetwork()
    network.add_nodes_from(map(str, nodes))
    for node, (states, parents, table) in nodes.items():
        network.add_edges_from((str(parent), str(node)) for parent in parents)
        sizes = [len(nodes[parent][0]) for parent in parents]
        network.add_cpds(TabularCPD(str(node), len(states), table, list(map(str, parents)), sizes))
    solver = VariableElimination(network)

    def ask(cell, known):
        evidence = {
            str(each): nodes[each][0].index(value)
            for each, value in known.items()
            if value is not None and each != cell
        }
        found = solver.query([str(cell)], evidence, show_progress=False).values
        return dict(zip(nodes[cell][0], found.tolist(), strict=True))

    return ask


@pytest.mark.slow
def test_every_missing_value_is_as_pgmpy_has_it(school_model, small_school, database):
    fill(database, small_school)
    ask, known = reference(ground_nodes(school_model, small_school)), cells_of(small_school)
    for column in ("registration.grade", "professor.ability", "course.rating"):
        answers = school_model.infer(database.source, column)
        missing = [key for (name, key), value in known.items() if name == column and value is None]
        assert [answer["id"] for answer in answers] == missing
        for answer in answers:
            expected = ask((column, answer["id"]), known)
            assert answer["exact"] and answer["probabilities"] == pytest.approx(expected, abs=1e-8)
            assert answer["prediction"] == max(expected, key=expected.get)


@pytest.mark.slow
def test_given_values_replace_those_of_the_database(school_model, small_school, database):
    fill(database, small_school)
    ask = reference(ground_nodes(school_model, small_school))
    given = {("registration.grade", 0): 1, ("registration.grade", 2): 3, ("course.difficulty", 1): None}
    given |= {("student.intelligence", 1): "high", ("registration.satisfaction", 3): 1}
    for cell in (("student.intelligence", 0), ("registration.grade", 3)):  # the second has a stored value
        [answer] = school_model.infer(database.source, *cell, given=given)
        assert answer["probabilities"] == pytest.approx(ask(cell, cells_of(small_school) | given), abs=1e-8)


# Stands in for a solver: each constraint is printed, and its variable is bound to its name.
PRINTER = """
:- use_module(library(http/json)).
{ Value = Key with p(States, Table, Parents) } :-
    format(atom(Value), "~w", [Key]),
    json_write(current_output, [Value, States, Parents, Table], [width(0)]), nl.
"""


@needs_swipl
def test_the_exported_program_is_the_same_network(school_model, small_school, tmp_path):
    facts = [f"student({key})." for key, *_ in small_school["student"]]
    facts += [f"professor({key})." for key, *_ in small_school["professor"]]
    facts += [f"course({key}, {professor})." for key, professor, *_ in small_school["course"]]
    facts += [f"registration({row[0]}, {row[1]}, {row[2]})." for row in small_school["registration"]]
    goals = ", ".join(f"forall({name.replace('.', '_')}(_, _), true)" for name in school.COLUMNS)
    sources = [school_model.to_prolog(), "\n".join(facts), PRINTER]
    nodes = {
        name: (states, parents, np.reshape(table, (len(states), -1)))
        for name, states, parents, table in map(json.loads, swipl(tmp_path, sources, goals).splitlines())
    }
    exported, whole = reference(nodes), reference(ground_nodes(school_model, small_school))
    known = cells_of(small_school)
    named = {cell: f"{cell[0].replace('.', '_')}({cell[1]})" for cell in known}
    for cell in (("student.intelligence", 3), ("professor.ability", 0), ("registration.satisfaction", 2)):
        found = exported(named[cell], {named[each]: value for each, value in known.items()})
        assert found == pytest.approx(whole(cell, known), abs=1e-4)


@needs_swipl
def test_in_the_exported_program_plain_facts_pick_the_table(duck_school, small_school, tmp_path):
    model = foild.learn(duck_school.source, method="clpbn", target="registration.grade", max_depth=1)
    source, facts = school.database(small_school), []
    for table, predicate in Vocabulary(model._rules).facts.items():
        rows = source.execute(f"SELECT {', '.join(each.name for each in predicate.columns)} FROM {table}")
        facts += [f"{predicate.name}({', '.join(map(term, row))})." for row in rows.fetchall()]
    sources = [model.to_prolog(), "\n".join(facts), PRINTER]
    printed = swipl(tmp_path, sources, "forall(registration_grade(_, _), true)").splitlines()
    tables = [table for _, _, _, table in map(json.loads, printed)]
    predicted = [row["probability"] for row in model.predict(source)]
    assert list(map(max, tables)) == pytest.approx(predicted, abs=1e-5) and len(set(predicted)) > 3


@needs_swipl
def test_no_table_takes_a_name_that_the_exported_program_needs(school_model, tmp_path):
    names, vocabulary = predicate_names(tmp_path, school_model.to_prolog()), Vocabulary(school_model._rules)
    fixed = {name for name in names if not name.startswith(tuple(PLACES))}
    assert {"append", "foild_mean"} <= fixed
    assert [name for name in fixed if vocabulary.name(name) == name] == []


def test_a_mean_that_is_no_number_is_high_as_it_is_in_sql(duck):
    chance = random.Random(0)
    weights = [[chance.random() for _ in range(3)] for _ in range(200)]
    duck.run(
        "CREATE TABLE box (id INTEGER PRIMARY KEY, heavy BOOLEAN);"
        "CREATE TABLE part (id INTEGER PRIMARY KEY, box_id INTEGER REFERENCES box (id), weight DOUBLE)"
    )
    duck.insert("box", [(box, fmean(each) > 0.5) for box, each in enumerate(weights)])
    duck.insert("part", [(n, n // 3, weights[n // 3][n % 3]) for n in range(600)])
    model = foild.learn(duck.source, method="clpbn", target="box.heavy", also="part.weight")
    duck.run("UPDATE part SET weight = 'NaN' WHERE id = 0")
    [predicted] = model.predict(duck.source, where="id = 0")
    [answer] = model.infer(duck.source, "box.heavy", 0)
    assert answer["probabilities"][True] == pytest.approx(predicted["probability"]) and answer["prediction"]


def test_evidence_from_children_finds_missing_values(school_model):
    tables = school.sample(256, seed=1)
    source, hidden = school.database(tables), random.Random(0).sample(range(256), 100)
    source.execute("UPDATE student SET intelligence = NULL WHERE id IN ?", [hidden])

    def accuracy_and_loss():
        answers = school_model.infer(source, "student.intelligence")
        pairs = [(answer, tables["student"][answer["id"]][1]) for answer in answers]
        right = fmean(answer["prediction"] == truth for answer, truth in pairs)
        return right, -fmean(math.log(answer["probabilities"][truth]) for answer, truth in pairs)

    accuracy, loss = accuracy_and_loss()
    source.execute("DELETE FROM registration")
    blind_accuracy, blind_loss = accuracy_and_loss()
    assert accuracy > 0.85 > 0.7 > blind_accuracy and loss < blind_loss / 2


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("module", "bound", "value"),
    [(queries, "MOST_HIDDEN", 6), (elimination, "LARGEST_FACTOR", 30)],
)
def test_a_bounded_query_says_so_and_stays_near(
    school_model, small_school, monkeypatch, module, bound, value
):
    source = school.database(small_school)
    [whole] = school_model.infer(source, "student.intelligence", 0)
    monkeypatch.setattr(module, bound, value)
    [part] = school_model.infer(source, "student.intelligence", 0)
    assert whole["exact"] and not part["exact"]
    assert 0 < abs(part["probabilities"]["high"] - whole["probabilities"]["high"]) < 0.1


def test_thousands_of_children_do_not_underflow(school_model):
    registrations = [(n, 0, n, 1 + 2 * (n % 4 > 0), 2) for n in range(1_500)]
    students = [(n, "high", "high") for n in range(1_500)]
    tables = {"professor": [(0, "low", "low")], "student": students, "course": [(0, 0, "hard", "low")]}
    [answer] = school_model.infer(
        school.database(tables | {"registration": registrations}), "course.difficulty", 0
    )
    # Each grade is likelier in an easy course by 0.75 ln(0.9 / 0.3) + 0.25 ln(0.02 / 0.15) = 0.32 nats.
    assert answer["exact"] and answer["probabilities"] == {"easy": 1, "hard": 0}


@pytest.mark.slow
def test_the_command(school_model, small_school, duck, cli):
    fill(duck, small_school)
    school_model.save("model.json")
    ask = "infer", "model.json", duck.source
    header, *lines = cli(*ask, "student.intelligence").out.splitlines()
    assert header == "id,prediction,probability,p(high),p(low)"
    assert [line.split(",")[0] for line in lines] == ["0", "2", "3"]
    flags = "--given", "registration.grade:0=1", "--given", "course.difficulty:1="
    given = {("registration.grade", 0): 1, ("course.difficulty", 1): None}
    assert cli(*ask, "student.intelligence", 0, *flags, "--json").json == {
        "answers": school_model.infer(duck.source, "student.intelligence", 0, given=given)
    }
    for arguments, message in (
        (["course.professor_id"], "Learn it with --also"),
        (["student.ranking", 99], '"student" has no row with id = 99'),
        (["student.ranking", 1, 2], "give 1 of its values, not 2"),
        (["student.ranking", "--given", "grade=1"], "--given must be TABLE.COLUMN:KEY=VALUE"),
        (["student.ranking", "--given", "course.difficulty:0=hardd"], 'knows no value "hardd"'),
        (["student.ranking", 0, "--given", "student.ranking:0=low"], "both asked about and given"),
        (["student.ranking", "--given", 'course.difficulty:0=""'], 'knows no value ""'),
        (["student.ranking", "--given", 'course.difficulty:""=hard'], '"" is no integer'),
        (["student.ranking", 0, "-o", "out.csv"], "there is no option -o"),
        (["student.ranking", *flags, "--given", "registration.grade:0=3"], "more than one value"),
        (["student.ranking", *flags, "--given", "Course.difficulty:01=easy"], "more than one value"),
    ):
        assert message in cli.refuses(*ask, *arguments)


def test_other_models_do_not_infer(small_school):
    source = school.database(small_school)
    with pytest.raises(InputError, match="only a model of --method clpbn"):
        foild.learn(source, target="registration.grade", max_depth=0).infer(source, "registration.grade")


def test_the_example(example, school_model):
    _, printed = example
    right, asked = map(int, re.search(r"Inferred (\d+) of (\d+)", printed).groups())
    assert str(school_model) in printed and right > 0.85 * asked
