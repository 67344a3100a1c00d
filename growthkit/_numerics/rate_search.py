"""The von Bertalanffy optimum by a search over K alone.

With s = (t − youngest age) / age range and κ = K × age range, the curve is a straight line in
x = exp(−κ s), so for any κ the best line removes Sxy² / Sxx from the sum of squares. A grid finds
the best κ over its whole range, and Newton's method finishes.

Resamples lie along a leading axis, so a bootstrap is one call. A single sample goes through the
same lines without that axis, where its sums are plain numbers and cost far less than arrays.
"""

from typing import Any

import numpy as np

from growthkit._input.types import Array
from growthkit._numerics.age_groups import AgeGroups
from growthkit._numerics.curves import SLOWEST
from growthkit._numerics.parameters import Values
from growthkit._numerics.tools import blocks, pick

_NOTHING: Any = 0.0
_GRID_AGES = 512
_STEP_EXPONENT = 40.0  # exp(−40) is lost in rounding: the curve has become a step


def _rate_at(place: Any) -> Any:
    """κ along the grid: even near zero, geometric beyond, and sparser as the curve nears a step."""
    return np.sinh(place / 8 + (place / 8) ** 3 / 50)


_GRID = np.maximum(_rate_at(np.arange(62)), SLOWEST)
_NEIGHBOURS = np.arange(-2, 3)
_DERIVATIVES = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1], [-6, 12, 0, -12, 6]]) / 12
_SLOW = int(_GRID.searchsorted(1))


def best_von_bertalanffy(groups: AgeGroups) -> tuple[Values, Any]:
    """The best parameters, and whether that curve rises: numbers, or arrays for resamples."""
    young = groups.age[0]
    span = groups.age[-1] - young
    rows = 0 if len(groups.weight) == 1 else slice(None)
    total = groups.weight[rows].sum(-1)
    level = np.einsum("...m,...m", groups.weight[rows], groups.mean[rows]) / total

    def centred(some: AgeGroups) -> tuple[Array, Array, Array, Any]:
        """Ages as s, their weights, weight × (mean length − overall mean), and the total weight."""
        weight = some.weight[rows]
        return (
            (some.age - young) / span,
            weight,
            weight * (some.mean[rows] - level[..., None]),
            total,
        )

    rough = groups.coarse(_GRID_AGES)
    first = centred(rough)
    rate, low, high = _bracket(*first)
    rate, slope, centre = _newton(*first, rate, low, high)
    if rough is not groups:
        rate, slope, centre = _newton(
            *centred(groups), rate, np.maximum(low / 2, SLOWEST), high * 2
        )
    linf = level - slope * centre
    k = rate / span
    return {"linf": linf, "k": k, "t0": young + np.log(-slope / linf) / k}, slope < 0


def _bracket(s: Array, weight: Array, weighted_gap: Array, total: Any) -> tuple[Any, Any, Any]:
    """The peak of a cubic through the best grid points, and the points on either side of it."""
    size = min(int(_GRID.searchsorted(_STEP_EXPONENT / (s[1] - s[0]))) + 1, _GRID.size)
    x = -_GRID[:size, None] * (s - s[0])
    np.expm1(x[:_SLOW], out=x[:_SLOW])  # whichever form keeps its digits
    np.exp(np.maximum(x[_SLOW:], -300), out=x[_SLOW:])
    gain = (x @ weighted_gap.T) ** 2 / ((x * x) @ weight.T - (x @ weight.T) ** 2 / total)
    gain[~np.isfinite(gain)] = 0
    best = gain.argmax(0)
    around = np.minimum(np.maximum(np.add.outer(_NEIGHBOURS, best), 0), size - 1)
    each = () if gain.ndim == 1 else (np.arange(gain.shape[1]),)
    slope, bend, twist = _DERIVATIVES @ gain[around, *each]
    offset = -slope / bend
    offset = offset - twist * offset * offset / (2 * (bend + twist * offset))
    offset = pick((abs(offset) < 1) & (best > 0) & (best < size - 1), offset, 0.0)
    return _rate_at(best + offset) + SLOWEST * (best == 0), _GRID[around[1]], _GRID[around[3]]


def _newton(
    s: Array, weights: Array, weighted_gaps: Array, total: Any, rate: Any, low: Any, high: Any
) -> tuple[Any, Any, Any]:
    """Climb ln(Sxy² / Sxx) inside the bracket; return κ, the line's slope and the mean of x."""
    # The last step leaves an error near its square. A resample needs only a few figures.
    last_step = 5e-3 if total.ndim else 1e-6
    middle = weights @ s / total
    all_powers = np.array([np.ones(s.size), -s, s * s])
    for _ in range(40):
        # Sums are taken about a value near the mean of x, or a small κ would lose their digits.
        near = np.exp(-rate * middle)
        x_sums = xy_sums = xx_sums = shift = _NOTHING
        for part in blocks(s.size, 1, 2**14):
            powers = all_powers[:, part]
            weight = weights[..., part]
            x = np.exp(rate[..., None] * powers[1])
            weighted = weight * x
            away = x - near[..., None]
            x_sums += powers @ weighted.T
            xy_sums += powers @ (weighted_gaps[..., part] * x).T
            xx_sums += powers @ (weighted * away).T
            shift += np.einsum("...m,...m", weight, away) / total
        # Each sum comes with its first two derivatives in κ.
        _, dsx, ddsx = x_sums
        sxy, dsxy, ddsxy = xy_sums
        xx, dxx, ddxx = xx_sums
        centre = near + shift
        sxx = xx - centre * shift * total
        first_xy = dsxy / sxy
        first_xx = 2 * (dxx - shift * dsx) / sxx
        second_xx = (4 * (ddxx - shift * ddsx) + 2 * (centre * ddsx - dsx * dsx / total)) / sxx
        climb = 2 * first_xy - first_xx
        bend = 2 * (ddsxy / sxy - first_xy * first_xy) - second_xx + first_xx * first_xx

        low = pick(climb > 0, rate, low)
        high = pick(climb > 0, high, rate)
        target = rate - climb / bend
        step = pick((target >= low) & (target <= high), target, (low + high) / 2) - rate
        rate = rate + step
        # Where the curve has become a step, κ hardly matters.
        if not ((abs(step) > last_step * rate) & (abs(climb) * rate > 1e-13)).any():
            break
    return rate, sxy / sxx * np.exp(step * (first_xy - first_xx)), centre + step * dsx / total
