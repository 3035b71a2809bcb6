"""export --to dbt. FOILD_TEST_DBT names a `dbt` program that has dbt-duckdb, if the one on PATH has not."""

import json
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import duckdb
import pytest
import yaml
from jinja2 import Template

import foild
from foild.conditions import Exists, Test
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import Classes, Target
from foild.logic.terms import Join, Op, Ref
from foild.model.rules import Rule, RuleList
from tests import shop
from tests.databases import DuckDBDatabase, quote
from tests.reference.values import sql_literal

DBT = shutil.which(os.environ.get("FOILD_TEST_DBT", "dbt"))
needs_dbt = pytest.mark.skipif(not DBT, reason="dbt is absent: install the group test-dbt")

ODD = '{{ 1 + 1 }} {% if %} {# it\'s "no": \\ é😀'
HOME, PART = TableName(f"t {ODD}"), TableName("no", f"s {ODD}")
KEY = tuple(Column(name, DataType.INTEGER) for name in (f"k {ODD}", "order", 'Line "no"'))
WORD = Column(ODD, DataType.TEXT)
YES, NO, VALUE = f"yes {ODD}", "ref('x')", f"{ODD}\r\n{{"


def odd_model(key):
    body = (Exists(Join(PART, ((KEY[0], Ref(KEY[0])),)), (Test(WORD, Op.EQ, (VALUE,)),)),)
    target = Target(HOME, key, Column(f"label {len(key)}", DataType.TEXT))
    rule = Rule(body, 1, (0, 5), (0, 5))
    return RuleList(target, Classes(((NO,), (YES,)), True), (rule,), (5, 0), (5, 5), "rules")


def write_project(database):
    output = {"type": "duckdb", "path": str(database), "threads": 1}
    Path("profiles.yml").write_text(yaml.dump({"shop": {"target": "dev", "outputs": {"dev": output}}}))
    flags = {"send_anonymous_usage_stats": False, "version_check": False}
    Path("dbt_project.yml").write_text(yaml.dump({"name": "shop", "profile": "shop", "flags": flags}))


def dbt(project, *arguments):
    quiet = {"DO_NOT_TRACK": "1", "DBT_SEND_ANONYMOUS_USAGE_STATS": "false", "DBT_VERSION_CHECK": "false"}
    command = [DBT, *arguments, "--profiles-dir", "."]
    done = subprocess.run(command, cwd=project, env=os.environ | quiet, capture_output=True, text=True)
    results = project / "target" / "run_results.json"
    assert results.exists(), done.stdout + done.stderr
    return {
        each["unique_id"]: each["status"] for each in json.loads(results.read_text())["results"]
    }, done.stdout


@needs_dbt
def test_dbt_builds_and_tests_three_models_in_one_project(cli, model_file, tmp_path):
    database = tmp_path / "warehouse.duckdb"
    part, key = f"{quote(PART.schema)}.{quote(PART.name)}", [quote(each.name) for each in KEY]
    with duckdb.connect(database) as connection:
        connection.execute(shop.BARE_TABLES)
        connection.executemany("INSERT INTO customer VALUES (?, ?, ?, ?)", shop.CUSTOMERS)
        connection.executemany("INSERT INTO orders VALUES (?, ?, ?, ?)", shop.ORDERS)
        connection.execute(
            f"CREATE TABLE {quote(HOME.name)} AS"
            f" FROM (VALUES (1, 1, 1), (2, 1, 2), (3, 1, 3)) AS v({', '.join(key)});"
            f"CREATE SCHEMA {quote(PART.schema)}; CREATE TABLE {part} AS"
            f" FROM (VALUES (1, {sql_literal(VALUE)}), (2, 'x')) AS v({key[0]}, {quote(WORD.name)})"
        )
    write_project(database)
    cli("export", model_file, "--to", "dbt", "-o", "models/foild")
    for columns in (KEY[:1], KEY[1:]):
        foild.Model(odd_model(columns)).save("odd.json")
        cli("export", "odd.json", "--to", "dbt", "-o", "models/foild", "--where", f"{key[0]} < 3")

    statuses, log = dbt(tmp_path, "build")
    assert sorted(statuses.values()) == ["pass"] * 13 + ["success"] * 3, log
    assert "deprecat" not in log.lower().replace("this version of dbt is deprecated", "")
    nodes = json.loads(Path("target/manifest.json").read_text())["nodes"]
    odd = [nodes[name] for name in statuses if name.startswith("model.shop.t_")]
    with duckdb.connect(database) as connection:
        built = connection.execute("SELECT customer_id, prediction FROM customer_churned_predictions")
        assert dict(built.fetchall()) == shop.TRUTH
        for node in odd:
            rows = connection.execute(
                f"SELECT prediction FROM {node['name']} ORDER BY probability DESC"
            ).fetchall()
            assert rows == [(YES,), (NO,)]
            assert "{{ 1 + 1 }} {% if %}" in node["description"]
            assert len(node["depends_on"]["nodes"]) == 2
        connection.execute(f"INSERT INTO {quote(HOME.name)} VALUES (1, 1, 1)")
    statuses, log = dbt(tmp_path, "test")
    assert ["unique" in name for name, status in statuses.items() if status != "pass"] == [True, True], log


