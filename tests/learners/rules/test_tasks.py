"""Tasks of other shapes: many classes, rare classes, pairs, relations, and leaks."""

import itertools
import random
from datetime import date, timedelta

import pytest

import foild


def test_many_classes_each_get_their_rule(database):
    dice = random.Random(0)
    rows = [(number, dice.randint(0, 99), dice.choice("xyz")) for number in range(1500)]
    truth = {key: "gold" if size > 80 else "silver" if kind == "x" else "plain" for key, size, kind in rows}
    database.run("CREATE TABLE thing (id INTEGER PRIMARY KEY, size INTEGER, kind TEXT, grade TEXT)")
    database.insert("thing", [(*row, truth[row[0]]) for row in rows])
    model = foild.learn(database.source, target="thing.grade")
    assert {row["id"]: row["prediction"] for row in model.predict(database.source)} == truth
    assert sorted(rule.predicts for rule in model.rules) == ["gold", "silver"]


@pytest.mark.thinned
@pytest.mark.usefixtures("small_samples")
def test_a_rare_rule_is_completed_among_negatives_that_the_sample_lacks(database):
    """Of 60,000 negatives the sample holds about 700, and next to none that pass three of the four tests."""
    dice = random.Random(0)
    rows = [(number, *(dice.randrange(5) for _ in range(4)), dice.randrange(5)) for number in range(60_000)]
    columns = ", ".join(f"{name} TEXT" for name in "abcde")
    database.run(f"CREATE TABLE event (id INTEGER PRIMARY KEY, {columns}, fraud BOOLEAN)")
    database.insert(
        "event", [(key, *(f"v{each}" for each in rest), rest[:4] == [1, 2, 3, 4]) for key, *rest in rows]
    )
    [rule] = foild.learn(database.source, target="event.fraud").rules
    assert rule.text == "a = 'v1' and b = 'v2' and c = 'v3' and d = 'v4'"
    assert rule.covered == rule.correct == sum(row[1:5] == (1, 2, 3, 4) for row in rows)


@pytest.mark.thinned
@pytest.mark.usefixtures("small_samples")
def test_a_threshold_is_settled_on_all_the_examples_not_on_the_sample(database):
    dice = random.Random(0)
    amounts = [dice.randrange(100_000) / 100 for _ in range(40_000)]
    database.run("CREATE TABLE sale (id INTEGER PRIMARY KEY, amount DECIMAL(8, 2), large BOOLEAN)")
    database.insert("sale", [(number, amount, amount > 733.37) for number, amount in enumerate(amounts)])
    [rule] = foild.learn(database.source, target="sale.large").rules
    assert rule.covered == rule.correct == sum(amount > 733.37 for amount in amounts)


def test_a_join_that_closes_a_cycle(database):
    dice = random.Random(0)
    authors = sorted({(paper, dice.randrange(40)) for paper in range(45) for _ in range(3)})
    shared = {(a, b) for paper, a in authors for other, b in authors if paper == other}
    database.run(
        "CREATE TABLE person (id INTEGER PRIMARY KEY); CREATE TABLE paper (id INTEGER PRIMARY KEY);"
        "CREATE TABLE author (paper INTEGER REFERENCES paper, person INTEGER REFERENCES person);"
        "CREATE TABLE pair (student INTEGER REFERENCES person, advisor INTEGER REFERENCES person,"
        " advised BOOLEAN, PRIMARY KEY (student, advisor))"
    )
    database.insert("person", [(number,) for number in range(40)])
    database.insert("paper", [(number,) for number in range(45)])
    database.insert("author", authors)
    pairs = list(itertools.product(range(28), range(28, 40)))
    database.insert("pair", [(*pair, pair in shared) for pair in pairs])
    model = foild.learn(database.source, target="pair.advised")
    found = {(row["student"], row["advisor"]) for row in model.predict(database.source) if row["prediction"]}
    assert (len(model.rules), found) == (1, shared & set(pairs))


@pytest.mark.thinned
@pytest.mark.parametrize("people", [60, 700], ids=["whole closed world", "sampled closed world"])
def test_a_relation_is_learned_against_its_closed_world(people, database):
    dice = random.Random(0)
    parents = [(dice.randrange(child), child) for child in range(1, people)]
    grandparents = sorted({(a, c) for a, b in parents for other, c in parents if b == other})
    database.run("CREATE TABLE person (id INTEGER PRIMARY KEY)")
    database.insert("person", [(number,) for number in range(people)])
    for name, rows in (("parent", parents), ("grandparent", grandparents)):
        database.run(f"CREATE TABLE {name} (old INTEGER REFERENCES person, young INTEGER REFERENCES person)")
        database.insert(name, rows)
    model = foild.learn(database.source, pos="grandparent", max_depth=2)
    assert [(rule.covered, rule.correct) for rule in model.rules] == [(len(grandparents),) * 2]
    assert any("closed world" in warning for warning in model.warnings) == (people == 700)


def test_two_parents_are_compared_with_each_other(database):
    dice = random.Random(0)
    homes, sites = ([dice.choice("abcd") for _ in range(count)] for count in (200, 50))
    sales = [(number, dice.randrange(200), dice.randrange(50)) for number in range(1200)]
    database.run(
        "CREATE TABLE buyer (id INTEGER PRIMARY KEY, country TEXT);"
        "CREATE TABLE shop (id INTEGER PRIMARY KEY, country TEXT);"
        "CREATE TABLE sale (id INTEGER PRIMARY KEY, buyer INTEGER REFERENCES buyer,"
        " shop INTEGER REFERENCES shop, domestic BOOLEAN)"
    )
    database.insert("buyer", list(enumerate(homes)))
    database.insert("shop", list(enumerate(sites)))
    database.insert("sale", [(*sale, homes[sale[1]] == sites[sale[2]]) for sale in sales])
    [rule] = foild.learn(database.source, target="sale.domestic").rules
    assert rule.covered == rule.correct == sum(homes[buyer] == sites[shop] for _, buyer, shop in sales)


