import copy
import json
import os
import random
import resource
import stat
import threading
from contextlib import suppress
from dataclasses import replace

import duckdb
import pytest
from hypothesis import settings

from foild import Model
from foild.clauses.tree import size
from foild.conditions import Test
from foild.db.dialects.duck import DUCKDB
from foild.db.dialects.postgres import POSTGRES
from foild.errors import FoildError, InputError
from foild.logic.names import DataType
from foild.logic.terms import Function, Op, Wording
from foild.model.file import from_json, load, save, to_json
from foild.model.rules import Basis
from foild.query.examples import Examples
from foild.query.prediction import predictions
from foild.render.prolog import program
from foild.sources.connect import connect
from tests.databases import ROOT
from tests.fixtures.format1 import LABELLED, MODELS, PATHS, RECURSIVE, REGION, TABLES

REMOVE = object()
INJECTION = "x'\"); DROP TABLE customer; --\\"


def document(name="labelled"):
    return json.loads(PATHS[name].read_text("utf-8"))


def edited(content, place, value):
    content = parent = copy.deepcopy(content)
    for step in place[:-1]:
        parent = parent[step]
    if value is REMOVE:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    return content


def refusal(read, *arguments):
    with pytest.raises(InputError) as caught:
        read(*arguments)
    message = str(caught.value)
    assert message.isprintable()
    assert len(message) < 600
    return message


def prediction_sql(model, dialect):
    outcomes = [(model.classes.value(index), probability) for index, probability in model.outcomes()]
    return predictions(dialect, Examples(model.target), [rule.body for rule in model.rules], outcomes).sql


@pytest.mark.parametrize("name", MODELS)
def test_format_1_files_still_say_what_they_said(name):
    assert load(PATHS[name]) == MODELS[name]


def test_the_format_1_files_use_every_name_of_the_language():
    text = "".join(path.read_text("utf-8") for path in PATHS.values())
    names = {*DataType, *Op, *Function, *Wording, *Basis} - {Wording.COLUMNS}  # the default is not written
    assert [name for name in names if f'"{name}"' not in text] == []


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_model_loads_unchanged(tmp_path, name):
    save(MODELS[name], tmp_path / "model.json")
    assert load(str(tmp_path / "model.json")) == MODELS[name]
    assert json.loads((tmp_path / "model.json").read_bytes()) == to_json(MODELS[name])
    assert os.listdir(tmp_path) == ["model.json"]


