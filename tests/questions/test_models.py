"""A question's model: scored as of a date, exported, saved, tested on later data and run as a job."""

import re
import sqlite3
from datetime import date, datetime

import pytest

import foild
from tests.questions import club as planted
from tests.questions.club import DAY, END, LAPSES, MEMBERS, VISITS, flags, visitors


def values(rows):
    return [tuple(row.values()) for row in rows]


def test_it_finds_the_silence_and_says_what_was_asked(lapses):
    assert (
        re.search("visit.* days", lapses.rules[0].text) and lapses.rules[0].rate != lapses.rules[0].base_rate
    )
    assert str(lapses).startswith(
        "Examples  each member, when: has a visit\nLabel     has no visit, within 14 days"
    )
    assert "has no visit, within 14 days" in lapses.to_html()
    assert "has no visit, within 14 days" in lapses._repr_html_()


def test_it_scores_as_of_the_end_of_the_data_or_a_date(club, lapses, tmp_path):
    lapses.save(tmp_path / "model.json")
    loaded = foild.load(tmp_path / "model.json")
    for at, cutoff in ((None, END), (date(2024, 2, 10), datetime(2024, 2, 10))):
        rows = values(loaded.predict(club.source, at=at))
        assert [row[:2] for row in rows] == [(who, cutoff) for who in visitors(cutoff)]
        assert sorted(club.rows(loaded.to_sql(club.dialect, at=at))) == rows


def test_later_rows_change_no_score(duck, duck_club, lapses):
    planted.build(duck).run("DELETE FROM visit WHERE visited_at >= '2024-04-01'")
    assert lapses.predict(duck.source, at="2024-04-01") == lapses.predict(duck_club.source, at="2024-04-01")


def test_its_sql_runs_on_sqlite(duck_club, lapses):
    with sqlite3.connect(":memory:") as db:
        db.executescript(planted.TABLES)
        db.executemany("INSERT INTO member VALUES (?, ?, ?, ?)", [(*row[:3], str(row[3])) for row in MEMBERS])
        db.executemany(
            "INSERT INTO visit VALUES (?, ?, ?, ?)", [(*row[:2], str(row[2]), row[3]) for row in VISITS]
        )
        found = [(row[0], *row[3:]) for row in db.execute(lapses.to_sql("sqlite", top=40, reasons=True))]
    assert found == [
        (row[0], *row[3:]) for row in values(lapses.predict(duck_club.source, top=40, reasons=True))
    ]


@pytest.mark.thinned
def test_an_entity_is_explained_by_its_own_key(club, lapses):
    [first] = lapses.predict(club.source, at="2024-05-01", top=1)
    for key, at in (([first["member_id"]], "2024-05-01"), ([first["member_id"], "2024-05-01"], None)):
        assert lapses.explain(club.source, *key, at=at)["probability"] == first["probability"]
    with pytest.raises(foild.InputError, match="meets --when"):
        lapses.explain(club.source, 999)


@pytest.mark.thinned
def test_a_saved_model_is_scored_on_the_cutoffs_that_it_has_not_seen(club, lapses):
    evaluation = foild.evaluate(club.source, model=lapses)
    later = [datetime(2024, 5, 15) + 14 * DAY * step for step in range(3)]
    labels = {(who, at): not planted.spending(who, at, at + 14 * DAY) for at in later for who in visitors(at)}
    rows = [row for at in later for row in lapses.predict(club.source, at=at)]
    right = sum(row["prediction"] == labels[row["member_id"], row["cutoff"]] for row in rows)
    assert (evaluation.folds[0]["examples"], evaluation.accuracy) == (len(labels), right / len(labels))
    assert not evaluation.warnings
    assert "flatter" in foild.evaluate(club.source, model=lapses, from_="2024-03-01").warnings[0]


def test_an_aggregate_is_estimated_by_a_scorecard(duck_club):
    model = foild.learn(duck_club.source, **LAPSES | {"predict": "sum of visit.spent"})
    assert model.method == "scorecard"
    assert len({row["prediction"] for row in model.predict(duck_club.source)}) > 1


@pytest.mark.slow
def test_a_job_takes_a_question_from_a_task_file_and_publishes(cli, database, tmp_path):
    planted.build(database)
    lines = [f'{name} = "{value}"' for name, value in LAPSES.items()]
    (tmp_path / "task.toml").write_text("\n".join([*lines, "from = 2024-02-01", "max_depth = 1"]))
    store = "--store", "jobs.duckdb"
    cli("job", "add", "lapses", database.owner, "--task", "task.toml", "--publish", "scores", *store)
    cli("job", "run", "lapses", *store)
    assert database.rows("SELECT member_id, cutoff FROM scores ORDER BY 1") == [
        (who, END) for who in visitors(END)
    ]


def test_at_needs_a_question(cli, model_file, duck_shop, duck_club):
    assert "--at needs" in cli.refuses("predict", model_file, duck_shop.source, "--at", "2024-01-01")
    cli("learn", duck_club.source, *flags(LAPSES), "--max-depth", "0", "-o", "m.json")
    assert "nothing to predict" in cli("predict", "m.json", duck_club.source, "--at", "2020-01-01").err
