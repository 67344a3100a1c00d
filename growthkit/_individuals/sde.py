"""Von Bertalanffy growth as a stochastic differential equation, by exact maximum likelihood.

    dL = K (L∞ − L) dt + σ dW

Each length is normal, given the one before it, so the log-likelihood is a sum over the steps:

    ln L = −½ Σ [ln(2π variance) + (length − mean)² / variance]

`fit_sde` gives the outline of the method, and `SDELikelihood` the mean and the variance. For any
K, the best L∞ and σ have formulas, so `steps.py` finds the maximum by a search over K alone.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from growthkit._individuals import tag_checks
from growthkit._individuals.assumptions import violations
from growthkit._individuals.base import CURVE, tag_fields
from growthkit._individuals.captures.records import read_records
from growthkit._individuals.paths import LEAST_NOISE, PathFit, PathLikelihood, run_forward
from growthkit._individuals.steps import step_growth, step_variance
from growthkit._input.columns import as_points, rising_ages
from growthkit._input.errors import DataError, FitError
from growthkit._input.notes import Note, plural
from growthkit._input.options import as_generator, check_count, check_number
from growthkit._input.telling import estimator, tell
from growthkit._input.types import Array, Seed, immutable
from growthkit._numerics.likelihood import Likelihood, Search
from growthkit._numerics.parameters import Kinds, Parameter, Positive, Values
from growthkit._results.biology import warn_of_slips
from growthkit._results.checks import Check, verdict
from growthkit._results.description import Description
from growthkit._results.intervals import Resamples
from growthkit._results.words.citations import cite

_MANY_ANIMALS = 20  # enough for animals, and not steps, to be the independent units
_MANY_STEPS = 30  # enough for large-sample intervals
_POOLED = Note(
    "pooled_animals",
    "Pooling assumes that all the animals share one L∞, and that lengths have no measuring error.",
    "Either can put K out by a quarter; `gk.fit_individuals` allows for both.",
)
_DATED = Note(
    "dates_give_no_t0",
    "The times are dates, so K is per year and there is no t0: growth between captures says "
    "nothing about when the animals were born.",
)


@estimator
def fit_sde(
    age: Any,
    length: Any,
    *,
    data: Any = None,
    individual: Any = None,
    dayfirst: bool | None = None,
    aged: bool | None = None,
) -> SDEFit:
    """Fit the growth of one animal, or of many pooled through ``individual``.

        dL = K (L∞ − L) dt + σ dW

    Over a step Δ of any size, the next length is normal, with

        mean L∞ + (L − L∞) exp(−K Δ)   and   variance σ² (1 − exp(−2 K Δ)) / 2K.

    The likelihood is conditional on each animal's first length, and t0 comes from running the
    mean back from there to zero.

    Lengths are taken as measured without error. Measurement error looks like a pull towards the
    average, so it makes K too high and L∞ too low, most of all when steps are short. Pooled
    animals share one L∞. ``fit_individuals`` relaxes both assumptions.

    Parameters
    ----------
    age, length : array_like, str or list
        The ages and the lengths, or the names of their columns. ``age`` may be dates: K is then
        per year, and there is no t0. For a table with a row for each animal, list the columns:
        ``["t1", "t2"], ["l1", "l2"]``, or ``"days_out", ["l1", "l2"]``, or
        ``[1, 2, 3], ["L1", "L2", "L3"]``.
    data : pandas.DataFrame, optional
        The table in which to find the columns.
    individual : array_like, str or list of str, optional
        The tags, in a table with a row for each capture of several animals.
    dayfirst : bool, optional
        Whether a date such as 03/04/2020 begins with its day, if the dates do not show that.
    aged : bool, optional
        Whether the times are ages, and so give a t0. By default, numbers are taken for ages unless
        the first lengths show that they are not.

    Returns
    -------
    SDEFit
        Its parameters are ``linf``, ``k``, ``t0`` if there are ages, and ``sigma``.

    Raises
    ------
    DataError
        If there are fewer than four steps, or untagged lengths are those of many animals.
    FitError
        If the animals do not grow, or (as a NoAsymptoteError) their growth does not slow.

    Notes
    -----
    Lengths from the same day are averaged, and animals that were seen once are left out. The runs
    and Ljung–Box tests pair steps only within an animal.

    With ten or more animals, likelihood-ratio tests at 2% each look for measurement error, for
    differences in L∞ and, if there are dates, for a season. The fit warns if one is present and
    moves K by half a standard error. The warning quotes the K that ``fit_individuals`` gives for
    the same table, and says if that fit warns too.

    References
    ----------
    Prajneshu, Ghosh, H. and Pandey, N. N. Fitting of von Bertalanffy growth model: stochastic
    differential equation approach.

    Examples
    --------
    >>> import growthkit as gk
    >>> trout = gk.datasets.load("rainbow_trout").query("fish == 1 and age <= 18")
    >>> fit_sde("age", "length", data=trout).forecast([19, 20])["estimate"].round(1).tolist()
    [387.1, 399.6]
    """
    # Put each animal's lengths in order, so that they make steps.
    captures = read_records(age, length, data, individual, dayfirst, aged)
    records = tag_checks.settle_ages(captures.averaged().recaptured())
    n = records.ends.size
    if n < 4:
        raise DataError(
            "too_few_steps",
            f"There {'is' if n == 1 else 'are'} only {plural(n, 'step')} from one length to the "
            "next, and L∞, K and σ need at least 4.",
            "Measure more often, or pool animals with `individual=`.",
        )
    if not records.tagged:
        tag_checks.one_path(records)
    tag_checks.refuse_no_growth(records)

    # Find the parameters that make those steps most likely, and their standard errors.
    many_animals = records.names.size >= _MANY_ANIMALS
    model = ManyAnimalsLikelihood(records) if many_animals else SDELikelihood(records)
    best = Search(model, {}).maximise()
    tag_checks.refuse_no_asymptote(best)

    # Look for reasons to distrust them.
    if records.names.size == 1:
        warn_of_slips(records.observed)
    else:
        tag_checks.name_strays(records, best.estimates["linf"], best.estimates["k"])
        violations(records, captures)
        tell(_POOLED)
    if records.origin is not None:
        tell(_DATED)
    return SDEFit(**tag_fields(best, df=model.df, inflation=1))


class SDELikelihood(PathLikelihood):
    """Each step is normal, and independent of the others."""

    mean_parameters = 2

    def expected(self, since: Any, length: Any, time: Array, p: Values) -> Array:
        return length + step_growth(length, time - since, p["linf"], p["k"])

    def variance(self, gap: Any, p: Values) -> Array:
        return p["sigma"] ** 2 * step_variance(p["k"], gap)

    def noise_begins(self, p: Values) -> float:
        return p.get("t0", 0.0)

    @cached_property
    def maximum(self) -> dict[str, float]:
        """The estimates, from the search over K. The engine starts here, and adds the errors."""
        p = self.records.steps.best._asdict()
        if self.records.aged:
            p["t0"] = self.records.birth_time(p["linf"], p["k"]).item()
            if np.isnan(p["t0"]):
                raise FitError(
                    "above_linf",
                    "The first lengths are above L∞, so these animals are not growing towards it.",
                )
        return p

    def starts(self, held: Values) -> list[Values]:
        return [self.maximum]

    @cached_property
    def parameters(self) -> Kinds:
        kinds = self.growth_parameters()
        k = kinds["k"].scale
        if self.records.aged:
            kinds["t0"] = Parameter(0.1 / k, origin=self.maximum["t0"])
        usual = kinds["linf"].scale * k**0.5
        return kinds | {"sigma": Positive(usual, (LEAST_NOISE * usual, np.inf))}

    # The steps say nothing of t0. It is where the mean curve, run back from the first lengths,
    # meets zero. That time counts as one more observation, which t0 fits exactly, so it changes
    # neither the other estimates nor the log-likelihood.

    @cached_property
    def birth_variance(self) -> float:
        """The variance of t0 that comes from the chance in the first lengths."""
        records = self.records
        p = self.maximum
        age = records.time[records.first] - p["t0"]
        still_to_grow = p["linf"] * np.exp(-p["k"] * age)
        variance = self.variance(np.maximum(age, 0), p).mean()
        if age.size > 1:  # the animals may differ by more than the model says
            variance = max(variance, np.var(still_to_grow + records.length[records.first], ddof=1))
        variance = max(variance, (LEAST_NOISE * records.length.max()) ** 2)
        growth_rate = p["k"] * still_to_grow.mean()  # turns an error in length into one in time
        return variance / age.size / growth_rate**2

    def log_likelihoods(self, p: Values, lengths: Array) -> Array:
        steps = super().log_likelihoods(p, lengths)
        if not self.records.aged:
            return steps
        residual = p["t0"] - self.records.birth_time(p["linf"], p["k"])
        of_t0 = -(residual**2) / (2 * self.birth_variance)
        return steps + of_t0 / steps.shape[1]  # shared evenly among the steps


class ManyAnimalsLikelihood(SDELikelihood):
    """With many animals, the sandwich and the bootstrap take whole animals as their units."""

    def units(self, p: Values) -> Array:
        return self.by_animal(self.log_likelihoods(p, self.records.length))

    # The engine's own bootstrap draws animals, where `PathLikelihood` simulates paths.
    resample = Likelihood.resample
    resampled = Likelihood.resampled


@immutable
class SDEFit(PathFit):
    """Returned by ``gk.fit_sde``. ``nobs`` counts steps, not lengths.

    With 20 or more animals, robust intervals treat each animal as one unit and the bootstrap
    resamples animals. With fewer, the units are steps and the bootstrap simulates new paths.

    Notes
    -----
    For one animal, ``predict(age)`` is the expected length given its last length before that age.
    For several animals it is the mean curve.
    """

    _effective_parameters = 3  # t0 is not in the likelihood of the steps

    # The sandwich and the bootstrap take the first lengths as given, so their chance is added.

    def _robust_cov(self) -> Array:
        cov = super()._robust_cov()
        if self._records.aged:
            cov[2, 2] += self._model.birth_variance
        return cov

    def _resample(self, size: int, rng: np.random.Generator) -> Resamples:
        resamples = super()._resample(size, rng)
        if self._records.aged:
            resamples.values[:, 2] += rng.normal(0, self._model.birth_variance**0.5, size)
        return resamples

    def _run_checks(self) -> list[Check]:
        enough = verdict(
            "number of steps",
            self.nobs,
            self.nobs < _MANY_STEPS,
            fine="There are enough steps for large-sample intervals.",
            trouble=f"With only {self.nobs} steps, σ comes out too low and K can come out too "
            "high, and Wald, robust and bootstrap intervals are too narrow.",
            advice='Report `conf_int(method="profile")`, or pool animals with `individual=`.',
        )
        return [*super()._run_checks(), enough]

    def _describe(self) -> Description:
        animals = "one animal"
        methods = [
            f"A stochastic form of the {CURVE}, dL = K (L∞ − L) dt + σ dW "
            f"{cite('Prajneshu et al.')}, was fitted by exact maximum likelihood, given each "
            "animal's first length. Lengths were taken to be measured without error."
        ]
        if self.n_individuals > 1:
            animals = plural(self.n_individuals, "animal")
            methods.append("All the animals shared one L∞ and one K.")
        return self._description(
            "Stochastic growth by maximum likelihood",
            "dL = K (L∞ − L) dt + σ dW, with lengths taken as measured without error",
            f"{self.nobs:,} steps of {animals}",
            methods,
            self._score(),
        )


def simulate_sde(
    age: Any,
    *,
    linf: float,
    k: float,
    sigma: float,
    start: Any = 0.0,
    paths: int = 1,
    rng: Seed = None,
) -> Array:
    """Simulate paths of the growth SDE exactly, whatever the size of the steps.

    As in the model, nothing stops a path from shrinking or going below zero.

    Parameters
    ----------
    age : array_like
        The ages, in increasing order.
    linf, k, sigma : float
        L∞, K and σ, as in ``gk.fit_sde``.
    start : float or array_like
        The length at the first age: one number, or one for each path.
    paths : int
        The number of paths.
    rng : int or numpy.random.Generator, optional
        A seed, which makes the paths repeatable.

    Returns
    -------
    numpy.ndarray
        A row for each path, and a column for each age.

    Examples
    --------
    >>> simulate_sde([0, 1, 2], linf=100, k=np.log(2), sigma=0).round(6).tolist()
    [[0.0, 50.0, 75.0]]
    """
    time = rising_ages(age, "age")
    first = as_points(start, "start")
    paths = check_count("paths", paths, 1)
    if first.size not in (1, paths) or not np.isfinite(first).all():
        raise DataError(
            "bad_start", f"start must be one length, or one for each of the {paths} paths."
        )
    linf = check_number("linf", linf, above=0)
    k = check_number("k", k, above=0)
    gap = np.diff(time, prepend=time[0])
    sd = check_number("sigma", sigma, least=0) * np.sqrt(step_variance(k, gap))
    shocks = as_generator(rng).standard_normal((paths, time.size)) * sd
    shocks[:, 0] = first - linf
    return linf + run_forward(np.exp(-k * gap), shocks)
