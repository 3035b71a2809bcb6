"""A scikit-learn classifier whose X is the keys of examples that live in a database."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from foild.api.applying import applied
from foild.api.fitting import opened
from foild.api.keys import Key, among, described, in_order, read_keys
from foild.api.model import Model, log_warnings
from foild.db.secrets import without_password
from foild.errors import InputError
from foild.logic.clause import Value
from foild.logic.target import Classes, Target
from foild.query.labels import read_labels
from foild.query.prediction import first_rules
from foild.schema.task import Task

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils.validation import check_is_fitted
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("foild.sklearn needs scikit-learn: pip install 'foild[sklearn]'") from error

__all__ = ["RuleClassifier"]

_Names = str | Sequence[str] | None


class RuleClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Learn rules from the examples whose keys are X. The settings are those of `foild.learn`.

    The labels are read from the source. A `y` must agree with them, but may call the classes otherwise.
    Once fitted, `classes_` lists the classes in y's terms, and `model_` is the `foild.Model`.
    """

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
        time: str | None = None,
        event_time: _Names = None,
        undated: _Names = None,
        exclude: _Names = None,
        link: _Names = None,
        schema: _Names = None,
        infer: bool | None = None,
        method: str | None = None,
        search: str | None = None,
        lookahead: str | int | None = None,
        estimator: str | None = None,
        filter_size: int | None = None,
        recursive: bool | None = None,
        seed: int | None = None,
        regression: bool | None = None,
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
        given = dict(
            locals()
        )  # scikit-learn wants each parameter named in the signature, and stored as it is
        for name in self._get_param_names():
            setattr(self, name, given[name])

    def __setattr__(self, name: str, value: object) -> None:
        if name == "source" and type(value) is str and without_password(value, value) != value:
            value = _Address(value)
        super().__setattr__(name, value)

    def __sklearn_clone__(self) -> Self:
        """Clones share the source: a connection cannot be copied, and frames need not be."""
        return type(self)(self.source, **copy.deepcopy(self._settings()))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = tags.input_tags.string = True
        tags.target_tags.required = False
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Train on the examples that X lists, each once, and on no others."""
        task = Task.of(self._settings())
        with opened(self.source, task) as session:
            whole, backend = session.problem, session.problem.backend
            target = whole.space.target
            if not (keys := read_keys(X, target.key)):
                raise InputError("X is empty, so there is nothing to learn from")
            examples = among(backend, whole.examples, keys)
            wanted = "labelled example" + " (with a cut-off)" * bool(target.cutoff)
            wanted += " among those that `where` keeps" * bool(task.where)
            labels = in_order(keys, backend.rows(examples.keys_and_labels(backend.dialect)), examples, wanted)
            seen = set(labels)
            positive = [value for value in whole.classes.groups[1] if value in seen] if task.positive else []
            if task.positive and not positive:
                raise InputError(f'no example in X has a positive value of "{target}"')
            found = read_labels(backend, examples, positive)
            if y is not None:
                names = _names_in(y, found.classes, labels, keys, target)
            elif any(len(group) > 1 for group in whole.classes.groups) and task.positive:
                names = np.array([False, True])
            else:
                names = np.array([found.classes.value(index) for index in range(len(found.classes))])
            fit, interrupted = session.fit(
                replace(whole, examples=examples, classes=found.classes, totals=found.totals)
            )
        if interrupted:
            raise KeyboardInterrupt
        log_warnings(fit.warnings)
        self._rules, self._access, self._names = fit.model, replace(task.access, scratch=False), names
        self.model_ = Model(fit.model, fit.stats, fit.warnings)
        self.classes_ = np.sort(names)
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """The class for each row of X, as `Model.predict` chooses it."""
        leaves = self._leaves(X)
        predicted: NDArray[Any] = self._names[[index for index, _ in self._rules.outcomes()]][leaves]
        return predicted

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """A row for each row of X, and a column for each of `classes_`."""
        leaves, model = self._leaves(X), self._rules
        counts = [*(rule.decides for rule in model.rules), model.otherwise]
        table = np.array([model.probabilities(each) for each in counts])
        return table[:, np.argsort(self._names)][leaves]

    def _leaves(self, X: Any) -> NDArray[np.intp]:
        """The index of the first rule that holds for each key, or -1."""
        check_is_fitted(self)
        model = self._rules
        if not (keys := read_keys(X, model.target.key)):
            return np.zeros(0, np.intp)
        with applied(model, self.source, self._access, check=False) as asked:
            backend = asked.backend
            examples = among(backend, asked.examples, keys)
            query = first_rules(backend.dialect, examples, [rule.body for rule in model.rules])
            rows = backend.rows(query.sql, query.joins)
        return np.array(in_order(keys, rows, examples, "example"), np.intp) - 1

    def _settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.get_params(deep=False).items() if name != "source"}


class _Address(str):
    """A URL that hides its password, since whatever holds an estimator prints its parameters."""

    def __repr__(self) -> str:
        url = str.__str__(self)
        return repr(without_password(url, url))


def _names_in(
    y: Any, classes: Classes, labels: Sequence[Value], keys: Sequence[Key], target: Target
) -> NDArray[Any]:
    """What y calls each class. It must part the examples exactly as their labels do."""
    given = np.asarray(y)
    given = given.ravel() if given.shape == (len(keys), 1) else given
    if given.shape != (len(keys),):
        raise InputError(f"y must have one value for each of X's {len(keys):,} rows, not shape {given.shape}")
    class_of = {value: index for index, group in enumerate(classes.groups) for value in group}
    names = given.tolist()
    first_of_class: dict[int, int] = {}
    first_of_name: dict[object, int] = {}
    for row, (name, label) in enumerate(zip(names, labels, strict=True)):
        if name is None or (str(name) in ("<NA>", "nan", "NaT") and not isinstance(name, str)):
            raise InputError(f"y has no value for {described(keys[row], target.key)}")
        like_label = first_of_class.setdefault(class_of[label], row)
        like_name = first_of_name.setdefault(name, row)
        if like_label != like_name:
            one, other = (
                f"{names[at]!r} where {described(keys[at], target.key)} has {labels[at]!r}"
                for at in (min(like_label, like_name), row)
            )
            grouped = any(len(group) > 1 for group in classes.groups)
            fix = "whether each label is among `positive`" if grouped else "the labels, in X's order"
            raise InputError(f'y disagrees with "{target}": it is {one}, and {other}. Pass {fix}')
    return given[[first_of_class[index] for index in range(len(classes))]]
