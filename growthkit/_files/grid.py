"""Rows of cells, from text or a sheet, as one tidy array."""

from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from growthkit._files.cells import tidy
from growthkit._input.errors import DataError
from growthkit._input.types import Array

_MOST_CELLS = 100_000_000
_BATCH = 2**16


def room_for(filled: int) -> int:
    """How many cells, counting the empty ones, a table with this many filled may spread over."""
    return min(_MOST_CELLS, 10**6 + 20 * filled)


class Rows:
    """All the cells in one list, since an object for each row would outweigh a short row.

    `top` and `left` count the empty rows and columns that come before them in a sheet.
    """

    def __init__(self, rows: Iterable[list[Any]], top: int = 0, left: int = 0) -> None:
        self.top = top
        self.left = left
        self.cells: list[Any] = []
        self.sizes = array("i")
        for row in rows:
            self.cells += row
            self.sizes.append(len(row))

    def __iter__(self) -> Any:
        at = 0
        for size in self.sizes:
            yield self.cells[at : at + size]
            at += size


def to_grid(rows: Rows) -> tuple[Array, ...]:
    """Tidied cells without the empty rows; each row's line number and count of fields.

    This empties `rows`, so that the cells are not held twice.
    """
    sizes = np.asarray(rows.sizes)
    lines = np.flatnonzero(sizes).astype(np.int32) + (rows.top + 1)
    sizes = sizes[sizes > 0]
    width = int(sizes.max(initial=1))
    if width * len(sizes) > room_for(len(rows.cells)):
        raise DataError(
            "line_too_long",
            f"Line {lines[sizes.argmax()]} has {width:,} fields, which makes the table too large "
            "to read. Delete what lies beyond the table's last column.",
        )
    cells = np.fromiter(rows.cells, object, len(rows.cells))
    del rows.cells, rows.sizes
    if cells.size == width * len(sizes):
        grid = cells.reshape(-1, width)
    else:
        grid = np.full((len(sizes), width), "", dtype=object)
        grid[np.arange(width) < sizes[:, None]] = cells
    del cells
    for start in range(0, len(grid), _BATCH):
        for column in grid[start : start + _BATCH].T:
            codes, distinct = pd.factorize(column)
            column[:] = np.array([*map(tidy, distinct), ""], dtype=object)[codes]
    return keep_rows((grid != "").any(1), grid, lines, sizes)


def keep_rows(kept: Array, *arrays: Array) -> tuple[Array, ...]:
    """These rows of each array, with no copy if that is all of them."""
    return arrays if kept.all() else tuple(each[kept] for each in arrays)
