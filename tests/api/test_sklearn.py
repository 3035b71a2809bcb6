"""RuleClassifier among scikit-learn's own tools."""

import copy
import pickle
import re
from datetime import UTC, date, datetime, timedelta, timezone
from urllib.parse import unquote, urlsplit
from uuid import UUID

import duckdb
import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sqlalchemy
from joblib.externals.loky.backend.reduction import dumps as loky_dumps
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_html_repr

import foild
from foild.sklearn import RuleClassifier, RuleRegressor
from foild.task.task import QUESTION, SETTINGS
from tests.databases import PASSWORD
from tests.shop import CUSTOMERS, ORDERS, TARGET, TRUTH, is_planted

X, Y = np.array(list(TRUTH)), np.array(list(TRUTH.values()))


@pytest.fixture
def classifier(shop):
    return RuleClassifier(shop.source, target=TARGET)


def frames(label):
    customers = pd.DataFrame(CUSTOMERS, columns=["customer_id", "region", "age", "churned"])
    orders = pd.DataFrame(ORDERS, columns=["order_id", "customer_id", "status", "amount"])
    return {"customer": customers.assign(churned=label), "orders": orders}


def test_the_parameters_are_the_settings():
    """But for a question's, whose `predict` would hide the method. A task file may ask one."""
    own = (name for name, setting in SETTINGS.items() if setting.group != QUESTION)
    assert set(RuleClassifier().get_params()) == {"source", "task", *own}


def test_it_predicts_in_the_order_asked_with_repeats(classifier):
    with pytest.raises(NotFittedError):
        classifier.predict([1])
    assert is_planted(classifier.fit(X, Y).model_)
    asked = [200, 3, 3, 77, 1, 200, *range(40, 10, -1)]
    restored = pickle.loads(pickle.dumps(classifier)).set_params(source=classifier.source)
    assert restored.classes_.tolist() == [False, True]
    assert restored.predict(asked).tolist() == [TRUTH[key] for key in asked]
    reported = {
        row["customer_id"]: row["probability"] for row in classifier.model_.predict(classifier.source)
    }
    expected = [[1 - reported[key], reported[key]] for key in asked]
    assert restored.predict_proba(asked) == pytest.approx(np.array(expected), abs=1e-8)
    assert restored.predict_proba([]).shape == (0, 2)


@pytest.mark.slow
def test_it_works_in_cross_validation_searches_and_pipelines(classifier):
    assert cross_val_score(classifier, X, Y, cv=2, scoring="roc_auc").tolist() == [1, 1]
    pipeline = make_pipeline(FunctionTransformer(np.negative), classifier)
    search = GridSearchCV(pipeline, {"ruleclassifier__max_depth": [0, 1]}, cv=2).fit(-X.reshape(-1, 1), Y)
    assert (search.best_params_, search.best_score_) == ({"ruleclassifier__max_depth": 1}, 1)


def test_labels_outside_x_have_no_effect():
    models = [
        RuleClassifier(frames(np.where(X <= 100, Y, others)), target=TARGET).fit(X[:100]).model_
        for others in (Y, ~Y)
    ]
    assert [(rule.covered, rule.correct) for rule in models[0].rules] == [(Y[:100].sum(),) * 2]
    assert str(models[0]) == str(models[1])


def test_y_may_rename_the_classes():
    classifier = RuleClassifier(frames(np.where(Y, "gone", "here")), target=TARGET)
    assert classifier.fit(X).classes_.tolist() == ["gone", "here"]
    # cross_val_predict hands the estimator 0 and 1 in place of these.
    chances = cross_val_predict(classifier, X, np.where(Y, "gone", "here"), cv=2, method="predict_proba")
    assert ((chances[:, 0] > 0.5) == Y).all()


