"""What a run of cohorts, all on one growth curve, should look like on each date.

Cohort c has length zero at anchor + c. At age a its mean is L∞ u, where

    u = 1 − exp(−K [a + g(now) − g(birth)]),    g(t) = C sin 2π(t − ts) / 2π,

and its variance comes from birth dates, L∞, K and the width of a length class:

    (sd_young (1 − u))² + (sd_linf u)² + (cv_k K a L∞ (1 − u))² + (width / 4)².

Its weight in a sample is exp(−Z a), times the gear's logistic selectivity at each length. Free
weights would let many narrow cohorts fit anything, so they may stray only by *random effects*.

Real cohorts are not exactly normal, and animals caught together are alike. With thousands counted
as independent, any such departure would pay for more cohorts and so for a lower K. A date's n
animals therefore count as n / (1 + n / 300), as they would under a Dirichlet-multinomial.
"""

from dataclasses import field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from growthkit._input.types import Array, immutable
from growthkit._numerics.curves import Seasonal, swing
from growthkit._numerics.likelihood import Likelihood
from growthkit._numerics.parameters import ByParameter, Kinds, Parameter, Positive, Values
from growthkit._priors.priors import Priors
from growthkit._sizes.counts.frequencies import Frequencies

# The SDs of the random effects. The data may lower UNEVEN, and raise the rest by `variability`.
UNEVEN = 1.0, 0.5  # of ln(weight): a cohort's strength, and its catch on one date
SIZE = 0.02  # of ln(a cohort's L∞)
BIRTH = 0.03  # of a cohort's birth, in years
SHIFT = 0.01  # of ln(all the lengths on one date)
# What a richer model must gain in the criterion. A second recruitment can mimic any lopsided
# cohort: in simulations a false one gained up to 18, and a real one seldom under 20.
SEASON_PENALTY = 4.0
SECOND_PENALTY = 20.0
STRAYS = 0.002  # the share of animals that may be of any length
EMPTY_ABOVE = 3  # classes, which tell the fit that nothing longer was caught
K_BOUNDS = 0.04, 16.0
EFFECTIVE_ANIMALS = 300  # the most that one date's sample can be worth


def age_classes(k: float) -> int:
    """Too few is ruinous, and too many only slow."""
    return int(np.clip(np.ceil(5 / k) + 1, 4, 22))


def delays(p: Values) -> list[float]:
    """The years from the anchor to each of a year's recruitments."""
    return [0, p["delay"]] if "delay" in p else [0]


def length_variance(p: Values, age: Any, left: Any) -> Any:
    """Of a cohort's true lengths, when it has the share `left` of L∞ still to grow."""
    young = p["sd_young"] ** 2 + (p["cv_k"] * p["k"] * age * p["linf"]) ** 2
    return young * left**2 + (p["sd_linf"] * (1 - left)) ** 2


class Slots(NamedTuple):
    """The cohorts that may be present on each date: arrays of (date, slot)."""

    year: Array  # of birth, counted from the model's `origin`
    second: Array  # whether it is of the second recruitment, which is the same on every date
    cohort: Array  # its number among all the cohorts


