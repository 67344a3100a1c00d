"""From bytes to text, whatever program saved them."""

import codecs
import re
import unicodedata
from itertools import islice, pairwise

from .._input.errors import DataError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ("cp1252", "mac_roman", "cp1250", "cp1251", "cp850")  # the first wins a tie
_PATCHY = "utf-8, with some cp1252"  # a UTF-8 file that an older program has added to
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_EVERYDAY = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ°µ²³±–—’“”€£\xa0")


def decode(content: bytes | str, encoding: str | None) -> tuple[str, str, bool]:
    """The text with plain line ends, its encoding, and whether that encoding is a guess."""
    guessed = False
    if isinstance(content, str):
        text, encoding = content, "text"
    else:
        if encoding is None:
            encoding, guessed = _detect(content)
        try:
            text = _mend(content) if encoding == _PATCHY else content.decode(encoding)
        except LookupError:
            raise DataError(
                f'encoding={encoding!r} is not known. Try "utf-8", "cp1252" or "mac_roman".'
            ) from None
        except UnicodeError:
            raise DataError(
                f"The file is not valid {encoding} text. Try another encoding=, or save it as CSV "
                "UTF-8."
            ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if _CONTROL.search(text, 0, 100_000) or "\x00" in text or text.startswith("%PDF"):
        raise DataError("This is a binary file, and not a table. Save the data as CSV or xlsx.")
    text = (
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", "")
    )
    return unicodedata.normalize("NFC", text), encoding, guessed


def _mend(content: bytes) -> str:
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return content.decode("utf-8", "surrogateescape").translate(strays)


def _detect(content: bytes) -> tuple[str, bool]:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name, False
    head = content[:4096]
    for name, zeros, letters in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return name, False
    try:
        content.decode("utf-8")
    except UnicodeError:
        pass
    else:
        return "utf-8", False
    start = content[:1_000_000].decode("utf-8", "replace")
    if len(re.findall("[\xa0-\u04ff]", start)) > start.count("\ufffd"):
        return _PATCHY, True
    odd = {
        m[0] for m in islice(re.finditer(rb"[A-Za-z]?[\x80-\xff]{1,50}[A-Za-z]?", content), 2000)
    }
    return max(
        _CODE_PAGES,
        key=lambda name: sum(_plausibility(piece.decode(name, "replace")) for piece in odd),
    ), True


def _plausibility(piece: str) -> float:
    """Score a few characters: ordinary letters in an ordinary pattern of case do well."""
    if "\ufffd" in piece:
        return -1000
    foreign = [char for char in piece if not char.isascii()]
    cyrillic = ["CYRILLIC" in unicodedata.name(char, "") for char in piece]
    if any(cyrillic):
        return 1.2 * len(piece) if all(cyrillic) and len(piece) > 2 else -1
    score = sum(
        1 if char.lower() in _EVERYDAY else 0.6 if char.isalpha() else -1 for char in foreign
    )
    score -= 2 * any(a.islower() and b.isupper() for a, b in pairwise(piece))
    score -= 0.2 * sum(char.isupper() for char in foreign)
    inside = len(piece) > 2 and piece[0].isalpha() and piece[-1].isalpha()
    return score - 1.5 * (
        inside and any(not char.isalpha() and char not in "’\xa0" for char in foreign)
    )
