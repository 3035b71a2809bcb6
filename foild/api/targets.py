"""Checking the y that a scikit-learn caller passes against the labels in the source."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foild.api.keys import Key, described
from foild.errors import InputError
from foild.logic.target import Classes, Target
from foild.logic.terms import Value


def names_in(
    y: Any, classes: Classes, labels: Sequence[Value], keys: Sequence[Key], target: Target
) -> NDArray[Any]:
    """What y calls each class. It must part the examples exactly as their labels do."""
    given = _one_each(y, keys)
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


def require_amounts(y: Any, labels: Sequence[Value], keys: Sequence[Key], target: Target) -> None:
    """It may have been through single precision."""
    given = _one_each(y, keys)
    try:
        wrong = np.flatnonzero(~np.isclose(given.astype(np.float64), np.array(labels, np.float64), 1e-6, 0))
    except (TypeError, ValueError):
        raise InputError(f'y must hold numbers, as "{target}" does') from None
    if len(wrong):
        row = int(wrong[0])
        raise InputError(
            f'y disagrees with "{target}": it is {given[row]} where {described(keys[row], target.key)} has'
            f" {labels[row]}. Pass the labels, in X's order; to transform them, use a view"
        )


def _one_each(y: Any, keys: Sequence[Key]) -> NDArray[Any]:
    given = np.asarray(y)
    given = given.ravel() if given.shape == (len(keys), 1) else given
    if given.shape != (len(keys),):
        raise InputError(f"y must have one value for each of X's {len(keys):,} rows, not shape {given.shape}")
    return given
