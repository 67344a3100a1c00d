"""How the aged fish were drawn: one by one at random, by length bin, or in clusters.

A design says what each fish weighs, how the fish's influences on an estimate add up to its
variance, and how the sample could have come out otherwise.
"""

from dataclasses import KW_ONLY
from functools import cached_property
from typing import Any

import numpy as np

from growthkit._input.types import Array, immutable
from growthkit._numerics.tools import resample_counts


@immutable
class Sampling:
    """Independent fish. A design describes every aged fish, and a fit may be to some `rows`."""

    rows: Array
    _: KW_ONLY
    stands_for: Array | None = None  # the number of measured fish, for each aged one

    @cached_property
    def weights(self) -> Array:
        """In proportion to the measured fish that each aged one stands for, and 1 on average."""
        if self.stands_for is None:
            return np.ones(self.rows.size)
        return self.stands_for[self.rows] / self.stands_for[self.rows].mean()

    def df(self, parameters: int) -> float:
        """The independent pieces of information behind the errors."""
        return max(self.rows.size**2 / (self.weights @ self.weights) - parameters, 2)

    def variance(self, influence: Array, leverage: Any) -> Array:
        """The covariance of the sum of the fish's weighted `influence` (rows). Here it is HC3.

        A fit leans towards its own fish and hides some of their scatter; `leverage` says how far.
        """
        return (influence.T / (1 - leverage) ** 2) @ influence

    def resample(self, size: int, rng: np.random.Generator, order: Array) -> Array:
        """What each fish's weight is multiplied by in `size` resamples, for fish in this order."""
        return resample_counts(rng, size, order.size)


@immutable
class Stratified(Sampling):
    """Many fish were measured, and some from each length bin (stratum) were aged."""

    stratum: Array
    rank: Array  # of each fish by its own data, so that a seed gives one answer in any row order
    measured: Array  # in each stratum, the aged fish included
    lower: Array  # the edge of each stratum

    def variance(self, influence: Array, leverage: Any) -> Array:
        """Two phases: chance in how many of each bin were measured, and in which were aged."""
        each = np.zeros((self.stratum.size, influence.shape[1]))
        each[self.rows] = (influence.T / np.sqrt(np.maximum(1 - leverage, 0.1))).T
        aged = np.bincount(self.stratum)
        totals = _sums(self.stratum, each)
        means = np.where(aged > 1, totals.T / aged, 0).T
        within = each - means[self.stratum]
        factor = np.where(aged > 1, aged / (aged - 1), 1 - 1 / self.measured)
        return (totals.T / self.measured) @ totals + (within.T * factor[self.stratum]) @ within

    def resample(self, size: int, rng: np.random.Generator, order: Array) -> Array:
        total = self.measured.sum()
        again = rng.multinomial(round(total), self.measured / total, size) / self.measured
        counts = np.empty((size, self.rank.size))
        by_stratum = np.lexsort((self.rank, self.stratum))
        ends = np.bincount(self.stratum).cumsum()[:-1]
        for code, fish in enumerate(np.split(by_stratum, ends)):
            counts[:, fish] = _all_but_one(rng, size, fish.size) * again[:, [code]]
        return counts[:, self.rows[order]]


@immutable
class Clustered(Sampling):
    """Only whole hauls, or whole animals, are independent. They may have bins' weights too."""

    cluster: Array

    def df(self, parameters: int) -> float:
        return max(np.unique(self.cluster[self.rows]).size - 1, 1)

    def variance(self, influence: Array, leverage: Any) -> Array:
        cluster = self.cluster[self.rows]
        leverage = np.bincount(cluster, np.broadcast_to(leverage, cluster.shape))
        share = leverage / max(leverage.sum(), 1)
        totals = _sums(cluster, influence).T / np.maximum(1 - share, 0.1)
        return totals @ totals.T

    def resample(self, size: int, rng: np.random.Generator, order: Array) -> Array:
        clusters, which = np.unique(self.cluster[self.rows[order]], return_inverse=True)
        return _all_but_one(rng, size, clusters.size)[:, which]


def _all_but_one(rng: np.random.Generator, size: int, units: int) -> Array:
    """Drawing one unit fewer, and scaling up, gives few units their full variance."""
    if units == 1:
        return np.ones((size, 1))
    return resample_counts(rng, size, units, units - 1) * (units / (units - 1))


def _sums(code: Array, rows: Array) -> Array:
    return np.column_stack([np.bincount(code, column) for column in rows.T])
