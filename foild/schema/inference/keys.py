"""Primary keys, of one column or of several."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, islice

from foild.logic.names import MOMENTS, WORDS, DataType
from foild.schema.inference.fields import NEARLY_UNIQUE, Attribute, Entity, Facts, Key
from foild.schema.inference.names import Match, NameIndex, is_anonymous, ownership
from foild.schema.naming import ID_MARKERS, NUMBER_MARKERS, word_set
from foild.schema.probe import SMALL_TABLE

_MOST_TRIED = 6
_MOST_COMBINATIONS = 12
_MOST_SHARED = 5
_EXACT_EXAMPLES = 5_000_000
_POSITIONS = word_set(
    "line linenumber seq sequence version revision index idx step period year quarter month week day hour"
    " date time timestamp ts dt cutoff season round term"
)
_LABELS = word_set("label target class outcome y result prediction score fold split is has")


def find_ids(entities: Sequence[Entity], names: NameIndex, facts: Facts) -> None:
    """Give each keyless table its id. The likeliest are sure to be examined, so they are read together."""
    keyless = [entity for entity in entities if not entity.key]
    likeliest = [column for entity in keyless for column in _id_candidates(entity, names)[:1]]
    facts.summarise_all(likeliest)
    facts.expect_shares(likeliest)
    for entity in keyless:
        _find_id(entity, names, facts)


def _find_id(entity: Entity, names: NameIndex, facts: Facts) -> None:
    """Give a table its key of one column, if it has one. Failing that, note an id with a few duplicates."""
    flawed = None
    for column in _id_candidates(entity, names)[:_MOST_TRIED]:
        own = _is_own_id(column, names)
        if flawed and not own:
            break
        if not facts.summary(column).known and facts.rows(entity):
            continue
        share = facts.distinct_share(column)
        if share == 1 and (own or (facts.is_complete(column) and _is_plausible(column, names, facts))):
            entity.id, entity.key = column, (column,)
            return
        if own and share >= NEARLY_UNIQUE:
            flawed = flawed or column
        elif own and ownership(column) == 3 and not is_anonymous(column):
            break  # a history of the entity: another unique column would be so by chance
    entity.id = flawed


def other_key_candidates(entity: Entity, names: NameIndex, facts: Facts) -> list[Attribute]:
    """A small table's possible keys beside its id: its codes, its first text, and texts that others have."""
    if entity.settled or not entity.id:
        return []
    free = [each for each in entity.fields if each.can_be_key and not each.is_linked and not _is_label(each)]
    texts = [each for each in free if each.column.kind in WORDS]
    shared = [each for each in texts if len(names.namesakes(each)) > 1]
    found = [each for each in free if each.marked or each in texts[:1] or each in shared]
    found = [each for each in found if each is not entity.id][:_MOST_TRIED]
    return found if found and facts.probe.is_small(entity.name) else []


def is_other_key(column: Attribute, facts: Facts) -> bool:
    return facts.is_complete(column) and facts.distinct_share(column) == 1


def find_composite_key(entity: Entity, facts: Facts, is_needed: Callable[[Key], bool]) -> None:
    """Try references with each other, a date or a position. Read a large table only if a key `is_needed`."""
    for key in islice(_combinations(entity), _MOST_COMBINATIONS):
        if not (entity.is_start or facts.rows(entity) <= SMALL_TABLE or is_needed(key)):
            continue
        if _identifies(key, facts):
            entity.key = tuple(each for each in entity.fields if each in key)
            return


def natural_keys(
    entity: Entity, shared: Sequence[Attribute], facts: Facts, is_wanted: Callable[[Key], bool]
) -> Iterator[Key]:
    """Yield the first unique combination of the columns that other tables have too, if there is one."""
    usable = [each for each in shared if each is not entity.id and not _is_label(each)]
    usable = [each for each in usable if each.marked or is_position(each) or each.column.kind in WORDS]
    if len(usable) < 2 or (entity.id and not facts.probe.is_small(entity.name)):
        return
    pool = sorted(usable, key=lambda each: not (ownership(each) or is_position(each)))[:_MOST_SHARED]
    pool.sort(key=entity.fields.index)
    found = (key for size in (2, 3) for key in sorted(combinations(pool, size), key=_unlikeliness))
    # Texts and dates alone may be a key, but beside an id they are more likely a name or an address.
    likely = (key for key in found if not entity.id or any(ownership(e) or is_position(e) for e in key))
    for key in islice(filter(is_wanted, likely), _MOST_COMBINATIONS):
        if _identifies(key, facts) and not any(e.can_refer and facts.distinct_share(e) == 1 for e in key):
            yield key
            return


def _identifies(key: Key, facts: Facts) -> bool:
    entity = key[0].entity
    if not all(facts.is_complete(each) for each in key if each.can_refer) or facts.distinct_share(*key) < 1:
        return False
    sampled = entity.is_start and SMALL_TABLE < facts.rows(entity) <= _EXACT_EXAMPLES
    return not sampled or facts.probe.is_unique(entity.name, tuple(each.column for each in key))


