"""The `views` setting: a SELECT for each name, and what the user declares of its rows."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from foild.errors import InputError, suggestion
from foild.logic.names import TableName
from foild.schema.lookup import Lookup, spell, splits, unquoted
from foild.task.task import SETTINGS, Task

MAX_VIEWS = 200
_NAME = re.compile(r"(?!foild_)[a-z_][a-z0-9_]{0,62}")  # these read alike on every engine, quoted or not
_FIELDS = ("sql", "key", "links", "date")


@dataclass(frozen=True)
class DeclaredView:
    name: str
    sql: str
    key: tuple[str, ...] = ()
    links: tuple[str, ...] = ()
    date: str | bool | None = None  # False: its rows are all known in advance


def check_view_name(name: object) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        plain = re.sub(r"^(foild_|\d)+", "", re.sub(r"[^a-z0-9]+", "_", str(name).lower()))[:63]
        raise InputError(
            f"a view's name must be small letters, digits and _, and not begin with foild_."
            f' For {str(name)[:70]!r}, write "{plain or "my_view"}"'
        )


def declared_views(task: Task) -> list[DeclaredView]:
    views = task.views or {}
    if len(views) > MAX_VIEWS:
        raise InputError(f"the task has {len(views):,} views, and the limit is {MAX_VIEWS}")
    return [_declared(name, given) for name, given in views.items()]


def with_declarations(task: Task, lookup: Lookup) -> Task:
    """Turn the views' keys, links and dates into the settings that say the same of a table."""
    for view in declared_views(task):
        table = lookup.table(view.name)
        with errors_in(f'the view "{view.name}"'):
            key = [spell(table.name, table.column(name).name) for name in view.key]
            links = [_link(table.name, text, lookup) for text in view.links]
            dated = [table.column(view.date)] if isinstance(view.date, str) else []
        task = replace(
            task,
            key=(*task.key, *key),
            link=(*task.link, *links),
            event_time=(*(spell(table.name, column.name) for column in dated), *task.event_time),
            undated=(*task.undated, *[view.name] * (view.date is False)),
        )
    return replace(task, views=None)


@contextmanager
def errors_in(place: str) -> Iterator[None]:
    """Say where in the task an InputError of the block lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"in {place}, {error}") from None


def check_fields(given: Mapping[Any, Any], known: Collection[str], subject: str) -> None:
    for name in given:
        if name not in known:
            hint = _misplaced(name) if not suggestion(str(name), known).startswith(" Did") else ""
            raise InputError(f'{subject} has no setting "{name}".{hint or suggestion(str(name), known)}')


def texts(given: object, subject: str) -> tuple[str, ...]:
    """Return a setting as a tuple of texts. One text may be given without a list."""
    listed = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(each, str) and each.strip() for each in listed):
        raise InputError(f"{subject} must be text, or a list of texts, not {given!r:.60}")
    return tuple(map(str, listed))


def _declared(name: str, given: object) -> DeclaredView:
    subject = f'the view "{name}"'
    if (hint := _misplaced(name)) and not re.search(r"(?i)\b(select|from)\b", str(given)):
        raise InputError(f"{subject} is not a SELECT.{hint}")
    check_view_name(name)
    if not isinstance(given, Mapping):
        given = {"sql": given}
    check_fields(given, _FIELDS, subject)
    if not isinstance(given.get("sql"), str):
        raise InputError(f'{subject} needs its SELECT as text, as in sql = "SELECT ..."')
    date = given.get("date")
    if date is not None and date is not False and not isinstance(date, str):
        raise InputError(f"the date of {subject} must name a column, or be false, not {date!r:.60}")
    key, links = (texts(given.get(field, ()), f"the {field} of {subject}") for field in ("key", "links"))
    return DeclaredView(name, str(given["sql"]), key, links, date)


def _misplaced(name: object) -> str:
    is_setting = str(name).replace("-", "_") in SETTINGS
    return f' In a task file, put "{name}" above the first [section]' * is_setting


def _link(view: TableName, text: str, lookup: Lookup) -> str:
    """Spell a view's link as --link does. Its left side is the view's, and needs no table's name."""
    left, right = next(splits(text, "="), ("", ""))
    if not left.strip() or not right.strip():
        raise InputError(f'the link "{text}" must look like customer_id = customer.id')
    table = lookup.table(view.name)
    names = (unquoted(name.strip().removeprefix(f"{view.name}.")) for name in left.split(","))
    return ",".join(spell(view, table.column(name).name) for name in names) + "=" + right.strip()
