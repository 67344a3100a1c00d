"""A likelihood whose parameters are a growth curve's, and then some that describe its errors."""

from functools import cached_property
from itertools import chain

import numpy as np

from growthkit._input.types import immutable
from growthkit._numerics.curve_search import Problem
from growthkit._numerics.curves import SLOWEST, Curve
from growthkit._numerics.likelihood import Likelihood
from growthkit._numerics.parameters import (
    POSITIVE,
    ByParameter,
    Kinds,
    Parameter,
    Positive,
    Scales,
    Values,
)


def curve_parameters(curve: Curve) -> Kinds:
    """The kind of each of a curve's parameters, on the scale of its sample."""
    kinds = {
        "k": Positive(2 / curve.span, (SLOWEST / curve.span, 1e7 / curve.span)),
        "l0": Parameter(curve.size, POSITIVE),
        "a": Parameter(4 / curve.span),
        **dict.fromkeys(["linf", "l1", "l2"], Positive(curve.size, (0, 1e8 * curve.size))),
        **dict.fromkeys(["t0", "ti"], Parameter(curve.span, origin=curve.young)),
    }
    return {
        name: kinds.get(name) or Parameter(2.0, domain, period=curve.periods.get(name, np.inf))
        for name, domain in curve.domains.items()
    }


@immutable
class CurveLikelihood(Likelihood):
    """The curve is searched in its own working coordinates, as it is by least squares."""

    problem: Problem
    error_parameters: Kinds

    @cached_property
    def parameters(self) -> Kinds:
        return curve_parameters(self.problem.curve) | self.error_parameters

    def scales(self, p: Values) -> Scales:
        return chain(self.problem.curve.scales(p), self.error_parameters.items())

    def bounds(self, held: Values) -> ByParameter:
        ends = super().bounds(held)
        return self.problem.curve.bounds(held) | {n: ends[n] for n in self.error_parameters}
