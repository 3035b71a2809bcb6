"""The learner that a task names."""

from importlib import import_module

from foild.learners.outcome import Learner

# Each is imported only when it is used, as start-up time counts.
_MODULES = {
    "rules": "covering",
    "foil-d": "foil_d",
    "tree": "tilde",
    "boost": "boosting",
    "bagging": "bagging",
    "seeds": "bagging",
    "gleaner": "gleaner",
    "decorate": "decorate",
    "vote": "combining",
    "naive-bayes": "combining",
    "tan": "combining",
    "sparse-candidate": "combining",
    "clpbn": "clpbn",
}


def learner_for(method: str) -> Learner:
    learn: Learner = import_module(f"foild.learners.{_MODULES[method]}").learn
    return learn
