"""Reading a bias's constants from the user's query."""

from foild.db.backend import Backend
from foild.db.catalog import Catalog
from foild.db.dialects.base import moment
from foild.errors import InputError
from foild.logic.names import MOMENTS, ORDERED, DataType
from foild.logic.terms import Value
from foild.query.views.inlining import one_column
from foild.schema.bias.constants import MAX_CONSTANTS
from foild.syntax import expressions


def queried_constants(backend: Backend, catalog: Catalog, sql: str, subject: str) -> list[Value]:
    """The query's distinct values, as a task file would list them: at most MAX_CONSTANTS + 1."""
    column, source = one_column(backend, catalog, sql, subject)
    if column.kind in (DataType.ARRAY, DataType.OPAQUE):
        raise InputError(f"{subject} must give plain values, not {column.kind} ones")
    is_number = column.kind in ORDERED - {DataType.INTEGER}
    value = (expressions.number if is_number else expressions.label)(backend.dialect, "q", column)
    try:
        rows = backend.rows(
            f"SELECT DISTINCT {value} FROM {source} AS q WHERE {value} IS NOT NULL LIMIT {MAX_CONSTANTS + 1}"
        )
        return [_as_listed(found, column.kind) for (found,) in rows]
    except (ValueError, OverflowError) as error:
        raise InputError(f"{subject} failed. {error}") from None


def _as_listed(value: Value, kind: DataType) -> Value:
    if kind in MOMENTS or kind == DataType.TIME:
        when = moment(float(value))
        return (when.time() if kind == DataType.TIME else when).isoformat()
    return bool(value) if kind == DataType.BOOLEAN else value
