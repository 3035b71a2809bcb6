"""Adding, running, showing, comparing and removing jobs."""

import json
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import foild
from tests.databases import PASSWORD
from tests.jobs.steps import add, published, relabel, statuses
from tests.shop import CHURNED, CUSTOMERS, TARGET, TRUTH, build, predicted

RUN = "job", "run", "churn"
HELD_OUT = {number for number, _, age, _ in CUSTOMERS if number % 4 == 0 and age not in (50, 51)}


@pytest.mark.thinned
def test_a_run_is_recorded_with_its_rules_and_scores(cli, shop):
    add(cli, shop)
    assert "never run" in cli("job", "show", "churn").out
    assert "no run has succeeded" in cli.refuses("job", "show", "churn", "-o", "model.json")
    run = cli(*RUN, "--json", "--report", "report.html").json
    assert (run["status"], run["version"], run["held_out"]) == ("succeeded", version("foild"), len(HELD_OUT))
    assert (run["accuracy"], run["auroc"], run["auprc"]) == (1, 1, 1)
    assert run["settings"]["task"]["target"] == TARGET
    assert "returned" in Path("report.html").read_text()
    [(text, sql, *figures)] = shop.rows(
        "SELECT text, sql, predicts, covered, correct, held_out_covered, held_out_precision"
        " FROM foild_store.latest_rules"
    )
    assert figures == ["true", len(CHURNED), len(CHURNED), len(CHURNED & HELD_OUT), 1]
    assert {key for (key,) in shop.rows(sql)} == CHURNED
    assert text in " ".join(cli("job", "show", "churn", "-o", "model.json").out.split())
    assert predicted(foild.load("model.json").predict(shop.source)) == TRUTH
    assert cli("job", "list").out.splitlines()[1].split()[:3] == ["churn", "1", "succeeded"]
    cli("job", "remove", "churn")
    assert cli("job", "list", "--json").json == {"jobs": []}
    assert [shop.rows(f"SELECT * FROM foild_store.{table}") for table in ("run", "rule")] == [[], []]


@pytest.mark.thinned
def test_a_key_repeats_a_failure_but_not_a_success(cli, shop):
    add(cli, shop)
    shop.run("UPDATE customer SET churned = NULL")
    cli.refuses(*RUN, "--run-key", "monday")
    relabel(shop, 0)
    outcomes = [cli(*RUN, "--run-key", key, "--json").json for key in ("monday", "tuesday", "monday")]
    assert [(each["run"], each["repeated"]) for each in outcomes] == [(2, False), (3, False), (2, True)]
    assert statuses(cli) == ["failed", "succeeded", "succeeded"]


@pytest.mark.slow
def test_a_failed_gate_publishes_nothing_and_diff_says_why(cli, shop):
    add(cli, shop, "--publish", "scores", "--min-auroc", 0.99)
    cli(*RUN)
    assert "no two runs" in cli.refuses("job", "diff", "churn")
    loyal = sorted(CHURNED & HELD_OUT)[:10]
    shop.run(f"UPDATE customer SET churned = false WHERE customer_id IN {tuple(loyal)}")
    before = shop.rows("SELECT * FROM scores ORDER BY 1")
    shop.run("INSERT INTO customer VALUES (999, 'north', 30, NULL)")
    rejected = cli.run(*RUN, "--run-key", "monday")
    assert (rejected.status, "below --min-auroc 0.99" in rejected.err) == (3, True)
    assert shop.rows("SELECT * FROM scores ORDER BY 1") == before
    assert shop.rows("SELECT run, status, is_current FROM foild_store.run_history ORDER BY run") == [
        (1, "succeeded", True),
        (2, "rejected", False),
    ]
    assert shop.rows("SELECT run FROM foild_store.latest_rules") == [(1,)]
    changes = cli("job", "diff", "churn", "--json").json
    [weaker] = changes["lost_precision"]
    assert (weaker["old_precision"], weaker["precision"]) == (
        1,
        pytest.approx(1 - 10 / len(CHURNED & HELD_OUT)),
    )
    assert changes["appeared"] == changes["vanished"] == []
    assert "Lost precision" in cli("job", "diff", "churn").out
    cli(*RUN, "--run-key", "monday", "--min-auroc", 0.5)
    assert 999 in published(shop)


