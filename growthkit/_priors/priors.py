"""What was known before the data: reading `priors=`, and the defaults for what it leaves out.

Every prior is kept as a *distance*: d² / 2 is the log-density that a value loses against the
prior's mode. For a normal prior, d is simply the number of SDs from its mean.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from growthkit._input.errors import OptionError
from growthkit._input.notes import listing
from growthkit._input.options import by_parameter, check_number
from growthkit._input.telling import warn
from growthkit._input.types import Array, Range, immutable
from growthkit._input.units import time_unit, unit_of
from growthkit._numerics.parameters import ANY, POSITIVE, Kinds, Parameter, Positive, Spread, Values
from growthkit._results.curve_result import CurveResult
from growthkit._results.words.summary import number

_NAMES = {"lognorm": "lognormal", "halfnorm": "half-normal", "loguniform": "log-uniform"}
_LOOSEST = 0.2  # a standard error over its estimate, beyond which a fit is no bell curve


@immutable
class Prior:
    """A frozen scipy distribution, cut to the `domain` of its parameter."""

    distribution: Any
    domain: Range
    is_default: bool = False

    @property
    def mass(self) -> float:
        """The share of the distribution that is left."""
        return np.ptp(self.distribution.cdf(self.domain))

    @cached_property
    def quantiles(self) -> Array:
        """Values that share the prior out evenly."""
        low, high = self.distribution.cdf(self.domain)
        return self.distribution.ppf(np.linspace(low, high, 2001)[1:-1])

    @property
    def bounds(self) -> Array:
        """Just inside any end at which the density falls straight to zero, as a uniform's does."""
        sharp = self.distribution.pdf(self.distribution.support()) > 0
        return np.where(sharp, self.quantiles[[0, -1]], ANY)

    @cached_property
    def mode(self) -> float:
        return self.quantiles[self.distribution.logpdf(self.quantiles).argmax()]

    @cached_property
    def _peak(self) -> float:
        return self.distribution.logpdf(self.mode)

    def distance(self, value: Array) -> Array:
        lost = np.maximum(self._peak - self.distribution.logpdf(value), 0)
        possible = (self.domain[0] <= value) & (value <= self.domain[1])
        return np.where(possible, np.copysign(np.sqrt(2 * lost), value - self.mode), np.inf)

    def __str__(self) -> str:
        kind = self.distribution.dist.name
        if kind == "norm":
            return (
                f"normal with mean {self.distribution.mean():.4g} and SD "
                f"{self.distribution.std():.4g}"
            )
        if kind in ("uniform", "loguniform"):
            return "{} from {:.3g} to {:.3g}".format(
                _NAMES.get(kind, kind), *self.distribution.support()
            )
        low, high = np.quantile(self.quantiles, [0.025, 0.975])
        return f"{_NAMES.get(kind, kind)}, with 95% from {number(low, 3)} to {number(high, 3)}"


@immutable
class Priors:
    """Priors by parameter. They are independent, but for any `correlation` of L∞ with K."""

    each: dict[str, Prior]
    correlation: float = 0.0

    @property
    def given(self) -> list[str]:
        return [name for name, prior in self.each.items() if not prior.is_default]

    def words(self) -> dict[str, str]:
        """Each prior, as a summary and a paper state it."""
        words = {}
        for name, prior in self.each.items():
            words[name] = f"{prior} (default)" if prior.is_default else str(prior)
        if self.correlation:
            words["linf"] += " (from another fit)"
            words["k"] += f" (from that fit, with a correlation of {self.correlation:.2f} with L∞)"
        return words

    def distances(self, p: Values) -> Values:
        found = {name: prior.distance(p[name]) for name, prior in self.each.items()}
        if rho := self.correlation:
            found["k"] = (found["k"] - rho * found["linf"]) / np.sqrt(1 - rho**2)
        return found


