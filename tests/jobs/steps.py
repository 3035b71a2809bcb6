"""What the tests of jobs do again and again."""

from tests.shop import CUSTOMERS, TARGET, TRUTH

ELDERS = {number: age > 50 for number, _, age, _ in CUSTOMERS}
# Each label follows from one column, which the audit would suspect. Every run would then learn three times.
_HONEST = "--known-in-advance", "orders.status", "--known-in-advance", "customer.age"
_LABELS = [
    (TRUTH, "customer_id IN (SELECT customer_id FROM orders WHERE status = 'returned')"),
    (ELDERS, "age > 50"),
]


def add(cli, shop, *flags, name="churn"):
    """Only customers of 50 and 51 tell where the threshold of ELDERS lies, so they always train."""
    held_out = "customer_id % 4 = 0 AND age NOT IN (50, 51)"
    return cli("job", "add", name, shop.owner, "--target", TARGET, "--test-where", held_out, *_HONEST, *flags)


def relabel(shop, turn):
    """Plant one of two rules, by turns, and return the labels."""
    labels, condition = _LABELS[turn % 2]
    shop.run(f"UPDATE customer SET churned = {condition}")
    return labels


def published(shop, name="scores"):
    rows = shop.rows(f"SELECT customer_id, prediction FROM {name}")
    assert len(rows) == len(dict(rows))
    return dict(rows)


def statuses(cli, name="churn"):
    return [run["status"] for run in cli("job", "show", name, "--json").json["runs"]]


def objects(database):
    return sorted(
        f"{schema}.{name}"
        for schema, name in database.rows("SELECT table_schema, table_name FROM information_schema.tables")
        if schema not in ("pg_catalog", "information_schema")
    )
