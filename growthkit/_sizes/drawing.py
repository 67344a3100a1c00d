"""Drawing size classes, alone and through a season."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._results.drawing import BLUE, colour, finish, new_axes, plain, stacked_classes

if TYPE_CHECKING:
    from .mixture_result import MixtureFit
    from .season import Season

_MARKERS = "os^Dv<>"


def mixture(fit: "MixtureFit", ax: Any) -> Any:
    ax, table = new_axes(ax), fit._model.table
    ax.stairs(table.counts, table.edges, fill=True, color="#cccccc", label="counted")
    x = np.linspace(
        max(table.edges[0] - 2 * table.width, 0), table.edges[-1] + 2 * table.width, 300
    )
    names = [f"class {j}{' (flagged)' * bool(words)}" for j, words in enumerate(fit._faults, 1)]
    stacked_classes(x, fit._curves(x, fit._estimates), names, ax)
    return finish(ax, table.label, "animals per length class", "best")


def condition(table: pd.DataFrame, b: float, ax: Any) -> Any:
    """Each sample's a, with about 95% limits."""
    ax, dated = new_axes(ax), isinstance(table.index, pd.DatetimeIndex)
    x = table.index if dated else [plain(label) for label in table.index]
    ax.errorbar(x, table["a"], 2 * table["a_se"], fmt="o-" if dated else "o", color=BLUE, capsize=2)
    if dated:
        _date_axis(ax)
    return finish(ax, table.index.name or "sample", f"condition factor a (b = {b:.3g})")


def _date_axis(ax: Any) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))


def season(result: "Season", what: str, ax: Any) -> Any:
    if what == "condition":
        return condition(result.samples, result.b, ax)
    ax, classes = new_axes(ax), result.classes
    if what == "distributions":
        return _ridges(classes, result._length_label, ax)
    for position, (cohort, rows) in enumerate(classes.groupby("cohort")):
        ax.errorbar(
            rows["date"],
            rows[what],
            2 * rows[f"{what}_se"],
            color=colour(position),
            capsize=2,
            marker=_MARKERS[position % len(_MARKERS)],
            label=f"cohort {cohort}" if position < 10 else None,
        )
    if len(loose := classes[classes["cohort"].isna()]):
        ax.plot(loose["date"], loose[what], "x", color="grey", label="flagged class")
    _date_axis(ax)
    label = {
        "mean": f"mean {result._length_label}",
        "count": "animals in the sample",
        "weight": f"average animal's {result._weight_label}",
    }
    return finish(ax, "date", label[what], "best")


def _ridges(classes: pd.DataFrame, label: str, ax: Any) -> Any:
    """The fitted distribution of each date, one above another."""
    x = np.linspace(
        max((classes["mean"] - 3 * classes["sd"]).min(), 0),
        (classes["mean"] + 3 * classes["sd"]).max(),
        300,
    )
    dates = []
    for level, (date, rows) in enumerate(classes.groupby("date")):
        mean, sd, count = rows[["mean", "sd", "count"]].to_numpy(float).T[..., None]
        parts = count / sd * np.exp(-(((x - mean) / sd) ** 2) / 2)
        for part, cohort in zip(parts / parts.sum(0).max(), rows["cohort"], strict=True):
            shade = "grey" if pd.isna(cohort) else colour(cohort - 1)
            ax.fill_between(x, -level, 0.9 * part - level, color=shade, alpha=0.6, lw=0)
        dates.append(f"{date:%Y-%m-%d}")
    every = 1 + len(dates) // 15
    ax.set_yticks(-np.arange(len(dates))[::every], dates[::every])
    return finish(ax, label, "date")
