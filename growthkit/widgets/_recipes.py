"""What the workbench can do, as calls that can be both run and written out as Python."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import pandas as pd

import growthkit

from .._input.errors import DataError
from .._numerics.curves import CURVES


@dataclass(frozen=True)
class Call:
    """A call of a growthkit function. Arguments are written by repr, so text stays text."""

    function: str
    args: tuple[Any, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)

    def run(self, **data: Any) -> Any:
        function: Any = reduce(getattr, self.function.split("."), growthkit)
        return function(*self.args, **data, **self.options)

    def code(self, *extra: str) -> str:
        parts = [*map(repr, self.args), *extra, *(f"{k}={v!r}" for k, v in self.options.items())]
        return f"gk.{self.function}({', '.join(parts)})"


@dataclass(frozen=True)
class Method:
    """`columns` are needed, in order; `extras` may be left out. Names match the controls'."""

    function: str
    columns: tuple[str, ...]
    options: tuple[str, ...] = ()
    extras: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()

    @property
    def corrects_age(self) -> bool:
        return "age" in self.columns and self.function not in ("fit_ar1", "age_length_key")


_ALL = ("profile", "wald", "robust", "bootstrap")  # the first is the default
_LINES = ("wald", "robust", "bootstrap")
_AGED = ("age", "length")
_TIMED = ("time", "length")
_COHORTS = ("seasonal", "recruitments", "labels", "bin_width")
_DESIGN = ("errors", "stratified", "min_length", "max_length", "hold_l0")
_SIZES = ("classes", "spread", "labels", "open_ends", "bin_width")
METHODS = {
    "Growth curve": Method(
        "fit_growth",
        _AGED,
        ("model", *_DESIGN, "hold_linf", "hold_t0"),
        ("weights", "cluster"),
        _ALL,
    ),
    "Compare groups": Method(
        "compare_groups", (*_AGED, "group"), ("model", *_DESIGN), ("cluster",)
    ),
    "Compare curves": Method("compare_models", _AGED, _DESIGN, ("cluster",)),
    "Age–length key": Method("age_length_key", _AGED, ("key_width",)),
    "Two-step method": Method("fit_two_step", _AGED, limits=_LINES),
    "Ford–Walford plot": Method("ford_walford", _AGED, limits=_LINES),
    "Gulland–Holt plot": Method("gulland_holt", _AGED, limits=_LINES),
    "Von Bertalanffy plot": Method("bertalanffy_plot", _AGED, ("linf",), limits=_LINES),
    "Tagged animals that differ": Method("fit_individuals", _TIMED, (), ("individual",), _ALL),
    "Tagged animals (Francis)": Method("fit_francis", _TIMED, ("terms",), ("individual",), _ALL),
    "Tagged animals (SDE)": Method("fit_sde", _TIMED, (), ("individual",), _ALL),
    "One animal (AR(1))": Method("fit_ar1", _AGED, limits=("profile", "wald", "bootstrap")),
    "Growth from lengths alone": Method(
        "fit_cohorts", ("length",), (*_COHORTS, "hold_linf"), ("date", "count"), ("wald", "profile")
    ),
    "ELEFAN": Method(
        "elefan", ("length",), ("window", "bin_width", "hold_linf"), ("date", "count")
    ),
    "Size classes": Method("fit_mixture", ("length",), (*_SIZES, "objective"), ("count",), _ALL),
    "Size classes by date": Method("fit_season", ("length",), _SIZES, ("date", "count")),
    "Length and weight": Method(
        "fit_length_weight", ("length", "weight"), ("b", "scale"), limits=_ALL
    ),
    "Condition by group": Method("fit_condition", ("length", "weight", "group"), ("b", "scale")),
}

# For each column: its label, and patterns for its name from the surest to the loosest.
COLUMNS = {
    "age": ("age", ["age", r"ages?\b.*|.*\bage", "alter|edad|leeftijd|âge|alder|rings"]),
    "time": ("age or date", ["age", r"age\b.*|.*date.*|datum|fecha", "t ?1?|time ?1?"]),
    "length": (
        "length",
        [
            "length",
            r".*length.*|[tfs]l\b.*|len\b.*",
            "l ?1?|size.*|.*l[aä]nge.*|lengte.*|talla.*|long.*|.*edge",
        ],
    ),
    "time_2": ("recapture age or date", [r"(t|date|time|age) ?2|.*rec.*date.*|.*date.*rec.*"]),
    "length_2": ("recapture length", [r"(l|len|length) ?2|.*rec.*len.*|.*len.*rec.*"]),
    "weight": ("weight", ["weight", r".*weight.*|wt\b.*|.*mass.*", "w|gewicht.*|peso.*|poids.*"]),
    "group": ("group", ["sex", "group|site|lake|location|station|species|sample|sexe?o?"]),
    "individual": ("tag", [r"tag.*|pit.*|individual|fish|animal", r"(.* )?id"]),
    "count": ("count", [r"counts?|freq.*|n|number"]),
    "date": ("date", ["date", ".*date.*|datum|fecha"]),
    "cluster": ("errors by fish or haul", []),
    "weights": ("fish per row", []),
}

TERMS = {
    "growth varies": ("growth_cv",),
    "none (Fabens)": (),
    "and seasons": ("growth_cv", "season"),
    "and outliers": ("growth_cv", "outliers"),
    "all": ("growth_cv", "bias", "outliers", "season"),
}

