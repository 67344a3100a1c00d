"""A first picture of the chosen columns, before anything is fitted."""

from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import column
from growthkit._input.labels import in_order
from growthkit._results import drawing
from growthkit._results.biology import outliers
from growthkit._results.drawing import GREY, plain
from growthkit.widgets._analysis.catalogue import Choices
from growthkit.widgets._analysis.guessing import is_wide, numbers

_MOST_GROUPS = 8
_MOST_MARKED = 3


def glance(table: pd.DataFrame, chosen: Choices) -> bytes:
    """Empty if the columns do not hold what a picture needs."""
    figure = drawing.new_figure(6.4, 3.0)
    ax = figure.subplots()
    if isinstance(chosen["length"], tuple):  # a line for each animal
        cells = table[list(chosen["length"])][:300].apply(pd.to_numeric, errors="coerce")
        ax.plot(list(map(plain, cells)), cells.to_numpy(float).T, color=GREY, lw=0.6, alpha=0.6)
        drawing.finish(ax, "column", "length")
        return drawing.picture(figure)

    def values(role: str) -> Any:
        name = chosen[role]
        if not isinstance(name, str):
            return None
        cells = table[name]
        return cells if role in ("date", "time") and cells.dtype.kind == "M" else numbers(cells)

    def label(role: str) -> str:
        return column(chosen[role], table, role).label

    length = values("length")
    if length is None:
        return b""
    counts = values("count")
    if is_wide(table, chosen):
        counts = table.drop(columns=chosen["length"]).select_dtypes("number").sum(axis=1)
    pairs = [("length", "length_2"), ("age", "length"), ("length", "weight"), ("date", "length")]
    if chosen["individual"]:
        pairs.insert(2, ("time", "length"))
    pairs = [(x, y) for x, y in pairs if values(x) is not None and values(y) is not None]
    if pairs and (counts is None or chosen["age"]):
        x, y = pairs[0]
        legend = _scatter(ax, values(x), values(y), table.get(chosen["group"]))
        drawing.finish(ax, label(x), label(y), legend)
    else:
        counts = pd.Series(1, table.index) if counts is None else counts
        totals = counts.groupby(length.where(np.isfinite(length))).sum()
        if 2 <= len(totals) <= 80:
            ax.bar(totals.index, totals, 0.9 * np.median(np.diff(totals.index)), color=GREY)
        else:
            ax.hist(totals.index, 40, weights=totals.to_numpy(float), color=GREY)
        drawing.finish(ax, label("length"), "animals")
    return drawing.picture(figure)


def _scatter(ax: Any, x: pd.Series, y: pd.Series, groups: Any) -> str | None:
    """Draw the points by group, and number any outliers' rows. Return the legend's place."""
    if x.dtype.kind == "M":
        drawing.date_axis(ax)
    else:
        for row in stray_rows(x, y):
            ax.annotate(f" row {row}", (x[row], y[row]), fontsize="small")
    drawn = x.notna() & y.notna()
    if groups is None or not 0 < groups[drawn].nunique() <= _MOST_GROUPS:
        drawing.points(ax, x, y)
        return None
    groups = groups.astype(object).fillna("(empty)")
    for n, name in enumerate(in_order(set(groups[drawn]))):
        kept = groups == name
        drawing.points(ax, x[kept], y[kept], drawing.colour(n), plain(name), "o^sD"[n % 4])
    return "best"


def stray_rows(x: pd.Series, y: pd.Series) -> list[Any]:
    """The first few rows that a fit would warn of."""
    usable = np.isfinite(x) & np.isfinite(y)
    marked = outliers(x[usable].to_numpy(), y[usable].to_numpy())[0]
    return list(x.index[usable][marked][:_MOST_MARKED])
