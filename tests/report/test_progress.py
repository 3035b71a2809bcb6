import logging

import pytest

import foild
from tests.shop import TARGET


@pytest.mark.parametrize("method", ["rules", "foil-d"])
def test_learning_tells_its_stages_and_rules(duck_shop, method):
    events = []
    model = foild.learn(duck_shop.source, target=TARGET, method=method, progress=events.append)
    [rule] = model.rules
    stages = [("reading", []), ("searching", []), ("searching", [rule.text]), ("done", [rule.text])]
    assert events == [
        {"stage": stage, "rules": rules, "fold": None, "folds": None} for stage, rules in stages
    ]


def test_evaluating_tells_its_folds(duck_shop):
    events = []
    foild.evaluate(duck_shop.source, target=TARGET, folds=2, progress=events.append)
    assert [event["stage"] for event in events] == [
        "reading",
        *["searching", "searching", "testing"] * 2,
        "done",
    ]
    assert [(event["fold"], event["folds"]) for event in events[1:-1]] == [(1, 2)] * 3 + [(2, 2)] * 3


def test_an_error_in_the_callback_reaches_the_caller(duck_shop):
    with pytest.raises(ZeroDivisionError):
        foild.learn(duck_shop.source, target=TARGET, progress=lambda event: event["rules"] and 1 / 0)
    with pytest.raises(foild.InputError, match="must be a function"):
        foild.learn(duck_shop.source, target=TARGET, progress=True)


def test_the_logger_gets_steps_and_warnings_which_the_file_keeps(duck_shop, caplog, tmp_path):
    with caplog.at_level(logging.INFO, "foild"):
        model = foild.learn(duck_shop.source, target=TARGET, exclude="orders")
    assert ("foild", logging.INFO, "Searching for rule 1") in caplog.record_tuples
    [warning] = [message for _, level, message in caplog.record_tuples if level == logging.WARNING]
    model.save(tmp_path / "model.json")
    assert foild.load(tmp_path / "model.json").warnings == model.warnings == [warning]
