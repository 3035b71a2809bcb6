"""Typed access to JSON that nobody vouches for. Each failure names the place where it was found."""

import json
import math
from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NoReturn, TypeVar

from foild.errors import InputError
from foild.logic.terms import Value

_Choice = TypeVar("_Choice", bound=StrEnum)
LARGEST = 2**63 - 1
_LARGEST_WHOLE = 2**128


class Damaged(InputError):
    """The JSON claims to be a model, but is not a valid one."""


def shown(text: object) -> str:
    """Text from a file, fit to stand in a one-line message."""
    text = str(text)
    return json.dumps(text if len(text) <= 40 else text[:40] + "...", ensure_ascii=not text.isprintable())


@dataclass(frozen=True)
class Node:
    content: Any
    place: str = ""

    def fail(self, problem: str) -> NoReturn:
        raise Damaged(f"{self.place or 'it'} {problem}")

    def require(self, met: object, problem: str) -> None:
        if not met:
            self.fail(problem)

    def __contains__(self, name: str) -> bool:
        self.require(isinstance(self.content, dict), "must be an object")
        return name in self.content

    def __getitem__(self, name: str) -> "Node":
        self.require(name in self, f'lacks "{name}"')
        return self.get(name, None)

    def get(self, name: str, default: object) -> "Node":
        return Node(self.content[name] if name in self else default, f"{self.place}.{name}".lstrip("."))

    def allow(self, *names: str) -> None:
        """Refuse other fields: to ignore a misspelt one would silently change a rule."""
        self.require(isinstance(self.content, dict), "must be an object")
        for name in self.content:
            if name not in names:
                self.fail(f"has the unknown field {shown(name)}")

    def items(self, least: int = 0, most: int | None = None) -> list["Node"]:
        self.require(isinstance(self.content, list), "must be a list")
        count = len(self.content)
        self.require(count >= least, f"has {count} items, and needs {least}")
        self.require(most is None or count <= most, f"has {count} items, and may have {most}")
        return [Node(item, f"{self.place}[{index}]") for index, item in enumerate(self.content)]

    def flag(self) -> bool:
        self.require(isinstance(self.content, bool), "must be true or false")
        return bool(self.content)

    def whole(self, least: int, most: int) -> int:
        fits = type(self.content) is int and least <= self.content <= most
        self.require(fits, f"must be a whole number from {least} to {most}")
        return int(self.content)

    def number(self, least: float = -math.inf, most: float = math.inf) -> float:
        number: float = self.content
        whole = type(number) is int and abs(number) <= _LARGEST_WHOLE
        self.require(
            whole or (isinstance(number, float) and math.isfinite(number)), "must be a finite number"
        )
        self.require(least <= number <= most, "is out of range for its column")
        return number

    def between(self, least: float, most: float) -> float:
        self.require(least <= self.number() <= most, f"must be from {least:g} to {most:g}")
        return float(self.content)

    def counts(self, limits: tuple[int, ...]) -> tuple[int, ...]:
        items = self.items(len(limits), len(limits))
        return tuple(item.whole(0, limit) for item, limit in zip(items, limits, strict=True))

    def text(self) -> str:
        self.require(isinstance(self.content, str), "must be text")
        try:
            self.content.encode()
        except UnicodeEncodeError:
            self.fail("is not valid Unicode")
        return str(self.content)

    def name(self) -> str:
        name = self.text()
        self.require(name and "\0" not in name, "is not a name that a database can hold")
        return name

    def value(self) -> Value:
        if isinstance(self.content, bool):
            return self.content
        return self.text() if isinstance(self.content, str) else self.number()

    def choice(self, choices: Collection[_Choice]) -> _Choice:
        text = self.text()
        known = {choice.value: choice for choice in choices}
        if text not in known:
            self.fail(f"is {shown(text)}, where it can be: {', '.join(sorted(known))}")
        return known[text]
