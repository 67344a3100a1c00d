"""What the SDE and AR(1) share: each length is normal, given the length before it."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from growthkit._individuals.base import TagFit, TagLikelihood, log_density
from growthkit._input.columns import as_numbers, column
from growthkit._input.errors import DataError
from growthkit._input.options import as_generator, check_count
from growthkit._input.rows import check_aligned
from growthkit._input.types import Array, Moments, Seed, immutable, quietly
from growthkit._numerics.parameters import Values
from growthkit._results.checks import Check
from growthkit._results.curve_result import NO_AGES
from growthkit._results.intervals import Resamples
from growthkit._results.words.summary import number

LEAST_NOISE = 1e-6  # as a share of length; with less, the likelihood is too sharp to measure
_NO_ASYMPTOTE = 0.02  # standard errors: a resample whose K runs off to zero is left below this


def run_forward(carry: Array, shocks: Array) -> Array:
    """Solve x[i] = carry[i] × x[i − 1] + shocks[i] for each row of shocks, in linear time."""
    from scipy.linalg import solve_banded

    bands = [np.zeros_like(carry), np.ones_like(carry), np.append(-carry[1:], 0)]
    return solve_banded((1, 1), bands, shocks.T).T


class PathLikelihood(TagLikelihood):
    """A model supplies `expected(since, length, time, p)`, the mean at `time` given the `length`
    at `since`; `variance(gap, p)`, the variance about that mean; and `noise_begins(p)`, the time
    from which an animal that was never measured has strayed from the curve."""

    expected: Any
    variance: Any
    mean_parameters: ClassVar[int]  # the degrees of freedom that the means take

    @property
    def df(self) -> int:
        return self.explained.size - self.mean_parameters

    def moments(self, p: Values, lengths: Any = None) -> Moments:
        """Of each length, given the one before. Other `lengths` may stand in for the records'."""
        records = self.records
        ends = records.ends
        before = (records.length if lengths is None else lengths)[..., ends - 1]
        mean = self.expected(records.time[ends - 1], before, records.time[ends], p)
        return mean, self.variance(records.gap, p)

    def log_likelihoods(self, p: Values, lengths: Array) -> Array:
        """The log of the normal curve's height at each length. Their sum is the log-likelihood."""
        mean, variance = self.moments(p, lengths)
        return log_density(lengths[..., self.explained] - mean, variance)

    def units(self, p: Values) -> Array:
        return self.log_likelihoods(p, self.records.length)

    def resampled(self, p: Values, resamples: Array) -> Array:
        return self.log_likelihoods(p, resamples)

    def resample(self, p: Values, size: int, rng: np.random.Generator) -> Array:
        """New paths for the same animals at the same times, a row for each resample."""
        rows = self.explained
        carry = np.zeros_like(self.records.time)
        intercept, variance = self.moments(p, carry)
        carry[rows] = self.moments(p, carry + 1)[0] - intercept
        shocks = np.tile(self.records.length, (size, 1))
        sd = np.sqrt(variance * rows.size / self.df)
        shocks[:, rows] = rng.normal(intercept, sd, (size, rows.size))
        return run_forward(carry, shocks)


