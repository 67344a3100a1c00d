"""Simulated samples as agencies take them: a population is drawn, and then some fish are kept."""

from functools import partial

import numpy as np
import pandas as pd
from designs import Design, bertalanffy

import growthkit as gk

TRUTH = {"linf": 500, "k": 0.25}


def population(rng, n, scatter="lognormal"):
    """Ages 1 to 15 under a mortality of 0.3. Lengths are read to the millimetre."""
    alive = np.exp(-0.3 * np.arange(15))
    age = 1 + rng.choice(15, n, p=alive / alive.sum())
    mean, noise = bertalanffy(age, 500, 0.25, -0.5), rng.normal(size=n)
    falling = np.interp(mean, bertalanffy(np.array([1, 15]), 500, 0.25, -0.5), [0.2, 0.05])
    length = mean * (np.exp(0.1 * noise) if scatter == "lognormal" else 1 + falling * noise)
    return pd.DataFrame({"age": age.astype(float), "length": np.maximum(length.round(), 1)})


def by_bin(rng, scatter="lognormal"):
    fish = population(rng, 5000, scatter)
    return fish.assign(age=fish.age.where(fish.groupby(fish.length // 20).cumcount() < 10))


def over_limit(rng):
    return population(rng, 3000).query("length >= 300")[:500]


def survey_and_fishery(rng):
    fishery = over_limit(rng)[:400].assign(limit=300.0)
    return pd.concat([population(rng, 100), fishery], ignore_index=True)


def partly_aged(rng):
    fish = population(rng, 2000)
    return fish.assign(age=fish.age.where(fish.index < 300))


def back_calculated(rng, animals=40):
    fish = np.repeat(np.arange(animals), rng.integers(3, 13, animals))
    age = pd.Series(fish).groupby(fish).cumcount() + 1
    length = bertalanffy(age, rng.normal(500, 50, animals)[fish], 0.25, -0.5)
    return pd.DataFrame({"fish": fish, "age": age, "length": rng.normal(length, 8).round()})


def hauls(rng):
    fish = population(rng, 500).assign(haul=np.repeat(np.arange(25), 20))
    return fish.assign(length=(fish.length * rng.lognormal(0, 0.06, 25)[fish.haul]).round())


def fitted(sample, options, rng):
    return gk.fit_growth("age", "length", data=sample(rng), **options)


LOGS, FALLING = {"errors": "lognormal"}, partial(population, n=500, scatter="falling")
DESIGNS = [
    Design(f"fit_growth, {name}", words, partial(fitted, sample, options), TRUTH, best, slow)
    for name, words, sample, options, best, slow in [
        (
            "stratified",
            "5,000 measured, 10 aged per 20 mm",
            by_bin,
            {"stratified": 20, **LOGS},
            "wald",
            1,
        ),
        (
            "stratified",
            "the same, CV falling, fitted as even",
            partial(by_bin, scatter="falling"),
            {"stratified": 20},
            "wald",
            1,
        ),
        (
            "min_length",
            "500 fish over 300 mm",
            over_limit,
            {"min_length": 300, **LOGS},
            "profile",
            2,
        ),
        (
            "min_length",
            "100 survey and 400 fishery fish",
            survey_and_fishery,
            {"min_length": "limit", **LOGS},
            "profile",
            2,
        ),
        ("two_cvs", "500 fish, CV from 0.20 to 0.05", FALLING, {"errors": "two_cvs"}, "profile", 2),
        ("cluster", "40 fish, back-calculated", back_calculated, {"cluster": "fish"}, "wald", 1),
        ("cluster", "25 hauls of 20", hauls, {"cluster": "haul", **LOGS}, "wald", 1),
        ("unasked", "10 aged per 20 mm", by_bin, {}, None, 5),
        ("unasked", "500 fish over 300 mm", over_limit, {}, None, 5),
        ("unasked", "2,000 measured, 300 aged at random", partly_aged, LOGS, None, 5),
        ("unasked", "500 random fish, CV falling", FALLING, {}, None, 5),
    ]
]
