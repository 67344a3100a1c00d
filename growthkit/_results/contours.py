"""Exact joint confidence contours for two parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._input.arrays import Array

_RAYS = 120
_FURTHEST = 200.0  # times the distance at which a quadratic likelihood would have crossed


def equation_6(ssr: float, parameters: int, points: int, alpha: float) -> float:
    """How far Brinkman's equation 6 lets the sum of squares rise."""
    spare = points - parameters
    return float(ssr * parameters / spare * special.fdtri(parameters, spare, 1 - alpha))


@dataclass(frozen=True, eq=False, repr=False)
class Contour:
    """Returned by ``contour``: the edge of a joint confidence region."""

    names: tuple[str, str]
    alpha: float
    others: str
    _centre: Array
    _points: Array

    @property
    def points(self) -> pd.DataFrame:
        """Points on the contour, in order around it; NaN where it is open."""
        return pd.DataFrame(self._points, columns=list(self.names), copy=True)

    @property
    def is_open(self) -> bool:
        """Whether the region runs into a bound, or to infinity, instead of closing."""
        return bool(np.isnan(self._points).any())

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the contour, with a gap wherever it is open; return the axes."""
        from . import drawing

        ax = drawing.new_axes(ax)
        others = f", others {self.others}" if self.others else ""
        label = f"{100 * (1 - self.alpha):g}%{others}{' (open)' * self.is_open}"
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
    r = np.clip(cov[0, 1] / se.prod(), -1 + 1e-12, 1 - 1e-12)
    rays = se * np.column_stack(
        [np.cos(angles), r * np.cos(angles) + (1 - r * r) ** 0.5 * np.sin(angles)]
    )
    room = np.where(rays != 0, (np.where(rays > 0, bounds[1], bounds[0]) - centre) / rays, np.inf)
    room = np.minimum(room.min(1), _FURTHEST)

    def excess(distance: Array, rows: Array) -> Array:
        """Nearly linear in the distance, which is what the secant needs."""
        height = rise(centre + distance[:, None] * rays[rows])
        return np.sqrt(np.clip(np.nan_to_num(height, nan=np.inf), 0, 1e4)) - 1

    inner, below = np.zeros(_RAYS), np.full(_RAYS, -1.0)
    outer, above = np.minimum(0.8, room), np.full(_RAYS, -1.0)
    rows = np.arange(_RAYS)
    while rows.size:
        above[rows] = excess(outer[rows], rows)
        rows = rows[(above[rows] < 0) & (outer[rows] < room[rows])]
        inner[rows], below[rows] = outer[rows], above[rows]
        outer[rows] = np.minimum(1.4 * outer[rows], room[rows])
    rows, found = np.flatnonzero(above >= 0), np.full(_RAYS, np.nan)
    for _ in range(60):  # regula falsi, with the Illinois halving
        if not rows.size:
            break
        guess = outer[rows] - above[rows] * (outer[rows] - inner[rows]) / (
            above[rows] - below[rows]
        )
        miss = excess(guess, rows)
        crossed = miss * above[rows] < 0
        inner[rows] = np.where(crossed, outer[rows], inner[rows])
        below[rows] = np.where(crossed, above[rows], below[rows] / 2)
        outer[rows], above[rows] = guess, miss
        found[rows] = np.where(np.abs(miss) < 1e-3, guess, np.nan)  # a cliff is no crossing
        rows = rows[np.abs(miss) > 1e-7]
    return centre + found[:, None] * rays
