"""Where examples reach too many rows to read, every row counts, and what is left out is named."""

import pytest

import foild
from foild.db.backend import Backend, OutOfMemory
from foild.query.summaries import SummaryQuery
from foild.tuning.budget import Budget, Estimation

TASK = {
    "target": "checkup.broke",
    "time": "due",
    "event_time": "reading.taken",
    "undated": ["pump", "sensor"],
}
RECENT = "r.pump_id = c.pump_id AND r.taken < c.due AND r.taken >= c.due - INTERVAL '{} days'"
LABELS = {
    "a count in a window": (
        f"(SELECT count(*) FROM reading r WHERE {RECENT.format(14)} AND state = 'leak') >= 2",
        "at least 2 reading rows with state = 'leak' in the last 14 days",
    ),
    "two tests on one row": (
        f"EXISTS (SELECT 1 FROM reading r WHERE {RECENT.format(9999)} AND state = 'leak' AND bar > 89)",
        "state = 'leak'",
    ),
    "a part of a date": (
        f"EXISTS (SELECT 1 FROM reading r WHERE {RECENT.format(14)} AND state = 'leak'"
        " AND extract(hour FROM taken) >= 12)",
        "hour of taken",
    ),
    "one of many codes of a parent": (
        "(SELECT count(*) FROM reading r JOIN sensor s ON s.id = sensor_id"
        f" WHERE {RECENT.format(9999)} AND s.make = 'm77') >= 2",
        "make = 'm77'",
    ),
}


def draw(salt, size):
    """A number below `size` for row i. md5 gives both engines the same."""
    digits = (
        f"strpos('0123456789abcdef', substr(md5('{salt}' || i), {at + 1}, 1)) * {16**at}" for at in range(5)
    )
    return f"({' + '.join(digits)}) % {size}"


def build(database, label, pumps=150, checkups=900, minutes=False):
    """Each pump has some hundreds of readings in 120 days. Checkups fall on 6 days, or at any minute."""
    due = draw("due", 86_000) if minutes else f"14400 * (i - i % {pumps}) / {pumps}"
    database.run(
        f"""
        CREATE TABLE pump (id INTEGER PRIMARY KEY);
        CREATE TABLE sensor (id INTEGER PRIMARY KEY, make TEXT);
        CREATE TABLE reading (
            pump_id INTEGER REFERENCES pump, sensor_id INTEGER REFERENCES sensor,
            taken TIMESTAMP, state TEXT, bar INTEGER
        );
        CREATE TABLE checkup (
            id INTEGER PRIMARY KEY, pump_id INTEGER REFERENCES pump, due TIMESTAMP, broke BOOLEAN
        );
        INSERT INTO pump SELECT i FROM generate_series(0, {pumps - 1}) AS s(i);
        INSERT INTO sensor
        SELECT i, 'm' || i % CASE WHEN i < 200 THEN 100 ELSE 50 END FROM generate_series(0, 598) AS s(i);
        INSERT INTO reading
        SELECT i % {pumps}, {draw("sensor", 599)},
            TIMESTAMP '2031-01-01' + INTERVAL '1 minute' * ({draw("at", 172_801)}),
            CASE WHEN {draw("leak", 29)} = 0 THEN 'leak' ELSE 's' || i % 7 END, {draw("bar", 101)}
        FROM generate_series(1, 30000) AS s(i);
        INSERT INTO checkup
        SELECT i, i % {pumps}, TIMESTAMP '2031-03-01' + INTERVAL '1 minute' * ({due}), NULL
        FROM generate_series(0, {checkups - 1}) AS s(i);
        CREATE INDEX by_pump ON reading (pump_id, taken);
        UPDATE checkup AS c SET broke = {label};
        DROP INDEX by_pump;
        ANALYZE
        """
    )
    return database.rows("SELECT count(*) FROM checkup WHERE broke")[0][0]


@pytest.fixture(autouse=True)
def little_room(monkeypatch):
    monkeypatch.setattr(Budget, "rows_worth_summarising", 0)
    monkeypatch.setattr(Budget, "bindings_worth_reading", 5_000)
    monkeypatch.setattr(Budget, "bindings_per_join", 15_000)
    monkeypatch.setattr(Budget, "small_table_cells", 5_000)
    monkeypatch.setattr(Estimation, "digest_rows", 1_000)


@pytest.mark.thinned
@pytest.mark.parametrize("name", LABELS)
def test_a_planted_rule_is_exact(name, database):
    label, words = LABELS[name]
    positives = build(database, label)
    model = foild.learn(database.source, **TASK)
    [rule] = model.rules
    assert words in rule.text
    assert (rule.covered, rule.correct) == (positives, positives)
    assert model.stats["summaries"] > 0


