import json
import tomllib
from itertools import permutations

import duckdb
import pytest

import foild
from foild.api.inspection import inspect
from foild.errors import InputError
from foild.query.views.checking import checked_view
from foild.query.views.translating import translated
from foild.task.task import Task
from foild.task.task_file import task_file_text
from tests.schema.bias.conftest import CUSTOMERS, GONE

VIEWS = {
    "large": "SELECT customer_id, made FROM bill WHERE total > 400;  -- it's read before it is defined",
    "bill": {"sql": "SELECT P.*, price * pieces AS total\nFROM Purchase P /* ; */", "key": "id"},
    "unused": "SELECT town AS place FROM branch",
}
TASK = {
    "target": "customer.gone",
    "time": "as_of",
    "views": VIEWS,
    "exclude": ["bill", "unused"],
    "max_depth": 1,
}


def warnings(database, **settings):
    return "\n".join(inspect(database.source, Task.of({"target": "customer.gone"} | settings))["warnings"])


def answers(rows):
    return {row[0]: row[1] for row in rows}


@pytest.fixture(scope="module")
def saved(duck_bank, tmp_path_factory):
    path = tmp_path_factory.mktemp("views") / "model.json"
    foild.learn(duck_bank.source, **TASK).save(path)
    return path


def test_a_view_is_learned_from_under_the_cut_off(bank):
    model = foild.learn(bank.source, **TASK)
    [rule] = model.rules
    assert "large" in rule.text
    assert rule.correct == rule.covered == sum(GONE.values())
    assert answers(bank.rows(model.to_sql(bank.dialect))) == GONE


@pytest.mark.thinned
def test_a_model_file_needs_no_task_on_either_engine(saved, bank, cli):
    assert [view["name"] for view in json.loads(saved.read_text())["views"]] == ["bill", "large"]
    leaver = min(key for key in GONE if GONE[key])
    task = {**TASK, "views": VIEWS | {"bill": "SELECT p.*, price * pieces AS total FROM purchase AS p"}}
    foild.learn(bank.source, **task).save("own.json")
    for path in (saved, "own.json"):
        lines = cli("predict", path, bank.source).out.splitlines()[1:]
        assert {int(line.split(",")[0]): "true" in line.lower() for line in lines} == GONE
        [rule] = cli("explain", path, bank.source, leaver, "--json").json["rules"]
        assert rule["evidence"][-1]["table"] == "large"


def test_exports_read_the_tables_under_a_view(saved, cli, tmp_path):
    cli("export", saved, "--to", "dbt", "-o", "dbt")
    [sql] = (tmp_path / "dbt").glob("*.sql")
    [sources] = (tmp_path / "dbt").glob("*_sources.yml")
    assert "'purchase') }}" in sql.read_text().lower()
    assert "large" not in sources.read_text()
    assert "does not translate for mysql" in cli.refuses("export", saved, "--dialect", "mysql")
    assert "large" in cli("export", saved, "--to", "html").out


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT id, CAST(price AS DOUBLE PRECISION) / NULLIF(pieces - 1, 0) AS a FROM purchase",
        "SELECT id, EXTRACT(DAY FROM made + INTERVAL '3 days') AS a FROM purchase WHERE channel LIKE '_h%'",
        "SELECT id, rank() OVER (PARTITION BY channel ORDER BY nullif(pieces, 3) DESC) AS a FROM purchase",
        "SELECT c.id, greatest(sum(price) FILTER (WHERE pieces > 5), 9) AS a"
        " FROM customer AS c LEFT JOIN purchase AS p ON p.customer_id = c.id GROUP BY 1",
    ],
)
def test_a_translation_gives_the_same_rows(duck_bank, postgres_bank, sql):
    for here, there in permutations((duck_bank, postgres_bank)):
        other = translated(checked_view("v", sql, here.dialect), there.dialect)
        assert answers(there.rows(other.sql)) == answers(here.rows(sql))


