"""The `growthkit` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from ._course.lab import lab
from ._input.errors import DataError
from ._version import __version__


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("growthkit", description="Lessons on how fish grow.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command")
    lessons = commands.add_parser(
        "lab",
        help="copy the lessons to a folder and open them in JupyterLab",
        description="Copy the lessons to a folder, never over your own work, and open them. "
        "Other options, such as --port=8890, go to JupyterLab.",
    )
    lessons.add_argument(
        "folder", nargs="?", type=Path, default="growthkit-lessons", help="default: %(default)s"
    )
    lessons.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, extra = parser.parse_known_args(arguments)
    try:
        if options.command == "lab":
            return lab(options.folder.expanduser().absolute(), options.copy_only, extra)
    except DataError as error:
        print(error, file=sys.stderr)
        return 1
    parser.print_help()
    return 2 if extra else 0


if __name__ == "__main__":
    sys.exit(main())
