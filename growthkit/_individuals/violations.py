"""Tests of what `fit_sde` and `fit_francis` leave out, and `fit_individuals` allows for."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._input.errors import Caution, DataError, FitError, collected_warnings, listing, warn
from .._numerics.likelihood import Maximum, Search
from .individuals_result import IndividualsFit
from .records import Records
from .state_space import StateSpace

_FEWEST_ANIMALS = 10
_MOST_CAPTURES = 30  # of each animal that are looked at
_ALIKE_AND_EXACT = {"slope": 0.0, "sd_linf": 0.0, "sd_measure": 0.0}
# Each violation: its name, the parameters that allow for it, and the likelihood ratio that 1 in
# 50 sound studies would reach.
_VIOLATIONS = (
    ("the animals differ in L∞", ("sd_linf", "slope"), 7.0),
    ("the lengths have measuring error", ("sd_measure",), 4.2),
)
_SEASON_SHOWN = 7.8


def violations(
    records: Records, fit_individuals: Callable[[], IndividualsFit], has_season: bool = False
) -> tuple[str, ...]:
    """Warn if a season, individual L∞ or measuring error fits better, and moves K.

    `fit_individuals` makes the very call that the warning sends the user to.
    """
    if len(records.names) < _FEWEST_ANIMALS:
        return ()
    turn = np.arange(records.time.size) - np.flatnonzero(records.first)[records.animal]
    early = records.where(turn < _MOST_CAPTURES)
    even = StateSpace(early, aged=False)
    plain = Search(even, _ALIKE_AND_EXACT).maximise()
    base = plain
    found: dict[str, Maximum] = {}
    if not has_season and early.dated and early.covers_the_year:
        swinging = Search(replace(even, seasonal=True), _ALIKE_AND_EXACT).maximise()
        if 2 * (swinging.llf - plain.llf) > _SEASON_SHOWN:
            # A season would pass for either of the other faults, so they are tested beyond it.
            base = found["growth is seasonal"] = swinging
    model = base.search.model
    for fault, names, critical in _VIOLATIONS:
        held = {name: value for name, value in _ALIKE_AND_EXACT.items() if name not in names}
        if not even.released[1]:
            held["slope"] = 0.0
        wider = Search(model, held).maximise()
        if 2 * (wider.llf - base.llf) > critical:
            found[fault] = wider

    k = plain.estimates["k"]
    se = plain.covariance()[1, 1] ** 0.5
    if not any(abs(wider.estimates["k"] - k) > se / 2 for wider in found.values()):
        return ()
    remedy = "gk.fit_individuals allows for that."
    if turn.max() < _MOST_CAPTURES:  # it is slow on longer histories
        remedy = _second_opinion(fit_individuals)
    return (
        warn(
            f"The data show {listing(f'that {fault}' for fault in found)}, which this model leaves "
            f"out. Its K is then probably biased, and its limits too narrow. {remedy}"
        ),
    )


def _second_opinion(fit_individuals: Callable[[], IndividualsFit]) -> str:
    try:
        with collected_warnings():
            fit = fit_individuals()
    except (DataError, FitError):
        return "These data cannot support gk.fit_individuals either, so K is not known."
    quoted = f"gk.fit_individuals makes K about {fit.params['k']:.2g}"
    if any(isinstance(note, Caution) for note in fit._notes):
        return f"{quoted}, but read its own warnings before you use that."
    return f"{quoted}."
