"""W = a L^b as a curve, so that the search for a growth curve can fit, profile and resample it."""

from typing import Any, ClassVar

import numpy as np

from growthkit._input.types import Array
from growthkit._numerics.curves import ANY, POSITIVE, Curve, Values


class PowerLaw(Curve):
    """Length takes the place of age, and weight that of length.

    a and b are almost perfectly correlated. The search therefore moves b and the logarithm of the
    longest animal's weight, which are not.
    """

    domains: ClassVar = {"a": POSITIVE, "b": ANY}
    scale = "a"
    grids: ClassVar = {"b": np.array([1, 3, 9])}

    def length(self, t: Any, p: Values) -> Any:
        return p["a"] * t ** p["b"]

    def gradient(self, t: Array, p: Values) -> Array:
        power = t ** p["b"]
        return np.column_stack([power, p["a"] * power * np.log(t)])

    def natural(self, w: Values, held: Values) -> dict[str, Any]:
        p = {**w, **held}
        if "a" not in held:
            p["a"] = self.size * np.exp(w["a"]) / self.old ** p["b"]
        return p

    def working(self, p: Values) -> dict[str, Any]:
        return {"a": np.log(self.length(self.old, p) / self.size), "b": p["b"]}
