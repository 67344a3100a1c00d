"""A result describes itself. Its summary, table, paragraph and report are all made from that."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field, replace
from decimal import Decimal
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from growthkit._input.notes import Note
from growthkit._input.types import Array, Options, immutable
from growthkit._numerics.parameters import Values
from growthkit._results.intervals import wald_table
from growthkit._results.words.summary import Summary, summarise

NUMBERS = ["estimate", "se", "lower", "upper"]
_TIMES_OF_YEAR = ["ts", "season_peak", "anchor"]
_ENDLESS = 1000  # times an estimate: an interval that reaches so far bounds nothing


@immutable
class Description:
    """`facts` are lines of the summary, and `methods` sentences of a paper's methods section."""

    title: str
    facts: Sequence[str]
    methods: Sequence[str]
    n: int
    counted: str  # what follows n in a sentence, such as "animals in 12 samples"
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # by caption
    leading_tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # before estimates
    labels: tuple[str, ...] = ()  # of length and time, for units; by default, those of y and x
    intervals: str = "were Wald intervals"  # how the confidence intervals were found, if it has any
    fits: Mapping[Any, Any] = field(default_factory=dict)  # any whose residuals a report shows
    priors: Mapping[str, str] = field(default_factory=dict)  # in words, by parameter
    headings: Mapping[str, str] = field(default_factory=dict)  # where not a parameter's usual one
    rows: Any = None  # the paper's table, which `_report` adds


@immutable
class Described:
    """Anything that has a summary. It supplies `_describe`, `_rows` and `plot`."""

    _: KW_ONLY
    _inputs: Sequence[Array] = ()  # our own copy of the data as fitted, for a report's checksum
    _options: Options = field(default_factory=dict)  # `estimator` fills in these two
    _notes: tuple[Note, ...] = ()

    _shares_axes: ClassVar[bool] = False  # whether groups' figures are compared by eye

    def _describe(self) -> Description:
        raise NotImplementedError

    def _rows(self, alpha: float) -> pd.DataFrame:
        """The paper's table: whose estimate it is, `parameter`, the NUMBERS, `n` and any `remark`.

        A user's own heading is given as ("group", heading), so that it cannot be taken for ours.
        """
        raise NotImplementedError

    def _report(self, alpha: float, **_interval: Any) -> Description:
        return replace(self._describe(), rows=self._rows(alpha))

    def _fixed(self) -> Values:
        return self._options.get("fixed") or {}

    def _doubts(self) -> list[Note]:
        """A table may travel without its report, so it must say that there is doubt."""
        return [note for note in self.notes if note.level == "warning"]

    @property
    def notes(self) -> tuple[Note, ...]:
        """Plain sentences: rows left out, and reasons to distrust the result."""
        return tuple(dict.fromkeys(self._notes))

    def summary(self) -> Summary:
        """The result and its notes: text when printed, and HTML in a notebook."""
        return summarise(self._describe(), self.notes)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def wald_rows(whose: dict[Any, Any], estimate: Any, se: Any, n: Any, t: Any) -> pd.DataFrame:
    """Rows of a paper's table, for a quantity that cannot be negative."""
    table = wald_table(np.asarray(estimate, float), np.asarray(se, float), t)
    for place, (key, cells) in enumerate(whose.items()):
        table.insert(place, key, np.asarray(cells, object))
    return table.assign(lower=table["lower"].clip(0), n=np.asarray(n))


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """Estimates by parameter, with no absurd end and with each time of year inside the year."""
    ends = table[["lower", "upper"]].to_numpy(float, copy=True)
    size = table["estimate"].abs()
    # Others than L∞ and K can be near zero, and are then judged by their standard errors.
    size = size.where(table.index.isin(["linf", "k"]), np.maximum(size, table["se"]))
    ends[abs(ends) > _ENDLESS * size.to_numpy()[:, None]] *= np.inf
    yearly = table.index.isin(_TIMES_OF_YEAR)
    ends[yearly & (np.ptp(ends, axis=1) >= 1)] = 0, 1
    ends[yearly[:, None] & (abs(ends - 0.5) > 0.5)] %= 1
    ends[table.index == "c"] = ends[table.index == "c"].clip(0, 1)
    remark = table["remark"].mask(ends[:, 0] > ends[:, 1], "spans the new year")
    return table.assign(lower=ends[:, 0], upper=ends[:, 1], remark=remark)


def to_decimals(value: float, decimals: int) -> Decimal | str:
    """A number for a paper's table, which will show just these digits."""
    if not np.isfinite(value):
        return "" if np.isnan(value) else "not bounded"
    return Decimal(f"{round(value, decimals) + 0.0:.{decimals}f}")
