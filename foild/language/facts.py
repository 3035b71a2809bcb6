"""What a text says of one row's columns, and of when the row was."""

from collections.abc import Iterator

from foild.conditions import AgeTest, Compare, Condition, DatePartTest, FilledTest, LeadTest, Test
from foild.conditions.date_part import NAMES_OF_PARTS, DatePart, parts_of_date
from foild.language import constants
from foild.language.columns import find_column, find_other
from foild.language.paths import by_length, is_lookup, only
from foild.language.phrases import Phrase
from foild.language.rows import Row
from foild.logic.names import MOMENTS, ORDERED, Column, DataType, can_join
from foild.logic.terms import MIRRORED, NULL_TESTS, THRESHOLDS, Op, Value

Comparison = tuple[Op, tuple[Value, ...]]


def add_facts(row: Row, facts: list[Phrase], *, outward: bool = True) -> None:
    for fact in facts:
        if fact.kind == "same":
            raise fact.error("names the keys of a join. Write it as: there is a TABLE with the same COLUMN")
        owner, conditions = read_fact(row, fact, outward=outward)
        owner.conditions += conditions


def read_fact(row: Row, fact: Phrase, *, outward: bool = True) -> tuple[Row, list[Condition]]:
    """The row that a fact is about, and its conditions."""
    phrase = fact.parts[0]
    term = phrase.get("term") or phrase
    row, column = find_column(row, term["column"], outward=outward)
    if phrase.kind in ("aged", "known", "ahead"):
        return row, list(_against_cutoff(row, column, phrase))
    if phrase.kind == "compared" and "column" in phrase:
        return row, list(_compared(row, column, phrase))
    subject = _subject(row, column, phrase, term)
    tests = [subject.against(op, *values) for op, values in _comparisons(phrase, subject)]
    if any(test.op in THRESHOLDS for test in tests) and subject.kind not in ORDERED:
        raise term.error(f'is {subject.kind}, which has no order. Use = or "in"')
    return row, [known for test in tests for known in _as_known_then(row, test)]


def add_window(row: Row, window: Phrase) -> None:
    if age := window.get("age"):
        require_cutoff(row, age)
        if not narrow_in_time(row, list(_spans(age)), age):
            table = row.relation.table.name
            raise age.error(f'needs dated rows, and "{table}" has no date. Name one with --event-time')


def narrow_in_time(row: Row, bounds: list[tuple[Op, float]], phrase: Phrase) -> bool:
    """Bound the age of a row, or of the row that dates it. False if none does."""
    if dated := dating_row(row, phrase):
        assert dated.join.event_time
        dated.conditions += (AgeTest(dated.join.event_time, op, (days,)) for op, days in bounds)
    return bool(dated)


def dating_row(row: Row, phrase: Phrase) -> Row | None:
    """The row itself; else one on the way to it; else the parent that it takes its date from."""
    if not row.path or row.join.event_time:
        return row if row.path else None
    assert row.above
    if not row.above.is_named and row.above.path and not is_lookup(row.above.join):
        return dating_row(row.above, phrase)
    if is_lookup(row.join) and not row.join.clocks:  # "whose product has ... in the last week"
        return dating_row(row.above, phrase)
    for paths in by_length(row, is_lookup) if row.join.clocks else ():
        if dated := [path for path in paths if is_lookup(path[-1]) and path[-1].event_time]:
            spoken_of = [path for path in dated if any(each.join == path[0] for each in row.below)]
            return row.follow(only(row, spoken_of or dated, phrase), phrase)
    return None


def require_cutoff(row: Row, phrase: Phrase) -> None:
    if row.setting.within is not None:
        raise phrase.error("is a window, and --within gives the label its window. Leave this one out")
    if not row.space.target.cutoff:
        raise phrase.error("counts from a cut-off, and there is none. Use --time, or in a question --within")


def _spans(phrase: Phrase) -> Iterator[tuple[Op, float]]:
    if recent := phrase.get("recent"):
        yield Op.LE, constants.days(recent["span"])
    for quantifier, span in zip(phrase.all("quantifier"), phrase.all("span"), strict=True):
        if (op := constants.operator(quantifier)) not in THRESHOLDS:
            raise quantifier.error('cannot bound a time. Use "more than" or "at most"')
        yield op, constants.days(span)


def _against_cutoff(row: Row, column: Column, phrase: Phrase) -> Iterator[Test]:
    require_date(column, phrase["column"])
    if phrase.kind != "known" or row.setting.within is None:
        require_cutoff(row, phrase)
    if phrase.kind == "ahead" or "to_come" in phrase:
        if column not in row.relation.planned:
            raise phrase.error(
                "looks past the cut-off. If the date is planned, say so with --known-in-advance"
            )
        bounds = [LeadTest(column, op, (days,)) for op, days in _spans(phrase)]
        yield from bounds or [LeadTest(column, Op.IS_NULL if "not" in phrase else Op.NOT_NULL)]
    elif phrase.kind == "aged":
        yield from (AgeTest(column, op, (days,)) for op, days in _spans(phrase["age"]))
    else:
        yield _has_come(row, column, "past" in phrase)


