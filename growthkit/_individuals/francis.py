"""Francis's (1988) model for growth increments, with Fabens's as its simplest case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._input.errors import DataError, OptionError, plural, warn
from .._input.options import check_option
from .._input.rows import Observed
from .._numerics.curves import Values, VonBertalanffy
from .._numerics.likelihood import Search
from .._results.likelihood_result import held_values, likelihood_fields
from .captures import paired_columns
from .francis_likelihood import Francis
from .francis_result import FrancisFit
from .identity import many_animals
from .individuals import fit_individuals
from .individuals_result import IndividualsFit
from .plausibility import check_asymptote, loose_estimates, refuse_no_growth
from .records import read_records
from .scrutiny import name_strays
from .violations import violations

TERMS = ("growth_cv", "bias", "outliers", "season")
_COLLAPSED = (
    "sd has fallen to the rounding of the lengths. That happens when many increments are exactly "
    "zero: the fit then bends to pass through them, and L∞ and K are not to be trusted. Hold sd at "
    'your measuring error with fixed={"sd": ...}, or use terms=().'
)
_CAUTION = (
    "This model takes each length at release as exact, and as saying nothing about that animal's "
    "L∞. Measuring error then makes K too high, and animals that differ in L∞ make it too low, "
    "each by a fifth or more in ordinary studies. The growth at a length is safer to report "
    "than L∞ and K. gk.fit_individuals allows for both faults, given a third capture of each "
    "animal or very varied times at liberty."
)


def fit_francis(
    time: Any,
    length: Any,
    *,
    data: Any = None,
    individual: Any = None,
    terms: Sequence[str] = ("growth_cv",),
    fixed: Mapping[str, float] | None = None,
    dayfirst: bool | None = None,
    increment: Any = None,
) -> FrancisFit:
    """Fit the growth between captures, as R's GROTAG does, without starting values.

        g = (L∞ − L₁) (1 − exp(−K T)),    T = t₂ − t₁ + φ(t₂) − φ(t₁),    φ = u sin 2π(t − w) / 2π

        density of an increment = (1 − p) normal(g + m, s² + (ν g)²) + p / range of the increments

    The parameters are ``linf``, ``k``, ``sd`` (s), and those of the ``terms``: ``"growth_cv"``
    (ν), ``"bias"`` (m), ``"outliers"`` (p), and ``"season"`` (``season_amplitude`` u, and
    ``season_peak`` w, the part of the year at which growth is fastest). ``terms=()`` is Fabens's
    method. ``time``, ``length`` and ``increment`` are as in ``fit_individuals``; a season needs
    dates, or years whose fraction is the time of year.

    >>> l1, l2 = [20, 30, 40, 50, 60, 70], [41, 46, 56, 62, 71, 77]
    >>> fit_francis([1] * 6, [l1, l2], terms=()).params.round(2).to_dict()
    {'linf': 99.4, 'k': 0.29, 'sd': 0.97}
    """
    terms = [terms] if isinstance(terms, str) else terms
    if not isinstance(terms, list | tuple | set):
        raise OptionError('terms= takes a list, such as ["growth_cv", "season"], or () for Fabens.')
    for term in terms:
        check_option("terms", term, TERMS)
    records = read_records(
        time, length, data, individual, dayfirst, aged=False, increment=increment
    )
    if not records.tagged:
        finding = "This fit needs to know which lengths are the same animal's."
        raise many_animals(finding, paired_columns(data, time, length), "fit_francis")
    followed = records.recaptured()
    # A recapture on the day of release still shows the measuring error, if its turn is known.
    records = (
        records.keep(np.bincount(records.animal) > 1) if records.in_turn else followed.averaged()
    )
    refuse_no_growth(followed)
    with np.errstate(all="ignore"):
        model = Francis(records, tuple(term for term in TERMS if term in terms))
        if "season" in terms:
            records.require_seasons('the term "season"')
        held = held_values(fixed, model, "With these terms, the model")
        if held.get("season_amplitude") == 0:
            held.setdefault("season_peak", 0.0)
        search, n = Search(model, held), records.ends.size
        if n < len(search.free) + 2:
            raise DataError(
                f"There are only {plural(n, 'increment')}, and {len(search.free)} parameters need "
                f"{len(search.free) + 2}. Add animals, or use fewer terms."
            )
        best = search.maximise()
        fields = likelihood_fields(best, n)
        check_asymptote(best)
        notes = records.notes + loose_estimates(
            best, records.length.max(), "Larger animals would help"
        )
        if best.on_bound("sd") and best.estimates.get("growth_cv"):
            notes += (warn(_COLLAPSED),)
        table = {"data": data, "individual": individual, "dayfirst": dayfirst}
        alternative = partial(fit_individuals, time, length, increment=increment, **table)
        notes += _assumptions(model, best.estimates, alternative)
    growth = f"growth in {records.y_label}"
    seen = Observed(model.before, model.change, records.rows[records.ends], records.y_label, growth)
    return FrancisFit(
        **fields,
        _observed=seen,
        _options={"terms": model.terms, "fixed": dict(fixed or {}) or None},
        _notes=(*notes, _CAUTION),
        _curve=VonBertalanffy(0, 1, records.length.max()),
    )


def _assumptions(
    model: Francis, p: Values, alternative: Callable[[], IndividualsFit]
) -> tuple[str, ...]:
    """Look for what the model cannot mend, once its seasons and outliers are taken out."""
    records = replace(model.records, time=model.records.time + model.swing(p))
    odd = records.animal[records.ends][model.outlier_chance(p) > 0.5]
    kept = records.followed & ~np.isin(np.arange(model.size), odd)
    visits = (some := records.keep(kept)).where(some.new)
    if not kept.any():
        return ()
    strays = () if "outliers" in p else name_strays(visits, p["linf"], p["k"])
    return (*strays, *violations(visits, alternative, has_season="season" in model.terms))
