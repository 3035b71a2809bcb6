"""The search that a task names."""

from foild.scoring.scorer import Scorer
from foild.scoring.training_set import Pool
from foild.search.greedy import GreedySearch
from foild.search.protocol import Search


def search_for(pool: Pool, scorer: Scorer, describes: int, price: float) -> Search:
    """A part of a clause is kept if its evidence is at least `price` times its cost."""
    name = pool.problem.task.search_name
    if name == "greedy":
        return GreedySearch(scorer, price)
    if name == "beam":
        from foild.search.beam import BeamSearch

        return BeamSearch(scorer, price, pool.problem.task.beam_width)
    from foild.search.seeded import SeededSearch

    return SeededSearch(pool, scorer, describes, price)
