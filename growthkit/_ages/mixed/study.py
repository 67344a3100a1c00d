"""A study's fish, groups and covariates, and whether they can show the effects asked for."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import (
    as_labels,
    as_numbers,
    column,
    find_column,
    label_column,
)
from growthkit._input.errors import DataError
from growthkit._input.labels import in_order, warn_of_lookalikes
from growthkit._input.notes import listing, plural
from growthkit._input.rows import Observed, complete_rows
from growthkit._input.telling import warn
from growthkit._input.types import Array, immutable

Design = dict[str, Any]  # a column of numbers for each coefficient, such as "linf:sex[M]"
_MOST_LEVELS = 20
_ENOUGH_GROUPS = 5
_SHARED = 5  # so many fish or groups to each value of a column suggest that it names sites


@immutable
class Effect:
    """One covariate acting on one parameter. Only a category has `levels`."""

    parameter: str
    column: str
    values: Array
    levels: list[str]

    def design(self, values: Any) -> Design:
        """A number is measured from its mean, and a category is compared with the first."""
        name = f"{self.parameter}:{self.column}"
        if not self.levels:
            return {name: values - self.values.mean()}
        return {
            f"{name}[{level}]": 1.0 * (np.array(values, str) == level) for level in self.levels[1:]
        }


@immutable
class Study:
    observed: Observed
    effects: dict[str, Effect]  # by names such as "k:temperature"
    design: Design
    groups: pd.Index
    group: Array  # each fish's position in `groups`
    varying: list[str]
    units: int  # the independent observations: groups, or without random effects, fish
    df: int  # the degrees of freedom that they leave
    df_within: dict[str, int]  # the fish's, for what can be estimated inside the groups


def group_means(values: Array, group: Array) -> Array:
    return np.bincount(group, values) / np.bincount(group)


def read_study(columns: Any, data: Any, wanted: Any, random: Any, varying: list[str]) -> Study:
    """Leave out incomplete rows, and refuse or warn of a design that would mislead."""
    table = pd.DataFrame(data).infer_objects().rename(columns=str)
    grouping = label_column(random if varying else np.zeros(len(table)), data, "group")
    keys = [
        (name, find_column(key, table))
        for name in wanted
        for key in np.ravel(wanted[name]).tolist()
    ]
    pairs = [(col, as_numbers(col, negative=True)) for col in columns]
    pairs.append((grouping, as_labels(grouping)))
    for _, key in keys:
        col = column(key, table, key)
        numeric = table[key].dtype.kind in "fiu"
        pairs.append((col, as_numbers(col, negative=True) if numeric else as_labels(col)))
    (x, y, labels, *covariates), rows = complete_rows(pairs, data)
    groups = pd.Index(in_order(set(labels)), name=grouping.name)
    group = groups.get_indexer(labels)
    warn_of_lookalikes(groups, "group")
    units = groups.size if varying else x.size

    effects = {}
    design: Design = {}
    within = ["t0", "ti", "sd"]
    spent = Counter(varying)  # of the groups' degrees of freedom, on each parameter
    for (parameter, key), values in zip(keys, covariates, strict=True):
        levels = sorted(set(map(str, values))) if values.dtype == object else []
        effect = effects[f"{parameter}:{key}"] = Effect(parameter, key, values, levels)
        _extend(design, effect)
        independent = x.size
        for name, cells in effect.design(values).items():
            # A lake's temperature has one observation for each lake, even if it varies a little.
            if parameter in varying and group_means(cells, group)[group].var() > cells.var() / 2:
                spent[parameter] += 1
                independent = units
            else:
                within.append(name)
        warn_of_lookalikes(levels, "level")
        _warn_of_sites(effect, table, independent)

    spare = x.size - len(design) - 3
    df = min(spare, units - max(spent.values(), default=0))
    if df < 1 or groups.size == x.size:
        raise DataError(
            "no_replicates",
            f"With {plural(x.size, 'row')} in {plural(groups.size, 'group')}, and "
            f"{plural(len(design), 'effect')} to estimate, nothing is left to measure how much "
            "the groups or their fish differ.",
            "The column in `random=` must name groups of several rows, and more groups than "
            "their own covariates can explain. It cannot also be in `effects=`.",
        )
    if varying and units < _ENOUGH_GROUPS:
        warn(
            "few_groups",
            f"Column {groups.name!r} has only {units} groups, too few to show how much "
            "groups differ, so the SDs and all the confidence intervals are unreliable.",
            "To compare these particular groups, use `gk.compare_groups`.",
        )
    observed = Observed(x, y, rows, columns[0].label, columns[1].label)
    df_within = dict.fromkeys(within, max(df, spare - units))
    return Study(observed, effects, design, groups, group, varying, units, df, df_within)


def _extend(design: Design, effect: Effect) -> None:
    """Add an effect's columns, if the data can tell them from those before."""
    distinct = pd.unique(effect.values).tolist()
    if len(distinct) < 2 or effect.levels[_MOST_LEVELS:]:
        raise DataError(
            "bad_covariate",
            f"Column {effect.column!r} must hold numbers that vary, or 2 to {_MOST_LEVELS} "
            f"categories, and it holds {listing(map(repr, distinct))}.",
            "Correct any text among its numbers. For many sites or years, use `random=`.",
        )
    design |= effect.design(effect.values)
    own = [name for name in design if name.startswith(effect.parameter)]
    if np.linalg.matrix_rank(np.corrcoef([design[name] for name in own]), 1e-8) < len(own):
        raise DataError(
            "confounded",
            f"The effects {listing(own, 20)} are confounded: one of them can be worked out from "
            "the others, so these data cannot tell them apart.",
            "Leave one of their columns out of `effects=`.",
        )


def _warn_of_sites(effect: Effect, table: pd.DataFrame, units: int) -> None:
    """Warn if the `units` that the fit takes as independent get the covariate from a few sites."""
    for name, cells in table.items():
        distinct = table[effect.column].groupby(cells.astype(str).factorize()[0]).nunique()
        if max(len(effect.levels), 2) < distinct.size <= units / _SHARED and distinct.max() == 1:
            warn(
                "pseudoreplication",
                f"The test of {effect.parameter}:{effect.column} counts {units:,} independent "
                f"observations, but they get their {effect.column!r} from only {distinct.size} "
                f"values of {name!r}. If those are sites, years or tanks, which differ in "
                "other ways too, the confidence interval is far too narrow and a false effect "
                "is likely.",
                "Name their column in `random=`, and keep both parameters in `varying=`.",
            )
            return
