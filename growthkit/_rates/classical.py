"""The three classical plots: Ford–Walford, Gulland–Holt and von Bertalanffy's own.

Each public function reads the data and checks the answer. The method itself is the short function
after it, which a bootstrap repeats on other lengths.
"""

from functools import partial
from typing import Any

import numpy as np

from growthkit._input.errors import DataError, FitError
from growthkit._input.options import check_number
from growthkit._input.telling import estimator, warn
from growthkit._input.types import Array
from growthkit._rates import line_checks, sensitivity
from growthkit._rates.line_result import LineFit, Plot, line_fields, rate_plot
from growthkit._rates.lines import growth_rates, line, mid_lengths, with_t0
from growthkit._rates.mean_lengths import mean_lengths

_UNEQUAL_STEPS = 0.02  # of the mean step, so that months written as rounded years still pass


@estimator
def ford_walford(age: Any, length: Any, *, data: Any = None) -> LineFit:
    """Regress each length on the one before it; the ages must be equally spaced, by Δ.

        L(t + Δ) = a + b L(t),   K = −ln(b) / Δ,   L∞ = a / (1 − b)

    t0 is then the mean of t + ln|1 − L/L∞| / K.

    Parameters
    ----------
    age, length : array_like or str
        The ages and lengths, or the names of their columns in ``data``. The rows are sorted by
        age, and the lengths at a repeated age are averaged.
    data : pandas.DataFrame, optional
        The table that holds the named columns.

    Returns
    -------
    LineFit
        The estimates ``linf``, ``k`` and ``t0``. Its ``plot_regression()`` draws the line.

    Raises
    ------
    NoAsymptoteError
        If growth does not slow as the fish lengthen, so that K is not above zero.
    FitError
        If the lengths do not rise with age, or are too noisy to give a curve.
    DataError
        If the steps between the ages are unequal.

    References
    ----------
    Sparre, P. and Venema, S. C. (1998). Introduction to tropical fish stock assessment, part 1.
    FAO Fisheries Technical Paper 306/1.

    Examples
    --------
    >>> fit = ford_walford([1.5, 2.5, 3.5, 4.5, 5.5], [18, 24, 29, 32, 35])
    >>> fit.params[["linf", "k"]].round(4).to_dict()
    {'linf': 43.6636, 'k': 0.2708}
    """
    means = mean_lengths(age, length, data)
    steps = np.diff(means.age)
    if np.ptp(steps) > _UNEQUAL_STEPS * steps.mean():
        raise DataError(
            "unequal_steps",
            "The Ford–Walford plot needs equal steps of age, but those of "
            f"{means.observed.x_label!r} run from {steps.min():g} to {steps.max():g}.",
            "Use `gk.gulland_holt`, which allows any spacing, or `gk.fit_growth`.",
        )
    estimates = _ford_walford(means.age, means.length)
    line_checks.check_differences(means, estimates)
    label = means.observed.y_label
    plot = Plot(
        "Ford–Walford plot",
        "L(t + Δ) = L∞ (1 − exp(−K Δ)) + exp(−K Δ) L(t)",
        means.length[:-1],
        means.length[1:],
        ("length", "next_length"),
        (label, f"next {label}"),
        diagonal=True,
    )
    return LineFit(
        **line_fields(means, estimates, sensitivity.ford_walford),
        _method=_ford_walford,
        _plot=plot,
    )


def _ford_walford(age: Array, length: Array) -> Array:
    a, b = line(length[..., :-1], length[..., 1:])
    return with_t0(age, length, linf=a / (1 - b), k=-np.log(b) / np.diff(age).mean())


