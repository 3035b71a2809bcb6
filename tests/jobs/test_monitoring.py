"""`job monitor` on a club whose visits arrive week by week."""

from datetime import datetime
from pathlib import Path

import pytest

from foild.jobs.drift import stability_index
from tests.jobs.steps import add, relabel
from tests.questions import club
from tests.questions.club import DAY
from tests.report.pages import parse

MONITOR, TRAINED = ("job", "monitor", "lapses"), datetime(2024, 5, 20)


def arrive(database, start, end):
    database.insert("visit", [row for row in club.VISITS if start <= row[2] < end])


@pytest.fixture
def served(cli, database, monkeypatch):
    monkeypatch.setenv("FOILD_STORE", database.owner)
    database.run(club.TABLES)
    database.insert("member", club.MEMBERS)
    arrive(database, club.START, TRAINED)
    cli(
        "job",
        "add",
        "lapses",
        database.owner,
        *club.flags(club.LAPSES),
        "--max-depth",
        1,
        "--publish",
        "scores",
    )
    cli("job", "run", "lapses")
    return database


def alarms(cli, *flags, command=MONITOR):
    outcome = cli.run(*command, "--json", *flags)
    assert outcome.status == (3 if outcome.json["alarms"] else 0)
    return " ".join(outcome.json["alarms"])


def test_healthy_weeks_are_quiet_and_each_fault_of_a_source_is_caught(cli, served):
    assert alarms(cli) == alarms(cli) == ""
    arrive(served, TRAINED, TRAINED + 7 * DAY)
    assert alarms(cli) == ""
    assert {"auroc", "precision", "coverage"} <= {
        name for (name,) in served.rows("SELECT measure FROM foild_store.monitor_history")
    }

    cli("job", "score", "lapses", "--at", "2024-06-03")  # a week on, and nothing has arrived
    assert "visit is stale" in alarms(cli, "--report", "page.html")
    assert "stale" not in alarms(cli, "--stale-after", "10 days")
    page = parse(Path("page.html").read_text())
    assert "visit is stale" in page.one("#alarms").text and page.all("circle")
    assert "this holds for" in alarms(cli, "--at", "2024-07-01")

    served.run("DELETE FROM visit")
    assert alarms(cli) == "visit is empty"
    served.run("DROP TABLE visit; CREATE TABLE visit (member_id INTEGER, visited_at BOOLEAN, spent REAL)")
    assert "visit.visited_at" in alarms(cli)
    assert served.rows("SELECT measure FROM foild_store.latest_alarms") == [("columns",)]


@pytest.mark.slow
def test_a_table_that_loses_its_newest_rows_is_stale(cli, duck, monkeypatch):
    monkeypatch.setenv("FOILD_STORE", club.build(duck).owner)
    cli("job", "add", "lapses", duck.owner, *club.flags(club.LAPSES), "--max-depth", 1)
    cli("job", "run", "lapses")
    duck.run("DELETE FROM visit WHERE visited_at >= '2024-06-20'")
    assert "visit is stale" in alarms(cli)


@pytest.mark.slow
def test_a_rule_that_stops_being_right_or_holding_is_named(cli, file_shop):
    add(cli, file_shop)
    cli("job", "run", "churn")
    command = "job", "monitor", "churn"
    assert "no alarm" in cli(*command).out
    relabel(file_shop, 1)
    assert "where this holds, and was 100%: it has an order" in alarms(cli, command=command)
    file_shop.run("UPDATE orders SET status = 'RETURNED' WHERE status = 'returned'")
    assert all(each in alarms(cli, command=command) for each in ("this holds for 0%", "drifted"))


def test_the_stability_index_of_two_scores():
    assert stability_index([(1, 8_000), (9, 2_000)], [(1, 5_000), (9, 5_000)]) == pytest.approx(
        0.416, abs=0.001
    )
    assert stability_index([(1, 300), (9, 9_700)], [(1, 5_000), (9, 5_000)]) > 1