def test_diff_shows_rules_that_came_and_went(cli, file_shop):
    add(cli, file_shop)
    for turn in range(2):
        relabel(file_shop, turn)
        cli(*RUN)
    _, appeared, vanished = cli("job", "diff", "churn").out.split("\n\n")
    assert appeared.startswith("Appeared") and "age" in appeared
    assert vanished.startswith("Vanished") and "'returned'" in vanished
    [back] = cli("job", "diff", "churn", 2, 1, "--json").json["appeared"]
    assert "'returned'" in back["text"]
    assert "No rule appeared" in cli("job", "diff", "churn", 2, 2).out
    assert "no run 3" in cli.refuses("job", "diff", "churn", 1, 3)


def test_diff_takes_new_wording_for_no_change(cli, file_shop, monkeypatch):
    add(cli, file_shop)
    [first] = cli(*RUN, "--json").json["rules"]
    monkeypatch.setattr("foild.conditions.exists.article", lambda noun: "some")
    [second] = cli(*RUN, "--json").json["rules"]
    changes = cli("job", "diff", "churn", "--json").json
    assert first["text"] != second["text"]
    assert (changes["appeared"], changes["vanished"], len(changes["kept"])) == ([], [], 1)


@pytest.mark.thinned
def test_the_rules_of_a_number_are_recorded(cli, shop):
    shop.run("CREATE TABLE flat AS SELECT customer_id AS id, region, 0.5 AS rent FROM customer")
    shop.run("UPDATE flat SET rent = 7.5 WHERE region = 'north'")
    task = "--target", "flat.rent", "--key", "id", "--method", "tree", "--regression", "--max-depth", 0
    cli("job", "add", "rent", shop.owner, *task)
    [rule] = cli("job", "run", "rent", "--json").json["rules"]
    rents = [float(rent) for (rent,) in shop.rows(f"SELECT rent FROM flat WHERE id IN ({rule['sql']})")]
    assert set(rents) == {float(rule["predicts"])}
    assert len(rents) == rule["covered"] > rule["held_out_covered"] > 0
    shown = "text, probability, correct, training_precision, held_out_correct, held_out_precision"
    assert shop.rows(f"SELECT {shown} FROM foild_store.latest_rules") == [(rule["text"], *[None] * 5)]


@pytest.mark.thinned
def test_a_relation_and_a_model_with_no_rule(cli, shop):
    shop.run("CREATE TABLE gone AS SELECT customer_id FROM customer WHERE churned")
    relation = "--pos", "gone", "--link", "gone.customer_id=customer.customer_id", "--exclude", TARGET
    cli("job", "add", "gone", shop.owner, *relation, "--method", "foil-d", "--publish", "scores")
    [rule] = cli("job", "run", "gone", "--json").json["rules"]
    assert {key for (key,) in shop.rows(rule["sql"])} == CHURNED
    assert published(shop) == TRUTH
    add(cli, shop, "--max-depth", 0, "--exclude", "age")
    assert cli(*RUN, "--json").json["rules"] == []
    assert "No rule" in cli("job", "show", "churn").out


def test_a_gate_that_cannot_be_measured_fails(cli, file_shop):
    one_class = "--test-where", "churned AND customer_id < 50"
    cli("job", "add", "churn", file_shop.source, "--target", TARGET, *one_class, "--min-auprc", 0)
    outcome = cli.run(*RUN)
    assert (outcome.status, "one class" in outcome.err) == (3, True)


def test_json_logs_to_the_last_line(cli, file_shop):
    add(cli, file_shop, "--publish", "scores")

    def logged(name):
        outcome = cli.run("job", "run", name, "--log-json", "--run-key", "monday")
        lines = list(map(json.loads, outcome.err.splitlines()))
        assert all(line.keys() >= {"time", "level", "message", "job", "run"} for line in lines)
        assert lines[-1].get("exit", 0) == outcome.status
        assert PASSWORD not in outcome.err
        return [line["event"] for line in lines if "event" in line]

    assert logged("churn") == ["started", "recorded", "published", "succeeded"]
    assert logged("churn") == ["skipped"]
    assert logged(f"postgresql://reader:{PASSWORD}@127.0.0.1/shop") == ["error"]


def test_relative_paths_and_the_default_store(cli, file_shop, tmp_path, monkeypatch):
    cli("learn", "shop.duckdb", "--target", TARGET)
    assert "no job" in cli("job", "list").out
    assert "no job" in cli.refuses(*RUN)
    assert not (tmp_path / "data").exists()
    Path("task.toml").write_text(f'target = "{TARGET}"')
    cli("job", "add", "churn", "duckdb:///shop.duckdb", "--task", "task.toml")
    assert (tmp_path / "data" / "foild" / "jobs.duckdb").is_file()
    Path("task.toml").unlink()
    monkeypatch.chdir(tmp_path / "data")
    assert cli(*RUN, "--json").json["accuracy"] == 1


