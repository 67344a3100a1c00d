"""The mixture: a sum of normal curves, set against the counts in length classes.

Size class j has a mean μ_j, an SD σ_j and n_j animals. Length class i is expected to hold

    fitted_i = Σ_j n_j × share_ij

where share_ij is the part of size class j that falls in it. (The lesson's weight w_j is n_j over
the total.) There are two objectives:

    likelihood      share_ij = Φ((upper_i − μ_j) / σ_j) − Φ((lower_i − μ_j) / σ_j)
                    deviance = 2 Σ_i [observed_i ln(observed_i / fitted_i) + fitted_i − observed_i]

    least squares   share_ij = φ((middle_i − μ_j) / σ_j) × width_i / σ_j
                    S = Σ_i (observed_i − fitted_i)²

This deviance is Poisson's. It has the same minimum as the multinomial's, and needs no constraint
on the total.

The search moves a *point*, whose coordinates are of order 1 in any units: the means in units of
the sample's SD, then the logarithms of the SDs (one, if the spread is shared), then the counts as
shares of the total. Many points are worked on at once, as the rows of an array.
"""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from growthkit._input.types import Array, immutable
from growthkit._numerics.descent import Derivatives, Points, descend
from growthkit._numerics.tools import blocks
from growthkit._sizes.counts.classes import LengthClasses

Classes = tuple[Array, Array, Array]  # the means, SDs and counts of the size classes


def normal_density(z: Array) -> Array:
    """φ(z). It stops short of underflow, which is slow."""
    return np.exp(np.maximum(-z * z / 2, -700)) / np.sqrt(2 * np.pi)


def exact_shares(edges: Array, mean: Array, sd: Array) -> Any:
    """The area of each normal curve between the edges, and its derivatives in μ / σ and ln σ."""
    z = (edges - mean[..., None]) / sd[..., None]
    # This is np.diff(Φ(z)). Keeping the 1 apart from the upper tail saves that tail's digits.
    tail = np.copysign(special.ndtr(-abs(z)), -z)
    share = np.diff(tail) + np.diff(np.signbit(-z))
    density = normal_density(z)
    return share, -np.diff(density), -np.diff(density * z)


def midpoint_shares(edges: Array, mean: Array, sd: Array) -> Any:
    """The same by MUSSEL's approximation: the height of the curve at the middle, × the width."""
    z = ((edges[1:] + edges[:-1]) / 2 - mean[..., None]) / sd[..., None]
    share = normal_density(z) * np.diff(edges) / sd[..., None]
    return share, share * z, share * (z * z - 1)


class Cells(NamedTuple):
    """The length classes that enter the objective: the table's, and empty ones beyond them."""

    edges: Array
    observed: Array
    in_table: slice


