"""The number of size classes and the bounds on them, as the user gave them and in full."""

from typing import Any

import numpy as np

from growthkit._input.errors import DataError, OptionError
from growthkit._input.notes import listing, plural
from growthkit._input.options import check_count, check_option
from growthkit._input.types import Array, Range
from growthkit._sizes.counts.classes import LengthClasses
from growthkit._sizes.mixture.model import Mixture


def read_bounds(name: str, bounds: Any) -> Any:
    """None, one pair, or a list with a pair for each class; NaN where a side was left as None."""
    if bounds is None:
        return None
    try:
        pairs = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2 or not pairs.size:
        raise OptionError(
            "bad_bounds", f"{name} takes (low, high), or a list with such a pair for each class."
        )
    low, high = np.atleast_2d(pairs).T
    if (high <= np.fmax(low, 0)).any():
        raise OptionError(
            "contradictory_bounds",
            f"{name}={bounds!r} is contradictory: each upper bound must be above its lower bound, "
            "and above zero.",
        )
    if name == "mean_bounds" and (high <= np.fmax.accumulate(low)).any():
        raise OptionError(
            "contradictory_bounds",
            "mean_bounds is contradictory: list the classes from the smallest to the largest.",
        )
    return pairs.tolist()


def number_of_classes(classes: int | str, *bounds: Any) -> int | None:
    """The number that the options imply, or None if it is to be chosen."""
    sizes = {len(pairs) for pairs in bounds if np.ndim(pairs) == 2}
    if isinstance(classes, str):
        check_option("classes", classes, ["auto"])
    else:
        sizes.add(check_count("classes", classes, 1))
    if len(sizes) > 1:
        raise OptionError(
            "contradictory_bounds",
            "classes, mean_bounds and sd_bounds are contradictory: they speak of "
            f"{listing(sorted(sizes))} classes. Give one pair of bounds for each class.",
        )
    return max(sizes, default=None)


def bounded_model(
    table: LengthClasses, spread: str, mean_bounds: Any, sd_bounds: Any, k: int, likelihood: bool
) -> Mixture:
    """Fill in the bounds that were not given, and check that the data can bear the model."""
    shortest, longest = table.edges[[0, -1]]
    span = longest - shortest
    least_mean = max(shortest - span if table.open_low else shortest, 1e-3 * table.width)
    greatest_mean = longest + span if table.open_high else longest
    mean_bounds = _filled(mean_bounds, k, (least_mean, greatest_mean), 1e-3 * table.width)
    # An SD below the rounding of the lengths cannot be measured. Density × width fails sooner.
    least_sd = table.width * (0.3 if likelihood else 0.5)
    sd_bounds = _filled(sd_bounds, k, (least_sd, span), 0.1 * table.width)
    model = Mixture(table, likelihood, spread, mean_bounds, sd_bounds)
    if mean_bounds.min() > greatest_mean or mean_bounds.max() < least_mean:
        raise DataError(
            "bounds_outside_data",
            f"mean_bounds lie wholly outside the lengths, which run from {shortest:g} to "
            f"{longest:g}. Check the units.",
        )
    if np.greater(*model.bounds).any():
        raise OptionError(
            "contradictory_bounds",
            'sd_bounds is contradictory: with spread="equal", the ranges must overlap.',
        )
    if model.parameters > table.occupied:
        raise DataError(
            "too_many_size_classes",
            f"{plural(k, 'size class')} would take {model.parameters} parameters, but there are "
            f"animals in only {plural(table.occupied, 'length class')}.",
            'Use fewer classes, `spread="equal"`, or a smaller `bin_width=`.',
        )
    return model


def _filled(given: Any, k: int, usual: Range, floor: float) -> Array:
    """A row of (low, high) for each class. A missing side is the usual one, if that leaves room."""
    low, high = np.broadcast_to(given or usual, (k, 2)).T
    low = np.where(np.isfinite(low), low, np.fmin(usual[0], high / 2))
    high = np.where(np.isfinite(high), high, np.fmax(usual[1], low * 2))
    return np.column_stack([np.maximum(low, np.minimum(floor, high / 2)), high])
