"""What the tests of groups allow us to say, and what they leave in doubt."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from growthkit._input.notes import listing, plural
from growthkit._input.rows import Observed
from growthkit._input.telling import tell, warn
from growthkit._numerics.curves import Curve
from growthkit._results.checks import LEVEL, STRICT
from growthkit._results.words.parameters import meaning
from growthkit._results.words.summary import p_value

_LITTLE_OVERLAP = 0.25
_SOME_OVERLAP = 0.5
_FEW_ROWS = 10


class Tests(NamedTuple):
    """What either way of comparing groups finds."""

    curve: Curve  # at the ages of all the groups together
    pairs: pd.DataFrame
    rows: dict[tuple[str, ...], dict[str, Any]]  # of the table, by hypothesis
    estimates: dict[tuple[str, ...], pd.DataFrame]  # under those that have a finite fit


def hypotheses(names: Sequence[str]) -> list[tuple[str, ...]]:
    """Each set of parameters that the groups might share, from none to all."""
    return [shared for size in range(len(names) + 1) for shared in combinations(names, size)]


def differing_parameters(tests: Mapping[tuple[str, ...], float]) -> list[str]:
    """Those for which every hypothesis that shares them is rejected.

    Asking for every one keeps the chance of naming any parameter wrongly within the level.
    """
    return [
        name
        for name in max(tests, key=len)
        if all(p < LEVEL for shared, p in tests.items() if name in shared)
    ]


def conclude(name: str, p: float, pairs: pd.DataFrame, parameters: Sequence[str]) -> str:
    """The finding, from the overall p-value, the pairs, and the parameters shown to differ."""
    if np.isnan(p):
        return "These groups cannot be compared. Add fish, so that the groups have ages in common."
    test = f"({name}, {p_value(p)})"
    if p >= LEVEL:
        return f"There is no clear evidence that the groups grow differently {test}."
    differ = pairs["p_adjusted"] < LEVEL
    if len(pairs) == 1:
        finding = f"The groups grow differently {test}."
    elif not differ.any():
        finding = f"Some groups grow differently {test}, but no one pair is clearly different."
    else:
        finding = f"Some groups grow differently {test}: {_who_differs(pairs[differ])}."
        alike = pairs[pairs["p_adjusted"] >= LEVEL]
        if len(alike) == 1:
            finding += (
                f" There is no clear difference between {_named(alike)} "
                f"(adjusted {p_value(alike['p_adjusted'].iloc[0])})."
            )
        elif len(alike):
            finding += " No other pair is clearly different."
    if (doubtful := _unconfirmed(pairs, _LITTLE_OVERLAP)).any():
        whose = "their ages" if len(pairs) == 1 else f"the ages of {_named(pairs[doubtful])}"
        return f"{finding} But {whose} hardly overlap, so this may only be the curve's misfit."
    if not parameters:
        return f"{finding} These data cannot say which parameter differs."
    labels = listing(meaning(name).label for name in parameters)
    return f"{finding} Of the parameters, {labels} can be shown to differ."


def _labels(pairs: pd.DataFrame) -> list[tuple[Any, Any]]:
    return list(zip(pairs["first"], pairs["second"], strict=True))


def _named(pairs: pd.DataFrame) -> str:
    names = [f"{first!r} and {second!r}" for first, second in _labels(pairs)]
    more = f" (and {plural(len(names) - 3, 'more pair')})" if len(names) > 3 else ""
    return ", and of ".join(names[:3]) + more


def _who_differs(pairs: pd.DataFrame) -> str:
    """Start from the group that differs from the most others."""
    left = _labels(pairs)
    clauses: list[str] = []
    while left and len(clauses) < 4:
        odd = Counter(name for pair in left for name in pair).most_common(1)[0][0]
        others = [b if a == odd else a for a, b in left if odd in (a, b)]
        clauses.append(f"{odd!r} differs from {listing(map(repr, others))}")
        left = [pair for pair in left if odd not in pair]
    if left:
        clauses.append(f"pairwise lists {plural(len(left), 'more pair')}")
    return "; ".join(clauses)


def _unconfirmed(pairs: pd.DataFrame, overlap: float) -> pd.Series:
    """Marks pairs that differ, though not clearly at the few ages that they have in common."""
    differ = pairs["p_adjusted"] < LEVEL
    return differ & (pairs["overlap"] < overlap) & ~(pairs["p_overlap"] < LEVEL)


def doubts(one_curve: pd.Series, pairs: pd.DataFrame, members: Mapping[Any, Observed]) -> None:
    """Notes on the tests, with a warning where the conclusion is probably wrong."""

    little = _unconfirmed(pairs, _LITTLE_OVERLAP)
    some = _unconfirmed(pairs, _SOME_OVERLAP) & ~little
    for marked, extent, say in ((little, "hardly", warn), (some, "only partly", tell)):
        if marked.any():
            say(
                "little_overlap",
                f"The ages of {_named(pairs[marked])} {extent} overlap, and fish of the same ages "
                "show no clear difference. A curve of the wrong shape would make such groups seem "
                "to differ.",
                "Add fish of the same ages, or try another `model=`.",
            )

    p = one_curve["p_robust"]
    p_f = one_curve["p_f"]
    if len(pairs) > 1 and (untested := pairs["p_value"].isna()).any():
        tell(
            "untested_pairs",
            f"There are too few ages for a comparison of {_named(pairs[untested])}.",
        )
    few = [repr(name) for name, member in members.items() if member.x.size < _FEW_ROWS]
    if few and (pairs["p_adjusted"] >= LEVEL).any():
        say = warn if p >= LEVEL and p_f < STRICT else tell
        say(
            "low_power",
            f"With fewer than {_FEW_ROWS} rows in {listing(few)}, the score test can miss even a "
            "large difference.",
            "Add fish; if the rows are mean lengths, use the fish behind them.",
        )
    if p_f < LEVEL <= p or p < LEVEL <= p_f:
        tell(
            "tests_disagree",
            f"Kimura's F test would conclude otherwise ({p_value(p_f)}). It assumes that all "
            "fish have one variance, whatever their group and length, and the score test does "
            "not.",
        )
