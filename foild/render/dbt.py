"""A model as the files of a dbt model: its SQL, its sources, and its descriptions and tests."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from foild.db.dialects.base import Dialect
from foild.errors import InputError
from foild.logic.names import TableName
from foild.model.atomic import quoted, reason, replacing
from foild.model.needs import used_tables
from foild.model.rules import Fitted, RuleList
from foild.render.acting import EVERY_PREDICTION, PredictionRequest
from foild.render.claims import claim, subject
from foild.render.dbt_project import NO_PROJECT, OWN_SOURCES, Project
from foild.render.sql import model_sql
from foild.render.text import model_text

_DEFAULT_SCHEMA = "{{ var('foild_schema', target.schema) }}"
_STAMP = "Written by foild export, which replaces this file unless it is edited. Checksum"
_ARGUMENTS_SINCE = (1, 10, 8)
_LONGEST_STEM = 30  # PostgreSQL's names hold 63 bytes, and dbt adds to them


def dbt_files(
    model: Fitted,
    dialect: Dialect,
    request: PredictionRequest = EVERY_PREDICTION,
    project: Project = NO_PROJECT,
) -> dict[str, str]:
    """The text of each file, by name."""
    target = model.target
    home = model.question.entity if model.question else target.table
    name = _slug(home.schema, home.name, target.label.name if target.label else "")
    name += "_predictions"
    tables = used_tables(model)
    stand_ins = {table: f"\0{index}\0" for index, table in enumerate(tables)}
    sql = _escape(model_sql(model, dialect.with_stand_ins(stand_ins), request))
    known = project.calls(tables)
    for table, stand_in in stand_ins.items():
        call = known.get(table) or f"source('{_source(name, table.schema)}', '{_slug(table.name)}')"
        sql = sql.replace(stand_in, f"{{{{ {call} }}}}")
    return {
        f"{name}.sql": _stamped("--", f"{sql}\n"),
        f"{name}_sources.yml": _document(
            "sources", list(_sources(name, [each for each in tables if each not in known], dialect))
        ),
        f"{name}_schema.yml": _document("models", [_described(name, model, dialect, request, project)]),
    }


def write_files(folder: str, files: Mapping[str, str]) -> None:
    """Write all of `dbt_files`; or none, if one would replace someone's own work."""
    home = Path(os.path.expanduser(folder))
    try:
        for name in files:
            if os.path.lexists(home / name) and not _is_as_written(home / name):
                raise InputError(
                    f"{quoted(home / name)} was edited, or is not foild's. Move it, or name another folder"
                )
        home.mkdir(parents=True, exist_ok=True)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        problem = f"cannot write in {quoted(folder)}: {reason(error)}"
        raise InputError(f"{problem}. Choose another folder") from None
    for name, text in files.items():
        with replacing(home / name) as file:
            file.write(text.encode())


def _sources(name: str, tables: list[TableName], dialect: Dialect) -> Iterator[dict[str, Any]]:
    def entry(table: TableName) -> dict[str, Any]:
        identifier, quote = _for_dbt(dialect, table.name)
        return {"name": _slug(table.name), "identifier": identifier, "quoting": {"identifier": quote}}

    for schema in sorted({table.schema for table in tables}):
        written, quote = _for_dbt(dialect, schema)
        yield {
            "name": _source(name, schema),
            "description": f"{OWN_SOURCES}{name} reads.",
            **({"schema": written, "quoting": {"schema": quote}} if schema else {"schema": _DEFAULT_SCHEMA}),
            "tables": [entry(table) for table in tables if table.schema == schema],
        }


def _described(
    name: str, model: Fitted, dialect: Dialect, request: PredictionRequest, project: Project
) -> dict[str, Any]:
    key = [column.name for column in model.target.key]
    columns: list[dict[str, Any]] = [
        {
            "name": written,
            "quote": quote,
            "description": "The example's key." if len(key) == 1 else "A part of the example's key.",
            "data_tests": ["not_null", "unique"] if len(key) == 1 else ["not_null"],
        }
        for written, quote in (_for_dbt(dialect, column) for column in key)
    ]
    columns += _results(name, model, dialect, project.version)
    columns += [{"name": "reason", "description": "The conditions behind the prediction."}] * request.reasons
    rules = "\n".join(f"    {line}" for line in model_text(model).split("\n"))  # code, in Markdown
    by = "these rules" if isinstance(model, RuleList) else "this model"
    description = _escape(f"One prediction for each example, by {by}:\n\n{rules}")
    described: dict[str, Any] = {"name": name, "description": description, "columns": columns}
    row = f"({', '.join(map(dialect.quote, key))})"
    # Here dbt would not undo the escape of a brace.
    if len(key) > 1 and dialect.groups_by_row and _escape(row) == row:
        described["data_tests"] = [{"unique": {"name": f"{name}_has_unique_keys", "column_name": row}}]
    return described


