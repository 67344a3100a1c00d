"""The exceptions and the one warning. Each is made like a Note, or from one, and carries it."""

from copy import copy
from typing import Any

from growthkit._input.notes import Note


class _Explained(Exception):
    level = "error"

    def __init__(self, message: Any = "", /, *words: str, **fields: Any) -> None:
        if words:
            self.note = Note(message, *words, **fields)
        elif isinstance(message, Note):
            self.note = copy(message)
        else:  # a user's program may raise these too, as it would any exception
            self.note = Note("", str(message))
        self.note.level = self.level
        super().__init__(str(self.note))


class DataError(_Explained, ValueError):
    """The data or an option cannot be used. The message says where, and what to change.

    Notes
    -----
    Every fitting function takes arrays, or the names of columns in ``data``, which may be a pandas
    or polars table or a dict. Names match regardless of case and outer spaces. A unit in a heading,
    as in ``Length (mm)`` or ``days_out``, labels the results and converts nothing.

    A row with a missing value is left out, and counted in the result's ``notes``. Messages name
    rows by their pandas labels. Series whose labels overlap but differ, as after a ``dropna()`` on
    each, are refused. Those with no label in common are paired in order.

    A length that is an open class, such as ``118+`` or ``>118``, is refused. For ``fit_mixture``
    and ``fit_season``, write 118 and give ``open_ends=True``.

    A ``DataError`` is also a ``ValueError``.
    """


class OptionError(DataError):
    """A DataError about the call itself, which no other rows of data would cure."""


class FitError(_Explained):
    """The data are readable, but the model has no meaningful best fit to them."""


class NoAsymptoteError(FitError):
    """Growth does not slow down in these data, so L∞ has no finite estimate."""


class GrowthWarning(_Explained, UserWarning):
    """A result was produced, but there is a reason to distrust it.

    Notes
    -----
    The result's summary repeats each warning first. Besides the checks of each method, these slips
    in a table are reported, and never silently corrected:

    - A table of ages and lengths has a 99, 999 or 9999 that is over twice every other value, and so
      may be a code for a missing value.
    - Each length occurs about equally often, as in a table of length classes whose ``count`` was
      not named.
    - Each sample's counts are fractions that add up to 100 or to 1. Other fractional counts get
      only a note.
    - Groups, clusters or tags differ only in case or spaces. They are kept apart.
    - Among five or more days of tagging or sampling, one or two are years from the rest. This gets
      only a note.
    """

    level = "warning"
