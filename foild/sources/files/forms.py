"""Classify every value of a table's text columns by the form in which it is written, in one query."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

from foild.db.duck_runner import Runner
from foild.sources.files.quoting import is_among, literal, trimmed


class Form(StrEnum):
    BLANK = auto()
    NULL = auto()  # \N, which is missing in any column
    MARKER = auto()  # NA and the like, which are missing except in a column of text
    BOOLEAN = auto()
    WHOLE = auto()
    WIDE = auto()  # too many digits for a double
    POINT = auto()  # 1.5 and 1,234,567: only a decimal point explains these
    COMMA = auto()
    POINT_OR_GROUP = auto()  # 1.234
    COMMA_OR_GROUP = auto()
    SPACED = auto()  # 1 234, or a telephone number
    INFINITY = auto()
    DATE = auto()
    DMY = auto()
    MDY = auto()
    DMY_OR_MDY = auto()
    TIME = auto()
    LONG_TIME = auto()  # 25:10:00, in a timetable or as a duration
    MEASURE = auto()  # $5, 5%, 5 kg
    TEXT = auto()


class Trait(StrEnum):
    """A detail that at least one value of a form has."""

    RESPELLED = auto()  # a plain cast would not read it
    CODE = auto()
    POINT_FRACTION = auto()
    COMMA_FRACTION = auto()
    CLOCK = auto()
    PAST_MIDNIGHT = auto()
    ZONE = auto()
    NO_ZONE = auto()
    SHORT_YEAR = auto()
    LATE_YEAR = auto()  # 60 to 68
    EARLY_YEAR = auto()  # 69 to 77
    NOT_DOTTED = auto()
    TRAILING_ZERO = auto()


MISSING = frozenset({Form.BLANK, Form.NULL, Form.MARKER})
DATES = frozenset({Form.DATE, Form.DMY, Form.MDY, Form.DMY_OR_MDY})
AMBIGUOUS = frozenset({Form.POINT_OR_GROUP, Form.COMMA_OR_GROUP})
NUMBERS = AMBIGUOUS | {Form.WHOLE, Form.WIDE, Form.POINT, Form.COMMA, Form.SPACED, Form.INFINITY}
TIMES = frozenset({Form.TIME, Form.LONG_TIME})

TRUE_WORDS = ("true", "t", "yes", "y", "on", "1", "1.0", "wahr", "vrai", "verdadero")
FALSE_WORDS = ("false", "f", "no", "n", "off", "0", "0.0", "falsch", "faux", "falso")
DATE_NAME = re.compile(r"(?i:(?<![a-z])(?:date|datum|dob)|date$|[ _](?:on|at)$)")
SIGNS = "$€£¥%"
MARKERS = (
    *("\\n", "na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "(null)", "none", "nil", "?", ".", "-", "--"),
    *("\u2013", "\u2014", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#null!", "#name?"),
    *("0000-00-00", "0000-00-00 00:00:00"),
)
# Full-width digits and signs, typographic minus signs, and the gaps that group digits.
_UNUSUAL = "".join(map(chr, range(0xFF0B, 0xFF1B))) + "\u2212\u2013\u2019\xa0\u202f\u2009"
_USUAL = "+,-./0123456789:" + "--'   "

_DAY, _MONTH = r"(?:0?[1-9]|[12]\d|3[01])", r"(?:0?[1-9]|1[0-2])"
MONTH_NAME = (
    "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    "|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
WEEKDAY = "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
CLOCK = r"(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d+)?)?"
_ZONE = r" ?(?:z|utc|gmt|(?:utc|gmt)?[-+][01]\d(?::?[0-5]\d)?)"
TIME_OF_DAY = rf"(?:t|,? +){CLOCK}(?: ?[ap]m)?(?:{_ZONE})?"
_EXPONENT = r"(?:e[-+]?\d{1,3})"
_LEAD = r"[1-9]\d{0,2}"


def _signed(*patterns: str) -> str:
    number = f"(?:{'|'.join(patterns)})"
    return rf"[-+]?{number}|\({number}\)|{number}-"


def _marked(mark: str, group: str) -> tuple[str, ...]:
    return (
        rf"\d*{mark}\d+{_EXPONENT}?",
        rf"{_LEAD}(?:(?:{group}\d{{3}})+|(?:[ ']\d{{3}})+){mark}\d+",
        rf"{_LEAD}(?:{group}\d{{3}}){{2,}}",
    )


def _dated(*patterns: str) -> str:
    return f"(?:{WEEKDAY})?(?:{'|'.join(patterns)})(?:{TIME_OF_DAY})?"


def _year_last(first: str, second: str) -> tuple[str, ...]:
    return (
        rf"{first}/{second}/(?:\d\d)?\d\d",
        rf"{first}-{second}-(?:\d\d)?\d\d",
        rf"{first}\. ?{second}\. ?(?:\d\d)?\d\d",
    )


def ending_in_year(digits: str) -> str:
    """A pattern for a date whose year is these two digits."""
    return rf"^(?:\D*\d\d?\D+(?:\d\d?\D+)?){digits}(?:{TIME_OF_DAY})?$"


SHORT_YEAR = ending_in_year(r"\d\d")
# The first match decides. Values are in lower case.
_PATTERNS = (
    (Form.WHOLE, _signed(r"\d{1,15}", rf"{_LEAD}(?:'\d{{3}})+", rf"\d{_EXPONENT}")),
    (Form.WIDE, _signed(r"\d{16,}(?:\.0+)?")),
    (Form.POINT_OR_GROUP, _signed(rf"{_LEAD}\.\d{{3}}")),
    (Form.COMMA_OR_GROUP, _signed(rf"{_LEAD},\d{{3}}")),
    (Form.POINT, _signed(*_marked(r"\.", ","), r"[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d+)?")),
    (
        Form.DATE,
        _dated(
            rf"\d{{4}}[-/.年]{_MONTH}[-/.月]{_DAY}日?",
            rf"{_DAY}(?:st|nd|rd|th)?[-./ ]*{MONTH_NAME}[-.,/ ]*(?:\d\d)?\d\d",
            rf"{MONTH_NAME}[-./ ]+{_DAY}(?:st|nd|rd|th)?[-,/ ]+(?:\d\d)?\d\d",
            *(pattern for n in range(1, 13) for pattern in _year_last(f"0?{n}", f"0?{n}")[:2]),
        ),
    ),
    (Form.COMMA, _signed(*_marked(",", r"\."))),
    (Form.SPACED, _signed(rf"{_LEAD}(?: \d{{3}})+")),
    (Form.TEXT, r"\d\.\d+\.\d\d|\d+\.\d\.\d\d"),  # version numbers
    (Form.DMY_OR_MDY, _dated(*_year_last(_MONTH, _MONTH))),
    (Form.DMY, _dated(*_year_last(_DAY, _MONTH))),
    (Form.MDY, _dated(*_year_last(_MONTH, _DAY))),
    (Form.TIME, f"{CLOCK}(?: ?[ap]m)?"),
    (Form.LONG_TIME, r"\d{2,3}:[0-5]\d(?::[0-5]\d(?:\.\d+)?)?"),
    (Form.MEASURE, rf"[-(]?[{SIGNS}] ?-?\d[\d., ]*\)?|-?\d[\d., ]*(?:[{SIGNS}]| °?[a-z]{{1,3}})"),
)
_NUMBER_TRAITS = (
    (Trait.CODE, r"^0\d|^\+\d{7,}$"),
    (Trait.POINT_FRACTION, r"\.\d*[1-9]|[ef]"),
    (Trait.COMMA_FRACTION, r",\d*[1-9]|[ef]"),
    (Trait.TRAILING_ZERO, r"\.\d+0$"),
)
_DATE_TRAITS = (
    (Trait.CLOCK, ":"),
    (Trait.PAST_MIDNIGHT, r"[t ](?:0?[1-9]|[12]\d):|[t ]0?0:[0:.]*[1-9]"),
    (Trait.ZONE, rf":\d\d(?:\.\d+)?(?: ?[ap]m)?{_ZONE}$"),
    (Trait.NO_ZONE, rf"^[^:]*(?:{CLOCK}(?: ?[ap]m)?)?$"),
    (Trait.SHORT_YEAR, SHORT_YEAR),
    (Trait.LATE_YEAR, ending_in_year("6[0-8]")),
    (Trait.EARLY_YEAR, ending_in_year("(?:69|7[0-7])")),
    (Trait.NOT_DOTTED, r"^\D*\d+[-/]"),
)
_CASTABLE = rf"-?\d+(?:\.\d+)?|\d{{4}}-\d\d-\d\d(?:[T ]{CLOCK})?|{CLOCK}"


@dataclass(frozen=True)
class FormCount:
    count: int
    example: str
    traits: frozenset[Trait]
    spellings: int


@dataclass
class Survey:
    """The forms that one column holds, and one of its values that has spaces around it."""

    counts: dict[Form, FormCount]
    padded: str | None = None

    @property
    def forms(self) -> set[Form]:
        return self.counts.keys() - MISSING

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some value requires."""
        return {mark for form, mark in ((Form.POINT, "point"), (Form.COMMA, "comma")) if form in self.counts}

    @property
    def orders(self) -> set[str]:
        """The orders of day and month that some value requires."""
        return {order for form, order in ((Form.DMY, "dmy"), (Form.MDY, "mdy")) if form in self.counts}

    @property
    def narrowest_moment(self) -> str:
        return "TIMESTAMPTZ" if self.shows(Trait.ZONE) else "TIMESTAMP" if self.shows(Trait.CLOCK) else "DATE"

    def count(self, forms: Collection[Form]) -> int:
        return sum(tally.count for form, tally in self.counts.items() if form in forms)

    def shows(self, trait: Trait) -> bool:
        return any(trait in self.counts[form].traits for form in self.forms)

    def example(self, forms: Iterable[Form]) -> str:
        """A value of the rarest of these forms."""
        counts = (self.counts[form] for form in forms if form in self.counts)
        return min((tally.count, tally.example) for tally in counts)[1]


