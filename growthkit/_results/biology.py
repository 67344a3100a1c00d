"""The checks that a fisheries biologist would make of a sample and its fitted curve."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from growthkit._input.columns import name_rows
from growthkit._input.notes import Note, listing
from growthkit._input.rows import Observed
from growthkit._input.telling import warn
from growthkit._input.types import Array
from growthkit._results.checks import STRICT, Check, untested, verdict

HELP_LINF = (
    "Add older animals, or take a prior on L∞ from the longest animal on record: `gk.fit_growth` "
    "and "
    '`gk.fit_individuals` can use `priors={"linf": (mean, sd)}`, or fix it with '
    '`fixed={"linf": ...}`.'
)


def linf_against_longest(linf: float, longest: float) -> Check:
    """L∞ should lie within half of the longest fish's length, either way."""
    ratio = linf / longest
    return verdict(
        "L∞ against the longest fish",
        ratio,
        not 0.5 <= ratio <= 1.5,
        fine=f"L∞ is {ratio:.2f} times the longest fish, which is plausible.",
        trouble=f"L∞ ({linf:.4g}) is far from the longest fish ({longest:.4g}).",
        advice="It is an extrapolation, not a size that these fish reach. " + HELP_LINF
        if ratio > 1
        else "Check the longest fish for a typing error or another species.",
    )


def warn_of_far_linf(linf: float, longest: float) -> None:
    """No wild L∞ goes out unannounced, whatever the method."""
    if not 0.5 <= linf / longest <= 2:
        warn(linf_against_longest(linf, longest).note)


def age_coverage(
    linf: float, youngest: float, oldest: float, instead: Callable[[], str]
) -> list[Check]:
    """Whether the fitted lengths at the extreme ages show both ends of the curve."""
    first = youngest / linf
    last = oldest / linf
    return [
        verdict(
            "young fish",
            first,
            True,
            fine="",
            trouble=f"The curve gives the youngest fish a negative length ({youngest:.3g}).",
            advice=Note("young fish", "Do not use it at those ages.", instead()),
        )
        if first < -0.02
        else verdict(
            "young fish",
            first,
            first > 0.6,
            fine=f"The youngest fish are at {first:.0%} of L∞, so early growth is seen.",
            trouble=f"There are no young fish: the youngest are already at {first:.0%} of L∞, so "
            "K and the early part of the curve are poorly known.",
            advice="Add small fish, and do not use the curve below the ages sampled.",
        ),
        verdict(
            "old fish",
            last,
            last < 0.7,
            fine=f"The oldest fish are at {last:.0%} of L∞, so the levelling off is seen.",
            trouble=f"There are no old fish: the oldest are at only {last:.0%} of L∞, so L∞ and K "
            "trade off against each other.",
            advice=HELP_LINF,
        ),
    ]


def wald_reliability(linf: float, se: float) -> Check:
    """A loosely known L∞ has a lopsided likelihood, which estimate ± t × SE cannot follow."""
    share = se / linf
    if np.isnan(share):
        return untested("precision of L∞", "it has no standard error")
    return verdict(
        "precision of L∞",
        share,
        share > 0.2,
        fine=f"The standard error of L∞ is {share:.1%} of its value.",
        trouble=f"L∞ is loosely known (its standard error is {share:.0%} of its value), so its "
        "likelihood is lopsided, and Wald or robust confidence intervals mislead.",
        advice='Report `conf_int(method="profile")`.',
    )


