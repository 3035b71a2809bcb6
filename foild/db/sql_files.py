"""The hand-written SQL that ships with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent


def shipped_folder(name: str) -> Path:
    """`sql/` or `migrations/`, which a wheel holds inside the package and a checkout beside it."""
    packaged = _PACKAGE / f"_{name}"
    return packaged if packaged.is_dir() else _PACKAGE.parent / name


def read_sql(name: str) -> str:
    return (shipped_folder("sql") / name).read_text(encoding="utf-8")
