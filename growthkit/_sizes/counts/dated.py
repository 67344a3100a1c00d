"""Lengths by date, from a column of dates or from a column of counts for each date."""

import re
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import Column, as_table, column
from growthkit._input.dates import (
    DAY_NUMBERS,
    DAY_ZERO,
    AmbiguousError,
    date_column,
    month_number,
    parse_dates,
    possible_dates,
    stray_dates,
)
from growthkit._input.errors import DataError, OptionError
from growthkit._input.notes import Note, listing
from growthkit._input.rows import check_aligned
from growthkit._input.summary_rows import refuse_summary_rows
from growthkit._input.telling import tell, warn
from growthkit._input.types import Array, immutable
from growthkit._sizes.counts.count_checks import uncounted

_YEAR = r"(?P<y>(?:19|20)\d\d)"
_MONTH = r"(?P<m>\d\d?)"
_NAME = r"(?P<m>[^\W\d]{3,10})"
_MONTH_FORMS = (
    rf"{_NAME}[-/.,' ]*{_YEAR}",
    rf"{_YEAR}[-/. ]*{_NAME}",
    rf"{_MONTH}[-/. ]{_YEAR}",
    rf"{_YEAR}(?:[-/ Mm]|[年년] ?){_MONTH}[月월]?",
    rf"{_YEAR}\.?(?P<m>\d\d)",  # 2020.1 could be January, October or a decimal
    rf"{_NAME}[-/.' ]*(?P<y>\d\d)",
)
_ASSUMED = {
    "month": "The headings give months, so each sample was dated the 15th",
    "year": "The headings give years, so each sample was dated 1 July",
    "day number": "The headings were taken for a spreadsheet's day numbers",
    "short month": "The headings were taken for months and years, and each sample dated the 15th",
    "short year": "The years in the headings have two digits, and were taken to come last",
}
_IN_FULL = "Write the headings in full, like 2020-03-15."


@immutable
class DatedSamples:
    """`table` has date, length and perhaps count. Its numbers are as given, and not yet checked."""

    table: pd.DataFrame
    date_name: str
    counts: list[Column]  # the user's columns that were stacked as the table's counts, if any


def from_long(
    lengths: Column, date: Any, count: Any, data: Any, dayfirst: bool | None
) -> DatedSamples:
    """Read a row for each animal, or for each length class and date."""
    days, dates = date_column(date, data, dayfirst)
    counts = [] if count is None else [column(count, data, "count")]
    index = check_aligned([lengths, days, *counts])
    refuse_summary_rows(data, [col.values for col in (lengths, *counts)])
    table = pd.DataFrame(
        {"date": pd.to_datetime(dates).normalize(), "length": lengths.values}, index
    )
    if counts:
        table["count"] = counts[0].values
    else:
        uncounted(lengths, data, table["date"])
    stray_dates(dates, table.index)
    return DatedSamples(table, days.name, counts)


def from_wide(lengths: Column, data: Any, dayfirst: bool | None) -> DatedSamples:
    """Stack the columns that are headed by dates. A blank cell there is a count of zero."""
    data = {} if data is None else as_table(data)
    keys = [key for key in data if str(key) != lengths.name]
    day_zero = getattr(data, "attrs", {}).get("day_zero", DAY_ZERO)
    headings, dates = _dated_headings(keys, day_zero, dayfirst)
    counts = pd.DataFrame(data)[headings].astype(object)
    if counts.columns.has_duplicates:
        twice = listing(map(repr, counts.columns[counts.columns.duplicated()].unique()))
        raise DataError(
            "repeated_heading",
            f"Several columns are headed {twice}. Add them up, or correct the dates.",
        )
    counts = counts.where(counts.notna(), 0).infer_objects()
    stacked = {
        "date": pd.to_datetime(dates).normalize().repeat(len(counts)),
        "length": np.tile(lengths.values, len(dates)),
        "count": counts.to_numpy().ravel(order="F"),
    }
    table = pd.DataFrame(stacked, np.tile(counts.index, len(dates))).infer_objects()
    columns = [column(counts[heading], None, "count") for heading in headings]
    stray_dates(dates)
    return DatedSamples(table, "date", columns)


def has_dated_headings(table: Any, length: str) -> bool:
    return any(_read_heading(key, DAY_ZERO)[0] for key in table if str(key) != length)


def _plain(key: Any) -> str:
    """A heading without R's X in front, or the underscores that stand for other marks."""
    text = f"{key:.15g}" if isinstance(key, float) else str(key).strip()
    return re.sub(r"^[Xx](?=\d)", "", text).replace("_", " ")


