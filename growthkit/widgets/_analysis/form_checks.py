"""What no result can know: that the form's choice of rows or columns may have misled it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from growthkit._ages.sampling.sampling_checks import unlike
from growthkit._input.errors import DataError
from growthkit._input.labels import alike
from growthkit._input.notes import listing
from growthkit._input.telling import warn
from growthkit._input.types import Array, immutable
from growthkit._sizes.counts.count_checks import too_even
from growthkit.widgets._analysis.catalogue import COLUMNS, LABELS, OPTIONS, Choices, Method
from growthkit.widgets._analysis.recipes import Recipe
from growthkit.widgets._analysis.selection import Among, Bound

_MANY_ALIKE = 5  # animals of one age and length, which should then have near neighbours
_HIDDEN = 0.2  # of the usual share of unaged fish, below which a choice of rows has hidden them


@immutable
class FormChecks:
    """Each check issues its own warning."""

    recipe: Recipe
    method: Method
    chosen: Choices
    table: pd.DataFrame

    def run(self) -> None:
        for rule in self.recipe.selection.rules:
            if isinstance(rule, Among):
                self._half_a_label(rule)
            self._cut_sizes(rule)
        if self.chosen["length"] == self.chosen["weight"]:
            warn(
                "weights_as_lengths",
                f"{self.chosen['length']!r} is chosen as both the length and the weight. These "
                "methods are for lengths, and their curves do not have the shape of growth in "
                "weight.",
            )
        if self.recipe.tally:
            self._means_as_animals()
        elif self.method.counts_by_age and self.chosen["count"] is None:
            self._uncounted()
        if "age" in self.method.columns and "weights" not in self.recipe.fit.options:
            names = [rule.column for rule in self.recipe.selection.rules] + [self.recipe.by]
            for name in filter(None, dict.fromkeys(names)):
                self._hidden_unaged(name)

    def _half_a_label(self, rule: Among) -> None:
        for same in alike(self.recipe.selection.spelt(self.table)[rule.column].dropna()):
            lost = set(same) - set(rule.values)
            if 0 < len(lost) < len(same):
                warn(
                    "half_a_label",
                    f"The filter on {rule.column!r} leaves out {listing(map(repr, sorted(lost)))}, "
                    "which differs only in case or spaces from a value that it keeps. If they are "
                    f"one, tick “{LABELS['merge']}”.",
                )

    def _cut_sizes(self, rule: Among | Bound) -> None:
        """Choosing animals by the very thing that the fit is to explain."""
        role = "weight" if "weight" in self.method.columns else "length"
        recapture = "time" in self.method.columns and rule.column == self.chosen["length_2"]
        if rule.column != self.chosen[role] and not recapture:
            return
        if (rule.kept(self.table) | self.table[rule.column].isna()).all():
            return
        effect = "this result, and its intervals are false. Fit once without it, and compare"
        if isinstance(rule, Bound) and "min_length" in self.method.options:
            name = "min_length" if rule.above else "max_length"
            if name in self.recipe.fit.options:
                return
            effect = (
                f"the curve. Then also type {rule.value:g} in the box “{OPTIONS[name].label}”, "
                "which allows for it"
            )
        warn(
            "cut_sizes",
            f"If that choice of {role}s leaves out real animals, and not only slips, it biases "
            f"{effect}.",
        )

    def _lengths(self, rows: pd.DataFrame) -> tuple[Array, Array, Array]:
        """The lengths as numbers, and marks for the measured rows that were aged and were not."""
        length = pd.to_numeric(rows[self.chosen["length"]], errors="coerce").to_numpy(float)
        blank = rows[self.chosen["age"]].isna().to_numpy()
        return length, np.isfinite(length) & ~blank, np.isfinite(length) & blank

    def _aged_rows(self) -> tuple[pd.DataFrame, Array, list[str]]:
        """The chosen rows that have an age and a length; those lengths; and what groups them."""
        rows = self.recipe.selection.apply(self.table)
        length, aged, _ = self._lengths(rows)
        keys = filter(None, {self.chosen["age"], self.chosen["group"], self.recipe.by})
        return rows[aged], length[aged], list(keys)

    def _uncounted(self) -> None:
        rows, length, keys = self._aged_rows()
        spare = [
            repr(name)
            for name, cells in rows.select_dtypes("number").items()
            if name not in (self.chosen["age"], self.chosen["length"])
            and (cells.dropna() % 1 == 0).all()
        ]
        if spare and too_even(
            length, rows.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
        ):
            warn(
                "uncounted",
                "At each age, every length has about as many rows as the next, as in a table of "
                "counts. Each row was taken for one animal, so n and the intervals are false if "
                f"the numbers are in another column ({listing(spare, 3)}). Choose it in the menu "
                f"“{COLUMNS['count']}”.",
            )

    def _means_as_animals(self) -> None:
        """Where several animals share a length, others of their age have the next one."""
        rows, length, keys = self._aged_rows()
        many = np.flatnonzero(
            pd.to_numeric(rows[self.recipe.tally], errors="coerce") >= _MANY_ALIKE
        )
        steps = np.diff(np.unique(length[many]))
        if steps.size < 2:
            return
        age = pd.factorize(rows[self.chosen["age"]])[0]
        gaps = (np.abs(length[age == age[row]] - length[row]) for row in many[:500])
        has_neighbour = [((gap > 0) & (gap < 1.5 * steps.min())).any() for gap in gaps]
        if np.mean(has_neighbour) < 1 / 3 or not rows.duplicated(keys).any():
            warn(
                "means_as_animals",
                "Many animals of each age have just the same length, and hardly any a similar one, "
                "so these rows look like means. Then the intervals are far too narrow, and any "
                f"test is false. Change the menu “{LABELS['counted']}”.",
            )

    def _aged_and_unaged(self, rows: pd.DataFrame) -> tuple[Array, Array]:
        with suppress(DataError):  # a bad count may be in a row that the fit will not use
            rows = self.recipe.animals(rows)
        length, aged, unaged = self._lengths(rows)
        return length[aged], length[unaged]

    def _hidden_unaged(self, name: str) -> None:
        """If only the aged fish were sexed, a sex looks like a random sample and is not."""
        selection = self.recipe.selection
        others = tuple(rule for rule in selection.rules if rule.column != name)
        aged, unaged = self._aged_and_unaged(replace(selection, rules=others).apply(self.table))
        rows = selection.apply(self.table)
        parts = [part for _, part in rows.groupby(name)] if name == self.recipe.by else [rows]
        hidden = any(
            own_aged.size > 9
            and own_unaged.size / own_aged.size < _HIDDEN * unaged.size / aged.size
            for own_aged, own_unaged in map(self._aged_and_unaged, parts)
        )
        if hidden and unlike(aged, unaged):
            advice = "Do without that choice"
            if name != self.chosen["age"]:
                advice += f" (the method “Compare groups” can still give each {name} its curve)"
            warn(
                "hidden_unaged",
                f"Choosing rows by {name!r} hides the {unaged.size:,} fish that have a length but "
                "no age, and the aged ones are not a random part of them. If they are all from one "
                "catch, aged by length bin, this result is biased and its intervals are false. "
                f"{advice}, and give the width of the bins.",
            )
