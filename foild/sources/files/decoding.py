"""Turn a file's bytes into text: compression, byte-order marks and code pages."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from foild.errors import InputError
from foild.sources.files.quoting import shown

UTF8 = "utf-8-sig"
_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, UTF8),
)
_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bzip2": rb"BZh\d1AY&SY", "xz": rb"\xfd7zXZ\x00"}
_OPENERS: dict[str, Callable[..., Any]] = {
    "none": open,
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}
_CHUNK = 1 << 20
# What other code pages turn into when read as Windows-1252, and Western text does not hold.
_NOT_WESTERN = re.compile(
    r"[\ufffdƒ†‡ˆ‰¤¦¨¬¯¸]"  # noqa: RUF001
    r"|[^\x00-\x7f\xa0]{4}|(?<![A-Za-z])[À-ÿ]{3}(?![A-Za-z])|[A-Za-zÀ-ÿ][¡-¬±³¶¹¼-¿][a-zß-ÿ]"
)
_UTF8_TEXT = re.compile(rb"\xc3[\xa0-\xbf]|\xe2\x80[\x90-\xa6]")


def first_bytes(path: Path, count: int) -> bytes:
    with _explained(path), path.open("rb") as file:
        return file.read(count)


def compression(path: Path) -> str:
    start = first_bytes(path, 10)
    return next((name for name, mark in _COMPRESSIONS.items() if re.match(mark, start)), "none")


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    packing = compression(path)
    with _explained(path, packing), _OPENERS[packing](path, "rb") as file:
        yield file


@contextmanager
def open_text(path: Path, encoding: str, errors: str = "strict") -> Iterator[IO[str]]:
    with open_bytes(path) as file, io.TextIOWrapper(file, encoding, errors, newline="") as text:
        yield text


def find_encoding(path: Path, given: str | None, notes: list[str]) -> str:
    """Return a codec that decodes the whole file. A byte-order mark or valid UTF-8 overrides `given`."""
    with open_bytes(path) as file:
        start = file.read(4096)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")):
        raise InputError(f"{path.name} is a spreadsheet or other binary file, not text. Correct its name")
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if marked is None and b"\0" in start:
        marked = _unmarked_wide_encoding(path, start, given)
    if _decodes(path, marked or UTF8):
        return marked or UTF8
    encoding = marked or given
    if encoding is None:
        _check_western(path, notes)
        return "cp1252"
    if not _decodes(path, encoding):
        number, line = _first_bad_line(path, encoding)
        fix = "Save the file again as UTF-8" if marked else "Name its real encoding with --encoding"
        name = encoding.removesuffix("-sig")
        raise InputError(f"{path.name}, line {number}: {shown(line)} is not valid {name}. {fix}")
    return encoding


def _unmarked_wide_encoding(path: Path, start: bytes, given: str | None) -> str:
    if given and len("aa".encode(given)) > len("a".encode(given)) + 1:
        return given
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 16 and min(even, odd) * 4 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    raise InputError(f"{path.name} holds zero bytes. If it is text, name its encoding with --encoding")


def _decodes(path: Path, encoding: str) -> bool:
    """Reading to the end also finds a gzip file that was cut short."""
    try:
        with open_text(path, encoding) as text:
            while text.read(_CHUNK):
                pass
    except UnicodeError:
        return False
    return True


def _first_bad_line(path: Path, encoding: str) -> tuple[int, str]:
    # UTF-16 without its byte-order mark raises all the same.
    with suppress(UnicodeError), open_text(path, encoding, errors="replace") as text:
        for number, line in enumerate(text, 1):
            if "\ufffd" in line:
                return number, _around(line, line.index("\ufffd"))
    return 1, ""


def _check_western(path: Path, notes: list[str]) -> None:
    """Accept Windows-1252 only where the result looks like a Western language."""
    example = ""
    with open_text(path, "cp1252", errors="replace") as text:
        for number, line in enumerate(text, 1):
            if line.isascii():
                continue
            if _UTF8_TEXT.search(line.encode("cp1252", "replace")):
                number, line = _first_bad_line(path, UTF8)
                raise InputError(
                    f"{path.name}, line {number}: {shown(line)} is not UTF-8, though other text is. "
                    "Correct it, or name the file's encoding with --encoding"
                )
            if odd := _NOT_WESTERN.search(line):
                raise InputError(
                    f"{path.name}, line {number}: the file is not UTF-8, and as Windows-1252 it reads "
                    f"{shown(_around(line, odd.start()))}. Name its code page, such as --encoding cp1251"
                )
            if not example:
                position = next(index for index, letter in enumerate(line) if not letter.isascii())
                example = f"line {number} has {shown(_around(line, position))}"
    notes.append(
        f"{path.name} is not UTF-8, and is read as Windows-1252: {example}. If that is wrong, use --encoding"
    )


def _around(line: str, position: int) -> str:
    return line[max(position - 15, 0) : position + 15].strip()


@contextmanager
def _explained(path: Path, packing: str = "none") -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if not isinstance(error, OSError) or error.errno is None:
            raise InputError(
                f"{path.name} is a damaged or incomplete {packing} file. Copy it again"
            ) from None
        raise InputError(f'cannot read "{path}": {error.strerror}') from None
