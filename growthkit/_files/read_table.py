"""Reading a table as people really save one."""

import re
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from growthkit._files.archives import unpack
from growthkit._files.cells import Cells, Found, only
from growthkit._files.download import is_address, public_address
from growthkit._files.layout import find_table
from growthkit._files.mussel import is_mussel, parse_mussel
from growthkit._files.sources import read_source
from growthkit._files.text.decoding import decode
from growthkit._files.text.splitting import SEP_LINE, split_text
from growthkit._files.workbooks.read import read_sheet
from growthkit._input.errors import OptionError
from growthkit._input.options import check_option
from growthkit._input.telling import collected, told, warn


@collected(pass_on=True)
def read_table(
    source: Any,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    missing: Any = (),
    row_numbers: bool = False,
) -> pd.DataFrame:
    """Read CSV, TSV, space-separated text, xlsx, xls, ods or a MUSSEL file, of up to 200 MB.

    Titles, units, empty rows, decimal commas and dates are recognised, and what was detected is
    recorded in the table's ``attrs``. A column that reads two ways raises a DataError naming the
    argument that settles it.

    Parameters
    ----------
    source
        A path, an http or https address, bytes, an open file, or text pasted from a spreadsheet.
    sheet
        A name, or a position counting from 0. By default, the first visible sheet with numbers.
    encoding
        Such as ``"cp1252"``, if the guess at an old code page is wrong.
    decimal
        ``"."`` or ``","``, for a column of numbers such as 1,250.
    dayfirst
        True or False, for a column of dates such as 03/04/2020.
    missing
        Your own codes for a missing value, such as ``[-99, "n.d."]``.
    row_numbers
        Label the rows as a spreadsheet numbers them, and not from 0, so that a message about
        "row 42" means the row that Excel calls 42.

    Returns
    -------
    pandas.DataFrame
        Columns of numbers, dates or text. Its ``attrs`` name the file, its format and what was
        detected, such as the encoding, the sheet, the units and the lines that were skipped.

    Raises
    ------
    DataError
        If the file cannot be opened, is too large, holds no table, or reads two ways.

    Examples
    --------
    >>> read_table("Lake survey\\n\\nage;length\\n1;12,5\\n2;20,1").to_dict("list")
    {'age': [1, 2], 'length': [12.5, 20.1]}
    """
    check_option("decimal", decimal, [".", ",", None])
    check_option("dayfirst", dayfirst, [True, False, None])
    if isinstance(missing, Mapping):
        raise OptionError(
            "bad_option", "missing= takes a list of codes for the whole table, such as [-99]."
        )
    codes = [] if missing is None else np.array(missing, dtype=object).ravel().tolist()
    content, name = read_source(source)
    found: Found = {
        "file": name,
        "sha256": sha256(
            content.encode(errors="replace") if isinstance(content, str) else content
        ).hexdigest(),
        "dates": {},
    }
    if is_address(source):
        found["address"] = public_address(source)
    found["format"] = "text"
    if isinstance(content, bytes):
        found["format"], content = unpack(content)
    quoted = hidden_line = False
    if isinstance(content, bytes) and found["format"] != "text":
        rows = read_sheet(content, sheet, found)
    else:
        content, found["encoding"], guess = decode(content, encoding)
        found["encoding_guessed"] = bool(guess)
        if guess:
            warn(guess)
        if is_mussel(content):
            table = parse_mussel(content, name)
            table.attrs.update(found, format="mussel", notes=[])
            table.index += int(row_numbers)  # its pairs of numbers are no spreadsheet's rows
            return table
        rows, found["delimiter"] = split_text(content, decimal)
        quoted = bool(re.match(r'\s*"', content))
        hidden_line = bool(SEP_LINE.match(content))  # a spreadsheet does not show that line
    del content

    grid, row_names, lines = find_table(rows, found, quoted)
    columns = [Cells(title, cells, codes) for title, cells in grid.items()]
    del grid  # before the table is built
    found["decimal"] = decimal or only({mark for cells in columns for mark in cells.marks})
    index = None if row_names is None else pd.Index(row_names)
    named = {}
    if row_numbers:
        index = pd.Index(lines.astype(np.int64) - hidden_line)
        if row_names is not None:
            named["row name"] = row_names
    for cells in columns:
        named[cells.name] = cells.convert(decimal, dayfirst, columns, found, index)
    table = pd.DataFrame(named, index)
    table.attrs.update(found, notes=list(map(str, told())))
    return table
