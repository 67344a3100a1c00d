"""Lengths reduced to what least squares needs: each distinct age's weight and mean."""

from dataclasses import dataclass

import numpy as np

from ._numeric import Array

_MOST_WHOLE_AGES = 4096


@dataclass(frozen=True, eq=False)
class AgeGroups:
    """Sorted ages; `weight` and `mean` have one row for the sample, or one for each resample."""

    age: Array
    weight: Array
    mean: Array
    within: float = 0.0  # the sum of squares about the group means, which no curve can reduce

    def coarse(self, bins: int) -> "AgeGroups":
        """Merge neighbouring ages, finest among the young, for a first rough search."""
        if self.age.size <= bins:
            return self
        edges = self.age[0] + (self.age[-1] - self.age[0]) * (np.arange(bins) / bins) ** 2
        starts = np.unique(np.searchsorted(self.age, edges))
        weight = np.add.reduceat(self.weight, starts, axis=1)
        total = np.add.reduceat(self.weight * self.mean, starts, axis=1)
        pooled = self.weight.sum(0)
        age = np.add.reduceat(pooled * self.age, starts) / np.maximum(weight.sum(0), 1e-300)
        age = np.maximum(age, self.age[starts])
        return AgeGroups(age, weight, total / np.maximum(weight, 1e-300))


def group_by_age(age: Array, y: Array, weights: Array | None = None) -> AgeGroups:
    """Reduce a sample. Whole ages are counted without sorting."""
    low = age.min()
    code = None
    if (age[0] - low).is_integer() and age.max() - low < _MOST_WHOLE_AGES:
        shifted = age - low if low else age
        code = shifted.astype(np.intp)
        if (code == shifted).all():
            ages = low + np.arange(code.max() + 1)
        else:
            code = None
    if code is None:
        order = np.argsort(age)
        ages = age[order]
        new = ages[1:] != ages[:-1]
        y, weights = y[order], None if weights is None else weights[order]
        if new.all():
            return AgeGroups(ages, (np.ones(y.size) if weights is None else weights)[None], y[None])
        code = np.concatenate([[0], np.cumsum(new)])
        ages = ages[np.concatenate([[True], new])]
    weight = np.bincount(code, weights).astype(float)
    seen = weight > 0
    mean = np.bincount(code, y if weights is None else y * weights) / np.where(seen, weight, 1)
    spread = mean.take(code)
    spread -= y
    within = np.einsum("i,i", spread, spread if weights is None else spread * weights)
    return AgeGroups(ages[seen], weight[None, seen], mean[None, seen], float(within))


def resample_groups(
    ages: Array, code: Array, y: Array, weights: Array | None, draws: Array
) -> AgeGroups:
    """Reduce each row of `draws`, which are positions of fish; `code` places a fish in `ages`."""
    shape = (len(draws), ages.size)
    cell = (code.take(draws) + ages.size * np.arange(len(draws))[:, None]).ravel()
    draws = draws.ravel()
    drawn = None if weights is None else weights.take(draws)
    weight = np.bincount(cell, drawn, shape[0] * shape[1]).astype(float)
    total = np.bincount(cell, (y if weights is None else y * weights).take(draws), weight.size)
    mean = total / np.maximum(weight, 1e-300)
    return AgeGroups(ages, weight.reshape(shape), mean.reshape(shape))