def intended_key(entity: Entity, names: NameIndex, facts: Facts) -> Key:
    """The columns that were meant to identify the rows, so that an error can name the row that repeats."""
    column = _obvious_id(entity, names)
    if column and facts.distinct_share(column) < NEARLY_UNIQUE:
        for key in islice(_combinations(entity), _MOST_COMBINATIONS):
            is_complete = all(facts.is_complete(each) for each in key if each.can_refer)
            if is_complete and facts.distinct_share(*key) >= NEARLY_UNIQUE:
                return tuple(each for each in entity.fields if each in key)
    return (column,) if column else ()


def _obvious_id(entity: Entity, names: NameIndex) -> Attribute | None:
    ids = [each for each in _id_candidates(entity, names) if each.marked or each.is_linked]
    own = [each for each in ids if _is_own_id(each, names)]
    others = (each for each in ids if each is entity.fields[0] or len(ids) == 1)
    return entity.id or next(iter(own or others), None)


def _id_candidates(entity: Entity, names: NameIndex) -> list[Attribute]:
    """Its own ids; then the first column; then other ids, unless several references make it a link table."""
    usable = [each for each in entity.fields if each.can_be_key and not _is_label(each)]
    references = [each for each in usable if _refers_elsewhere(each, names)]
    own = sorted((each for each in usable if _is_own_id(each, names)), key=lambda each: -ownership(each))
    others = [
        each
        for each in usable
        if each is entity.fields[0]
        or each.column.kind == DataType.UUID
        or (each.marked and (each not in references or len(references) == 1))
        or ownership(each)
    ]
    ids = [each for each in usable if each in references or (each.marked and each.name.marker in ID_MARKERS)]
    if references and len(ids) == len(entity.fields) > 1:
        others = []  # a bare link table, in which one side is unique only by chance
    return list(dict.fromkeys([*own, *others]))


def _is_own_id(column: Attribute, names: NameIndex) -> bool:
    named = ownership(column)
    return column.marked and (named == 3 or (named > 0 and not _refers_elsewhere(column, names)))


def _refers_elsewhere(column: Attribute, names: NameIndex) -> bool:
    matches = (match for entity, match in names.tables.get(column, {}).items() if entity is not column.entity)
    return column.declared_link or any(match >= Match.ROLE for match in matches)


def _is_plausible(column: Attribute, names: NameIndex, facts: Facts) -> bool:
    """Whether a unique column looks like a key: a number with no repeats may be a measurement."""
    if column.is_id and is_position(column) and column is not column.entity.fields[0]:
        return False  # one award a year does not make the awards a list of years
    return (
        column.marked
        or column.column.kind in WORDS
        or column.parents_named
        or len(column.entity.fields) == 1
        or facts.is_dense(column)
        or (len(names.namesakes(column)) > 1 and not column.entity.is_start)
    )


def _is_label(column: Attribute) -> bool:
    words = column.name.words
    return not column.marked and bool(words) and (words[0] in _LABELS or words[-1] in _LABELS)


def _combinations(entity: Entity) -> Iterator[Key]:
    usable = [each for each in entity.fields if not _is_label(each)]
    marked = [one for one in usable if one.marked and (one.name.marker in ID_MARKERS or one is usable[0])]
    ids = [each for each in usable if each.can_be_key and (each.is_linked or each in marked)]
    ids = sorted(ids, key=lambda each: ownership(each) < 3)[:4]
    positions = [each for each in usable if each not in ids and is_position(each)][:3]
    if not ids and positions and usable[0].column.kind in WORDS and usable[0] not in positions:
        ids = usable[:1]  # as a ticker, with a date
    # The examples' key is never tested, so it must not take in a feature. Elsewhere a key costs nothing.
    leading = [] if entity.is_start else [each for each in usable[:4] if each.can_be_key]
    seen = set()
    for pool in (ids + positions, list(dict.fromkeys(ids + positions + leading))):
        found = [key for size in (2, 3, 4) for key in combinations(pool, size) if key[0] in ids]
        for key in sorted(found, key=_unlikeliness):
            if key not in seen:
                seen.add(key)
                yield key


def _unlikeliness(key: Key) -> tuple[bool, int]:
    """Keys tend to hold the id that is named for their table, and to be the leading columns."""
    fields = key[0].entity.fields
    own = {each for each in fields if each.stem and each.marked and ownership(each) == 3}
    # The sum puts each key before any that contains it.
    return bool(own) and own.isdisjoint(key), sum(2 ** fields.index(each) for each in key)


def is_position(column: Attribute) -> bool:
    words = column.name.words
    named = column.name.marker in NUMBER_MARKERS or bool(words and words[-1] in _POSITIONS)
    named = named or "".join(column.name.stem) in _POSITIONS  # as year_id, or yearid
    return column.column.kind in MOMENTS or (column.can_be_key and named)
