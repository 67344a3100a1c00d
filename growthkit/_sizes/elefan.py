"""ELEFAN (Pauly and David), for setting beside the published literature.

The counts are restructured into scores, above zero at peaks and below it in troughs. A curve
collects the score of every class that one of its cohorts passes through, and the search looks for
the curve that collects the most:

    Rn = 10^(ESP / ASP) / 10,

where ESP is the explained sum of peaks, and ASP the available sum.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from growthkit._input.errors import DataError, OptionError
from growthkit._input.notes import Note, plural
from growthkit._input.options import as_generator, check_count, check_fixed
from growthkit._input.telling import estimator, tell
from growthkit._input.types import Array, Axes, Fixed, Seed, immutable
from growthkit._numerics.parameters import ANY, POSITIVE, Values
from growthkit._numerics.tools import blocks
from growthkit._results.description import Described, Description, wald_rows
from growthkit._results.words.citations import cite
from growthkit._results.words.parameters import heading
from growthkit._sizes.cohorts.model import CohortCurve
from growthkit._sizes.counts.classes import class_sentences
from growthkit._sizes.counts.frequencies import Frequencies, read_frequencies

_CAUTION = Note(
    "elefan_unreliable",
    "ELEFAN gives no measure of uncertainty, and its best score often belongs to a curve whose K "
    "is far from the truth, however well it is searched.",
    "Use it to compare with published work. `gk.fit_cohorts` gives confidence intervals, and warns "
    "when lengths cannot settle K.",
)


@estimator
def elefan(
    length: Any,
    date: Any = None,
    count: Any = None,
    *,
    data: Any = None,
    window: int = 5,
    seasonal: bool = False,
    fixed: Fixed = None,
    rng: Seed = None,
    bin_width: float | None = None,
    labels: str = "middle",
    dayfirst: bool | None = None,
) -> "ElefanFit":
    """Find the growth curve that passes through the most peaks, scored as TropFishR scores it.

    Each count is set against the moving average of ``window`` classes, so that peaks score above
    zero and troughs below. A curve's ESP is the sum of the scores that its cohorts hit, ASP is the
    most that any could, and Rn = 10^(ESP/ASP) / 10.

    Parameters
    ----------
    length, date, count, data
        The samples, as in ``fit_cohorts``.
    window : int
        The odd number of length classes in the moving average.
    seasonal : bool
        Whether the curve has Somers's seasonal swing.
    fixed : dict, optional
        Parameters to fix at known values. Fix them all to score one curve.
    rng : int or numpy.random.Generator, optional
        A seed for the search, which is random. Without one, it gives the same answer every time.
    bin_width, labels, dayfirst
        As in ``fit_cohorts``.

    Returns
    -------
    ElefanFit
        The curve and its score. The method has no standard errors or confidence intervals.

    Raises
    ------
    DataError
        If the samples have no peaks.

    Notes
    -----
    K is per year. The search is scipy's differential evolution, over K from 0.1 to 10 and L∞ from
    0.6 to 1.4 times the longest length class. Raw lengths are put in at most 30 classes, and the
    scores depend on that choice.

    References
    ----------
    Pauly, D. and David, N. (1981). ELEFAN I, a BASIC program for the objective extraction of
    growth parameters from length-frequency data. Meeresforschung 28, 205–211.

    Examples
    --------
    >>> counts = [1, 4, 9, 4, 1, 2, 6, 2, 1]
    >>> elefan(range(10, 55, 5), count=counts, fixed={"linf": 80, "k": 0.38, "anchor": 0.2}).rn
    1.0
    """
    if check_count("window", window, 3) % 2 == 0:
        raise OptionError(
            "even_window",
            "",
            "`window` must be an odd number of classes, such as 5, not $window.",
            window=window,
        )
    domains = {"linf": POSITIVE, "k": POSITIVE, "anchor": ANY}
    if seasonal:
        domains |= {"c": (0.0, 1.0), "ts": ANY}
    owner = "The seasonal curve" if seasonal else "The curve with no seasonal swing"
    held = check_fixed(fixed, domains, owner)
    samples = read_frequencies(length, date, count, data, labels, bin_width, dayfirst, (30, None))
    peaks = Peaks(samples, int(window))
    if not peaks.height.any():
        raise DataError(
            "no_peaks", "These samples have no peaks to pass through.", "Try a smaller `bin_width`."
        )
    best = _search(peaks, list(domains), held, as_generator(0 if rng is None else rng))
    tell(_CAUTION)
    return ElefanFit(
        peaks.explained(best).item(),
        float(peaks.height.sum()),
        {name: values.item() for name, values in best.items()},
        samples,
        peaks.scores,
        _inputs=(samples.time, samples.edges, samples.counts.ravel()),
        _options={"fixed": held},
    )


def restructure(counts: Array, window: int) -> Array:
    """One sample's scores: each count over its moving average, less 1, and then adjusted."""
    first, last = np.flatnonzero(counts)[[0, -1]]
    n = counts[first : last + 1]
    around = sliding_window_view(np.pad(n, window // 2), window)
    ratio = n / np.maximum(around.mean(1), 1e-300)
    score = ratio / ratio.mean() - 1
    score = np.where(score > 0, score / 2.0 ** (around == 0).sum(1), score)  # lone animals
    score[-1] = max(score[-1], 0)
    if score.size > 1 and score[-2] < 0:
        score[-2] /= 2
    above = score[score > 0].sum()
    below = -score[score < 0].sum()
    score[score == -1] = 0
    score[score < 0] *= above / (below or 1)
    return np.pad(score, (first, counts.size - last - 1))


class Peaks:
    """`scores` by date and class, and the `height` of each run of classes that score above zero."""

    def __init__(self, data: Frequencies, window: int) -> None:
        self.data = data
        self.scores = np.apply_along_axis(restructure, 1, data.counts, window)
        # A cell for each date and class, with an empty one at each end for curves that miss.
        self.cells = np.pad(self.scores, ((0, 0), (1, 1))).ravel()
        inside = self.cells > 0
        self.number = np.cumsum(inside & ~np.roll(inside, 1)) * inside  # its peak's; 0 for none
        self.height = np.zeros(self.number.max() + 1)
        np.maximum.at(self.height, self.number, self.cells)

    def explained(self, p: Values) -> Array:
        """The ESP of each curve. A peak that several cohorts hit counts once, at its height."""
        time = self.data.time[:, None]
        edges = self.data.edges
        first_cell = np.arange(time.size)[:, None] * (edges.size + 1)
        order = p["k"].argsort()  # curves that are alike in K have about as many cohorts
        total = np.empty(order.size)
        for block in blocks(order.size, 12 * time.size, 2**14):
            rows = order[block]
            curves = {name: values[rows, None, None] for name, values in p.items()}
            lifespan = np.ceil(np.log(20) / curves["k"])
            age = (time - curves["anchor"]) % 1 + np.arange(lifespan.max())
            length = np.where(age <= lifespan, CohortCurve(0, 1, 1).length(age, curves), -1)
            cell = first_cell + edges.searchsorted(length, "right")
            peak = self.number[cell]
            curve_and_peak = peak + self.height.size * np.arange(rows.size)[:, None, None]
            hits = np.bincount(curve_and_peak.ravel())[curve_and_peak]
            gains = np.where((hits > 1) & (peak > 0), self.height[peak] / hits, self.cells[cell])
            total[rows] = gains.sum((1, 2))
        return total


def _search(peaks: Peaks, names: list[str], held: Values, rng: np.random.Generator) -> Values:
    """The score is a landscape of flat steps, with no slope to climb, so evolve many curves."""
    from scipy.optimize import differential_evolution  # which is slow to import

    free = [name for name in names if name not in held]
    top = peaks.data.edges[-1]
    log_bounds = {"linf": np.log([0.6 * top, 1.4 * top]), "k": np.log([0.1, 10])}

    def curves(points: Array) -> Values:
        """From a column of coordinates for each curve."""
        p = {name: np.full(points.shape[1], held.get(name, np.nan)) for name in names}
        for name, values in zip(free, points, strict=True):
            p[name] = np.exp(values) if name in log_bounds else values
        return p

    if not free:
        return curves(np.empty((0, 1)))
    bounds = np.array([log_bounds.get(name, (0, 1)) for name in free])

    def cost(points: Array) -> Array:
        return -peaks.explained(curves(points))

    # The highest peak can be very narrow, so the first generation is the best of a wide scatter.
    scatter = rng.uniform(bounds[:, 0], bounds[:, 1], (4000, len(free)))
    found = differential_evolution(
        cost,
        bounds,
        init=scatter[cost(scatter.T).argsort()[:100]],
        strategy="rand1bin",  # breeding from the best curve alone settles on the first good peak
        maxiter=70,
        mutation=(0.1, 0.6),
        recombination=1,
        tol=0,
        seed=rng,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return curves(found.x[:, None])


@immutable
class ElefanFit(Described):
    """The curve that passes through the most peaks, as returned by ``elefan``.

    Attributes
    ----------
    esp : float
        The explained sum of peaks: the scores that the curve collects.
    asp : float
        The available sum of peaks: the most that any curve could collect.
    """

    esp: float
    asp: float
    _estimates: Values
    _data: Frequencies
    _scores: Array

    @property
    def params(self) -> pd.Series:
        """``linf``, ``k``, ``anchor`` (the part of the year at length zero), ``c`` and ``ts``."""
        return pd.Series(self._estimates, name="estimate")

    @property
    def bse(self) -> pd.Series:
        """All NaN: the method has no standard errors."""
        return (self.params * np.nan).rename("se")

    @property
    def nobs(self) -> int:
        """The number of animals."""
        return round(self._data.counts.sum())

    @property
    def rn(self) -> float:
        """The score, from 0 to 1."""
        return 10 ** (self.esp / self.asp) / 10

    @property
    def scores(self) -> pd.DataFrame:
        """The restructured counts: a row for each length class, and a column for each date."""
        return pd.DataFrame(
            self._scores.T, pd.Index(self._data.middles, name="length"), self._data.dates, copy=True
        )

    def plot(self, ax: Any = None) -> Axes:
        """Draw the scores along the calendar, peaks dark and troughs pale, with the curves.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from growthkit._sizes.cohorts import drawing

        return drawing.calendar(self._data, self._scores, self._estimates, ax)

    def _describe(self) -> Description:
        data = self._data
        window = self._options["window"]
        curve = f"von Bertalanffy curve {cite('von Bertalanffy')}"
        if self._options["seasonal"]:
            curve = f"seasonal von Bertalanffy curve {cite('Somers')}"
        return Description(
            "ELEFAN",
            facts=[
                f"{data.label}; {self.nobs:,} animals in classes {data.width:.4g} wide",
                f"Rn {self.rn:.3f} (ESP {self.esp:.2f} of ASP {self.asp:.2f}); window {window}",
            ],
            methods=[
                f"The {curve} was fitted to the length frequencies by ELEFAN "
                f"{cite('Pauly and David')}, with a moving average of {window} classes.",
                *class_sentences(data.width, data.label, self._options["labels"]),
                "The method gives no confidence intervals.",
            ],
            n=self.nobs,
            counted=f"lengths in {plural(len(data.dates), 'sample')}",
            tables={"Estimates": self.params.to_frame()},
            intervals="",
        )

    def _rows(self, alpha: float) -> pd.DataFrame:
        names = [heading(name, self._data.label, "(years)") for name in self._estimates]
        rows = wald_rows({"parameter": names}, self.params, self.bse, self.nobs, np.nan)
        return rows.assign(remark="ELEFAN gives no errors or intervals").set_axis(self.params.index)