def test_a_views_columns_have_the_kinds_of_a_tables(database):
    database.run(
        "CREATE TYPE mood AS ENUM ('low', 'high'); CREATE TABLE t (a SMALLINT, b DECIMAL(5, 2), c REAL,"
        " d VARCHAR(3), e mood, f TIMESTAMPTZ, g TEXT[], h UUID, i INTERVAL, j TIME, k JSON, l BOOLEAN)"
    )
    table, view = inspect(database.source, Task.of({"views": {"v": "SELECT * FROM t"}}))["tables"]
    assert [each["type"] for each in view["columns"]] == [each["type"] for each in table["columns"]]


def test_what_differs_between_engines_is_not_translated(postgres_bank):
    views = {"large": "SELECT customer_id, made FROM purchase WHERE price * pieces / 401 >= 1"}
    model = foild.learn(postgres_bank.source, target="customer.gone", time="as_of", views=views)
    with pytest.raises(InputError, match=r"/ 401' may mean something else on duckdb"):
        model.to_sql("duckdb")


def test_a_model_file_is_checked_as_a_task_is(saved, tmp_path):
    for sql, cause in [
        ("SELECT 1 AS a; DROP TABLE customer", "second statement"),
        ("SELECT * FROM read_text('notes.txt')", "read_text"),
        ("SELECT * FROM large", '"large" reads'),
    ]:
        document = json.loads(saved.read_text())
        document["views"][0]["sql"] = sql
        (tmp_path / "edited.json").write_text(json.dumps(document))
        with pytest.raises(InputError, match=cause):
            foild.load(tmp_path / "edited.json")


def test_the_examples_can_be_a_view(bank):
    views = {
        "who": {
            "sql": "SELECT id AS number, CASE WHEN budget > 30 THEN 'rich' ELSE 'poor' END AS sort"
            " FROM customer",
            "key": "number",
            "links": "number = customer.id",
        }
    }
    model = foild.learn(bank.source, target="who.sort", positive="rich", views=views, where="who.number > 9")
    assert "the label is computed from customer.budget" in "\n".join(model.warnings)
    expected = {row[0]: "rich" if row[3] > 30 else "poor" for row in CUSTOMERS}
    assert answers(bank.rows(model.to_sql(bank.dialect))) == expected


@pytest.mark.parametrize(
    ("sql", "warns"),
    [
        ("SELECT id AS customer_id, NOT gone AS loyal FROM customer", True),
        ("SELECT id AS customer_id, 1 AS one FROM copy WHERE gone", True),
        ("SELECT c.id AS customer_id, c.* FROM customer AS c", True),
        ("SELECT id AS customer_id, budget * 2 AS twice FROM copy", True),
        ("SELECT id AS customer_id, budget * 2 AS twice FROM customer", False),
    ],
)
def test_a_view_that_reads_the_label_is_warned_of(duck_bank, sql, warns):
    views = {"v": {"sql": sql, "links": "customer_id = customer.id"}, "copy": "SELECT * FROM customer"}
    assert ('"v" reads the label' in warnings(duck_bank, views=views, exclude="copy")) == warns


def test_the_label_is_followed_through_the_examples_view(duck_bank):
    views = {
        "who": {"sql": "SELECT * FROM customer", "key": "id"},
        "v": {"sql": "SELECT id AS who_id, NOT gone AS loyal FROM customer", "links": "who_id = who.id"},
    }
    assert '"v" reads the label' in warnings(duck_bank, target="who.gone", views=views, exclude="customer")


