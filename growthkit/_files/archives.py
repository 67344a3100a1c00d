"""Taking a table, or a workbook, out of the zip and gzip files around it."""

import re

from growthkit._files.sources import gunzip, refuse_size
from growthkit._files.workbooks.package import Package, refusing_damage
from growthkit._input.errors import DataError
from growthkit._input.notes import listing

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# The parts that give a workbook away, in the order in which they are believed.
_FORMATS = {
    "xl/workbook.bin": "xlsb",
    "_rels/.rels": "xlsx",
    "[content_types].xml": "xlsx",
    "content.xml": "ods",
}
# Folders, and what an operating system or an open spreadsheet leaves beside a file.
_CLUTTER = re.compile(r"/$|(^|/)(__MACOSX/|\.[^/]*$|~\$|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_README = re.compile(r"(^|/)(read_?me|licen[cs]e)[^/]*$", re.IGNORECASE)


@refusing_damage()
def unpack(content: bytes) -> tuple[str, bytes]:
    """Take the one file out of a zip. Return its format (a workbook's, or text), and it."""
    for _ in range(4):
        content = gunzip(content)
        if not content.startswith(_ZIP):
            return "xls" if content.startswith(_OLD_EXCEL) else "text", content
        package = Package(content)
        refuse_size(sum(entry.file_size for entry in package.infolist()), "Once unpacked, the file")
        for part, kind in _FORMATS.items():
            if part in package.parts:
                return kind, content
        content = package.contents(_only_file(package.namelist()))
    raise DataError(
        "nested_zips", "This is a zip file inside several others. Unpack it, and give the table."
    )


def _only_file(names: list[str]) -> str:
    files = [name for name in names if not _CLUTTER.search(name)]
    files = [name for name in files if not _README.search(name)] or files
    if not files:
        raise DataError("empty_file", "The zip file is empty.")
    if len(files) > 1:
        raise DataError(
            "several_files",
            f"The zip file holds several files: {listing(map(repr, files))}. Unpack it, and give "
            "the one with your table.",
        )
    return files[0]
