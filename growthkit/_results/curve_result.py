"""What every fitted growth curve adds to a result: quantities derived from its parameters."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from growthkit._input.columns import as_points
from growthkit._input.errors import DataError
from growthkit._input.notes import Note, listing
from growthkit._input.options import check_option
from growthkit._input.telling import warn
from growthkit._input.types import Array, Seed, immutable, quietly
from growthkit._numerics.curves import Curve, VonBertalanffy, as_columns
from growthkit._numerics.parameters import Values
from growthkit._numerics.tools import first_crossing
from growthkit._results.checks import ROBUST
from growthkit._results.intervals import account_for, percentile_limits, wald_table
from growthkit._results.result import Result

_FAR = 20.0  # sinh of this many age ranges stands for an endless age
NO_AGES = Note(
    "no_ages",
    "This fit's times are not ages, so it knows growth but not age. A forecast must start from a "
    "known length: use forecast(), where the fit has one.",
)


@immutable
class CurveResult(Result):
    """A result whose parameters describe length at age."""

    _curve: Curve

    _by_draws: ClassVar[bool] = False  # whether every interval comes from a posterior's draws
    _if_misfit: ClassVar[Note] = ROBUST  # what to do when no option mends the model

    def _mean(self, x: Array, p: Values) -> Array:
        return self._curve.length(x, p)

    def _curve_band(self, age: Array) -> pd.DataFrame:
        """The smooth curve and its 95% interval. Without ages, it starts from zero at age 0."""

        def length(p: Values) -> Array:
            p = as_columns(p)
            if "t0" in p:
                return self._curve.length(age, p)
            return p["linf"] * -np.expm1(-p["k"] * age)

        return self._limits_of(length, age)

    def derived(
        self, alpha: float = 0.05, method: str = "wald", *, n_boot: int = 999, rng: Seed = None
    ) -> pd.DataFrame:
        """Length at age zero, ω = K·L∞ and φ′ = log₁₀ K + 2 log₁₀ L∞, with confidence intervals.

        ω and φ′ are defined for von Bertalanffy curves only. φ′ is comparable with published
        values when lengths are in cm and ages in years.

        Parameters
        ----------
        alpha, method, n_boot, rng
            As in ``conf_int``, except that there is no ``"profile"``.

        Returns
        -------
        pandas.DataFrame
            A row for each quantity: ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        formulas: dict[str, Callable[[Values], Any]] = {}
        if self._curve.location in self._estimates:
            formulas["length_at_zero"] = lambda p: self._curve.length(0.0, p)
        if isinstance(self._curve, VonBertalanffy):
            formulas["omega"] = lambda p: p["k"] * p["linf"]
            formulas["phi_prime"] = lambda p: np.log10(p["k"] * p["linf"] ** 2)

        def quantities(p: Values) -> Array:
            return np.stack([formula(p) for formula in formulas.values()], axis=-1)

        return self._limits_of(quantities, pd.Index(formulas), alpha, method, n_boot, rng)

    def age_at_length(
        self,
        length: Any,
        alpha: float = 0.05,
        method: str = "wald",
        *,
        n_boot: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """The age at which the curve reaches each length; infinite if it never does.

        This is not the mean age of fish of that length, which also depends on how many fish
        there are of each age.

        Parameters
        ----------
        length : float or array_like
            The lengths to be reached.
        alpha, method, n_boot, rng
            As in ``derived``. Wald and robust intervals end at the ages at which the curve's band
            crosses the length, so near L∞ the upper end can be infinite.

        Returns
        -------
        pandas.DataFrame
            A row for each length: ``estimate``, ``se``, ``lower`` and ``upper``.

        Notes
        -----
        A lower end that would be below zero is given as zero.
        """
        curve = self._curve
        lengths = as_points(length, "length")
        if curve.location not in self._estimates:
            raise DataError(NO_AGES)
        if (lengths < 0).any():
            raise DataError("negative_length", "A length cannot be negative.")

        def ages(p: Values) -> Array:
            return _invert(curve, lengths, as_columns(p))

        table = self._limits_of(ages, pd.Index(lengths, name="length"), alpha, method, n_boot, rng)
        estimate = table["estimate"].to_numpy()
        for side, way in (("lower", -1), ("upper", 1)):
            if method != "bootstrap" and not self._by_draws:
                table[side] = self._band_crossing(lengths, estimate, way, alpha, method)
            table.loc[(estimate >= 0) & (curve.young >= 0) & (table[side] < 0), side] = 0  # birth
        table[np.isnan(estimate)] = np.nan
        table.loc[np.isinf(estimate), "se"] = np.inf
        if never := [f"{value:g}" for value in lengths[np.isposinf(estimate)]]:
            warn("never_reached", f"The curve never reaches {listing(never)}: see L∞.")
        return table

    @quietly()
    def _band_crossing(
        self, lengths: Array, estimate: Array, way: int, alpha: float, method: str
    ) -> Array:
        """The nearest age on one side of each estimate whose band excludes the length."""
        curve = self._curve
        start = np.clip(np.arcsinh((estimate - curve.young) / curve.span), -_FAR, _FAR)

        def age(distance: Array, rows: Any) -> Array:
            return curve.young + curve.span * np.sinh(start[rows] + way * distance)

        def excess(distance: Array, rows: Array) -> Array:
            at = age(distance, rows)
            centre, variance = self._propagate(
                lambda p: self._on_scale(curve.length(at, p)), method
            )
            reach = self._t(alpha) * np.sqrt(np.maximum(variance, self._least_variance(at)))
            return np.abs(centre - self._on_scale(lengths[rows])) / reach - 1

        found = age(first_crossing(excess, np.arange(0, 2 * _FAR, 0.1), start.size), ...)
        return np.where(np.abs(found) > curve.span * np.sinh(_FAR - 1), np.inf * found, found)

    @quietly()
    def _limits_of(
        self,
        function: Callable[[Values], Array],
        index: pd.Index,
        alpha: float = 0.05,
        method: str = "wald",
        n_boot: int = 999,
        rng: Seed = None,
        further: Any = 0.0,
    ) -> pd.DataFrame:
        """A table of some functions of the parameters, with their errors and intervals.

        A prediction has a `further` variance, beyond what the parameters' errors give it.
        """
        check_option("method", method, [m for m in self._interval_methods if m != "profile"])
        estimate, variance = self._propagate(function, method)
        table = wald_table(estimate, np.sqrt(variance + further), self._t(alpha), index)
        if method != "bootstrap":
            return table
        resamples = self._bootstrap(alpha, n_boot, rng)
        draws = function(dict(zip(self._estimates, resamples.values.T, strict=True)))
        if "phi_prime" in index:
            draws[resamples.no_asymptote, index.get_loc("phi_prime")] = np.inf
        table["lower"], table["upper"] = percentile_limits(draws, alpha)
        table.attrs.update(account_for(resamples))
        return table


def _invert(curve: Curve, lengths: Array, p: Values) -> Array:
    """The age at each length, by bisection, which serves curves with no inverse formula."""
    place = _FAR / 2 * np.sign(lengths - curve.length(curve.old, p))
    for step in _FAR / 2.0 ** np.arange(2, 60):
        age = curve.old + curve.span * np.sinh(place)
        excess = curve.length(age, p) - lengths
        # Where the curve has ended, and so gives NaN, turn back.
        place -= np.copysign(step, np.where(np.isnan(excess), place, excess))
    return np.where(abs(place) > _FAR - 1, place * np.inf, age)
