"""Rewrite a column whose values make sense only together, in a form that each value shows by itself."""

import re
from dataclasses import dataclass, replace

from foild.db.duck_runner import Runner
from foild.errors import InputError
from foild.sources.files.forms import (
    DATE_NAME,
    DATES,
    MARKERS,
    NUMBERS,
    SIGNS,
    Form,
    Survey,
    Trait,
    survey,
)
from foild.sources.files.origin import TEXT_OR_DATES, SourceColumn, TableOrigin
from foild.sources.files.quoting import is_among, literal, shown, trimmed

_ZONES = {
    name: offset
    for offset, names in {
        "-10:00": "HST",
        "-09:00": "AKST",
        "-08:00": "PST AKDT",
        "-07:00": "PDT MST",
        "-06:00": "MDT",
        "-05:00": "EST CDT",
        "-04:00": "EDT",
        "-03:00": "ADT BRT",
        "+00:00": "UTC GMT WET",
        "+01:00": "CET MEZ WEST WAT",
        "+02:00": "CEST MESZ EET SAST",
        "+03:00": "EEST MSK EAT",
        "+08:00": "HKT SGT AWST",
        "+09:00": "JST KST",
        "+09:30": "ACST",
        "+10:00": "AEST",
        "+10:30": "ACDT",
        "+11:00": "AEDT",
        "+12:00": "NZST",
        "+13:00": "NZDT",
    }.items()
    for name in names.split()
}
# These have several meanings, and the same zone's name in the other season tells which.
_ZONES_BY_PARTNER = {"CST": ("CDT", "-06:00"), "BST": ("GMT", "+01:00"), "AST": ("ADT", "-04:00")}
_ZONED = r"^(.*\d:\d\d(?:\.\d+)?(?: ?[APap][Mm])?) ?([A-Z]{2,3}[TCZK])$"
_YEAR_AFTER_ZONE = r"^(.*\d) (\d\d:\d\d:\d\d [A-Z]{3,4}) (\d{4})$"  # as Java and `date` print
_SHORT_DATE = r"^(\d\d)[-/.]?(\d\d)[-/.]?(\d\d)([ T]\d\d?:.*)?$"
_ORDERS = {"ymd": "%y %m %d", "dmy": "%d %m %y", "mdy": "%m %d %y"}
_MONTH_AFTER_YEAR = r"(19|20)\d\d(0[1-9]|1[0-2])"
_CODE_NAME = re.compile(
    r"(?:(?<![A-Za-z])(?<!of.)(?i:code|cd|icd|diag|diagnosis|dx|version|sku)|[a-z]Code)[\W\d_]*$"
)
_FEW_SPELLINGS = 100

Surveyed = tuple[SourceColumn, Survey]


