"""The controls that choose rows: by a column's values or range, and by number."""

import datetime
import math
import re
from collections.abc import Callable
from typing import Any

import ipywidgets as w
import pandas as pd

from growthkit._files.cells import as_text
from growthkit._input.columns import name_rows
from growthkit._input.errors import DataError
from growthkit._input.labels import alike, in_order
from growthkit.widgets._analysis.catalogue import LABELS
from growthkit.widgets._analysis.choices import typed_number
from growthkit.widgets._analysis.guessing import numbers
from growthkit.widgets._analysis.selection import Among, Bound, Selection
from growthkit.widgets._live import box, choice, row, show, switch

# to tick
_MOST_NAMES = 200
_MOST_NUMBERS = 15


def _values(cells: pd.Series) -> dict[Any, int] | None:
    """How often each value occurs, if they are few enough to tick and plain enough to write."""
    counts = cells.value_counts()
    if len(counts) > (_MOST_NAMES if numbers(cells) is None else _MOST_NUMBERS):
        return None
    found = counts.to_dict()
    if not all(isinstance(v, str | int | float) and v not in (math.inf, -math.inf) for v in found):
        return None
    blank = cells.isna().sum()
    return {value: found[value] for value in in_order(found)} | ({None: blank} if blank else {})


def _spellings(table: pd.DataFrame) -> dict[str, dict[str, str]]:
    """For each column of names, the commonest spelling of each one that has several."""
    found = {}
    for name, cells in table.items():
        if cells.dtype.kind == "O":
            counts = {v: n for v, n in cells.value_counts().items() if isinstance(v, str)}
            if sets := [sorted(same, key=lambda v: (-counts[v], v)) for same in alike(counts)]:
                found[name] = {other: usual for usual, *others in sets for other in others}
    return found


class Filter(w.VBox):
    """A menu of columns, and then tick boxes for the chosen one's values, or its range."""

    def __init__(self, table: pd.DataFrame, first: bool, changed: Callable[[], None]) -> None:
        self.table = table
        self.changed = changed
        self.busy = False
        label = LABELS["filter"] if first else "and by"
        self.column = choice(label, [("(none)", None), *((name, name) for name in table)])
        self.ticks: dict[Any, Any] = {}
        self.low = box("from", "no limit")
        self.high = box("to", "no limit")
        self.toggle = w.Button(description="Untick all", layout={"width": "100px"})
        super().__init__([self.column])
        self.column.observe(self._lay_out, "value")
        self.toggle.on_click(self._toggle)
        for end in (self.low, self.high):
            end.observe(self._changed, "value")

    def _lay_out(self, _change: Any) -> None:
        self.busy = True
        self.ticks = {}
        parts = [self.column]
        self.low.value = self.high.value = ""
        if (name := self.column.value) is not None:
            cells = self.table[name]
            for value, count in (_values(cells) or {}).items():
                text = "(empty)" if value is None else as_text(value)
                layout = {"width": "auto", "margin": "0 14px 0 0"}
                tick = w.Checkbox(
                    True, description=f"{text} ({count:,})", indent=False, layout=layout
                )
                tick.observe(self._changed, "value")
                self.ticks[value] = tick
            if self.ticks:
                layout = {"flex_flow": "row wrap", "margin": "0 0 0 40px", "max_height": "12em"}
                parts.append(w.HBox([*self.ticks.values(), self.toggle], layout=layout))
            ordered = cells if cells.dtype.kind == "M" else numbers(cells)
            if ordered is not None:
                for end, value in ((self.low, ordered.min()), (self.high, ordered.max())):
                    end.placeholder = f"no limit (now {as_text(value).split()[0]})"
                parts.append(row([self.low, self.high]))
            elif not self.ticks:
                parts.append(
                    w.Label(f"This column has over {_MOST_NAMES} values, too many to tick.")
                )
        self.children = parts
        self.busy = False
        self._changed()

    def read_again(self, table: pd.DataFrame) -> None:
        """Keep the choices, though some values may have come or gone."""
        kept = {value: tick.value for value, tick in self.ticks.items()}
        self.table = table
        ends = (self.low.value, self.high.value)
        self._lay_out(None)
        self.low.value, self.high.value = ends
        for value, tick in self.ticks.items():
            tick.value = kept.get(value, all(kept.values()))

    def _ticked(self) -> tuple[Any, ...]:
        return tuple(value for value, tick in self.ticks.items() if tick.value)

    def _toggle(self, _event: Any) -> None:
        self.busy = True
        wanted = not self._ticked()
        for tick in self.ticks.values():
            tick.value = wanted
        self.busy = False
        self._changed()

    def _changed(self, _change: Any = None) -> None:
        if not self.busy:
            self.toggle.description = "Untick all" if self._ticked() else "Tick all"
            self.changed()

    def rules(self) -> list[Among | Bound]:
        name = self.column.value
        kept = self._ticked()
        rules: list[Among | Bound] = []
        if len(kept) < len(self.ticks):
            rules.append(Among(name, kept))
        for end in (self.low, self.high):
            if text := end.value.strip():
                kind = self.table[name].dtype.kind
                value: Any = _day(text) if kind == "M" else typed_number(end.description, text)
                rules.append(Bound(name, value, end is self.low, kind not in "Mfiu"))
        return rules


