"""How far each method's estimates move when one mean length does.

The regressions are on differences or logarithms of lengths, whose errors are neither equal nor
independent, so the textbook's standard errors are wrong. The lengths' own errors are independent.
With S = ∂(L∞, K, t0) / ∂(each mean length), the delta method gives the covariance

    S diag(variance of each mean length) Sᵀ

Each S is worked out for lengths that lie on the fitted curve. Below, a and b are the line's
intercept and slope, and d_a is the derivative of a with respect to each length.
"""

import numpy as np

from growthkit._input.types import Array
from growthkit._rates.lines import fitted_lengths, growth_rates, line, mid_lengths
from growthkit._rates.mean_lengths import MeanLengths

_LOG_NOISE = np.pi**2 / 8  # the variance of ln|z| for a standard normal z


def ford_walford(means: MeanLengths, estimates: Array) -> Array:
    """With equal steps its line is Gulland and Holt's, whose slope is −(2/Δ) tanh(K Δ/2)."""
    half_step = np.diff(means.age).mean() / 2
    return gulland_holt(means, estimates, np.cosh(estimates[1] * half_step) ** 2)


def gulland_holt(means: MeanLengths, estimates: Array, k_by_slope: float = 1.0) -> Array:
    """The residuals are ΔL/Δt − a − b L̄. On the curve, an instrument changes nothing."""
    length = fitted_lengths(means.age, estimates)
    mid_length = mid_lengths(length)
    step = np.diff(means.age)
    a, b = line(mid_length, growth_rates(means.age, length))
    by_rate = _of_line(mid_length)
    d_a, d_b = by_length = np.zeros((2, length.size))
    by_length[:, :-1] += by_rate * (-1 / step - b / 2)  # as the earlier of two lengths
    by_length[:, 1:] += by_rate * (1 / step - b / 2)  # and as the later
    d_linf = (a / b * d_b - d_a) / b
    d_k = -d_b * k_by_slope

    # A length moves t0 directly, and also through L∞ and K.
    linf, k, t0 = estimates
    gap = _gap(linf - length, means.variance + d_linf**2 @ means.variance)
    by_linf = np.mean(length / (k * linf * gap))
    by_k = np.mean(means.age - t0) / k
    return np.array([d_linf, d_k, by_linf * d_linf + by_k * d_k - 1 / (k * gap * gap.size)])


def bertalanffy_plot(means: MeanLengths, estimates: Array) -> Array:
    """L∞ is given, and so does not move. Nor do the lengths above it move anything."""
    linf, k, t0 = estimates
    kept = means.length < linf
    gap = _gap(linf - fitted_lengths(means.age, estimates), means.variance)
    d_a, d_b = _of_line(means.age[kept]) / gap[kept]
    sensitivity = np.zeros((3, kept.size))
    sensitivity[1:, kept] = d_b, -(d_a + t0 * d_b) / k
    return sensitivity


def _of_line(x: Array) -> Array:
    """∂(a, b) / ∂(each y)."""
    centred = x - x.mean()
    d_b = centred / (centred @ centred)
    return np.array([1 / x.size - x.mean() * d_b, d_b])


def _gap(gap: Array, variance: Array) -> Array:
    """L∞ − L, kept away from zero: there its logarithm's slope has no bound, but its SD has."""
    return np.sqrt(gap**2 + variance / _LOG_NOISE)
