"""The kinds of parameter, and the coordinates in which a model's parameters are searched for.

A search moves *working coordinates*: one number of order 1 for each free parameter, in any units.
"""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from growthkit._input.types import Array, Range, immutable

Values = Mapping[str, Any]
ByParameter = dict[str, Any]
Scales = Iterable[tuple[str, Any]]
POSITIVE = (0.0, math.inf)
ANY = (-math.inf, math.inf)


@immutable
class Parameter:
    """A number of either sign. The search stays within `bounds`; `scale` is a large change."""

    scale: Any
    bounds: Range = ANY
    origin: float = 0.0
    period: float = math.inf

    @property
    def domain(self) -> Range:
        return self.bounds

    def working(self, value: Any) -> Any:
        return np.arcsinh((value - self.origin) / self.scale)

    def natural(self, point: Any) -> Any:
        return self.origin + self.scale * np.sinh(point)

    def around(self, value: float, reach: float) -> Array:
        """Wald limits, even on whichever scale makes the likelihood most nearly quadratic."""
        return np.clip([value - reach, value + reach], *self.domain)


Kinds = dict[str, Parameter]  # a model's parameters, by name


class Positive(Parameter):
    """Known to within a factor. Its bounds only fence the search: to meet one is to run off."""

    @property
    def domain(self) -> Range:
        return POSITIVE

    def working(self, value: Any) -> Any:
        return np.log(np.maximum(value, 0) / self.scale)

    def natural(self, point: Any) -> Any:
        return self.scale * np.exp(point)

    def around(self, value: float, reach: float) -> Array:
        return value * np.exp(np.clip([-reach / value, reach / value], -700, 700))


class Loading(Parameter):
    """The SD of a random effect. It is known to within a factor, unless it is below its scale."""

    def around(self, value: float, reach: float) -> Array:
        ends = self.working(value) + np.array([-reach, reach]) / np.hypot(value, self.scale)
        return np.maximum(self.natural(ends), 0)


class Correlation(Parameter):
    """Searched as an angle, so that −1 and 1 are reached as smoothly as any other value."""

    def working(self, value: Any) -> Any:
        return np.arcsin(value)

    def natural(self, point: Any) -> Any:
        return np.sin(point)

    def around(self, value: float, reach: float) -> Array:
        """Even in Fisher's z."""
        if abs(value) == 1:
            return np.array(self.bounds, float)
        return np.tanh(np.arctanh(value) + np.array([-reach, reach]) / (1 - value**2))


class Spread(Parameter):
    """An SD that may well be zero. Near zero it is searched as a variance, so it can get there."""

    @property
    def domain(self) -> Range:
        return max(self.bounds[0], 0.0), self.bounds[1]

    def working(self, value: Any) -> Any:
        return np.log1p((np.maximum(value, 0) / self.scale) ** 2)

    def natural(self, point: Any) -> Any:
        return self.scale * np.sqrt(np.expm1(point))

    def around(self, value: float, reach: float) -> Array:
        variances = value * (value + 2 * np.array([-reach, reach]))
        return np.clip(np.sqrt(np.maximum(variances, 0)), *self.domain)


class Linear(Parameter):
    """Searched in plain steps of its scale."""

    def working(self, value: Any) -> Any:
        return (value - self.origin) / self.scale

    def natural(self, point: Any) -> Any:
        return self.origin + self.scale * point


class Model:
    """Anything whose parameters are searched for: a growth curve, or a likelihood."""

    parameters: Any  # the kind of each, by its name, unless the next three are overridden

    @property
    def names(self) -> Any:
        return self.parameters.keys()

    def scales(self, p: Values) -> Scales:
        """The scale on which each parameter is searched, unless it is searched as it stands.

        A scale may depend on the parameters before it. `natural` fills those in as it goes.
        """
        return self.parameters.items()

    def bounds(self, held: Values) -> ByParameter:
        """Of the working coordinates."""
        return {n: kind.working(np.array(kind.bounds)) for n, kind in self.parameters.items()}

    def natural(self, w: Values, held: Values) -> ByParameter:
        """All the parameters, from the free ones' working coordinates."""
        p = {**w, **held}
        for name, scale in self.scales(p):
            if name not in held:
                p[name] = scale.natural(w[name])
        return p

    def working(self, p: Values, held: Values) -> ByParameter:
        """The inverse of `natural`."""
        return {**p} | {name: scale.working(p[name]) for name, scale in self.scales(p)}


class Space:
    """A model with some parameters held. A *point* is the others' working coordinates."""

    model: Any
    held: Values

    @cached_property
    def free(self) -> list[str]:
        return [name for name in self.model.names if name not in self.held]

    @cached_property
    def bounds(self) -> Array:
        ends = self.model.bounds(self.held)
        return np.array([ends.get(name, ANY) for name in self.free]).reshape(-1, 2).T

    def natural(self, points: Array) -> dict[str, Array]:
        """The parameters at points whose coordinates run along the last axis."""
        p = self.model.natural({n: points[..., i] for i, n in enumerate(self.free)}, self.held)
        return {name: np.broadcast_to(p[name], points.shape[:-1]) for name in self.model.names}

    def point(self, p: Values) -> Array:
        w = self.model.working({**p, **self.held}, self.held)
        return np.clip([w[name] for name in self.free], *self.bounds)
