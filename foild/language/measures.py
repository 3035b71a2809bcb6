"""What a text says of many rows together: counts, totals, shares, the latest row, trends and order."""

from dataclasses import replace

from foild.conditions import AgeTest, Aggregate, Condition, Gap, Ratio, Succession, Test
from foild.conditions.aggregate.measure import OF_NUMBERS, Measure, Step
from foild.language import constants, paths
from foild.language.columns import find_column
from foild.language.facts import add_facts, add_window, dating_row, narrow_in_time, read_fact, require_cutoff
from foild.language.joining import add_windows, bring_in, to_parents
from foild.language.phrases import Phrase
from foild.language.rows import Row
from foild.logic.names import NUMBERS, ORDERED, DataType
from foild.logic.terms import ABOVE, THRESHOLDS, Function, Op

MEASURED = ("count", "succession", "comparison", "share", "latest_has", "latest_age", "gap", "ratio")
_FUNCTIONS = {"total": "sum", "average": "mean", "minimum": "min", "maximum": "max"}


def measured_conditions(example: Row, phrase: Phrase) -> list[Condition]:
    """The conditions of a statement whose kind is one of `MEASURED`."""
    match phrase.kind:
        case "count":
            counted, rows = phrase["counted"], _Rows.after(example, phrase)
            op = constants.operator(counted.get("quantifier") or counted["or_more"])
            return [Aggregate(rows.measure(Function.COUNT), op, float(constants.number(counted["number"])))]
        case "comparison":
            measure = quantity(example, phrase["quantity"])
            return [Aggregate(measure, *constants.bound(phrase["bound"], measure.function == Function.SINCE))]
        case "share":
            share = _Rows.of(example, phrase["rows"]).matching(Function.SHARE, phrase["operand"])
            return [
                Aggregate(
                    share, constants.operator(phrase["quantifier"]), constants.fraction(phrase["number"])
                )
            ]
        case "latest_age":
            since = _Rows.of(example, phrase["latest"]).measure(Function.SINCE)
            return [Aggregate(since, *constants.bound(phrase["bound"], of_days=True))]
        case "latest_has":
            return [
                each
                for fact in phrase["operand"]["facts"].parts
                for each in _of_latest(example, phrase, fact)
            ]
        case "gap":
            return [Gap(_Rows.of(example, phrase["latest"]).events(), *_threshold(phrase))]
        case "ratio":
            return [_ratio(example, phrase)]
    return [_succession(example, phrase)]


def quantity(example: Row, phrase: Phrase) -> Measure:
    [said] = phrase.parts
    match said.kind:
        case "total":
            name = said["function"].said
            return _of_values(example, Function(_FUNCTIONS.get(name, name)), said["values"])
        case "different":
            return _of_values(example, Function.DISTINCT, said["values"])
        case "days_with":
            events = _Rows.of(example, said["rows"]).events()
            return replace(events, function=Function.DISTINCT, column=events.date[1].day)
        case "number_of":
            return _Rows.of(example, said["rows"]).measure(Function.COUNT)
        case "share_of":
            return _Rows.of(example, said["rows"]).matching(Function.SHARE, said["operand"])
        case "since":
            return _Rows.of(example, said["latest"]).measure(Function.SINCE)
        case "whether":
            return _Rows.of(example, said["latest"]).matching(Function.LATEST, said["operand"])
    return _Rows.of(example, said["latest"]).reading(Function.LATEST, said["column"])


