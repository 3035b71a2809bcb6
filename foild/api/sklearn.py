"""The estimators that `foild.sklearn` exports."""

import copy
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from foild.api.applying import applied
from foild.api.fitting import Session, opened
from foild.api.model import Model, log_warnings
from foild.api.redaction import SecretUrl, held, shown
from foild.api.running import unless_interrupted
from foild.api.sklearn_inputs import Key, among, in_order, names_in, read_keys, require_amounts
from foild.errors import InputError
from foild.logic.terms import Value
from foild.model.forest import Forest
from foild.model.rules import RuleList
from foild.query.examples import Examples
from foild.query.labels import read_amounts, read_labels
from foild.query.prediction import first_rules
from foild.query.problem import Problem
from foild.query.scores import Scores, keyed_outputs
from foild.task.task import Task
from foild.task.task_file import read_task_file

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.utils.validation import check_is_fitted
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("foild.sklearn needs scikit-learn: pip install 'foild[sklearn]'") from error

with suppress(ImportError):  # joblib may move it, and then only `n_jobs` would lack the password
    from joblib.externals.loky.backend import reduction  # type: ignore[import-untyped]

    # Its workers must connect too. Only what passes between them and this process is pickled this way.
    reduction.register(SecretUrl, SecretUrl.whole)

_Names = str | Sequence[str] | None


class _Estimator(BaseEstimator):  # type: ignore[misc]
    def __init__(
        self,
        source: object = None,
        *,
        target: str | None = None,
        positive: Value | Sequence[Value] | None = None,
        where: str | None = None,
        key: _Names = None,
        pos: str | None = None,
        neg: str | None = None,
        entity: str | None = None,
        time: str | None = None,
        event_time: _Names = None,
        undated: _Names = None,
        known_in_advance: _Names = None,
        label_delay: str | None = None,
        exclude: _Names = None,
        only: _Names = None,
        include: _Names = None,
        link: _Names = None,
        schema: _Names = None,
        infer: bool | None = None,
        method: str | None = None,
        rules: str | os.PathLike[str] | None = None,
        extend: bool | None = None,
        search: str | None = None,
        lookahead: str | int | None = None,
        estimator: str | None = None,
        filter_size: int | None = None,
        recursive: bool | None = None,
        seed: int | None = None,
        regression: bool | None = None,
        loss: str | None = None,
        beam_width: int | None = None,
        template: _Names = None,
        restart_after: int | None = None,
        members: int | None = None,
        recall: float | None = None,
        also: _Names = None,
        views: Mapping[str, Any] | None = None,
        bias: Mapping[str, Any] | None = None,
        max_depth: int | None = None,
        max_rules: int | None = None,
        time_limit: float | None = None,
        memory_limit: str | None = None,
        date_order: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        task: str | os.PathLike[str] | None = None,
    ) -> None:
        # scikit-learn wants each parameter named in the signature, and stored as it is.
        given = dict(locals())
        for name in self._get_param_names():
            setattr(self, name, given[name])

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, held(value) if name == "source" else value)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Pipelines and searches print these, so the source's repr shows no password."""
        return {**super().get_params(deep), "source": shown(self.source)}

    def __sklearn_clone__(self) -> Self:
        """Clones share the source: a connection cannot be copied, and frames need not be."""
        return type(self)(self.source, **copy.deepcopy(self._settings()))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = tags.input_tags.string = True
        tags.target_tags.required = False
        return tags

    def _source(self) -> object:
        if self.source is None:
            raise InputError(
                "this estimator has no source. Give one with set_params(source=...)."
                " A pickle leaves out a URL that it cannot keep without its password or token"
            )
        return self.source

    def _listed(self, session: Session, X: Any) -> tuple[list[Key], Examples, list[Value]]:
        """The keys in X, their examples, and each one's label."""
        whole, backend = session.problem, session.problem.backend
        target = whole.space.target
        if not (keys := read_keys(X, target.key)):
            raise InputError("X is empty, so there is nothing to learn from")
        examples = among(backend, whole.examples, keys)
        wanted = "labelled example" + " (with a cut-off)" * bool(target.cutoff)
        wanted += " among those that `where` keeps" * bool(whole.task.where)
        labels = in_order(keys, backend.rows(examples.keys_and_labels(backend.dialect)), examples, wanted)
        return keys, examples, labels

    def _learn(self, session: Session, problem: Problem) -> None:
        fit = unless_interrupted(session.fit(problem))
        log_warnings(fit.warnings)
        self._fitted, self._access = fit.model, replace(problem.task.access, scratch=False)
        self.model_ = Model(fit.model, fit.stats, fit.warnings)

    def _answers(self, X: Any) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """For each row of X, the probability of each class, or the estimate; and the class predicted."""
        check_is_fitted(self)
        model = self._fitted
        if not (keys := read_keys(X, model.target.key)):
            return np.zeros((0, len(model.classes))), np.zeros(0, np.intp)
        with applied(model, self._source(), self._access, check=False) as asked:
            backend = asked.backend
            examples = among(backend, asked.examples, keys)
            if isinstance(model, Forest):
                rows = keyed_outputs(backend, Scores(backend.dialect, examples, model.scores, model.classes))
            else:
                query = first_rules(backend.dialect, examples, model.bodies())
                rows = backend.rows(query.sql, query.joins)
        found = np.array(in_order(keys, rows, examples, "example"))
        if isinstance(model, RuleList):
            counts = [*(rule.decides for rule in model.rules), model.otherwise]
            table = np.array([model.probabilities(each) for each in counts])
            return table[found - 1], np.array([index for index, _ in model.outcomes()])[found - 1]
        outputs = found[:, :-1]
        if model.classes.binary:
            outputs = np.hstack([1 - outputs, outputs])
        return outputs, found[:, -1].astype(np.intp)

    def _settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.get_params(deep=False).items() if name != "source"}


class RuleClassifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    """Learn classes from the examples whose keys are X. The settings are those of `foild.learn`.

    The labels are read from the source. A `y` must agree with them, but may call the classes otherwise.
    Once fitted, `classes_` lists the classes in y's terms, and `model_` is the `foild.Model`.
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Train on the examples that X lists, each once, and on no others."""
        task = Task.of(self._settings())
        if task.regression:
            raise InputError("RuleClassifier learns classes. For regression, use RuleRegressor")
        with opened(self._source(), replace(task, regression=False) if task.may_regress else task) as session:
            whole, target = session.problem, session.problem.space.target
            keys, examples, labels = self._listed(session, X)
            seen = set(labels)
            positive = [value for value in whole.classes.groups[1] if value in seen] if task.positive else []
            if task.positive and not positive:
                raise InputError(f'no example in X has a positive value of "{target}"')
            found = read_labels(whole.backend, examples, positive)
            if y is not None:
                names = names_in(y, found.classes, labels, keys, target)
            elif any(len(group) > 1 for group in whole.classes.groups) and task.positive:
                names = np.array([False, True])
            else:
                names = np.array([found.classes.value(index) for index in range(len(found.classes))])
            problem = replace(whole, examples=examples, classes=found.classes, totals=found.totals)
            self._learn(session, problem)
        self._names: NDArray[Any] = names
        self.classes_ = np.sort(names)
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """The class for each row of X, as `Model.predict` chooses it."""
        _, predicted = self._answers(X)
        return self._names[predicted]

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """A row for each row of X, and a column for each of `classes_`."""
        probabilities, _ = self._answers(X)
        return probabilities[:, np.argsort(self._names)]


class RuleRegressor(RegressorMixin, _Estimator):  # type: ignore[misc]
    """Estimate a numeric label from the examples whose keys are X, by `method` "tree" (default) or "boost".

    The labels are read from the source, and a `y` must agree with them. `model_` is the `foild.Model`.
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Train on the examples that X lists, each once, and on no others."""
        settings = self._settings()
        if settings["regression"] is False:
            raise InputError("RuleRegressor estimates a number. For classes, use RuleClassifier")
        filed = read_task_file(settings["task"]) if isinstance(settings["task"], str | os.PathLike) else {}
        method = settings["method"] or filed.get("method", "tree")
        with opened(self._source(), Task.of(settings | {"method": method, "regression": True})) as session:
            whole = session.problem
            keys, examples, labels = self._listed(session, X)
            if y is not None:
                require_amounts(y, labels, keys, whole.space.target)
            found = read_amounts(whole.backend, examples)
            self._learn(session, replace(whole, examples=examples, totals=found.totals, mean=found.mean))
        return self

    def predict(self, X: Any) -> NDArray[np.float64]:
        """The estimate for each row of X."""
        return self._answers(X)[0][:, 0]
