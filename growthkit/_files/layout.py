"""Finding the table among a sheet's cells: its header, units, body and what lies around it."""

import re
from typing import Any

import numpy as np

from growthkit._files.cells import Found, as_text, is_date, is_missing, is_number, is_value
from growthkit._files.grid import Rows, keep_rows, to_grid
from growthkit._files.strays import clear_strays, last_rows
from growthkit._files.text.splitting import SPACES
from growthkit._input.columns import TOTAL_WORD
from growthkit._input.errors import DataError
from growthkit._input.notes import listing
from growthkit._input.telling import warn
from growthkit._input.types import Array

_HEAD = 300  # rows looked at to find the header
_UNIT = re.compile(
    r"[(\[].{0,20}[)\]]|[µμumcdk]?[mg]\.?|in\.?|inch(es)?|lbs?|oz|(milli|centi)?met(re|er)s?|(kilo)?gram(me)?s?"
    r"|y|yrs?\.?|years?|a|mo|months?|w(ee)?ks?|d|days?|%|°\s?[cf]|n|no\.|#|units?:?"
    r"|[dmy]{1,4}([-/.][dmy]{1,4}){2}|m/f|f/m",
    re.IGNORECASE,
)
_FAMILIAR = re.compile(
    r"(?<![a-z])(age|length|len|[tfs]l|weight|date|sex|count|tag|id)(?![a-z])", re.IGNORECASE
)
_MEASURED = re.compile("age|length|weight", re.IGNORECASE)
_DATED = re.compile(r"(19|20)\d\d(\d{4})?|[2-5]\d{4}")  # a year, yyyymmdd or a day number
_NEARLY_A_NUMBER = re.compile(r"[<>~]\s*[\d.,]+|[\d.,]+\s*[+?*]")