def test_many_classes_and_groups_of_them():
    labels = np.where(Y, "lost", np.where([age > 50 for _, _, age, _ in CUSTOMERS], "old", "young"))
    classifier = RuleClassifier(frames(labels), target=TARGET).fit(X, pd.Series(labels))
    assert classifier.classes_.tolist() == ["lost", "old", "young"]
    chances = classifier.predict_proba(X)
    assert chances.sum(axis=1) == pytest.approx(1)
    assert (classifier.classes_[chances.argmax(axis=1)] == labels).mean() > 0.95
    classifier.set_params(positive="lost")
    assert classifier.fit(X).predict(X).tolist() == Y.tolist()
    with pytest.raises(foild.InputError, match="whether each label is among `positive`"):
        classifier.fit(X, labels)


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("keys", "y", "message"),
    [
        (X, np.where(X == 90, ~Y, Y), "y disagrees .* customer_id = '90'"),
        (X, Y[:-1], "one value for each"),
        (X, np.where(X == 9, np.nan, Y), "no value for customer_id = '9'"),
        ([1, 999, 998], None, "no labelled example for customer_id = '999', nor for 1 more"),
        ([1, None], None, "None"),
        ([1.5], None, "no exact integer"),
        ([2.0**60], None, "no exact integer"),
        ([[1, 2]], None, "nothing else"),
        (pd.DataFrame({"age": [30]}), None, "must have the columns"),
        (X[Y], None, "only one class"),
        ([], None, "empty"),
        ("1", None, "not a str"),
    ],
)
def test_bad_input_is_refused(duck_shop, keys, y, message):
    with pytest.raises(foild.InputError, match=message):
        RuleClassifier(duck_shop.source, target=TARGET).fit(keys, y)


def test_a_composite_key_in_every_container(database):
    database.run("CREATE TABLE stay (guest TEXT, day DATE, size INT, late BOOLEAN, PRIMARY KEY (guest, day))")
    guests = ["it's", 'a "b"\\', "01", "1", "é, {x}", "NULL"]
    rows = [(guest, date(2024, 1, 1 + n), n, n % 4 == 0) for guest in guests for n in range(16)]
    database.insert("stay", [(guest, day, n % 4, late) for guest, day, n, late in rows])
    keys, late = [row[:2] for row in rows], [row[3] for row in rows]
    classifier = RuleClassifier(database.source, target="stay.late").fit(keys, late)
    columns = {"other": late, "day": [day for _, day in keys], "guest": [guest for guest, _ in keys]}
    frame = pd.DataFrame(columns).assign(day=lambda frame: pd.to_datetime(frame.day))
    for given in (np.array(keys), np.array(keys, str), frame, pl.DataFrame(columns), pa.table(columns)):
        assert classifier.predict(given).tolist() == late
    with pytest.raises(foild.InputError, match="no example for guest = 'nobody'"):
        classifier.predict([("nobody", "2024-01-01")])


_NOON = datetime(2024, 3, 1, 12, tzinfo=UTC)


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("sql_type", "key"),
    [
        ("DECIMAL(38, 0)", lambda n: 10**20 + n),
        ("UUID", lambda n: UUID(int=n)),
        (
            "TIMESTAMPTZ",
            lambda n: (_NOON + timedelta(microseconds=n)).astimezone(timezone(timedelta(hours=5))),
        ),
        ("TIMESTAMP", lambda n: np.datetime64("2024-03-01T12:00", "ns") + n * 10**8),
    ],
)
def test_other_types_of_key(database, sql_type, key):
    rows = ", ".join(f"('{key(n)}', {n % 2}, {n % 2 == 1})" for n in range(80))
    database.run(
        f"CREATE TABLE t (id {sql_type} PRIMARY KEY, x INT, odd BOOLEAN); INSERT INTO t VALUES {rows}"
    )
    classifier = RuleClassifier(database.source, target="t.odd").fit([key(n) for n in range(60)])
    assert [rule.covered for rule in classifier.model_.rules] == [30]
    assert classifier.predict([key(n) for n in (79, 78, 61)]).tolist() == [True, False, True]


