"""Captures as people tabulate them: a row for each capture, or a row for each animal."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import (
    Column,
    as_labels,
    as_numbers,
    as_table,
    column,
    label_column,
    name_rows,
)
from growthkit._input.dates import (
    DAYS_IN_YEAR,
    date_column,
    looks_like_dates,
    parse_dates,
    possible_dates,
)
from growthkit._input.errors import DataError, OptionError
from growthkit._input.notes import left_out, plural
from growthkit._input.rows import check_aligned, complete_rows
from growthkit._input.summary_rows import refuse_summary_rows
from growthkit._input.telling import tell
from growthkit._input.types import Array, immutable
from growthkit._input.units import unit_of

_AGE = re.compile(r"(?<![a-z])(ages?|alter|edad|leeftijd)(?![a-z])", re.IGNORECASE)
_OCCASIONS = [("1", "2"), ("0", "1"), ("rel", "rec"), ("release", "recapture"), ("tag", "recap")]


@immutable
class Captures:
    """One entry for each length, in the table's order."""

    when: Array  # numbers, or datetime64
    length: Array
    tag: Array | None
    rows: pd.Index
    x_label: str
    y_label: str
    aged: bool | None  # None where only the lengths can tell whether the times are ages
    turn: Array | None = None  # with a row for each animal, the column of each length


def read_captures(
    time: Any, length: Any, data: Any, tag: Any, dayfirst: bool | None, increment: Any = None
) -> Captures:
    """Several length columns, or a length and an increment, mean a row for each animal."""
    tags = None if tag is None else label_column(tag, data, "individual")
    if increment is not None:
        return _by_animal(time, _with_increment(length, increment, data), data, tags, dayfirst)
    if lengths := _several(length, data):
        return _by_animal(time, [column(c, data, "length") for c in lengths], data, tags, dayfirst)
    if looks_like_dates(time, data):
        times, when = date_column(time, data, dayfirst)
    else:
        times = column(time, data, "age")
        when = _numbers(times)
    sizes = column(length, data, "length")
    pairs = [(times, when), (sizes, as_numbers(sizes))]
    if tags:
        pairs.append((tags, as_labels(tags)))
    arrays, rows = complete_rows(pairs, data)
    names = arrays[2] if tags else None
    return Captures(
        arrays[0], arrays[1], names, rows, times.label, sizes.label, _aged([times], when)
    )


def _with_increment(length: Any, increment: Any, data: Any) -> list[Column]:
    """The lengths at release and at recapture."""
    if _several(length, data) or _several(increment, data):
        raise OptionError(
            "several_increments",
            "",
            "`increment=` takes one column of growth, beside one column of lengths at release.",
        )
    first = column(length, data, "length")
    growth = column(increment, data, "increment")
    check_aligned([first, growth])
    second = as_numbers(first) + _increments(growth)
    growth.refuse(second < 0, "a loss of more than the whole length", "Correct it.")
    return [first, Column(growth.name, second, growth.index)]


def _increments(growth: Column) -> Array:
    """−9 often stands for a missing value, but is a real loss if smaller losses are commoner."""
    cells = pd.to_numeric(growth.values, errors="coerce")
    nines = cells == -9
    if not 0 < nines.sum() < ((cells > -9) & (cells < 0)).sum():
        return as_numbers(growth, negative=True)
    others = replace(growth, values=np.where(nines, 0, growth.values))
    return np.where(nines, -9, as_numbers(others, negative=True))


def _several(source: Any, data: Any) -> list[Any]:
    """The columns in a list of names or of arrays; none if it is a list of plain values."""
    if isinstance(source, pd.DataFrame):
        source = [cells for _, cells in source.items()]
    if not isinstance(source, list | tuple) or len(source) < 2:
        return []
    if data is not None and all(isinstance(part, str) for part in source):
        names = all(part in as_table(data) for part in source)
        return list(source) if names or len(source) != len(pd.DataFrame(as_table(data))) else []
    return list(source) if all(np.ndim(part) == 1 and len(part) > 1 for part in source) else []


def _numbers(times: Column) -> Array:
    """Durations count in years, as dates do."""
    if times.values.dtype.kind == "m":
        return times.values / np.timedelta64(1, "D") / DAYS_IN_YEAR
    return as_numbers(times, negative=True)


def _aged(times: list[Column], when: Array) -> bool | None:
    if when.dtype.kind == "M":
        return False
    return all(col.index is not None and _AGE.search(col.name) for col in times) or None


