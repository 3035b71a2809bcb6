"""Reading and writing model files."""

import json
import os
from typing import Any

from foild.errors import FoildError, InputError
from foild.model.atomic import quoted, reason, replacing
from foild.model.file.decode import damaged, from_json
from foild.model.file.encode import FORMAT, to_json
from foild.model.rules import Fitted, RuleList
from foild.syntax.json_node import Damaged, shown

MAX_BYTES = 16 << 20
_WIDTH = 110


def save(model: Fitted, path: str | os.PathLike[str]) -> None:
    """Write a model. If that fails, whatever was at `path` stays whole."""
    document = to_json(model)
    try:
        from_json(document, "the model")
    except InputError as error:
        raise FoildError(f"{quoted(path)} was not written, since it would not load: {error}") from None
    content = f"{_laid_out(document)}\n".encode()
    if len(content) > MAX_BYTES:
        fewer = "--max-rules" if isinstance(model, RuleList) else "--members or --max-rules"
        raise InputError(f"the model is over the limit of {MAX_BYTES >> 20} MB for a file. Lower {fewer}")
    with replacing(path) as file:
        file.write(content)


def load(path: str | os.PathLike[str]) -> Fitted:
    name = quoted(path)
    try:
        with open(os.path.expanduser(path), "rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the model file {name}: {reason(error)}. Check the path") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{name} is not a foild model: it is over the limit of {MAX_BYTES >> 20} MB")
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() in content:
            raise damaged(name, _why_unreadable(error)) from None
        document = None
    return from_json(document, name)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise Damaged(f"an object has the field {shown(name)} twice")
        fields[name] = value
    return fields


def _why_unreadable(error: Exception) -> str:
    if isinstance(error, json.JSONDecodeError):
        return f"its JSON breaks off or goes wrong at line {error.lineno}, column {error.colno}"
    return str(error) if isinstance(error, Damaged) else "it cannot be read as JSON"


def _laid_out(content: object, indent: str = "", used: int = 0) -> str:
    """Format JSON, keeping on one line whatever fits. `used` columns of the first line are taken."""
    flat = json.dumps(content, ensure_ascii=False)
    inner = indent + "  "
    if not isinstance(content, dict | list) or len(indent) + used + len(flat) < _WIDTH:
        return flat
    if isinstance(content, dict):
        parts = [f'"{name}": {_laid_out(value, inner, len(name) + 4)}' for name, value in content.items()]
    else:
        parts = [_laid_out(item, inner) for item in content]
    return f"{flat[0]}\n{inner}" + f",\n{inner}".join(parts) + f"\n{indent}{flat[-1]}"
