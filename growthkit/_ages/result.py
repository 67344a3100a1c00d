"""The results of fitting a growth curve to length at age: what they share, and the two kinds."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from growthkit._ages import checks
from growthkit._ages.sample_result import LeastSquaresFit, SampleFit
from growthkit._ages.words import CITED_CURVES, how_fitted
from growthkit._input.errors import OptionError
from growthkit._input.notes import Note
from growthkit._input.types import Array, immutable
from growthkit._priors.result import PosteriorFit
from growthkit._results.biology import decimal_slips
from growthkit._results.curve_result import CurveResult
from growthkit._results.description import Description
from growthkit._results.likelihood_result import LikelihoodFit
from growthkit._results.result import Residuals
from growthkit._results.words.summary import number

_ERRORS = {
    "normal": "normal errors",
    "lognormal": "lognormal errors (the curve is the median)",
    "cv": "SD in proportion to length",
    "two_cvs": "a CV that changes from the youngest age to the oldest",
}


@immutable
class LengthAtAgeFit(SampleFit, CurveResult):
    """A curve through length at age, by least squares or by maximum likelihood."""

    _method: ClassVar[str]
    _score: ClassVar[Callable[..., str]]  # the summary's line on how well it fits

    @classmethod
    def of(cls, fit: Any, sampling: Any) -> Any:
        """The same fit, with errors that follow its ``sampling``. ``fit_growth`` calls this."""
        return replace(fit, _cov=fit._robust_cov(), df_resid=sampling.df(len(fit._free)))

    def _late_notes(self) -> list[Note]:
        return decimal_slips(self._observed)

    _run_checks = checks.run_checks

    def _describe(self) -> Description:
        sample = self._sample
        curve = self._curve
        equation = curve.equation.format(young=curve.young, old=curve.old)
        observed = self._observed
        data = f"{observed.y_label} against {observed.x_label}; {self.nobs:,} rows"
        method = self._method if self._by_draws else ""
        cited = CITED_CURVES[self._options["model"]]
        return Description(
            f"{curve.title[0].upper()}{curve.title[1:]} curve by {self._method}",
            [equation, f"{data}; {_ERRORS[sample.errors]}", *sample.sentences, self._score()],
            how_fitted(f"The {cited}, {equation}, was fitted to length at age", sample, method),
            self.nobs,
            "lengths at age",  # a row need not be an animal
        )


@immutable
class GrowthFit(LeastSquaresFit, LengthAtAgeFit):
    """A growth curve fitted by least squares, as returned by ``fit_growth``.

    With lognormal errors, ``ssr``, ``rsquared`` and ``anova()`` are on the scale of log length,
    while ``llf`` and ``aic`` are on the scale of length, so they compare with a normal fit's. In a
    stratified or clustered sample, every kind of interval follows the design.

    Attributes
    ----------
    ssr : float
        The sum of the squared residuals, each times its weight.
    """

    _method = "least squares"

    @property
    def rsquared(self) -> float:
        """The share of the variation about the mean that the curve explains."""
        return 1 - self.ssr / self._total if self._total else np.nan

    def anova(self) -> pd.DataFrame:
        """The analysis of variance, whose F tests the curve against one mean length for all ages.

        Returns
        -------
        pandas.DataFrame
            Rows for the regression, the residual, and the uncorrected and corrected totals, with
            the columns ``df``, ``sum_sq``, ``mean_sq``, ``F`` and ``p_value``. There is no F test
            when a parameter is fixed.

        Raises
        ------
        DataError
            If the sample is stratified or clustered, since the F test needs a simple random one.
        """
        if self._sample.design:
            raise OptionError(
                "no_anova",
                "anova() does not hold with stratified= or cluster=.",
                "Use `conf_int()`.",
            )
        raw = self._weights @ self._sample.response**2
        n = self.nobs
        free = len(self._free)
        table = pd.DataFrame(
            {
                "df": [free, n - free, n, n - 1],
                "sum_sq": [raw - self.ssr, self.ssr, raw, self._total],
            },
            ["regression", "residual", "uncorrected total", "corrected total"],
        )
        table["mean_sq"] = (table["sum_sq"] / table["df"]).iloc[:2]
        if not self._held:
            f = (self._total - self.ssr) / (free - 1) / self._sd**2
            table.loc["regression", ["F", "p_value"]] = f, special.fdtrc(free - 1, n - free, f)
        return table.reindex(columns=["df", "sum_sq", "mean_sq", "F", "p_value"])

    @cached_property
    def _total(self) -> float:
        y = self._sample.response
        return float(self._weights @ (y - np.average(y, weights=self._weights)) ** 2)

    def _late_notes(self) -> list[Note]:
        return super()._late_notes() + checks.unproven_even_scatter(self)

    def _score(self) -> str:
        scale = " in logs" if self._in_logs else ""
        return (
            f"Residual SD {number(self._sd, 4)}{scale}; R² {self.rsquared:.3f}; AIC {self.aic:.2f}"
        )

    def _describe(self) -> Description:
        if len(self._free) < 2:
            return super()._describe()
        tables = {"Correlations between the estimates": self.corr_params().round(3)}
        return replace(super()._describe(), tables=tables)


@immutable
class SpreadFit(LengthAtAgeFit, LikelihoodFit):
    """A growth curve and the spread about it, fitted together by maximum likelihood.

    ``fit_growth`` returns it with a length limit, or with ``errors="cv"`` or ``"two_cvs"``. The
    curve and intervals describe the whole population, fish beyond a size limit included, so
    ``resid`` need not average zero. The residual plot and the checks allow for the limits.
    """

    def _relative_sd(self) -> Array:
        sd = self._model.moments(self._observed.x, self._estimates)[1]
        return sd / np.sqrt(self._sample.precision)

    def _scatter(self, x: Array) -> Array:
        return self._model.moments(x, self._estimates)[1] ** 2 * np.mean(1 / self._sample.precision)

    def _influence(self) -> tuple[Array, Array]:
        # A fish that the curve passes through still moves the spread, so its leverage needs a cap.
        return self._best.influence(), np.minimum(self._leverage(), 0.9)

    def _standardised(self, every: int = 1) -> Array:
        """Under limits, each length's rank among those it could have had, as a normal deviate."""
        if not self._sample.limited:
            return super()._standardised()[::every]
        model = self._model
        mean, sd = model.moments(self._observed.x[::every], self._estimates)
        limits = self._sample.limits[:, ::every]
        longer = np.array([self._observed.y[::every], limits[1]])
        share = np.exp(model.log_kept(longer, mean, sd) - model.log_kept(limits, mean, sd))
        return -special.ndtri(np.clip(share, 1e-12, 1 - 0.25 / self.nobs))

    def _residuals(self) -> Residuals:
        return self._observed.x, self._standardised(), self._observed.x_label, "residual (SDs)"


@immutable
class GrowthPosterior(PosteriorFit, SpreadFit):
    """Returned by ``fit_growth`` with priors."""

    @property
    def _sd(self) -> float:
        return self._estimates["sd"]
