"""A rule that the user wrote."""

from dataclasses import dataclass

from foild.conditions import Clause


@dataclass(frozen=True)
class WrittenRule:
    body: Clause
    place: str  # its file and line
    heading: str = ""  # what it says of the label, if it says
    points: int | None = None
