"""BETH (Tang, Mooney and Melville 2003): a beam over the literals that cover a seed, found as it goes."""

import math
from itertools import compress

import numpy as np

from foild.logic.evidence import ClassCounts
from foild.search.seeded.evaluator import ClauseKey, Evaluator, ScoredClause
from foild.search.seeded.lattice import Lattice, Pick
from foild.tuning.variants import Seeded


def beth(
    lattice: Lattice, evaluator: Evaluator, width: int, rng: np.random.Generator, step_effort: float
) -> None:
    """Search until the beam stops improving. The clauses that it finds are left in `evaluator.scored`.

    A clause keeps several proofs, since each row of the seed that satisfies it offers other literals.
    `step_effort` is for a beam of up to `Seeded.beth_width`; a wider one gets more.
    """
    beam: dict[ClauseKey, list[Pick]] = {(): [()]}
    seen: set[ClauseKey] = {()}
    best, idle = -math.inf, 0
    earlier = max((scored.score for scored in evaluator.scored.values()), default=best)  # from other seeds
    step_effort *= max(width / Seeded.beth_width, 1)
    while beam and idle < Seeded.beth_patience:
        proofs: dict[ClauseKey, dict[Pick, None]] = {}
        # A step that cannot afford the whole beam refines its leaders in full, and favours no column.
        for kept in beam.values():
            picks = [pick for proof in kept for pick in lattice.narrower(proof)]
            for index in rng.permutation(len(picks)).tolist():
                key = evaluator.key(lattice.bottom, picks[index])
                if key not in seen and evaluator.allows(key):
                    proofs.setdefault(key, {})[picks[index]] = None
            if len(proofs) >= step_effort:
                break
        found = evaluator.count(proofs, evaluator.effort + step_effort)
        seen.update(found)
        reached = max((scored.score for scored in found.values()), default=best)
        best, idle = (reached, 0) if reached > best else (best, idle + 1)
        leaders = _leaders(evaluator, found, max(best, earlier))[:width]
        beam = {key: list(proofs[key])[: Seeded.beth_proofs] for key in leaders}


def _leaders(evaluator: Evaluator, found: dict[ClauseKey, ScoredClause], best: float) -> list[ClauseKey]:
    """The clauses that may yet beat `best`, by falling m-estimate. Of equal counts, only the cheapest."""
    prior = evaluator.whole.positives / evaluator.whole.total

    def rank(key: ClauseKey) -> tuple[float, float]:
        counts, m = found[key].counts, Seeded.beth_m
        return -round((counts.positives + m * prior) / (counts.total + m), 9), found[key].bits

    distinct: dict[ClassCounts, ClauseKey] = {}
    for key in sorted(compress(found, evaluator.may_beat(list(found.values()), best)), key=rank):
        distinct.setdefault(found[key].counts, key)
    return list(distinct.values())
