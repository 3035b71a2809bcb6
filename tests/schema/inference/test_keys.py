"""Keys of the examples' table, views, declared databases, and links that must not be made."""

import duckdb
import pytest

import foild
from foild.errors import InputError
from foild.logic.names import TableName
from foild.query.profile import Profiler
from foild.schema.inference import infer_keys
from foild.sources.connect import connect
from tests.schema.inference.schemas import among, day, inferred, table

CUSTOMER = table("customer", 100, id="i", age=among(60), segment="'s' || i % 3", churned="i % 2 = 0")
ORDERS = table("orders", 400, id="i", customer_id=among(100), total=among(90))
TO_CUSTOMER = "orders.customer_id=customer.id"


def test_counters_and_small_numbers_are_not_links(database):
    database.run(
        CUSTOMER
        + table("product", 100, id="i", store_id=among(9), stock=among(100), paid="i % 2", customer=("i % 2"))
        + table("visit", 100, row_id="i", pages=among(100))
        + table("click", 100, row_id="i", customers=among(100))
        + table("sales_order", 50, order_id="i", total=among(9))
        + table("purchase_order", 40, order_id="i", cost=among(9))
    )
    assert inferred(database)[1] == set()


def test_an_id_with_an_unknown_name_needs_to_fill_one_tables_range(database):
    database.run(CUSTOMER + table("lease", 900, id="i", tenant_id=among(100), floor_id=among(12)))
    assert inferred(database, "customer")[1] == {"lease.tenant_id=customer.id"}
    database.run(table("building", 100, id="i"))
    assert inferred(database, "customer")[1] == set()


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("values", "linked"),
    [
        (f"CASE WHEN i % 50 = 0 THEN -1 WHEN i = 7 THEN 9999 ELSE {among(100)} END", True),
        (
            f"CASE WHEN i % 3 > 0 THEN CAST({among(100)} AS DOUBLE PRECISION) ELSE CAST('NaN' AS FLOAT8) END",
            True,
        ),
        (f"CAST({among(100)} AS DECIMAL(10, 0))", True),
        (f"CAST({among(100)} AS TEXT)", True),
        ("CAST(NULL AS INTEGER)", True),
        (f"90 + {among(100)}", False),
        ("'other ' || i % 50", False),
    ],
)
def test_values_confirm_or_refute_a_name(database, values, linked):
    database.run(CUSTOMER + table("orders", 400, id="i", customer_id=values))
    assert inferred(database, "customer")[1] == ({TO_CUSTOMER} if linked else set())


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"customer_id": "i", "label": "i % 2"}, ("customer_id",)),
        ({"customer_id": "1 + i % 20", "as_of": day("i % 7"), "score": "i"}, ("customer_id", "as_of")),
        ({"as_of": day("i % 7"), "spend": "i", "customer_id": "1 + i % 20"}, ("as_of", "customer_id")),
        ({"customer_id": "1 + i % 20", "order_id": "1 + i % 7", "y": "i"}, ("customer_id", "order_id")),
        ({"customer_id": "1 + i % 20", "spend": "i", "note": "'n' || i"}, ("customer_id",)),
        ({"id": "greatest(i, 2)", "serial_no": "i", "joined": day("i")}, ("id",)),
        ({"id": "nullif(i, 2)", "spend": "i"}, ("id",)),
        ({"spend": "i * i", "weight": "i / 3.0", "label": "i"}, ()),
    ],
)
def test_the_examples_key_is_never_made_of_features(database, columns, key):
    database.run(CUSTOMER + ORDERS + table("examples", 60, **columns))
    assert inferred(database, "examples")[0]["examples"] == key


def test_a_parent_with_a_duplicate_is_linked_but_not_called_unique(database):
    database.run(CUSTOMER + ORDERS + "INSERT INTO customer SELECT * FROM customer WHERE id = 5")
    keys, links = inferred(database, "orders")
    assert (keys["customer"], links) == ((), {TO_CUSTOMER})


def test_examples_at_many_dates_stand_in_for_a_missing_entity_table(database):
    database.run(
        table("labels", 140, user_id="i % 20", cutoff=day("i % 7"), churned="i % 2")
        + table("events", 500, user_id="i % 25", at=day("i % 11"))
    )
    assert inferred(database, "labels")[1] == {"events.user_id=labels.user_id"}


def test_links_by_two_columns(database):
    database.run(
        table("invoice", 30, id="i")
        + table("invoice_line", 120, invoice_id="1 + i % 30", line_no="i % 7", price=among(9))
        + table("refund", 40, id="i", invoice_id="1 + i % 20", line_no="i % 20 % 7")
        + "DELETE FROM refund WHERE invoice_id = 1"
    )
    assert (
        "refund.invoice_id,refund.line_no=invoice_line.invoice_id,invoice_line.line_no"
        in inferred(database)[1]
    )


@pytest.mark.parametrize("start", [None, "customer", "customers", "orders"])
def test_a_view_that_repeats_a_table_does_not_take_its_children(database, start):
    database.run(CUSTOMER + ORDERS + "CREATE VIEW customers AS SELECT * FROM customer")
    assert inferred(database, start)[1] == {TO_CUSTOMER, "customers.id=customer.id"}


