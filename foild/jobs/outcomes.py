"""The outcome that is no fault, and no success either."""

from typing import Any

from foild.errors import FoildError


class Rejected(FoildError):
    """A model or its predictions missed a gate, or `monitor` raised an alarm. The command line exits with 3.

    `result` is what the call would have returned, if it got that far.
    """

    def __init__(self, message: str, result: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.result = result
