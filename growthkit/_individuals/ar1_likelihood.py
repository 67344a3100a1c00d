"""The exact likelihood of a curve with AR(1) errors, at any spacing."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.arrays import Array
from .._numerics.curve_search import Problem
from .._numerics.descent import descend, least_squares
from .._numerics.tools import invert_information, jacobian

MEMORY = (-9.0, 2.8)  # bounds on ln(−ln |correlation over a typical step|)


@dataclass(frozen=True, eq=False)
class AR1Likelihood:
    """Points are the curve's free working coordinates, and then the errors' memory."""

    problem: Problem
    sign: int

    @property
    def gap(self) -> Array:
        return np.diff(self.problem.groups.age)

    @property
    def step(self) -> float:
        """The time over which ρ is worked out, whatever the unit of age."""
        return float(np.median(self.gap) if self.sign > 0 else self.gap.min())

    def correlation(self, decay: Any, gap: Any) -> Array:
        """|ρ|^gap, with ρ's sign swinging once every shortest step."""
        swing = np.cos(np.pi * gap / self.gap.min()) if self.sign < 0 else 1
        return swing * np.exp(-decay * gap)

    def decay(self, points: Array) -> Array:
        return np.exp(points[..., -1]) / np.median(self.gap)

    def innovations(self, points: Array, rows: Array) -> tuple[Array, Array]:
        """Independent errors with the process's own SD, and the log-determinant."""
        error = self.problem.residuals(points[..., :-1], rows)
        carry = self.correlation(self.decay(points)[..., None], self.gap)
        fresh = 1 - carry**2
        error[..., 1:] = (error[..., 1:] - carry * error[..., :-1]) / np.sqrt(fresh)
        return error, np.log(fresh).sum(-1, keepdims=True)

    def residuals(self, points: Array, rows: Array) -> Array:
        """Scaled so that least squares maximises the likelihood."""
        error, spread = self.innovations(points, rows)
        return error * np.exp(spread / (2 * error.shape[-1]))

    def polish(
        self, starts: Array, memory: tuple[float, float] = MEMORY, residuals: Any = None
    ) -> tuple[Array, Array]:
        lower, upper = np.column_stack([self.problem.bounds, memory])
        return descend(least_squares(residuals or self.residuals, lower.size), starts, lower, upper)

    def best(self, curves: Array, memory: tuple[float, float] = MEMORY) -> tuple[Array, float]:
        starts = np.array([[*curve, start] for curve in curves for start in (-2.0, 0.5)])
        points, costs = self.polish(starts, memory)
        return points[costs.argmin()], float(costs.min())

    def estimates(self, points: Array) -> dict[str, Array]:
        """The five parameters, with ρ per step and σ at its best value."""
        batch = np.atleast_2d(points)
        error = self.innovations(batch[:, None], np.arange(len(batch)))[0][:, 0]
        decay = self.decay(batch)
        p = {
            **self.problem.natural(batch[:, :-1]),
            "rho": self.sign * np.exp(-decay * self.step),
            "sigma": np.sqrt((error**2).mean(1) * -np.expm1(-2 * decay)),
        }
        return {name: value.reshape(points.shape[:-1]) for name, value in p.items()}

    def covariance(self, point: Array) -> Array:
        """From the curvature of the likelihood. A ρ that has sunk to zero is held there."""
        n, rows = self.gap.size + 1, np.zeros(1, dtype=int)
        free = np.array([True, True, True, point[-1] < MEMORY[1] - 0.7])

        def loglik(at: Array) -> float:
            return -n / 2 * np.log((self.residuals(at[None, None], rows) ** 2).sum())

        curvature = -jacobian(lambda at: jacobian(loglik, at, 1e-5 * free), point, 1e-5 * free)
        slopes = jacobian(
            lambda at: np.array(list(self.estimates(at).values())), point, 1e-6 * free
        )
        cov = (
            slopes[:, free] @ invert_information(curvature[np.ix_(free, free)]) @ slopes[:, free].T
        )
        cov[4, 4] += self.estimates(point)["sigma"] ** 2 / (2 * n)
        return cov
