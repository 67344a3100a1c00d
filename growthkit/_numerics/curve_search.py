"""The global least-squares optimum of any curve, and the verdict on whether one exists."""

from dataclasses import astuple, replace
from enum import IntEnum
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from growthkit._input.types import Array, immutable, quietly
from growthkit._numerics.age_groups import AgeGroups
from growthkit._numerics.curves import CURVES, SLOWEST, Curve, VonBertalanffy, as_columns
from growthkit._numerics.descent import Points, descend, least_squares
from growthkit._numerics.parameters import Space, Values
from growthkit._numerics.rate_search import best_von_bertalanffy
from growthkit._numerics.tools import blocks, pick

_SEARCH_AGES = 96
_FAR_LINF = 1e6  # an L∞ this many times the oldest fish's length is no asymptote


class Verdict(IntEnum):
    FOUND = 0
    NO_ASYMPTOTE = 1
    STEP = 2
    NO_GROWTH = 3
    RUNAWAY = 4
    TOO_FEW_AGES = 5


@immutable
class Problem(Space):
    """A curve, the data it should pass through, and the parameters that are held."""

    curve: Curve
    groups: AgeGroups
    held: Values
    logs: bool = False  # compare logarithms of lengths

    @property
    def model(self) -> Curve:
        return self.curve

    @property
    def _linear_given_k(self) -> bool:
        plain = type(self.curve) is VonBertalanffy and not self.held and not self.logs
        return plain and self.groups.age.size > 2

    def expected(self, p: Values, age: Array | None = None) -> Array:
        """The curve on the scale of the comparison, with ages along a new last axis."""
        length = self.curve.length(self.groups.age if age is None else age, as_columns(p))
        return np.log(length) if self.logs else length

    def design(self, age: Array, p: Values) -> Array:
        """The model linearised at `p`: a column for each free parameter."""
        slopes = self.curve.gradient(age, p)
        if self.held:
            slopes = slopes[:, [name not in self.held for name in self.curve.names]]
        return slopes / self.curve.length(age, p)[:, None] if self.logs else slopes

    def ssr(self, p: Values) -> float:
        groups = self.groups
        total = groups.within
        for part in blocks(groups.age.size, 1, 2**14):
            residual = groups.mean[0, part] - self.expected(p, groups.age[part])
            total += groups.weight[0, part] @ residual**2
        return float(max(total, self.rounding))

    @cached_property
    def rounding(self) -> float:
        """The sum of squares below which differences between fits are only rounding error."""
        return self.groups.weight.sum() * (1e-11 * (1 if self.logs else self.curve.size)) ** 2

    def residuals(self, points: Array, rows: Array) -> Array:
        """Weighted residuals of points shaped (rows, probes, coordinates)."""
        groups = self.groups
        own = rows if len(groups.weight) > 1 else slice(None)  # resamples have a row each
        residual = groups.mean[own, None] - self.expected(self.natural(points))
        return np.sqrt(groups.weight[own, None]) * residual

    def polish(self, starts: Array, **options: Any) -> Points:
        return descend(
            least_squares(self.residuals, len(self.free)), starts, *self.bounds, **options
        )

    def starts(self) -> Points:
        """Points spread over the curve's grids, each with its best location and scale."""
        curve = self.curve
        free = self.free
        outer = [name for name in free if name not in (curve.scale, curve.location)]
        inner = curve.grids[curve.location] if curve.location in free else [0]
        corners = np.array(list(product(*(curve.grids[name] for name in outer))))
        points = np.zeros((len(corners), len(inner), len(free)))
        points[..., [free.index(name) for name in outer]] = corners[:, None]
        if curve.location in free:
            points[..., free.index(curve.location)] = inner
        weight = self.groups.weight[0]
        mean = self.groups.mean[0]
        if curve.scale in free:
            shape = self.expected(self.natural(points))
            points[..., free.index(curve.scale)] = (
                (mean - shape) @ weight / weight.sum()
                if self.logs
                else np.log((shape * mean) @ weight / ((shape * shape) @ weight))
            )
        cost = (mean - self.expected(self.natural(points))) ** 2 @ weight
        cost[np.isnan(cost)] = np.inf
        return points[np.arange(len(points)), cost.argmin(1)], cost.min(1)

    def coarse(self) -> "Problem":
        """The same problem on fewer ages. Merging ages would blur a seasonal swing."""
        bins = _SEARCH_AGES * (8 if self.curve.periods else 1)
        return replace(self, groups=self.groups.coarse(bins))


