"""An analysis as steps that can be run, written out as Python, and told in words."""

import calendar
import inspect
from dataclasses import field
from functools import reduce
from pprint import pformat
from typing import Any

import numpy as np
import pandas as pd

import growthkit
from growthkit._files.cells import as_text
from growthkit._input.columns import as_labels, as_numbers, column
from growthkit._input.errors import DataError
from growthkit._input.labels import in_order, warn_of_lookalikes
from growthkit._input.notes import listing
from growthkit._input.telling import attempt
from growthkit._input.types import Options, immutable
from growthkit._numerics.progress import progress
from growthkit._results.each import sort_out
from growthkit._results.words.citations import cite
from growthkit.widgets._analysis.selection import Bound, Selection

_FOLDER = "growthkit_results"
_MOST_GROUPS = 30
_MOST_ANIMALS = 1_000_000


@immutable
class Call:
    """A call of a growthkit function. Arguments are written by repr, so text stays text."""

    function: str
    args: tuple[Any, ...] = ()
    options: Options = field(default_factory=dict)

    @property
    def target(self) -> Any:
        return reduce(getattr, self.function.split("."), growthkit)

    def run(self, **data: Any) -> Any:
        return self.target(*self.args, **data, **self.options)

    def code(self, *extra: str) -> str:
        parts = [*map(repr, self.args), *extra, *_written(self.options)]
        return f"gk.{self.function}({', '.join(parts)})"


def _written(options: Options) -> list[str]:
    return [f"{name}={value!r}" for name, value in options.items()]


