"""A model's life: scoring, earning its place, promotion, rollback, and the job's file."""

import os
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest

import foild
from foild.jobs import Jobs, Rejected
from tests.jobs.steps import ELDERS, add, published, relabel, statuses
from tests.questions import club
from tests.shop import TARGET, TRUTH

RUN, SCORE, ROLLBACK = (("job", action, "churn") for action in ("run", "score", "rollback"))


def current(cli):
    return cli("job", "show", "churn", "--json").json["current"]


@pytest.mark.thinned
def test_scoring_learns_nothing_and_a_key_is_done_once(cli, shop):
    add(cli, shop, "--publish", "scores", "--reasons", "--stamp", "--keep-history")
    assert "no current model" in cli.refuses(*SCORE)
    cli(*RUN)
    relabel(shop, 1)
    shop.run("INSERT INTO customer VALUES (999, 'north', 70, NULL)")
    assert [cli(*SCORE, "--run-key", "monday", "--json").json["repeated"] for _ in range(2)] == [False, True]
    assert published(shop) == TRUTH | {999: False}
    assert shop.rows("SELECT DISTINCT run, reason FROM scores WHERE prediction") == [
        (1, "it has an order with status = 'returned'")
    ]
    versions = shop.rows("SELECT count(*) FROM scores_history GROUP BY scored_at ORDER BY scored_at")
    assert (versions, statuses(cli)) == ([(len(TRUTH),), (len(TRUTH) + 1,)], ["succeeded"])


@pytest.mark.slow
def test_a_backfill_is_safe_to_repeat_and_leaves_the_live_rows(cli, database, monkeypatch):
    monkeypatch.setenv("FOILD_STORE", club.build(database).owner)
    cli(
        "job",
        "add",
        "churn",
        database.owner,
        *club.flags(club.LAPSES),
        "--max-depth",
        1,
        "--publish",
        "scores",
        "--keep-history",
    )
    cli(*RUN)
    for _ in range(2):
        assert "as scores_history, at 2024-04-01" in cli(*SCORE, "--at", "2024-04-01").out
    counts = "SELECT cutoff, count(*) FROM {} GROUP BY 1 ORDER BY 1"
    expected = [(at, len(club.visitors(at))) for at in (datetime(2024, 4, 1), club.END)]
    assert database.rows(counts.format("scores_history")) == expected
    assert database.rows(counts.format("scores")) == expected[1:]


def test_rollbacks_go_back_one_by_one_and_are_on_record(cli, shop, monkeypatch):
    add(cli, shop, "--publish", "scores", "--stamp", "--keep-history")
    versions = []
    for turn in range(3):
        relabel(shop, turn)
        cli(*RUN)
        versions.append(shop.rows("SELECT * FROM scores ORDER BY 1"))
    shop.run("UPDATE customer SET age = 20")  # the history restores what could no longer be computed
    monkeypatch.setenv("FOILD_USER", "on-call")
    for run in (2, 1):
        cli(*ROLLBACK, "--note", "it's wrong")
        assert (current(cli), shop.rows("SELECT * FROM scores ORDER BY 1")) == (run, versions[run - 1])
    assert "was current before" in cli.refuses(*ROLLBACK)
    assert shop.rows("SELECT DISTINCT run FROM foild_store.latest_rules") == [(1,)]
    log = "SELECT run, changed_by, note FROM foild_store.change_log WHERE action = 'rollback' ORDER BY change"
    assert shop.rows(log) == [(run, "on-call", "it's wrong") for run in (2, 1)]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["pinned", "manual"])
def test_a_run_waits_to_be_promoted(cli, file_shop, how):
    add(cli, file_shop, "--publish", "scores", *["--manual-approval"] * (how == "manual"))
    cli(*RUN)
    cli("job", "promote", "churn", 1, *["--pin"] * (how == "pinned"))
    relabel(file_shop, 1)
    assert "waits for: foild job promote churn 2" in cli(*RUN).out
    assert (statuses(cli), published(file_shop)) == (["succeeded", "waiting"], TRUTH)
    cli("job", "promote", "churn", 2)
    assert (statuses(cli), current(cli), published(file_shop)) == (["succeeded"] * 2, 2, ELDERS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--time-limit", "0.001"], "--allow incomplete"),
        (["--max-depth", "0"], "--allow empty"),
        (["--rules", "poor.rules"], "--allow worse"),
    ],
)
def test_a_poor_model_is_rejected_with_no_gate_set(cli, file_shop, flags, said):
    Path("poor.rules").write_text("age > 50")
    add(cli, file_shop, "--publish", "scores")
    cli(*RUN)
    add(cli, file_shop, "--publish", "scores", *flags, "--replace")
    outcome = cli.run(*RUN)
    assert (outcome.status, said in outcome.err, published(file_shop)) == (3, True, TRUTH)
    cli(*RUN, *(word for each in ("incomplete", "empty", "worse", "shifted") for word in ("--allow", each)))
    assert current(cli) == 3


