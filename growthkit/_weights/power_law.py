"""W = a L^b as a curve, so that the search for a growth curve can fit, profile and resample it."""

from typing import Any, ClassVar

import numpy as np

from growthkit._numerics.curves import Curve
from growthkit._numerics.parameters import ANY, POSITIVE, Positive, Scales, Values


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

    def scales(self, p: Values) -> Scales:
        yield "a", Positive(self.size / self.old ** p["b"])