def test_declared_keys_stay_and_only_clear_links_are_added(database):
    database.run(
        """CREATE TABLE employee (id INTEGER PRIMARY KEY, reports_to INTEGER);
        CREATE TABLE customer (id INTEGER PRIMARY KEY, rep INTEGER REFERENCES employee (id), tier_id INTEGER);
        CREATE TABLE note (id INTEGER PRIMARY KEY, employee_id INTEGER REFERENCES employee (id),
                           customer_id INTEGER, about_id INTEGER);
        INSERT INTO employee SELECT i, nullif(i - 1, 0) FROM generate_series(1, 9) AS t(i);
        INSERT INTO customer SELECT i, 1 + i % 9, 1 + i % 9 FROM generate_series(1, 100) AS t(i);
        INSERT INTO note SELECT i, 1, 1 + i % 50, 1 + i % 100 FROM generate_series(1, 300) AS t(i);
        CREATE VIEW busy AS SELECT customer_id, count(*) > 5 AS busy FROM note GROUP BY 1;"""
        + table("labels", 80, customer_id="i", churned="i % 2")
    )
    keys, links = inferred(database, "labels")
    assert keys["busy"] == keys["labels"] == ("customer_id",)
    assert links == {
        "customer.rep=employee.id",
        "note.employee_id=employee.id",
        "employee.reports_to=employee.id",
        *(f"{child}.customer_id=customer.id" for child in ("note", "busy", "labels")),
    }


@pytest.mark.parametrize("start", [None, "customer"])
def test_an_unrelated_view_is_never_run(database, start):
    database.run(
        CUSTOMER + ORDERS + "CREATE VIEW report AS SELECT CAST(segment AS INTEGER) AS id FROM customer"
    )
    assert inferred(database, start)[1] == {TO_CUSTOMER}


def test_a_view_that_fails_on_postgres_is_left_unlinked(postgres):
    postgres.run(CUSTOMER + ORDERS + "CREATE VIEW bad AS SELECT id / 0 AS customer_id FROM customer")
    assert inferred(postgres, "customer")[1] == {TO_CUSTOMER}


def test_a_view_of_a_dropped_table_is_left_unlinked(duck):
    duck.run(
        CUSTOMER + ORDERS + table("old", 5, customer_id="i") + "CREATE VIEW bad AS FROM old; DROP TABLE old"
    )
    assert inferred(duck, "customer")[1] == {TO_CUSTOMER}


def test_a_view_that_ends_a_duckdb_transaction_is_named(duck):
    duck.run(CUSTOMER + "CREATE VIEW bad AS SELECT CAST(segment AS INTEGER) AS customer_id FROM customer")
    with duckdb.connect(duck.source) as connection, pytest.raises(InputError, match='view "bad" fails'):
        foild.learn(connection.execute("BEGIN"), target="customer.segment")


def test_empty_tables_are_linked_by_name(database):
    database.run(CUSTOMER + ORDERS + "DELETE FROM orders")
    keys, links = inferred(database, "customer")
    assert (keys["orders"], links) == (("id",), {TO_CUSTOMER})


def test_odd_names_stay_names(database):
    database.run(
        table("Käufer's", 30, **{"id": "i", "%s :x": "'a''b' || i", "_": "i", "7": "i"})
        + table("select", 90, **{'Käufer\'s "id"': among(30), "v0": "'x\\y'"})
        + table("__", 3, **{"?": "i"})
    )
    [link] = inferred(database)[1]
    assert link.startswith("select.") and link.endswith("=Käufer's.id")


@pytest.mark.thinned
@pytest.mark.parametrize("order", ["i", "i % 101, i DESC"])
def test_large_tables_give_one_answer_in_any_row_order(database, order):
    statements = (
        table("device", 101_000, serial="'D' || (5 * i)", model="i % 9"),
        table("site", 50, id="3 * i"),
        table(
            "reading",
            120_000,
            device="CASE WHEN i % 999 = 0 THEN 'unknown' ELSE 'D' || 5 * (1 + i % 40000) END",
            taken=day("i % 997"),
            site_id="CASE WHEN i % 999 = 0 THEN -1 ELSE 3 + 3 * (i % 50) END",
        ),
    )
    database.run("".join(sql.replace(";", f" ORDER BY {order};") for sql in statements))
    keys, links = inferred(database, "reading")
    assert keys == {"device": ("serial",), "site": ("id",), "reading": ("device", "taken")}
    assert links == {"reading.device=device.serial", "reading.site_id=site.id"}


def test_statements_grow_with_the_tables_not_with_their_pairs(duck):
    count = 60
    duck.run(
        "".join(
            table(
                f"t{n}", 40, **{"id": "i", f"t{n // 2}_id": among(40), "zone_id": among(5), "size": among(9)}
            )
            for n in range(count)
        )
    )
    with connect(duck.source) as backend:
        tables = infer_keys(backend.reflect().tables, Profiler(backend), TableName("t0")).tables
        assert backend.work.queries < 4 * count
    parents = {each.name.name: [key.parent.name for key in each.keys.foreign] for each in tables}
    assert parents == {f"t{n}": [f"t{n // 2}"] if n else [] for n in range(count)}
