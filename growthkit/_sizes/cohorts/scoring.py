"""Fisher scoring on the cohort model, with its random effects.

The unknowns are the parameters, three random effects for each cohort, and some for each date. The
cost is half the deviance, plus half the sum of squares of the effects and of the parameters'
distances from their priors' means, all in SDs. Laplace's approximation integrates the effects out:

    criterion = cost + ½ ln det(the Hessian of the cost in the effects).

A date's own effects touch no other date, so they are eliminated there: the work grows with the
number of dates, and not with its square.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special

from growthkit._input.types import Array, immutable
from growthkit._numerics.descent import Points, free_to_move
from growthkit._numerics.likelihood import Search
from growthkit._numerics.parameters import Values
from growthkit._numerics.tools import blocks
from growthkit._sizes.cohorts.model import STRAYS, CohortModel, Slots

_STEP = 1e-6  # of the finite differences
_ROUGH = 20  # a climb of fewer iterations than this keeps the cohorts that it began with


class DegreesOfFreedom(NamedTuple):
    """How many of the unknowns the counts, and not the priors, have settled."""

    parameters: float
    effects: float
    by_weight: list[float]  # among the effects: the cohorts' strengths, and their catches


class State:
    """A value for every unknown, and the cost there with its derivatives.

    `yearly` holds each cohort's strength, size and birth. `daily` holds, for each date, each slot's
    catch and then the shift of all lengths. `gradient` and `information` are by date, and run over
    the parameters, the slots' yearly effects and the date's own. `parts` is the share of a sample
    that is expected by date, slot and class, and `mean` and `sd` are by date and slot.
    """

    def __init__(
        self, search: Search, point: Array, slots: Slots, yearly: Array, daily: Array
    ) -> None:
        self.search = search
        self.model = model = cast(CohortModel, search.model)
        self.point = point
        self.size = size = point.size
        self.slots = slots
        self.yearly = yearly
        self.daily = daily

        # The first probe is the state itself; then each parameter is nudged, then each effect.
        nudges = _STEP * np.eye(size + 4)[:, 1:]
        nudges[:, :size] *= np.where(point + _STEP > search.bounds[1], -1, 1)
        steps = nudges[1:].diagonal()[:, None]
        probes = search.natural(point + nudges[:, :size])
        self.p = {name: float(values[0]) for name, values in probes.items()}
        columns = {name: values[:, None, None] for name, values in probes.items()}
        strength, *effects = *yearly.T[:, slots.cohort], daily[:, -1:]
        nudged = [effect + nudges[:, size + i, None, None] for i, effect in enumerate(effects)]
        shape = model.shapes(columns, slots, *nudged)
        self.mean = shape[0, 0]
        self.sd = np.exp(shape[1, 0])
        by_shape = (shape[:, 1:] - shape[:, :1]) / steps[..., None]  # (4, probe, date, slot)
        shape[2, 0] += model.uneven[0] * strength + model.uneven[1] * daily[:, :-1]
        gear = model.selectivity(columns)[:, 0]
        by_gear = ((gear[1:] - gear[0]) / steps)[:size]
        pieces = [
            _score(model, dates, shape[:, 0, dates], by_shape[:, :, dates], gear[0], by_gear)
            for dates in blocks(len(daily), strength.shape[1] * model.lengths.size, 2**15)
        ]
        costs, self.gradient, self.information, self.parts, self.expected = map(
            np.concatenate, zip(*pieces, strict=True)
        )

        priors = model.priors(probes)
        by_prior = ((priors[1:] - priors[0]) / steps)[:size]
        tilts = [model.tilt.get(name, [0.0])[0] for name in search.free]
        self.prior_gradient = by_prior @ priors[0] + tilts
        self.prior_hessian = by_prior @ by_prior.T
        penalty = (yearly**2).sum() + (daily**2).sum() + priors[0] @ priors[0]
        self.cost = costs.sum() + penalty / 2 + model.tilt_cost(self.p)
        self.finite = np.isfinite(self.cost + self.information.sum())

    @cached_property
    def _place(self) -> Array:
        """Where each date's parameters and yearly effects stand among those of all the dates."""
        parameters = np.tile(np.arange(self.size), (len(self.daily), 1))
        effects = [self.size + 3 * self.slots.cohort + kind for kind in range(3)]
        return np.hstack([parameters, *effects])

    def _eliminate(self, damping: float) -> tuple[Array, ...]:
        """The gradient and Hessian of the shared unknowns, with each date's own effects refitted.

        Then, by date: the Hessian of its own effects, how they follow the shared unknowns, their
        gradient, and their Newton step.
        """
        size = self.size
        own = self.daily.shape[1]
        own_hessian = self.information[:, -own:, -own:] + (1 + damping) * np.eye(own)
        own_gradient = self.gradient[:, -own:] + self.daily
        cross = self.information[:, -own:, :-own]
        solved = -np.linalg.solve(own_hessian, np.dstack([cross, own_gradient]))
        left = np.dstack([self.information[:, :-own, :-own], self.gradient[:, :-own]])
        left += cross.swapaxes(1, 2) @ solved
        place = self._place
        total = size + self.yearly.size
        gradient = np.append(self.prior_gradient, self.yearly)
        gradient += np.bincount(place.ravel(), left[..., -1].ravel(), total)
        cells = place[:, :, None] * total + place[:, None, :]
        hessian: Array = np.bincount(cells.ravel(), left[..., :-1].ravel(), total**2).reshape(
            total, total
        )
        hessian[:size, :size] += self.prior_hessian
        hessian[size:, size:] += np.eye(total - size)
        return gradient, hessian, own_hessian, solved[..., :-1], own_gradient, solved[..., -1]

    def _moved(self, point: Array, step: Array, own_step: Array) -> State:
        yearly = self.yearly + step[self.size :].reshape(-1, 3)
        return State(self.search, point, self.slots, yearly, self.daily + own_step)

    def settle(self, enough: float, iterations: int) -> State:
        """Descend by Levenberg and Marquardt's rule, until a step promises less than `enough`."""
        state = self
        size = self.size
        low, high = self.search.bounds
        damping = 0.3
        for _ in range(iterations if self.finite else 0):
            gradient, hessian, _, follow, own_gradient, own_step = state._eliminate(damping)
            point = state.point
            moving = np.ones(gradient.size, bool)
            moving[:size] = free_to_move(point, gradient[:size], low, high)
            # Damping by the square of the step keeps a nearly flat direction from running away.
            ridge = np.full(gradient.size, damping)
            ridge[:size] = 10 * damping + 1e-6
            hessian = hessian * np.outer(moving, moving) + np.diag(ridge + ~moving)
            step = -np.linalg.solve(hessian, gradient * moving)
            promised = -(gradient @ step + np.vdot(own_gradient, own_step)) / 2
            if promised < enough:
                break
            own_step += (follow @ step[self._place, None])[..., 0]
            too_far = max(abs(step[:size]).max(initial=1), abs(own_step).max() / 4)
            step /= too_far
            trial = state._moved(np.clip(point + step[:size], low, high), step, own_step / too_far)
            gain = state.cost - trial.cost if trial.finite else -1
            if gain > 0:
                state = trial
            if gain > 0.4 * promised:
                damping *= 0.3
            else:
                damping = max(damping, 0.03) * (2 if gain > 0 else 6)
        return state

    def again(self, enough: float = 1e-3, iterations: int = 150, **changes: Any) -> State:
        """Climb on from here, perhaps under a changed model."""
        return climb(
            replace(self.model, **changes), self.search.held, self.p, self, enough, iterations
        )

    # What is asked of an optimum.

    @cached_property
    def _undamped(self) -> tuple[Array, ...]:
        """The shared unknowns' Hessian; each date's own effects' Hessian, and how they follow."""
        return self._eliminate(0.0)[1:4]

    @cached_property
    def _effects_cost(self) -> float:
        """Laplace's charge for fitting the random effects."""
        if not self.finite:
            return np.inf
        hessian, own_hessian, _ = self._undamped
        yearly = np.linalg.slogdet(hessian[self.size :, self.size :])[1]
        return (yearly + np.linalg.slogdet(own_hessian)[1].sum()) / 2

    @cached_property
    def criterion(self) -> float:
        """Lower is better. It can be compared between models."""
        if not self.finite:
            return np.inf
        return self.cost - self.model.tilt_cost(self.p) + self._effects_cost + self.model.penalty

    @cached_property
    def _directions(self) -> Array:
        """A column for each parameter: a unit step in it, and how the yearly effects follow."""
        size = self.size
        effects = self._undamped[0][size:]
        return np.vstack([np.eye(size), -np.linalg.solve(effects[:, size:], effects[:, :size])])

    @property
    def hessian(self) -> Array:
        """In the parameters, with every effect refitted."""
        return self._undamped[0][: self.size] @ self._directions

    def tilt(self) -> Values:
        """How the charge for the effects changes with each parameter, and where that was found.

        A lower K has more cohorts whose effects can chase the noise, so the best penalised fit has
        K too low. Adding this slope to the cost moves the optimum to the criterion's own.
        """
        slopes = {}
        for at, name in enumerate(self.search.free):
            if name not in ("c", "ts"):
                step = 1e-3 * self._directions[:, at]
                own_step = (self._undamped[2] @ step[self._place, None])[..., 0]
                there = self._moved(self.point + step[: self.size], step, own_step)
                slope = (there._effects_cost - self._effects_cost) / 1e-3
                slopes[name] = (slope if np.isfinite(slope) else 0), self.point[at]
        return slopes

    @cached_property
    def df(self) -> DegreesOfFreedom:
        """An effect counts by as much as the counts have lowered its variance from 1."""
        size = self.size
        hessian, own_hessian, follow = self._undamped
        covariance = np.linalg.inv(hessian + 1e-6 * np.eye(len(hessian)))
        shared = covariance[self._place[:, :, None], self._place[:, None, :]]
        own_variance = np.einsum("dii->di", np.linalg.inv(own_hessian))
        daily = 1 - own_variance - (follow @ shared * follow).sum(2)
        yearly = 1 - covariance.diagonal()[size:]
        return DegreesOfFreedom(
            size - np.trace(covariance[:size, :size] @ self.prior_hessian),
            yearly.sum() + daily.sum(),
            [yearly[::3].sum(), daily[:, :-1].sum()],
        )

    def pearson(self, design_effect: Any) -> float:
        """Pearson's χ² over its df, from the classes in which an animal or more is expected."""
        observed = self.model.observed / design_effect
        expected = self.expected / design_effect
        used = expected >= 1
        chi2 = ((observed - expected) ** 2 / expected)[used].sum()
        df = used.sum() - len(observed) - self.df.effects - self.df.parameters
        return float(chi2 / max(df, used.sum() / 4, 1))

    @cached_property
    def dispersion(self) -> float:
        """Of the effective counts: over 1 if they scatter more than the model allows for."""
        return self.pearson(self.model.design_effect)


