"""The catalog, URLs, and applying a model."""

import logging
import subprocess
import sys
import uuid

import pytest

import foild
from foild.db.backend import EngineFault
from foild.errors import InputError
from foild.sources.connect import connect
from tests.databases import free_port
from tests.db.spark.loading import register
from tests.shop import TARGET, TRUTH, is_planted, predicted


@pytest.fixture(scope="module")
def model(shop_files):
    return foild.learn(shop_files, target=TARGET)


def test_the_commands_work_on_a_url_and_show_its_token_nowhere(cli, cluster, stored_shop, tmp_path, caplog):
    url, task = cluster.url, ("--target", TARGET)
    caplog.set_level(logging.DEBUG)
    outcomes = [
        cli("inspect", url, *task),
        cli("learn", url, *task, "-o", "m.json", "--report", "m.html", "--show-sql"),
        cli("evaluate", url, *task, "--folds", 2, "--json"),
        cli("predict", "m.json", url, "-o", "p.csv"),
        cli("predict", "m.json", url, "--into", "scores"),
        cli("explain", "m.json", url, 1),
        cli("export", "m.json", "--dialect", "spark"),
    ]
    assert is_planted(foild.load("m.json"))
    assert outcomes[2].json["accuracy"] == 1
    for sql in ("SELECT * FROM scores", outcomes[-1].out):
        assert predicted(row.asDict() for row in stored_shop.sql(sql).collect()) == TRUTH
    assert "already exists" in cli.refuses("predict", "m.json", url, "--into", "SCORES")
    assert "no schema" in cli.refuses("predict", "m.json", url, "--into", "nowhere.scores")
    assert "agee" in cli.refuses("learn", url, *task, "--where", "agee > 3")
    written = [path.read_text() for path in tmp_path.iterdir()]
    assert cluster.token not in "".join([caplog.text, *written, *(each.out + each.err for each in outcomes)])


@pytest.mark.parametrize(
    ("url", "reason"),
    [
        ("sc://localhost:{port}/;token=Wr0ngT0ken", "cannot connect to Spark"),
        ("sc://127.0.0.1:{closed}/;x-api-key=Wr0ngT0ken", "cannot connect to Spark at 127.0.0.1"),
        ("sc://localhost:{port}/;token=Wr0ngT0ken==", "must look like"),
        ("sc://localhost:{port}/;token=a;Wr0ngT0ken", "must look like"),
        ("sc://localhost:{port};token=Wr0ngT0ken", "must look like"),
        ("sc://localhost:{port}/?token=Wr0ngT0ken", "must look like"),
        ("sc://me:Wr0ngT0ken@localhost:{port}", "must look like"),
        ("sc:/localhost:{port}/;token=Wr0ngT0ken", "no file or folder"),
        ("spark://localhost:{port}/;token=Wr0ngT0ken", "cannot read"),
    ],
)
def test_a_bad_url_gets_one_line_without_its_token(cli, cluster, url, reason):
    url = url.format(port=cluster.port, closed=free_port())
    assert reason in cli.refuses("learn", url, "--target", TARGET)
    with pytest.raises(InputError) as raised:
        foild.learn(url, target=TARGET)
    assert "Wr0ngT0ken" not in str(raised.value)


def test_a_url_may_name_a_session_which_stays_open(cluster, shop_files):
    from pyspark.sql.connect.session import SparkSession

    url = f"{cluster.url};session_id={uuid.uuid4()}"
    theirs = register(SparkSession(url), shop_files)
    assert is_planted(foild.learn(url, target=TARGET))
    assert theirs.table("customer").count() == len(TRUTH)
    theirs.stop()
    with pytest.raises(InputError, match="stopped"):
        foild.learn(theirs, target=TARGET)


def test_a_filter_may_be_a_bare_column(spark, shop_files, model):
    churned = {key: True for key in TRUTH if TRUTH[key]}
    assert predicted(model.predict(register(spark, shop_files), where="churned")) == churned
    assert spark.sql(model.to_sql("spark", where="churned")).count() == len(churned)


def test_an_explanation_is_the_same_as_on_duckdb(shop, shop_files, model):
    key = next(key for key, churned in TRUTH.items() if churned)
    assert model.explain(shop, key) == model.explain(shop_files, key)


def test_predicting_opens_only_the_models_tables_and_replaces_none(spark, shop_files, model, caplog):
    register(spark, shop_files).sql("CREATE TEMPORARY VIEW unrelated AS SELECT 1 AS id")
    with caplog.at_level(logging.DEBUG, "foild.sql"):
        assert predicted(model.predict(spark)) == TRUTH
    assert "`orders`" in caplog.text
    assert "unrelated" not in caplog.text
    with pytest.raises(InputError, match="already exists"):
        model.predict_into(spark, "unrelated")


def test_other_schemas_and_views_are_read_and_a_broken_view_is_skipped(spark, shop_files):
    register(loader := spark.newSession(), shop_files)
    loader.sql("CREATE SCHEMA sales")
    try:
        loader.sql("CREATE TABLE sales.customer AS SELECT * FROM customer")
        loader.sql("CREATE TABLE sales.raw AS SELECT * FROM orders")
        loader.sql("CREATE VIEW sales.orders AS SELECT * FROM sales.raw")
        loader.sql("CREATE VIEW sales.tickets AS SELECT 1 + raise_error('no') AS customer_id FROM sales.raw")
        loader.sql("CREATE TABLE sales.gone (id INT)")
        loader.sql("CREATE VIEW sales.broken AS SELECT * FROM sales.gone")
        loader.sql("DROP TABLE sales.gone")
        model = foild.learn(spark, target=f"sales.{TARGET}", schema="sales", exclude="sales.raw")
        assert is_planted(model)
        assert model.predict_into(spark, "sales.scores", where="customer_id <= 7") == 7
        spark.sql("USE sales")
        spark.sql("CREATE TEMPORARY VIEW stale AS SELECT * FROM scores")
        spark.sql("DROP TABLE scores")
        with connect(spark) as backend:
            assert backend.reflect().default_schema == "sales"
            assert backend.notes == ("skipped, as Spark cannot open them: stale",)
        with pytest.raises(InputError, match='Did you mean "sales"'):
            foild.learn(spark, target=TARGET, schema="sale")
    finally:
        loader.sql("DROP SCHEMA sales CASCADE")


