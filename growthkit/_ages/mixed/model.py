"""The likelihood of a growth curve with covariates and random effects.

Group j departs from the typical ln L∞ and ln K by Λ u_j, where u_j is two standard normal numbers
and Λ is the Cholesky factor of the random effects' covariance. The likelihood averages over u_j.
Laplace's approximation does that about the *mode*, the u_j that makes the first two terms least:

    −2 ln likelihood = Σ_j [ Σ_i r_ij² / σ² + |u_j|² + ln det(I + Λ′ J_j′ J_j Λ / σ²) ] + n ln 2πσ²

Here r is a residual, and J holds the slopes of the curve in ln L∞ and ln K. REML adds the log
determinant of the information on the fixed effects, with the slopes that maximum likelihood found.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from growthkit._ages.mixed.study import Design
from growthkit._input.types import Array, immutable
from growthkit._numerics.curves import Curve
from growthkit._numerics.descent import Derivatives, descend
from growthkit._numerics.likelihood import Likelihood
from growthkit._numerics.parameters import ByParameter, Kinds, Values
from growthkit._numerics.tools import blocks, jacobian

VARYING = ("linf", "k")
# How fast each curve's share of L∞ rises with K × age, as a function of that share.
RATES = {
    "von Bertalanffy": lambda share: 1 - share,
    "Gompertz": special.entr,  # −share × ln share
    "logistic": lambda share: share * (1 - share),
}


def cholesky(p: Values) -> Array:
    """Λ, along the first two axes. A parameter that does not vary has an SD of zero."""
    zero = np.zeros_like(p["sd"])
    sd_k = p.get("sd_k", zero)
    corr = p.get("corr", 0)
    return np.array([[p.get("sd_linf", zero), zero], [sd_k * corr, sd_k * abs(1 - corr**2) ** 0.5]])


def adjusted(p: Values, design: Design, random: Any = (0, 0)) -> Values:
    """The parameters at these values of the covariates, and of the random effects."""
    own = dict(p)
    for parameter, departure in zip(VARYING, random, strict=True):
        effects = sum(p[name] * design[name] for name in design if name.startswith(parameter))
        own[parameter] = p[parameter] * np.exp(effects + departure)
    return own


def departures(p: Values, u: Array) -> Array:
    """Λu: how far each group is from the typical ln L∞ (first row) and ln K (second)."""
    return np.einsum("ij...,...j->i...", cholesky(p), u)


@immutable
class MixedLikelihood(Likelihood):
    """Fish of one group, age and covariates are merged into a cell. Cells are sorted by group."""

    curve: Curve
    logs: bool
    group: Array
    age: Array
    design: Design
    count: Array
    mean: Array  # of the lengths, or of their logarithms
    within: float  # the sum of squares inside the cells
    latest: Array  # the modes that were last found, from which the next search begins
    parameters: Kinds
    products: Any = None  # for REML, the `fixed_products` at the maximum of the likelihood

    damped = 0.3
    label = "Fitting"

    def bounds(self, held: Values) -> ByParameter:
        """An SD may pass through zero, where a search could stick. That only reverses `corr`."""
        return {}

    def cross_products(self, *columns: Array) -> Array:
        """X′X over each group's fish, along the last two axes, for X with these columns."""
        x = np.array(columns)
        first = self.group.searchsorted(range(len(self.latest)))
        return np.einsum("ij...->...ij", np.add.reduceat(x[:, None] * (x * self.count), first, -1))

    def expected(self, p: Values, age: Array) -> tuple[Array, Array]:
        """The curve on the scale of the errors, and its slopes in ln L∞, ln K and t0."""
        share = self.curve.shape(age, p)
        length = p["linf"] * share
        growth = p["linf"] * p["k"] * RATES[self.curve.title](share)
        slopes = np.array([length, growth * (age - p[self.curve.location]), -growth])
        return (np.log(length), slopes / length) if self.logs else (length, slopes)

    def fitted(self, p: Values, u: Array) -> tuple[Array, Array]:
        """As `expected`, for each cell on its own group's curve."""
        return self.expected(adjusted(p, self.design, departures(p, u)[..., self.group]), self.age)

    def penalised(self, p: Values, u: Array) -> Derivatives:
        """Each group's Σr²/σ² + |u|², with half its gradient and Gauss–Newton Hessian in u."""
        expected, slopes = self.fitted(p, u)
        z = np.einsum("ij...,i...->j...", cholesky(p), slopes[:2]) / p["sd"]
        sums = self.cross_products((self.mean - expected) / p["sd"], *z)
        return sums[..., 0, 0] + (u**2).sum(-1), u - sums[..., 0, 1:], sums[..., 1:, 1:] + np.eye(2)

    def modes_near(self, centre: Values) -> Callable[[Values], Array]:
        """Find all the groups' modes, and return a quick way to those of nearby parameters."""
        u = self.latest

        def local(points: Array, rows: Array) -> Any:
            u[rows] = points
            return [part[rows] for part in self.penalised(centre, u)]

        u[:] = rough = descend(local, u, -np.inf, np.inf, enough=1e-5)[0]
        hessian = jacobian(lambda du: self.penalised(centre, rough + du)[1], 0, np.full(2, 1e-5))
        inverse = np.linalg.inv(hessian)

        def newton(p: Values, u: Array) -> Array:
            return u - np.einsum("gij,...gj->...gi", inverse, self.penalised(p, u)[1])

        # One step would give the likelihood's slope, but it takes two to give its curvature.
        return lambda p: newton(p, newton(p, rough))

    def fixed_products(self, p: Values) -> Array:
        """Each group's X′X, where X holds the slopes in ln L∞, ln K, t0 and then the effects."""
        slopes = self.fitted(p, self.modes_near(p)(p))[1]
        effects = [slopes[int(name.startswith("k"))] * cells for name, cells in self.design.items()]
        return self.cross_products(*slopes, *effects)

    def total(self, p: Values, resamples: Any) -> Array:
        """The engine asks about one point at a time, and the probes of its derivatives."""
        modes = self.modes_near({name: p[name][0, 0] for name in p})
        variance = p["sd"] ** 2
        deviance = self.within / variance + self.count.sum() * np.log(2 * np.pi * variance)
        for part in blocks(variance.size, self.age.size):
            some = {name: p[name].T[part] for name in p}
            squares, _, hessian = self.penalised(some, modes(some))
            deviance[0, part] += (squares + np.log(np.linalg.det(hessian))).sum(1)
            if self.products is not None:
                deviance[0, part] += np.linalg.slogdet(information(some, self.products).sum(1))[1]
        return -deviance / 2


def information(p: Values, products: Array) -> Array:
    """Each group's X′V⁻¹X, its information on the fixed effects. J is X's first two columns."""
    products = products / np.square(p["sd"])[..., None, None]
    root = cholesky(p)
    shared = np.einsum("ji...,...jk->...ik", root, products[..., :2, :])
    hessian = np.einsum("...ij,jk...->...ik", shared[..., :2], root) + np.eye(2)
    return products - np.einsum("...ji,...jk", shared, np.linalg.solve(hessian, shared))