def test_no_password_is_stored_or_shown(cli, postgres, monkeypatch):
    build(postgres)
    monkeypatch.setenv("FOILD_STORE", f"{postgres.owner}?password={PASSWORD}")
    plain = postgres.source.replace(f":{PASSWORD}", "")
    said = [
        cli.refuses("job", "add", "churn", source, "--target", TARGET)
        for source in (postgres.source, f"{plain}?password={PASSWORD}", f"env:{postgres.source}")
    ]
    assert all("env:" in line for line in said)
    assert "not checked" in cli("job", "add", "churn", "env:SHOP_URL", "--target", TARGET).err
    cli("job", "add", "libpq", plain, "--target", TARGET)
    assert "SHOP_URL" in cli.refuses(*RUN)
    for url, status in ((postgres.source, 0), (postgres.source.replace("@", "x@"), 2)):
        monkeypatch.setenv("SHOP_URL", url)
        outcome = cli.run(*RUN, "--json", "--log-json", "--show-sql")
        assert outcome.status == status
        said += outcome.out, outcome.err
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    said += cli("job", "run", "libpq").out, cli("job", "list").out, cli("store", "upgrade").out
    for store in (postgres.source.replace("@", "x@"), postgres.source.replace("//", "/")):
        monkeypatch.setenv("FOILD_STORE", store)
        said.append(cli.refuses("store", "upgrade"))
    said += (str(postgres.rows(f"SELECT * FROM foild_store.{table}")) for table in ("job", "run", "rule"))
    assert PASSWORD not in "".join(said)


@pytest.mark.slow
def test_bad_input_changes_nothing(cli, file_shop):
    Path("files").mkdir()
    Path("files/customer.csv").write_text("customer_id,churned\n1,true\n2,false\n")
    add(cli, file_shop)
    before = cli("job", "show", "churn", "--json").json
    new = "job", "add", "new", file_shop.source, "--target", TARGET
    for arguments, hint in (
        (("job", "add", "churn", *new[3:]), "--replace"),
        (("job", "add", "my job", *new[3:]), "name"),
        (new[:4], "--target"),
        ((*new[:5], "customer.churnd"), '"churned"'),
        (("job", "add", "new", "absent.duckdb", *new[4:]), "absent.duckdb"),
        (("job", "add", "new", "files", *new[4:], "--publish", "scores"), "files have no place"),
        ((*new, "--min-auroc", 80), "from 0 to 1"),
        ((*new, "--min-accuracy", "nan"), "from 0 to 1"),
        ((*new, "--publish-as", "view"), "need --publish"),
        ((*new, "--publish", "scores", "--publish-as", "veiw"), '"view"'),
        ((*new, "--publish", "absent.scores"), "no schema"),
        ((*new, "--publish", "a.b.c"), "SCHEMA.NAME"),
        ((*new, "--publish", "foild_store.scores"), "store alone"),
        ((*new, "--test-where", "(age > 1"), "brackets"),
        ((*new, "--where", "region = '\udcff'"), "neither text"),
        ((*new, "--store", "jobs.db"), ".duckdb"),
        ((*new, "--store", "absent/jobs.duckdb"), "cannot create"),
        (("job", "run", "chrun"), '"churn"'),
        ((*RUN, "--run-key", ""), "--run-key"),
        ((*RUN, "--min-auroc", -1), "from 0 to 1"),
        ((*RUN, "--report", "absent/report.html"), "folder"),
        ((*RUN, "--report", file_shop.source), "inputs"),
        ((*RUN, "--report", "data/foild/jobs.duckdb"), "inputs"),
        (("job", "show", "churn", "--run", 0), "never run"),
    ):
        assert hint in cli.refuses(*arguments)
    assert cli("job", "show", "churn", "--json").json == before
    assert len(cli("job", "list", "--json").json["jobs"]) == 1


def test_learning_imports_nothing_of_the_store(file_shop):
    program = (
        "import sys; from foild.cli.main import main;"
        f"assert main(['learn', {file_shop.source!r}, '--target', {TARGET!r}]) == 0;"
        "assert not {'alembic', 'duckdb_engine', 'foild.jobs', 'psycopg', 'sqlalchemy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


def test_scoring_imports_nothing_that_only_migrations_need(cli, file_shop):
    store = "--store", "jobs.duckdb"
    add(cli, file_shop, "--publish", "scores", *store)
    cli("job", "run", "churn", *store)
    program = (
        "import sys; from foild.cli.main import main;"
        f"assert main(['job', 'score', 'churn', *{store}]) == 0;"
        "assert not {'alembic', 'duckdb_engine', 'sqlalchemy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
