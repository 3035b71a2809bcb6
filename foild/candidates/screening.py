"""Screening the tests on a summarised path's rows, as each one costs the engine a column."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from foild.candidates.rare_values import by_chance, surprises, vocabulary_columns
from foild.columnar.bindings import Bindings
from foild.columnar.rows import LONGEST_CONSTANT
from foild.conditions import Test
from foild.conditions.age import AgeTest
from foild.conditions.base import BinnedTests, Clause, Condition, Site, row_candidates
from foild.conditions.compare import Compare
from foild.logic.arrays import Floats, Indices
from foild.logic.names import Column, DataType
from foild.logic.terms import NULL_TESTS, Op, Path, Value
from foild.query.summaries import Form, SummaryQuery
from foild.sample.draw import Sample
from foild.sample.summaries import Summariser
from foild.schema.description_length import NamingCosts
from foild.schema.roles import Role
from foild.tuning.budget import Estimation
from foild.tuning.costs import Candidates


class _Count(NamedTuple):
    """One value of a column in a class-wise histogram."""

    test: Test
    rows: float
    surprise: float  # a chi-square: how unlike the column's other rows its own are shared among the classes


class Screen:
    def __init__(
        self,
        sample: Sample,
        costs: NamingCosts,
        summariser: Summariser,
        column_tests: Callable[[Bindings], list[BinnedTests]],
    ) -> None:
        self._sample, self._costs, self._summariser = sample, costs, summariser
        self._column_tests = column_tests

    def tests_at(self, path: Path, filtered: bool = False) -> list[list[Clause]]:
        """Groups of single tests, each on one subject. Later samples keep those of the first.

        A derived value, such as a weekday, is slow to compute, so it is tried only on `filtered` rows.
        """
        screened = self._sample.store.screened
        if path not in screened:
            screened[path] = self._screen(path)
        return [tests for tests in screened[path] if filtered or not _is_derived(tests[0][0])]

    def _screen(self, path: Path) -> list[list[Clause]]:
        """A class-wise histogram picks the values of codes, and the path's sketch suggests the rest."""
        space, bindings = self._sample.space, self._summariser.sketches.of(path).bindings
        relation = space.at(path)
        codes = [
            column
            for column, role in sorted(relation.features.items())
            if role == Role.CODE and space.may_test(path, column, Op.EQ)
            if space.constants(relation.table.name, column) is None
        ]
        values = self._values(path, codes, vocabulary_columns(space, path))
        groups: list[list[Clause]] = [[(test,) for test in tests] for tests in values]
        for binned in self._column_tests(bindings):
            tests = [test for test, *others in binned.tests if isinstance(test, Test) and not others]
            if not tests:
                continue
            is_listed = (
                _is_derived(tests[0]) or space.constants(relation.table.name, tests[0].column) is not None
            )
            named = [test for test in tests if test.op == Op.HAS or (is_listed and test.op == Op.EQ)]
            kept = named[: Candidates.filter_values], [test for test in tests if test.threshold]
            groups += (
                [(test,) for test in each] for each in (*kept, [t for t in tests if t.op in NULL_TESTS])
            )
        akin = [pairing for pairing in self._costs.pairings(path).values() if pairing.akin]
        for binned in row_candidates(Site(bindings, self._costs, {}, akin)):
            strict = (Op.GT, Op.LT, Op.EQ)
            groups.append(
                [each for each in binned.tests if isinstance(each[0], Compare) and each[0].op in strict]
            )
        return list(filter(None, groups))

    def _values(self, path: Path, columns: Sequence[Column], keys: Sequence[Column]) -> list[list[Test]]:
        """All the values of the small columns. Of the others, those that stand out, and the commonest.

        Of the `keys` to a vocabulary, only those that stand out far.
        """
        chosen: list[_Count] = []
        others: list[_Count] = []
        rare: list[_Count] = []
        for counts in sorted(filter(None, self._histograms(path, [*columns, *keys])), key=len):
            if counts[0].test.column in keys:
                least = Candidates.beyond_chance * by_chance(len(counts))
                rare += (
                    each
                    for each in counts
                    if each.surprise > least and len(counts) > Candidates.least_vocabulary
                )
                continue
            fits = len(chosen) + len(counts) <= Estimation.most_small_filters
            (chosen if fits and len(counts) <= Estimation.few_values else others).extend(counts)
        leaders = _leading(each for each in others if each.surprise > by_chance(len(others)))
        ranked = dict.fromkeys(
            leaders[: Estimation.screened_filters // 2] + sorted(others, key=lambda each: -each.rows)
        )
        chosen += list(ranked)[: Estimation.screened_filters] + _leading(rare)[: Candidates.rare_values]
        chosen.sort(key=lambda each: (each.test.column, -each.rows))
        return [list(tests) for _, tests in groupby((each.test for each in chosen), lambda test: test.column)]

    def _histograms(self, path: Path, columns: Sequence[Column]) -> list[list[_Count]]:
        """One statement counts every value by class, among all rows and among the recent ones."""
        sample, examples = self._sample, self._witnesses(path)
        if not (columns and len(examples)):
            return []
        labels = sample.coarse_labels
        query = SummaryQuery(
            sample.problem, path, sample.keys_of(examples), Form.PAIRS, labels[examples].tolist()
        )
        fetched = query.value_counts(columns, Estimation.recent_days, Estimation.histogram_rows)
        (places, is_null), (texts, _), (classes, _), *cells = fetched
        counts = np.column_stack([values for values, _ in cells])
        # A count that ties with one cut off is left out too, so that the engine's order cannot matter.
        least = counts[:, 0].min() + 1 if len(counts) == Estimation.histogram_rows else 0
        tables: dict[int, dict[str, Floats]] = defaultdict(dict)
        for row in np.flatnonzero(~is_null & (counts[:, 0] >= least)).tolist():
            table = tables[places[row]].setdefault(texts[row], np.zeros((labels.max() + 1, len(cells))))
            table[int(classes[row])] = counts[row]
        return [self._counts(path, columns[place], tables[place]) for place in sorted(tables)]

    def _counts(self, path: Path, column: Column, tables: dict[str, Floats]) -> list[_Count]:
        key = self._sample.space.at(path).table.name, column
        self._costs.levels[key] = max(self._costs.levels.get(key, 1), len(tables))
        texts = sorted(tables)
        seen = np.array([tables[text] for text in texts])  # value by class by cell
        return [
            _Count(Test(column, Op.EQ, (_value(text, column),)), rows, surprise)
            for text, rows, surprise in zip(
                texts, seen[:, :, 0].sum(axis=1), surprises(seen).max(axis=1), strict=True
            )
            if len(text) <= LONGEST_CONSTANT
        ]

    def _witnesses(self, path: Path) -> Indices:
        """One example for each key, or a few where the rows are few, so that a row is met about once."""
        sharing = self._summariser.sharing(path)
        rows = self._summariser.sketches.of(path).size / max(sharing.cutoffs_per_row, 1)
        shuffled = np.random.default_rng(0).permutation(np.flatnonzero(sharing.by_key.of_example >= 0))
        examples = shuffled[np.argsort(sharing.by_key.of_example[shuffled], kind="stable")]
        keys = sharing.by_key.of_example[examples]
        place = np.arange(len(keys)) - np.searchsorted(keys, keys)
        return examples.compress(place < max(Estimation.histogram_pairs // max(rows, 1), 1))


def _leading(counts: Iterable[_Count]) -> list[_Count]:
    return sorted(counts, key=lambda each: -each.surprise)


def _is_derived(test: Condition) -> bool:
    return isinstance(test, Test) and type(test) not in (Test, AgeTest)


def _value(text: str, column: Column) -> Value:
    if column.kind == DataType.BOOLEAN:
        return text == "1"
    return int(text) if column.kind == DataType.INTEGER else text
