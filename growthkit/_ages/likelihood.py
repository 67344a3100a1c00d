"""Length at age by maximum likelihood, for any curve and any model of the errors.

    length ~ normal(L(t), s(t)),    divided by the chance of lying within the row's limits

s is `sd`, or `cv` × L, or L × a CV that runs in a line with L from `cv_young` to `cv_old`. Fish of
one age and the same limits make a *cell*, and enter only through its number, mean and sum of
squares. Least squares gives the same answer, and faster, when s is `sd` and there are no limits.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from growthkit._ages.least_squares import common_fields, explain, set_up
from growthkit._ages.result import SpreadFit
from growthkit._ages.sample import Sample
from growthkit._input.errors import DataError, FitError
from growthkit._input.options import by_parameter
from growthkit._input.types import Array, Moments, immutable
from growthkit._numerics.curve_likelihood import CurveLikelihood
from growthkit._numerics.curve_search import Verdict, judge, solve
from growthkit._numerics.curves import as_columns
from growthkit._numerics.likelihood import Search
from growthkit._numerics.parameters import Positive, Values
from growthkit._numerics.tools import blocks
from growthkit._results.likelihood_result import likelihood_fields

SPREADS = {"normal": ["sd"], "lognormal": ["sd"], "cv": ["cv"], "two_cvs": ["cv_young", "cv_old"]}


def fit_spread(sample: Sample, model: str, fixed: Any, priors: Any = None) -> SpreadFit:
    """Maximise the likelihood. What is no growth curve is refused, unless `priors` will mend it."""
    spreads = SPREADS[sample.errors]
    problem, held = set_up(sample, model, fixed, spreads, from_birth="l0" in by_parameter(priors))
    curve = problem.curve
    if sample.size < len(problem.free) + len(spreads) + 2:
        raise DataError(
            "too_few_rows",
            f"There are only {sample.size} fish, too few to estimate their spread too.",
        )
    scale = 0.05 * curve.size if sample.errors == "normal" else 0.1
    spread = Positive(scale, (1e-5 * scale, 100 * scale))
    search = Search(SpreadModel(problem, dict.fromkeys(spreads, spread), sample), held)
    best = search.maximise()
    if not np.isfinite(best.llf):
        raise FitError(
            "negative_mean",
            f"The {curve.title} curve cannot keep every age's mean length above zero here, "
            "which a CV needs.",
            'Try `model="gompertz"`, or check the ages and `fixed=`.',
        )
    verdict = judge(problem, search.natural(best.point))
    if set(best.undetermined) & set(curve.domains) - {"ts"}:
        verdict = verdict or Verdict.RUNAWAY
    if verdict and priors is None:
        raise explain(verdict, problem, sample.observed)
    # A design's errors have a small-sample allowance of their own, and need no inflation.
    fields = likelihood_fields(best, sample.size, inflation=1 if sample.design else 0)
    return SpreadFit(
        **fields,
        **common_fields(sample, model, problem, best.estimates if priors is None else {}),
        _independent_cov=fields["_cov"],
    )


@immutable
class SpreadModel(CurveLikelihood):
    sample: Sample

    @property
    def size(self) -> int:
        return self.sample.size

    def moments(self, age: Array, p: Values) -> Moments:
        """The mean and the SD at each age, on the scale on which the errors are normal."""
        curve = self.problem.curve
        mean = curve.length(age, p)
        if "sd" in p:
            return self.sample.scaled(mean), p["sd"]
        cv = p.get("cv")
        if cv is None:
            young = curve.length(curve.young, p)
            old = curve.length(curve.old, p)
            grown = np.clip((mean - young) / (old - young), 0, 1)
            cv = p["cv_young"] + (p["cv_old"] - p["cv_young"]) * grown
        return mean, np.where(mean > 0, cv * mean, np.nan)

    def log_kept(self, limits: Array, mean: Array, sd: Array) -> Any:
        """The logarithm of the chance of lying within the limits."""
        if not self.sample.limited:
            return 0.0
        limits = self.sample.scaled(limits)
        low = (limits[0] - mean) / sd
        if np.isposinf(limits[1]).all():
            return special.log_ndtr(-low)
        high = (limits[1] - mean) / sd
        # Work in whichever tail keeps its digits.
        below_high = special.log_ndtr(np.where(low > 0, -low, high))
        below_low = special.log_ndtr(np.where(low > 0, -high, low))
        return below_high + np.log1p(-np.exp(below_low - below_high))

    def units(self, p: Values) -> Array:
        sample = self.sample
        mean, sd = self.moments(sample.observed.x, p)
        squares = sample.precision * ((sample.response - mean) / sd) ** 2
        each = np.log(sd) + self.log_kept(sample.limits, mean, sd) + squares / 2
        return sample.sampling.weights * (self._constants - each)

    def total(self, p: Values, resamples: Array | None) -> Array:
        """The sum of `units`, worked out cell by cell."""
        age, limits, _ = self._cells
        sums = self._sample_sums
        if resamples is not None:
            sums = np.stack([self._sums(counts) for counts in resamples], 1)
        found = self._constant
        for part in blocks(age.size, p[self.problem.curve.scale].size, 2**15):
            number, weight, observed, within = sums[:, :, None, part]
            mean, sd = self.moments(age[part], as_columns(p))
            squares = (within + weight * (observed - mean) ** 2) / (sd * sd)
            each = number * (np.log(sd) + self.log_kept(limits[:, part], mean, sd)) + squares / 2
            found = found - each.sum(-1)
        return found

    def resample(self, p: Values, size: int, rng: np.random.Generator) -> Array:
        order = self.sample.order
        return self.sample.sampling.resample(size, rng, order)[:, order.argsort()]

    def starts(self, held: Values) -> list[Values]:
        """Each first curve, with the spread of the fish about it."""
        number, weight, observed, within = self._sample_sums[:, 0]
        starts: list[Values] = []
        for p in self._first_curves():
            mean = self.problem.expected(p, self._cells[0])
            squares = within + weight * (observed - mean) ** 2
            if "sd" not in self.parameters:
                squares /= np.maximum(mean, 0.05 * self.problem.curve.size) ** 2
            spread = np.sqrt(squares.sum() / number.sum())
            starts.append(p | dict.fromkeys(self.error_parameters, spread))
        return starts

    def _first_curves(self) -> list[dict[str, float]]:
        """Least squares, which is biased here but near; and if that is a poor start, others too."""
        problem = self.problem
        groups = problem.groups
        size = problem.curve.size
        p, verdict = solve(problem)
        if verdict in (Verdict.NO_GROWTH, Verdict.TOO_FEW_AGES):
            raise explain(verdict, problem, self.sample.observed)
        if not verdict and problem.curve.length(groups.age[0], p) > 0.5 * groups.mean[0, 0]:
            return [p]
        in_logs = problem.coarse()
        if not problem.logs:
            logs = np.log(np.maximum(in_logs.groups.mean, 1e-3 * size))
            in_logs = replace(in_logs, groups=replace(in_logs.groups, mean=logs), logs=True)
        curves = [p, solve(in_logs)[0]]
        if {"linf", "k"} <= set(problem.free):  # a limit can hide the bend that is really there
            curves.append(solve(replace(in_logs, held={**problem.held, "linf": size}))[0])
        return curves

    @cached_property
    def _cells(self) -> tuple[Array, Array, Array]:
        """Each cell's age and limits, and each fish's cell."""
        age = self.sample.observed.x
        limits = self.sample.limits
        cell = pd.factorize(age)[0]
        for side in limits[np.ptp(np.nan_to_num(limits), axis=1) > 0]:
            cell = pd.factorize(cell * self.size + pd.factorize(side)[0])[0]
        member = np.empty(cell.max() + 1, int)
        member[cell] = np.arange(self.size)
        return age[member], limits[:, member], cell

    def _sums(self, counts: Any) -> list[Array]:
        """Each cell's number, weight, mean and sum of squares, with the fish so counted."""
        y = self.sample.response
        cell = self._cells[2]
        number = counts * self.sample.sampling.weights
        weight = number * self.sample.precision
        total = np.bincount(cell, weight)
        mean = np.bincount(cell, weight * y) / np.maximum(total, 1e-300)
        within = np.bincount(cell, weight * (y - mean[cell]) ** 2)
        return [np.bincount(cell, number), total, mean, within]

    @cached_property
    def _sample_sums(self) -> Array:
        return np.array(self._sums(1))[:, None]

    @cached_property
    def _constants(self) -> Array:
        """The part of each fish's log-likelihood that no parameter changes."""
        constants = np.log(self.sample.precision / (2 * np.pi)) / 2
        return constants - self.sample.response if self.sample.logs else constants

    @cached_property
    def _constant(self) -> Any:
        return self.sample.sampling.weights @ self._constants
