"""The controls that name the columns, and that choose a method and its options."""

import calendar
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w
import pandas as pd

from growthkit.widgets._analysis.catalogue import (
    COLUMNS,
    COVARIATES,
    LABELS,
    METHODS,
    OPTIONS,
    RARE_OPTIONS,
    RECAPTURES,
    USUAL_OPTIONS,
    Choices,
)
from growthkit.widgets._analysis.guessing import (
    date_parts,
    guess_columns,
    is_wide,
    names_an_edge,
    series,
    suitable,
)
from growthkit.widgets._live import box, choice, fold, message, row, show, switch

_BIRTHDAY = ("month", "day", "counted_from")
_RARE = (*RARE_OPTIONS, "cluster", "limits", "seed")
_WITH_METHOD = (
    "cluster",
    "by",
    "random",
    *COVARIATES,
)  # columns that are options, and are never guessed
_COUNTED = {
    "a mean, if no age repeats": None,
    "a mean of that many": "means",
    "that many of one length": "alike",
}
_OTHERS = {
    "age": "growth curves",
    "group": "comparisons",
    "individual": "mark–recapture, with a date, age or time",
    "weight": "length and weight",
}


class MethodForm:
    """`columns` and `options` are the two boxes to show. `controls` has every control by name."""

    def __init__(self, changed: Callable[[bool], None]) -> None:
        self.changed = changed
        self.busy = False
        self.asking = False
        self.picked = False  # whether the user has chosen the method, or it is still our guess
        self.table = self.rows = pd.DataFrame()
        self.method = choice("method", {"": None})
        self.controls = controls = {
            role: choice(text, {"": None}) for role, text in COLUMNS.items()
        }
        for name, option in OPTIONS.items():
            hint = "" if option.needed else "optional"
            label = option.label
            controls[name] = choice(label, option.choices) if option.choices else box(label, hint)
        controls |= {
            "counted": choice(LABELS["counted"], _COUNTED),
            "correct": switch(LABELS["correct"], False),
            "month": choice("birthday: month", {calendar.month_name[m]: m for m in range(1, 13)}),
            "day": choice("birthday: day", range(1, 32)),
            "counted_from": choice(
                LABELS["counted_from"], {"1 January": "january", "the birthday": "birthday"}
            ),
            "limits": choice(LABELS["limits"], {"": None}),
            "seed": box("seed", "1"),
        }
        main = [role for role in COLUMNS if role not in (*RECAPTURES, *_WITH_METHOD)]
        self.recaptures = fold("Tags with a row for each animal", self._row(RECAPTURES))
        self.more = fold("More options", self._row(_RARE))
        self.hint = w.HTML()
        self.columns = w.VBox([self._row(main), self.recaptures])
        self.options = w.VBox(
            [
                controls["by"],
                self.hint,
                self._row(
                    ["random", *COVARIATES, *USUAL_OPTIONS, "counted", "correct", *_BIRTHDAY]
                ),
                self.more,
            ]
        )
        self.method.observe(self._pick, "value")
        for name, control in controls.items():
            redraw = name in main or name in RECAPTURES
            control.observe(lambda _, redraw=redraw: self._touched(redraw), "value")

    def _row(self, names: Any) -> Any:
        return row([self.controls[name] for name in names])

    @property
    def chosen(self) -> Choices:
        return {name: control.value for name, control in self.controls.items()}

    def reset(self, table: pd.DataFrame) -> None:
        """Forget every choice that was made for the last table, and guess this one's columns.

        Call `arrange` once the rows are chosen.
        """
        self.busy = True
        self.table = table
        self.rows = table
        guessed = guess_columns(table)
        parts = date_parts(list(table))
        run = tuple(series(table, "length").values())
        for name, control in self.controls.items():
            if name in COLUMNS:
                options: dict[str, Any] = {"(none)": None} | {column: column for column in table}
                if parts and name in ("date", "time"):
                    options[" + ".join(parts)] = parts
                if run and name == "length":
                    options[f"{run[0]} to {run[-1]}"] = run
                _offer(control, options, guessed.get(name))
            elif isinstance(control, w.Dropdown):
                control.index = 0
            else:
                control.value = type(control.value)()
        self.more.selected_index = None
        self.recaptures.selected_index = 0 if guessed["length_2"] else None
        self.asking = self.picked = False
        _offer(self.controls["labels"], OPTIONS["labels"].choices)
        self.busy = False

    def _pick(self, _change: Any) -> None:
        self.picked = self.picked or not self.busy
        self._touched(redraw=False)

    def _touched(self, redraw: bool) -> None:
        if not self.busy:
            self.arrange()
            self.changed(redraw)

    def arrange(self) -> None:
        """Offer the methods that suit the columns and rows, and show the chosen one's controls."""
        self.busy = True
        controls = self.controls
        chosen = self.chosen
        names = suitable(self.rows, chosen)
        keep = self.picked and self.method.value in names
        offered = {name: name for name in METHODS if name in names}
        _offer(
            self.method,
            offered or {"": None},
            self.method.value if keep else next(iter(names), None),
        )
        lacking = [
            f"“{COLUMNS[role]}” for {what}" for role, what in _OTHERS.items() if not chosen[role]
        ]
        hint = ""
        if not names:
            hint = "Choose the column of lengths in step 2."
        elif lacking:
            hint = f"For more methods, choose more columns in step 2: {'; '.join(lacking)}."
        self.hint.value = message(hint)
        if names_an_edge(chosen["length"]) != self.asking:
            self.asking = not self.asking
            question = {"choose…": None} if self.asking else {}
            _offer(controls["labels"], {**question, **OPTIONS["labels"].choices})
        wanted = self._wanted(chosen) if names else set()
        for name, control in controls.items():
            show(control, name in wanted or (name in COLUMNS and name not in _WITH_METHOD))
        # A folded option must not act unseen.
        used = "; ".join(filter(None, (_setting(controls[n]) for n in _RARE if n in wanted)))
        self.more.set_title(0, f"More options: {used}" if used else "More options")
        self.busy = False

    def _wanted(self, chosen: Choices) -> set[str]:
        method = METHODS[self.method.value]
        limits = self.controls["limits"]
        wanted = {"by", *method.extras, *method.options}
        plain = not (self.asking or chosen["count"] or is_wide(self.table, chosen))
        if plain and chosen["labels"] == "middle":
            wanted -= {"labels"}
        if method.counts_by_age and chosen["count"]:
            wanted.add("counted")
        if method.corrects_age and (chosen["date"] or chosen["correct"]):
            wanted.add("correct")
            if chosen["correct"]:
                wanted.update(_BIRTHDAY)
        kinds = {kind.replace("wald", "Wald"): kind for kind in method.limits}
        _offer(limits, {"as recommended": None, **kinds}, limits.value)
        if any(chosen[name].strip() for name in wanted & {"prior_linf", "prior_l0"}):
            return wanted | {"seed"}  # there is then only one kind of interval
        if kinds:
            wanted.add("limits")
        resampled = "objective" in wanted and chosen["objective"] == "least_squares"
        if limits.value == "bootstrap" or (resampled and not limits.value):
            wanted.add("seed")
        return wanted


def _offer(menu: Any, options: Mapping[str, Any], value: Any = None) -> None:
    """Give a menu these options, and choose the value if it is one of them, or else the first."""
    if menu.options != tuple(options.items()):
        menu.options = tuple(options.items())
    values = list(options.values())
    menu.index = values.index(value) if value in values else 0


def _setting(control: Any) -> str:
    """A control's label and value, unless it is at its default."""
    text = control.value
    if isinstance(control, w.Dropdown):
        text = next((shown for shown, value in control.options[1:] if value == control.value), "")
    return f"{control.description} {text.strip()}" if text.strip() else ""
