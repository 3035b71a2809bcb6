"""Codes, quantities, ids and prose."""

import pytest

from foild.query.profile import Profiler
from foild.schema.roles import Role, assign_roles
from foild.sources.connect import connect
from tests.schema.inference.schemas import among, table, uuid

PROSE = "'The parcel came late and the box had been opened, says visitor ' || i"
COLUMNS = {
    Role.CODE: {
        "paid": "i % 2",
        "store_id": among(12),
        "StatusID": among(4),
        "atom_type": among(200),
        "zipcode": "10000 + i % 90",
        "has_phone": "i % 2",
        "channel": "'c' || i % 5",
        "message": "'The payment was declined by the bank that issued the card, code ' || i % 3",
        "nothing": "CAST(NULL AS TEXT)",
    },
    Role.QUANTITY: {
        "grid": among(24),
        "rating": among(5),
        "visits": "CASE WHEN i % 100 = 0 THEN 5 ELSE i % 2 END",
        "amount": "i",
        "f7": "i * i % 100003",
        "line_number": among(7),
        "lines_of_code": among(5000),
        "logged": "1700000000 + 61 * i",
        "bytes": "10000000 + 977 * i",
        "price": "i / 4.0",
    },
    Role.ID: {
        "counter": "i",
        "session_id": "3 * i",
        "legacy": "4000000000 + CAST(i AS BIGINT) * 7919",
        "trace": uuid("t", "i % 3"),
        "contact": "'user' || i % 40 || '@example.org'",
        "digest": "md5(CAST(i AS TEXT))",
        "voucher": "'V-' || (100000 + i)",
        "invoice_no": "50000 + 3 * i",
    },
    Role.FREE_TEXT: {"remark": PROSE, "rare": f"CASE WHEN i % 100 = 0 THEN {PROSE} END"},
}


def roles_of(database):
    with connect(database.source) as backend:
        [only] = backend.reflect().tables
        roles = assign_roles(only, only.columns, Profiler(backend))
        return {column.name: role for column, role in roles.items()}, backend.work.queries


@pytest.mark.parametrize(("rows", "order"), [(300, "i"), (6000, "i"), (6000, "i % 100 DESC, i % 2")])
def test_roles_by_name_and_by_values(database, rows, order):
    columns = {name: sql for group in COLUMNS.values() for name, sql in group.items()}
    database.run(table("sale", rows, **columns).replace(";", f" ORDER BY {order};"))
    assert roles_of(database)[0] == {name: role for role, group in COLUMNS.items() for name in group}


@pytest.mark.parametrize(("rows", "role"), [(25, Role.CODE), (800, Role.CODE), (5000, Role.ID)])
def test_unique_names_are_codes_only_in_a_lookup_table(database, rows, role):
    database.run(table("genre", rows, name="'Genre ' || (1000 + i)"))
    assert roles_of(database)[0] == {"name": role}


@pytest.mark.thinned
def test_a_wide_table_takes_few_statements(database):
    database.run(table("wide", 600, **{f"c{n}": f"CAST(i % {2 + n % 2} AS INTEGER)" for n in range(1200)}))
    roles, statements = roles_of(database)
    assert roles == {f"c{n}": Role.QUANTITY if n % 2 else Role.CODE for n in range(1200)}
    assert statements < 15
