"""The global search for a mixture: build it up one size class at a time.

The objective has many local minima. So each number of classes starts from the best distinct fits
with one class fewer, with every class split in two and a new class put wherever the counts are
most under-fitted, and from a fixed scatter of starts besides. Nothing is random.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from growthkit._input.types import Array
from growthkit._numerics.descent import Points
from growthkit._sizes.mixture.model import Mixture

_MOST_CLASSES = 12
_PARENTS = 3
_SCATTERED = 4  # starts for each class
_INSERTED = 4
_FINALISTS = 8


def choose_by_bic(one_class: Mixture) -> tuple[pd.DataFrame, Mixture, Array]:
    """Add classes until BIC has failed to improve twice running; return the table and the best."""
    occupied = one_class.table.occupied  # there can be no more parameters than this
    most = occupied // 3 if one_class.spread == "free" else (occupied - 1) // 2
    rows = {}
    fits = {}
    for model, point, deviance in build_up(one_class, min(most, _MOST_CLASSES)):
        parameters = model.parameters - 1
        bic = parameters * max(np.log(model.total), 1) - 2 * model.log_likelihood(point)
        rows[model.k] = {"parameters": parameters, "deviance": deviance, "bic": bic}
        fits[model.k] = model, point
        best = min(rows, key=lambda k: rows[k]["bic"])
        if model.k == best + 2:
            break
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("classes")
    table["delta_bic"] = table["bic"] - rows[best]["bic"]
    return table, *fits[best]


def build_up(model: Mixture, most: int) -> Iterator[tuple[Mixture, Array, float]]:
    """The model with 1, 2, … `most` classes, each with its best point and that point's cost."""
    parents: list[Array] = []
    for k in range(1, most + 1):
        level = model
        if k != model.k:
            level = replace(
                model,
                mean_bounds=_loosest(model.mean_bounds, k),
                sd_bounds=_loosest(model.sd_bounds, k),
            )
        starts = list(_scattered(level))
        for parent in parents:
            starts += [*_splits(level, parent), *_insertions(level, *parent)]
        points = level.pack(*_by_mean(np.array(starts)))
        # A short descent from every start, and a longer one for the leaders.
        points, _ = _distinct(*level.minimise(points, iterations=20, tolerance=1e-6))
        points, costs = _distinct(
            *level.minimise(points[:_FINALISTS], iterations=60, tolerance=1e-8)
        )
        parents = [np.array(level.unpack(point)) for point in points[:_PARENTS]]
        yield level, points[0], costs[0]


def _loosest(bounds: Array, k: int) -> Array:
    return np.tile([bounds.min(), bounds.max()], (k, 1))


def _by_mean(starts: Array) -> Array:
    """The means, SDs and counts of all the starts, with each start's classes in order."""
    return np.take_along_axis(starts, starts[:, :1].argsort(), axis=2).swapaxes(0, 1)


def _distinct(points: Array, costs: Array) -> Points:
    """Best first, without those that have merely found the same minimum again."""
    order = costs.argsort()
    order = order[np.append(True, np.diff(costs[order]) > 1e-4 * (1 + costs[order[:-1]]))]
    return points[order], costs[order]


def _scattered(model: Mixture) -> Iterator[Array]:
    """Even and uneven placings, by turns by rank among the animals and along the ruler."""
    k = model.k
    table = model.table
    ranks = np.append(0, np.cumsum(table.counts + 1e-9)) / model.total
    placings = [(np.arange(k) + 0.5) / k] * 2
    if k > 1:  # multiples of irrational numbers fill a cube evenly, without a random generator
        strides = np.sqrt(np.arange(k) * 4 + 2.2) % 1
        placings += [np.sort((0.5 + i * strides) % 1) for i in range(1, _SCATTERED * k)]
    for i, places in enumerate(placings):
        if i % 2:
            mean = table.edges[0] + places * np.ptp(table.edges)
        else:
            mean = np.interp(places, ranks, table.edges)
        mean = mean.clip(*model.mean_bounds.T)
        distance = abs(table.middles[:, None] - mean)
        nearest = distance.argmin(1)
        count = np.bincount(nearest, table.counts, k) + 0.01 * model.total
        squares = np.bincount(nearest, table.counts * distance.min(1) ** 2, k)
        yield np.array(
            [mean, np.sqrt(squares / count) + 0.5 * table.width + 0.1 * model.scale / k, count]
        )


def _splits(model: Mixture, classes: Array) -> Iterator[Array]:
    """Each class in turn as two side by side, and as a narrow one within a wide one."""
    for j, (m, s, n) in enumerate(classes.T):
        others = np.delete(classes, j, axis=1)
        yield np.hstack([others, [[m - 0.7 * s, m + 0.7 * s], [0.7 * s] * 2, [n / 2] * 2]])
        if model.spread == "free":
            yield np.hstack([others, [[m, m + 0.1 * s], [1.2 * s, s / 2], [0.7 * n, 0.3 * n]]])


def _insertions(model: Mixture, mean: Array, sd: Array, count: Array) -> Iterator[Array]:
    """Add a small class at the places, and of the widths, that promise the most."""
    table = model.table
    fitted = np.maximum(count @ model.shares(mean, sd)[0], 1e-12)
    weights = 1 / (fitted + 0.3) if model.likelihood else np.ones_like(fitted)
    places = np.linspace(table.middles[0], table.middles[-1], min(2 * table.counts.size - 1, 240))
    if model.spread == "free":
        narrowest = np.full(places.size, 1.3 * model.sd_bounds.min())
        widths = np.geomspace(narrowest, np.maximum(model.scale / 2, narrowest), 3, endpoint=False)
    else:  # a shared SD does not fall as the mean rises
        widths = np.maximum([np.interp(places, np.sort(mean), np.sort(sd))], table.width / 3)
    for width in widths:
        # Regress the residuals on each candidate's curve: its count is the slope.
        share = model.shares(places, width)[0]
        score = share @ ((model.cells.observed - fitted) * weights)
        information = share**2 @ weights
        size = np.clip(score / information, 0.002 * model.total, 0.5 * model.total)
        gain = score / np.sqrt(information)
        rise = np.diff(gain, prepend=-np.inf, append=-np.inf)
        peaks = np.flatnonzero((rise[:-1] >= 0) & (rise[1:] < 0))
        for at in peaks[np.argsort(-gain[peaks])][:_INSERTED]:
            rest = count * (1 - size[at] / model.total)
            yield np.column_stack([[mean, sd, rest], [places[at], width[at], size[at]]])
