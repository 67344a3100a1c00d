"""The result of fitting size classes."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from growthkit._input.errors import DataError, OptionError
from growthkit._input.notes import plural
from growthkit._input.options import check_alpha, check_option
from growthkit._input.types import Array, Axes, Options, Range, immutable, quietly
from growthkit._numerics.parameters import POSITIVE, Values
from growthkit._numerics.tools import t_quantile
from growthkit._results.checks import Check
from growthkit._results.description import Description
from growthkit._results.intervals import Contour, Resamples, equation_6, trace
from growthkit._results.result import Residuals, Result
from growthkit._results.words.citations import cite
from growthkit._results.words.summary import number
from growthkit._sizes import drawing
from growthkit._sizes.counts.classes import class_sentences
from growthkit._sizes.mixture.checks import (
    Faults,
    class_checks,
    goodness_of_fit,
    overlap_checks,
    separation,
)
from growthkit._sizes.mixture.model import Mixture, exact_shares, midpoint_shares
from growthkit._sizes.mixture.uncertainty import covariance, profiled_cost
from growthkit._weights.length_weight import LengthWeightFit

KINDS = ["mean", "sd", "count"]
SPREADS = {"free": "its own SD", "equal": "the same SD", "proportional": "the same CV"}


def mixture_sentences(options: Options) -> list[str]:
    """For a methods paragraph, from all the options of a fit."""
    how = "multinomial maximum likelihood" if options["method"] == "likelihood" else "least squares"
    sentences = [
        f"Lengths were split into normal size classes {cite('Brinkman')} by {how}, each class "
        f"with {SPREADS[options['spread']]}."
    ]
    if options["classes"] == "auto":
        sentences.append("The number of classes was chosen by BIC.")
    if options["open_ends"]:
        sentences.append("The first and last length classes were open.")
    return sentences


def _kind_and_class(name: str) -> tuple[str, int]:
    """("sd", 0) for "sd_1"."""
    kind, position = name.split("_")
    return kind, int(position) - 1


@immutable
class MixtureFit(Result):
    """The size classes of one sample, as returned by ``fit_mixture``.

    The parameters are ``mean_1``, ``sd_1``, ``count_1``, ``mean_2`` and so on, from the smallest
    class to the largest. Residuals and fitted values are counts per length class.
    """

    _model: Mixture
    _point: Array
    _cost: float
    _faults: Faults
    _selection: pd.DataFrame | None

    _floor = 0.0

    @property
    def n_classes(self) -> int:
        """The number of size classes."""
        return self._model.k

    @property
    def classes(self) -> pd.DataFrame:
        """A row for each size class: estimates, errors, separation from the next, and faults."""
        table = pd.DataFrame(self._by_class, self._class_index, KINDS)
        table[["mean_se", "sd_se", "count_se"]] = self._errors(self._cov).reshape(-1, 3)
        table["separation"] = np.append(separation(self._by_class), np.nan)
        table["flag"] = list(map(", ".join, self._faults))
        return table

    @property
    def selection(self) -> pd.DataFrame | None:
        """With ``classes="auto"``, the BIC of each number of classes that was tried."""
        return None if self._selection is None else self._selection.copy()

    @property
    def llf(self) -> float:
        """The multinomial log-likelihood at the estimates."""
        return self._model.log_likelihood(self._point)

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return 2 * (self._model.parameters - 1 - self.llf)

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood lost against a perfect fit, on ``df_resid`` df."""
        counts = self._observed.y
        return 2 * float(special.xlogy(counts, counts / counts.sum()).sum() - self.llf)

    @property
    def ssr(self) -> float:
        """MUSSEL's S: squared differences in counts, with the empty classes beyond the data."""
        residual = self._model.cells.observed - self._model.fitted(self._point)
        return float(residual @ residual)

    @quietly()
    def membership(self, length: Any = None) -> pd.DataFrame:
        """Find the probability that an animal of some length belongs to each size class.

        Parameters
        ----------
        length : float or array_like, optional
            The lengths. By default, the probabilities are those of each length class as a whole.

        Returns
        -------
        pandas.DataFrame
            A row for each length and a column for each size class. Each row adds up to 1.
        """
        mean, sd, count = self._by_class.T
        x = self._observed.x if length is None else self._points(length)
        log_odds = np.log(count / sd) - ((x[:, None] - mean) / sd) ** 2 / 2
        if length is None:  # far out in the tails, the density has to serve
            parts = count[:, None] * self._model.shares(mean, sd)[0][:, self._model.cells.in_table]
            log_odds = np.where(parts.sum(0) > 1e-200, np.log(parts), log_odds.T).T
        return pd.DataFrame(
            special.softmax(log_odds, axis=1), pd.Index(x, name="length"), self._class_index
        )

    @quietly()
    def biomass(
        self, length_weight: LengthWeightFit, by: str = "class", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Find the weight of the sample, Σ a L^b N(L).

        The numbers N(L) are the fitted ones, tails included. A length–weight fit that was made by
        logarithms is corrected for its back-transformation bias.

        Parameters
        ----------
        length_weight : LengthWeightFit
            The result of ``fit_length_weight``.
        by : {"class", "length"}
            Whether to give a row for each size class, or for each length class.
        alpha : float
            As in ``conf_int``.

        Returns
        -------
        pandas.DataFrame
            The count, weight and biomass of each row, with a standard error and a confidence
            interval that allow for the error in both fits. ``attrs["total"]`` has those of the sum.
        """
        check_option("by", by, ["class", "length"])
        if not isinstance(length_weight, LengthWeightFit):
            raise OptionError("not_a_result", "biomass takes the result of gk.fit_length_weight.")
        x = self._all_lengths()
        parts = self._curves(x)
        correction = length_weight.bias_correction
        weight = length_weight.predict(x) * correction
        axis = 1 if by == "class" else 0

        def sums(masses: Array) -> Array:
            """By class or by length, and last of all the total."""
            return np.append(masses.sum(axis), masses.sum())

        # The counted and the weighed animals are separate samples, so their variances add.
        mass, counting = self._propagate(lambda p: sums(self._curves(x, p) * weight))
        _, weighing = length_weight._propagate(
            lambda p: sums(parts * length_weight._mean(x, p) * correction), "robust"
        )
        se = np.sqrt(counting + weighing)
        count = parts.sum(axis)
        if by == "class":
            se[:-1][self._unavailable()[::3]] = np.nan
            columns = {"biomass": mass[:-1], "mean_weight": mass[:-1] / count}
            index = self._class_index
        else:
            columns = {"weight": weight, "biomass": mass[:-1]}
            columns |= {f"biomass_{j}": part * weight for j, part in enumerate(parts, 1)}
            index = pd.Index(x, name="length")
        factor = np.exp(np.minimum(length_weight._t(alpha) * se / mass, 700))
        limits = pd.DataFrame(
            {"biomass": mass, "se": se, "lower": mass / factor, "upper": mass * factor}
        )
        table = pd.DataFrame({"count": count, **columns, **limits[:-1]}).set_axis(index)
        table.attrs["total"] = limits.iloc[-1].to_dict()
        return table

    @quietly()
    def contour(
        self, first: str, second: str, alpha: float = 0.05, *, others: str = "profiled"
    ) -> Contour:
        """Trace the exact joint confidence contour of two parameters.

        Its level is the likelihood ratio's χ² on 2 degrees of freedom or, for least squares,
        equation 6 of Brinkman's report.

        Parameters
        ----------
        first, second : str
            The names of the parameters, such as ``"mean_1"`` and ``"sd_1"``.
        alpha : float
            As in ``conf_int``.
        others : {"profiled", "held"}
            Whether the other parameters are refitted at every point, or held at their estimates
            as in MUSSEL, which makes the region too small.

        Returns
        -------
        Contour
            It has ``points``, ``is_open`` and ``plot``.

        Raises
        ------
        DataError
            If the two cannot vary apart, as with two SDs when the spread is shared.
        """
        check_option("others", others, ["profiled", "held"])
        model = self._model
        pair = first, second
        for name in pair:
            check_option("parameter", name, self._estimates)
        keys = list(map(_kind_and_class, pair))
        kinds = [kind for kind, _ in keys]
        tied_counts = model.likelihood and kinds.count("count") == model.k
        tied_sds = model.spread != "free" and kinds == ["sd", "sd"]
        if first == second or tied_counts or tied_sds:
            raise OptionError(
                "tied_parameters",
                f"{first} and {second} cannot vary apart in this fit. Choose another pair.",
            )
        check_alpha(alpha)
        if model.likelihood:
            allowed = -2 * np.log(alpha)
        elif self.df_resid:
            allowed = equation_6(self._cost, model.parameters, self._observed.x.size, alpha)
        else:
            raise DataError(
                "few_length_classes", "Equation 6 needs more length classes than parameters."
            )

        def rise(points: Array) -> Array:
            fixed = dict(zip(keys, points.T, strict=True))
            cost = profiled_cost(model, self._point, fixed, refit=others == "profiled")
            return (cost - self._cost) / allowed

        at = list(map(self._position, pair))
        ellipse = self._cov[np.ix_(at, at)] * allowed / model.dispersion(self._cost)
        if self.bse.iloc[at].hasnans:  # then guess at the contour's size
            _, sd, count = self._by_class.T
            ellipse = np.diag(np.column_stack([sd, sd, count + 1]).flat[at] / 2) ** 2
        centre = self._values[at]
        points = trace(rise, centre, ellipse, np.transpose(list(map(self._domain, pair))))
        return Contour(pair, alpha, others, centre, points)

    def plot(self, ax: Any = None) -> Axes:
        """Draw the counts, with each size class and their total.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return drawing.mixture(self._model.table, self._curves, self._faults, ax)

    # The size classes and their curves.

    @property
    def _by_class(self) -> Array:
        return self._values.reshape(-1, 3)

    @property
    def _class_index(self) -> pd.Index:
        return pd.RangeIndex(1, self.n_classes + 1, name="class")

    def _curves(self, x: Array, p: Values | None = None) -> Array:
        """Each size class's count (rows) in a length class centred on each x (columns)."""
        mean, sd, count = np.reshape(list((p or self._estimates).values()), (-1, 3)).T[..., None]
        shares = exact_shares if self._model.likelihood else midpoint_shares
        edges = np.array([-0.5, 0.5]) * self._model.table.width
        return count * shares(edges, mean - x, sd)[0][..., 0]

    def _all_lengths(self) -> Array:
        """The middles of length classes that reach far into both tails."""
        mean, sd, _ = self._by_class.T
        x = self._observed.x
        width = self._model.table.width
        places = (np.hstack([mean - 6 * sd, mean + 6 * sd, x]) - x[0]) / width
        x = x[0] + width * np.arange(np.floor(places.min()), places.max() + 1)
        return x[x > 1e-9 * width]

    def _mean(self, x: Array, p: Values) -> Array:
        return self._curves(x, p).sum(0)

    def _fitted(self) -> Array:
        return self._model.fitted(self._point)[self._model.cells.in_table]

    def _scatter(self, x: Array) -> Array:
        return self.predict(x)  # a count's variance is its mean

    def _residuals(self) -> Residuals:
        """On the scale of square roots, counts of any size scatter by about 1."""
        observed = self._observed
        residual = np.sqrt(observed.y) + np.sqrt(observed.y + 1) - np.sqrt(4 * self._fitted() + 1)
        return observed.x, residual, observed.x_label, "Freeman–Tukey residual (SDs)"

    # Confidence intervals.

    def _t(self, alpha: float) -> float:
        df_of_animals = max(self.nobs - self._model.parameters + 1, 1)
        return t_quantile(alpha, df_of_animals if self._model.likelihood else self.df_resid)

    def _unavailable(self) -> Array:
        return np.repeat(list(map(bool, self._faults)), 3)

    def _domain(self, name: str) -> Range:
        kind, j = _kind_and_class(name)
        model = self._model
        if kind == "count":
            return 0.0, model.total if model.likelihood else np.inf
        return tuple(model.mean_bounds[j] if kind == "mean" else model.sd_bounds[j])

    def _within_reach(self, limits: Array) -> Array:
        return np.maximum(limits, 0)

    def _robust_cov(self) -> Array:
        return covariance(self._model, self._point, robust=True)

    def _profile(self, name: str, value: float) -> float:
        (cost,) = profiled_cost(
            self._model, self._point, {_kind_and_class(name): np.array([value])}
        )
        return (cost - self._cost) / self._model.dispersion(self._cost)

    def _profile_limits(self, name: str, alpha: float) -> list[float]:
        kind, _ = _kind_and_class(name)
        if kind == "count" and self.n_classes == 1 and self._model.likelihood:
            return [self._model.total] * 2
        limits = super()._profile_limits(name, alpha)
        if kind == "count" or self._options[f"{kind}_bounds"]:
            return limits
        # The default bounds only fence the search: to meet one means that there is no limit.
        return np.where(np.equal(limits, self._domain(name)), POSITIVE, limits).tolist()

    def _block(self) -> int:
        return 1000

    def _resample(self, size: int, rng: np.random.Generator) -> Resamples:
        model = self._model
        animals = max(self.nobs, 1)
        counts = rng.multinomial(animals, model.cells.observed / model.total, size)
        starts = np.tile(self._point, (size, 1))
        points, costs = model.minimise(starts, counts * (model.total / animals), tolerance=1e-9)
        draws = model.estimates(points)
        draws = np.take_along_axis(draws, draws[..., :1].argsort(1), axis=1)  # smallest class first
        draws[~np.isfinite(costs)] = np.nan
        return Resamples(draws.reshape(size, -1), np.zeros(size, bool))

    # Words.

    def _describe(self) -> Description:
        model = self._model
        table = model.table
        if model.likelihood:
            how = "maximum likelihood"
            score = f"Deviance {self.deviance:.2f}"
        else:
            how = "least squares"
            score = f"Sum of squares {number(self.ssr)}"
        tables = {}
        if self._selection is not None:
            tables["The number of classes is that with the lowest BIC"] = self._selection.round(1)
        return Description(
            f"{plural(model.k, 'normal size class')} by {how}",
            facts=[
                f"{table.label}; {self.nobs:,} animals in {table.counts.size} length classes "
                f"{table.width:.4g} wide; {model.spread} spread",
                f"{score} on {self.df_resid} df",
            ],
            methods=[
                *mixture_sentences(self._options),
                f"The fit had {plural(model.k, 'size class')}.",
                *class_sentences(table.width, table.label, self._options["labels"]),
            ],
            n=self.nobs,
            counted="animals",
            tables=tables,
            labels=(table.label,),
        )

    def _run_checks(self) -> list[Check]:
        return [
            goodness_of_fit(self._model, self._point),
            *class_checks(self._by_class, self._faults),
            *overlap_checks(self._by_class, self._faults, self._model.spread),
        ]
