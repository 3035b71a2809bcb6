"""A club whose members lapse in the next two weeks if they have not visited in the last three."""

import random
from datetime import datetime, timedelta

START, END, DAY = datetime(2024, 1, 1), datetime(2024, 7, 1), timedelta(days=1)
TABLES = """
    CREATE TABLE member (member_id INTEGER PRIMARY KEY, plan TEXT, age INTEGER, joined TIMESTAMP);
    CREATE TABLE visit (
        visit_id INTEGER PRIMARY KEY, member_id INTEGER REFERENCES member, visited_at TIMESTAMP,
        spent DOUBLE PRECISION
    )
"""
LAPSES = {"for_each": "member", "predict": "has no visit", "within": "14 days", "when": "has a visit"}

_dice = random.Random(3)
MEMBERS = [
    (
        number,
        _dice.choice(["gold", "basic"]),
        None if number % 50 == 0 else _dice.randint(18, 80),
        START + DAY * _dice.choice([0, 0, 70]),
    )
    for number in range(1, 151)
]
_days = [
    (number, joined + DAY * day + timedelta(hours=_dice.choice([0, 9, 23])))
    for number, _, _, joined in MEMBERS
    for day in range(min(_dice.randint(10, 300), (END - joined).days))
    if _dice.random() < 0.25
]
VISITS = [
    (number, member, time, _dice.randint(100, 900) / 100) for number, (member, time) in enumerate(_days)
]


def build(database):
    database.run(TABLES)
    database.insert("member", MEMBERS)
    database.insert("visit", VISITS)
    return database


def spending(member, start, end):
    return [spent for _, who, time, spent in VISITS if who == member and start <= time < end]


def visitors(cutoff):
    """Those who have joined and visited by then."""
    seen = {member for _, member, time, _ in VISITS if time < cutoff}
    return [number for number, _, _, joined in MEMBERS if joined < cutoff and number in seen]


def flags(settings):
    return [word for name, value in settings.items() for word in (f"--{name.replace('_', '-')}", value)]
