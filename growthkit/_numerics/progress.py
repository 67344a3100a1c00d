"""A progress bar that appears only when the work turns out to be slow."""

import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any

from growthkit._input.types import T

_PATIENCE = 2.0  # seconds

# A live panel sets this to draw the outermost loop's progress in its own bar.
listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)
_nested: ContextVar[bool] = ContextVar("nested", default=False)


def progress(items: Iterable[T], label: str = "Simulating") -> Iterator[T]:
    """Yield the items, with a progress bar once the loop has run for two seconds.

    The bar is drawn in a notebook or a terminal, and never into a file or a pipe. Setting the
    environment variable TQDM_DISABLE turns it off.
    """
    if _nested.get():
        yield from items
        return
    items = list(items)
    report = listener.get()
    bar = progress_bar(label, len(items), delay=math.inf if report else _PATIENCE)
    _nested.set(True)
    try:
        for done, item in enumerate(items):
            if report:
                report(done / len(items))
            yield item
            bar.update()
    finally:
        _nested.set(False)
        bar.close()


def progress_bar(label: str, total: int, **options: Any) -> Any:
    """Plain text, since a widget would be saved with the notebook and reopen as an error."""
    from tqdm import tqdm

    notebook = type(sys.stdout).__module__.startswith("ipykernel")
    quiet = os.environ.get("TQDM_DISABLE") or not (notebook or sys.stderr.isatty())
    file = sys.stdout if notebook else sys.stderr
    return tqdm(total=total, desc=label, leave=False, file=file, disable=quiet, **options)
