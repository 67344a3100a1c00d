"""Mark–recapture with a random L∞ and measuring error: the state-space model."""

from dataclasses import replace
from typing import Any

import numpy as np

from growthkit._individuals import tag_checks
from growthkit._individuals.base import tag_fields
from growthkit._individuals.captures.identity import many_animals
from growthkit._individuals.captures.records import Records, read_records
from growthkit._individuals.state_space.clock import NO_SEASON
from growthkit._individuals.state_space.model import StateSpace
from growthkit._individuals.state_space.result import IndividualsFit, IndividualsPosterior
from growthkit._input.errors import DataError
from growthkit._input.notes import Note
from growthkit._input.options import by_parameter, check_option
from growthkit._input.telling import collected, estimator, tell, warn
from growthkit._input.types import Fixed, Seed
from growthkit._input.units import IN_A_YEAR
from growthkit._numerics.likelihood import Maximum, Search
from growthkit._numerics.parameters import ANY, Values
from growthkit._priors.result import with_priors
from growthkit._results.likelihood_result import held_values
from growthkit._results.result import Result

_BLIND = 0.6  # a standard error of ln K that leaves K unknown to a factor of ten
_ENOUGH = 10  # animals with a kind of history, for that kind to teach us anything
_SEASON_SHOWN = 9.2  # the likelihood ratio that 1 in 100 studies without a season would reach
_SEASON_LEFT_OPEN = Note(
    "season_left_open",
    "These data do not clearly show a season, but their dates cannot rule one out, and it would "
    "change K. It is therefore fitted, and the confidence intervals allow for it.",
    "If these animals are known to grow evenly all year, use `seasonal=False`.",
)
_PART_OF_THE_YEAR = Note(
    "part_of_the_year",
    "The recaptures are too few, or cover too little of the year, to show a season. Growth all "
    "year was therefore taken to be as it was while these animals were at liberty, and K can be "
    "far out if it is not.",
    "Recapture some after a whole year, or use `seasonal=False` if growth is known to be even.",
)
_NO_DATES = Note(
    "season_without_dates",
    "Most of these animals seem to have been at liberty for under a year, and without dates the "
    "fit has not allowed for seasons. If growth is seasonal, K can be out several-fold.",
    "Give the dates of release and recapture. Or use `seasonal=True` if the times are years on one "
    "calendar, or `seasonal=False` if growth is even all year.",
)
_INSEPARABLE = Note(
    "sigma_or_measuring",
    "Telling sigma from sd_measure takes four captures of an animal, or repeats on one day, and "
    "these data have few. Do not interpret them apart; L∞ and K allow for both.",
)


