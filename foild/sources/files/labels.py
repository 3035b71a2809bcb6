"""Tidy a label of text, in which each spelling and each mark of a missing value would be a class."""

from collections import Counter
from collections.abc import Collection, Mapping

from foild.sources.files.forms import FALSE_WORDS, MARKERS, TRUE_WORDS
from foild.sources.files.quoting import identifier, literal, shown
from foild.sources.files.tables import STAGED, Loader

_MOST_VALUES = 1_000
_ALSO_WORDS = ("none", "nil")  # as in none, mild, severe


def tidy_label(loader: Loader) -> None:
    texts = (
        "SELECT table_name, column_name FROM duckdb_columns() WHERE data_type = 'VARCHAR' AND NOT internal"
    )
    for table, column in loader.rows(texts):
        if loader.options.purpose.is_label(table, column):
            _tidy(loader, table, column)


def _tidy(loader: Loader, table: str, column: str) -> None:
    purpose, label, name = loader.options.purpose, identifier(column), f'"{table}.{column}"'
    counts: dict[str, int] = dict(
        loader.rows(
            f"SELECT {label}, count(*) FROM {identifier(table)} WHERE {label} IS NOT NULL "
            f"GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT {_MOST_VALUES + 1}"
        )
    )
    if len(counts) > _MOST_VALUES:
        return
    has_model = bool(purpose.kinds)
    known = set(map(_folded, purpose.classes))
    if "+" in counts:
        known.add("-")
    marks = [value for value in counts if _folded(value) in {*MARKERS, ""} - known]
    others = {_folded(value) for value in counts if value not in marks}
    missing = [mark for mark in marks if has_model or _is_missing(_folded(mark), others)]
    if missing:
        count = sum(counts[mark] for mark in missing)
        loader.notes.append(
            f"{name} is {' or '.join(map(shown, missing))} in {count:,} row{'s' * (count > 1)}, read as "
            "unlabelled. If that is a class, name it with --positive, or declare an enum in schema.sql"
        )
    if doubtful := [mark for mark in marks if mark not in missing]:
        loader.notes.append(
            f"{name} has {shown(doubtful[0])}, read as a class. If it means unknown, leave those cells empty"
        )
    changes: dict[str, str | None] = dict.fromkeys(missing)
    classes = {value: count for value, count in counts.items() if value not in missing}
    spelled = [value for value in purpose.classes if has_model or value in classes]
    if has_model or len(set(map(_folded, classes))) > 1:
        changes |= (merged := _usual_spellings(classes, spelled))
        if merged:
            pairs = [f"{shown(odd)} as {shown(usual)}" for odd, usual in merged.items()]
            loader.notes.append(
                f"{name} spells a class in several ways, and is read with {', '.join(pairs[:6])}"
                f"{' and more' * (len(pairs) > 6)}. If they differ, declare an enum in schema.sql"
            )
    if changes:
        _replace(loader, table, column, changes)


def _folded(value: str) -> str:
    return " ".join(value.casefold().split())


def _is_missing(mark: str, others: Collection[str]) -> bool:
    """A mark is a class where it is the second one, and a word is unless the others are yes and no."""
    if len(others) < 2:
        return False
    return mark not in _ALSO_WORDS or set(others) <= {*TRUE_WORDS, *FALSE_WORDS}


def _usual_spellings(counts: Mapping[str, int], known: Collection[str]) -> dict[str, str]:
    """Map each odd spelling to the user's or the model's, or else to the one in the column's usual case."""
    words = set(map(_folded, counts))
    is_flag = words <= {*TRUE_WORDS, *FALSE_WORDS} and words & {*TRUE_WORDS} and words & {*FALSE_WORDS}

    def meaning(value: str) -> str:
        word = _folded(value)
        return word if not is_flag else "yes" if word in TRUE_WORDS else "no" if word in FALSE_WORDS else word

    cases = Counter[tuple[bool, bool]]()
    for value, count in counts.items():
        cases[value.islower(), value.isupper()] += count
    usual: dict[str, str] = {}
    for value in (*known, *sorted(counts, key=lambda value: -cases[value.islower(), value.isupper()])):
        usual.setdefault(meaning(value), value)
    return {
        value: usual[meaning(value)]
        for value in counts
        if value != usual[meaning(value)] and value not in known
    }


def _replace(loader: Loader, table: str, column: str, changes: Mapping[str, str | None]) -> None:
    name, label = identifier(table), identifier(column)
    cases = " ".join(
        f"WHEN {literal(old)} THEN {'NULL' if new is None else literal(new)}" for old, new in changes.items()
    )
    tidy = f"CASE {label} {cases} ELSE {label} END AS {label}"
    is_view = loader.rows(f"FROM duckdb_views() WHERE NOT internal AND view_name = {literal(table)}")
    loader.rows(f"CREATE TABLE {STAGED} AS SELECT * REPLACE ({tidy}) FROM {name}")
    loader.rows(f"DROP {'VIEW' if is_view else 'TABLE'} {name}")
    loader.rows(f"ALTER TABLE {STAGED} RENAME TO {name}")
