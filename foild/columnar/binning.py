"""Cutting a column into bins, and listing the comparisons with constants that tell those bins apart."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from foild.columnar.bitsets import Words, pack
from foild.columnar.rows import LONGEST_CONSTANT, Categorical
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.terms import OPERATORS, Op, Value
from foild.tuning.costs import Candidates

Form: TypeAlias = tuple[tuple[Op, Value], ...]
"""One comparison with a constant, or the two ends of an interval."""

QUANTILES = np.r_[Candidates.lower_quantiles, 0.5, 1 - np.flip(Candidates.lower_quantiles)]
_DECILES = np.arange(1, 10) / 10


class Bins(NamedTuple):
    forms: list[Form]
    verdicts: Mask  # form by bin
    bin: NDArray[Any]  # of each value; NULL is -1
    distinct: int  # the values that a constant could be chosen from
    values: int = 0  # the first so many forms are equalities, commonest first
    exhaustive: bool = False  # those are all the values that were seen


def quantile_cuts(ordered: Floats, quantiles: Floats) -> Floats:
    """Values to cut above: all but the greatest if there are few, else those at these quantiles."""
    distinct = ordered[np.diff(ordered, append=np.inf) > 0]
    if len(distinct) > len(quantiles) + 1:
        picked = ordered[(quantiles * (len(ordered) - 1)).astype(int)]
        distinct = np.unique(
            [*picked, distinct[0], *distinct[-2:]] if picked[-1] == ordered[-1] else [*picked, ordered[-1]]
        )
    return distinct[:-1][np.abs(distinct[:-1]) < 1e300]


def by_quantile(values: Floats) -> Bins:
    """Thresholds at quantiles, and intervals of one or two deciles."""
    null = np.isnan(values)
    ordered = np.sort(values[~null])
    cuts = quantile_cuts(ordered, QUANTILES)[: len(QUANTILES)] if len(ordered) else ordered
    bins = np.arange(len(cuts) + 1)
    forms: list[Form] = [((op, cut),) for op in (Op.GT, Op.LE) for cut in cuts.tolist()]
    verdicts = [bins > i for i in range(len(cuts))] + [bins <= i for i in range(len(cuts))]
    if len(cuts) > 3:
        marks = np.unique(np.searchsorted(cuts, ordered[(_DECILES * (len(ordered) - 1)).astype(int)]))
        marks = marks[marks < len(cuts)]
        for low, high in [*pairwise(marks), *zip(marks, marks[2:], strict=False)]:
            forms.append(forms[low] + forms[len(cuts) + high])
            verdicts.append((bins > low) & (bins <= high))
    index = np.zeros(len(values), np.int8)
    for cut in cuts:  # several times faster than a binary search among so few
        index += (values > cut).view(np.int8)
    index[null] = -1
    distinct = int(np.count_nonzero(np.diff(ordered))) + 1
    return Bins(forms, np.array(verdicts, bool).reshape(len(forms), len(bins)), index, distinct)


def by_listed_cut(values: Floats, cuts: Floats) -> Bins:
    """Thresholds at the user's constants. An odd bin is a cut itself, and an even one lies between two."""
    index = np.searchsorted(cuts, values, "left") + np.searchsorted(cuts, values, "right")
    index[np.isnan(values)] = -1
    bins = np.arange(2 * len(cuts) + 1)
    met = np.isin(bins, index)
    tried = [
        (op, cut)
        for op in (Op.GE, Op.LT, Op.GT, Op.LE)
        for cut in range(len(cuts))
        if op in (Op.GT, Op.LE) or met[2 * cut + 1]
    ]
    verdicts = np.array([OPERATORS[op](bins, 2 * cut + 1) for op, cut in tried])
    return Bins([((op, float(cuts[cut])),) for op, cut in tried], verdicts, index, len(cuts) + 1)


def by_value(column: Categorical, used: Indices | slice, listed: Sequence[Value] | None) -> Bins:
    """Equalities with the commonest values. Of very many, those are taken that the `used` rows hold."""
    levels = column.levels
    many = len(levels) > Candidates.most_values and not listed
    counts = np.bincount((column.codes[used] if many else column.codes) + 1, minlength=len(levels) + 1)[1:]
    if listed:
        counts[~column.among(listed)] = 0
    # A value that ties with one left out is left out too, so that the order of rows cannot matter.
    least = max(np.sort(counts)[-Candidates.most_values - 1] + 1, 3) if many else 1
    chosen = sorted(
        (-counts[code], column.value(code), code)
        for code in np.flatnonzero(counts >= least).tolist()
        if len(str(levels[code])) <= LONGEST_CONSTANT
    )
    unequal = chosen[: Candidates.inequalities] if len(levels) > 2 else []
    forms: list[Form] = [((Op.EQ, value),) for _, value, _ in chosen]
    forms += [((Op.NE, value),) for _, value, _ in unequal]
    index = np.full(len(levels) + 1, len(chosen), np.int16)
    index[[code for _, _, code in chosen]], index[-1] = np.arange(len(chosen)), -1
    equal = np.eye(len(chosen), len(chosen) + 1, dtype=bool)
    verdicts = np.concatenate([equal, ~equal[: len(unequal)]])
    distinct = min(len(levels), len(listed or levels) + 1)
    return Bins(forms, verdicts, index[column.codes], distinct, len(chosen), len(chosen) == len(levels))


def by_element(column: Categorical, listed: Sequence[Value] | None) -> Bins:
    """Whether an array holds each of the commonest elements."""
    counts: Counter[Value] = Counter()
    for elements, rows in zip(column.elements, np.bincount(column.codes + 1)[1:].tolist(), strict=True):
        counts.update(dict.fromkeys(elements, rows))
    if listed:
        counts = Counter({element: counts[element] for element in listed if element in counts})
    chosen = sorted(counts, key=lambda element: (-counts[element], element))[: Candidates.most_values // 2]
    has = np.array([[each in elements for elements in column.elements] for each in chosen], bool)
    has = has.reshape(len(chosen), len(column.levels))
    forms: list[Form] = [((op, each),) for op in (Op.HAS, Op.LACKS) for each in chosen]
    return Bins(forms, np.concatenate([has, ~has]), column.codes, len(counts))


def packed_verdicts(verdicts: Mask) -> Words:
    """From test by bin to word by bin."""
    return np.ascontiguousarray(pack(np.ascontiguousarray(verdicts.T)).T)
