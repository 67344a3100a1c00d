"""Dates as people write them. An order that the column does not settle is never guessed."""

import datetime as dt
import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import MISSING_WORDS, Column, as_numbers, column, name_rows
from growthkit._input.errors import DataError
from growthkit._input.notes import listing
from growthkit._input.rows import check_aligned
from growthkit._input.telling import tell
from growthkit._input.types import Array

DAYS_IN_YEAR = 365.25
DAY_ZERO = "1899-12-30"  # from which most spreadsheets count days
DAY_NUMBERS = (15_000, 70_000)  # the counts that are taken for dates: 1941 to 2091

# English, then the Dutch, French, German, Italian, Portuguese and Spanish forms that differ.
_MONTHS = (
    "january januari janvier januar gennaio janeiro enero",
    "february februari fevrier februar febbraio fevereiro febrero",
    "march maart mrt mars marz mrz marzo marco",
    "april avril aprile abril",
    "may mei mai maggio maio mayo",
    "june juni juin giugno junho junio",
    "july juli juillet luglio julho julio",
    "august augustus aout agosto",
    "september septembre settembre setembro septiembre",
    "october oktober octobre ottobre outubro octubre",
    "november novembre novembro noviembre",
    "december decembre dezember dicembre dezembro diciembre",
)
_CLOCK = re.compile(
    r"[T\s,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m)?\s*(?:z|utc|[+-]\d\d:?\d\d)?$", re.I
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.I)
_PART = r"(\d{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?"
_THREE_PARTS = re.compile(r"[-/.,\s]+".join([_PART] * 3) + r"\.?", re.I)
_PACKED = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)|(\d\d?)([a-z]{3})(\d\d|\d{4})", re.I)
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")


class AmbiguousError(DataError):
    """A whole column reads two ways. The note's `argument` is the keyword that settles it."""


def month_number(word: str) -> int | None:
    """The month that a name or its abbreviation means."""
    plain = unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode().lower()
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(plain) >= 3 and any(name.startswith(plain) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def _assemble(year: str, month: str, day: str, clock: dt.timedelta) -> dt.datetime | None:
    number = int(month) if month.isdecimal() else month_number(month)
    if number is None or not (year + day).isdecimal() or len(year) not in (2, 4) or len(day) > 2:
        return None
    # Samples are from the past, so the two-digit years 50 to 99 are the 1900s.
    century = 0 if len(year) == 4 else 1900 if int(year) >= 50 else 2000
    try:
        return dt.datetime(int(year) + century, number, int(day)) + clock
    except ValueError:
        return None


def possible_dates(cell: Any) -> tuple[dt.datetime | None, dt.datetime | None]:
    """What a cell means if the day comes first, and if the month does."""
    if isinstance(cell, dt.date | np.datetime64):
        moment = pd.Timestamp(cell).tz_localize(None).to_pydatetime(warn=False)
        return moment, moment
    text = _WEEKDAY.sub("", str(cell).strip())
    clock = dt.timedelta()
    if len(text) > 60:
        return None, None
    if time := _CLOCK.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4].lower() == "pm") if time[4] else int(time[1])
        clock = dt.timedelta(hours=hour, minutes=int(time[2]), seconds=int(time[3] or 0))
        text = text[: time.start()]
    match = _THREE_PARTS.fullmatch(text) or _PACKED.fullmatch(text) or _EAST_ASIAN.fullmatch(text)
    if not match:
        return None, None
    first, second, third = filter(None, match.groups())
    if len(first) == 4 and first.isdecimal():
        return (_assemble(first, second, third, clock),) * 2
    by_day = _assemble(third, second, first, clock)
    by_month = _assemble(third, first, second, clock)
    if not (first + second).isdecimal():
        return (by_day or by_month,) * 2
    return by_day, by_month


