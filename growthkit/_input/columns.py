"""From what a user passes (arrays, or column names with `data=`) to checked arrays."""

import difflib
import math
import re
from collections import defaultdict
from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.errors import DataError, OptionError
from growthkit._input.notes import listing
from growthkit._input.types import Array, immutable

_HUGE = 1e30  # beyond any measurement in any unit, and still safe to square
MISSING_CODES = (-9.0, -99.0, -999.0, -9999.0)
MISSING_WORDS = frozenset(
    ["", "na", "n/a", "n.a.", "nan", "<na>", "null", "-", "--", "–", "—", ".", "#n/a"]
)
TOTAL_WORD = re.compile(
    r"\s*((grand |sub-?)?totals?|totaal|totale|sum|summe|mean|average)(\s*[:(].*|\s+\w+)?\s*",
    re.IGNORECASE,
)


@immutable
class Column:
    """One input, with what is needed to point at its rows in a message."""

    name: str
    values: Array
    index: pd.Index | None = None
    unit: str = ""
    role: str = ""  # such as "length", whatever the column is called

    @property
    def label(self) -> str:
        """The name and unit, for an axis."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def rows(self, mask: Array) -> str:
        """Name the marked rows: "rows 3 and 17"."""
        return name_rows(np.flatnonzero(mask) if self.index is None else self.index[mask])

    def refuse(
        self, mask: Array, problem: str, advice: str = "Correct it or leave the cell empty."
    ) -> None:
        """Raise a DataError if any row is marked."""
        if mask.any():
            shown = dict.fromkeys(map(_show, self.values[mask][:50]))
            raise DataError(
                "bad_cells",
                f"Column {self.name!r} has {problem} in {self.rows(mask)} "
                f"({', '.join(list(shown)[:3])}).",
                advice,
                problem=problem,
                rows=mask.sum(),
            )


def _show(value: Any) -> str:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]")
    if isinstance(value, float | np.floating):
        return "empty" if math.isnan(value) else f"{value:g}"
    return repr(str(value)[:40])


def name_rows(labels: Any) -> str:
    """Name rows by their labels: "row 3", "rows 3 and 17"."""
    # A row with several lengths, or that stands for several animals, can be marked more than once.
    labels = dict.fromkeys(labels)
    return f"{'row' if len(labels) == 1 else 'rows'} {listing(labels)}"


def _from_polars(thing: Any) -> Any:
    """A polars frame or series as pandas', without needing pyarrow. Anything else is unchanged."""
    kind = type(thing).__name__
    if not type(thing).__module__.startswith("polars"):
        return thing
    if kind == "Series":
        if getattr(thing.dtype, "time_zone", None):
            thing = thing.dt.replace_time_zone(None)  # keep the local day
        return pd.Series(thing.to_numpy(), name=thing.name or None)
    if kind in ("DataFrame", "LazyFrame"):
        return pd.DataFrame({s.name: _from_polars(s) for s in thing.lazy().collect()})
    return thing


def as_table(data: Any) -> Any:
    """`data=` as a pandas DataFrame, or a mapping of columns."""
    data = _from_polars(data)
    if not isinstance(data, pd.DataFrame | Mapping):
        raise OptionError(
            "not_a_table",
            f"data= must be a table (a DataFrame), not a {type(data).__name__}. "
            'To read a file, use data=gk.read_table("my_file.csv").',
        )
    return data


def find_column(name: Any, data: Any) -> Any:
    """The key in `data` that `name` means, forgiving case and outer spaces."""
    if not isinstance(name, Hashable):
        raise OptionError("not_a_name", "Give a column's name here, in quotes, and not its values.")
    keys = list(as_table(data))
    wanted = str(name).strip().casefold()
    folded = defaultdict(list)
    for key in keys:
        folded[str(key).strip().casefold()].append(key)
    matches = [key for key in keys if key == name] or folded.get(wanted, [])
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise OptionError(
            "ambiguous_column",
            f"{name!r} could be any of the columns {listing(map(repr, matches))}. "
            "Spell it exactly, or rename one of them.",
        )
    near = difflib.get_close_matches(wanted, folded, n=1) or [k for k in folded if wanted in k]
    hint = f" Did you mean {folded[near[0]][0]!r}?" if near else ""
    raise OptionError(
        "no_such_column",
        f"There is no column {name!r}.{hint} The columns are {listing(map(repr, keys), 20)}.",
    )


def column(source: Any, data: Any, role: str) -> Column:
    """Resolve one argument to a Column; `role` names it when it has no name of its own."""
    if isinstance(source, Column):
        return source
    name = role
    if isinstance(source, str) or (data is not None and isinstance(source, Integral)):
        if data is None:
            raise OptionError(
                "no_table",
                f"{source!r} looks like a column name, but there is no table to look in. "
                "Add data=your_table.",
            )
        key = find_column(source, data := as_table(data))
        name = str(key)
        source = data[key]
    source = _from_polars(source)
    if isinstance(source, pd.Series):
        name = name if source.name is None else str(source.name)
        unit = source.attrs.get("units", {}).get(source.name, "")
        if isinstance(source.dtype, pd.DatetimeTZDtype):
            source = source.dt.tz_localize(None)
        return Column(name, source.to_numpy(), source.index, unit, role)
    if np.ma.isMaskedArray(source):
        timed = source.dtype.kind in "Mm"  # as objects, dates would turn into integers
        blank: Any = np.array("NaT", source.dtype) if timed else np.nan
        source = np.ma.filled(source if timed else source.astype(object), blank)
    try:
        values = np.asarray(source)
        if values.dtype.kind == "U":  # np.asarray would have turned a NaN into "nan"
            values = np.asarray(source, dtype=object)
    except ValueError:
        values = np.empty((0, 0))
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise OptionError(
            "not_a_column", f"{name} must be one column of values, or a column's name with data=."
        )
    labelled = isinstance(data, pd.DataFrame) and len(data) == len(values)
    return Column(name, values, data.index if labelled else None, role=role)


