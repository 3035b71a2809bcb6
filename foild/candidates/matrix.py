"""The coverage matrix: many candidate conditions, and for each the sampled examples that it covers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from foild.clauses.tree import Address, condition_at, spine_to, splice
from foild.columnar.bitsets import Words
from foild.conditions import Clause, Exists, Measured
from foild.conditions.exists import chain
from foild.logic.arrays import Floats, Indices
from foild.logic.terms import Op, Path


class CandidateGroup(Protocol):
    """Candidates that differ in one constant or operator."""

    def __len__(self) -> int: ...

    def conditions(self, index: int) -> Clause: ...


@dataclass(frozen=True)
class Place:
    """Where a test goes: in the body at `site` of `base`, behind the joins of `onward`.

    With no base, the site is the example. If `negated`, no row at the end of `onward` may pass the test.
    """

    base: Exists | None
    site: Address
    onward: Path
    negated: bool = False

    @property
    def spine(self) -> tuple[Exists, ...]:
        """The joins that lead to it, each without the one that follows it in its body."""
        onward = tuple(map(Exists, self.onward))
        if self.base is None:
            return onward
        site = condition_at((self.base,), self.site)
        assert isinstance(site, Exists)
        return (*spine_to((self.base,), self.site), site, *onward)

    def holding(self, tests: Clause) -> Clause:
        """The clause that has `tests` at this place."""
        added = chain(self.onward, tests, self.negated)
        if self.base is None:
            return added
        outer = condition_at((self.base,), self.site)
        assert isinstance(outer, Exists)
        return splice((self.base,), self.site, replace(outer, body=outer.body + added))


@dataclass(frozen=True)
class TestGroup:
    place: Place
    tests: Sequence[Clause]
    values: int  # as in `BinnedTests`
    exhaustive: bool
    are_conjunctions: bool  # each puts several literals on the row

    def __len__(self) -> int:
        return len(self.tests)

    def conditions(self, index: int) -> Clause:
        return self.place.holding(self.tests[index])


@dataclass(frozen=True)
class MeasureGroup:
    subject: Measured
    cuts: Floats

    def __len__(self) -> int:
        return 2 * len(self.cuts)

    def conditions(self, index: int) -> Clause:
        side, cut = divmod(index, len(self.cuts))
        return (self.subject.with_threshold(Op.LE if side else Op.GT, float(self.cuts[cut])),)


class CoverageMatrix:
    def __init__(self, groups: Sequence[CandidateGroup], sets: Words, bits: Floats) -> None:
        """`sets` is word by candidate, and `bits` has their description lengths. Both go group by group."""
        self.groups = groups
        self.sets = sets
        self.bits = bits
        self.starts: Indices = np.cumsum([0, *map(len, groups)])
        joined = [isinstance(one, TestGroup) and bool(one.place.base or one.place.onward) for one in groups]
        self.negatable = np.repeat(np.array(joined, bool), np.diff(self.starts))

    @classmethod
    def of(
        cls, groups: Sequence[CandidateGroup], sets: Sequence[Words], bits: Sequence[Floats], examples: int
    ) -> "CoverageMatrix":
        nothing = np.zeros((-(-examples // 64), 0), np.uint64)
        return cls(groups, np.concatenate([nothing, *sets], axis=1), np.concatenate([np.zeros(0), *bits]))
