"""From delimited text to rows of cells."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterable, Sequence

from .._input.errors import DataError
from .cells import is_value

SPACES = "whitespace"
_SEP_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|(\S+(?: [(\[][^\s()\[\]]*[)\]](?!\S))?)')
_END = "\ue000"  # a last line that only an unclosed quote can swallow
_SAMPLE = 200_000


def split_text(text: str, decimal: str | None) -> tuple[list[Sequence[str]], str]:
    """A row for each line (empty for a blank one), and the delimiter."""
    if text.lstrip()[:1] == "<" and re.search(r"<(html|table|\?xml|!doctype)", text[:2000], re.I):
        raise DataError(
            "This is a web page or XML, whatever its name says. Open it in a spreadsheet, and save "
            "it as CSV or xlsx."
        )
    if announced := _SEP_LINE.match(text):
        delimiter, text = announced[1], "\n" + text[announced.end() :]
    else:
        delimiter = _delimiter(text, decimal)
    if delimiter == SPACES:
        return [_words(line) for line in text.split("\n")], delimiter
    reader = csv.reader(
        io.StringIO(f"{text}\n{_END}"),
        delimiter=delimiter or "\x1f",
        skipinitialspace=delimiter != " ",
    )
    rows: list[Sequence[str]] = []  # tuples, which the garbage collector need not keep visiting
    try:
        rows.extend(tuple(map(sys.intern, row)) for row in reader)
    except csv.Error:
        raise _unclosed(len(rows) + 1) from None
    if rows.pop() != (_END,):
        raise _unclosed(len(rows) + 1)
    if reader.line_num > len(rows) + 1:  # some cell spans lines: a remark, or two stray quotes?
        usual = Counter(map(len, filter(None, rows))).most_common(1)[0][0]
        for line, row in enumerate(rows, 1):
            if any(_holds_rows(cell, delimiter, usual) for cell in row):
                raise _unclosed(line)
    return rows, delimiter


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    lines = cell.split("\n") if "\n" in cell else []
    return any(
        len(parts := line.split(delimiter or "\n")) >= width and any(map(is_value, parts))
        for line in lines
    )


def _unclosed(line: int) -> DataError:
    return DataError(
        f'A quotation mark (") near line {line} is not closed, or is a ditto mark, and swallows '
        "the lines after it. "
        "Remove it."
    )


def _words(line: str) -> list[str]:
    if '"' not in line and "(" not in line and "[" not in line:
        return list(map(sys.intern, line.split()))
    return [
        bare or quoted.replace('\\"', '"').replace('""', '"')
        for quoted, bare in _WORD.findall(line)
    ]


def _split(lines: Iterable[str], delimiter: str) -> list[list[str]]:
    return [
        next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
        for line in lines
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
        rows = _split(body, mark)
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
        return next((mark for mark, score in scores.items() if score), next(iter(scores)))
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