def test_the_example_in_the_docs_loads():
    page = (ROOT / "docs" / "reference" / "model-file.md").read_text("utf-8")
    assert from_json(json.loads(page.split("```")[1].removeprefix("json"))).totals == (5, 5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again_loads(tmp_path, encoding):
    (tmp_path / "model.json").write_text(PATHS["labelled"].read_text("utf-8"), encoding, newline="\r\n")
    assert load(tmp_path / "model.json") == LABELLED


def test_a_write_that_fails_midway_keeps_the_old_file_and_leaves_nothing(tmp_path):
    path = tmp_path / "model.json"
    save(RECURSIVE, path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        message = refusal(save, LABELLED, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "cannot write" in message
    assert load(path) == RECURSIVE
    assert os.listdir(tmp_path) == ["model.json"]


@pytest.mark.parametrize("name", ["missing/model.json", ".", "a\0b", "x" * 300])
def test_an_unwritable_path_is_refused(tmp_path, name):
    assert refusal(save, LABELLED, tmp_path / name).startswith("cannot write")
    assert os.listdir(tmp_path) == []


def test_saving_keeps_a_link_and_the_permissions(tmp_path):
    real, link = tmp_path / "real.json", tmp_path / "link.json"
    real.touch(0o600)
    link.symlink_to(real)
    save(LABELLED, link)
    assert link.is_symlink()
    assert load(real) == LABELLED
    assert stat.S_IMODE(real.stat().st_mode) == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    writer = threading.Thread(target=save, args=(LABELLED, pipe))
    writer.start()
    assert load(pipe) == LABELLED
    writer.join()
    assert pipe.is_fifo()


def test_a_model_that_would_not_load_is_not_written(tmp_path):
    rule = replace(LABELLED.rules[0], body=(Test(REGION, Op.GT, (1,)),))
    with pytest.raises(FoildError, match="would not load"):
        save(replace(LABELLED, rules=(rule,)), tmp_path / "model.json")
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"", "is not a foild model"),
        (b"id,label\n1,a\n", "is not a foild model"),
        (b"\x00\xff\xfe\x80DUCK", "is not a foild model"),
        (b"[1, 2]", "is not a foild model"),
        (b'{"format": "onnx"}', "is not a foild model"),
        (b'{"format": "foild model", "version": 2}', "format 2, from a newer foild"),
        (b'{"format": "foild model", "version": 1, "kind": "forest"}', '"forest", that is unknown here'),
        (b'{"format": "foild model", "version": 1, "version": 1}', '"version" twice'),
        (b'{"format": "foild model", "version": ' + b"9" * 5000 + b"}", "is damaged"),
        (b'{"format": "foild model", "rules": ' + b"[" * 200_000, "is damaged"),
        (b" " * (16 << 20) + b"{}", "limit of 16 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_file_is_refused(tmp_path, content, says):
    (tmp_path / "model.json").write_bytes(content)
    message = refusal(load, tmp_path / "model.json")
    assert says in message
    assert "model.json" in message


def test_an_unreadable_path_is_refused(tmp_path):
    assert "No such file" in refusal(load, tmp_path / "two\nlines.json")
    assert "Is a directory" in refusal(load, tmp_path)
    assert "s3cret" not in refusal(load, "postgresql://ann:s3cret@localhost/shop")


def test_every_truncation_is_refused(tmp_path):
    content = PATHS["labelled"].read_bytes().rstrip()
    for length in (*range(30, len(content), 41), len(content) - 1):
        (tmp_path / "model.json").write_bytes(content[:length])
        assert "is damaged" in refusal(load, tmp_path / "model.json")


TESTS, JOINS, AGGREGATES = (("rules", number, "if") for number in range(3))
INNER = (*JOINS, 0, "where")


@pytest.mark.parametrize(
    ("place", "value", "says"),
    [
        (("version",), True, "version must be a whole number"),
        (("target", "cutoff"), REMOVE, "needs a cut-off"),
        (("target", "key"), [], "target.key has 0 items"),
        (("target", "table"), "a\0b", "not a name"),
        (("target", "label", "type"), "integer", "classes.values[0][0] must be a whole number"),
        (("classes", "binary"), True, "has 3 items, and may have 2"),
        (("classes", "values", 0), ["gold"], "lists a value twice"),
        (("examples",), [0, 0, 0], "at least one example"),
        (("otherwise",), [1, 1], "otherwise has 2 items"),
        (("rules", 0, "describes"), 3, "from 0 to 2"),
        (("rules", 0, "decides", 0), 1, "rules[0].decides[0] must be a whole number from 0 to 0"),
        ((*TESTS, 0, "op"), "= 1 OR 1 =", "rules[0].if[0].op is"),
        ((*TESTS, 0, "op"), ">", 'op is ">", where it can be'),
        ((*TESTS, 0, "values"), [], "has 0 items"),
        ((*TESTS, 0, "values"), ["\ud800"], "not valid Unicode"),
        ((*TESTS, 0, "negated"), True, 'unknown field "negated"'),
        ((*TESTS, 1, "values"), [1], "true or false"),
        ((*TESTS, 2, "values"), [float("nan")], "finite number"),
        ((*TESTS, 2, "values"), ["1 OR TRUE"], "finite number"),
        ((*TESTS, 2, "values"), [1, 2], "may have 1"),
        ((*TESTS, 3, "values"), [1e39], "out of range"),
        ((*TESTS, 5, "test", "type"), "text", "elsewhere it is integer"),
        ((*TESTS, 7, "values"), ["x"], "must be a UUID"),
        ((*TESTS, 8, "values"), [1e13], "out of range"),
        ((*TESTS, 15, "op"), "=", "where it can be"),
        ((*INNER, 0, "with", "up"), 2, "up must be a whole number from 0 to 1"),
        ((*INNER, 0, "with"), {"column": "region", "type": "text", "up": 1}, "compares decimal with text"),
        ((*INNER, 0), {"aggregate": "count"}, "only at the top"),
        ((*JOINS, 0, "some", "on"), [], "has 0 items"),
        ((*AGGREGATES, 1, "aggregate"), "sum", "is text, which has no sum"),
        ((*AGGREGATES, 2, "of"), REMOVE, "needs one of"),
        ((*AGGREGATES, 9, "path", 0, "join", "clocks"), REMOVE, "its own clock"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isprintable() else "",
)
def test_an_invalid_edit_is_refused_with_its_place(place, value, says):
    assert says in refusal(from_json, edited(document(), place, value))


RUNNER_UP = ("rules", 0, "runners_up", 0)


@pytest.mark.parametrize(
    ("place", "value", "says"),
    [
        ((*RUNNER_UP, "replaces"), 2, "replaces must be a whole number from 0 to 1"),
        ((*RUNNER_UP, "if"), [], "has 0 items"),
        ((*RUNNER_UP, "if", 0, "op"), "~", "runners_up[0].if[0].op is"),
        ((*RUNNER_UP, "covers", 1), 21, "from 0 to 20"),
        ((*RUNNER_UP, "basis"), "guess", "where it can be"),
        (("held_out", "rules"), [], "held_out.rules has 0 items"),
        (("held_out", "rules", 0, "decides", 1), 6, "from 0 to 5"),
        (("held_out", "otherwise", 0), 21, "do not add up"),
        (("run", "joins"), -1, "run.joins must be a whole number"),
        (("run", "seconds"), 1, 'unknown field "seconds"'),
        (("run", "warnings", 0), None, "must be text"),
        (("run", "links", 0, "to", "columns"), ["id", "tier"], "as many columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_invalid_field_of_the_report_is_refused(place, value, says):
    assert says in refusal(from_json, edited(document("reported"), place, value))


def test_recursion_under_a_negation_is_refused():
    content = document("recursive")
    [call] = content["rules"][1]["if"][0]["where"]
    call["none"] = call.pop("some")
    assert "rules[1] names the target under a negation" in refusal(from_json, content)


def test_nesting_is_limited_to_32_joins():
    own = {"column": "id", "type": "integer"}

    def nested(depth):
        join = {"table": "customer", "on": [{**own, "equals": own}]}
        return [{"some": join, "where": nested(depth - 1)}] if depth else []

    assert size(from_json(edited(document(), TESTS, nested(32))).rules[0].body) == 32
    assert "more than 32 joins deep" in refusal(from_json, edited(document(), TESTS, nested(33)))


def test_a_value_with_nul_is_refused_on_postgresql():
    model = from_json(edited(document(), (*TESTS, 0, "values"), ["a\0b"]))
    assert "NUL" in refusal(prediction_sql, model, POSTGRES)


def places(content, place=()):
    if isinstance(content, dict | list):
        for step, part in content.items() if isinstance(content, dict) else enumerate(content):
            yield (*place, step), part
            yield from places(part, (*place, step))


@pytest.mark.slow
def test_a_mutated_file_is_refused_in_one_line_or_else_works():
    rng = random.Random(0)
    odd = [REMOVE, None, True, -1, 0, 1, 2, 2**64, 10**400, 0.5, -1e308, 5e-324, float("inf"), [], {}, ""]
    odd += [INJECTION, INJECTION, "\n", "\0", *map(str, (*DataType, *Op, *Function))]
    connection = duckdb.connect()
    connection.execute(TABLES)
    originals = [document(name) for name in ("labelled", "labelled", "reported", "recursive", "negatives")]
    accepted = ran = 0
    for _ in range(settings().max_examples * 60):
        content = rng.choice(originals)
        for _ in range(rng.choice((1, 1, 2))):
            parts = list(places(content))
            place, _ = rng.choice(parts)
            alike = [part for other, part in parts if other[-1] == place[-1]]
            content = edited(
                content, place, rng.choice(rng.choice((odd, odd, alike, [rng.choice(parts)[1]])))
            )
        if content in originals:
            continue
        try:
            model = from_json(content)
        except InputError as error:
            assert str(error).isprintable()
            continue
        accepted += 1
        assert from_json(to_json(model)) == model
        program(model)
        if model.run or accepted % 5 == 0:
            Model(model).to_html().encode()
        sql = prediction_sql(model, DUCKDB)
        assert [statement.type for statement in connection.extract_statements(sql)] == [
            duckdb.StatementType.SELECT
        ]
        with connect(connection) as backend, suppress(InputError):  # it may name a column that is not there
            backend.rows(sql)
            ran += 1
    assert accepted > ran > 30
