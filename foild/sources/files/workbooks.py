"""Save each sheet of a workbook as CSV, so that its titles, totals and types are read as any file's are."""

import csv
import re
import tempfile
import zipfile
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from foild.db.backend import first_line
from foild.errors import InputError
from foild.sources.files.archives import check_size
from foild.sources.files.formats import Format, Part, TableFiles, is_hidden, stem_and_format

_DEFAULT_NAME = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad|planilha|arkusz|лист) ?\d*")


def sheets_of(path: Path, is_source: bool, scratch: Path, notes: list[str]) -> list[TableFiles]:
    """A table for each sheet. The file names a folder's lone sheet, and its one unnamed sheet."""
    saved: dict[str, Path] = {}
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                check_size(archive, path, scratch)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            for sheet in book.sheets_metadata:
                if sheet.typ != SheetTypeEnum.WorkSheet or is_hidden(sheet.name):
                    continue
                if sheet.visible != SheetVisibleEnum.Visible:
                    notes.append(f'{path.name}: the sheet "{sheet.name}" is hidden, and is not read')
                elif rows := book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False):
                    saved[sheet.name] = _saved(rows, scratch)
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"cannot read the workbook {path.name}: {first_line(error)}. Save it again, with no password"
        ) from None
    if not saved:
        notes.append(f"{path.name} is empty")
    tables, nameless = [], list(filter(_DEFAULT_NAME.fullmatch, saved))
    for name, copy in saved.items():
        label = f'{path.name}, sheet "{name}"'
        by_file = (len(saved) == 1 and not is_source) or nameless == [name]
        table = stem_and_format(path)[0] if by_file else name.strip()
        tables.append(TableFiles(table, label, Format.CSV, (Part(copy, label),), is_source, separator=","))
    return tables


def _saved(rows: Iterable[Iterable[object]], scratch: Path) -> Path:
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", newline="", dir=scratch, delete=False) as copy:
        for row in rows:
            cells = list(map(_text, row))
            # A blank line counts as the sheet's row, and sets a title apart.
            csv.writer(copy, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(cells if any(cells) else [])
    return Path(copy.name)


def _text(cell: object) -> str:
    if isinstance(cell, float):  # a spreadsheet shows 15 digits, and keeps whole numbers as fractions
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    if isinstance(cell, timedelta) and cell >= timedelta():
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