@estimator
def fit_individuals(
    time: Any,
    length: Any,
    *,
    data: Any = None,
    individual: Any = None,
    aged: bool | None = None,
    fixed: Fixed = None,
    dayfirst: bool | None = None,
    seasonal: bool | str = "auto",
    increment: Any = None,
    priors: Any = None,
    rng: Seed = None,
) -> IndividualsFit:
    """Fit tagged or re-measured animals, each with its own L∞, and each length with its error.

        dL = K (L∞ᵢ − L) dt + σ dW,    L∞ᵢ ~ normal(linf, sd_linf),    measured = L ± sd_measure

    With known ages every animal starts from zero at ``t0``. Without them, the fit starts from each
    first length and lets L∞ᵢ rise with it by ``slope``, since a long animal is partly one with a
    high L∞; ``linf`` is then the mean of the animals that were recaptured. With a season, t runs
    on a clock that is fastest at ``season_peak``, and K is still per whole year.

    Parameters
    ----------
    time, length : array_like, str or list
        Ages or dates, and lengths, or the names of their columns. With a row for each animal, list
        the columns: ``["t1", "t2"], ["l1", "l2"]``, or ``"years_out", ["l1", "l2"]``, or
        ``[1, 2, 3], ["L1", "L2", "L3"]``.
    data : pandas.DataFrame, optional
        The table in which to find the columns.
    individual : array_like, str or list of str, optional
        The tags, in a table with a row for each capture.
    aged : bool, optional
        Whether the times are ages. By default dates are not, and numbers are unless the lengths
        contradict it.
    fixed : dict, optional
        Parameters to fix, such as a known ``{"sd_measure": 2}``.
    dayfirst : bool, optional
        Whether a date such as 03/04/2020 begins with its day, if the dates do not show that.
    seasonal : bool or "auto"
        Whether growth swings through the year. With dates, a season is fitted by default unless
        the data show none and leaving it out changes neither K nor its error. With ages or other
        times in years, it is fitted if the data show it.
    increment : array_like or str, optional
        With a row for each animal, the growth between captures, in place of a second length.
    priors : dict or another fit, optional
        What was known beforehand, by parameter: a normal distribution's mean and SD, as in
        ``{"linf": (300, 25)}``, or a frozen distribution from ``scipy.stats``. Or another fit,
        whose L∞ and K are then the prior. Other parameters get wide defaults, which the summary
        states. The result is then also a ``PosteriorFit``.
    rng : int or numpy.random.Generator, optional
        With ``priors``, a seed that makes the posterior's draws repeatable.

    Returns
    -------
    IndividualsFit
        Its parameters are ``linf``, ``k``, either ``t0`` or ``slope``, ``sd_linf``, ``sigma`` and
        ``sd_measure``; and with a season, ``season_peak`` and ``season_share``.

    Raises
    ------
    DataError
        If the table does not say which lengths are one animal's, or has too few of them.
    FitError
        If the animals do not grow, or (as a NoAsymptoteError) their growth does not slow.

    Notes
    -----
    A Kalman filter gives the exact likelihood, and the residuals and checks come from its one-step
    prediction errors. Lengths from the same day are kept apart, since they show the measurement
    error. With known ages, animals that were seen only once count too.

    - ``sigma`` is per square root of time.
    - ``sd_measure`` is at least the SD of the lengths' rounding, unless you fix it.
    - ``slope`` is the rise in an animal's L∞ for each unit of its first length. It is not estimated
      below 0, because real fish took it there and that lowered K.
    - ``slope`` is fixed at 0 when freeing it would put the standard error of ln K above 0.6, and at
      least double it. The warning gives the K that a slope of 0.3 would lead to. A prior on
      ``linf``, ``k`` or ``slope`` leaves it free.
    - When ``slope`` or ``season_share`` is on its bound, the standard errors come from the animals'
      scores, so that they still allow for it.
    - There is a warning if the standard error of K is over 30% of K.

    With a season, the pace of growth through the year is exp(κ cos 2π(t − w)) / I₀(κ), which
    averages 1 and can all but stop. ``season_peak`` is w, as a fraction of the year.
    ``season_share`` is the share of a year's growth in the fastest three months, from 0.25 to 0.95.
    With ``seasonal="auto"``, the choice depends on the times:

    - With dates, or calendar years such as 2019.4, a season is fitted unless three things hold: a
      likelihood-ratio test at 1% shows none, leaving it out moves L∞ and K by under half a standard
      error, and it narrows their errors by under a tenth.
    - If nine recaptures in ten are within 17 days of the anniversary of release, the season cancels
      and is left out.
    - If the dates cover too little of the year, or there are under about 20 recaptures, it is left
      out with a warning.
    - With ages, or other times in years on one calendar, it is fitted if the test shows one.
    - With times at liberty, days or months, no season can be fitted.
    - With L∞ and K both fixed, no season is tried.

    The fit warns if the times are neither dates nor ages, no season is fitted, and most animals
    were at liberty for under a year. Captures at only two times of year give L∞ and K, but not the
    season's peak or share. A note says so, and a forecast for another time of year warns.

    The following rules for reading the captures also hold in ``fit_francis`` and ``fit_sde``:

    - With dates or durations, K is per year of 365.25 days.
    - Dates and times at liberty are never ages. Other numbers are, if their column is named as an
      age or the first lengths do not contradict it, and a note says when they do.
    - In a table with a row for each capture, times that seem to count from the previous capture are
      refused.
    - A tag is left out, with a warning that names it, if it seems to belong to several animals.
      That is so if it reads as "no tag", has four unlike lengths on one day, or shrinks or
      disagrees with itself on two or more occasions and on 15% of all. To shrink or disagree is to
      differ by over 10% of the length, or by up to 25% if all are measured roughly. If half of the
      recaptured tags are like that, the table is refused.
    - A step that is over 5 robust SDs and a tenth of the length from the fit is kept, and named.
      This is a warning if it moves K by a standard error, and otherwise a note.
    - Untagged lengths that often shrink, or that fit a smooth curve far better than one animal's
      path, bring a warning. If that ruins K, they raise an error that is both a ``DataError`` and a
      ``FitError``.

    Examples
    --------
    >>> import growthkit as gk
    >>> trout = gk.datasets.load("rainbow_trout")
    >>> list(fit_individuals("age", "length", data=trout, individual="fish").params.index)
    ['linf', 'k', 't0', 'sd_linf', 'sigma', 'sd_measure']
    """
    check_option("seasonal", seasonal, [True, False, "auto"])
    records = read_records(time, length, data, individual, dayfirst, aged, increment)
    if not records.tagged:
        finding = Note(
            "no_tags",
            "This fit needs to know which lengths are the same animal's",
            "(for one, use `gk.fit_sde`).",
        )
        raise many_animals(finding, records.wide, "fit_individuals")
    fit = fit_state_space(records, fixed, seasonal, priors=priors)
    return fit if priors is None else with_priors(fit, IndividualsPosterior, priors, rng)


