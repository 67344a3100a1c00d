"""The age–length key: from a few aged fish and many measured ones to the ages of them all."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from growthkit._ages import drawing
from growthkit._ages.sample import read_sample
from growthkit._ages.sampling.strata import stratify, unaged_fish
from growthkit._input.columns import column
from growthkit._input.errors import DataError
from growthkit._input.options import check_number
from growthkit._input.telling import estimator
from growthkit._input.types import Axes, immutable
from growthkit._numerics.tools import t_quantile
from growthkit._results.description import Described, Description, wald_rows
from growthkit._results.words.parameters import heading


@estimator
def age_length_key(age: Any, length: Any, *, data: Any = None, bin_width: float) -> "AgeLengthKey":
    """Share out each length bin's measured fish by the ages of those that were aged.

    Parameters
    ----------
    age, length : array_like or str
        Whole ages and lengths, or the names of their columns in ``data``. Rows with a length and
        no age are the measured fish that were not aged.
    data : pandas.DataFrame, optional
        The table that holds the named columns.
    bin_width : float
        The width of the length bins, which begin at whole multiples of it.

    Returns
    -------
    AgeLengthKey
        The key, and the proportion and mean length of each age among all the measured fish.

    Raises
    ------
    DataError
        If the ages are not whole, or all the aged fish fall in one bin.

    Notes
    -----
    The mean and SD of length at each age are weighted to represent all the measured fish, and the
    column ``aged`` has the number that were aged. Bins with no aged fish are treated as in
    ``fit_growth``.

    Examples
    --------
    >>> key = age_length_key([1, 1, 2, 2, None, None], [11, 21, 24, 32, 26, 27], bin_width=10)
    >>> key.ages["proportion"].round(2).to_dict()
    {1.0: 0.5, 2.0: 0.5}
    """
    ages = column(age, data, "age")
    lengths = column(length, data, "length")
    sample = read_sample(ages, lengths, data)
    observed = sample.observed
    years, which = np.unique(observed.x, return_inverse=True)
    if years.size > np.clip(sample.size / 2, 20, 100):
        raise DataError(
            "ages_not_whole",
            f"A key needs whole ages, and {ages.name!r} has {years.size} different ones.",
        )
    sample = stratify(sample, ages, lengths, check_number("bin_width", bin_width, above=0))
    design: Any = sample.design

    # The key, and the proportion at each age. Its error has two parts: chance in which fish of a
    # bin were aged, and in how many of each bin were measured.
    aged = np.bincount(design.stratum)
    key = pd.crosstab(design.stratum, which, normalize="index").to_numpy()
    total = design.measured.sum()
    share = design.measured / total
    proportion = share @ key
    within_bins = (share**2 / np.maximum(aged - 1, 1)) @ (key * (1 - key))
    between_bins = share @ (key - proportion) ** 2 / total

    # Length at each age (columns), in which a fish counts for the measured ones that it stands for.
    weights = design.weights[:, None] * (observed.x[:, None] == years)
    weights /= weights.sum(0)
    mean = observed.y @ weights
    deviation = observed.y[:, None] - mean
    sd = np.sqrt((weights * deviation**2).sum(0) / (1 - (weights**2).sum(0)))
    mean_se = np.sqrt(design.variance(weights * deviation, weights.sum(1)).diagonal())
    lone = (weights**2).sum(0) > 0.999  # an age that rests on one fish
    sd[lone] = mean_se[lone] = np.nan

    index = pd.Index(years, name="age")
    columns = {
        "proportion": proportion,
        "se": np.sqrt(within_bins + between_bins),
        "mean": mean,
        "sd": sd,
        "mean_se": mean_se,
        "aged": np.bincount(which),
    }
    return AgeLengthKey(
        pd.DataFrame(key, pd.Index(design.lower, name="length"), index),
        pd.DataFrame(columns, index),
        f"aged fish, weighted to the {total:,.0f} measured, in {aged.size} bins {bin_width:g} wide",
        observed.y_label,
        _inputs=(observed.x, observed.y, unaged_fish(ages, lengths)[0]),
    )


@immutable
class AgeLengthKey(Described):
    """An age–length key and the ages that it gives, as returned by ``age_length_key``."""

    _key: pd.DataFrame
    _ages: pd.DataFrame
    _counted: str
    _label: str

    @property
    def key(self) -> pd.DataFrame:
        """The share of each age (columns) in each length bin (rows, by lower edge)."""
        return self._key.copy()

    @property
    def ages(self) -> pd.DataFrame:
        """By age: ``proportion`` and its ``se``; length's ``mean``, ``sd`` and ``mean_se``."""
        return self._ages.copy()

    def plot(self, ax: Any = None) -> Axes:
        """Draw each length bin as a bar, divided by age.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return drawing.key(self._key, self._options["bin_width"], self._label, ax)

    def _describe(self) -> Description:
        n = self._ages["aged"].sum()
        return Description(
            "Age–length key",
            [f"{n:,} {self._counted}"],
            [
                "A forward age–length key shared the measured animals of each length bin among the "
                "ages of those that were aged. Standard errors allowed for both phases of sampling."
            ],
            n,
            self._counted,
            {"Ages": self._ages},
        )

    def _rows(self, alpha: float) -> pd.DataFrame:
        ages = self._ages
        n = ages["aged"].to_numpy()
        whose = {"Age": ages.index, "parameter": "Proportion"}
        shares = wald_rows(whose, ages["proportion"], ages["se"], n, special.ndtri(1 - alpha / 2))
        whose["parameter"] = heading("mean", self._label)
        t = t_quantile(alpha, np.maximum(n - 1, 1))
        lengths = wald_rows(whose, ages["mean"], ages["mean_se"], n, t)
        return pd.concat([shares.assign(upper=shares["upper"].clip(upper=1)), lengths])
