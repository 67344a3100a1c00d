"""Checks on residuals in time order. Two animals' residuals are never taken for neighbours."""

import math

import numpy as np
from scipy import special

from .._input.arrays import Array
from .checks import STRICT, TOO_FEW, Check, testable, untested, verdict

AUTOCORRELATION = "autocorrelation (Ljung–Box)"
_UNPAIRED = "too few steps follow another step of the same animal"


def lagged(values: Array, series: Array, lag: int) -> tuple[float, int]:
    """The correlation between values `lag` apart in the same series, and the number of pairs."""
    away, paired = values - values.mean(), series[lag:] == series[:-lag]
    products = (away[lag:] * away[:-lag])[paired]
    return float(products.sum() / max(products.size, 1) / away.var()), products.size


def runs(resid: Array, series: Array, advice: str) -> Check:
    """The runs test on the signs of residuals in time order, within each of the `series`."""
    from statsmodels.sandbox.stats.runs import runstest_1samp

    if len(resid) < 6 or not resid.min() < 0 < resid.max():
        return untested("runs", TOO_FEW)
    alike, pairs = lagged(1.0 * (resid >= 0), series, 1)
    if pairs < 5:
        return untested("runs", _UNPAIRED)
    if np.ptp(series):  # the same statistic, from the changes of sign inside each animal
        z = -alike * math.sqrt(pairs)
        p = 2 * special.ndtr(-abs(z))
    else:
        z, p = runstest_1samp(resid, cutoff=0, correction=False)
    return verdict(
        "runs",
        z,
        p < STRICT and abs(z) > 0.15 * math.sqrt(pairs),
        p=p,
        fine="Residuals change sign about as often as chance would have them.",
        trouble=f"Residuals change sign too {'seldom' if z < 0 else 'often'} to be independent.",
        advice=advice,
    )


def ljung_box(resid: Array, series: Array) -> tuple[float, float, Array]:
    """The statistic, its p-value and the correlations, from pairs within a series; NaN if few."""
    from statsmodels.tsa.stattools import acf, q_stat

    lags = min(10, len(resid) // 5)
    if not testable(resid, 6) or lagged(resid, series, 1)[1] < 5:
        return math.nan, math.nan, np.full(1, np.nan)
    if not np.ptp(series):
        correlations = acf(resid / resid.std(), nlags=lags, fft=True)[1:]
        statistic = q_stat(correlations, len(resid))[0][-1]
        return statistic, special.chdtrc(lags, statistic), correlations
    each = np.array([lagged(resid, series, lag) for lag in range(1, lags + 1)])
    correlations, pairs = each[each[:, 1] >= max(5, each[0, 1] / 5)].T
    statistic = pairs @ correlations**2
    return statistic, special.chdtrc(pairs.size, statistic), correlations


def autocorrelation(resid: Array, series: Array, advice: str) -> Check:
    """Ljung–Box on residuals in time order; the effect is the largest autocorrelation."""
    statistic, p, correlations = ljung_box(resid, series)
    if math.isnan(p):
        return untested(AUTOCORRELATION, _UNPAIRED)
    return verdict(
        AUTOCORRELATION,
        statistic,
        p < STRICT and np.abs(correlations).max() > 0.15,
        p=p,
        fine="One step's surprise says little about the animal's next.",
        trouble="One step's surprise predicts the animal's next (correlation between neighbours "
        f"{correlations[0]:.2f}).",
        advice=advice,
    )