def test_bursts_of_rows_are_counted_by_their_dates(duck):
    build(duck, "FALSE")
    duck.run(
        f"""
        UPDATE reading SET taken = date_trunc('day', taken) - INTERVAL (day(taken) % (1 + pump_id % 4)) DAY;
        UPDATE checkup AS c
        SET broke = (SELECT count(DISTINCT taken) FROM reading r WHERE {RECENT.format(30)}) < 12
        """
    )
    [rule] = foild.learn(duck.source, positive=True, **TASK).rules
    assert rule.text.startswith("number of different reading.taken") and rule.correct == rule.covered


@pytest.mark.slow
def test_a_busy_parent_is_searched(database, monkeypatch):
    monkeypatch.setattr(Estimation, "cheap_pairs", 0)
    label = f"EXISTS (SELECT 1 FROM reading r WHERE {RECENT.format(1)} AND state = 'leak')"
    positives = build(database, label, pumps=12, checkups=1500, minutes=True)
    [rule] = foild.learn(database.source, **TASK).rules
    assert rule.correct == rule.covered >= 0.99 * positives


@pytest.mark.thinned
@pytest.mark.parametrize(
    "settings",
    [
        {"method": "tree"},
        {"method": "boost", "members": 20},
        {"method": "bagging", "members": 3},
        {"method": "tan"},
        {"method": "gleaner", "members": 3},
        {"method": "clpbn"},
        {"search": "beam"},
        {"search": "rrr"},
        {"lookahead": "macros"},
        {"estimator": "exact"},
        {"estimator": "bayesnet"},
    ],
    ids=lambda settings: next(iter(settings.values())),
)
def test_every_learner_sees_the_summaries(settings, duck):
    build(duck, LABELS["a count in a window"][0])
    assert foild.evaluate(duck.source, test_where="id % 3 = 0", **TASK, **settings).auroc > 0.9


@pytest.mark.slow
def test_both_engines_learn_the_same(duck, postgres):
    texts = []
    for database in (duck, postgres):
        build(database, f"({LABELS['a count in a window'][0]}) <> (id % 9 = 0)")
        texts.append(str(foild.learn(database.source, method="boost", members=10, **TASK)))
    assert texts[0] == texts[1]


@pytest.mark.slow
def test_what_the_driver_reads_does_not_grow_with_the_rows(duck, monkeypatch):
    cells, columns = [], Backend.columns

    def counting(*arguments, **options):
        fetched = columns(*arguments, **options)
        cells[-1] = max(cells[-1], len(fetched[0][0]) * len(fetched))
        return fetched

    monkeypatch.setattr(Backend, "columns", counting)
    build(duck, LABELS["a count in a window"][0])
    for copies in (0, 9):
        later = f"taken + INTERVAL (n + 1) SECOND, state, bar FROM reading, range({copies}) AS s(n)"
        duck.run(f"INSERT INTO reading SELECT pump_id, sensor_id, {later} WHERE state <> 'leak'")
        cells.append(0)
        foild.learn(duck.source, max_rules=1, **TASK)
    assert cells[1] < 1.5 * cells[0]


def test_a_summary_that_runs_out_of_memory_is_split(duck, monkeypatch):
    build(duck, LABELS["a count in a window"][0])
    expected, sliced = str(foild.learn(duck.source, **TASK)), SummaryQuery.sliced

    def narrow_only(self, aggregations, *others):
        if len(aggregations) > 6:
            raise OutOfMemory("too wide")
        return sliced(self, aggregations, *others)

    monkeypatch.setattr(SummaryQuery, "sliced", narrow_only)
    assert str(foild.learn(duck.source, **TASK)) == expected


def test_an_outranked_path_is_named_and_can_be_brought_in(duck, monkeypatch):
    monkeypatch.setattr(Estimation, "summarised_parents", 0)
    positives = build(duck, LABELS["one of many codes of a parent"][0])
    warnings = foild.learn(duck.source, **TASK).warnings
    assert any("not searched" in each and "--include reading/sensor" in each for each in warnings)
    [rule] = foild.learn(duck.source, include="reading/sensor", **TASK).rules
    assert rule.correct == positives


def test_chance_is_blamed_only_for_what_was_searched(duck):
    build(duck, "ascii(md5('noise' || id)) % 2 = 0")
    model = foild.learn(duck.source, **TASK)
    assert not model.rules
    assert "That leaves out the paths not searched: reading/reading" in model.warnings[-1]


def test_the_command_names_the_paths_that_pair_many_rows_with_many(duck, cli):
    build(duck, LABELS["a count in a window"][0])
    command = "learn", duck.source, "--target", "checkup.broke", "--time", "due"
    assert "reading/reading (see --include)" in cli(*command).out
    left_out = cli(*command, "--json").json["not_searched"]
    assert [each["path"] for each in left_out] == ["reading/reading"]


def test_an_included_path_must_exist(duck):
    build(duck, "id % 2 = 0")
    with pytest.raises(foild.InputError, match=r'"reading/sensors" names no path.*reading/sensor'):
        foild.learn(duck.source, include="reading/sensors", **TASK)
