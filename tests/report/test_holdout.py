"""A held-out figure is counted on examples that the model never saw."""

import duckdb
import pytest
from sklearn.metrics import average_precision_score, roc_auc_score

import foild
from benchmarks.holdout import fit_with_holdout
from foild.task.task import Task
from tests.report.pages import figures, parse
from tests.shop import CHURNED, TARGET, TRUTH


def visits(day, label="range % 3 = 0"):
    connection = duckdb.connect()
    connection.execute(
        f"CREATE TABLE visit AS SELECT range AS id, DATE '2024-01-01' + CAST({day} AS INT) AS day,"
        f" range % 3 AS door, {label} AS sold FROM range(200)"
    )
    return connection


def test_a_quarter_of_each_class_is_held_out(shop):
    result, held_out = fit_with_holdout(shop.source, Task.of({"target": TARGET}))
    trial = result.model.held_out
    for everyone, trained, tested in zip(
        (len(TRUTH) - len(CHURNED), len(CHURNED)), result.model.totals, trial.totals, strict=True
    ):
        assert trained + tested == everyone
        assert abs(tested - everyone / 4) < 1
    assert (held_out.accuracy, held_out.auroc, held_out.auprc) == (1, 1, 1)
    assert trial.covers == ((0, trial.totals[1]),)


def test_the_scores_are_those_of_the_returned_model_and_survive_saving(tmp_path):
    source = visits("0", "(range % 3 = 0) <> (range >= 150 AND range % 5 = 0)")
    result, held_out = fit_with_holdout(source, Task.of({"target": "visit.sold", "key": "id"}), "id >= 150")
    foild.Model(result.model).save(tmp_path / "model.json")
    loaded = foild.load(tmp_path / "model.json")
    rows = list(loaded.predict(source, where="id >= 150"))
    truth = [(row["id"] % 3 == 0) != (row["id"] % 5 == 0) for row in rows]
    scores = [row["probability"] for row in rows]
    assert (held_out.examples, held_out.accuracy) == (50, 0.8)
    assert held_out.auroc == pytest.approx(roc_auc_score(truth, scores))
    assert held_out.auprc == pytest.approx(average_precision_score(truth, scores))
    page = parse(loaded.to_html())
    assert figures(page.one("#rule-1"), "training")[0] == "100% 50 of 50"
    assert figures(page.one("#rule-1"), "held")[:2] == ["76% 13 of 17", "68% 13 of 19"]
    assert f"Held out, area {held_out.auprc:.3f}" in page.one("#curves").text
    assert "13 of 17" in loaded._repr_html_()


@pytest.mark.parametrize(
    ("day", "which", "examples"),
    [
        ("range", "day from 2024-05-30 on", 50),
        ("range // 20", "day from 2024-01-08 on", 60),
        ("range // 100", "day from 2024-01-02 on", 100),
        ("least(range // 20, 1)", "a random quarter", 50),
        ("0", "a random quarter", 50),
    ],
)
def test_the_latest_examples_are_held_out_where_the_cut_offs_allow(day, which, examples):
    _, held_out = fit_with_holdout(visits(day), Task.of({"target": "visit.sold", "key": "id", "time": "day"}))
    assert which in held_out.which
    assert held_out.examples == examples


def test_the_latest_examples_on_postgresql(postgres):
    postgres.run(
        "CREATE TABLE visit AS SELECT n AS id,"
        " TIMESTAMPTZ '2024-01-01 00:00:00.5Z' + n * INTERVAL '1 hour' AS at,"
        " n % 3 AS door, n % 3 = 0 AS sold FROM generate_series(0, 95) AS n"
    )
    task = Task.of({"target": "visit.sold", "key": "id", "time": "at"})
    _, held_out = fit_with_holdout(postgres.source, task)
    assert "from 2024-01-04 UTC on" in held_out.which
    assert held_out.examples == 24


def test_the_only_example_of_a_class_trains():
    result, held_out = fit_with_holdout(
        visits("0", "range = 7"), Task.of({"target": "visit.sold", "key": "id"})
    )
    assert (result.model.totals[1], held_out.auroc) == (1, None)


@pytest.mark.parametrize(
    ("condition", "says"),
    [("false", "nothing to score"), ("churned", "only one class"), ("nope > 1", "--test-where failed")],
)
def test_a_useless_split_is_refused(duck_shop, condition, says):
    with pytest.raises(foild.InputError, match=says):
        fit_with_holdout(duck_shop.source, Task.of({"target": TARGET}), condition)