def test_a_view_cannot_get_round_the_cut_off(duck_bank):
    task = {"target": "customer.gone", "time": "as_of", "max_rules": 1, "max_depth": 1}
    spent = "SELECT customer_id, sum(price) AS spent FROM purchase GROUP BY 1"
    with pytest.raises(InputError, match=r'"v" reads dated rows \(purchase.made\) and has no date'):
        foild.learn(duck_bank.source, **task, views={"v": spent})
    foild.learn(duck_bank.source, **task, views={"v": {"sql": spent, "date": False}}, exclude="purchase")
    first = "SELECT customer_id, min(made) AS since, sum(price) AS spent FROM purchase GROUP BY 1"
    assert '"v" combines dated rows' in warnings(duck_bank, time="as_of", views={"v": first})
    part = "SELECT id AS purchase_id, price * pieces AS total FROM purchase"  # dated by its purchase
    assert '"v"' not in warnings(duck_bank, time="as_of", views={"v": part})


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ("SELECT id FROM purchse", "reads 'purchse', which is no table.* Did you mean \"purchase\""),
        ("SELECT id, prise FROM purchase", 'the view "v" failed.*Did you mean "price"'),
        ("SELECT id, price AS id FROM purchase", 'two columns "id"'),
        ("SELECT id, price + 1 FROM purchase", "no name, 'price \\+ 1'"),
        ("SELECT id, CAST(channel AS INTEGER) AS n FROM purchase", 'the view "v" failed'),
        ("SELECT * FROM v", '"v" reads "v"'),
        ({"sql": "SELECT * FROM purchase", "key": "customer_id"}, 'of the view "v" is not unique'),
        ({"sql": "SELECT * FROM purchase", "date": "mad"}, 'in the view "v".*Did you mean "made"'),
        ({"sql": "SELECT * FROM purchase", "links": "id = custmer.id"}, 'Did you mean "customer"'),
        ({"sql": "SELECT * FROM purchase", "link": "id"}, 'Did you mean "links"'),
    ],
)
def test_a_mistake_in_a_view_is_named(bank, view, message):
    with pytest.raises(InputError, match=message) as error:
        foild.learn(bank.source, target="customer.gone", views={"v": view}, infer=False)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("views", "message"),
    [
        ({"purchase": "SELECT 1 AS a"}, "has the name of a table"),
        ({"Big Ones": "SELECT 1 AS a"}, 'write "big_ones"'),
        ({"seed": 3}, 'put "seed" above the first'),
        ({"v": "SELECT * FROM 'notes.csv'"}, "no table of this source"),
    ],
)
def test_a_mistake_in_a_name_is_named(duck_bank, views, message):
    with pytest.raises(InputError, match=message):
        foild.learn(duck_bank.source, target="customer.gone", views=views)


@pytest.mark.parametrize("engine", ["duckdb", "postgres"])
@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("DELETE FROM t", "begins with 'DELETE'"),
        ("", "must be a SELECT"),
        ("WITH d AS (DELETE FROM t RETURNING a) SELECT a FROM d", "has DELETE"),
        ("WITH d AS (SELECT 1) INSERT INTO t SELECT * FROM d", "must be a SELECT"),
        ("SELECT a INTO u FROM t", "has INTO"),
        ("SELECT a FROM t FOR UPDATE", "row lock"),
        ("SELECT a FROM t) UNION (SELECT 1", "not valid SQL"),
        ("SELECT 'a FROM t", "unclosed quote"),
        ("SELECT $$a$$ AS a", "plain quotes"),
        ("SELECT a FROM t WHERE random() < 0.5", "same rows each time"),
        ("SELECT a FROM t TABLESAMPLE SYSTEM (5)", "same rows each time"),
        ("SELECT a FROM t LIMIT 5", "no ORDER BY"),
        ("SELECT a FROM t WHERE a = $1", "parameter"),
        ("SELECT nextval('s') AS a", "calls 'nextval'"),
        ("SELECT * FROM read_csv('a.csv')", "reads a file"),
        ("SELECT * FROM other.main.t", "another database"),
    ],
)
def test_only_one_select_that_reads_is_a_view(engine, sql, message):
    with pytest.raises(InputError, match=message):
        checked_view("v", sql, engine)


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("SELECT b FROM (SELECT TRANSFORM(a) USING 'cat' AS (b) FROM t) AS s", "runs a program"),
        ("SELECT reflect('java.lang.Math', 'abs', a) AS b FROM t", "calls 'reflect'"),
        ("SELECT shuffle(a) AS b FROM t", "same rows each time"),
        ("SELECT uniform(0, 9) AS b FROM t", "same rows each time"),
        ("SELECT randstr(9) AS b FROM t", "same rows each time"),
        ("SELECT date_trunc() AS b FROM t", "not valid SQL"),
    ],
)
def test_a_view_for_spark_only_reads_too(sql, message):
    with pytest.raises(InputError, match=message):
        checked_view("v", sql, "spark")


