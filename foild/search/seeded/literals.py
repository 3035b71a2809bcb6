"""The literals that are true of a seed's rows, read from the bindings of a sample.

Those bindings came from SQL, and already keep to the cut-offs and leave out the label.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from foild.candidates.lookahead import Lookahead
from foild.columnar.bindings import Bindings, TooLarge
from foild.columnar.rows import Categorical
from foild.conditions import Exists, Test
from foild.conditions.base import BinnedTests, RowCondition, Site, description_length, row_candidates
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.terms import Join, Op, Path
from foild.sample.draw import Sample
from foild.sample.evaluation import Evaluation
from foild.sample.plan import compares_with_example, fits_apart
from foild.schema.comparisons import is_detour
from foild.schema.description_length import NamingCosts
from foild.tuning.variants import Seeded


@dataclass(frozen=True, eq=False)
class SeedLiteral:
    """A test or a comparison on the row at the end of `path`; or a join from it, with an empty body.

    Each exists once for a sample, whichever seeds offer it, so identity tells literals apart.
    """

    condition: RowCondition | Exists
    path: Path
    bits: float
    binding_count: int  # the bindings that are read to count it


class SeedSite:
    """The rows at the end of one path, and the tests that each passes."""

    def __init__(self, bindings: Bindings, binned_tests: Sequence[BinnedTests], costs: NamingCosts) -> None:
        self.bindings, self._costs, self._binned_tests = bindings, costs, binned_tests
        self._offered: list[Mask] = []  # for each of `binned_tests`, bin by test
        self._tests: list[RowCondition] = []
        rarities = [np.zeros(0)]
        for binned in binned_tests:
            tests, verdicts = _single_tests(binned)
            bins = self._bins(binned, slice(None)).astype(np.intp) % len(verdicts)
            passing = np.einsum("l,lt->t", np.bincount(bins, minlength=len(verdicts)), verdicts)
            rarities.append(np.log2((len(bindings) + 1) / (passing + 1)))
            self._offered.append(_few_of_each(tests, verdicts & (passing < len(bindings))))
            self._tests += tests
        self._rarity = (np.concatenate(rarities) * 1000).astype(np.int64)  # whole, so that sums are exact
        self._literal = cache(lambda index: self._made(self._tests[index], len(bindings)))
        self.joining = cache(lambda join, negated, size: self._made(Exists(join, (), negated), size))

    def tests_of(self, binding: int) -> list[SeedLiteral]:
        return list(map(self._literal, np.flatnonzero(self._offers(np.array([binding]))[0]).tolist()))

    def most_distinctive(self, subset: Indices, recall: int) -> list[int]:
        """Up to `recall` bindings, each with the rarest tests that none before it offers; ties keep order."""
        subset = subset[:: -(-len(subset) // Seeded.most_rows_compared)]
        offers = self._offers(subset)
        used = offers.any(axis=0)
        rarity = offers[:, used] * self._rarity[used]
        chosen: list[int] = []
        for _ in range(min(recall, len(subset))):
            gains = rarity.sum(axis=1)
            gains[chosen] = -1
            chosen.append(int(gains.argmax()))
            rarity[:, rarity[chosen[-1]] > 0] = 0
        return list(map(int, subset[chosen]))

    def _offers(self, subset: Indices) -> Mask:
        parts = zip(self._binned_tests, self._offered, strict=True)
        nothing = np.zeros((len(subset), 0), bool)
        return np.hstack([nothing, *(offered[self._bins(binned, subset)] for binned, offered in parts)])

    def _bins(self, binned: BinnedTests, subset: Indices | slice) -> Indices:
        return binned.bin[subset if binned.by_binding else self.bindings.row[subset]]

    def _made(self, condition: RowCondition | Exists, binding_count: int) -> SeedLiteral:
        path = self.bindings.path
        bits = description_length((condition,), self._costs, path)
        return SeedLiteral(condition, path, bits, binding_count)


class SeedSites:
    """The site at the end of each path, which all the seeds of one sample share."""

    def __init__(self, sample: Sample, costs: NamingCosts, paths: Sequence[Path]) -> None:
        self.sample, self.costs = sample, costs
        self._lookahead = Lookahead(sample, costs, Evaluation(sample))
        self._onward: dict[Path, dict[Join, None]] = {}
        for path in filter(sample.fits, paths):
            for end, join in enumerate(path):
                self._onward.setdefault(path[:end], {})[join] = None
        self.at = cache(self._site)
        self._ranks = cache(_ranks)

    def joins_from(self, path: Path) -> list[Join]:
        return list(self._onward.get(path, ()))

    def in_key_order(self, bindings: Bindings, subset: Indices) -> Indices:
        """Sort bindings by their rows' keys, then values. Rows that tie are alike in all that rules see."""
        if len(subset) < 2:
            return subset
        wanted = self.sample.store.wanted(bindings.path[-1].table)
        rows, row = bindings.rows, bindings.row[subset]
        coded = map(rows.categorical, (*wanted.keys, *wanted.codes))
        columns: list[Indices | Floats] = [self._ranks(each)[each.codes[row]] for each in coded]
        columns += [rows.numbers(column)[row] for column in wanted.numbers]
        return subset[np.lexsort(columns[::-1])]

    def _site(self, path: Path) -> SeedSite:
        bindings = self.sample.bindings(path, is_detour(path))
        pairings = list(self.costs.pairings(path).values())
        if compares_with_example(self.costs, path) and fits_apart(self.sample, bindings):
            with suppress(TooLarge):
                bindings = self.sample.bindings(path, per_example=True)
        if bindings.units is not self.sample.examples.units:
            pairings = [each for each in pairings if each.other.up < len(path)]
        binned_tests = [] if is_detour(path) else self._lookahead.column_tests(bindings)
        compared = row_candidates(Site(bindings, self.costs, {}, pairings))
        return SeedSite(bindings, binned_tests + compared, self.costs)


def _ranks(categorical: Categorical) -> Indices:
    """Each code's rank by value, then one for NULL. The codes' own order differs between engines."""
    return np.append(np.argsort(np.argsort(categorical.levels)), -1)


def _single_tests(binned: BinnedTests) -> tuple[list[RowCondition], Mask]:
    """The tests other than intervals, which two literals make, and their verdicts, bin by test."""
    found = {
        index: each[0]
        for index, each in enumerate(binned.tests)
        if len(each) == 1 and isinstance(each[0], RowCondition)
    }
    packed = binned.verdicts.T.astype("<u8", order="C").view(np.uint8)
    verdicts = np.unpackbits(packed, axis=1, bitorder="little")
    return list(found.values()), verdicts[:, list(found)].view(bool)


def _few_of_each(tests: Sequence[RowCondition], verdicts: Mask) -> Mask:
    """Keep a number's tightest threshold on each side and a few looser, and a code's commonest `<>`."""
    offered = verdicts.copy()
    for op in (Op.GT, Op.LE, Op.NE):
        columns = [index for index, test in enumerate(tests) if isinstance(test, Test) and test.op == op]
        columns = columns[::-1] if op == Op.GT else columns
        true = verdicts[:, columns]
        place = np.cumsum(true, axis=1) - 1  # among those that are true, from the tightest or the commonest
        stride = np.maximum(-(-true.sum(axis=1, keepdims=True) // Seeded.cuts_a_side), 1)
        offered[:, columns] &= place < Seeded.inequalities if op == Op.NE else place % stride == 0
    return offered