def in_ascii(value: str) -> str:
    return f"translate({value}, {literal(_UNUSUAL)}, {literal(_USUAL)})"


def survey(runner: Runner, relation: str, sources: Sequence[str]) -> list[Survey]:
    surveys = [Survey({}) for _ in sources]
    if sources:
        rows = runner.rows(_survey_sql(relation, sources))
        for position, form, count, spellings, example, padded, traits in rows:
            found = surveys[int(position)]
            shown = frozenset(trait for bit, trait in enumerate(Trait) if traits >> bit & 1)
            found.counts[Form(form)] = FormCount(count, example, shown, spellings)
            found.padded = min(filter(None, (found.padded, padded)), default=None)
    return surveys


def _survey_sql(relation: str, sources: Sequence[str]) -> str:
    def bits(traits: Iterable[tuple[Trait, str]]) -> str:
        return " + ".join(
            f"regexp_matches(folded, {literal(pattern)})::INT * {1 << list(Trait).index(trait)}"
            for trait, pattern in traits
        )

    columns = ", ".join(f'{source} AS "{position}"' for position, source in enumerate(sources))
    patterns = " ".join(
        f"WHEN regexp_full_match(folded, {literal(pattern)}) THEN '{form}'" for form, pattern in _PATTERNS
    )
    # Each distinct value is matched once. Plain integers, the bulk of most files, need no pattern.
    return rf"""
        WITH counted AS (
            SELECT position, raw, count(*) AS n
            FROM (SELECT {columns} FROM {relation}) UNPIVOT (raw FOR position IN (COLUMNS(*)))
            GROUP BY ALL
        ), bare AS (
            SELECT *, coalesce(strlen(raw) < 16 AND TRY_CAST(raw AS BIGINT)::VARCHAR = raw, false) AS plain,
                CASE WHEN plain THEN raw ELSE {trimmed("raw")} END AS value
            FROM counted
        ), folded AS (
            SELECT *, lower(CASE WHEN strlen(value) = length(value) THEN value ELSE {in_ascii("value")} END)
                AS folded
            FROM bare
        ), sorted AS (
            SELECT *, CASE
                WHEN plain THEN '{Form.WHOLE}'
                WHEN value = '' THEN '{Form.BLANK}'
                WHEN value = '\N' THEN '{Form.NULL}'
                WHEN {is_among("value", MARKERS)} THEN '{Form.MARKER}'
                WHEN folded IN ('true', 'false') THEN '{Form.BOOLEAN}'
                WHEN ltrim(folded, '+-') IN ('inf', 'infinity') THEN '{Form.INFINITY}'
                WHEN strlen(folded) > 400 OR NOT regexp_matches(folded, '\d') THEN '{Form.TEXT}'
                {patterns} ELSE '{Form.TEXT}' END AS form
            FROM folded
        )
        SELECT position, form, sum(n), count(*), min(value), min(raw) FILTER (raw <> value), bit_or(CASE
            WHEN plain OR form = '{Form.TEXT}' THEN 0
            ELSE (NOT regexp_full_match(value, {literal(_CASTABLE)}))::INT + CASE
                WHEN form IN ({", ".join(map(literal, sorted(DATES)))}) THEN {bits(_DATE_TRAITS)}
                WHEN form IN ({", ".join(map(literal, sorted(NUMBERS)))}) THEN {bits(_NUMBER_TRAITS)}
                ELSE 0 END
            END)
        FROM sorted GROUP BY ALL"""
