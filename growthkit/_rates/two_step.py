"""Zlateva and Nikolov's two-step procedure, with its instrumental-variable refinement.

On a von Bertalanffy curve, the growth rate falls in a straight line as length rises:

    dL/dt = K L∞ − K L

From one age to the next, ΔL/Δt stands for dL/dt, and the mid-length L̄ for L.

Step 1. Regress ΔL/Δt on L̄ by least squares. Then K = −slope, and L∞ = intercept / K.
Step 2. Solve the curve for t0 at each age, t0 = t + ln|1 − L/L∞| / K, and take the mean.
Refinement. An error in a length enters both ΔL/Δt and L̄, which can bias least squares. The fitted
    curve's mid-lengths Z follow L̄ but not its errors, so they serve as an *instrument*:

        slope = cov(Z, ΔL/Δt) / cov(Z, L̄)

    That gives a new curve, and so a new Z. Repeat until L∞ and K settle.

`_iterate` is the whole method. `fit_two_step` reads the data for it, and checks its answer.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from growthkit._input.errors import FitError
from growthkit._input.notes import plural
from growthkit._input.options import check_count
from growthkit._input.telling import estimator
from growthkit._input.types import Array, immutable
from growthkit._rates import line_checks, sensitivity
from growthkit._rates.line_result import LineFit, line_fields, rate_plot
from growthkit._rates.lines import fitted_lengths, growth_rates, line, mid_lengths, with_t0
from growthkit._rates.mean_lengths import mean_lengths
from growthkit._results.checks import STRICT, Check, ols, untested, verdict
from growthkit._results.description import Description
from growthkit._results.words.summary import number

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults

_MOST_ITERATIONS = 100
_SETTLED = 1e-10  # the relative change in L∞ and K at which to stop
_WEAK_INSTRUMENT = 10  # the usual rule of thumb for the first stage's F
_MOVED = 0.5  # the change in K that matters, in standard errors


def _iterate(age: Array, length: Array, iterations: int | None) -> list[Array]:
    """L∞, K and t0 by least squares, and then after each iteration.

    `length` is the mean length at each age. In a bootstrap it has a row for each resample, and so
    have the estimates, whose columns are L∞, K and t0: `[..., 1]` picks every row's K.
    """
    mid_length = mid_lengths(length)
    growth_rate = growth_rates(age, length)

    # Step 1: L∞ and K.
    intercept, slope = line(mid_length, growth_rate)
    k = -slope
    linf = intercept / k

    # Step 2: t0.
    estimates = with_t0(age, length, linf, k)
    t0 = estimates[..., 2]

    # The refinement, which leaves t0 alone.
    history = [estimates]
    for _ in range(_MOST_ITERATIONS if iterations is None else iterations):
        instrument = mid_lengths(fitted_lengths(age, estimates))
        intercept, slope = line(mid_length, growth_rate, instrument)
        refined = np.stack([-intercept / slope, -slope, t0], axis=-1)
        levels_off = estimates[..., [1]] > 0  # without a positive K, there is no curve to refine
        estimates = np.where(levels_off, refined, estimates)
        history.append(estimates)
        if iterations is None and _settled(history).all():
            break
    return history


def _settled(history: list[Array]) -> Array:
    """Whether the last iteration left L∞ and K as they were."""
    change = np.abs(history[-1] / history[-2] - 1)
    return np.all(change[..., :2] < _SETTLED, axis=-1)


def _final_estimates(age: Array, length: Array, iterations: int | None) -> Array:
    """What a bootstrap repeats. A resample that does not settle gives NaN."""
    history = _iterate(age, length, iterations)
    if iterations is None:
        history[-1][~_settled(history)] = np.nan
    return history[-1]


@estimator
def fit_two_step(
    age: Any, length: Any, *, data: Any = None, iterations: int | None = None
) -> "TwoStepFit":
    """Estimate L∞ and K from growth rates, then t0, then refine by instrumental variables.

    1. Regress ΔL/Δt on the mid-length L̄: the slope is −K and the intercept K L∞.
    2. t0 is the mean of t + ln|1 − L/L∞| / K.
    3. Repeat step 1 with the fitted curve's mid-lengths as the instrument for L̄.

    Step 3 leaves t0 as it was, because the paper's instrument for t0 is a constant.

    Parameters
    ----------
    age, length : array_like or str
        The ages and lengths, or the names of their columns in ``data``. The rows are sorted by
        age, and the lengths at a repeated age are averaged.
    data : pandas.DataFrame, optional
        The table that holds the named columns.
    iterations : int, optional
        How many times to do step 3. By default it is repeated until the estimates are stable,
        and ``0`` gives least squares alone.

    Returns
    -------
    TwoStepFit
        The estimates ``linf``, ``k`` and ``t0``. Its ``history`` has those of every iteration.

    Raises
    ------
    NoAsymptoteError
        If growth does not slow as the fish lengthen, so that K is not above zero.
    FitError
        If the lengths do not rise with age, or are too noisy to give a curve.
        Also if the iterations do not settle.

    References
    ----------
    Zlateva, I. Y. and Nikolov, N. (2019). Two-step procedure based on the least squares and
    instrumental variable methods for simultaneous estimation of von Bertalanffy growth parameters.
    International Journal of Agricultural and Environmental Information Systems 10(2).

    Examples
    --------
    >>> import growthkit as gk
    >>> table = gk.datasets.load("two_step_simulation")
    >>> fit_two_step(table.age, table.length + table.e6).params.round(4).to_dict()
    {'linf': 54.7651, 'k': 0.6745, 't0': 0.2478}
    """
    if iterations is not None:
        iterations = check_count("iterations", iterations, 0)
    means = mean_lengths(age, length, data)
    history = _iterate(means.age, means.length, iterations)

    line_checks.check_differences(means, history[0])
    for count, estimates in enumerate(history[1:], 1):
        line_checks.check_curve(means, estimates, f"Iteration {count} of the instrumental variable")
    if iterations is None and not _settled(history):
        raise FitError(
            "not_settled",
            f"The instrumental variable did not settle in {_MOST_ITERATIONS} iterations: K is "
            f"still moving between {history[-2][1]:.4g} and {history[-1][1]:.4g}. The growth rates "
            "are too noisy for it.",
            "Use `gk.fit_growth`, or `iterations=0` for least squares alone.",
        )
    # Neighbouring rates share a length, so the errors follow each length through the calculation.
    return TwoStepFit(
        **line_fields(means, history[-1], sensitivity.gulland_holt),
        _method=partial(_final_estimates, iterations=iterations),
        _plot=rate_plot(means, "two-step method"),
        _history=np.array(history),
    )


@immutable
class TwoStepFit(LineFit):
    """Returned by ``fit_two_step``.

    It has all that a ``LineFit`` has, and also the iterations and their regressions.
    """

    _history: Array

    _source = "Zlateva and Nikolov"

    @property
    def history(self) -> pd.DataFrame:
        """The estimates after each iteration; row 0 is least squares."""
        table = pd.DataFrame(self._history, columns=list(self._estimates), copy=True)
        return table.rename_axis("iteration")

    @property
    def iv(self) -> "RegressionResults | None":
        """The last iteration, as a statsmodels result; None with ``iterations=0``."""
        from statsmodels.sandbox.regression.gmm import IV2SLS

        if len(self._history) == 1:
            return None
        return IV2SLS(*self._regression(), self._instruments()).fit()

    @property
    def first_stage(self) -> "RegressionResults | None":
        """Mid-length regressed on its instrument, by statsmodels; None with ``iterations=0``."""
        if len(self._history) == 1:
            return None
        return ols(self._regression()[1]["mid_length"], self._instruments())

    @property
    def relative_error(self) -> float:
        """The paper's measure of fit: the SD of the residuals over the SD of the lengths."""
        means = self._means
        return float(np.std(means.length - self.predict(means.age)) / np.std(means.length))

    def _instruments(self) -> pd.DataFrame:
        instrument = mid_lengths(fitted_lengths(self._means.age, self._history[-2]))
        return pd.DataFrame({"const": 1.0, "fitted_mid_length": instrument})

    def _line(self) -> Any:
        linf, k, _ = self._values
        return k * linf, -k

    def _describe(self) -> Description:
        about = super()._describe()
        count = len(self._history) - 1
        curve, errors = about.methods
        return replace(
            about,
            title="Two-step procedure",
            facts=[
                *about.facts,
                f"Instrumental-variable iterations: {count}; "
                f"relative model error {number(100 * self.relative_error, 3)}%",
            ],
            methods=[
                curve,
                "Least squares on growth rates was followed by "
                f"{plural(count, 'instrumental-variable iteration')}.",
                errors,
            ],
        )

    def _run_checks(self) -> list[Check]:
        found = super()._run_checks()
        names = ("first-stage F", "Hausman")
        first = self.first_stage
        if first is None:
            return found + [untested(name, "no instrument was used") for name in names]
        no_scatter = first.ssr <= 1e-20 * first.centered_tss
        if first.nobs < 4 or no_scatter:
            return found + [untested(name, "too few ages, or no scatter") for name in names]
        # Wu's form of the test: does the part of L̄ that the instrument misses explain anything?
        growth_rate, design = self._regression()
        wu = ols(growth_rate, design.assign(missed=first.resid / first.resid.std()))
        p = wu.pvalues["missed"]
        moved = abs(self._history[-1, 1] - self._history[0, 1]) / self.bse["k"]
        return [
            *found,
            verdict(
                "first-stage F",
                first.fvalue,
                first.fvalue < _WEAK_INSTRUMENT,
                p=first.f_pvalue,
                level=None,
                fine="The instrument follows the mid-lengths closely.",
                trouble="The instrument is weak, so the refined estimates are erratic.",
                advice="Use `gk.fit_growth`.",
            ),
            verdict(
                "Hausman",
                wu.tvalues["missed"] ** 2,
                p < STRICT and moved > _MOVED,
                p=p,
                fine="The instrument moved K too little to matter, or no more than by chance.",
                trouble="The instrumental variable and least squares disagree, so the errors in "
                "the mid-lengths matter.",
                advice="Prefer the refined estimates to `iterations=0`, and `gk.fit_growth` to "
                "both.",
            ),
        ]