def _read_heading(key: Any, day_zero: str) -> tuple[str, Any]:
    """The form of a heading ("" if it is no date), and the date as `possible_dates` takes it."""
    text = _plain(key)
    for cell in (key, text):
        if any(possible_dates(cell)):
            return "short year" if re.fullmatch(r"\d\d?\W\w+\W\d\d", text) else "day", cell
    for form in _MONTH_FORMS:
        if match := re.fullmatch(form, text):
            month = int(match["m"]) if match["m"].isdecimal() else month_number(match["m"])
            if day := possible_dates(f"15/{month}/{match['y']}")[0]:
                return "month" if len(match["y"]) == 4 else "short month", day
    if re.fullmatch(rf"{_YEAR}[年년]?", text):
        return "year", f"{text[:4]}-07-01"
    if re.fullmatch(r"\d{5}(\.\d+)?", text) and DAY_NUMBERS[0] < float(text) < DAY_NUMBERS[1]:
        return "day number", np.datetime64(day_zero) + np.timedelta64(int(float(text)), "D")
    return "", None


def _dated_headings(
    keys: list[Any], day_zero: str, dayfirst: bool | None
) -> tuple[list[Any], Array]:
    """The headings that are dates, and those dates. Tell of what was left out or assumed."""
    names = set(map(str, keys))
    repeats = False
    forms = {}
    cells = {}
    for key in keys:
        # A reader renames a second 2020 as 2020_2 or 2020.1, which is not a month.
        renamed = re.fullmatch(r"(.+)[_.]\d", str(key))
        if renamed and renamed[1] in names:
            repeats = True
            continue
        form, cells[key] = _read_heading(key, day_zero)
        if form:
            forms[key] = form
        elif re.fullmatch(rf"{_YEAR}\.\d+", _plain(key)):
            raise DataError(
                "decimal_heading",
                f"The heading {key!r} could be a decimal year, or a year and a month.",
                _IN_FULL,
            )
    # Beside any other form, a bare year heads a total, and a large number is no day number.
    for weak in ("year", "day number"):
        forms = {key: form for key, form in forms.items() if form != weak} or forms
    if not forms:
        others = f"These are not dates with a year: {listing(map(repr, keys))}." if keys else ""
        raise OptionError(
            "no_dates",
            "Name the column of dates, or give a table whose counts are in columns headed by their "
            "dates, such as 2020-03-15, March 2020 or 2020.",
            Note("undated_headings", others),
        )
    if unused := [repr(key) for key in keys if key not in forms]:
        what = "the columns whose headings are not dates"
        if repeats:
            what += ", or repeat one"
        warn("undated_headings", f"Left out {what}: {listing(unused)}.", left_out=what)
    headings = np.array(list(forms), dtype=object)
    dates = _parse({key: cells[key] for key in forms}, dayfirst)
    for form, assumed in _ASSUMED.items():
        same = np.array(list(forms.values())) == form
        if not same.any():
            continue
        finding = f"{assumed}: {str(headings[same][0])!r} is {dates[same][0].astype('M8[D]')}."
        if form == "short month":
            _check_years(headings[same], dates[same])
            warn(
                "short_month_headings",
                finding,
                "If the numbers are days, write the headings in full, like 2020-03-15.",
            )
        else:
            tell("assumed_dates", finding)
    return list(forms), dates


def _parse(cells: dict[Any, Any], dayfirst: bool | None) -> Array:
    """Dates in one order for all the headings, with messages about headings and not rows."""
    try:
        return parse_dates(Column("", np.array(list(cells.values()), dtype=object)), dayfirst)[0]
    except AmbiguousError:
        raise
    except DataError:
        one_way = [
            repr(heading) for heading, cell in cells.items() if not all(possible_dates(cell))
        ]
        raise DataError(
            "mixed_date_orders",
            f"The headings {listing(one_way)} do not all fit one order of day and month,",
            "or the order that `dayfirst=` gives.",
            _IN_FULL,
        ) from None


def _check_years(headings: Array, dates: Array) -> None:
    """Mar-20 may be 20 March. It probably is if, as years, the samples jump back and forth."""
    steps = np.diff(dates).astype(int)
    if (steps < 0).any() and (steps > 0).any():
        raise DataError(
            "years_or_days",
            f"The numbers in the headings {listing(map(repr, headings))} could be years or days, "
            "and as years they are out of order.",
            _IN_FULL,
        )
