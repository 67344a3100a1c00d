"""Growth of animals that differ, measured with error: the state-space model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._input.errors import DataError, plural, warn
from .._numerics.curves import VonBertalanffy
from .._numerics.likelihood import Maximum, Search
from .._results.likelihood_result import held_values, likelihood_fields
from .captures import paired_columns
from .identity import many_animals
from .individuals_result import IndividualsFit
from .plausibility import check_asymptote, loose_estimates, refuse_no_growth
from .records import Records, read_records
from .scrutiny import name_strays, settle_ages
from .state_space import StateSpace

_BLIND = 0.6  # a standard error of ln K that leaves K unknown to a factor of ten
_ENOUGH = 10  # animals with a kind of history, for that kind to teach us anything


def fit_individuals(
    time: Any,
    length: Any,
    *,
    data: Any = None,
    individual: Any = None,
    aged: bool | None = None,
    fixed: Mapping[str, float] | None = None,
    dayfirst: bool | None = None,
) -> IndividualsFit:
    """Fit tagged or re-measured animals, each with its own L∞, and each length with its error.

        dL = K (L∞ᵢ − L) dt + σ dW,    L∞ᵢ ~ normal(linf, sd_linf),    measured = L ± sd_measure

    With known ages every animal starts from zero at ``t0``. Without them, the fit starts from each
    first length and lets L∞ᵢ rise with it by ``slope``, since a long animal is partly one with a
    high L∞; ``linf`` is then the mean of the animals that were recaptured.

    Parameters
    ----------
    time, length
        Ages or dates, and lengths. With a row for each animal, list the columns:
        ``["t1", "t2"], ["l1", "l2"]``, or ``"years_out", ["l1", "l2"]``, or
        ``[1, 2, 3], ["L1", "L2", "L3"]``.
    individual
        The tags, in a table with a row for each capture.
    aged
        Whether the times are ages. By default dates are not, and numbers are unless the lengths
        contradict it.
    fixed
        Parameters to hold, such as a known ``{"sd_measure": 2}``.

    >>> import growthkit as gk
    >>> trout = gk.datasets.load("rainbow_trout")
    >>> list(fit_individuals("age", "length", data=trout, individual="fish").params.index)
    ['linf', 'k', 't0', 'sd_linf', 'sigma', 'sd_measure']
    """
    records = read_records(time, length, data, individual, dayfirst, aged)
    if not records.tagged:
        finding = (
            "This fit needs to know which lengths are the same animal's (for one, use fit_sde)."
        )
        raise many_animals(finding, paired_columns(data, time, length), "fit_individuals")
    followed = records.recaptured()
    records = settle_ages(records)
    if not records.aged:  # a lone length then says nothing about growth
        records = records.recaptured()
    refuse_no_growth(followed)
    with np.errstate(all="ignore"):
        model = StateSpace(records, bool(records.aged))
        held = held_values(fixed, model, "This model")
        if held.get("sd_measure") == 0:
            model = StateSpace(records := records.averaged(), model.aged)
        notes = records.notes + _hold_what_cannot_vary(model, held)
        search, used = (
            Search(model, held),
            np.arange(records.time.size) if model.aged else records.ends,
        )
        if used.size < len(search.free) + 2:
            raise DataError(
                f"There are only {plural(used.size, 'length')} to explain, and "
                f"{len(search.free)} parameters need {len(search.free) + 2}. Add animals, or use "
                "gk.fit_sde, which has fewer."
            )
        narrow = _blind_to_slope(search, records)
        best = narrow or search.maximise()
        fields = likelihood_fields(best, used.size)
        check_asymptote(best)
        notes += ((_slope_warning(best),) if narrow else ()) + _inseparable(followed, held)
        notes += loose_estimates(
            best, records.length.max(), "More captures of each animal would help"
        )
        visits = followed.where(followed.new)
        notes += name_strays(visits, *model.rough[:2])
    return IndividualsFit(
        **fields,
        _observed=records.seen.where(used),
        _options={"aged": model.aged, "fixed": dict(fixed or {}) or None},
        _notes=notes,
        _curve=VonBertalanffy(records.time.min(), records.time.max(), records.length.max()),
    )


def _hold_what_cannot_vary(model: StateSpace, held: dict[str, float]) -> tuple[str, ...]:
    notes = []
    if model.size == 1 and "sd_linf" not in held:
        held["sd_linf"] = 0.0
        notes.append("One animal cannot show how animals differ, so sd_linf is held at 0.")
    if not model.aged and (not model.released[1] or held.get("sd_linf") == 0):
        held.setdefault("slope", 0.0)
    if not any(held.get(name, 1) for name in ("sigma", "sd_measure")):
        raise DataError("sigma and sd_measure cannot both be 0: no animal follows a curve exactly.")
    return tuple(notes)


def _blind_to_slope(search: Search, records: Records) -> Maximum | None:
    """The fit with slope held at 0, if this pattern of captures could not have found the slope.

    That is judged from the precision that the design can give, and never by testing the slope:
    a slope too small to detect can still hold most of the bias.
    """
    thrice = (np.bincount(records.animal, records.new) > 2).mean()
    if not {"linf", "k", "slope"} <= set(search.free) or thrice > 0.5:
        return None
    narrow = Search(search.model, {**search.held, "slope": 0.0}).maximise()
    scores = Maximum(search, search.point(narrow.estimates), narrow.llf).scores()
    # The coordinates begin with ln L∞, ln K and the slope. The ridge stands for their ranges.
    free, held = (
        np.linalg.inv(some.T @ some + 1e-3 * np.eye(some.shape[1]))[1, 1] ** 0.5
        for some in (scores, np.delete(scores, 2, axis=1))
    )
    return None if free < max(_BLIND, 2 * held) else narrow


def _slope_warning(best: Maximum) -> str:
    other = Search(best.search.model, {**best.search.held, "slope": 0.3}).maximise().estimates
    return warn(
        "With two captures, and times at liberty this alike or this short, the data cannot tell "
        "whether long animals are old or have a high L∞. slope is therefore held at 0, which is "
        "right only if the animals share one L∞. If they differ, K is too low and its limits are "
        f'false: with fixed={{"slope": 0.3}}, L∞ is {other["linf"]:.4g} and K is {other["k"]:.3g}. '
        "A third capture, or longer and more varied times at liberty, would settle it."
    )


def _inseparable(records: Records, held: Mapping[str, float]) -> tuple[str, ...]:
    visits = np.bincount(records.animal, records.new)
    if (
        (visits > 3).sum() >= min(_ENOUGH, visits.size)
        or (~records.new).sum() >= _ENOUGH
        or {"sigma", "sd_measure"} & set(held)
    ):
        return ()
    return (
        "Telling sigma from sd_measure takes four captures of an animal, or repeats on one day, "
        "and these data have few. Do not interpret them apart; L∞ and K allow for both.",
    )