def parse_dates(col: Column, dayfirst: bool | None) -> tuple[Array, str]:
    """The column as datetime64 (NaT where missing), and the order its cells were read in."""
    if col.values.dtype.kind == "M":
        return col.values.astype("datetime64[s]"), "dates"
    codes, cells = pd.factorize(col.values.astype(object))
    blank = np.array([str(cell).strip().lower() in MISSING_WORDS for cell in cells] + [True])
    both = np.array(
        [possible_dates(cell) for cell in cells] + [(None, None)], dtype="datetime64[s]"
    )
    failed = np.isnat(both) & ~blank[:, None]
    col.refuse(
        failed.all(1)[codes],
        "something that is not a date",
        "Write dates like 2020-06-15, or give `year, month and day columns as "
        'date=("year", "month", "day")`.',
    )
    differ = (both[:, 0] != both[:, 1]) & ~blank
    if not differ.any():
        return both[codes, 0], "unambiguous"
    if dayfirst is None:
        if not failed.any():
            example = differ.argmax()
            one, other = (f"{day.day} {day:%B %Y}" for day in both[example].astype(object))
            where = f"column {col.name!r}" if col.name else "the headings"
            raise AmbiguousError(
                "ambiguous_dates",
                f"The dates in {where} read two ways: {str(cells[example])!r} could be "
                f"{one} or {other}.",
                "`Add dayfirst=True if the day comes first, or dayfirst=False if the month does`.",
                argument="dayfirst",
            )
        dayfirst = failed[codes, 0].sum() <= failed[codes, 1].sum()
    side, order = (0, "day-first") if dayfirst else (1, "month-first")
    col.refuse(
        failed[codes, side],
        f"dates that cannot be {order}",
        "Write all the dates in one order, best as 2020-06-15, and check `dayfirst=`.",
    )
    return both[codes, side], order


def looks_like_dates(source: Any, data: Any) -> bool:
    """Whether an argument that may be ages or dates is dates."""
    if _date_parts(source, data):
        return True
    values = column(source, data, "age").values
    if values.dtype.kind != "O":
        return values.dtype.kind == "M"
    cells = values[~pd.isna(values)][:20]
    return sum(any(possible_dates(cell)) for cell in cells) > len(cells) / 2


def _date_parts(source: Any, data: Any) -> list[Column]:
    """The year, month and day columns, if that is how the dates were given."""
    roles = ("year", "month", "day")
    if isinstance(source, pd.DataFrame) and source.shape[1] >= 3:
        return [column(role, source, role) for role in roles]
    if not isinstance(source, tuple | list) or len(source) != 3:
        return []
    names = data is not None and all(
        isinstance(p, str) and not any(possible_dates(p)) for p in source
    )
    if names or all(np.ndim(part) == 1 for part in source):
        return [column(part, data, role) for part, role in zip(source, roles, strict=True)]
    return []


def date_column(source: Any, data: Any, dayfirst: bool | None = None) -> tuple[Column, Array]:
    """Resolve one column of dates, or a (year, month, day) triple of columns."""
    parts = _date_parts(source, data)
    if not parts:
        col = column(source, data, "date")
        return col, parse_dates(col, dayfirst)[0]
    index = check_aligned(parts)
    if parts[1].values.dtype.kind == "O":
        named = [month_number(str(cell)) or cell for cell in parts[1].values]
        parts[1] = Column(parts[1].name, np.array(named, dtype=object), index)
    year, month, day = map(as_numbers, parts)
    parts[0].refuse(
        year < 1000,
        "a year without its century",
        "Write years in full, and give the columns in the order year, month, day.",
    )
    text = [
        None if np.isnan(y + m + d) else f"{y:g}-{m:g}-{d:g}"
        for y, m, d in zip(year, month, day, strict=True)
    ]
    col = Column("-".join(part.name for part in parts), np.array(text, dtype=object), index)
    return Column("date", col.values, index), parse_dates(col, None)[0]


def years_since(dates: Any, origin: Any) -> Array:
    """Time from `origin` in years of 365.25 days."""
    return (dates - origin) / np.timedelta64(1, "D") / DAYS_IN_YEAR


def day_of_year(part: float) -> str:
    """The day on which this part of a year has passed, such as "19 May"."""
    day = pd.Timestamp("2001-01-01") + pd.Timedelta(days=int(365 * (part % 1)))
    return f"{day.day} {day.month_name()}"


def stray_dates(dates: Array, rows: pd.Index | None = None) -> None:
    """Note a day or two that lie years from all the others."""
    days = np.unique(dates[~np.isnat(dates)].astype("datetime64[D]"))
    if days.size < 5:
        return
    few = max(days.size // 20, 1)
    first = days[few]
    last = days[-1 - few]
    reach = max(2 * (last - first), np.timedelta64(3 * 365, "D"))
    far = (dates < first - reach) | (dates > last + reach)
    if not far.any():
        return
    shown = listing(np.unique(dates[far].astype("datetime64[D]")), 3)
    where = "" if rows is None else f" ({name_rows(rows[far])})"
    tell("stray_date", f"The date {shown} is years from the rest{where}. Check its year.")
