"""What the likelihoods and the results of all four methods for tags have in common."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from growthkit._individuals import drawing
from growthkit._individuals.captures.records import Records
from growthkit._individuals.state_space.clock import ClockCurve
from growthkit._input.rows import Observed
from growthkit._input.types import Array, Axes, Fields, Moments, immutable, quietly
from growthkit._numerics.curves import SLOWEST
from growthkit._numerics.likelihood import Likelihood, Maximum
from growthkit._numerics.parameters import ByParameter, Kinds, Positive, Values
from growthkit._results import biology, checks
from growthkit._results.curve_result import CurveResult
from growthkit._results.description import Description
from growthkit._results.likelihood_result import LikelihoodFit, likelihood_fields
from growthkit._results.result import Residuals
from growthkit._results.words.citations import cite

CURVE = f"von Bertalanffy curve {cite('von Bertalanffy')}"


def log_density(residual: Array, variance: Array) -> Array:
    """The logarithm of the normal density."""
    return -(np.log(2 * np.pi * variance) + residual**2 / variance) / 2


@immutable
class TagLikelihood(Likelihood):
    """A model of some records. It also supplies `moments(p)`, the mean and variance of each fitted
    value."""

    records: Records

    @property
    def size(self) -> int:
        return self.records.names.size

    @property
    def explained(self) -> Array:
        """The records that the model predicts: by default, all but each animal's first."""
        return self.records.ends

    @property
    def observed(self) -> Observed:
        return self.records.observed.where(self.explained)

    def by_animal(self, steps: Array) -> Array:
        """Add up the columns, one for each step, within each animal."""
        if steps.shape[1] == self.size:
            return steps
        return np.add.reduceat(steps, np.flatnonzero(self.records.first[self.explained - 1]), 1)

    def growth_parameters(self) -> Kinds:
        """L∞ and K, on the scale of these records."""
        records = self.records
        linf, k, _, gap = records.rough
        span = np.bincount(records.animal[records.ends], records.gap).max()
        return {
            "linf": Positive(linf, (1e-3 * linf, 1e8 * linf)),
            "k": Positive(k, (SLOWEST / span, 40 / gap)),
        }

    def bounds(self, held: Values) -> ByParameter:
        ends = super().bounds(held)
        if "linf" in held:  # then a tiny K is no straight line, but what a huge L∞ needs
            ends["k"][0] = -40.0
        return ends


def tag_fields(best: Maximum, **small_sample: float) -> Fields:
    """The fields of a TagFit that follow from its maximum."""
    model: Any = best.search.model
    records = model.records
    observed = model.observed
    return likelihood_fields(best, observed.y.size, **small_sample) | {
        "_observed": observed,
        "_inputs": (records.time, records.length, records.animal),
        "_curve": ClockCurve(records.time.min(), records.time.max(), records.length.max()),
    }


@immutable
class TagFit(CurveResult, LikelihoodFit):
    """The result of a TagLikelihood."""

    @property
    def n_individuals(self) -> int:
        """The number of animals that were used."""
        return self._records.names.size

    def plot(self, ax: Any = None) -> Axes:
        """Draw each animal's steps along the mean curve and its 95% confidence interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default there is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        residuals = self.resid.to_numpy()
        return drawing.paths(
            self._records, self._curve_band, self._interval, self._estimates, residuals, ax
        )

    @property
    def _records(self) -> Records:
        return self._model.records

    @cached_property
    @quietly()
    def _moments(self) -> Moments:
        return self._model.moments(self._estimates)

    def _fitted(self) -> Array:
        return self._moments[0]

    def _residuals(self) -> Residuals:
        mean, variance = self._moments
        z = (self._observed.y - mean) / np.sqrt(variance)
        return mean, z, f"predicted {self._observed.y_label}", "residual (SDs)"

    def _tag_checks(
        self, if_serial: str, if_uneven: str, usual: Any = ..., size: str = "length"
    ) -> list[checks.Check]:
        """The checks of the `usual` residuals, with a method's own advice, and those of L∞."""
        fitted, z = (values[usual] for values in self._residuals()[:2])
        animal = self._records.animal[self._model.explained][usual]
        linf = self._estimates["linf"]
        return [
            checks.runs(z, animal, if_serial),
            checks.autocorrelation(z, animal, if_serial),
            checks.normality(z),
            checks.uneven_scatter(z, fitted, if_uneven, size),
            biology.linf_against_longest(linf, self._records.length.max()),
            biology.wald_reliability(linf, self.bse["linf"]),
        ]

    def _description(
        self, title: str, equation: str, sample: str, methods: Sequence[str], *facts: str
    ) -> Description:
        """The `equation` and the `sample` are the first of the facts."""
        records = self._records
        lines = [equation, f"{records.y_label} against {records.x_label}; {sample}", *facts]
        labels = records.y_label, records.x_label if records.origin is None else "(years)"
        counted = self.n_individuals, "animals"
        if self.n_individuals == 1:
            counted = records.time.size, "lengths"
        return Description(title, lines, methods, *counted, labels=labels)