def as_numbers(col: Column, *, negative: bool = False, infinite: bool = False) -> Array:
    """The column as a fresh float array, NaN where missing."""
    if col.values.dtype.kind in "fiu":
        values = col.values.astype(float)
    elif col.values.dtype.kind in "Mmbc":
        kind = {"M": "dates", "m": "durations", "b": "True and False", "c": "complex numbers"}
        raise DataError(
            "not_numbers",
            f"Column {col.name!r} holds {kind[col.values.dtype.kind]}, where plain numbers are "
            "needed. Check that the columns are in the right order.",
        )
    else:
        values = _text_to_numbers(col)
    low = np.fmin.reduce(values, initial=0)
    high = np.fmax.reduce(values, initial=0)
    if max(-low, high) > _HUGE:
        endless = np.isinf(values)
        col.refuse(endless & (not infinite), "an infinite value")
        col.refuse((np.abs(values) > _HUGE) & ~endless, "a number too large to be real")
    if 0 < high < 1 / _HUGE:
        col.refuse(values > 0, "numbers too small to be real", "Check the column and its units.")
    if low < 0:
        coded = np.isin(values, MISSING_CODES)
        if not negative or not (values[~coded] < low / 3).any():
            col.refuse(
                coded,
                "a negative number that looks like a code for a missing value",
                "Empty those cells, or `read the file with gk.read_table(..., missing=[the "
                "code])`.",
            )
        if not negative:
            col.refuse(values < 0, "a negative value")
    return values


def _text_to_numbers(col: Column) -> Array:
    text = pd.Series(col.values, dtype=object)
    words = text.map(lambda cell: str(cell).strip()).astype(object)
    missing = (text.isna() | words.str.lower().isin(MISSING_WORDS)).to_numpy(bool)
    values = np.array(pd.to_numeric(words.mask(missing), errors="coerce"), dtype=float)
    bad = np.isnan(values) & ~missing
    if not bad.any():
        return values

    def like(pattern: Any) -> Array:
        return bad & np.array([bool(re.fullmatch(pattern, word)) for word in words])

    col.refuse(
        like(TOTAL_WORD),
        "a summary line",
        "A total or a mean is not an animal: delete that row and try again.",
    )
    if col.role == "length":
        col.refuse(
            like(r"[\d.,]+\s*\+|[<>≤≥]=?\s*[\d.,]+"),
            "an open class (a plus group)",
            "It holds every animal beyond that length. For `gk.fit_mixture` or `gk.fit_season`, "
            "write the number alone and use `open_ends=True`. Other methods need those animals' "
            "own lengths, and leaving the largest out makes L∞ too low.",
        )
    col.refuse(
        like(r"\d+\s*\+"),
        "values written with a plus",
        'If "3+" means a fish in its fourth year, remove the plus signs (`gk.correct_age` adds the '
        'part of a year). If it means "3 or older", the age is unknown: empty those cells.',
    )
    col.refuse(
        like(r"-?\d+,\d+"),
        "commas inside numbers",
        '`Read the file with gk.read_table(..., decimal=",")` if they are decimal commas.',
    )
    col.refuse(
        like(r"[\d.]+\s*[-–]\s*[\d.]+"),
        "ranges",
        "Give each as one number: the middle of its range.",
    )
    col.refuse(bad, "text among its numbers", "Correct those cells or leave them empty.")
    return values


def as_labels(col: Column) -> Array:
    """The column as objects that name groups, None where missing or blank."""
    codes, distinct = pd.factorize(pd.Series(col.values))
    labels = [
        None if isinstance(label, str) and label.strip().lower() in MISSING_WORDS else label
        for label in distinct
    ]
    return pd.Series([*labels, None], dtype=object).to_numpy()[codes]


def label_column(source: Any, data: Any, role: str) -> Column:
    """One column of labels, or several that name a thing together, such as a site and a number."""
    several = isinstance(source, list | tuple) and data is not None and source
    if not several or not all(isinstance(name, str) and name in as_table(data) for name in source):
        return column(source, data, role)
    parts = [column(name, data, role) for name in source]
    rows = zip(*map(as_labels, parts), strict=True)
    joined = [None if None in row else " / ".join(map(str, row)) for row in rows]
    name = " / ".join(part.name for part in parts)
    return Column(name, np.array(joined, dtype=object), parts[0].index)


def rising_ages(ages: Any, role: str) -> Array:
    """The ages at which to simulate."""
    age = as_points(ages, role)
    if not age.size or not np.isfinite(age).all() or (np.diff(age) <= 0).any():
        raise DataError(
            "bad_ages", f"{role} must be numbers in increasing order, such as range(1, 9)."
        )
    return age


def as_points(x: Any, role: str) -> Array:
    """The number or numbers at which something is to be evaluated."""
    points = [x] if np.isscalar(x) or getattr(x, "ndim", 1) == 0 else x
    return as_numbers(column(points, None, role), negative=True, infinite=True)
