"""Comparing groups that were each fitted alone, by Wald tests that follow the sample's design.

If the groups share some values, the differences d between their estimates are only chance, and
dᵀ V⁻¹ d is χ², where V is the covariance of d.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from growthkit._ages.groups.findings import Tests, hypotheses
from growthkit._ages.groups.intervals import on_common_curve
from growthkit._ages.groups.pairs import pair_table
from growthkit._ages.sample import Sample
from growthkit._input.types import Array
from growthkit._numerics.parameters import POSITIVE, Values
from growthkit._numerics.tools import invert_information
from growthkit._results.each import OK, ByGroup


def compare_by_wald(sample: Sample, fits: ByGroup) -> Tests:
    """A group with no fit of its own takes no part."""
    first = next(iter(fits.values()))
    age = sample.observed.x
    common = replace(first._curve, young=min(first._curve.young, age.min()), old=age.max())
    free = first._problem.free
    cov = _joint_covariance(sample, fits)
    place = dict(zip(fits, np.split(np.arange(len(cov)), len(fits)), strict=True))

    def stacked(names: Collection[Any], function: Callable[..., Array]) -> tuple[Array, Array]:
        """A function of each group's fit and parameters, end to end, and their covariance."""
        own = [fits[name] for name in names]
        values = np.concatenate([function(fit, fit._estimates) for fit in own])
        gradient = linalg.block_diag(*(fit._gradient(partial(function, fit)) for fit in own))
        at = np.concatenate([place[name] for name in names])
        return values, gradient @ cov[np.ix_(at, at)] @ gradient.T

    def wald_test(
        names: Collection[Any], values: Array, cov: Array, shared: Array
    ) -> tuple[float, float, Array]:
        """χ² for the groups sharing some values, its p-value, and the nearest values that do."""
        contrast = np.kron(np.diff(np.eye(len(names)), axis=0), np.eye(shared.size)[shared])
        difference = contrast @ values
        scaled = invert_information(contrast @ cov @ contrast.T) @ difference
        chi2 = difference @ scaled
        count = len(contrast)
        df = min(fits[name].df_resid for name in names)
        spare = df - count + 1  # Hotelling's allowance for an estimated covariance
        p = special.fdtrc(count, spare, chi2 * spare / (df * count)) if spare >= 1 else np.nan
        return chi2, p, values - cov @ contrast.T @ scaled

    def same_curve(names: Collection[Any]) -> tuple[float, float, Array]:
        """Lengths at a few ages are far nearer normal than L∞ and K, and say the same."""
        ages = np.concatenate([fits[name]._observed.x for name in names])
        young, old = np.quantile(ages, [0, 0.9])
        with_ends = np.linspace(0, 1, len(free)) if len(free) > 1 else np.ones(1)
        inside = np.linspace(0, 1, len(free) + 2)[1:-1]
        for places in (with_ends, inside):
            at = young + (old - young) * places**1.5
            lengths, variance = stacked(names, lambda fit, p, at=at: fit._curve.length(at, p))
            # A fixed parameter, such as l0, may have settled the length at one end.
            if (variance.diagonal() > (1e-9 * common.size) ** 2).all():
                break
        return wald_test(names, lengths, variance, np.ones(len(free), bool))

    in_logs = [name in free and domain == POSITIVE for name, domain in common.domains.items()]

    def working(fit: Any, p: Values) -> Array:
        values = on_common_curve(fit, p, common)
        return np.where(in_logs, np.log(values), values)

    overall = same_curve(fits)[:2]
    pairs = [(*pair, same_curve(pair)[1], np.nan, np.nan) for pair in combinations(fits, 2)]
    tests = Tests(common, pair_table(pairs, overall[1]), {}, {})
    parameters = stacked(fits, working)
    for shared in hypotheses(free):
        chi2, p, nearest = wald_test(fits, *parameters, np.isin(common.names, shared))
        if len(shared) == len(free):
            chi2, p = overall
        df = len(shared) * (len(fits) - 1)
        tests.rows[shared] = {
            "parameters": len(free) * len(fits) - df,
            "df": df or np.nan,
            "delta_aicc": chi2 - 2 * df,
            "status": OK,
            "p_robust": p,
        }
        nearest = nearest.reshape(len(fits), -1)
        nearest = np.where(in_logs, np.exp(nearest), nearest)
        tests.estimates[shared] = pd.DataFrame(nearest, list(fits), common.names)
    return tests


def _joint_covariance(sample: Sample, fits: ByGroup) -> Array:
    """Groups that share hauls or length bins are not independent of each other."""
    influences = []
    leverage = np.zeros(sample.size)
    for name, fit in fits.items():
        rows = sample.group == name
        influence = np.zeros((sample.size, len(fit._estimates)))
        influence[rows], leverage[rows] = fit._influence()
        influences.append(influence)
    return sample.sampling.variance(np.hstack(influences), leverage)
