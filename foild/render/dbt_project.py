"""What a dbt project already knows of a model's tables, from its manifest."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from foild.errors import InputError, suggestion
from foild.logic.names import TableName
from foild.model.atomic import quoted, reason

OWN_SOURCES = "The tables that "  # opens the description of a source that an export declares
_BUILT = ("model", "seed", "snapshot")


class Node(NamedTuple):
    schema: str
    table: str
    call: str  # that reads it


@dataclass(frozen=True)
class Project:
    nodes: tuple[Node, ...] = ()
    refs: tuple[str, ...] = ()  # tables that the user says are models of their own names
    version: tuple[int, ...] | None = None  # of dbt

    def calls(self, tables: Sequence[TableName]) -> dict[TableName, str]:
        """The `ref()` or `source()` of each table that the project has."""
        if unknown := next((ref for ref in self.refs if not any(_is(ref, each) for each in tables)), None):
            raise InputError(
                f'--ref "{unknown}" is no table of this model.{suggestion(unknown, map(str, tables))}'
            )
        return {table: call for table in tables if (call := self._call(table))}

    def _call(self, table: TableName) -> str | None:
        if any(_is(ref, table) for ref in self.refs):
            return _call("ref", table.name)
        named = [node for node in self.nodes if node.table.casefold() == table.name.casefold()]
        # A developer's manifest has schemas of their own, so the schema only decides between namesakes.
        found = [node for node in named if node.schema.casefold() == table.schema.casefold()] or named
        calls = [node.call for node in found if node.call.startswith("ref")] or [node.call for node in found]
        if len(calls) > 1:
            raise InputError(f'"{table}" could be {" or ".join(calls)} in the dbt project. Choose with --ref')
        return calls[0] if calls else None


NO_PROJECT = Project()


def project_at(folder: str, manifest: str | None, refs: Sequence[str]) -> Project:
    """With no `manifest`, that of the project which `folder` is in, if dbt has written one."""
    if manifest is None:
        home = Path(os.path.abspath(os.path.expanduser(folder)))
        roots = (each for each in (home, *home.parents) if os.path.isfile(each / "dbt_project.yml"))
        manifest = next((str(root / "target" / "manifest.json") for root in roots), "")
        if not os.path.isfile(manifest):
            return Project(refs=tuple(refs))
    try:
        content = json.loads(Path(os.path.expanduser(manifest)).read_bytes())
        built = (each for each in content["nodes"].values() if each["resource_type"] in _BUILT)
        nodes = [
            Node(
                str(each["schema"]),
                str(each.get("alias") or each["name"]),
                _call("ref", each["name"], version=each.get("version")),
            )
            for each in built
        ]
        nodes += (
            Node(
                str(each["schema"]),
                str(each.get("identifier") or each["name"]),
                _call("source", each["source_name"], each["name"]),
            )
            for each in content.get("sources", {}).values()
            if not str(each.get("source_description")).startswith(OWN_SOURCES)
        )
        version = re.findall(r"\d+", content.get("metadata", {}).get("dbt_version", ""))[:3]
    except OSError as error:
        raise InputError(f"cannot read {quoted(manifest)}: {reason(error)}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{quoted(manifest)} is no manifest of dbt. Write one with dbt parse") from None
    return Project(tuple(nodes), tuple(refs), tuple(map(int, version)) or None)


def _is(text: str, table: TableName) -> bool:
    return text.casefold() in (str(table).casefold(), table.name.casefold())


def _call(function: str, *names: object, version: object = None) -> str:
    """Jinja reads a string as Python writes it."""
    arguments = [ascii(str(name)) for name in names] + [f"v={str(version)!a}"] * (version is not None)
    return f"{function}({', '.join(arguments)})"
