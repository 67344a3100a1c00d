"""From bytes to text, whatever program saved them."""

import re
import unicodedata
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE, BOM_UTF32_BE, BOM_UTF32_LE

from growthkit._files.text.code_pages import first_odd_line, likely_code_pages
from growthkit._input.errors import DataError
from growthkit._input.notes import Note

_MARKS = {
    "utf-32": (BOM_UTF32_LE, BOM_UTF32_BE),
    "utf-8-sig": (BOM_UTF8,),
    "utf-16": (BOM_UTF16_LE, BOM_UTF16_BE),
}
_PATCHY = "utf-8, with some cp1252"  # a UTF-8 file that an older program has added to
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def decode(content: bytes | str, encoding: str | None) -> tuple[str, str, Note | None]:
    """The text with plain line ends, its encoding, and a note if that encoding is a guess."""
    guess = None
    if isinstance(content, str):
        text = content
        encoding = "text"
    else:
        if encoding is None:
            encoding = _unicode_form(content)
        if encoding is None:
            encoding, guess = _guess(content)
        try:
            text = _mend(content) if encoding == _PATCHY else content.decode(encoding)
        except LookupError:
            raise DataError(
                "unknown_encoding",
                f'encoding={encoding!r} is not known. Try "utf-8", "cp1252" or "mac_roman".',
            ) from None
        except UnicodeError:
            raise DataError(
                "wrong_encoding",
                f"The file is not valid {encoding} text.",
                "Try another `encoding=`, or save it as CSV UTF-8.",
            ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if _CONTROL.search(text, 0, 100_000) or "\x00" in text or text.startswith("%PDF"):
        raise DataError(
            "binary_file", "This is a binary file, and not a table. Save the data as CSV or xlsx."
        )
    text = (
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", "")
    )
    return unicodedata.normalize("NFC", text), encoding, guess


def _mend(content: bytes) -> str:
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return content.decode("utf-8", "surrogateescape").translate(strays)


def _unicode_form(content: bytes) -> str | None:
    """The encoding, where the bytes leave no doubt of it."""
    for name, marks in _MARKS.items():
        if content.startswith(marks):
            return name
    even = content[:4096:2]
    odd = content[1:4096:2]
    for name, zeros, letters in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return name
    try:
        content.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"


def _guess(content: bytes) -> tuple[str, Note]:
    """The likeliest encoding. Its note shows the heading as that and any close rival read it."""
    start = content[:1_000_000].decode("utf-8", "replace")
    if len(re.findall("[\xa0-\u04ff]", start)) > start.count("\ufffd"):
        return _PATCHY, Note(
            "encoding_guessed",
            f"The file is not plain UTF-8, and was read as {_PATCHY}.",
            "If accents look wrong, set `encoding=`.",
        )
    readings: dict[str, str] = {}
    for name in likely_code_pages(content):
        readings.setdefault(first_odd_line(content, name), name)
    (heading, encoding), *others = list(readings.items())[:4]
    rivals: list[str] = [
        Note("rival_encoding", f"It could also be {line!r}", 'with `encoding="$name"`.', name=name)
        for line, name in others
    ]
    return encoding, Note(
        "encoding_guessed",
        f"The file is not plain UTF-8, and was read as {encoding}: {heading!r}.",
        *rivals or ["If that looks wrong, set `encoding=`."],
    )
