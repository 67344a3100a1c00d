"""An ods workbook's sheets, read here in full.

calamine would lay out every empty cell of every sheet on opening, and reports no merged cells.
"""

import datetime as dt
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, iterparse

import numpy as np

from growthkit._files.workbooks.package import Package
from growthkit._files.workbooks.sheet import MOST_SHEET_CELLS, Sheet
from growthkit._input.dates import DAY_ZERO

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


def ods_sheets(content: bytes) -> list[Sheet]:
    sheets = []
    hidden_styles = set()
    day_zero = DAY_ZERO
    room = MOST_SHEET_CELLS
    for event, element in iterparse(Package(content).open("content.xml"), ("start", "end")):
        tag = element.tag
        if event == "start":
            if tag == f"{_TABLE}table":
                hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                sheets.append(Sheet(element.get(f"{_TABLE}name", ""), hidden, day_zero))
                top = 0
            elif tag in (f"{_OFFICE}text", f"{_OFFICE}presentation"):
                raise ValueError("not a spreadsheet")
        elif tag == f"{_TABLE}table-row":
            sheet = sheets[-1]
            height = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            runs = list(_runs(sheet, element, top))
            count = height * sum(width for _, width, _ in runs)
            if count > room:
                sheet.overfull = True
            else:
                room -= count
                for left, width, value in runs:
                    for column in range(left, left + width):
                        sheet.rows.extend(range(top, top + height))
                        sheet.columns.extend([column] * height)
                        sheet.values += [value] * height
            top += height
            element.clear()
        elif tag == f"{_TABLE}null-date":
            day_zero = str(np.datetime64(element.get(f"{_TABLE}date-value", DAY_ZERO)[:10]))
        elif tag == f"{_STYLE}style" and any(
            child.get(f"{_TABLE}display") == "false" for child in element
        ):
            hidden_styles.add(element.get(f"{_STYLE}name"))
    return sheets


def _runs(sheet: Sheet, row: Element, top: int) -> Iterator[tuple[int, int, Any]]:
    """Each filled cell's column, its number of repeats and its value. Note merges and formulas."""
    left = 0
    for cell in row:
        if cell.tag not in _CELLS:
            continue
        width = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        value = _value(cell) if cell.tag == _CELLS[0] else None  # a merge hides what it covers
        if value is None and cell.get(f"{_TABLE}formula"):
            sheet.unsaved.append((top, left))
        if value not in (None, ""):
            yield left, width, value
            if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                sheet.merged += [(top, top + span - 1, left + i) for i in range(min(width, 2**14))]
        left += width


def _value(cell: Element) -> Any:
    """A number, a date, or else the text that the cell shows. None if nothing was saved in it."""
    kind = cell.get(f"{_OFFICE}value-type")
    paragraphs = cell.findall(f"{_TEXT}p")
    if cell.get(f"{_TABLE}formula") and paragraphs and _ERROR.fullmatch(_text(paragraphs[0])):
        return "#N/A"  # its saved number, if any, is 0
    if kind in ("float", "percentage", "currency") and (number := cell.get(f"{_OFFICE}value")):
        return float(number)
    if kind == "date":
        with suppress(ValueError):  # a year beyond 9999 stays as it is shown
            return dt.datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", ""))
    saved = cell.get(f"{_OFFICE}string-value")
    if not paragraphs:
        return saved
    return sys.intern(saved or "\n".join(map(_text, paragraphs)))


def _text(element: Element) -> str:
    inner = ((" " if c.tag in _SPACES else _text(c)) + (c.tail or "") for c in element)
    return (element.text or "") + "".join(inner)
