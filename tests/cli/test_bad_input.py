"""Wrong input gives one clear line and status 2, and changes nothing."""

import shlex
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import foild
from tests.databases import PASSWORD, free_port
from tests.shop import BARE_TABLES, TARGET, build


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "--target"),
        ("--target custmer.churned", 'Did you mean "customer"'),
        ("--target customer.churnd", 'Did you mean "churned"'),
        ("--target customer", "a table and a column"),
        ("--target customer.region --positive nort", 'Did you mean "north"'),
        ("--target customer.churned --positive maybe", "false, true"),
        ("--target customer.churned --positive true --positive false", "only one class"),
        ("--target customer.churned --where churned", "only one class"),
        ("--target customer.churned --where 'age > 1000'", "no examples"),
        ("--target customer.churned --where 'agee > 1'", "agee"),
        ("--target customer.churned --where 'age >'", "--where"),
        ("--target customer.churned --where 'age > 1) OR (true'", "balanced"),
        ("--target customer.churned --where 'true; SELECT 1'", "one SQL condition"),
        ('--target customer.churned --where "region = \'no"', "unclosed"),
        ("--target customer.churned --where 'CAST(region AS INTEGER) > 1'", "--where"),
        ("--target customer.churned --where 'age > (SELECT amount FROM orders)'", "--where"),
        ("--target customer.churned --where 'random() < 0.5'", "same rows each time"),
        ("--target customer.churned --where 'age > ?'", "--where"),
        ("--target customer.churned --where 'age > $1'", "--where"),
        ("--target customer.churned --where \"region = '\udcff'\"", "not text"),
        ("--target customer.churned --key region", "not unique"),
        ("--target customer.churned --key churned", "label"),
        ("--target customer.churned --key orders.status", "not unique"),
        ("--target customer.churned --time age", "needs a date"),
        ("--target customer.churned --exclude order", "order"),
        ("--target customer.churned --exclude customer", "no examples"),
        ("--target customer.churned --link orders.customer_id", "must look like"),
        ("--target customer.churned --link orders.client=customer.customer_id", "client"),
        ("--target customer.churned --schema sales", "sales"),
        ("--pos customer --neg orders", "--neg"),
        ("--pos customer --key age", "--pos"),
    ],
)
def test_a_task_that_does_not_fit_the_database(cli, shop, flags, said):
    Path("model.json").write_text("mine")
    assert said in cli.refuses("learn", shop.source, "-o", "model.json", *shlex.split(flags))
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"model.json": "mine"}


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("lern", "learn"),
        ("learn", "SOURCE"),
        ("learn SHOP --tagret x", "--target"),
        ("learn SHOP --target", "--target"),
        ("learn SHOP TASK --max-depth two", "--max-depth"),
        ("learn SHOP TASK --max-depth 9", "from 0 to 8"),
        ("learn SHOP TASK --max-rules 0", "--max-rules"),
        ("learn SHOP TASK --time-limit nan", "--time-limit"),
        ("learn SHOP TASK --memory-limit lots", "2GB"),
        ("learn SHOP TASK --method foild", '"foil-d"'),
        ("learn SHOP TASK --where 'age > 1' --where 'age < 50'", "2 times"),
        ("learn SHOP --task a.toml --task b.toml", "--task is given 2 times"),
        ("evaluate SHOP TASK --test-where true --test-where false", "--test-where is given 2 times"),
        ("predict MODEL SHOP -o a.csv --output b.csv", "--output or -o is given 2 times"),
        ("learn SHOP TASK --method forest", "vote"),
        ("learn SHOP TASK --beam-width 4", "--search beam"),
        ("learn SHOP TASK --method foil-d --lookahead macros", "takes no --lookahead"),
        ("inspect SHOP TASK --method tree --search rrr", "greedy or beam"),
        ("inspect SHOP --where 'age > 1'", "--target"),
        ("inspect SHOP --positive 1", "--target"),
        ("learn SHOP TASK --where ''", "empty"),
        ("learn SHOP TASK --pos orders", "Give one"),
        ("learn SHOP TASK --recursive", "foil-d"),
        ("learn SHOP TASK --undated orders", "--time"),
        ("learn SHOP TASK --encoding klingon", "klingon"),
        ("learn SHOP TASK -o nowhere/model.json", "folder does not exist"),
        ("learn SHOP TASK -o ~no-such-user/model.json", "folder does not exist"),
        ("learn SHOP TASK -o ''", "cannot write"),
        ("learn SHOP TASK -o SHOP", "one of the inputs"),
        ("learn SHOP --task absent.toml", "absent.toml"),
        ("learn absent.duckdb TASK", "absent.duckdb"),
        ("learn ~no-such-user/shop.duckdb TASK", "no file"),
        ("learn '' TASK", "no file"),
        ("learn MODEL TASK", "model.json"),
        ("evaluate SHOP TASK --folds 1", "--folds"),
        ("evaluate SHOP TASK --folds 3 --test-where 'age > 50'", "only one"),
        ("evaluate SHOP TASK --test-where true", "no example"),
        ("evaluate SHOP TASK --test-where false", "held out"),
        ("evaluate SHOP TASK --test-where 'random() < 0.2'", "same rows"),
        ("evaluate SHOP TASK --group orders.status", "--group"),
        ("evaluate SHOP TASK --folds-file absent.csv", "--folds-file"),
        ("predict SHOP MODEL", "not a foild model"),
        ("predict MODEL SHOP -o out.xlsx", ".parquet"),
        ("predict MODEL SHOP -o out.csv --into scores", "only one"),
        ("predict MODEL SHOP --into ''", "--into"),
        ("predict MODEL SHOP --where 'agee > 1' -o out.csv", "agee"),
        ("explain MODEL SHOP 9999", "no row"),
        ("explain MODEL SHOP seven", "seven"),
        ("explain MODEL SHOP 1 2", "(customer_id)"),
        ("explain MODEL SHOP 1 --jsn", "--jsn"),
        ("export MODEL --to prlog", '"prolog"'),
        ("export MODEL --dialect postgre", '"postgres"'),
        ("export MODEL -o MODEL", "one of the inputs"),
        ("demo --keep SHOP", "already exists"),
        ("demo --keep nowhere/shop.duckdb", "cannot write"),
    ],
)
def test_a_wrong_command(cli, duck_shop, model_file, command, said):
    files = Path(duck_shop.source), model_file
    before = [file.read_bytes() for file in files]
    stands_for = {"SHOP": [files[0]], "MODEL": [files[1]], "TASK": ["--target", TARGET]}
    assert said in cli.refuses(
        *(each for word in shlex.split(command) for each in stands_for.get(word, [word]))
    )
    assert [file.read_bytes() for file in files] == before
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"target = customer.churned", "not valid TOML"),
        (b'taget = "customer.churned"', 'Did you mean "target"'),
        (b'[task]\ntarget = "customer.churned"', '"task"'),
        (b'target = ["a.b", "c.d"]', "must be text"),
        (b'target = "customer.churned"\nmax_depth = "3"', "whole number"),
        (b'target = "caf\xe9.x"', "UTF-8"),
        (b'target = "customer.churned"\nwhere = "region = \'\\u0000\'"', "not text"),
        pytest.param(b"#" * 2_000_000, "1 MB", id="too large"),
    ],
)
def test_a_wrong_task_file(cli, duck_shop, content, said):
    Path("task.toml").write_bytes(content)
    assert said in cli.refuses("learn", duck_shop.source, "--task", "task.toml")


