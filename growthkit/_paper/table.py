"""The table of estimates that a paper prints, as CSV or a workbook."""

import math
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from growthkit._files.writing import file_kind, to_csv, write_files
from growthkit._input.notes import Voice, worded
from growthkit._paper.analysis import Analysis, Sentences
from growthkit._paper.workbook import shown, workbook
from growthkit._results.description import NUMBERS, to_decimals

# Text that a spreadsheet would take for a number or a date.
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_MISTAKEN = re.compile(
    rf"(?=.*\d)([\d\s.,/:%()+-]+({_MONTH}|e)?|{_MONTH})[\d\s.,/:%()+-]*", re.IGNORECASE
)


def save_table(
    result: Any,
    path: Any,
    *,
    alpha: float = 0.05,
    method: str = "wald",
    n_boot: int = 999,
    rng: int = 1,
    overwrite: bool = False,
    warnings: Sentences = (),
) -> Path:
    """Save the estimates, errors, confidence intervals and n of any result, for a paper.

    Figures are rounded to suit their errors. An end of an interval that is infinite, or over 1,000
    times the estimate, is written "not bounded". Warnings are footnotes, after an empty row.

    Parameters
    ----------
    result
        Any result, a dict with a result for each group, or the table from ``fit_each``.
    path : str or pathlib.Path
        A name that ends in ``.csv`` or ``.xlsx``.
    alpha, method, n_boot, rng, overwrite, warnings
        As in ``report``.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Notes
    -----
    Numbers are rounded to two significant digits of the standard error, or three of the estimate.
    Labels keep every digit, and in a workbook a label of over 15 digits is stored as text.
    """
    kind = file_kind(path, ["csv", "xlsx"], "table")
    table, footnotes = paper_table(Analysis(result, alpha, method, n_boot, rng, warnings))
    return write_files({Path(path): table_file(table, footnotes, kind)}, overwrite)[0]


def paper_table(analysis: Analysis, voice: Voice = str) -> tuple[pd.DataFrame, list[str]]:
    """The table and its footnotes, which are the warnings. The table has only their numbers.

    Cells are text, whole numbers, or Decimals with the digits to show. Gaps are "".
    """
    parts: list[pd.DataFrame] = []
    for name, about in analysis.descriptions.items():
        part = about.rows.astype(object).reset_index(drop=True)
        if analysis.grouped:
            part.insert(0, "Group", pd.Series([name] * len(part), dtype=object))
        general = [] if parts else analysis.warnings
        first, *rest = part.get("warning", [[]])
        doubts = [general + analysis.results[name]._doubts() + first, *rest]
        parts.append(part.assign(warning=pd.Series(doubts, dtype=object)))
    for name, failure in analysis.failures.items():
        parts.append(pd.DataFrame({"Group": [name], "warning": [[failure]]}, dtype=object))
    found = pd.concat(parts, ignore_index=True)
    doubts = found["warning"].explode().dropna()
    marks = {note: f"[{number}]" for number, note in enumerate(doubts.unique(), 1)}
    found["warning"] = doubts.map(marks).groupby(level=0).agg(" ".join)
    table = found.map(lambda cell: _plain(worded(cell, voice))).astype(object)
    table[NUMBERS] = [_rounded(*row) for row in found[NUMBERS].to_numpy(float)]
    for name in {"remark", "warning"} & set(table):
        if not any(table[name]):
            del table[name]
    headings = {
        "parameter": "Parameter",
        "estimate": "Estimate",
        "se": "Standard error",
        "lower": f"Lower {analysis.level} limit",
        "upper": f"Upper {analysis.level} limit",
        "remark": "Remark",
        "warning": "Warning",
    }
    table.columns = [n[1] if isinstance(n, tuple) else headings.get(n, n) for n in table]
    return table, [f"{mark} {worded(note, voice)}" for note, mark in marks.items()]


def _plain(cell: Any) -> Any:
    if isinstance(cell, pd.Timestamp):
        return cell.date()
    if pd.isna(cell):
        return ""
    if not isinstance(cell, float | np.number):
        return cell
    if math.isinf(cell):
        return str(cell)
    return int(cell) if int(cell) == cell else Decimal(str(cell))  # a label must keep every digit


def _rounded(estimate: float, se: float, lower: float, upper: float) -> list[Decimal | str]:
    """To two figures of the error. The estimate keeps at least three, if it exceeds its error."""

    def place(value: float) -> int:
        return -math.floor(math.log10(abs(value))) if math.isfinite(value) and value else 0

    decimals = place(estimate) + 3
    if 0 < se < math.inf:
        decimals = min(max(place(se), place(estimate)) + 1, place(se) + 2)
        if abs(estimate) > se:
            decimals = min(max(place(se) + 1, place(estimate) + 2), place(estimate) + 6)
    return [to_decimals(value, max(decimals, 0)) for value in (estimate, se, lower, upper)]


def table_file(table: pd.DataFrame, footnotes: list[str], kind: str) -> bytes:
    if kind == "xlsx":
        return workbook(table, footnotes)
    rows = table.map(_for_csv).to_numpy().tolist()
    if footnotes:
        rows += [[text] + [""] * (table.shape[1] - 1) for text in ["", *footnotes]]
    return to_csv(pd.DataFrame(rows, columns=table.columns, dtype=object), index=False)


def _for_csv(cell: Any) -> Any:
    """CSV cannot mark text, so a site called 3-4 needs an apostrophe or it becomes a date."""
    if isinstance(cell, Decimal):
        return _Positional(cell)
    return f"'{cell}" if isinstance(cell, str) and _MISTAKEN.fullmatch(cell.strip()) else cell


class _Positional(Decimal):
    """A number that is never written with an exponent, and is not text to be guarded."""

    __str__ = shown
