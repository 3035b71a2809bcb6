"""Keys and links that the catalog does not declare. Names propose them, and the data confirms them."""

from collections.abc import Sequence
from dataclasses import replace

from foild.db.catalog import ForeignKey, Table
from foild.logic.names import TableName
from foild.schema.inference.by_name import NamedLinks
from foild.schema.inference.by_value import link_by_value
from foild.schema.inference.composite import CompositeLinks, link_to_examples
from foild.schema.inference.fields import Attribute, Entity, Facts, read_entities
from foild.schema.inference.keys import find_composite_key, find_ids, obvious_id
from foild.schema.inference.names import NameIndex
from foild.schema.inference.scope import Scope
from foild.schema.probe import Probe

__all__ = ["infer_keys"]


def infer_keys(tables: Sequence[Table], probe: Probe, start: TableName | None = None) -> list[Table]:
    """Return the tables, in order, with inferred primary and foreign keys added to those they have.

    `start` is the examples' table. Tables that cannot be linked to it may be left as they are. Its own key
    may hold duplicates, where it has an obvious id and nothing better.
    """
    entities = read_entities(tables, start)
    names, facts = NameIndex(entities), Facts(probe)
    studied = _link_single_columns(Scope(entities, names, facts), names, facts)
    composite = CompositeLinks(studied, facts)
    for entity in studied:
        if not entity.key and not entity.id:
            find_composite_key(entity, facts, is_needed=lambda key: any(composite.holders(key)))
        if entity.is_start:
            if not entity.key and (column := obvious_id(entity, names)):
                entity.key = (column,)
            link_to_examples(entity, studied, names, facts)
    links = composite.find()
    referred = {each.parent for entity in studied for each in entity.fields if each.parent}
    unique = {key for key in referred if key.entity.key != (key,) and facts.distinct_share(key) == 1}
    return [_completed(entity, links.get(entity, ()), unique) for entity in entities]


def _link_single_columns(scope: Scope, names: NameIndex, facts: Facts) -> list[Entity]:
    """Return the tables studied. A link that only values show may bring more of them into scope."""
    studied: list[Entity] = []
    while len(wider := scope.entities()) > len(studied):
        studied = wider
        find_ids(studied, names, facts)
        NamedLinks(studied, names, facts).find()
        link_by_value(studied, facts)
        for entity in studied:
            for each in entity.fields:
                scope.tie(entity, each.parent.entity if each.parent else entity)
    for column in (each for entity in studied for each in entity.fields):
        # If the column of the same name itself refers to a key, both are children of that key.
        while (key := column.parent) and key.parent and key.entity not in names.tables.get(column, ()):
            column.parent = key.parent
    return studied


def _completed(entity: Entity, composite: Sequence[ForeignKey], unique: set[Attribute]) -> Table:
    """Return the table with the keys and links that were inferred."""
    keys = entity.table.keys
    single = (
        ForeignKey((each.column.name,), each.parent.entity.name, (each.parent.column.name,))
        for each in entity.fields
        if each.parent
    )
    others = [(each.column.name,) for each in entity.fields if each in unique]
    all_unique = (*keys.unique, *(key for key in others if not keys.identify(key)))
    primary, foreign = tuple(each.column.name for each in entity.key), (*keys.foreign, *single, *composite)
    return replace(entity.table, keys=replace(keys, primary=primary, unique=all_unique, foreign=foreign))
