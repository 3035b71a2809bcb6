"""Types, catalogs and names as real databases have them, through learn, predict and export."""

import pytest

import foild
from tests.databases import PostgresDatabase, quote
from tests.shop import BARE_TABLES, CUSTOMERS, ORDERS, TARGET, TRUTH, build, is_planted, predicted


def learns(database, truth, target, tmp_path, **settings):
    """Check that the saved model, and its SQL, predict the truth."""
    learned = foild.learn(database.source, target=target, **settings)
    learned.save(tmp_path / "model.json")
    model = foild.load(tmp_path / "model.json")
    rows = model.predict(database.source)
    assert predicted(rows) == truth, model
    assert sorted(database.rows(model.to_sql(database.dialect))) == sorted(
        tuple(row.values()) for row in rows
    )
    shown = model.explain(database.source, next(key for key in truth if truth[key]))
    assert shown["rules"]
    return learned


# A type, the values that make an example positive, and those that do not.
COLUMNS = [
    ("mood", ["'sad'"], ["'ok'", "'glad'", "NULL"]),
    ("score", ["8", "9"], ["1", "2", "7"]),
    ("BOOLEAN", ["true"], ["false", "NULL"]),
    ("DECIMAL(20, 4)", ["0.1001", "5"], ["0.1", "-3"]),
    ("REAL", ["0.1", "'-Infinity'"], ["0.10001", "7", "'Infinity'", "'NaN'"]),
    ("DOUBLE PRECISION", ["2.5", "'Infinity'"], ["0.1", "'-Infinity'", "NULL"]),
    ("INTERVAL", ["'1 month'", "'2 years'"], ["'29 days'", "'3 hours'"]),
    ("CHAR(5)", ["'ab'"], ["'abc'", "'b'"]),
    ("TIME", ["'23:30'", "'22:00'"], ["'08:00'", "'12:15:01'"]),
    ("DATE", ["'2024-03-01'", "'infinity'"], ["'2024-02-29'", "'1969-01-01'"]),
    ("TIMESTAMPTZ", ["'2024-03-01 00:30+00'"], ["'2024-03-01 01:00+01'", "'2020-01-01 00:00+00'"]),
    ("TEXT[]", ["ARRAY['a', 'v''ip']", "ARRAY['v''ip', NULL]"], ["ARRAY['a']", "'{}'", "NULL"]),
    ("INTEGER[]", ["ARRAY[1, 2]", "ARRAY[2, 3]"], ["ARRAY[1, 3]", "ARRAY[12]"]),
    ("TEXT", ["'100%s \\ :x ''é'"], ["'100%'", "''"]),
]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rules", "foil-d"])
def test_a_rule_on_each_type(database, tmp_path, method):
    domain = "DOMAIN" if database.dialect == "postgres" else "TYPE"
    script = ["CREATE TYPE mood AS ENUM ('sad', 'ok', 'glad')", f"CREATE {domain} score AS INTEGER"]
    truth = {n: n % 7 < 3 for n in range(84)}
    for number, (sql_type, positive, negative) in enumerate(COLUMNS):
        negative = [each.replace("'{}'", "'[]'") if domain == "TYPE" else each for each in negative]
        values = [(positive if label else negative) for label in truth.values()]
        rows = (
            f"({n}, CAST({each[n % len(each)]} AS {sql_type}), {truth[n]})" for n, each in enumerate(values)
        )
        script.append(f"CREATE TABLE t{number} (id INTEGER PRIMARY KEY, x {sql_type}, y BOOLEAN)")
        script.append(f"INSERT INTO t{number} VALUES {', '.join(rows)}")
    database.run(";".join(script))
    for number in range(len(COLUMNS)):
        learns(database, truth, f"t{number}.y", tmp_path, method=method, infer=False)


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("sql_type", "key"),
    [("BIGINT", "9223372036854775000 + customer_id"), ("UUID", "md5(CAST(customer_id AS TEXT))")],
)
def test_links_by_large_ids(database, tmp_path, sql_type, key):
    key = f"CAST({key} AS {sql_type})"
    build(database, BARE_TABLES).run(
        f"CREATE TABLE client AS SELECT {key} AS client_id, churned FROM customer;"
        f"CREATE TABLE sale AS SELECT {key} AS client_id, status FROM orders;"
        "DROP TABLE orders; DROP TABLE customer"
    )
    assert is_planted(
        learns(database, dict(database.rows("SELECT * FROM client")), "client.churned", tmp_path)
    )


