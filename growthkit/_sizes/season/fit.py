"""Many dated samples: size classes, cohorts, condition and weight through time."""

from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import Column, column
from growthkit._input.dates import date_column, years_since
from growthkit._input.errors import FitError
from growthkit._input.notes import Note, listing, plural
from growthkit._input.telling import collected, estimator, tell, warn
from growthkit._input.types import Options
from growthkit._results.each import OK, check_call, fit_each
from growthkit._sizes.counts.classes import edge_sentences
from growthkit._sizes.counts.dated import DatedSamples, from_long, from_wide
from growthkit._sizes.mixture.fit import fit_mixture
from growthkit._sizes.mixture.result import MixtureFit, mixture_sentences
from growthkit._sizes.season.linking import link
from growthkit._sizes.season.result import Season
from growthkit._weights.condition import fit_condition

# A date may have been only counted, or only weighed.
_BLANKS = {
    "status": "No lengths were counted.",
    "warnings": "",
    "weight_status": "Nothing was weighed.",
}
_COLUMNS = ["date", "class", "mean", "mean_se", "sd", "sd_se", "count", "count_se"]
_LINKED_BY_LENGTH = Note(
    "linked_by_length",
    "Cohorts are linked by their lengths alone.",
    "Check the links in the plot before you use them, or use `gk.fit_cohorts`, which follows one "
    "curve through all the dates.",
)


@estimator
def fit_season(
    length: Any,
    date: Any = None,
    count: Any = None,
    *,
    data: Any = None,
    weights: Any = None,
    b: float | None = None,
    dayfirst: bool | None = None,
    **options: Any,
) -> Season:
    """Fit size classes on each date, and link them into cohorts.

    A sample that cannot be fitted gets a ``status`` that says why, and does not stop the rest.

    Parameters
    ----------
    length : array_like or str
        Each animal's length, or the length of each length class.
    date : array_like or str, optional
        The date of each row. Without it, ``data`` is a length-frequency table with one column of
        counts for each date. A heading that gives only the month is taken for its 15th, and one
        that gives only the year for 1 July.
    count : array_like or str, optional
        The number of animals, if there is a row for each length class and date.
    data : pandas.DataFrame, optional
        The table in which to look up the names of columns.
    weights : pandas.DataFrame, optional
        A table with the columns ``date``, ``length`` and ``weight``. It adds each date's condition
        factor, and the weight of an animal of each class's mean length.
    b : float, optional
        The length–weight exponent. By default, there is one estimate from all the dates.
    dayfirst : bool, optional
        Whether a date such as 03/04/2020 has its day first. It is needed only if the dates can be
        read both ways.
    **options
        Passed on to ``fit_mixture``, such as ``spread="proportional"``.

    Returns
    -------
    Season
        Its ``samples`` has a row for each date, and its ``classes`` a row for each size class.

    Raises
    ------
    FitError
        If no sample can be fitted.

    Notes
    -----
    Classes are linked by assuming that a cohort keeps about its last growth rate, and neither
    shrinks nor overtakes another. A cohort may be missing for about a year. With
    ``classes="auto"``, classes that are under one SD apart are taken as one heavy-tailed mode. The
    standard error of an average animal's weight takes ``b`` as known.

    References
    ----------
    Brinkman, A. G. (1993). Estimation of length and weight growth parameters in populations with
    a discrete reproduction characteristic. IBN Research Report 93/5.

    Examples
    --------
    >>> import pandas as pd
    >>> counts = pd.DataFrame({"length": range(10, 17)})
    >>> counts["2020-04-15"] = [5, 20, 30, 20, 5, 0, 0]
    >>> counts["2020-06-15"] = [0, 0, 5, 20, 30, 20, 5]
    >>> fit_season("length", data=counts).classes[["cohort", "mean"]].round(1)
       cohort  mean
    0       1  12.0
    1       1  14.0
    """
    # 1. Fit each date's size classes.
    lengths = column(length, data, "length")
    if date is None:
        dated = from_wide(lengths, data, dayfirst)
    else:
        dated = from_long(lengths, date, count, data, dayfirst)
    each = _fit_each_date(dated, lengths, options)
    fits = {day: fit for day, fit in each._groups.items() if isinstance(fit, MixtureFit)}
    if not fits:
        first, *_ = each._groups.values()
        raise FitError("no_fit", "No sample could be fitted. The first says:", first)
    classes = pd.concat({day: fit.classes for day, fit in fits.items()}, names=["date"])
    classes = classes.reset_index()[_COLUMNS]
    samples = each[["nobs", "status", "warnings"]].rename_axis("date")
    samples.insert(1, "classes", classes.groupby("date").size())

    # 2. Link those that are not flagged into cohorts.
    time = years_since(classes["date"], classes["date"].min())
    classes.insert(2, "cohort", link(classes.assign(time=time).dropna(subset="mean_se")))

    # 3. Weigh an animal of each class's mean length: W = a L^b, with each date's own a.
    inputs = [values for _, values in dated.table.items()]
    exponent = np.nan
    weight_label = ""
    if weights is not None:
        weighed = [column(name, weights, name) for name in ("length", "weight")]
        days = pd.Series(date_column("date", weights, dayfirst)[1], weighed[0].index).dt.normalize()
        condition = fit_condition("length", "weight", days, data=weights, b=b)
        exponent = condition.b
        weight_label = weighed[1].label
        inputs += [days, *(col.values.copy() for col in weighed)]
        factors = condition.table[["a", "a_se", "status"]].rename(
            columns={"status": "weight_status"}
        )
        samples = samples.join(factors, how="outer").fillna(_BLANKS).rename_axis("date")
        a, a_se = samples.loc[classes["date"], ["a", "a_se"]].to_numpy().T
        classes["weight"] = a * classes["mean"] ** exponent
        cv = np.hypot(a_se / a, exponent * classes["mean_se"] / classes["mean"])
        classes["weight_se"] = classes["weight"] * cv

    _gaps(samples, classes)
    tell(_LINKED_BY_LENGTH)
    settings = {**next(iter(fits.values()))._options, "classes": options.get("classes", "auto")}
    return Season(
        exponent,
        samples,
        classes,
        lengths.label,
        weight_label,
        [*mixture_sentences(settings), *edge_sentences(settings["labels"])],
        _inputs=inputs,
        _options={"weights": weight_label},  # and not their whole table
    )