def read_priors(priors: Any, kinds: Kinds, terms: list[str]) -> Priors:
    """Check `priors=` against the `kinds` of the free parameters, and the `terms_of` the fit."""
    from scipy import stats

    if isinstance(priors, CurveResult):
        return _from_fit(priors, kinds, terms)
    if not isinstance(priors, Mapping) or not priors:
        raise OptionError(
            "bad_priors",
            'priors= takes names with a mean and an SD, such as priors={"linf": (300, 25)}, or '
            "another fit of a growth curve.",
        )
    each = {}
    for name, given in by_parameter(priors).items():
        _check_free(name, kinds)
        if isinstance(given, tuple | list | np.ndarray) and len(given) == 2:
            mean = check_number(f"The mean of the prior on {name}", given[0])
            given = stats.norm(
                mean, check_number(f"The SD of the prior on {name}", given[1], above=0)
            )
        if not isinstance(getattr(given, "dist", None), stats.rv_continuous):
            raise OptionError(
                "bad_priors",
                f"The prior on {name} must be a mean and an SD, such as (300, 25), or a "
                "distribution such as scipy.stats.uniform(200, 150).",
            )
        each[name] = Prior(given, kinds[name].domain)
        if not each[name].mass > 0.01:
            raise OptionError(
                "impossible_prior",
                f"The prior on {name} has no spread, or lies outside what {name} can be. Check "
                "its numbers.",
            )
    return Priors(each)


def terms_of(fit: CurveResult) -> list[str]:
    """What its L∞ and K mean: the family of its curve, and any known units of length and time."""
    length, time = fit._describe().labels or (fit._observed.y_label, fit._observed.x_label)
    return [fit._curve.family, unit_of(length), time_unit(time)]


def _check_free(name: str, kinds: Kinds) -> None:
    if name not in kinds:
        raise OptionError(
            "no_such_parameter",
            f"There is a prior on {name!r}, but this fit can take one only on "
            f"{listing(kinds, 20, 'or')}. A fixed parameter takes none.",
        )


def _from_fit(other: CurveResult, kinds: Kinds, terms: list[str]) -> Priors:
    """The other fit's L∞ and K, as a normal distribution of their logarithms."""
    from scipy import stats

    names = ["linf", "k"]
    for name in names:
        _check_free(name, kinds)
    for ours, theirs in zip(terms, terms_of(other), strict=True):
        if ours and theirs and ours != theirs:
            raise OptionError(
                "unlike_fit",
                f"The fit in priors= is in terms of {theirs} and this one of {ours}, so their L∞ "
                "and K do not mean the same. Fit both with one curve, and in the same units.",
            )
    spread = (other.bse / other.params).reindex(names)
    if not spread.between(0, _LOOSEST, "right").all():
        raise OptionError(
            "loose_fit",
            f"The fit in priors= must have estimated both L∞ and K to within {_LOOSEST:.0%} (as a "
            "standard error), or they cannot be summed up as a prior. Give that fit more data or "
            "priors of its own, or make it the second of the two.",
        )
    each = {
        name: Prior(stats.lognorm(spread[name], scale=other.params[name]), POSITIVE)
        for name in names
    }
    if doubts := [note for note in other.notes if note.level == "warning"]:
        warn("doubtful_prior", "The fit that gave the priors had a warning.", *doubts)
    return Priors(each, other.corr_params().loc["linf", "k"])


def default_prior(name: str, kind: Parameter, estimate: float) -> Prior:
    """Wide, proper and in the data's units. Flat priors would leave L∞ free to run off."""
    from scipy import stats

    low, high = kind.bounds
    if np.isfinite(kind.period):
        distribution = stats.uniform(estimate - kind.period / 2, kind.period)
    elif isinstance(kind, Spread):
        distribution = stats.halfnorm(scale=20 * kind.scale)
    elif isinstance(kind, Positive) and name in ("linf", "k", "l1", "l2"):
        distribution = stats.lognorm(1.5, scale=kind.scale)
    elif isinstance(kind, Positive):  # the scatter
        distribution = stats.loguniform(low, high)
    elif np.isfinite(high - low):
        distribution = stats.uniform(low, high - low)
    else:
        distribution = stats.norm(kind.origin, 5 * kind.scale)
    return Prior(distribution, kind.domain, is_default=True)
