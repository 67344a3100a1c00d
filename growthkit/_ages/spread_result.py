"""The result of fitting length at age by maximum likelihood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._input.arrays import Array
from .._results import biology, checks
from .._results.curve_result import CurveResult
from .._results.likelihood_result import LikelihoodFit
from .._results.summary import number
from .design_checks import design_checks, leverages
from .design_result import charge
from .growth_result import curve_checks, design_matrix
from .sampling import Sampling

SPREAD_WORDS = {
    "normal": "normal errors",
    "lognormal": "lognormal errors (the curve is the median)",
    "cv": "SD in proportion to length",
    "two_cvs": "a CV that changes from the youngest age to the oldest",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpreadFit(LikelihoodFit, CurveResult):
    """Returned by ``fit_growth`` with a length limit, or with ``errors="cv"`` or ``"two_cvs"``.

    The curve and the bands describe the whole population, fish beyond the limits included, so
    ``resid`` need not average zero. The residual plot and the checks allow for the limits.
    """

    @property
    def ssr(self) -> float:
        """The sum of the squared residuals."""
        return float((self.resid**2).sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion; in a stratified or clustered sample, charged for the design."""
        if self._sampling is None:
            return super().aic
        return 2 * charge(self._cov, self._best.covariance(), self._is_free) - 2 * self.llf

    @property
    def _sampling(self) -> Sampling | None:
        return self._model.sample.sampling

    @property
    def _in_logs(self) -> bool:
        return self._model.sample.logs

    @cached_property
    def _slopes(self) -> tuple[Array, Array, Array]:
        """Each fish's mean and SD, and the curve's gradient in those SDs."""
        age, model = self._observed.x, self._model
        mean, sd = model.moments(age, self._estimates)
        sd = sd / np.sqrt(model.fish[4])
        return mean, sd, design_matrix(model.problem, age, self._estimates) / sd[:, None]

    def _pulls(self) -> tuple[Array, Array]:
        root = np.sqrt(self._model.fish[3])[:, None]
        return self._best.pulls(), leverages(root * self._slopes[2])

    def _robust_cov(self) -> Array:
        pulls, leverage = self._pulls()
        if self._sampling is not None:
            return self._sampling.variance(pulls, leverage)
        return (pulls.T / np.maximum(1 - leverage, 0.1) ** 2) @ pulls

    def _profile(self, name: str, value: float) -> float:
        if self._sampling is None:
            return super()._profile(name, value)
        at = list(self._estimates).index(name)
        return self._best.profile(name, value) * self._best.covariance()[at, at] / self._cov[at, at]

    def _scatter(self, x: Array) -> Array:
        return self._model.moments(x, self._estimates)[1] ** 2 * np.mean(1 / self._model.fish[4])

    def _title(self) -> str:
        return f"{self._curve.title[0].upper()}{self._curve.title[1:]} curve by maximum likelihood"

    def _facts(self) -> list[str]:
        sample, seen = self._model.sample, self._observed
        words = [
            f"{seen.y_label} against {seen.x_label}",
            f"{self.nobs:,} rows",
            SPREAD_WORDS[sample.errors],
        ]
        for side, way in zip(
            () if sample.limits is None else sample.limits, ("over", "under"), strict=False
        ):
            if (ends := np.unique(side)).size > 1:
                words.append(f"kept {way} limits that differ by row")
            elif np.isfinite(ends[0]):
                words.append(f"kept {way} {number(ends[0])}")
        return [
            self._curve.equation.format(young=self._curve.young, old=self._curve.old),
            "; ".join(words + ([] if self._sampling is None else [self._sampling.words])),
            f"Log-likelihood {self.llf:.2f}; AIC {self.aic:.2f}",
        ]

    def _deviates(self, rows: slice) -> Array:
        """Each length's rank among those it could have had, as a normal deviate."""
        model = self._model
        age, limits, y, _, precision = (part[..., rows] for part in model.fish)
        mean, sd = model.moments(age, self._estimates)
        sd = sd / np.sqrt(precision)
        if model.sample.limits is None:
            return (y - mean) / sd
        above = model.passing(np.array(np.broadcast_arrays(y, limits[1])), mean, sd)
        share = np.exp(above - model.passing(limits, mean, sd))
        return -special.ndtri(np.clip(share, 1e-12, 1 - 0.25 / self.nobs))

    def _plain_residuals(self) -> tuple[Array, Array, str, str]:
        seen = self._observed
        return seen.x, self._deviates(slice(None)), seen.x_label, "residual (SDs)"

    def _late_notes(self) -> list[str]:
        return biology.decimal_slips(self._observed)

    def _run_checks(self) -> list[checks.Check]:
        age, z, size, design = *self._plain_residuals()[:2], self._fitted(), self._slopes[2]
        wider = None if self._model.sample.errors == "two_cvs" else "two_cvs"
        if self._sampling is not None:
            found = design_checks(self._sampling, age, size, z, design, wider)
        else:
            advice = f'Refit with errors="{wider}".' if wider else 'Use conf_int(method="robust").'
            found = [
                checks.uneven_scatter(z, size, advice),
                checks.normality(z),
                biology.lack_of_fit(age, size, z, np.ones(age.size), design, self._held),
            ]
        return found + curve_checks(self, lambda: "")
