"""A clock that runs fast in the growing season, and all but stops in the winter.

At the time of year t, growth goes at the pace exp(κ cos 2π(t − w)) / I₀(κ), which is fastest at
w, is never negative, and averages 1. Adding the pace up gives the time on the clock:

    G(t) = t + Σₕ Iₕ(κ) / I₀(κ) · sin(2πh (t − w)) / (πh)

A whole year is a year on this clock too, so K keeps its meaning. In place of κ, the parameter is
`season_share`, the share of a year's growth that falls in the fastest three months.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import special

from growthkit._input.types import Array
from growthkit._numerics.curves import VonBertalanffy
from growthkit._numerics.parameters import Parameter, Values

NO_SEASON = {"season_peak": 0.0, "season_share": 0.25}
PARAMETERS = {
    "season_peak": Parameter(1.0, period=1.0),
    "season_share": Parameter(0.3, (0.25, 0.95), origin=0.25),
}
_ORDERS = np.arange(1, 17)  # enough terms for the strongest season allowed


@cache
def _bessel_ratios() -> Any:
    """Iₕ(κ) / I₀(κ) for each h, as a smooth function of the share."""
    from scipy.interpolate import CubicSpline

    kappa = np.linspace(0, 8, 400)[:, None]
    ratios = special.ive(_ORDERS, kappa) / special.ive(0, kappa)
    share = 0.25 + ratios @ (2 * np.sin(np.pi * _ORDERS / 4) / (np.pi * _ORDERS))
    return CubicSpline(share, ratios)


def harmonics(time: Any) -> Array:
    """The sines and then the cosines of 2πh t, along a new last axis."""
    angles = 2 * np.pi * np.multiply.outer(time, _ORDERS)
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)


def coefficients(p: Values) -> Array:
    """What each of the `harmonics` is multiplied by in G(t) − t."""
    amplitudes = _bessel_ratios()(p["season_share"]) / (np.pi * _ORDERS)
    angles = 2 * np.pi * np.multiply.outer(p["season_peak"], _ORDERS)
    return np.concatenate([amplitudes * np.cos(angles), -amplitudes * np.sin(angles)], axis=-1)


def growing_time(time: Any, p: Values) -> Any:
    """G(t), for years whose fraction is the time of year. Without a season it is t itself."""
    if "season_share" not in p:
        return time
    return time + (coefficients(p) * harmonics(time)).sum(-1)


class ClockCurve(VonBertalanffy):
    """Von Bertalanffy's curve, on the clock if there is a season."""

    def shape(self, t: Any, p: Values) -> Any:
        return super().shape(growing_time(t, p), {**p, "t0": growing_time(p["t0"], p)})