@estimator
def gulland_holt(age: Any, length: Any, *, data: Any = None) -> LineFit:
    """Regress the growth rate between neighbouring ages on their mid-length.

        ΔL/Δt = a + b L̄,   K = −b,   L∞ = −a / b

    t0 is then the mean of t + ln|1 − L/L∞| / K. The ages may have any spacing.

    Parameters
    ----------
    age, length : array_like or str
        The ages and lengths, or the names of their columns in ``data``. The rows are sorted by
        age, and the lengths at a repeated age are averaged.
    data : pandas.DataFrame, optional
        The table that holds the named columns.

    Returns
    -------
    LineFit
        The estimates ``linf``, ``k`` and ``t0``. Its ``plot_regression()`` draws the line.

    Raises
    ------
    NoAsymptoteError
        If growth does not slow as the fish lengthen, so that K is not above zero.
    FitError
        If the lengths do not rise with age, or are too noisy to give a curve.

    References
    ----------
    Sparre, P. and Venema, S. C. (1998). Introduction to tropical fish stock assessment, part 1.
    FAO Fisheries Technical Paper 306/1.

    Examples
    --------
    >>> fit = gulland_holt([1.5, 2.5, 3.5, 4.5, 5.5], [18, 24, 29, 32, 35])
    >>> fit.params[["linf", "k"]].round(2).to_dict()
    {'linf': 43.82, 'k': 0.27}
    """
    means = mean_lengths(age, length, data)
    estimates = _gulland_holt(means.age, means.length)
    line_checks.check_differences(means, estimates)
    return LineFit(
        **line_fields(means, estimates, sensitivity.gulland_holt),
        _method=_gulland_holt,
        _plot=rate_plot(means, "Gulland–Holt plot"),
    )


def _gulland_holt(age: Array, length: Array) -> Array:
    a, b = line(mid_lengths(length), growth_rates(age, length))
    return with_t0(age, length, linf=-a / b, k=-b)


@estimator
def bertalanffy_plot(age: Any, length: Any, *, data: Any = None, linf: float) -> LineFit:
    """Given L∞, regress a logarithm of length on age.

        −ln(1 − L/L∞) = a + b t,   K = b,   t0 = −a / b

    Parameters
    ----------
    age, length : array_like or str
        The ages and lengths, or the names of their columns in ``data``. The rows are sorted by
        age, and the lengths at a repeated age are averaged.
    data : pandas.DataFrame, optional
        The table that holds the named columns.
    linf : float
        L∞, in the units of the lengths. The standard errors take it as exactly known. Ages whose
        mean length is at or above it have no logarithm, and are left out and named in ``notes``.

    Returns
    -------
    LineFit
        The estimates ``k`` and ``t0``, with ``linf`` as it was given.

    Raises
    ------
    DataError
        If fewer than two ages have a mean length below ``linf``.
    FitError
        If the lengths do not rise with age.

    References
    ----------
    Sparre, P. and Venema, S. C. (1998). Introduction to tropical fish stock assessment, part 1.
    FAO Fisheries Technical Paper 306/1.

    Examples
    --------
    >>> fit = bertalanffy_plot([1.5, 2.5, 3.5, 4.5, 5.5], [18, 24, 29, 32, 35], linf=50)
    >>> fit.params.round(2).to_dict()
    {'linf': 50.0, 'k': 0.19, 't0': -0.95}
    """
    linf = check_number("linf", linf, above=0)
    means = mean_lengths(age, length, data, linf=linf)
    kept = means.length < linf
    if kept.sum() < 2:
        raise DataError(
            "linf_too_small",
            f"The plot needs at least two ages with a mean length below L∞ ({linf:g}), and there "
            f"are {kept.sum()}. Use a larger L∞, in the units of {means.observed.y_label!r}.",
        )
    line_checks.above_linf(
        means, linf, "It has no logarithm there, so those ages are left out.", warn
    )
    estimates = _bertalanffy_plot(means.age, means.length, linf)
    k = estimates[1]
    if not k > 0 or not np.ptp(means.length[kept]):
        raise FitError("no_growth", f"K comes out as {k:.3g}.", line_checks.NO_GROWTH)
    plot = Plot(
        "von Bertalanffy plot",
        "−ln(1 − L/L∞) = K (t − t0)",
        means.age[kept],
        -np.log(1 - means.length[kept] / linf),
        ("age", "minus_log_gap"),
        (means.observed.x_label, "−ln(1 − L/L∞)"),
    )
    return LineFit(
        **line_fields(means, estimates, sensitivity.bertalanffy_plot),
        _method=partial(_bertalanffy_plot, linf=linf),
        _plot=plot,
    )


def _bertalanffy_plot(age: Array, length: Array, linf: float) -> Array:
    """The line is written out, because each resample may keep different ages."""
    kept = length < linf
    y = np.where(kept, -np.log(1 - length / linf), 0)
    n = kept.sum(-1)
    mean_age = kept @ age / n
    centred = (age - mean_age[..., None]) * kept
    k = (centred * y).sum(-1) / (centred**2).sum(-1)
    t0 = mean_age - y.sum(-1) / n / k
    return np.stack([np.full_like(k, linf), k, t0], axis=-1)