@pytest.mark.slow
def test_rows_are_not_replaced_by_far_fewer(cli, shop):
    add(cli, shop, "--publish", "scores", "--publish-where", "region = 'north'")
    cli(*RUN)
    before = published(shop)
    for kept in (40, 0):
        shop.run(f"UPDATE customer SET region = 'south' WHERE customer_id > {kept}")
        outcomes = [cli.run(*command) for command in (SCORE, RUN)]
        assert [(each.status, "--allow shrunken" in each.err) for each in outcomes] == [(3, True)] * 2
        assert (published(shop), current(cli)) == (before, 1)
    cli(*SCORE, "--allow", "shrunken")
    assert published(shop) == {}


@pytest.fixture
def signups(duck):
    """Those on the plan 'a' leave. In the last month there is a plan 'new', and all on it leave."""
    duck.run(
        "CREATE TABLE signup AS SELECT i AS id, DATE '2023-01-01' + (i // 4)::INT AS day, i * 7 % 60 AS age,"
        " CASE WHEN i >= 1320 AND i % 3 = 1 THEN 'new' ELSE ['a', 'b', 'c'][1 + i % 3] END AS plan,"
        " plan IN ('a', 'new') OR i % 29 = 0 AS gone FROM range(1440) t(i)"
    )
    return duck


SIGNUPS = "--target", "signup.gone", "--time", "day", "--publish", "scores"


@pytest.mark.slow
def test_the_refit_knows_the_newest_period_and_says_what_its_scores_describe(cli, signups):
    new = "SELECT DISTINCT prediction FROM scores JOIN signup USING (id) WHERE plan = 'new'"
    cli("job", "add", "churn", signups.owner, *SIGNUPS, "--no-refit")
    assert (cli(*RUN, "--json").json["fit"], signups.rows(new)) == (None, [(False,)])
    cli("job", "add", "churn", signups.owner, *SIGNUPS, "--refit", "--replace")
    assert "of a fit without those examples" in cli(*RUN).out
    assert signups.rows(new) == [(True,)]


def test_a_month_of_scrambled_labels_is_rejected(cli, signups):
    signups.run("UPDATE signup SET plan = 'a' WHERE plan = 'new'")
    cli("job", "add", "churn", signups.owner, *SIGNUPS)
    cli(*RUN)
    signups.run("INSERT INTO signup SELECT id + 1440, day + 360, age, plan, gone FROM signup WHERE id < 120")
    assert "since the current model learned" in cli(*RUN, "--json").json["comparison"]["on"]
    signups.run(
        "INSERT INTO signup SELECT id + 1440, day + 360, age, plan, id % 5 < 2 FROM signup"
        " WHERE id BETWEEN 120 AND 239"
    )
    outcome = cli.run(*RUN)
    assert (outcome.status, "labels may be wrong" in outcome.err) == (3, True)


def test_the_current_rules_stay_while_they_hold(cli, duck):
    duck.run("CREATE TABLE t AS SELECT i AS id, i * 7 % 1000 AS x, x > 500 AS y FROM range(1000) t(i)")
    cli("job", "add", "churn", duck.owner, "--target", "t.y")
    first = cli(*RUN, "--json").json
    duck.run("UPDATE t SET y = x > 510")
    second = cli(*RUN, "--json").json
    assert "run 1" in second["fit"] and second["rules"][0]["text"] == first["rules"][0]["text"]
    assert second["rules"][0]["correct"] == 489
    duck.run("UPDATE t SET y = x > 700")
    assert "700" in cli(*RUN, "--json").json["rules"][0]["text"]


