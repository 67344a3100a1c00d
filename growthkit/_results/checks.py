"""Diagnostic checks. The tests are statsmodels'; the verdicts and the advice are ours.

A check is flagged only when its departure is both unlikely to be chance and large enough to
matter, so a big sample is not buried in warnings about trifles.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.arrays import Array
from .._input.columns import name_rows

LEVEL = 0.05
UNEVEN = "uneven scatter"


@dataclass(frozen=True)
class Check:
    """One row of `diagnostics()`."""

    check: str
    statistic: float
    p_value: float
    flagged: bool
    meaning: str
    advice: str


def verdict(
    name: str,
    statistic: Any,
    flagged: Any,
    *,
    fine: str,
    trouble: str,
    advice: str,
    p: float = math.nan,
) -> Check:
    """A check with the words that suit its outcome."""
    words = (trouble, advice) if flagged else (fine, "Nothing.")
    return Check(name, float(statistic), float(p), bool(flagged), *words)


def untested(name: str, reason: str) -> Check:
    """A check that these data cannot support."""
    return Check(name, math.nan, math.nan, False, f"Not tested: {reason}.", "Nothing.")


def ols(y: Array, design: Any) -> Any:
    """statsmodels' least squares, imported on first use."""
    from statsmodels.regression.linear_model import OLS

    return OLS(y, design).fit()


def _testable(resid: Array, least: int) -> bool:
    return len(resid) >= least and bool(np.ptp(resid) > 0)


_TOO_FEW = "too few observations, or no scatter"


def uneven_scatter(resid: Array, size: Array, advice: str, of: str = "length") -> Check:
    """Breusch–Pagan against the expected size; the effect is the ratio of SDs across sizes."""
    from statsmodels.stats.diagnostic import het_breuschpagan

    name = UNEVEN
    if not _testable(resid, 10) or not np.ptp(size) > 0:
        return untested(name, _TOO_FEW)
    design = np.column_stack([np.ones(len(size)), (size - size.mean()) / size.std()])
    statistic, p = het_breuschpagan(resid / resid.std(), design)[:2]
    # Read the SD at the two ends of the sample from a line through the absolute residuals.
    ends = ols(np.abs(resid), design).predict(
        [[1, q] for q in np.quantile(design[:, 1], [0.05, 0.95])]
    )
    ratio = ends.max() / max(ends.min(), ends.max() / 10)
    way = "grows" if ends[1] > ends[0] else "shrinks"
    return verdict(
        name,
        statistic,
        p < LEVEL and ratio > 1.3,
        p=p,
        fine=f"Scatter changes too little with {of} to matter, or no more than by chance.",
        trouble=f"Scatter is uneven: it {way} with {of}, about {ratio:.1f}-fold across the "
        "sample, so Wald and profile limits can mislead.",
        advice=advice,
    )


def normality(resid: Array) -> Check:
    """Jarque–Bera; the effect is the skew and the kurtosis."""
    from statsmodels.stats.stattools import jarque_bera

    if not _testable(resid, 8):
        return untested("normality", _TOO_FEW)
    statistic, p, skew, kurtosis = jarque_bera(resid / resid.std())
    return verdict(
        "normality",
        statistic,
        p < LEVEL and (abs(skew) > 1 or kurtosis > 6),
        p=p,
        fine="The residuals are close enough to normal.",
        trouble=f"The residuals are far from normal (skew {skew:.1f}, kurtosis {kurtosis:.1f}), "
        "so bands for single animals are rough.",
        advice="Look for mistyped values with plot_residuals(), and prefer bootstrap limits.",
    )


def influence(resid: Array, design: Array, rows: pd.Index) -> Check:
    """Cook's distance on the model linearised at the optimum."""
    name, n = "influential rows", len(resid)
    if not _testable(resid, design.shape[1] + 3) or not design.shape[1]:
        return untested(name, _TOO_FEW)
    basis = np.linalg.qr(design / np.linalg.norm(design, axis=0))[0]
    distance = ols(resid / resid.std(), basis).get_influence().cooks_distance[0]
    distance = np.nan_to_num(distance, nan=np.inf, posinf=np.inf)
    heavy = np.argsort(-distance)[: int((distance > (0.5 if n >= 20 else 1)).sum())]
    return verdict(
        name,
        distance.max(),
        heavy.size,
        fine=f"No single row steers the fit; row {rows[int(distance.argmax())]} counts most.",
        trouble=f"The estimates lean heavily on {name_rows(rows[heavy])}.",
        advice="Check the measurements there, and refit without them to see what changes.",
    )


def runs(resid: Array, advice: str) -> Check:
    """The runs test on the signs of residuals in time order."""
    from statsmodels.sandbox.stats.runs import runstest_1samp

    if len(resid) < 6 or not resid.min() < 0 < resid.max():
        return untested("runs", _TOO_FEW)
    z, p = runstest_1samp(resid, cutoff=0, correction=False)
    return verdict(
        "runs",
        z,
        p < LEVEL and abs(z) > 0.15 * math.sqrt(len(resid)),
        p=p,
        fine="Residuals change sign about as often as chance would have them.",
        trouble=f"Residuals change sign too {'seldom' if z < 0 else 'often'} to be independent.",
        advice=advice,
    )


def autocorrelation(resid: Array, fine: str, trouble: str, advice: str) -> Check:
    """Ljung–Box on residuals in time order; the effect is the largest autocorrelation."""
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.stattools import acf

    name = "autocorrelation (Ljung–Box)"
    if not _testable(resid, 6):
        return untested(name, _TOO_FEW)
    lags, scaled = min(10, len(resid) // 5), resid / resid.std()
    statistic, p = acorr_ljungbox(scaled, lags=[lags]).iloc[0]
    correlations = acf(scaled, nlags=lags)[1:]
    return verdict(
        name,
        statistic,
        p < LEVEL and np.abs(correlations).max() > 0.15,
        p=p,
        fine=fine,
        trouble=f"{trouble} (correlation between neighbours {correlations[0]:.2f}).",
        advice=advice,
    )


def sandwich(resid: Array, design: Array) -> Array:
    """statsmodels' HC3 covariance of a linearised model, in any units."""
    if not design.shape[1]:
        return np.zeros((0, 0))
    scale = np.linalg.norm(design, axis=0)
    return np.asarray(ols(resid, design / scale).cov_HC3) / np.outer(scale, scale)
