"""Raw lengths, or a table of counts, as counts between class edges.

A *mark* is a distinct length in the data, and the *step* is the spacing of the grid on which the
marks were recorded. A length class is one or more steps wide.
"""

from typing import Any

import numpy as np

from growthkit._input.columns import as_numbers, column, name_rows
from growthkit._input.errors import DataError
from growthkit._input.options import check_number, check_option
from growthkit._input.rows import complete_rows
from growthkit._input.telling import tell, warn
from growthkit._input.types import Array, immutable
from growthkit._input.units import unit_of
from growthkit._sizes.counts.count_checks import fractional_counts
from growthkit._sizes.counts.grid import class_edges, even_grid, recording_grid, usual_width

_TO_MIDDLE = {"middle": 0.0, "lower": 0.5, "upper": -0.5}  # from a mark, in steps
_USUAL_CLASSES = 120
_MOST_CLASSES = 5000


@immutable
class LengthClasses:
    """Counts in adjoining classes. An open end class also holds everything beyond its edge."""

    edges: Array
    counts: Array
    open_low: bool
    open_high: bool
    label: str
    of_row: Array  # the class of each row that had a length and a count

    @property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def width(self) -> float:
        return np.ptp(self.edges) / self.counts.size

    @property
    def occupied(self) -> int:
        """How many classes have animals."""
        return (self.counts > 0).sum()


def read_classes(
    length: Any,
    count: Any,
    data: Any,
    labels: str,
    open_ends: bool,
    bin_width: float | None,
    most: int | None = None,
    samples: Array | None = None,
) -> LengthClasses:
    """Check the columns, find the grid that the lengths were recorded on, and count.

    Without a `bin_width`, classes are merged until there are at most `most`. By default a table's
    are left as they are, and raw lengths make at most 120. `samples` numbers each row's sample, if
    there are several; no row may then have a gap.
    """
    check_option("labels", labels, _TO_MIDDLE)
    if bin_width is not None:
        bin_width = check_number("bin_width", bin_width, above=0)

    # The number of animals at each mark. In a table, an infinite mark is an open class.
    is_table = count is not None
    lengths = column(length, data, "length")
    values = as_numbers(lengths, negative=is_table, infinite=is_table)
    lengths.refuse((values < 0) & np.isfinite(values), "a negative value", "Correct it.")
    pairs = [(lengths, values)]
    if is_table:
        counts = column(count, data, "count")
        pairs.append((counts, as_numbers(counts)))
    (values, *weights), rows = complete_rows(pairs, data)
    marks, mark_of_row = np.unique(values, return_inverse=True)
    animals = np.bincount(mark_of_row, *weights)
    if not animals.any():
        raise DataError(
            "no_animals",
            f"Every count in column {counts.name!r} is zero, so there is nothing to fit.",
        )
    finite = np.isfinite(marks)
    if finite.sum() < 2:
        raise DataError(
            "one_length",
            f"Column {lengths.name!r} has only one length, so there is no spread to fit.",
        )
    used = (animals > 0) | bool(open_ends)
    open_low, open_high = ~finite[used][[0, -1]] | bool(open_ends)

    # The grid.
    if is_table:
        fractional_counts(weights[0], samples)
        even, step = even_grid(marks[finite], bin_width, lengths.name)
        marks[finite] = even
        marks = np.clip(marks, even[0] - step, even[-1] + step)
    else:
        marks, step = recording_grid(marks, animals)
        most = most or _USUAL_CLASSES
    far = marks > 3 * marks[animals.cumsum().searchsorted(0.98 * animals.sum())]
    if animals[far].any():
        far_rows = rows[(far & (animals > 0))[mark_of_row]]
        warn(
            "far_length",
            f"{lengths.name!r} in {name_rows(far_rows)} is over three times nearly all the "
            "other lengths, and can distort every class.",
            "Check for a slipped decimal point or mixed units.",
        )

    # The classes.
    shortest, longest = marks[used][[0, -1]]
    span = np.ptp(marks[used & ~far]) or longest - shortest
    width = max(bin_width or usual_width(span, step, most), step)
    if (longest - shortest) / width > _MOST_CLASSES:
        raise DataError(
            "too_many_length_classes",
            f"Lengths from {shortest:g} to {longest:g} in classes of {width:g} make more than "
            f"{_MOST_CLASSES:,} classes.",
            "Check for a mistyped length, or set a larger `bin_width=`.",
        )
    if width > 1.001 * step and bin_width is None:
        tell(
            "merged_length_classes",
            "",
            "Counted the lengths in classes $width wide; `bin_width=` changes that.",
            width=f"{width:g}",
        )
    edges = class_edges(shortest, longest, step, width)
    class_of_mark = np.digitize(marks, edges[1:-1])
    return LengthClasses(
        edges + step * _TO_MIDDLE[labels],
        np.bincount(class_of_mark, animals, edges.size - 1),
        open_low,
        open_high,
        lengths.label,
        class_of_mark[mark_of_row],
    )


def class_sentences(width: float, label: str, labels: str) -> list[str]:
    """What a methods paragraph says of the length classes. `label` may give the unit."""
    size = f"{width:.4g} {unit_of(label)}".strip()
    return [f"The length classes were {size} wide.", *edge_sentences(labels)]


def edge_sentences(labels: str) -> list[str]:
    if labels == "middle":
        return []
    return [f"Each length in the data was the {labels} edge of its class."]
