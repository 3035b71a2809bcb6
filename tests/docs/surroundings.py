"""What a page takes for granted: the databases that it names, and the use of blocks that no command reads."""

import random
import re
from datetime import date, timedelta
from pathlib import Path

import duckdb
import pytest

import foild
from foild.db.sql_files import read_sql
from tests.databases import PASSWORD, PostgresDatabase
from tests.docs.pages import Command


def build_small_shop(path, demo):
    """A fifth of the demo's customers, which is quicker to learn from."""
    schema = ";".join(re.findall(r"CREATE TABLE [^;]*", read_sql("demo.sql")))
    with duckdb.connect(path) as shop:
        shop.execute(
            f"""{schema}; ATTACH '{demo}' AS demo (READ_ONLY);
            INSERT INTO product FROM demo.product;
            INSERT INTO customer FROM demo.customer WHERE customer_id % 5 = 2;
            INSERT INTO purchase FROM demo.purchase SEMI JOIN customer USING (customer_id);
            INSERT INTO ticket FROM demo.ticket SEMI JOIN customer USING (customer_id);
            INSERT INTO complaint FROM demo.complaint SEMI JOIN customer USING (customer_id);
            INSERT INTO item FROM demo.item SEMI JOIN purchase USING (purchase_id)"""
        )


def start_bank(server, monkeypatch):
    """Make `postgresql:///bank` a database of loans. Those whose account was overdrawn beforehand go bad."""
    bank = PostgresDatabase(server)
    bank.run(
        "CREATE TABLE account (account_id integer PRIMARY KEY);"
        "CREATE TABLE loan (loan_id integer PRIMARY KEY, account_id integer REFERENCES account,"
        " date date, amount integer, status text);"
        "CREATE TABLE trans (trans_id integer PRIMARY KEY, account_id integer REFERENCES account,"
        " date date, balance integer)"
    )
    dice, day = random.Random(0), date(2024, 1, 1)
    balances = [[dice.randint(-100, 900) for _ in range(3)] for _ in range(160)]
    statuses = [dice.choice("BD" if min(each) < 0 else "AC") for each in balances]
    bank.insert("account", [(n,) for n in range(160)])
    bank.insert("loan", [(n, n, day + timedelta(n), dice.randint(1, 99), s) for n, s in enumerate(statuses)])
    bank.insert(
        "trans",
        [(3 * n + i, n, day + timedelta(n - 1 - i), balances[n][i]) for n in range(160) for i in range(3)],
    )
    bank.run(f"CREATE DATABASE bank TEMPLATE {bank.name}")
    bank.drop()
    variables = {"PGHOST": "127.0.0.1", "PGPORT": server.port, "PGUSER": "reader", "PGPASSWORD": PASSWORD}
    for name, value in variables.items():
        monkeypatch.setenv(name, str(value))


def write_mutagenesis():
    """Random molecules, in the tables of that data set."""
    dice = random.Random(0)
    molecules = [
        f"d{n},{n % 2},{n % 3 // 2},{dice.random():.2f},{-dice.random():.2f},{dice.choice(['yes', 'no'])}"
        for n in range(30)
    ]
    atoms = [
        f"d{n}_{i},d{n},{element},{dice.choice([22, 38, 40])},{dice.uniform(-1, 1):.3f}"
        for n in range(30)
        for i, element in enumerate("cnoo")
    ]
    bonds = [f"d{n}_1,d{n}_{i},{dice.choice([1, 2, 7])}" for n in range(30) for i in (0, 2, 3)]
    _write_folder(
        "mutagenesis",
        molecule=["molecule_id,ind1,inda,logp,lumo,mutagenic", *molecules],
        atom=["atom_id,molecule_id,element,type,charge", *atoms],
        bond=["atom1_id,atom2_id,type", *bonds],
    )


def write_train_and_test():
    train = [f"{n},{20 + n % 50},{n % 50 > 30}" for n in range(100)]
    _write_folder("data", train=["id,age,churned", *train], test=["id,age", "100,25", "101,60"])


def _write_folder(folder, **tables):
    Path(folder).mkdir()
    for name, lines in tables.items():
        Path(folder, f"{name}.csv").write_text("\n".join(lines))


def _read_schema(block, reader, request):
    _write_folder(
        "sales",
        orders=["id,Customer ID,state,total", "1,7,open,9.50"],
        customer=["id,zip,joined", "7,10115,2024-03-04"],
    )
    Path("sales/schema.sql").write_text(block.text)
    reader.type(Command("foild inspect sales", "  orders.customer_id  -> customer.id  declared"))


def _grant_views(block, reader, request):
    database = request.getfixturevalue("postgres")
    reader.type(Command(f"foild store upgrade --store {database.owner}"))
    database.run(f"BEGIN; CREATE ROLE analyst; {block.text} SET LOCAL ROLE analyst")
    assert database.rows("SELECT * FROM foild_store.latest_rules, foild_store.run_history") == []
    database.run("ROLLBACK")


def _load_model(block, reader, request):
    Path("model.json").write_text(block.text)
    reader.type(Command("foild export model.json"))


def _refuse_damage(block, reader, request):
    model = Path("model.json")
    model.write_text(model.read_text().replace('"op": "="', '"op": "~"'))
    with pytest.raises(foild.InputError) as refusal:
        foild.load("model.json")
    assert block.text == f"error: {refusal.value}\n"


# By the page, and the first words of the block.
SPECIAL = {
    ("docs/reference/files.md", "CREATE TYPE"): _read_schema,
    ("docs/reference/jobs.md", "GRANT"): _grant_views,
    ("docs/reference/model-file.md", "{"): _load_model,
    ("docs/reference/model-file.md", "error:"): _refuse_damage,
}
