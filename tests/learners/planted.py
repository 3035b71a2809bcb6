"""A generated business, and concepts to plant in it. Each concept is plain SQL, written without foild."""

import random
from datetime import date, timedelta

SCHEMA = """
    CREATE TABLE store (store_id INTEGER PRIMARY KEY, country TEXT, floors INTEGER);
    CREATE TABLE product (product_id INTEGER PRIMARY KEY, category TEXT, price DECIMAL(8, 2));
    CREATE TABLE customer (
        customer_id INTEGER PRIMARY KEY, segment TEXT, country TEXT, age INTEGER, income DOUBLE PRECISION,
        balance INTEGER, credit_limit INTEGER, score INTEGER, joined DATE, cutoff DATE,
        store_id INTEGER REFERENCES store, dice INTEGER
    );
    CREATE TABLE vip (customer_id INTEGER PRIMARY KEY REFERENCES customer);
    CREATE TABLE orders (
        order_id INTEGER PRIMARY KEY, customer_id INTEGER REFERENCES customer, placed DATE, channel TEXT,
        total INTEGER
    );
    CREATE TABLE item (
        item_id INTEGER PRIMARY KEY, order_id INTEGER REFERENCES orders,
        product_id INTEGER REFERENCES product, qty INTEGER
    );
    CREATE TABLE ticket (
        ticket_id INTEGER PRIMARY KEY, customer_id INTEGER REFERENCES customer, opened DATE, topic TEXT
    );
    CREATE INDEX orders_customer ON orders (customer_id);
    CREATE INDEX item_order ON item (order_id);
    CREATE INDEX ticket_customer ON ticket (customer_id)
"""

_ORDERS = "FROM orders o WHERE o.customer_id = c.customer_id"
_BOUGHT = (
    "FROM orders o JOIN item i ON i.order_id = o.order_id JOIN product p ON p.product_id = i.product_id"
    " WHERE o.customer_id = c.customer_id"
)
_TICKETS = "FROM ticket t WHERE t.customer_id = c.customer_id AND t.opened < c.cutoff"
_EARLIER = f"{_ORDERS} AND o.placed < c.cutoff"

# Each concept is a list of rules. Those in TIMED are learned with a cut-off.
CONCEPTS = {
    "constant and threshold": ["segment = 'b' AND age > 60"],
    "inequality": ["segment <> 'a' AND age <= 30"],
    "set of values": ["country IN ('c1', 'c4', 'c7')"],
    "interval": ["age > 30 AND age <= 45"],
    "date threshold": ["joined < DATE '2021-01-01' AND segment = 'a'"],
    "null": ["score IS NULL AND age > 40"],
    "two columns": ["balance > credit_limit"],
    "parent": ["store_id IN (SELECT store_id FROM store WHERE floors > 3) AND segment = 'c'"],
    "parent against example": ["country = (SELECT country FROM store s WHERE s.store_id = c.store_id)"],
    "key-only table": ["customer_id IN (SELECT customer_id FROM vip) AND age > 30"],
    "one row": [f"EXISTS (SELECT 1 {_ORDERS} AND channel = 'web' AND total > 400)"],
    "two rows": [
        f"EXISTS (SELECT 1 {_ORDERS} AND channel = 'web') AND EXISTS (SELECT 1 {_ORDERS} AND total > 450)"
    ],
    "interval behind a join": [f"EXISTS (SELECT 1 {_ORDERS} AND total > 200 AND total <= 230)"],
    "child against example": [f"EXISTS (SELECT 1 {_ORDERS} AND total > credit_limit)"],
    "three joins": [f"EXISTS (SELECT 1 {_BOUGHT} AND channel = 'web' AND category = 'k7')"],
    "set behind joins": [f"EXISTS (SELECT 1 {_BOUGHT} AND category IN ('k2', 'k9') AND qty > 4)"],
    "absence": [f"NOT EXISTS (SELECT 1 {_ORDERS} AND channel = 'web') AND segment = 'a'"],
    "absence of a conjunction": [f"NOT EXISTS (SELECT 1 {_ORDERS} AND channel = 'web' AND total > 200)"],
    "count": [f"(SELECT count(*) {_ORDERS}) >= 7"],
    "filtered count": [f"(SELECT count(*) {_ORDERS} AND channel = 'app') >= 3"],
    "sum": [f"(SELECT sum(total) {_ORDERS}) > 1500"],
    "mean": [f"(SELECT avg(total) {_ORDERS}) > 300"],
    "distinct": [f"(SELECT count(DISTINCT channel) {_ORDERS}) >= 4"],
    "share": [f"(SELECT avg(CASE WHEN channel = 'web' THEN 1.0 ELSE 0 END) {_ORDERS}) >= 0.5"],
    "three rules": [
        "segment = 'b' AND age > 60",
        f"EXISTS (SELECT 1 {_BOUGHT} AND channel = 'web' AND category = 'k7')",
        "score IS NULL AND country = 'c2'",
    ],
    "shared condition": ["segment = 'a' AND age > 65", "segment = 'a' AND score IS NULL"],
}
TIMED = {
    "count in a window": [
        f"(SELECT count(*) {_TICKETS} AND topic = 'billing' AND opened >= cutoff - 30) >= 3"
    ],
    "row in a window": [f"EXISTS (SELECT 1 {_TICKETS} AND topic = 'login' AND opened >= cutoff - 14)"],
    "absence in a window": [f"NOT EXISTS (SELECT 1 {_EARLIER} AND placed >= cutoff - 90) AND segment = 'a'"],
    "absence before": [f"NOT EXISTS (SELECT 1 {_EARLIER} AND channel = 'web')"],
    "sum in a window": [f"(SELECT sum(total) {_EARLIER} AND placed >= cutoff - 180) > 800"],
    "latest": [
        f"EXISTS (SELECT 1 {_EARLIER} AND channel = 'app' AND placed ="
        " (SELECT max(placed) FROM orders x WHERE x.customer_id = c.customer_id AND x.placed < c.cutoff))"
    ],
    "age of the example": ["joined < cutoff - 1000"],
    "child of a dated row": [
        f"EXISTS (SELECT 1 {_BOUGHT} AND placed < cutoff AND category = 'k3' AND qty > 3)"
    ],
}


