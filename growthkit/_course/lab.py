"""Copy the notebooks to a student's folder, and open them."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from growthkit._files.writing import holds, write_files
from growthkit._input.notes import listing, plural
from growthkit._input.options import require

_PACKAGE = Path(__file__).parents[1]
FIRST_LESSON = "00_start_here.ipynb"


def copy_lessons(folder: Path) -> str:
    """Copy whatever is missing from `folder`, leave the rest alone, and say what was done."""
    source = _PACKAGE / "notebooks"
    if not source.is_dir():  # a wheel carries them inside the package, and a clone beside it
        source = _PACKAGE.parent / "notebooks"
    missing = {}
    kept = []
    for path in sorted(source.rglob("*")):
        name = path.relative_to(source)
        if path.is_dir() or any(part.startswith((".", "__")) for part in name.parts):
            continue
        target = folder / name
        if not os.path.lexists(target):
            missing[target] = path.read_bytes()
        elif not holds(target, path.read_bytes()):
            kept.append(name.as_posix())
    copied = len(write_files(missing, overwrite=False))
    said = f"Copied {plural(copied, 'file')} to {folder}." if copied else f"Using {folder}."
    if kept:
        said += (
            f" Kept your own {listing(kept)}. For a fresh copy of one, rename or delete yours and "
            "run this again."
        )
    return said


def lab(folder: Path, copy_only: bool, extra: Sequence[str]) -> int:
    """Run JupyterLab in `folder` until it is stopped. With -P, it imports nothing from there."""
    if not copy_only:
        require("jupyterlab", "ipywidgets")
    print(copy_lessons(folder), flush=True)
    if copy_only:
        return 0
    settings = Path(__file__).parent / "settings"  # these turn off the prompt for news
    command = [sys.executable, "-P", "-m", "jupyterlab", FIRST_LESSON]
    command += [f"--LabApp.app_settings_dir={settings}", *extra]
    if os.name == "posix":
        # Become the server, so that whatever ends this command ends the server too.
        os.chdir(folder)
        os.execv(sys.executable, command)
    with subprocess.Popen(command, cwd=folder) as server:
        while True:
            try:
                return server.wait()
            except KeyboardInterrupt:  # the server has it too, and asks whether to stop
                continue