def fit_state_space(
    records: Records,
    fixed: Any = None,
    seasonal: bool | str = "auto",
    priors: Any = None,
) -> IndividualsFit:
    """The fit of `fit_individuals`, to captures that have been read."""
    records = tag_checks.settle_ages(records)
    followed = records.recaptured(aside=bool(records.aged))
    if not records.aged:  # a lone length then says nothing about growth
        records = followed
    tag_checks.refuse_no_growth(followed)
    model = StateSpace(records, bool(records.aged), seasonal=bool(seasonal))
    held = held_values(fixed, model, "This model", slope=ANY)
    if held.get("sd_measure") == 0:
        model = replace(model, records=records.averaged())
    if held.keys() & NO_SEASON.keys():
        seasonal = True
    _hold_what_cannot_vary(model, held)
    even = replace(model, seasonal=False)
    tag_checks.refuse_too_few(even if seasonal == "auto" else model, held)
    # A prior on L∞ or K supplies just what two captures cannot.
    informed = isinstance(priors, Result) or {"linf", "k", "slope"} & set(by_parameter(priors))
    blind = not informed and _blind_to_slope(Search(even, held), model.records)
    if blind:
        held["slope"] = 0.0
    best = _fit_with_or_without_season(model, held, seasonal)
    fields = tag_fields(best)
    if priors is None:
        tag_checks.refuse_no_asymptote(best)
    if blind:
        with collected():
            other = _fit_with_or_without_season(model, {**held, "slope": 0.3}, seasonal).estimates
        warn(
            "slope_held",
            "With two captures, and times at liberty this alike or this short, the data cannot "
            "tell whether long animals are old or have a high L∞. slope is therefore fixed at 0, "
            "which is right only if the animals share one L∞.",
            'If they differ, K is too low and its interval is false: with `fixed={"slope": 0.3}`, '
            "L∞ is $linf and K is $k. A third capture, or longer and more varied times at liberty, "
            "would settle it.",
            linf=f"{other['linf']:.4g}",
            k=f"{other['k']:.3g}",
        )
    if priors is None:
        tag_checks.loose_estimates(best, "More captures of each animal would help.")
    _inseparable(followed, held)
    visits = followed.on_clock(best.estimates).visits
    tag_checks.name_strays(visits, *visits.rough[:2])
    return IndividualsFit(**fields)


