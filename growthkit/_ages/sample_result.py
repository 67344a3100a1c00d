"""What follows from fitting any curve to a sample, and from doing so by least squares."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from growthkit._ages.sample import Sample
from growthkit._input.types import Array, Range, immutable
from growthkit._numerics.age_groups import resample_groups
from growthkit._numerics.curve_search import Problem, Verdict, refit, solve
from growthkit._numerics.tools import basis_of, invert_information, normal_loglik
from growthkit._results.intervals import Resamples
from growthkit._results.result import Residuals, Result


@immutable
class SampleFit(Result):
    """A curve through a sample, however it was fitted and however the animals were sampled.

    In a stratified or clustered sample, `_cov` is the robust covariance. Its ratio to the one that
    independent fish would give is the *design effect*, which scales the profile and the AIC.
    """

    _sample: Sample
    _problem: Problem
    _independent_cov: Array

    # What each kind of fit supplies.

    def _relative_sd(self) -> Array:
        """Each row's SD, up to any factor that is common to all."""
        raise NotImplementedError

    def _influence(self) -> tuple[Array, Array]:
        """How far each fish (rows) moves each estimate, and its leverage."""
        raise NotImplementedError

    # What they share.

    @property
    def _in_logs(self) -> bool:
        return self._sample.logs

    def _standardised(self) -> Array:
        """Residuals that should all scatter alike."""
        expected = self._problem.expected(self._estimates, self._observed.x)
        return (self._sample.response - expected) / self._relative_sd()

    def _design(self) -> Array:
        """The curve's gradient, on the scale of those residuals."""
        gradient = self._problem.design(self._observed.x, self._estimates)
        return gradient / self._relative_sd()[:, None]

    def _leverage(self) -> Array:
        root = np.sqrt(self._sample.sampling.weights)
        return (basis_of(root[:, None] * self._design()) ** 2).sum(1)

    def _robust_cov(self) -> Array:
        return self._sample.sampling.variance(*self._influence())

    def _critical(self, name: str, alpha: float) -> float:
        critical = super()._critical(name, alpha)
        if self._sample.design is None:
            return critical
        at = self._position(name)
        return critical * self._cov[at, at] / self._independent_cov[at, at]

    @property
    def _effective_parameters(self) -> float:
        """The number of free parameters, each counted by its design effect."""
        if self._sample.design is None:
            return len(self._free)
        free = np.ix_(self._is_free, self._is_free)
        effects = invert_information(self._independent_cov[free]) @ self._cov[free]
        return float(np.nan_to_num(np.trace(effects), nan=len(self._free)))


@immutable
class LeastSquaresFit(SampleFit):
    """Errors, and all four kinds of interval, from a least sum of squares."""

    ssr: float

    @property
    def llf(self) -> float:
        """The log-likelihood, weighted by any design and as if the fish were independent."""
        sample = self._sample
        llf = normal_loglik(self.ssr, self.nobs) + np.log(sample.precision).sum() / 2
        if sample.logs:
            llf -= sample.sampling.weights @ sample.response
        return float(llf)

    @property
    def aic(self) -> float:
        """Akaike's criterion, counting the error variance and charging for any design effect."""
        return 2 * (self._effective_parameters + 1) - 2 * self.llf

    @property
    def _weights(self) -> Array:
        return self._sample.precision * self._sample.sampling.weights

    @property
    def _sd(self) -> float:
        return (self.ssr / (self.nobs - len(self._free))) ** 0.5

    def _relative_sd(self) -> Array:
        return self._sample.precision**-0.5

    def _scatter(self, x: Array) -> float:
        """With weights, the new fish is taken to have the sample's average variance."""
        return self._sd**2 * np.mean(1 / self._sample.precision)

    def _influence(self) -> tuple[Array, Array]:
        scores = self._design().T * self._standardised() * self._sample.sampling.weights
        inverse_information = self._independent_cov[self._is_free] / self._sd**2
        return scores.T @ inverse_information, self._leverage()

    def _domain(self, name: str) -> Range:
        return self._problem.curve.domains[name]

    def _profile(self, name: str, value: float) -> float:
        if abs(value - self._estimates[name]) > self._problem.curve.periods.get(name, np.inf) / 2:
            return 0.0  # half a period each way is the whole year
        problem = replace(self._problem, held={**self._problem.held, name: value})
        ssr = problem.ssr(solve(problem, hint=self._estimates)[0])
        return (ssr - self.ssr) / self._sd**2

    @cached_property
    def _sorted_fish(self) -> tuple[Array, Array, Array]:
        order = self._sample.order
        return self._observed.x[order], self._sample.response[order], self._weights[order]

    def _resample(self, size: int, rng: np.random.Generator) -> Resamples:
        counts = self._sample.sampling.resample(size, rng, self._sample.order)
        groups = resample_groups(*self._sorted_fish, counts)
        p, verdicts = refit(replace(self._problem, groups=groups), self._estimates)
        verdicts = np.broadcast_to(verdicts, size)  # a block of one comes back as a scalar
        values = np.column_stack([np.broadcast_to(p[name], size) for name in self._estimates])
        if "k" in self._free:
            values[verdicts == Verdict.STEP, self._position("k")] = 1e9 / self._problem.curve.span
        values[np.isin(verdicts, [Verdict.NO_GROWTH, Verdict.TOO_FEW_AGES])] = np.nan
        return Resamples(values, verdicts == Verdict.NO_ASYMPTOTE)

    def _residuals(self) -> Residuals:
        x, _, x_label, label = super()._residuals()
        if self._sample.weights is not None:
            label = f"weighted {label}"
        return x, self._standardised(), x_label, label
