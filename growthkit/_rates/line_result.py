"""The result of a straight-line method."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from growthkit._input.types import Array, Axes, Fields, immutable
from growthkit._numerics.tools import BLOCK_CELLS, blocks
from growthkit._rates import line_checks
from growthkit._rates.lines import fitted_lengths, growth_rates, line, mid_lengths
from growthkit._rates.mean_lengths import MeanLengths
from growthkit._results import biology, checks, drawing
from growthkit._results.curve_result import CurveResult
from growthkit._results.description import Description
from growthkit._results.intervals import Resamples
from growthkit._results.words.citations import cite
from growthkit._results.words.summary import number

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults


@immutable
class Plot:
    """The points through which a method draws its line, and the words for them."""

    method: str  # as it would stand in a sentence
    equation: str
    x: Array
    y: Array
    columns: tuple[str, str]  # the names of x and y in the regression's table
    labels: tuple[str, str]  # and on the axes
    diagonal: bool = False  # whether to draw y = x
    of_rates: bool = False  # whether y is ΔL/Δt


def rate_plot(means: MeanLengths, method: str) -> Plot:
    """Growth rate against mid-length."""
    return Plot(
        method,
        "ΔL/Δt = K L∞ − K L̄",
        mid_lengths(means.length),
        growth_rates(means.age, means.length),
        ("mid_length", "growth_rate"),
        (f"mid-{means.observed.y_label}", "growth per unit of age, ΔL/Δt"),
        of_rates=True,
    )


def line_fields(
    means: MeanLengths, estimates: Array, sensitivity_of: Callable[..., Array]
) -> Fields:
    """The fields of a LineFit that follow from its estimates."""
    biology.warn_of_slips(means.observed)
    sensitivity = sensitivity_of(means, estimates)
    return {
        "nobs": means.observed.x.size,
        "df_resid": means.df,
        "_estimates": dict(zip(("linf", "k", "t0"), estimates.tolist(), strict=True)),
        "_cov": (sensitivity * means.variance) @ sensitivity.T,
        "_observed": means.observed,
        "_held": tuple(means.problem.held),
        "_curve": means.problem.curve,
        "_means": means,
        "_sensitivity": sensitivity,
    }


@immutable
class LineFit(CurveResult):
    """Returned by ``ford_walford``, ``gulland_holt`` and ``bertalanffy_plot``.

    ``bse`` and the confidence intervals allow for neighbouring differences sharing a measurement;
    the errors in ``ols`` are the textbook ones, which do not. There is no likelihood, and so no
    profile.

    Notes
    -----
    The standard errors carry each mean length's own error through the method, and take the ages as
    exact. The bootstrap perturbs the mean lengths by those errors, and an interval for the curve is
    never narrower than such perturbations make it.

    The check for bias repeats the method on noise like the sample's, and is flagged at a third of a
    standard error. A length just below zero among the youngest fish is accepted as noise, with a
    note, because the two-step paper's own simulation has such lengths.
    """

    _means: MeanLengths
    _method: Callable[[Array, Array], Array]  # from ages and mean lengths to estimates
    _plot: Plot
    _sensitivity: Array

    _interval_methods = ("wald", "robust", "bootstrap")
    _source = "Sparre and Venema"

    @property
    def ols(self) -> "RegressionResults":
        """The least-squares regression, as a statsmodels result."""
        return checks.ols(*self._regression())

    def plot_regression(self, ax: Any = None) -> Axes:
        """Draw the straight-line plot that the method is named for.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        plot = self._plot
        return drawing.regression(
            plot.x, plot.y, self._line(), plot.labels, ax, diagonal=plot.diagonal
        )

    def _line(self) -> Any:
        return line(self._plot.x, self._plot.y)

    def _regression(self) -> tuple[pd.Series, pd.DataFrame]:
        x_name, y_name = self._plot.columns
        design = pd.DataFrame({"const": 1.0, x_name: self._plot.x})
        return pd.Series(self._plot.y, name=y_name, copy=True), design

    def _describe(self) -> Description:
        method = self._plot.method
        facts = [
            self._plot.equation,
            f"{self._observed.y_label} against {self._observed.x_label}; {self.nobs:,} rows at "
            f"{self._means.age.size:,} ages; root mean square error "
            f"{number((self.ssr / self.nobs) ** 0.5, 4)}",
        ]
        methods = [
            f"The von Bertalanffy curve {cite('von Bertalanffy')} was estimated from the mean "
            f"length at each age by the {method} {cite(self._source)}.",
            "The error of each mean length was carried through the method, with ages taken as "
            "exact.",
        ]
        title = method[0].upper() + method[1:]
        return Description(title, facts, methods, self.nobs, "lengths at age")

    def _scatter(self, x: Array) -> float:
        return self._means.ssr / self.df_resid

    def _robust_cov(self) -> Array:
        return (self._sensitivity * self._means.robust_variance()) @ self._sensitivity.T

    def _block(self) -> int:
        return BLOCK_CELLS // self._means.age.size

    def _resample(self, size: int, rng: np.random.Generator) -> Resamples:
        """Disturb the mean lengths by their own uncertainty, and repeat the method."""
        means = self._means
        variance = means.variance * means.df / rng.chisquare(means.df, (size, 1))
        estimates = self._method(means.age, rng.normal(means.length, np.sqrt(variance)))
        no_asymptote = (estimates[:, 1] <= 0) & ("linf" in self._free)
        estimates[no_asymptote] = np.inf, 0.0, np.nan
        return Resamples(estimates, no_asymptote)

    def _run_checks(self) -> list[checks.Check]:
        means = self._means
        length = self._observed.y
        best = self._mean(self._observed.x, means.least_squares)
        least_ssr = max(means.ssr, 1e-6 * self.nobs * best.var())
        cv_k = np.sqrt(self._cov[1, 1]) / self._estimates["k"]
        found = line_checks.regression(self.ols, cv_k)
        if self._plot.of_rates:
            found.append(line_checks.age_steps(means.age, self._values, cv_k))
        return [
            *found,
            checks.uneven_scatter(length - best, best, 'Use `conf_int(method="robust")`.'),
            biology.linf_against_longest(self._estimates["linf"], length.max()),
            *line_checks.against_noise(self.ssr / least_ssr, cv_k, self._bias(), means.advice),
        ]

    def _simulate(self, exact: Array) -> Array:
        """The method's estimates from these mean lengths with noise like the sample's."""
        draws = np.clip(self._block(), 20, 400)
        sd = np.sqrt(self._means.variance)
        noise = np.random.default_rng(0).normal(0, sd, (draws, sd.size))
        estimates = self._method(self._means.age, exact + np.vstack([noise, -noise]))
        return estimates[np.isfinite(estimates).all(1)]

    @cached_property
    def _simulated_curves(self) -> Array:
        return self._simulate(fitted_lengths(self._means.age, self._values))

    def _least_variance(self, x: Array) -> Any:
        """L∞, K and t0 trade off along a bent ridge, so a straight-line band pinches mid-curve."""
        curves = self._simulated_curves
        if not curves.size:
            return 0.0
        sd = np.empty(x.size)
        for part in blocks(x.size, len(curves)):
            away = fitted_lengths(x[part], curves) - fitted_lengths(x[part], self._values)
            sd[part] = np.quantile(np.abs(away), 0.68, axis=0)
        return np.nan_to_num(sd**2)

    def _bias(self) -> float:
        """How far noise like this sample's moves L∞ or K on average, in standard errors."""
        age = self._means.age
        exact = self._mean(age, self._means.least_squares)
        estimates = self._simulate(exact)
        if not estimates.size:
            return np.nan
        low, median, high = np.quantile(estimates, [0.16, 0.5, 0.84], axis=0)
        shift = np.abs(median - self._method(age, exact)) / ((high - low) / 2)
        return np.nan_to_num(shift[:2], posinf=0).max()  # a held L∞ gives 0 / 0
