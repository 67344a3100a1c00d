"""Length frequencies on several dates, counted in one set of classes."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import as_numbers, as_table, column, name_rows
from growthkit._input.errors import DataError
from growthkit._input.notes import left_out, plural
from growthkit._input.telling import tell
from growthkit._input.types import Array, immutable
from growthkit._sizes.counts.classes import read_classes
from growthkit._sizes.counts.dated import from_long, from_wide, has_dated_headings

_NO_DATE = "2000-01-01"
_FEWEST_CLASSES = 5


@immutable
class Frequencies:
    """`counts` has a row for each date, in order, and a column for each class."""

    dates: pd.DatetimeIndex
    edges: Array
    middles: Array
    counts: Array
    dated: bool  # if not, the one sample has been given a nominal date
    label: str

    @cached_property
    def time(self) -> Array:
        """The year and its fraction."""
        days = np.where(self.dates.is_leap_year, 366, 365)
        return np.asarray(self.dates.year + (self.dates.day_of_year - 1) / days)

    @property
    def width(self) -> float:
        return np.median(np.diff(self.edges))

    def quantile(self, share: float) -> float:
        """The length below which this share of all the animals lie."""
        below = np.append(0, np.cumsum(self.counts.sum(0) + 1e-12))
        return np.interp(share * below[-1], below, self.edges)


def read_frequencies(
    length: Any,
    date: Any,
    count: Any,
    data: Any,
    labels: str,
    bin_width: float | None,
    dayfirst: bool | None,
    most: tuple[int, int | None],
) -> Frequencies:
    """`most` is the greatest number of classes, for raw lengths and for a table of counts."""
    lengths = column(length, data, "length")
    unnamed = date is None and count is None and data is not None
    wide = unnamed and has_dated_headings(as_table(data), lengths.name)
    if wide:
        samples = from_wide(lengths, data, dayfirst)
    else:
        days = np.full(len(lengths.values), _NO_DATE, "M8[s]") if date is None else date
        samples = from_long(lengths, days, count, data, dayfirst)
    table = samples.table.assign(length=np.resize(as_numbers(lengths), len(samples.table)))
    if samples.counts:
        table["count"] = np.concatenate(list(map(as_numbers, samples.counts)))
    gaps = table.index[table.isna().any(axis=1)].unique()
    if gaps.size:
        tell(left_out("missing_values", f"{plural(gaps.size, 'row')} with a gap", name_rows(gaps)))
        table = table.dropna()

    date_of_row, dates = pd.factorize(table["date"], sort=True)
    classes = read_classes(
        table["length"].rename(lengths.name),
        table.get("count"),
        None,
        labels,
        False,
        bin_width,
        most[1] if samples.counts else most[0],
        date_of_row,
    )
    if classes.occupied < _FEWEST_CLASSES:
        raise DataError(
            "few_length_classes",
            f"The animals fall in only {plural(classes.occupied, 'length class')}, which cannot "
            "show cohorts.",
            "Measure more finely, or set a smaller `bin_width=`.",
        )
    counts = np.zeros((len(dates), classes.counts.size))
    np.add.at(counts, (date_of_row, classes.of_row), np.asarray(table.get("count", 1)))
    caught = counts.any(1)
    if not caught.all():
        what = f"{plural((~caught).sum(), 'date')} on which nothing was counted"
        tell("empty_dates", f"Left out {what}.", left_out=what)
    return Frequencies(
        dates[caught].rename("date"),
        classes.edges,
        classes.middles,
        counts[caught],
        wide or date is not None,
        lengths.label,
    )
