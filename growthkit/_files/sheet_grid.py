"""From an xlsx, xls or ods workbook to rows of cells."""

import io
import re
import zipfile
import zlib
from typing import Any

from .._input.errors import DataError, listing, warn
from .sources import refuse_size

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MOST_CELLS = 100_000_000
_DAMAGED = (
    "This looks like a spreadsheet or a zip file, but it cannot be opened: it may be damaged, "
    "locked with a password, or another kind of document. Save the data again as CSV or xlsx."
)
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


def unzip(content: bytes) -> tuple[str, bytes]:
    """Check a zip file's unpacked size; return a workbook's kind, or the one file inside."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            refuse_size(
                sum(entry.file_size for entry in archive.infolist()), "Once unpacked, the file"
            )
            names = [
                n
                for n in archive.namelist()
                if not n.endswith("/") and not n.startswith("__MACOSX")
            ]
            if "content.xml" in names:
                return "ods", content
            if len(names) == 1:
                return "", archive.read(names[0])
            for name in names:
                if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                    _refuse_sprawl(archive.read(name))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError):
        raise DataError(_DAMAGED) from None
    return "xlsx", content


def _refuse_sprawl(sheet: bytes) -> None:
    """The reader holds the whole rectangle, so one stray cell in a far corner could fill memory."""
    letters, bottom = b"A", 1
    for cell in _FILLED_CELL.finditer(sheet):
        letters, bottom = (
            max(letters, cell[1], key=lambda c: (len(c), c)),
            max(bottom, int(cell[2])),
        )
    if (
        sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])) * bottom
        > MOST_CELLS / 2
    ):
        raise DataError(
            f"A sheet has cells as far out as column {letters.decode()} and row {bottom:,}, which "
            "is too large to read. Copy the table alone to a new file."
        )


def read_sheet(content: bytes, sheet: str | int | None) -> tuple[list[list[Any]], dict[str, Any]]:
    """The chosen sheet; by default, the first that holds numbers."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [
            name for name in book.sheet_names if book.get_sheet_by_name(name).start is not None
        ]
        if sheet is not None:
            chosen = _find_sheet(book.sheet_names, sheet)
        elif not names:
            raise DataError("The workbook is empty.")
        else:
            heads = ((n, book.get_sheet_by_name(n).to_python(nrows=100)) for n in names)
            numeric = (
                n
                for n, rows in heads
                if sum(any(isinstance(c, float | int) for c in row) for row in rows) > 1
            )
            chosen = next(numeric, names[0]) if len(names) > 1 else names[0]
            if len(names) > 1:
                others = listing(repr(name) for name in names if name != chosen)
                warn(
                    f"Read the sheet {chosen!r}. The workbook also has {others}; choose with "
                    "sheet=."
                )
        rows = book.get_sheet_by_name(chosen).to_python(skip_empty_area=False)
    except CalamineError:
        raise DataError(_DAMAGED) from None
    return rows, {"sheet": chosen, "sheets": names}


def _find_sheet(names: list[str], sheet: str | int) -> str:
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    for name in sorted(names, key=lambda name: name != sheet):
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    raise DataError(
        f"There is no sheet {sheet!r}. The sheets are {listing(map(repr, names), 20)}; numbers "
        "count from 0."
    )