@pytest.mark.thinned
@pytest.mark.parametrize(
    "leak", ["at the cut-off", "after it", "child of a later row", "later date in an earlier row"]
)
def test_a_planted_leak_scores_at_chance_under_a_cut_off(leak, database):
    dice = random.Random(0)
    users = [
        (number, date(2024, 3, 1) + timedelta(dice.randrange(90)), dice.random() < 0.5)
        for number in range(600)
    ]
    events, details = [], []
    for user, cutoff, label in users:
        telling = "bad" if label else "good"
        earlier, later = cutoff - timedelta(dice.randint(1, 50)), cutoff + timedelta(leak != "at the cut-off")
        closed = later if label and leak == "later date in an earlier row" else None
        events.append((2 * user, user, earlier, closed, dice.choice(["good", "bad"])))
        events.append(
            (2 * user + 1, user, later, None, telling if leak in ("at the cut-off", "after it") else "good")
        )
        details.append((user, 2 * user + 1, user, telling if leak == "child of a later row" else "good"))
    database.run(
        "CREATE TABLE member (id INTEGER PRIMARY KEY, cutoff DATE, label BOOLEAN);"
        "CREATE TABLE event (id INTEGER PRIMARY KEY, member INTEGER REFERENCES member,"
        " day DATE, closed DATE, mood TEXT);"
        "CREATE TABLE detail (id INTEGER PRIMARY KEY, event INTEGER REFERENCES event,"
        " member INTEGER REFERENCES member, note TEXT)"
    )
    for name, rows in (("member", users), ("event", events), ("detail", details)):
        database.insert(name, rows)
    task = {"target": "member.label", "test_where": "id % 3 = 0"}
    assert foild.evaluate(database.source, **task).auroc > 0.85
    assert foild.evaluate(database.source, time="cutoff", event_time="event.day", **task).auroc == 0.5


def test_one_entity_is_an_example_at_many_cut_offs(database):
    dice = random.Random(0)
    start = date(2024, 1, 1)
    visits = [(number, dice.randrange(80), start + timedelta(dice.randrange(360))) for number in range(700)]
    asked = [(user, start + timedelta(30 * month)) for user in range(80) for month in range(2, 12)]
    active = {
        (user, cut)
        for user, cut in asked
        for _, who, day in visits
        if who == user and 0 < (cut - day).days <= 30
    }
    database.run(
        "CREATE TABLE person (id INTEGER PRIMARY KEY);"
        "CREATE TABLE visit (id INTEGER PRIMARY KEY, person INTEGER REFERENCES person, day DATE);"
        "CREATE TABLE asked (person INTEGER REFERENCES person, cut DATE, active BOOLEAN,"
        " PRIMARY KEY (person, cut))"
    )
    database.insert("person", [(number,) for number in range(80)])
    database.insert("visit", visits)
    database.insert("asked", [(*each, each in active) for each in asked])
    model = foild.learn(database.source, target="asked.active", time="cut")
    assert {
        (row["person"], row["cut"]) for row in model.predict(database.source) if row["prediction"]
    } == active


def test_a_column_that_restates_the_label_is_named_with_its_exclude(database):
    dice = random.Random(0)
    statuses = [dice.choice("ABCD") for _ in range(200)]
    database.run(
        'CREATE TABLE loan (id INTEGER PRIMARY KEY, "final status" TEXT, name TEXT, size INT, bad BOOL)'
    )
    database.insert(
        "loan",
        [
            (
                number,
                status,
                f"{'BAD' if status in 'BD' else 'OK'}-{number}",
                dice.randrange(9),
                status in "BD",
            )
            for number, status in enumerate(statuses)
        ],
    )
    leaks = [
        warning for warning in foild.learn(database.source, target="loan.bad").warnings if "leak" in warning
    ]
    assert sorted(warning.partition("use ")[2] for warning in leaks) == [
        "--exclude 'loan.final status'",
        "--exclude loan.name",
    ]
    clean = foild.learn(database.source, target="loan.bad", exclude=["loan.final status", "loan.name"])
    assert not any("leak" in warning for warning in clean.warnings)


def test_a_set_of_values_is_not_cut_up_where_its_members_differ_by_chance(database):
    """Red is right 97 times in 100 and blue 94, which is no reason for two rules."""
    database.run(
        """
        CREATE TABLE kite (id INTEGER PRIMARY KEY, colour TEXT, flies BOOLEAN);
        INSERT INTO kite
        SELECT i, (ARRAY['red', 'blue', 'green', 'grey', 'pink', 'teal'])[i % 6 + 1],
            CASE i % 6 WHEN 0 THEN i / 6 % 100 >= 3 WHEN 1 THEN i / 6 % 100 >= 6 ELSE i / 6 % 100 < 5 END
        FROM generate_series(0, 2399) AS s(i)
        """
    )
    [rule] = foild.learn(database.source, target="kite.flies").rules
    assert rule.text.endswith("colour in ('blue', 'red')")
