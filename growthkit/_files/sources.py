"""From a path, bytes, a file object or pasted text to bytes, within a limit on size."""

import gzip
import io
import os
import zlib
from pathlib import Path
from typing import Any

from .._input.errors import DataError

LIMIT = 200_000_000  # bytes, before and after unpacking


def refuse_size(size: int, what: str) -> None:
    if size > LIMIT:
        raise DataError(
            f"{what} is over the limit of {LIMIT // 10**6} MB. Save only the columns that you "
            "need, or split the file."
        )


def read_source(source: Any) -> tuple[bytes | str, str]:
    """The content, and the file's name if it has one. A string with a line break is content."""
    name = ""
    if isinstance(source, bytes | bytearray | memoryview):
        refuse_size(len(source), "The file")
        content: bytes | str = bytes(source)
    elif isinstance(source, str) and (not source.strip() or "\n" in source or "\r" in source):
        content = source
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        name = path.name
        try:
            refuse_size(path.stat().st_size, repr(name))
            with path.open("rb") as file:
                content = _read_all(file)
        except OSError as error:
            raise DataError(
                f"Cannot open {str(source)[:200]!r}: {error.strerror}. Check the spelling; a name "
                "without a folder is looked for in the folder where you are working."
            ) from None
    elif hasattr(source, "read"):
        name = os.path.basename(str(getattr(source, "name", "")))
        try:
            content = _read_all(source)
        except UnicodeError:
            raise DataError(
                'That file is not in the encoding it was opened with. Open it with "rb", or give '
                "its path."
            ) from None
    else:
        raise DataError(
            f"Give a path, bytes, an open file or pasted text, not a {type(source).__name__}."
        )
    refuse_size(len(content), "The file")
    if isinstance(content, bytes) and content[:2] == b"\x1f\x8b":
        content = _gunzip(content)
    if not content:
        raise DataError("The file is empty.")
    return content, name


def _read_all(file: Any) -> Any:
    """Stop just past the limit, without reserving that much memory for a small file."""
    parts, size = [], 0
    while size <= LIMIT and (part := file.read(2**22)):
        parts.append(part)
        size += len(part)
    return parts[0][:0].join(parts) if parts else b""


def _gunzip(content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            unpacked = _read_all(file)
    except (OSError, EOFError, zlib.error):
        raise DataError("The compressed file is damaged or cut short. Copy it again.") from None
    refuse_size(len(unpacked), "Once unpacked, the file")
    return bytes(unpacked)
