"""Learning from a folder, and applying the model to other files."""

import duckdb
import pytest

import foild
from foild.errors import InputError


def write(folder, **tables):
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A plot is sick exactly when its soil is 10. The saved index, with gaps, follows the label too."""
    soils = ["10"] * 30 + ["20", "X3"] * 30
    rows = [(3 * n, n * 37 % 90, soil, "yes" if soil == "10" else "no") for n, soil in enumerate(soils)]
    header = ("Unnamed: 0", "plot_id", "soil", "sick")
    return write(tmp_path_factory.mktemp("plots"), plot=[header, *rows], junk=[("a", "b"), (1, 2, 3)])


@pytest.fixture(scope="module")
def model(folder):
    return foild.learn(folder, target="plot.sick", key="plot_id", exclude="ju*")


def test_an_excluded_file_is_not_read_and_a_saved_index_is_no_rule(folder, model):
    assert [rule.text.strip() for rule in model.rules] == ["soil = '10'"]
    assert not any("junk" in warning for warning in model.warnings)
    with pytest.raises(InputError, match=r"junk\.csv, line 2"):
        foild.learn(folder, target="plot.sick")


def test_another_table_is_predicted_with_the_models_types(model, tmp_path):
    write(tmp_path, new=[("plot_id", "soil"), (100, 10), (101, 20)], junk=[("a", "b"), (1, 2, 3)])
    assert [row["prediction"] for row in model.predict(tmp_path, examples="new")] == ["yes", "no"]
    assert model.explain(tmp_path, 100, examples="new")["prediction"] == "yes"
    with duckdb.connect() as database:
        database.execute("CREATE TABLE new AS SELECT 5 AS plot_id, '10' AS soil")
        assert database.execute(model.to_sql(examples="new")).fetchone()[:2] == (5, "yes")


def test_a_value_that_the_model_cannot_take_is_named(model, tmp_path):
    write(tmp_path, plot=[("plot_id", "soil"), (1, 10), ("two", 20)])
    with pytest.raises(InputError, match=r'line 3, column "plot_id": "two" is not a number, as the model'):
        model.predict(tmp_path)


def test_a_folds_file_is_read_as_any_other(folder, tmp_path):
    (tmp_path / "f.txt").write_text('"Plot ID" Fold\n' + "".join(f"{n} {n % 2}\n" for n in range(90)))
    settings = {"target": "plot.sick", "key": "plot_id", "exclude": "junk"}
    scores = foild.evaluate(folder, folds_file=tmp_path / "f.txt", **settings)
    assert [fold["examples"] for fold in scores.folds] == [45, 45]


def test_numbers_that_are_named_as_times_order_events(tmp_path):
    plots = [(n, 100 + n, "yes" if n % 3 == 0 else "no") for n in range(60)]
    frosts = [(n, cutoff + (-5 if sick == "yes" else 5)) for n, cutoff, sick in plots]
    write(tmp_path, plot=[("plot_id", "survey", "sick"), *plots], frost=[("plot_id", "seen"), *frosts])
    [rule] = foild.learn(tmp_path, target="plot.sick", time="survey", event_time="frost.seen").rules
    assert (rule.covered, "frost" in rule.text) == (rule.correct, True)