def _results(
    name: str, model: Fitted, dialect: Dialect, version: tuple[int, ...] | None
) -> list[dict[str, Any]]:
    if model.classes.numeric:
        return [
            _result("prediction", f"The estimate of {_in_code(subject(model))}."),
            {"name": "probability", "description": "Always NULL, since the prediction is a number."},
        ]
    values = [_escape(dialect.literal(model.classes.value(index))) for index in range(len(model.classes))]
    # No way to give a test its arguments suits every version, so it takes a manifest to tell which.
    arguments = {"values": values, "quote": False}
    given = {"arguments": arguments} if version and version >= _ARGUMENTS_SINCE else arguments
    tests = [{"accepted_values": {"name": f"{name}_predicts_a_class", **given}}] * bool(version)
    chance = claim(model, 1) if model.classes.binary else "the prediction is right"
    decider = "first rule to hold" if isinstance(model, RuleList) else "model"
    return [
        _result("prediction", f"The class that the {decider} predicts.", *tests),
        _result("probability", f"The probability that {_in_code(chance)}."),
    ]


def _result(name: str, description: str, *tests: object) -> dict[str, Any]:
    return {"name": name, "description": _escape(description), "data_tests": ["not_null", *tests]}


def _source(name: str, schema: str) -> str:
    """Name a dbt source after the model, since a project may declare each source's table only once."""
    return f"{name}_{_slug(schema)}" if schema else name


def _slug(*parts: str) -> str:
    """A name that dbt takes. Where letters are lost, a hash keeps two names apart."""
    whole = "_".join(filter(None, parts))
    if re.fullmatch(rf"[a-z][a-z0-9_]{{0,{_LONGEST_STEM}}}", whole):
        return whole
    letters = re.sub(r"[^a-z0-9]+", "_", whole.lower()).lstrip("0123456789_")[: _LONGEST_STEM - 7]
    return f"{letters.rstrip('_') or 'table'}_{_checksum(whole)[:6]}"


def _for_dbt(dialect: Dialect, name: str) -> tuple[str, bool]:
    """Return a name and whether dbt is to quote it. We quote one with a quote in it: some adapters fail."""
    written = dialect.quote(name)
    return (_escape(written), False) if written[0] in name else (_escape(written[1:-1]), True)


def _in_code(text: str) -> str:
    """Keep text out of the reach of Markdown and HTML."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}"


def _escape(text: str) -> str:
    """Escape text for Jinja, which would run what follows a brace and alter some line breaks."""
    return re.sub(r"\{(?=[{%#\0\r]|$)|\r|\n\Z", lambda found: f"{{{{ {found[0]!r} }}}}", text)


def _document(section: str, entries: list[dict[str, Any]]) -> str:
    return _stamped("#", "".join(f"{line}\n" for line in _yaml({"version": 2, section: entries})))


def _yaml(node: Any) -> Iterator[str]:
    if isinstance(node, dict):
        for key, value in node.items():
            if value == []:
                yield f"{key}: []"
            elif isinstance(value, dict | list):
                yield from (f"{key}:", *(f"  {line}" for line in _yaml(value)))
            else:
                yield f"{key}: {_scalar(value)}"
    elif isinstance(node, list):
        for first, *rest in map(_yaml, node):
            yield from (f"- {first}", *(f"  {line}" for line in rest))
    else:
        yield _scalar(node)


def _scalar(value: str | int) -> str:
    """Text is always quoted, so that no name reads as a number, a date or `no`."""
    if not isinstance(value, str):
        return str(value).lower()
    escapes = {'"': '\\"', "\\": "\\\\", "\n": "\\n"}
    return '"' + "".join(escapes.get(c, c if c.isprintable() else f"\\U{ord(c):08x}") for c in value) + '"'


def _stamped(comment: str, text: str) -> str:
    return f"{comment} {_STAMP} {_checksum(text)}\n{text}"


def _is_as_written(path: Path) -> bool:
    if not path.is_file():
        return False
    first, _, rest = path.read_bytes().decode(errors="replace").partition("\n")
    return first.rstrip().endswith(f" {_STAMP} {_checksum(rest)}")


def _checksum(text: str) -> str:
    """Hash text whatever its line endings, which Git may change."""
    return hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()[:16]