class _Rows:
    """The one path of a measure, while it is being read."""

    def __init__(
        self, example: Row, owner: Phrase | None, name: Phrase, filters: Phrase, last: Phrase | None = None
    ) -> None:
        self._example, self._name = example.apart(), name
        self._last = constants.number(last["number"]) if last else 0
        if last and not (isinstance(self._last, int) and self._last > 0):
            raise last.error("must be a whole number above 0")
        self.row = _filtered(self._example, owner, name, filters)
        if (days := example.setting.within) is not None:
            in_window(self._example, days, name)

    @classmethod
    def of(cls, example: Row, phrase: Phrase) -> "_Rows":
        phrase = phrase.get("rows") or phrase
        return cls(example, phrase["owner"], _name(phrase), phrase["filters"], phrase.get("last"))

    @classmethod
    def after(cls, example: Row, statement: Phrase) -> "_Rows":
        """Those after "it has" or "there are"."""
        return cls(example, statement["there_is"].get("subject"), _name(statement), statement["filters"])

    def measure(self, function: Function) -> Measure:
        if needs_date := bool(self._last) or function in (Function.LATEST, Function.SINCE):
            if not self._example.space.target.cutoff:
                require_cutoff(self._example, self._name)
            if self._measure(function).dated_step is None:
                dating_row(self.row, self._name)
        if (measure := self._measure(function)).dated_step is None and needs_date:
            raise self._name.error("has no date, so none of its rows is the latest. See --event-time")
        return measure

    def events(self) -> Measure:
        """The count of rows whose own dates are needed."""
        count = replace(self.measure(Function.SINCE), function=Function.COUNT)
        if not count.own_date:
            raise self._name.error("must have a date of its own here, with nothing said of its parents")
        return count

    def reading(self, function: Function, name: Phrase) -> Measure:
        owner, column = find_column(self.row, name, outward=False)
        allowed = NUMBERS if function in (Function.SUM, Function.MEAN) else ORDERED
        if column.kind == DataType.OPAQUE or (function != Function.DISTINCT and column.kind not in allowed):
            raise name.error(f"is {column.kind}, which has no {function}")
        measure = self.measure(function)
        if (up := len(measure.steps) - len(owner.path)) and function not in OF_NUMBERS:
            raise self._not_last(name)
        return replace(measure, column=column, up=up)

    def matching(self, function: Function, operand: Phrase, fact: Phrase | None = None) -> Measure:
        [first, *others] = [fact] if fact else operand["facts"].parts
        measure, [test, *more] = self.tested(function, to_parents(self.row, operand), first)
        if others or more:
            raise operand.error('must be one test. Say the rest after "with", where the rows are named')
        return replace(measure, matching=test)

    def tested(self, function: Function, row: Row, fact: Phrase) -> tuple[Measure, list[Test]]:
        """The measure, and what a fact says of the rows at its end."""
        if fact.kind == "same":
            raise fact.error("must be a test of a value")
        owner, tests = read_fact(row, fact, outward=False)
        if len((measure := self.measure(function)).steps) > len(owner.path):
            raise self._not_last(fact)
        return measure, self._tests(tests)

    def _not_last(self, phrase: Phrase) -> Exception:
        return phrase.error(
            "cannot be asked of rows that a parent dates or filters. Only their count, sum, mean, minimum"
            " and maximum can"
        )

    def _measure(self, function: Function) -> Measure:
        row, steps = self._example, []
        if row.conditions:
            raise self._name.error('is filtered by a column of the example. Say that first, then "and"')
        while row.below:
            if len(row.below) > 1:
                raise self._name.error("is filtered by way of two tables, and can follow only one")
            [row] = row.below
            tests = sorted(self._tests(row.conditions), key=_windows_first)
            steps.append(Step(row.join, tuple(dict.fromkeys(tests))))
        return Measure(function, tuple(steps), last=int(self._last))

    def _tests(self, conditions: list[Condition]) -> list[Test]:
        tests = [each for each in conditions if isinstance(each, Test)]
        if len(tests) < len(conditions):
            raise self._name.error("is counted or added up, so its columns can be compared only with values")
        return tests


def in_window(row: Row, days: float, phrase: Phrase) -> None:
    """Give a label's window to the first dated rows that it names, on each path."""
    for below in list(row.below):
        is_event = below.is_named and not paths.is_lookup(below.join)
        if not (is_event and narrow_in_time(below, [(Op.LE, days)], phrase)):
            in_window(below, days, phrase)


