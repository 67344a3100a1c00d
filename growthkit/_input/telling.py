"""How a note reaches the user: any step of a method says it, and the result keeps it."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from numbers import Real
from typing import Any

import numpy as np

from growthkit._input.errors import DataError, FitError, GrowthWarning, OptionError
from growthkit._input.notes import Note
from growthkit._input.types import P, T, quietly

_LONGEST_OPTION = 30  # a list with more items is a column of data
_told: ContextVar[list[Note] | None] = ContextVar("told", default=None)


def tell(*words: Any, **fields: Any) -> None:
    """Add a note, or one made from these words, to the result that is being worked out."""
    note = Note(*words, **fields) if words[1:] else words[0]
    notes = _told.get()
    if notes is not None:
        notes.append(note)
    elif note.level == "warning":
        warnings.warn(GrowthWarning(note), stacklevel=_users_frame())


def warn(*words: str, **fields: Any) -> Note:
    """As `tell`, but the note is a warning, which the user also gets as a GrowthWarning."""
    note = GrowthWarning(*words, **fields).note
    tell(note)
    return note


def told() -> list[Note]:
    """The list of all that has been told so far, inside `collected`."""
    return _told.get() or []


def _users_frame() -> int:
    """How far up the stack the user's own line of code is, so that a warning can point at it."""
    frame = inspect.currentframe()
    level = 0
    ours = ("growthkit", "contextlib", "functools")
    while frame and frame.f_globals.get("__name__", "").startswith(ours):
        frame = frame.f_back
        level += 1
    return level


@contextmanager
def collected(pass_on: bool = False) -> Iterator[list[Note]]:
    """Gather all that is told in a list. Only its warnings go further, and only with `pass_on`."""
    notes: list[Note] = []
    token = _told.set(notes)
    try:
        yield notes
    finally:
        _told.reset(token)
        for note in notes:
            if pass_on and note.level == "warning":
                tell(note)


def estimator(function: Callable[P, T]) -> Callable[P, T]:
    """Give a method's result the notes told on the way to it, and the options it was called with.

    A method looks out for NaN and infinity itself, so numpy's warnings are silenced.
    """

    @wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> T:
        with collected(pass_on=True) as notes, quietly():
            result: Any = function(*args, **kwargs)
        given = (function.__kwdefaults__ or {}) | kwargs | result._options
        options = {name: _recorded(value) for name, value in given.items() if name != "data"}
        return replace(result, _notes=(*result._notes, *notes), _options=options)

    return run


def _recorded(value: Any) -> Any:
    """An option as a report states it, which nothing that the caller does later can change."""
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, list | tuple) and len(value) <= _LONGEST_OPTION:
        return list(value)
    return value if isinstance(value, str | Real | np.generic | None) else "given"


def attempt(fit: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, list[Note]]:
    """One of several fits, and what it told. If it fails, its error's note takes its place.

    An estimator tells only its warnings, since its result has the rest. A mistake in the call
    would be the same for all the fits, and so is raised.
    """
    with collected() as cautions:
        try:
            return fit(*args, **options), cautions
        except OptionError:
            raise
        except (DataError, FitError) as error:
            return error.note, cautions
