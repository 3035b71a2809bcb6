"""Two Airflow DAGs: one scores and monitors each day, and one trains each month.

They need foild in Airflow's environment, and FOILD_STORE and SHOP_URL in that of its workers. Where the two
cannot be installed together, call `foild job ...` from a BashOperator with the same run keys.
"""

from datetime import datetime
from pathlib import Path

from airflow.sdk import dag, task
from airflow.sdk.exceptions import AirflowFailException

from foild.jobs import Jobs, Rejected

JOB_FILE = Path(__file__).with_name("complaints.toml")
SETTINGS = {"start_date": datetime(2026, 1, 1), "catchup": False, "default_args": {"retries": 2}}


@dag(schedule="@monthly", **SETTINGS)
def train_complaints():
    @task
    def train(ds=None):
        jobs = Jobs()
        jobs.apply(JOB_FILE)
        try:
            return jobs.run("complaints", run_key=ds)["run"]
        except Rejected as rejection:  # the same data would be rejected again, so there is no retry
            raise AirflowFailException(str(rejection)) from None

    train()


@dag(schedule="@daily", max_active_runs=1, **SETTINGS)
def score_complaints():
    @task
    def monitor(ds=None):
        Jobs().monitor("complaints", at=ds)

    @task
    def score(ds=None):
        # With the key, a retry does nothing twice. With `at`, a backfill scores as of its own day.
        return Jobs().score("complaints", at=ds, run_key=ds)["published"]

    score() >> monitor()


training, scoring = train_complaints(), score_complaints()