def _filtered(example: Row, owner: Phrase | None, name: Phrase, filters: Phrase) -> Row:
    """Bring in some rows, after those that they belong to."""
    start, within = example, filters.get("within")
    if within:
        outer = within["rows"]
        if "last" in outer:
            raise outer["last"].error("can stand only before the rows that are counted or added up")
        start = _filtered(example, outer["owner"], _name(outer), outer["filters"])
        while start.below:
            start = start.below[0]
    if within and (shared := within.get("table")):
        owner = replace(within, parts=(replace(shared, kind="parent", parts=(shared,)),))
    row = bring_in(start, owner, name, filters.parts)
    for lookup in filters.all("lookup"):
        window = lookup.get("window")
        parent = to_parents(row, lookup, labelled=bool(window and "labelled" in window))
        add_facts(parent, list(lookup["facts"].parts) if "facts" in lookup else [])
        if window:
            add_window(parent, window)
    add_windows(row, filters.parts)
    return row


def _name(phrase: Phrase) -> Phrase:
    return phrase["one"]["row"]["table"]


def _windows_first(test: Test) -> tuple[bool, bool]:
    is_age = isinstance(test, AgeTest) and test.op in THRESHOLDS
    return not is_age, is_age and test.op not in ABOVE


def _of_values(example: Row, function: Function, values: Phrase) -> Measure:
    column = values["column"]
    if "rows" in values:
        return _Rows.of(example, values["rows"]).reading(function, column)
    *table, name = column.all("name")
    if not table:
        raise column.error("needs its table, as in purchase.total")
    named = replace(column, kind="table", parts=tuple(table), words=column.words[:-2])
    rows = _Rows(example, values["owner"] if values["owner"].words else None, named, values["filters"])
    return rows.reading(function, replace(column, parts=(name,), words=name.words))


def _of_latest(example: Row, phrase: Phrase, fact: Phrase) -> list[Condition]:
    rows = _Rows.of(example, phrase["latest"])
    latest, tests = rows.tested(Function.LATEST, to_parents(rows.row, phrase["operand"]), fact)
    if "denial" in phrase and len(tests) * len(phrase["operand"]["facts"].parts) > 1:
        raise phrase["operand"].error('must be one test after "does not have"')
    return [
        Aggregate(replace(latest, column=test.column), *test.threshold)
        if type(test) is Test and test.threshold and test.kind in NUMBERS and "denial" not in phrase
        else Aggregate(replace(latest, matching=test), Op.LE if "denial" in phrase else Op.GT, 0.0)
        for test in tests
    ]


def _threshold(phrase: Phrase) -> tuple[Op, float]:
    op, value = constants.bound(phrase["bound"])
    if op not in THRESHOLDS:
        raise phrase["bound"].error('must be a bound, such as "more than 2"')
    return op, value


def _ratio(example: Row, phrase: Phrase) -> Ratio:
    part, *others = (quantity(example, each) for each in phrase.all("quantity"))
    if others and others[0].path != part.path:
        raise phrase.parts[-1].error("must be of the same rows as what it is compared with")
    if others:
        return Ratio(part, others[0], *_threshold(phrase))
    require_cutoff(example, phrase.parts[-1])
    if not part.window:
        raise phrase.parts[-1].error('needs a window before it, such as "in the last 30 days"')
    before, start = phrase.get("period_before"), part.window[1]
    whole = part.windowed(start + constants.days(before["span"]), start) if before else part.windowed(None)
    return Ratio(part, whole, *_threshold(phrase))


def _succession(example: Row, phrase: Phrase) -> Succession:
    rows = _Rows.after(example, phrase)
    events, end = rows.events(), rows.row
    while end.below:
        end = end.below[0]
    *others, first = events.steps[-1].tests or [None]
    _, [then, *more] = rows.tested(Function.SINCE, end, phrase["fact"])
    if not first or more:
        raise phrase.error(
            "needs one test for each row, as in: with kind = 'a' followed by one with kind = 'b'"
        )
    denied = "none" in phrase["sign"]
    return Succession(events.with_tests(-1, filter(None, others)), first, then, Op.LE if denied else Op.GT)
