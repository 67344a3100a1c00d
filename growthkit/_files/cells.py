"""From a column of cells to numbers, dates or text."""

import datetime as dt
import re
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import take

from growthkit._input.columns import MISSING_WORDS, Column
from growthkit._input.dates import (
    DAY_NUMBERS,
    DAY_ZERO,
    AmbiguousError,
    parse_dates,
    possible_dates,
)
from growthkit._input.errors import DataError
from growthkit._input.telling import warn
from growthkit._input.types import Array

Found = dict[str, Any]  # what was detected in a file, which becomes the table's attrs

_INVISIBLE = str.maketrans(
    dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | dict.fromkeys("\xa0\u2007\u2009\u202f", " ")
    | dict(zip("０１２３４５６７８９．", "0123456789.", strict=True))
)
_MINUS = re.compile(r"^[−–‒‐‑﹣－] ?(?=[\d.,])")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} "
        rf"'’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?|[-+]?[Ii]nf",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TO_PLAIN = {
    mark: str.maketrans({mark: ".", **dict.fromkeys(f"{other} '’", "")})
    for mark, other in (".,", ",.")
}
# most cells, and never in doubt
_PLAIN = re.compile(r"-?\d{1,15}(?:\.\d{1,2}|\.\d{4,})?", re.ASCII)
_MEASURE = re.compile(r"(day|month|year|age|length|weight|count)s?(\s*[(\[].*)?", re.IGNORECASE)
_SHORT_YEAR = re.compile(r"\d\d?[-/.]\w+[-/.]\d\d\b")
_TAG = re.compile(r"(?<![a-z])(tag|id|pit|code)", re.IGNORECASE)
_DATE_NAME = re.compile(
    r"(?<!candi)(?<!vali)date(?!d)|datum|dato|fecha|tarih|日付|日期|年月日|날짜|일자", re.IGNORECASE
)
_SPREADSHEET_ERRORS = {
    "#div/0!",
    "#value!",
    "#ref!",
    "#num!",
    "#name?",
    "#null!",
    "#nv",
    "#n/b",
    "#n/d",
}
_MISSING = MISSING_WORDS | _SPREADSHEET_ERRORS


def tidy(cell: Any) -> Any:
    """A cell without stray spaces and typographic minus signs."""
    if not isinstance(cell, str):
        return str(cell).upper() if isinstance(cell, bool | dt.time | dt.timedelta) else cell
    if not cell.isascii():
        cell = _MINUS.sub("-", cell.translate(_INVISIBLE).strip())
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())
    return isinstance(cell, int | float)


def is_date(cell: Any) -> bool:
    return not is_number(cell) and any(possible_dates(cell))


def is_value(cell: Any) -> bool:
    return is_number(cell) or is_date(cell)


