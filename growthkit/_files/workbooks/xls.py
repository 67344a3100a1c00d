"""An xls workbook's sheets. We find where the cells are; calamine reads what is in them.

The file holds a stream of records, each a kind, a size and a body. calamine loads every sheet at
once, so it gets a copy in which the unwanted records are disguised.
"""

from array import array
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from itertools import compress
from struct import pack_into, unpack_from
from typing import Any

from olefile import ENDOFCHAIN, OleFileIO

from growthkit._files.sources import refuse_size
from growthkit._files.workbooks.sheet import DAY_ZERO_1904, Block, Sheet, load_block, open_book
from growthkit._input.dates import DAY_ZERO
from growthkit._input.types import Array

_BEGIN = 0x809
_END = 0x0A
_SHEET = 0x85
_DATE_1904 = 0x22
_PASSWORD = 0x2F
_EXTENT = 0x200
_FORMULA = 0x06
_FORMULA_TEXT = 0x207
_NUMBERS = 0xBD
_MERGED = 0xE5
_UNKNOWN = 0x7FFF
_CELLS = {_FORMULA, _FORMULA_TEXT, _NUMBERS, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
_NO_RESULT = b"\x03\0\0\0\0\0\xff\xff"


def xls_sheets(content: bytes) -> list[Sheet]:
    file = BytesIO(content)
    container = OleFileIO(file)
    name = "workbook" if container.exists("workbook") else "book"
    refuse_size(container.get_size(name))  # sectors that form a loop are read up to this size
    stream = container.openstream(name).read()
    if container.minifat:  # a small stream, to write which olefile would follow a loop for ever
        _refuse_loop(container.root.isectStart, container.fat)
        _refuse_loop(container.root.kids_dict[name].isectStart, container.minifat)
    begins = []
    day_zero = DAY_ZERO
    for kind, _, body in _records(stream, 0):
        if kind == _PASSWORD:
            raise ValueError("locked")
        if kind == _SHEET:
            begins.append(unpack_from("<I", body)[0])
        elif kind == _DATE_1904 and body[0]:
            day_zero = DAY_ZERO_1904

    def copy_with(kinds: dict[int, int]) -> bytes:
        """The file, with new kinds for the records at these places in the stream."""
        copy = bytearray(stream)
        for at, kind in kinds.items():
            pack_into("<H", copy, at, kind)
        with suppress(OSError):  # spare sectors after the stream do no harm
            container.write_stream(name, bytes(copy))
        return file.getvalue()

    def survey(begin: int, about: Any) -> Sheet:
        """Find a sheet's cells, where their records are, and the records that reserve memory."""
        sheet = Sheet(about.name, not str(about.visible).endswith(".Visible"), day_zero)
        places = array("I")
        extents = []
        calculated = False
        row = column = 0
        for kind, at, body in _records(stream, begin):
            if kind in _CELLS:
                if kind != _FORMULA_TEXT:  # which belongs to the formula before it
                    row, column = unpack_from("<HH", body)
                for step in range(len(body) // 6 - 1 if kind == _NUMBERS else 1):
                    sheet.rows.append(row)
                    sheet.columns.append(column + step)
                    places.append(at)
                if kind == _FORMULA and body[6:14] == _NO_RESULT:
                    sheet.unsaved.append((row, column))
                elif kind == _FORMULA:
                    calculated = True
            elif kind == _MERGED:
                sheet.merged += [unpack_from("<3H", body, i) for i in range(2, len(body) - 7, 8)]
            elif kind == _EXTENT:
                extents.append(at)
        if calculated:  # then the empty results are real ones
            sheet.unsaved.clear()

        def load(without: Array) -> Block:
            others = {other: _END for other in begins if other != begin}
            unwanted = dict.fromkeys([*extents, *compress(places, without)], _UNKNOWN)
            return load_block(copy_with(others | unwanted), sheet.name)

        sheet.load = load
        return sheet

    listed = open_book(copy_with(dict.fromkeys(begins, _END))).sheets_metadata
    return [survey(begin, about) for begin, about in zip(begins, listed, strict=True)]


def _refuse_loop(sector: int, following: array) -> None:
    for _ in following:
        sector = following[sector]
        if sector == ENDOFCHAIN:
            return
    raise ValueError("the sectors form a loop")


def _records(stream: bytes, at: int) -> Iterator[tuple[int, int, bytes]]:
    """Each record's kind, place and body, to the end of this sheet and without its charts."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, at, stream[at + 4 : at + 4 + size]
        at += 4 + size
