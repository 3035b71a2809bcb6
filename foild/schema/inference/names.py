"""Which tables a column's name may point to."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cache

from foild.logic.names import NUMBERS
from foild.schema.inference.fields import Attribute, Entity
from foild.schema.naming import ID_MARKERS, name_words, shared_start, singular


class Match(IntEnum):
    """How clearly a name points to a table. The less clearly, the more the values must show."""

    VAGUE = 1  # cust_id for customer; group_id for auth_group
    PERSON = 2  # manager_id or created_by for a table of people; parent_id for the column's own table
    ROLE = 3  # billing_address_id for address
    KEY = 4  # spelled as the table's key is
    TABLE = 5  # customer_id for customers


def _nouns(text: str) -> tuple[str, ...]:
    return tuple(map(singular, text.split()))


_STAFF = _nouns("employee emp staff worker personnel agent user person")
_USERS = _nouns("user person member account customer client employee staff")
_SAME_TABLE = _nouns("parent previous prev next predecessor successor root ancestor replyto inreplyto")
_PEER_ROLES = _nouns("manager mgr supervisor boss reportsto mentor spouse referrer referredby sponsor")
_STAFF_ROLES = _PEER_ROLES[:5] + _nouns("rep representative salesperson salesman clerk cashier technician")
_USER_ROLES = _PEER_ROLES[5:] + _nouns(
    "author owner creator editor assignee assignedto reporter reviewer approver requester sender recipient"
    " receiver follower followee followed friend buyer seller advisor adviser"
)
_ACTED_BY = re.compile(r".{2,}(ed|en|sold|made|paid|sent)by")
_ANONYMOUS = frozenset(_nouns("row record rec seq index idx line object unique surrogate external source"))


class NameIndex:
    def __init__(self, entities: Sequence[Entity]) -> None:
        self._exact: dict[str, list[Entity]] = defaultdict(list)
        self._endings: dict[str, list[Entity]] = defaultdict(list)
        self._last_words: dict[str, dict[str, list[Entity]]] = defaultdict(lambda: defaultdict(list))
        self._spelled: dict[str, list[Attribute]] = defaultdict(list)
        self._in_full: dict[str, list[Attribute]] = defaultdict(list)  # with any prefix that its table has
        self._abbreviated = cache(self._find_abbreviated)
        self.leading = {each.spelling for entity in entities for each in entity.fields[:1]}
        nouns = {entity.noun for entity in entities}
        openers = Counter(entity.words[0] for entity in entities if len(entity.words) > 1)
        for entity in entities:
            self._exact[entity.noun].append(entity)
            for cut in range(1, len(entity.words)):
                # A word that opens several names and is no table itself is a namespace, as a Django app.
                first = entity.words[0]
                namespace = cut == 1 and openers[first] > 1 and singular(first) not in nouns
                (self._exact if namespace else self._endings)[_noun(entity.words[cut:])].append(entity)
            for word in map(singular, entity.words[-1:]):
                self._last_words[word[0]][word].append(entity)
            for each in entity.fields:
                self._spelled[each.spelling].append(each)
                self._in_full["".join(name_words(each.column.name))].append(each)
        for entity in entities:
            for each in entity.fields:
                each.marked = each.marked or (each.name.fused and self._is_fused_key(each))
        referring = (each for entity in entities for each in entity.fields if each.can_refer)
        self.tables = {each: found for each in referring if (found := self._tables(each))}
        for each in self.tables:
            each.parents_named = True

    def namesakes(self, column: Attribute) -> list[Attribute]:
        """All columns spelled as this one, unless the name is one that any table might give its own id."""
        return self._spelled[column.spelling] if not is_anonymous(column) else []

    def in_role(self, column: Attribute) -> Iterator[list[Attribute]]:
        """The ids whose whole name ends this one's, the longest first: api_id for home_api_id."""
        words = name_words(column.column.name)
        for cut in range(1, len(words) - 1) if column.marked else ():
            yield self._in_full.get("".join(words[cut:]), [])

    def _is_fused_key(self, column: Attribute) -> bool:
        """Tell "custkey" from "turkey": the rest of the word names a table, or the column leads one."""
        noun = _noun(column.name.stem)
        leads = column.spelling in self.leading
        endings = (noun[cut:] for cut in range(1, len(noun) - 3))
        return (
            noun in self._exact
            or noun in (*_SAME_TABLE, *_STAFF_ROLES, *_USER_ROLES)
            or any(ending in self._exact for ending in endings)
            or (len(noun) >= 3 and (leads or bool(self._abbreviated(noun))))
        )

    def _tables(self, column: Attribute) -> dict[Entity, Match]:
        found: dict[Entity, Match] = {}
        for entities, match in self._matches(column):
            for entity in entities:
                found.setdefault(entity, match)
        return found

    def _matches(self, column: Attribute) -> Iterator[tuple[Sequence[Entity], Match]]:
        """Yield the tables that a column's name may point to, in order of preference."""
        stem = tuple(word for word in column.stem if not word.isdigit())
        if not stem:
            return
        noun, own = _noun(stem), column.entity
        may_be_count = column.column.kind in NUMBERS and not column.marked
        if not (may_be_count and _is_plural(stem[-1])):
            whole = Match.TABLE if column.marked else Match.ROLE
            yield self._exact.get(_noun((own.noun, *stem)), ()), whole  # ticket.status_id for ticket_status
            yield self._exact.get(column.noun, ()), whole
            role = Match.VAGUE if may_be_count else Match.ROLE
            yield self._exact.get(noun, ()), role
            for cut in range(1, len(stem)):
                yield self._exact.get(_noun(stem[cut:]), ()), role
            for cut in range(1, len(noun) - 3) if column.marked and column.name.fused else ():
                yield self._exact.get(noun[cut:], ()), role
            if stem[-1] in ("from", "to"):
                yield self._exact.get(_noun(stem[:-1]), ()), role
        yield self._by_role(own, stem, may_be_count), Match.PERSON
        if column.marked:
            for cut in range(len(stem)):
                yield self._endings.get(_noun(stem[cut:]), ()), Match.VAGUE
            yield self._abbreviated(singular(stem[-1])), Match.VAGUE
        elif len(stem) > 1 and stem[-1] in ("via", "by"):
            yield self._abbreviated(singular(stem[-2])), Match.VAGUE

    def _by_role(self, own: Entity, stem: tuple[str, ...], may_be_count: bool) -> list[Entity]:
        if may_be_count and (_is_plural(stem[-1]) or stem[0] in ("is", "has", "n", "num")):
            return []
        readings = {_noun(stem), singular(stem[-1]), _noun(stem[-2:])}
        if _noun(stem) in _SAME_TABLE:
            return [own]
        nouns = _STAFF if readings.intersection(_STAFF_ROLES) else ()
        if readings.intersection(_USER_ROLES) or _ACTED_BY.fullmatch("".join(stem)):
            nouns = _USERS
        people = [each for noun in nouns for by in (self._exact, self._endings) for each in by.get(noun, ())]
        return [own, *people] if own in people and readings.intersection(_PEER_ROLES) else people

    def _find_abbreviated(self, word: str) -> list[Entity]:
        return [
            entity
            for other, entities in self._last_words.get(word[0], {}).items()
            if abbreviates(word, other) or abbreviates(other, word)
            for entity in entities
        ]