@needs_dbt
def test_a_table_that_the_project_builds_is_built_first(cli, model_file, tmp_path):
    shop.build(DuckDBDatabase(database := tmp_path / "warehouse.duckdb"), shop.BARE_TABLES).run(
        "ALTER TABLE orders RENAME TO raw_orders"
    )
    write_project(database)
    Path("models").mkdir()
    Path("models/staged.sql").write_text("{{ config(alias='orders') }} SELECT * FROM raw_orders")
    dbt(tmp_path, "compile")
    for _ in range(2):  # the second export finds the first one's sources in the manifest
        cli("export", model_file, "--to", "dbt", "-o", "models/foild")
        statuses, log = dbt(tmp_path, "build")
        assert sorted(statuses.values()) == ["pass"] * 5 + ["success"] * 2, log
        assert "deprecat" not in log.lower().replace("this version of dbt is deprecated", "")
    nodes = json.loads(Path("target/manifest.json").read_text())["nodes"]
    assert "model.shop.staged" in nodes["model.shop.customer_churned_predictions"]["depends_on"]["nodes"]


def test_models_and_sources_are_read_from_a_manifest_or_named(cli, model_file):
    def exported(*flags):
        cli("export", model_file, "--to", "dbt", "-o", "out", *flags)
        return "".join(path.read_text() for path in sorted(Path("out").iterdir()))

    manifest = {
        "metadata": {"dbt_version": "1.9.4"},
        "nodes": {
            "a": {"resource_type": "model", "name": "stg", "alias": "Orders", "schema": "dev", "version": 2}
        },
        "sources": {"b": {"source_name": "app", "name": "people", "identifier": "customer", "schema": "raw"}},
    }
    Path("manifest.json").write_text(json.dumps(manifest))
    files = exported("--manifest", "manifest.json")
    assert all(
        each in files for each in ("ref('stg', v='2')", "source('app', 'people')", "sources: []", "values:")
    )
    assert "arguments:" not in files + exported()
    assert "ref('orders')" in exported("--ref", "orders")
    assert '"orders"' in cli.refuses("export", model_file, "--to", "dbt", "-o", "out", "--ref", "order")
    assert "no manifest" in cli.refuses(
        "export", model_file, "--to", "dbt", "-o", "out", "--manifest", model_file
    )


def test_the_files_name_sources_and_keep_text_as_text(cli):
    foild.Model(odd_model(KEY)).save("odd.json")
    cli("export", "odd.json", "--to", "dbt", "--dialect", "postgres", "-o", "out")
    sql, schema, sources = (path.read_bytes().decode() for path in sorted(Path("out").iterdir()))
    tables = {
        (source["name"], table["name"]): ".".join(
            Template(part).render() if part[0] == '"' else quote(part)
            for part in (source["schema"], table["identifier"])
            if "target.schema" not in part
        )
        for source in yaml.safe_load(sources)["sources"]
        for table in source["tables"]
    }
    rendered = Template(sql).render(source=lambda *names: tables[names])
    assert rendered.partition("\n")[2] == foild.load("odd.json").to_sql("postgres")
    [described] = yaml.safe_load(schema)["models"]
    assert str(foild.load("odd.json")).splitlines()[0] in Template(described["description"]).render()


def test_only_files_that_foild_wrote_are_replaced(cli, model_file):
    export = ("export", model_file, "--to", "dbt", "-o", "out")
    cli(*export)
    Path("out/mine.sql").write_text("SELECT 1")
    cli(*export, "--where", "age > 30")
    assert "age > 30" in Path("out/customer_churned_predictions.sql").read_text()
    schema = Path("out/customer_churned_predictions_schema.yml")
    for text in (f"{schema.read_text()}# mine\n", "version: 2\n"):
        schema.write_text(text)
        before = {path: path.read_text() for path in Path("out").iterdir()}
        assert schema.name in cli.refuses(*export)
        assert {path: path.read_text() for path in Path("out").iterdir()} == before


def test_a_refusal_writes_nothing(cli, model_file):
    assert "-o" in cli.refuses("export", model_file, "--to", "dbt")
    assert "cannot write" in cli.refuses("export", model_file, "--to", "dbt", "-o", model_file)
    model = odd_model(KEY)
    foild.Model(replace(model, target=replace(model.target, table=TableName("a.b")))).save("odd.json")
    assert "the name" in cli.refuses(
        "export", "odd.json", "--to", "dbt", "--dialect", "bigquery", "-o", "out"
    )
    assert not Path("out").exists()
