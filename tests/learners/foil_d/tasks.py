"""The paper's fourteen tasks as tables, and a way to run the learner and read its rules."""

import csv
import random
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

from foild.api.session import prepare
from foild.conditions import AgeTest, Compare, Exists
from foild.learners import foil_d
from foild.learners.foil_d.greedy import RuleSearch
from foild.sources.connect import connect
from foild.task.task import Task

LINKS = [(0, 1), (0, 3), (1, 2), (3, 2), (3, 4), (4, 5), (4, 6), (6, 8), (7, 6), (7, 8)]
FAMILY = "mother father wife husband son daughter sister brother aunt uncle niece nephew".split()  # noqa: SIM905


def closure(links):
    reached = set(links)
    while more := {(a, d) for a, b in reached for c, d in links if b == c} - reached:
        reached |= more
    return sorted(reached)


def relation(database, name, types, rows):
    """A table whose columns a, b, ... refer to the tables that list each type's values."""
    columns = dict(zip("abc", types, strict=False))
    declared = ", ".join(f"{column} TEXT REFERENCES {type_} (id)" for column, type_ in columns.items())
    values = ", ".join("(" + ", ".join(f"'{value}'" for value in row) + ")" for row in rows)
    database.run(
        f'CREATE TABLE "{name}" ({declared}, PRIMARY KEY ({", ".join(columns)}));'
        + (f'INSERT INTO "{name}" VALUES {values}' if values else "")
    )


def values(database, name, ids):
    listed = ", ".join(f"('{each}')" for each in ids)
    database.run(f"CREATE TABLE {name} (id TEXT PRIMARY KEY); INSERT INTO {name} VALUES {listed}")


def network(database, links=LINKS, nodes=9):
    values(database, "node", range(nodes))
    relation(database, "linked_to", ["node"] * 2, links)
    relation(database, "can_reach", ["node"] * 2, closure(links))
    return {"pos": "can_reach", "recursive": True}


def family(database, folder):
    values(database, "person", [row["person_id"] for row in _read(folder, "person")])
    for name in FAMILY:
        rows = [row for row in _read(folder, name) if row.get("is_uncle", "true") == "true"]
        relation(database, name, ["person"] * 2, [(row["person_id"], row["relative_id"]) for row in rows])


def trains(database, folder):
    """One relation for each property of a car, as in section 5.2. Its not_ relations are negated literals."""
    cars, loads = _read(folder, "car"), [row for row in _read(folder, "cargo") if row["shape"] != "nil"]
    values(database, "train", [row["train_id"] for row in _read(folder, "train")])
    values(database, "car", [car["car_id"] for car in cars])
    values(database, "load_shape", sorted({load["shape"] for load in loads}))
    east = [[row["train_id"]] for row in _read(folder, "train") if row["direction"] == "east"]
    relation(database, "eastbound", ["train"], east)
    relation(database, "has_car", ["train", "car"], [(car["train_id"], car["car_id"]) for car in cars])
    ids = {int(car["car_id"]) for car in cars}
    relation(database, "in_front", ["car"] * 2, [(i, i + 1) for i in ids if i + 1 in ids])
    relation(database, "behind", ["car"] * 2, [(i + 1, i) for i in ids if i + 1 in ids])
    relation(database, "contains_load", ["car", "load_shape"], [(x["car_id"], x["shape"]) for x in loads])
    properties = {}
    for car in cars:
        amount = sum(int(load["quantity"]) for load in loads if load["car_id"] == car["car_id"])
        top = f"{car['roof']}_top"
        names = [
            car["length"],
            car["shape"],
            top,
            f"wheels_{car['wheels']}",
            f"load_{amount}",
        ]
        names += ["double"] * (car["double_walled"] == "true")
        for name in names:
            properties.setdefault(name, []).append([car["car_id"]])
    for name, rows in properties.items():
        relation(database, name, ["car"], rows)
    return {"pos": "eastbound"}


def _read(folder, table):
    with (folder / f"{table}.csv").open() as file:
        return list(csv.DictReader(file))


