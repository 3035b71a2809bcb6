"""The result of `foild.evaluate`."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Means over the folds. The areas are None where the tested examples are all of one class.

    A numeric label has `mae` and `rmse` in place of the accuracy and the areas.
    """

    accuracy: float | None
    auroc: float | None
    auprc: float | None
    mae: float | None
    rmse: float | None
    rules: float
    literals: float
    seconds: float  # to learn one fold's model
    folds: tuple[dict[str, float | None], ...]  # the same figures for each fold, and its examples
    warnings: tuple[str, ...]
    held_out: str = ""  # which examples were, in words
    audit: tuple[dict[str, str], ...] = ()  # as `Model.audit`
    constant_mae: float | None = None  # of guessing the training examples' median
    last_period_mae: float | None = None  # of guessing the entity's previous label
    thresholds: tuple[
        dict[str, float], ...
    ] = ()  # of two classes: threshold, flagged, precision, recall, lift

    def _repr_html_(self) -> str:
        from foild.report.notebook import evaluation_fragment

        return evaluation_fragment(vars(self))
