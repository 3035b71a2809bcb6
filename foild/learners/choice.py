"""The learner that a task names."""

from importlib import import_module

from foild.learners.outcome import Learner

# Each is imported only when it is used, as start-up time counts.
_MODULES = {
    "rules": "rules.covering",
    "foil-d": "foil_d",
    "tree": "tree",
    "boost": "boosting",
    "bagging": "ensembles.bagging",
    "seeds": "ensembles.bagging",
    "gleaner": "ensembles.gleaner",
    "decorate": "ensembles.decorate",
    "vote": "ensembles.combining",
    "naive-bayes": "ensembles.combining",
    "tan": "ensembles.combining",
    "sparse-candidate": "ensembles.combining",
    "clpbn": "clpbn",
}


def learner_for(method: str) -> Learner:
    learn: Learner = import_module(f"foild.learners.{_MODULES[method]}").learn
    return learn