@dataclass
class Run:
    model: object
    warnings: tuple
    work: object
    reports: list

    @property
    def rules(self):
        return [flat(rule.body, self.model.target) for rule in self.model.rules]

    @property
    def errors(self):
        """Of a two-class model: the positives that no rule covers, and the negatives that some rule does."""
        return self.model.otherwise[1] + self.model.totals[0] - self.model.otherwise[0]


def run(source, **settings):
    task = Task.of({"method": "foil-d", **settings})
    reports = []
    with connect(source, task.access) as backend:
        learned = foil_d.learn(prepare(backend, task).problem, reports.append)
        return Run(learned.model, learned.warnings, backend.work, reports)


@contextmanager
def searching(source, **settings):
    """A search, and the tuple sets from which its first rule starts."""
    task = Task.of({"method": "foil-d", **settings})
    with connect(source, task.access) as backend:
        search = RuleSearch(prepare(backend, task).problem)
        yield search, search.store.start(1)


def flat(body, target):
    """A rule's literals in the paper's manner: X0, X1 are the head's; a column that is not shown is free."""
    numbers = count(len(target.key))
    literals = []

    def name(row, column):
        if column.name not in row:
            row[column.name] = f"X{next(numbers)}"
        return row[column.name]

    def visit(conditions, rows):
        for condition in conditions:
            if isinstance(condition, Exists):
                row = {own.name: name(rows[-1 - ref.up], ref.column) for own, ref in condition.join.on}
                literals.append((f"{'not ' * condition.negated}{condition.join.table}", row))
                visit(condition.body, [*rows, row])
            elif isinstance(condition, Compare):
                other = name(rows[-1 - condition.other.up], condition.other.column)
                literals.append((f"{name(rows[-1], condition.column)} {condition.op} {other}", None))
            else:
                shown = [condition.column.name, condition.op, *map(str, condition.values)]
                literals.append(("age of " * isinstance(condition, AgeTest) + " ".join(shown), None))

    visit(body, [{column.name: f"X{i}" for i, column in enumerate(target.key)}])
    return ", ".join(
        text if row is None else f"{text}({', '.join(f'{c}={v}' for c, v in sorted(row.items()))})"
        for text, row in literals
    )


def customers(database, count, noise=0.0, seed=0):
    """True if in segment b and over 60, or with a web order of a c3 product; then some are flipped."""
    chance = random.Random(seed)
    database.run(
        "CREATE TABLE customer (id INTEGER PRIMARY KEY, segment TEXT, age INTEGER, label BOOLEAN);"
        "CREATE TABLE product (id INTEGER PRIMARY KEY, category TEXT);"
        "CREATE TABLE orders (id INTEGER PRIMARY KEY, customer_id INTEGER REFERENCES customer (id),"
        " product_id INTEGER REFERENCES product (id), channel TEXT)"
    )
    orders = [
        (i, chance.randrange(count), chance.randrange(30), chance.choice(["web", "shop", "phone"]))
        for i in range(3 * count)
    ]
    buyers = {customer for _, customer, product, channel in orders if channel == "web" and product % 5 == 3}
    people = [(i, chance.choice("abc"), chance.randrange(18, 80)) for i in range(count)]
    labels = [((s == "b" and age > 60) or i in buyers) != (chance.random() < noise) for i, s, age in people]
    database.insert("customer", [(*person, label) for person, label in zip(people, labels, strict=True)])
    database.insert("product", [(i, f"c{i % 5}") for i in range(30)])
    database.insert("orders", orders)
    return {"target": "customer.label"}


CUSTOMER_RULES = {
    "age > 60, segment = b",
    "orders(customer_id=X0, product_id=X1), channel = web, product(id=X1), category = c3",
}


def chained(chance, rows, values, width, strength):
    """Each column follows from the one before, but for some noise."""
    table = []
    for _ in range(rows):
        row = [chance.randrange(values)]
        while len(row) < width:
            row.append((row[-1] * 7 + 1) % values if chance.random() < strength else chance.randrange(values))
        table.append(tuple(row))
    return table
