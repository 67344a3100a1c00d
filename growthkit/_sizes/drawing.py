"""Drawing size classes, alone and through a season."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.types import Array, Axes
from growthkit._results.drawing import colour, date_axis, finish, marker, new_axes
from growthkit._sizes.counts.classes import LengthClasses
from growthkit._sizes.mixture.model import normal_density


def _stack(x: Array, parts: Array, names: Sequence[str], ax: Any) -> None:
    """Each class as a thin curve under their total."""
    for position, (part, name) in enumerate(zip(parts, names, strict=True)):
        ax.fill_between(x, part, color=colour(position), alpha=0.25, lw=0)
        ax.plot(x, part, color=colour(position), lw=1.2, label=name if position < 10 else None)
    ax.plot(x, parts.sum(0), color="black", lw=2, label="total")
    ax.set_ylim(bottom=0)


def mixture(
    table: LengthClasses, curves: Callable[[Array], Array], faults: Sequence[Any], ax: Any
) -> Axes:
    """The counts, under each size class's curve."""
    ax = new_axes(ax)
    low, high = table.edges[[0, -1]]
    ax.stairs(table.counts, table.edges, fill=True, color="#cccccc", label="counted")
    x = np.linspace(max(low - 2 * table.width, 0), high + 2 * table.width, 300)
    names = [f"class {j} (flagged)" if fault else f"class {j}" for j, fault in enumerate(faults, 1)]
    _stack(x, curves(x), names, ax)
    return finish(ax, table.label, "animals per length class", "best")


def population(table: pd.DataFrame, unit: str, ax: Any) -> Axes:
    """Percentages by length (rows) and age (columns)."""
    ax = new_axes(ax)
    _stack(table.index, table.to_numpy().T, [f"age {age:g}" for age in table], ax)
    return finish(
        ax,
        f"length ({unit})" if unit else "length",
        f"% of fish per {unit or 'unit of length'}",
        "upper right",
    )


def cohorts(classes: pd.DataFrame, what: str, label: str, ax: Any) -> Axes:
    """One column of a season's classes through time, with two standard errors either side."""
    ax = new_axes(ax)
    for position, (cohort, rows) in enumerate(classes.groupby("cohort")):
        reach = 2 * rows[f"{what}_se"]
        bars = [np.minimum(reach, rows[what]), reach]  # nothing here can be below zero
        name = f"cohort {cohort}" if position < 10 else None
        ax.errorbar(
            rows["date"],
            rows[what],
            bars,
            capsize=2,
            label=name,
            color=colour(position),
            marker=marker(position),
        )
    flagged = classes[classes["cohort"].isna()]
    if len(flagged):
        ax.plot(flagged["date"], flagged[what], "x", color="grey", label="flagged class")
    date_axis(ax)
    return finish(ax, "date", label, "best")


def ridges(classes: pd.DataFrame, label: str, ax: Any) -> Axes:
    """The fitted distribution of each date, one above another."""
    reach = 3 * classes["sd"]
    x = np.linspace(max((classes["mean"] - reach).min(), 0), (classes["mean"] + reach).max(), 300)
    ax = new_axes(ax)
    dates = []
    for level, (date, rows) in enumerate(classes.groupby("date")):
        mean, sd, count = rows[["mean", "sd", "count"]].to_numpy(float).T[..., None]
        parts = count / sd * normal_density((x - mean) / sd)
        for part, cohort in zip(parts / parts.sum(0).max(), rows["cohort"], strict=True):
            shade = "grey" if pd.isna(cohort) else colour(cohort - 1)
            ax.fill_between(x, -level, 0.9 * part - level, color=shade, alpha=0.6, lw=0)
        dates.append(f"{date:%Y-%m-%d}")
    every = 1 + len(dates) // 15
    ax.set_yticks(-np.arange(len(dates))[::every], dates[::every])
    return finish(ax, label, "date")
