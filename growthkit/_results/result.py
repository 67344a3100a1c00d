"""The shape that every method's result has."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from growthkit._input.columns import as_points
from growthkit._input.errors import DataError
from growthkit._input.notes import Note
from growthkit._input.options import as_generator, check_alpha, check_count, check_option
from growthkit._input.rows import Observed
from growthkit._input.types import Array, Axes, Range, Seed, immutable, quietly
from growthkit._numerics.parameters import ANY, POSITIVE, Values
from growthkit._numerics.progress import progress
from growthkit._numerics.tools import BLOCK_CELLS, blocks, jacobian, t_quantile
from growthkit._results import drawing
from growthkit._results.checks import Check
from growthkit._results.description import NUMBERS, Described, Description, readable
from growthkit._results.intervals import (
    Resamples,
    account_for,
    percentile_limits,
    profile_limit,
    wald_table,
)
from growthkit._results.words.parameters import heading, meaning
from growthkit._results.words.summary import Summary, number, summarise

Residuals = tuple[Array, Array, str, str]  # x, the residuals, and the label of each


@immutable
class Result(Described):
    """Estimates with their uncertainty, checks, summary and plots.

    Results are immutable: every table and array that one hands out is a copy.

    Attributes
    ----------
    nobs : int
        The number of observations that were fitted.
    df_resid : float
        The degrees of freedom of Student's t, in the confidence intervals.

    Notes
    -----
    The members are named as in statsmodels, and ``resid`` and ``fittedvalues`` are labelled by row.
    A result has ``ssr``, ``llf`` and ``aic`` if its method defines them, and ``aic`` counts the
    error variance as a parameter, as R does.

    A result can be pickled, to pass it between processes. A pickle is not a storage format, so keep
    the data, the code and a report instead.
    """

    _: KW_ONLY
    nobs: int
    df_resid: float
    _estimates: dict[str, float]
    _cov: Array  # zeros for a held parameter, NaN where an error is unavailable
    _observed: Observed
    _held: tuple[str, ...] = ()

    _interval_methods: ClassVar[tuple[str, ...]] = ("wald", "robust", "profile", "bootstrap")
    _floor: ClassVar[float] = -math.inf  # below which no band may go
    _interval: ClassVar[str] = "confidence interval"  # what a legend calls it
    _legend: ClassVar[str] = "lower right"
    _shares_axes = True

    # What each method supplies, beside `_describe`.

    def _mean(self, x: Array, p: Values) -> Array:
        raise NotImplementedError

    def _scatter(self, x: Array) -> Any:
        """The variance of one new observation about the mean."""
        raise NotImplementedError

    def _run_checks(self) -> list[Check]:
        raise NotImplementedError

    def _robust_cov(self) -> Array:
        raise NotImplementedError

    def _profile(self, name: str, value: float) -> float:
        """The squared t (or z) statistic for `name` = `value`, the rest being refitted."""
        raise NotImplementedError

    def _resample(self, size: int, rng: np.random.Generator) -> Resamples:
        """Draw and refit one block of resamples, as large as `_block` says."""
        raise NotImplementedError

    # What it may change.

    def _block(self) -> int:
        return BLOCK_CELLS // self.nobs

    def _domain(self, name: str) -> Range:
        return POSITIVE if name in ("linf", "k") else ANY

    def _reported(self, values: Array) -> Array:
        """Parameters (the last axis) as the user sees them, if they are worked on another scale."""
        return values

    def _reported_slopes(self) -> Any:
        return 1.0

    def _least_variance(self, x: Array) -> Any:
        """A floor for the variance of the mean, where the delta method is known to fall short."""
        return 0.0

    def _late_notes(self) -> list[Note]:
        """Notes that are too slow to work out unless they are asked for."""
        return []

    def _fitted(self) -> Array:
        return self._mean(self._observed.x, self._estimates)

    def _residuals(self) -> Residuals:
        """Where to draw each residual, the residual that should look like noise, and labels."""
        observed = self._observed
        residuals = self._on_scale(observed.y) - self._on_scale(self._fitted())
        label = f"of log {observed.y_label}" if self._in_logs else observed.y_label
        return observed.x, residuals, observed.x_label, f"residual {label}"

    def _diagnostic_figures(self) -> dict[str, Any]:
        """For a report, by what each shows."""
        figure = drawing.new_figure(8, 2.7)
        self.plot_residuals(figure.subplots(1, 2))
        return {"Residuals": figure}

    @property
    def _in_logs(self) -> bool:
        return False

    def _unavailable(self) -> Array:
        """Marks parameters for which no kind of interval can be trusted."""
        return np.zeros(len(self._estimates), dtype=bool)

    def _t(self, alpha: float) -> float:
        return t_quantile(alpha, self.df_resid)

    def _critical(self, name: str, alpha: float) -> float:
        return self._t(alpha) ** 2

    def _wald_limits(self, reach: Array, alpha: float) -> Array:
        return np.array([self._values - reach, self._values + reach])

    def _within_reach(self, limits: Array) -> Array:
        """Intervals of any kind, corrected for what their parameters can be."""
        return limits

    def _points(self, x: Any) -> Array:
        return as_points(x, "x")

    # What every result then has.

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return self._series(self._reported(self._values), "estimate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors: 0 for a fixed parameter, NaN where none can be trusted."""
        return self._standard_errors("wald")

    @property
    def fittedvalues(self) -> pd.Series:
        """The fitted value of each row that was used."""
        return pd.Series(self._fitted(), self._observed.rows, name="fitted", copy=True)

    @property
    def resid(self) -> pd.Series:
        """Observed minus fitted."""
        return (self._observed.y - self.fittedvalues).rename("resid")

    @cached_property
    def ssr(self) -> float:
        """The sum of the squared residuals."""
        return float((self.resid**2).sum())

    @cached_property
    @quietly()
    def notes(self) -> tuple[Note, ...]:
        """Plain sentences: rows left out, and reasons to distrust the estimates."""
        flagged = [check.note for check in self._checks if check.flagged]
        return tuple(dict.fromkeys([*self._notes, *self._late_notes(), *flagged]))

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the estimates."""
        slopes = np.where(self.bse.isna(), np.nan, self._reported_slopes())
        names = list(self._estimates)
        return pd.DataFrame(self._cov * np.outer(slopes, slopes), names, names)

    def corr_params(self) -> pd.DataFrame:
        """The correlations between the estimates of the free parameters."""
        return (self.cov_params() / np.outer(self.bse, self.bse)).loc[self._free, self._free]

    def conf_int(
        self, alpha: float = 0.05, method: str = "wald", *, n_boot: int = 999, rng: Seed = None
    ) -> pd.DataFrame:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float
            The share of the time that an interval may miss: 0.05 gives 95% intervals.
        method : {"wald", "robust", "profile", "bootstrap"}
            ``"wald"`` is estimate ± t × standard error. ``"robust"`` is the same with errors that
            allow for unequal variance. ``"profile"`` follows the likelihood, so it can be lopsided
            or infinite. ``"bootstrap"`` refits resamples of the data.
        n_boot : int
            The number of resamples.
        rng : int or numpy.random.Generator, optional
            A seed, which makes the bootstrap repeatable.

        Returns
        -------
        pandas.DataFrame
            Columns ``lower`` and ``upper``. After a bootstrap, its ``attrs`` count the resamples
            that had no asymptote or failed.

        Notes
        -----
        Not every result offers every method.

        - For least-squares curves, robust intervals use the HC3 sandwich covariance.
        - A profile interval ends where the test statistic reaches t². An end that does not exist is
          given as infinite, or as the edge of what the parameter can be, such as K = 0. It is
          judged not to exist if the profile is still level at 10⁷ times the estimate.
        - The bootstrap gives percentile intervals. A resample with no asymptote counts as L∞ = ∞
          and K = 0, and one that cannot be fitted counts as beyond both ends. A warning gives the
          number of each.
        - ``SpreadFit``, ``IndividualsFit``, ``FrancisFit`` and ``CohortFit`` make Wald intervals on
          the log scale for L∞ and K, and on the scale of the variance for an SD. In the first
          three, robust intervals and the bootstrap take animals as the units.
        - In a fit by likelihood it is normal for a parameter to lie on its bound, such as an SD of
          exactly 0. It then has no standard error, and its Wald and robust intervals are the
          profile's. The other standard errors stand.
        - A time of year that the data do not determine has the interval 0 to 1.
        """
        limits, counts = self._limits(alpha, method, n_boot, rng)
        table = pd.DataFrame(self._reported(limits).T, list(self._estimates), ["lower", "upper"])
        table.attrs.update(counts)
        return table

    @quietly()
    def predict(self, x: Any) -> Array:
        """The fitted curve at ``x``, as an array."""
        return self._mean(self._points(x), self._estimates)

    @quietly()
    def predict_interval(
        self, x: Any, kind: str = "mean", *, alpha: float = 0.05, method: str = "wald"
    ) -> pd.DataFrame:
        """The fitted curve at ``x``, with an interval.

        Parameters
        ----------
        x : float or array_like
            The ages, or whatever else the curve runs along.
        kind : {"mean", "individual"}
            A confidence interval for the mean, or a prediction interval for one new animal.
        alpha : float
            As in ``conf_int``.
        method : {"wald", "robust"}
            As in ``conf_int``.

        Returns
        -------
        pandas.DataFrame
            Columns ``estimate``, ``lower`` and ``upper``.

        Notes
        -----
        The uncertainty of the curve is found by the delta method.
        """
        check_option("kind", kind, ["mean", "individual"])
        check_option(
            "method", method, [m for m in ("wald", "robust") if m in self._interval_methods]
        )
        x = self._points(x)
        centre, variance = self._propagate(lambda p: self._on_scale(self._mean(x, p)), method)
        variance = np.maximum(variance, self._least_variance(x))
        if kind == "individual":
            variance += self._scatter(x)
        return self._band(centre, variance, alpha, pd.Index(x, name=self._observed.x_label))

    def diagnostics(self) -> pd.DataFrame:
        """A row for each check: statistic, p-value, whether it is flagged, meaning and advice.

        Notes
        -----
        The columns are ``check``, ``statistic``, ``p_value``, ``flagged``, ``meaning`` and
        ``advice``. Every flagged check is also in ``notes``. If a check is significant but too
        small to be flagged, its ``advice`` says so.

        - Unequal variance is tested at 5%, and matters when the SD changes 1.3-fold. Most other
          checks are tested at 1%, so that their false alarms do not add up.
        - A row is influential if its Cook's distance is over 0.5 and it is also an outlier at 5% by
          Bonferroni's rule.
        - The test of lack of fit judges each age against a smoothed estimate of its own variance.
        - The advice names another curve or error model only if that one fits these data better.
        """
        return pd.DataFrame(self._checks, columns=Check._fields)

    def summary(
        self, alpha: float = 0.05, method: str = "wald", *, n_boot: int = 999, rng: Seed = None
    ) -> Summary:
        """Estimates, intervals and notes, as text or HTML. The options are as in ``conf_int``."""
        return summarise(self._report(alpha, method=method, n_boot=n_boot, rng=rng), self.notes)

    def plot(self, ax: Any = None) -> Axes:
        """Draw the data and the fit with its 95% intervals; return the axes."""
        return drawing.curve(
            self._observed, self.predict_interval, self._interval, self._legend, ax
        )

    @quietly()
    def plot_residuals(self, axes: Any = None) -> Array:
        """Draw the residuals and their normal quantile plot on two axes; return them."""
        return drawing.residuals(*self._residuals(), axes)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={number(value)}" for name, value in self.params.items())
        return f"<{self._describe().title}: {values}; n={self.nobs}>"

    # Shared steps.

    @property
    def _values(self) -> Array:
        return np.array(list(self._estimates.values()))

    @property
    def _free(self) -> list[str]:
        return [name for name in self._estimates if name not in self._held]

    @property
    def _effective_parameters(self) -> float:
        """How many parameters AIC charges for."""
        return len(self._free)

    @property
    def _is_free(self) -> Array:
        return np.array([name not in self._held for name in self._estimates])

    def _position(self, name: str) -> int:
        return list(self._estimates).index(name)

    def _on_scale(self, values: Array) -> Array:
        """On the scale on which the errors are normal."""
        return np.log(values) if self._in_logs else values

    @cached_property
    @quietly()
    def _checks(self) -> list[Check]:
        return self._run_checks()

    def _series(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, _index(tuple(self._estimates)).view(), name=name, copy=False)

    def _errors(self, cov: Array) -> Array:
        return np.where(self._unavailable(), np.nan, np.sqrt(np.maximum(cov.diagonal(), 0)))

    def _standard_errors(self, method: str) -> pd.Series:
        return self._series(self._errors(self._covariance(method)) * self._reported_slopes(), "se")

    def _band(self, centre: Array, variance: Array, alpha: float, index: Any) -> pd.DataFrame:
        """Predictions and their intervals, from their variances on the scale of the fit."""
        band = wald_table(centre, np.sqrt(variance), self._t(alpha), index).drop(columns="se")
        return np.maximum(np.exp(band) if self._in_logs else band, self._floor)

    @quietly()
    def _covariance(self, method: str) -> Array:
        return self._robust_cov() if method == "robust" else self._cov

    def _gradient(self, function: Callable[[Values], Any]) -> Array:
        """Of a function of the parameters, which run along the last axis."""
        values = self._values
        positive = np.array([self._domain(name)[0] == 0 for name in self._estimates])
        se = np.nan_to_num(np.sqrt(np.abs(self._cov.diagonal())))
        steps = 1e-5 * np.where(positive, values, np.maximum(se, 1e-3 * np.abs(values))) * (se > 0)
        return jacobian(
            lambda v: function(dict(zip(self._estimates, v, strict=True))), values, steps
        )

    def _propagate(
        self, function: Callable[[Values], Any], method: str = "wald"
    ) -> tuple[Array, Array]:
        """A function of the parameters and its variance, by the delta method."""
        gradient = self._gradient(function)
        variance = ((gradient @ self._covariance(method)) * gradient).sum(-1)
        return function(self._estimates), np.maximum(variance, 0)

    @quietly()
    def _limits(self, alpha: float, method: str, n_boot: int, rng: Seed) -> tuple[Array, Any]:
        """Lower and upper limits (rows), and the counts of resamples that went wrong."""
        alpha = check_alpha(alpha)
        check_option("method", method, self._interval_methods)
        names = list(self._estimates)
        counts = {}
        if method == "bootstrap":
            resamples = self._bootstrap(alpha, n_boot, rng)
            counts = account_for(resamples)
            for name, limit in (("linf", np.inf), ("k", 0.0)):
                if name in self._free:
                    resamples.values[resamples.no_asymptote, self._position(name)] = limit
            domains = np.transpose([self._domain(name) for name in names])
            limits = np.clip(percentile_limits(resamples.values, alpha), *domains)
        elif method == "profile":
            found = [self._profile_limits(name, alpha) for name in progress(names, "Profiling")]
            limits = np.transpose(found)
        else:
            reach = self._t(alpha) * self._errors(self._covariance(method))
            limits = self._wald_limits(reach, alpha)
        limits = np.where(self._is_free, limits, self._values)
        limits[:, self._unavailable()] = np.nan
        return self._within_reach(limits), counts

    def _profile_step(self, name: str) -> float:
        return abs(self._cov.diagonal()[self._position(name)]) ** 0.5

    def _profile_limits(self, name: str, alpha: float) -> list[float]:
        estimate = self._estimates[name]
        if name in self._held or self._unavailable()[self._position(name)]:
            return [estimate, estimate]

        def ratio(value: float) -> float:
            return self._profile(name, value) / self._critical(name, alpha)

        domain = self._domain(name)
        step = self._profile_step(name)
        return [profile_limit(ratio, estimate, step, end, domain == POSITIVE) for end in domain]

    def _bootstrap(self, alpha: float, n_boot: int, rng: Seed) -> Resamples:
        least = math.ceil(2 / alpha - 1 - 1e-9)
        if check_count("n_boot", n_boot, 1) < least:
            raise DataError(
                "few_resamples",
                f"Intervals at alpha={alpha:g} need n_boot of {least} or more, not {n_boot}.",
            )
        rng = as_generator(rng)
        parts = progress(blocks(int(n_boot), 1, self._block()), "Resampling")
        drawn = [self._resample(part.stop - part.start, rng) for part in parts]
        return Resamples(*map(np.concatenate, zip(*drawn, strict=True)))

    def _remark(self, name: str) -> str:
        if name in self._held:
            return "fixed"
        if self._estimates[name] in self._domain(name):
            return "on its bound"
        return "errors unavailable" if math.isnan(self.bse[name]) else ""

    def _fixed(self) -> Values:
        """These include any that the fit held of its own accord."""
        return self.params[list(self._held)].to_dict()

    def _doubts(self) -> list[Note]:
        doubts = super()._doubts()
        if flagged := [check.check for check in self._checks if check.flagged]:
            doubts.append(
                Note(
                    "flagged",
                    f"The report explains the checks that were flagged: {'; '.join(flagged)}.",
                )
            )
        return doubts

    def _report(self, alpha: float, method: str = "wald", **bootstrap: Any) -> Description:
        """The description with the estimates, whose intervals can be slow and are found once."""
        about = self._describe()
        limits = self.conf_int(alpha, method, **bootstrap)
        table = pd.concat([self.params, self._standard_errors(method), limits], axis=1)
        table = readable(table.assign(remark=list(map(self._remark, self._estimates))))
        kind = method.replace("wald", "Wald")
        caption = f"Estimates, with {100 * (1 - alpha):g}% {kind} confidence intervals"
        if method == "bootstrap":
            caption += " ({n_boot} resamples: {no_asymptote} without an asymptote, {failed} failed)"
        labels = about.labels or (self._observed.y_label, self._observed.x_label)
        remarks = table.pop("remark")
        rows = table.assign(n=about.n, remark=remarks)
        headings = [about.headings.get(name, heading(name, *labels)) for name in self._estimates]
        rows.insert(0, "parameter", headings)
        rows.loc[list(self._held), NUMBERS[1:]] = np.nan
        if about.priors:
            caption = f"Estimates, with {100 * (1 - alpha):g}% credible intervals"
            rows["Prior"] = pd.Series(about.priors)
            stated = [f"{meaning(name).label}: {words}" for name, words in about.priors.items()]
            about = replace(
                about,
                facts=[*about.facts, *(f"Prior on {each}" for each in stated)],
                methods=[
                    *about.methods,
                    f"The priors were as follows. For {'; for '.join(stated)}.",
                ],
            )
        if any(remarks):
            table[""] = remarks
        intervals = {
            "wald": about.intervals,
            "robust": "were Wald intervals, from sandwich standard errors",
            "profile": "were by profile likelihood",
            "bootstrap": f"were percentiles of {bootstrap.get('n_boot', 0):,} bootstrap samples "
            f"(seed {bootstrap.get('rng')})",
        }
        tables = {**about.leading_tables, caption.format(**limits.attrs): table, **about.tables}
        return replace(
            about, tables=tables, rows=rows, intervals=intervals[method], fits={"": self}
        )


@lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> pd.Index:
    """Building an index of text costs pandas as much as a small fit costs us."""
    return pd.Index(names)
