"""Intervals for one group's own curve, from each fish's own scatter.

In an ordinary comparison the errors are the sandwich kind (HC2). Satterthwaite's degrees of freedom
widen the interval of an estimate that rests on a few fish, as L∞ does on the oldest. In a
comparison by Wald tests they are the fit's own robust errors, which follow its design.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from growthkit._ages.result import LengthAtAgeFit
from growthkit._input.types import Array, quietly
from growthkit._numerics.curves import Curve
from growthkit._numerics.parameters import Values
from growthkit._numerics.tools import blocks, span, t_quantile
from growthkit._results.intervals import wald_table


def robust_errors(resid: Array, design: Array, slopes: Array) -> tuple[Array, Array]:
    """The standard error and degrees of freedom of each row of `slopes` times the parameters."""
    size = np.linalg.norm(design, axis=0)
    size[size == 0] = 1
    basis = span(design / size)
    leverage = (basis**2).sum(1)
    # The curve passes through a fish of leverage 1, which must borrow the others' variance.
    free = leverage < 1 - 1e-8
    inflation = np.where(free, 1 / np.maximum(1 - leverage, 1e-8), 0)
    spare = resid.size - basis.shape[1]
    reach = (slopes / size) @ np.linalg.pinv(basis.T @ (design / size))
    se, df = np.empty((2, len(slopes)))
    for part in blocks(len(slopes), resid.size):
        share = (reach[part] @ basis.T) ** 2  # of each fish's variance, in each estimate's
        weight = share * inflation + share[:, ~free].sum(1, keepdims=True) * free / spare
        se[part] = np.sqrt(weight @ resid**2)
        inner = (weight[:, None] * basis.T) @ basis
        df[part] = share.sum(1) ** 2 / (weight**2 @ (1 - 2 * leverage) + (inner**2).sum((1, 2)))
    return se, np.clip(df, 1, spare)


def on_common_curve(fit: LengthAtAgeFit, p: Values, common: Curve) -> Array:
    """A group's parameters, with Schnute's l1 and l2 moved to the ages of all groups together."""
    values = np.array([p[name] for name in common.names])
    if "l1" in p:
        values[:2] = fit._curve.length(np.array([common.young, common.old]), p)
    return values


def parameter_intervals(
    fit: LengthAtAgeFit, common: Curve, alpha: float, by_wald: bool
) -> pd.DataFrame:
    table = _intervals(fit, lambda p: on_common_curve(fit, p, common), alpha, by_wald)
    low, high = np.transpose(list(common.domains.values()))
    return table.assign(lower=table["lower"].clip(low), upper=table["upper"].clip(None, high))


def curve_band(fit: LengthAtAgeFit, by_wald: bool) -> pd.DataFrame:
    """The curve across the group's ages, with its 95% interval."""
    age = fit._observed.grid
    band = _intervals(fit, lambda p: fit._problem.expected(p, age), 0.05, by_wald).set_axis(age)
    return np.exp(band) if fit._in_logs else band


@quietly()
def _intervals(
    fit: LengthAtAgeFit, function: Callable[[Values], Array], alpha: float, by_wald: bool
) -> pd.DataFrame:
    if by_wald:
        return fit._limits_of(function, None, alpha, "robust")
    se, df = robust_errors(fit._standardised(), fit._design(), fit._gradient(function))
    return wald_table(function(fit._estimates), se, t_quantile(alpha, df))
