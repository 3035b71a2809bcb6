"""Keys and links that the catalog does not declare. Names or values propose, and values confirm."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from foild.db.catalog import ForeignKey, Table
from foild.logic.names import Column, TableName
from foild.schema.inference.by_name import NamedLinks
from foild.schema.inference.by_value import link_by_value
from foild.schema.inference.composite import CompositeLinks
from foild.schema.inference.examples import link_to_examples
from foild.schema.inference.fields import Attribute, Entity, Facts, Key, Reference, read_entities
from foild.schema.inference.keys import find_composite_key, find_ids, intended_key
from foild.schema.inference.names import NameIndex
from foild.schema.inference.near_misses import near_misses
from foild.schema.inference.parts import PartIndex
from foild.schema.inference.scope import Scope
from foild.schema.leads import Lead
from foild.schema.links import End, Origin, make_link
from foild.schema.probe import Probe

__all__ = ["Inference", "infer_keys"]


@dataclass(frozen=True)
class Inference:
    tables: Sequence[Table] = ()  # in order, with inferred keys and links added to those they had
    made: tuple[Lead, ...] = ()
    missed: tuple[Lead, ...] = ()


def infer_keys(
    tables: Sequence[Table], probe: Probe, start: TableName | None = None, cutoff: Column | None = None
) -> Inference:
    """Infer primary and foreign keys.

    `start` is the examples' table. Tables that cannot be linked to it may be left as they are. Its own key
    may hold duplicates, where it has an obvious one and nothing better. Its `cutoff` is never linked.
    """
    entities = read_entities(tables, start)
    names, facts = NameIndex(entities), Facts(probe)
    studied = _link_single_columns(Scope(entities, names, facts), names, facts)
    parts = PartIndex(studied, facts)
    for entity in studied:
        if not entity.key and not entity.id:
            find_composite_key(entity, facts, is_needed=parts.is_shared)
    CompositeLinks(studied, parts, facts, cutoff).find()
    for entity in studied:
        if entity.is_start:
            entity.key = entity.key or intended_key(entity, names, facts)
            link_to_examples(entity, studied, names, facts)
    made = [each for entity in studied for each in entity.references]
    unique: dict[Entity, list[Key]] = {}
    for key in dict.fromkeys(each.key for each in made):
        if set(key) != set(key[0].entity.key) and facts.distinct_share(*key) == 1:
            unique.setdefault(key[0].entity, []).append(key)
    return Inference(
        [_completed(entity, unique.get(entity, ())) for entity in entities],
        tuple(map(_lead, made)),
        tuple(map(_lead, near_misses(studied, names))),
    )


def _link_single_columns(scope: Scope, names: NameIndex, facts: Facts) -> list[Entity]:
    """Return the tables studied. A link that only values show may bring more of them into scope."""
    studied: list[Entity] = []
    while len(wider := scope.entities()) > len(studied):
        studied = wider
        find_ids(studied, names, facts)
        NamedLinks(studied, names, facts).find()
        link_by_value(studied, names, facts)
        for entity in studied:
            for each in entity.fields:
                scope.tie(entity, each.parent.entity if each.parent else entity)
    for column in (each for entity in studied for each in entity.fields):
        # If the column of the same name itself refers to a key, both are children of that key.
        while (key := column.parent) and key.parent and key.entity not in names.tables.get(column, ()):
            column.link(key.parent, f"holds the values of {key}, which refers to this key")
    return studied


def _completed(entity: Entity, unique: Sequence[Key]) -> Table:
    """Return the table with the keys and links that were inferred."""
    keys = entity.table.keys
    found = (ForeignKey(_names(each.own), each.parent.name, _names(each.key)) for each in entity.references)
    all_unique = (*keys.unique, *(key for key in map(_names, unique) if not keys.identify(key)))
    keys = replace(keys, primary=_names(entity.key), unique=all_unique, foreign=(*keys.foreign, *found))
    return replace(entity.table, keys=keys)


def _names(columns: Sequence[Attribute]) -> tuple[str, ...]:
    return tuple(each.column.name for each in columns)


def _lead(reference: Reference) -> Lead:
    ends = (reference.own, reference.key)
    child, parent = (End(end[0].entity.name, tuple(each.column for each in end)) for end in ends)
    return Lead(make_link(child, parent, Origin.INFERRED), reference.reason)
