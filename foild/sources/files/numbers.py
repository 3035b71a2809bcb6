"""SQL that reads numbers as people write them. A value that does not fit gives NULL, and is never rounded."""

from foild.sources.files.declared_types import INTEGERS
from foild.sources.files.forms import Form, Survey, Trait, in_ascii

# Spreadsheets show longer numbers as 1.23457E+11, and the other digits are gone.
_LARGEST_WHOLE_WITH_EXPONENT = 1e11


def marks_shown(survey: Survey) -> set[str]:
    """The decimal marks that some value of the column requires."""
    return {mark for form, mark in ((Form.POINT, "point"), (Form.COMMA, "comma")) if form in survey.forms}


def has_fractions(survey: Survey, mark: str) -> bool:
    return survey.shows(Trait.POINT_FRACTION if mark == "point" else Trait.COMMA_FRACTION)


def plain_number(value: str, mark: str) -> str:
    """The text with a leading minus, a decimal point and no grouping."""
    swap = "', ''', ''" if mark == "point" else "',. ''', '.'"
    return rf"regexp_replace(translate({in_ascii(value)}, {swap}), '^\((.*)\)$|^(.*)-$', '-\1\2')"


def read_number(value: str, survey: Survey, mark: str, sql_type: str) -> str:
    is_plain = not survey.shows(Trait.RESPELLED) and (mark == "point" or survey.forms <= {Form.WHOLE})
    text = value if is_plain else plain_number(value, mark)
    cast, double = f"TRY_CAST({text} AS {sql_type})", f"TRY_CAST({text} AS DOUBLE)"
    if is_plain and survey.forms <= {Form.WHOLE}:
        return cast
    if sql_type in INTEGERS:
        return (
            rf"CASE WHEN regexp_full_match({text}, '[-+]?\d+(\.0+)?') "
            f"THEN TRY_CAST(split_part({text}, '.', 1) AS {sql_type}) "
            f"WHEN {double} % 1 = 0 AND abs({double}) < {_LARGEST_WHOLE_WITH_EXPONENT} "
            f"THEN TRY_CAST({double} AS {sql_type}) END"
        )
    if sql_type.startswith("DECIMAL"):  # allow the noise of 0.30000000000000004, and no more
        return f"CASE WHEN abs({cast}::DOUBLE - {double}) <= 1e-14 * abs({double}) THEN {cast} END"
    return f"CASE WHEN isfinite({cast}) OR {text} ILIKE '%inf%' THEN {cast} END"
