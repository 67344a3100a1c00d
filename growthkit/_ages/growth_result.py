"""The result of fitting a growth curve by nonlinear least squares."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from .._input.arrays import Array
from .._numerics.age_groups import resample_groups
from .._numerics.curve_search import Problem, Verdict, refit, solve, workable_curve
from .._numerics.curves import Values
from .._numerics.tools import embed, normal_loglik, resample_counts
from .._results import biology, checks
from .._results.curve_result import CurveResult
from .._results.intervals import Resamples
from .._results.summary import number


def design_matrix(problem: Problem, age: Array, p: Values) -> Array:
    """The model linearised at `p`: a column for each free parameter."""
    slopes = problem.curve.gradient(age, p)
    if problem.held:
        slopes = slopes[:, [name not in problem.held for name in problem.curve.names]]
    return slopes / problem.curve.length(age, p)[:, None] if problem.logs else slopes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GrowthFit(CurveResult):
    """Returned by ``fit_growth``.

    With lognormal errors, ``ssr``, ``rsquared`` and ``anova()`` are on the scale of log length,
    while ``llf`` and ``aic`` are on the scale of length, so they compare with a normal fit's.
    """

    ssr: float
    _problem: Problem
    _weights: Array | None

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        llf = normal_loglik(self.ssr, self.nobs) + np.log(self._weight).sum() / 2
        return float(llf - self._response.sum() if self._in_logs else llf)

    @property
    def aic(self) -> float:
        """Akaike's criterion, counting the error variance as a parameter."""
        return 2 * (len(self._free) + 1) - 2 * self.llf

    @property
    def rsquared(self) -> float:
        """The share of the variation about the mean that the curve explains."""
        return 1 - self.ssr / self._total if self._total else np.nan

    def anova(self) -> pd.DataFrame:
        """The analysis of variance; F tests the curve against one mean length for all ages."""
        raw, n, free = float(self._weight @ self._response**2), self.nobs, len(self._free)
        table = pd.DataFrame(
            {
                "df": [free, n - free, n, n - 1],
                "sum_sq": [raw - self.ssr, self.ssr, raw, self._total],
            },
            pd.Index(["regression", "residual", "uncorrected total", "corrected total"]),
        )
        table["mean_sq"] = (table["sum_sq"] / table["df"]).iloc[:2]
        if not self._held and self.ssr > 0:
            f = (self._total - self.ssr) / (free - 1) / (self.ssr / self.df_resid)
            table.loc["regression", ["F", "p_value"]] = f, special.fdtrc(free - 1, self.df_resid, f)
        return table.reindex(columns=["df", "sum_sq", "mean_sq", "F", "p_value"])

    @property
    def _in_logs(self) -> bool:
        return self._problem.logs

    @property
    def _weight(self) -> Array:
        return np.ones(self.nobs) if self._weights is None else self._weights

    @property
    def _response(self) -> Array:
        return np.log(self._observed.y) if self._in_logs else self._observed.y

    @cached_property
    def _total(self) -> float:
        y = self._response
        return float(self._weight @ (y - np.average(y, weights=self._weights)) ** 2)

    def _inputs(self) -> list[Array]:
        return super()._inputs() + ([] if self._weights is None else [self._weights])

    def _gaps(self) -> Array:
        return self._response - self._problem.expected(self._estimates, self._observed.x)

    def _linearised(self) -> tuple[Array, Array]:
        """Residuals and design, both multiplied by the root of the weights."""
        root = np.sqrt(self._weight)
        design = design_matrix(self._problem, self._observed.x, self._estimates)
        return root * self._gaps(), root[:, None] * design

    def _title(self) -> str:
        return f"{self._curve.title[0].upper()}{self._curve.title[1:]} curve by least squares"

    def _facts(self) -> list[str]:
        errors = "lognormal errors (the curve is the median)" if self._in_logs else "normal errors"
        return [
            self._curve.equation.format(young=self._curve.young, old=self._curve.old),
            f"{self._observed.y_label} against {self._observed.x_label}; {self.nobs:,} rows; "
            f"{errors}" + ("" if self._weights is None else "; weighted"),
            f"Residual SD {number(self._sd, 4)}{' in logs' * self._in_logs}; "
            f"R² {self.rsquared:.3f}; AIC {self.aic:.2f}",
        ]

    @property
    def _sd(self) -> float:
        return (self.ssr / self.df_resid) ** 0.5

    @property
    def _uneven(self) -> bool:
        return any(check.flagged for check in self._checks if check.check == checks.UNEVEN)

    def _tables(self) -> dict[str, pd.DataFrame]:
        if len(self._free) < 2:
            return {}
        return {"Correlations between the estimates": self.corr_params().round(3)}

    def _domain(self, name: str) -> tuple[float, float]:
        return self._curve.domains[name]

    def _scatter(self, x: Array) -> float:
        """With weights, the new fish is taken to have the sample's average variance."""
        return self._sd**2 * float(np.mean(1 / self._weight))

    def _plain_residuals(self) -> tuple[Array, Array, str, str]:
        x, _, x_label, y_label = super()._plain_residuals()
        y_label = "residual of log length" if self._in_logs else y_label
        weighted = "" if self._weights is None else "weighted "
        return x, np.sqrt(self._weight) * self._gaps(), x_label, weighted + y_label

    def _robust_cov(self) -> Array:
        return embed(checks.sandwich(*self._linearised()), self._is_free)

    def _profile(self, name: str, value: float) -> float:
        if abs(value - self._estimates[name]) > self._curve.periods.get(name, np.inf) / 2:
            return 0.0  # half a period each way is the whole year
        problem = replace(self._problem, held={**self._problem.held, name: value})
        ssr = problem.ssr(solve(problem, hint=self._estimates)[0])
        return (ssr - self.ssr) / self._sd**2

    @cached_property
    def _order(self) -> Array:
        """A fixed order makes the answer to a seed independent of the order of the rows."""
        return np.lexsort((self._weight, self._response, self._observed.x))

    @cached_property
    def _fish(self) -> tuple[Array, Array, Array]:
        return self._observed.x[self._order], self._response[self._order], self._weight[self._order]

    def _counts(self, size: int, rng: np.random.Generator) -> Array:
        return resample_counts(rng, size, self.nobs)

    def _resample(self, size: int, rng: np.random.Generator) -> Resamples:
        groups = resample_groups(*self._fish, self._counts(size, rng))
        p, verdicts = refit(replace(self._problem, groups=groups), self._estimates)
        verdicts = np.broadcast_to(verdicts, size)  # a block of one comes back as a scalar
        values = np.column_stack([np.broadcast_to(p[name], size) for name in self._estimates])
        if "k" in self._free:
            k = list(self._estimates).index("k")
            values[verdicts == Verdict.STEP, k] = 1e9 / self._curve.span
        values[np.isin(verdicts, [Verdict.NO_GROWTH, Verdict.TOO_FEW_AGES])] = np.nan
        return Resamples(values, verdicts == Verdict.NO_ASYMPTOTE)

    def _late_notes(self) -> list[str]:
        notes = biology.decimal_slips(self._observed)
        if self.nobs < 50 and not self._in_logs and self._weights is None and not self._uneven:
            (resid, design), size = self._linearised(), self._fitted()
            basis = np.linalg.qr(np.nan_to_num(design / np.linalg.norm(design, axis=0)))[0]
            # How far the variances of the estimates would be out, were scatter proportional.
            worst = np.linalg.eigvalsh((basis.T * size**2) @ basis).max(initial=0) / np.mean(
                size**2
            )
            if worst > 1.2 and checks.proportional_support(resid, size) > -1:
                notes.append(
                    "There are too few rows to be sure that the scatter is even. If it grows with "
                    "length, as it usually does, these limits are too narrow: compare "
                    'errors="lognormal".'
                )
        return notes

    def _other_curve(self) -> str:
        other = workable_curve(self._problem)
        return f' model="{other}" fits, and cannot go below zero.' if other else ""

    def _run_checks(self) -> list[checks.Check]:
        seen, (resid, design) = self._observed, self._linearised()
        if self.ssr <= self._problem.rounding:
            resid = np.zeros_like(resid)
        size, root = self._fitted(), np.sqrt(self._weight)
        other = 'errors="normal"' if self._in_logs else 'errors="lognormal"'
        # A length of zero has no logarithm, and no constant SD in logs could give one.
        advice = checks.scatter_advice(resid, size * (seen.y > 0), self._in_logs, other)
        if other not in advice and size.min() > 0:
            advice += ' For a band for one fish, refit with errors="two_cvs".'
        found = [
            checks.uneven_scatter(resid, size, advice),
            checks.normality(resid),
            biology.lack_of_fit(
                seen.x, size, resid / root, self._weight, design / root[:, None], self._held
            ),
            checks.influence(resid, design, seen.rows),
        ]
        return found + curve_checks(self, self._other_curve)


def curve_checks(fit: CurveResult, instead: Callable[[], str]) -> list[checks.Check]:
    """What a biologist would ask of the curve, however it was fitted."""
    p, curve = fit._estimates, fit._curve
    if "linf" not in p:
        return []
    found = [biology.linf_against_longest(p["linf"], fit._observed.y.max())]
    first, last = fit.predict([curve.young, curve.old])
    young, old = biology.age_coverage(p["linf"], first, last, instead)
    found += [young] * ("k" in fit._free and "l0" not in p)
    if "linf" in fit._free:
        found += [old, biology.wald_reliability(p["linf"], fit._cov[0, 0] ** 0.5)]
    return found
