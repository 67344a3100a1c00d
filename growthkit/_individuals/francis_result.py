"""The result of fitting Francis's model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.arrays import Array, Seed
from .._numerics.curves import Values
from .._results import biology, checks, serial_checks
from .._results.curve_result import CurveResult
from .._results.likelihood_result import LikelihoodFit

_ALIKE_STEPS = "Animals that differ do that, and gk.fit_individuals allows for them."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FrancisFit(LikelihoodFit, CurveResult):
    """Returned by ``fit_francis``. ``nobs`` counts increments, and so do the residuals.

    ``predict(length)`` is the growth in one year (one unit of time) from that length.
    """

    @property
    def n_individuals(self) -> int:
        """The number of animals that were used."""
        return self._model.size

    def growth(
        self,
        length: Any = None,
        alpha: float = 0.05,
        method: str = "wald",
        *,
        n_boot: int = 999,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Yearly growth g = (L∞ − length)(1 − exp(−K)), with limits, as papers report it.

        By default the lengths are two round ones near the ends of those released.
        """
        if length is None:
            ends = np.quantile(self._observed.x, [0.05, 0.95])
            length = [float(f"{end:.2g}") for end in ends]
            length = ends if length[0] == length[1] else length
        x = self._points(length)

        def yearly(p: Values) -> Array:
            return self._mean(x, {name: np.asarray(v)[..., None] for name, v in p.items()})

        return self._limits_of(yearly, pd.Index(x, name="length"), alpha, method, n_boot, rng)

    @property
    def increments(self) -> pd.DataFrame:
        """A row for each recapture, the likeliest ``outlier`` first (0 without that term)."""
        model, records = self._model, self._model.records
        columns = {
            "individual": records.names[records.animal[records.ends]],
            "length": model.before,
            "time": records.gap,
            "growth": model.change,
            "expected": self._fitted(),
            "outlier": model.outlier_chance(self._estimates),
        }
        table = pd.DataFrame(columns, self._observed.rows, copy=True)
        return table.sort_values("outlier", ascending=False, kind="stable")

    def plot(self, ax: Any = None) -> Any:
        """Draw each animal's step along the mean curve; return the axes."""
        from . import drawing

        return drawing.paths(
            self._model.records, self._curve_band, self._estimates, np.empty(0), ax
        )

    def _inputs(self) -> list[Array]:
        return [*super()._inputs(), self._model.records.time]

    def _title(self) -> str:
        return f"Growth increments by {'Francis' if self._model.terms else 'Fabens'}'s method"

    def _facts(self) -> list[str]:
        records = self._model.records
        return [
            "growth = (L∞ − length at release) (1 − exp(−K × time at liberty))",
            f"{records.y_label} against {records.x_label}; {self.nobs:,} increments of "
            f"{self.n_individuals:,} animals{records.unit_of_k(self._estimates['k'])}",
            f"Log-likelihood {self.llf:.2f}; AIC {self.aic:.2f}",
        ]

    def _tables(self) -> dict[str, pd.DataFrame]:
        unit = f"a {unit}" if (unit := self._model.records.unit) else "one unit of time"
        return {f"Growth in {unit} from two lengths, with 95% Wald limits": self.growth()}

    def _mean(self, x: Array, p: Values) -> Array:
        return (x - p["linf"]) * np.expm1(-p["k"])

    def _scatter(self, x: Array) -> Array:
        return self._model.variance(self._mean(x, self._estimates), self._estimates)

    def _fitted(self) -> Array:
        return self._model.moments(self._estimates)[0]

    def _plain_residuals(self) -> tuple[Array, Array, str, str]:
        (mean, variance), seen = self._model.moments(self._estimates), self._observed
        return (
            mean,
            (seen.y - mean) / np.sqrt(variance),
            f"expected {seen.y_label}",
            "residual (SDs)",
        )

    def _run_checks(self) -> list[checks.Check]:
        (mean, z, _, _), p, records = self._plain_residuals(), self._estimates, self._model.records
        usual = self._model.outlier_chance(p) <= 0.5
        uneven = (
            'Use conf_int(method="robust").' if "growth_cv" in p else 'Add the term "growth_cv".'
        )
        animal = records.animal[records.ends][usual]
        return [
            checks.uneven_scatter(z[usual], mean[usual], uneven, of="the growth expected"),
            checks.normality(z[usual]),
            serial_checks.autocorrelation(z[usual], animal, _ALIKE_STEPS),
            biology.linf_against_longest(p["linf"], records.length.max()),
            biology.wald_reliability(p["linf"], self.bse["linf"]),
        ]
