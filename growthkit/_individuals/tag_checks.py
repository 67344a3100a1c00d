"""The checks that the methods for tags share: of the times, the tags, the steps and the fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from growthkit._individuals.captures.identity import SHRINKING, contradictions, many_animals
from growthkit._individuals.captures.records import Records
from growthkit._individuals.steps import Steps, step_growth, step_variance
from growthkit._input.columns import name_rows
from growthkit._input.errors import DataError, FitError, NoAsymptoteError
from growthkit._input.notes import Note, listing, plural
from growthkit._input.telling import tell, warn
from growthkit._numerics.curve_search import solve
from growthkit._numerics.likelihood import Maximum
from growthkit._numerics.parameters import Values
from growthkit._numerics.tools import normal_loglik
from growthkit._results.biology import HELP_LINF, decimal_slips, warn_of_far_linf

_ANIMALS = 5  # the fewest whose first lengths can speak against their times
_CURVE_WINS = 9.0  # log-likelihood by which a smooth curve beats 1 in 100 short true paths
_STRAY = 5.0  # robust SDs
_LOOSE = 0.3  # K's standard error over K


def settle_ages(records: Records) -> Records:
    """Take numbers for ages, unless the animals' first lengths contradict that."""
    if records.aged is not None:
        return records
    reason = ""
    if records.followed.sum() >= _ANIMALS:
        reason = _against_ages(records.keep(records.followed).visits)
    if reason:
        tell(
            "not_ages",
            f"Did not take {records.x_label!r} for ages, since {reason}. There is therefore no t0.",
            "If they are ages, use `aged=True`.",
        )
    return replace(records, aged=not reason)


def _against_ages(records: Records) -> str:
    linf, k, _, _ = records.steps.best
    time = records.time[records.first]
    length = records.length[records.first]
    t0 = records.birth_time(linf, k)
    expected = step_growth(0, time - t0, linf, k)
    at_birth = step_growth(0, -t0, linf, k)
    size = min(linf, 1.5 * records.length.max())
    if not time.any() and length.mean() > 0.15 * size:
        return "every animal starts at time zero, already well grown"
    if at_birth > 0.4 * size and at_birth > 0.6 * length.mean():
        return "the animals would have been nearly as long at birth as when first measured"
    if at_birth < -2 * size:
        return "growth would have begun only long after birth"
    away = expected - expected.mean()
    slope = away @ length / (away @ away)
    error = np.std(length - slope * away, ddof=2) / np.sqrt(away @ away)
    if slope + 2 * error < 0.5:
        return "animals first measured later are not longer to match"
    if np.std(length - expected) > 0.3 * length.mean():
        return "animals first measured at one time differ too much in length"
    return ""


def frequent_falls(records: Records) -> int:
    """How often the lengths shrink, if that is too often for one animal; otherwise 0."""
    falls = contradictions(records.length, records.animal, records.new)[1].sum()
    return falls if falls >= max(3, 0.15 * records.ends.size) else 0


def one_path(records: Records) -> None:
    """Refuse untagged lengths that are no one animal's path; warn if they hardly are.

    A path remembers its last length. Lengths of different animals, or badly measured ones,
    scatter about a curve instead, and the SDE then mistakes that scatter for a huge K.
    """
    n = records.ends.size
    path = records.steps.best
    falls = frequent_falls(records)
    forgetful = not path.k * np.median(records.gap) < 1
    problem = records.where(records.ends).curve_problem({})
    smooth, verdict = solve(problem)
    ssr = max(problem.ssr(smooth), 1e8 * problem.rounding)  # both fit exact lengths perfectly
    scattered = n >= 8 and normal_loglik(ssr, n) > path.llf + _CURVE_WINS
    if falls and (forgetful or scattered):
        raise many_animals(
            f"In order of {records.x_label!r}, these lengths shrink by over {SHRINKING:.0%} in "
            f"{falls} of {n} steps, so they are many animals and not one.",
            records.wide,
        )
    if scattered and n >= 15 and not verdict and path.k > 3 * smooth["k"]:
        finding = Note(
            "scatter_about_a_curve",
            "These lengths scatter about a curve instead of following one path, so they are many "
            "animals, or one measured too roughly for the SDE",
            "(`gk.fit_ar1` allows for that).",
        )
        raise many_animals(finding, records.wide)
    if scattered or falls:
        warn(
            "lengths_jump",
            "These lengths jump about more than one animal's growth should.",
            "If that is measuring error, K is too high: use `gk.fit_ar1`. If they are different "
            "animals, name them with `individual=`.",
        )


