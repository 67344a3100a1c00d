"""From a fit by maximum likelihood to its posterior."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.errors import OptionError
from growthkit._input.notes import Note
from growthkit._input.options import as_generator, check_alpha, check_option
from growthkit._input.telling import warn
from growthkit._input.types import Array, Seed, immutable, quietly
from growthkit._numerics.curves import as_columns
from growthkit._numerics.likelihood import Maximum, Search
from growthkit._numerics.parameters import Values
from growthkit._priors import checks, drawing
from growthkit._priors.priors import Priors, default_prior, read_priors, terms_of
from growthkit._priors.sampler import EFFECTIVE_DRAWS, sample
from growthkit._results.biology import HELP_LINF
from growthkit._results.checks import Check
from growthkit._results.curve_result import CurveResult
from growthkit._results.description import Description
from growthkit._results.intervals import percentile_limits
from growthkit._results.likelihood_result import LikelihoodFit
from growthkit._results.words.citations import cite
from growthkit._results.words.parameters import heading

_FAR = 3  # times the longest animal: an L∞ that may be this long is held in by its prior alone


def with_priors(fit: Any, kind: type, given: Any, rng: Seed) -> Any:
    """The posterior of a fit by maximum likelihood, as a result of this `kind`."""
    best = fit._best
    search = best.search
    kinds = {name: search.model.parameters[name] for name in search.free}
    priors = read_priors(given, kinds, terms_of(fit))
    defaults = {name: default_prior(name, kinds[name], best.estimates[name]) for name in kinds}
    priors = replace(priors, each=defaults | priors.each)

    # The walkers set out from the data's own best curve, or the best at the priors' medians.
    medians = {name: np.median(priors.each[name].quantiles) for name in priors.given}
    as_believed = Search(search.model, {**search.held, **medians}).maximise()
    starts = np.array([best.point, search.point(as_believed.estimates)])
    points, effective = sample(search, priors, starts, as_generator(rng))
    draws = pd.DataFrame(search.natural(points))
    for name, parameter in kinds.items():
        if np.isfinite(parameter.period):  # so that the median falls within the year
            draws[name] -= draws[name].median() // parameter.period * parameter.period
    estimates = draws.median().to_dict()

    costs = search.costs(points)
    distances = priors.distances(search.natural(points))
    compromise = (costs + sum(distances[name] ** 2 for name in priors.given)).min()
    widths = draws.apply(checks.central_width)
    lost = compromise + 2 * best.llf
    checks.against_data(priors, estimates, widths, lost)
    by_default = "linf" in kinds and "linf" not in priors.given
    if by_default and draws["linf"].quantile(0.975) > _FAR * fit._curve.size:
        warn(
            "default_prior",
            "These data do not bound L∞, so it and K rest on the wide default prior.",
            HELP_LINF,
        )
    if not effective >= EFFECTIVE_DRAWS:
        warn(
            "few_draws",
            f"The sampler gave only {effective:,.0f} effective draws of the "
            f"{EFFECTIVE_DRAWS:,} that it aims at, so the intervals are rough and may miss "
            "part of the posterior.",
            "Give priors to more of the parameters, or use a simpler model.",
        )
    point = search.point(estimates)
    changes = {
        "_estimates": estimates,
        "_cov": draws.cov().to_numpy() * np.outer(fit._is_free, fit._is_free),
        "_best": Maximum(search, point, float(-search.costs(point[None])[0] / 2)),
        "_options": {**fit._options, "priors": priors.words()},
    }
    same = {field.name: getattr(fit, field.name) for field in fields(fit)}
    return kind(**same | changes, _priors=priors, _draws=draws, effective_draws=effective)


@immutable
class PosteriorFit(CurveResult, LikelihoodFit):
    """Returned by ``fit_growth``, ``fit_individuals`` and ``fit_francis`` when given ``priors``.

    It has all that the fit would have had without them. ``params`` are the posterior's medians,
    ``bse`` its standard deviations, and every interval is a central credible interval, so there
    is no ``method`` to choose.

    Attributes
    ----------
    effective_draws : float
        How many independent draws the sampler's are worth, for the parameter with the fewest.

    Notes
    -----
    A prior on a parameter that is fixed, or that the model lacks, is refused. Another fit serves as
    a prior through correlated lognormal distributions for L∞ and K. Both must have standard errors
    under 20%, the curve must be the same, and so must any units in the headings. That fit's
    warnings carry over.

    Flat priors would let L∞ run off to infinity, so each parameter that you do not name gets a
    wide, proper default in the units of the data. L∞ and K are lognormal with an SD of 1.5 on the
    log scale, centred on the longest animal and on the reciprocal of the span of time. The residual
    SD of lengths at age is flat in its logarithm, and an SD that may be zero is half-normal.

    The sampler is emcee, with 256 walkers that make differential-evolution and kernel-density
    moves. It discards the first third of its steps, and at least 100. It stops at 2,000 effective
    draws, or after 3,000 steps with a warning.

    - There is a warning of conflict if the best compromise between the data and the priors loses
      more than χ² allows at the 2.5% level.
    - A note says that an estimate is little more than its prior if the posterior is over 0.8 times
      as wide.
    - There is a warning if L∞ has only its default prior, and may be three times the longest
      animal.
    """

    _priors: Priors
    _draws: pd.DataFrame
    effective_draws: float

    _method = "Bayesian inference"
    _by_draws = True
    _interval = "credible interval"
    _if_misfit = Note("too_narrow", "The credible intervals do not allow for it, so say so.")

    @property
    def draws(self) -> pd.DataFrame:
        """10,000 draws from the posterior, with a column for each parameter."""
        return self._draws.copy()

    @property
    def aic(self) -> float:
        """NaN, since Akaike's criterion is for fits by maximum likelihood."""
        return np.nan

    def plot_posterior(self, axes: Any = None) -> Array:
        """Draw the posterior of L∞, of K and of each parameter with a prior, over that prior.

        Parameters
        ----------
        axes : array_like of matplotlib.axes.Axes, optional
            One for each of those parameters.

        Returns
        -------
        numpy.ndarray
            The axes.
        """
        labels = self._describe().labels or (self._observed.y_label, self._observed.x_label)
        names = [n for n in self._free if n in ("linf", "k", *self._priors.given)]
        panels = {heading(n, *labels): (self._draws[n], self._priors.each[n]) for n in names}
        return drawing.posteriors(panels, axes)

    @quietly()
    def predict_interval(
        self, x: Any, kind: str = "mean", *, alpha: float = 0.05, method: str = "wald"
    ) -> pd.DataFrame:
        """As for any result, but with the credible or the posterior predictive interval."""
        check_option("kind", kind, ["mean", "individual"])
        x = self._points(x)
        curves = self._mean(x, as_columns(self._draws))
        if kind == "individual":  # Student's t stands for the doubt about the scatter itself
            noise = np.random.default_rng(0).standard_t(self.df_resid, (len(curves), 1))
            noise = noise * np.sqrt(self._scatter(x))
            curves = curves * np.exp(noise) if self._in_logs else curves + noise
        lower, upper = _credible(curves, alpha, method)
        band = {"estimate": self.predict(x), "lower": lower, "upper": upper}
        return pd.DataFrame(band, pd.Index(x, name=self._observed.x_label))

    # What the engine would work out from a maximum comes from the draws.

    def _limits(self, alpha: float, method: str, n_boot: int, rng: Seed) -> tuple[Array, Any]:
        return np.array(_credible(self._draws.to_numpy(), alpha, method)), {}

    @quietly()
    def _limits_of(
        self,
        function: Callable[[Values], Array],
        index: pd.Index,
        alpha: float = 0.05,
        method: str = "wald",
        *_resampling: Any,
    ) -> pd.DataFrame:
        draws = function({name: column.to_numpy() for name, column in self._draws.items()})
        lower, upper = _credible(draws, alpha, method)
        table = {"estimate": function(self._estimates), "se": draws.std(0)}
        return pd.DataFrame(table, index).assign(lower=lower, upper=upper)

    def _lacks_error(self, name: str) -> bool:
        return False

    def _remark(self, name: str) -> str:
        return "fixed" if name in self._held else ""

    def _run_checks(self) -> list[Check]:
        """Without those whose advice is a prior that was given, or another kind of interval."""
        needless = ["precision of L∞"]
        if "linf" in self._priors.given:
            needless += ["old fish", "L∞ against the longest fish"]
        return [check for check in super()._run_checks() if check.check not in needless]

    def _score(self) -> str:
        return f"Posterior medians, from {self.effective_draws:,.0f} effective draws"

    def _describe(self) -> Description:
        about = super()._describe()
        return replace(
            about,
            methods=[
                *about.methods,
                "Estimates were posterior medians, and standard errors were posterior SDs.",
                "The posterior was sampled by ensemble MCMC in emcee "
                f"{cite('Foreman-Mackey et al.')}, to an effective sample size of "
                f"{self.effective_draws:,.0f}.",
            ],
            priors=self._priors.words(),
            intervals="were the posterior's central percentiles",
        )


def _credible(draws: Array, alpha: float, method: str) -> tuple[Array, Array]:
    if method != "wald":
        raise OptionError(
            "bad_option",
            f"A fit with priors has only credible intervals, so it takes no method={method!r}.",
        )
    return percentile_limits(draws, check_alpha(alpha))
