"""The search space comes from the catalog and the user's corrections, and `inspect` shows it."""

import tomllib
from pathlib import Path

import pytest

import foild
from tests.databases import shared
from tests.shop import BARE_TABLES, CHURNED, CUSTOMERS, ORDERS, TARGET, TRUTH, build, is_planted, predicted


def learns_the_truth(database, target, **settings):
    model = foild.learn(database.source, target=target, **settings)
    assert predicted(model.predict(database.source)) == TRUTH, model
    assert len(model.rules) == 1, model
    return model.rules[0].text


def test_a_view_as_the_examples(database):
    build(database).run("CREATE VIEW labels AS SELECT customer_id, churned FROM customer")
    model = foild.learn(database.source, target="labels.churned")
    assert is_planted(model)
    assert any("customer.churned" in warning for warning in model.warnings)


def test_a_view_with_no_key_needs_one(cli, database):
    build(database).run("CREATE VIEW labels AS SELECT region, churned FROM customer")
    assert "--key" in cli.refuses("learn", database.source, "--target", "labels.churned")


@pytest.mark.thinned
def test_schemas_with_the_same_table_names(cli, database):
    build(database, BARE_TABLES)
    for schema, status in (("eu", "status"), ("us", "'paid'")):
        database.run(
            f"CREATE SCHEMA {schema}; CREATE TABLE {schema}.customer AS SELECT * FROM customer;"
            f"CREATE TABLE {schema}.orders AS SELECT order_id, customer_id, {status} AS status FROM orders"
        )
    database.run("DROP TABLE customer; DROP TABLE orders")
    assert "eu.customer, us.customer" in cli.refuses("learn", database.source, "--target", TARGET)
    assert "eu.order " in learns_the_truth(database, "eu.customer.churned", exclude="us.customer")
    assert "eu.order " in learns_the_truth(database, TARGET, schema="eu")
    assert "returned" not in str(foild.learn(database.source, target=TARGET, schema="us"))


