"""The search that a task names."""

from foild.scoring.rule_scorer import RuleScorer
from foild.scoring.training_set import TrainingSet
from foild.search.greedy import GreedySearch


def search_for(
    training: TrainingSet, scorer: RuleScorer, positive_class: int, penalty: float
) -> GreedySearch:
    """Return the task's search. Every search tunes, prunes and compares rules as the greedy one does."""
    name = training.problem.task.search_name
    if name == "greedy":
        return GreedySearch(scorer, penalty)
    if name == "beam":
        from foild.search.beam import BeamSearch

        return BeamSearch(scorer, penalty, training.problem.task.beam_width)
    from foild.search.seeded import SeededSearch

    return SeededSearch(training, scorer, positive_class, penalty)
