"""Repeated measurements of individuals, put in order and cut into steps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._input.arrays import Array
from .._input.columns import as_labels, as_numbers, as_points, column, name_rows
from .._input.dates import date_column, looks_like_dates, years_since
from .._input.errors import DataError, listing, plural, warn
from .._input.rows import Observed, complete_rows


@dataclass(frozen=True, eq=False)
class Records:
    """One length for each animal and time, sorted by animal and then by time."""

    time: Array  # ages, or years since `origin`
    length: Array
    animal: Array  # positions in `names`
    names: pd.Index
    rows: pd.Index
    origin: np.datetime64 | None
    x_label: str
    y_label: str
    notes: tuple[str, ...]

    @cached_property
    def first(self) -> Array:
        """Marks each animal's first record."""
        return np.diff(self.animal, prepend=-1) != 0

    @cached_property
    def ends(self) -> Array:
        """The records that end a step; the record before each begins it."""
        return np.flatnonzero(~self.first)

    @cached_property
    def gap(self) -> Array:
        return self.time[self.ends] - self.time[self.ends - 1]

    @property
    def seen(self) -> Observed:
        return Observed(self.time, self.length, self.rows, self.x_label, self.y_label)

    def times(self, x: Any) -> Array:
        """Ages as they are; dates as years since the origin."""
        if self.origin is None:
            return as_points(x, "age")
        return years_since(date_column(x if np.ndim(x) else [x], None)[1], self.origin)

    def shown(self, time: Array) -> Array:
        """The inverse of `times`."""
        if self.origin is None:
            return time
        return self.origin + np.round(time * 365.25 * 86400).astype("timedelta64[s]")

    def of(self, individual: Any) -> Array:
        """The positions of one animal's records."""
        if individual is None and len(self.names) == 1:
            return np.arange(self.time.size)
        if individual is None or individual not in self.names:
            raise DataError(
                "Say which animal with individual=, one of "
                f"{listing(map(repr, self.names.tolist()))}, or give a starting point as "
                "start=(time, length)."
            )
        return np.flatnonzero(self.animal == self.names.get_loc(individual))


def read_records(
    age: Any, length: Any, data: Any, individual: Any, dayfirst: bool | None
) -> Records:
    """Sort, average lengths taken at one time, and leave out animals that were seen once."""
    dated = looks_like_dates(age, data)
    if dated:
        times, when = date_column(age, data, dayfirst)
    else:
        times = column(age, data, "age")
        when = as_numbers(times, negative=True)
    lengths = column(length, data, "length")
    pairs = [(times, when), (lengths, as_numbers(lengths))]
    if individual is not None:
        tags = column(individual, data, "individual")
        pairs.append((tags, as_labels(tags)))
    rows = complete_rows(pairs, data)
    (time, size), notes, origin = rows.arrays[:2], list(rows.notes), None
    occasion = time.astype("datetime64[D]") if dated else time
    if dated:
        origin = time.min()
        time = years_since(time, origin)
    animal, names = pd.factorize(np.zeros(time.size, int) if individual is None else rows.arrays[2])

    order = np.lexsort((time, animal))
    time, size, animal, index = time[order], size[order], animal[order], rows.labels[order]
    new = np.concatenate(
        [[True], (occasion[order][1:] != occasion[order][:-1]) | (np.diff(animal) != 0)]
    )
    if individual is None and time.size > 2 * new.sum():
        raise DataError(
            f"There are {time.size:,} lengths at only {new.sum():,} values of {times.name!r}, so "
            "this looks like a sample of many fish, each measured once: use gk.fit_growth. If the "
            "same animals were measured again, use gk.fit_sde with individual= naming their tags."
        )
    if not new.all():
        visit = np.cumsum(new) - 1
        count = np.bincount(visit)
        notes.append(
            "Averaged lengths taken at one age or on one day, on "
            f"{plural((count > 1).sum(), 'occasion')} ({name_rows(index[count[visit] > 1])})."
        )
        if individual is None and (count > 1).mean() > 0.5:
            notes[-1] += (
                " If these are different animals, fit them apart or name them with individual=."
            )
            warn(notes[-1])
        size = np.bincount(visit, size) / count
        time, animal, index = time[new], animal[new], index[new]

    repeated = np.bincount(animal) > 1
    if not repeated.any():
        raise DataError(
            "No animal was measured at two different times, so there is no growth to follow. For "
            "fish that were each aged and measured once, use gk.fit_growth."
        )
    if not repeated.all():
        notes.append(
            f"Left out {plural((~repeated).sum(), 'animal')} seen only once "
            f"({listing(names[~repeated])})."
        )
    kept = repeated[animal]
    return Records(
        time[kept],
        size[kept],
        (np.cumsum(repeated) - 1)[animal[kept]],
        pd.Index(names[repeated].tolist()),
        index[kept],
        origin,
        times.label,
        lengths.label,
        tuple(notes),
    )


def run_forward(carry: Array, shocks: Array) -> Array:
    """Solve x[i] = carry[i] × x[i − 1] + shocks[i] for each row of shocks, in linear time."""
    from scipy.linalg import solve_banded

    bands = np.array([np.zeros(carry.size), np.ones(carry.size), np.append(-carry[1:], 0)])
    return solve_banded((1, 1), bands, shocks.T).T
