"""What a fit with covariates and random effects reports."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from growthkit._ages.drawing import groups
from growthkit._ages.mixed import drawing
from growthkit._ages.mixed.model import adjusted, cholesky, departures, information
from growthkit._ages.mixed.study import Design, Study, group_means
from growthkit._input.notes import listing
from growthkit._input.options import check_number, check_option
from growthkit._input.types import Array, Axes, immutable, quietly
from growthkit._numerics.likelihood import Maximum
from growthkit._numerics.parameters import Values
from growthkit._numerics.tools import t_quantile
from growthkit._results.biology import age_coverage, lack_of_fit
from growthkit._results.checks import STRICT, Check, normality, uneven_scatter, verdict
from growthkit._results.curve_result import CurveResult
from growthkit._results.description import Description
from growthkit._results.drawing import finish
from growthkit._results.likelihood_result import LikelihoodFit
from growthkit._results.words.citations import cite
from growthkit._results.words.parameters import meaning

_BAND = ["estimate", "lower", "upper"]
_GROUP_COLUMNS = ["linf", "linf_lower", "linf_upper", "k", "k_lower", "k_upper"]


@immutable
class MixedFit(LikelihoodFit, CurveResult):
    """Returned by ``fit_mixed``: effects with their tests, and each group's own curve.

    ``predict``, ``plot``, ``derived`` and ``age_at_length`` describe the *typical* curve: that of
    the median group, at the mean of each numeric covariate and the first level of each other.
    ``fittedvalues`` and ``resid`` use each fish's own group and covariates.

    Confidence intervals are Wald's, with the degrees of freedom in ``tests``. Those of an SD or a
    correlation are found on a scale that makes them lopsided, as they should be.
    """

    _study: Study
    _plain: Maximum  # of the likelihood itself, even after REML
    _in_logs: bool = False

    _interval_methods = ("wald",)

    @property
    def llf(self) -> float:
        """The lengths' log-likelihood, never REML's, so that ``aic`` can compare any two fits."""
        if self._in_logs:
            return self._plain.llf - np.log(self._observed.y).sum()
        return self._plain.llf

    @property
    def tests(self) -> pd.DataFrame:
        """Each effect's Wald test, given the others: ``F``, ``df``, ``df_resid``, ``p_value``."""
        rows = {}
        for name, effect in self._study.effects.items():
            own = list(effect.design(0))
            beta = self.params[own]
            f = beta @ np.linalg.solve(self.cov_params().loc[own, own], beta) / beta.size
            df = min(self._study.df_within.get(key, self.df_resid) for key in own)
            rows[name] = f, beta.size, df, special.fdtrc(beta.size, df, f)
        return pd.DataFrame(rows.values(), list(rows), ["F", "df", "df_resid", "p_value"])

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's ``n``, and its L∞ and K at its mean covariates, with 95% intervals."""
        study = self._study
        design = {name: group_means(cells, study.group) for name, cells in study.design.items()}
        best = self._estimates
        root = cholesky(best)
        modes = self._model.modes_near(best)
        hessian = self._model.penalised(best, modes(best))[2]
        about_modes = np.einsum("ij,gjk,ik->ig", root, np.linalg.inv(hessian), root)

        def own(p: Values) -> Array:
            found = adjusted(p, design, departures(p, modes(p)))
            return np.log([*found["linf"], *found["k"]])

        band = np.exp(self._limits_of(own, None, further=about_modes.ravel())[_BAND].to_numpy())
        table = pd.DataFrame(np.hstack(np.split(band, 2)), study.groups, _GROUP_COLUMNS)
        return table.assign(n=np.bincount(study.group))

    @quietly()
    def predict_interval(
        self,
        x: Any,
        kind: str = "mean",
        *,
        alpha: float = 0.05,
        method: str = "wald",
        at: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """The median group's curve at some values of the covariates, with an interval.

        Parameters
        ----------
        x : float or array_like
            The ages.
        kind : {"mean", "group", "individual"}
            A confidence interval for that curve, or a prediction interval for the curve of a new
            group, or for one fish from a new group.
        alpha, method
            As in ``conf_int``.
        at : dict, optional
            One value for any of the covariates, as in ``{"temperature": 15, "sex": "M"}``. The
            others are at their mean, or their first level.

        Returns
        -------
        pandas.DataFrame
            Columns ``estimate``, ``lower`` and ``upper``.
        """
        check_option("kind", kind, ["mean", "group", "individual"])
        x = self._points(x)
        design = self._design_at(at or {})

        def expected(p: Values) -> tuple[Array, Array]:
            return self._model.expected(adjusted(p, design), x)

        variance = 0.0
        if kind != "mean":
            slopes = expected(self._estimates)[1][:2]
            variance = ((slopes.T @ cholesky(self._estimates)) ** 2).sum(1)
        if kind == "individual":
            variance += self._estimates["sd"] ** 2
        index = pd.Index(x, name=self._observed.x_label)
        band = self._limits_of(lambda p: expected(p)[0], index, alpha, method, further=variance)
        return np.exp(band[_BAND]) if self._in_logs else band[_BAND].clip(0)

    def plot(self, ax: Any = None) -> Axes:
        """Draw the fish and the typical curve, or a curve for each level of the first category."""
        observed = self._observed
        for effect in self._study.effects.values():
            members = {n: observed.where(effect.values.astype(str) == n) for n in effect.levels}
            if members:
                bands = {
                    name: self.predict_interval(fish.grid, at={effect.column: name})
                    for name, fish in members.items()
                }
                return groups(members, bands, ax)
        return super().plot(ax)

    def plot_groups(self) -> list[Axes]:
        """Draw each of the first 40 groups in a panel, with the typical curve; return the axes."""
        ages = self._observed.grid
        curves = {
            label: self._mean(ages, {**self._estimates, **own})
            for label, own in self.groups.head(40).iterrows()
        }
        return drawing.small_multiples(
            self._observed, self._study.group, self.predict(ages), curves
        )

    def plot_effect(self, name: str, ax: Any = None) -> Axes:
        """Draw a parameter against a numeric covariate, with each group's own estimate.

        The groups' estimates are shrunk towards the line, so they scatter less than the groups do.

        Parameters
        ----------
        name : str
            The effect, such as ``"k:temperature"``. Other covariates are kept at their means.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        study = self._study
        check_option("name", name, sorted(study.effects.keys() & study.design))
        effect = study.effects[name]
        grid = np.unique(effect.values)
        design = {key: cells.mean() for key, cells in study.design.items()} | effect.design(grid)
        line = self._limits_of(lambda p: np.log(adjusted(p, design)[effect.parameter]), grid)
        x = group_means(effect.values, study.group)
        ax = drawing.effect(np.exp(line), x, self.groups[effect.parameter], ax)
        return finish(ax, effect.column, meaning(effect.parameter).label, "best")

    def _design_at(self, at: Mapping[str, Any]) -> Design:
        effects = self._study.effects.values()
        design: Design = {}
        for key, value in at.items():
            check_option("covariate", key, [effect.column for effect in effects])
            for effect in effects:
                if effect.column != key:
                    continue
                if effect.levels:
                    check_option(key, str(value), effect.levels)
                else:
                    check_number(key, value)
                design |= effect.design(value)
        return design

    def _wald_limits(self, reach: Array, alpha: float) -> Array:
        """Each on its own degrees of freedom. Even an SD of 0 has an error to go by."""
        limits = []
        for i, name in enumerate(self._free):
            se = np.inf if self._undetermined(name) else self._cov[i, i] ** 0.5
            t = t_quantile(alpha, self._study.df_within.get(name, self.df_resid))
            limits.append(self._model.parameters[name].around(self._estimates[name], t * se))
        return np.transpose(limits)

    def _own(self) -> Values:
        """The parameters of each fish's group and covariates."""
        p = self._estimates
        random = departures(p, self._model.modes_near(p)(p))
        return adjusted(p, self._study.design, random[:, self._study.group])

    def _fitted(self) -> Array:
        return self._mean(self._observed.x, self._own())

    def _run_checks(self) -> list[Check]:
        p = self._estimates
        age, residuals, *_ = self._residuals()
        fitted, slopes = self._model.expected(self._own(), age)
        youngest, oldest = self.predict([age.min(), age.max()])
        # A score test, summed over the groups, of whether each needs a t0 of its own.
        scores = np.bincount(self._study.group, residuals * slopes[2]) / p["sd"] ** 2
        variances = information(p, self._model.fixed_products(p))[:, 2, 2]
        chi_squared = scores @ (scores / variances)
        chance = special.chdtrc(scores.size, chi_squared)
        return [
            uneven_scatter(
                residuals,
                fitted,
                "Try the other choice of `errors=`, and compare AIC. With only a few lengths in "
                "each group, this can be a false alarm.",
            ),
            normality(residuals),
            lack_of_fit(age, fitted, residuals, np.ones_like(age), slopes.T, ()),
            verdict(
                "shared start",
                chi_squared,
                chance < STRICT,
                p=chance,
                fine="The groups' curves can share one starting age.",
                trouble="The groups' youngest fish differ more than the model allows, so the "
                "intervals of t0, of the SDs and of each group's own curve are too narrow.",
                advice="Keep both parameters in `varying=`. If the groups were caught at different "
                "times of year, correct the ages with `gk.correct_age`.",
            ),
            *age_coverage(p["linf"], youngest, oldest, str),
        ]

    def _describe(self) -> Description:
        study = self._study
        method = "maximum likelihood" if self._best is self._plain else "REML"
        how = f"fitted by {method}, with {self._options['errors']} errors"
        counted = "lengths"
        methods = [f"A {self._curve.title} curve was {how}."]
        if study.varying:
            counted += f" in {study.units:,} groups"
            varying = listing(f"ln {meaning(name).label}" for name in study.varying)
            methods.append(
                f"Each group ({study.groups.name}) had normal random effects on {varying}, which "
                f"were integrated out by Laplace's approximation {cite('Pinheiro and Bates')}."
            )
        facts = [
            self._curve.equation,
            f"{self.nobs:,} {counted}, {how}",
            f"AIC {self.aic:.1f}, from maximum likelihood, so that it can compare effects",
        ]
        estimates = self.conf_int().assign(estimate=self.params)
        tables = {}
        for effect in study.effects.values():
            for level, name in enumerate(effect.design(0), 1):
                if effect.levels:
                    step = f"from {effect.column} {effect.levels[0]} to {effect.levels[level]}"
                else:
                    step = f"for each unit of {effect.column} (mean {effect.values.mean():.4g})"
                lower, upper, change = 100 * np.expm1(estimates.loc[name])
                way = "rises" if change > 0 else "falls"
                facts.append(
                    f"{meaning(effect.parameter).label} {way} {abs(change):.3g}% {step}, "
                    f"95% CI {lower:+.3g}% to {upper:+.3g}%"
                )
        if study.effects:
            tables["Tests of the effects"] = self.tests
            effects = listing((f"the {meaning(name).label}" for name in study.effects), 20)
            methods.append(
                f"Wald F tests judged {effects}, with {self.df_resid:,} degrees of freedom for any "
                "covariate that varied mostly between groups."
            )
        return Description(
            f"Mixed-effects {self._curve.title} growth curve",
            facts,
            methods,
            self.nobs,
            counted,
            tables,
            headings={"sd_linf": "SD of ln L∞", "sd": "Residual SD"},
        )
