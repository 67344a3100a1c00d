"""Repeated measurements of individuals, put in order and cut into steps."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from growthkit._individuals.captures.identity import (
    ManyAnimalsError,
    contradictions,
    many_animals,
    not_cumulative,
    shared_tags,
)
from growthkit._individuals.captures.tables import paired_columns, read_captures
from growthkit._individuals.state_space.clock import growing_time
from growthkit._individuals.steps import Steps
from growthkit._input.columns import as_points, name_rows
from growthkit._input.dates import date_column, stray_dates, years_since
from growthkit._input.errors import DataError, OptionError
from growthkit._input.labels import warn_of_lookalikes
from growthkit._input.notes import Note, left_out, listing, plural
from growthkit._input.options import check_number, check_option
from growthkit._input.rows import Observed
from growthkit._input.telling import tell, warn
from growthkit._input.types import Array, immutable
from growthkit._input.units import IN_A_YEAR, time_unit
from growthkit._numerics.age_groups import group_by_age
from growthkit._numerics.curve_search import Problem
from growthkit._numerics.curves import VonBertalanffy
from growthkit._numerics.parameters import Values
from growthkit._numerics.tools import resolution


@immutable
class Records:
    """Lengths sorted by animal and then by time."""

    time: Array  # as given, or years since `origin`
    length: Array
    animal: Array  # positions in `names`
    new: Array  # marks the first length of each of an animal's occasions
    names: pd.Index
    rows: pd.Index
    origin: np.datetime64 | None
    aged: bool | None  # whether the times are ages; None until the lengths have been asked
    tagged: bool  # whether the table says which animal is which
    in_turn: bool  # whether it says which of two lengths on one day came first
    wide: str  # if it is not tagged, how to read the table as a row for each animal
    x_label: str
    y_label: str

    @cached_property
    def first(self) -> Array:
        """Marks each animal's first record."""
        return np.diff(self.animal, prepend=-1) != 0

    @cached_property
    def ends(self) -> Array:
        """The records that end a step; the record before each begins it."""
        return np.flatnonzero(~self.first)

    @cached_property
    def gap(self) -> Array:
        return np.diff(self.time)[self.ends - 1]

    @cached_property
    def steps(self) -> Steps:
        before = self.length[self.ends - 1]
        return Steps(self.gap, before, self.length[self.ends] - before)

    @property
    def visits(self) -> "Records":
        """Only the first length of each occasion."""
        return self if self.new.all() else self.where(self.new)

    @cached_property
    def rough(self) -> tuple[float, float, float, float]:
        """A plausible L∞ and K for all the animals, the scatter of one step, and a usual gap."""
        steps = self.visits.steps
        longest = self.length.max()
        gap = np.median(steps.gap)
        linf, k, _, _ = steps.best
        if not (0.5 * longest < linf < 2 * longest and k * gap < 3):
            linf = 1.3 * longest
            k = max(
                steps.change.sum() / ((linf - steps.before) @ steps.gap), 0.01 / steps.gap.max()
            )
        return linf, k, max(steps.residuals(linf, k).std(), 1e-4 * longest), gap

    def birth_time(self, linf: Any, k: Any) -> Array:
        """The t0 at which the mean curve matches the animals' first lengths on average."""
        time = self.time[self.first]
        shortfall = 1 - self.length[self.first].mean() / linf
        decay = np.exp(-k * (time - time.min())).mean(-1, keepdims=True)
        return time.min() + np.log(shortfall / decay) / k

    def curve_problem(self, held: Values) -> Problem:
        """Least squares for one smooth curve through all the lengths, as if they were at ages."""
        curve = VonBertalanffy(self.time.min(), self.time.max(), self.length.max())
        known = {name: value for name, value in held.items() if name in curve.domains}
        return Problem(curve, group_by_age(self.time, self.length), known)

    def tags_of(self, records: Array) -> str:
        """Name the animals that these records belong to."""
        return listing(map(repr, self.names[np.unique(self.animal[records])].tolist()))

    @property
    def observed(self) -> Observed:
        return Observed(self.time, self.length, self.rows, self.x_label, self.y_label)

    @property
    def unit(self) -> str:
        """Of time, such as "day"; empty if it is not known."""
        return time_unit(self.x_label) if self.origin is None else "year"

    def unit_of_k(self, k: float) -> str:
        """The end of a sentence that gives the unit of K, if it is known."""
        if not self.unit:
            return ""
        if self.unit == "year":
            return "; K is per year"
        return f"; K is per {self.unit}, and comes to {k * IN_A_YEAR[self.unit]:.3g} per year"

    @property
    def rounding(self) -> float:
        """The SD of the error that rounding the lengths has added."""
        marks = np.unique(self.length)
        return max(resolution(marks, 100), 1e-6 * marks[-1]) / 12**0.5

    @cached_property
    def first_day(self) -> float:
        """The part of the year at which time is zero."""
        if self.origin is None:
            return 0.0
        return float(years_since(self.origin, self.origin.astype("M8[Y]")))

    @property
    def calendar(self) -> Array:
        """Years since a 1 January, if the times are dates or years."""
        return self.time + self.first_day

    @property
    def dated(self) -> bool:
        """Whether the times are dates, or calendar years such as 2019.4."""
        years = not self.aged and self.time.min() > 1800 and self.time.max() < 2200
        return self.origin is not None or years

    @property
    def may_be_years(self) -> bool:
        """Whether a time's fraction could be the time of year, as it is for dates."""
        from_release = not self.aged and not self.time[self.first].any()
        in_years = self.unit in ("year", "") and np.median(self.gap) <= 20
        return self.dated or (in_years and not from_release)

    @property
    def spans_seasons(self) -> bool:
        """Whether a tenth of the recaptures are over 17 days from their release's anniversary."""
        return bool(np.quantile(abs(self.gap - self.gap.round()), 0.9) > 0.048)

    @property
    def covers_the_year(self) -> bool:
        """Whether the times at liberty could tell a season from faster growth all year round.

        They could not if some sine wave adds nearly the same share to every one of them.
        """
        mimicked = self._swings @ np.linalg.lstsq(self._swings, self.gap, rcond=None)[0]
        unexplained = np.linalg.norm(self.gap - mimicked) / np.linalg.norm(self.gap)
        return self.spans_seasons and bool(unexplained > 0.05)

    @property
    def dates_the_season(self) -> bool:
        """Whether captures fall at three or more times of year, as a peak and a strength need."""
        larger, smaller = np.linalg.svd(self._swings, compute_uv=False)
        return smaller > 0.15 * larger

    @cached_property
    def _swings(self) -> Array:
        """How the sine and the cosine (columns) of the time of year change over each step."""
        angle = 2 * np.pi * self.calendar
        return np.diff([np.sin(angle), np.cos(angle)]).T[self.ends - 1]

    def require_seasons(self, option: str) -> None:
        """Refuse a season that these times could not show. `option` is marked up as advice is."""
        if not self.may_be_years:
            raise OptionError(
                "season_needs_dates",
                "",
                "For " + option + ", the time of year of each release and recapture must be known. "
                "Give both dates, or times in years, and not days or a time at liberty.",
            )
        if not self.spans_seasons:
            raise DataError(
                "seasons_cancel",
                "Nearly every animal was recaptured at the time of year of its release, so seasons "
                "cancel and cannot be seen.",
                "Leave out " + option + ".",
            )

    @property
    def followed(self) -> Array:
        """Marks the animals that were seen on two or more occasions."""
        return np.bincount(self.animal, self.new) > 1

    def where(self, kept: Array, **changes: Any) -> "Records":
        parts = {n: getattr(self, n)[kept] for n in ("time", "length", "animal", "new", "rows")}
        return replace(self, **parts | changes)

    def keep(self, animals: Array) -> "Records":
        """The records of the marked animals."""
        kept = animals[self.animal]
        animal = (animals.cumsum() - 1)[self.animal[kept]]
        return self.where(kept, animal=animal, names=self.names[animals])

    def on_clock(self, p: Values) -> "Records":
        """With calendar times that any season in `p` has been taken out of."""
        return replace(self, time=growing_time(self.calendar, p))

    def averaged(self) -> "Records":
        """One length for each animal and occasion."""
        if self.new.all():
            return self
        visit = self.new.cumsum() - 1
        count = np.bincount(visit)
        note = Note(
            "averaged",
            "Averaged lengths taken at one age or on one day, on "
            f"{plural((count > 1).sum(), 'occasion')} ({name_rows(self.rows[count[visit] > 1])}).",
        )
        clash = contradictions(self.length, self.animal, self.new)[0]
        if not self.tagged and ((count > 1).mean() > 0.5 or clash.any()):
            warn(
                "untagged_repeats",
                note,
                "If these are different animals, name them with `individual=`.",
            )
        elif clash.any():
            warn(
                "unlike_repeats",
                note,
                "Those of $tags are too unlike to be one animal's: check them.",
                tags=self.tags_of(np.flatnonzero(self.new)[clash]),
            )
        else:
            tell(note)
        return self.where(self.new, length=np.bincount(visit, self.length) / count)

    def recaptured(self, aside: bool = False) -> "Records":
        """Without the animals that were seen once. A note says so, unless this is an `aside`."""
        once = ~self.followed
        if once.all():
            raise DataError(
                "no_recaptures",
                "No animal was measured at two different times, so there is no growth to follow.",
                "For fish that were each aged and measured once, use `gk.fit_growth`.",
            )
        if once.any() and not aside:
            tell(
                left_out(
                    "seen_once",
                    f"{plural(once.sum(), 'animal')} seen only once",
                    listing(self.names[once]),
                )
            )
        return self.keep(~once)

    def times(self, x: Any) -> Array:
        """Ages as they are; dates as years since the origin."""
        if self.origin is None:
            return as_points(x, "age")
        return years_since(date_column(x if np.ndim(x) else [x], None)[1], self.origin)

    def shown(self, time: Array) -> pd.Index:
        """The inverse of `times`, as the index of a table."""
        if self.origin is not None:
            time = self.origin + np.round(time * 365.25 * 86400).astype("timedelta64[s]")
        return pd.Index(time, name=self.x_label)

    def departure(self, age: Any, individual: Any, start: Any) -> tuple[float, float, Array]:
        """Where a forecast begins (time and length), and the times that it is for."""
        if start is None:
            last = np.flatnonzero(self.animal == self.number_of(individual))[-1]
            since = self.time[last]
            length = self.length[last]
        elif isinstance(start, tuple | list) and len(start) == 2:
            since = self.times(start[0])[0]
            length = check_number("start's length", start[1], least=0)
        else:
            raise DataError(
                "bad_start", "start= takes a time and the length at that time, such as (18, 374)."
            )
        time = self.times(age)
        if not (np.isfinite(time) & (time >= since)).all():
            raise DataError(
                "forecast_backwards",
                f"A forecast runs forward from {self.shown(np.array([since]))[0]}, so every "
                "time must be that or later. To begin earlier, give start=(time, length).",
            )
        return since, length, time

    def number_of(self, individual: Any) -> Any:
        """An animal's position in `names`."""
        if individual is None and self.names.size == 1:
            return 0
        if isinstance(individual, tuple) and individual not in self.names:
            individual = " / ".join(map(str, individual))  # as several columns of tags are joined
        if individual is None or individual not in self.names:
            raise DataError(
                "which_animal",
                "Say which animal with individual=, one of "
                f"{listing(map(repr, sorted(self.names.tolist(), key=str)))}, or give a starting "
                "point as start=(time, length).",
            )
        return self.names.get_loc(individual)


