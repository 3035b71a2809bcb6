"""scikit-learn estimators whose X is the keys of examples that live in a database."""

from foild.api.sklearn import RuleClassifier, RuleRegressor

__all__ = ["RuleClassifier", "RuleRegressor"]