def lack_of_fit(
    age: Array, size: Array, resid: Array, weights: Array, design: Array, fixed: Sequence[str]
) -> Check:
    """Do the residuals of the linearised model still differ between age groups?

    Each group is judged against the scatter that fish of its `size` and age show, so that uneven
    scatter alone is not taken for a wrong curve.
    """
    name = "lack of fit"
    free = design.shape[1]
    ages, code = np.unique(age, return_inverse=True)
    if ages.size > max(60, len(age) // 2):  # few fish share an age: group neighbours instead
        ranks = np.searchsorted(np.sort(age), age) * min(20, len(age) // 4) // len(age)
        code = np.unique(ranks, return_inverse=True)[1]
    groups = code.max() + 1
    spare = len(age) - groups
    if groups <= free or spare < 1:
        return untested(name, "it needs more ages than parameters, with several fish at some")
    weight = np.bincount(code, weights)
    means, places, years, *slopes = (
        np.bincount(code, weights * values) / weight for values in (resid, size, age, *design.T)
    )
    within = np.bincount(code, weights * (resid - means[code]) ** 2)
    if not within.sum() > 1e-20 * (weight @ means**2):
        return untested(name, "fish of the same age do not differ")
    variance, df = _smooth_variance(within, np.bincount(code) - 1, [places, years][: spare // 10])
    root = np.sqrt(weight / variance)
    basis = np.linalg.qr(root[:, None] * np.reshape(slopes, (free, groups)).T)[0]
    misses = root * means - basis @ (basis.T @ (root * means))
    statistic = misses @ misses / (groups - free)
    p = special.fdtrc(groups - free, df, statistic)
    excess = (statistic - 1) * (groups - free) / len(age)  # misfit², in units of the variance
    return verdict(
        name,
        statistic,
        p < STRICT and excess > 0.05,
        p=p,
        fine="The curve passes through the age groups about as closely as their scatter allows.",
        trouble="The curve misses the mean length of some age groups by more than chance, and by "
        f"about {abs(excess) ** 0.5:.1f} of the SD between fish.",
        advice=Note(
            name, f"The cause may be the fixed {listing(fixed)}, so compare a fit without that."
        )
        if fixed
        else "Look at `plot_residuals()`, correct ages for the date of capture, or try "
        "`gk.compare_models`.",
    )


def _smooth_variance(squares: Array, df: Array, trends: list[Array]) -> tuple[Array, float]:
    """Each group's variance, its logarithm linear in the trends, and the df of a typical one."""
    design = np.column_stack([np.ones(df.size), *((t - t.mean()) / (t.std() or 1) for t in trends)])
    inverse = np.linalg.pinv((design.T * df) @ design)
    level = np.log(squares.sum() / df.sum())
    logs = np.full(df.size, level)
    for _ in range(25):  # Fisher scoring, as for a gamma regression
        step = design @ inverse @ design.T @ (squares * np.exp(-logs) - df)
        logs = np.clip(logs + step / max(1, np.abs(step).max()), level - 6, level + 6)
    return np.exp(logs), 1 / float(((design @ inverse) * design).sum(1).mean())


def outliers(x: Array, y: Array, power: float = 0.0) -> tuple[Array, Array]:
    """Mark each y that is five times, or a fifth of, its neighbours' along x; and give theirs.

    Neighbours are first scaled by x to the `power`, since weights rise steeply with length.
    """
    from scipy.ndimage import median_filter

    if x.size < 5:
        return np.zeros(x.size, bool), y
    order = np.lexsort((y, x))
    trend = (x / x.max()) ** power if power else 1.0
    # Compare with both sides, so that a tiny first age is not mistaken for a slip.
    window = 9 if y.size > 30 else 3
    if power:  # with the trend taken out, more neighbours are alike, and an end has enough of them
        window = min(9, y.size - 1 + y.size % 2)
    usual = median_filter((y / trend)[order], window, mode="reflect" if power else "mirror")
    usual = trend * usual[order.argsort()]
    youngest = x == x.min()
    too_high = (y > 5 * usual) & (usual > 0) & (y > np.median(y))
    too_low = (y < usual / 5) & (~youngest | (youngest.sum() > 4))
    return too_high | too_low, usual


def decimal_slips(observed: Observed, power: float = 0.0) -> list[Note]:
    """A note of any outliers. One mistyped value is often why a fit fails, so errors add it."""
    marked, usual = outliers(observed.x, observed.y, power)
    if not marked.any():
        return []
    return [
        Note(
            "decimal_slip",
            f"{observed.y_label!r} in {name_rows(observed.rows[marked])} is far from its "
            f"neighbours' ({observed.y[marked][0]:g} among values near {usual[marked][0]:g}). "
            "Check for a slipped decimal point or mixed units, such as mm among cm.",
        )
    ]


def warn_of_slips(observed: Observed, power: float = 0.0) -> None:
    """One such value can move every estimate, so it is a warning."""
    for slip in decimal_slips(observed, power):
        warn(slip)
