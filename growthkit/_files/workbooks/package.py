"""The zip file that holds a workbook's parts, and what to say when a workbook cannot be opened."""

import io
import posixpath
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from growthkit._files.sources import read_all
from growthkit._input.errors import DataError

_BROKEN_ZIP = (BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
_MALFORMED = (
    ValueError,
    LookupError,
    TypeError,
    OverflowError,
    struct.error,
    ExpatError,
    ParseError,
)


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Turn a reader's failure, even a panic in calamine's Rust, into a DataError."""
    try:
        yield
    except DataError:
        raise
    except BaseException as error:
        from python_calamine import CalamineError

        panic = type(error).__name__ == "PanicException"
        if panic or isinstance(error, (CalamineError, *_BROKEN_ZIP, *_MALFORMED)):
            raise DataError(
                "damaged_file",
                "This looks like a spreadsheet or a zip file, but it cannot be opened: it may be "
                "damaged, locked with a password, or another kind of document. Save the data "
                "again as CSV or xlsx.",
            ) from None
        raise


class Package(ZipFile):
    """A zip file in memory. `parts` finds a name whatever its capitals and slashes."""

    def __init__(self, content: bytes) -> None:
        super().__init__(io.BytesIO(content))
        self.content = content
        self.parts = {name.replace("\\", "/").lower(): name for name in self.namelist()}

    def find(self, folder: str, target: str) -> str:
        """The part that a link from this folder leads to; "" if there is none."""
        path = posixpath.normpath(posixpath.join("/", folder, target))
        return self.parts.get(path.lstrip("/").lower(), "")

    def contents(self, name: str) -> bytes:
        """Read in pieces, since a part may be far larger than it claims to be."""
        return read_all(self.open(name))

    def xml(self, folder: str, target: str) -> Element:
        return fromstring(self.contents(self.find(folder, target)))

    def links(self, part: str) -> dict[Any, str]:
        """Where a part's links lead, by their names and by their kinds. "" is the package."""
        folder, name = posixpath.split(part)
        found: dict[Any, str] = {}
        for link in self.xml(folder, f"_rels/{name}.rels"):
            target = self.find(folder, link.attrib["Target"]) or self.find(
                "", link.attrib["Target"]
            )
            kind = posixpath.basename(link.attrib["Type"])
            found[link.get("Id")] = found[kind] = target
        return found
