"""A job swaps its own predictions, and touches nothing else."""

import psycopg
import pytest

from tests.jobs.steps import ELDERS, add, objects, published, relabel, statuses
from tests.shop import TARGET, TRUTH, build

RUN = "job", "run", "churn"


@pytest.mark.thinned
@pytest.mark.parametrize("form", ["table", "view"])
def test_dependent_views_follow_and_are_not_learned_from(cli, shop, form, tmp_path):
    shop.run('CREATE SCHEMA "Out"')
    name = '"Out"."it\'s {100%}.scores"'
    add(cli, shop, "--publish", name, "--publish-as", form)
    cli(*RUN)
    assert published(shop, name) == TRUTH
    shop.run(
        f"CREATE VIEW risk AS SELECT customer_id, prediction FROM {name};"
        "CREATE VIEW alarm AS SELECT r.customer_id, r.prediction AS ringing FROM (VALUES (1)) AS one, risk r"
    )
    if form == "table":
        shop.run("UPDATE orders SET status = 'sent'")  # now only the predictions tell who churned
        (tmp_path / "task.toml").write_text(
            '[views]\nnear = "SELECT * FROM ALARM"\nfar = "SELECT * FROM near"\napart = "SELECT 1 AS one"'
        )
        add(cli, shop, "--publish", name, "--task", "task.toml", "--replace")
        outcome = cli.run(*RUN, "--min-auroc", 0.9)
        assert outcome.status == 3, outcome.out
        assert "as they read its predictions: near, far\n" in outcome.err
    before = objects(shop)
    relabel(shop, 1)
    cli(*RUN)
    assert published(shop, "risk") == ELDERS
    assert objects(shop) == before
    shop.run("INSERT INTO customer VALUES (999, 'north', 70, NULL)")
    assert (999 in published(shop, name)) == (form == "view")


@pytest.mark.thinned
def test_other_commands_see_neither_predictions_nor_store(cli, shop):
    before = cli("inspect", shop.source, "--target", TARGET)
    add(cli, shop, "--publish", "scores", "--publish-where", "age > 70")
    cli(*RUN)
    assert published(shop).keys() == {
        key for (key,) in shop.rows("SELECT customer_id FROM customer WHERE age > 70")
    }
    assert cli("inspect", shop.source, "--target", TARGET) == before


@pytest.mark.slow
def test_nothing_is_replaced_that_the_job_did_not_create(cli, shop):
    def refused(name, *flags):
        arguments = "job", "add", name, shop.owner, "--target", TARGET, "--publish", *flags
        return "did not create" in cli.refuses(*arguments)

    assert refused("churn", "orders") and refused("churn", "ORDERS")
    add(cli, shop, "--publish", "scores")
    cli(*RUN)
    assert refused("other", "scores")
    cli("job", "remove", "churn")
    assert refused("churn", "scores")
    assert published(shop) == TRUTH

    shop.run("DROP TABLE scores")
    add(cli, shop, "--publish", "scores")
    cli(*RUN)
    shop.run("CREATE TABLE mine AS SELECT * FROM scores LIMIT 3; DROP TABLE scores")
    shop.run("ALTER TABLE mine RENAME TO scores")
    assert "did not create" in cli.refuses(*RUN)
    assert len(published(shop)) == 3
    assert statuses(cli) == ["succeeded", "failed"]


@pytest.mark.thinned
def test_a_table_made_during_the_run_is_kept(cli, shop, processes):
    add(cli, shop, "--publish", "scores")
    process = processes.start(*RUN, pause_at="Recorded")
    shop.run("CREATE TABLE scores AS SELECT 7 AS mine")
    assert process.resume() == 2
    assert shop.rows("SELECT * FROM scores") == [(7,)]


@pytest.mark.slow
def test_a_change_of_form_or_columns(cli, shop):
    add(cli, shop, "--publish", "scores", "--publish-as", "view")
    cli(*RUN)
    add(cli, shop, "--publish", "scores", "--replace")
    cli(*RUN)
    kind = "SELECT table_type FROM information_schema.tables WHERE table_name = 'scores'"
    assert shop.rows(kind) == [("BASE TABLE",)]
    cli("job", "add", "churn", shop.owner, "--target", "customer.region", "--publish", "scores", "--replace")
    cli(*RUN, "--allow", "empty")
    assert set(published(shop).values()) <= {"north", "south", "east"}


@pytest.fixture
def served(cli, postgres, monkeypatch):
    """A published table on PostgreSQL, after which the labels have changed."""
    monkeypatch.setenv("FOILD_STORE", postgres.owner)
    build(postgres).run("ALTER DEFAULT PRIVILEGES REVOKE SELECT ON TABLES FROM reader")
    add(cli, postgres, "--publish", "scores")
    cli(*RUN)
    relabel(postgres, 1)
    postgres.run("GRANT SELECT ON scores TO reader")
    return postgres


def test_readers_neither_wait_nor_lose_their_grants(cli, served, processes):
    query = "SELECT customer_id, prediction FROM scores"
    served.run("CREATE UNIQUE INDEX by_customer ON scores (customer_id)")
    with psycopg.connect(served.source, autocommit=True, options="-c lock_timeout=10s") as reader:
        process = processes.start(*RUN, pause_at="COMMIT")
        reader.execute("BEGIN ISOLATION LEVEL REPEATABLE READ")
        assert dict(reader.execute(query).fetchall()) == TRUTH
        assert process.resume() == 0
        assert dict(reader.execute(query).fetchall()) == TRUTH
        reader.execute("COMMIT")
        assert dict(reader.execute(query).fetchall()) == ELDERS
        assert served.rows("SELECT indexname FROM pg_indexes WHERE tablename = 'scores'") == [
            ("by_customer",)
        ]

        add(cli, served, "--publish", "scores", "--publish-as", "view", "--replace")
        served.run("CREATE VIEW risk AS SELECT * FROM scores")
        blocked = cli.run(*RUN)
        assert (blocked.status, "public.risk" in blocked.err) == (1, True)
        served.run("DROP VIEW risk")
        cli(*RUN)
        assert dict(reader.execute(query).fetchall()) == ELDERS


def test_a_role_that_may_not_publish_is_told_at_once(cli, postgres, monkeypatch):
    monkeypatch.setenv("SHOP_URL", build(postgres).source)
    arguments = "job", "add", "churn", "env:SHOP_URL", "--target", TARGET, "--publish"
    assert "CREATE" in cli.refuses(*arguments, "scores")
    assert '"absent" does not exist' in cli.refuses(*arguments, "absent.scores")


def test_a_wrong_publish_where_is_named(cli, file_shop):
    add(cli, file_shop, "--publish", "scores", "--publish-where", "aeg > 70")
    outcome = cli.run(*RUN)
    assert (outcome.status, "error: --publish-where failed" in outcome.err) == (2, True)


def test_no_delete_cascades_into_a_users_table(cli, served):
    served.run(
        "ALTER TABLE scores ADD PRIMARY KEY (customer_id);"
        "CREATE TABLE note (customer_id INTEGER REFERENCES scores ON DELETE CASCADE);"
        "INSERT INTO note VALUES (1)"
    )
    assert "foreign key" in cli.refuses(*RUN)
    assert served.rows("SELECT * FROM note") == [(1,)]


def test_a_table_swapped_after_the_snapshot_is_kept(served, processes):
    process = processes.start(*RUN, pause_at='SELECT count(*) FROM "public"."scores"')
    served.run("ALTER TABLE scores RENAME TO old; CREATE TABLE scores AS SELECT * FROM old LIMIT 3")
    assert process.resume() == 2
    assert len(published(served)) == 3