def _by_animal(
    time: Any, lengths: list[Column], data: Any, tags: Column | None, dayfirst: bool | None
) -> Captures:
    size = np.column_stack([as_numbers(col) for col in lengths])
    rows = len(size)
    times, at_liberty = _time_columns(time, data, len(lengths), rows)
    index = check_aligned([*lengths, *times, *([tags] if tags else [])])
    index = pd.RangeIndex(rows) if index is None else index
    refuse_summary_rows(data, list(size.T[:2]))
    if any(looks_like_dates(col.values, None) for col in times):
        # Read together, since one column's 25/03 settles the order of the other's 04/03.
        cells = np.column_stack([pd.Series(col.values).astype(object) for col in times]).ravel()
        both = Column(" or ".join(col.name for col in times), cells, index.repeat(len(times)))
        when = parse_dates(both, dayfirst)[0].reshape(size.shape)
    else:
        when = np.column_stack([_numbers(col) for col in times])
    for earlier, later, col in zip(when.T, when.T[1:], times[1:], strict=False):
        replace(col, index=index).refuse(
            later < earlier,
            "a negative time at liberty" if at_liberty else "a time before the capture to its left",
            "Correct it. If most rows are so, the columns are the wrong way round.",
        )

    known = pd.notna(size) & pd.notna(when)
    undated = (pd.notna(size) & ~known).any(1)
    if undated.any():
        tell(left_out("no_time", "lengths with no time", name_rows(index[undated])))
    if not known.any():
        raise DataError(
            "no_rows", "No row has both a time and a length. Check that these are the columns."
        )
    names = np.array(index.to_flat_index() if index.is_unique else range(rows), dtype=object)
    if tags:
        given = as_labels(tags)
        if pd.isna(given).any() or (at_liberty and pd.Series(given).duplicated().any()):
            tell(
                "rows_as_animals",
                f"Took each row as one animal, since {tags.name!r} has gaps or repeats.",
            )
        else:
            names = given
    row, turn = known.nonzero()
    # A tag recaptured twice often has two rows, each with the same release.
    entries = pd.DataFrame({"tag": pd.factorize(names)[0][row], "t": when[known], "l": size[known]})
    new = (entries.assign(row=row).groupby(list(entries))["row"].transform("min") == row).to_numpy()
    if not new.all():
        tell(
            "repeated_captures",
            f"Counted once {plural((~new).sum(), 'capture')} listed in several rows.",
        )
    label = times[1].label if at_liberty else " and ".join(dict.fromkeys(c.name for c in times))
    unit = unit_of(lengths[0].label)
    return Captures(
        when[known][new],
        size[known][new],
        names[row[new]],
        index[row[new]],
        label,
        f"length ({unit})" if unit else "length",
        False if at_liberty else _aged(times, when),
        turn[new],
    )


def _time_columns(time: Any, data: Any, count: int, rows: int) -> tuple[list[Column], bool]:
    """A column of times for each of the `count` lengths, and whether they are times at liberty."""
    if isinstance(time, pd.DataFrame):
        time = _several(time, data)
    if isinstance(time, list | tuple | range) and len(time) == count:
        fixed = [
            np.ndim(t) == 0 and (not isinstance(t, str) or any(possible_dates(t))) for t in time
        ]
        return [
            column([part] * rows, None, "time") if alike else column(part, data, "time")
            for part, alike in zip(time, fixed, strict=True)
        ], False
    if count == 2 and not _several(time, data) and not looks_like_dates(time, data):
        liberty = column(time, data, "time at liberty")
        return [Column("release", np.zeros(len(liberty.values))), liberty], True
    raise OptionError(
        "times_for_lengths",
        f"There are {count} columns of lengths, so give {count} times: columns, such as "
        '["date1", "date2"], or ages, such as [1, 2, 3]. With two lengths, one column of times at '
        "liberty will do.",
    )


def paired_columns(data: Any, time: Any, length: Any) -> str:
    """The arguments that would read this table as a row for each animal, if its names allow."""
    if data is None or not isinstance(time, str) or not isinstance(length, str):
        return ""
    names = {str(name).casefold(): str(name) for name in as_table(data)}
    found = []
    for given in (time.casefold(), length.casefold()):
        pairs = (
            [names.get(given.replace(mine, word)) for word in words]
            for words in _OCCASIONS
            for mine in words
            if mine in given
        )
        found.append(next((pair for pair in pairs if all(pair)), None))
    return f"{found[0] or time!r}, {found[1]!r}".replace("'", '"') if found[1] else ""
