"""Thresholds, the top few and reasons, in `predict` and in exported SQL."""

import pytest

import foild
from tests.shop import CHURNED, TARGET, TRUTH


@pytest.fixture(scope="module", params=["rules", "scorecard", "tree", "boost"])
def learned(request, duck_shop):
    members = {"members": 5} if request.param == "boost" else {}
    return foild.learn(duck_shop.source, target=TARGET, method=request.param, **members)


def test_the_options_mean_the_same_in_predict_and_in_sql(shop, learned):
    plain = list(learned.predict(shop.source))
    ranked = sorted(plain, key=lambda row: (-row["probability"], row["customer_id"]))
    options = {"threshold": 0.0, "top": 200, "reasons": True}
    rows = list(learned.predict(shop.source, **options))
    assert [row["customer_id"] for row in rows] == [row["customer_id"] for row in ranked[:200]]
    assert all(row["prediction"] is True for row in rows)
    assert all("status = 'returned'" in row["reason"] for row in rows if row["customer_id"] in CHURNED)
    assert shop.rows(learned.to_sql(shop.dialect, **options)) == [tuple(row.values()) for row in rows]


def test_the_table_of_thresholds_tells_what_predict_would_flag(duck_shop, learned):
    cuts = foild.evaluate(duck_shop.source, model=learned).thresholds
    assert len(cuts) > 1
    for cut in cuts:
        rows = learned.predict(duck_shop.source, threshold=cut["threshold"])
        flagged = {row["customer_id"] for row in rows if row["prediction"]}
        found = len(flagged & CHURNED)
        figures = (
            len(flagged),
            found / len(flagged),
            found / len(CHURNED),
            found / len(flagged) * len(TRUTH) / len(CHURNED),
        )
        assert [cut[name] for name in ("flagged", "precision", "recall", "lift")] == pytest.approx(figures)


def test_no_rule_is_no_reason(duck_shop, model):
    reasons = {row["customer_id"]: row["reason"] for row in model.predict(duck_shop.source, reasons=True)}
    assert reasons == {key: model.rules[0].text if churned else None for key, churned in TRUTH.items()}


def test_a_number_has_a_top_and_no_threshold(duck_shop):
    model = foild.learn(duck_shop.source, target="orders.amount", method="tree", max_depth=0)
    assert len(model.predict(duck_shop.source, top=3, reasons=True)) == 3
    with pytest.raises(foild.InputError, match="estimates a number"):
        model.predict(duck_shop.source, threshold=0.5)


def test_the_command_line(cli, duck_shop, model_file):
    assert cli("predict", model_file, duck_shop.source, "--top", "2", "--reasons").out.count("returned") == 2
    assert "from 0 to 1" in cli.refuses("predict", model_file, duck_shop.source, "--threshold", "50")
    assert "--to sql or dbt" in cli.refuses("export", model_file, "--to", "prolog", "--top", "5")
    shown = cli("evaluate", duck_shop.source, "--model", model_file, "--report", "page.html").out
    assert "threshold  flagged  precision  recall  lift" in shown
    assert "no other label" in cli.refuses(
        "evaluate", duck_shop.source, "--model", model_file, "--target", "customer.age"
    )
    assert "no folds" in cli.refuses("evaluate", duck_shop.source, "--model", model_file, "--folds", "3")
