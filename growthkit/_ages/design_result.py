"""A least-squares result whose errors and checks follow how the fish were sampled."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._input.arrays import Array
from .._input.errors import OptionError
from .._numerics.tools import invert_information, normal_loglik
from .._results import biology, checks
from .design_checks import design_checks, leverages
from .growth_result import GrowthFit, curve_checks
from .sampling import Sampling


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampledGrowthFit(GrowthFit):
    """Least squares on a stratified or clustered sample. Every kind of limit follows the design."""

    _sampling: Sampling
    _naive: Array  # the covariance that independent fish would give

    @classmethod
    def of(cls, fit: GrowthFit, sampling: Sampling) -> "SampledGrowthFit":
        fields = {
            name: getattr(fit, name) for name in fit.__dataclass_fields__ if name in vars(fit)
        }
        plain = cls(**fields, _sampling=sampling, _naive=fit._cov)
        cov = sampling.variance(*plain._pulls())
        return replace(plain, _cov=cov, df_resid=sampling.df(len(fit._free)))

    @property
    def llf(self) -> float:
        """The log-likelihood, weighted by the design and as if the fish were independent."""
        if self._sampling.stratum is None:
            return super().llf
        return normal_loglik(self.ssr, self.nobs) - self._in_logs * float(
            self._weight @ self._response
        )

    @property
    def aic(self) -> float:
        """Akaike's criterion, with each parameter charged by its design effect."""
        return 2 * (charge(self._cov, self._naive, self._is_free) + 1) - 2 * self.llf

    def anova(self) -> pd.DataFrame:
        """Not available: its F test takes the fish as a simple random sample."""
        raise OptionError("anova() does not hold with stratified= or cluster=. Use conf_int().")

    @property
    def _sd(self) -> float:
        return (self.ssr / (self.nobs - len(self._free))) ** 0.5

    def _pulls(self) -> tuple[Array, Array]:
        """How far each fish moves each estimate, and its leverage."""
        resid, design = self._linearised()
        pulls = np.zeros((self.nobs, len(self._estimates)))
        pulls[:, self._is_free] = resid[:, None] * design @ invert_information(design.T @ design)
        return pulls, leverages(design)

    def _scatter(self, x: Array) -> float:
        return super()._scatter(x) if self._sampling.stratum is None else self._sd**2

    def _robust_cov(self) -> Array:
        return self._cov

    def _profile(self, name: str, value: float) -> float:
        at = list(self._estimates).index(name)
        return super()._profile(name, value) * self._naive[at, at] / self._cov[at, at]

    def _counts(self, size: int, rng: np.random.Generator) -> Array:
        return self._sampling.resample(size, rng)[:, self._order]

    def _facts(self) -> list[str]:
        first, second, third = super()._facts()
        second = second.removesuffix("; weighted") if self._sampling.stratum is not None else second
        return [first, f"{second}; {self._sampling.words}", third]

    def _plain_residuals(self) -> tuple[Array, Array, str, str]:
        x, resid, x_label, y_label = super()._plain_residuals()
        if self._sampling.stratum is None:
            return x, resid, x_label, y_label
        return x, self._gaps(), x_label, y_label.removeprefix("weighted ")

    def _late_notes(self) -> list[str]:
        return biology.decimal_slips(self._observed)

    def _run_checks(self) -> list[checks.Check]:
        (resid, design), root = self._linearised(), np.sqrt(self._sampling.weights)
        resid, design = resid / root, design / root[:, None]
        found = design_checks(
            self._sampling, self._observed.x, self._fitted(), resid, design, "two_cvs"
        )
        return found + curve_checks(self, self._other_curve)


def charge(cov: Array, naive: Array, free: Array) -> float:
    """The number of free parameters, each counted by its design effect."""
    both = np.ix_(free, free)
    return float(
        np.nan_to_num(np.trace(invert_information(naive[both]) @ cov[both]), nan=free.sum())
    )
