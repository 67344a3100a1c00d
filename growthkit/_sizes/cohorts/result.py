"""The result of fitting one curve through length frequencies."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.dates import day_of_year
from growthkit._input.notes import plural
from growthkit._input.types import Array, Axes, Range, Seed, immutable, quietly
from growthkit._numerics.progress import progress
from growthkit._results.checks import Check
from growthkit._results.curve_result import CurveResult
from growthkit._results.description import Description
from growthkit._results.drawing import new_figure
from growthkit._results.likelihood_result import LikelihoodFit
from growthkit._results.words.citations import cite
from growthkit._results.words.summary import number
from growthkit._sizes.cohorts.checks import diagnostics
from growthkit._sizes.cohorts.model import EFFECTIVE_ANIMALS, delays, length_variance
from growthkit._sizes.cohorts.scoring import State, climb
from growthkit._sizes.cohorts.search import scan
from growthkit._sizes.counts.classes import class_sentences
from growthkit._sizes.counts.frequencies import Frequencies

_VISIBLE = 1e-3  # the share of a sample below which a cohort is not listed
_COMMON = 0.05  # the share of a sample below which a cohort's mean length is not shown
_MOST_DATES = 8  # in a summary


@immutable
class CohortFit(CurveResult, LikelihoodFit):
    """One growth curve through length frequencies, as returned by ``fit_cohorts``.

    Residuals and fitted values are counts by date and length. ``predict(age)`` is the mean length
    at a time since length zero. ``llf`` is the penalised log-likelihood less a perfect fit's. Dates
    share their cohorts, and so are not independent units: there are no robust or bootstrap
    confidence intervals.

    Notes
    -----
    The table ``cohorts`` also has each cohort's ``age`` on each date, and its ``recruitment``.
    """

    _optima: list[State]  # best first
    _how_season: str  # how each choice was settled, in words
    _how_recruitments: str

    _interval_methods = ("wald", "profile")

    @property
    def seasonal(self) -> bool:
        """Whether growth swings with the seasons, as chosen or as given."""
        return self._model.seasonal

    @property
    def recruitments(self) -> int:
        """The number of cohorts born each year, as chosen or as given."""
        return self._model.recruitments

    @property
    def aic(self) -> float:
        """Akaike's criterion, counting the effective number of effects as parameters."""
        return super().aic + 2 * self._optima[0].df.effects

    @property
    def birth_date(self) -> str:
        """The day of the year at which a cohort's mean length is zero; both, if there are two."""
        p = self._estimates
        parts = sorted((p["anchor"] + delay) % 1 for delay in delays(p))
        return " and ".join(map(day_of_year, parts))

    @property
    def phi_prime(self) -> float:
        """φ′ = log₁₀ K + 2 log₁₀ L∞; ``derived()`` has its confidence interval."""
        return float(np.log10(self._estimates["k"] * self._estimates["linf"] ** 2))

    @property
    def dispersion(self) -> float:
        """Pearson's χ² over its degrees of freedom: 1 if the counts stray only by chance.

        Large real samples are far above 1. The fit expects that, and ``diagnostics()`` says
        whether they stray more than it allows for.
        """
        return self._optima[0].pearson(design_effect=1)

    @property
    def selectivity(self) -> pd.Series:
        """The share of the animals of each length that the gear holds."""
        kept = np.exp(self._model.selectivity(self._estimates))[: self._data.middles.size]
        return pd.Series(kept, pd.Index(self._data.middles, name="length"), name="selectivity")

    @property
    def cohorts(self) -> pd.DataFrame:
        """A row for each date and cohort (its year of birth): ``mean``, ``sd`` and ``share``.

        ``mean`` and ``sd`` are the cohort's in the water, with its year's and that date's effects.
        ``share`` is of the sample, and ``mean_caught`` is after the gear's selection.
        """
        best = self._optima[0]
        model = best.model
        share = best.parts.sum(2)
        born = model.birth(best.p, best.slots)
        columns = {
            "date": np.broadcast_to(self._data.dates.to_numpy()[:, None], share.shape),
            "cohort": np.floor(born).astype(int) + model.origin,
            "mean": best.mean,
            "sd": best.sd,
            "share": share,
            "age": model.time - born,
            "mean_caught": best.parts @ model.lengths / share,
            "recruitment": 1 + (born % 1 > (born % 1).min() + 1e-6),
        }
        table = pd.DataFrame({name: cells[share > _VISIBLE] for name, cells in columns.items()})
        return table.sort_values(["date", "age"], ignore_index=True)

    @property
    def mean_lengths(self) -> pd.DataFrame:
        """The mean length of the animals caught, by date (rows) and age (columns).

        An age counts the calendar years (without dates, the whole years) since the cohort's length
        was zero, so the true ages may all be a year more or less. With two recruitments, "1a" is
        born earlier in its year than "1b". A cohort under 5% of a date's sample is left blank.
        """
        common = self.cohorts.query(f"share >= {_COMMON}")
        if self._data.dated:
            common = common.assign(age=common.date.dt.year - common.cohort)
        else:
            common = common.assign(date="sample", age=np.floor(common.age).astype(int))
        table = common.pivot(index="date", columns=["age", "recruitment"], values="mean_caught")
        table = table.sort_index(axis=1, ascending=[True, False])
        letters = {1: "a", 2: "b"} if self.recruitments == 2 else {1: ""}
        table.columns = [f"age {age}{letters[recruitment]}" for age, recruitment in table]
        return table

    @property
    def rivals(self) -> pd.DataFrame:
        """The optima that the search found, best first. ``behind`` is the criterion lost.

        One that is under 3 behind has over a twentieth of the best one's support.
        """
        rows = [
            {
                "linf": o.p["linf"],
                "k": o.p["k"],
                "anchor": o.p["anchor"] % 1,
                "c": o.p.get("c", 0.0),
                "recruitments": o.model.recruitments,
                "behind": o.criterion - self._optima[0].criterion,
            }
            for o in self._optima
        ]
        return pd.DataFrame(rows).rename_axis("optimum")

    def derived(
        self, alpha: float = 0.05, method: str = "wald", *, n_boot: int = 999, rng: Seed = None
    ) -> pd.DataFrame:
        """ω = K·L∞ and φ′ = log₁₀ K + 2 log₁₀ L∞, with Wald confidence intervals.

        Parameters
        ----------
        alpha, method, n_boot, rng
            As in ``conf_int``, except that the only method is ``"wald"``.

        Returns
        -------
        pandas.DataFrame
            A row for each quantity: ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        return super().derived(alpha, method, n_boot=n_boot, rng=rng).drop("length_at_zero")

    @quietly()
    def criterion(self, linf: Any = None, k: Any = None) -> pd.DataFrame:
        """Map how much worse other curves fit, with everything else refitted roughly.

        Parameters
        ----------
        linf, k : array_like, optional
            The values to try. By default they are a grid about the estimates.

        Returns
        -------
        pandas.DataFrame
            The criterion that is lost at each K (rows) and L∞ (columns).
        """
        best = self._optima[0]
        p = self._estimates
        sizes = p["linf"] * np.geomspace(0.75, 4 / 3, 7) if linf is None else self._points(linf)
        rates = p["k"] * np.geomspace(0.4, 2.5, 11) if k is None else self._points(k)
        lost = np.empty((rates.size, sizes.size))
        model = replace(best.model, tilt={})
        for i, j in progress(np.ndindex(lost.shape), "Mapping"):
            curve = {"linf": sizes[j], "k": rates[i]}
            held = {**best.search.held, **curve}
            same = p | {"z": p["z"] * rates[i] / p["k"]}
            starts = [same, {**same, **scan(model, curve)[1]}]
            start = min((climb(model, held, s, iterations=0) for s in starts), key=lambda s: s.cost)
            lost[i, j] = start.settle(0.3, 12).criterion - best.criterion
        return pd.DataFrame(lost.clip(0), pd.Index(rates, name="k"), pd.Index(sizes, name="linf"))

    def plot(self, ax: Any = None) -> Axes:
        """Draw the histograms upright along the calendar, with the cohorts' curves through them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from growthkit._sizes.cohorts import drawing

        return drawing.calendar(self._data, self._data.counts, self._estimates, ax)

    def plot_dates(self, axes: Any = None) -> Array:
        """Draw each date's counts under its fitted cohorts.

        Parameters
        ----------
        axes : array of matplotlib.axes.Axes, optional
            One for each date; with fewer, an even choice of the dates is drawn. By default a new
            figure is made, with up to 24.

        Returns
        -------
        numpy.ndarray of matplotlib.axes.Axes
        """
        from growthkit._sizes.cohorts import drawing

        return drawing.each_date(self._optima[0], axes)

    def plot_residuals(self, axes: Any = None) -> Array:
        """Draw the residuals by date and length, and their normal quantile plot.

        They are Freeman and Tukey's residuals of the effective counts, which scatter by about 1.

        Parameters
        ----------
        axes : pair of matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        numpy.ndarray of matplotlib.axes.Axes
        """
        from growthkit._sizes.cohorts import drawing

        counts = self._data.counts / self._model.design_effect
        fitted = self._fitted().reshape(counts.shape) / self._model.design_effect
        resid = np.sqrt(counts) + np.sqrt(counts + 1) - np.sqrt(4 * fitted + 1)
        return drawing.residuals(self._data, resid, (fitted >= 1) | (counts > 1), axes)

    def plot_criterion(self, ax: Any = None) -> Axes:
        """Draw ``criterion()`` over L∞ and K, with the estimate and rivals. It takes seconds.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from growthkit._sizes.cohorts import drawing

        return drawing.surface(self.criterion(), self.rivals, self._data.label, ax)

    @property
    def _data(self) -> Frequencies:
        return self._model.data

    def _describe(self) -> Description:
        data = self._data
        dates = len(data.dates)
        caption = "Mean length at age in the catch; the true ages may all be a year more or less"
        pulses = "one recruitment"
        if self.recruitments == 2:
            pulses = "two recruitments"
            caption += ", and b is born later in its year than a"
        pulses += f" a year ({self._how_recruitments})"
        pace = "seasonal" if self.seasonal else "even"
        swing = (
            f"seasonal growth {cite('Somers')}" if self.seasonal else "no seasonal swing in growth"
        )
        born = f"Length zero on {self.birth_date}; " if data.dated else ""
        l50 = self._estimates["l50"]
        caught = (
            f"half at {number(l50, 3)}" if l50 > data.edges[0] else "nearly every length sampled"
        )

        means = self.mean_lengths
        if len(means) > _MOST_DATES:
            caption += f" ({_MOST_DATES} of {len(means)} dates)"
            means = means.iloc[np.linspace(0, len(means) - 1, _MOST_DATES).round().astype(int)]
        means = means.dropna(axis=1, how="all").map(lambda length: float(f"{length:.3g}"))
        close = self.rivals.query("behind < 10").round(2)
        about = Description(
            "Growth from length frequencies",
            facts=[
                f"{data.label}; {self.nobs:,} animals on {plural(dates, 'date')}, in classes "
                f"{data.width:.4g} wide; K is per year",
                f"{pulses.capitalize()}; {pace} growth ({self._how_season})",
                f"{born}φ′ {self.phi_prime:.2f}; the gear holds {caught}",
            ],
            methods=[
                f"One von Bertalanffy curve {cite('von Bertalanffy')} was fitted to all the length "
                "frequencies by a multinomial likelihood, in which each sample was a sum of "
                "cohorts thinned by mortality and by logistic selectivity. Cohorts' numbers, sizes "
                "and birth dates had random effects, as did the dates; these were integrated out "
                "by Laplace's approximation.",
                f"A sample of n animals was given an effective size of n / (1 + n / "
                f"{EFFECTIVE_ANIMALS}). Unless stated otherwise, weak priors kept L∞ near the "
                "longest animals, and mortality, selectivity and the cohorts' spread near usual "
                "values.",
                *class_sentences(data.width, data.label, self._options["labels"]),
                f"The model had {pulses} and {swing} ({self._how_season}).",
            ],
            n=self.nobs,
            counted=f"lengths in {plural(dates, 'sample')}",
            tables={"The best optimum and its rivals": close} if len(close) > 1 else {},
            leading_tables={caption: means},
            labels=(data.label, "(years)"),
        )
        if not self._model.given.each:
            return about
        how = "The posterior is summed up by its mode and curvature"
        return replace(
            about,
            facts=[*about.facts, how],
            methods=[*about.methods, f"{how}."],
            priors=self._prior_words(),
            intervals="came from that curvature",
        )

    def _prior_words(self) -> dict[str, str]:
        words = dict.fromkeys(self._free, "flat (default)")
        for name, (centre, sd) in self._model.default_priors.items():
            kind = "normal" if name in ("l50", "delay") else "lognormal"
            times = " × K" if name == "z" else ""
            words[name] = f"{kind} about {centre:.3g}{times} with SD {sd:.3g} (default)"
        for name, given in self._model.given.words().items():
            words[name] = (
                f"{given}, and {words[name]}" if name in self._model.default_priors else given
            )
        return {name: words[name] for name in self._free}

    def _domain(self, name: str) -> Range:
        prior = self._model.given.each.get(name)
        return (
            tuple(np.clip(super()._domain(name), *prior.bounds)) if prior else super()._domain(name)
        )

    def _within_reach(self, limits: Array) -> Array:
        domains = np.transpose([self._domain(name) for name in self._estimates])
        return np.clip(super()._within_reach(limits), *domains)

    def _diagnostic_figures(self) -> dict[str, Any]:
        from growthkit._sizes.cohorts import drawing

        figure = new_figure(9, 4)
        self.plot_dates(drawing.date_axes(self._data, figure))
        return super()._diagnostic_figures() | {"The fit on each date": figure}

    def _scatter(self, x: Array) -> Any:
        return length_variance(self._estimates, x, 1 - self._curve.shape(x, self._estimates))

    def _fitted(self) -> Array:
        return self._optima[0].expected[:, : self._data.middles.size].ravel()

    def _run_checks(self) -> list[Check]:
        return diagnostics(self._optima[0])
