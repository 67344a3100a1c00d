"""The one engine for maximum likelihood. A method subclasses `Likelihood`; `Maximum` does the rest.

The search is Newton's method in working coordinates. Every probe of a derivative, and every start
or resample, is a row of one array, so a model is called once an iteration.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from growthkit._input.types import Array, immutable, quietly
from growthkit._numerics.descent import Derivatives, Points, descend, free_to_move
from growthkit._numerics.parameters import Model, Space, Values
from growthkit._numerics.tools import blocks, jacobian, resample_counts

_FLAT = 2e-6  # an eigenvalue of the information's correlations that is only rounding error


class Likelihood(Model):
    """What a method supplies: `parameters`, `starts` and `units`. The rest it may override."""

    # Parameters whose doubt must reach the others' errors even when they rest on a bound.
    always_uncertain: tuple[str, ...] = ()
    damped = 1e-5  # the first steps are shorter if this is larger, which suits a rough start
    label = ""  # of a progress bar, if the search can be slow

    @property
    def size(self) -> int:
        """The number of independent units, such as animals."""
        raise NotImplementedError

    def starts(self, held: Values) -> list[Values]:
        raise NotImplementedError

    def units(self, p: Values) -> Array:
        """Each unit's log-likelihood (columns), for parameters that are columns of values."""
        raise NotImplementedError

    def resample(self, p: Values, size: int, rng: np.random.Generator) -> Array:
        """A row for each of `size` resamples: by default, how often each unit counts in it.

        A model may instead simulate data from the estimates `p`, and read them in `resampled`.
        """
        return resample_counts(rng, size, self.size)

    def resampled(self, p: Values, resamples: Array) -> Array:
        """As `units`, with a row of `resamples` for each row of parameters."""
        return self.units(p) * resamples

    def total(self, p: Values, resamples: Array | None) -> Array:
        """The log-likelihood, for parameters shaped (rows, probes) and any resample of each row."""
        shape = next(iter(p.values())).shape
        flat = {name: value.reshape(-1, 1) for name, value in p.items()}
        row = np.arange(shape[0]).repeat(shape[1])
        found = np.empty(row.size)
        for part in blocks(row.size, self.size, 2**14):
            some = {name: values[part] for name, values in flat.items()}
            each = (
                self.units(some)
                if resamples is None
                else self.resampled(some, resamples[row[part]])
            )
            found[part] = each.sum(1)
        return found.reshape(shape)


@immutable
class Search(Space):
    """A likelihood with some parameters held."""

    model: Likelihood
    held: Values

    def values(self, points: Array) -> Array:
        return np.stack(list(self.natural(points).values()), axis=-1)

    def inside(self, points: Array, step: float) -> Array:
        """The nearest points at which derivatives can be taken without crossing a bound."""
        return np.clip(points, self.bounds[0] + step, self.bounds[1] - step)

    def costs(self, points: Array) -> Array:
        """−2 × the log-likelihood."""
        return -2 * self.model.total(self.natural(points[:, None]), None)[:, 0]

    def local(
        self, points: Array, resamples: Array | None = None, exact: bool = False
    ) -> Derivatives:
        """−2 × the log-likelihood, and the gradient and Hessian of −1 × it, by finite differences.

        `exact` also steps backwards along each pair of coordinates, for the standard errors.
        """
        step = 3e-4 if exact else 5e-5
        size = points.shape[1]
        unit = np.eye(size)
        i, j = np.triu_indices(size, 1)
        shifts = np.vstack([np.zeros(size), unit, -unit, unit[i] + unit[j]])
        if exact:
            shifts = np.vstack([shifts, -unit[i] - unit[j]])
        centre = self.inside(points, step)
        probes = np.concatenate([points[:, None], centre[:, None] + step * shifts], axis=1)
        cost = -self.model.total(self.natural(probes), resamples)
        rises = cost[:, 2:] - cost[:, 1:2]
        up, down, both_up, both_down = np.hsplit(rises, np.cumsum([size, size, i.size]))
        cross = both_up - up[:, i] - up[:, j]
        if exact:
            cross = (cross + both_down - down[:, i] - down[:, j]) / 2
        hessian = (up + down)[:, :, None] * unit / step**2
        hessian[:, i, j] = hessian[:, j, i] = cross / step**2
        gradient = (up - down) / (2 * step) + (hessian @ (points - centre)[..., None])[..., 0]
        return 2 * cost[:, 0], gradient, hessian

    def climb(
        self,
        starts: Array,
        resamples: Array | None = None,
        enough: float = 1e-9,
        iterations: int = 200,
    ) -> Points:
        """From each start, the nearest maximum and its −2 × log-likelihood."""

        def convex(points: Array, rows: Array) -> Derivatives:
            """Turning a saddle's falling directions upwards makes every step go downhill."""
            own = None if resamples is None else resamples[rows]
            cost, gradient, hessian = self.local(points, own)
            moving = free_to_move(points, gradient, *self.bounds)
            hessian = np.nan_to_num(hessian, posinf=0, neginf=0)
            values, vectors = np.linalg.eigh(hessian * moving[:, None] * moving[:, :, None])
            return cost, gradient, (vectors * np.abs(values)[:, None]) @ vectors.transpose(0, 2, 1)

        lower, upper = self.bounds
        model = self.model
        return descend(
            convex, starts, lower, upper, iterations, 0, enough, model.damped, model.label
        )

    @quietly()
    def maximise(self) -> "Maximum":
        """Climb roughly from every start, and finish from the best."""
        starts = np.array([self.point(p) for p in self.model.starts(self.held)])
        if len(starts) > 1:
            starts, costs = self.climb(starts, enough=1e-2, iterations=60)
            starts = starts[[costs.argmin()]]
        (point,), (cost,) = self.climb(starts)
        return Maximum(self, point, float(-cost / 2))