@pytest.mark.thinned
def test_examples_that_cannot_train(cli, database):
    database.run(BARE_TABLES)
    learn = "learn", database.source, "--target", TARGET, "--key", "customer_id"
    assert "is empty" in cli.refuses(*learn)
    database.insert("customer", [(number, "north", 20, None) for number in range(1, 31)])
    assert "NULL in every row" in cli.refuses(*learn)
    database.run("UPDATE customer SET churned = true")
    assert "only one class" in cli.refuses(*learn)
    database.run("INSERT INTO customer VALUES (7, 'south', 30, false)")
    assert "'7' is a duplicate" in cli.refuses(*learn)
    assert "'7' is a duplicate" in cli.refuses(*learn[:-2])
    database.run("UPDATE customer SET customer_id = NULL WHERE NOT churned")
    assert "is NULL" in cli.refuses(*learn)


def test_a_source_that_the_model_does_not_fit(cli, database, model_file):
    predict = "predict", model_file, database.source
    assert '"customer"' in cli.refuses(*predict)
    build(database, BARE_TABLES).run("INSERT INTO customer VALUES (7, 'south', 30, false)")
    assert "duplicate" in cli.refuses(*predict)
    database.run("ALTER TABLE orders DROP COLUMN status")
    assert '"status"' in cli.refuses(*predict)
    database.run("ALTER TABLE orders ADD COLUMN status INTEGER")
    assert "integer" in cli.refuses(*predict)


