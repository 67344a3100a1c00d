"""The growth curves. To add one, write its class here and list it in CURVES.

Besides its formula, a curve gives the scales on which its parameters are searched. They are chosen
so that a fit with no finite optimum runs off along a straight valley instead of a bent one.
"""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special

from growthkit._input.errors import DataError
from growthkit._input.types import Array, Range, immutable
from growthkit._numerics.parameters import (
    ANY,
    POSITIVE,
    ByParameter,
    Linear,
    Model,
    Parameter,
    Positive,
    Scales,
    Values,
)

SLOWEST = 1e-4  # K × age range below which a curve is a straight line


def as_columns(p: Values) -> dict[str, Array]:
    """Parameters with a new last axis, along which ages or lengths can run."""
    return {name: np.asarray(value)[..., None] for name, value in p.items()}


def swing(time: Any, p: Values) -> Any:
    """How far seasonal growth has run ahead of even growth, in years."""
    if "c" not in p:
        return 0
    return p["c"] * np.sin(2 * np.pi * (time - p["ts"])) / (2 * np.pi)


@immutable
class Curve(Model):
    """A curve L∞ · shape(K (t − location)), set to the scale of one sample."""

    young: float
    old: float
    size: float

    title: ClassVar[str]
    family: ClassVar[str] = "von Bertalanffy"  # curves of one family share the meaning of K
    equation: ClassVar[str]
    domains: ClassVar[dict[str, Range]]
    scale: ClassVar[str] = "linf"  # multiplies all lengths, so its start has a closed form
    location: ClassVar[str] = "ti"  # its start is the best of its grid; other grids multiply
    grids: ClassVar[dict[str, Array]] = {
        "k": np.log([0.02, 0.3, 0.8, 1.6, 3, 6, 12, 25, 60, 200]),
        "ti": np.concatenate([np.linspace(-5, 5, 31), np.geomspace(6, 150, 14)]),
    }
    limits: ClassVar[dict[str, Range]] = {"k": (math.log(SLOWEST), 16)}
    periods: ClassVar[dict[str, float]] = {}
    contains: ClassVar[dict[str, dict[str, float]]] = {}  # simpler curves, and what to hold

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.domains)

    @property
    def span(self) -> float:
        return self.old - self.young or 1.0

    def shape(self, t: Any, p: Values) -> Any:
        """Length as a share of L∞."""
        raise NotImplementedError

    def length(self, t: Any, p: Values) -> Any:
        return p["linf"] * self.shape(t, p)

    def asymptote(self, p: Values) -> Any:
        return p["linf"]

    def check_ages(self, ages: Array) -> None:
        """Refuse ages that cannot show this curve."""

    def stretch(self, k: Any) -> Any:
        """Time per unit of the location's working coordinate."""
        return 1 / k

    def scales(self, p: Values) -> Scales:
        """L∞ is searched as the length at the oldest age."""
        yield "k", Positive(1 / self.span)
        yield self.location, Linear(self.stretch(p["k"]), origin=self.young)
        reached = self.shape(self.old, p)
        yield "linf", Positive(self.size / np.where(reached > 0, reached, np.nan))

    def bounds(self, held: Values) -> ByParameter:
        if "linf" in held:  # then a tiny K is no straight line, but what a huge L∞ needs
            return self.limits | {"k": (-40.0, self.limits["k"][1])}
        return self.limits

    def gradient(self, t: Array, p: Values) -> Array:
        """∂length/∂parameter, a row for each age.

        A tiny imaginary step h gives f(x + ih) = f(x) + ih f′(x), whatever the units of x.
        """
        stepped = [self.length(t, {**p, name: p[name] + 1e-30j}) for name in self.names]
        return np.column_stack(stepped).imag / 1e-30


class VonBertalanffy(Curve):
    title = "von Bertalanffy"
    equation = "L = L∞ (1 − exp(−K (t − t0)))"
    domains: ClassVar = {"linf": POSITIVE, "k": POSITIVE, "t0": ANY}
    location = "t0"
    grids: ClassVar = {
        "k": Curve.grids["k"],
        "t0": np.concatenate([-np.geomspace(30, 0.002, 36), [0, 0.05, 0.15]]),
    }

    def shape(self, t: Any, p: Values) -> Any:
        return -np.expm1(-p["k"] * (t - p["t0"]))

    def stretch(self, k: Any) -> Any:
        return 1 / (k + 1 / self.span)

    def gradient(self, t: Array, p: Values) -> Array:
        elapsed = t - p["t0"]
        share = -np.expm1(-p["k"] * elapsed)
        left = p["linf"] * (1 - share)
        return np.array([share, left * elapsed, -p["k"] * left]).T


