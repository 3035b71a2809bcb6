"""The roles of a table's columns under a bias. What the user declares goes before what the data suggests."""

from collections.abc import Collection

from foild.db.catalog import Table
from foild.logic.names import ORDERED, Column, DataType
from foild.logic.terms import Function
from foild.schema.bias.language import Bias
from foild.schema.probe import Probe
from foild.schema.roles import Role, assign_roles


def biased_roles(
    bias: Bias, table: Table, plain: Collection[Column], excluded: Collection[Column], probe: Probe
) -> dict[Column, Role]:
    """Return the roles. `plain` columns are neither keys nor `excluded`; a key has one only on request."""
    row = bias.anywhere(table.name)
    asked = {column: _asked(bias, table, column) for column in table.columns if column not in excluded}
    columns = [
        column
        for column in asked
        if (asked[column] and (column in plain or asked[column] != {Role.ID}))
        or (column in plain and column in row.variables)
    ]
    roles = assign_roles(table, columns, probe)
    for column in columns:
        if column.kind in (DataType.ARRAY, DataType.OPAQUE) or not asked[column]:
            continue
        if column.kind != DataType.INTEGER:
            roles[column] = Role.QUANTITY if column.kind in ORDERED else Role.CODE
        elif Role.QUANTITY in asked[column]:
            roles[column] = Role.QUANTITY
        elif Role.CODE in asked[column] or column not in plain or roles[column] == Role.ID:
            roles[column] = Role.CODE
    return roles


def _asked(bias: Bias, table: Table, column: Column) -> set[Role | None]:
    """The roles that the declarations need. None is any that can be tested; ID, any that can be counted."""
    declared, slot, row = bias.declared, (table.name, column), bias.anywhere(table.name)
    asked: set[Role | None] = set()
    if column in row.tested and (declared.modes or slot in declared.constants):
        asked.add(None)
    for mode in declared.comparisons if column in row.variables and slot in declared.types else ():
        if declared.types[slot] in mode.types:
            by_value = Role.CODE if len(mode.types) == 1 else Role.ID
            asked.add(Role.QUANTITY if mode.ordered else by_value)
    for each in declared.aggregates or ():
        if (each.table, each.column) == slot:
            asked.add(Role.ID if each.function == Function.DISTINCT else Role.QUANTITY)
    return asked
