"""How much the engine may be asked for the refinements of conditions on summarised paths."""

from foild.tuning.budget import Estimation


class Allowance:
    """It counts columns, whatever the number of rows, so that time stays in proportion to the rows."""

    def __init__(self) -> None:
        self._left = Estimation.refining_columns
        self._last = 0  # what the refinement that is being judged has cost

    @property
    def is_spent(self) -> bool:
        return self._left <= 0

    def begin(self) -> None:
        self._last = 0

    def takes(self, columns: int) -> bool:
        """Charge some columns, unless nothing is left. What is cached has none, and is always free."""
        if columns and self.is_spent:
            return False
        self._left -= columns
        self._last += columns
        return True

    def refund(self) -> None:
        """Only refinements that gain nothing use it up, so a search goes on where it pays."""
        self._left += self._last
        self._last = 0

    def renew(self) -> None:
        self._left = Estimation.refining_columns
