"""Telling a spreadsheet's "Total" or "Mean" line from an animal, wherever sorting has put it."""

import re
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import TOTAL_WORD, as_table
from growthkit._input.errors import DataError
from growthkit._input.types import Array

_ANY_WORD = ("tota", "sum", "mean", "average")
_OF = r"lengths?|weights?|ages?|values?|all|fish|\w{1,2}"
_LABEL = re.compile(rf"\s*(\w+[ -]?totals?|\w+)(\s*[:(].*|\s+({_OF}))?\s*", re.IGNORECASE)
_EVERYDAY = re.compile(r"\s*(total|average)(\s+length)?\s*", re.IGNORECASE)
_DESCRIPTIVE = re.compile(r"remark|comment|note|cond|qual|grade|type|kind|method|meas", re.I)


def refuse_summary_rows(data: Any, used: list[Array]) -> None:
    """Catch a summary line by its word, in any column. `used` are the fit's columns."""
    if data is None:
        return
    table = as_table(data)
    if not isinstance(table, pd.DataFrame):
        table = pd.DataFrame({n: list(c) for n, c in table.items() if np.shape(c) == used[0].shape})
    index = table.index
    if len(index) < 4 or len(index) != len(used[0]):
        return
    for name, cells in _text_columns(table):
        distinct = [cell for cell in cells.dropna().unique().tolist() if isinstance(cell, str)]
        text = "\n".join(distinct).lower()
        if not any(word in text for word in _ANY_WORD):
            continue
        complete = ~np.logical_or.reduce([pd.isna(values) for values in used])
        for word in filter(TOTAL_WORD.fullmatch, distinct):
            marked = (cells == word).to_numpy(bool, na_value=False) & complete
            if marked.any() and (
                _reads_as_summary(word, str(name), marked.sum(), len(distinct) / len(index))
                or _adds_up(marked, complete, used)
            ):
                raise DataError(
                    "summary_row",
                    f"Column {name!r} marks row {index[marked][0]} as {word!r}. A total or a mean "
                    "is not an animal: delete that row, and any other summary rows.",
                    rows=1,
                )


def _text_columns(table: pd.DataFrame) -> list[tuple[Any, pd.Series]]:
    found = [
        (table.columns[i], table.iloc[:, i])
        for i, dtype in enumerate(table.dtypes)
        if dtype.kind in "OU"
    ]
    if table.index.dtype.kind == "O":
        found.append((table.index.name or "row names", pd.Series(table.index.to_flat_index())))
    return found


def _reads_as_summary(word: str, column: str, times: int, variety: float) -> bool:
    """By its words alone. "total" is also a kind of length, and "average" a fish's condition."""
    if _EVERYDAY.fullmatch(word):
        return not _DESCRIPTIVE.search(column) and (times == 1 or variety > 0.5)
    return bool(_LABEL.fullmatch(word)) or (variety > 0.5 and not _DESCRIPTIVE.search(column))


def _adds_up(marked: Array, complete: Array, used: list[Array]) -> bool:
    """Whether one marked row holds the mean or the sum of the other rows, in every column."""
    others = complete & ~marked
    numbers = [values for values in used if values.dtype.kind in "fi"]
    if marked.sum() != 1 or not others.any() or not numbers:
        return False
    return all(
        np.isclose(values[marked], [values[others].mean(), values[others].sum()], 0.01, 0).any()
        for values in numbers
    )
