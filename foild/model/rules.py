"""What every model holds, and the list of rules."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from foild.clauses.tree import size
from foild.conditions.base import Clause, joins
from foild.logic.findings import Finding
from foild.logic.names import TableName
from foild.logic.target import Classes, Target
from foild.logic.terms import Join
from foild.query.questions import Question
from foild.tuning.costs import Splitting

Counts: TypeAlias = tuple[int, ...]
"""Examples in each class."""


class Basis(StrEnum):
    """What a runner-up was counted on. Model files store these values."""

    EXACT = "exact"
    SAMPLE = "sample"
    REMAINDER = "remainder"  # a sample of the examples that the rules learned before it had left


@dataclass(frozen=True)
class RunnerUp:
    """What could stand in place of one top-level condition of a rule."""

    replaces: int  # an index into the rule's body
    conditions: Clause
    covers: Counts  # the examples that the rule would then cover
    basis: Basis


@dataclass(frozen=True)
class Rule:
    body: Clause
    describes: int  # a class
    covers: Counts  # the examples for which the body holds
    decides: Counts  # those of them that no earlier rule covers
    runners_up: tuple[RunnerUp, ...] = ()
    mean: float | None = None  # of a numeric label: in a tree's leaf, or else where the body holds
    witnesses: float | None = None  # independent examples that those covered are worth, if fewer
    fragile: bool = False  # a resample of the examples could well lose it, or one of its conditions


@dataclass(frozen=True)
class Alike:
    """Held-out examples to which a sum of trees gives the same prediction."""

    probabilities: tuple[float, ...]  # by class
    predicted: int
    counts: Counts


@dataclass(frozen=True)
class Errors:
    """How far the predictions of a number are off."""

    mae: float
    rmse: float


@dataclass(frozen=True)
class Trial:
    """A model's exact counts on examples that it was not learned from."""

    which: str  # those examples, in words
    totals: Counts
    covers: tuple[Counts, ...]  # for each rule
    decides: tuple[Counts, ...]  # for each rule, then for "otherwise"
    groups: tuple[Alike, ...] = ()  # for a sum of trees, whose rules do not decide
    errors: Errors | None = None  # for a numeric label
    areas: tuple[float, float] | None = None  # AUROC and AUPRC, where `groups` were merged to fit in a file


@dataclass(frozen=True)
class SchemaLink:
    child: TableName
    child_columns: tuple[str, ...]
    parent: TableName
    parent_columns: tuple[str, ...]


@dataclass(frozen=True)
class WithoutSuspects:
    """Held-out scores of two further models, learned with the audit's suspects and without."""

    measure: str  # "auroc" or "mae"
    with_them: float
    without: float


@dataclass(frozen=True)
class Run:
    """The record of the run that learned a model. It holds no timing, and no location of the database."""

    warnings: tuple[str, ...]
    candidates: int
    joins: int
    full_joins: int
    joins_skipped: int
    links: tuple[SchemaLink, ...]  # those around the rules' tables
    audit: tuple[Finding, ...] = ()
    without_suspects: WithoutSuspects | None = None


@dataclass(frozen=True)
class Fitted:
    """What every kind of model holds."""

    target: Target
    classes: Classes
    rules: tuple[Rule, ...]
    otherwise: Counts  # the examples that no rule covers
    totals: Counts
    method: str
    complete: bool = True  # false if a time limit or an interrupt cut the search short
    held_out: Trial | None = None
    run: Run | None = None
    question: Question | None = None  # if the examples were no stored table

    def bodies(self) -> list[Clause]:
        """Return every clause that the model predicts by, or shows."""
        return [rule.body for rule in self.rules]

    def joins(self) -> list[Join]:
        return [join for body in self.bodies() for join in joins(body)]

    @property
    def is_recursive(self) -> bool:
        """Whether the target is a relation that its own clauses name."""
        return not self.target.label and any(join.table == self.target.table for join in self.joins())

    def size(self) -> tuple[int, int]:
        """How many clauses there are to read, and their literals."""
        return len(self.rules), sum(size(rule.body) for rule in self.rules)

    def probabilities(self, counts: Counts) -> tuple[float, ...]:
        """Smoothed precision for each class."""
        examples = sum(self.totals)
        return tuple(
            (count + Splitting.prior_weight * total / examples) / (sum(counts) + Splitting.prior_weight)
            for count, total in zip(counts, self.totals, strict=True)
        )


@dataclass(frozen=True)
class RuleList(Fitted):
    """The first rule that holds gives an example its probabilities; the likeliest class is predicted."""

    def outcomes(self) -> list[tuple[int, float]]:
        """The class and the probability that `predict` reports: for each rule, then for the rest."""
        leaves = [(rule.decides, rule.describes) for rule in self.rules] + [(self.otherwise, 0)]
        outcomes = []
        for counts, favoured in leaves:
            # Raw counts choose the class, so a flawless rule for a very rare class predicts it.
            predicted = favoured if counts[favoured] == max(counts) else counts.index(max(counts))
            probability = self.probabilities(counts)[1 if self.classes.binary else predicted]
            outcomes.append((predicted, round(probability, 9)))
        return outcomes
