"""Finding the grid on which lengths were recorded, and class edges that suit it.

`marks` are the distinct lengths, in order. A step of zero means that they were not rounded.
"""

import numpy as np

from growthkit._input.errors import DataError
from growthkit._input.notes import plural
from growthkit._input.telling import tell
from growthkit._input.types import Array
from growthkit._numerics.tools import resolution


def recording_grid(marks: Array, animals: Array) -> tuple[Array, float]:
    """Raw lengths placed on the step that most of them were read to, and that step.

    A few finer readings, or a change of units, must not make a comb of nearly empty classes.
    """
    exact = resolution(marks)
    common = marks[animals >= max(3, 0.15 * animals.max())]
    if common.size < 4:
        return marks, exact
    gaps = np.diff(common)
    usual_gap = gaps[gaps < 1.5 * gaps.min()].mean()
    step, start = np.polyfit(np.append(0, np.round(gaps / usual_gap).cumsum()), common, 1)
    places = (marks - start) / step
    nearest = np.floor(places + 0.5 + 1e-9)
    on_grid = abs(places - nearest) < 0.15
    if step <= 1.5 * exact or animals[on_grid].sum() <= 0.9 * animals.sum():
        return marks, exact
    tell(
        "rounded_lengths",
        f"Most lengths lie on steps of {step:.4g}, so all were rounded to those.",
    )
    return start + step * nearest, step


def even_grid(marks: Array, bin_width: float | None, name: str) -> tuple[Array, float]:
    """A table's marks on an even grid, and its step. Classes may be absent, and marks rounded."""
    gaps = np.diff(marks)
    exact = resolution(marks)
    usual_gap = gaps[gaps < 1.6 * gaps.min()].mean()
    if bin_width and bin_width < 1.25 * usual_gap:
        usual_gap = bin_width
    places = np.append(0, np.maximum(np.round(gaps / usual_gap), 1).cumsum())
    step, start = np.polyfit(places, marks, 1)
    fitted = start + step * places
    misfit = abs(marks - fitted).max() / step
    # Rounded marks come one after another; marks with many gaps are a sparse sample instead.
    sparse = exact > 0.2 * step and places[-1] > 1.2 * gaps.size
    if exact and misfit < 1e-6:
        step = min(exact, step)
    elif sparse or misfit > 0.25:
        step = exact
    else:
        marks = fitted
        tell(
            "uneven_marks",
            f"The class marks are slightly uneven, and were taken as {step:.4g} apart.",
        )
    if np.ptp(marks) > 20 * marks.size * step:
        raise DataError(
            "uneven_classes",
            f"The lengths in column {name!r} are not evenly spaced classes.",
            "Use counts for classes of one width, or the raw lengths without `count=`.",
        )
    if absent := round(np.ptp(marks) / step) + 1 - marks.size:
        tell(
            "absent_classes",
            f"Took {plural(absent, 'class')} absent from the table as empty; the width is "
            f"{step:.4g}.",
        )
    return marks, step


def usual_width(span: float, step: float, most: int | None) -> float:
    """The recorded step if that gives a workable number of classes, or else a round multiple."""
    if most is None or (step and span / step <= most):
        return step
    unit = step or 1
    least = span / most / unit
    rounded = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
    return rounded[rounded >= least][0] * unit


def class_edges(shortest: float, longest: float, step: float, width: float) -> Array:
    """Edges that fall between recorded values, so that merging classes shifts nothing."""
    if width < 1.001 * step:
        return shortest + step * (np.arange(round((longest - shortest) / step) + 2) - 0.5)
    first, last = np.floor(np.array([shortest, longest]) / width + 1e-9)
    edges = width * np.arange(first, last + 2)
    if not step:
        return edges
    return np.unique(shortest + step * (np.ceil((edges - shortest) / step - 1e-6) - 0.5))
