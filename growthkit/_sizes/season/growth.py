"""A growth curve through linked size classes, and the signs that the links cannot bear one."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from growthkit._ages.fit import fit_growth
from growthkit._ages.result import GrowthFit, SpreadFit
from growthkit._input.dates import years_since
from growthkit._input.errors import DataError, FitError, OptionError
from growthkit._input.notes import Note, listing
from growthkit._input.options import check_number
from growthkit._input.telling import attempt, estimator, tell, told, warn
from growthkit._input.types import Options

_INSTEAD = (
    "`gk.fit_cohorts` follows one curve through all the dates and all the ages, and warns if "
    "they cannot settle it."
)
_APART = 2.5  # SDs between a class and the next age, below which the two would look like one


@estimator
def growth_of_cohorts(
    classes: pd.DataFrame, first_age: Any, label: str, options: Options
) -> GrowthFit | SpreadFit:
    """Give each linked class an age, leave out any that pool several ages, and fit the means."""
    rows = _aged(classes, first_age)

    def fit(some: pd.DataFrame) -> Any:
        given = {"weights": some["mean_se"] ** -2, **options}
        return fit_growth(some["age (years)"], some["mean"].rename(f"mean {label}"), **given)

    pooled = _pooled(classes, rows, fit)
    trimmed = pooled.any() and not isinstance(first_age, Mapping) and "weights" not in options
    if trimmed:
        what = f"the largest class on {pooled.sum()} of the dates"
        tell(
            "pooled_ages",
            f"Left out {what}, since older ages hide in it and would make L∞ too high.",
            left_out=what,
        )
        rows = rows[~pooled]
        pooled = pooled[~pooled]
    try:
        result = fit(rows)
    except OptionError:
        raise
    except (DataError, FitError) as error:
        raise type(error)("no_cohort_curve", "", *told(), error.note, _INSTEAD) from None
    misfit = result.resid / rows["sd"]
    signs = {
        "older ages may hide in the largest class": pooled.any(),
        "only the youngest ages could be told apart": trimmed and rows["cohort"].nunique() < 3,
        "some classes lie far from the curve": misfit.abs().max() > 1
        or (misfit**2).mean() > 0.4**2,
        "some classes could not be linked": classes["cohort"].isna().mean() > 0.2,
        "K is loosely known": result.bse.get("k", 0) > 0.15 * result.params.get("k", 1),
    }
    if found := [sign for sign in signs if signs[sign]]:
        warn(
            "doubtful_cohort_curve",
            f"This curve may be far out, because {listing(found)}.",
            _INSTEAD,
        )
    return result


def _aged(classes: pd.DataFrame, first_age: Any) -> pd.DataFrame:
    """The linked classes, each with its age."""
    rows = classes.dropna(subset="cohort")
    if rows.empty:
        raise DataError(
            "no_cohort", "Every class is flagged, so there are no cohort means to fit.", _INSTEAD
        )
    start = rows["date"].min()
    if not isinstance(first_age, Mapping):
        youngest = rows.loc[rows["date"] == start, "cohort"].max()
        first = check_number("first_age", first_age)
        first_age = {cohort: first + youngest - cohort for cohort in rows["cohort"].unique()}
    if unknown := set(first_age) - set(rows["cohort"]):
        raise OptionError("no_such_cohort", f"There is no cohort {listing(unknown, last='or')}.")
    rows = rows[rows["cohort"].isin(first_age)]
    age = rows["cohort"].map(first_age).astype(float) + years_since(rows["date"], start)
    return rows.assign(**{"age (years)": age})


def _pooled(classes: pd.DataFrame, rows: pd.DataFrame, fit: Any) -> pd.Series:
    """Mark each date's largest class, if the next age would lie within it."""
    largest = ~classes["date"].duplicated(keep="last")
    top = largest[rows.index] & (rows["class"] > 1)
    curve, _ = attempt(fit, rows)
    if isinstance(curve, Note):  # there is none, so judge by width alone
        return top & (rows["sd"] > 2 * classes["sd"].shift()[rows.index])
    age = rows["age (years)"]
    return top & (curve.predict(age + 1) - curve.predict(age) < _APART * rows["sd"])