@immutable
class CohortModel(Likelihood):
    """The parameters, their priors and the cohorts' shapes. `scoring.py` has the likelihood."""

    data: Frequencies
    seasonal: bool = False
    recruitments: int = 1
    variability: float = 1.0
    uneven: tuple[float, float] = UNEVEN
    dispersion: float = 1.0  # scatter beyond the design effect, by which counts are divided too
    polar: bool = False  # search C and ts themselves, so that C can rest on its bound
    given: Priors = field(default_factory=lambda: Priors({}))  # the user's
    tilt: Values = field(default_factory=dict)  # slopes and their origins: see `State.tilt`

    @cached_property
    def origin(self) -> int:
        return int(self.data.time[0])

    @cached_property
    def time(self) -> Array:
        return (self.data.time - self.origin)[:, None]

    @cached_property
    def lengths(self) -> Array:
        above = self.data.middles[-1] + self.data.width * np.arange(1, EMPTY_ABOVE + 1)
        return np.append(self.data.middles, above)

    @cached_property
    def observed(self) -> Array:
        return np.pad(self.data.counts, ((0, 0), (0, EMPTY_ABOVE)))

    @cached_property
    def design_effect(self) -> Array:
        """For each date, how many of its animals are worth one that was drawn independently."""
        return 1 + self.data.counts.sum(1, keepdims=True) / EFFECTIVE_ANIMALS

    @cached_property
    def counts(self) -> Array:
        """The effective counts, which are what the likelihood sees."""
        return self.observed / self.design_effect / self.dispersion

    @cached_property
    def top(self) -> float:
        """A length near the longest, which one stray cannot move."""
        return self.data.quantile(0.998)

    @cached_property
    def parameters(self) -> Kinds:
        top = self.top
        year = Parameter(3.0, period=1.0)
        kinds = {
            "linf": Positive(top, (0.5 * top, 3 * top)),
            "k": Positive(1.0, K_BOUNDS),
            "anchor": year,
        }
        if self.seasonal:
            kinds |= {"c": Parameter(1.0, (0.0, 1.0)), "ts": year}
        if self.recruitments == 2:
            kinds |= {"delay": Parameter(1.0, (0.2, 0.8)), "second": Positive(1.0, (0.02, 50))}
        kinds |= {
            "z": Positive(1.0, (0.01, 60)),
            "l50": Parameter(top, (-top, top)),
            "l50_to_95": Positive(0.1 * top, (0.005 * top, top)),
            "sd_young": Positive(0.03 * top, (1e-3 * top, 0.6 * top)),
            "sd_linf": Positive(0.06 * top, (5e-3 * top, 0.4 * top)),
            "cv_k": Positive(0.07, (0.005, 0.5)),
        }
        for name, prior in self.given.each.items():
            kinds[name] = replace(
                kinds[name], bounds=tuple(np.clip(kinds[name].bounds, *prior.bounds))
            )
        return kinds

    def usual(self, k: float) -> dict[str, float]:
        """Where the lesser parameters begin."""
        p = {name: kind.scale for name, kind in self.parameters.items()}
        return p | {"z": 1.6 * k, "l50": self.data.quantile(0.1), "c": 0.0, "ts": 0.0, "delay": 0.5}

    # The season is searched as C cos 2πts and C sin 2πts, which is smooth where there is none.

    def _cartesian(self, held: Values) -> bool:
        return self.seasonal and not self.polar and not {"c", "ts"} & set(held)

    def natural(self, w: Values, held: Values) -> ByParameter:
        p = super().natural(w, held)
        if self._cartesian(held):
            p["c"] = np.minimum(np.hypot(w["c"], w["ts"]), 1)
            p["ts"] = np.arctan2(w["ts"], w["c"]) / (2 * np.pi)
        return p

    def working(self, p: Values, held: Values) -> ByParameter:
        w = super().working(p, held)
        if self._cartesian(held):
            angle = 2 * np.pi * p["ts"]
            w["c"] = p["c"] * np.cos(angle)
            w["ts"] = p["c"] * np.sin(angle)
        return w

    def bounds(self, held: Values) -> ByParameter:
        ends = super().bounds(held)
        if self._cartesian(held):
            ends["c"] = ends["ts"] = -1.0, 1.0
        return ends

    @cached_property
    def default_priors(self) -> dict[str, tuple[float, float]]:
        """Each one's centre and SD, which for a positive parameter is that of its logarithm.

        Those on L∞ and Z/K keep many slow cohorts from tiling one mode. That on `sd_young` keeps a
        mode of many ages from passing for one broad, fast cohort. K and the dates have none. The
        user's prior takes the place of ours, unless it is uniform and so gives only bounds.
        """
        top = self.top
        priors = {
            "linf": (0.95 * top, 0.15),
            "z": (np.exp(0.5), 0.5),  # times K
            "l50": (0.2 * top, 0.3 * top),
            "l50_to_95": (0.12 * top, 1.0),
            "sd_young": (0.03 * top, 0.7),
            "sd_linf": (0.06 * top, 1.0),
            "cv_k": (0.07, 1.0),
        }
        if self.recruitments == 2:
            priors |= {"second": (1.0, 1.0), "delay": (0.5, 0.3)}
        for name, prior in self.given.each.items():
            if prior.distribution.dist.name != "uniform":
                priors.pop(name, None)
        return priors

    def priors(self, p: Values) -> Array:
        """How far each parameter is from its prior's centre, in SDs."""
        distances = list(self.given.distances(p).values())
        for name, (centre, sd) in self.default_priors.items():
            value = p["z"] / p["k"] if name == "z" else p[name]
            in_logs = isinstance(self.parameters[name], Positive)
            distances.append((np.log(value / centre) if in_logs else value - centre) / sd)
        return np.stack(distances, axis=-1)

    @property
    def penalty(self) -> float:
        """What the criterion charges for a richer model, and for lowering `uneven`.

        UNEVEN counts as one observed effect, so that neither SD can reach 0.
        """
        richer = SEASON_PENALTY * self.seasonal + SECOND_PENALTY * (self.recruitments - 1)
        ratio = np.divide(UNEVEN, self.uneven)
        return richer + ((ratio**2 - 1) / 2 - np.log(ratio)).sum()

    def tilt_cost(self, p: Values) -> float:
        """What the tilt adds to the cost."""
        kinds = self.parameters
        return sum(slope * (kinds[n].working(p[n]) - at) for n, (slope, at) in self.tilt.items())

    def slots(self, p: Values) -> Slots:
        """From one cohort not yet born, in case the anchor moves, to the oldest that matters."""
        back = np.arange(-1, age_classes(p["k"]))
        year = np.hstack([np.floor(self.time - p["anchor"] - delay) - back for delay in delays(p)])
        second = np.repeat(np.arange(self.recruitments), back.size)
        cohort = np.unique(2 * year + second, return_inverse=True)[1].reshape(year.shape)
        return Slots(year, second, cohort)

    def birth(self, p: Values, slots: Slots) -> Array:
        return slots.year + p["anchor"] + slots.second * p.get("delay", 0)

    def shapes(self, p: Values, slots: Slots, size: Array, birth: Array, shift: Array) -> Array:
        """Each slot's mean, ln(SD), ln(weight) and a third of its skew, with these effects."""
        k = p["k"]
        born = self.birth(p, slots) + BIRTH * self.variability * birth
        age = self.time - born
        grown = age + swing(self.time, p) - swing(born, p)
        left = np.exp(np.minimum(-k * grown, 1.5))
        linf = p["linf"] * np.exp(self.variability * (SIZE * size + SHIFT * shift))
        lived = np.maximum(age, 0)
        variance = length_variance(p, lived, left) + (self.data.width / 4) ** 2
        # A cohort's first-born can be caught before its mean length is zero, but not long before.
        unborn = np.minimum(k * age + 0.6, 0) * 5
        weight = -p["z"] * lived - unborn**2 + slots.second * np.log(p.get("second", 1))
        # The late-born lag further than the early-born lead, which skews a fast grower's mode.
        skew = np.minimum(p["sd_young"] ** 4 * left**3 / (p["linf"] * variance**1.5), 0.4) + 1e-3
        return np.stack([linf * (1 - left), np.log(variance) / 2, weight, skew])

    def selectivity(self, p: Values) -> Array:
        """Its logarithm, at each length."""
        return -np.logaddexp(0, np.log(19) * (p["l50"] - self.lengths) / p["l50_to_95"])


class CohortCurve(Seasonal):
    """Mean length against the time since it was zero, for the first recruitment of a year."""

    location = "anchor"

    def shape(self, t: Any, p: Values) -> Any:
        return super().shape(p["anchor"] + t, {**p, "t0": p["anchor"]})
