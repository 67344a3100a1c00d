"""One growth curve through all the length frequencies, by one likelihood."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.errors import DataError, FitError, OptionError
from growthkit._input.notes import Note, listing
from growthkit._input.options import check_option
from growthkit._input.rows import Observed
from growthkit._input.telling import estimator, tell
from growthkit._input.types import Fixed
from growthkit._input.units import unit_of
from growthkit._numerics.likelihood import Maximum
from growthkit._priors.checks import against_data
from growthkit._priors.priors import read_priors
from growthkit._results.likelihood_result import held_values, likelihood_fields
from growthkit._sizes.cohorts.checks import doubts, widening
from growthkit._sizes.cohorts.model import CohortCurve, CohortModel
from growthkit._sizes.cohorts.result import CohortFit
from growthkit._sizes.cohorts.scoring import CohortSearch
from growthkit._sizes.cohorts.search import explore
from growthkit._sizes.counts.frequencies import read_frequencies

_FEWEST_ANIMALS = 50
_CHOSEN = "chosen by the data"
_YEARLY_MODES = Note(
    "modes_a_year_apart",
    "With samples from one time of year, each mode is taken to be a year from the next.",
    "If there are two recruitments a year, K is twice this: use `recruitments=2`.",
)
_UNDATED = Note(
    "undated_anchor", "With no date, the anchor counts from the day of sampling, and not 1 January."
)
_WHAT_K_OMITS = Note(
    "what_k_omits",
    "The confidence intervals of K and L∞ allow for chance, and for cohorts and dates that differ. "
    "They take it as certain that the right modes were joined, and that growth follows this curve "
    "exactly. On real surveys, K from lengths has often been a fifth to a half away from K by the "
    "same fish's ages, and sometimes much further. The mean lengths at age are safer to report.",
)


@estimator
def fit_cohorts(
    length: Any,
    date: Any = None,
    count: Any = None,
    *,
    data: Any = None,
    seasonal: bool | str = "auto",
    recruitments: int | str = "auto",
    fixed: Fixed = None,
    bin_width: float | None = None,
    labels: str = "middle",
    dayfirst: bool | None = None,
    priors: Any = None,
) -> CohortFit:
    """Estimate growth from lengths alone, by following every cohort through every sample.

    Each sample is a sum of normal cohorts whose means lie on one curve,

        mean length = L∞ (1 − exp(−K (t − anchor − year of birth))),

    with Somers's seasonal swing if the data call for it. Mortality ties the cohorts' numbers
    together, and the gear's selectivity is estimated. K is per year. Such data know the mean
    length at each age (``mean_lengths``) much better than they know K.

    Parameters
    ----------
    length : array_like or str
        The length of each animal, or with ``count`` of each length class.
    date : array_like or str, optional
        The date of each row's sample. Without it, ``data`` has a column of counts for each date,
        or else the lengths are a single sample.
    count : array_like or str, optional
        The number of animals in each row.
    data : pandas.DataFrame, optional
        A table, whose columns the arguments above may name.
    seasonal : bool or "auto"
        Whether growth swings with the seasons. By default the data choose, if they are from four
        or more months of the year, and the summary says how it was settled.
    recruitments : {1, 2, "auto"}
        The number of cohorts born each year. By default the data choose, if they are from more
        than one month of the year.
    fixed : dict, optional
        Parameters to fix at known values, such as ``{"linf": 60}``.
    bin_width : float, optional
        The width of the length classes, as in ``fit_mixture``.
    labels : {"middle", "lower", "upper"}
        The part of its class that each length names, as in ``fit_mixture``.
    dayfirst : bool, optional
        Whether a date such as 03/04/2020 has its day first.
    priors : dict or another fit, optional
        As in ``fit_growth``, but the posterior is summed up by its mode and curvature, and nothing
        is sampled. A uniform distribution, such as ``scipy.stats.uniform(40, 20)``, gives bounds.

    Returns
    -------
    CohortFit
        The curve, each cohort's mean length on each date, and any rival curves.

    Raises
    ------
    DataError
        If there are fewer than 50 animals, or too few months for seasonal growth to show.
    FitError
        If no curve with the fixed values can produce the lengths.

    Notes
    -----
    There is one multinomial likelihood for all the dates. The lengths are put in at most 60
    classes, or 80 for a table of counts. Besides ``linf``, ``k`` and ``anchor``, the parameters
    are:

    - ``c`` and ``ts``, if growth is seasonal: Somers's amplitude, and the time of fastest growth.
    - ``delay`` and ``second``, with two recruitments: the years from the first to the second, and
      the second's relative size.
    - ``z``: the yearly rate of decline in numbers.
    - ``l50`` and ``l50_to_95``: the length at which the logistic selectivity is 50%, and the
      further length to 95%.
    - ``sd_young``, ``sd_linf`` and ``cv_k``: the spread within a cohort that comes from birth
      dates, from L∞ and from K. A spread of birth dates also skews the cohorts of a fast grower.

    Random effects let five things vary: a cohort's strength (with an SD of 1 on the log scale), its
    catch on a date (0.5), its size (2%), its birth date (0.03 years), and all the lengths on a date
    (1%). The first two SDs are lowered to what the counts show, since expecting too much variation
    in a steady stock makes K too high. The last three are multiplied by 1, 2, 3 or 5, as the
    criterion prefers.

    A date's n animals count as n / (1 + n/300). Otherwise, with thousands of fish, any departure
    from a normal cohort would pay for more cohorts and a lower K. The result's ``dispersion`` is
    that of the counts as measured, while the checks and intervals use that of these effective
    counts.

    The built-in priors put L∞ at about 0.95 of the 99.8th percentile of length (with an SD of 0.15
    on the log scale), Z/K at about 1.65 (0.5), and ``sd_young`` at about 3% of that percentile
    (0.7). The selectivity and the other spreads have looser priors, and K, ``anchor`` and the
    season have none. The priors stop many slow cohorts from filling one mode, and a mode of many
    ages from passing for one fast cohort. A prior of your own replaces the built-in one, unless it
    is uniform.

    The estimates optimise a criterion, which is Laplace's approximation with the random effects
    integrated out. A season must gain 4 in it. A second recruitment must gain 20, since it can
    mimic one skewed cohort. The search climbs from the best point of a grid in each of ten ranges
    of K. It keeps L∞ within 0.5 to 3 times the longest animals, and K within 0.04 to 16. The best
    optimum and its close rivals are each finished twice, from narrow and from broad old cohorts.
    The search is not proven to be global.

    Confidence intervals are Wald or profile intervals. They are widened by the dispersion, and by
    averaging the variance of K over the multipliers by their support in the criterion, since a few
    cohorts hardly show how much years differ. They take the choice of seasons and recruitments as
    known. A flag says that they are too narrow if ``cv_k`` is over 0.1 or the multiplier is over 1.

    The fit warns when:

    - There are fewer than four dates.
    - The SD of birth dates is over a quarter of the time between recruitments, or the data chose
      two recruitments. Either may mean spawning all year.
    - Under 40% of the animals are in cohorts that are two SDs or more from the next.
    - The curve takes over 2.5 years to reach the 10th percentile of length.
    - L∞ has only its built-in prior, and Z/K is over 2.5, or few animals are above three quarters
      of L∞, or L∞ is 1.4 times the longest animals.
    - A rival has a clearly different K and is under 3 × dispersion² behind, or under 17 if it adds
      a recruitment.
    - L∞, K or ``c`` is on a bound, the dispersion of the effective counts is over 2.5, or the
      standard error of K is over 20% of K.

    References
    ----------
    Somers, I. F. (1988). On a seasonally oscillating growth function. Fishbyte 6(1), 8–11.

    Examples
    --------
    >>> import growthkit as gk
    >>> bed = gk.simulate_population(range(1, 9), linf=60, k=0.5, cv=0.05, natural_mortality=0.6)
    >>> fit = fit_cohorts(bed.sample(2000, rng=1).length)
    >>> bool(abs(fit.params.k - 0.5) < 2 * fit.bse.k)
    True
    """
    check_option("seasonal", seasonal, [True, False, "auto"])
    check_option("recruitments", recruitments, [1, 2, "auto"])
    samples = read_frequencies(length, date, count, data, labels, bin_width, dayfirst, (60, 80))
    animals = samples.counts.sum()
    if animals < _FEWEST_ANIMALS:
        raise DataError(
            "few_animals",
            f"There are only {animals:g} animals, and cohorts cannot be seen in fewer than "
            f"{_FEWEST_ANIMALS}.",
            "If these are shares, give the numbers that were measured.",
        )
    held = held_values(fixed, CohortModel(samples, True, 2), "This model")

    # Decide which models to try. Choosing needs samples from several months of the year.
    months = np.unique(np.floor(samples.time % 1 * 12 + 0.5) % 12).size
    held_season = {"c", "ts"} & set(held)
    held_second = {"delay", "second"} & set(held)
    has_season, how_season = _richer(seasonal, False, "seasonal=False", held_season, months > 3)
    has_second, how_second = _richer(recruitments, 1, "recruitments=1", held_second, months > 1)
    if has_season and months < 3 and len(held_season) < 2:
        raise DataError(
            "few_months",
            "Seasonal growth shows only in samples from three or more months of the year.",
            "Add samples, or use `seasonal=False`.",
        )
    if how_second == "assumed":
        tell(_YEARLY_MODES)
    if not samples.dated:
        tell(_UNDATED)

    # Find the best curve, and how well it is known.
    choose_season = how_season == _CHOSEN
    choose_second = how_second == _CHOSEN
    model = CohortModel(samples, has_season or choose_season, 2 if has_second else 1)
    optima = explore(model, held, choose_season, choose_second)
    if not optima:
        raise FitError(
            "impossible_data",
            "No curve can produce these lengths.",
            "Check the values in `fixed=`.",
        )
    if priors is not None:
        without = optima[0]
        usable = CohortModel(samples).parameters
        kinds = {name: usable[name] for name in usable if name not in (*held, "anchor")}
        given = read_priors(priors, kinds, [CohortCurve.family, unit_of(samples.label), "year"])
        optima = explore(replace(model, given=given), held, choose_season, choose_second)
    best = optima[0]
    maximum = Maximum(CohortSearch(best.model, held, best), best.point, -best.cost)
    nobs = round(animals)
    fields = likelihood_fields(maximum, nobs, inflation=widening(best) * nobs / (nobs - best.size))
    k_error = fields["_cov"][1, 1] ** 0.5 / best.p["k"]

    if priors is not None:
        # The two searches may have divided the counts by different dispersions.
        same = without.again(0.03, 60, dispersion=best.model.dispersion)
        lost = 2 * (best.criterion - same.criterion) / fields["_inflation"]
        widths = dict(zip(best.p, 2 * fields["_cov"].diagonal() ** 0.5, strict=True))
        against_data(given, best.p, widths, lost)
    doubts(maximum, optima, k_error, choose_second)
    tell(_WHAT_K_OMITS)

    rows = pd.MultiIndex.from_product([samples.dates, samples.middles], names=["date", "length"])
    lengths = np.tile(samples.middles, len(samples.dates))
    counts = samples.counts.ravel()
    return CohortFit(
        **fields,
        _observed=Observed(lengths, counts, rows, samples.label, "number of animals"),
        _inputs=(lengths, counts, samples.time),
        _options={"priors": best.model.given.words() or None},
        _curve=CohortCurve(0, 3 / best.p["k"], model.top),
        _optima=optima,
        _how_season=how_season,
        _how_recruitments=how_second,
    )


def _richer(
    asked: Any, plain: Any, plain_option: str, held: set[str], can_choose: bool
) -> tuple[bool, str]:
    """Whether an option, or the parameters that are held, demand more than the `plain` model.

    The words that follow say how the choice is settled.
    """
    if held and asked == plain:
        raise OptionError(
            "nothing_to_hold",
            "",
            "With `" + plain_option + "` there is no $names to fix.",
            names=listing(sorted(held)),
        )
    if held or asked != "auto":
        return asked != plain, "as given"
    return False, _CHOSEN if can_choose else "assumed"
