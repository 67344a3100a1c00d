"""Which curve fits? AICc, its weights, and the prediction averaged over curves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from growthkit._ages import drawing
from growthkit._ages.fit import fit_alone
from growthkit._ages.result import GrowthFit, SpreadFit
from growthkit._ages.sample import Sample
from growthkit._ages.sampling.options import read_design
from growthkit._ages.sampling.size_limit import size_limit
from growthkit._ages.words import CITED_CURVES, how_fitted
from growthkit._input.errors import DataError, FitError, OptionError
from growthkit._input.notes import Note, listing
from growthkit._input.options import check_option
from growthkit._input.telling import attempt, collected, estimator, warn
from growthkit._input.types import Array, Axes, Fixed, immutable
from growthkit._numerics.curves import CURVES
from growthkit._numerics.tools import aicc
from growthkit._results.description import NUMBERS, Described, Description, to_decimals
from growthkit._results.each import OK
from growthkit._results.words.citations import cite

_NONE_RANKED = Note(
    "none_ranked",
    "No model could be ranked. The status column of the table gives the reason for each.",
)
_COLUMNS = ["parameters", "ssr", "aic", "aicc", "delta_aicc", "weight", "linf", "status"]


@estimator
def compare_models(
    age: Any,
    length: Any,
    *,
    data: Any = None,
    models: Sequence[str] | None = None,
    errors: str = "normal",
    fixed: Fixed = None,
    stratified: Any = None,
    min_length: Any = None,
    max_length: Any = None,
    cluster: Any = None,
) -> "ModelComparison":
    """Fit several growth curves to the same fish, and rank them by AICc.

    Parameters
    ----------
    age, length : array_like or str
        The age and the length of each fish, or the names of their columns in ``data``.
    data : pandas.DataFrame, optional
        The table that holds the named columns.
    models : list of str, optional
        The curves, named as in ``fit_growth``. The default is every curve that the ages allow, so
        the seasonal one joins in only when they are fractional.
    errors, fixed, stratified, min_length, max_length, cluster
        As in ``fit_growth``.

    Returns
    -------
    ModelComparison
        The ranking, each fit, and their weighted average. A model that fails stays in the table
        with its reason.

    References
    ----------
    Hurvich, C. M. and Tsai, C.-L. (1989). Regression and time series model selection in small
    samples. Biometrika 76, 297–307.

    Examples
    --------
    >>> import growthkit as gk
    >>> abalone = gk.datasets.load("abalone")
    >>> compare_models("age", "length", data=abalone, models=["von_bertalanffy", "gompertz"]).best
    'gompertz'
    """
    sample = read_design(age, length, data, errors, stratified, min_length, max_length, cluster)
    observed = sample.observed
    if models is None:
        # The attempt gives a curve's refusal of these ages, if it has one.
        models = [m for m in CURVES if not attempt(sample.curve(m).check_ages, observed.x)[0]]
    if isinstance(models, str) or not len(models):
        raise OptionError(
            "bad_option", 'models= takes a list, such as ["von_bertalanffy", "gompertz"].'
        )
    for model in models:
        check_option("models", model, CURVES)

    fits = {}
    failures = {}
    rows = {}
    for model in dict.fromkeys(models):
        row = rows[model] = {"parameters": len(CURVES[model].domains), "status": OK}
        try:  # a fixed parameter that only some curves have is no mistake in the call
            with collected():
                fit = fits[model] = fit_alone(sample, model, fixed)
            row["ssr"] = fit.ssr
            row |= _score(fit)
        except (DataError, FitError) as error:
            failures[model] = error.note
            row["status"] = str(error)

    table = pd.DataFrame(rows.values(), pd.Index(rows, name="model")).reindex(columns=_COLUMNS)
    table["delta_aicc"] = table["aicc"] - table["aicc"].min()
    support = np.exp(-table["delta_aicc"] / 2)
    table["weight"] = support / support.sum()
    table = table.sort_values("aicc", kind="stable")
    best = table["aicc"].first_valid_index()
    if best is None:
        warn(_NONE_RANKED)
    else:
        size_limit(fits[best])
    return ModelComparison(table, fits, failures, best, sample, _inputs=(observed.x, observed.y))


def _score(fit: GrowthFit | SpreadFit) -> dict[str, Any]:
    count = len(fit._free)
    if isinstance(fit, GrowthFit):
        count += 1  # the variance is a parameter too
    score = aicc(fit.aic, count, fit.nobs)
    if score == np.inf:
        raise DataError("too_few_rows", f"AICc needs at least {count + 2} rows for this curve.")
    linf = float(fit._curve.asymptote(fit._estimates))
    return {"parameters": len(fit._problem.free), "aic": fit.aic, "aicc": score, "linf": linf}


@immutable
class ModelComparison(Described):
    """Growth curves ranked by AICc, as returned by ``compare_models``."""

    _table: pd.DataFrame
    _fits: dict[str, GrowthFit | SpreadFit]
    _failures: dict[str, Note]
    _best: str | None  # None if no model could be ranked
    _sample: Sample

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model, best first: AICc, its difference and weight, L∞, and ``status``."""
        return self._table.copy()

    @property
    def fits(self) -> dict[str, GrowthFit | SpreadFit]:
        """The whole result of each model that could be fitted."""
        return {
            model: replace(fit, _notes=self._notes + fit._notes)
            for model, fit in self._fits.items()
        }

    @property
    def best(self) -> str:
        """The model with the lowest AICc."""
        if not self._best:
            raise FitError(_NONE_RANKED)
        return self._best

    @property
    def notes(self) -> tuple[Note, ...]:
        """Models that failed, rows left out, and the doubts about the best model."""
        notes = [Note("no_fit", f"{model}:", why) for model, why in self._failures.items()]
        notes += self._notes
        if self._best:
            own = self._fits[self.best].notes
            notes += [Note("best_model", f"{self.best}:", note) for note in own]
        return tuple(notes)

    def predict(self, x: Any) -> Array:
        """Length at age, averaged over the models by their weights.

        Parameters
        ----------
        x : float or array_like
            The ages.

        Returns
        -------
        numpy.ndarray
            The averaged length at each age.
        """
        return self.predict_interval(x)["estimate"].to_numpy(copy=True)

    def predict_interval(self, x: Any, kind: str = "mean", *, alpha: float = 0.05) -> pd.DataFrame:
        """The averaged curve, with an interval that includes the models' disagreement.

        Parameters
        ----------
        x : float or array_like
            The ages.
        kind : {"mean", "individual"}
            A confidence interval for the mean, or a prediction interval for one new animal.
        alpha : float
            The share of the time that an interval may miss: 0.05 gives 95% intervals.

        Returns
        -------
        pandas.DataFrame
            Columns ``estimate``, ``lower`` and ``upper``.
        """
        t = self._fits[self.best]._t(alpha)
        weights = self._table["weight"][self._table["weight"] > 1e-9]
        bands = [self._fits[m].predict_interval(x, kind, alpha=alpha) for m in weights.index]
        centres, *limits = np.transpose(bands, (2, 0, 1))
        mean = np.average(centres, 0, weights)
        disagreement = (t * (centres - mean)) ** 2
        below, above = np.average((limits - centres) ** 2 + disagreement, 1, weights) ** 0.5
        return pd.DataFrame(
            {"estimate": mean, "lower": mean - below, "upper": mean + above}, bands[0].index
        )

    def plot(self, ax: Any = None) -> Axes:
        """Draw each curve, and their average with its 95% confidence interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        observed = self._sample.observed
        average = self.predict_interval(observed.grid) if self._best else None
        return drawing.models(observed, average, self._fits, self._table["weight"].fillna(0), ax)

    def _describe(self) -> Description:
        fact = "No model could be ranked."
        fits = {}
        if self._best:
            weight = self._table["weight"].max()
            fact = f"{self.best} has the lowest AICc, and {weight:.0%} of the weight."
            fits[self.best] = self._fits[self.best]
        curves = listing((f"the {CITED_CURVES[model]}" for model in self._table.index), 20)
        methods = [
            *how_fitted("Length at age was fitted", self._sample),
            f"AICc {cite('Hurvich and Tsai')} was used to rank {curves}.",
        ]
        return Description(
            "Growth curves compared",
            [fact],
            methods,
            self._sample.size,
            "lengths at age",
            {"Models": self._table.drop(columns="status").round({"weight": 3})},
            fits=fits,
        )

    def _rows(self, alpha: float) -> pd.DataFrame:
        parts = []
        for model, ranking in self._table.iterrows():
            if fit := self._fits.get(model):
                rows = fit._report(alpha).rows.reset_index(drop=True)
                doubts = fit._doubts()
            else:
                rows = pd.DataFrame({"parameter": [""], "n": self._sample.size, "remark": "no fit"})
                doubts = [self._failures[model]]
            rows["warning"] = pd.Series([doubts], dtype=object)
            rows.insert(0, "Curve", CURVES[model].title)
            rows["ΔAICc"] = to_decimals(ranking["delta_aicc"], 1)
            rows["AICc weight"] = to_decimals(ranking["weight"], 3)
            parts.append(rows)
        columns = ["Curve", "parameter", *NUMBERS, "n", "remark", "ΔAICc", "AICc weight", "warning"]
        return pd.concat(parts).reindex(columns=columns)
