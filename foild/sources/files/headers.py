"""Give a file's columns their names, and match them with the declared ones."""

import re
import string
import unicodedata
from collections.abc import Mapping, Sequence

from foild.errors import InputError
from foild.sources.files.ddl import DeclaredTable
from foild.sources.files.quoting import shown

_ASCII_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


def normalized(name: str) -> str:
    """A name without its case, spacing and punctuation, so that "Customer ID" finds customer_id."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]+", "", folded) or folded


def name_columns(header: Mapping[int, str], label: str, notes: list[str]) -> dict[int, str]:
    """Name the unnamed columns, and number those whose names DuckDB cannot tell apart."""
    written = {name.translate(_ASCII_LOWER) for name in header.values()}
    names: dict[int, str] = {}
    taken: set[str] = set()
    for position, original in header.items():
        name = stem = original or f"column{position + 1}"
        number = 1
        while (folded := name.translate(_ASCII_LOWER)) in taken or (name != original and folded in written):
            number += 1
            name = f"{stem}_{number}"
        if name != original:
            problem = f"repeats the name {shown(original)}" if original else "has no name"
            notes.append(f"{label}: column {position + 1} {problem}, and is called {shown(name)}")
        taken.add(folded)
        names[position] = name
    return names


def match_columns(
    names: Mapping[int, str], declared: DeclaredTable | None, label: str, notes: list[str]
) -> Sequence[tuple[int, str, str | None]]:
    """List each column's position in the file, its name and its declared type, in the declared order."""
    if declared is None or not declared.types:
        return [(position, name, None) for position, name in names.items()]
    unmatched = dict(names)
    positions: dict[str, int] = {}
    for fold in (str, str.casefold, normalized):
        spelled = {fold(name): position for position, name in reversed(unmatched.items())}
        for name in declared.types:
            if name not in positions and fold(name) in spelled:
                positions[name] = spelled.pop(fold(name))
                del unmatched[positions[name]]
    if missing := [name for name in declared.types if name not in positions]:
        others = ", ".join(map(shown, list(unmatched.values())[:5]))
        fix = "Correct the header or schema.sql" if positions else "Add a header line that names the columns"
        raise InputError(
            f'{label} has no column "{missing[0]}", which schema.sql declares'
            f"{f' (it has {others})' if others else ''}. {fix}"
        )
    if unmatched:
        others = ", ".join(map(shown, unmatched.values()))
        notes.append(f"{label}: schema.sql does not declare {others}, so the type is inferred")
    return [
        *((positions[name], name, sql_type) for name, sql_type in declared.types.items()),
        *((position, name, None) for position, name in unmatched.items()),
    ]
