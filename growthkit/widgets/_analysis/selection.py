"""Which rows to use: as a step that can be run, written out as Python, and told in words."""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

import pandas as pd

from growthkit._files.cells import as_text
from growthkit._input.errors import DataError
from growthkit._input.notes import listing, plural
from growthkit._input.types import immutable


@immutable
class Among:
    """Keep the rows with one of these values; None stands for an empty cell."""

    column: str
    values: tuple[Any, ...]

    def kept(self, data: pd.DataFrame) -> Any:
        cells = data[self.column]
        return cells.isin(self._filled) | cells.isna() & (None in self.values)

    @property
    def _filled(self) -> list[Any]:
        return [value for value in self.values if value is not None]

    def code(self) -> str:
        cells = f"data[{self.column!r}]"
        filled = f"{cells}.isin({self._filled!r})"
        return f"{filled} | {cells}.isna()" if None in self.values else filled

    def words(self) -> str:
        values = ["empty" if value is None else as_text(value) for value in self.values]
        return f"{self.column} was {listing(values, 30, 'or')}"


@immutable
class Bound:
    """Keep the rows at or above a value, or at or below it. A date is given as text."""

    column: str
    value: float | str
    above: bool
    as_text: bool  # a slip has kept the column from being read as numbers

    def kept(self, data: pd.DataFrame) -> Any:
        cells = data[self.column]
        if isinstance(self.value, str):
            cells = cells.dt.normalize()
        elif self.as_text:
            cells = pd.to_numeric(cells, errors="coerce")
        return cells >= self.value if self.above else cells <= self.value

    def code(self) -> str:
        cells = f"data[{self.column!r}]"
        if isinstance(self.value, str):
            cells += ".dt.normalize()"
        elif self.as_text:
            cells = f"pd.to_numeric({cells}, errors='coerce')"
        return f"{cells} {'>=' if self.above else '<='} {self.value!r}"

    def words(self) -> str:
        less, more = ("earlier", "later") if isinstance(self.value, str) else ("less", "more")
        return f"{self.column} was {as_text(self.value)} or {more if self.above else less}"


@immutable
class Selection:
    left_out: tuple[int, ...] = ()
    rules: tuple[Among | Bound, ...] = ()
    spellings: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column

    def spelt(self, data: pd.DataFrame) -> pd.DataFrame:
        return data.replace(self.spellings) if self.spellings else data

    def apply(self, data: pd.DataFrame) -> pd.DataFrame:
        data = self.spelt(data).drop(list(self.left_out))
        for rule in self.rules:
            data = data[rule.kept(data)]
        if data.empty:
            raise DataError(
                "no_rows", "No rows are left. Tick more values in step 2, or widen a range."
            )
        return data

    def code(self) -> list[str]:
        lines = []
        if self.spellings:
            lines.append(f"data = data.replace({self.spellings!r})")
        if self.left_out:
            lines.append(f"data = data.drop({list(self.left_out)!r})")
        return lines + [f"data = data[{rule.code()}]" for rule in self.rules]

    def steps(self) -> list[str]:
        """What a referee needs to know of the choice."""
        said = []
        if self.rules:
            rules = ", and ".join(rule.words() for rule in self.rules)
            said.append(f"The analysis was restricted to records in which {rules}.")
        if self.left_out:
            verb = "was" if len(self.left_out) == 1 else "were"
            said.append(f"{plural(len(self.left_out), 'record')} {verb} excluded on inspection.")
        return said

    def log(self) -> list[str]:
        """The details, which are for the report alone."""
        said = []
        for name, pairs in self.spellings.items():
            changes = (f"{old} was read as {new}" for old, new in pairs.items())
            said.append(f"In {name}, {listing(changes, 30)}.")
        if self.left_out:
            said.append(f"Rows left out by number: {listing(self.left_out, 1000)}.")
        return said
