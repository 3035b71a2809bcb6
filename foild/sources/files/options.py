"""The settings for what a file's content leaves ambiguous."""

from dataclasses import dataclass

from foild.errors import InputError


@dataclass(frozen=True)
class FileOptions:
    """Each applies only where a file's own content does not decide, so one folder may mix spellings."""

    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f'--date-order is dmy or mdy, not "{self.date_order}"')
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f'--decimal is point or comma, not "{self.decimal}"')
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f'--encoding "{self.encoding}" is unknown. Name one such as cp1252, cp1251 or shift_jis'
                ) from None
