"""Noticing counts that are not numbers of animals, and a table whose counts were not given."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from growthkit._input.columns import Column, as_table
from growthkit._input.notes import listing
from growthkit._input.telling import tell, warn
from growthkit._input.types import Array


def fractional_counts(counts: Array, samples: Array | None) -> None:
    """Counts that are not whole are not the animals that were measured."""
    if abs(counts - counts.round()).max() <= 1e-9:
        return
    totals = counts.sum(keepdims=True) if samples is None else np.bincount(samples, counts)
    treated = f"They are treated as {counts.sum():.6g} measured animals"
    advice = "Rescale them to add up to the number really measured."
    for whole, kind in ((100, "percentages"), (1, "proportions")):
        if np.allclose(totals[totals > 0], whole, 0.02):
            each = " on each date" if totals.size > 1 else ""
            warn(
                "counts_are_shares",
                f"The counts add up to {whole}{each}, so they seem to be {kind}. {treated}, "
                "which makes n and any intervals false.",
                advice,
            )
            return
    tell(
        "fractional_counts",
        f"Some counts are fractions. {treated}: if they were raised from a smaller sample, the "
        "errors are too small and too many modes can be found.",
        advice,
    )


def uncounted(lengths: Column, data: Any, dates: Any = None) -> None:
    """Warn if each length has about as many rows as the next, closer than chance would allow."""
    # A bad cell is for the fit to refuse, since in a season it costs only its own date.
    size = pd.to_numeric(pd.Series(lengths.values), errors="coerce").to_numpy(float)
    sample = np.zeros(size.size, int) if dates is None else pd.factorize(dates)[0]
    known = np.isfinite(size) & (size >= 0) & (sample >= 0)
    if not too_even(size[known], sample[known]):
        return
    table = pd.DataFrame(None if data is None else as_table(data))
    others = [repr(name) for name in table.select_dtypes("number") if str(name) != lengths.name]
    which = f" ({listing(others, 3)})" if others else ""
    warn(
        "uncounted_classes",
        f"Each length in {lengths.name!r} occurs about equally often, as in a table of classes "
        "and not in a catch. Every row was taken for one animal, so the result means nothing "
        f"if the numbers are in another column{which}.",
        "Name that column with `count=`, or head each column of counts with its date and year.",
    )


def too_even(size: Array, sample: Array) -> bool:
    """For animals, (a − b)² / (a + b) averages 1 or more over neighbouring classes' counts."""
    marks = np.unique(size)
    if marks.size < 5:
        return False
    place = np.round((size - marks[0]) / np.median(np.diff(marks)))
    cells, counts = np.unique(sample * (place.max() + 2) + place, return_counts=True)
    joined = np.diff(cells) == 1
    # Two animals share a class half as often as they lie in neighbouring ones.
    if counts.max() == 1 and joined.sum() >= 20:
        return True
    inner = np.diff(counts)[joined] ** 2 / (counts[1:] + counts[:-1])[joined]
    # A class beside an empty one counts as 1, the least that it can be for animals.
    edges = 2 * (1 + (~joined).sum())
    total = inner.sum() + edges
    pairs = inner.size + edges
    return total < 0.4 * pairs and special.chdtr(pairs, total) < 1e-4