def _fit_each_date(dated: DatedSamples, lengths: Column, options: Options) -> pd.DataFrame:
    """`fit_each`'s table, with messages that name the user's own columns."""
    check_call(fit_mixture, [None], options)
    table = dated.table
    if dated.counts:
        table = table.assign(heading=np.repeat([c.name for c in dated.counts], len(lengths.values)))
    by = "date" if dated.date_name in table else dated.date_name

    def fit(data: pd.DataFrame) -> MixtureFit:
        counts = None
        if dated.counts:
            counts = data["count"].rename(" + ".join(data["heading"].unique()))
        return _whole_modes(data["length"].rename(lengths.name), counts, options)

    return fit_each(fit, data=table.rename(columns={"date": by}), by=by)


def _whole_modes(length: Any, count: Any, options: Options) -> MixtureFit:
    """A mixture, without the extra classes that BIC spends on one mode's heavy tails."""
    bounded = "mean_bounds" in options or "sd_bounds" in options
    if bounded or options.get("classes", "auto") != "auto":
        return fit_mixture(length, count, **options)
    merged = []
    while True:
        with collected() as cautions:
            fit = fit_mixture(length, count, **options)
        if not (fit.classes["separation"] < 1).any():
            break
        options = {**options, "classes": fit.n_classes - 1}
        merged = [Note("merged_modes", "Classes under one SD apart were taken as one mode.")]
    for caution in cautions + merged:
        warn(caution)
    return fit


def _gaps(samples: pd.DataFrame, classes: pd.DataFrame) -> None:
    """Tell of samples without a fit, and of classes without a cohort."""
    failed = samples.index[samples["status"] != OK]
    if failed.size:
        warn(
            "no_fit",
            f"There is no fit for {plural(failed.size, 'sample')} ({listing(failed.date)}); the "
            "status column says why.",
        )
    linked = classes.groupby("date")["cohort"].count()
    if not linked.all():
        warn(
            "no_cohort",
            f"Every class is flagged on {listing(linked.index[linked == 0].date)}, so no cohort is "
            "followed there.",
            "`gk.fit_cohorts` uses all the dates together.",
        )
    if flagged := classes["cohort"].isna().sum():
        tell(
            "unlinked_classes",
            f"Left {plural(flagged, 'flagged class')} out of the cohorts; the warnings column "
            "says why.",
        )
