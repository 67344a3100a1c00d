"""Small numerical tools that several methods share."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from growthkit._input.options import check_alpha
from growthkit._input.types import Array

# Numbers held at once by a block of batch work: small enough to stay in the processor's cache.
BLOCK_CELLS = 2**16


def blocks(rows: int, width: int, cells: int = BLOCK_CELLS) -> Iterator[slice]:
    """Cut `rows` rows of `width` numbers each into slices of bounded size."""
    step = max(1, cells // max(width, 1))
    for start in range(0, rows, step):
        yield slice(start, min(start + step, rows))


def pick(condition: Any, yes: Any, no: Any) -> Any:
    """np.where, without its cost when the condition is a single value."""
    if condition.ndim:
        return np.where(condition, yes, no)
    return yes if condition else no


def resolution(marks: Array, parts: int = 10) -> float:
    """The largest step on which some sorted, distinct lengths all lie; 0 if they have none.

    The closest two may be up to `parts` steps apart.
    """
    gaps = np.diff(marks)
    span = np.ptp(marks)
    smallest = gaps[gaps > 1e-9 * marks[-1]].min(initial=marks[-1])
    for step in smallest / np.arange(1, parts + 1):
        steps = np.round(gaps / step)
        if abs(gaps / step - steps).max(initial=0) < 1e-3 and 0 < span / step < 1e6:
            return span / steps.sum()
    return 0.0


def t_quantile(alpha: float, df: Any) -> Any:
    """The two-sided critical value of Student's t."""
    return special.stdtrit(df, 1 - check_alpha(alpha) / 2)


def jacobian(function: Callable[[Array], Any], at: Any, steps: Array) -> Array:
    """Central differences, the last axis running over `at`. A zero step gives zeros."""
    columns = [
        (np.asarray(function(at + shift)) - function(at - shift)) / (2 * step or 1.0)
        for shift, step in zip(np.diag(steps), steps, strict=True)
    ]
    return np.stack(columns, axis=-1)


def invert_information(information: Array) -> Array:
    """Invert an information matrix in any units; all NaN when it is singular."""
    size = information.diagonal()
    if size.size == 0:
        return information
    if math.isfinite(information.sum()) and min(size.tolist()) > 0:
        scale = np.sqrt(size[:, None] * size)
        values, vectors = np.linalg.eigh(information / scale)
        if values[0] > 1e-14:
            return (vectors / values) @ vectors.T / scale
    return np.full_like(information, np.nan)


def span(columns: Array) -> Array:
    """Orthonormal columns that span these, without the directions that are only rounding error."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > 1e-8 * sizes.max(initial=0)]


def basis_of(design: Array) -> Array:
    """Orthonormal columns that span those of a design, whatever their units."""
    return span(design / np.maximum(np.linalg.norm(design, axis=0), 1e-300))


def normal_loglik(ssr: float, n: int) -> float:
    """The normal log-likelihood at the maximum-likelihood variance."""
    return -n / 2 * (math.log(2 * math.pi * ssr / n) + 1) if ssr > 0 else np.inf


def aicc(aic: float, parameters: int, n: int) -> float:
    """AIC with the small-sample correction; infinite when there are too few observations."""
    spare = n - parameters - 1
    return aic + 2 * parameters * (parameters + 1) / spare if spare > 0 else np.inf


def resample_counts(rng: np.random.Generator, resamples: int, n: int, each: int = 0) -> Array:
    """How often each of `n` units is drawn in each resample, of `each` draws or else `n`."""
    draws = rng.integers(n, size=(resamples, each or n))
    draws += n * np.arange(resamples)[:, None]
    return np.bincount(draws.ravel(), minlength=resamples * n).reshape(resamples, n)


def first_crossing(
    excess: Callable[[Array, Array], Array], steps: Array, count: int, tolerance: float = 1e-10
) -> Array:
    """The one root finder: the least distance at which each of `count` functions reaches zero.

    `excess(distances, rows)` evaluates some of the functions, which start near −1 and should be
    roughly straight. Each is tried at the rising `steps`, and its first crossing is then closed
    in on by regula falsi with the Illinois halving. One that never crosses gives infinity.
    """

    def height(distance: Array, rows: Array) -> Array:
        return np.fmin(excess(distance, rows), 10)  # NaN counts as beyond the crossing

    inner = np.zeros(count)
    outer = np.full(count, np.inf)
    at_inner = np.full(count, -1.0)
    at_outer = np.zeros(count)
    rows = np.arange(count)
    for distance in steps:
        at_outer[rows] = height(np.full(rows.size, distance), rows)
        outer[rows[at_outer[rows] >= 0]] = distance
        rows = np.flatnonzero(np.isinf(outer))
        inner[rows] = distance
        at_inner[rows] = at_outer[rows]
        if not rows.size:
            break
    rows = np.flatnonzero(np.isfinite(outer))
    for _ in range(100):
        rows = rows[np.abs(outer[rows] - inner[rows]) > tolerance * outer[rows]]
        rows = rows[np.abs(at_outer[rows]) > tolerance]
        if not rows.size:
            break
        share = at_outer[rows] / (at_outer[rows] - at_inner[rows])
        guess = outer[rows] + share * (inner[rows] - outer[rows])
        miss = height(guess, rows)
        crossed = miss * at_outer[rows] < 0
        inner[rows] = np.where(crossed, outer[rows], inner[rows])
        at_inner[rows] = np.where(crossed, at_outer[rows], at_inner[rows] / 2)
        outer[rows] = guess
        at_outer[rows] = miss
    return outer
