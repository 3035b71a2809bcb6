"""The speed benchmark's workloads and judges. Nothing here is timed."""

import io
import shutil
import sys
from collections import Counter
from pathlib import Path

import duckdb
import pytest

from benchmarks import report, results, scaling, workloads
from benchmarks.databases import in_duckdb, in_postgres
from benchmarks.learners import foil6
from benchmarks.process import Run, measure
from benchmarks.recovery import Planted
from benchmarks.results import Outcome, Result
from benchmarks.workloads import Link, Workload
from tests.databases import shared

WIDE = workloads.wide(500_000)

KENNEL = Workload(
    name="kennel",
    script="""
        CREATE TABLE owner AS FROM (VALUES (1, 30, true), (2, 70, false), (3, NULL, true)) t(id, age, label);
        CREATE TABLE dog AS
        FROM (VALUES (7, 1, 'St. Bernard', 80.5), (8, 1, 'pug', 7.0), (9, 2, NULL, 9.0))
            t(id, owner_id, breed, kg);
    """,
    rules_sql="SELECT id, age < 50 AS young, id NOT IN (SELECT owner_id FROM dog) AS dogless FROM owner",
    limit_sql="SELECT 1",
    root="owner",
    keys={"owner": "id", "dog": "id"},
    links=(Link("dog", "owner_id", "owner"),),
)


@pytest.fixture(scope="module")
def wide_path(tmp_path_factory):
    return workloads.cached(WIDE, tmp_path_factory.mktemp("wide"))


@pytest.fixture
def wide(wide_path):
    with in_duckdb(wide_path).session() as query:
        yield query


@pytest.fixture(scope="module")
def kennel_path(tmp_path_factory):
    return workloads.cached(KENNEL, tmp_path_factory.mktemp("kennel"))


@pytest.fixture
def kennel(kennel_path):
    with duckdb.connect(kennel_path, read_only=True) as duck:
        yield duck


def wide_rules_in_python(query):
    accounts = query(
        "SELECT account_id, tier, credit_score, autopay, channel, agent_id, occupation, vehicles FROM account"
    )
    agents = {row[0]: row[1:] for row in query("SELECT agent_id, licence, remote FROM agent")}
    payments = query("SELECT account_id, method, days_late FROM payment")
    material = dict(query("SELECT part_id, material FROM part"))
    floods = dict(query("SELECT claim_id, account_id FROM claim WHERE cause = 'flood'"))
    lines = query("SELECT claim_id, part_id, quantity FROM claim_line")
    insured = {key for key, status in query("SELECT account_id, status FROM policy") if status == "active"}
    tickets = query("SELECT account_id, queue, reopened, wait_minutes FROM ticket")
    return [
        {a[0] for a in accounts if a[1] == "platinum" and a[2] < 400 and not a[3]},
        {a[0] for a in accounts if a[4] == "broker" and agents[a[5]] == ("provisional", True)},
        {key for key, method, late in payments if method == "voucher" and late > 60},
        {floods[c] for c, part, n in lines if c in floods and n > 8 and material[part] == "titanium"},
        {a[0] for a in accounts if a[6:] == ("courier", 0)} - insured,
        {t[0] for t in tickets if t[1] in ("legal", "fraud") and t[2] and 100 <= t[3] < 150},
    ]


def test_wide_labels_and_limit_follow_the_planted_rules(wide, wide_path):
    rules = wide_rules_in_python(wide)
    covered = set().union(*rules)
    assert all(rules)
    assert Planted.read(WIDE, wide_path) == Planted([len(rule) for rule in rules], frozenset(covered))
    positives = {key for (key,) in wide("SELECT account_id FROM account WHERE label")}
    assert dict(wide(WIDE.limit_sql)) == Counter(key in positives for key in covered)
    assert 70 < len(positives) < 140  # of 10,000
    assert 0 < len(covered - positives) < 0.15 * len(covered)
    assert 0 < len(positives - covered) < 0.15 * len(positives)


