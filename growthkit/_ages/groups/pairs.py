"""Which groups differ: the robust test, on all groups together and on each pair alone."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from growthkit._ages.groups.score_test import score_test
from growthkit._ages.sample import Sample
from growthkit._input.types import Array
from growthkit._numerics.curve_search import Problem, solve
from growthkit._numerics.parameters import Values
from growthkit._numerics.progress import progress

Linearised = tuple[Array, Array, Array, float]


def linearise(
    problem: Problem, members: Collection[Sample], solution: Sequence[Values]
) -> Linearised:
    """Each fish's residual, gradient and group's number, and the fit's rounding error."""
    resid = []
    design = []
    for member, p in zip(members, solution, strict=True):
        resid.append(member.response - problem.expected(p, member.observed.x))
        design.append(problem.design(member.observed.x, p))
    group = np.repeat(np.arange(len(members)), [member.size for member in members])
    return np.concatenate(resid), np.vstack(design), group, problem.rounding


def _one_curve(sample: Sample, members: Collection[Sample], model: str) -> Linearised:
    """Linearise at the pooled fit of `sample`.

    A fit with no asymptote serves as well as any: its gradient still spans the curves near it.
    """
    pooled = sample.problem(sample.curve(model))
    return linearise(pooled, members, [solve(pooled)[0]] * len(members))


def compare_pairs(
    sample: Sample, members: Mapping[Any, Sample], model: str
) -> tuple[float, pd.DataFrame]:
    """The p-value of one curve for all the groups, and a table of pairs."""
    linear = _one_curve(sample, members.values(), model)
    p = overall = score_test(*linear)
    found = []
    for first, second in progress(combinations(members, 2), "Comparing pairs"):
        pair = [members[first], members[second]]
        if len(members) > 2:  # a curve of their own, so that no third group can sway the answer
            both = sample.where((sample.group == first) | (sample.group == second))
            linear = _one_curve(both, pair, model)
            p = score_test(*linear)

        # The same test, on the fish of those ages that both groups span.
        ages = [member.observed.x for member in pair]
        young = max(age.min() for age in ages)
        old = min(age.max() for age in ages)
        inside = [(young <= age) & (age <= old) for age in ages]
        overlap = min(part.mean() for part in inside)
        p_overlap = p if overlap == 1 else np.nan
        if 0 < overlap < 1:
            *by_fish, rounding = linear
            resid, design, group = (part[np.concatenate(inside)] for part in by_fish)
            p_overlap = score_test(resid, design, group, rounding)
        found.append((first, second, p, overlap, p_overlap))
    return overall, pair_table(found, overall)


def pair_table(pairs: list[Any], overall: float) -> pd.DataFrame:
    """Add Holm's adjustment. No pair is called different unless the groups as a whole are."""
    table = pd.DataFrame(pairs, columns=["first", "second", "p_value", "overlap", "p_overlap"])
    p = table["p_value"].dropna()
    if p.size > 1:
        from statsmodels.stats.multitest import multipletests

        p = pd.Series(multipletests(p, method="holm")[1], p.index)
    table.insert(3, "p_adjusted", np.maximum(p, overall))
    return table
