"""How far the best curve through length frequencies can be trusted."""

import numpy as np
from scipy import special

from growthkit._input.notes import listing, plural
from growthkit._input.telling import tell, warn
from growthkit._numerics.likelihood import Maximum
from growthkit._results.checks import Check, verdict
from growthkit._sizes.cohorts.model import SECOND_PENALTY
from growthkit._sizes.cohorts.scoring import State
from growthkit._sizes.cohorts.search import VARIABILITIES

_RIVAL = 3.0  # the criterion by which a rival must lose: a twentieth of the best one's support
_FEWEST_DATES = 4
_ALL_YEAR = 0.25  # an SD of birth dates, in years, at which two SDs each way fill the year
_DISTINCT = 0.4  # the least share of animals that should be in cohorts with a mode of their own
_LATEST_RECRUITMENT = 2.5  # years to the 10th percentile of length
_STEEP_DECLINE = 2.5  # a Z/K at which 3% of animals live to three quarters of L∞
_FAR_LINF = 1.4  # times a length near the longest
_ROUGH_K = 0.2  # a relative error in K, or a relative difference, that matters
_SCATTERED = 1.6  # a dispersion that is flagged
_POOR_FIT = 2.5  # and one that draws a warning
_MOST_VARIABILITY = 3
_MOST_CV_K = 0.1
_LONG_RECRUITMENT = 0.25  # the SD of birth dates, times K
_AVERAGED = sorted({*VARIABILITIES, 1.5})


def widening(best: State) -> float:
    """The factor on the variances, for extra scatter and for doubt about how much years differ.

    A year of samples holds few cohorts, and hardly shows whether their sizes vary by 2% or by 4%.
    So K's variance is averaged over the variabilities, each by its support in the criterion.
    """
    scatter = max(best.dispersion / best.model.dispersion, 1)
    free = best.search.free
    name = "k" if "k" in free else "linf"
    if name not in free:
        return scatter
    fits = [best]
    at = _AVERAGED.index(best.model.variability)
    for side in (_AVERAGED[at + 1 :], _AVERAGED[:at][::-1]):
        for variability in side:
            other = best.again(0.02, 60, variability=variability)
            if other.finite:
                fits.append(other)
            if not other.criterion < best.criterion + _RIVAL:
                break
    place = free.index(name)
    hessians = [fit.hessian + 1e-6 * np.eye(best.size) for fit in fits]
    variances = np.linalg.inv(hessians)[:, place, place]
    moves = np.log([fit.p[name] / best.p[name] for fit in fits])
    average = special.softmax([-fit.criterion for fit in fits]) @ (scatter * variances + moves**2)
    return float(np.fmax(average / variances[0], scatter))


def doubts(maximum: Maximum, optima: list[State], k_error: float, chosen: bool) -> None:
    """Length frequencies often cannot settle K. Warn when, and say what would help.

    `k_error` is K's relative standard error, and `chosen` is whether the number of recruitments
    was left to the data.
    """
    best = optima[0]
    model = best.model
    data = model.data
    linf = best.p["linf"]
    k = best.p["k"]

    if len(data.dates) < _FEWEST_DATES:
        warn(
            "few_dates",
            f"With samples from only {plural(len(data.dates), 'date')}, no mode can be followed "
            "for long enough to be sure which cohort it is. Real surveys like this have often "
            "given the wrong ages and the wrong K.",
            "Sample on four or more dates, spread over a year, or age some of the animals.",
        )

    unsettled = [n for n in ("linf", "k") if maximum.on_bound(n) or n in maximum.undetermined]
    if unsettled:
        warn(
            "curve_on_bound",
            f"{listing(unsettled)} ran to the edge of the search, so these data do not settle it.",
            "Add samples in which the young modes stand apart, or fix L∞ at a value from aged or "
            "tagged animals, with `fixed=`.",
        )

    if model.seasonal and maximum.on_bound("c"):
        warn(
            "growth_halts",
            "The seasonal swing ran to its bound, a complete halt once a year. Some animals do "
            "that, but a curve also bends so to join modes that are not one cohort.",
            "Check the plot, and compare `seasonal=False`.",
        )

    if _births_sd(best) * model.recruitments > _ALL_YEAR:
        warn(
            "spawning_all_year",
            "The cohorts are as broad as if these animals spawned all year. The modes are then "
            "not year classes, and K can be far out.",
            "Check it with tags or daily rings.",
        )
    elif chosen and model.recruitments == 2:
        warn(
            "two_recruitments_chosen",
            "The data chose two recruitments a year. Spawning all year looks the same and makes K "
            "too low, and so can one recruitment with a short burst of growth, which makes K too "
            "high.",
            "If the species is known to recruit once or twice a year, set `recruitments=`.",
        )

    # Two normal curves show as two modes only if their means are over two SDs apart.
    to_next_cohort = (linf - best.mean) * -np.expm1(-k / model.recruitments)
    distinct = np.average(to_next_cohort > 2 * best.sd, weights=best.parts.sum(2))
    if distinct < _DISTINCT:
        warn(
            "merged_cohorts",
            f"Most of the animals ({1 - distinct:.0%}) are in cohorts with no mode of their own. "
            "They lie in broad modes of many ages, or of spawning all year, which the model "
            "divides by assumption.",
            "Sample with a gear that catches the youngest, or age some of the animals.",
        )

    if data.quantile(0.1) >= linf * -np.expm1(-k * _LATEST_RECRUITMENT):
        warn(
            "no_young_cohorts",
            f"On this curve, nine in ten of the animals are over {_LATEST_RECRUITMENT} years old. "
            "Either the young cohorts that show growth were not caught, or the fit has cut a few "
            "real modes into many slow cohorts and K is far too low.",
            "Sample with a gear that catches the youngest, or age some of the animals.",
        )

    old = data.counts[:, data.middles > 0.75 * linf].sum()
    scarce = old < max(10, 0.005 * data.counts.sum()) or best.p["z"] > _STEEP_DECLINE * k
    unaided = "linf" in best.search.free and "linf" in model.default_priors
    if unaided and (scarce or linf > _FAR_LINF * model.top):
        warn(
            "no_old_cohorts",
            "Few of these animals live to approach L∞, so L∞ is an extrapolation, and the fit "
            "leans towards the longest that were caught. If fishing or the gear has removed the "
            "old ones, L∞ is too low and K too high.",
            "Sample where the old animals live, or take a prior on L∞ from aged or tagged animals "
            "or the longest animal on record, "
            'with `priors={"linf": (mean, sd)}`.',
        )

    if others := rivals(optima, k_error):
        warn(
            "rival_curves",
            "",
            "Other ways of joining the modes fit about as well ($others`; see .rivals`), and the "
            "confidence intervals take no account of them. Sample more often, so that each mode "
            "can be followed; or give `seasonal=` and `recruitments=` from what is known of the "
            "species.",
            others=listing(others, 3),
        )

    if best.dispersion > _POOR_FIT:
        warn(
            "overdispersed_counts",
            f"The counts stray {best.dispersion:.1f} times as much as the model allows for.",
            "The intervals are widened for that, but the model may be wrong: look at "
            "`plot_dates()` for heaping, a change of gear, or spawning all year.",
        )

    if k_error > _ROUGH_K and not unsettled:
        warn(
            "k_barely_known",
            f"K is barely known (its standard error is {k_error:.0%} of its value).",
            "More dates, and a gear that catches the youngest animals, help most.",
        )

    if model.recruitments == 2 and maximum.on_bound("delay"):
        tell(
            "one_long_recruitment",
            "The two recruitments are as close together as the search allows, so they are probably "
            "one long or lopsided spawning season.",
        )


