"""A simulated population's lengths, from growth, spread and mortality."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from growthkit._input.columns import as_points, rising_ages
from growthkit._input.errors import DataError
from growthkit._input.options import as_generator, check_count, check_number
from growthkit._input.types import Array, Axes, Seed, immutable
from growthkit._sizes import drawing


def simulate_population(
    ages: Any,
    *,
    linf: float,
    k: float,
    t0: float = 0.0,
    sd: Any = None,
    cv: Any = None,
    natural_mortality: Any = 0.0,
    fishing_mortality: Any = 0.0,
) -> "Population":
    """Simulate a population with steady recruitment, whose lengths at each age are normal.

    Its mean lengths and its numbers follow::

        mean length = L∞ (1 − exp(−K (t − t0)))
        N(next age) = N(age) exp(−(M + F) × the step in age)

    Lengths are cut off at zero.

    Parameters
    ----------
    ages : array_like
        The ages in the population, in increasing order.
    linf, k, t0 : float
        The parameters of the von Bertalanffy curve.
    sd, cv : float or array_like
        The spread of lengths, as an SD or as a share of the mean length. Give one of the two, as
        one number or as one for each age.
    natural_mortality, fishing_mortality : float or array_like
        The rates M and F. Each is one number, or one for each age.

    Returns
    -------
    Population
        It can be tabulated, drawn and sampled.

    Examples
    --------
    >>> population = simulate_population([1, 2], linf=60, k=0.18, sd=2.4, natural_mortality=0.3)
    >>> population.table["share"].round(3).tolist()
    [0.574, 0.426]
    """
    age = rising_ages(ages, "ages")
    check_number("linf", linf, above=0)
    check_number("k", k, above=0)
    if age[0] <= check_number("t0", t0):
        raise DataError(
            "age_before_t0",
            f"Fish of age {age[0]:g} have no length when t0 is {t0:g}. Start older, or lower t0.",
        )
    mean = -linf * np.expm1(-k * (age - t0))
    if (sd is None) == (cv is None):
        raise DataError(
            "sd_or_cv", "Give the spread of lengths as either sd= or cv=, for example cv=0.1."
        )
    sd = _by_age("sd", sd, age) if cv is None else _by_age("cv", cv, age) * mean
    if not sd.all():
        raise DataError("no_spread", "The spread of lengths must be above zero at every age.")
    natural = _by_age("natural_mortality", natural_mortality, age)
    fishing = _by_age("fishing_mortality", fishing_mortality, age)
    alive = np.exp(-np.append(0, np.cumsum((natural + fishing)[:-1] * np.diff(age))))
    return Population(age, mean, sd, alive / alive.sum())


def _by_age(name: str, value: Any, age: Array) -> Array:
    values = as_points(value, name)
    if values.size not in (1, age.size) or not (np.isfinite(values) & (values >= 0)).all():
        raise DataError(
            "bad_values_by_age",
            f"{name} must be one number, or one for each of the {age.size} ages, and not negative.",
        )
    return np.broadcast_to(values, age.shape)


@immutable
class Population:
    """The lengths and numbers at each age, as returned by ``simulate_population``."""

    _age: Array
    _mean: Array
    _sd: Array
    _share: Array

    @property
    def table(self) -> pd.DataFrame:
        """Each age's mean length, SD and share of the population."""
        columns = {"age": self._age, "mean": self._mean, "sd": self._sd, "share": self._share}
        return pd.DataFrame(columns).set_index("age")

    def distribution(self, bin_width: float = 1.0) -> pd.DataFrame:
        """Find the share of the population in each length class and age.

        Parameters
        ----------
        bin_width : float
            The width of the length classes.

        Returns
        -------
        pandas.DataFrame
            A row for each length class, labelled by its middle, and a column for each age.
        """
        classes = (self._mean + 6 * self._sd).max() / check_number("bin_width", bin_width, above=0)
        if classes > 1e5:
            raise DataError(
                "too_many_length_classes",
                f"bin_width={bin_width:g} makes over 100,000 length classes. Widen it.",
            )
        middles = bin_width * np.arange(classes + 1)
        edges = np.append(0, middles + bin_width / 2)
        below = special.ndtr((edges[:, None] - self._mean) / self._sd)
        shares = np.diff(below, axis=0) / (1 - below[0]) * self._share
        return pd.DataFrame(shares, pd.Index(middles, name="length"), self.table.index)

    def sample(self, n: int, rng: Seed = None) -> pd.DataFrame:
        """Draw a random sample of simulated fish.

        Parameters
        ----------
        n : int
            The number of fish.
        rng : int or numpy.random.Generator, optional
            A seed, which makes the sample repeatable.

        Returns
        -------
        pandas.DataFrame
            A row for each fish, with the columns ``age`` and ``length``.
        """
        rng = as_generator(rng)
        which = rng.choice(self._age.size, check_count("n", n, 1), p=self._share)
        mean = self._mean[which]
        sd = self._sd[which]
        length = mean + sd * special.ndtri(rng.uniform(special.ndtr(-mean / sd), 1))
        fish = pd.DataFrame({"age": self._age[which], "length": length})
        fish.attrs["kind"] = "simulated"
        return fish

    def plot(self, ax: Any = None, *, unit: str = "") -> Axes:
        """Draw each age's lengths, and their total.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        unit : str
            The unit of length, for the labels of the axes.

        Returns
        -------
        matplotlib.axes.Axes
        """
        width = self._mean.max() / 300
        shares = self.distribution(width)
        shown = shares.sum(axis=1).cumsum() < 0.99999
        return drawing.population(100 * shares[shown] / width, unit, ax)

    def __repr__(self) -> str:
        return f"Simulated population\n{self.table.round(4)}"