@immutable
class PathFit(TagFit):
    """A model in which each length depends on the one before.

    ``fittedvalues`` and ``resid`` are one step ahead. For one animal, ``predict`` likewise starts
    from its last length before each time, so beyond the data it is a forecast. For several, it
    is the mean curve of an animal not yet measured.
    """

    @property
    def rmse(self) -> float:
        """The root mean square of the one-step residuals."""
        return (self.ssr / self.nobs) ** 0.5

    def mean_curve(self, age: Any) -> Array:
        """The smooth von Bertalanffy curve, which takes no notice of the last length.

        Parameters
        ----------
        age : float or array_like
            The ages. A fit to dates has none, and refuses.

        Returns
        -------
        numpy.ndarray
            The length at each age.
        """
        if not self._records.aged:
            raise DataError(NO_AGES)
        return self._curve.length(self._points(age), self._estimates)

    @quietly()
    def forecast(
        self,
        age: Any,
        *,
        individual: Any = None,
        start: tuple[Any, float] | None = None,
        alpha: float = 0.05,
        naive: bool = False,
    ) -> pd.DataFrame:
        """An animal's length at later times, with a prediction interval.

        The interval includes both chance in growth and uncertainty about the parameters.

        Parameters
        ----------
        age : float or array_like
            The later ages, or dates.
        individual : optional
            The tag of the animal from whose last length the forecast runs, if there are several.
        start : tuple, optional
            A ``(time, length)`` to run from instead.
        alpha : float
            As in ``conf_int``.
        naive : bool
            Whether to go one time after another, treating each forecast as if it had been
            measured. That gives the same lengths, but intervals that are too narrow.

        Returns
        -------
        pandas.DataFrame
            A row for each time: ``estimate``, ``lower`` and ``upper``.
        """
        model = self._model
        since, length, time = self._records.departure(age, individual, start)
        gap = time - since
        if naive:
            stops, which = np.unique(time, return_inverse=True)
            gap = np.diff(stops, prepend=since)[which]
        before = time - gap
        known = model.expected(since, length, before, self._estimates)
        mean, uncertainty = self._propagate(lambda p: model.expected(before, known, time, p))
        variance = (uncertainty + model.variance(gap, self._estimates)) * self.nobs / self.df_resid
        return self._band(mean, variance, alpha, self._records.shown(time))

    def rmspe(self, age: Any, length: Any, *, individual: Any = None) -> float:
        """The root mean square error of forecasts, against later lengths that were not fitted.

        Parameters
        ----------
        age, length : float or array_like
            The later times, and the lengths that were measured then.
        individual : optional
            As in ``forecast``.

        Returns
        -------
        float
        """
        lengths = column(length if np.ndim(length) else [length], None, "length")
        forecast = self.forecast(age, individual=individual)["estimate"]
        ages = column(age if isinstance(age, pd.Series) else forecast.to_numpy(), None, "age")
        check_aligned([ages, lengths])
        return float(np.sqrt(((forecast - as_numbers(lengths)) ** 2).mean()))

    def simulate(
        self,
        age: Any,
        paths: int = 1,
        *,
        individual: Any = None,
        start: tuple[Any, float] | None = None,
        rng: Seed = None,
    ) -> Array:
        """Simulate an animal's future exactly, at the fitted parameters.

        Parameters
        ----------
        age, individual, start
            As in ``forecast``.
        paths : int
            The number of futures.
        rng : int or numpy.random.Generator, optional
            A seed, which makes them repeatable.

        Returns
        -------
        numpy.ndarray
            A row for each path, and a column for each time.
        """
        since, length, time = self._records.departure(age, individual, start)
        stops, which = np.unique(time, return_inverse=True)
        before = np.append(since, stops[:-1])
        p = self._estimates
        expected = self._model.expected
        carry = expected(before, 1.0, stops, p) - expected(before, 0.0, stops, p)
        sd = np.sqrt(self._model.variance(stops - before, p))
        shocks = as_generator(rng).normal(0, sd, (check_count("paths", paths, 1), stops.size))
        return (expected(since, length, stops, p) + run_forward(carry, shocks))[:, which]

    def _score(self) -> str:
        return (
            f"One-step RMSE {number(self.rmse, 4)}; log-likelihood {self.llf:.2f}; AIC "
            f"{self.aic:.2f}"
        )

    def _points(self, x: Any) -> Array:
        return self._records.times(x)

    def _last_before(self, x: Array) -> tuple[Array, Array, Array]:
        """Whether a length is known before each x, and its time and value."""
        records = self._records
        last = np.searchsorted(records.time, x) - 1
        known = (last >= 0) & (self.n_individuals == 1)
        if not (records.aged or known.all()):
            raise DataError(NO_AGES)
        return known, np.where(known, records.time[last], x), records.length[last]

    def _mean(self, x: Array, p: Values) -> Array:
        known, since, length = self._last_before(x)
        stepped = self._model.expected(since, length, x, p)
        return stepped if known.all() else np.where(known, stepped, self._curve.length(x, p))

    def _scatter(self, x: Array) -> Array:
        known, since, _ = self._last_before(x)
        p = self._estimates
        gap = np.maximum(x - np.where(known, since, self._model.noise_begins(p)), 0)
        return self._model.variance(gap, p) * self.nobs / self.df_resid

    def _wald_limits(self, reach: Array, alpha: float) -> Array:
        """Estimate ± t × standard error, as in the papers, wherever there is such an error."""
        plain = [self._values - reach, self._values + reach]
        return np.where(np.isnan(reach), super()._wald_limits(reach, alpha), plain)

    def _likelihood_ratio(self, name: str, value: float) -> float:
        return self._best.profile(name, value)

    def _profile(self, name: str, value: float) -> float:
        """Made exact for a linear regression: χ² for σ, and otherwise the F statistic."""
        if name == "sigma":
            share = self.df_resid / self.nobs
            return self._likelihood_ratio(name, value * share**0.5) * share
        return self.df_resid * np.expm1(self._likelihood_ratio(name, value) / self.nobs)

    def _critical(self, name: str, alpha: float) -> float:
        return special.chdtri(1, alpha) if name == "sigma" else super()._critical(name, alpha)

    def _resample(self, size: int, rng: np.random.Generator) -> Resamples:
        values, ran_off = super()._resample(size, rng)
        return Resamples(values, ran_off | (values[:, 1] < _NO_ASYMPTOTE * self.bse["k"]))

    def _run_checks(self) -> list[Check]:
        return self._tag_checks(
            "Residuals that alternate point to measurement error, which makes K too high in the "
            "SDE; residuals that persist point to seasons or to differences between animals.",
            "Treat prediction intervals as rough.",
        )
