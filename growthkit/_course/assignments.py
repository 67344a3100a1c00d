"""Each student's own simulated animals, and the truth behind them.

A student's number picks both the growth parameters and the design of the study, so neighbours
differ in the right conclusion as well as in their figures. Nothing here calls an estimator, and
RandomState's stream is frozen, so a number gives the same animals on every machine. Changing any
draw changes every student's data: tests/course/test_assignments.py guards against that.
"""

import hashlib
import re
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import RandomState

from growthkit._input.dates import DAYS_IN_YEAR
from growthkit._input.errors import OptionError
from growthkit._input.options import check_option
from growthkit._input.types import Array, Range
from growthkit._numerics.parameters import Values

_MONTHS = {3: "March", 4: "April", 5: "May", 6: "June"}


class Study(NamedTuple):
    """The table that a student gets, and the design and truth that only the key shows."""

    table: pd.DataFrame
    design: str
    truth: Values


def student_id(student: object) -> str:
    """One spelling for each student: capitals, outer spaces and a number's leading zeros go."""
    usable = isinstance(student, str | Integral) and not isinstance(student, bool)
    text = str(student).strip().lower() if usable else ""
    if not re.fullmatch(r"[a-z0-9][a-z0-9/_-]*", text):
        raise OptionError(
            "bad_student",
            f"{student!r} is not a student number. Give a whole number such as 123456, or letters "
            'and digits such as "s0123456", with no spaces, commas or full stops.',
        )
    return (text.lstrip("0") or "0") if text.isdigit() else text


def study(name: str, student: object, secret: str = "") -> Study:
    """Simulate one student's study for one assignment. A secret makes it a different study."""
    check_option("name", name, SIMULATORS)
    who = student_id(student)
    digest = hashlib.sha256(f"{name} {who} {secret}".strip().encode()).digest()
    made = SIMULATORS[name](RandomState(np.frombuffer(digest, "<u4")))
    made.table.attrs.update(
        kind="simulated",
        source=f"Simulated by growthkit for student {who}, assignment {name}",
        licence="MIT",
        student=who,
    )
    if secret:
        made.table.attrs["source"] += f", {data_code(made.table)}"
    return made


def data_code(table: pd.DataFrame) -> str:
    """A short checksum, by which a marker can see that the key and the student's data agree."""
    rows = table.to_csv(index=False, lineterminator="\n")
    return f"data code {hashlib.sha256(rows.encode()).hexdigest()[:6]}"


def _study(
    design: str, truth: Values, units: dict[str, str], field_notes: str, **columns: Any
) -> Study:
    table = pd.DataFrame(columns)
    table.attrs.update(units=units, field_notes=field_notes)
    return Study(table, design, truth)


def _pick(rng: RandomState, *choices: Any) -> Any:
    return choices[rng.randint(len(choices), dtype=np.int32)]


def _draw(rng: RandomState, **ranges: Range) -> dict[str, Any]:
    """A value from each range, to three figures, so that the key can print the truth exactly."""
    return {name: float(f"{rng.uniform(*ends):.3g}") for name, ends in ranges.items()}


def _curve(age: Array, p: Values) -> Array:
    return -p["linf"] * np.expm1(-p["k"] * (age - p["t0"]))


def _ages(rng: RandomState, ages: Array, mortality: float, n: int) -> Array:
    """The ages of n animals caught at random from a stock that dies at a steady rate."""
    alive = np.exp(-mortality * ages)
    return rng.choice(ages, n, p=alive / alive.sum())


def _growth_curves(rng: RandomState) -> Study:
    design = _pick(rng, "all ages", "no old fish", "no young fish")
    ages, k = {
        "all ages": (np.arange(1, 13), (0.25, 0.35)),
        "no old fish": (np.arange(1, 6), (0.13, 0.16)),
        "no young fish": (np.arange(5, 15), (0.25, 0.3)),
    }[design]
    p = _draw(rng, linf=(45, 75), k=k, t0=(-0.9, -0.5))
    p["sd"] = round(p["linf"] * 0.03, 2)
    legal = round(_curve(np.array(5), p) + rng.uniform(-1, 1) * p["sd"])
    age = _ages(rng, ages, 0.25, int(rng.uniform(200, 260)))
    return _study(
        design,
        p | {"legal": legal},
        {"age": "years", "length": "cm"},
        f"{age.size} fish were netted on their birthday. Nobody fishes the lake yet, and M is "
        f"0.25 a year. The proposed minimum size is {legal} cm.",
        age=age.astype("int64"),
        length=(_curve(age, p) + rng.normal(0, p["sd"], age.size)).round(1),
    )


