"""The result of any method that runs on the likelihood engine."""

from typing import Any, ClassVar

import numpy as np

from growthkit._input.errors import FitError
from growthkit._input.options import check_fixed
from growthkit._input.types import Array, Fields, Range, immutable
from growthkit._numerics.likelihood import Likelihood, Maximum
from growthkit._numerics.parameters import POSITIVE, Spread
from growthkit._results.intervals import Resamples
from growthkit._results.result import Result


def held_values(fixed: Any, model: Likelihood, owner: str, **wider: Range) -> dict[str, float]:
    """Check `fixed=` against a model's parameters. Some may be fixed in a `wider` range."""
    spreads = {n: POSITIVE for n, kind in model.parameters.items() if isinstance(kind, Spread)}
    domains = {n: (spreads | wider).get(n, kind.domain) for n, kind in model.parameters.items()}
    return check_fixed(fixed, domains, owner, spreads)


def likelihood_fields(best: Maximum, nobs: int, df: float = 0, inflation: float = 0) -> Fields:
    """The fields of a LikelihoodFit that follow from its maximum.

    `inflation` is the small-sample factor on the variances, and so on the likelihood ratios. By
    default it is nobs / df, and df is nobs less the number of free parameters.
    """
    search = best.search
    if not np.isfinite(best.llf):
        advice = "Check the values in `fixed=`." if search.held else "Check the columns."
        raise FitError("impossible_data", "The model cannot produce these data at all.", advice)
    df = df or max(nobs - len(search.free), 1)
    inflation = inflation or nobs / df
    return {
        "nobs": nobs,
        "df_resid": df,
        "_estimates": best.estimates,
        "_cov": best.covariance * inflation,
        "_held": tuple(search.held),
        "_best": best,
        "_inflation": inflation,
    }


@immutable
class LikelihoodFit(Result):
    """Errors, and all four kinds of interval, from a maximum.

    A parameter that is on a bound, or that the data leave open, has no standard error. Its Wald
    and robust intervals are then the profile's.
    """

    _best: Maximum
    _inflation: float

    _method: ClassVar[str] = "maximum likelihood"

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self._best.llf

    @property
    def aic(self) -> float:
        """Akaike's criterion; in a stratified or clustered sample, charged for the design."""
        return 2 * self._effective_parameters - 2 * self.llf

    @property
    def _model(self) -> Any:
        return self._best.search.model

    def _score(self) -> str:
        return f"Log-likelihood {self.llf:.2f}; AIC {self.aic:.2f}"

    def _domain(self, name: str) -> Range:
        return self._model.parameters[name].domain

    def _undetermined(self, name: str) -> bool:
        return name in self._best.undetermined

    def _lacks_error(self, name: str) -> bool:
        return self._best.on_bound(name) or self._undetermined(name)

    def _errors(self, cov: Array) -> Array:
        return np.where(list(map(self._lacks_error, self._estimates)), np.nan, super()._errors(cov))

    def _remark(self, name: str) -> str:
        if self._undetermined(name):
            return "not determined"
        return "on its bound" if self._best.on_bound(name) else super()._remark(name)

    def _within_reach(self, limits: Array) -> Array:
        for interval, kind in zip(limits.T, self._model.parameters.values(), strict=True):
            if np.isfinite(kind.period) and np.ptp(interval) >= kind.period:
                interval[:] = 0, kind.period  # it could be any time of year
        return limits

    def _wald_limits(self, reach: Array, alpha: float) -> Array:
        limits = [
            self._profile_limits(name, alpha)
            if self._lacks_error(name)
            else self._model.parameters[name].around(value, far)
            for (name, value), far in zip(self._estimates.items(), reach, strict=True)
        ]
        return np.transpose(limits)

    def _profile_step(self, name: str) -> float:
        if self._lacks_error(name):
            return self._model.parameters[name].scale / 4
        return super()._profile_step(name)

    def _profile(self, name: str, value: float) -> float:
        return self._best.profile(name, value) / self._inflation

    def _robust_cov(self) -> Array:
        influence = self._best.influence()
        units = len(influence)
        free = self._effective_parameters
        if units <= 2 * free:
            return self._cov * np.nan
        return influence.T @ influence * units / (units - free)

    def _block(self) -> int:
        return min(super()._block(), 100)

    def _resample(self, size: int, rng: np.random.Generator) -> Resamples:
        resamples = self._model.resample(self._estimates, size, rng)
        values = self._best.search.values(self._best.refit(resamples))
        if not {"linf", "k"} <= set(self._free):
            return Resamples(values, np.zeros(size, bool))
        slowest = self._model.parameters["k"].bounds[0]
        return Resamples(values, values[:, self._position("k")] < 10 * slowest)