@immutable
class Maximum:
    """The best point, and every measure of how well it is known."""

    search: Search
    point: Array
    llf: float

    @cached_property
    def estimates(self) -> dict[str, float]:
        kinds = self.search.model.parameters
        p = self.search.natural(self.point)
        return {
            name: float(value % kinds[name].period if kinds[name].period < np.inf else value)
            for name, value in p.items()
        }

    @cached_property
    def bounded(self) -> Array:
        """Marks the free coordinates that are on a bound."""
        return np.abs(self.point - self.search.bounds).min(0, initial=1) < 1e-7

    @quietly()
    def on_bound(self, name: str) -> bool:
        """Whether a free parameter is at an end of its range, or of the search."""
        kind = self.search.model.parameters[name]
        value = self.estimates[name]
        near = [abs(kind.working(np.float64(value)) - kind.working(end)) for end in kind.bounds]
        return name in self.search.free and min(near) < 1e-6

    @cached_property
    def _inverse(self) -> tuple[Array, Array]:
        """The covariance of the point, and the directions in which the likelihood is flat."""
        hessian = self.search.local(self.point[None], exact=True)[2][0]
        moving = ~self.bounded | np.isin(self.search.free, self.search.model.always_uncertain)
        if (moving & self.bounded).any():
            # On a bound the likelihood need not curve down, so ask what the design can tell.
            scores = self.scores()
            hessian = scores.T @ scores
        size = np.sqrt(np.abs(hessian.diagonal()))
        size = np.where(size > 1e-2, size, np.inf)
        scaled = np.nan_to_num(hessian / np.outer(size, size))
        # A parameter on a bound could lie inside it, so its doubt counts wherever it can be had.
        if moving.size and np.linalg.eigvalsh(scaled)[0] > 1e-3:
            moving = np.ones_like(moving)
        values, vectors = np.linalg.eigh(scaled[np.ix_(moving, moving)])
        vectors = np.eye(moving.size)[:, moving] @ vectors
        firm = values > _FLAT
        inverse = (vectors[:, firm] / values[firm]) @ vectors[:, firm].T / np.outer(size, size)
        return inverse, vectors[:, ~firm]

    @cached_property
    def _slopes(self) -> Array:
        """∂parameter / ∂coordinate."""
        at = self.search.inside(self.point, 1e-6)
        if not at.size:
            return np.zeros((len(self.estimates), 0))
        return jacobian(self.search.values, at, np.full(at.size, 1e-6))

    @cached_property
    @quietly()
    def undetermined(self) -> list[str]:
        """The parameters that can move with no change in the likelihood."""
        loose = (self._inverse[1] ** 2).sum(1) > 0.05
        return [name for name, flat in zip(self.search.free, loose, strict=True) if flat]

    @cached_property
    @quietly()
    def covariance(self) -> Array:
        """Of the parameters, from the curvature."""
        return self._slopes @ self._inverse[0] @ self._slopes.T

    def scores(self) -> Array:
        """∂(each unit's log-likelihood) / ∂coordinate, a row for each unit."""

        def units(point: Array) -> Array:
            return self.search.model.units(self.search.natural(point[None, None]))[0]

        at = self.search.inside(self.point, 1e-5)
        return jacobian(units, at, np.full(at.size, 1e-5))

    def influence(self) -> Array:
        """How far each unit (rows) moves each parameter."""
        return self.scores() @ self._inverse[0] @ self._slopes.T

    def holding(self, name: str, value: float) -> "Maximum":
        """The nearby maximum with one more parameter held."""
        search = self.search
        at = self.search.free.index(name)
        held = replace(search, held={**search.held, name: value})
        column = self._inverse[0][:, at]
        # Start where the estimates are, or where their correlations say they will go.
        away = search.point({**self.estimates, name: value})[at] - self.point[at]
        moved = np.clip(self.point + away * column / (column[at] or np.inf), *search.bounds)
        starts = np.array([held.point(search.natural(point)) for point in (self.point, moved)])
        best = starts[[np.nan_to_num(held.costs(starts), nan=np.inf).argmin()]]
        (point,), (cost,) = held.climb(best, enough=1e-5)
        return Maximum(held, point, float(-cost / 2))

    def profile(self, name: str, value: float) -> float:
        """Twice the log-likelihood that is lost by holding one more parameter."""
        if abs(value - self.estimates[name]) > self.search.model.parameters[name].period / 2:
            return 0.0  # half a period each way is the whole year
        return 2 * (self.llf - self.holding(name, value).llf)

    def refit(self, resamples: Array) -> Array:
        """The points that are best for each resample; NaN where there is none."""
        points, costs = self.search.climb(
            np.tile(self.point, (len(resamples), 1)), resamples, 5e-3, 40
        )
        return np.where(np.isfinite(costs)[:, None], points, np.nan)