def rivals(optima: list[State], k_error: float) -> list[str]:
    """The curves that fit nearly as well as the first, with a K that is clearly another."""
    best = optima[0]
    curves = []
    for other in optima[1:]:
        # The worse the model fits, the less its criterion can be trusted to choose.
        reach = _RIVAL * max(best.dispersion, 1) ** 2
        if other.model.recruitments > best.model.recruitments:
            reach = max(reach, SECOND_PENALTY - _RIVAL)  # it fits clearly better, but for that
        differs = abs(np.log(other.p["k"] / best.p["k"])) > max(_ROUGH_K, 2 * k_error)
        if differs and other.criterion < best.criterion + reach:
            curves.append(f"L∞ {other.p['linf']:.3g} with K {other.p['k']:.2g}")
    return curves


def diagnostics(best: State) -> list[Check]:
    """The lesser doubts, which are flagged but draw no warning."""
    k = best.p["k"]
    cv = best.p["cv_k"]
    spread = _births_sd(best)
    variability = best.model.variability
    strays = f"The counts stray {best.dispersion:.1f} times as much as the model allows for"
    return [
        verdict(
            "dispersion",
            best.dispersion,
            best.dispersion > _SCATTERED,
            fine=f"{strays}.",
            trouble=f"{strays}, and the intervals are widened to match.",
            advice="Look at `plot_dates()`.",
        ),
        verdict(
            "differences between years and dates",
            variability,
            variability > _MOST_VARIABILITY,
            fine=f"Cohorts are taken to differ in size by about {2 * variability:.0f}%.",
            trouble="Cohorts and dates differ so much that one curve describes them poorly.",
            advice="Check that the samples are from one place and one gear.",
        ),
        verdict(
            "variation in growth",
            cv,
            (cv > _MOST_CV_K or variability > 1) and "k" in best.search.free,
            fine=f"Animals differ in K by about {cv:.0%}.",
            trouble=f"Growth varies a good deal (K by about {cv:.0%} between animals, and size "
            f"by {2 * variability:.0f}% between cohorts). The intervals are then somewhat too "
            "narrow, and K can be out by a fifth or more.",
            advice="Sample for another year, or check K with aged or tagged animals.",
        ),
        verdict(
            "length of the recruitment",
            spread,
            spread * k > _LONG_RECRUITMENT and k > 1,
            fine=f"Births are spread with an SD of about {12 * spread:.1f} months.",
            trouble=f"Births are spread widely (an SD of {12 * spread:.1f} months) for so "
            "fast a grower. Late recruits then hold the young mode back, and K is too low.",
            advice="Check K with tags or daily rings.",
        ),
    ]


def _births_sd(best: State) -> float:
    """The SD of a cohort's birth dates, in years."""
    return best.p["sd_young"] / (best.p["k"] * best.p["linf"])