def tables(customers, seed=0):
    dice = random.Random(seed)
    pick, between = dice.choice, dice.randint
    countries = [f"c{number}" for number in range(10)]
    cutoffs = [date(2024, 9, 1) + timedelta(between(0, 100)) for _ in range(customers)]
    owners = [dice.randrange(customers) for _ in range(4 * customers)]
    return {
        "store": [(number, pick(countries[:4]), between(1, 6)) for number in range(60)],
        "product": [(number, f"k{number % 12}", between(100, 20000) / 100) for number in range(240)],
        "customer": [
            (
                number,
                pick("abcd"),
                pick(countries),
                between(18, 80),
                round(dice.lognormvariate(10, 0.5), 2),
                between(0, 700),
                between(300, 1000),
                pick([None, *(between(0, 100) for _ in range(3))]),
                date(2019, 1, 1) + timedelta(between(0, 1800)),
                cutoffs[number],
                dice.randrange(60),
                dice.randrange(1000),
            )
            for number in range(customers)
        ],
        "vip": [(number,) for number in range(customers) if dice.random() < 0.2],
        "orders": [
            (
                number,
                owner,
                cutoffs[owner] - timedelta(between(-60, 360)),
                pick(["web", "shop", "phone", "app"]),
                between(1, 500),
            )
            for number, owner in enumerate(owners)
        ],
        "item": [
            (number, dice.randrange(len(owners)), dice.randrange(240), between(1, 5))
            for number in range(8 * customers)
        ],
        "ticket": [
            (
                number,
                owner,
                cutoffs[owner] - timedelta(between(-20, 70)),
                pick(["billing", "billing", "login"]),
            )
            for number, owner in enumerate(dice.randrange(customers) for _ in range(6 * customers))
        ],
    }


def build(database, customers, seed=0, shuffle=None):
    """`shuffle` is a seed for the order of the rows."""
    database.run(SCHEMA)
    for name, rows in tables(customers, seed).items():
        if shuffle is not None:
            random.Random(shuffle).shuffle(rows)
        database.insert(name, rows)
    database.run("ANALYZE")


def plant(database, rules, noise=0.0, timed=False):
    """Label the customers by some rules. Returns the task's settings, and who meets each rule."""
    concept = " OR ".join(f"({rule})" for rule in rules)
    database.run(
        "DROP TABLE IF EXISTS example; CREATE TABLE example AS SELECT customer_id, cutoff,"
        f" (({concept}) IS TRUE) <> (dice < {1000 * noise}) AS label FROM customer c"
    )
    settings = {
        "target": "example.label",
        "key": "customer_id",
        "link": "example.customer_id=customer.customer_id",
        "exclude": ["customer.dice", "customer.cutoff", *([] if timed else ["example.cutoff"])],
        "time": "cutoff" if timed else None,
    }
    meeting = [
        {key for (key,) in database.rows(f"SELECT customer_id FROM customer c WHERE {rule}")}
        for rule in rules
    ]
    return settings, meeting


def predicted_true(model, source):
    return {row["customer_id"] for row in model.predict(source) if row["prediction"]}
