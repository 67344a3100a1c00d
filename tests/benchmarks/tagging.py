"""Simulated tagging studies, grown animal by animal from birth, in small steps."""

from functools import partial

import numpy as np
import pandas as pd
from designs import Design

import growthkit as gk

TRUTH = {"linf": 500, "k": 0.25}


def study(rng, *, animals=300, captures=2, gaps=(0.3, 3), spread=0, sigma=0, error=0, **more):
    """`k_cv` varies K too, `season` makes growth swing, and `aged` measures at ages 1, 2, 3…"""
    age = np.column_stack(
        [1 + rng.gamma(2, 1, animals), rng.uniform(*gaps, (animals, captures - 1))]
    ).cumsum(1)
    if more.get("aged"):
        age = np.tile(np.arange(1.0, captures + 1), (animals, 1))
    linf, k = (
        rng.normal(500, spread, animals),
        0.25 * rng.lognormal(0, more.get("k_cv", 0), animals),
    )
    length, now, seen = np.zeros(animals), np.zeros(animals), []
    for target in age.T:
        step = (target - now) / 40
        for _ in range(40):
            pace = 1 + more.get("season", 0) * np.cos(2 * np.pi * (now + step / 2 - 0.5))
            length = length + (linf - length) * -np.expm1(-k * pace * step)
            length, now = length + sigma * np.sqrt(step) * rng.normal(size=animals), now + step
        seen.append(length + rng.normal(0, error, animals))
    columns = {"age": age.ravel(), "length": np.abs(np.transpose(seen)).round().ravel()}
    data = pd.DataFrame({"tag": np.repeat(range(animals), captures), **columns})
    data["date"] = pd.Timestamp("2010-01-01") + pd.to_timedelta(np.round(data.age * 365.25), "D")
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
SEASONAL = {"gaps": (0.2, 2), "sigma": 10, "season": 0.7}
DESIGNS = [
    *(
        Design(
            "fit_individuals",
            name,
            partial(fitted, gk.fit_individuals, design),
            TRUTH,
            "profile",
            slow=2,
        )
        for name, design in STUDIES.items()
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
