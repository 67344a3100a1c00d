"""Diagnostic checks. The tests are statsmodels'; the verdicts and the advice are ours.

A check is flagged only when its departure is both unlikely to be chance and large enough to
matter, so a big sample is not buried in warnings about trifles.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from growthkit._input.columns import name_rows
from growthkit._input.notes import Note
from growthkit._input.types import Array
from growthkit._numerics.tools import basis_of

LEVEL = 0.05  # for a conclusion, and for uneven scatter, which spoils limits more than anything
STRICT = 0.01  # for the other checks: a result has several, and their false alarms add up
UNEVEN = "uneven scatter"
ROBUST = Note(
    "robust_intervals", "", 'Use `conf_int(method="robust")` or a bootstrap, which allow for it.'
)


class Check(NamedTuple):
    """One row of `diagnostics()`."""

    check: str
    statistic: float
    p_value: float
    flagged: bool
    meaning: str
    advice: str

    @property
    def note(self) -> Note:
        """Its code is the check's name."""
        return Note(self.check, self.meaning, self.advice)


def verdict(
    name: str,
    statistic: Any,
    flagged: Any,
    *,
    fine: str,
    trouble: str,
    advice: str,
    p: float = math.nan,
    level: float | None = STRICT,
) -> Check:
    """A check with the words that suit its outcome. `level` is None where a low p is good.

    `advice` is marked up as a note's is.
    """
    words = (trouble, Note(name, "", advice)) if flagged else (fine, _why_not(p, level))
    return Check(name, float(statistic), float(p), bool(flagged), *words)


def _why_not(p: float, level: float | None) -> str:
    """Why a check that a reader would call significant has no flag."""
    if not p < LEVEL:
        return "Nothing."
    if level is None:
        return "Nothing: here a small p is what we hope for."
    if p < level:
        return "Nothing: the test is significant, but the departure is too small to matter."
    return f"Nothing: among so many checks, this one counts only if p is below {level}."


def untested(name: str, reason: str) -> Check:
    """A check that these data cannot support."""
    return Check(name, math.nan, math.nan, False, f"Not tested: {reason}.", "Nothing.")


def ols(y: Array, design: Any) -> Any:
    """statsmodels' least squares, imported on first use."""
    from statsmodels.regression.linear_model import OLS

    return OLS(y, design).fit()


def testable(resid: Array, least: int) -> bool:
    return len(resid) >= least and np.ptp(resid) > 0


TOO_FEW = "too few observations, or no scatter"


def uneven_scatter(resid: Array, size: Array, advice: str, of: str = "length") -> Check:
    """Breusch–Pagan against the expected size; the effect is the ratio of SDs across sizes."""
    from statsmodels.stats.diagnostic import het_breuschpagan

    if not testable(resid, 10) or not np.ptp(size) > 0:
        return untested(UNEVEN, TOO_FEW)
    design = np.column_stack([np.ones(len(size)), (size - size.mean()) / size.std()])
    statistic, p = het_breuschpagan(resid / resid.std(), design)[:2]
    # Read the SD at the two ends of the sample from a line through the absolute residuals.
    ends = ols(np.abs(resid), design).predict(np.quantile(design, [0.05, 0.95], axis=0))
    small, large = np.quantile(size, [0.25, 0.75])
    low, high = (np.sqrt(np.mean(resid[part] ** 2)) for part in (size <= small, size >= large))
    way = "grows" if ends[1] > ends[0] else "shrinks"
    return verdict(
        UNEVEN,
        statistic,
        p < LEVEL and ends.max() > 1.3 * ends.min() and max(low, high) > 1.15 * min(low, high),
        p=p,
        level=LEVEL,
        fine=f"The variance changes too little with {of} to matter, or only by chance.",
        trouble=f"The variance {way} with {of} (the residuals' SD is {low:.3g} in the "
        f"lowest quarter and {high:.3g} in the highest), so Wald and profile intervals can "
        "mislead.",
        advice=advice,
    )


def proportional_support(resid: Array, size: Array) -> float:
    """The log-likelihood by which an SD in proportion to `size` beats a constant one."""
    if not size.min() > 0 or not resid.any():
        return -np.inf
    scaled = resid / size * np.exp(np.log(size).mean())
    return len(resid) / 2 * np.log((resid @ resid) / (scaled @ scaled))