def test_composite_keys(cli, database):
    database.run(
        "CREATE TABLE account (bank TEXT, nr INTEGER, bad BOOLEAN, PRIMARY KEY (bank, nr));"
        "CREATE TABLE move (b TEXT, n INTEGER, status TEXT, FOREIGN KEY (b, n) REFERENCES account (bank, nr))"
    )
    key = {number: ("abcd"[number % 4], number // 4) for number in TRUTH}
    database.insert("account", [(*key[number], churned) for number, churned in TRUTH.items()])
    database.insert("move", [(*key[customer], status) for _, customer, status, _ in ORDERS])
    cli("learn", database.source, "--target", "account.bad", "-o", "model.json")
    rows = foild.load("model.json").predict(database.source)
    assert {(row["bank"], row["nr"]) for row in rows if row["prediction"]} == {key[n] for n in CHURNED}
    assert cli("explain", "model.json", database.source, *key[min(CHURNED)], "--json").json["prediction"]


def test_a_self_reference(database):
    database.run("CREATE TABLE staff (id INT PRIMARY KEY, boss INT REFERENCES staff, team TEXT, bad BOOLEAN)")
    database.insert("staff", [(1000 + n, None, "sales" if n % 2 else "legal", None) for n in range(40)])
    database.insert("staff", [(n, 1000 + n % 20 * 2 + bad, "x", bad) for n, bad in TRUTH.items()])
    model = foild.learn(database.source, target="staff.bad")
    assert predicted(model.predict(database.source, where="id < 1000")) == TRUTH
    assert "team" in model.rules[0].text


def test_two_links_to_one_table(database):
    database.run(
        "CREATE TABLE port (id INTEGER PRIMARY KEY, weather TEXT); CREATE TABLE trip"
        " (id INTEGER PRIMARY KEY, origin INT REFERENCES port, goal INT REFERENCES port, late BOOLEAN)"
    )
    database.insert("port", [(n, "fog" if n % 2 else "sun") for n in range(60)])
    database.insert("trip", [(n, n * 7 % 60, n % 30 * 2 + late, late) for n, late in TRUTH.items()])
    text = learns_the_truth(database, "trip.late")
    assert "goal" in text
    assert "origin" not in text


def test_a_table_of_keys_alone(database):
    build(database).run(
        "CREATE TABLE blocked (who INTEGER PRIMARY KEY REFERENCES customer);"
        "INSERT INTO blocked SELECT customer_id FROM customer WHERE churned"
    )
    assert "blocked" in learns_the_truth(database, TARGET, exclude="orders")


@pytest.mark.thinned
def test_given_keys_and_links(cli, database):
    build(database, BARE_TABLES)
    assert is_planted(foild.learn(database.source, target=TARGET))
    learn = "learn", database.source, "--target", TARGET, "--no-infer", "--key", "customer_id", "--json"
    unlinked = cli(*learn)
    assert not unlinked.json["rules"]
    assert "--link" in unlinked.err
    for link in ("orders.customer_id=customer.customer_id", "customer.customer_id = orders.customer_id"):
        assert [rule["correct"] for rule in cli(*learn, "--link", link).json["rules"]] == [len(CHURNED)]


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["rules", "foil-d"])
def test_positives_with_given_and_closed_world_negatives(database, method):
    build(database).run(
        "CREATE TABLE gone (customer_id INTEGER REFERENCES customer);"
        "INSERT INTO gone SELECT customer_id FROM customer WHERE churned;"
        "CREATE TABLE kept AS SELECT customer_id FROM customer WHERE NOT churned"
    )
    for settings in ({"neg": "kept", "exclude": TARGET}, {"exclude": ["kept", TARGET]}):
        model = foild.learn(database.source, pos="gone", method=method, **settings)
        assert is_planted(model)
        assert predicted(model.predict(database.source)) == TRUTH


def test_inspect(cli, shop):
    assert "orders.customer_id  -> customer.customer_id  declared" in cli("inspect", shop.source).out
    report = cli("inspect", shop.source, "--target", TARGET, "--exclude", "age", "--json").json
    customer, orders = report["tables"]
    assert (customer["rows"], customer["key"]) == (len(CUSTOMERS), ["customer_id"])
    assert (orders["rows"], orders["depth"]) == (len(ORDERS), 1)
    assert [column["role"] for column in customer["columns"]] == ["key", "code", "excluded", "label"]
    assert report["task"]["classes"][1] == {"values": [True], "examples": len(CHURNED), "described": True}


def same_with_its_task_file(cli, source, *flags):
    guessed = cli("inspect", source, *flags, "-o", "task.toml", "--json").json
    given = cli("inspect", source, "--task", "task.toml", "--json").json
    for part in ("key", "columns", "depth"):
        assert [table[part] for table in given["tables"]] == [table[part] for table in guessed["tables"]]
    assert given["task"] == guessed["task"]
    cli("learn", source, *flags, "-o", "guessed.json")
    cli("learn", source, "--task", "task.toml", "-o", "given.json")
    assert Path("given.json").read_text() == Path("guessed.json").read_text()
    return tomllib.loads(Path("task.toml").read_text())


@pytest.mark.thinned
def test_a_written_task_file_repeats_what_was_inferred(cli, database):
    build(database, BARE_TABLES)
    assert same_with_its_task_file(
        cli, database.source, "--target", TARGET, "--where", "region <> 'a\"\\'"
    ) == {
        "target": TARGET,
        "where": "region <> 'a\"\\'",
        "key": ["customer.customer_id", "orders.order_id"],
        "link": ["orders.customer_id=customer.customer_id"],
        "infer": False,
    }


@pytest.mark.slow
def test_a_written_task_file_on_real_files(cli):
    Path("data").mkdir()
    for file in shared("data", "mutagenesis42").glob("[!_]*.csv"):
        Path("data", file.name).symlink_to(file)
    assert same_with_its_task_file(cli, "data", "--target", "molecule.mutagenic", "--max-depth", 2)["link"]


@pytest.mark.slow
def test_chinook_from_its_own_dump(cli, postgres):
    dump = shared("data", "chinook", "original", "Chinook_PostgreSql.sql").read_text(encoding="utf-8-sig")
    postgres.run(dump.partition("\\c chinook;")[2])
    postgres.run(f"ALTER DATABASE {postgres.name} SET default_transaction_read_only = on")
    report = cli("inspect", postgres.source, "--json").json
    assert len(report["tables"]) == dump.count("CREATE TABLE") == 11
    assert [link["origin"] for link in report["links"]] == ["declared"] * dump.count("FOREIGN KEY (")
    learn = "learn", postgres.source, "--target", "track.media_type_id", "--positive", 3, "--max-depth", 2
    [(videos,)] = postgres.rows("SELECT count(*) FROM track WHERE media_type_id = 3")
    first = cli(*learn, "--json").json["rules"][0]
    assert first["correct"] > 0.95 * max(videos, first["covered"])
