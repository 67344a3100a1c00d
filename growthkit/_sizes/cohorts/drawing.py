"""Drawing length frequencies along the calendar."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates as mdates
from matplotlib.colors import LogNorm
from scipy.interpolate import RectBivariateSpline

from growthkit._input.types import Array
from growthkit._numerics.parameters import Values
from growthkit._results import drawing
from growthkit._results.drawing import BLUE, RED, colour, date_axis, finish, new_axes, plain
from growthkit._sizes.cohorts.model import CohortCurve, delays
from growthkit._sizes.cohorts.scoring import State
from growthkit._sizes.counts.frequencies import Frequencies

_MOST_PANELS = 24
_RECRUITMENTS = [  # the line, colour and label of each one's curves
    ("-", BLUE, "mean length of a cohort"),
    ("--", RED, "of the year's other recruitment"),
]


def _days(data: Frequencies) -> tuple[Array, float]:
    """Each date's place on the axis, and the room for its histogram."""
    days = mdates.date2num(data.dates)
    return days, 0.9 * np.quantile(np.diff(days), 0.25) if days.size > 1 else 120.0


def _calendar_axes(data: Frequencies, ax: Any) -> None:
    if data.dated:
        date_axis(ax)
    else:
        ax.set_xticks([])
    finish(ax, "date of the sample" if data.dated else "one sample", data.label)


def calendar(data: Frequencies, heights: Array, p: Values, ax: Any) -> Any:
    """Counts or scores standing on their dates, with a curve for each cohort."""
    ax = new_axes(ax)
    days, room = _days(data)
    scaled = heights / np.maximum(abs(heights).max(1, keepdims=True), 1e-300)
    scaled *= room / 2 if heights.min() < 0 else room
    for day, bars in zip(days, scaled, strict=True):
        for side, shade in ((np.maximum, "#8a8a8a"), (np.minimum, "#e2e2e2")):
            ax.fill_betweenx(
                data.edges, day, day + np.append(side(bars, 0), 0), step="post", color=shade, lw=0
            )
    bottom, top = data.edges[[0, -1]]
    ax.vlines(days, bottom, top, color="#555555", lw=0.5)
    ends = days[0] - room, days[-1] + 1.2 * room
    x = np.linspace(*ends, 400)
    time = data.time[0] + (x - days[0]) / 365.25
    years = np.arange(int(time[0] - min(3 / p["k"], 30)) - 1, int(time[-1]) + 1)
    for delay, (line, shade, label) in zip(delays(p), _RECRUITMENTS, strict=False):
        anchor = (p["anchor"] + delay) % 1
        age = time[:, None] - years - anchor
        age[age < 0] = np.nan
        lengths = CohortCurve(0, 1, 1).length(age, {**p, "anchor": anchor})
        ax.plot(x, lengths, line, color=shade, lw=1.2)[0].set_label(label)
    ax.set(xlim=ends, ylim=(0, 1.12 * np.clip(p["linf"], top, 1.3 * top)))
    _calendar_axes(data, ax)
    ax.legend(loc="upper left", frameon=False, fontsize="small", ncols=2)
    return ax


def date_axes(data: Frequencies, figure: Any) -> Any:
    """Size a figure for a panel on each date, and give those panels."""
    count = min(len(data.dates), _MOST_PANELS)
    rows = math.ceil(count / 3)
    figure.set_size_inches(9 if count > 1 else 7, max(1.6 * rows, 3.5))
    return figure.subplots(rows, min(count, 3), squeeze=False)


def each_date(best: State, axes: Any) -> Any:
    """The fit on each date, or on an even choice of them."""
    data = best.model.data
    if axes is None:
        import matplotlib.pyplot as plt

        axes = date_axes(data, plt.figure(layout="constrained"))
    flat = np.ravel(new_axes(axes, np.size(axes)))
    count = min(len(data.dates), flat.size)
    days = np.linspace(0, len(data.dates) - 1, count).round().astype(int)
    for ax, day in zip(flat, days, strict=False):
        ax.stairs(data.counts[day], data.edges, fill=True, color="#cccccc")
        parts = best.parts[day, :, : data.middles.size] * data.counts[day].sum()
        for part, cohort in zip(parts, best.slots.cohort[day], strict=True):
            if part.sum() > 0.5:
                ax.plot(data.middles, part, color=colour(cohort), lw=1)
        ax.plot(data.middles, parts.sum(0), color="black", lw=1.4)
        if data.dated:
            ax.set_title(f"{data.dates[day]:%Y-%m-%d}", fontsize="small")
        finish(ax, "", "")
    for ax in flat[count:]:
        ax.set_visible(False)
    flat[0].figure.supxlabel(plain(data.label), fontsize="medium")
    flat[0].figure.supylabel("animals", fontsize="medium")
    return axes


def residuals(data: Frequencies, resid: Array, used: Array, axes: Any) -> Any:
    left, right = axes = new_axes(axes, 2)
    days, room = _days(data)
    for day, cells in zip(days, resid, strict=True):
        sides = [day - room / 2, day + room / 2]
        strip = left.pcolormesh(sides, data.edges, cells[:, None], cmap="PuOr_r", clim=(-4, 4))
    left.figure.colorbar(strip, ax=left)
    left.set_title("counted − fitted (SDs)", fontsize="medium")
    _calendar_axes(data, left)
    drawing.quantiles(resid[used], "counted − fitted (SDs)", right)
    return axes


def surface(lost: pd.DataFrame, optima: pd.DataFrame, label: str, ax: Any) -> Any:
    """Darker is better. The levels double, so that both the ridge and the far slopes show."""
    ax = new_axes(ax)
    levels = [1.5, 3, 6, 12, 25, 50, 100, 200]
    height = np.fmin(lost.to_numpy(), 1e4)  # a fit that failed is NaN
    # Between the points of the grid, the criterion is nearly quadratic.
    smooth = RectBivariateSpline(np.log(lost.index), np.log(lost.columns), np.sqrt(height + 50))
    x, y = (np.geomspace(side[0], side[-1], 80) for side in (lost.columns, lost.index))
    height = smooth(np.log(y), np.log(x)) ** 2 - 50
    filled = ax.contourf(
        x, y, height.clip(1, 1e3), levels, norm=LogNorm(1, 300), cmap="Blues_r", extend="both"
    )
    ax.figure.colorbar(filled, ax=ax, label="criterion lost", format="%g")
    ax.plot(
        optima["linf"][:1], optima["k"][:1], "*", color=RED, ms=13, mec="white", label="estimate"
    )
    if len(close := optima[1:].query("behind < 10")):
        ax.plot(close["linf"], close["k"], "o", color=RED, mfc="none", label="rivals")
    ax.set_yscale("log")
    ax.set_yticks(lost.index[::2], [f"{k:.2g}" for k in lost.index[::2]])
    ax.minorticks_off()
    return finish(ax, f"L∞, as {label}", "K (per year)", "upper right")
