"""Drawing shared by all results. Nothing here estimates anything."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from growthkit._input.errors import OptionError
from growthkit._input.rows import Observed
from growthkit._input.types import Array

# Okabe and Ito's palette, distinct under the common kinds of colour blindness, with a brown and
# a purple in place of its black, which is kept for totals.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C6D31", "#7B52AB")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#666666"
_MOST_POINTS = 20_000


def plain(text: object) -> str:
    """A user's text, safe from being read as mathematics or as a hidden legend entry."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def colour(position: int) -> str:
    return COLOURS[position % len(COLOURS)]


def marker(position: int) -> str:
    return "o^sDv<>"[position % 7]


def new_axes(ax: Any, panels: int = 1) -> Any:
    """The caller's axes, or those of a new figure."""
    if ax is not None:
        given = np.ravel(np.array(ax, dtype=object))
        if given.size != panels or not all(hasattr(each, "spines") for each in given):
            raise OptionError(
                "bad_axes",
                f"Give {panels} matplotlib axes, as from plt.subplots(1, {panels})[1], or none.",
            )
        return ax
    import matplotlib.pyplot as plt

    size = (7, 4) if panels == 1 else (9.5, 3.6)
    return plt.subplots(1, panels, figsize=size, layout="constrained")[1]


def new_figure(width: float, height: float) -> Any:
    """A figure, sized in inches, that pyplot does not know of and so will not show."""
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def finish(ax: Any, x_label: str, y_label: str, legend: str | None = None) -> Any:
    """Label the axes and place the legend."""
    ax.set(xlabel=plain(x_label), ylabel=plain(y_label))
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        for handle in ax.legend(loc=legend, frameon=False, fontsize="small").legend_handles:
            if handle.get_alpha() and hasattr(handle, "get_marker"):
                handle.set_alpha(0.9)
    return ax


def points(
    ax: Any, x: Any, y: Any, shade: str = GREY, label: str | None = None, marker: str = "o"
) -> None:
    """Scatter that stays readable from five points to a million."""
    n = len(x)
    if n > _MOST_POINTS:
        shown = np.linspace(0, n - 1, _MOST_POINTS).astype(int)
        x = np.take(x, shown)
        y = np.take(y, shown)
        label = label and f"{label} ({_MOST_POINTS:,} of {n:,} shown)"
    ax.plot(
        x,
        y,
        marker,
        color=shade,
        label=label,
        markeredgewidth=0,
        rasterized=n > 2000,
        markersize=6 if n < 60 else 4,
        alpha=np.clip(8 / n**0.5, 0.15, 0.9),
    )


def floor_at_zero(ax: Any) -> None:
    """A curve may go below zero, but no animal does."""
    if ax.get_ylim()[0] < 0:
        ax.set_ylim(bottom=0)


def band(ax: Any, x: Any, limits: Any, shade: str, alpha: float, label: str | None = None) -> None:
    ax.fill_between(
        x, limits["lower"], limits["upper"], color=shade, alpha=alpha, lw=0, label=label
    )


def curve(
    observed: Observed, bands: Callable[[Array, str], Any], interval: str, legend: str, ax: Any
) -> Any:
    """The data, the fitted curve, and its two bands."""
    ax = new_axes(ax)
    x = observed.grid
    mean = bands(x, "mean")
    points(ax, observed.x, observed.y, label="observed")
    ax.plot(x, mean["estimate"], color=BLUE, lw=2, label="fitted curve")
    band(ax, x, mean, BLUE, 0.35, f"95% {interval}")
    band(ax, x, bands(x, "individual"), BLUE, 0.1, "95% prediction interval")
    floor_at_zero(ax)
    return finish(ax, observed.x_label, observed.y_label, legend)


def regression(
    x: Array, y: Array, line: Array, labels: tuple[str, str], ax: Any, *, diagonal: bool
) -> Any:
    """One of the classical straight-line plots; `line` is the intercept and the slope."""
    ax = new_axes(ax)
    points(ax, x, y, label="observed")
    ends = np.array([x.min(), x.max()])
    if diagonal:
        ends = np.array([0, 1.05 * max(line[0] / (1 - line[1]), y.max())])
        ax.plot(ends, ends, "--", color=GREY, label="no growth (they cross at L∞)")
    ax.plot(ends, line[0] + line[1] * ends, color=BLUE, lw=2, label="regression")
    return finish(ax, *labels, "best")


def residuals(
    x: Array, resid: Array, x_label: str, y_label: str, axes: Sequence[Any] | None
) -> Any:
    """Residuals along x, and against the quantiles of a normal distribution."""
    left, right = axes = new_axes(axes, 2)
    points(left, x, resid)
    left.axhline(0, color=BLUE)
    finish(left, x_label, y_label)
    quantiles(resid, y_label, right)
    return axes


def quantiles(resid: Array, y_label: str, ax: Any) -> None:
    expected = special.ndtri((np.arange(len(resid)) + 0.5) / len(resid))
    points(ax, expected, np.sort(resid))
    ax.plot(expected[[0, -1]], resid.mean() + resid.std() * expected[[0, -1]], color=BLUE)
    finish(ax, "normal quantile (SDs)", y_label)


def date_axis(ax: Any) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))


def picture(figure: Any, kind: str = "png", dpi: int = 110, **options: Any) -> bytes:
    """A figure as the bytes of a file."""
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=dpi, **options)
    return file.getvalue()
