"""The likelihood of growth increments. The equations are in `fit_francis`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._input.arrays import Array
from .._numerics.curves import Values
from .._numerics.likelihood import Likelihood
from .._numerics.parameters import Parameter, Spread
from .records import Records
from .state_space import StateSpace


@dataclass(frozen=True, eq=False)
class Francis(Likelihood):
    """An animal's increments are taken as independent, but it is one unit for robust limits."""

    records: Records
    terms: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.records.names)

    @cached_property
    def before(self) -> Array:
        return self.records.length[self.records.ends - 1]

    @cached_property
    def change(self) -> Array:
        return self.records.length[self.records.ends] - self.before

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        alike = StateSpace(self.records, aged=False)
        scatter, size = alike.rough[2], self.records.length.max()
        closest = np.diff(np.unique(self.records.length)).min(initial=size)
        least = min(max(closest / 12**0.5, 1e-6 * size), scatter / 5)
        kinds = {
            "linf": alike.parameters["linf"],
            "k": alike.parameters["k"],
            "sd": Spread(scatter / 10, (least, np.inf)),
            "growth_cv": Spread(0.1),
            "bias": Parameter(3 * scatter),
            "outliers": Parameter(0.02, (0.0, 0.5)),
            "season_amplitude": Parameter(1.0, (0.0, 1.0)),
            "season_peak": Parameter(1.0, period=1.0),
        }
        wanted = ("linf", "k", "sd", *self.terms)
        return {name: kind for name, kind in kinds.items() if name.startswith(wanted)}

    def starts(self, held: Values) -> list[Values]:
        """A curve that bends more and one that bends less, with fast growth in each quarter."""
        kinds, middle = self.parameters, self.before.mean()
        linf, k = kinds["linf"].scale, kinds["k"].scale
        rate = k * max(linf - middle, 0.1 * linf)
        extras = {"growth_cv": 0.3, "bias": 0.0, "outliers": 0.02, "season_amplitude": 0.4}
        return [
            {"linf": top, "k": rate / (top - middle), "sd": 6 * kinds["sd"].scale, **extras}
            | {"season_peak": peak}
            for top in (
                1.05 * self.records.length.max(),
                max(linf, 1.6 * self.records.length.max()),
            )
            for peak in (np.arange(4) / 4 if "season" in self.terms else [0])
        ]

    def swing(self, p: Values) -> Any:
        """φ at each capture."""
        if "season" not in self.terms:
            return np.zeros(self.records.time.size)
        angle = 2 * np.pi * p["season_peak"]
        sine, cosine = self.records.waves
        return p["season_amplitude"] * (sine * np.cos(angle) - cosine * np.sin(angle)) / (2 * np.pi)

    def moments(self, p: Values) -> tuple[Array, Array]:
        """The mean and variance of each increment that is no outlier."""
        swing, ends = self.swing(p), self.records.ends
        time = self.records.gap + swing[..., ends] - swing[..., ends - 1]
        growth = (self.before - p["linf"]) * np.expm1(-p["k"] * time)
        return growth + p.get("bias", 0), self.variance(growth, p)

    def variance(self, growth: Array, p: Values) -> Array:
        return p["sd"] ** 2 + (p.get("growth_cv", 0) * np.maximum(growth, 0)) ** 2

    def _logs(self, p: Values) -> tuple[Array, Any]:
        """The log-density of each increment as an ordinary one, and as an outlier."""
        (mean, variance), share = self.moments(p), p.get("outliers", 0.0)
        normal = -(np.log(2 * np.pi * variance) + (self.change - mean) ** 2 / variance) / 2
        return normal + np.log1p(-share), np.log(share / np.ptp(self.change))

    def outlier_chance(self, p: Values) -> Array:
        with np.errstate(all="ignore"):
            ordinary, stray = self._logs(p)
            return np.exp(stray - np.logaddexp(ordinary, stray))

    def units(self, p: Values) -> Array:
        ordinary, stray = self._logs(p)
        each = np.logaddexp(ordinary, stray) if "outliers" in p else ordinary
        if each.shape[1] == self.size:
            return each
        return np.add.reduceat(each, np.flatnonzero(self.records.first[self.records.ends - 1]), 1)
