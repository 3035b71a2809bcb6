"""A task's settings as a TOML file."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from foild.db.secrets import without_password
from foild.errors import InputError

MAX_BYTES = 1 << 20


def read_task_file(path: str | os.PathLike[str], noun: str = "the task file") -> dict[str, Any]:
    """Read settings by name. A key may be spelled as its flag is, with hyphens.

    A file of rules is looked for beside this one.
    """
    try:
        settings = tomllib.loads(read_text(path, noun))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f'{noun} "{_shown(path)}" is not valid TOML: {error}') from None
    if isinstance(rules := settings.get("rules"), str) and rules.strip():
        settings["rules"] = os.path.join(os.path.dirname(os.fspath(path)), os.path.expanduser(rules))
    return {key.replace("-", "_"): value for key, value in settings.items()}


def read_text(path: str | os.PathLike[str], noun: str) -> str:
    """A small file that a user wrote, in any editor."""
    subject = f'{noun} "{_shown(path)}"'
    try:
        with open(os.path.expanduser(path), "rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(f"{subject} is larger than the limit of 1 MB")
        return content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {subject}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{subject} is not UTF-8 text. Save it as UTF-8") from None


def _shown(path: str | os.PathLike[str]) -> str:
    return without_password(os.fspath(path), os.fspath(path))


def task_file_text(settings: Mapping[str, Any]) -> str:
    return _section(settings, ())


def _section(settings: Mapping[str, Any], place: tuple[str, ...]) -> str:
    """Plain values go first, since whatever follows a heading belongs to it."""
    tables = {name: value for name, value in settings.items() if isinstance(value, Mapping)}
    plain = [name for name, value in settings.items() if name not in tables and value is not None]
    heading = f"\n[{'.'.join(map(_key, place))}]\n" if place and (plain or not tables) else ""
    lines = (f"{_key(name)} = {_toml(settings[name])}\n" for name in plain)
    return "".join([heading, *lines, *(_section(table, (*place, name)) for name, table in tables.items())])


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _scalar(name)


def _toml(value: Any) -> str:
    if isinstance(value, str) and _reads_well_as_lines(value):
        return f"'''\n{value}'''"
    if isinstance(value, list | tuple):
        if len(value) < 2:
            return f"[{''.join(map(_toml, value))}]"
        return "[\n" + "".join(f"    {_toml(each)},\n" for each in value) + "]"
    return _scalar(value)


def _reads_well_as_lines(text: str) -> bool:
    return "\n" in text and "'''" not in f"{text}''" and re.sub("[\n\t]", "", text).isprintable()


def _scalar(value: Any) -> str:
    # JSON spells scalars as TOML does, but for the DEL character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