def test_clones_share_a_connection(duck_shop, postgres_shop):
    engine = sqlalchemy.create_engine(postgres_shop.source.replace("postgresql:", "postgresql+psycopg:"))
    with duckdb.connect(duck_shop.source, read_only=True) as connection:
        for source in (connection, engine):
            assert clone(RuleClassifier(source, target=TARGET)).fit(X).score(X, Y) == 1
    engine.dispose()


URLS = [f"postgresql://me:{PASSWORD}@db/shop", f"postgresql:///shop?password={PASSWORD}"]


@pytest.mark.parametrize("form", [str, sqlalchemy.make_url, sqlalchemy.create_engine])
@pytest.mark.parametrize("url", URLS)
def test_no_password_shows(url, form):
    source = form(url.replace("postgresql:", "postgresql+psycopg:"))
    for classifier in (RuleClassifier(source, target=TARGET), RuleClassifier().set_params(source=source)):
        for copied in (clone(classifier), RuleClassifier(**classifier.get_params())):
            assert source in (
                copied.source,
                sqlalchemy.make_url(getattr(copied.source, "url", copied.source)),
            )
        for shown in (classifier, GridSearchCV(make_pipeline(classifier), {})):
            for text in (repr(shown), str(shown.get_params()), estimator_html_repr(shown)):
                assert "postgresql" in text
                assert PASSWORD[:6] not in text
                assert PASSWORD[-6:] not in text


@pytest.mark.parametrize(
    ("url", "kept"),
    [
        ("postgresql://me:hunter%40Zebra@db:5432/shop", "postgresql://me@db:5432/shop"),
        ("postgres://postgres:postgres@db/postgres", "postgres://postgres@db/postgres"),
        ("postgresql:///shop?password=hunter", "postgresql:///shop"),
        ("postgresql://db?user=me&sslpassword=hunter&port=1", "postgresql://db?user=me&port=1"),
        ("postgresql://me:hunter@Zebra@db/shop", None),
        ("postgresql://me:hunter/Zebra@db/shop", None),
        ("postgresql://me;hunter@db/shop", None),
        ("postgresql://me:hunter", None),
        ("postgresql://db/shop?password=hunter&Zebra", None),
        ("sc://spark:15002/;token=hunter", None),
    ],
)
def test_a_pickle_leaves_the_password_out_and_a_copy_keeps_it(url, kept):
    for estimator in (RuleClassifier(url), RuleRegressor(url)):
        assert [copied(estimator).source for copied in (clone, copy.copy, copy.deepcopy)] == [url] * 3
        for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
            stored = pickle.dumps([estimator, estimator.get_params()], protocol)
            assert not re.search(b"hunter|Zebra", stored)
            assert pickle.loads(stored)[0].source == kept


def test_a_path_that_looks_like_a_password_is_kept(tmp_path):
    (path := tmp_path / "pass=1").mkdir()
    assert pickle.loads(pickle.dumps(RuleClassifier(str(path)))).source == str(path)


def test_workers_get_the_password_and_a_stored_estimator_asks_for_it(postgres_shop, tmp_path, monkeypatch):
    search = GridSearchCV(RuleClassifier(postgres_shop.source, target=TARGET).fit(X), {})
    # What `n_jobs` sends to a process, without the seconds that it takes to start one.
    assert pickle.loads(loky_dumps(search)).estimator.score(X, Y) == 1
    joblib.dump(search, tmp_path / "search.pickle")
    assert PASSWORD.encode() not in (tmp_path / "search.pickle").read_bytes()
    restored = joblib.load(tmp_path / "search.pickle").estimator
    with pytest.raises(foild.InputError, match="password"):
        restored.predict([1])
    monkeypatch.setenv("PGPASSWORD", unquote(urlsplit(postgres_shop.source).password))
    assert restored.score(X, Y) == 1
    with pytest.raises(foild.InputError, match=r"no source.*set_params"):
        restored.set_params(source=None).predict([1])
