"""People with every combination of eight traits, so that nothing but a whole concept gains anything."""

from collections import namedtuple
from itertools import product

import foild

Traits = namedtuple("Traits", "urban retired insured gold married owner rich late")
PEOPLE = [Traits(*each) for each in product((False, True), repeat=8)]
CONCEPTS = {
    "in_profile": lambda person: person.gold,
    "in_wallet": lambda person: person.rich,
    "in_bill": lambda person: person.late,
    "parity": lambda person: person.urban != person.retired,
    "parity_of_three": lambda person: person.urban ^ person.retired ^ person.insured,
    "parity_in_profile": lambda person: person.married != person.owner,
}
_SCHEMA = f"""
CREATE TABLE person (
    person_id INT PRIMARY KEY, urban BOOLEAN, retired BOOLEAN, insured BOOLEAN,
    {", ".join(f"{name} BOOLEAN" for name in CONCEPTS)});
CREATE TABLE profile (person_id INT PRIMARY KEY REFERENCES person, tier TEXT, married BOOLEAN, owner BOOLEAN);
CREATE TABLE wallet (wallet_id INT PRIMARY KEY, person_id INT REFERENCES person, level TEXT);
CREATE TABLE bill (bill_id INT PRIMARY KEY, wallet_id INT REFERENCES wallet, state TEXT);
"""


def build(database):
    """Each person has one profile and two wallets, and each wallet two bills."""
    database.run(_SCHEMA)
    rows = {"person": [], "profile": [], "wallet": [], "bill": []}
    for key, person in enumerate(PEOPLE):
        rows["person"].append((key, *person[:3], *(holds(person) for holds in CONCEPTS.values())))
        rows["profile"].append((key, "gold" if person.gold else "plain", person.married, person.owner))
        rows["wallet"] += [(2 * key + i, key, "high" if person.rich and i else "low") for i in range(2)]
        rows["bill"] += [
            (4 * key + i, 2 * key + i // 2, "late" if person.late and not i else "paid") for i in range(4)
        ]
    for table, each in rows.items():
        database.insert(table, each)


def learn(source, concept, **settings):
    others = [f"person.{name}" for name in CONCEPTS if name != concept]
    return foild.learn(source, target=f"person.{concept}", exclude=others, infer=False, **settings)


def accuracy(source, concept, **settings):
    predictions = learn(source, concept, **settings).predict(source)
    right = [row["prediction"] == CONCEPTS[concept](PEOPLE[row["person_id"]]) for row in predictions]
    return sum(right) / len(PEOPLE)