def _score(
    model: CohortModel, dates: slice, shape: Array, by_shape: Array, gear: Array, by_gear: Array
) -> tuple[Array, ...]:
    """Some dates' costs, gradients, informations, cohorts' shares and expected counts.

    `gear` is the log of the selectivity, and each `by_` is a derivative.
    """
    mean, log_sd, weight, skew = shape[..., None]
    sd = np.exp(log_sd)
    u = (model.lengths - mean) / sd
    room = np.maximum(1 - u * skew, 1e-4)  # a lognormal, turned to trail towards the short end
    log_room = np.log(room)
    z = -log_room / skew - skew / 2
    logs = weight - log_sd + gear - z * z / 2 - log_room
    parts = np.exp(np.maximum(logs - logs.max((1, 2), keepdims=True), -60))
    parts /= parts.sum((1, 2), keepdims=True)
    share = parts.sum(1, keepdims=True)

    # The chain rule: from the unknowns to each cohort's shape, and from that to its parts.
    by_u = parts * (z - skew) / room
    by_skew = parts * (u / room - z * ((u / room + log_room / skew) / skew - 0.5))
    slopes = np.stack([by_u / sd, by_u * u - parts, parts, by_skew])
    by_parameter = (by_shape[:, :-3].swapaxes(1, 2) @ slopes).sum(0) + by_gear * share
    by_size, by_birth, by_shift = np.einsum("ieds,idsc->edsc", by_shape[:, -3:], slopes)
    strength, catch = model.uneven
    yearly = strength * parts, by_size, by_birth
    design = np.hstack([by_parameter, *yearly, catch * parts, by_shift.sum(1, keepdims=True)])
    design -= design.sum(2, keepdims=True) * share  # the shares must add up to 1

    chance = (1 - STRAYS) * share[:, 0] + STRAYS / model.lengths.size
    counts = model.counts[dates]
    animals = counts.sum(1, keepdims=True)
    cost = special.xlogy(counts, counts / (animals * chance)).sum(1)
    gradient = (STRAYS - 1) * (design @ (counts / chance)[..., None])[..., 0]
    design *= np.sqrt(animals / chance)[:, None]
    expected = chance * model.observed[dates].sum(1, keepdims=True)
    return cost, gradient, design @ design.swapaxes(1, 2), parts, expected


