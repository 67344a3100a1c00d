"""The growth curves written from the length at birth, l0, so that it can be held.

On the right scale f, each closes its gap to L∞ by the same share every year:

    f(L) = f(L∞) + (f(l0) − f(L∞)) exp(−K t)

with f(L) = L for von Bertalanffy's, ln L for Gompertz's, and 1/L for the logistic.
"""

from typing import Any, ClassVar

import numpy as np

from growthkit._input.types import immutable
from growthkit._numerics.curves import Curve, Seasonal, swing
from growthkit._numerics.parameters import ANY, POSITIVE, Linear, Positive, Scales, Values


class FromBirth(Curve):
    title = "von Bertalanffy"
    equation = "L = L∞ − (L∞ − l0) exp(−K t)"
    domains: ClassVar = {"linf": POSITIVE, "k": POSITIVE, "l0": POSITIVE}
    location = "l0"
    grids: ClassVar = {**Curve.grids, "l0": np.linspace(0.02, 0.9, 23)}
    limits: ClassVar = {**Curve.limits, "l0": (1e-9, 1.0)}

    link: ClassVar[Any] = np.positive  # f, which here leaves a length as it is
    inverse_link: ClassVar[Any] = np.positive

    def closed(self, t: Any, p: Values) -> Any:
        return -np.expm1(-p["k"] * t)

    def length(self, t: Any, p: Values) -> Any:
        start = self.link(p["l0"])
        return self.inverse_link(start + (self.link(p["linf"]) - start) * self.closed(t, p))

    def shape(self, t: Any, p: Values) -> Any:
        return self.length(t, p) / p["linf"]

    def scales(self, p: Values) -> Scales:
        yield "k", Positive(1 / self.span)
        yield "l0", Linear(self.size)
        yield "linf", _AsOldestLength(self, p)


@immutable
class _AsOldestLength:
    """The scale of L∞: the logarithm of the length at the oldest age."""

    curve: FromBirth
    p: Values

    def working(self, _linf: Any) -> Any:
        return np.log(self.curve.length(self.curve.old, self.p) / self.curve.size)

    def natural(self, point: Any) -> Any:
        curve = self.curve
        start = curve.link(self.p["l0"])
        last = curve.link(curve.size * np.exp(point))
        linf = curve.inverse_link(start + (last - start) / curve.closed(curve.old, self.p))
        return np.where(linf > 0, linf, np.nan)


class GompertzFromBirth(FromBirth):
    title = family = "Gompertz"
    equation = "ln L = ln L∞ − ln(L∞ / l0) exp(−K t)"
    link = np.log
    inverse_link = np.exp


class LogisticFromBirth(FromBirth):
    title = family = "logistic"
    equation = "1/L = 1/L∞ + (1/l0 − 1/L∞) exp(−K t)"
    link = inverse_link = np.reciprocal


class SeasonalFromBirth(FromBirth):
    title = Seasonal.title
    equation = "L = L∞ − (L∞ − l0) exp(−K t − S(t) + S(0)), S(t) = C K sin(2π (t − ts)) / 2π"
    domains: ClassVar = {**FromBirth.domains, "c": (0.0, 1.0), "ts": ANY}
    grids: ClassVar = FromBirth.grids | Seasonal.grids
    limits: ClassVar = FromBirth.limits | Seasonal.limits
    periods = Seasonal.periods
    check_ages: ClassVar[Any] = Seasonal.check_ages

    def closed(self, t: Any, p: Values) -> Any:
        return super().closed(t + swing(t, p) - swing(0, p), p)


FROM_BIRTH: dict[str, type[Curve]] = {
    "von_bertalanffy": FromBirth,
    "gompertz": GompertzFromBirth,
    "logistic": LogisticFromBirth,
    "seasonal": SeasonalFromBirth,
}
