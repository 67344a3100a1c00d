"""A sample of ages and lengths, checked and ready for any curve."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from growthkit._ages.sampling.design import Sampling
from growthkit._input.columns import Column, as_numbers, name_rows
from growthkit._input.errors import DataError
from growthkit._input.notes import left_out, listing, plural
from growthkit._input.rows import Observed, complete_rows
from growthkit._input.telling import tell, warn
from growthkit._input.types import Array, immutable
from growthkit._numerics.age_groups import AgeGroups, group_by_age
from growthkit._numerics.curve_search import Problem
from growthkit._numerics.curves import CURVES, Curve

_MISSING_CODES = (99, 999, 9999)


@immutable
class Sample:
    """Ages (x) and lengths (y), and whatever else is known of each fish and of their sampling."""

    observed: Observed
    errors: str
    sentences: tuple[str, ...] = ()  # how the sampling is allowed for, as a methods section says it
    design: Sampling | None = None  # if the fish were not drawn one by one at random

    # Optional columns, with a value for each fish.
    weights: Array | None = None
    group: Array | None = None
    cluster: Array | None = None
    min_length: Array | None = None
    max_length: Array | None = None

    @property
    def size(self) -> int:
        return self.observed.x.size

    @property
    def logs(self) -> bool:
        return self.errors == "lognormal"

    @property
    def limited(self) -> bool:
        return self.min_length is not None or self.max_length is not None

    @property
    def by_likelihood(self) -> bool:
        """Whether least squares will not do."""
        return self.limited or self.errors in ("cv", "two_cvs")

    @cached_property
    def limits(self) -> Array:
        """The shortest and the longest (rows) that each fish could have been."""
        low = -np.inf if self.min_length is None else self.min_length
        high = np.inf if self.max_length is None else self.max_length
        return np.array([np.full(self.size, low), np.full(self.size, high)])

    @cached_property
    def sampling(self) -> Sampling:
        """Independent fish are the simplest design. An ordinary fit never needs to ask for it."""
        return self.design or Sampling(np.arange(self.size))

    @cached_property
    def precision(self) -> Array:
        return np.ones(self.size) if self.weights is None else self.weights

    @property
    def all_weights(self) -> Array | None:
        """The user's weights or those of length bins, if any. They are never given together."""
        binned = self.design and self.design.stands_for is not None
        return self.sampling.weights if binned else self.weights

    @cached_property
    def response(self) -> Array:
        return self.scaled(self.observed.y)

    @cached_property
    def order(self) -> Array:
        """Sorts the fish by their own data, so that a seed gives one answer in any row order."""
        return np.lexsort((self.precision, self.observed.y, self.observed.x))

    @property
    def step(self) -> float:
        """The step in which lengths were recorded: the least gap between two of them."""
        y = self.observed.y
        return np.diff(np.unique(y)).min(initial=np.ptp(y)) or 1.0

    def scaled(self, length: Any) -> Array:
        """Lengths on the scale on which their errors are normal."""
        return np.log(np.maximum(length, 0)) if self.logs else length

    def where(self, kept: Array) -> "Sample":
        columns: dict[str, Any] = {
            name: getattr(self, name)[kept]
            for name in ("weights", "group", "cluster", "min_length", "max_length")
            if getattr(self, name) is not None
        }
        design = self.design and replace(self.design, rows=self.design.rows[kept])
        return replace(self, observed=self.observed.where(kept), design=design, **columns)

    def curve(self, model: str) -> Curve:
        return CURVES[model](self.observed.x.min(), self.observed.x.max(), self.observed.y.max())

    def groups(self, ordered: bool = True) -> AgeGroups:
        return group_by_age(self.observed.x, self.response, self.all_weights, ordered)

    def problem(self, curve: Curve) -> Problem:
        return Problem(curve, self.groups(), {}, self.logs)


def read_sample(
    ages: Column,
    lengths: Column,
    data: Any,
    errors: str = "normal",
    noisy: bool = False,
    **columns: tuple[Column, Array],
) -> Sample:
    """Check the columns and leave out incomplete rows. Other `columns` are named as in a Sample.

    `noisy` lets the youngest lengths dip below zero, as simulated noise makes them do.
    """
    x = as_numbers(ages, negative=True)
    y = as_numbers(lengths, negative=noisy)
    if errors == "lognormal":
        lengths.refuse(
            y == 0, "a zero", 'Zero has no logarithm: remove it, or use `errors="normal"`.'
        )
    (x, y, *others), rows = complete_rows([(ages, x), (lengths, y), *columns.values()], data)
    if noisy and (below := y < 0).any():
        wrong = below & ((y < -0.1 * y.max()) | (x > x.min() + 0.1 * np.ptp(x)))
        used = Column(lengths.name, y, rows)
        used.refuse(wrong, "a negative value")
        tell(
            "negative_noise",
            f"Kept a length just below zero in {used.rows(below)}, taking it for noise.",
        )
    named: dict[str, Any] = dict(zip(columns, others, strict=True))
    sample = Sample(Observed(x, y, rows, ages.label, lengths.label), errors, **named)
    if sample.weights is not None and (zero := sample.weights == 0).any():
        if zero.all():
            name = columns["weights"][0].name
            raise DataError("zero_weights", f"Column {name!r} gives every row a weight of zero.")
        tell(
            left_out(
                "zero_weights", f"{plural(zero.sum(), 'row')} of zero weight", name_rows(rows[zero])
            )
        )
        sample = sample.where(~zero)

    for name, values in ((ages.name, sample.observed.x), (lengths.name, sample.observed.y)):
        top = values.max()
        if top in _MISSING_CODES and 0 < values[values < top].max(initial=0) < top / 2:
            warn(
                "missing_code",
                f"Column {name!r} has {top:g} in {name_rows(sample.observed.rows[values == top])}, "
                "far above the rest, and it was fitted as real.",
                "If it is a code for a missing value, empty those cells, or `read the file with "
                "gk.read_table(..., missing=[the code])`.",
            )
    return sample


def check_enough(observed: Observed, ages: Array, parameters: int, advice: str) -> None:
    """Refuse a sample with fewer distinct ages than parameters, or no row to spare."""
    if ages.size < parameters:
        raise DataError(
            "too_few_ages",
            f"Column {observed.x_label!r} has only {plural(ages.size, 'distinct age')} "
            f"({listing(f'{a:g}' for a in ages)}), and {parameters} parameters need at least "
            f"{parameters}.",
            advice,
        )
    if observed.x.size <= parameters:
        raise DataError(
            "too_few_rows",
            f"With {plural(observed.x.size, 'row')} of {observed.x_label!r} and "
            f"{observed.y_label!r}, nothing is left to measure the scatter: {parameters} "
            f"parameters need {parameters + 1}.",
            advice,
        )