def climb(
    model: CohortModel,
    held: Values,
    p: Values,
    like: State | None = None,
    enough: float = 1e-3,
    iterations: int = 150,
) -> State:
    """The optimum nearest to `p`. The effects begin as in `like`, where the cohorts are the same.

    If K or the anchor moves so far that other cohorts matter, it climbs again with those.
    """
    search = Search(model, held)
    point = search.point({**model.usual(p["k"]), **p})
    slots = model.slots(search.natural(point))
    for _ in range(1 if iterations < _ROUGH else 3):
        dates, count = slots.year.shape
        yearly = np.zeros((slots.cohort.max() + 1, 3))
        daily = np.zeros((dates, count + 1))
        if like:
            new, old = (2 * each.year + each.second for each in (slots, like.slots))
            date, ours, theirs = np.nonzero(new[:, :, None] == old[:, None, :])
            yearly[slots.cohort[date, ours]] = like.yearly[like.slots.cohort[date, theirs]]
            daily[date, ours] = like.daily[date, theirs]
            daily[:, -1] = like.daily[:, -1]
        like = found = State(search, point, slots, yearly, daily).settle(enough, iterations)
        point = found.point
        slots = model.slots(found.p)
        moved = abs(slots.year[:, 0] - found.slots.year[:, 0]).mean()
        if slots.year.shape[1] <= count and moved < 0.3:
            break
    return found


@immutable
class CohortSearch(Search):
    """What the likelihood engine needs for standard errors and profiles about the `best` state."""

    best: State

    def costs(self, points: Array) -> Array:
        return self.climb(points, iterations=0)[1]

    def local(self, *_points: Any, **_options: Any) -> Any:
        """The engine asks only for the Hessian, and only at the best point."""
        return None, None, self.best.hessian[None]

    def climb(
        self, starts: Array, resamples: Any = None, enough: float = 0, iterations: int = 200
    ) -> Points:
        found = [
            climb(self.best.model, self.held, self.natural(start), self.best, 2e-3, iterations)
            for start in starts
        ]
        return np.array([f.point for f in found]), np.array([2 * f.cost for f in found])
