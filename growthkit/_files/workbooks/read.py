"""From an xlsx, xls or ods workbook to rows of cells, in memory that follows the filled ones."""

from typing import Any

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell as address

from growthkit._files.cells import Found
from growthkit._files.grid import Rows, room_for
from growthkit._files.workbooks.ods import ods_sheets
from growthkit._files.workbooks.package import refusing_damage
from growthkit._files.workbooks.sheet import MOST_SHEET_CELLS, Block, Sheet
from growthkit._files.workbooks.xls import xls_sheets
from growthkit._files.workbooks.xlsb import xlsb_sheets
from growthkit._files.workbooks.xlsx import xlsx_sheets
from growthkit._input.errors import DataError
from growthkit._input.notes import left_out, listing, plural
from growthkit._input.telling import warn
from growthkit._input.types import Array

_READERS = {"xlsx": xlsx_sheets, "xlsb": xlsb_sheets, "xls": xls_sheets, "ods": ods_sheets}
_FAR_ROWS = 1000
_FAR_COLUMNS = 50
_MOST_STRAYS = 20


@refusing_damage()
def read_sheet(content: bytes, wanted: str | int | None, found: Found) -> Rows:
    """The chosen sheet; by default, the first visible one that holds numbers."""
    sheets = _READERS[found["format"]](content)
    filled = [sheet for sheet in sheets if sheet.rows or sheet.overfull]
    offered = [sheet for sheet in filled if not sheet.hidden] or filled
    choices = offered if wanted is None else [_find_sheet(sheets, wanted)]
    if not choices:
        raise DataError("empty_file", "The workbook is empty.")
    for sheet in choices:
        (top, left, rows), strays = _load(sheet)
        if sum(any(isinstance(cell, float | int) for cell in row) for row in rows[:100]) > 1:
            break
    else:
        if len(choices) > 1:
            sheet = choices[0]
            (top, left, rows), strays = _load(sheet)
    if others := [repr(other.name) for other in choices if other is not sheet]:
        warn(
            "other_sheets",
            f"Read the sheet {sheet.name!r}.",
            "The workbook also has $others; choose with `sheet=`.",
            others=listing(others),
        )
    if sheet.hidden:
        warn(
            "hidden_sheet",
            f"The sheet {sheet.name!r} is hidden in the workbook.",
            "Check that it is the one you want, or name another with `sheet=`.",
        )
    if strays:
        warn(
            left_out(
                "stray_cells",
                f"{plural(len(strays), 'stray cell')} far from the table",
                listing(strays),
                "Move any that belong to the data into the table, and delete the rest.",
            )
        )
    if merged_numbers := _mend(sheet, top, left, rows):
        warn(
            "merged_numbers",
            f"Gave the number in the merged cells {listing(merged_numbers, 3)} to each of "
            "their rows. If it is a total for those rows, unmerge the cells and share it out.",
        )
    if sheet.unsaved:  # said at once, since it may be why no table is found
        warn(
            "unsaved_formulas",
            f"The formulas in {listing((address(*cell) for cell in sheet.unsaved), 3)} have no "
            "saved values, and were read as missing. Open the file in a spreadsheet, recalculate "
            "it and save it again.",
        )
    found.update(
        sheet=sheet.name,
        sheets=[other.name for other in offered],
        hidden_sheets=[other.name for other in filled if other.hidden],
        day_zero=sheet.day_zero,
    )
    return Rows(rows, top, left)


def _find_sheet(sheets: list[Sheet], wanted: str | int) -> Sheet:
    if isinstance(wanted, int) and 0 <= wanted < len(sheets):
        return sheets[wanted]
    for sheet in sorted(sheets, key=lambda sheet: sheet.name != wanted):
        if sheet.name.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    names = (f"{sheet.name!r} (hidden)" if sheet.hidden else repr(sheet.name) for sheet in sheets)
    raise DataError(
        "no_such_sheet",
        f"There is no sheet {wanted!r}. The sheets are {listing(names, 20)}; numbers count from 0.",
    )


def _apart(places: Array, gap: int) -> Array:
    """Mark the cells that more than `gap` empty rows, or columns, part from the largest group."""
    used, counts = np.unique(places, return_counts=True)
    group = np.append(0, np.cumsum(np.diff(used) > gap + 1))
    main = used[group == np.bincount(group, counts).argmax()]
    return (places < main[0]) | (places > main[-1])


def _load(sheet: Sheet) -> tuple[Block, list[str]]:
    """The sheet without its far strays, and their addresses. Size is checked before loading."""
    advice = "Copy the table alone to a new file, or choose another sheet with `sheet=`."
    if sheet.overfull:
        raise DataError(
            "sheet_too_large",
            f"The sheet {sheet.name!r} takes the workbook over the limit of {MOST_SHEET_CELLS:,} "
            "filled cells.",
            advice,
        )
    if not sheet.rows:
        return (0, 0, []), []
    rows = np.asarray(sheet.rows)
    columns = np.asarray(sheet.columns)
    far = _apart(rows, _FAR_ROWS) | _apart(columns, _FAR_COLUMNS)
    if far.sum() > min(_MOST_STRAYS, max(3, len(far) / 10), len(far) / 2):  # too many for slips
        far[:] = False
    strays = list(dict.fromkeys(map(address, rows[far], columns[far])))
    rows = rows[~far]
    columns = columns[~far]
    top, bottom, left, right = map(int, (rows.min(), rows.max(), columns.min(), columns.max()))
    area = (bottom - top + 1) * (right - left + 1)
    room = min(room_for(len(rows)), MOST_SHEET_CELLS)
    if area > room:
        raise DataError(
            "sheet_too_sparse",
            f"The sheet {sheet.name!r} has {plural(len(rows), 'filled cell')} spread from "
            f"{address(top, left)} to {address(bottom, right)}. That is {area:,} cells with the "
            f"empty ones, over the limit of {room:,} for this sheet.",
            advice,
        )
    if not sheet.values:
        return sheet.load(far), strays
    grid = np.full((bottom - top + 1, right - left + 1), "", dtype=object)
    grid[rows - top, columns - left] = np.array(sheet.values, dtype=object)[~far]
    return (top, left, grid.tolist()), strays


def _mend(sheet: Sheet, top: int, left: int, rows: list[list[Any]]) -> list[str]:
    """Empty the unsaved formulas, and fill the merged cells. Name those that hold numbers.

    A merged cell holds for each row that it spans. Across, it would fill other variables.
    """

    def loaded(row: int, column: int) -> bool:
        return 0 <= row - top < len(rows) and 0 <= column - left < len(rows[0])

    for row, column in sheet.unsaved:
        if loaded(row, column):
            rows[row - top][column - left] = ""
    numbers = []
    for first, last, column in sorted(sheet.merged):
        if not loaded(first, column):
            continue
        value = rows[first - top][column - left]
        below = [r for r in rows[first - top + 1 : last - top + 1] if r.count("") < len(r)]
        for cells in below:
            cells[column - left] = value
        if below and isinstance(value, int | float):
            numbers.append(f"{address(first, column)}:{address(last, column)}")
    return numbers