def test_wide_is_wide_and_skewed_and_its_links_hold(wide):
    shapes = wide("SELECT table_name, column_count, estimated_size FROM duckdb_tables()")
    tables, columns, rows = zip(*shapes, strict=True)
    assert set(tables) == set(WIDE.keys)
    assert len(tables) >= 15
    assert sum(columns) >= 200
    assert sum(rows) == pytest.approx(500_000, rel=0.02)
    [(most, usual)] = wide("SELECT max(n), median(n) FROM (SELECT count(*) n FROM claim GROUP BY account_id)")
    assert most > 50 * usual
    for link in WIDE.links:
        orphans = f"FROM {link.child} ANTI JOIN {link.parent} USING ({link.column})"
        assert wide(f"SELECT count({link.column}) {orphans}") == [(0,)]


@pytest.mark.skipif(not (workloads.SHARED / "tools" / "shop.sql").exists(), reason="../shared is absent")
def test_the_shops_planted_rules_are_its_labels_without_noise(tmp_path):
    shop = workloads.shop(500, 0)
    path = workloads.cached(shop, tmp_path)
    with in_duckdb(path).session() as query:
        assert Planted.read(shop, path).keys == {
            key for (key,) in query("SELECT id FROM customer WHERE label")
        }


def test_the_postgres_copy_has_the_same_rows_and_indexed_keys(kennel, kennel_path):
    with in_postgres(KENNEL, kennel_path, None, indexed=True) as database, database.session() as query:
        for table in KENNEL.keys:
            assert query(f"SELECT * FROM {table} ORDER BY id") == kennel.table(table).fetchall()
        indexes = query("SELECT indexname FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1")
        assert indexes == [("dog_id_idx",), ("dog_owner_id_idx",), ("owner_id_idx",)]


@pytest.mark.parametrize(
    ("counts", "positives", "found"),
    [
        ([2, 3], [4, 3, 2, 1], True),
        ([3], [1, 2, 3], False),  # a rule is missing
        ([3, 1, 1], [1, 2, 3, 4], False),  # a rule in fragments
        ([3, 2, 2], [1, 2, 3, 4], False),  # a redundant rule
        ([3, 2], [1, 2, 3, 5], False),  # the right counts of the wrong examples
        ([], [], False),
    ],
)
def test_recovery_needs_the_planted_counts_and_examples(counts, positives, found):
    assert Planted([3, 2], frozenset({1, 2, 3, 4})).judge_rules(counts, positives).found is found


def test_predicting_nothing_does_not_find_a_rare_concept():
    planted = Planted([2], frozenset({5, 5000}))
    assert planted.judge_predictions(range(1000), [5]).found
    assert not planted.judge_predictions(range(1000), []).found


def test_foil_input_follows_its_manual(kennel):
    out = io.StringIO()
    foil6.write_input(kennel, KENNEL, out)
    assert out.getvalue().splitlines() == [
        "#dog_breed: *dog_breed__St__Bernard,",
        "*dog_breed__pug.",
        "dog_kg: continuous.",
        "#owner: owner__1,",
        "owner__2,",
        "owner__3.",
        "owner_age: continuous.",
        "",
        *["target(owner)", "owner__1", "owner__3", ";", "owner__2", "."],
        *["*owner_age(owner,owner_age) #-", "owner__1,30", "owner__2,70", "owner__3,?", "."],
        "*dog(owner,dog_breed,dog_kg) #--",
        *["owner__1,dog_breed__St__Bernard,80.5", "owner__1,dog_breed__pug,7.0", "owner__2,?,9.0", "."],
    ]


@pytest.mark.parametrize(
    ("clause", "owners"),
    [
        ("target(A).", {1, 2, 3}),
        ("target(A) :- owner_age(A,B), B>30.", {2}),
        ("target(A) :- dog(A,dog_breed__pug,C), C<=7.5.", {1}),
        ("target(A) :- dog(A,dog_breed__pug,C), C>7.5.", set()),
        ("target(A) :- dog(A,B,C), B<>dog_breed__pug.", {1}),
        ("target(A) :- dog(A,B,C), owner_age(A,D), C>D.", {1}),
        ("target(A) :- not(dog(A,_1,_2)).", {3}),
    ],
)
def test_foil_clauses_are_judged_by_the_examples_they_cover(kennel, clause, owners):
    output = f"Relation target\n\n----------\ntarget:\n\n{clause}\n\nTime 0.0 secs\n"
    [parsed] = foil6.clauses(output)
    sql = foil6.clause_sql(parsed, foil6.relations(kennel, KENNEL), KENNEL)
    assert {key for (key,) in kennel.sql(sql).fetchall()} == owners


