"""Lone cells near a table, which would otherwise pass for an animal or a column."""

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell as address

from growthkit._files.cells import as_text, is_value
from growthkit._input.columns import TOTAL_WORD
from growthkit._input.notes import left_out, listing, plural
from growthkit._input.telling import warn
from growthkit._input.types import Array

_FEW = 3  # cells
_WIDE_GAP = 10  # empty rows; in a single column, fewer may be missing values


def clear_strays(
    grid: Array, lines: Array, width: int, headed: bool, first: int, left: int | None
) -> None:
    """Empty the stray cells of a grid that begins at the table's top, and warn of them.

    `width` is the top row's number of fields, `first` the body's first row, and `left` the grid's
    first column in a sheet (None for text).
    """
    filled = grid != ""
    beside = _stray_columns(filled, headed)
    beside[width:] = False  # in text, a cell beyond the header has slid there, and is refused
    stray = filled & beside
    end = _stray_rows(grid, filled & ~beside, lines, first)
    stray[end:] = filled[end:]
    names = []
    for row, column in np.argwhere(stray):
        place = f"line {lines[row]}" if left is None else address(lines[row] - 1, column + left)
        names.append(f"{as_text(grid[row, column])[:30]!r} in {place}")
    if names:
        grid[stray] = ""
        warn(
            left_out(
                "stray_cells",
                f"{plural(len(names), 'stray cell')} outside the table",
                listing(names),
                "Move any that belong to the data into the table, under a heading, and delete the "
                "rest.",
            )
        )


def _stray_columns(filled: Array, headed: bool) -> Array:
    """Nearly empty columns with no heading, or with nothing but a heading and set apart."""
    counts = filled.sum(0)
    sparse = (counts <= _FEW) & (counts < counts.max() / 2)
    core = np.flatnonzero(~sparse & (counts > 0))  # never empty: the fullest column is in it
    apart = np.zeros_like(sparse)
    step = np.diff(core).max(initial=1)
    used = np.flatnonzero(counts)
    group = np.append(0, np.cumsum(np.diff(used) > step))
    apart[used] = ~np.isin(group, group[np.isin(used, core)])
    if not headed:
        return sparse & apart
    if not filled[0, core[-1]]:  # the table runs on beyond its headings, and may thin out there
        sparse[core[-1] :] &= apart[core[-1] :]
    return np.where(filled[0], apart & (counts == 1), sparse)


def last_rows(grid: Array, first: int) -> range:
    """The rows that may lie below the table, from the bottom up. The body keeps its first."""
    return range(len(grid) - 1, first, -1)[:20]


def _stray_rows(grid: Array, filled: Array, lines: Array, first: int) -> int:
    """Where the last lone values begin, if a wider gap than any in the table sets them apart."""
    end = len(grid)
    least = 1 if filled.any(0).sum() > 1 else _WIDE_GAP
    for start in last_rows(grid, first):
        if filled[start].sum() > 1 or any(TOTAL_WORD.fullmatch(str(cell)) for cell in grid[start]):
            break  # an estimator explains summary rows
        cells = grid[start:][filled[start:]]
        usual = np.diff(lines[first:start]).max(initial=least)
        if lines[start] - lines[start - 1] > min(usual, _WIDE_GAP) and len(cells) <= _FEW:
            if least == 1 and end == len(grid) and not any(map(is_value, cells)):
                continue  # words alone are a footnote
            end = start
    return end
