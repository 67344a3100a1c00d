"""What a table seems to hold, and which methods suit it."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pandas as pd

from growthkit._individuals.captures.identity import SHRINKING
from growthkit._input.dates import date_column
from growthkit._input.errors import DataError
from growthkit._sizes.counts.dated import has_dated_headings
from growthkit.widgets._analysis.catalogue import METHODS, Choices, Method

_DATE = r".*(date|datum|fecha)\b.*"
_AGAIN = r"(rec|recap\w*|recov\w*|final)"
# For each role, patterns for a heading's words, from the surest to the loosest. A column takes the
# first role that it fits.
_PATTERNS = {
    "length_2": [rf"(l|len|length|[tfs]l) 2|(?=.*\b{_AGAIN}\b).*\b(len|length|[tfs]l)\b.*"],
    "time_2": [rf"(t|date|time|age) 2|(?=.*\b{_AGAIN}\b)({_DATE}|.*\bage\b.*)"],
    "date": ["date", rf"(?=.*releas){_DATE}", _DATE],
    "age": ["age", r".*\b(ages?|alter|edad|leeftijd|âge|alder)\b.*", r".*\b(rings|annuli)\b.*"],
    "length": [
        "length",
        r"(?!.*\b(otolith|scale|head|tail|fin|jaw)\b).*\b(lengths?|len|[tfs]l)\b.*",
        r"l( 1)?|.*\b(size|edge|lengte|talla|longitud|longueur)\b.*|.*l(ä|ae?)nge\b.*",
        r".*\b(shell|carapace) (height|width)\b.*|.*\b(class|bin|mid\w*)\b.*|.*length.*",
    ],
    "weight": [
        "weight",
        r"(?!.*\b(otolith|gonad|liver|stomach)\b).*\b(weights?|wt|mass)\b.*",
        "w|gewicht.*|peso.*|poids.*",
    ],
    "individual": [
        r".*\b(tag|pit) ?(n\w*|id|code)?\b.*|individual|fish|animal",
        r"(.* )?id|fish (no|number)",
    ],
    "count": [
        r"counts?|freq.*|n|numbers?|abundance|qty|quantity",
        r"(numbers?|num|no|n|count) (at|per) (length|size)",
        r"(numbers?|num|no|n|count) (of )?(fish|animals|individuals|shells|measured|caught)",
    ],
    "group": [r".*\b(sex|sexe|sexo|gender)\b.*", "group|site|lake|location|station|species|sample"],
    "time": [r"(t|time)( 1)?", r".*\b(liberty|out|elapsed)\b.*"],
}
_EDGES = {"edge", "upper", "lower", "bound", "limit", "class", "bin", "from", "to", "min", "max"}
_FEWEST_RECAPTURED = 10  # animals, for the values to say what a column is
_NUMERIC = ("length", "length_2", "age", "weight", "count")
_NO_MEASURE = r".*\b(reader|method|structure|type|code|confidence|quality|unit|units|error)\b.*"


def words(heading: str) -> str:
    """In lower case and without its unit: "ForkLength_1 (mm)" is "fork length 1"."""
    text = re.sub(r"[(\[].*?[)\]]", " ", heading)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|[\W_]+", " ", text).casefold()
    return re.sub(r" (mm|cm|g|kg|yrs?|years?)$", "", " ".join(text.split()))


def numbers(column: pd.Series) -> pd.Series | None:
    """The column as numbers, if it is that but for a few slips."""
    if column.dtype.kind in "Mmb":
        return None
    found = pd.to_numeric(column, errors="coerce").astype(float)
    return found if found.count() >= max(0.8 * column.count(), 1) else None


def date_parts(names: Iterable[str]) -> tuple[str, ...] | None:
    """The year, month and day columns, if the table has all three."""
    folded = {name.casefold(): name for name in names}
    parts = tuple(folded[part] for part in ("year", "month", "day") if part in folded)
    return parts if len(parts) == 3 else None


def series(table: pd.DataFrame, role: str) -> dict[int, str]:
    """Three or more columns that are numbered in turn, such as L1, L2 and L3."""
    stem = "l|len|length|[tfs]l" if role == "length" else "t|time|date|age"
    numbered = {}
    for name in table:
        if match := re.fullmatch(rf"(?:{stem})(?: at)?(?: age)? (\d+)", words(name)):
            numbered[int(match[1])] = name
    return dict(sorted(numbered.items())) if len(numbered) > 2 else {}


def _fitting(role: str, table: pd.DataFrame, free: list[str], found: Choices) -> list[str]:
    patterns = _PATTERNS[role]
    if role == "time_2" and not found["length_2"]:
        return []  # a "final age" is then an age, and no recapture's
    if role == "time" and (found["time_2"] or not found["length_2"]):  # no time at liberty
        patterns = patterns[:1] if found["length_2"] or found["individual"] else []
    names = [n for pattern in patterns for n in free if re.fullmatch(pattern, words(n))]
    if role == "count":  # "number" may be each fish's own
        names = [n for n in names if not _serial(table[n])]
    if role in _NUMERIC:  # ages such as "3+" are still the ages, if there are no others
        names = [name for name in names if not re.fullmatch(_NO_MEASURE, words(name))]
        names.sort(key=lambda name: numbers(table[name]) is None)
    return names


def _serial(cells: pd.Series) -> bool:
    return len(cells) > 5 and cells.is_unique and cells.is_monotonic_increasing


def guess_columns(table: pd.DataFrame) -> Choices:
    found: dict[str, Any] = dict.fromkeys(_PATTERNS)
    found["length"] = tuple(series(table, "length").values()) or None
    free = [name for name in table if name not in (found["length"] or ())]
    for role in _PATTERNS:
        if not found[role] and (names := _fitting(role, table, free, found)):
            found[role] = free.pop(free.index(names[0]))
    if found["length_2"] and not found["length"]:  # a lone "final length"
        found["length"] = found["length_2"]
        found["length_2"] = None
    dates = [name for name in free if table[name].dtype.kind == "M"]
    found["date"] = found["date"] or date_parts(table) or (dates.pop(0) if dates else None)
    if found["length_2"] and not (found["time_2"] or found["time"]) and dates:
        found["time_2"] = dates[0]
    if isinstance(found["length"], str) and not found["length_2"]:
        found["individual"] = _tag(table, found, free)
    return found


def _tag(table: pd.DataFrame, found: Choices, free: list[str]) -> str | None:
    """The column whose repeated values follow growing animals, whatever its heading suggests.

    A fish's number on the day's sheet repeats too, but on a different fish each time.
    """
    named = found["individual"]
    time = found["date"] or found["time"] or found["age"]
    length = numbers(table[found["length"]])
    if length is None or time is None:
        return named
    with suppress(DataError):  # a mistyped date is for the fit to point out
        when = date_column(time, table)[1] if found["date"] else numbers(table[time])
        captures = pd.DataFrame({"when": when, "length": length}).dropna().sort_values("when")
        for name in filter(None, [named, *free]):
            animals = captures["length"].groupby(table[name])
            change = animals.pct_change().dropna().groupby(table[name])
            if change.ngroups < _FEWEST_RECAPTURED:
                continue
            sound = (change.min() > -SHRINKING).mean() > 0.8
            if sound and (name == named or (change.sum() > SHRINKING / 5).mean() > 0.7):
                return name
            if not sound and name == named:
                named = None
    return named


def time_of_capture(table: pd.DataFrame, chosen: Choices) -> Any:
    """Dates are exact where ages are whole, so they come first if they tell captures apart."""
    age = chosen["age"]
    date = chosen["date"]
    tag = chosen["individual"]
    if isinstance(chosen["length"], tuple):
        numbered = series(table, "length")
        times = series(table, "time")
        return list(times.values() if list(times) == list(numbered) else numbered)
    if chosen["time"] or not (age and date):
        return chosen["time"] or age or date
    if chosen["length_2"]:
        return age if chosen["time_2"] and table[chosen["time_2"]].dtype.kind in "fiu" else date
    if not tag:
        return age
    by_date = table.groupby([tag, date] if isinstance(date, str) else [tag, *date])
    return date if by_date.ngroups >= table.groupby([tag, age]).ngroups else age


def names_an_edge(heading: Any) -> bool:
    """Whether lengths under this heading may well be the edges of classes, and not middles."""
    said = words(heading if isinstance(heading, str) else "").split()
    return not _EDGES.isdisjoint(said) and not any(w.startswith(("mid", "cent")) for w in said)


def is_wide(table: pd.DataFrame, chosen: Choices) -> bool:
    """Whether there is a column of counts for each date."""
    return not (chosen["date"] or chosen["count"]) and has_dated_headings(table, chosen["length"])


def _animals(table: pd.DataFrame, chosen: Choices) -> int:
    """How many seem to have been measured more than once."""
    if chosen["length_2"] or isinstance(chosen["length"], tuple):
        return len(table)
    if chosen["individual"]:
        return (table[chosen["individual"]].value_counts() > 1).sum()
    return int(bool(chosen["age"]) and table[chosen["age"]].is_unique)


def _suits(method: Method, chosen: Choices, wide: bool, animals: int) -> bool:
    if not all(chosen[role] for role in method.columns):
        return False
    if isinstance(chosen["length"], tuple) and "time" not in method.columns:
        return False
    if wide and not chosen["age"] and "date" not in method.extras:
        return False  # it would take each length class for one animal
    if method.function == "fit_ar1":
        return animals == 1 or bool(chosen["individual"] and chosen["by"])
    if "time" in method.columns:
        return animals >= (1 if method.function == "fit_sde" else 2)
    return method.function != "fit_season" or bool(chosen["date"]) or wide


def suitable(table: pd.DataFrame, chosen: Choices) -> list[str]:
    """The methods that these columns allow, with the likeliest first."""
    timed = {**chosen, "time": time_of_capture(table, chosen)}
    wide = is_wide(table, chosen)
    animals = _animals(table, chosen)
    names = [name for name, method in METHODS.items() if _suits(method, timed, wide, animals)]
    likely = []
    by_animal = chosen["length_2"] or isinstance(chosen["length"], tuple)
    # A tag that was entered twice does not make a tagging study.
    tag = chosen["individual"]
    repeats = table[tag].dropna().duplicated().mean() if tag else 0
    if by_animal or repeats > 0.1 or (animals >= _FEWEST_RECAPTURED and not chosen["age"]):
        likely = ["Mark–recapture, random L∞" if animals >= 10 else "Mark–recapture (SDE)"]
    likely += ["Growth curve", "Length and weight"]
    if "Size classes by date" in names:
        likely.append("Growth from lengths alone")
    likely.append("Size classes")
    first = next((name for name in likely if name in names), None)
    return sorted(names, key=lambda name: name != first)
