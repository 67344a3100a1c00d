"""Pairing columns row by row, and leaving out the rows that cannot be used."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .arrays import Array
from .columns import TOTAL_WORD, Column, name_rows
from .errors import DataError, listing, plural


@dataclass(frozen=True, eq=False)
class Observed:
    """The points that were fitted, and how to label them."""

    x: Array
    y: Array
    rows: pd.Index
    x_label: str
    y_label: str

    @property
    def grid(self) -> Array:
        """Enough places across the data to draw a smooth curve."""
        return np.linspace(self.x.min(), self.x.max(), 300)

    def where(self, kept: Array) -> "Observed":
        return replace(self, x=self.x[kept], y=self.y[kept], rows=self.rows[kept])


def check_aligned(columns: list[Column]) -> pd.Index | None:
    """Refuse columns that do not describe the same rows; return their row labels."""
    if len({len(col.values) for col in columns}) > 1:
        sizes = listing(f"{col.name!r} has {len(col.values):,}" for col in columns)
        raise DataError(f"The columns differ in size: {sizes}. Each needs one value for each row.")
    indexes = [col.index for col in columns if col.index is not None]
    for other in indexes[1:]:
        if not other.equals(indexes[0]) and other.isin(indexes[0]).all():
            raise DataError(
                "The columns have the same row labels in different orders, so they cannot be "
                "paired safely. Take them from one table, with data=."
            )
    return indexes[0] if indexes else None


class Rows(NamedTuple):
    """The complete rows of some columns."""

    arrays: list[Array]
    labels: pd.Index
    notes: tuple[str, ...]


def complete_rows(pairs: list[tuple[Column, Array]], data: Any = None) -> Rows:
    """Leave out rows with a missing value in any of the converted columns, and say so."""
    index = check_aligned([col for col, _ in pairs])
    arrays = [values for _, values in pairs]
    index = pd.RangeIndex.from_range(range(len(arrays[0]))) if index is None else index
    names = [repr(col.name) for col, values in pairs if _has_gaps(values)]
    notes: tuple[str, ...] = ()
    if names:
        gone = np.logical_or.reduce([pd.isna(values) for values in arrays])
        notes = (
            f"Left out {plural(int(gone.sum()), 'row')} with a missing "
            f"{listing(names, last='or')} ({name_rows(index[gone])}).",
        )
        arrays, index = [values[~gone] for values in arrays], index[~gone]
    if not len(index):
        wanted = listing(repr(col.name) for col, _ in pairs)
        raise DataError(f"No row has a value for {wanted}. Check that these are the right columns.")
    _refuse_total_row(data, index)
    return Rows(arrays, index, notes)


def _has_gaps(values: Array) -> bool:
    return math.isnan(values.min(initial=0)) if values.dtype.kind == "f" else pd.isna(values).any()


def _refuse_total_row(data: Any, used: pd.Index) -> None:
    """Catch a summary line near the end, whose word is in a column that the fit does not use."""
    if not isinstance(data, pd.DataFrame) or len(data) < 4:
        return
    for position, dtype in enumerate(data.dtypes):
        if dtype.kind == "O":
            cells = data.iloc[:, position]
            for label, cell in cells.iloc[-12:].items():
                # A word that many rows share, such as "total" for a kind of length, is a label.
                if (
                    isinstance(cell, str)
                    and TOTAL_WORD.fullmatch(cell)
                    and label in used
                    and (cells == cell).sum() == 1
                ):
                    raise DataError(
                        f"Column {cells.name!r} marks row {label} as {cell!r}. A total or a mean "
                        "is not an animal: delete that row, and any other summary rows."
                    )
