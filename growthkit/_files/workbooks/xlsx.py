"""An xlsx workbook's sheets. We find where the cells are; calamine reads what is in them."""

import io
from array import array
from functools import cache
from xml.parsers import expat
from zipfile import ZipFile

import numpy as np

from growthkit._files.workbooks.package import Package
from growthkit._files.workbooks.sheet import DAY_ZERO_1904, Block, Sheet, load_block
from growthkit._input.dates import DAY_ZERO
from growthkit._input.types import Array

_TRUE = ("1", "true")


def xlsx_sheets(content: bytes) -> list[Sheet]:
    package = Package(content)
    path = package.links("")["officeDocument"]  # a workbook may keep its parts anywhere
    book = package.xml("", path)
    parts = package.links(path)
    settings = {key: value for element in book for key, value in element.items()}
    day_zero = DAY_ZERO_1904 if settings.get("date1904") in _TRUE else DAY_ZERO
    sheets = []
    for entry in book.iterfind("{*}sheets/{*}sheet"):
        sheet = Sheet(entry.attrib["name"], entry.get("state", "visible") != "visible", day_zero)
        link = next((value for key, value in entry.items() if key.endswith("}id")), "")
        if part := parts.get(link):  # a macro module is listed as a sheet, and has no part
            _survey(sheet, package, part, settings.get("fullCalcOnLoad") in _TRUE)
        sheets.append(sheet)
    return sheets


@cache
def _column(letters: str) -> int:
    return sum((ord(c) - 64) * 26**place for place, c in enumerate(letters.upper()[::-1])) - 1


def _position(name: str) -> tuple[int, int]:
    letters = name.rstrip("0123456789")
    return int(name[len(letters) :]) - 1, _column(letters)


def _survey(sheet: Sheet, package: Package, part: str, awaits_calculation: bool) -> None:
    """Fill in `sheet` in one pass through its XML, noting the bytes that hold each cell."""
    starts = array("I")
    ends = array("I")
    zeros: list[tuple[int, int]] = []
    row = column = -1
    start = 0
    kind = None
    value: list[str] | None = None
    formula = calculated = False

    def open_tag(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, start, kind, value, formula
        tag = tag.rpartition(":")[2]
        if tag == "c":
            name = attributes.get("r")
            row, column = _position(name) if name else (row, column + 1)
            start = 0
            kind = attributes.get("t")
            value = None
            formula = False
        elif tag in ("v", "is", "f"):
            start = start or parser.CurrentByteIndex
            if tag == "f":
                formula = True
            else:
                value = []
                if formula:
                    parser.CharacterDataHandler = value.append
        elif tag == "row":
            row = int(attributes.get("r", row + 2)) - 1
            column = -1
        elif tag == "mergeCell":
            corners = [_position(name) for name in attributes["ref"].split(":")]
            top, left = corners[0]
            sheet.merged.append((top, corners[-1][0], left))

    def close_tag(tag: str) -> None:
        nonlocal calculated
        if not start or (tag != "c" and not tag.endswith(":c")):
            return
        sheet.rows.append(row)
        sheet.columns.append(column)
        starts.append(start)
        ends.append(parser.CurrentByteIndex)
        if formula:
            parser.CharacterDataHandler = None
            text = "".join(value or ()).strip()
            if value is None or (not text and kind != "str"):
                sheet.unsaved.append((row, column))
            elif text != "0":
                calculated = True
            elif not calculated:
                zeros.append((row, column))

    def load(without: Array) -> Block:
        if not without.any():
            return load_block(package.content, sheet.name)
        file = io.BytesIO()
        with ZipFile(file, "w") as copy:
            for name in dict.fromkeys(package.namelist()):
                xml = bytearray(package.contents(name))
                if name == part:
                    for cell in np.flatnonzero(without)[::-1]:
                        del xml[starts[cell] : ends[cell]]
                copy.writestr(name, xml)
        return load_block(file.getvalue(), sheet.name)

    parser = expat.ParserCreate()
    parser.StartElementHandler = open_tag
    parser.EndElementHandler = close_tag
    parser.ParseFile(package.open(part))
    if awaits_calculation and not calculated:  # some programs save 0 for every formula
        sheet.unsaved += zeros
    sheet.load = load
