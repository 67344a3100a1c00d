"""From delimited text to rows of cells."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import chain

from growthkit._files.cells import is_missing, is_number, is_value
from growthkit._files.grid import Rows
from growthkit._input.errors import DataError
from growthkit._input.telling import warn

SPACES = "whitespace"
SEP_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|(\S+(?: [(\[][^\s()\[\]]*[)\]](?!\S))?)')
_END = "\ue000"  # a last line that only an unclosed quote can swallow
_SAMPLE = 200_000


def split_text(text: str, decimal: str | None) -> tuple[Rows, str]:
    """A row for each line (empty for a blank one), and the delimiter."""
    if re.match(r"\s*<", text) and re.search(r"<(html|table|\?xml|!doctype)", text[:2000], re.I):
        raise DataError(
            "web_page",
            "This is a web page or XML, whatever its name says. Open it in a spreadsheet, and save "
            "it as CSV or xlsx.",
        )
    if announced := SEP_LINE.match(text):
        delimiter = announced[1]
        text = "\n" + text[announced.end() :]
    else:
        delimiter = _delimiter(text, decimal)
    if delimiter == SPACES:
        return Rows(map(_words, _lines(text))), delimiter
    reader = csv.reader(
        chain(_lines(text), [_END]),
        delimiter=delimiter or "\x1f",
        skipinitialspace=delimiter != " ",
    )
    rows = Rows([])
    try:
        for row in reader:
            rows.cells += map(sys.intern, row)
            rows.sizes.append(len(row))
    except csv.Error:
        raise _unclosed(len(rows.sizes) + 1) from None
    if (rows.sizes.pop(), rows.cells.pop()) != (1, _END):
        raise _unclosed(len(rows.sizes) + 1)
    if reader.line_num > len(rows.sizes) + 1:  # a cell spans lines: a remark, or two stray quotes?
        usual = Counter(filter(None, rows.sizes)).most_common(1)[0][0]
        for line, row in enumerate(rows, 1):
            if any(_holds_rows(cell, delimiter, usual) for cell in row):
                raise _unclosed(line)
    if delimiter == "\t" and "\t\t" in text and _tabs_only_align(rows):
        rows = Rows(map(_filled, rows))
        warn(
            "doubled_tabs",
            "Took each run of tabs for one, since every row then has one value for each "
            "heading. If some stand for empty cells, write NA in those.",
        )
    return rows, delimiter


def _lines(text: str) -> Iterator[str]:
    """The lines, a batch at a time: StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _SAMPLE) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell.strip()]


def _tabs_only_align(rows: Rows) -> bool:
    """Whether empty cells cannot be meant: each row has a value of the right kind for each
    heading, but not always under it."""

    def in_table(row: list[str]) -> bool:  # and not a title, a footnote or a comment
        cells = _filled(row)
        return (len(cells) > 1 or any(map(is_value, cells))) and not row[0].startswith("# ")

    table = filter(in_table, rows)
    header = next(table, None)
    if not header or is_number(_filled(header)[0]):
        return False
    places = [i for i, cell in enumerate(header) if cell.strip()]
    shifted = False
    kinds: list[set[bool]] = [set() for _ in places]
    for row in table:
        cells = _filled(row)
        if len(cells) != len(places):
            return False
        shifted = shifted or places != [i for i, cell in enumerate(row) if cell.strip()]
        for kind, cell in zip(kinds, map(str.strip, cells), strict=True):
            if not is_missing(cell):
                kind.add(is_number(cell))
    return shifted and all(len(kind) < 2 for kind in kinds)


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    if "\n" not in cell:
        return False
    rows = (line.split(delimiter or "\n") for line in cell.split("\n"))
    return any(len(row) >= width and any(map(is_value, row)) for row in rows)


def _unclosed(line: int) -> DataError:
    return DataError(
        "unclosed_quote",
        f'A quotation mark (") near line {line} is not closed, or is a ditto mark, and swallows '
        "the lines after it. Remove it.",
    )


def _words(line: str) -> list[str]:
    if '"' not in line and "(" not in line and "[" not in line:
        return list(map(sys.intern, line.split()))
    return [
        bare or quoted.replace('\\"', '"').replace('""', '"')
        for quoted, bare in _WORD.findall(line)
    ]


def _delimiter(text: str, decimal: str | None) -> str:
    """The mark that cuts the body's lines into the most numbers; "" for a single column."""
    lines = [
        line
        for line in text[:_SAMPLE].split("\n")[:400]
        if line.strip() and not line.startswith("# ")
    ]
    body = lines[len(lines) // 2 :]
    scores = {}
    for mark in "\t;|,":
        rows = [
            next(csv.reader([line[:100_000]], delimiter=mark, skipinitialspace=True))
            for line in body
        ]
        if sum(len(row) > 1 for row in rows) > (0.5 * len(rows) if mark != "," else 0):
            scores[mark] = sum(is_value(cell.strip()) for row in rows for cell in row)
    if (
        "," in scores
        and (decimal == "," or len(scores) == 1)
        and _commas_are_in_numbers(lines, body, decimal)
    ):
        del scores[","]
    if scores:
        # Commas inside numbers cut them into more numbers, so any other mark that finds one wins.
        return max(scores, key=lambda mark: scores[mark] > 0)
    return SPACES if _spaces_separate(lines, body) else ""


def _spaces_separate(lines: list[str], body: list[str]) -> bool:
    """Spaces part columns, unless a one-word heading shows that they only group digits."""
    if sum(" " in line.strip() for line in body) <= len(body) / 2:
        return False
    words = [line for line in lines if not is_value(line.strip())]
    if not words or words[-1] in body or len(_words(words[-1])) > 1:
        return True
    firsts = [line.split()[0] for line in lines[len(words) :]]
    return firsts == [str(row) for row in range(1, len(firsts) + 1)]  # R's row names


def _commas_are_in_numbers(lines: list[str], body: list[str], decimal: str | None) -> bool:
    """Whether commas are decimal or thousands marks, in one column or between spaces."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in body]
    if any(re.search(r"(?<!\d),|,(?!\d)", line) for line in bare):
        return False
    words = [word for line in bare for word in re.split(r"[\s;|]+", line) if "," in word]
    if not all(map(is_value, words)):
        return False
    first = next((i for i, line in enumerate(lines) if re.search(r"\d,\d", line)), 0)
    above = [line for line in lines[:first] if re.search(r"[^\W\d]", line)]
    if above:
        return "," not in above[-1]
    return decimal == "," or all(len(line.split()) > 1 for line in bare)