def as_text(cell: Any) -> str:
    """A spreadsheet's typed cell, as its user sees it."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, dt.date) else str(cell)


def _readings(cell: Any) -> tuple[float, float]:
    """The number that a cell is with a decimal point, and with a decimal comma; or NaN."""
    if not isinstance(cell, str):
        return (float(cell),) * 2 if isinstance(cell, int | float) else (np.nan, np.nan)
    if _PLAIN.fullmatch(cell):
        return float(cell), np.nan if "." in cell else float(cell)
    point, comma = (
        float(cell.translate(_TO_PLAIN[m])) if _NUMBER[m].fullmatch(cell) else np.nan for m in ".,"
    )
    return point, comma


def only(marks: set[str]) -> str | None:
    """The one decimal mark, if there is just one."""
    return min(marks) if len(marks) == 1 else None


class Cells:
    """One column. Each distinct cell is looked at once; `codes` is −1 where it is missing."""

    def __init__(self, name: str, cells: Array, missing: list[Any]) -> None:
        codes, distinct = pd.factorize(cells, size_hint=1000)
        gone = np.array([is_missing(cell) for cell in distinct])
        for code in missing:
            gone |= [
                cell == code
                or as_text(cell) == as_text(code)
                or (is_number(code) and _readings(code)[0] in _readings(cell))
                for cell in distinct
            ]
        self.name = name
        self.codes = np.where(gone, -1, np.cumsum(~gone) - 1).astype(np.int32)[codes]
        self.distinct = distinct[~gone]
        self.point, self.comma = np.fromiter(map(_readings, self.distinct), (float, 2)).T
        with_point = ~np.isnan(self.point)
        with_comma = ~np.isnan(self.comma)
        self.numeric = with_point | with_comma
        self.mostly_numbers = (
            self.numeric.sum() > self.numeric.size / 2 and not self._is_identifier()
        )
        self.marks = set()  # the decimal marks that some cell proves
        if self.mostly_numbers:
            self.marks = set(np.where(with_point, ".", ",")[with_point != with_comma].tolist())

    def _is_identifier(self) -> bool:
        """Tags that would lose zeros or digits as numbers."""
        if _MEASURE.fullmatch(self.name):
            return False
        written = [cell for cell in self.distinct if isinstance(cell, str)]
        fragile = r"0\d+|\d{16,}"
        if _TAG.search(self.name):
            fragile += r"|\d+[eE]\d+|\d+\.\d{12,}"
            if self.numeric.all() and len(np.unique(np.fmin(self.point, self.comma))) < len(
                written
            ):
                return True
        return any(map(re.compile(fragile).fullmatch, written))

    @cached_property
    def date_orders(self) -> set[bool]:
        """The values of dayfirst that some cell of a column of dates proves."""
        both = [possible_dates(cell) for cell in self.distinct if is_date(cell)]
        if len(both) <= len(self.distinct) / 2:
            return set()
        return {
            month_first is None
            for day_first, month_first in both
            if None in (day_first, month_first)
        }

    def _spread(self, values: Array) -> Any:
        """From a value for each distinct cell to one for each row, or NaN or NaT."""
        return take(values, self.codes, allow_fill=True)

    def convert(
        self,
        decimal: str | None,
        dayfirst: bool | None,
        others: "list[Cells]",
        found: Found,
        index: pd.Index | None,
    ) -> Array:
        """The finished column. The table's other columns may settle the order of its dates."""
        if not self.distinct.size:
            return np.full(self.codes.size, np.nan)
        cells = self.distinct
        if self.mostly_numbers:
            values = self._to_numbers(decimal, found)
            if self.numeric.all():
                return self._spread(self._finish_numbers(values, found))
            # Text among numbers stays, for an estimator to point at; the numbers are made plain.
            marked = [bool(re.search("[, '’]", str(cell))) for cell in cells]
            cells = np.where(self.numeric & (marked | (values != self.point)), values, cells)
        elif all(map(is_date, cells)):
            try:
                column = Column(self.name, self._spread(cells), index)
                return self._to_dates(column, dayfirst, others, found)
            except AmbiguousError:
                raise
            except DataError as error:
                warn("left_as_text", "", error.note, "The column was left as text.")
        return self._spread(np.fromiter(map(as_text, cells), object))

    def _to_dates(
        self, column: Column, dayfirst: bool | None, others: "list[Cells]", found: Found
    ) -> Array:
        """Dates that read two ways take the order that the table's other dates prove."""
        try:
            dates, order = parse_dates(column, dayfirst)
        except AmbiguousError:
            proofs = {proved: other.name for other in others for proved in other.date_orders}
            if len(proofs) != 1:
                raise
            dayfirst, witness = proofs.popitem()
            dates, order = parse_dates(column, dayfirst)
            warn(
                "date_order_borrowed",
                f"The dates in {self.name!r} read two ways, and were taken as {order} like "
                f"those in {witness!r}.",
            )
        found["dates"][self.name] = order
        example = str(self.distinct[0])
        if _SHORT_YEAR.match(example):
            day = dates[self.codes == 0][0].astype("datetime64[D]")
            warn(
                "two_digit_years",
                f"The years in {self.name!r} have two digits: read {example!r} as {day}.",
            )
        return dates.astype("datetime64[us]")

    def _to_numbers(self, decimal: str | None, found: Found) -> Array:
        """Cells such as 1,250 follow `decimal`, or else their column, or else their table."""
        point: Array = self.point
        comma: Array = self.comma
        mark = decimal or only(self.marks)
        doubtful = self.distinct[(point < comma) | (point > comma)]
        if doubtful.size and not decimal:
            example = doubtful[0]
            if not self.marks:
                mark = found["decimal"]
                # A point is a decimal point unless the file gives reason to doubt it; a comma
                # never is.
                if not mark and found.get("delimiter") != ";" and "," not in "".join(doubtful):
                    mark = "."
            if not mark:
                one, other = _readings(example)
                raise AmbiguousError(
                    "ambiguous_numbers",
                    f"The numbers in column {self.name!r} read two ways: {example!r} could be "
                    f"{one:g} or {other:g}.",
                    '`Add decimal="." or decimal=","` to say which is the decimal mark.',
                    argument="decimal",
                )
            if mark not in example:
                warn(
                    "read_as_thousands",
                    f"Read {example!r} in {self.name!r} as thousands, since other numbers "
                    f"have {mark!r} for decimals.",
                    "If that is wrong, set `decimal=`.",
                )
        if len(self.marks) == 2:
            warn("mixed_marks", f"Column {self.name!r} mixes decimal points and decimal commas.")
        if mark == ",":
            return np.where(np.isnan(comma), point, comma)
        return np.where(np.isnan(point), comma, point)

    def _finish_numbers(self, values: Array, found: Found) -> Array:
        """Numbers under a heading such as "date" may be dates, and whole ones are integers."""
        whole = (abs(values) < 2**53).all() and (values % 1 == 0).all()
        if _DATE_NAME.search(self.name):
            if DAY_NUMBERS[0] < values.min() and values.max() < DAY_NUMBERS[1]:
                found["dates"][self.name] = "spreadsheet day numbers"
                seconds = np.round(values * 86400).astype("timedelta64[s]")
                return np.datetime64(found.get("day_zero", DAY_ZERO), "us") + seconds
            if whole and all(days := [possible_dates(f"{value:.0f}")[0] for value in values]):
                found["dates"][self.name] = "yyyymmdd"
                return np.array(days, dtype="datetime64[us]")
        return values.astype(np.int64) if whole and self.codes.min() >= 0 else values
