"""Profile and bootstrap limits, for any method."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.arrays import Array
from .._input.errors import warn

_FURTHEST = 1e7  # times the estimate, or standard errors: a profile still level here is level


class Resamples(NamedTuple):
    """Bootstrap estimates, a row for each resample. A row of NaN could not be fitted."""

    values: Array
    endless: Array  # marks rows without an asymptote, whose L∞ is merely very large


def profile_limit(
    statistic: Callable[[float], float],
    critical: float,
    estimate: float,
    se: float,
    end: float,
    positive: bool,
) -> float:
    """Walk from the estimate towards `end` until `statistic` passes `critical`.

    Where it never does, the data do not limit the parameter on that side, and the answer is
    `end` itself: infinity, or the edge of what the parameter can be.
    """
    from scipy.optimize import brentq

    if estimate == end or se == 0:
        return estimate
    side = math.copysign(1, end - estimate)
    se = se if math.isfinite(se) else 0.1 * abs(estimate) or 1.0
    logs = positive and estimate > 0
    first = min(se / estimate, 0.25) if logs else min(se, abs(estimate) + se * 1e-3)
    reach = math.log(_FURTHEST) if logs else _FURTHEST * max(se, abs(estimate))

    def value(distance: float) -> float:
        moved = estimate * math.exp(side * distance) if logs else estimate + side * distance
        return min(moved, end) if side > 0 else max(moved, end)

    def excess(distance: float) -> float:
        height = statistic(value(distance)) if distance else 0.0
        return math.sqrt(min(max(height, 0), 1e12) if height == height else 1e12) - critical**0.5

    inside, outside = 0.0, 2 * first
    while excess(outside) < 0:
        if outside >= reach or value(outside) == end:
            return end
        inside, outside = outside, min(outside * (1.6 if outside < 8 * first else 3), reach)
    return value(brentq(excess, inside, outside, xtol=1e-7 * first))


def percentile_limits(values: Array, alpha: float) -> tuple[Array, Array]:
    """Percentile limits for each column. A NaN counts against both, as if beyond them."""
    n, unknown = len(values), np.isnan(values)
    rank = max(int((n + 1) * alpha / 2 + 1e-9), 1)
    lower = np.sort(np.where(unknown, -np.inf, values), axis=0)[rank - 1]
    upper = np.sort(np.where(unknown, np.inf, values), axis=0)[n - rank]
    return lower, upper


def account_for(resamples: Resamples) -> dict[str, int]:
    """Count the resamples that gave no ordinary estimate, and tell the user."""
    n, endless = len(resamples.values), int(resamples.endless.sum())
    failed = int(np.isnan(resamples.values).all(1).sum())
    said = []
    if endless:
        said.append(f"{endless} of {n} resamples have no asymptote, and count as L∞ = ∞ and K = 0.")
    if failed:
        said.append(
            f"{failed} of {n} resamples could not be fitted, and count as lying beyond both limits."
        )
    if said:
        warn(" ".join(said))
    return {"n_boot": n, "no_asymptote": endless, "failed": failed}
