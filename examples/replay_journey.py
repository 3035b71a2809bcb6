"""A year in the life of a job: weekly scoring and monthly training, with three things going wrong.

Usage: python replay_journey.py JOURNEY_FOLDER

The folder holds 84.51°'s Complete Journey data for 2017: a Parquet file for each table, and a schema.sql.
This writes journey.duckdb, journey_jobs.duckdb and journey_monitor.html in the working directory.
"""

import logging
import os
import sys
from datetime import date, timedelta
from pathlib import Path

import duckdb

from foild.jobs import Jobs, Rejected

DATABASE, JOB = "journey.duckdb", "journey"
FEEDS = {"transactions": "bought_at", "redemptions": "redeemed_on"}
WEEKS = [date(2017, 1, 1) + timedelta(weeks=number) for number in range(53)]
FIRST_TRAINING = 12  # weeks: one period of history, one to learn from and one to test on
CORRUPTED, ROLLED_BACK, STOPPED = date(2017, 7, 16), date(2017, 9, 10), date(2017, 10, 22)


def sql(statement: str, *values: object) -> list[tuple]:
    with duckdb.connect(DATABASE) as database:
        return database.execute(statement, values).fetchall()


def load(folder: Path, table: str, until: date) -> None:
    """Add the rows that have happened since the table's latest."""
    time = FEEDS[table]
    is_new = f"{time} < ? AND {time} > (SELECT coalesce(max({time}), '1970-01-01') FROM {table})"
    sql(f"INSERT INTO {table} FROM read_parquet(?) WHERE {is_new}", str(folder / f"{table}.parquet"), until)


def create(folder: Path) -> None:
    sql((folder / "schema.sql").read_text())
    for (table,) in sql("SELECT table_name FROM duckdb_tables() ORDER BY table_oid"):
        if table not in FEEDS:
            sql(f"INSERT INTO {table} FROM read_parquet(?)", str(folder / f"{table}.parquet"))


def train(jobs: Jobs, today: date) -> None:
    try:
        run = jobs.run(JOB, run_key=str(today))
        print(f"{today}  run {run['run']} is current, with AUROC {run['auroc']:.3f}: {run['fit']}")
    except Rejected as rejection:
        print(f"{today}  {rejection}")


def train_on_corrupted_labels(jobs: Jobs, folder: Path, today: date) -> None:
    """A faulty load books four weeks of purchases to the wrong households. It is repaired afterwards."""
    start = today - timedelta(weeks=4)
    sql(
        "UPDATE transactions SET household_id = ids[1 + CAST(hash(household_id) % len(ids) AS INTEGER)]"
        " FROM (SELECT list(household_id) AS ids FROM households) WHERE bought_at >= ?",
        start,
    )
    train(jobs, today)
    sql("DELETE FROM transactions WHERE bought_at >= ?", start)
    load(folder, "transactions", today)


def train_and_roll_back(jobs: Jobs, today: date) -> None:
    before = sql("FROM at_risk ORDER BY ALL")
    train(jobs, today)
    change = jobs.rollback(JOB, note="the sales team asked for last week's list")
    rows = "as before" if sql("FROM at_risk ORDER BY ALL") == before else "OTHERS"
    print(f"{today}  rolled back to run {change['run']}; the predictions are {rows}")


def main(folder: Path) -> None:
    os.environ["JOURNEY_DATABASE"] = DATABASE
    logging.getLogger("foild").setLevel(logging.ERROR)
    create(folder)
    jobs = Jobs("journey_jobs.duckdb")
    jobs.apply(Path(__file__).with_name("journey.toml"))
    for week, today in enumerate(WEEKS):
        for table in FEEDS:
            if (today, table) != (STOPPED, "transactions"):
                load(folder, table, today)
        if week < FIRST_TRAINING:
            continue
        if today == CORRUPTED:
            train_on_corrupted_labels(jobs, folder, today)
        elif today == ROLLED_BACK:
            train_and_roll_back(jobs, today)
        elif week % 4 == 0:
            train(jobs, today)
        jobs.score(JOB, at=today, run_key=str(today))
        try:
            jobs.monitor(JOB, report="journey_monitor.html")
        except Rejected as alarm:
            print(f"{today}  ALARM: {alarm}")
    [(cutoffs, rows)] = sql("SELECT count(DISTINCT cutoff), count(*) FROM at_risk_history")
    print(f"at_risk_history has {rows:,} rows at {cutoffs} cut-offs")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
