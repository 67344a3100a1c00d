"""Length bins: how many fish of each were measured, and which were aged."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from growthkit._ages.sample import Sample
from growthkit._ages.sampling.design import Stratified
from growthkit._input.columns import Column, as_labels, as_numbers, column
from growthkit._input.errors import DataError, OptionError
from growthkit._input.notes import listing
from growthkit._input.options import check_number
from growthkit._input.telling import tell, told, warn
from growthkit._input.types import Array

_MANY_UNMATCHED = 0.05  # the share of measured fish, in bins with no ages, that is too many


def unaged_fish(ages: Column, lengths: Column) -> tuple[Array, Array]:
    """The lengths of the fish that have no age, and a mark for their rows."""
    length = as_numbers(lengths, negative=True)
    rows = np.isnan(as_numbers(ages, negative=True)) & ~np.isnan(length)
    return length[rows], rows


def stratify(
    sample: Sample, ages: Column, lengths: Column, stratified: Any, group: Column | None = None
) -> Sample:
    """`stratified` is a bin width, or a table of the numbers measured by each bin's lower edge."""
    unaged, rows = unaged_fish(ages, lengths)
    if rows.size == sample.size + unaged.size:  # then no row was really left out
        told()[:] = [note for note in told() if note.code != "missing_values"]

    # Each group has bins of its own, if the unaged fish say whose they are.
    parts = [(np.ones(sample.size, bool), unaged)]
    if group and sample.group is not None and isinstance(stratified, Real):
        whose = as_labels(group)[rows]
        if set(whose) == set(sample.group):
            names = sorted(set(whose), key=str)
            parts = [(sample.group == name, unaged[whose == name]) for name in names]

    stratum = np.empty(sample.size, int)
    measured = np.empty(0)
    for aged, others in parts:
        own, lower, numbers, width = _read_bins(sample.observed.y[aged], others, stratified)
        stratum[aged] = own + measured.size
        measured = np.append(measured, numbers)
    design = Stratified(
        np.arange(sample.size),
        stratum,
        sample.order.argsort(),
        measured,
        lower,
        stands_for=(measured / np.bincount(stratum))[stratum],
    )
    sentence = (
        "Each aged animal was weighted by the number measured over the number aged in its length "
        f"bin ({measured.size:,} bins {width:g} wide, with {measured.sum():,.0f} measured "
        "in all)."
    )
    return replace(sample, design=design, sentences=(*sample.sentences, sentence))


def _read_bins(aged: Array, unaged: Array, stratified: Any) -> tuple[Array, Array, Array, float]:
    """Each aged fish's bin; each bin's lower edge and number measured; and the bins' width."""
    if isinstance(stratified, Mapping | pd.Series | pd.DataFrame):
        lengths, counts, width = _read_table(stratified)
        origin = lengths.min()
    else:
        width = check_number("stratified", stratified, above=0)
        lengths = np.append(unaged, aged)
        counts = np.ones(lengths.size)
        origin = 0.0

    def bin_of(length: Array) -> Array:
        return np.floor((length - origin) / width + 1e-9)

    def edges(bins: Array) -> str:
        return listing(f"{edge:g}" for edge in origin + width * np.unique(bins))

    bins, stratum, number_aged = np.unique(bin_of(aged), return_inverse=True, return_counts=True)
    if bins.size < 2:
        raise DataError(
            "one_bin", f"Bins {width:g} wide put every aged fish in one.", "Check the width's unit."
        )
    # A tie goes to the bin nearer the middle, where more fish are.
    own = bin_of(lengths)
    toward = 1e-3 * np.sign(np.median(bins[stratum]) - own)
    nearest = np.searchsorted((bins[1:] + bins[:-1]) / 2, own + toward)
    measured = np.bincount(nearest, counts, bins.size)
    if (short := measured < number_aged).any():
        raise DataError(
            "more_aged_than_measured",
            "More fish were aged than stratified= says were measured, in the bins from "
            f"{edges(bins[short])}.",
            "Give each bin's lower edge, and count the aged fish too.",
        )
    unmatched = ~np.isin(own, bins) & (counts > 0)
    if moved := counts[unmatched].sum():
        finding = (
            f"No fish was aged in the bins from {edges(own[unmatched])}. Their {moved:,.0f} "
            "measured fish were counted with the nearest bin that has ages."
        )
        if moved > _MANY_UNMATCHED * measured.sum():
            warn(
                "unaged_bins",
                finding,
                "That is too many to ignore: age some, or widen the bins.",
            )
        else:
            tell("unaged_bins", finding)
    return stratum, origin + width * bins, measured, width


def _read_table(given: Any) -> tuple[Array, Array, float]:
    """The lower edges, the numbers measured, and the bins' width."""
    if isinstance(given, pd.DataFrame):
        if given.shape[1] != 2:
            raise OptionError(
                "bad_bins",
                "A table in stratified= has two columns: the lower edge, and the number.",
            )
        given = given.set_index(given.columns[0]).iloc[:, 0]
    series = pd.Series(given)
    edges = as_numbers(column(series.index, None, "the bins in stratified="))
    counts = as_numbers(column(series.to_numpy(), None, "the numbers in stratified="))
    if np.isnan(edges).any() or np.unique(edges).size < max(edges.size, 2):
        raise OptionError(
            "bad_bins", "stratified= needs two or more bins, each with its own lower edge."
        )
    width = np.diff(np.sort(edges)).min()
    steps = (edges - edges.min()) / width
    if np.abs(steps - steps.round()).max() > 1e-6:
        raise OptionError(
            "bad_bins", "The bins in stratified= must be of one width. List the empty ones too."
        )
    return edges, np.nan_to_num(counts), width
