"""Levenberg–Marquardt within bounds, on many starts or resamples at once.

scipy's minimisers take one problem a call. A global search or a bootstrap is hundreds of tiny
problems, and solving them as rows of one array removes nearly all of the cost.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from growthkit._input.types import Array, quietly
from growthkit._numerics.progress import progress

# (points, their row numbers) -> the objective, half its gradient, and half its hessian
Derivatives = tuple[Array, Array, Array]  # a cost, its gradient and its Hessian
Points = tuple[Array, Array]  # the points of a search (rows), and the cost at each
Local = Callable[[Array, Array], Derivatives]
_LONGEST_STEP = 3.0


@quietly()
def descend(
    local: Local,
    start: Array,
    lower: Any,
    upper: Any,
    iterations: int = 300,
    tolerance: float = 1e-14,
    enough: float = 0.0,
    damped: float = 1e-3,
    label: str = "",
) -> Points:
    """Minimise from each row of `start`; return the end points and their objectives.

    Coordinates should be scaled so that a step of 1 is a large move. A coordinate whose bounds
    are equal is held. A point whose objective is not finite is never accepted. A row is done
    when a step promises less than `tolerance` of its objective, or less than `enough`. A search
    with a `label` shows a progress bar if it is slow.
    """
    x = np.clip(start, lower, upper)
    lower, upper, _ = np.broadcast_arrays(lower, upper, x)
    identity = np.eye(x.shape[1])
    damping = np.full(len(x), damped)
    value, gradient, hessian = _checked(local, x, np.arange(len(x)))
    rows = np.flatnonzero(np.isfinite(value))
    steps = range(iterations if x.shape[1] else 0)
    for _ in progress(steps, label) if label else steps:
        if not rows.size:
            break
        here = x[rows]
        slope = gradient[rows]
        low = lower[rows]
        high = upper[rows]
        moving = free_to_move(here, slope, low, high)
        slope = slope * moving
        reduced = hessian[rows] * (moving[:, :, None] & moving[:, None, :])
        size = np.einsum("bii->bi", reduced)
        ridge = damping[rows, None] * (size + 1e-3 * size.mean(1, keepdims=True)) + 1e-200
        step = -np.linalg.solve(reduced + ridge[:, :, None] * identity, slope[..., None])[..., 0]
        promised = -(slope * step).sum(1)
        step /= np.maximum(1, np.abs(step).max(1, keepdims=True) / _LONGEST_STEP)
        trial = np.clip(here + step, low, high)
        new_value, new_gradient, new_hessian = _checked(local, trial, rows)

        gained = value[rows] - new_value
        better = gained > 0
        kept = rows[better]
        x[kept] = trial[better]
        value[kept] = new_value[better]
        gradient[kept] = new_gradient[better]
        hessian[kept] = new_hessian[better]
        expected = np.abs((slope * (trial - here)).sum(1))
        factor = np.where(better, np.where(gained > 0.4 * expected, 0.2, 2.0), 6.0)
        damping[rows] = np.maximum(damping[rows] * factor, 1e-13)
        worthwhile = promised > np.maximum(tolerance * np.abs(value[rows]), enough)
        rows = rows[worthwhile & (damping[rows] < 1e10)]
    return x, value


def free_to_move(points: Array, gradient: Array, lower: Array, upper: Array) -> Array:
    """Marks the coordinates that are not pressed against a bound."""
    return ~((points <= lower) & (gradient >= 0) | (points >= upper) & (gradient <= 0))


def _checked(local: Local, points: Array, rows: Array) -> Derivatives:
    value, gradient, hessian = local(points, rows)
    sound = np.isfinite(value + gradient.sum(1) + hessian.sum((1, 2)))
    return np.where(sound, value, np.inf), gradient, hessian


def least_squares(residuals: Callable[[Array, Array], Array], size: int) -> Local:
    """Make a `Local` of a function from points (rows, probes, size) to their residuals."""
    step = 1e-5
    shifts = step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def local(points: Array, rows: Array) -> Derivatives:
        probes = residuals(points[:, None, :] + shifts, rows)
        resid = probes[:, 0]
        slopes = (probes[:, 1 : size + 1] - probes[:, size + 1 :]) / (2 * step)
        gradient = (slopes @ resid[:, :, None])[..., 0]
        return (resid * resid).sum(1), gradient, slopes @ slopes.swapaxes(1, 2)

    return local
