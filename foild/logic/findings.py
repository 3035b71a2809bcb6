"""What the audit of leaks has found."""

from dataclasses import dataclass
from enum import StrEnum

from foild.logic.names import TableName


class Verdict(StrEnum):
    """Model files store these values."""

    LEFT_OUT = "left out"  # it is shown to see the future
    HIDDEN = "hidden"  # it is read as NULL until it was known
    SUSPECT = "suspect"  # rules may use it, and are then marked


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    table: TableName
    column: str  # empty for the whole table
    evidence: str  # a predicate, as in "equals the count of ..."
    remedy: str = ""  # the flag that mends it, where that is not the usual one for its verdict

    @property
    def subject(self) -> tuple[TableName, str]:
        return self.table, self.column
