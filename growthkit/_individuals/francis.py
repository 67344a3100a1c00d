"""Francis's (1988) model for growth increments, with Fabens's as its simplest case."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from growthkit._individuals import tag_checks
from growthkit._individuals.assumptions import violations
from growthkit._individuals.base import CURVE, TagFit, TagLikelihood, log_density, tag_fields
from growthkit._individuals.captures.identity import many_animals
from growthkit._individuals.captures.records import Records, read_records
from growthkit._individuals.steps import step_growth
from growthkit._input.errors import OptionError
from growthkit._input.notes import Note, listing
from growthkit._input.options import check_option
from growthkit._input.rows import Observed
from growthkit._input.telling import estimator, tell, warn
from growthkit._input.types import Array, Fixed, Moments, Seed, immutable, quietly
from growthkit._numerics.curves import as_columns, swing
from growthkit._numerics.likelihood import Search
from growthkit._numerics.parameters import Kinds, Parameter, Spread, Values
from growthkit._priors.result import PosteriorFit, with_priors
from growthkit._results.checks import Check
from growthkit._results.description import Description
from growthkit._results.likelihood_result import held_values
from growthkit._results.words.citations import cite

TERMS = {
    "growth_cv": "variation in growth",
    "bias": "a bias in measuring",
    "outliers": "outliers",
    "season": "seasonal growth",
}
_COLLAPSED = Note(
    "sd_collapsed",
    "sd has fallen to the rounding of the lengths. That happens when many increments are exactly "
    "zero: the fit then bends to pass through them, and L∞ and K are not to be trusted.",
    'Fix sd at your measuring error with `fixed={"sd": ...}`, or use `terms=()`.',
)
_RELEASE_IS_EXACT = Note(
    "release_is_exact",
    "This model takes each length at release as exact, and as saying nothing about that animal's "
    "L∞. Measuring error then makes K too high, and animals that differ in L∞ make it too low, "
    "each by a fifth or more in ordinary studies. The growth at a length is safer to report "
    "than L∞ and K.",
    "`gk.fit_individuals` allows for both faults, given a third capture of each animal or very "
    "varied times at liberty.",
)


@estimator
def fit_francis(
    time: Any,
    length: Any,
    *,
    data: Any = None,
    individual: Any = None,
    terms: Sequence[str] = ("growth_cv",),
    fixed: Fixed = None,
    dayfirst: bool | None = None,
    increment: Any = None,
    priors: Any = None,
    rng: Seed = None,
) -> FrancisFit:
    """Fit the growth between captures, as R's GROTAG does, without starting values.

        g = (L∞ − L₁) (1 − exp(−K T)),    T = t₂ − t₁ + φ(t₂) − φ(t₁),    φ = u sin 2π(t − w) / 2π

        density of an increment = (1 − p) normal(g + m, s² + (ν g)²) + p / range of the increments

    Parameters
    ----------
    time, length, data, individual, dayfirst, increment
        As in ``fit_individuals``. A season needs dates, or years whose fraction is the time of
        year.
    terms : sequence of str
        Any of ``"growth_cv"`` (ν), ``"bias"`` (m), ``"outliers"`` (p), and ``"season"``
        (``season_amplitude`` u, and ``season_peak`` w, the part of the year at which growth is
        fastest). ``terms=()`` is Fabens's method.
    fixed : dict, optional
        Parameters to fix, such as a known ``{"sd": 2}``.
    priors : dict or another fit, optional
        What was known beforehand, by parameter: a normal distribution's mean and SD, as in
        ``{"linf": (300, 25)}``, or a frozen distribution from ``scipy.stats``. Or another fit,
        whose L∞ and K are then the prior. Other parameters get wide defaults, which the summary
        states. The result is then also a ``PosteriorFit``.
    rng : int or numpy.random.Generator, optional
        With ``priors``, a seed that makes the posterior's draws repeatable.

    Returns
    -------
    FrancisFit
        Its parameters are ``linf``, ``k``, ``sd`` (s), and those of the ``terms``.

    Raises
    ------
    DataError
        If the table does not say which lengths are one animal's, or has too few increments.
    FitError
        If the animals do not grow, or (as a NoAsymptoteError) their growth does not slow.

    Notes
    -----
    The variance of an increment is s² alone if its expectation g is negative. Outliers are uniform
    over the range of the increments, and their share can be at most 0.5. ``sd`` cannot fall below
    the rounding of the lengths. Many increments of exactly zero drive it there, with a warning.

    The model allows for seasons and outliers, but not for animals that differ in L∞ or for error in
    the length at release. It tests for both as ``fit_sde`` does.

    References
    ----------
    Fabens, A. J. (1965). Properties and fitting of the von Bertalanffy growth curve. Growth 29,
    265–289.

    Francis, R. I. C. C. (1988). Maximum likelihood estimation of growth and growth variability
    from tagging data. New Zealand Journal of Marine and Freshwater Research 22, 42–51.

    Examples
    --------
    >>> l1, l2 = [20, 30, 40, 50, 60, 70], [41, 46, 56, 62, 71, 77]
    >>> fit_francis([1] * 6, [l1, l2], terms=()).params.round(2).to_dict()
    {'linf': 99.4, 'k': 0.29, 'sd': 0.97}
    """
    terms = [terms] if isinstance(terms, str) else terms
    if not isinstance(terms, list | tuple | set):
        raise OptionError(
            "bad_option", 'terms= takes a list, such as ["growth_cv", "season"], or () for Fabens.'
        )
    for term in terms:
        check_option("terms", term, TERMS)
    captures = read_records(time, length, data, individual, dayfirst, increment=increment)
    if not captures.tagged:
        raise many_animals(
            "This fit needs to know which lengths are the same animal's.",
            captures.wide,
            "fit_francis",
        )
    records = replace(captures, aged=False)
    followed = records.recaptured(aside=records.in_turn)
    # A recapture on the day of release still shows the measuring error, if its turn is known.
    records = (
        records.keep(np.bincount(records.animal) > 1) if records.in_turn else followed.averaged()
    )
    tag_checks.refuse_no_growth(followed)
    model = Francis(records, tuple(term for term in TERMS if term in terms))
    if "season" in terms:
        records.require_seasons('`the term "season"`')
    held = held_values(fixed, model, "With these terms, the model")
    if held.get("season_amplitude") == 0:
        held.setdefault("season_peak", 0.0)
    tag_checks.refuse_too_few(model, held)
    best = Search(model, held).maximise()
    fields = tag_fields(best)
    if priors is None:
        tag_checks.refuse_no_asymptote(best)
        tag_checks.loose_estimates(best, "Larger animals would help.")
    if best.on_bound("sd") and best.estimates.get("growth_cv"):
        warn(_COLLAPSED)
    _assumptions(model, best.estimates, captures)
    tell(_RELEASE_IS_EXACT)
    fields["_inputs"] = records.steps.before, records.steps.change, records.time
    fit = FrancisFit(**fields)
    return fit if priors is None else with_priors(fit, FrancisPosterior, priors, rng)


def _assumptions(model: Francis, p: Values, captures: Records) -> None:
    """Look for what the model cannot mend, once its seasons and outliers are taken out."""
    records = model.records
    kept = records.followed
    kept[records.animal[records.ends][model.outlier_chance(p) > 0.5]] = False
    if not kept.any():
        return
    visits = replace(records, time=records.time + model.phi(p)).keep(kept).visits
    if "outliers" not in p:
        tag_checks.name_strays(visits, p["linf"], p["k"])
    violations(visits, captures, has_season="season" in model.terms)


@immutable
class Francis(TagLikelihood):
    """An animal's increments are taken as independent, but it is one unit for robust intervals."""

    terms: tuple[str, ...]

    @property
    def observed(self) -> Observed:
        records = self.records
        steps = records.steps
        label = records.y_label
        rows = records.rows[records.ends]
        return Observed(steps.before, steps.change, rows, label, f"growth in {label}")

    @cached_property
    def parameters(self) -> Kinds:
        scatter = self.records.rough[2]
        closest = np.diff(np.unique(self.records.length)).min(initial=scatter)
        least = min(max(closest / 12**0.5, self.records.rounding), scatter / 5)
        kinds = self.growth_parameters() | {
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
        linf, k, scatter, _ = self.records.rough
        longest = self.records.length.max()
        middle = self.records.steps.before.mean()
        rate = k * max(linf - middle, 0.1 * linf)
        rest = {"growth_cv": 0.3, "bias": 0.0, "outliers": 0.02, "season_amplitude": 0.4}
        peaks = np.arange(4) / 4 if "season" in self.terms else [0]
        return [
            {
                "linf": top,
                "k": rate / (top - middle),
                "sd": 0.6 * scatter,
                "season_peak": peak,
                **rest,
            }
            for top in (1.05 * longest, max(linf, 1.6 * longest))
            for peak in peaks
        ]

    def phi(self, p: Values) -> Any:
        """φ at each capture."""
        if "season" not in self.terms:
            return np.zeros(self.records.time.size)
        season = {"c": p["season_amplitude"], "ts": p["season_peak"]}
        return swing(self.records.calendar, season)

    def moments(self, p: Values) -> Moments:
        """The mean and variance of each increment that is no outlier."""
        phi = self.phi(p)
        ends = self.records.ends
        time = self.records.gap + phi[..., ends] - phi[..., ends - 1]
        growth = step_growth(self.records.steps.before, time, p["linf"], p["k"])
        return growth + p.get("bias", 0), self.variance(growth, p)

    def variance(self, growth: Array, p: Values) -> Array:
        return p["sd"] ** 2 + (p.get("growth_cv", 0) * np.maximum(growth, 0)) ** 2

    def _logs(self, p: Values) -> tuple[Array, Any]:
        """The log-density of each increment as an ordinary one, and as an outlier."""
        mean, variance = self.moments(p)
        share = p.get("outliers", 0.0)
        change = self.records.steps.change
        ordinary = log_density(change - mean, variance) + np.log1p(-share)
        return ordinary, np.log(share / np.ptp(change))

    @quietly()
    def outlier_chance(self, p: Values) -> Array:
        ordinary, stray = self._logs(p)
        return np.exp(stray - np.logaddexp(ordinary, stray))

    def units(self, p: Values) -> Array:
        ordinary, stray = self._logs(p)
        return self.by_animal(np.logaddexp(ordinary, stray) if "outliers" in p else ordinary)


@immutable
class FrancisFit(TagFit):
    """Returned by ``fit_francis``. ``nobs`` counts increments, and so do the residuals.

    ``predict(length)`` is the growth in one year (one unit of time) from that length.
    """

    def growth(
        self,
        length: Any = None,
        alpha: float = 0.05,
        method: str = "wald",
        *,
        n_boot: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Yearly growth g = (L∞ − length)(1 − exp(−K)), as papers report it.

        Parameters
        ----------
        length : float or array_like, optional
            The lengths to grow from. By default they are two round ones near the ends of those
            released.
        alpha, method, n_boot, rng
            As in ``derived``.

        Returns
        -------
        pandas.DataFrame
            A row for each length: ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        if length is None:
            ends = np.quantile(self._observed.x, [0.05, 0.95])
            rounded = [float(f"{end:.2g}") for end in ends]
            length = ends if rounded[0] == rounded[1] else rounded
        x = self._points(length)
        index = pd.Index(x, name="length")
        return self._limits_of(
            lambda p: self._mean(x, as_columns(p)), index, alpha, method, n_boot, rng
        )

    @property
    def increments(self) -> pd.DataFrame:
        """A row for each recapture, the likeliest ``outlier`` first (0 without that term)."""
        records = self._records
        columns = {
            "individual": records.names[records.animal[records.ends]],
            "length": self._observed.x,
            "time": records.gap,
            "growth": self._observed.y,
            "expected": self._fitted(),
            "outlier": self._model.outlier_chance(self._estimates),
        }
        table = pd.DataFrame(columns, self._observed.rows, copy=True)
        return table.sort_values("outlier", ascending=False, kind="stable")

    def _mean(self, x: Array, p: Values) -> Array:
        return step_growth(x, 1, p["linf"], p["k"])

    def _scatter(self, x: Array) -> Array:
        return self._model.variance(self._mean(x, self._estimates), self._estimates)

    def _run_checks(self) -> list[Check]:
        if_uneven = 'Add `the term "growth_cv"`.'
        if "growth_cv" in self._estimates:
            if_uneven = self._if_misfit
        return self._tag_checks(
            "Differences between animals do that, and `gk.fit_individuals` allows for them.",
            if_uneven,
            usual=self._model.outlier_chance(self._estimates) <= 0.5,
            size="the growth expected",
        )

    def _describe(self) -> Description:
        records = self._records
        author = "Fabens"
        how = f"with a constant variance {cite(author)}"
        if terms := listing(TERMS[term] for term in self._model.terms):
            author = "Francis"
            how = f"by {self._method} {cite(author)}, with terms for {terms}"
        about = self._description(
            f"Growth increments by {author}'s method",
            "growth = (L∞ − length at release) (1 − exp(−K × time at liberty))",
            f"{self.nobs:,} increments of {self.n_individuals:,} "
            f"animals{records.unit_of_k(self._estimates['k'])}",
            [f"The {CURVE} was fitted to the increments between captures {how}."],
            self._score(),
        )
        unit = f"a {records.unit}" if records.unit else "one unit of time"
        intervals = "credible intervals" if self._by_draws else "Wald confidence intervals"
        caption = f"Growth in {unit} from two lengths, with 95% {intervals}"
        return replace(about, tables={caption: self.growth()})


@immutable
class FrancisPosterior(PosteriorFit, FrancisFit):
    """Returned by ``fit_francis`` with priors."""