def _has_come(row: Row, date: Column, has: bool) -> AgeTest:
    """In a label, a date has come only if it did so within the window."""
    if has and row.setting.within is not None:
        return AgeTest(date, Op.LE, (row.setting.within,))
    return AgeTest(date, Op.NOT_NULL if has else Op.IS_NULL)


def require_date(column: Column, phrase: Phrase) -> None:
    if column.kind not in MOMENTS:
        raise phrase.error(f"is {column.kind}, and is not read as a date")


def _compared(row: Row, column: Column, phrase: Phrase) -> Iterator[Condition]:
    other, op = find_other(row, phrase["column"]), _operator(phrase)
    kinds = {column.kind, other.column.kind}
    fits = can_join(column.kind, other.column.kind) or kinds == {DataType.INTERVAL}
    if not fits or "date_part" in phrase["term"] or (op in THRESHOLDS and not kinds <= ORDERED):
        raise phrase.error(f"compares {column.kind} with {other.column.kind} in a way that they cannot be")
    yield Compare(column, op, other)
    for owner, side in ((row, column), (list(row.lineage())[other.up], other.column)):
        if _may_be_later(owner, side):
            owner.conditions.append(AgeTest(side, Op.NOT_NULL))


def _operator(phrase: Phrase) -> Op:
    if quantifier := phrase.get("quantifier"):
        return constants.operator(quantifier)
    return Op.NE if "not" in phrase else Op.EQ


def _subject(row: Row, column: Column, phrase: Phrase, term: Phrase) -> Test:
    if phrase.kind == "calendar":
        part = constants.day_or_month(phrase["day_or_month"])[0]
    elif "date_part" in term:
        part = DatePart(term["date_part"].said)
    else:
        return Test(column, Op.NOT_NULL)
    if part not in parts_of_date(column):
        raise term.error(f"has no {part}")
    cutoff = row.space.target.cutoff
    return DatePartTest(column, Op.NOT_NULL, (), part, bool(cutoff) and (bool(row.path) or column != cutoff))


def _comparisons(phrase: Phrase, subject: Test) -> Iterator[Comparison]:
    given, denied = phrase.all("constant", "day_or_month"), "not" in phrase

    def value(written: Phrase) -> Value:
        if not (isinstance(subject, DatePartTest) and subject.part in NAMES_OF_PARTS):
            return constants.constant(written, subject.kind)
        part, number = constants.day_or_month(written)
        if part != subject.part or phrase.kind in ("interval", "between"):
            raise written.error(f'does not fit. List each {subject.part}, as in "day on Saturday or Sunday"')
        return number

    match phrase.kind:
        case "interval":
            lower, upper = map(constants.operator, phrase.all("rising"))
            yield from ((MIRRORED[lower], (value(given[0]),)), (upper, (value(given[1]),)))
        case "between":
            yield from ((Op.GE, (value(given[0]),)), (Op.LE, (value(given[1]),)))
        case "compared":
            yield _operator(phrase), (value(given[0]),)
        case "listed" if type(subject) is Test:
            yield _operator(phrase), tuple(constants.listed(given, subject.kind))
        case "listed" | "calendar":
            yield _operator(phrase), tuple(map(value, given))
        case "contains" if subject.kind == DataType.ARRAY:
            yield Op.LACKS if denied else Op.HAS, (value(given[0]),)
        case "null":
            yield Op.NOT_NULL if denied else Op.IS_NULL, ()
        case "flag" if subject.kind == DataType.BOOLEAN:
            yield Op.EQ, (not denied,)
        case _:
            needed = "an array" if phrase.kind == "contains" else "true or false"
            raise phrase["column"].error(
                f"is {subject.kind}, not {needed}. Compare it with a value, by = or >"
            )


def _as_known_then(row: Row, test: Test) -> Iterator[Test]:
    """A test as it could have been made at the cut-off. Until its date has come, a value is NULL."""
    column = test.column
    filled = row.relation.filled_with.get(column)
    date = filled[1] if filled else column if _may_be_later(row, column) else None
    if type(test) is not Test or not date:
        yield test
    elif test.op in NULL_TESTS:
        yield _has_come(row, date, test.op == Op.NOT_NULL)
    elif filled:
        yield FilledTest(column, test.op, test.values, date=date)
    else:
        yield from (test, _has_come(row, date, True))


def _may_be_later(row: Row, column: Column) -> bool:
    return row.space.target.reads_as_age(column) and column not in (row.own_time, *row.relation.planned)
