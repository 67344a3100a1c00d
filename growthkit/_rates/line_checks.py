"""When a straight-line method's answer is refused, and when it should not be trusted."""

from collections.abc import Callable
from typing import Any

import numpy as np

from growthkit._input.errors import FitError, NoAsymptoteError
from growthkit._input.notes import Note, listing
from growthkit._input.telling import tell, warn
from growthkit._input.types import Array
from growthkit._rates.lines import fitted_lengths, growth_rates, line, mid_lengths
from growthkit._rates.mean_lengths import MeanLengths
from growthkit._results import checks
from growthkit._results.biology import decimal_slips
from growthkit._results.checks import Check, untested, verdict

NO_GROWTH = "These lengths stay flat or shrink with age. Check that the right columns were given."
_CROWDED = 0.2  # of the median step of age
_LOOSE = 0.35  # K's standard error over K, beyond which zero is nearly within its limits
_NARROW = 15  # the mean of x over its SD: a condition number with the unit taken out
_STEP_BIAS = 0.005  # of K
_FAR_FROM_BEST = 2  # times the least sum of squares
_NOISE_BIAS = 1 / 3  # of a standard error, where 95% limits begin to cover less than 94%


def check_differences(means: MeanLengths, estimates: Array) -> None:
    """Check a regression on the differences between lengths."""
    check_curve(means, estimates, "The regression")
    for note in _crowded_ages(means.age):
        warn(note)
    above_linf(
        means,
        estimates[0],
        "For t0, the gap to L∞ is taken without its sign (and a gap of zero is skipped), so t0 is "
        "rough.",
        tell,
    )


def check_curve(means: MeanLengths, estimates: Array, source: str) -> None:
    """Refuse estimates that are no growth curve, and name the likeliest cause."""
    linf, k, _ = estimates
    span = np.ptp(means.age)
    if not line(means.age, means.length)[1] * span > 1e-12 * means.length.max():
        raise FitError("no_growth", NO_GROWTH, *decimal_slips(means.observed))
    straight = k * span <= 1e-9
    if not straight and np.isfinite(linf + k) and linf > 0:
        return
    causes = [*decimal_slips(means.observed), *_crowded_ages(means.age), means.advice]
    if straight:
        raise NoAsymptoteError(
            "no_asymptote",
            f"{source} gives K = {round(k, 12):z.4g}, and K must be above zero: growth does not "
            "slow as these fish lengthen, or noise hides that it does.",
            causes[0],
        )
    raise FitError(
        "erratic_lengths",
        f"{source} gives no usable L∞ and K: the lengths jump about more than they grow.",
        causes[0],
    )


def above_linf(means: MeanLengths, linf: float, outcome: str, say: Callable[..., Any]) -> None:
    """Tell of any ages at which ln(1 − L/L∞) does not exist, and of what was done there."""
    ages = [f"{age:g}" for age in means.age[means.length >= linf]]
    if ages:
        noun = "ages" if len(ages) > 1 else "age"
        say(
            "above_linf",
            f"The mean length is at or above L∞ ({linf:.5g}) at {noun} {listing(ages)}.",
            outcome,
        )


def _crowded_ages(age: Array) -> list[Note]:
    """A note of ages so close that the difference between their lengths is mostly noise."""
    steps = np.diff(age)
    closest = steps.argmin()
    if steps[closest] >= _CROWDED * np.median(steps):
        return []
    return [
        Note(
            "crowded_ages",
            f"Ages {age[closest]:.8g} and {age[closest + 1]:.8g} are nearly equal, so any error "
            "in their lengths is blown up in ΔL/Δt.",
            "Round the ages, so that close ones are averaged, or use `gk.fit_growth`.",
        )
    ]


def regression(ols: Any, cv_k: float) -> list[Check]:
    """The textbook checks. They assume independent points, so alone they are no cause for alarm."""
    if ols.df_resid < 1:
        return [untested("regression F test", "a line through two points cannot miss")]
    x = ols.model.exog[:, 1]
    autocorrelation = checks.autocorrelation(ols.resid.to_numpy(), np.zeros(x.size), "")
    if not np.isnan(autocorrelation.p_value):
        autocorrelation = autocorrelation._replace(
            flagged=False,
            meaning="Neighbouring residuals of the regression can be linked, as they are when they "
            "share a measurement. The intervals of L∞ and K allow for that, and the regression's "
            "own errors do not.",
            advice="Nothing: it is expected.",
        )
    return [
        verdict(
            "regression F test",
            ols.fvalue,
            ols.f_pvalue > checks.LEVEL and cv_k > _LOOSE,
            p=ols.f_pvalue,
            level=None,
            fine="The points follow a sloping line, by this test or by K's own error.",
            trouble="By the textbook F test, the regression's slope could be chance.",
            advice="Use ages that are further apart.",
        ),
        verdict(
            "condition number",
            ols.condition_number,
            np.abs(x).mean() / x.std() > _NARROW,
            fine="The points spread widely enough to fix a line. The number itself depends on "
            "the units, and needs no rescaling to be solved accurately.",
            trouble="The points cover so narrow a range that the line is a long extrapolation.",
            advice="Add younger or older fish.",
        ),
        autocorrelation,
    ]


def age_steps(age: Array, estimates: Array, cv_k: float) -> Check:
    """ΔL/Δt only approximates dL/dt, so even lengths on the curve give a K that is too low."""
    length = fitted_lengths(age, estimates)
    _, slope = line(mid_lengths(length), growth_rates(age, length))
    bias = 1 + slope / estimates[1]
    return verdict(
        "size of the age steps",
        bias,
        bias > max(_STEP_BIAS, cv_k / 2),
        fine="The steps are short enough for ΔL/Δt to stand for the growth rate.",
        trouble="The steps of age are long for this growth rate, which makes K about "
        f"{bias:.1%} too low. The intervals leave that out.",
        advice="Use `gk.fit_growth`, or `gk.ford_walford` if the steps are equal.",
    )


def against_noise(ssr_ratio: float, cv_k: float, shift: float, advice: str) -> list[Check]:
    """Whether the method copes with this much noise.

    `ssr_ratio` is the curve's sum of squares over the smallest possible, and `shift` the bias
    that the noise causes, in standard errors.
    """
    return [
        verdict(
            "closeness to least squares",
            ssr_ratio,
            ssr_ratio > _FAR_FROM_BEST,
            fine="The curve fits the lengths about as well as any can.",
            trouble=f"This curve misses the lengths by {ssr_ratio**0.5:.1f} times as much as the "
            "least-squares curve does.",
            advice=advice,
        ),
        verdict(
            "precision of K",
            cv_k,
            not cv_k <= _LOOSE,
            fine=f"The standard error of K is {cv_k:.1%} of its value.",
            trouble=f"K is loosely known by this method (its standard error is {cv_k:.0%} of its "
            "value), and then its intervals are rough.",
            advice=advice,
        ),
        verdict(
            "bias from noise",
            shift,
            not shift <= _NOISE_BIAS,
            fine="Noise in the mean lengths is too small to bias the line.",
            trouble="Noise in the mean lengths biases this method's line, by about "
            f"{shift:.1f} of a standard error. The intervals leave that out.",
            advice=advice,
        ),
    ]