def test_peak_memory_is_the_commands_own():
    ballast = b"x" * 200_000_000
    run = measure([sys.executable, "-c", "print(len(b'x' * 60_000_000))"], timeout=60)
    assert (run.status, run.timed_out, run.stdout) == (0, False, "60000000\n")
    assert 60 < run.peak_mb < len(ballast) / 1e6


def test_a_command_is_stopped_at_its_time_out():
    run = measure([sys.executable, "-c", "import time; time.sleep(600)"], timeout=0.1)
    assert Outcome.stopped(run).state == "timed out"


def test_merged_results_keep_the_ratios_of_their_own_run(tmp_path):
    slow, fast = (Outcome(seconds, 100, "finished", True, "exact") for seconds in (4, 2))
    peer = Outcome(300, 900, "timed out", False, "timed out")
    path = tmp_path / "speed.json"
    first_run = [Result("shop", name, run, slow, 0.5, "m") for name, run in [("foild", slow), ("peer", peer)]]
    results.save(first_run, path)
    merged = results.merge([*results.load(path), Result("shop", "foild", fast, fast, 0.2, "m")])
    assert report.markdown(merged).splitlines()[2:5] == [
        "| shop | foild | 2 | 100 | 0.2 | 10 |  | yes: exact |",
        "| shop | peer | > 300 | > 900 | 0.5 | > 600 | > 75 | timed out |",
        "",
    ]


def test_a_cases_header_gives_its_command():
    script = "-- A case.\n-- run: learn DB --where \"a = 'DB'\" -o model.json --method boost\n-- got: nothing"
    command = ["learn", "x.duckdb", "--where", "a = 'DB'", "--method", "boost", "--json", "-o", "m.json"]
    assert scaling.header_command(script, "x.duckdb", Path("m.json")) == command


def test_growth_is_a_ratio_or_a_bound_on_it():
    small = Run(2.0, 100, 0, False, "", "")
    assert scaling.growth_cells(small, Run(9.0, 120, 0, False, "", "")) == (
        "2.00",
        "9.00",
        "4.5",
        "100",
        "120",
    )
    assert scaling.growth_cells(small, Run(60.0, 1, -9, True, "", ""))[1:3] == ("timed out", "over 30.0")
    assert scaling.growth_cells(small, Run(1.0, 1, 1, False, "", "error: no"))[2] == ""


@pytest.mark.slow
def test_the_scaling_benchmark_runs_a_case_on_each_engine(tmp_path, postgres_server, capsys, monkeypatch):
    (tmp_path / "cases" / "scoring").mkdir(parents=True)
    shutil.copy(shared("cases", "make.py"), tmp_path / "cases")
    (tmp_path / "cases" / "scoring" / "ages.sql").write_text(
        "-- run: learn DB --target person.old\nCREATE TABLE person AS"
        " SELECT i AS id, i % 10 AS age, age > 6 AS old FROM range(getvariable('people')) AS t(i)"
    )
    monkeypatch.setattr(scaling, "GROWTHS", [scaling.Growth("ages", "examples", {"people": 100}, "people")])
    where = ["--shared", str(tmp_path), "--postgres", postgres_server.url("postgres")]
    scaling.main([*where, "--set", "people=200"])
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if line.startswith("| ages")]
    assert [(row[1], row[2], row[3][-8:]) for row in rows[:2]] == [
        (engine, "1", "60 of 60") for engine in ("DuckDB", "PostgreSQL")
    ]
    assert [row[3] for row in rows[2:]] == ["learn", "predict", "exported SQL"] * 2
    assert all(float(row[6]) >= 0 for row in rows[2:])
