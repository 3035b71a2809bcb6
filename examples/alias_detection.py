"""Which two identifiers belong to one person? Rules find the clues, and a Bayes net weighs them.

The data is generated. Each identifier shows only a part of its owner's life, and some of that is wrong.

Usage: python alias_detection.py
"""

import itertools
import random

import duckdb

import foild

PEOPLE = 160  # each has two identifiers
STRANGERS = 12  # pairs of different people, for each true pair
SEEN, WRONG = 0.6, 0.1

SCHEMA = """
    CREATE TABLE identifier (identifier_id INTEGER PRIMARY KEY, city TEXT);
    CREATE TABLE contact (contact_id INTEGER PRIMARY KEY);
    CREATE TABLE club (club_id INTEGER PRIMARY KEY);
    CREATE TABLE phone_call (
        identifier_id INTEGER REFERENCES identifier, contact_id INTEGER REFERENCES contact
    );
    CREATE TABLE membership (identifier_id INTEGER REFERENCES identifier, club_id INTEGER REFERENCES club);
    CREATE TABLE pair (
        first_id INTEGER REFERENCES identifier, second_id INTEGER REFERENCES identifier, same_person BOOLEAN,
        PRIMARY KEY (first_id, second_id)
    )
"""


def owner(identifier):
    return identifier // 2


def generate(database):
    """Every fourth person's pairs are left with no label."""
    dice = random.Random(0)
    cities, contacts, clubs = [f"city {number}" for number in range(12)], range(200), range(60)
    tables = {"contact": [(each,) for each in contacts], "club": [(each,) for each in clubs]}
    tables |= {"identifier": [], "phone_call": [], "membership": [], "pair": []}

    def recorded(fact, others):
        return dice.choice(others) if dice.random() < WRONG else fact

    for person in range(PEOPLE):
        city, friends, hobbies = dice.choice(cities), dice.sample(contacts, 4), dice.sample(clubs, 2)
        for identifier in (2 * person, 2 * person + 1):
            tables["identifier"].append((identifier, recorded(city, cities)))
            for table, facts, others in (("phone_call", friends, contacts), ("membership", hobbies, clubs)):
                tables[table] += [
                    (identifier, recorded(each, others)) for each in facts if dice.random() < SEEN
                ]
        for other in [person, *dice.sample([*range(person), *range(person + 1, PEOPLE)], STRANGERS)]:
            tables["pair"].append((2 * person, 2 * other + 1, other == person if person % 4 else None))
    database.execute(SCHEMA)
    for name, rows in tables.items():
        columns = [list(column) for column in zip(*rows, strict=True)]
        database.execute(f"INSERT INTO {name} SELECT {', '.join(['unnest(?)'] * len(columns))}", columns)


database = duckdb.connect()
generate(database)

model = foild.learn(database, target="pair.same_person", method="tan", max_depth=2, max_rules=6)
print(model, end="\n\n")

unknown = model.predict(database, where="same_person IS NULL")
aliases = [owner(row["first_id"]) == owner(row["second_id"]) for row in unknown]
flagged = list(itertools.compress(aliases, (row["prediction"] for row in unknown)))
print(f"Of {len(unknown)} unlabelled pairs, {sum(aliases)} are one person.")
print(f"The model flags {len(flagged)}, and {sum(flagged)} of those are right.\n")

print("The pairs most worth checking next:")
for row in model.to_label(database, 3):
    print(f"  {row['first_id']} and {row['second_id']}: {row['probability']:.0%}")