def _day(text: str) -> str:
    try:
        return datetime.date.fromisoformat(text).isoformat()
    except ValueError:
        raise DataError("not_a_date", f"{text!r} is not a date written like 2020-06-15.") from None


class RowForm(w.VBox):
    """It is empty until `reset` gives it a table."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.changed = changed
        self.leave_out = box(LABELS["leave_out"], "such as 42, 57, 100-104")
        self.leave_out.observe(lambda _: changed(), "value")
        self.merge = switch(LABELS["merge"], False)
        self.merge.observe(lambda _: self._respell(), "value")
        super().__init__()

    def reset(self, table: pd.DataFrame) -> None:
        self.leave_out.value = ""
        self.merge.value = False
        self.filters: list[Filter] = []
        self.read_again(table)

    def read_again(self, table: pd.DataFrame) -> None:
        self.table = table
        self.spellings = _spellings(table)
        show(self.merge, bool(self.spellings))
        self._respell()

    def _respell(self) -> None:
        self.spelt = Selection(spellings=self._merged).spelt(self.table)
        for each in self.filters:
            each.read_again(self.spelt)
        self._grow()

    @property
    def _merged(self) -> dict[str, dict[str, str]]:
        return self.spellings if self.merge.value else {}

    def _grow(self) -> None:
        """There is always one menu to spare."""
        if not self.filters or self.filters[-1].column.value is not None:
            self.filters.append(Filter(self.spelt, not self.filters, self._grow))
            self.children = [self.merge, *self.filters, self.leave_out]
        self.changed()

    def selection(self) -> Selection:
        rules = tuple(rule for each in self.filters for rule in each.rules())
        return Selection(self._named(), rules, self._merged)

    def _named(self) -> tuple[int, ...]:
        index = self.table.index
        named = set[int]()
        text = re.sub(r"\s*(-|–|to)\s*", "-", self.leave_out.value)
        for part in filter(None, re.split(r"[\s,;]+|and", text)):
            ends = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)
            if not ends:
                raise DataError(
                    "not_a_row",
                    f"{part!r} in the box “{LABELS['leave_out']}” is not a row's number. Write "
                    "them like 42, 57, 100-104.",
                )
            first, last = sorted((int(ends[1]), int(ends[2] or ends[1])))
            if absent := [number for number in (first, last) if number not in index]:
                raise DataError(
                    "no_such_row",
                    f"There are no data in {name_rows(absent)}. This table's rows are numbered "
                    f"from {index.min()} to {index.max()}.",
                )
            named.update(index[(index >= first) & (index <= last)])
        return tuple(sorted(named))
