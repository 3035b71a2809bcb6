"""The search that a task names."""

from foild.scoring.rule_scorer import RuleScorer
from foild.scoring.training_set import TrainingSet
from foild.search.greedy import GreedySearch
from foild.search.protocol import Search


def search_for(training: TrainingSet, scorer: RuleScorer, positive_class: int, penalty: float) -> Search:
    """A part of a clause is kept if its evidence is at least `penalty` times its cost."""
    name = training.problem.task.search_name
    if name == "greedy":
        return GreedySearch(scorer, penalty)
    if name == "beam":
        from foild.search.beam import BeamSearch

        return BeamSearch(scorer, penalty, training.problem.task.beam_width)
    from foild.search.seeded import SeededSearch

    return SeededSearch(training, scorer, positive_class, penalty)
