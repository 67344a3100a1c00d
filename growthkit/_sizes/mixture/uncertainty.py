"""How well a mixture is known: the covariance of its estimates, and its profiled objective."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from growthkit._input.types import Array
from growthkit._numerics.descent import Derivatives, descend
from growthkit._numerics.tools import invert_information, jacobian
from growthkit._sizes.mixture.model import Mixture


def covariance(model: Mixture, point: Array, robust: bool = False) -> Array:
    """Of (mean_1, sd_1, count_1, …), holding still whatever is on a bound or has no animals.

    Unless it is `robust`, it has yet to be multiplied by the dispersion.
    """
    k = model.k
    (fitted,), (gradient,) = model.expected(point[None])
    free = (abs(point - model.bounds).min(0) > 1e-7) & gradient.any(1)
    filled = model.unpack(point)[2] >= 1e-4 * min(model.total, 100)
    free[:k] &= filled
    if model.spread == "free":
        free[k:-k] &= filled
    gradient = gradient[free]
    score = gradient / fitted if model.likelihood else gradient
    cov = invert_information(score @ gradient.T)
    if robust:  # each count's variance is the count itself, and not the model's
        cov = cov @ (score * model.cells.observed) @ score.T @ cov
    slopes = jacobian(model.estimates, point, 1e-6 * free)[..., free].reshape(3 * k, -1)
    return slopes @ cov @ slopes.T


def profiled_cost(
    model: Mixture, point: Array, fixed: Mapping[tuple[str, int], Array], refit: bool = True
) -> Array:
    """The objective when some parameters, named as (kind, class), take each of their values.

    The other parameters are refitted, or else stay as they are in `point`.
    """
    k = model.k
    for kind, j in fixed:
        if kind == "sd" and model.spread == "proportional":  # make this SD the coordinate
            classes = model.unpack(point)
            model = replace(model, anchor=j)
            point = model.pack(*classes)
    size = len(next(iter(fixed.values())))
    starts = np.tile(point, (size, 1))
    lower, upper = model.bounds[:, None].repeat(size, 1)
    is_fixed = np.zeros(point.size, bool)
    for (kind, j), values in fixed.items():
        if kind == "count":
            at = j - k
            starts[:, at] = values / model.total
        elif kind == "sd":
            at = k + j if model.spread == "free" else k
            starts[:, at] = np.log(values / model.scale)
        else:
            at = j
            starts[:, at] = values / model.scale
            if refit:  # the classes must keep their order, or they would swap names
                upper[:, :j] = np.minimum(upper[:, :j], starts[:, [j]])
                lower[:, j:k] = np.maximum(lower[:, j:k], starts[:, [j]])
        is_fixed[at] = True
    lower[:, is_fixed] = upper[:, is_fixed] = starts[:, is_fixed]

    # The likelihood's shares must add up to 1, so the largest free one is 1 less all the others.
    # That is a linear map of the coordinates: point @ tie + offset.
    tie = np.eye(point.size)
    offset = np.zeros(point.size)
    free_counts = np.flatnonzero(~is_fixed[-k:]) - k
    if model.likelihood and free_counts.size < k:
        largest = max(free_counts, key=point.item)
        tie[-k:, largest] = -1
        tie[largest, largest] = 0
        offset[largest] = 1
        if refit:  # start with the difference spread over all of them
            excess = starts[:, -k:].sum(1, keepdims=True) - 1
            starts[:, free_counts] *= 1 - excess / point[free_counts].sum()

    def objective(points: Array, _rows: Array) -> Derivatives:
        tied = points @ tie + offset
        cost, gradient, hessian = model.objective(model.cells.observed, tied, ...)
        cost[tied[:, -k:].min(1) < 0] = np.inf
        return cost, gradient @ tie.T, tie @ hessian @ tie.T

    return descend(objective, starts, lower, upper, 200 if refit else 0, tolerance=1e-11)[1]
