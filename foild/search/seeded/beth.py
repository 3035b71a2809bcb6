"""BETH (Tang, Mooney and Melville 2003): a beam over the literals that cover a seed, found as it goes."""

import math
from itertools import compress

import numpy as np

from foild.logic.evidence import ClassCounts
from foild.search.seeded.judge import Judge, Scored, Shape
from foild.search.seeded.lattice import Lattice, Pick
from foild.tuning.variants import Seeded

M = 20.0  # imagined examples at the base rate
_PROOFS_KEPT = 3


def beth(lattice: Lattice, judge: Judge, width: int, rng: np.random.Generator, step_effort: float) -> None:
    """Leave its clauses with the judge. It ends once the beam has twice failed to improve on its best.

    A clause keeps several proofs, since each row of the seed that satisfies it offers other literals.
    `step_effort` is for a beam of up to 5; a wider one gets more.
    """
    beam: dict[Shape, list[Pick]] = {(): [()]}
    seen: set[Shape] = {()}
    best, idle = -math.inf, 0
    earlier = max((scored.score for scored in judge.scored.values()), default=best)  # from other seeds
    step_effort *= max(width / 5, 1)
    while beam and idle < Seeded.beth_patience:
        proofs: dict[Shape, dict[Pick, None]] = {}
        # A step that cannot afford the whole beam refines its leaders in full, and favours no column.
        for kept in beam.values():
            picks = [pick for proof in kept for pick in lattice.narrower(proof)]
            for index in rng.permutation(len(picks)).tolist():
                shape = judge.shape(lattice.bottom, picks[index])
                if shape not in seen and judge.allows(shape):
                    proofs.setdefault(shape, {})[picks[index]] = None
            if len(proofs) >= step_effort:
                break
        found = judge.count(proofs, judge.effort + step_effort)
        seen.update(found)
        reached = max((scored.score for scored in found.values()), default=best)
        best, idle = (reached, 0) if reached > best else (best, idle + 1)
        leaders = _leaders(judge, found, max(best, earlier))[:width]
        beam = {shape: list(proofs[shape])[:_PROOFS_KEPT] for shape in leaders}


def _leaders(judge: Judge, found: dict[Shape, Scored], best: float) -> list[Shape]:
    """Those worth refining, by falling m-estimate. Of those with the same counts, only the cheapest."""
    prior = judge.whole.positives / judge.whole.total

    def rank(shape: Shape) -> tuple[float, float]:
        tally = found[shape].tally
        return -round((tally.positives + M * prior) / (tally.total + M), 9), found[shape].bits

    distinct: dict[ClassCounts, Shape] = {}
    for shape in sorted(compress(found, judge.may_beat(list(found.values()), best)), key=rank):
        distinct.setdefault(found[shape].tally, shape)
    return list(distinct.values())
