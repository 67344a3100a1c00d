"""Whether a fit to repeated lengths can be believed."""

import numpy as np

from .._input.errors import FitError, NoAsymptoteError, listing, warn
from .._input.units import IN_A_YEAR
from .._numerics.likelihood import Maximum
from .._results.biology import linf_against_longest
from .records import Records

_LOOSE = 0.3  # K's standard error over K
_PART_OF_THE_YEAR = (
    "The recaptures are too few, or cover too little of the year, to show a season. Growth all "
    "year was therefore taken to be as it was while these animals were at liberty, and K can be "
    "far out if it is not. Recapture some after a whole year, or give seasonal=False if growth is "
    "known to be even."
)
_NO_DATES = (
    "Most of these animals seem to have been at liberty for under a year, and without dates the "
    "fit has not allowed for seasons. If growth is seasonal, K can be out several-fold. Give the "
    "dates of release and recapture. Or give seasonal=True if the times are years on one calendar, "
    "or seasonal=False if growth is even all year."
)


def refuse_no_growth(records: Records) -> None:
    if not (records.length[records.ends] - records.length[records.ends - 1]).mean() > 0:
        raise FitError(
            "These animals stay the same length or shrink, so there is no growth to fit. Check "
            "the columns, and that each tag belongs to one animal. If one column is the growth "
            "between captures, give it as increment=."
        )


def check_asymptote(best: Maximum) -> None:
    """Refuse a fit whose K has run off."""
    p, kinds, free = best.estimates, best.search.model.parameters, best.search.free
    slowest, fastest = kinds["k"].bounds
    if "linf" in free and (
        ("k" in free and p["k"] < 10 * slowest) or p["linf"] > 1e3 * kinds["linf"].scale
    ):
        raise NoAsymptoteError(
            "Growth does not slow as these animals lengthen, so L∞ has no finite estimate. Add "
            'larger animals or longer times at liberty, or hold it with fixed={"linf": ...}.'
        )
    if "k" in free and p["k"] > fastest / 8:
        raise FitError(
            "Each length says nothing about the next, so K has no finite estimate. Check that each "
            "tag is one animal, and recapture sooner."
        )


def loose_estimates(best: Maximum, longest: float, cure: str) -> tuple[str, ...]:
    """No wild number goes out unannounced."""
    p, free, notes = best.estimates, best.search.free, []
    share = best.covariance()[1, 1] ** 0.5 / p["k"]
    if open_ := [name for name in ("linf", "k") if name in best.undetermined]:
        notes.append(
            f"These data cannot settle {listing(open_)}: other values fit as well. {cure}."
        )
    elif share > _LOOSE:
        notes.append(
            f"K is barely known (its standard error is {share:.0%} of its value), and L∞ moves "
            f'with it. Report conf_int(method="profile"), and not the estimates alone. {cure}.'
        )
    if "linf" in free and not 0.5 <= p["linf"] / longest <= 2:
        notes.append(f"{linf_against_longest(p['linf'], longest).meaning} It is an extrapolation.")
    return tuple(map(warn, notes))


def unknown_season(records: Records) -> tuple[str, ...]:
    """Warn if a season could have bent K, and the times could not show one."""
    if records.dated:
        return (warn(_PART_OF_THE_YEAR),) if records.spans_seasons else ()
    usual = np.median(records.gap)
    unit = records.unit or ("day" if usual > 20 else "year")
    if records.aged or usual > 0.9 * IN_A_YEAR[unit]:
        return ()
    return (warn(_NO_DATES),)
