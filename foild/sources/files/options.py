"""The settings for what a file's content leaves ambiguous."""

from dataclasses import dataclass, field

from foild.errors import InputError
from foild.sources.files.purpose import Purpose


@dataclass(frozen=True)
class FileOptions:
    """Each applies only where a file's own content does not decide, so one folder may mix spellings."""

    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    purpose: Purpose = field(default_factory=Purpose)

    @property
    def flags(self) -> list[str]:
        """Those that the user gave."""
        given = {"--date-order": self.date_order, "--decimal": self.decimal, "--encoding": self.encoding}
        return [flag for flag, value in given.items() if value]

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f'--date-order is dmy, mdy or ymd, not "{self.date_order}"')
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f'--decimal is point or comma, not "{self.decimal}"')
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f'--encoding "{self.encoding}" is unknown. Name one such as cp1252, cp1251 or shift_jis'
                ) from None
