"""Run the notebooks (all, or those named) and save their outputs, without widget state."""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
OPEN_DATA = Path(__file__).resolve().parents[2] / "shared" / "open_data"
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def run(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook,
        record_timing=False,
        store_widget_state=False,
        resources={"metadata": {"path": path.parent}},
    ).execute()
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            # A view without its state is shown as an error; the picture beside it stays.
            output.get("data", {}).pop(WIDGET_VIEW, None)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"  # or what is saved would depend on the machine's speed
    if OPEN_DATA.is_dir():  # as in the tests; the cells on real fish would otherwise be emptied
        os.environ.setdefault("GROWTHKIT_DATA", str(OPEN_DATA))
    for path in map(Path, sys.argv[1:]) if sys.argv[1:] else sorted(FOLDER.glob("**/[!.]*.ipynb")):
        if ".ipynb_checkpoints" not in path.parts:
            print(path.name)
            run(path)
