"""From the values of the form's controls to a recipe."""

import inspect
import math
from dataclasses import replace
from typing import Any

import pandas as pd

from growthkit._input.dates import looks_like_dates
from growthkit._input.errors import DataError
from growthkit._input.types import Options
from growthkit.widgets._analysis.catalogue import (
    COLUMNS,
    COVARIATES,
    LABELS,
    OPTIONS,
    Choices,
    Method,
)
from growthkit.widgets._analysis.guessing import time_of_capture
from growthkit.widgets._analysis.recipes import Call, Recipe
from growthkit.widgets._analysis.selection import Selection


def typed_number(label: str, text: str) -> float | None:
    if not text.strip():
        return None
    try:
        value = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise DataError("not_a_number", f"{text!r} in the box “{label}” is not a number.")
    return value


def _columns(method: Method, chosen: Choices, table: pd.DataFrame) -> dict[str, Any]:
    timed = {**chosen, "time": time_of_capture(table, chosen)}
    columns = {role: timed[role] for role in method.columns}
    if chosen["count"] is not None and "count" not in method.extras:
        raise DataError(
            "unused_counts",
            f"This method gives every row the same weight, so it cannot use the counts in "
            f"{chosen['count']!r}. To go on without them, set the menu “{COLUMNS['count']}” to "
            "(none).",
            "That suits a table of mean lengths, though “Growth curve” can also weight them."
            if method.counts_by_age
            else "",
        )
    if isinstance(columns["length"], tuple):
        columns["length"] = list(columns["length"])
    elif "time" in columns and chosen["length_2"] is not None:  # a row for each animal
        columns["length"] = [columns["length"], chosen["length_2"]]
        if chosen["time_2"] is not None:
            release, recapture = columns["time"] = [columns["time"], chosen["time_2"]]
            if looks_like_dates(recapture, table) and not looks_like_dates(release, table):
                raise DataError(
                    "unlike_times",
                    f"{recapture!r} holds dates and {release!r} does not. If {release!r} is the "
                    f"time at liberty, set the menu “{COLUMNS['time_2']}” to (none). Otherwise "
                    f"choose the date of release in the menu “{COLUMNS['time']}”.",
                )
        elif chosen["time"] is None or looks_like_dates(chosen["time"], table):
            raise DataError(
                "no_recapture_time",
                "When was each animal recaptured? Choose a column in the menu "
                f"“{COLUMNS['time_2']}”, "
                f"or choose its time at liberty in the menu “{COLUMNS['time']}”.",
            )
    return columns


def _tally(method: Method, chosen: Choices, rows: pd.DataFrame) -> str | None:
    """The column of counts, if each row stands for that many fish of one age and length."""
    if chosen["count"] is None or not method.counts_by_age:
        return None
    keys = [name for name in (chosen["age"], chosen["by"]) if name is not None]
    if chosen["counted"] is None and rows.duplicated(keys).any():
        raise DataError(
            "meaning_of_counts",
            f"Is each row the mean of the number of fish in {chosen['count']!r}, or that many fish "
            f"of just that length? Say in the menu “{LABELS['counted']}”: it decides n and the "
            "confidence intervals.",
        )
    return chosen["count"] if chosen["counted"] == "alike" else None


