"""The public surface. Whatever is listed here must keep working for good, so add to it with care."""

import inspect
from pathlib import Path

import pytest
from sklearn.base import BaseEstimator

import foild
import foild.jobs
import foild.sklearn
from foild.task.task import SETTINGS
from tests.cli.test_program import COMMANDS
from tests.shop import TARGET, TRUTH

READING = "memory_limit date_order decimal encoding"
TASK = (
    "target positive where key pos neg entity time event_time undated label_delay known_in_advance"
    " exclude only include link schema infer method rules extend"
    " search lookahead estimator filter_size recursive seed regression loss beam_width template restart_after"
    f" members recall also max_depth max_rules time_limit {READING} task"
)
GATES = "min_auroc min_auprc min_accuracy max_mae max_rmse"
QUESTION = "for_each predict within when every until"
LEARNING = f"{TASK} {QUESTION} from no_infer no_regression"
ACTING = "at threshold top reasons"
LIMITS = "max_drift max_coverage_change max_precision_loss stale_after"
SCHEDULED = "store json log_json show_sql"
WRITING = "o output"
COMMAND_LINE = {
    "demo": "keep",
    "inspect": f"SOURCE {LEARNING} {WRITING} json show_sql",
    "learn": f"SOURCE {LEARNING} {WRITING} report json show_sql",
    "evaluate": f"SOURCE {LEARNING} folds folds_file test_where group model report json show_sql",
    "check": f"SOURCE {LEARNING} rule given json show_sql",
    "examples": f"SOURCE {LEARNING} {WRITING} show_sql",
    "predict": f"MODEL SOURCE where examples {READING} {ACTING} {WRITING} into to_label show_sql",
    "explain": f"MODEL SOURCE KEY {READING} examples at json show_sql",
    "export": f"MODEL where examples {ACTING} to dialect manifest ref {WRITING}",
    "infer": f"MODEL SOURCE COLUMN KEY given {READING} json show_sql",
    "job add": f"NAME SOURCE {LEARNING} test_where {GATES} allow refit no_refit manual_approval publish"
    f" publish_as publish_where threshold top reasons stamp keep_history {LIMITS} replace store json",
    "job apply": "FILE source dry_run store json",
    "job run": f"NAME run_key {GATES} allow report {SCHEDULED}",
    "job score": f"NAME at run_key allow {SCHEDULED}",
    "job monitor": f"NAME at {LIMITS} report {SCHEDULED}",
    "job promote": f"NAME RUN pin note allow {SCHEDULED}",
    "job rollback": f"NAME pin note {SCHEDULED}",
    "job list": "store json",
    "job show": f"NAME run {WRITING} store json",
    "job diff": "NAME OLD NEW store json",
    "job remove": "NAME yes y store json",
    "store upgrade": "store json",
}
FUNCTIONS = {
    "learn": "(source, *, progress=None, **settings)",
    "evaluate": "(source, *, folds=None, folds_file=None, test_where=None, group=None, model=None,"
    " progress=None, **settings)",
    "check": "(source, rule, *, given=None, **settings)",
    "examples": "(source, **settings)",
    "load": "(path)",
}
REQUEST = "where=None, at=None, threshold=None, top=None, reasons=False, examples=None"
METHODS = {
    "save": "(path)",
    "predict": f"(source, *, {REQUEST}, **settings)",
    "predict_into": f"(source, table, *, {REQUEST}, **settings)",
    "explain": "(source, *key, at=None, examples=None, **settings)",
    "to_label": "(source, count=10, *, where=None, **settings)",
    "infer": "(source, column, *key, given=None, **settings)",
    "to_sql": f"(dialect='duckdb', *, {REQUEST})",
    "to_features": "(dialect='duckdb', *, where=None, at=None, examples=None)",
    "to_rules": "()",
    "to_prolog": "()",
    "to_html": "()",
}


def words(text):
    return set(text.split())


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def test_the_package():
    assert (
        public(foild)
        == set(foild.__all__)
        == {*FUNCTIONS, *words("Model Evaluation Check FoildError InputError")}
    )
    assert {name: signature(getattr(foild, name)) for name in FUNCTIONS} == FUNCTIONS
    assert {*SETTINGS, "task"} == words(f"{TASK} {QUESTION} from_ views bias")
    assert {name: " ".join(each.choices) for name, each in SETTINGS.items() if each.choices} == {
        "method": "rules scorecard tree boost foil-d bagging seeds gleaner decorate vote naive-bayes tan"
        " sparse-candidate clpbn",
        "search": "greedy beam seed dtd rtd rrr gsat walksat",
        "lookahead": "features macros determinate none 0 1 2 3",
        "estimator": "auto exact sample histogram bayesnet neural",
        "loss": "squared absolute poisson tweedie",
        "date_order": "dmy mdy ymd",
        "decimal": "point comma",
    }