@immutable
class Mixture:
    """A model of one table. The bounds have a row of (low, high) for each size class."""

    table: LengthClasses
    likelihood: bool
    spread: str
    mean_bounds: Array
    sd_bounds: Array
    anchor: int | None = None  # with proportional spread, the class whose SD is the coordinate

    @property
    def k(self) -> int:
        return len(self.mean_bounds)

    @property
    def parameters(self) -> int:
        """This includes the total count, which the likelihood takes as given."""
        return self.bounds.shape[1]

    @property
    def df_resid(self) -> int:
        return self.table.counts.size - self.parameters

    @cached_property
    def total(self) -> float:
        return self.table.counts.sum()

    @cached_property
    def centre(self) -> float:
        """The sample's mean."""
        return self.table.counts @ self.table.middles / self.total

    @cached_property
    def scale(self) -> float:
        """The sample's SD."""
        variance = self.table.counts @ (self.table.middles - self.centre) ** 2 / self.total
        return max(float(variance) ** 0.5, self.table.width)

    @cached_property
    def cells(self) -> Cells:
        """The length classes, and empty ones at each closed end: finding none is evidence too."""
        table = self.table
        below = above = 1  # for the likelihood, one class can hold a whole tail
        if not self.likelihood:
            above = max(10, table.counts.size // 2)
            below = int(np.clip(np.ceil(table.edges[0] / table.width - 0.5 - 1e-9), 0, above))
        below = 0 if table.open_low else below
        above = 0 if table.open_high else above
        ends = table.edges[[0, -1]] + np.multiply([-below, above], table.width)
        edges = np.pad(table.edges, (below, above), "linear_ramp", end_values=ends)
        if self.likelihood or table.open_low:
            edges[0] -= 1e6 * self.scale
        if self.likelihood or table.open_high:
            edges[-1] += 1e6 * self.scale
        return Cells(edges, np.pad(table.counts, (below, above)), slice(below, -above or None))

    # Between a point and the size classes.

    @cached_property
    def bounds(self) -> Array:
        """The lowest point and the highest."""
        log_sd: Any = np.log(self.sd_bounds / self.scale)
        if self.spread == "equal":
            log_sd = [log_sd[:, 0].max(), log_sd[:, 1].min()]
        elif self.spread == "proportional":  # the SDs themselves are clipped in `unpack`
            log_sd = [-12, 6]
        return np.vstack([self.mean_bounds / self.scale, log_sd, [[1e-9, 10]] * self.k]).T

    def _reference(self, mean: Array) -> Any:
        """The length at which a proportional spread is stated."""
        return self.centre if self.anchor is None else mean[..., [self.anchor]]

    def unpack(self, points: Array) -> Classes:
        k = self.k
        mean = points[..., :k] * self.scale
        sd = np.exp(points[..., k:-k]) * self.scale
        if self.spread == "proportional":
            sd = np.clip(sd * mean / self._reference(mean), *self.sd_bounds.T)
        return mean, np.broadcast_to(sd, mean.shape), points[..., -k:] * self.total

    def pack(self, mean: Array, sd: Array, count: Array) -> Array:
        """The inverse of `unpack`; a shared spread takes the count-weighted average."""
        if self.spread == "proportional":
            sd = sd * self._reference(mean) / np.maximum(mean, 1e-3 * self.scale)
        log_sd = np.log(sd / self.scale)
        if self.spread != "free":
            log_sd = np.average(log_sd, -1, count, keepdims=True)
        return np.hstack([mean / self.scale, log_sd, count / self.total])

    def estimates(self, points: Array) -> Array:
        """A row of mean, SD and count for each class. The likelihood's counts keep the total."""
        mean, sd, count = self.unpack(points)
        if self.likelihood:
            count = count * self.total / count.sum(-1, keepdims=True)
        return np.stack([mean, sd, count], axis=-1)

    # From the size classes to fitted counts.

    def shares(self, mean: Array, sd: Array) -> Any:
        """Each size class's share in each cell, and its two derivatives."""
        edges = self.cells.edges
        if self.likelihood:
            return exact_shares(edges, mean, sd)
        shares = np.array(midpoint_shares(edges, mean, sd))
        if self.table.open_low:  # an open class has no middle
            shares[..., :1] = exact_shares(edges[:2], mean, sd)
        if self.table.open_high:
            shares[..., -1:] = exact_shares(edges[-2:], mean, sd)
        return shares

    def expected(self, points: Array) -> tuple[Array, Array]:
        """Fitted counts (point, cell) and their gradient (point, coordinate, cell)."""
        mean, sd, count = self.unpack(points)
        share, by_mean, by_sd = self.shares(mean, sd)
        by_mean *= (count * self.scale / sd)[..., None]
        by_sd *= count[..., None]
        if self.spread == "proportional":  # an SD that is not on a bound moves with its mean
            low, high = self.sd_bounds.T
            by_sd *= ((low < sd) & (sd < high))[..., None]
            by_mean += by_sd * (self.scale / mean)[..., None]
            if self.anchor is not None:
                by_mean[:, self.anchor] -= by_sd.sum(1) * self.scale / self._reference(mean)
        if self.spread != "free":
            by_sd = by_sd.sum(1, keepdims=True)
        gradient = np.concatenate([by_mean, by_sd, share * self.total], axis=1)
        return np.maximum((count[:, None] @ share)[:, 0], 1e-150), gradient

    def fitted(self, point: Array) -> Array:
        return self.expected(point[None])[0][0]

    # From fitted counts to the best point.

    def objective(self, observed: Array, points: Array, rows: Any) -> Derivatives:
        """The deviance or S against some `rows` of counts, with half its gradient and Hessian."""
        observed = observed[rows]
        fitted, gradient = self.expected(points)
        if self.likelihood:
            ratio = observed / fitted
            cost = 2 * (special.xlogy(observed, ratio) + fitted - observed).sum(1)
            residual = 1 - ratio
            # Midway between the observed and the expected information: steady far from the fit.
            weighted = gradient * ((1 + ratio) / (2 * fitted))[:, None]
        else:
            residual = fitted - observed
            cost = (residual**2).sum(1)
            weighted = gradient
        return cost, (gradient @ residual[..., None])[..., 0], weighted @ gradient.swapaxes(1, 2)

    def minimise(self, starts: Array, observed: Array | None = None, **options: Any) -> Points:
        """The minimum nearest each start, and its cost. Each may have its own `observed` counts."""
        if observed is None:
            observed = np.tile(self.cells.observed, (len(starts), 1))
        found = [
            descend(partial(self.objective, observed[part]), starts[part], *self.bounds, **options)
            for part in blocks(len(starts), observed.shape[1] * self.parameters, 2**19)
        ]
        points, costs = map(np.concatenate, zip(*found, strict=True))
        return points, costs

    def log_likelihood(self, point: Array) -> float:
        """The multinomial log-likelihood, less the constant that no parameter affects."""
        fitted = self.fitted(point)
        return float(special.xlogy(self.cells.observed, fitted / fitted.sum()).sum())

    def dispersion(self, cost: float) -> float:
        """What turns a rise in the objective into a χ²: for least squares, a count's variance."""
        return 1.0 if self.likelihood else cost / (self.df_resid or np.nan)
