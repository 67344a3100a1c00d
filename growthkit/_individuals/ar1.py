"""The von Bertalanffy curve with AR(1) errors, by exact maximum likelihood."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from growthkit._ages.least_squares import explain
from growthkit._individuals import tag_checks
from growthkit._individuals.base import CURVE, tag_fields
from growthkit._individuals.captures.identity import SHRINKING
from growthkit._individuals.captures.records import read_records
from growthkit._individuals.paths import LEAST_NOISE, PathFit, PathLikelihood
from growthkit._input.errors import DataError, FitError
from growthkit._input.telling import estimator, warn
from growthkit._input.types import Array, Moments, Range, Seed, immutable
from growthkit._numerics.curve_likelihood import CurveLikelihood
from growthkit._numerics.curve_search import Verdict, judge, solve
from growthkit._numerics.likelihood import Search
from growthkit._numerics.parameters import Parameter, Positive, Scales, Values
from growthkit._results.biology import warn_of_slips
from growthkit._results.checks import Check, verdict
from growthkit._results.description import Description
from growthkit._results.intervals import Resamples
from growthkit._results.words.citations import cite

_RHO_BOUNDS = np.array([1e-7, 0.9999])  # on the size of ρ over one step
_LONG_SERIES = 60  # lengths, counted as if they were independent


@estimator
def fit_ar1(age: Any, length: Any, *, data: Any = None) -> AR1Fit:
    """Fit one animal's lengths to the curve, with errors that remember the one before.

        L(t) = L∞ (1 − exp(−K (t − t0))) + ε(t),   corr(ε(t), ε(t + Δ)) = ρ^Δ

    ``rho`` is the correlation over one unit of age, and ``sigma`` the SD of the fresh error that
    one unit adds. ``rho`` can be negative only when every step is a whole multiple of the
    shortest, and its sign then belongs to that step. The likelihood covers every length, the
    first included, so it cannot be compared with that of ``gk.fit_sde``.

    Parameters
    ----------
    age, length : array_like or str
        One animal's ages and lengths, or the names of their columns.
    data : pandas.DataFrame, optional
        The table in which to find the columns.

    Returns
    -------
    AR1Fit
        Its parameters are ``linf``, ``k``, ``t0``, ``rho`` and ``sigma``. Its ``per_step()`` gives
        ``rho`` over the typical step between lengths.

    Raises
    ------
    DataError
        If there are fewer than seven ages, several animals, or dates in place of ages.
    FitError
        If the animal does not grow, or (as a NoAsymptoteError) its growth does not slow.

    References
    ----------
    Prajneshu, Ghosh, H. and Pandey, N. N. Fitting of von Bertalanffy growth model: stochastic
    differential equation approach.

    Examples
    --------
    >>> import growthkit as gk
    >>> trout = gk.datasets.load("rainbow_trout").query("fish == 1 and age <= 18")
    >>> fit_ar1("age", "length", data=trout).params[["linf", "rho"]].round(2).to_dict()
    {'linf': 672.94, 'rho': 0.78}
    """
    records = replace(
        read_records(age, length, data, None, None).averaged().recaptured(), aged=True
    )
    if records.names.size > 1:
        raise DataError(
            "not_one_animal",
            "",
            "`gk.fit_ar1` follows one animal. For many, use `gk.fit_individuals`.",
        )
    if records.origin is not None:
        raise DataError(
            "needs_ages",
            "",
            "`gk.fit_ar1` needs ages, and these are dates. Use `gk.fit_sde`, which takes either.",
        )
    if records.time.size < 7:
        raise DataError(
            "too_few_steps",
            f"There are only {records.time.size} lengths at different ages, and five parameters "
            "need at least 7.",
        )
    tag_checks.refuse_no_growth(records)

    problem = records.curve_problem({})
    size = problem.curve.size
    sigma = Positive(size, (LEAST_NOISE * size, np.inf))
    multiples = records.gap / records.gap.min()
    signs = (1, -1) if np.allclose(multiples, multiples.round(), rtol=0, atol=1e-6) else (1,)
    fits = []
    for sign in signs:
        rho = Correlation(sign, tuple(np.sort(sign * _RHO_BOUNDS)))
        model = AR1Likelihood(records, problem, {"rho": rho, "sigma": sigma})
        fits.append(Search(model, {}).maximise())
    best = max(fits, key=attrgetter("llf"))

    outcome = judge(problem, best.estimates)
    if outcome != Verdict.FOUND:
        raise explain(outcome, problem, records.observed, options=False)
    if best.bounded[-1] or set(best.undetermined) - {"rho"}:
        raise FitError(
            "curve_or_errors",
            "The curve and its errors cannot be told apart in these lengths, or they have no "
            "scatter at all.",
            "Use `gk.fit_sde` or `gk.fit_growth`, which have fewer parameters.",
        )
    warn_of_slips(records.observed)
    if tag_checks.frequent_falls(records):
        warn(
            "often_shrinks",
            f"These lengths often shrink by over {SHRINKING:.0%}, as one animal's would not.",
            "If they are different fish, rho and the forecasts mean nothing: use `gk.fit_growth`.",
        )
    return AR1Fit(**tag_fields(best, df=model.df, inflation=1))


class Correlation(Parameter):
    """Its `scale` is its sign. It is searched as the logarithm of the time it takes to fade."""

    @property
    def domain(self) -> Range:
        return min(self.scale, 0.0), max(self.scale, 0.0)

    def working(self, value: Any) -> Any:
        return -self.scale * np.log(-np.log(abs(value)))

    def natural(self, point: Any) -> Any:
        return self.scale * np.exp(-np.exp(-self.scale * point))


@immutable
class AR1Likelihood(CurveLikelihood, PathLikelihood):
    """Here ρ is the correlation over one `step`, so that it is the same in any unit of age."""

    mean_parameters = 4

    @property
    def size(self) -> int:
        return self.records.time.size

    @property
    def explained(self) -> Array:
        return np.arange(self.size)

    @property
    def alternates(self) -> bool:
        return self.parameters["rho"].scale < 0

    @cached_property
    def step(self) -> float:
        gap = self.records.gap
        return gap.min() if self.alternates else np.median(gap)

    def correlation(self, gap: Any, p: Values) -> Array:
        """Between errors `gap` apart. A negative ρ swings its sign once in every step."""
        size = abs(p["rho"]) ** (gap / self.step)
        return size * np.cos(np.pi * gap / self.step) if self.alternates else size

    def fresh(self, gap: Any, p: Values) -> Array:
        """The share of an error's variance that is new after `gap`, which is 1 − ρ² over it."""
        return -np.expm1(2 * np.log(abs(p["rho"])) * gap / self.step)

    def expected(self, since: Any, length: Any, time: Array, p: Values) -> Array:
        curve = self.problem.curve
        error = length - curve.length(since, p)
        return curve.length(time, p) + self.correlation(time - since, p) * error

    def variance(self, gap: Any, p: Values) -> Array:
        return p["sigma"] ** 2 * self.fresh(gap, p) / self.fresh(1, p)

    def noise_begins(self, p: Values) -> float:
        return -np.inf

    def moments(self, p: Values, lengths: Any = None) -> Moments:
        """The first length has none before it, and so has the whole variance about the curve."""
        first = self.problem.curve.length(self.records.time[:1], p)
        later = super().moments(p, lengths)[0]
        return np.hstack([first, later]), self.variance(np.append(np.inf, self.records.gap), p)

    def starts(self, held: Values) -> list[Values]:
        """The least-squares curve and three others, with strong and with weak correlation."""
        problem = self.records.curve_problem(held)
        curves: list[Values] = [solve(problem)[0]]
        if not held:
            curves += map(problem.natural, problem.coarse().starts()[0][[1, 3, 5]])
        starts: list[Values] = []
        for curve in curves:
            for rho in self.parameters["rho"].scale * np.array([0.87, 0.2]):
                variance = problem.ssr(curve) / self.size * self.fresh(1, {"rho": rho})
                starts.append({**curve, "rho": rho, "sigma": np.sqrt(variance)})
        return starts

    # The search is for the errors' whole SD, which unlike σ is the same in any unit of age.

    def scales(self, p: Values) -> Scales:
        """σ is searched as the SD of the errors themselves, which hardly depends on ρ."""
        for name, kind in super().scales(p):
            yield (
                name,
                Positive(kind.scale * np.sqrt(self.fresh(1, p))) if name == "sigma" else kind,
            )


