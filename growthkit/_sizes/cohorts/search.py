"""Finding the best curve through length frequencies, and its rivals, with no starting values.

The likelihood has an optimum for each way of joining the modes up. A coarse grid finds a start in
each band of K, scoring climbs from each, and Laplace's criterion ranks what it finds.
"""

from copy import copy
from dataclasses import replace
from operator import attrgetter, itemgetter

import numpy as np

from growthkit._numerics.curves import swing
from growthkit._numerics.parameters import Values
from growthkit._numerics.progress import progress
from growthkit._sizes.cohorts.model import STRAYS, UNEVEN, CohortModel, age_classes, length_variance
from growthkit._sizes.cohorts.scoring import State, climb

_PHASES = 24  # the anchors that the grid tries
_BANDS = np.geomspace(0.08, 10, 30).reshape(10, 3)  # of K
_SIZES = np.array([0.8, 0.92, 1.05, 1.25, 1.6])  # L∞, over a length near the longest
VARIABILITIES = (1.0, 2.0, 3.0, 5.0)


def explore(
    model: CohortModel, held: Values, choose_season: bool, choose_recruitments: bool
) -> list[State]:
    """Every optimum that was found, best first.

    To choose, a `model` with one recruitment is also tried with two, and a seasonal one without.
    """
    found = _race(model, held, _grid_starts(model, held, {}), 5)
    if not found:
        return []
    if choose_recruitments:
        # Two recruitments taken for one make growth look slower, so there is no need to look lower.
        single = found[0]
        p = single.p
        twice = replace(model, recruitments=2)
        slowest = 1.2 * p["k"]
        starts = _grid_starts(twice, held, {}, slowest)
        if p.get("c", 0) > 0.4:  # even a wrong curve sees when the modes stand still
            season = {"c": min(p["c"], 0.7), "ts": p["ts"]}
            starts += _grid_starts(twice, held, season, max(slowest, 0.6))[:4]
        found += _race(twice, held, starts, 3)
        weak = climb(twice, held, p | {"second": 0.3}, single, 0.1, 25)
        found = _distinct([*found, weak])
    if choose_season:
        even = [each.again(0.03, 60, seasonal=False) for each in _close(found, 8)[:3]]
        found = _distinct(found + even)
    found = _distinct([_even_out(each) for each in _loosen(found)[:5]])
    # Finishing gains a few units, so a close rival must have it too before it is said to be behind.
    close = _close(found, 6)[:3]
    return _distinct([*map(_finish, close), *found[len(close) :]])


def scan(model: CohortModel, curve: Values) -> tuple[float, Values]:
    """The rough cost of a curve without random effects, and the curve with its best anchor."""
    k = curve["k"]
    p = {**model.usual(k), **curve}
    counts = model.counts
    pulses = model.recruitments
    phases = np.arange(_PHASES)[:, None]
    age = (phases / _PHASES + np.arange(age_classes(k) * pulses))[..., None] / pulses
    left = np.exp(-k * age)
    sd = np.sqrt(length_variance(p, age, left) + (model.data.width / 4) ** 2)
    z = (model.lengths - p["linf"] * (1 - left)) / sd
    shapes = np.exp(np.maximum(model.selectivity(p) - z * z / 2 - p["z"] * age, -60)) / sd
    weights = prior = shapes.sum(2)[:, None] / shapes.sum((1, 2), keepdims=True)
    shapes /= shapes.sum(2, keepdims=True)
    stray = STRAYS / model.lengths.size
    for _ in range(2):  # EM, drawn back towards the weights that mortality alone would give
        found = weights * ((counts / (weights @ shapes + stray)) @ shapes.swapaxes(1, 2))
        weights = 0.7 * found / counts.sum(1)[:, None] + 0.3 * prior
    cost = -(counts * np.log(weights @ shapes + stray)).sum(2)  # (phase, date)
    # On a clock that keeps pace with the season, growth is even.
    clock = (model.time + swing(model.time, p))[:, 0]
    phase = np.round(clock * pulses * _PHASES).astype(int) - phases
    total = np.take_along_axis(cost, phase % _PHASES, 0).sum(1)
    year = np.linspace(-1, 2, 100)
    anchor = np.interp(total.argmin() / _PHASES / pulses, year + swing(year, p), year)
    return total.min(), {**curve, "anchor": anchor}


