"""One exponent b across samples, so that each sample's a is its condition factor."""

from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import as_labels, column
from growthkit._input.errors import DataError, FitError
from growthkit._input.notes import plural
from growthkit._input.options import check_number, check_option
from growthkit._input.rows import check_aligned
from growthkit._input.summary_rows import refuse_summary_rows
from growthkit._input.telling import estimator
from growthkit._input.types import Array, Axes, immutable
from growthkit._numerics.tools import t_quantile
from growthkit._results.description import Described, Description, wald_rows
from growthkit._results.each import OK, fit_each
from growthkit._results.words.citations import cite
from growthkit._results.words.summary import number
from growthkit._weights import drawing
from growthkit._weights.length_weight import METHODS, STEEPEST, fit_length_weight, read_weights


@estimator
def fit_condition(
    length: Any,
    weight: Any,
    sample: Any,
    *,
    data: Any = None,
    b: float | None = None,
    method: str = "nonlinear",
) -> "Condition":
    """Compare the condition of samples through W = a L^b with a common b.

    Values of a can be compared only when they share b.

    Parameters
    ----------
    length, weight, sample : array_like or str
        Each animal's length, its weight and the label of its sample, such as a date or a site; or
        the names of their columns in ``data``.
    data : pandas.DataFrame, optional
        The table that holds the named columns.
    b : float, optional
        The common exponent. By default it is estimated from all the samples at once, each with
        its own a.
    method : {"nonlinear", "log"}
        As in ``fit_length_weight``.

    Returns
    -------
    Condition
        The common ``b``, and a ``table`` of each sample's a. A sample that cannot be fitted gets
        a ``status`` that says why, and does not stop the rest.

    Raises
    ------
    DataError
        If there are too few weights to estimate b.
    FitError
        If weight does not rise as a power of length.

    References
    ----------
    Brinkman, A. G. (1993). Estimation of length and weight growth parameters in populations with
    a discrete reproduction characteristic. IBN Research Report 93/5.

    Examples
    --------
    >>> month = ["May", "May", "June", "June"]
    >>> condition = fit_condition([10, 20, 10, 20], [10, 80, 12, 96], month, b=3)
    >>> condition.table["a"].round(3).to_dict()
    {'June': 0.012, 'May': 0.01}
    """
    check_option("method", method, METHODS)
    lengths = column(length, data, "length")
    weights = column(weight, data, "weight")
    samples = column(sample, data, "sample")
    columns = [lengths, weights, samples]
    index = check_aligned(columns)
    refuse_summary_rows(data, [lengths.values, weights.values])
    names = [col.name for col in columns]  # the user's own, for the messages
    if len(set(names)) < 3:
        names = ["length", "weight", "sample"]
    cells = lengths.values, weights.values, as_labels(samples)
    table = pd.DataFrame(dict(zip(names, cells, strict=True)), index)
    if b is None:
        b, se = _common_exponent(table, method == "log")
    else:
        b = check_number("b", b, above=0)
        se = 0.0
    each = fit_each(fit_length_weight, *names[:2], data=table, by=names[2], b=b, method=method)
    each = each.reindex(columns=["a", "a_se", "nobs", "status"]).rename_axis(samples.name)
    return Condition(b, se, each, _inputs=[col.values.copy() for col in columns])


def _common_exponent(table: pd.DataFrame, logs: bool) -> tuple[float, float]:
    """The least-squares b, when each sample has its own a, and its standard error."""
    from scipy.optimize import minimize_scalar

    length, weight, sample = table.columns
    samples = []
    reason = "No sample has two animals of different lengths."
    for _, rows in table.groupby(table[sample].to_numpy(), sort=False):
        try:
            observed = read_weights(length, weight, rows, logs)
        except DataError as error:  # it will be reported in that sample's status
            reason = error.note
            continue
        if np.ptp(observed.x) and observed.y.any():
            samples.append(observed)
    group = np.repeat(np.arange(len(samples)), [each.x.size for each in samples])
    df = group.size - len(samples) - 1
    if df < 1:
        raise DataError(
            "too_few_animals",
            "There are too few weights to estimate b.",
            reason,
            "Fix b, with `b=3` or similar.",
        )

    def explained(values: Array, shape: Array) -> Array:
        """The multiple of `shape` that is closest to `values`, within each sample."""
        return shape * (np.bincount(group, shape * values) / np.bincount(group, shape**2))[group]

    def centred_log(values: Array) -> Array:
        return np.log(values) - explained(np.log(values), np.ones(group.size))

    def ssr(b: float) -> float:
        return np.sum((y - explained(y, np.exp(b * x))) ** 2)

    x = centred_log(np.concatenate([each.x for each in samples]))
    y = np.concatenate([each.y for each in samples])
    if logs:
        y = centred_log(y)
        b = x @ y / (x @ x)
        fitted = b * x
        slope = x
    else:
        b = minimize_scalar(ssr, bounds=(-1, STEEPEST), options={"xatol": 1e-9}).x
        fitted = explained(y, np.exp(b * x))
        slope = fitted * x - explained(fitted * x, fitted)
    ran_off = not logs and ssr(STEEPEST) <= ssr(b) * (1 + 1e-12)
    if ran_off or not b > 1e-9:
        raise FitError(
            "no_power_law",
            "Weight does not rise as a power of length in these samples.",
            "Check the columns, or use `b=3`.",
        )
    # Each animal's own residual stands for its variance, since heavy animals scatter more.
    se = np.sqrt(slope**2 @ (y - fitted) ** 2 * group.size / df) / (slope @ slope)
    return float(b), float(se)


@immutable
class Condition(Described):
    """Returned by ``fit_condition``.

    Attributes
    ----------
    b : float
        The exponent that the samples share.
    b_se : float
        Its standard error, which allows for unequal variance; 0 if b was fixed.
    """

    b: float
    b_se: float
    _table: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """A row for each sample: ``a``, ``a_se`` (given b), ``nobs`` and ``status``."""
        return self._table.copy()

    def plot(self, ax: Any = None) -> Axes:
        """Draw each sample's a, with two standard errors either side.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return drawing.condition(self._table, self.b, ax)

    def _describe(self) -> Description:
        nobs = self._table["nobs"]
        error = f"standard error {number(self.b_se, 3)}" if self.b_se else "fixed"
        origin = "estimated from them all" if self.b_se else f"fixed at {self.b:g}"
        return Description(
            "Condition by sample",
            [f"W = a L^b, with one b of {number(self.b)} ({error})"],
            [
                f"The relationship W = a L^b was fitted by {METHODS[self._options['method']]}.",
                f"Each sample had its own a, with one b {origin} {cite('Brinkman')}.",
            ],
            int(nobs.sum()),
            f"animals in {plural(nobs.count(), 'sample')}",
            {"Condition factors": self._table},
        )

    def _rows(self, alpha: float) -> pd.DataFrame:
        """A row for b, and then one for each sample's a."""
        table = self._table
        n = table["nobs"].fillna(0).to_numpy(int)
        df = np.maximum([n.sum() - np.count_nonzero(n) - 1, *(n - 1)], 1)
        whose = {
            ("group", str(table.index.name)): ["all", *table.index],
            "parameter": ["b", *["a, given b"] * len(table)],
        }
        estimate = [self.b, *table["a"]]
        se = [self.b_se or np.nan, *table["a_se"]]
        rows = wald_rows(whose, estimate, se, [n.sum(), *n], t_quantile(alpha, df))
        return rows.assign(remark=["" if self.b_se else "fixed", *table["status"].replace(OK, "")])