@immutable
class AR1Fit(PathFit):
    """Returned by ``gk.fit_ar1``. Its bootstrap simulates new errors about the fitted curve.

    Notes
    -----
    There are no robust intervals. The bootstrap recentres ``rho``, whose estimate is biased low.
    The confidence interval of ``rho`` is found over the typical step between lengths, and then
    converted to one unit of age.

    ``predict(age)`` is the expected length given the last length before that age.
    """

    _interval_methods = ("wald", "profile", "bootstrap")

    def per_step(
        self, alpha: float = 0.05, method: str = "wald", *, n_boot: int = 999, rng: Seed = None
    ) -> pd.Series:
        """The correlation over the typical step between lengths.

        Unlike the correlation over one unit of age, this is the same in any unit.

        Parameters
        ----------
        alpha, method, n_boot, rng
            As in ``conf_int``.

        Returns
        -------
        pandas.Series
            The ``step``, and ``rho`` over it, with its ``se``, ``lower`` and ``upper``.
        """
        limits = self._limits(alpha, method, n_boot, rng)[0][:, 3]
        values = [self._model.step, self._values[3], self._errors(self._cov)[3], *limits]
        return pd.Series(values, ["step", "rho", "se", "lower", "upper"])

    def _reported(self, values: Array) -> Array:
        """ρ and its interval are found per step, and only then put per unit of age."""
        values = values.copy()
        rho = values[..., 3].clip(-1, 1)
        values[..., 3] = np.sign(rho) * abs(rho) ** (1 / self._model.step)
        return values

    def _reported_slopes(self) -> Array:
        slope = self.params["rho"] / self._estimates["rho"] / self._model.step
        return np.array([1, 1, 1, slope, 1])

    def _unavailable(self) -> Array:
        """A ρ that has sunk to zero stays there in every resample, and has no interval."""
        return np.array(list(map(self._lacks_error, self._estimates)))

    def _likelihood_ratio(self, name: str, value: float) -> float:
        """Far from the estimates there is often a second maximum, so the search starts afresh."""
        if name == "rho":
            value = np.clip(value, *self._model.parameters[name].bounds)
        return 2 * (self.llf - Search(self._model, {name: value}).maximise().llf)

    def _bootstrap(self, alpha: float, n_boot: int, rng: Seed) -> Resamples:
        """ρ is biased low, and resamples drawn from that estimate would count the bias twice."""
        resamples = super()._bootstrap(alpha, n_boot, rng)
        resamples.values[:, 3] += self._estimates["rho"] - np.nanmedian(resamples.values[:, 3])
        return resamples

    def _run_checks(self) -> list[Check]:
        rho = max(self._model.correlation(np.median(self._records.gap), self._estimates), 0)
        effective_size = self.nobs * (1 - rho) / (1 + rho)
        enough = verdict(
            "length of the series",
            effective_size,
            effective_size < _LONG_SERIES,
            fine="The series is long enough to tell the curve from its errors.",
            trouble="In a series this short, the curve absorbs some of the errors' drift. ρ "
            "comes out too low, and every kind of interval is too narrow.",
            advice="Treat their widths as a minimum, or use `gk.fit_sde`.",
        )
        return [*super()._run_checks(), enough]

    def _describe(self) -> Description:
        return self._description(
            "Von Bertalanffy curve with AR(1) errors",
            f"{self._curve.equation} + ε(t), with correlation ρ^Δ between errors Δ apart",
            f"{self.nobs:,} lengths",
            [
                f"The {CURVE} was fitted to one animal's lengths by maximum likelihood, with "
                f"first-order autoregressive errors {cite('Prajneshu et al.')}."
            ],
            f"Correlation over the typical step of {self._model.step:.4g}: "
            f"{self._estimates['rho']:.3f}",
            self._score(),
        )
