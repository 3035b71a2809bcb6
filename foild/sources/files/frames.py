"""Load a pandas, Polars or Arrow table, by way of Arrow."""

import sys
from contextlib import suppress
from typing import Any

import duckdb
import pyarrow as pa

from foild.db.backend import first_line
from foild.errors import InputError
from foild.sources.files.headers import name_columns
from foild.sources.files.origin import TEXT_OR_DATES, SourceColumn, TableOrigin
from foild.sources.files.tables import STAGED, Loader


def load_frame(loader: Loader, name: str, frame: object) -> None:
    """Copy the frame: a table answers the many small queries of a search faster than a view of Arrow."""
    label = f'data frame "{name}"'
    columns = _columns(frame, label)
    if not columns:
        raise InputError(f"{label} has no columns. Leave it out")
    names = name_columns(dict(enumerate(title for title, _, _ in columns)), label, loader.notes)
    arrays = {f"c{position}": _readable(array) for position, (_, array, _) in enumerate(columns)}
    fields = []
    for title, (source, array), (_, _, mixed) in zip(names.values(), arrays.items(), columns, strict=True):
        if mixed:
            loader.notes.append(
                f'{label}: column "{title}" mixes types, so its type is inferred from its text'
            )
            fields.append(SourceColumn(source, title))
        elif array.type in (pa.string(), pa.large_string(), pa.string_view()):
            fields.append(SourceColumn(source, title, TEXT_OR_DATES))
        else:
            fields.append(SourceColumn(source, title, typed=True))
    staged = STAGED.strip('"')
    try:
        loader.runner.connection.register(staged, pa.table(arrays))
        loader.create(name, STAGED, fields, TableOrigin(label, strict=False))
    except (duckdb.NotImplementedException, duckdb.ConversionException) as error:
        raise InputError(
            f"{label} has a column that DuckDB cannot hold ({first_line(error)}). Convert or drop it"
        ) from None
    finally:
        loader.runner.connection.unregister(staged)


def _columns(frame: Any, label: str) -> list[tuple[str, Any, bool]]:
    """Each column's name and Arrow array, and whether its values had no one type and became text."""
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if pandas and isinstance(frame, pandas.DataFrame):
        levels = [
            (title, frame.index.get_level_values(level))
            for level, title in enumerate(frame.index.names)
            if title is not None and title not in frame.columns  # set_index(drop=False) keeps the column
        ]
        return [(_title(title), *_from_pandas(values)) for title, values in (*levels, *frame.items())]
    if polars and isinstance(frame, polars.LazyFrame):
        frame = frame.collect()
    if polars and isinstance(frame, polars.DataFrame):
        frame = frame.to_arrow()
    table = None
    with suppress(pa.ArrowException):  # a single column offers a stream too
        table = pa.table(frame) if hasattr(frame, "__arrow_c_stream__") else None
    if table is None:
        raise InputError(f"{label} is a {type(frame).__name__}. Pass a pandas, Polars or Arrow table")
    return [(title, array, False) for title, array in zip(table.column_names, table.columns, strict=True)]


def _title(title: object) -> str:
    return "_".join(filter(None, map(str, title))) if isinstance(title, tuple) else str(title)


def _from_pandas(values: Any) -> tuple[Any, bool]:
    if str(values.dtype).startswith("period"):
        values = values.array.to_timestamp()
    with suppress(pa.ArrowException, OverflowError, TypeError):
        if not _holds_intervals(values.dtype):
            return pa.array(values, from_pandas=True), False
    texts = [None if missing else str(value) for value, missing in zip(values, values.isna(), strict=True)]
    return pa.array(texts, pa.string()), True


def _holds_intervals(dtype: Any) -> bool:
    """The bins of pandas.cut are categories to a reader, but pairs of numbers to Arrow."""
    categories = getattr(dtype, "categories", None)
    return str(dtype if categories is None else categories.dtype).startswith("interval")


def _readable(array: Any) -> Any:
    if pa.types.is_dictionary(array.type):
        values = array.type.value_type
        if values == pa.string_view():  # Arrow cannot unpack a dictionary of views
            values = pa.large_string()
            array = array.cast(pa.dictionary(array.type.index_type, values))
        array = array.cast(values)
    if pa.types.is_null(array.type):
        return array.cast(pa.string())
    return array.cast(pa.float32()) if pa.types.is_float16(array.type) else array
