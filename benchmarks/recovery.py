"""Whether a learner found the planted rules, judged by the examples they cover, not by their wording."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.databases import in_duckdb
from benchmarks.workloads import Workload


@dataclass(frozen=True)
class Verdict:
    found: bool
    detail: str


@dataclass(frozen=True)
class Planted:
    counts: list[int]  # the examples that each rule covers
    keys: frozenset[object]  # the examples that any rule covers

    @classmethod
    def read(cls, workload: Workload, path: Path) -> "Planted":
        flags = f"COLUMNS(* EXCLUDE {workload.key})"
        with in_duckdb(path).session() as query:
            rows = query(f"FROM ({workload.rules_sql}) WHERE list_bool_or([*{flags}])")
        keys, *rules = zip(*rows, strict=True)
        return cls([sum(rule) for rule in rules], frozenset(keys))

    def judge_rules(self, counts: list[int], positives: Iterable[object]) -> Verdict:
        """Exact means the planted rules' counts, one for one, and the same examples predicted positive."""
        predicted = set(positives)
        if sorted(counts) == sorted(self.counts) and predicted == self.keys:
            return Verdict(True, "exact")
        matched = sum(min(counts.count(n), self.counts.count(n)) for n in set(counts))
        return Verdict(
            False,
            f"{matched} of {len(self.counts)} planted among {len(counts)} rules; "
            f"{len(self.keys - predicted):,} examples missed, {len(predicted - self.keys):,} extra",
        )

    def judge_predictions(self, held_out: Iterable[object] | None, positives: Iterable[object]) -> Verdict:
        """For a learner without rules. F1, because with 1% positives a constant is 99% accurate."""
        predicted = set(positives)
        planted = self.keys if held_out is None else self.keys.intersection(held_out)
        f1 = 2 * len(predicted & planted) / max(1, len(predicted) + len(planted))
        return Verdict(
            f1 >= 0.99, f"{'held-out ' * (held_out is not None)}F1 {f1:.3f} against the planted rules"
        )
