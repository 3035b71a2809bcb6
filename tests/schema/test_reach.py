"""The warning that names the tables outside the search space."""

import pytest

import foild

CHAIN = """
    CREATE TABLE person (id INTEGER PRIMARY KEY, age INTEGER, happy BOOLEAN);
    CREATE TABLE basket (id INTEGER PRIMARY KEY, person_id INTEGER REFERENCES person (id));
    CREATE TABLE maker (id INTEGER PRIMARY KEY, size INTEGER);
    CREATE TABLE line (id INTEGER PRIMARY KEY, basket_id INTEGER REFERENCES basket (id),
                       maker_id INTEGER REFERENCES maker (id));
    CREATE TABLE weather (rain INTEGER);
    INSERT INTO person SELECT i, i, i > 20 FROM generate_series(1, 40) AS s(i)
"""
UNLINKED = 'weather (no link from "person": add one with --link T.C=T.C)'
CUT_OFF = "(linked only through the label or what is excluded: see --exclude and --link)"


def unsearched(database, **settings):
    model = foild.learn(database.source, target="person.happy", **settings)
    return [each.removeprefix("not searched: ") for each in model.warnings if each.startswith("not searched")]


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [UNLINKED]),
        ({"max_depth": 1}, [f"{UNLINKED}; line, maker (beyond --max-depth 1: raise it to 3)"]),
        ({"exclude": ["weather"], "max_depth": 3}, []),
        ({"exclude": ["weather", "basket"]}, [f"line, maker {CUT_OFF}"]),
        ({"exclude": ["weather", "line.maker_id"]}, [f"maker {CUT_OFF}"]),
        ({"link": ["weather.rain=maker.id"]}, []),
        ({"max_depth": 0}, []),
    ],
)
def test_each_table_is_named_with_its_reason(database, settings, expected):
    database.run(CHAIN)
    assert unsearched(database, **settings) == expected


def test_very_many_tables_are_counted(duck):
    duck.run(CHAIN + "".join(f"; CREATE TABLE spare{i:02} (n INTEGER)" for i in range(44)))
    [warning] = unsearched(duck)
    assert "spare38, spare39 and 5 more that `foild inspect` lists (no link" in warning