class Gompertz(Curve):
    title = family = "Gompertz"
    equation = "L = L∞ exp(−exp(−K (t − ti)))"
    domains: ClassVar = {"linf": POSITIVE, "k": POSITIVE, "ti": ANY}

    def shape(self, t: Any, p: Values) -> Any:
        return np.exp(-np.exp(-p["k"] * (t - p["ti"])))


class Logistic(Curve):
    title = family = "logistic"
    equation = "L = L∞ / (1 + exp(−K (t − ti)))"
    domains: ClassVar = Gompertz.domains

    def shape(self, t: Any, p: Values) -> Any:
        return 1 / (1 + np.exp(-p["k"] * (t - p["ti"])))


class Seasonal(VonBertalanffy):
    title = "seasonal (Somers)"
    equation = "L = L∞ (1 − exp(−K (t − t0) − S(t) + S(t0))), S(t) = C K sin(2π (t − ts)) / 2π"
    domains: ClassVar = {**VonBertalanffy.domains, "c": (0.0, 1.0), "ts": ANY}
    grids: ClassVar = {
        "k": np.log([0.1, 0.8, 2.5, 7, 25]),
        "t0": VonBertalanffy.grids["t0"],
        "c": np.array([0.7]),
        "ts": np.arange(8) / 8,
    }
    limits: ClassVar = {**Curve.limits, "c": (0.0, 1.0)}
    periods: ClassVar = {"ts": 1.0}
    contains: ClassVar = {"von_bertalanffy": {"c": 0.0, "ts": 0.0}}
    gradient = Curve.gradient

    def shape(self, t: Any, p: Values) -> Any:
        return super().shape(t + swing(t, p) - swing(p["t0"], p), p)

    def check_ages(self, ages: Array) -> None:
        if self.span > 300:
            raise DataError(
                "ages_not_years",
                f"A seasonal curve needs ages in years, and these run to {self.old:g}. Convert "
                "them.",
            )
        seasons = np.unique(np.round(ages % 1, 6) % 1).size
        if seasons < 3:
            times = "two times" if seasons == 2 else "one time"
            found = f"fall at only {times} of year" if (ages % 1).any() else "are whole years"
            raise DataError(
                "no_seasons_in_ages",
                "A seasonal curve needs fractional ages in years, from at least three times of "
                f"year, and these ages {found}.",
                "Work them out from the dates of capture with `gk.correct_age`.",
            )


class Schnute(Curve):
    title = family = "Schnute"
    equation = (
        "L^b = l1^b + (l2^b − l1^b) (1 − exp(−a (t − t1))) / (1 − exp(−a (t2 − t1))), "
        "t1 = {young:.6g}, t2 = {old:.6g}"
    )
    domains: ClassVar = {"l1": POSITIVE, "l2": POSITIVE, "a": ANY, "b": ANY}
    scale = "l2"
    location = "l1"
    grids: ClassVar = {
        "a": np.arcsinh([-40, -12, -4, -1, 0.5, 2, 5, 12, 40]),
        "b": np.arcsinh([-40, -12, -4, -1, 0, 1, 4, 12, 40]),
        "l1": -np.geomspace(0.02, 6, 24),
    }
    limits: ClassVar = {"l1": (-30.0, 5.0), "a": (-7.0, 7.0), "b": (-6.5, 6.5)}
    contains: ClassVar = {
        "von_bertalanffy": {"b": 1.0},
        "gompertz": {"b": 0.0},
        "logistic": {"b": -1.0},
    }

    def length(self, t: Any, p: Values) -> Any:
        # At a = 0 or b = 0 the formula is 0/0 but has a limit, so each is moved just off zero.
        a, b = (v + 2e-12 * (abs(v) < 1e-12) for v in (p["a"] * self.span, p["b"]))
        s = np.maximum((t - self.young) / self.span, 1 - 700 / abs(a))  # or exp would overflow
        done = np.expm1(-a * s) / np.expm1(-a)
        left = np.expm1(a * (1 - s)) / np.expm1(a)  # 1 − done, without losing its digits
        rise = b * np.log(p["l2"] / p["l1"])
        near_zero = special.log1p(done * np.expm1(rise))
        power = np.where(np.abs(rise) < 0.5, near_zero, np.log(left + done * np.exp(rise)))
        return p["l1"] * np.exp(power / b)

    def asymptote(self, p: Values) -> Any:
        limit = self.length(np.inf, p)
        return np.where((p["a"] > 0) & np.isfinite(limit), limit, np.inf)

    def scales(self, p: Values) -> Scales:
        yield "l2", Positive(self.size)
        yield "l1", Positive(p["l2"])
        yield "a", Parameter(1 / self.span)
        yield "b", Parameter(1.0)


CURVES: dict[str, type[Curve]] = {
    "von_bertalanffy": VonBertalanffy,
    "gompertz": Gompertz,
    "logistic": Logistic,
    "schnute": Schnute,
    "seasonal": Seasonal,
}