def name_strays(records: Records, linf: float, k: float) -> None:
    """Name the tags whose steps shrink or leap far beyond the others' scatter.

    It is a warning if K leans on those steps, and otherwise a note.
    """
    steps = records.steps
    residual = steps.residuals(linf, k)
    # A short step has little room for growth to vary, but as much for measuring error.
    z = residual / np.sqrt(step_variance(k, np.maximum(steps.gap, np.median(steps.gap))))
    distance = np.abs(z - np.median(z))
    stray = distance > _STRAY * np.median(distance) / 0.6745
    stray &= np.abs(residual) > SHRINKING * steps.before
    if not stray.any() or (~stray).sum() < 4:
        return
    rest = Steps(steps.gap[~stray], steps.before[~stray], steps.change[~stray])
    ends = records.ends[stray]
    rows = name_rows(records.rows[np.union1d(ends - 1, ends)])
    moved = rest.best.llf - rest.given(k).llf > 0.5  # by over a standard error
    say = warn if moved else tell
    say(
        "stray_steps",
        f"The lengths under the tag {records.tags_of(ends)} shrink or leap as no other animal's do "
        f"({rows}). Check for a misread tag, a tag used twice, or a mistyped length or date. "
        f"Without those steps, K would move by about {abs(rest.best.k / k - 1):.0%}.",
    )


def refuse_too_few(model: Any, held: Values) -> None:
    free = len(model.names - held.keys())
    lengths = model.explained.size
    if lengths < free + 2:
        raise DataError(
            "too_few_steps",
            f"There are only {plural(lengths, 'length')} to explain, and {free} parameters need "
            f"{free + 2}.",
            "Add animals, use a simpler model, or fix a parameter at a known value with `fixed=`.",
        )


def refuse_no_growth(records: Records) -> None:
    if not records.steps.change.mean() > 0:
        raise FitError(
            "no_growth",
            "These animals stay the same length or shrink, so there is no growth to fit.",
            "Check the columns, and that each tag belongs to one animal. If one column is the "
            "growth between captures, use `increment=` in `gk.fit_individuals` or "
            "`gk.fit_francis`.",
            *_slips(records),
        )


def refuse_no_asymptote(best: Maximum) -> None:
    """Refuse a fit whose K has run off, to zero or to infinity."""
    p = best.estimates
    model: Any = best.search.model
    free = best.search.free
    slowest, fastest = model.parameters["k"].bounds
    straight = "k" in free and p["k"] < 10 * slowest
    if "linf" in free and (straight or p["linf"] > 1e3 * model.parameters["linf"].scale):
        raise NoAsymptoteError(
            "no_asymptote",
            "Growth does not slow as these animals lengthen, so L∞ has no finite estimate.",
            HELP_LINF,
            *_slips(model.records),
        )
    if "k" in free and p["k"] > fastest / 8:
        raise FitError(
            "k_runs_off",
            "Each length says nothing about the next, so K has no finite estimate.",
            "Check that each tag is one animal, and recapture sooner. If these are different fish, "
            "each measured once, use `gk.fit_growth`.",
            *_slips(model.records),
        )


def _slips(records: Records) -> list[Note]:
    """Lengths near in time should be alike only if the times are ages, or they are one animal's."""
    return decimal_slips(records.observed) if records.aged or not records.tagged else []


def loose_estimates(best: Any, cure: str) -> None:
    """No wild number goes out unannounced."""
    share = best.covariance[1, 1] ** 0.5 / best.estimates["k"]
    if unsettled := [name for name in ("linf", "k") if name in best.undetermined]:
        warn(
            "undetermined",
            f"These data cannot settle {listing(unsettled)}: other values fit as well.",
            cure,
        )
    elif share > _LOOSE:
        warn(
            "loose_k",
            f"K is barely known (its standard error is {share:.0%} of its value), and L∞ moves "
            "with it.",
            'Report `conf_int(method="profile")`, and not the estimates alone.',
            cure,
        )
    if "linf" in best.search.free:
        warn_of_far_linf(best.estimates["linf"], best.search.model.records.length.max())