def test_a_damaged_model(cli, duck_shop, model_file):
    whole = model_file.read_text()
    for damaged in (whole[: len(whole) // 2], whole.replace('"rules"', '"rulez"'), "", "[]"):
        Path("bad.json").write_text(damaged)
        assert "bad.json" in cli.refuses("predict", "bad.json", duck_shop.source)
        assert "bad.json" in cli.refuses("explain", "bad.json", duck_shop.source, 1)
        assert "bad.json" in cli.refuses("export", "bad.json")


def test_a_damaged_duckdb_file(cli, duck_shop):
    for name, content in (("a.duckdb", b""), ("clock.duckdb", Path(duck_shop.source).read_bytes()[:5000])):
        Path(name).write_bytes(content)
        assert f'cannot open "{name}"' in cli.refuses("inspect", name)
        assert Path(name).read_bytes() == content


def test_a_locked_duckdb_file(duck):
    with duckdb.connect(duck.source):
        command = [sys.executable, "-m", "foild", "learn", duck.source, "--target", TARGET]
        done = subprocess.run(command, capture_output=True, text=True)
    [line] = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "")
    assert "is locked" in line


@pytest.mark.slow
def test_the_limits(cli, duck):
    duck.run("CREATE TABLE t AS SELECT range AS id, range % 101 AS label FROM range(1000)")
    assert "100 classes" in cli.refuses("learn", duck.source, "--target", "t.label")
    duck.run(f"BEGIN; {''.join(f'CREATE TABLE t{n} (a INTEGER);' for n in range(5000))} COMMIT")
    assert "--schema" in cli.refuses("learn", duck.source, "--target", "t.label")


@pytest.mark.parametrize(
    ("source", "settings"),
    [
        (None, {}),
        ([1, 2], {}),
        ({}, {}),
        ({"customer": 5}, {}),
        ("SHOP", {"max_dept": 2}),
        ("SHOP", {"max_depth": 2.5}),
        ("SHOP", {"infer": "no"}),
        ("SHOP", {"task": 3}),
        ("SHOP", {"group": 3}),
        ("SHOP", {"folds": 2.0}),
        ("SHOP", {"folds_file": 3}),
    ],
)
def test_python_raises_input_errors(duck_shop, source, settings):
    with pytest.raises(foild.InputError):
        foild.evaluate(duck_shop.source if source == "SHOP" else source, target=TARGET, **settings)


@pytest.fixture
def address(postgres_shop, monkeypatch):
    """The tests' own server, which libpq is held to however it reads a mistyped URL."""
    monkeypatch.setenv("PGHOSTADDR", "127.0.0.1")
    monkeypatch.setenv("PGPORT", str(postgres_shop.server.port))
    return f"127.0.0.1:{postgres_shop.server.port}/{postgres_shop.name}"


def test_a_wrong_port_database_or_password(cli, postgres_shop):
    url, port = postgres_shop.source, postgres_shop.server.port
    assert "refused" in cli.refuses("inspect", url.replace(f":{port}/", f":{free_port()}/"))
    assert "does not exist" in cli.refuses("inspect", url + "x")
    assert "password authentication failed" in cli.refuses("inspect", url.replace(PASSWORD, "wrong"))
    assert '"sslmod"' in cli.refuses("inspect", url + "?sslmod=require")


@pytest.mark.thinned
@pytest.mark.parametrize(
    "url",
    [
        "postgresql://reader:hunter-Zebra@ADDRESS",
        "postgresql://reader:hunter@Zebra@ADDRESS",
        "postgresql://reader:hunter/Zebra@ADDRESS",
        "postgresql://reader:hunter%Zebra@ADDRESS",
        "postgresql://reader:hunter Zebra@ADDRESS",
        "postgresql://reader:hunter?Zebra@ADDRESS",
        "postgresql://reader:hunter/x?Zebra=1@ADDRESS",
        "postgresql://reader:hunter#[Zebra@ADDRESS",
        "postgresql://reader:hunter-ZebraADDRESS",
        "postgresql://reader:hunter-Zebra",
        "postgresql://reader;hunter-Zebra@ADDRESS",
        "postgresql://reader@ADDRESS?password=hunter&sslmode=Z",
        "postgresql://reader@ADDRESS?pasword=hunter-Zebra",
        "postgresql://reader@ADDRESS&password=hunter-Zebra",
        "postgresql:/reader:hunter-Zebra@ADDRESS",
        "postgresql//reader:hunter-Zebra@ADDRESS",
        "postgresql:reader:hunter-Zebra@ADDRESS",
        "postgresql:///reader:hunter-Zebra@ADDRESS",
        "postgressql://reader:hunter-Zebra@ADDRESS",
        "://reader:hunter-Zebra@ADDRESS",
        "reader:hunter-Zebra@ADDRESS",
        "reader:hunter/Zebra@ADDRESS",
        "jdbc:postgresql://ADDRESS?user=reader&password=hunter-Zebra",
        "host=127.0.0.1 user=reader password='hunter Zebra'",
    ],
)
def test_no_mistyped_url_shows_its_password(cli, address, url):
    url = url.replace("ADDRESS", address)
    with pytest.raises(foild.InputError) as raised:
        foild.learn(url, target=TARGET)
    said = f"{raised.value} {cli.refuses('inspect', url, '--show-sql')}"
    assert "hunter" not in said
    assert "Zebra" not in said


@pytest.mark.parametrize(
    "command",
    [
        "URL",
        "inspect URL URL",
        "inspect URL --source=URL",
        "inspect URL --task URL",
        "inspect URL --target URL",
        "inspect URL --seed URL",
        "inspect URL -o URL",
        "predict URL MODEL",
        "explain MODEL URL URL",
        "demo --keep URL",
    ],
)
def test_a_url_in_the_wrong_place_does_not_show_its_password(cli, postgres_shop, model_file, command):
    words = (word.replace("MODEL", str(model_file)) for word in command.split())
    assert PASSWORD not in cli.refuses(*(word.replace("URL", postgres_shop.source) for word in words))


def test_no_result_or_file_holds_the_password(cli, postgres_shop):
    outcomes = [
        cli(command, postgres_shop.source, "--target", TARGET, "--json", "--show-sql", "-o", file)
        for command, file in (("learn", "model.json"), ("inspect", "task.toml"))
    ]
    assert all("SELECT" in outcome.err for outcome in outcomes)
    assert PASSWORD not in str([outcomes, [file.read_text() for file in Path().iterdir()]])
