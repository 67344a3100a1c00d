"""Simulated tagging studies, grown animal by animal from birth, in small steps."""

from functools import partial

import numpy as np
import pandas as pd
from designs import Design

import growthkit as gk

TRUTH = {"linf": 500, "k": 0.25}


def sine(amplitude, peak):
    return lambda time: 1 + amplitude * np.cos(2 * np.pi * (time - peak))


def peaked(time):
    """About as mild as sine(0.4, 0.25), but as if growth rose by a factor for each degree."""
    return np.exp(0.41 * np.cos(2 * np.pi * (time - 0.25))) / np.i0(0.41)


def may_to_october(time):
    return 2.0 * ((time % 1 > 4 / 12) & (time % 1 < 10 / 12))


def study(rng, *, animals=300, captures=2, gaps=(0.3, 3), spread=0, sigma=0, error=0, **more):
    """`k_cv` varies K too, and `aged` measures at ages 1, 2, 3…

    `season` is the pace of growth as a function of the date, and `k` replaces the usual K. With
    `released`, all are tagged within that part of the year, at ages from 1 to 2.5; or, with
    `year_classes` too, in the second, third or fourth year after a birth on 1 January.
    """
    first, born = 1 + rng.gamma(2, 1, animals), np.zeros(animals)
    if "released" in more:
        day = rng.uniform(*more["released"], animals)
        first = rng.uniform(1, 2.5, animals)
        if more.get("year_classes"):
            first = day + rng.choice([1, 2, 3], animals, p=[0.5, 0.3, 0.2])
        born = day - first
    age = np.column_stack([first, rng.uniform(*gaps, (animals, captures - 1))]).cumsum(1)
    if more.get("aged"):
        age = np.tile(np.arange(1.0, captures + 1), (animals, 1))
    linf = rng.normal(500, spread, animals)
    k = more.get("k", 0.25) * rng.lognormal(0, more.get("k_cv", 0), animals)
    length, now, seen = np.zeros(animals), np.zeros(animals), []
    steps = 400 if "season" in more else 40
    for target in age.T:
        step = (target - now) / steps
        for _ in range(steps):
            grown = step * (more["season"](born + now + step / 2) if "season" in more else 1)
            length = length + (linf - length) * -np.expm1(-k * grown)
            length = length + sigma * np.sqrt(grown) * rng.normal(size=animals)
            now = now + step
        seen.append(length + rng.normal(0, error, animals))
    columns = {"age": age.ravel(), "length": np.abs(np.transpose(seen)).round().ravel()}
    data = pd.DataFrame({"tag": np.repeat(range(animals), captures), **columns})
    days = np.round((data.age + born.repeat(captures)) * 365.25)
    data["date"] = pd.Timestamp("2010-01-01") + pd.to_timedelta(days, "D")
    return data.assign(linf=linf.repeat(captures))


def fitted(function, design, rng, **options):
    time = "age" if design.get("aged") else "date"
    return function(time, "length", data=study(rng, **design), individual="tag", **options)


VARIED = {"spread": 50, "sigma": 5, "error": 5}
STUDIES = {
    "2 captures, short gaps, measuring error": {"gaps": (0.1, 0.6), "sigma": 15, "error": 10},
    "2 captures, L∞ varies": VARIED,
    "3 captures, L∞ varies": {**VARIED, "captures": 3, "gaps": (0.7, 1.3)},
    "100 at ages 1–6, L∞ varies": {**VARIED, "animals": 100, "captures": 6, "aged": True},
    "3 captures, L∞ and K vary": {**VARIED, "captures": 3, "gaps": (0.7, 1.3), "k_cv": 0.2},
}
SEASONAL = {"gaps": (0.2, 2), "sigma": 10, "season": sine(0.7, 0.5)}
# Only the peaked season has the shape of the model's own.
SPRING = {"k": 0.8, "released": (0, 0.3), "spread": 30, "sigma": 8, "error": 2}
SEASONS = {
    "tagged in spring, out 1–8 months, mild season": (
        SPRING | {"gaps": (1 / 12, 8 / 12), "season": sine(0.4, 0.25)}
    ),
    "tagged in spring, out up to 2 years, strong season": (
        SPRING | {"gaps": (1 / 12, 2), "season": sine(0.9, 0.35)}
    ),
    "3 captures, growth from May to October": (
        VARIED | {"captures": 3, "gaps": (0.3, 1.3), "season": may_to_october}
    ),
    "tagged in spring, out 1–8 months, mild peaked season": (
        SPRING | {"gaps": (1 / 12, 8 / 12), "season": peaked}
    ),
    "tagged in spring, out 1–8 months, no season": SPRING | {"gaps": (1 / 12, 8 / 12)},
    "tagged in spring, out 1–8 months, mild season, year classes": (
        SPRING | {"gaps": (1 / 12, 8 / 12), "season": sine(0.4, 0.25), "year_classes": True}
    ),
}
DESIGNS = [
    *(
        Design(
            "fit_individuals",
            name,
            partial(fitted, gk.fit_individuals, design),
            TRUTH | {"k": design.get("k", TRUTH["k"])},
            "profile",
            slow=2,
        )
        for name, design in (STUDIES | SEASONS).items()
    ),
    Design(
        "fit_francis, season",
        "2 captures, seasons, animals alike",
        partial(fitted, gk.fit_francis, SEASONAL, terms=["growth_cv", "season"]),
        TRUTH,
        "robust",
        slow=2,
    ),
    *(
        Design(f.__name__, name, partial(fitted, f, STUDIES[name]), TRUTH, None, slow=10)
        for f in (gk.fit_sde, gk.fit_francis)
        for name in list(STUDIES)[:2]
    ),
]
