"""The length–weight relationship, W = a L^b.

a and b minimise the sum of squared residuals, of weight or of log weight. Their covariance is that
of least squares, s² (JᵀJ)⁻¹, where J holds the derivatives of the fitted values by a and b.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from growthkit._ages.least_squares import least_squares_fields
from growthkit._ages.sample import Sample
from growthkit._ages.sample_result import LeastSquaresFit
from growthkit._input.columns import as_numbers, column
from growthkit._input.errors import DataError, FitError, OptionError
from growthkit._input.notes import plural
from growthkit._input.options import check_alpha, check_number, check_option
from growthkit._input.rows import Observed, complete_rows
from growthkit._input.telling import estimator, tell
from growthkit._input.types import Array, immutable, quietly
from growthkit._numerics.curve_search import Problem
from growthkit._numerics.parameters import ANY, POSITIVE, Parameter, Positive, Values
from growthkit._results import biology, checks
from growthkit._results.description import Description
from growthkit._results.intervals import Contour, equation_6, trace
from growthkit._results.words.summary import number
from growthkit._weights.power_law import PowerLaw

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults

METHODS = {"nonlinear": "nonlinear least squares", "log": "least squares on the logarithms"}
STEEPEST = 15  # a search for b that gets this far is only chasing the heaviest animal
_LOOSE = 0.25  # a standard error of b


@estimator
def fit_length_weight(
    length: Any, weight: Any, *, data: Any = None, b: float | None = None, method: str = "nonlinear"
) -> "LengthWeightFit":
    """Fit W = a L^b, with the exponent ``b`` fixed or free.

    Parameters
    ----------
    length, weight : array_like or str
        Each animal's length and weight, or the names of their columns in ``data``.
    data : pandas.DataFrame, optional
        The table that holds the named columns.
    b : float, optional
        A value at which to fix the exponent. By default it is estimated.
    method : {"nonlinear", "log"}
        ``"nonlinear"`` minimises squared errors in weight, as MUSSEL does. ``"log"`` does so in
        log weight, which suits scatter that grows with weight; its curve is then the median, and
        ``bias_correction`` turns that into the mean.

    Returns
    -------
    LengthWeightFit
        The estimates ``a`` and ``b``.

    Raises
    ------
    DataError
        If there are too few animals, or ``b`` is to be estimated from a single length.
    FitError
        If weight does not rise as a power of length.

    Notes
    -----
    By logs, or with ``b`` free, ``a`` is known only to within a factor, so its Wald and robust
    confidence intervals are symmetrical on the log scale.

    References
    ----------
    Brinkman, A. G. (1993). Estimation of length and weight growth parameters in populations with
    a discrete reproduction characteristic. IBN Research Report 93/5.

    Examples
    --------
    >>> import growthkit as gk
    >>> fit = fit_length_weight("length", "weight", data=gk.datasets.load("mussel_weights"), b=2.8)
    >>> f"{fit.params['a']:.4g}"
    '1.386e-05'
    """
    check_option("method", method, METHODS)
    held = {}
    if b is not None:
        held["b"] = check_number("b", b, above=0)
    logs = method == "log"
    observed = read_weights(length, weight, data, logs)
    n = observed.x.size
    free = 2 - len(held)
    if n <= free:
        raise DataError(
            "too_few_animals",
            f"There {'is' if n == 1 else 'are'} only {plural(n, 'animal')}, and this fit needs at "
            f"least {free + 1}.",
        )
    if not held and not np.ptp(observed.x):
        raise DataError(
            "one_length",
            f"All of column {observed.x_label!r} is one length, so b cannot be estimated.",
            "Fix it, with `b=3`.",
        )

    sample = Sample(observed, "lognormal" if logs else "normal")
    curve = PowerLaw(observed.x.min(), observed.x.max(), observed.y.max())
    fields, verdict = least_squares_fields(sample, Problem(curve, sample.groups(), held, logs))
    if verdict or (not (held or logs) and fields["_estimates"]["b"] > STEEPEST):
        raise FitError(
            "no_power_law",
            "Weight does not rise as a power of length in these data.",
            "Check the two columns, or fix the exponent, with `b=3`.",
            *biology.decimal_slips(observed),
        )
    biology.warn_of_slips(observed, power=3)
    fit = LengthWeightFit(**fields)
    if logs:
        tell(
            "median_weight",
            "A fit by logs gives the median weight at each length.",
            "For mean weights or biomass, multiply by $factor` (bias_correction)`.",
            factor=f"{fit.bias_correction:.4f}",
        )
    return fit


def read_weights(length: Any, weight: Any, data: Any, logs: bool) -> Observed:
    """Check the two columns, and leave out incomplete rows."""
    lengths = column(length, data, "length")
    weights = column(weight, data, "weight")
    x = as_numbers(lengths)
    y = as_numbers(weights)
    lengths.refuse(x == 0, "a zero")
    if logs:
        weights.refuse(
            y == 0, "a zero", 'Zero has no logarithm: remove it, or use `method="nonlinear"`.'
        )
    (x, y), index = complete_rows([(lengths, x), (weights, y)], data)
    return Observed(x, y, index, lengths.label, weights.label)


@immutable
class LengthWeightFit(LeastSquaresFit):
    """Returned by ``fit_length_weight``.

    Attributes
    ----------
    ssr : float
        The sum of squared residuals. By logs, it is on the scale of log weight.
    """

    _legend = "upper left"

    @property
    def bias_correction(self) -> float:
        """Mean weight over predicted weight: exp(s²/2) by logs, and otherwise 1."""
        return float(np.exp(self._sd**2 / 2)) if self._in_logs else 1.0

    @property
    def total_weight(self) -> pd.Series:
        """The sample's ``measured`` weight, and the weight ``computed`` from its lengths."""
        return pd.Series({"measured": self._observed.y.sum(), "computed": self._fitted().sum()})

    @property
    def ols(self) -> "RegressionResults | None":
        """The statsmodels regression, where the fit is one: with b fixed, or by logs."""
        weight = self._observed.y
        power = self._observed.x ** self._estimates["b"]
        if not self._in_logs:
            return checks.ols(weight.copy(), pd.DataFrame({"a": power})) if self._held else None
        design = pd.DataFrame({"log_a": 1.0, "b": np.log(self._observed.x)})
        if self._held:
            return checks.ols(np.log(weight / power), design[["log_a"]])
        return checks.ols(np.log(weight), design)

    @quietly()
    def contour(self, first: str = "a", second: str = "b", alpha: float = 0.05) -> Contour:
        """The exact joint confidence contour of a and b, by equation 6 of Brinkman (1993).

        Parameters
        ----------
        first, second : {"a", "b"}
            The parameters on the horizontal and the vertical axis. Both must be free.
        alpha : float
            The share of the time that the region may miss: 0.05 gives a 95% contour.

        Returns
        -------
        Contour
            Its ``points`` are a table, and its ``plot()`` draws them.
        """
        if self._held or {first, second} != {"a", "b"}:
            raise OptionError(
                "no_contour",
                'A contour needs both "a" and "b" to be free.',
                "Fit again without `b=`.",
            )
        a, b = self._values
        allowed = equation_6(self.ssr, 2, self.nobs, check_alpha(alpha))

        def rise(points: Array) -> Array:
            groups = self._problem.groups
            fitted = self._problem.expected({"a": np.exp(points[:, 0]), "b": points[:, 1]})
            ssr = groups.within + (groups.mean - fitted) ** 2 @ groups.weight[0]
            return (ssr - self.ssr) / allowed

        # The banana in (a, b) is close to an ellipse in (ln a, b).
        cov = self._cov / np.outer([a, 1], [a, 1]) * allowed / self._sd**2
        points = trace(rise, np.array([np.log(a), b]), cov, np.transpose([ANY, ANY]))
        points[:, 0] = np.exp(points[:, 0])
        order = [0, 1] if first == "a" else [1, 0]
        return Contour((first, second), alpha, "", self._values[order], points[:, order])

    def _mean(self, x: Array, p: Values) -> Array:
        return p["a"] * x ** p["b"]

    def _wald_limits(self, reach: Array, alpha: float) -> Array:
        """a is known to within a factor, unless the fit is a line through the origin."""
        kind = Parameter if self._held and not self._in_logs else Positive
        limits = super()._wald_limits(reach, alpha)
        limits[:, 0] = kind(1, POSITIVE).around(self._estimates["a"], reach[0])
        return limits

    def _describe(self) -> Description:
        measured, computed = self.total_weight
        facts = [
            f"W = a L^b; {self._observed.y_label} against {self._observed.x_label}; "
            f"{self.nobs:,} rows",
            f"Total weight {number(measured)} measured, {number(computed)} computed; "
            f"AIC {self.aic:.2f}",
        ]
        return Description(
            f"Length–weight relationship by {'logarithms' if self._in_logs else 'least squares'}",
            facts,
            [f"The relationship W = a L^b was fitted by {METHODS[self._options['method']]}."],
            self.nobs,
            "animals",
        )

    def _run_checks(self) -> list[checks.Check]:
        resid = self._standardised()
        b = self._estimates["b"]
        other = 'method="nonlinear"' if self._in_logs else 'method="log"'
        size = np.where(self._observed.y > 0, self._fitted(), 0)  # zero has no logarithm
        advice = checks.scatter_advice(resid, size, self._in_logs, other)
        found = [
            checks.uneven_scatter(resid, self._fitted(), advice, of="weight"),
            checks.normality(resid),
            checks.influence(resid, self._design(), self._observed.rows),
        ]
        if not self._held:
            found.append(
                checks.verdict(
                    "exponent",
                    b,
                    not 2 <= b <= 3.5 or self._cov[1, 1] > _LOOSE**2,
                    fine="b is in the usual range, from 2 to 3.5.",
                    trouble="b is loosely known or outside the usual range of 2 to 3.5, and a "
                    "moves with it.",
                    advice="Weigh a wider range of lengths. To compare samples, give them one b "
                    "with `gk.fit_condition`.",
                )
            )
        return found
