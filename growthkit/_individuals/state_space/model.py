"""The likelihood of animals that differ in L∞ and are measured with error: a Kalman filter.

An animal's state is its true length and its own L∞, with means m and u, variances P and U, and
covariance C. Over a gap Δ, with e = exp(−KΔ) and f = 1 − e:

    predict   m ← e m + f u      P ← e² P + 2 e f C + f² U + σ² (1 − e²) / 2K      C ← e C + f U
    observe   r = y − m,  F = P + ω²;   m += r P/F,  u += r C/F;   (P, C, U) −= (P², P C, C²) / F

With a season, each Δ is read from the clock in `clock.py`. All animals take their first step
together, then those that have a second, and so on.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from growthkit._individuals.base import TagLikelihood, log_density
from growthkit._individuals.state_space import clock
from growthkit._input.types import Array, Moments, immutable
from growthkit._numerics.curve_search import solve
from growthkit._numerics.parameters import ByParameter, Kinds, Parameter, Spread, Values


class State(NamedTuple):
    length: Any
    linf: Any
    length_var: Any
    covariance: Any
    linf_var: Any

    def grown(self, gap: Any, p: Values) -> "State":
        m, u, P, C, U = self
        f = -np.expm1(-p["k"] * gap)
        e = 1 - f
        noise = p["sigma"] ** 2 / (2 * p["k"]) * np.maximum(f * (1 + e), 0)
        shared = e * C + f * U
        return State(m + f * (u - m), u, e * (e * P + f * C) + f * shared + noise, shared, U)

    def measured(self, residual: Any, variance: Any) -> "State":
        m, u, P, C, U = self
        own = P / variance
        other = C / variance
        return State(
            m + own * residual, u + other * residual, P - own * P, C - own * C, U - other * C
        )


@immutable
class StateSpace(TagLikelihood):
    aged: bool
    seasonal: bool = False

    always_uncertain = ("slope", "season_share")

    @property
    def explained(self) -> Array:
        """The records whose lengths the model predicts."""
        return np.arange(self.records.time.size) if self.aged else self.records.ends

    @cached_property
    def order(self) -> Array:
        """The animals, most often measured first, so that each step takes a leading run of them."""
        return np.argsort(-np.bincount(self.records.animal), kind="stable")

    @cached_property
    def turns(self) -> list[tuple[Array, Array, Array]]:
        """For each turn: the records, the time since the one before (or the age), and lengths."""
        records = self.records
        turns = []
        first = np.flatnonzero(records.first)[self.order]
        count = np.bincount(records.animal)
        for turn in range(count.max()):
            rows = first[: (count > turn).sum()] + turn
            gap = records.time[rows]
            if turn:
                gap = (gap - records.time[rows - 1]) * records.new[rows]
            # Equal gaps keep the variances the same for all animals, which is far quicker.
            turns.append((rows, gap if np.ptp(gap) else gap[:1], records.length[rows]))
        return turns

    @cached_property
    def harmonic_steps(self) -> list[Array]:
        """For each turn, how the clock's harmonics (rows) have changed since the turn before."""
        calendar = self.records.calendar
        return [
            (clock.harmonics(calendar[rows]) - clock.harmonics(calendar[rows - 1])).T
            * self.records.new[rows]
            for rows, _, _ in self.turns
        ]

    @cached_property
    def released(self) -> tuple[float, float]:
        """The mean and variance of first lengths; no variance if there are too few to give one."""
        first = self.turns[0][2]
        return first.mean(), first.var() if first.size >= 5 else 0.0

    @cached_property
    def parameters(self) -> Kinds:
        records = self.records
        _, k, scatter, gap = records.rough
        kinds = self.growth_parameters()
        most = np.inf
        if self.aged:
            kinds["t0"] = Parameter(min(1 / k, 5 * gap), origin=records.time.min())
        else:
            kinds["slope"] = Parameter(1.0, (0.0, np.inf))
            most = 0.99 * self.released[1] ** 0.5 or most
        kinds["sd_linf"] = Spread(0.5 * scatter / -np.expm1(-k * gap))
        kinds["sigma"] = Spread(0.5 * scatter / gap**0.5)
        # Without measuring error, lengths rounded to one value would be infinitely likely.
        kinds["sd_measure"] = Spread(0.3 * scatter, (min(records.rounding, most / 2), most))
        return kinds | clock.PARAMETERS if self.seasonal else kinds

    def starts(self, held: Values) -> list[Values]:
        """With a season, the starts take turns at a peak in every second month."""
        starts = self._even_starts(held)
        if not self.seasonal:
            return starts
        return [
            {**start, "season_share": 0.45, "season_peak": peak}
            for start, peak in zip(cycle(starts), np.arange(6) / 6)
        ]

    def _even_starts(self, held: Values) -> list[Values]:
        """One start with the scatter shared out, and others that blame each source in turn."""
        linf, k, _, _ = self.records.rough
        p = {"linf": linf, "k": k, "slope": 0.0}
        if self.aged:
            smooth, failed = solve(self.records.curve_problem(held))
            share = min(self.released[0] / linf, 0.9)
            p = {**p, "t0": self.turns[0][1].mean() + np.log1p(-share) / k} if failed else smooth
        shared = {
            name: self.parameters[name].scale
            for name in ("sd_linf", "sigma", "sd_measure")
            if name not in held
        }
        if len(shared) < 3:
            return [p | shared]
        quiet = p | {name: shared[name] / 3 for name in shared}
        return [
            p | shared,
            {**quiet, "sd_linf": 2 * shared["sd_linf"], "k": 1.4 * p["k"], "slope": 0.4},
            {**quiet, "sd_measure": 2 * shared["sd_measure"]},
        ]

    # Without ages, part of the spread of L∞ follows the first length. The rest is searched.
    # The search may also pass through "no season", to one that peaks half a year later.

    def _from_slope(self, p: Values) -> Any:
        return 0.0 if self.aged else p["slope"] ** 2 * self.released[1]

    def _whole_season(self, held: Values) -> bool:
        return self.seasonal and held.keys().isdisjoint(clock.PARAMETERS)

    def natural(self, w: Values, held: Values) -> ByParameter:
        p = super().natural(w, held)
        if "sd_linf" not in held:
            p["sd_linf"] = np.sqrt(p["sd_linf"] ** 2 + self._from_slope(p))
        if self._whole_season(held):
            p["season_peak"] = p["season_peak"] + np.where(w["season_share"] < 0, 0.5, 0)
            p["season_share"] = self.parameters["season_share"].natural(abs(w["season_share"]))
        return p

    def working(self, p: Values, held: Values) -> ByParameter:
        rest = np.sqrt(np.maximum(p["sd_linf"] ** 2 - self._from_slope(p), 0))
        return super().working({**p, "sd_linf": rest}, held)

    def bounds(self, held: Values) -> ByParameter:
        ends = super().bounds(held)
        if "sd_linf" in held and not self.aged and self.released[1]:
            most = max(held["sd_linf"] / self.released[1] ** 0.5, 1e-3)
            ends["slope"] = np.arcsinh([0, most])
        if self._whole_season(held):
            ends["season_share"] = np.array([-1, 1]) * ends["season_share"][1]
        return ends

    def at_first(self, time: Any, length: Any, p: Values) -> State:
        """An animal just before its first length if ages are known, and otherwise just after."""
        if self.aged:
            grown_for = clock.growing_time(time, p) - clock.growing_time(p["t0"], p)
            return State(0.0, p["linf"], 0.0, 0.0, p["sd_linf"] ** 2).grown(grown_for, p)
        mean, variance = self.released
        error = p["sd_measure"] ** 2
        away = length - mean
        shrink = error / (variance or np.inf)
        rest = np.maximum(p["sd_linf"] ** 2 - self._from_slope(p), 0)
        linf = p["linf"] + p["slope"] * away
        return State(length - shrink * away, linf, error * (1 - shrink), p["slope"] * error, rest)

    def run(self, p: Values) -> Iterator[tuple[Array, Any, Any, State]]:
        """For each turn: its records, their residuals and variances, and the state after."""
        _, time, length = self.turns[0]
        state = self.at_first(time, length, p)
        if self.seasonal:
            season = clock.coefficients(p)[:, 0]
        for turn, (rows, gap, length) in enumerate(self.turns):
            if turn:
                if self.seasonal:
                    gap = gap + season @ self.harmonic_steps[turn]
                state = State(*(part[:, : rows.size] for part in state)).grown(gap, p)
            elif not self.aged:  # the first length is taken as given
                continue
            residual = length - state.length
            variance = state.length_var + p["sd_measure"] ** 2
            state = state.measured(residual, variance)
            yield rows, residual, variance, state

    def units(self, p: Values) -> Array:
        total = np.zeros((len(p["k"]), self.size))
        for rows, residual, variance, _ in self.run(p):
            total[:, : rows.size] += log_density(residual, variance)
        return total

    def filtered(self, p: Values) -> tuple[Array, Array, State]:
        """The mean and variance of each length that is explained, and each animal's last state."""
        mean = self.records.length.copy()
        variances = np.empty_like(mean)
        last = np.empty((5, self.size))
        for rows, residual, variance, state in self.run({n: np.full((1, 1), p[n]) for n in p}):
            mean[rows] -= residual[0]
            variances[rows] = variance[0]
            last[:, self.order[: rows.size]] = np.vstack(np.broadcast_arrays(*state))
        return mean[self.explained], variances[self.explained], State(*last)

    def moments(self, p: Values) -> Moments:
        return self.filtered(p)[:2]
