"""Noticing a size limit that nobody mentioned, or that is not where it was said to be."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from growthkit._ages.likelihood import fit_spread
from growthkit._input.notes import Note
from growthkit._input.telling import attempt, tell, warn

_FEWEST_FISH = 50
_MISSING_FISH = 4  # that should lie beyond the last one, before a refit is worth its time
_THIN_TAIL = 0.02  # the share of fish, in the lowest tenth of the lengths, that shows no edge
_GAIN = 6  # in log-likelihood, by which a limit must fit better
_CLEAR_GAIN = 2  # by which another spread must fit better, for a warning and not a note


def size_limit(fit: Any) -> None:
    """Warn if the fish stop dead at one length, and allowing for that moves the curve."""
    if fit.nobs < _FEWEST_FISH or fit._sample.all_weights is not None:
        return
    if not fit._sample.limited:
        _unstated_limit(fit)
    elif not _wrong_limit(fit):
        _wrong_spread(fit)


def _unstated_limit(fit: Any) -> None:
    # First a cheap look: how many fish should have been shorter than the shortest?
    sample = fit._sample
    groups = fit._problem.groups
    y = sample.observed.y
    shortest = y.min()
    every = 1 + groups.age.size // 200
    age = groups.age[::every]
    mean = fit._curve.length(age, fit._estimates)
    if sample.by_likelihood:
        z = (shortest - mean) / np.sqrt(fit._scatter(age))
    elif sample.logs:
        z = np.log(shortest / mean) / fit._sd
    else:  # young fish often scatter less than the rest, so take the smaller of two guesses
        share = (mean / groups.overall_mean).clip(0.05, 1)
        z = (shortest - mean) / (fit._sd * share)
    if not special.ndtr(z) @ groups.weight[0, ::every] * every > _MISSING_FISH:
        return
    if (y < shortest + 0.1 * np.ptp(y)).mean() < _THIN_TAIL:
        return
    if _tighter_is_better(fit, min_length=np.full(y.size, shortest - sample.step / 2)):
        warn(
            "size_limit",
            f"The short fish stop sharply at {shortest:g}, as under a size limit or a selective "
            "gear. Only the fastest growers of the young ages are then seen, which makes K too "
            "low.",
            "If shorter fish could not have been kept, give `min_length=$at`.",
            at=f"{shortest:g}",
        )


def _wrong_limit(fit: Any) -> Note | None:
    """Warn if the fish stop well short of a limit that they were said to reach."""
    sample = fit._sample
    model = fit._model
    every = 1 + fit.nobs // 500
    mean, sd = model.moments(sample.observed.x[::every], fit._estimates)
    kept = model.log_kept(sample.limits[:, ::every], mean, sd)
    sides = [(0, -1, "min_length", "shorter", np.min), (1, 1, "max_length", "longer", np.max)]
    for side, way, option, beyond, extreme in sides:
        values, counts = np.unique(sample.limits[side, ::every], return_counts=True)
        for value in values[(counts >= 20) & (values < np.inf)]:
            rows = sample.limits[side] == value
            last = extreme(sample.observed.y[rows])
            tight = sample.limits.copy()
            tight[side, rows] = last
            missing = every * np.sum(kept - model.log_kept(tight[:, ::every], mean, sd))
            if not missing > _MISSING_FISH:
                continue
            tight[side, rows] += way * sample.step / 2
            if _tighter_is_better(fit, **{option: tight[side]}):
                return warn(
                    "wrong_limit",
                    f"The fish stop sharply at {last:g}, though the size limit that you gave let "
                    f"{beyond} ones in, and many should be there. The curve leans hard on the "
                    "limit.",
                    "If it was really $at, give that as `" + option + "`.",
                    at=f"{last:g}",
                )
    return None


def _wrong_spread(fit: Any) -> None:
    """Warn if the scatter is not as assumed, since it decides how many fish the limit hid."""
    sample = fit._sample
    if sample.errors == "two_cvs" or sample.design:
        return
    if fit.nobs > 2000:  # a second fit is slow, and so many residuals would show the need for it
        every = fit.nobs // 2000
        squares = fit._standardised(every) ** 2
        if abs(np.corrcoef(squares, sample.observed.x[::every])[0, 1]) * squares.size**0.5 < 2:
            return
    flexible = _refit(fit, fit._problem.held)
    if _is_better(flexible, fit, 0):
        say = warn if flexible.llf - fit.llf >= _CLEAR_GAIN else tell
        say(
            "wrong_spread",
            "",
            'The variance may not be as `errors="$errors"` assumes. With a length limit, this '
            "bends "
            "the curve, because the spread decides how many fish went unseen. Refit with "
            '`errors="two_cvs"`, which fits better here and gives another answer.',
            errors=sample.errors,
        )


def _tighter_is_better(fit: Any, **limits: Any) -> bool:
    fixed = fit._problem.held
    if not _is_better(_refit(fit, fixed, **limits), _refit(fit, fixed), _GAIN):
        return False
    if not fixed:
        return True
    # A wrongly fixed parameter can also put the curve below the young fish, so try it free.
    tight = _refit(fit, {}, **limits)
    loose = _refit(fit, {})
    return tight is None or loose is None or tight.llf - loose.llf >= _GAIN


def _refit(fit: Any, fixed: Any, **limits: Any) -> Any:
    """The fit with the most flexible spread and any other limits, or None if there is none."""
    sample = replace(fit._sample, errors="two_cvs", design=None, **limits)
    found = attempt(fit_spread, sample, fit._options["model"], fixed)[0]
    return None if isinstance(found, Note) else found


def _is_better(new: Any, old: Any, gain: float) -> bool:
    """Whether it gains this in log-likelihood, and moves the curve by a standard error."""
    if new is None or old is None or new.llf - old.llf < gain:
        return False
    names = old._problem.free
    return (np.abs(new.params[names] - old.params[names]) > old.bse[names]).any()
