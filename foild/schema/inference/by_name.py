"""Links that a column's name proposes and its values confirm."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from foild.logic.names import can_join
from foild.schema.inference.evidence import (
    TOO_FEW_VALUES,
    is_distinctive,
    is_second_spelling,
    may_refer,
    reach,
    seniority,
)
from foild.schema.inference.fields import NEARLY_UNIQUE, Attribute, Entity, Facts
from foild.schema.inference.keys import is_other_key, other_key_candidates
from foild.schema.inference.names import Match, NameIndex, ownership
from foild.schema.inference.scope import find_originals
from foild.schema.naming import name_words, shared_start
from foild.schema.probe import Datum

_MOST_TRIED = 4
_LEAST_SHARE = {Match.TABLE: 0.5, Match.KEY: 0.8, Match.ROLE: 0.8, Match.PERSON: 0.9, Match.VAGUE: 0.9}
_REASONS = {
    Match.TABLE: "named for the table",
    Match.KEY: "named as the key",
    Match.ROLE: "names the table or its key, perhaps in a role",
    Match.PERSON: "names a person's role, or a parent row",
    Match.VAGUE: "gives part of the table's name",
}


@dataclass(frozen=True)
class _Proposal:
    key: Attribute
    match: Match


class NamedLinks:
    def __init__(self, entities: Sequence[Entity], names: NameIndex, facts: Facts) -> None:
        self._entities, self._names, self._facts = entities, names, facts
        self._in_scope = set(entities)
        self._start_noun = next((entity.noun for entity in entities if entity.is_start), None)
        self._holders: dict[tuple[str, bool], list[Attribute]] = {}
        tables = [entity for entity in entities if not entity.table.is_view]
        views = (entity for entity in entities if entity.table.is_view)
        self._copies = {view for view in views if any(view.repeats(each, 2) for each in tables)}

    def find(self) -> None:
        children = [each for entity in self._entities for each in entity.fields if each.can_refer]
        named = {each: self._by_table(each) for each in children if not each.is_linked}
        self._ask_in_bulk(named)
        for child, proposals in named.items():
            self._link_first(child, [each for each in proposals if self._is_clear(each)])
        left = {child: self._others(child, named[child]) for child in named if not child.parent}
        # Vague names come last, as they are weighed against their table's other links.
        for child in sorted(left, key=lambda each: all(one.match == Match.VAGUE for one in left[each])):
            self._link_first(child, left[child])
        for copy, originals in find_originals(self._entities).items():
            self._link_copy(copy, originals)

    def _others(self, child: Attribute, by_table: Sequence[_Proposal]) -> list[_Proposal]:
        unclear = (each for each in by_table if not self._is_clear(each))
        found = [*self._by_key(child), *unclear, *self._by_key_in_role(child)]
        return sorted(found, key=lambda each: (self._is_copy(each), -each.match))

    def _is_clear(self, proposal: _Proposal) -> bool:
        return proposal.match == Match.TABLE and not self._is_copy(proposal)

    def _is_copy(self, proposal: _Proposal) -> bool:
        return proposal.key.entity in self._copies

    def _by_table(self, child: Attribute) -> list[_Proposal]:
        found = [
            _Proposal(key, match)
            for entity, match in self._names.tables.get(child, {}).items()
            if entity in self._in_scope and not (child.entity.settled and match == Match.VAGUE)
            for key in _keys_for(child, entity)
        ]
        return sorted(found, key=lambda each: (-each.match, *self._distance(child, each)))

    def _distance(self, child: Attribute, proposal: _Proposal) -> tuple[bool, bool, int]:
        """Among equal matches, prefer the examples' table, then the child's own schema and layer (stg_)."""
        own, other = child.entity, proposal.key.entity
        if proposal.match == Match.PERSON:  # these come in order of preference
            return False, False, 0
        shared = shared_start(name_words(own.name.name), name_words(other.name.name))
        passes_start = not other.is_start and other.noun == self._start_noun
        return passes_start, own.name.schema != other.name.schema, -shared

    def _by_key(self, child: Attribute) -> list[_Proposal]:
        """Propose the columns of the same name that are unique in their table."""
        if child.entity.settled and not child.marked:
            return []
        # Where keys are declared, only they are looked for, which takes no scan.
        asked = child.spelling, (settled := child.entity.settled)
        if asked not in self._holders:
            namesakes = [each for each in self._names.namesakes(child) if each.entity in self._in_scope]
            ids = (
                one for one in namesakes if one is one.entity.id or (not settled and self._is_other_id(one))
            )
            holders = list(ids) if len(namesakes) > 1 else []
            if len(holders) > 1:
                holders.sort(key=lambda each: seniority(each, self._facts))
            self._holders[asked] = holders[:_MOST_TRIED]
        return [_Proposal(key, Match.KEY) for key in self._holders[asked]]

    def _by_key_in_role(self, child: Attribute) -> list[_Proposal]:
        if child.entity.settled or ownership(child) >= 2:
            return []
        for columns in self._names.in_role(child):
            in_scope = (each for each in columns if each.entity in self._in_scope)
            keys = (each for each in in_scope if each is each.entity.id or self._is_other_id(each))
            if found := sorted(islice(keys, _MOST_TRIED), key=lambda each: seniority(each, self._facts)):
                return [_Proposal(key, Match.ROLE) for key in found]
        return []

    def _is_other_id(self, column: Attribute) -> bool:
        """Whether it is a natural key beside a surrogate one, as patient(row_id, subject_id)."""
        if not (column.marked and column.can_be_key and column.entity.id) or column.is_linked:
            return False
        if column.entity.settled:
            return column.entity.table.keys.identify((column.column.name,))
        return is_other_key(column, self._facts)

    def _ask_in_bulk(self, named: dict[Attribute, list[_Proposal]]) -> None:
        """Look for all children's extremes in one scan of each parent."""
        asked: dict[Attribute, set[Datum]] = defaultdict(set)
        for child, proposals in named.items():
            if proposals and proposals[0].match >= Match.ROLE:
                asked[proposals[0].key] |= self._facts.summary(child).extremes
        for key, values in asked.items():
            self._facts.held(key, values)

    def _link_first(self, child: Attribute, proposals: Sequence[_Proposal]) -> None:
        for proposal in proposals[: 2 * _MOST_TRIED]:
            if self._is_possible(child, proposal):
                key = self._best_key(child, proposal.key)
                if not (doubt := self._doubt(child, key, proposal.match)):
                    passed_over = f"; {proposal.key} fits less" * (key is not proposal.key)
                    child.link(key, _REASONS[proposal.match] + passed_over, proposal.match > Match.VAGUE)
                    return
                child.miss(key, doubt)

    def _is_possible(self, child: Attribute, proposal: _Proposal) -> bool:
        facts, key, match = self._facts, proposal.key, proposal.match
        clear = child.marked and match >= Match.KEY
        if not (child.is_like(key) or (clear and can_join(child.column.kind, key.column.kind))):
            return False
        if not may_refer(child, key, facts):
            return False
        if facts.distinct_share(key) < NEARLY_UNIQUE:
            if clear:
                child.miss(key, "the column that it names is not unique")
            return False
        if not facts.summary(child).known or not facts.summary(key).known:  # no values to go by
            return match == Match.TABLE and not (facts.summary(child).known and key.entity.table.is_view)
        is_flag = not child.marked and facts.summary(child).extremes <= {0, 1}
        return not (is_flag and facts.summary(key).known > 2)

    def _best_key(self, child: Attribute, key: Attribute) -> Attribute:
        """The name gives the table. Unless it spells the key too, the values choose among its keys."""
        facts = self._facts
        if child.spelling == key.spelling or child.entity.settled or child.entity is key.entity:
            return key
        others = [
            each
            for each in other_key_candidates(key.entity, self._names, facts)
            if each.marked and each.is_like(child)
        ]
        if not others or facts.included_share(child, key, strays=0) == 1:
            return key
        keys = (each for each in others if is_other_key(each, facts) and may_refer(child, each, facts))
        return max((key, *keys), key=lambda each: facts.included_share(child, each, strays=0))

    def _doubt(self, child: Attribute, key: Attribute, match: Match) -> str | None:
        """Why the values do not confirm a name, if they do not."""
        facts = self._facts
        if not facts.summary(child).known or not facts.summary(key).known:
            return None
        if match == Match.VAGUE and not self._is_telling(child, key):
            return "its name is vague, and its values could fit by chance"
        if match == Match.VAGUE and is_second_spelling(child, key, facts):
            return "it mostly repeats another column of its table"
        # A look-alike may share the extremes, so they do only for a clear name, or to spare a large table.
        may_skim = match == Match.TABLE or child.entity.settled or not facts.probe.is_small(child.entity.name)
        if may_skim and match >= Match.ROLE and child.marked and facts.holds_extremes(key, child):
            return None
        return TOO_FEW_VALUES if facts.included_share(child, key) < _LEAST_SHARE[match] else None

    def _is_telling(self, child: Attribute, key: Attribute) -> bool:
        """Whether more than a vague name and inclusion speak for a link."""
        if child.marked and set(child.entity.words) & set(key.entity.words[:-1]):
            return True  # as order_line.status_id, with order_status
        referring = child.marked or child.name.words[-1] in ("via", "by")
        least = 0.5 if referring else 0.9
        return is_distinctive(child, key, self._facts) or reach(child, key, self._facts) >= least

    def _link_copy(self, copy: Entity, originals: Sequence[Entity]) -> None:
        for child in (each for each in copy.fields if not each.stem and each.can_refer):
            for original in sorted(originals, key=lambda each: not copy.repeats(each, 2))[:_MOST_TRIED]:
                key = original.id
                if not key or child.is_linked or key.spelling != child.spelling:
                    continue
                if child.is_like(key) and self._facts.included_share(child, key) == 1:
                    child.link(key, "its table repeats this one")


def _keys_for(child: Attribute, entity: Entity) -> Iterator[Attribute]:
    """The columns of a table that a child may hold: country_code looks for `code` before `id`."""
    own = [each for each in entity.fields if each.can_be_key and each.marked and ownership(each) >= 2]
    alike = [each for each in own if each.name.marker == child.name.marker] if child.marked else []
    if entity is child.entity and (child in own or child is entity.id):
        return
    if entity.settled:
        alike = [each for each in alike if entity.table.keys.identify((each.column.name,))]
    spelled = [each for each in alike if each.spelling == child.spelling]
    keys = spelled or [*alike, *([entity.id] if entity.id else [])]
    yield from (key for key in dict.fromkeys(keys) if key is not child)
