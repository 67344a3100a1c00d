"""Drawing the paths of individuals."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from growthkit._individuals.captures.records import Records
from growthkit._input.types import Array, Axes
from growthkit._numerics.parameters import Values
from growthkit._results.drawing import (
    BLUE,
    GREY,
    RED,
    band,
    finish,
    floor_at_zero,
    new_axes,
    points,
)

_MOST_STEPS = 5000


def paths(
    records: Records,
    mean_curve: Callable[[Array], Any],
    interval: str,
    p: Values,
    residuals: Array,
    ax: Any,
) -> Axes:
    """`mean_curve` gives the estimate and its interval at some ages."""
    from matplotlib.collections import LineCollection

    ax = new_axes(ax)
    time = records.time
    x_label = records.x_label
    if not records.aged:
        # Ages are unknown, so slide each animal along to the age that its first length suggests.
        time = records.on_clock(p).time
        first_age = _likely_age(records.length[records.first], p)
        time = time + (first_age - time[records.first])[records.animal]
        unit = f"{records.unit}s" if records.unit else "time"
        x_label = f"{unit} since length zero, judged from the first length"
        if "season_share" in p:
            x_label += " (seasons evened out)"
    if records.names.size == 1:
        points(ax, time, records.length, label="observed")
        ends = records.ends
        predicted = records.length[ends] - residuals[-ends.size :]
        ax.plot(time[ends], predicted, "+", color=RED, label="predicted from the length before")
    else:
        ends = records.ends[:: 1 + records.ends.size // _MOST_STEPS]
        corners = np.column_stack([time, records.length])
        steps = [corners[end - 1 : end + 1] for end in ends]
        ax.add_collection(
            LineCollection(
                steps,
                colors=GREY,
                lw=0.7,
                alpha=np.clip(10 / ends.size**0.5, 0.2, 0.5),
                zorder=0.5,
                label="one animal's path",
            )
        )
    grid = np.linspace(time.min(), time.max(), 300)
    curve = mean_curve(grid)
    ax.plot(grid, curve["estimate"], color=BLUE, lw=2, label="mean curve", zorder=3)
    band(ax, grid, curve, BLUE, 0.3, f"95% {interval}")
    floor_at_zero(ax)
    return finish(ax, x_label, records.y_label, "lower right")


def _likely_age(length: Array, p: Values) -> Array:
    """The age at this length on the animal's own curve, whose L∞ must be above that length.

    On the mean curve, every animal near L∞ or beyond it would have the same endless age.
    """
    spread = max(p.get("sd_linf", 0), 0.05 * p["linf"])
    z = (p["linf"] - length) / spread
    mills_ratio = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
    still_to_grow = spread * (z + mills_ratio)  # the mean of a normal that is cut at zero
    return np.log1p(length / still_to_grow) / p["k"]