def _fit_with_or_without_season(model: StateSpace, held: Values, seasonal: bool | str) -> Maximum:
    """The fit to report.

    A season that was not shown is not thereby absent. With short times at liberty, a mild one
    passes for animals near their own L∞, and can double K. So it is left out only if harmless.
    """
    records = model.records
    if seasonal != "auto":
        if seasonal:
            records.require_seasons("`seasonal=True`")
        return Search(model, held).maximise()
    even = Search(replace(model, seasonal=False), held).maximise()
    if {"linf", "k"} <= held.keys():  # there is no estimate for a season to bend
        return even
    spare = model.explained.size - len(even.search.free) - len(NO_SEASON)
    if spare >= _ENOUGH and records.may_be_years and records.covers_the_year:
        with_season = Search(model, held).maximise()
        if with_season.profile("season_share", NO_SEASON["season_share"]) > _SEASON_SHOWN:
            return with_season
        if records.dated:  # otherwise nothing has shown that these numbers follow the calendar
            if _same_answer(even, with_season):
                return even
            tell(_SEASON_LEFT_OPEN)
            return with_season
    _unknown_season(records)
    return even


def _same_answer(even: Maximum, with_season: Maximum) -> bool:
    """Whether a season moves L∞ and K by under half an error, and adds under a tenth to it."""
    errors = np.sqrt(even.covariance.diagonal()[:2])
    wider = np.sqrt(with_season.covariance.diagonal()[:2])
    moves = np.array([abs(with_season.estimates[n] - even.estimates[n]) for n in ("linf", "k")])
    return bool((moves <= errors / 2).all() and (wider <= 1.1 * errors).all())


def _unknown_season(records: Records) -> None:
    """Warn if a season could have bent K, and the times could not show one."""
    usual = np.median(records.gap)
    unit = records.unit or ("day" if usual > 20 else "year")
    if records.dated:
        if records.spans_seasons:
            warn(_PART_OF_THE_YEAR)
    elif not records.aged and usual <= 0.9 * IN_A_YEAR[unit]:
        warn(_NO_DATES)


def _hold_what_cannot_vary(model: StateSpace, held: dict[str, float]) -> None:
    if model.size == 1 and "sd_linf" not in held:
        held["sd_linf"] = 0.0
        tell("one_animal", "One animal cannot show how animals differ, so sd_linf is fixed at 0.")
    if not model.aged and (not model.released[1] or held.get("sd_linf") == 0):
        held.setdefault("slope", 0.0)
    if held.get("season_share") == NO_SEASON["season_share"]:
        held.setdefault("season_peak", 0.0)
    if not any(held.get(name, 1) for name in ("sigma", "sd_measure")):
        raise DataError(
            "no_noise", "sigma and sd_measure cannot both be 0: no animal follows a curve exactly."
        )


def _blind_to_slope(search: Search, records: Records) -> bool:
    """Whether this pattern of captures could not have found the slope.

    That is judged from the precision that the design can give, and never by testing the slope:
    a slope too small to detect can still hold most of the bias.
    """
    thrice = (np.bincount(records.animal, records.new) > 2).mean()
    if not {"linf", "k", "slope"} <= set(search.free) or thrice > 0.5:
        return False
    narrow = Search(search.model, {**search.held, "slope": 0.0}).maximise()
    scores = Maximum(search, search.point(narrow.estimates), narrow.llf).scores()
    # The coordinates begin with ln L∞, ln K and the slope. The ridge stands for their ranges.
    free, held = (
        np.linalg.inv(some.T @ some + 1e-3 * np.eye(some.shape[1]))[1, 1] ** 0.5
        for some in (scores, np.delete(scores, 2, axis=1))
    )
    return not free < max(_BLIND, 2 * held)


def _inseparable(records: Records, held: Values) -> None:
    visits = np.bincount(records.animal, records.new)
    separable = (visits > 3).sum() >= min(_ENOUGH, visits.size) or (~records.new).sum() >= _ENOUGH
    if not separable and held.keys().isdisjoint(["sigma", "sd_measure"]):
        tell(_INSEPARABLE)
