"""Profile intervals, bootstrap intervals and joint contours, for any method."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from growthkit._input.telling import warn
from growthkit._input.types import Array, Axes, immutable
from growthkit._numerics.tools import first_crossing
from growthkit._results import drawing

_LEVEL_BEYOND = 1e7  # times the estimate, or standard errors: a profile still level here is level
_PROFILE_STEPS = np.cumprod([2, 1.6, 1.6, 1.6, *np.full(40, 3)])  # in standard errors
_TOLERANCE = 1e-7  # finer than a refit can tell
_RAYS = 120
_RAY_STEPS = np.geomspace(0.8, 200, 17)  # a quadratic likelihood would cross at 1


class Resamples(NamedTuple):
    """Bootstrap estimates, a row for each resample. A row of NaN could not be fitted."""

    values: Array
    no_asymptote: Array  # marks the rows whose L∞ is merely very large


def wald_table(estimate: Any, se: Any, t: Any, index: Any = None) -> pd.DataFrame:
    """Estimates with their standard errors, and intervals that reach t errors each way."""
    ends = {"lower": estimate - t * se, "upper": estimate + t * se}
    return pd.DataFrame({"estimate": estimate, "se": se, **ends}, index)


def profile_limit(
    ratio: Callable[[float], float], estimate: float, se: float, end: float, positive: bool
) -> float:
    """Walk from the estimate towards `end` until a statistic's `ratio` to its critical value is 1.

    Where it never is, the data do not bound the parameter on that side, and the answer is `end`
    itself: infinity, or the edge of what the parameter can be.
    """
    if estimate == end or se == 0:
        return estimate
    side = np.sign(end - estimate)
    if not np.isfinite(se):
        se = 0.1 * abs(estimate) or 1.0
    in_logs = positive and estimate > 0
    if in_logs:
        unit = min(se / estimate, 0.25)
        furthest = np.log(_LEVEL_BEYOND)
    else:
        unit = min(se, abs(estimate) + se * 1e-3)
        furthest = min(_LEVEL_BEYOND * max(se, abs(estimate)), abs(end - estimate))

    def value(distance: float) -> float:
        moved = estimate * np.exp(side * distance) if in_logs else estimate + side * distance
        return min(moved, end) if side > 0 else max(moved, end)

    def excess(distance: Array, _rows: Array) -> Array:
        return np.sqrt(np.maximum([ratio(value(distance[0]))], 0)) - 1

    steps = np.unique(np.minimum(unit * _PROFILE_STEPS, furthest))
    return value(first_crossing(excess, steps, 1, _TOLERANCE)[0])


def percentile_limits(values: Array, alpha: float) -> tuple[Array, Array]:
    """The percentile interval of each column. A NaN counts against both ends, as if beyond them."""
    unknown = np.isnan(values)
    rank = max(int((len(values) + 1) * alpha / 2 + 1e-9), 1)
    lower = np.sort(np.where(unknown, -np.inf, values), axis=0)[rank - 1]
    upper = np.sort(np.where(unknown, np.inf, values), axis=0)[-rank]
    return lower, upper


def account_for(resamples: Resamples) -> dict[str, int]:
    """Count the resamples that gave no ordinary estimate, and tell the user."""
    n = len(resamples.values)
    endless = int(resamples.no_asymptote.sum())
    failed = int(np.isnan(resamples.values).all(1).sum())
    if endless:
        warn(
            "resamples_without_asymptote",
            f"{endless} of {n} resamples have no asymptote, and count as L∞ = ∞ and K = 0.",
        )
    if failed:
        warn(
            "failed_resamples",
            f"{failed} of {n} resamples could not be fitted, and count as lying beyond both "
            "ends of each interval.",
        )
    return {"n_boot": n, "no_asymptote": endless, "failed": failed}


def equation_6(ssr: float, parameters: int, points: int, alpha: float) -> float:
    """How far Brinkman's equation 6 lets the sum of squares rise."""
    df = points - parameters
    return ssr * parameters / df * special.fdtri(parameters, df, 1 - alpha)


@immutable
class Contour:
    """Returned by ``contour``: the edge of a joint confidence region.

    Notes
    -----
    The contour is solved exactly along 120 rays from the estimate, so it omits any part of the
    region that cannot be seen in a straight line from there.
    """

    names: tuple[str, str]
    alpha: float
    others: str
    _centre: Array
    _points: Array

    @property
    def points(self) -> pd.DataFrame:
        """Points on the contour, in order around it; NaN where it is open."""
        return pd.DataFrame(self._points, columns=self.names, copy=True)

    @property
    def is_open(self) -> bool:
        """Whether the region runs into a bound, or to infinity, instead of closing."""
        return bool(np.isnan(self._points).any())

    def plot(self, ax: Any = None, **style: Any) -> Axes:
        """Draw the contour, with a gap wherever it is open; return the axes."""
        ax = drawing.new_axes(ax)
        label = f"{100 * (1 - self.alpha):g}%"
        if self.others:
            label += f", others {self.others}"
        if self.is_open:
            label += " (open)"
        ax.plot(*np.vstack([self._points, self._points[:1]]).T, **{"label": label, **style})
        ax.plot(*self._centre, "k+", ms=9)
        return drawing.finish(ax, *self.names, "best")

    def __repr__(self) -> str:
        state = "open" if self.is_open else "closed"
        return f"<{100 * (1 - self.alpha):g}% contour of {' and '.join(self.names)}: {state}>"


def trace(rise: Callable[[Array], Array], centre: Array, cov: Array, bounds: Array) -> Array:
    """Where `rise` first reaches 1 along rays from the centre; NaN if a ray meets `bounds` first.

    The rays are spread evenly round the ellipse `cov`, which should be near the contour.
    """
    angles = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)
    se = np.sqrt(cov.diagonal())
    tilt = np.arccos(np.clip(cov[0, 1] / se.prod(), -1 + 1e-12, 1 - 1e-12))
    rays = se * np.cos(angles[:, None] - [0, tilt])
    room = np.abs((np.where(rays > 0, bounds[1], bounds[0]) - centre) / rays).min(1)

    def points(distance: Array, rows: Any) -> Array:
        return centre + np.minimum(distance, room[rows])[:, None] * rays[rows]

    def excess(distance: Array, rows: Any) -> Array:
        return np.sqrt(np.maximum(rise(points(distance, rows)), 0)) - 1

    distance = first_crossing(excess, _RAY_STEPS, _RAYS, _TOLERANCE)
    on_contour = np.abs(excess(np.minimum(distance, _RAY_STEPS[-1]), ...)) < 1e-3
    return np.where(on_contour[:, None], points(distance, ...), np.nan)  # a cliff is no crossing
