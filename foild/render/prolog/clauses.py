"""One rule as a Prolog clause."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from string import ascii_uppercase

from foild.conditions.base import Clause, prolog_goals
from foild.logic.names import Column
from foild.logic.terms import Join, Path
from foild.logic.time_forms import DIGITS_AFTER_YEAR, UNITS, Encoding, has_blanks, readable_range
from foild.render.prolog.vocabulary import Predicate, Vocabulary
from foild.syntax.prolog import PrologScope, RowVariables, Text, Variable, call, number, separated, unifies


def spelled(head: Text, goals: Sequence[Text]) -> str:
    """A clause on one line. Variables are lettered in order, and one that occurs once is `_`."""
    text = [*head, " :- ", *separated(goals)] if goals else head
    uses = Counter(piece for piece in text if isinstance(piece, Variable))
    letters = _letters()
    names = {each: each.constant or (next(letters) if uses[each] > 1 else "_") for each in uses}
    return "".join(piece if isinstance(piece, str) else names[piece] for piece in text) + "."


def _letters() -> Iterator[str]:
    return (f"{letter}{lap or ''}" for lap in count() for letter in ascii_uppercase)


def _read_times(predicate: Predicate, row: RowVariables) -> list[Text]:
    """Give a row a variable for each of its stored times. Returns the goals that bind them."""
    goals = []
    for column in predicate.times:
        _, encoding, ends, delay, to_day = column.form
        period = f"after({number(delay)})" if delay else "start_of_day" if to_day else ends.value
        row.values[column] = Variable()
        stored, time = row.values[column.stored], row.values[column]
        goals.append(call("foild_time", _form(encoding), period, stored, time))
    return goals


def _form(encoding: Encoding) -> str:
    if encoding not in UNITS and encoding not in DIGITS_AFTER_YEAR:
        return "native" if encoding == Encoding.NATIVE else "iso"
    bounds = "{}, {}".format(*readable_range(encoding))
    if encoding in DIGITS_AFTER_YEAR:
        return f"digits({DIGITS_AFTER_YEAR[encoding]}, {bounds})"
    seconds, at_1970 = UNITS[encoding]
    return f"count({seconds:.9f}, {at_1970}, {bounds}, {'[0, -1]' if has_blanks(encoding) else '[]'})"


class ClauseWriter:
    """Writes one clause. `known` holds the variables that cannot be NULL at a point in it."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._target = vocabulary.target
        self._predicate = vocabulary.facts[self._target.table]
        self._example = RowVariables({column: Variable() for column in self._predicate.columns}, set())
        self._stored = list(self._example.values.values())
        self._times = _read_times(self._predicate, self._example)

    def clause(self, body: Clause, described: str, head: str = "", cut: bool = False) -> str:
        key, goals = self._opening()
        if self._target.label:
            self._example.unshared.update(set(self._stored) - set(key))
        cutoff = self._cutoff if self._target.cutoff else None
        goals += prolog_goals(body, PrologScope((self._example,), set(key), cutoff, self._join))
        goals += [["!"]] if cut else []
        last = [described] * self._vocabulary.head_has_class
        return spelled(call(head or self._vocabulary.head, *key, *last), goals)

    def walk(self, path: Path, wanted: Sequence[Column]) -> tuple[list[Variable], list[Text], list[Variable]]:
        """The example's key, the goals that follow a path from it, and some columns of the row at its end."""
        key, goals = self._opening()
        rows, known = [self._example], set(key)
        for join in path:
            row, found = self._join(join, rows, known)
            rows.append(row)
            goals += found
        return key, goals, [rows[-1].values[column] for column in wanted]

    def _opening(self) -> tuple[list[Variable], list[Text]]:
        """The example's key, and the goal that reads its row. A relation's example is its key alone."""
        values = self._example.values
        goals = [call(self._predicate.name, *self._stored)] if self._target.label else []
        return [values[column] for column in self._target.key], goals + self._times

    @property
    def _cutoff(self) -> Variable:
        assert self._target.cutoff
        return self._example.values[self._target.cutoff]

    def _join(
        self, join: Join, rows: Sequence[RowVariables], known: set[Variable]
    ) -> tuple[RowVariables, list[Text]]:
        derived = join.table == self._target.table and bool(self._vocabulary.ranges)
        predicate = self._vocabulary.facts[join.table]
        values = {column: Variable() for column in (self._target.key if derived else predicate.columns)}
        row = RowVariables(values, set(values.values()))
        before, compared = [], []
        for column, ref in join.on:
            outer = rows[-1 - ref.up].values[ref.column]
            alike = column.kind == ref.column.kind or not derived
            if alike and unifies(column.kind, ref.column.kind) and values[column] in row.unshared:
                if outer not in known:  # NULL would unify with NULL
                    before.append(call("known", outer))
                    known.add(outer)
                values[column] = outer
            else:
                compared.append((column, outer))
        after = [call("eq", values[column], outer) for column, outer in compared]
        if derived:
            # A rule's tests need its arguments bound.
            open_ = ((place, each) for place, each in enumerate(values.values(), 1) if each in row.unshared)
            before += [call("argument", str(place), each) for place, each in open_]
            goal = call(self._vocabulary.head, *values.values(), *["_"] * self._vocabulary.head_has_class)
            known.update(values.values())
        else:
            goal = call(predicate.name, *values.values())
            after += _read_times(predicate, row)
        for clock in join.clocks:
            after.append(self._before_cutoff(clock.column, clock.via, row, known))
        return row, [*before, goal, *after]

    def _before_cutoff(
        self, column: Column, via: Sequence[Join], row: RowVariables, known: set[Variable]
    ) -> Text:
        if not via:
            return call("lt", row.values[column], self._cutoff)
        links = [row.values[ref.column] for _, ref in via[0].on]
        unlinked = [call("null", link) for link in links if link not in known]
        known = known | set(links)
        parent, goals = self._join(via[0], [row], known)
        goals.append(self._before_cutoff(column, via[1:], parent, known))
        return ["once((", *separated([*unlinked, separated(goals)], " ; "), "))"]
