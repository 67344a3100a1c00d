"""A progress bar that appears only when the work turns out to be slow."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
_PATIENCE = 2.0  # seconds

# A live panel sets this to draw the outermost loop's progress in its own bar.
listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)
_nested: ContextVar[bool] = ContextVar("nested", default=False)


def progress(items: Sequence[T], label: str = "Simulating") -> Iterator[T]:
    """Yield the items, with a progress bar once the loop has run for two seconds.

    The bar is drawn in a notebook or a terminal, and never into a file or a pipe.
    """
    if _nested.get():
        yield from items
        return
    report, bar, began = listener.get(), None, time.monotonic()
    _nested.set(True)
    try:
        for done, item in enumerate(items):
            if report:
                report(done / len(items))
            elif bar is not None:
                bar.update()
            elif time.monotonic() - began > _PATIENCE:
                from tqdm.auto import tqdm

                bar = tqdm(total=len(items), initial=done, desc=label, leave=False, disable=None)
            yield item
    finally:
        _nested.set(False)
        if bar is not None:
            bar.close()
