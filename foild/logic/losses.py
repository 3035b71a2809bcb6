"""The errors that a model of a number can minimise."""

from enum import StrEnum


class LossName(StrEnum):
    """Model files store these values."""

    SQUARED = "squared"
    ABSOLUTE = "absolute"
    POISSON = "poisson"
    TWEEDIE = "tweedie"

    @property
    def estimates(self) -> str:
        return "median" if self is LossName.ABSOLUTE else "mean"
