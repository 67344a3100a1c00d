"""Writing files for the user: CSV that stays text, and nothing overwritten unasked."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from growthkit._input.errors import DataError, OptionError
from growthkit._input.notes import listing

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def _inert(cell: Any) -> Any:
    """A leading apostrophe makes a spreadsheet treat the cell as text."""
    if not isinstance(cell, str):
        return cell
    # Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there.
    cell = re.sub(r"([;\t\r\n]\s*\"?)(?=[=+\-@])", r"\1'", cell)
    return f"'{cell}" if _FORMULA.match(cell) else cell


def to_csv(table: pd.DataFrame, index: bool = True) -> bytes:
    """The table in UTF-8 marked so that Excel reads it as such."""
    flat = table.reset_index(allow_duplicates=True) if index else table
    flat = flat.astype(object).map(_inert).rename(columns=_inert)
    return flat.to_csv(index=False, lineterminator="\n").encode("utf-8-sig")


def file_kind(path: Any, kinds: Collection[str], what: str) -> str:
    """The ending of a file's name, which must be one of these."""
    kind = Path(path).suffix.lower()[1:]
    if kind not in kinds:
        endings = listing((f".{each}" for each in kinds), last="or")
        raise OptionError(
            "bad_file_name", f"A {what}'s name must end in {endings}, and {str(path)!r} does not."
        )
    return kind


def holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def write_files(
    files: Mapping[Path, bytes],
    overwrite: bool,
    advice: str = "Choose another name, or add overwrite=True.",
) -> list[Path]:
    existing = [str(path) for path in files if os.path.exists(path)]
    if existing and not overwrite:
        raise DataError("file_exists", f"Writing would replace {listing(existing)}. {advice}")
    for path, content in files.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        except OSError as error:
            raise DataError(
                "cannot_write",
                f"Cannot write {str(path)!r}: {error.strerror}. Name a folder of your own.",
            ) from None
    return list(files)
