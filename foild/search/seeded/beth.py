"""BETH (Tang, Mooney and Melville 2003): a beam over the literals that cover a seed, found as it goes."""

import numpy as np

from foild.search.seeded.judge import Judge, Shape
from foild.search.seeded.lattice import Lattice, Pick

M = 20.0  # imagined examples at the base rate
_PROOFS_KEPT = 3
_PATIENCE = 2


def beth(lattice: Lattice, judge: Judge, width: int, effort: float) -> None:
    """Leave its clauses with the judge. It ends once the beam stops improving, or has used `effort`.

    A clause keeps several proofs, since each row of the seed that satisfies it offers other literals.
    """
    bottom, limit = lattice.bottom, judge.effort + effort
    beam: dict[Shape, list[Pick]] = {(): [()]}
    seen: set[Shape] = {()}
    best, idle = -np.inf, 0
    while beam and idle < _PATIENCE and judge.effort < limit:
        proofs: dict[Shape, list[Pick]] = {}
        for pick in (each for picks in beam.values() for pick in picks for each in lattice.narrower(pick)):
            shape = judge.shape(bottom, pick)
            if shape not in seen and judge.allows(shape) and pick not in proofs.setdefault(shape, []):
                proofs[shape].append(pick)
        judge.count(bottom, {shape: picks[0] for shape, picks in proofs.items()})
        seen.update(proofs)
        reached = max((judge.scored[shape].score for shape in proofs), default=best)
        best, idle = (reached, 0) if reached > best else (best, idle + 1)
        beam = {shape: proofs[shape][:_PROOFS_KEPT] for shape in _leaders(judge, list(proofs), width)}


def _leaders(judge: Judge, shapes: list[Shape], width: int) -> list[Shape]:
    """The best by m-estimate that still cover negatives. Of those with the same counts, the cheapest."""
    prior = judge.whole.positives / judge.whole.total

    def rank(shape: Shape) -> tuple[float, float]:
        scored = judge.scored[shape]
        return -round((scored.tally.positives + M * prior) / (scored.tally.total + M), 9), round(
            scored.bits, 6
        )

    distinct: dict[object, Shape] = {}
    for shape in sorted(shapes, key=rank):
        if (tally := judge.scored[shape].tally).negatives:
            distinct.setdefault(tally, shape)
    return list(distinct.values())[:width]
