"""Noticing, without being told, that a sample is not random fish at each age."""

import re
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from growthkit._ages.sample import Sample
from growthkit._ages.sampling.strata import unaged_fish
from growthkit._input.columns import Column, as_labels, as_numbers, as_table, column
from growthkit._input.telling import tell, warn
from growthkit._input.types import Array

_IDENTIFIER = re.compile(
    r"(?<![a-z])(id|no|num|number)(?![a-z])|[a-z]id$|fish(?!ery)|tag|animal|indiv|specimen|otolith",
    re.IGNORECASE,
)
_MOST_COLUMNS = 40  # that are tried beside an identifier
FEWEST_CLUSTERS = 5
_STRATIFY = "Give the width of the bins, as in `stratified=10`."


def unrepresentative(
    ages: Column, lengths: Column, sample: Sample, advice: str = _STRATIFY
) -> None:
    """Warn if many fish have no age, and the aged are not like them."""
    if sample.size == ages.values.size or sample.weights is not None:
        return
    aged = sample.observed.y
    unaged = unaged_fish(ages, lengths)[0]
    if not unlike(aged, unaged):
        return
    warn(
        "unrepresentative",
        f"{unaged.size:,} fish have a length but no age, and the {aged.size:,} aged ones "
        "are not a random part of them, as when so many are aged from each length bin. That "
        "can put L∞ and K far out.",
        advice,
    )


def unlike(aged: Array, unaged: Array) -> bool:
    """Whether the lengths differ (by Kolmogorov and Smirnov's test), and by enough to matter."""
    if aged.size < 20 or unaged.size < max(20, aged.size / 4):
        return False
    from scipy.stats import ks_2samp

    gap, chance = ks_2samp(aged, unaged, method="asymp")
    return chance <= 0.02 and gap * unaged.size / (aged.size + unaged.size) >= 0.05


def repeated_fish(data: Any, ages: Column, lengths: Column, group: Column | None) -> None:
    """Warn of a column of identifiers under each of which age and length rise together.

    Numbers often start again at each site or in each year, so other columns are tried beside it.
    """
    table = {} if data is None else as_table(data)
    others = [name for name in table if name not in (ages.name, lengths.name)]
    identifiers = [name for name in others if _IDENTIFIER.search(str(name))]
    if not identifiers:
        return
    age = as_numbers(ages, negative=True)
    length = as_numbers(lengths)
    others = [name for name in others if np.shape(table[name]) == age.shape]
    others.sort(key=lambda name: group is None or name != group.name)

    @cache
    def codes(name: Any) -> Array:
        return pd.factorize(as_labels(column(table[name], None, "")))[0]

    for name in identifiers:
        if name not in others or pd.Series(table[name]).is_unique:
            continue
        if _grow_together(codes(name), age, length, 0.8):
            return _repeats(repr(name), name, codes(name))
        for place in others[:_MOST_COLUMNS]:
            both = np.where(codes(name) < 0, -1, codes(name) + age.size * (codes(place) + 1))
            if _grow_together(both, age, length, 0.95):  # stricter, since many pairs are tried
                return _repeats(f"{name!r}, within each {place!r},", [place, name], both)


def _grow_together(fish: Array, age: Array, length: Array, least: float) -> bool:
    """Whether many rows share a number, and over the share `least` are longer when older."""
    order = np.lexsort((age, fish))
    order = order[(fish[order] >= 0) & ~np.isnan(age + length)[order]]
    again = np.diff(fish[order]) == 0
    if again.sum() < max(5, order.size / 4):
        return False
    older = np.diff(age[order])[again] > 0
    longer = np.diff(length[order])[again] >= 0
    return older.mean() > 0.95 and longer.mean() > least


def _repeats(which: str, cluster: Any, fish: Array) -> None:
    finding = (
        f"Column {which} repeats with rising ages, so these look like several lengths of each "
        "animal, and the errors can be far too small."
    )
    if np.unique(fish[fish >= 0]).size < FEWEST_CLUSTERS:  # then the user surely knows it
        tell(
            "few_animals_repeated",
            finding,
            "`gk.fit_sde` is made for following one animal or a few.",
        )
    else:
        warn(
            "repeated_fish",
            finding,
            "Add `cluster=$columns`, or use `gk.fit_individuals`.",
            columns=repr(cluster),
        )