@dataclass(frozen=True)
class Respeller:
    runner: Runner
    relation: str
    origin: TableOrigin
    date_order: str | None
    notes: list[str]

    def respelled(self, one: SourceColumn, found: Survey) -> Surveyed:
        if one.declared != "VARCHAR" and found.forms:
            for step in (self._without_sign, self._with_offsets, self._with_month_names, self._as_codes):
                if changed := step(one, found):
                    return changed
        return one, found

    def note_mixed_case(self, one: SourceColumn, found: Survey) -> None:
        """Unlike a label's, these spellings are not merged, as exported SQL would not merge them."""
        words = found.counts.get(Form.TEXT)
        if one.declared or not words or not 1 < words.spellings <= min(_FEW_SPELLINGS, words.count / 2):
            return
        for upper, lower in self.runner.rows(
            f"SELECT min(v), max(v) FROM (SELECT DISTINCT {trimmed(one.source)} AS v FROM {self.relation}) "
            "WHERE length(v) > 1 GROUP BY lower(v) HAVING count(*) > 1 ORDER BY 1 LIMIT 1"
        ):
            self.notes.append(
                f"{self._column(one)} has {shown(upper)} and {shown(lower)}, read as different values. "
                "If they are one, spell them alike"
            )

    def _without_sign(self, one: SourceColumn, found: Survey) -> Surveyed | None:
        """Strip a currency or percent sign, where every number of a column has the same one."""
        if found.forms != {Form.MEASURE} or one.declared == TEXT_OR_DATES:
            return None
        for sign in set(SIGNS) & set(found.example({Form.MEASURE})):
            bare = self._surveyed(one, f"regexp_replace({one.source}, ' ?[{sign}] ?', '')")
            if bare[1].forms <= NUMBERS:
                self.notes.append(f"{self._column(one)} is read as numbers, without its {sign}")
                return bare
        return None

    def _with_offsets(self, one: SourceColumn, found: Survey) -> Surveyed | None:
        """Put offsets in place of PST and the like."""
        example = found.example({Form.TEXT}) if Form.TEXT in found.forms else ""
        if not (re.match(_ZONED, example) or re.match(_YEAR_AFTER_ZONE, example)):
            return None
        value = rf"regexp_replace({trimmed(one.source)}, {literal(_YEAR_AFTER_ZONE)}, '\1 \3 \2')"
        time, zone = (f"regexp_extract({value}, {literal(_ZONED)}, {group})" for group in (1, 2))
        used: dict[str | None, str] = dict(
            self.runner.rows(f"SELECT {zone}, min({one.source}) FROM {self.relation} GROUP BY 1")
        )
        names = sorted(filter(None, used))
        offsets = _ZONES | {name: to for name, (partner, to) in _ZONES_BY_PARTNER.items() if partner in names}
        cases = " ".join(f"WHEN '{name}' THEN {time} || '{offsets.get(name, 'Z')}'" for name in names)
        changed = self._surveyed(one, f"CASE {zone} {cases} ELSE {one.source} END")
        if not changed[1].forms <= DATES:
            return None
        if unknown := [name for name in names if name not in offsets]:
            problem = (
                f"{self.origin.place(one, used[unknown[0]])}: the time zone {unknown[0]} has several"
                " meanings, or none. Write its offset, such as +05:30"
            )
            if one.is_time:
                raise InputError(problem)
            self.notes.append(f"{problem}. Until then the column is text")
            return None
        read = ", ".join(f"{name} as {offsets[name]}" for name in names)
        self.notes.append(f"{self._column(one)} is read with {read}")
        return changed

    def _with_month_names(self, one: SourceColumn, found: Survey) -> Surveyed | None:
        """Spell out 94-08-08, and also 940808 where the column is known or named to hold dates."""
        examples = [found.counts[form].example for form in found.forms]
        if not all(re.match(_SHORT_DATE, example) for example in examples):
            return None
        is_bare = found.forms == {Form.WHOLE}
        if is_bare:
            is_date = one.is_time or one.declared in ("DATE", "TIMESTAMP") or DATE_NAME.search(one.name)
            if not is_date or one.declared not in (None, "DATE", "TIMESTAMP"):
                return None
        elif found.forms & NUMBERS:
            return None
        value = trimmed(one.source)
        parts = rf"regexp_replace({value}, {literal(_SHORT_DATE)}, '\1 \2 \3')"
        days = {order: f"try_strptime({parts}, '{form}')" for order, form in _ORDERS.items()}
        [(*fits, are_months, firsts, lasts)] = self.runner.rows(
            f"SELECT {', '.join(f'count({day}) = count(*)' for day in days.values())}, "
            f"bool_and(regexp_full_match({value}, {literal(_MONTH_AFTER_YEAR)})), "
            f"count(DISTINCT {parts}[:2]), count(DISTINCT {parts}[-2:]) "
            f"FROM {self.relation} WHERE {value} <> '' AND NOT {is_among(value, MARKERS)}"
        )
        orders = [order for order, fit in zip(days, fits, strict=True) if fit]
        if self.date_order in orders:
            orders = [self.date_order]
        elif are_months:
            return None
        # Few days of the month over many years are more likely a few years of many days.
        may_be_ymd = "ymd" in orders and not self.date_order and lasts > max(12, 3 * firsts)
        if len(orders) > 1 and (one.is_time if is_bare else may_be_ymd and one.declared != TEXT_OR_DATES):
            raise InputError(
                f"{self.origin.place(one, examples[0])}: {shown(examples[0])} may have its year first or "
                f"last. Say which: {' or '.join(f'--date-order {order}' for order in orders)}"
            )
        if len(orders) != 1 or not (is_bare or orders == ["ymd"]):
            return None
        clock = f"regexp_extract({value}, {literal(_SHORT_DATE)}, 4)"
        spelled = f"strftime({days[orders[0]]}, '%d %b %y') || {clock}"
        changed = self._surveyed(one, f"coalesce({spelled}, {one.source})")
        if not changed[1].forms <= DATES:
            return None
        self.notes.append(f"{self._column(one)} is read as dates in the order {orders[0]}")
        return changed

    def _as_codes(self, one: SourceColumn, found: Survey) -> Surveyed | None:
        """250.1 and 250.10 are one number but two codes. The name decides, and else the user is told."""
        is_fraction = found.forms <= NUMBERS and found.shows(Trait.POINT_FRACTION)
        if one.declared or not is_fraction or found.shows(Trait.CODE) or Form.COMMA in found.forms:
            return None
        if _CODE_NAME.search(one.name):
            self.notes.append(f"{self._column(one)} is read as text, as its name says that it holds codes")
            return replace(one, declared="VARCHAR"), found
        if found.shows(Trait.TRAILING_ZERO):
            value = trimmed(one.source)
            for short, long in self.runner.rows(
                f"SELECT min(v), max(v) FROM (SELECT DISTINCT {value} AS v FROM {self.relation}) "
                "WHERE contains(v, '.') GROUP BY rtrim(v, '0') HAVING count(*) > 1 ORDER BY 1 LIMIT 1"
            ):
                self.notes.append(
                    f"{self._column(one)} has {shown(short)} and {shown(long)}, read as one number. "
                    "If they are codes, declare the column as text in schema.sql"
                )
        return None

    def _surveyed(self, one: SourceColumn, source: str) -> Surveyed:
        return replace(one, source=source), survey(self.runner, self.relation, [source])[0]

    def _column(self, one: SourceColumn) -> str:
        return f'{self.origin.label}: column "{one.name}"'