NEEDED = ("linf", "key_width")
# For each option: its label, the argument it sets, and its choices (None for a typed number).
OPTIONS: dict[str, tuple[str, str, Sequence[Any] | None]] = {
    "model": ("curve", "model", list(CURVES)),
    "errors": ("errors", "errors", ["normal", "lognormal", "cv", "two_cvs"]),
    "stratified": ("aged per bin of width", "stratified", None),
    "min_length": ("shortest kept", "min_length", None),
    "max_length": ("longest kept", "max_length", None),
    "hold_l0": ("hold birth length at", "l0", None),
    "key_width": ("bin width", "bin_width", None),
    "hold_linf": ("hold L∞ at", "linf", None),
    "hold_t0": ("hold t0 at", "t0", None),
    "linf": ("L∞", "linf", None),
    "classes": ("size classes", "classes", ["auto", *range(1, 9)]),
    "spread": ("spread", "spread", ["free", "equal", "proportional"]),
    "labels": ("lengths are class", "labels", ["middle", "lower", "upper"]),
    "open_ends": ("open end classes", "open_ends", [False, True]),
    "bin_width": ("bin width", "bin_width", None),
    "objective": ("fit by", "method", ["likelihood", "least_squares"]),
    "terms": ("terms", "terms", list(TERMS.values())),
    "seasonal": ("seasonal growth", "seasonal", ["auto", True, False]),
    "recruitments": ("recruitments a year", "recruitments", ["auto", 1, 2]),
    "window": ("moving average of", "window", [5, 3, 7, 9, 11]),
    "b": ("hold b at", "b", None),
    "scale": ("fit by", "method", ["nonlinear", "log"]),
}


def guess_column(role: str, names: Sequence[str]) -> str | None:
    for pattern in COLUMNS[role][1]:
        for name in names:
            if re.fullmatch(pattern, re.sub(r"[_.]+", " ", name).strip(), re.IGNORECASE):
                return name
    return None


def date_parts(names: Sequence[str]) -> tuple[str, ...] | None:
    """The year, month and day columns, if the table has all three."""
    folded = {name.casefold(): name for name in names}
    parts = tuple(folded[part] for part in ("year", "month", "day") if part in folded)
    return parts if len(parts) == 3 else None


def typed_number(label: str, text: str) -> float | None:
    try:
        return float(text.replace(",", ".").replace("−", "-")) if text.strip() else None
    except ValueError:
        raise DataError(f"{text!r} in the box {label!r} is not a number.") from None


@dataclass(frozen=True)
class Recipe:
    """Read, perhaps correct the ages, fit, and summarise."""

    read: Call
    correct: Call | None
    corrected: str
    fit: Call
    limits: Mapping[str, Any]

    def run(self, data: pd.DataFrame) -> Any:
        if self.correct:
            data = data.copy()
            data[self.corrected] = self.correct.run(data=data)
        return self.fit.run(data=data)

    def code(self) -> str:
        lines = ["import growthkit as gk", "", f"data = {self.read.code()}"]
        if self.correct:
            lines.append(f"data[{self.corrected!r}] = {self.correct.code('data=data')}")
        limits = ", ".join(f"{name}={value!r}" for name, value in self.limits.items())
        lines += [
            f"result = {self.fit.code('data=data')}",
            "result.plot()",
            f"print(result.summary({limits}))",
        ]
        return "\n".join(lines) + "\n"


def make_recipe(
    read: Call, method: Method, chosen: Mapping[str, Any], names: Sequence[str]
) -> Recipe:
    """Turn the controls' values into calls, leaving out whatever is at its default."""
    columns = {role: chosen[role] for role in method.columns}
    for role, name in columns.items():
        if name is None:
            raise DataError(f"Choose which column holds the {COLUMNS[role][0]}.")
    options = {role: chosen[role] for role in method.extras if chosen[role] is not None}
    if "individual" in method.extras and chosen["length_2"] is not None:  # a row for each animal
        columns["length"] = [columns["length"], chosen["length_2"]]
        if chosen["time_2"] is not None:  # without it, the one time is the time at liberty
            columns["time"] = [columns["time"], chosen["time_2"]]
    for name in method.options:
        label, argument, choices = OPTIONS[name]
        value = chosen[name] if choices else typed_number(label, chosen[name])
        if name in NEEDED and value is None:
            raise DataError(f"This method needs a value for {label}. Type one in its box.")
        if value != (choices[0] if choices else None):
            target = options.setdefault("fixed", {}) if name.startswith("hold_") else options
            target[argument] = value

    correct, corrected = None, "corrected age (years)"
    while corrected in names:
        corrected += "_"
    if method.corrects_age and chosen["correct"]:
        if chosen["date"] is None:
            raise DataError("To correct ages, choose which column holds the date of capture.")
        rule = {
            "birthday": (chosen["month"], chosen["day"]),
            "counted_from": chosen["counted_from"],
        }
        correct = Call("correct_age", (columns["age"], chosen["date"]), rule)
        columns["age"] = corrected
    limits = {"method": chosen["limits"]} if method.limits else {}
    if limits.get("method") == "bootstrap":
        limits["rng"] = chosen["seed"]
    return Recipe(
        read, correct, corrected, Call(method.function, tuple(columns.values()), options), limits
    )