@immutable
class Recipe:
    """Read, choose rows, perhaps correct the ages, and fit the whole or each group."""

    read: Call
    selection: Selection
    tally: str | None  # the column by which each row is repeated
    correct: Call | None
    corrected: str
    fit: Call
    by: str | None
    limits: Options

    def animals(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A row for each animal, if these are counts of animals of one age and length."""
        if not self.tally:
            return rows
        counts = pd.to_numeric(rows[self.tally], errors="coerce").to_numpy(float)
        whole = np.isfinite(counts) & (counts >= 0) & (counts == counts.round())
        column(self.tally, rows, "count").refuse(
            ~whole, "a count that is empty, negative or not whole", "Correct it, or write 0."
        )
        if counts.sum() > _MOST_ANIMALS:
            raise DataError(
                "raised_counts",
                f"The counts in {self.tally!r} add up to over {_MOST_ANIMALS:,}. If they were "
                "raised to the catch, give the numbers that were measured.",
            )
        return rows.loc[rows.index.repeat(counts.astype(int))]

    def run(self, table: pd.DataFrame) -> tuple[Any, list[str], list[str]]:
        """The result, or a dict of them by group; the steps for the paragraph; and the log."""
        data = self.selection.apply(table)
        steps = self.selection.steps()
        log = [
            *self.selection.log(),
            f"Of the table's {len(table):,} rows, {len(data):,} were chosen.",
        ]
        if self.tally:
            data = self.animals(data)
            log.append(f"Each row was then repeated once for each animal in {self.tally}.")
        if self.correct:
            data = data.copy()
            data[self.corrected] = self.correct.run(data=data)
            month, day = self.correct.options["birthday"]
            rule = self.correct.options["counted_from"]
            steps.append(
                f"Ages were corrected for the date of capture {cite('Sahinler and Can')}, with a "
                f"birthday of {day} {calendar.month_name[month]} and whole ages that rose on "
                f"{'1 January' if rule == 'january' else 'the birthday'}."
            )
        if means := self.fit.options.get("weights"):
            needed = filter(None, [*self.fit.args, self.fit.options.get("cluster"), self.by])
            total = np.nansum(as_numbers(column(means, data.dropna(subset=[*needed]), "count")))
            steps.append(f"Each row was the mean of the number in {means} ({total:,.0f} in all).")
        if "individual" in inspect.signature(self.fit.target).parameters:
            times = self.fit.args[0]
            columns = listing([times] if isinstance(times, str) else times, 30)
            source = "the headings, as" if isinstance(times[0], int) else "the data in"
            log.append(f"Times were taken from {source} {columns}.")
        if self.by is None:
            return self.fit.run(data=data), steps, log
        labels = as_labels(column(self.by, data, "by"))
        warn_of_lookalikes(labels, "group")
        names = [_literal(name) for name in in_order(set(labels) - {None})]
        fits, failed = self._fit_groups(data, names)
        steps.append(f"Each value of {self.by} was analysed separately.")
        if blank := pd.isna(labels).sum():
            log.append(f"Rows with no {self.by} ({blank:,}) were left out.")
        if failed:
            steps.append(f"No fit could be made for {listing(failed, _MOST_GROUPS)}.")
        return fits, steps, log

    def _fit_groups(self, data: pd.DataFrame, names: list[Any]) -> tuple[Any, Any]:
        if not 0 < len(names) <= _MOST_GROUPS:
            raise DataError(
                "number_of_groups",
                f"{self.by!r} has {len(names):,} different values, and the form takes 1 to "
                f"{_MOST_GROUPS} groups at a time. Choose some in step 2, or another column.",
            )
        outcomes = {
            name: attempt(self.fit.run, data=data[data[self.by] == name])[0]
            for name in progress(names, "Fitting")
        }
        return sort_out(outcomes)

    def code(self, groups: list[Any], look: Options, **words: list[str]) -> str:
        """The whole of analysis.py. `groups` have a fit. `words` are steps, log and warnings."""
        lines = ["import growthkit as gk"]
        if any(isinstance(rule, Bound) and rule.as_text for rule in self.selection.rules):
            lines.append("import pandas as pd")
        if {np.inf, -np.inf} & set(groups):
            lines.append("from math import inf")
        lines += ["", f"data = {self.read.code()}"]
        if self.read.function != "read_table":
            lines.append("data.index += 1  # number the rows from 1")
        lines += self.selection.code()
        if self.tally:
            counts = f"data[{self.tally!r}].astype(float).astype(int)"
            lines.append(f"data = data.loc[data.index.repeat({counts})]")
        if self.correct:
            lines += [
                "data = data.copy()",
                f"data[{self.corrected!r}] = {self.correct.code('data=data')}",
            ]
        summary = f"summary({', '.join(_written(self.limits))})"
        if self.by is None:
            lines += [f"result = {self.fit.code('data=data')}", f"print(result.{summary})"]
        else:
            lines += [
                "result = {}",
                f"for group in {groups!r}:",
                f"    rows = data[data[{self.by!r}] == group]",
                f"    result[group] = {self.fit.code('data=rows')}",
                f"    print(group, result[group].{summary}, sep='\\n')",
            ]
        last = ", ".join([*_written(self.limits), "warnings=warnings", "overwrite=True"])
        lines += [
            "",
            f"# Save the downloads again, over any older ones in the folder {_FOLDER}.",
            f"look = {dict(look)!r}",
            *(f"{name} = {pformat(sentences, width=100)}" for name, sentences in words.items()),
            "for name in ['figure.png', 'figure.pdf', 'figure.svg']:",
            f"    gk.save_figure(result, '{_FOLDER}/' + name, **look, overwrite=True)",
            "for name in ['estimates.xlsx', 'estimates.csv']:",
            f"    gk.save_table(result, '{_FOLDER}/' + name, {last})",
            f"gk.report(result, '{_FOLDER}/report.html', steps=steps, log=log, figure=look, "
            f"{last})",
        ]
        return "\n".join(lines) + "\n"


def _literal(label: Any) -> Any:
    """A group's label as something that repr can write and == can find."""
    if isinstance(label, pd.Timestamp):
        return as_text(label)
    return label.item() if hasattr(label, "item") else label
