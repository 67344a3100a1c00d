"""The list of checks on a curve through length at age. Start at `run_checks`."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from growthkit._input.notes import Note
from growthkit._input.types import Array
from growthkit._numerics.curve_search import workable_curve
from growthkit._numerics.tools import basis_of, invert_information, span
from growthkit._results import biology, checks
from growthkit._results.checks import LEVEL, STRICT, TOO_FEW, UNEVEN, Check, untested, verdict

if TYPE_CHECKING:
    from growthkit._ages.result import GrowthFit, LengthAtAgeFit

_FEWEST_FOR_DESIGN = 20  # fish, for any check of a stratified or clustered sample
_UNEVEN_RATIO = 1.3  # of the scatter of the longest fish to that of the shortest
_MISFIT = 0.05  # the square of a misfit that matters, in units of the variance
_FEW_ROWS = 50  # with fewer, the test of uneven scatter can miss it
_VARIANCE_RATIO = 1.2  # by which an estimate's variance may be out before that matters


def run_checks(fit: "LengthAtAgeFit") -> list[Check]:
    """First the residuals, and then what a biologist would ask of the curve."""
    found = _design_checks(fit) if fit._sample.design else _residual_checks(fit)
    p = fit._estimates
    if "linf" not in p:
        return found

    def other_curve() -> str:
        other = workable_curve(fit._problem)
        return (
            Note("other_curve", "", '`model="$other"` fits, and cannot go below zero.', other=other)
            if other
            else ""
        )

    found.append(biology.linf_against_longest(p["linf"], fit._curve.size))
    first, last = fit.predict([fit._curve.young, fit._curve.old])
    young, old = biology.age_coverage(p["linf"], first, last, other_curve)
    if "k" in fit._free and "l0" not in p:
        found.append(young)
    if "linf" in fit._free:
        found += [old, biology.wald_reliability(p["linf"], fit._cov[0, 0] ** 0.5)]
    return found


def _residual_checks(fit: "LengthAtAgeFit") -> list[Check]:
    """The usual tests, which are for independent fish."""
    sample = fit._sample
    resid = fit._standardised()
    design = fit._design()
    size = fit._fitted()
    if sample.by_likelihood or fit._by_draws:
        weights = np.ones(sample.size)
        influence = []
        advice = 'Refit with `errors="two_cvs"`.'
        if sample.errors == "two_cvs":
            advice = fit._if_misfit
    else:
        if resid @ resid <= fit._problem.rounding:
            resid = np.zeros_like(resid)
        weights = sample.precision
        influence = [checks.influence(resid, design, fit._observed.rows)]
        other = 'errors="normal"' if sample.logs else 'errors="lognormal"'
        # A length of zero has no logarithm, and no constant SD in logs could give one.
        positive = np.where(fit._observed.y > 0, size, 0)
        advice = checks.scatter_advice(resid, positive, sample.logs, other)
        if advice.code == "robust_intervals" and size.min() > 0:
            advice = Note(
                "two_cvs", "", advice, 'For prediction intervals, refit with `errors="two_cvs"`.'
            )
    root = np.sqrt(weights)
    return [
        checks.uneven_scatter(resid, size, advice),
        checks.normality(resid),
        biology.lack_of_fit(
            fit._observed.x, size, resid / root, weights, design / root[:, None], fit._held
        ),
        *influence,
    ]


def _design_checks(fit: "LengthAtAgeFit") -> list[Check]:
    """Wald tests with the design's own variances, where the usual ones would find false faults."""
    sampling = fit._sample.sampling
    resid = fit._standardised()
    design = fit._design()
    size = fit._fitted()
    if fit.nobs < _FEWEST_FOR_DESIGN or not np.ptp(resid) or not np.ptp(size):
        return [untested(name, TOO_FEW) for name in (UNEVEN, "lack of fit")]
    root = np.sqrt(sampling.weights)[:, None]

    def wald_test(y: Array, base: Array, extra: Array) -> tuple[float, float, Array]:
        """Does `y` follow the `extra` columns beyond `base`? F, p, and the part of y that does."""
        known = basis_of(root * base)
        new = span(root * extra - known @ (known.T @ (root * extra)))
        y = root[:, 0] * y
        effect = new.T @ y
        left = y - known @ (known.T @ y)
        f = effect @ invert_information(sampling.variance(new * left[:, None], 0)) @ effect
        f /= effect.size
        p = special.fdtrc(effect.size, sampling.df(base.shape[1]), f)
        return f, p, new @ effect / root[:, 0]

    resid = resid / np.sqrt(np.mean(sampling.weights * resid**2))
    size = (size[:, None] - size.mean()) / size.std()
    f, p, trend = wald_test(np.abs(resid), np.ones_like(size), size)
    low, high = np.mean(sampling.weights * np.abs(resid)) + np.quantile(trend, [0.05, 0.95])
    uneven = verdict(
        UNEVEN,
        f,
        p < LEVEL and high > _UNEVEN_RATIO * low,
        p=p,
        level=LEVEL,
        fine="The variance changes too little with length to matter, or only by chance.",
        trouble="The variance is not constant. The confidence intervals allow for that, but "
        "prediction intervals do not.",
        advice="Treat those as rough."
        if fit._sample.errors == "two_cvs"
        else 'For those, refit with `errors="two_cvs"`.',
    )
    if np.unique(fit._observed.x).size < design.shape[1] + 2:
        return [uneven, untested("lack of fit", "it needs two more ages than parameters")]
    bends = np.abs(size - [-0.7, 0.5])
    f, p, misfit = wald_test(resid, design, bends)
    lack_of_fit = verdict(
        "lack of fit",
        f,
        p < STRICT and np.mean(sampling.weights * misfit**2) > _MISFIT,
        p=p,
        fine="The residuals show no bend that the curve has missed.",
        trouble="The residuals bend with age, so the curve has the wrong shape for these fish.",
        advice="Try `gk.compare_models`, with the same options.",
    )
    return [uneven, lack_of_fit]


def unproven_even_scatter(fit: "GrowthFit") -> list[Note]:
    """A note when a small sample passes the test of uneven scatter, but it would matter."""
    sample = fit._sample
    if fit.nobs >= _FEW_ROWS or sample.logs or sample.design or sample.weights is not None:
        return []
    if any(check.flagged and check.check == UNEVEN for check in fit._checks):
        return []
    size = fit._fitted()
    basis = basis_of(fit._design())
    # How far the variances of the estimates would be out, were scatter in proportion to length.
    worst = np.linalg.eigvalsh((basis.T * size**2) @ basis).max(initial=0) / np.mean(size**2)
    if worst <= _VARIANCE_RATIO or checks.proportional_support(fit._standardised(), size) <= -1:
        return []
    return [
        Note(
            "unproven_even_scatter",
            "There are too few rows to be sure that the variance is constant.",
            "If it grows with length, as it usually does, these intervals are too narrow: compare "
            '`errors="lognormal"`.',
        )
    ]