def test_sparks_hints_are_left_out_and_its_functions_are_its_own():
    view = checked_view("v", "SELECT /*+ BROADCAST(o), REPARTITION(3) */ pmod(a, 2) AS b FROM t o", "spark")
    assert (view.sql, list(map(str, view.reads))) == ("SELECT pmod(a, 2) AS b FROM t o", ["t"])
    with pytest.raises(InputError, match="calls 'pmod'"):
        checked_view("v", view.sql, "postgres")


def test_no_function_with_an_effect_passes(bank):
    """The engines' own catalogs say which have one."""
    if bank.dialect == "duckdb":
        sql = "SELECT function_name FROM duckdb_functions() WHERE has_side_effects OR function_type ^@ 'tab'"
    else:
        sql = "SELECT proname FROM pg_proc WHERE provolatile = 'v'"
    names = {name for (name,) in bank.rows(sql)}
    passed = set()
    for name in names:
        try:
            checked_view("v", f"SELECT * FROM {name}()", bank.dialect)
            passed.add(name)
        except InputError:
            pass
    assert len(names) > 50
    assert passed <= {"range", "generate_series", "unnest", "repeat"}


def test_a_bad_view_leaves_a_borrowed_transaction_usable():
    with duckdb.connect() as connection:
        connection.execute("BEGIN; CREATE TABLE t AS SELECT range AS id, range > 4 AS y FROM range(9)")
        with pytest.raises(InputError, match='the view "v" failed'):
            foild.learn(connection, target="t.y", views={"v": "SELECT nothing FROM t"})
        assert connection.execute("SELECT count(*) FROM t").fetchall() == [(9,)]


def test_a_task_file_repeats_the_settings():
    settings = {
        "views": {"a": "SELECT\n\t'\\' AS b\n", "c": {"sql": "SELECT\n'''x'", "date": False}, "d": "x\r\n'"},
        "bias": {"constants": {"t.a b": [1, 2.5]}, "aggregates": [], "types": {}},
        "seed": 3,
    }
    assert tomllib.loads(task_file_text(settings)) == settings


@pytest.mark.thinned
def test_inspect_and_jobs_keep_views_and_bias(bank, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("BANK", bank.source)
    bias = {"modes": ["large(+who, _)"], "types": {"who": "customer.id"}, "max_uses": {"large": 1}}
    task = TASK | {"bias": bias}
    (tmp_path / "first.toml").write_text(task_file_text(task))
    cli("inspect", bank.source, "--task", "first.toml", "-o", "second.toml")
    written = tomllib.loads((tmp_path / "second.toml").read_text())
    assert (written["views"], written["bias"]) == (VIEWS, bias)
    store = ["--store", tmp_path / "store.duckdb"]
    cli("job", "add", "churn", "env:BANK", "--task", "second.toml", *store)
    assert "bias.max_uses.large  1\n" in cli("job", "show", "churn", *store).out
    cli("job", "run", "churn", *store)
    with duckdb.connect(str(tmp_path / "store.duckdb"), read_only=True) as connection:
        [(sql,)] = connection.execute("SELECT sql FROM foild_store.rule").fetchall()
    assert {key for (key,) in bank.rows(sql)} == {key for key in GONE if GONE[key]}
