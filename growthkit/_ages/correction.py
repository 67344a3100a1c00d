"""Sahinler and Can's correction of whole ages for the date of capture.

Two fish with one ring each are not the same age if one was caught in January and the other in
November. Counting from the day on which the stock hatches gives each its true age:

    corrected age = rings + (date of capture − birthday in that year) / one year

The fraction is negative for a fish caught before its birthday, because by convention it gained
its ring on 1 January. The corrected ages then go to `fit_growth` as any others would.
"""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import Column, as_numbers, column
from growthkit._input.dates import date_column, possible_dates
from growthkit._input.errors import DataError
from growthkit._input.notes import plural
from growthkit._input.options import check_option
from growthkit._input.rows import check_aligned
from growthkit._input.telling import warn
from growthkit._input.types import Array
from growthkit._input.units import time_unit


def correct_age(
    age: Any,
    date: Any,
    *,
    data: Any = None,
    birthday: tuple[int, int],
    counted_from: str = "january",
    calendar: str = "actual",
    dayfirst: bool | None = None,
) -> float | Array | pd.Series:
    """Turn whole ages into years since hatching.

    The correction is ::

        corrected age = age + (date of capture − birthday in that year) / one year

    Parameters
    ----------
    age : float, array_like or str
        Whole years, as read from an otolith or a scale, or the name of their column in ``data``.
    date : array_like, str, date or tuple
        The dates of capture. Give a column, one date for all the fish, or three columns as
        ``("year", "month", "day")``.
    data : pandas.DataFrame, optional
        The table that holds the named columns.
    birthday : tuple of int
        The stock's nominal hatching date, as ``(month, day)``. 29 February falls on 1 March in
        other years.
    counted_from : {"january", "birthday"}
        Use ``"january"`` if every fish becomes a year older on 1 January, as the paper presumes,
        and ``"birthday"`` if the ages count completed birthdays.
    calendar : {"actual", "30-day"}
        Count actual days, or the paper's 30-day months over a year of 365 days.
    dayfirst : bool, optional
        Whether the day comes first in dates written as text, such as 03/04/2020.

    Returns
    -------
    pandas.Series, numpy.ndarray or float
        A Series for table columns, an array for arrays and a number for one fish. It has NaN where
        the age or the date is missing.

    Raises
    ------
    DataError
        If the ages are not whole years, or a date cannot be read or could mean two days.

    Notes
    -----
    A column of ages whose heading says days, weeks or months is refused.

    References
    ----------
    Sahinler, S. and Can, M. F. A better way for direct estimation of the von Bertalanffy growth
    parameters for fish.

    Examples
    --------
    >>> round(correct_age(1, "2001-01-15", birthday=(6, 15), calendar="30-day"), 6)
    0.589041
    """
    check_option("counted_from", counted_from, ["january", "birthday"])
    check_option("calendar", calendar, ["actual", "30-day"])
    try:
        month, day = birthday
        dt.date(2000, month, day)
    except (TypeError, ValueError):
        raise DataError(
            "bad_birthday",
            f"birthday={birthday!r} is not a day of the year. Give (month, day), for example "
            "(6, 15) for 15 June.",
        ) from None

    # 1. Read the ages and the dates. Either may be one value that serves for every fish.
    one_age = np.isscalar(age) and not isinstance(age, str)
    one_date = not isinstance(date, tuple | list) and np.ndim(date) == 0
    if one_date and data is not None:
        one_date = any(possible_dates(date))  # and otherwise it is the name of a column
    ages = column([age] if one_age else age, data, "age")
    days, dates = date_column([date] if one_date else date, data, dayfirst)
    index = check_aligned([col for col, one in [(ages, one_age), (days, one_date)] if not one])
    rings = _whole_years(ages)

    # 2. Add the part of a year between the birthday and the capture.
    since = _since_birthday_actual if calendar == "actual" else _since_birthday_30_day
    fraction = since(dates.astype("datetime64[D]"), month, day)
    if counted_from == "birthday":
        fraction[fraction < 0] += 1  # its last birthday was last year's
    corrected = rings + fraction

    if unborn := (corrected < 0).sum():
        warn(
            "negative_age",
            f"The corrected age is negative in {plural(unborn, 'row')}: fish of age 0 caught "
            "before the birthday.",
            'Check the birthday, or use `counted_from="birthday"` if your ages count completed '
            "birthdays.",
        )
    if one_age and one_date:
        return float(corrected[0])
    return corrected if index is None else pd.Series(corrected, index, name="corrected_age")


def _whole_years(ages: Column) -> Array:
    unit = time_unit(ages.label)
    if unit not in ("", "year"):
        raise DataError(
            "ages_not_years",
            f"The heading {ages.label!r} says that these ages are in {unit}s, and only whole years "
            "can be corrected for the date of capture. Fit them as they are.",
        )
    rings = as_numbers(ages)
    ages.refuse(
        rings % 1 > 0,
        "ages that are not whole years",
        "They may be corrected already. Give the number of rings read, as a whole number.",
    )
    return rings


def _since_birthday_actual(dates: Array, month: int, day: int) -> Array:
    """Years from this calendar year's birthday; negative before it."""

    def birthday_in(years: Array) -> Array:
        months = years.astype("datetime64[M]") + np.timedelta64(month - 1, "M")
        return months.astype("datetime64[D]") + np.timedelta64(day - 1, "D")

    years = dates.astype("datetime64[Y]")
    one = np.timedelta64(1, "Y")
    birthday = birthday_in(years)
    other = birthday_in(years + np.where(dates < birthday, -one, one))  # beyond the date
    return (dates - birthday) / abs(other - birthday)


def _since_birthday_30_day(dates: Array, month: int, day: int) -> Array:
    """The paper's equation 3, in which every month has 30 days."""
    caught = pd.DatetimeIndex(dates)
    return np.array(((caught.month - month) * 30 + caught.day - day) / 365)
