"""MUSSEL's input files and sample codes."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from growthkit._files.sources import read_source
from growthkit._files.text.decoding import decode
from growthkit._input.errors import DataError
from growthkit._input.notes import listing
from growthkit._input.options import check_option
from growthkit._input.telling import warn
from growthkit._numerics.progress import progress

_CODE = re.compile(r"([A-Z])([A-Z0-9])([AL])(\d)(\d\d)(\d\d)", re.IGNORECASE)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_END = re.compile(r"[ \t]*-99(?:\.0*)?(?:[ \t]+(?:0|-99))?[ \t]*")
_PAIR_OR_BLANK = re.compile(rf"\s*(?:{_NUMBER}\s+{_NUMBER}\s*)?")
_OUTPUTS = {".par", ".out", ".gew", ".unc", ".log", ".cfg", ".geg", ".csv"}
_SECOND_COLUMN = {"lengths": "count", "weights": "weight"}


def decode_sample_code(code: str) -> dict[str, Any]:
    """Unpack a code from Table I of Brinkman's report.

    The year's digit counts from 1980, except that 0 is 1990.

    Parameters
    ----------
    code
        A code such as "A1L80412", or the name of a file that is called by one.

    Returns
    -------
    dict
        The sample's ``site``, ``position``, ``kind`` ("lengths" or "weights") and ``date``.

    Raises
    ------
    DataError
        If the text is not a sample code, or its date does not exist.

    Examples
    --------
    >>> decode_sample_code("A1L80412")
    {'site': 'A', 'position': '1', 'kind': 'lengths', 'date': Timestamp('1988-04-12 00:00:00')}
    """
    if decoded := _decoded(str(code)):
        return decoded
    raise DataError(
        "bad_sample_code",
        f"{code!r} is not a sample code. One such as A1L80412 gives site A, position 1, L for "
        "lengths (or A for weights), year 8, month 04 and day 12.",
    )


def _decoded(code: str) -> dict[str, Any] | None:
    if match := _CODE.fullmatch(Path(code.strip()).stem):
        site, position, kind, year, month, day = map(str.upper, match.groups())
        with suppress(ValueError):
            return {
                "site": site,
                "position": position,
                "kind": "lengths" if kind == "L" else "weights",
                "date": pd.Timestamp(1980 + (int(year) or 10), int(month), int(day)),
            }
    return None


def is_mussel(text: str) -> bool:
    """Whether the text is lines of two numbers, closed by a last line of -99."""
    body, _, last = text.rstrip("\x1a \t\n").rpartition("\n")
    return bool(_END.fullmatch(last)) and all(map(_PAIR_OR_BLANK.fullmatch, body.split("\n")))


def read_mussel(source: Any, kind: str | None = None) -> pd.DataFrame:
    """Read one of MUSSEL's input files: pairs of numbers in any order, ending at -99.

    Parameters
    ----------
    source
        A path, an address, bytes, an open file or pasted text, as for `read_table`.
    kind
        ``"lengths"`` or ``"weights"``. By default the kind comes from a sample code in the file's
        name, or else the file holds counts if all its second numbers are whole.

    Returns
    -------
    pandas.DataFrame
        For lengths, the columns ``length`` and ``count``, with repeated lengths summed. For
        weights, the columns ``length`` and ``weight``.

    Raises
    ------
    DataError
        If the file holds something other than numbers, or they do not pair up.

    Examples
    --------
    >>> read_mussel("21 4\\n20 3\\n21 1\\n-99").to_dict("list")
    {'length': [20, 21], 'count': [3, 5]}
    """
    content, name = read_source(source)
    return parse_mussel(decode(content, None)[0], name, kind)


def parse_mussel(text: str, name: str, kind: str | None = None) -> pd.DataFrame:
    check_option("kind", kind, [*_SECOND_COLUMN, None])
    numbers = []
    words = ((line, word) for line, row in enumerate(text.split("\n"), 1) for word in row.split())
    for line, word in words:
        if not re.fullmatch(_NUMBER, word) or not math.isfinite(float(word)):
            raise DataError(
                "not_a_number",
                f"Line {line} of {name or 'the file'} has {word[:30]!r} where a number should be.",
            )
        if float(word) == -99:
            break
        numbers.append(float(word))
    else:
        warn(
            "no_end_mark",
            f"{name or 'The file'} does not end with -99. Check that it was not cut short.",
        )
    if len(numbers) % 2:
        lone = [
            i
            for i, row in enumerate(text.split("\n"), 1)
            if len(row.split()) % 2 and "-99" not in row
        ]
        raise DataError(
            "unpaired_length",
            f"A length in {name or 'the file'} has no count or weight beside it"
            f"{f' (line {lone[0]})' if lone else ''}, so the pairs do not add up.",
        )
    table = pd.DataFrame({"length": numbers[::2], "second": numbers[1::2]}, dtype=float)
    whole = ((table % 1 == 0) & (table.abs() < 2**53)).all()
    attrs = _decoded(name) or {"kind": "lengths" if whole["second"] else "weights"}
    attrs["kind"] = kind or attrs["kind"]
    table = table.astype({key: int for key in table if whole[key]})
    table = table.rename(columns={"second": _SECOND_COLUMN[attrs["kind"]]})
    if "count" in table and (table["count"] >= 0).all():  # a sum must not hide a negative count
        table = table.groupby("length", as_index=False).sum()
    table.attrs.update(attrs, format="mussel")
    return table


def read_mussel_folder(folder: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Read every file named by a sample code, as a table of counts and a table of weights.

    A file that is empty or unreadable draws a warning and leaves one row of missing values, so
    that its sample shows up later with a status.

    Parameters
    ----------
    folder
        The path of the folder. MUSSEL's own output files in it are passed over.

    Returns
    -------
    lengths, weights : pandas.DataFrame
        Both have ``site``, ``position`` and ``date`` columns, ready for ``fit_season``.

    Raises
    ------
    DataError
        If there is no such folder, no file in it is named by a code, or two share a code.
    """
    if not os.path.isdir(folder):
        raise DataError("no_such_folder", f"There is no folder {str(folder)!r}.")
    files = sorted(
        p for p in Path(folder).iterdir() if p.is_file() and p.suffix.lower() not in _OUTPUTS
    )
    found: dict[str, list[pd.DataFrame]] = {"lengths": [], "weights": []}
    skipped = []
    seen = set()
    for path in progress(files, "Reading"):
        code = _decoded(path.name)
        if not code:
            skipped.append(path.name)
            continue
        if path.stem.upper() in seen:
            raise DataError(
                "repeated_sample",
                f"Two files are named {path.stem}, and would be counted twice. Move one away.",
            )
        seen.add(path.stem.upper())
        kind = code.pop("kind")
        try:
            table = read_mussel(path, kind)
            if table.empty:
                raise DataError("no_animals", "It holds no animals.")
        except DataError as error:
            warn("unreadable_sample", f"{path.name} gave no data.", error.note)
            table = pd.DataFrame({"length": [math.nan], _SECOND_COLUMN[kind]: math.nan})
        found[kind].append(table.assign(**code))
    if not seen:
        raise DataError(
            "no_samples", f"No file in {str(folder)!r} is named by a sample code such as A1L80412."
        )
    if skipped:
        warn(
            "skipped_files",
            f"Skipped the files whose names are not sample codes: {listing(skipped)}.",
        )
    lengths, weights = (
        pd.concat(found[kind] or [pd.DataFrame()], ignore_index=True).reindex(
            columns=["site", "position", "date", "length", second]
        )
        for kind, second in _SECOND_COLUMN.items()
    )
    return lengths, weights