@quietly()
def solve(problem: Problem, hint: Values | None = None) -> tuple[dict[str, float], Verdict]:
    """The best parameters, or those at which the search gave out, and which of the two it is."""
    if problem._linear_given_k:
        p, rising = best_von_bertalanffy(problem.groups)
    else:
        p = problem.natural(_search(problem, hint))
        rising = None
    values = {name: float(p[name]) for name in problem.curve.domains}
    for name, period in problem.curve.periods.items():
        values[name] = problem.held.get(name, values[name] % period)
    return values, judge(problem, p, rising)


def _search(problem: Problem, hint: Values | None) -> Array:
    rough = problem.coarse()
    starts = [rough.starts()[0]]
    if hint is not None:
        starts.append(problem.point(hint))
    elif not problem.held:  # so that a curve can never fit worse than one that it contains
        starts += [_nested_start(problem, model) for model in problem.curve.contains]
    points, costs = rough.polish(np.vstack(starts), iterations=80, tolerance=1e-9)
    finalists = 4 if problem.groups.age.size < 5000 else 1
    points, costs = problem.polish(points[np.argsort(costs)[:finalists]], iterations=600)
    return points[costs.argmin()]


def _nested_start(problem: Problem, model: str) -> Array:
    curve = problem.curve
    simple = CURVES[model](*astuple(curve))
    p = solve(replace(problem.coarse(), curve=simple))[0]
    ends = {"l1": simple.length(curve.young, p), "l2": simple.length(curve.old, p), "a": p["k"]}
    return problem.point({**p, **ends, **curve.contains[model]})


def workable_curve(problem: Problem) -> str | None:
    """An S-shaped curve that fits these data with a believable L∞, to offer in place of ours."""
    ours = problem.curve
    for model in ("gompertz", "logistic"):
        if type(ours) is not CURVES[model] and not problem.held:
            p, verdict = solve(replace(problem.coarse(), curve=CURVES[model](*astuple(ours))))
            if verdict == Verdict.FOUND and 0.5 <= p["linf"] / ours.size <= 1.5:
                return model
    return None


@quietly()
def refit(problem: Problem, estimate: Values) -> tuple[Values, Array]:
    """Fit every row of resampled groups; other curves than the plain one start at `estimate`."""
    groups = problem.groups
    if problem._linear_given_k:
        p, rising = best_von_bertalanffy(groups)
    else:
        points = np.tile(problem.point(estimate), (len(groups.weight), 1))
        for part in blocks(len(points), groups.age.size):
            some = AgeGroups(groups.age, groups.weight[part], groups.mean[part])
            points[part] = replace(problem, groups=some).polish(points[part], tolerance=1e-10)[0]
        p = problem.natural(points)
        rising = None
    return p, judge(problem, p, rising)


def judge(problem: Problem, p: Values, rising: Any = None) -> Any:
    """The verdict on a fit whose parameters are numbers, or on each resample's."""
    curve = problem.curve
    free = problem.free
    groups = problem.groups
    weight = groups.weight if np.ndim(p[curve.scale]) else groups.weight[0]
    last = curve.length(groups.age[-1], p)
    faults = []  # a later fault overrules an earlier one
    if "k" in free:
        # A step leaves too few ages on the rising part of the curve to say how steep it is.
        for ages in (slice(32), slice(None)):  # the youngest few nearly always settle it
            share = curve.shape(groups.age[ages], as_columns(p))
            climbing = (weight[..., ages] > 0) & (np.abs(share) > 1e-7) & (share < 1 - 1e-7)
            step = climbing.sum(-1) < 1 + (curve.location in free)
            if not step.any():
                break
        faults.append((step, Verdict.STEP))
    elif "linf" not in curve.domains:
        w = curve.working(p, problem.held)
        for name in curve.limits.keys() & free:
            low, high = curve.limits[name]
            faults.append(((w[name] < low + 0.5) | (w[name] > high - 0.5), Verdict.RUNAWAY))
    if "linf" in free:
        unbounded = p["linf"] > _FAR_LINF * last
        if "k" in free:
            unbounded |= p["k"] * curve.span < 1.001 * SLOWEST
        faults.append((unbounded, Verdict.NO_ASYMPTOTE))
    if rising is None:
        rising = last - curve.length(groups.age[0], p) > 1e-6 * np.abs(last)
    if free and groups.age.size > 1:
        faults.append((~rising, Verdict.NO_GROWTH))
    faults.append(((weight > 0).sum(-1) < len(free), Verdict.TOO_FEW_AGES))
    verdict: Any = Verdict.FOUND
    for found, fault in faults:
        verdict = pick(found, fault, verdict)
    return verdict
