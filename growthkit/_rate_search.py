"""The von Bertalanffy optimum by a search over K alone.

With s = (t − youngest age) / age range and κ = K × age range, the curve is a straight line in
x = exp(−κ s), so for any κ the best line removes Sxy² / Sxx from the sum of squares. A grid finds
the best κ over its whole range, and Newton's method finishes. Each row of the input is a separate
sample, so a bootstrap is one call.
"""

import numpy as np

from ._age_groups import AgeGroups
from ._curves import SLOWEST
from ._numeric import Array, blocks

_GRID_STEP = 0.125  # in asinh κ: even near zero, geometric beyond
_GRID_AGES = 512
_STEP_EXPONENT = 40.0  # exp(−40) is lost in rounding: the curve has become a step


def best_von_bertalanffy(groups: AgeGroups) -> tuple[dict[str, Array], Array]:
    """The best parameters for each row, and whether that best curve rises."""
    young, span = groups.age[0], groups.age[-1] - groups.age[0]
    s, weight = (groups.age - young) / span, groups.weight
    total = weight.sum(1)
    level = np.einsum("bm,bm->b", weight, groups.mean) / total
    pull = weight * (groups.mean - level[:, None])

    fastest = min(_STEP_EXPONENT / s[1], 1e7)
    grid = np.sinh(np.arange(0, np.arcsinh(fastest) + _GRID_STEP, _GRID_STEP))
    grid[0] = SLOWEST
    if s.size > _GRID_AGES:
        rough = groups.coarse(_GRID_AGES)
        rough_pull = rough.weight * (rough.mean - level[:, None])
        rate, low, high = _bracket(
            grid, (rough.age - young) / span, rough.weight, rough_pull, total
        )
    else:
        rate, low, high = _bracket(grid, s, weight, pull, total)

    slope, centre = np.empty((2, len(rate)))
    powers = np.array([np.ones_like(s), -s, s * s]).T
    for part in blocks(len(rate), s.size):
        rate[part], slope[part], centre[part] = _newton(
            rate[part], low[part], high[part], powers, weight[part], pull[part], total[part]
        )
    linf = level - slope * centre
    k = rate / span
    return {"linf": linf, "k": k, "t0": young + np.log(-slope / linf) / k}, slope < 0


def _bracket(
    grid: Array, s: Array, weight: Array, pull: Array, total: Array
) -> tuple[Array, Array, Array]:
    """The peak of a parabola through the best grid point, and the points on either side."""
    exponent = -s[:, None] * grid
    x = np.where(grid < 1, np.expm1(exponent), np.exp(exponent))  # whichever keeps its digits
    gain = (pull @ x) ** 2 / (weight @ (x * x) - (weight @ x) ** 2 / total[:, None])
    gain[~np.isfinite(gain)] = 0
    best = gain.argmax(1)
    sides = np.minimum(np.maximum(best[:, None] + np.array([-1, 0, 1]), 0), grid.size - 1)
    left, middle, right = gain[np.arange(len(best))[:, None], sides].T
    offset = (right - left) / (2 * (2 * middle - left - right) + 1e-300)
    low, high = grid[sides[:, 0]], grid[sides[:, 2]]
    return np.minimum(np.maximum(np.sinh((best + offset) * _GRID_STEP), low), high), low, high


def _newton(
    rate: Array, low: Array, high: Array, powers: Array, weight: Array, pull: Array, total: Array
) -> tuple[Array, Array, Array]:
    """Climb ln(Sxy² / Sxx) inside the bracket; return κ, the line's slope and the mean of x."""
    for _ in range(40):
        x = np.exp(rate[:, None] * powers[:, 1])
        weighted = weight * x
        # Each sum comes with its first two derivatives in κ.
        sx, dsx, ddsx = (weighted @ powers).T
        sxy, dsxy, ddsxy = ((pull * x) @ powers).T
        centre = sx / total
        centred = x - centre[:, None]
        spread, dspread, ddspread = ((weighted * centred) @ powers).T
        sxx = spread - centre * np.einsum("bm,bm->b", weight, centred)
        first_xy, first_xx = dsxy / sxy, 2 * dspread / sxx
        second_xx = (4 * ddspread + 2 * (centre * ddsx - dsx * dsx / total)) / sxx
        climb = 2 * first_xy - first_xx
        bend = 2 * (ddsxy / sxy - first_xy * first_xy) - second_xx + first_xx * first_xx

        rising = climb > 0
        low, high = np.where(rising, rate, low), np.where(rising, high, rate)
        target = rate - climb / bend
        target = np.where((target >= low) & (target <= high), target, (low + high) / 2)
        step = target - rate
        # A step of 1e-6 leaves an error near 1e-12. Where the curve is a step, κ hardly matters.
        unsettled = (np.abs(step) > 1e-6 * rate) & (np.abs(climb) * rate > 1e-13)
        rate = target
        if not unsettled.any():
            break
    return rate, sxy / sxx * np.exp(step * (first_xy - first_xx)), centre + step * dsx / total
