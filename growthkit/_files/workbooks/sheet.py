"""What is known of a workbook's sheet before any memory is spent on its empty cells."""

import io
from array import array
from collections.abc import Callable
from typing import Any

from growthkit._input.dates import DAY_ZERO
from growthkit._input.types import Array

MOST_SHEET_CELLS = 20_000_000
DAY_ZERO_1904 = "1904-01-01"

Block = tuple[int, int, list[list[Any]]]  # the top row, the left column, and the rows from there


class Sheet:
    """Rows and columns count from 0. `load` takes a mask of the filled cells to leave out."""

    load: Callable[[Array], Block]

    def __init__(self, name: str, hidden: bool, day_zero: str = DAY_ZERO) -> None:
        self.name = name
        self.hidden = hidden
        self.day_zero = day_zero
        self.rows = array("I")  # of each filled cell
        self.columns = array("I")
        self.values: list[Any] = []  # if they have been read already, so that there is no `load`
        self.merged: list[tuple[int, int, int]] = []  # top, bottom, left
        self.unsaved: list[tuple[int, int]] = []  # formulas without a value
        self.overfull = False


def open_book(content: bytes) -> Any:
    from python_calamine import CalamineWorkbook

    return CalamineWorkbook.from_filelike(io.BytesIO(content))


def load_block(content: bytes, name: str) -> Block:
    """The rectangle around a sheet's filled cells, every place in which takes memory."""
    sheet = open_book(content).get_sheet_by_name(name)
    top, left = sheet.start or (0, 0)
    return top, left, sheet.to_python()