def test_a_model(model, duck_shop):
    assert public(model) == {*METHODS, *words("rules method importances curve complete stats warnings audit")}
    assert {name: signature(getattr(model, name)) for name in METHODS} == METHODS
    assert set(model.stats) == words("seconds queries candidates joins full_joins joins_skipped summaries")
    assert public(model.rules[0]) == words(
        "text prolog predicts covered correct probability rate interval base_rate fragile warnings points"
    )
    assert public(model.predict(duck_shop.source)) == set()
    with pytest.raises(TypeError, match=r"foild\.load"):
        foild.Model("model.json")


def test_an_evaluation(duck_shop):
    evaluation = foild.evaluate(duck_shop.source, target=TARGET, test_where="age > 50", max_depth=0)
    figures = words("accuracy auroc auprc mae rmse rules literals seconds")
    assert public(evaluation) == figures | words(
        "folds warnings held_out audit constant_mae last_period_mae thresholds"
    )
    assert set(evaluation.folds[0]) == figures | words("examples joins candidates")


def test_a_check(duck_shop):
    assert public(foild.check(duck_shop.source, "age > 50", target=TARGET, max_depth=0)) == words(
        "rule claim covered correct examples positives rate base_rate interval lift lift_interval periods"
        " matching failing missed given warnings audit"
    )


def test_jobs():
    assert public(foild.jobs) == set(foild.jobs.__all__) == words("Jobs Rejected")
    assert signature(foild.jobs.Jobs) == "(store=None)"
    assert {name: signature(getattr(foild.jobs.Jobs, name)) for name in public(foild.jobs.Jobs)} == {
        "apply": "(self, file, *, source=None, dry_run=False)",
        "run": "(self, name, *, run_key=None, report=None, **gates)",
        "score": "(self, name, *, at=None, run_key=None, allow=None)",
        "promote": "(self, name, run, *, pin=False, note=None, allow=None)",
        "rollback": "(self, name, *, pin=False, note=None)",
        "monitor": "(self, name, *, at=None, report=None, **limits)",
        "model": "(self, name, run=None)",
    }


def test_the_estimators(duck_shop):
    own = {"RuleClassifier": "predict_proba classes_", "RuleRegressor": ""}
    assert public(foild.sklearn) == set(foild.sklearn.__all__) == set(own)
    parameters = words(f"source {TASK} views bias")
    for name, target in zip(own, (TARGET, "customer.age"), strict=True):
        estimator = getattr(foild.sklearn, name)(duck_shop.source, target=target, max_depth=0).fit(
            list(TRUTH)
        )
        assert signature(type(estimator)).startswith("(source=None, *, ")
        assert set(estimator.get_params()) == parameters
        added = public(estimator) - public(BaseEstimator()) - parameters - {"set_score_request"}
        assert added == words(f"fit predict score model_ {own[name]}")


def test_the_command_line():
    def spellings(parameter):
        if parameter.param_type_name == "argument":
            return [parameter.name.upper()]
        return [each.lstrip("-").replace("-", "_") for each in (*parameter.opts, *parameter.secondary_opts)]

    found = {name: [word for each in COMMANDS[name].params for word in spellings(each)] for name in COMMANDS}
    assert {name: set(each) for name, each in found.items()} == {
        name: words(text) for name, text in COMMAND_LINE.items()
    }
    for name, text in COMMAND_LINE.items():
        assert list(filter(str.isupper, found[name])) == list(filter(str.isupper, text.split()))


def test_inspect_shows_a_number_as_no_class(cli, duck_shop):
    command = "inspect", duck_shop.source, "--target", "customer.age", "--method", "tree", "--regression"
    assert f"a number to estimate  {len(TRUTH)} examples" in cli(*command).out
    assert cli(*command, "--json").json["task"]["classes"] == []


def test_sql_in_a_file_named_as_another_form_is_warned_of(cli, model_file):
    assert "--to html?" in cli("export", model_file, "-o", "model.html").err
    assert Path("model.html").read_text() == cli("export", model_file).out
    assert cli("export", model_file, "--to", "html", "-o", "model.html").err == ""


def test_having_nothing_to_label_is_a_warning_like_any_other(cli, duck_shop):
    cli(
        "learn", duck_shop.source, "--target", TARGET, "--method", "tree", "--max-depth", 0, "-o", "tree.json"
    )
    outcome = cli("predict", "tree.json", duck_shop.source, "--to-label", 1, "--where", "churned")
    assert outcome.err.startswith("warning: No example is unlabelled")
