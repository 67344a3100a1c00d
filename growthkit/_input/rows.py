"""Pairing columns row by row, and leaving out the rows that cannot be used."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import Column, name_rows
from growthkit._input.errors import DataError
from growthkit._input.notes import left_out, listing, plural
from growthkit._input.summary_rows import refuse_summary_rows
from growthkit._input.telling import tell
from growthkit._input.types import Array, immutable


@immutable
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
    sizes = ""
    if len({len(col.values) for col in columns}) > 1:
        each = listing(f"{col.name!r} has {len(col.values):,}" for col in columns)
        sizes = f"The columns differ in size: {each}. "
    labelled = [(col.name, col.index) for col in columns if col.index is not None]
    for (name, index), (other_name, other) in combinations(labelled, 2):
        if not other.equals(index) and other.isin(index).any():
            lone = index.symmetric_difference(other, sort=False)
            cause = (
                f"do not have the same rows: only one of them has {name_rows(lone)}. That happens "
                "when each is filtered, or given .dropna(), on its own"
                if len(lone)
                else "have the same row labels in different orders or numbers"
            )
            raise DataError(
                "misaligned",
                f"The columns {name!r} and {other_name!r} {cause}. Pairing them by position would "
                f"mix up the animals. {sizes}Take them from one table with data=, "
                "which leaves out incomplete rows for you.",
            )
    if sizes:
        raise DataError("unequal_sizes", f"{sizes}Each needs one value for each row.")
    return labelled[0][1] if labelled else None


def complete_rows(pairs: list[tuple[Column, Array]], data: Any) -> tuple[list[Array], pd.Index]:
    """The converted columns without the rows that have a gap, and the rows' labels."""
    columns, arrays = map(list, zip(*pairs, strict=True))
    index = check_aligned(columns)
    if index is None:
        index = pd.RangeIndex(len(arrays[0]))
    refuse_summary_rows(data, arrays)
    if names := [repr(col.name) for col, values in pairs if pd.isna(values).any()]:
        gone = np.logical_or.reduce([pd.isna(values) for values in arrays])
        tell(
            left_out(
                "missing_values",
                f"{plural(gone.sum(), 'row')} with a missing {listing(names, last='or')}",
                name_rows(index[gone]),
            )
        )
        arrays = [values[~gone] for values in arrays]
        index = index[~gone]
    if index.empty:
        wanted = listing(repr(col.name) for col in columns)
        raise DataError(
            "no_rows", f"No row has a value for {wanted}. Check that these are the right columns."
        )
    return arrays, index