def _grid_starts(
    model: CohortModel, held: Values, season: Values, slowest: float = 0.0
) -> list[Values]:
    """The best point of the grid in each band of K from `slowest` up."""
    sizes = [held["linf"]] if "linf" in held else _SIZES * model.top
    bands = _BANDS[_BANDS[:, -1] >= min(slowest, _BANDS.max())]
    starts = []
    for band in [[held["k"]]] if "k" in held else bands:
        tried = [scan(model, {"linf": linf, "k": k, **season}) for k in band for linf in sizes]
        starts.append(min(tried, key=itemgetter(0))[1])
    return starts


def _distinct(optima: list[State]) -> list[State]:
    """Best first, without those that have found the same curve under the same model."""
    kept: list[State] = []
    for one in sorted(optima, key=attrgetter("criterion")):
        if one.finite and not any(_same(one, other) for other in kept):
            kept.append(one)
    return kept


def _same(one: State, other: State) -> bool:
    apart = abs((one.p["anchor"] - other.p["anchor"] + 0.5) % 1 - 0.5)
    return (
        one.search.free == other.search.free
        and abs(np.log(one.p["k"] / other.p["k"])) < 0.1
        and (apart < 0.1 or one.model.recruitments == 2)
    )


def _race(model: CohortModel, held: Values, starts: list[Values], finalists: int) -> list[State]:
    """A few steps from every start, and all the way for the leaders that are still in reach."""
    raced = _distinct([climb(model, held, p, None, 0.3, 10) for p in progress(starts, "Searching")])
    leaders = _close(raced, 60)[:finalists] if raced else []
    return _distinct([each.again(0.03, 60) for each in progress(leaders, "Refining")])


def _close(optima: list[State], within: float) -> list[State]:
    """Those whose criterion is near the first's; further, if the counts scatter more."""
    best = optima[0]
    reach = within * max(best.dispersion / best.model.dispersion, 1)
    return [each for each in optima if each.criterion < best.criterion + reach]


def _loosen(found: list[State]) -> list[State]:
    """Let years and dates vary as much as the criterion likes, and allow for extra scatter."""
    best = found[0]
    for variability in VARIABILITIES[1:]:
        looser = best.again(0.02, 60, variability=variability)
        if not looser.criterion < best.criterion:
            break
        best = looser
    if best is found[0] and best.dispersion <= 1.5:
        return found
    changes = {"variability": best.model.variability, "dispersion": max(best.dispersion, 1.0)}
    return _distinct([each.again(0.03, 60, **changes) for each in [best, *found[1:6]]])


def _even_out(best: State) -> State:
    """Lower the SDs of the weights' effects to what the counts show, by MacKay's rule.

    The criterion charges for effects of the size that it expects, and the charge is less when the
    cohorts are broad. Expecting too much of a steady stock would so favour a low L∞ and a high K.
    """
    for _ in range(4):
        now = best.model.uneven
        squares = np.square(now) * [(best.yearly[:, 0] ** 2).sum(), (best.daily[:, :-1] ** 2).sum()]
        df = np.maximum(best.df.by_weight, 0)
        sds = np.minimum(np.sqrt((squares + np.square(UNEVEN)) / (df + 1)), UNEVEN)
        if not abs(np.log(sds / now)).max() > 0.1:
            break
        evened = best.again(0.05, 30, uneven=tuple(sds))
        if not evened.criterion < best.criterion:
            break
        best = evened
    return best


def _finish(best: State) -> State:
    """Climb to the top, with the dates in the first year, and on to the criterion's own optimum."""
    held = best.search.held
    p = best.p
    years = 0 if "anchor" in held else np.floor(p["anchor"])
    renumbered = copy(best)
    renumbered.slots = best.slots._replace(year=best.slots.year + years)
    renumbered.p = p | {"anchor": p["anchor"] - years, "ts": p.get("ts", 0) % 1}
    best = renumbered.again(polar=p.get("c", 0) > 0.3)
    starts = [best]
    broad = 0.08 * best.model.top
    if "sd_linf" not in held and best.p["sd_linf"] < broad:
        # Narrow old cohorts under a high L∞ can chase the noise, and the tilt cannot lead out of
        # that hollow. So come at the optimum from broad ones too.
        wide = climb(best.model, {**held, "sd_linf": broad}, best.p, best, 0.05, 40)
        starts.append(climb(best.model, held, wide.p, wide, iterations=0))
    return min(map(_descend, starts), key=attrgetter("criterion")).again(1e-5, 300)


def _descend(best: State) -> State:
    """Follow the criterion downhill. A tilt is only its slope, so must be renewed on the way."""
    for _ in range(6):
        tilted = best.again(3e-3, 100, tilt=best.tilt())
        gain = best.criterion - tilted.criterion
        if gain > 1e-8:  # a climb that took no step gains only rounding error, of either sign
            best = tilted
        if not gain > 0.1:
            break
    return best