def scatter_advice(resid: Array, size: Array, logs: bool, other: str) -> Note:
    """Name the `other` kind of fit only if its scatter would be the more even of the two."""
    if proportional_support(resid, 1 / size if logs else size) > 1:
        return Note(
            "other_errors",
            "",
            "Refit with `" + other + "`, whose error model suits these data better.",
        )
    return ROBUST


def normality(resid: Array) -> Check:
    """Jarque–Bera; the effect is the skew and the kurtosis."""
    from statsmodels.stats.stattools import jarque_bera

    if not testable(resid, 8):
        return untested("normality", TOO_FEW)
    statistic, p, skew, kurtosis = jarque_bera(resid / resid.std())
    return verdict(
        "normality",
        statistic,
        p < STRICT and (abs(skew) > 1 or kurtosis > 6),
        p=p,
        fine="The residuals are close enough to normal.",
        trouble=f"The residuals are far from normal (skew {skew:.1f}, kurtosis {kurtosis:.1f}), "
        "so prediction intervals are rough.",
        advice="Look for mistyped values in `plot_residuals()`, and prefer bootstrap intervals.",
    )


def influence(resid: Array, design: Array, rows: pd.Index) -> Check:
    """Cook's distance on the linearised model, for rows that also lie far from the others' fit.

    A lone old fish always counts for much, and the limits allow for that. It is flagged only if
    its length is also more surprising than the worst of so many rows should be.
    """
    name = "influential rows"
    n, free = design.shape
    if not testable(resid, free + 3) or not free:
        return untested(name, TOO_FEW)
    basis = basis_of(design)
    found = ols(resid / resid.std(), basis).get_influence()
    distance = np.nan_to_num(found.cooks_distance[0], posinf=np.inf)
    inside = found.resid_studentized_internal**2
    outside = np.sqrt(inside * (n - free - 1) / np.maximum(n - free - inside, 1e-12))
    p = 2 * n * special.stdtr(n - free - 1, -outside)  # Bonferroni
    heavy = (distance > 0.5) & (p < LEVEL)
    return verdict(
        name,
        distance.max(),
        heavy.any(),
        fine=f"No stray row steers the fit; row {rows[distance.argmax()]} counts most.",
        trouble=f"The estimates lean heavily on {name_rows(rows[heavy])}, far from where the "
        "other rows would put the curve.",
        advice="Check the measurements there, and refit without them to see what changes.",
    )


_AUTOCORRELATION = "autocorrelation (Ljung–Box)"
_UNPAIRED = "too few steps follow another step of the same animal"


def lagged(values: Array, series: Array, lag: int) -> tuple[float, int]:
    """The correlation between values `lag` apart in the same series, and the number of pairs."""
    away = values - values.mean()
    paired = series[lag:] == series[:-lag]
    products = (away[lag:] * away[:-lag])[paired]
    return products.sum() / max(products.size, 1) / away.var(), products.size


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


def autocorrelation(resid: Array, series: Array, advice: str) -> Check:
    """Ljung–Box on pairs of residuals within a series; the effect is the largest correlation."""
    from statsmodels.tsa.stattools import acf, q_stat

    lags = min(10, len(resid) // 5)
    if not testable(resid, 6) or lagged(resid, series, 1)[1] < 5:
        return untested(_AUTOCORRELATION, _UNPAIRED if np.ptp(series) else TOO_FEW)
    if not np.ptp(series):
        correlations = acf(resid / resid.std(), nlags=lags)[1:]
        statistic = q_stat(correlations, len(resid))[0][-1]
    else:
        each = np.array([lagged(resid, series, lag) for lag in range(1, lags + 1)])
        correlations, pairs = each[each[:, 1] >= max(5, each[0, 1] / 5)].T
        statistic = pairs @ correlations**2
    p = special.chdtrc(correlations.size, statistic)
    return verdict(
        _AUTOCORRELATION,
        statistic,
        p < STRICT and np.abs(correlations).max() > 0.15,
        p=p,
        fine="One step's residual says little about the animal's next.",
        trouble="One step's residual predicts the animal's next (correlation between neighbours "
        f"{correlations[0]:.2f}).",
        advice=advice,
    )