def read_records(
    time: Any,
    length: Any,
    data: Any,
    individual: Any,
    dayfirst: bool | None,
    aged: bool | None = None,
    increment: Any = None,
) -> Records:
    """Every capture, sorted, without the tags that stand for many animals."""
    check_option("aged", aged, [True, False, None])
    found = read_captures(time, length, data, individual, dayfirst, increment)
    when = occasion = found.when
    origin = None
    if when.dtype.kind == "M":
        if aged:
            raise OptionError(
                "dates_are_not_ages",
                "These times are dates, so they cannot be ages.",
                "Leave out `aged=True`.",
            )
        origin = when.min()
        occasion = when.astype("datetime64[D]")
        stray_dates(when, found.rows)
        when = years_since(when, origin)
    animal, names = pd.factorize(np.zeros(when.size, int) if found.tag is None else found.tag)
    if origin is None and not_cumulative(when, found.length, animal):
        raise DataError(
            "times_not_cumulative",
            f"Down the table, {found.x_label!r} often falls while an animal goes on growing, so it "
            "seems to count from the capture before. Use dates, ages, or the time since each "
            "animal's first capture.",
        )
    # Number the animals by their own records, so that a seed gives one answer in any row order.
    totals = [
        np.bincount(animal, np.unique(v, return_inverse=True)[1]) for v in (when, found.length)
    ]
    ranking = np.lexsort([*totals, np.bincount(animal)])
    animal = ranking.argsort()[animal]
    order = np.lexsort((found.length if found.turn is None else found.turn, when, animal))
    animal = animal[order]
    occasion = occasion[order]
    records = Records(
        time=when[order],
        length=found.length[order],
        animal=animal,
        new=np.append(True, (occasion[1:] != occasion[:-1]) | (np.diff(animal) != 0)),
        names=pd.Index(names[ranking].tolist(), tupleize_cols=False),
        rows=found.rows[order],
        origin=origin,
        aged=found.aged if aged is None else aged,
        tagged=found.tag is not None,
        in_turn=found.turn is not None,
        wide=paired_columns(data, time, length),
        x_label=found.x_label,
        y_label=found.y_label,
    )
    warn_of_lookalikes(names, "animal")
    if records.tagged:
        return _without_shared_tags(records)
    if when.size > 2 * records.new.sum():
        raise many_animals(
            f"There are {when.size:,} lengths at only {records.new.sum():,} values of "
            f"{found.x_label!r}, so these are many animals and not one.",
            records.wide,
        )
    return records


def _without_shared_tags(records: Records) -> Records:
    many, finding = shared_tags(records.length, records.animal, records.new, records.names)
    if not many.any():
        return records
    restart = "If the numbers start again at each site or in each year, list both columns."
    if many.sum() >= records.followed.sum() / 2:
        raise ManyAnimalsError(
            "tags_are_not_animals",
            finding,
            "Check that `individual=` names the column of tags, and not a site or a batch, and "
            "that tags were not used twice.",
            restart,
        )
    rows = name_rows(records.rows[many[records.animal]])
    warn(
        "shared_tag",
        f"{finding} Left out {rows}.",
        restart,
        left_out=f"{plural(many.sum(), 'tag')} that stood for many animals",
    )
    return records.keep(~many)