@pytest.mark.thinned
def test_dangling_keys_empty_tables_and_columns_that_rules_cannot_test(database, tmp_path):
    binary = "BYTEA" if database.dialect == "postgres" else "BLOB"
    build(database, BARE_TABLES).run(
        "INSERT INTO orders VALUES (1, 999, 'returned', 5), (2, NULL, 'returned', 5);"
        "CREATE TABLE ticket (ticket_id INTEGER PRIMARY KEY, customer_id INTEGER, topic TEXT);"
        f"ALTER TABLE orders ADD COLUMN extra JSON; ALTER TABLE orders ADD COLUMN photo {binary};"
        "ALTER TABLE orders ADD COLUMN note TEXT;"
        "UPDATE orders SET extra = '{}', photo = 'x', note = repeat('some more words ', 9) || order_id"
    )
    model = learns(database, TRUTH, TARGET, tmp_path, link="ticket.customer_id=customer.customer_id")
    assert is_planted(model)
    assert "skipped as free text: orders.note" in model.warnings
    assert any("JSON" in warning and "orders.extra, orders.photo" in warning for warning in model.warnings)


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["rules", "foil-d"])
def test_awkward_names(cli, database, tmp_path, method):
    long = "é" * 31 if database.dialect == "postgres" else "x" * 70  # PostgreSQL's hold 63 bytes
    parent, child, key, label = map(quote, ['My "Clients".v2', "select", "100% :id %s", "Größe ?"])
    database.run(
        f'CREATE TABLE {parent} ({key} INT PRIMARY KEY, {long}c TEXT, "order" INT, {label} BOOLEAN);'
        f'CREATE TABLE {child} (e INT, "a=b,c" INT REFERENCES {parent}, {long}a TEXT, {long}b INT)'
    )
    database.insert('My "Clients".v2', CUSTOMERS)
    database.insert("select", ORDERS)
    for target in (f"{parent}.{label}", 'My "Clients".v2.Größe ?'):
        assert is_planted(learns(database, TRUTH, target, tmp_path, method=method))
    [link] = cli("inspect", database.source, "--json").json["links"]
    assert is_planted(foild.learn(database.source, target=target, link=f"{link['from']}={link['to']}"))


def test_partitioned_tables_and_materialised_views(cli, postgres, tmp_path):
    postgres.run(
        "CREATE TABLE customer (customer_id INT PRIMARY KEY, region TEXT, age INT, churned BOOLEAN)"
        " PARTITION BY HASH (customer_id);"
        "CREATE TABLE orders (order_id INT PRIMARY KEY, who INT REFERENCES customer, status TEXT, amount INT)"
        " PARTITION BY HASH (order_id)"
    )
    for table in ("customer", "orders"):
        for n in range(2):
            postgres.run(
                f"CREATE TABLE {table}{n} PARTITION OF {table} FOR VALUES WITH (MODULUS 2, REMAINDER {n})"
            )
    build(postgres, "SELECT 1")
    report = cli("inspect", postgres.source, "--json").json
    assert [(table["name"], table["rows"]) for table in report["tables"]] == [
        ("customer", 240),
        ("orders", 720),
    ]
    assert report["links"] == [{"from": "orders.who", "to": "customer.customer_id", "origin": "declared"}]
    assert is_planted(learns(postgres, TRUTH, TARGET, tmp_path))
    postgres.run(
        "CREATE MATERIALIZED VIEW labels AS SELECT customer_id, churned FROM customer;"
        "CREATE MATERIALIZED VIEW unfilled AS SELECT customer_id, age FROM customer WITH NO DATA"
    )
    assert is_planted(learns(postgres, TRUTH, "labels.churned", tmp_path))


def test_tables_and_columns_that_the_role_may_not_read(cli, postgres, tmp_path):
    build(postgres).run(
        "CREATE TABLE secret (customer_id INT REFERENCES customer, pin INT);"
        "REVOKE ALL ON secret, customer FROM reader;"
        "GRANT SELECT (customer_id, region, churned) ON customer TO reader"
    )
    for method in ("rules", "foil-d"):
        model = learns(postgres, TRUTH, TARGET, tmp_path, method=method, where="region IS NOT NULL")
        assert "skipped, as this role may not read them: customer.age, secret" in model.warnings
    for target in ("secret.pin", "customer.age"):
        assert "may not read" in cli.refuses("learn", postgres.source, "--target", target)


@pytest.mark.thinned
def test_a_view_that_fails_is_passed_over(database):
    build(database).run(
        "CREATE TABLE gone AS SELECT customer_id, 0 AS n FROM customer;"
        "CREATE VIEW broken AS SELECT customer_id, 1 / n AS ratio_id FROM gone"
    )
    if database.dialect == "duckdb":
        database.run("DROP TABLE gone")
    assert is_planted(foild.learn(database.source, target=TARGET))


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_database_that_is_not_utf8(postgres_server, encoding):
    database = PostgresDatabase(postgres_server, f"ENCODING '{encoding}' TEMPLATE template0")
    try:
        build(database).run("UPDATE orders SET status = 'zurück' WHERE status = 'returned'")
        model = foild.learn(database.source, target=TARGET)
        assert "'zurück'" in model.rules[0].text
        assert predicted(model.predict(database.source)) == TRUTH
    finally:
        database.drop()
