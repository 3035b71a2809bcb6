"""One setting of a task: how it is written, explained and checked."""

import math
import os
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from foild.errors import InputError, suggestion


@dataclass(frozen=True)
class Setting:
    """How one setting is written and explained."""

    help: str
    group: str
    metavar: str = ""
    type: type = str
    many: bool = False
    choices: tuple[str, ...] = ()
    bounds: tuple[float, float] = (0, math.inf)


def declared(default: Any, help: str, group: str, metavar: str = "", **details: Any) -> Any:
    """Return a dataclass field that carries its `Setting`. A default of () makes it repeatable."""
    setting = Setting(help, group, metavar, many=default == (), **details)
    return field(default=default, metadata={"setting": setting})


def flag(name: str) -> str:
    return "--" + name.removesuffix("_").replace("_", "-")


def checked(name: str, setting: Setting, value: Any) -> Any:
    """Return a value as `Task` stores it, or raise InputError if its type, range or choice is wrong."""
    if not setting.many:
        return _checked_one(name, setting, value)
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    values = value if isinstance(value, list | tuple) else [value]
    return tuple(_checked_one(name, setting, each) for each in values)


def _checked_one(name: str, setting: Setting, value: Any) -> Any:
    if hasattr(value, "item") and getattr(value, "ndim", 1) == 0:  # a NumPy scalar
        value = value.item()
    if setting.metavar == "DATE" and isinstance(value, date | int) and not isinstance(value, bool):
        value = str(value)
    if setting.metavar == "FILE" and isinstance(value, os.PathLike):
        value = os.fspath(value)
    if type(value) is int and any(map(str.isdigit, setting.choices)):  # such as a depth of lookahead
        value = str(value)
    if setting.type is object:
        return value if isinstance(value, bool | int | float | str) else str(value)
    expected = (int, float) if setting.type is float else setting.type
    if not isinstance(value, expected) or (isinstance(value, bool) and setting.type is not bool):
        wanted = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
        raise InputError(f"{flag(name)} must be {wanted.get(setting.type, 'a table')}, not {value!r}")
    if isinstance(value, str):
        if not value.strip():
            raise InputError(f"{flag(name)} is empty")
        if setting.choices and value not in setting.choices:
            raise InputError(f'there is no {flag(name)} "{value}".{suggestion(value, setting.choices)}')
    elif isinstance(value, int | float) and not setting.bounds[0] <= value <= setting.bounds[1]:
        low, high = setting.bounds
        span = f"at least {low}" if high == math.inf else f"from {low} to {high:,}"
        raise InputError(f"{flag(name)} must be {span}, not {value}")
    return value
