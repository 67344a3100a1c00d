"""The SDE and Francis's model leave things out. The state-space model tests whether they matter."""

from dataclasses import replace

import numpy as np

from growthkit._individuals.captures.records import Records
from growthkit._individuals.state_space.fit import fit_state_space
from growthkit._individuals.state_space.model import StateSpace
from growthkit._input.notes import Note, listing
from growthkit._input.telling import attempt, warn
from growthkit._numerics.likelihood import Search

_FEWEST_ANIMALS = 10
_MOST_CAPTURES = 30  # of each animal that are looked at
_ALIKE_AND_EXACT = {"slope": 0.0, "sd_linf": 0.0, "sd_measure": 0.0}
# Each violation: its name, the parameters that stay at zero while it is allowed for, and the
# likelihood ratio that 1 in 50 sound studies would reach.
_VIOLATIONS = (
    ("the animals differ in L∞", ["sd_measure"], 7.0),
    ("the lengths have measuring error", ["slope", "sd_linf"], 4.2),
)
_SEASON_SHOWN = 7.8


def violations(records: Records, captures: Records, has_season: bool = False) -> None:
    """Warn if a season, individual L∞ or measuring error fits better, and moves K.

    `captures` are the records as they were read, from which the warning quotes another K.
    """
    if records.names.size < _FEWEST_ANIMALS:
        return
    turn = np.arange(records.time.size) - np.flatnonzero(records.first)[records.animal]
    early = records.where(turn < _MOST_CAPTURES)
    even = StateSpace(early, aged=False)
    plain = base = Search(even, _ALIKE_AND_EXACT).maximise()
    found = {}
    if not has_season and early.dated and early.covers_the_year:
        seasonal = Search(replace(even, seasonal=True), _ALIKE_AND_EXACT).maximise()
        if 2 * (seasonal.llf - plain.llf) > _SEASON_SHOWN:
            # A season would pass for either of the other faults, so they are tested beyond it.
            base = found["growth is seasonal"] = seasonal
    for fault, zeros, critical in _VIOLATIONS:
        held = dict.fromkeys(zeros, 0.0)
        if not even.released[1]:
            held["slope"] = 0.0
        wider = Search(base.search.model, held).maximise()
        if 2 * (wider.llf - base.llf) > critical:
            found[fault] = wider

    k = plain.estimates["k"]
    se = plain.covariance[1, 1] ** 0.5
    if not any(abs(wider.estimates["k"] - k) > se / 2 for wider in found.values()):
        return
    finding = (
        f"The data show {listing(f'that {fault}' for fault in found)}, which this model leaves "
        "out. Its K is then probably biased, and its confidence interval too narrow."
    )
    if turn.max() >= _MOST_CAPTURES:  # a whole fit is slow on such long histories
        warn("violations", finding, "`gk.fit_individuals` allows for that.")
        return
    fit, told = attempt(fit_state_space, captures)
    if isinstance(fit, Note):
        warn(
            "violations",
            finding,
            "These data cannot support `gk.fit_individuals` either, so K is not known.",
        )
        return
    advice = "`gk.fit_individuals` makes K about $k."
    if any(note.level == "warning" for note in told):
        advice = (
            "`gk.fit_individuals` makes K about $k, but read its own warnings before you use that."
        )
    warn("violations", finding, advice, k=f"{fit.params['k']:.2g}")
