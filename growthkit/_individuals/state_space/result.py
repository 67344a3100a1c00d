"""The result of a mark–recapture fit with a random L∞."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from growthkit._individuals.base import CURVE, TagFit
from growthkit._individuals.state_space.clock import NO_SEASON, growing_time
from growthkit._individuals.state_space.model import State
from growthkit._input.dates import day_of_year
from growthkit._input.errors import DataError
from growthkit._input.labels import in_order
from growthkit._input.notes import Note
from growthkit._input.telling import warn
from growthkit._input.types import Array, Moments, immutable, quietly
from growthkit._numerics.parameters import Values
from growthkit._priors.result import PosteriorFit
from growthkit._results.checks import Check
from growthkit._results.curve_result import NO_AGES
from growthkit._results.description import Description
from growthkit._results.intervals import wald_table

_VAGUE_SEASON = Note(
    "vague_season",
    "The captures fall at only about two times of year. They show how a year's growth divides "
    "between the two intervals, which is all that L∞ and K need, but not when it is fastest. Do "
    "not report season_peak or season_share.",
)
_OFF_SEASON = Note(
    "off_season",
    "No animal was caught at this time of year, and the data do not show when growth is fastest, "
    "so this forecast can be well outside its interval. Forecast from and to the times of year "
    "at which you sampled.",
)


@immutable
class IndividualsFit(TagFit):
    """Returned by ``fit_individuals``. Robust and bootstrap intervals take animals as units.

    ``fittedvalues`` predicts each length from that animal's earlier ones. ``predict`` is the mean
    curve of an animal not yet measured, and needs known ages.

    Notes
    -----
    In the plot of a fit without ages, each animal is placed at the age that its first length
    suggests.
    """

    @property
    def seasonal(self) -> bool:
        """Whether a season was fitted, as chosen or as given."""
        return self._model.seasonal

    def individuals(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each animal's own L∞.

        An animal with a short history is drawn towards the mean, as far as its history is weak.

        Parameters
        ----------
        alpha : float
            As in ``conf_int``.

        Returns
        -------
        pandas.DataFrame
            A row for each animal: ``linf``, its ``se``, ``lower`` and ``upper``, and the number of
            ``captures``.

        Notes
        -----
        The intervals average over the likely values of ``sd_linf``. They have the stated coverage
        over many studies, but within one study they tend to miss or to cover together, above all
        with only two captures of each animal.
        """

        def own(p: Values) -> Moments:
            state = self._model.filtered(p)[2]
            return state.linf, state.linf_var

        linf, variance = self._unknown(own)
        records = self._records
        table = wald_table(linf, np.sqrt(variance), self._t(alpha), records.names)
        table = table.rename(columns={"estimate": "linf"}).rename_axis("individual")
        return table.assign(captures=np.bincount(records.animal)).loc[in_order(records.names)]

    def forecast(
        self,
        time: Any,
        *,
        individual: Any = None,
        start: tuple[Any, float] | None = None,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """The length that an animal will be measured at, with a prediction interval.

        The interval includes its unknown L∞, chance in growth, measuring error and uncertainty
        about the parameters.

        Parameters
        ----------
        time : float or array_like
            The later ages, or dates.
        individual : optional
            The tag of the animal, whose whole history is used.
        start : tuple, optional
            For a new animal instead, the ``(time, length)`` at which it was measured.
        alpha : float
            As in ``conf_int``.

        Returns
        -------
        pandas.DataFrame
            A row for each time: ``estimate``, ``lower`` and ``upper``.
        """
        model = self._model
        records = self._records
        since, length, when = records.departure(time, individual, start)

        def future(p: Values) -> Moments:
            error = p["sd_measure"] ** 2
            if start is None:
                animal = records.number_of(individual)
                state = State(*(part[animal] for part in model.filtered(p)[2]))
            else:
                state = model.at_first(since, length, p)
                if model.aged:
                    state = state.measured(length - state.length, state.length_var + error)
            start_time = growing_time(since + records.first_day, p)
            state = state.grown(growing_time(when + records.first_day, p) - start_time, p)
            return state.length, state.length_var + error

        if self._season_is_vague:
            apart = (np.append(when, since)[:, None] - np.unique(records.time) + 0.5) % 1 - 0.5
            if np.abs(apart).min(1).max() > 1 / 24:
                warn(_OFF_SEASON)
        return self._band(*self._unknown(future), alpha, records.shown(when)).clip(0)

    @property
    def _season_is_vague(self) -> bool:
        """Two times of year show how growth divides between them, but not when it peaks."""
        estimated = self.seasonal and NO_SEASON.keys().isdisjoint(self._held)
        return estimated and not self._records.dates_the_season

    def _late_notes(self) -> list[Note]:
        return [_VAGUE_SEASON] if self._season_is_vague else []

    def _undetermined(self, name: str) -> bool:
        return super()._undetermined(name) or (name in NO_SEASON and self._season_is_vague)

    def _within_reach(self, limits: Array) -> Array:
        if self._season_is_vague:  # the season's peak and share are the last two parameters
            limits[:, -2] = 0, 1
            limits[:, -1] = self._domain("season_share")
        return super()._within_reach(limits)

    @cached_property
    def _plausible(self) -> list[tuple[float, Values]]:
        """Fits across the likely range of sd_linf, each with its share of the likelihood."""
        if "sd_linf" in self._held:
            return [(1.0, self._estimates)]
        low, high = self._profile_limits("sd_linf", 0.01)
        values = np.linspace(low, min(high, self._estimates["linf"]), 15)[1::2]
        fits = [self._best.holding("sd_linf", value) for value in values]
        shares = special.softmax([fit.llf for fit in fits])
        return [(share, fit.estimates) for share, fit in zip(shares, fits, strict=True)]

    @quietly()
    def _unknown(self, moments: Callable[[Values], Moments]) -> tuple[Array, Array]:
        """Something about one animal, and its SD, from its mean and variance given the parameters.

        How much animals differ is often poorly known, and its estimate alone would make the
        intervals too narrow. So the variance is averaged over what that spread could be.
        """
        mean, uncertainty = self._propagate(lambda p: moments(p)[0])
        others = [(share, *moments(p)) for share, p in self._plausible]
        chance = sum(share * variance for share, _, variance in others)
        moves = sum(share * (other - mean) ** 2 for share, other, _ in others)
        return mean, np.maximum(chance, 0) + np.maximum(uncertainty, moves)

    def _points(self, x: Any) -> Array:
        if not self._model.aged:
            raise DataError(NO_AGES)
        return super()._points(x)

    def _scatter(self, x: Array) -> Array:
        p = self._estimates
        return self._model.at_first(x, None, p).length_var + p["sd_measure"] ** 2

    def _run_checks(self) -> list[Check]:
        return self._tag_checks(
            Note(
                "runs",
                "Seasons, good and bad years, or differences in K can do that.",
                self._if_misfit,
            ),
            self._if_misfit,
        )

    def _describe(self) -> Description:
        records = self._records
        p = self._estimates
        known = "known"
        ages = "Ages were known."
        if not records.aged:
            known = "unknown"
            ages = (
                "Ages were unknown, so the likelihood was conditional on an animal's first length, "
                "with which its L∞ could rise."
            )
        facts = [self._score()]
        season = "Growth was taken to be even through the year."
        if self.seasonal:
            season = (
                "The pace of growth through the year followed a von Mises curve, whose peak and "
                "strength were parameters of the fit."
            )
        if p.get("season_share", 0) > NO_SEASON["season_share"] and not self._season_is_vague:
            peak = f"at {p['season_peak']:.2f} of each year"
            if records.dated:
                peak = f"around {day_of_year(p['season_peak'])}"
            facts.append(
                f"Growth is fastest {peak}, and {p['season_share']:.0%} of a year's growth comes "
                "in the fastest three months"
            )
        method = (
            f"Each animal was taken to follow a stochastic form of the {CURVE}, dL = K (L∞ − L) dt "
            "+ σ dW, with its own normally distributed L∞, a common K, and error in each measured "
            f"length. It was fitted by {self._method}, with the exact likelihood from a Kalman "
            "filter."
        )
        return self._description(
            f"Growth of individuals by {self._method}",
            "dL = K (L∞ᵢ − L) dt + σ dW, with each animal's own L∞ᵢ and with measuring error",
            f"{records.time.size:,} lengths of {self.n_individuals:,} animals of {known} "
            f"age{records.unit_of_k(p['k'])}",
            [method, ages, season],
            *facts,
        )


@immutable
class IndividualsPosterior(PosteriorFit, IndividualsFit):
    """Returned by ``fit_individuals`` with priors."""

    @cached_property
    def _plausible(self) -> list[tuple[float, Values]]:
        return [(1 / 50, p) for p in self._draws[:50].to_dict("records")]
