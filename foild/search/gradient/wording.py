"""Writing a clause's thresholds as simply as the sample allows."""

import numpy as np

from foild.estimate.scorer import Scorer
from foild.logic.clause import Aggregate, Clause, Op, Test
from foild.logic.thresholds import simplest
from foild.logic.tree import splice, walk
from foild.search.tuning import threshold_addresses, with_threshold


def plainest(scorer: Scorer, clause: Clause) -> Clause:
    """Move each threshold within its gap, so that the clause holds for the same sampled examples."""
    for address in threshold_addresses(clause):
        test = dict(walk(clause))[address]
        assert isinstance(test, Test | Aggregate)
        value = test.value if isinstance(test, Aggregate) else float(test.values[0])
        cuts = scorer.cuts(clause, address)
        gap = int(np.searchsorted(cuts.high, value, side="right" if test.op in (Op.GT, Op.LE) else "left"))
        if gap < len(cuts.high) and cuts.low[gap] <= value:
            plain = simplest(float(cuts.low[gap]), float(cuts.high[gap]), test.op, cuts.scale)
            clause = splice(clause, address, with_threshold(test, plain.op, plain.value))
    return clause