def test_one_class_for_all_is_said_and_a_threshold_or_top_is_kept(cli, duck):
    duck.run(
        "CREATE TABLE t AS SELECT i AS id, i % 2 AS x, i % 10 <> 1 AND i % 50 <> 0 AS y FROM range(2000) t(i)"
    )
    job = "job", "add", "churn", duck.owner, "--target", "t.y", "--publish", "scores", "--replace"
    cli(*job)
    assert all("every prediction is the same class" in cli(*command).err for command in (RUN, SCORE))
    cli(*job, "--threshold", 0.9)
    assert cli(*SCORE).err == ""
    assert duck.rows("SELECT count(*) FROM scores WHERE prediction") == [(1000,)]
    assert "loses these settings: --threshold" in cli(*job, "--top", 7).err
    assert cli(*SCORE, "--json").json["published"] == 7


def test_a_job_file_is_applied_once_and_can_be_written_back(cli, file_shop):
    Path("jobs").mkdir()
    file = Path("jobs/churn.toml")
    file.write_text(f'source = "../shop.duckdb"\ntarget = "{TARGET}"\nmin-auroc = 0.9\nexclude = ["age"]\n')
    assert "Would add" in cli("job", "apply", file, "--dry-run").out
    assert cli("job", "list", "--json").json["jobs"] == []
    assert cli("job", "apply", file, "--json").json["new"]
    cli("job", "show", "churn", "-o", "copy.toml")
    assert [cli("job", "apply", each, "--json").json["changes"] for each in (file, "copy.toml")] == [[], []]
    file.write_text(file.read_text().replace("0.9", "0.8"))
    assert "- min_auroc = 0.9\n  + min_auroc = 0.8" in cli("job", "apply", file).out
    file.write_text(file.read_text().replace("min-auroc", "min_aurok"))
    assert '"min_auroc"' in cli.refuses("job", "apply", file)


def test_python_raises_where_the_command_exits_with_3(file_shop, tmp_path):
    (tmp_path / "churn.toml").write_text(f'target = "{TARGET}"\nmax_depth = 1')
    jobs = Jobs(tmp_path / "jobs.duckdb")
    jobs.apply(tmp_path / "churn.toml", source=file_shop.source)
    assert jobs.run("churn")["status"] == "succeeded"
    assert "returned" in str(jobs.model("churn"))
    with pytest.raises(Rejected) as rejection:
        jobs.run("churn", max_mae=1)
    assert rejection.value.result["status"] == "rejected"
    with pytest.raises(foild.InputError, match="publishes nothing"):
        jobs.score("churn")


def test_a_holdout_that_cannot_work_is_named_at_once(cli, file_shop):
    job = "job", "add", "churn", file_shop.source, "--target", TARGET, "--replace", "--test-where"
    assert "--test-where failed" in cli.refuses(*job, "absent > 1")
    assert all("would now fail" in cli(*job, condition).err for condition in ("true", "false"))


def test_remove_asks_at_a_terminal_and_is_never_suggested(cli, file_shop, monkeypatch):
    add(cli, file_shop)
    assert not any("remove" in cli.refuses("job", typo, "churn") for typo in ("move", "remote", "xyz"))
    for answer, left in (("\n", 1), ("y\n", 0)):
        terminal, typed = os.openpty()
        os.write(terminal, answer.encode())
        with open(typed) as keyboard:
            monkeypatch.setattr(sys, "stdin", keyboard)
            assert "0 runs" in cli.run("job", "remove", "churn").err
        os.close(terminal)
        assert len(cli("job", "list", "--json").json["jobs"]) == left


@pytest.mark.slow
def test_a_job_runs_where_fcntl_is_missing(cli, file_shop):
    add(cli, file_shop)
    program = "import sys; sys.modules['fcntl'] = None; from foild.cli.main import run; run()"
    subprocess.run([sys.executable, "-c", program, *RUN], check=True, capture_output=True)
    assert statuses(cli) == ["succeeded"]


@pytest.mark.thinned
def test_no_model_learns_from_predictions(cli, shop, model_file):
    before = cli("learn", shop.source, "--target", TARGET)
    cli("predict", model_file, shop.owner, "--into", "scores")
    assert cli("learn", shop.source, "--target", TARGET) == before
    shop.run("CREATE TABLE copy AS SELECT * FROM scores")
    assert "left out: copy holds predictions" in cli("learn", shop.source, "--target", TARGET).err
    vouched = "--known-in-advance", "copy.probability", "--exclude", "orders"
    assert "prediction" in cli("learn", shop.source, "--target", TARGET, *vouched).out.replace(
        "probability", "prediction"
    )