def test_a_catalog_plugin_with_no_default_schema_is_read_with_the_temporary_views(session):
    plugin = "spark.sql.catalog.other"
    session.conf.set(plugin, "org.apache.spark.sql.execution.datasources.v2.jdbc.JDBCTableCatalog")
    session.conf.set(f"{plugin}.url", "jdbc:derby:memory:other;create=true")
    session.conf.set(f"{plugin}.driver", "org.apache.derby.jdbc.EmbeddedDriver")
    session.sql("CREATE TEMPORARY VIEW frame AS SELECT 1 AS id")
    session.sql("CREATE TABLE IF NOT EXISTS other.APP.THING (ID INT)")
    for place, name in (("other", "APP.THING"), ("other.APP", "THING")):
        session.sql(f"USE {place}")
        with connect(session) as backend:
            assert {str(table.name) for table in backend.reflect().tables} == {"frame", name}
            assert backend.notes == ()


def test_a_stream_and_a_join_with_a_repeated_column_are_skipped(shop):
    shop.readStream.format("rate").load().withColumnRenamed("value", "customer_id").createTempView("stream")
    shop.sql("SELECT * FROM customer, orders").createTempView("joined")
    with connect(shop) as backend:
        backend.reflect()
        assert backend.notes == ("skipped, as Spark cannot open them: joined, stream",)
    assert is_planted(foild.learn(shop, target=TARGET))
    with pytest.raises(InputError, match=r'"joined" cannot be opened.*`customer_id` is ambiguous'):
        foild.learn(shop, target=TARGET, views={"v": "SELECT age FROM joined"})


def test_views_of_the_task_in_sparks_own_sql(shop, tmp_path):
    shop.sql(
        "SELECT named_struct('id', customer_id) AS buyer, array(status, 'any') AS tags FROM orders"
    ).createTempView("nested")
    views = {
        "tagged": "SELECT n.buyer.id AS customer_id, tag FROM NESTED n LATERAL VIEW explode(tags) t AS tag",
        "returns": "SELECT /*+ BROADCAST(c) */ customer_id, pmod(age, 2) AS odd"
        ' FROM Tagged JOIN customer c USING (customer_id) WHERE tag = "returned"',
    }
    foild.learn(shop, target=TARGET, views=views, exclude=["orders", "tagged"]).save(tmp_path / "m.json")
    model = foild.load(tmp_path / "m.json")
    assert predicted(model.predict(shop)) == TRUTH
    assert predicted(row.asDict() for row in shop.sql(model.to_sql("spark")).collect()) == TRUTH
    with pytest.raises(InputError, match='the view "v" failed') as raised:
        foild.learn(shop, target=TARGET, views={"v": "SELECT agee FROM customer"})
    assert str(raised.value).count("Did you mean") == 1


def test_a_job_records_its_rules_in_sparks_sql(cli, cluster, stored_shop, tmp_path, monkeypatch):
    monkeypatch.setenv("SHOP_URL", cluster.url)
    monkeypatch.setenv("FOILD_STORE", str(tmp_path / "jobs.duckdb"))
    (tmp_path / "task.toml").write_text(
        "[views]\nreturns = \"SELECT customer_id, amount FROM orders WHERE status = 'returned'\"\n"
    )
    job = "job", "add", "churn", "env:SHOP_URL", "--task", "task.toml", "--target", TARGET
    assert "cannot publish" in cli.refuses(*job, "--publish", "scores")
    cli(*job, "--exclude", "orders")
    [rule] = cli("job", "run", "churn", "--json").json["rules"]
    assert {key for (key,) in stored_shop.sql(rule["sql"]).collect()} == {key for key in TRUTH if TRUTH[key]}


def test_a_key_with_repeats_or_none_at_all_is_refused(spark):
    spark.sql("CREATE TEMPORARY VIEW thing AS SELECT id % 9 AS size, id % 2 = 0 AS y FROM range(20)")
    with pytest.raises(InputError, match="is not unique: '0'"):
        foild.learn(spark, target="thing.y", key="size")
    with pytest.raises(InputError, match="--key"):
        foild.learn(spark, target="thing.y")


def test_pyspark_adds_nothing_to_the_programs_one_line_of_error(cluster, stored_shop):
    command = [sys.executable, "-m", "foild", "learn", cluster.url, "--target", TARGET, "--where", "agee > 3"]
    done = subprocess.run(command, capture_output=True, text=True)
    [line] = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "")
    assert line.startswith("error: --where failed. Spark: [UNRESOLVED_COLUMN")


def test_an_internal_error_of_spark(spark):
    """Spark takes it for a bug of its own when it is asked for the message of an unknown error."""
    with connect(spark) as backend, pytest.raises(EngineFault) as caught:
        backend.rows(
            "SELECT reflect('org.apache.spark.SparkThrowableHelper', 'getMessageParameters', 'NONE')"
        )
    [line] = str(caught.value).splitlines()
    assert line.startswith(f"Spark {spark.version} had an internal error ([INTERNAL_ERROR] ")
    assert "The fault is the engine's, not your data's" in line
