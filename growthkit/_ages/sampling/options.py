"""Reading the options that say how a sample of aged fish came to be."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from growthkit._ages.sample import Sample, read_sample
from growthkit._ages.sampling.design import Clustered
from growthkit._ages.sampling.sampling_checks import (
    FEWEST_CLUSTERS,
    repeated_fish,
    unrepresentative,
)
from growthkit._ages.sampling.strata import stratify, unaged_fish
from growthkit._input.columns import Column, as_labels, as_numbers, column, label_column, name_rows
from growthkit._input.errors import DataError, OptionError
from growthkit._input.labels import warn_of_lookalikes
from growthkit._input.notes import Note, left_out, plural
from growthkit._input.options import check_number, check_option
from growthkit._input.telling import tell, warn

ERRORS = ("normal", "lognormal", "cv", "two_cvs")
_FEW_CLUSTERS = 10
_MANY_OUTSIDE = 0.05  # the share of fish beyond a limit that puts the limit in doubt
_UNSEEN = Note(
    "unseen_young",
    "Below the size limit, the fit relies on the curve's shape, which real fish seldom follow "
    "exactly. When real samples were cut at a limit, K was typically still a quarter lower than "
    "from the whole sample, and often beyond its confidence interval.",
    "Add some short fish from a survey, if you can.",
)


def read_design(
    age: Any,
    length: Any,
    data: Any,
    errors: str,
    stratified: Any,
    min_length: Any,
    max_length: Any,
    cluster: Any,
    weights: Any = None,
    group: Column | None = None,
) -> Sample:
    """The aged fish, and what is known of their sampling."""
    check_option("errors", errors, ERRORS)
    limited = min_length is not None or max_length is not None
    if weights is not None and (limited or stratified is not None):
        raise OptionError(
            "weights_with_design",
            "",
            "`weights=` cannot go with "
            + ("`min_length=` or `max_length=`" if limited else "`stratified=`")
            + ": weights are for rows that are means, and that option needs each fish's own "
            "length.",
        )
    ages = column(age, data, "age")
    lengths = column(length, data, "length")
    columns: dict[str, Any] = {}
    sentences = []
    if group:
        columns["group"] = group, as_labels(group)
    if cluster is not None:
        labels = label_column(cluster, data, "cluster")
        columns["cluster"] = labels, as_labels(labels)
    for name, given, side in (
        ("min_length", min_length, "lower"),
        ("max_length", max_length, "upper"),
    ):
        if isinstance(given, Real):
            limit = np.full(len(lengths.values), check_number(name, given, least=0))
            columns[name] = Column(name, limit), limit
            sentences.append(
                f"The likelihood was truncated at the {side} length limit of {given:g}."
            )
        elif given is not None:  # in which an empty cell means that there was no limit
            each = column(given, data, name)
            limit = as_numbers(each, infinite=True)
            none = -np.inf if name == "min_length" else np.inf
            columns[name] = each, np.where(np.isnan(limit), none, limit)
            sentences.append(f"The likelihood was truncated at each row's own {side} length limit.")
    if weights is not None:
        precisions = column(weights, data, "weights")
        columns["weights"] = precisions, as_numbers(precisions)
        sentences.append("Rows were weighted, as means of different numbers of animals are.")

    sample = read_sample(ages, lengths, data, errors, **columns)
    sample = replace(sample, sentences=tuple(sentences))
    if limited:
        sample = _within_limits(sample)
    if cluster is None:
        repeated_fish(data, ages, lengths, group)
    if stratified is None:
        unrepresentative(ages, lengths, sample)
    elif isinstance(stratified, Real) and not unaged_fish(ages, lengths)[0].size:
        raise DataError(
            "all_aged",
            "Every fish here has an age, so nothing says how many of each length were measured.",
            "Add the unaged fish as rows with an empty age, or `give the numbers by each bin's "
            "lower edge, as in stratified={200: 57, 220: 143}`.",
        )
    else:
        sample = stratify(sample, ages, lengths, stratified, group)
    return sample if cluster is None else _with_clusters(sample, labels.name)


def _with_clusters(sample: Any, name: str) -> Sample:
    # Number the clusters in the fish's own order, which the order of the rows cannot change.
    codes, names = pd.factorize(sample.cluster[sample.order])
    if len(names) < FEWEST_CLUSTERS:
        raise DataError(
            "too_few_clusters",
            "",
            "`cluster=` has only $labels, too few to show how clusters vary. If they are sites or "
            "sexes, use `gk.compare_groups`.",
            labels=plural(len(names), "label"),
        )
    warn_of_lookalikes(pd.unique(sample.cluster), "cluster")
    if len(names) < _FEW_CLUSTERS:
        tell("few_clusters", f"With only {len(names)} clusters, the errors are rough.")
    design = Clustered(
        sample.sampling.rows,
        codes[sample.order.argsort()],
        stands_for=sample.sampling.stands_for,
    )
    sentence = f"Rows were taken to be independent only between {len(names):,} clusters ({name})."
    return replace(sample, design=design, sentences=(*sample.sentences, sentence))


def _within_limits(sample: Sample) -> Sample:
    """Leave out fish beyond their limits, and move a limit that was applied to rounded lengths."""
    low, high = sample.limits.copy()
    y = sample.observed.y
    if (low >= high).any():
        raise OptionError(
            "crossed_limits", "", "`min_length` must be below `max_length`, in every row."
        )
    outside = (y < low) | (y > high)
    if outside.mean() > 0.5:
        raise DataError(
            "most_beyond_limits",
            "",
            "Most of these lengths ($count) are beyond `min_length` or `max_length`. Check that "
            "they are in the units of $length.",
            count=f"{outside.sum():,} of {y.size:,}",
            length=repr(sample.observed.y_label),
        )
    if outside.any():
        what = f"{plural(outside.sum(), 'row')} beyond the length limits"
        rows = name_rows(sample.observed.rows[outside])
        if outside.mean() > _MANY_OUTSIDE:
            warn(
                left_out(
                    "beyond_limits",
                    what,
                    rows,
                    "So many suggest that the limit is not sharp, or is not this one.",
                )
            )
        else:
            tell(left_out("beyond_limits", what, rows))
    if sample.min_length is not None:
        tell(_UNSEEN)
    step = sample.step
    for limits, shift in ((low, -step / 2), (high, step / 2)):
        steps = (limits - y[0]) / step
        rounded = np.abs(steps - steps.round()) < 1e-6  # a length could be recorded as just this
        if rounded.any():
            first = limits[rounded].min()
            tell(
                "rounded_limit",
                f"Lengths are recorded in steps of {step:.4g}, so the limit of {first:g} was "
                f"taken as {first + shift:.6g} before rounding.",
            )
            limits[rounded] += shift
    return replace(sample, min_length=low, max_length=high).where(~outside)