def _age_correction(rng: RandomState) -> Study:
    design = _pick(rng, "at the birthday", "one autumn survey", "all year", "young fish late")
    p = _draw(rng, linf=(35, 60), k=(0.28, 0.45), t0=(-0.6, -0.2))
    p["sd"] = round(p["linf"] * rng.uniform(0.025, 0.035), 2)
    month = _pick(rng, *_MONTHS)
    day = _pick(rng, 1, 15)
    p["birthday"] = (month, day)
    p["counted_from"] = _pick(rng, "january", "birthday")
    n = int(rng.uniform(280, 400))
    years = _ages(rng, np.arange(1, 10), 0.25, n)  # calendar years since the year of hatching
    born = pd.Timestamp(2023, month, day).day_of_year - 1
    first, last = {
        "at the birthday": (born, born + 10),
        "one autumn survey": (295, 305),
        "all year": (0, 365),
        "young fish late": (np.where(years <= 2, 240, 10), np.where(years <= 2, 350, 150)),
    }[design]
    caught = np.floor(rng.uniform(first, last, n))
    # Each hatches on its own day.
    age = years + (caught - born - rng.normal(0, 8, n)) / DAYS_IN_YEAR
    length = _curve(age, p) + rng.normal(0, p["sd"], n)
    by_birthday = p["counted_from"] == "birthday"
    rule = "on its birthday" if by_birthday else "on 1 January"
    return _study(
        design,
        p,
        {"age": "years", "length": "cm"},
        f"The stock hatches around {day} {_MONTHS[month]}. The otolith reader counts a fish as a "
        f"year older {rule}.",
        date=pd.Timestamp(2023, 1, 1) + pd.to_timedelta(caught, unit="D"),
        age=(years - (by_birthday & (caught < born))).astype("int64"),
        length=length.round(1),
    )


def _two_step(rng: RandomState) -> Study:
    design = _pick(rng, "many fish, short steps", "long steps", "few fish, short steps")
    step, oldest, each, k, scatter = {
        "many fish, short steps": (0.5, 5, 25, (0.35, 0.55), 0.02),
        "long steps": (1, 6, 40, (0.9, 1.15), 0.015),
        "few fish, short steps": (0.125, 6, 1, (0.5, 0.7), 0.035),
    }[design]
    p = _draw(rng, linf=(40, 80), k=k, t0=(-0.2, 0))
    p["sd"] = round(p["linf"] * scatter * rng.uniform(0.85, 1.15), 2)
    age = np.arange(0.5, oldest + step / 2, step).repeat(each)
    return _study(
        design,
        p,
        {"age": "years", "length": "cm"},
        f"One year class was stocked in a lake, so its age is known exactly. Every {12 * step:g} "
        f"months, {each} fish {'was' if each == 1 else 'were'} caught, measured and kept.",
        age=age,
        length=(_curve(age, p) + rng.normal(0, p["sd"], age.size)).round(1),
    )


def _individual_growth(rng: RandomState) -> Study:
    design = _pick(rng, "careful, short steps", "rough, short steps", "rough, long steps")
    step, visits = (0.75, 7) if "long" in design else (1 / 16, 25)
    error = (5.5, 7.5) if "rough" in design else (0.3, 0.7)
    p = _draw(rng, linf=(420, 560), k=(0.35, 0.5), t0=(-0.1, 0.1), sigma=(13, 18), sd_measure=error)
    n = int(rng.uniform(30, 41))
    k = p["k"]
    age = 1 + step * np.arange(visits)
    # Every fish starts from nothing at t0, and keeps a fading share of each gain or setback.
    length = np.zeros(n)
    paths = []
    for gap in np.diff(age, prepend=p["t0"]):
        chance = p["sigma"] * np.sqrt(-np.expm1(-2 * k * gap) / (2 * k))
        length = p["linf"] + (length - p["linf"]) * np.exp(-k * gap) + rng.normal(0, chance, n)
        paths.append(length)
    true = np.column_stack(paths).ravel()
    measured, again = (true + rng.normal(0, p["sd_measure"], (2, true.size))).round()
    visit = np.tile(np.arange(1, visits + 1, dtype="int64"), n)
    return _study(
        design,
        p,
        {"age": "years", "length": "mm", "length_again": "mm"},
        f"{n} trout of known age were tagged and measured on {visits} visits. On the first visit, "
        "each was measured a second time, by the same method and without a look at the first.",
        tag=np.arange(1, n + 1, dtype="int64").repeat(visits),
        visit=visit,
        age=np.tile(age, n),
        length=measured,
        length_again=np.where(visit == 1, again, np.nan),
    )


def _size_classes(rng: RandomState) -> Study:
    design = _pick(rng, "distinct ages", "old ages merge", "a year class failed")
    ages, k, cv = {
        "distinct ages": (np.arange(1, _pick(rng, 3, 4) + 1), (0.2, 0.28), (0.045, 0.055)),
        "old ages merge": (np.arange(1, 8), (0.45, 0.6), (0.07, 0.085)),
        "a year class failed": (np.array([1, 2, 4]), (0.2, 0.28), (0.06, 0.08)),
    }[design]
    p = _draw(rng, linf=(65, 90), k=k, t0=(-0.3, -0.1), cv=cv)
    age = _ages(rng, ages, rng.uniform(0.25, 0.4), int(rng.uniform(450, 700)))
    length = _curve(age, p) * rng.normal(1, p["cv"], age.size)
    p["ages"] = ages.tolist()
    p["means"] = _curve(ages, p).round(1).tolist()
    p["counts"] = [int((age == each).sum()) for each in ages]
    return _study(
        design,
        p,
        {"length": "mm"},
        f"{age.size} mussels were taken at random from one bed on one day, and measured to the "
        "nearest millimetre. Young mussels settle there at most once a year, in a few weeks.",
        length=length.round(),
    )


SIMULATORS = {
    "growth_curves": _growth_curves,
    "age_correction": _age_correction,
    "two_step": _two_step,
    "individual_growth": _individual_growth,
    "size_classes": _size_classes,
}