def abbreviates(short: str, word: str) -> bool:
    """Whether `short` is the start of a word, and then perhaps some of its consonants: cust, dept, acct."""
    if not 3 <= len(short) < len(word):
        return False
    shared = shared_start(short, word)
    letters = iter(word[shared:])
    return shared > 0 and all(letter not in "aeiou" and letter in letters for letter in short[shared:])


def is_anonymous(column: Attribute) -> bool:
    """Whether a name such as `id` or `row_id` says nothing of what it identifies."""
    return not column.stem or column.noun in _ANONYMOUS


def ownership(column: Attribute) -> int:
    """How clearly a column is named as its own table's id: from 3 (`id`, customer.customer_id) to 0."""
    noun, words = column.noun, column.entity.words
    if not column.marked:
        return int(noun == column.entity.noun)
    if not column.stem or noun == column.entity.noun:
        return 3 if column.name.marker in ID_MARKERS else 2
    initials = "".join(word[0] for word in words)
    if noun == initials or any(noun == _noun(words[cut:]) for cut in range(1, len(words))):
        return 2
    last = singular(words[-1]) if words else ""
    return int(abbreviates(noun, last) or abbreviates(last, noun) or noun in _ANONYMOUS)


def _noun(words: Sequence[str]) -> str:
    return singular("".join(words))


def _is_plural(word: str) -> bool:
    return word.endswith("s") and not word.endswith(("ss", "us"))
