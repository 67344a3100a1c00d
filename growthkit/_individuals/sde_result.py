"""The result of fitting the growth SDE."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.arrays import Array
from .._numerics.curves import Values
from .._numerics.tools import resample_counts
from .._results.checks import Check, verdict
from .._results.intervals import Resamples
from .path_result import PathFit
from .records import run_forward
from .sde_likelihood import Steps, birth_time, step_variance

_MANY_ANIMALS = 20  # enough for animals, and not steps, to be the independent units


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SDEFit(PathFit):
    """Returned by ``fit_sde``. ``nobs`` counts steps, not lengths.

    With 20 or more animals, robust limits treat each animal as one unit and the bootstrap
    resamples animals. With fewer, the units are steps and the bootstrap simulates new paths.
    """

    _influence: Array
    _birth_cov: Array

    _parameters = 3

    def _title(self) -> str:
        return "Stochastic growth by maximum likelihood"

    def _facts(self) -> list[str]:
        animals = "one animal" if self.n_individuals == 1 else f"{self.n_individuals:,} animals"
        return [
            "dL = K (L∞ − L) dt + σ dW, with lengths taken as measured without error",
            f"{self._observed.y_label} against {self._observed.x_label}; {self.nobs:,} steps of "
            f"{animals}",
            *super()._facts(),
        ]

    def _step(self, since: Any, length: Any, time: Array, p: Values) -> Array:
        return length - (p["linf"] - length) * np.expm1(-p["k"] * (time - since))

    def _step_variance(self, gap: Any) -> Array:
        return self._estimates["sigma"] ** 2 * step_variance(self._estimates["k"], gap)

    def _birth(self) -> float:
        return self._estimates.get("t0", 0.0)

    def _gaps_before(self) -> Array:
        return self._records.gap

    def _fitted(self) -> Array:
        records, before = self._records, self._records.ends - 1
        return self._step(
            records.time[before], records.length[before], self._observed.x, self._estimates
        )

    def _robust_cov(self) -> Array:
        pulls = self._influence
        if self.n_individuals >= _MANY_ANIMALS:
            animal = self._records.animal[self._records.ends]
            pulls = np.column_stack([np.bincount(animal, pull) for pull in pulls.T])
        return pulls.T @ pulls * len(pulls) / (len(pulls) - 3) + self._birth_cov

    def _profile(self, name: str, value: float) -> float:
        records, steps = self._records, Steps.of(self._records)
        if name == "sigma":  # allow for the two degrees of freedom that the mean took
            share = self.df_resid / self.nobs
            return float(steps.best(sigma=value * share**0.5)[3][0] + 2 * self.llf) * share
        if name == "k":
            cost = steps.given(np.array([value]))[2]
        elif name == "linf":
            slowest = 1e-4 * min(1, records.length.max() / value)
            cost = steps.best(lambda k: value, slowest=slowest)[3]
        else:
            time, total = records.time[records.first], records.length[records.first].sum()
            cost = steps.best(lambda k: total / -np.expm1(-k[:, None] * (time - value)).sum(1))[3]
        return self._from_likelihood_ratio(cost[0] + 2 * self.llf)

    def _profile_limits(self, name: str, alpha: float) -> list[float]:
        limits = np.array(super()._profile_limits(name, alpha))
        if name == "t0":  # the likelihood takes the first lengths as given, so add their scatter
            away = limits - self._estimates[name]
            scatter = self._t(alpha) * self._birth_cov[2, 2] ** 0.5
            limits = self._estimates[name] + np.array([-1, 1]) * np.hypot(away, scatter)
        return list(limits)

    def _resample(self, size: int, rng: np.random.Generator) -> Resamples:
        records, p, counts = self._records, self._estimates, np.ones(self.n_individuals)
        if self.n_individuals >= _MANY_ANIMALS:
            counts = resample_counts(rng, size, self.n_individuals)
            steps = replace(Steps.of(records), weight=counts[:, records.animal[records.ends]])
        else:
            steps = Steps.of(records, self._replay(rng, size))
        linf, k, sigma, _, end = steps.best()
        found = {"linf": linf, "k": k, "sigma": sigma}
        if "t0" in p:
            found["t0"] = birth_time(records, linf, k, counts)
            if self.n_individuals < _MANY_ANIMALS:
                found["t0"] += self._birth_cov[2, 2] ** 0.5 * rng.standard_normal(size)
        values = np.column_stack([found[name] for name in p])
        return Resamples(np.where((linf > 0)[:, None], values, np.nan), (end < 0) & (linf > 0))

    def _replay(self, rng: np.random.Generator, size: int) -> Array:
        """New paths for the same animals, from the same first lengths and at the same times."""
        records, p = self._records, self._estimates
        carry, shocks = np.zeros(records.time.size), np.tile(records.length - p["linf"], (size, 1))
        carry[records.ends] = np.exp(-p["k"] * records.gap)
        sd = np.sqrt(self._step_variance(records.gap) * self.nobs / self.df_resid)
        shocks[:, records.ends] = sd * rng.standard_normal((size, self.nobs))
        return p["linf"] + run_forward(carry, shocks)

    def _run_checks(self) -> list[Check]:
        return [
            *super()._run_checks(),
            verdict(
                "number of steps",
                self.nobs,
                self.nobs < 30,
                fine="There are enough steps for large-sample limits.",
                trouble=f"With only {self.nobs} steps, σ comes out too low and K can come out too "
                "high, and Wald, robust and bootstrap limits are too narrow.",
                advice='Report conf_int(method="profile"), or pool animals with individual=.',
            ),
        ]