def find_table(
    rows: Rows, found: Found, quoted: bool
) -> tuple[dict[str, Array], Array | None, Array]:
    """The columns by name, any names of the rows, and each row's number in the sheet or file.

    `quoted` says that the text's header is in quotes.
    """
    delimiter = found.get("delimiter")  # a spreadsheet has none
    grid, lines, sizes = to_grid(rows)
    remark = _remarks(grid, sizes, delimiter)
    skipped = list(map(_line, grid[remark][:20]))
    grid, lines, sizes = keep_rows(~remark, grid, lines, sizes)
    if not len(grid):
        raise DataError(
            "empty_file", "The file has no table in it: it is empty, or holds only comments."
        )
    head = grid[:_HEAD]
    head_sizes = sizes[:_HEAD]
    width = int(np.median(head_sizes[len(head) // 2 :]))
    named_rows = delimiter and _has_row_names(head, head_sizes, width, delimiter, quoted)
    if named_rows:
        short = head_sizes == width - 1
        head[short] = np.roll(head[short], 1, axis=1)
        head_sizes[short] = width
    kinds = _kinds(head)
    top, headed = _find_header(head, lines, kinds)
    skipped += map(_line, grid[:top])

    # From here on, the grid begins at the header, or at the data if there is none.
    grid = grid[top:]
    lines = lines[top:]
    sizes = sizes[top:]
    first = int(headed)  # the body's first row
    units = {}
    if headed and top + 1 < len(head) and _is_units(grid[1], kinds):
        units = _units(grid[1], grid[0])
        first = 2
    clear_strays(grid, lines, sizes[0], headed, first, None if delimiter else rows.left)
    grid, lines, sizes = keep_rows((grid != "").any(1), grid, lines, sizes)
    titles = grid[0] if headed else np.full_like(grid[0], "")
    found["header_row"] = int(lines[0]) if headed else None
    last = _last_row(grid, lines, first)
    skipped += map(_line, grid[last:])
    if headed and last - 1 > first and _is_units(grid[last - 1], kinds):
        last -= 1
        units = _units(grid[last], titles) | units
        skipped.append(_line(grid[last]))
    body = grid[first:last]
    lines = lines[first:last]
    if delimiter:
        _refuse_ragged(body, lines, sizes[first:last], sizes[0] if headed else width, delimiter)
    again = (body == titles).all(1)
    if again.any():
        body, lines = keep_rows(~again, body, lines)
        skipped.append(f"(the header again, {again.sum()} times)")
    if not len(body):
        raise DataError(
            "no_rows",
            f"The file has a heading ({_line(titles)[:80]}) but no rows of data under it.",
        )

    used = np.flatnonzero((body != "").any(0) | (titles != "")).tolist()
    row_names = None
    if headed and titles[used[0]] == "" and len(used) > 1:
        labels = np.fromiter(map(as_text, body[:, used[0]]), object)
        counting = any(
            all(label == str(n) for n, label in enumerate(labels, start)) for start in (0, 1)
        )
        if named_rows or (counting and not any(map(is_date, titles))):
            row_names = None if counting else labels
            del used[0]
    places = _name_columns(titles, used)
    unheaded = [name for name, i in places.items() if titles[i] == ""]
    if headed and len(unheaded) > 1:
        warn(
            "unheaded_columns",
            f"Some columns have no heading, and were named {listing(unheaded, 3)}.",
        )
    found["units"] = {name: units[i] for name, i in places.items() if units.get(i)}
    found["skipped"] = skipped[:50]
    return {name: body[:, i] for name, i in places.items()}, row_names, lines


def _units(row: Array, titles: Array) -> dict[int, str]:
    """A heading that was merged down into the row of units is no unit."""
    return {
        i: as_text(cell).strip("()[] -=_")
        for i, cell in enumerate(row)
        if not is_missing(cell) and cell != titles[i]
    }


def _remarks(grid: Array, sizes: Array, delimiter: str | None) -> Array:
    """Mark comment lines. One that begins with # but has the table's own width is part of it."""
    marks = (isinstance(c, str) and f"{c} ".startswith(("# ", "##", "```")) for c in grid[:, 0])
    marked = np.fromiter(marks, bool)
    if marked.all() or not marked.any():
        return marked
    filled = (grid != "").sum(1)
    width = np.median(filled[~marked])
    first = marked.argmin()
    if delimiter != SPACES:
        return marked & ((filled < width) | (width == 1))
    if first and filled[first - 1] == width + 1 and any(map(is_value, grid[first])):
        # numpy writes its header as a comment
        grid[first - 1] = np.append(grid[first - 1, 1:], "")
        sizes[first - 1] = width
        marked[first - 1] = False
    return marked


def _line(row: Array) -> str:
    return " ".join(as_text(cell) for cell in row if cell != "")[:200]


def _has_row_names(head: Array, sizes: Array, width: int, delimiter: str, quoted: bool) -> bool:
    """R's write.table gives the header one field fewer than the rows."""
    start = len(head) - (sizes[::-1] == width).argmin()  # of the last run of full rows
    if start == len(head) or sizes[start - 1] != width - 1:
        return False
    body = head[start:]
    numbered = delimiter != "," and all(str(cell).isdecimal() for cell in body[:, 0])
    if not (quoted or numbered or (delimiter in (SPACES, "\t") and width > 2)):
        return False
    titles = head[start - 1, : width - 1]
    # R fills every cell. Blanks, or words under "length", mean an unheaded last column instead.
    misplaced = any(
        _MEASURED.fullmatch(str(t)) and not any(map(is_number, c))
        for t, c in zip(titles, body[:, 1:width].T, strict=True)
    )
    if (
        misplaced
        or any(map(is_number, titles))
        or len(set(body[:, 0])) < len(body)
        or (body[:, width - 1] == "").any()
    ):
        return False
    if not quoted:
        warn(
            "row_names",
            "The header has one field fewer than the rows, so each row's first field was taken for "
            "its name, as R writes them.",
        )
    return True


def _kinds(head: Array) -> dict[int, Any]:
    """The columns that hold numbers or dates lower down, each with its test."""
    kinds = {}
    counts = (head != "").sum(0)
    for i, column in enumerate(head[len(head) // 2 :].T):
        if counts[i] == 1 and counts.max() > 2:
            continue  # a stray cell
        cells = [cell for cell in column if not is_missing(cell)]
        for test in (is_number, is_date):
            if cells and sum(map(test, cells)) >= 0.5 * len(cells):
                kinds[i] = test
    return kinds


def _is_units(row: Array, kinds: dict[int, Any]) -> bool:
    if all(isinstance(cell, str) and not cell.strip("-–—=_") for cell in row):
        return True  # dashes for "no unit", or a rule under the header
    has_unit = any(_UNIT.fullmatch(str(row[i])) and not is_missing(row[i]) for i in kinds)
    return has_unit and not any(map(is_value, row))


def _find_header(head: Array, lines: Array, kinds: dict[int, Any]) -> tuple[int, bool]:
    """The table's top row, and whether that is a header."""
    filled = (head != "").sum(1)
    usual = np.median(filled[len(head) // 2 :])
    if not kinds:
        return int(np.argmax(filled >= usual)), True
    best: tuple[Any, ...] = ()
    header = 0
    start = None  # of the data
    for position, row in enumerate(head):
        cells = {i: row[i] for i in kinds if not is_missing(row[i])}
        words = sum(
            not kinds[i](cell) and not _NEARLY_A_NUMBER.fullmatch(str(cell))
            for i, cell in cells.items()
        )
        blank_corner = row[min(kinds)] == "" and len(kinds) > 1
        if (
            blank_corner
            and not position
            and cells
            and all(_DATED.fullmatch(as_text(cell)) for cell in cells.values())
        ):
            return 0, True
        under_header = best and header == position - 1 and not any(map(is_value, head[header]))
        if cells and not words:
            if start is None:
                start = position
            if filled[position] >= usual or (best and position - start > 3):
                break
        elif (
            words
            and len(cells) >= 0.6 * (len(kinds) - blank_corner)
            and not (under_header and _is_units(row, kinds))
        ):
            names = set(map(str, row[row != ""]))
            score = (
                words >= len(cells) / 2,
                min(len(names), usual),
                any(_FAMILIAR.search(name) and len(name.split()) < 4 for name in names),
                words,
                not any(map(is_value, row)),
                not str(row[0]).startswith("#"),
                # A title can look like a narrow header; a wide one is followed by odd data.
                position if usual < 3 else -position,
            )
            if score > best:
                best = score
                header = position
            start = None
    if best:
        return header, True
    # A title, unlike a short header, is usually set apart.
    if start and lines[start - 1] == lines[start] - 1 and _is_short_header(head[start - 1]):
        return start - 1, True
    return start or 0, False


def _is_short_header(row: Array) -> bool:
    """Headings side by side over only the first columns, as when an old fish has more rings."""
    filled = np.flatnonzero(row != "")
    side_by_side = 0 < filled[-1] - filled[0] < filled.size
    return side_by_side and not is_value(row[filled[0]])


def _last_row(grid: Array, lines: Array, first: int) -> int:
    """Leave off footnotes: lines of words alone, set apart from the table or marked as notes."""
    last = len(grid)
    if (grid[first:][:_HEAD] != "").any(0).sum() < 2:
        return last
    for start in last_rows(grid, first):
        row = grid[start][grid[start] != ""]
        words = _line(row)
        marked = re.match(
            r"[*#†]|(notes?|source|end of|exported|generated)\b", words, re.IGNORECASE
        )
        if TOTAL_WORD.fullmatch(str(row[0])) or (not marked and any(map(is_value, row))):
            break
        if (
            marked
            or lines[start] > lines[start - 1] + 1
            or (len(row) == 1 and len(words.split()) > 3)
        ):
            last = start
    return last


def _refuse_ragged(body: Array, lines: Array, sizes: Array, width: int, delimiter: str) -> None:
    """A row with too many fields has slid sideways; between spaces, so has one with too few."""
    wrong = (body[:, width:] != "").any(1) | ((sizes < width) & (delimiter == SPACES))
    if wrong.any():
        at = wrong.argmax()
        advice = (
            "With spaces between the columns, write NA for a missing value and put quotes around "
            "text that has spaces."
            if delimiter == SPACES
            else f"Look for a stray {delimiter!r} inside a number or a remark, or a column without "
            "a heading."
        )
        raise DataError(
            "ragged_line",
            f"Line {lines[at]} has {sizes[at]} fields where the table has {width} columns "
            f"({_line(body[at])[:80]}). {advice}",
        )


def _name_columns(titles: Array, used: list[int]) -> dict[str, int]:
    """A name of its own for each column that is used, with its place in the grid."""
    names = [" ".join(as_text(titles[i]).split()) or f"column_{n}" for n, i in enumerate(used, 1)]
    places = {}
    for name, place in zip(names, used, strict=True):
        candidate = name
        copy = 1
        while candidate in places or (copy > 1 and candidate in names):
            copy += 1
            candidate = f"{name}_{copy}"
        places[candidate] = place
    return places
