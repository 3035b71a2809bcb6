"""What a saved model is applied to: the table of its examples, and files read with its types."""

from dataclasses import replace

from foild.errors import InputError
from foild.logic.names import TableName
from foild.model.needs import stored_columns, used_tables
from foild.model.rules import Fitted
from foild.schema.lookup import splits, unquoted
from foild.sources.connect import Access
from foild.sources.files.purpose import Purpose


def with_examples_in(model: Fitted, table: str | None) -> Fitted:
    """The model, asked about the rows of another table with the same columns. Its joins stay as they are."""
    if table is None:
        return model
    if not isinstance(table, str) or not table.strip():
        raise InputError(f"--examples must name a table, not {table!r}")
    if model.question or not model.target.label:
        raise InputError("--examples needs a model that was learned with --target. Choose rows with --where")
    readings = [TableName(unquoted(name), unquoted(schema)) for schema, name in splits(table, ".")]
    name = readings[0] if readings and unquoted(table) == table else TableName(unquoted(table))
    return replace(model, target=replace(model.target, table=name, busy=()))


def access_for(model: Fitted, access: Access, labelled: bool = False) -> Access:
    """Read files with the model's types and classes, and let no file that it does not use stop it."""
    uses = dict.fromkeys((table.name, column.stored) for table, column in stored_columns(model, labelled))
    purpose = Purpose(
        label=None if model.question else str(model.target),
        classes=tuple(str(value) for group in model.classes.groups for value in group),
        mentions=" ".join(table.name for table in used_tables(model, labelled)),
        is_selective=True,
        kinds=tuple((table, column.name, column.kind) for table, column in uses),
    )
    return replace(access, files=replace(access.files, purpose=purpose))
