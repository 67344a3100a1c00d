"""Drawing several curves together."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from growthkit._input.rows import Observed
from growthkit._results.drawing import (
    band,
    colour,
    finish,
    floor_at_zero,
    marker,
    new_axes,
    plain,
    points,
)

_DASHES = ("-", "--", "-.", ":")


def groups(members: Mapping[Any, Observed], bands: Mapping[Any, Any], ax: Any) -> Any:
    """Each group's fish, and its curve and confidence interval if it has them."""
    ax = new_axes(ax)
    # At whole ages the groups would hide one another, so they are set side by side.
    ages = np.concatenate([observed.x for observed in members.values()])
    nudges = np.linspace(-0.15, 0.15, len(members))
    if np.ptp(ages % 1):
        nudges[:] = 0
    for position, (name, observed) in enumerate(members.items()):
        shade = colour(position)
        shape = marker(position)
        label = f"{plain(name)} (n = {len(observed.x):,})"
        x = observed.x + nudges[position]
        if name not in bands:
            points(ax, x, observed.y, shade, f"{label}, no curve of its own", shape)
            continue
        curve = bands[name]
        points(ax, x, observed.y, shade, None, shape)
        # The marker is for the legend alone, which must do without colour.
        ax.plot(
            curve["estimate"],
            shape + _DASHES[position % 4],
            markevery=[],
            label=label,
            color=shade,
            lw=2,
            zorder=3,
        )
        band(ax, curve.index, curve, shade, 0.25)
    floor_at_zero(ax)
    return finish(ax, observed.x_label, observed.y_label, "lower right")


def models(observed: Observed, average: Any, fits: Mapping[str, Any], weights: Any, ax: Any) -> Any:
    """Each model's curve over the band of their average, or the fish alone."""
    ax = new_axes(ax)
    points(ax, observed.x, observed.y)
    if average is None:
        return finish(ax, observed.x_label, observed.y_label)
    x = average.index
    band(ax, x, average, "black", 0.2)
    ax.plot(x, average["estimate"], color="#dddddd", lw=6, label="model average, with 95% CI")
    for position, (model, fit) in enumerate(fits.items()):
        weight = weights[model]
        ax.plot(
            x,
            fit.predict(x),
            label=f"{fit._curve.title}, weight {weight:.0%}",
            color=colour(position),
            ls=_DASHES[position % 4],
            lw=1.2 + 1.5 * weight,
        )
    floor_at_zero(ax)
    return finish(ax, observed.x_label, observed.y_label, "lower right")


def key(shares: Any, width: float, label: str, ax: Any) -> Any:
    """An age–length key as stacked bars, each part marked with its age."""
    ax = new_axes(ax)
    below = shares.cumsum(axis=1) - shares
    for position, age in enumerate(shares):
        bars = ax.bar(
            shares.index,
            shares[age],
            width,
            below[age],
            color=colour(position),
            alpha=0.6,
            edgecolor="white",
            align="edge",
        )
        if len(shares) < 50:
            marks = [f"{age:g}" if share > 0.06 else "" for share in shares[age]]
            ax.bar_label(bars, marks, label_type="center", fontsize="x-small")
    ax.set_ylim(0, 1)
    return finish(ax, label, "share of each age")