def _options(method: Method, chosen: Choices) -> dict[str, Any]:
    """Whatever is at its default is left out."""
    options = {role: chosen[role] for role in method.extras if chosen[role] is not None}
    for name in method.options:
        option = OPTIONS[name]
        value = chosen[name] if option.choices else typed_number(option.label, chosen[name])
        if value is None and name == "labels":
            raise DataError(
                "meaning_of_lengths",
                f"Is each length in {chosen['length']!r} the middle of its class, or an edge? Say "
                f"in the menu “{option.label}”: a wrong guess moves every length by half a class.",
            )
        if value is None and option.needed:
            raise DataError("empty_box", f"This method needs a number in the box “{option.label}”.")
        default = next(iter(option.choices.values()), None)
        if option.argument != "priors" and (option.needed or value != default):
            target = options.setdefault("fixed", {}) if name.startswith("hold_") else options
            target[option.argument] = value
    for name in ("linf", "l0"):
        boxes = [box for box in (f"prior_{name}", f"prior_{name}_sd") if box in method.options]
        pair = tuple(typed_number(OPTIONS[box].label, chosen[box]) for box in boxes)
        if pair.count(None) == 1:
            empty = OPTIONS[boxes[pair.index(None)]].label
            raise DataError("empty_box", f"A prior also needs a number in the box “{empty}”.")
        if pair and None not in pair:
            options.setdefault("priors", {})[name] = pair
    if "priors" in options and method.function != "fit_cohorts":
        options["rng"] = _seed(chosen)
    return options


def _seed(chosen: Choices) -> int:
    seed = chosen["seed"].strip() or "1"
    if not seed.isdecimal():
        raise DataError("bad_seed", f"{seed!r} in the box “seed” is not a whole number.")
    return int(seed)


def _limits(method: Method, chosen: Choices, options: Options) -> Options:
    if not method.limits or "priors" in options:
        return {}
    kind = chosen["limits"] or method.limits[0]
    if not chosen["limits"] and {"stratified", "cluster"} & set(options):
        kind = "wald"
    if not chosen["limits"] and options.get("method") == "least_squares":
        kind = "bootstrap"
    return {"method": kind, "rng": _seed(chosen)} if kind == "bootstrap" else {"method": kind}


def make_recipe(
    read: Call, selection: Selection, method: Method, chosen: Choices, table: pd.DataFrame
) -> Recipe:
    """Turn the controls' values into calls."""
    if tally := _tally(method, chosen, selection.apply(table)):
        chosen = {**chosen, "count": None}
    columns = _columns(method, chosen, table)
    options = _options(method, chosen)
    if method.function == "fit_growth" and "count" in options:
        options["weights"] = options.pop("count")
    if "effects" in options:
        covariates = [options.pop(role) for role in COVARIATES if role in options]
        options["effects"] = dict.fromkeys(options["effects"], covariates)
    if options.get("increment"):
        if chosen["length_2"] is None:
            raise DataError(
                "no_increment", f"Choose the column of growth in the menu “{COLUMNS['length_2']}”."
            )
        columns["length"] = chosen["length"]
        options["increment"] = chosen["length_2"]
    binned = method.function == "age_length_key" or "stratified" in options
    if binned and any(rule.column == chosen["age"] for rule in selection.rules):
        raise DataError(
            "filter_on_age",
            f"Rows cannot be chosen by {chosen['age']!r} here. The animals that were only measured "
            "have no age to be chosen by, and the aged ones would no longer stand for them. "
            "Remove that filter in step 2.",
        )
    order = {name: read.options[name] for name in {"dayfirst"} & set(read.options)}
    correct = None
    corrected = "corrected age (years)"
    while corrected in table:
        corrected += "_"
    if method.corrects_age and chosen["correct"]:
        if chosen["date"] is None:
            raise DataError(
                "no_date", "To correct ages, choose the date of capture in the menu “date”."
            )
        rule = {
            "birthday": (chosen["month"], chosen["day"]),
            "counted_from": chosen["counted_from"],
        }
        correct = Call("correct_age", (columns["age"], chosen["date"]), rule | order)
        columns["age"] = corrected
    if chosen["by"] is not None and chosen["by"] in columns.values():
        raise DataError(
            "grouped_twice",
            f"This method already uses {chosen['by']!r}, so it cannot also be run separately for "
            f"each value of it. Change the menu “{COLUMNS['by']}”.",
        )
    fit = Call(method.function, tuple(columns.values()), options)
    if "dayfirst" in inspect.signature(fit.target).parameters:
        fit = replace(fit, options=options | order)
    limits = _limits(method, chosen, options)
    return Recipe(read, selection, tally, correct, corrected, fit, chosen["by"], limits)
