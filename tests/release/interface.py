"""Describe the public interface of whichever growthkit is installed."""

import inspect
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import growthkit as gk
from growthkit import widgets

# Arguments for the methods that need some. The rest are called bare, unless they draw.
ARGUMENTS = {
    "age_at_length": (20,),
    "predict": ([30],),
    "predict_interval": ([30],),
    "forecast": ([30],),
    "mean_curve": ([30],),
    "simulate": ([30],),
    "rmspe": ([30], [500]),
    "sample": (5,),
    "fit_growth": (1,),
    "criterion": ([60], [0.3]),
}


def examples():
    """One of each kind of thing that a public function returns."""
    rng, load = np.random.default_rng(1), gk.datasets.load
    fish = pd.DataFrame({"age": np.tile(np.arange(1, 9), 10), "sex": np.repeat(["F", "M"], 40)})
    fish["length"] = 60 * (1 - np.exp(-0.3 * fish.age)) + rng.normal(0, 0.5, 80)
    fish["weight"] = 0.01 * fish.length**3 * rng.lognormal(0, 0.1, 80)
    fish["date"] = pd.to_datetime(np.where(fish.sex == "F", "2020-01-01", "2020-07-01"))
    bed = pd.DataFrame({"date": pd.to_datetime(["2020-01-01", "2020-07-01"]).repeat(300)})
    age = np.tile([1, 2, 3], 200) + np.repeat([0, 0.5], 300)
    bed["length"] = rng.normal(60 * (1 - np.exp(-0.3 * age)), 1.5).round()
    trout, aged = load("rainbow_trout").query("fish == 1"), (fish.age, fish.length)
    weights = gk.fit_length_weight(fish.length, fish.weight)
    tags = pd.DataFrame({"tag": np.repeat(range(40), 3), "age": rng.uniform(0.5, 2, 120)})
    tags["age"] = tags.groupby("tag").age.cumsum()
    own_linf = rng.normal(60, 4, 40).repeat(3)
    tags["length"] = own_linf * (1 - np.exp(-0.3 * tags.age)) + rng.normal(0, 0.5, 120)
    tags["date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta((365 * tags.age).round(), "D")
    tagged = {"data": tags, "individual": "tag"}
    return {
        "fit_growth, cv": gk.fit_growth(*aged, errors="cv"),
        "fit_growth, cluster": gk.fit_growth(*aged, cluster=np.arange(80) // 4),
        "age_length_key": gk.age_length_key(*aged, bin_width=5),
        "fit_individuals": gk.fit_individuals("age", "length", **tagged),
        "fit_individuals, dated": gk.fit_individuals("date", "length", **tagged),
        "fit_francis": gk.fit_francis("date", "length", **tagged),
        "fit_cohorts": gk.fit_cohorts(bed.length, bed.date),
        "elefan": gk.elefan(bed.length, bed.date, rng=1),
        "fit_growth": gk.fit_growth(*aged),
        "ford_walford": gk.ford_walford(*aged),
        "gulland_holt": gk.gulland_holt(*aged),
        "bertalanffy_plot": gk.bertalanffy_plot(*aged, linf=60),
        "fit_two_step": gk.fit_two_step(*aged),
        "compare_groups": gk.compare_groups(*aged, fish.sex),
        "compare_models": gk.compare_models(*aged),
        "fit_each": gk.fit_each(gk.fit_growth, "age", "length", data=fish, by="sex"),
        "fit_sde": gk.fit_sde(trout.age, trout.length),
        "fit_ar1": gk.fit_ar1(trout.age, trout.length),
        "fit_mixture": gk.fit_mixture("length", "count", data=load("mussel_lengths")),
        "fit_length_weight": weights,
        "fit_condition": gk.fit_condition(fish.length, fish.weight, fish.sex),
        "fit_season": gk.fit_season(bed.length, bed.date, weights=fish, classes=3),
        "simulate_population": gk.simulate_population([1, 2], linf=60, k=0.2, cv=0.1),
        "contour": weights.contour(),
        "summary": weights.summary(),
        "datasets.describe": gk.datasets.describe(),
        **{f"datasets.load {name}": load(name) for name in gk.datasets.describe().index},
        "read_table": gk.read_table("age,length\n1,2\n"),
        "read_mussel": gk.read_mussel("20 3\n-99"),
    }


def arguments(function):
    return [
        f"{p.kind.name.lower()} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def labels(found, key, value):
    if isinstance(value, pd.DataFrame):
        found[f"columns {key}"] = list(map(str, value.columns))
        found[f"members {key}.attrs"] = sorted(value.attrs)
    elif isinstance(value, pd.Series) and value.index.inferred_type == "string":
        found[f"columns {key}"] = list(value.index)


def describe_result(found, source, result):
    members = [n for n in dir(result) if not n.startswith("_") and not hasattr(str, n)]
    found[f"members {source}"] = members
    for name in members:
        value, key = getattr(result, name), f"{source}.{name}"
        if inspect.ismethod(value):
            found[f"arguments {key}"] = arguments(value)
            if name.startswith("plot") or name in ("contour", "biomass"):
                continue
            try:
                inspect.signature(value).bind(*ARGUMENTS.get(name, ()))
            except TypeError:
                continue
            try:
                value = value(*ARGUMENTS.get(name, ()))
            except gk.DataError:  # such as predict(), without ages
                continue
        labels(found, key, value)


def describe():
    """Keys begin with `members`, `arguments` or `columns`, and values are lists of text."""
    found, results = {}, examples()
    for module in (gk, gk.datasets, widgets):
        found[f"members {module.__name__}"] = sorted(module.__all__)
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing):
                found[f"arguments {name}"] = arguments(thing)
            elif inspect.isclass(thing) and issubclass(thing, Exception):
                found[f"members {name}'s bases"] = [base.__name__ for base in thing.__mro__]
    for source, result in results.items():
        if isinstance(result, pd.DataFrame):
            labels(found, source, result)
        else:
            describe_result(found, source, result)
    mixture, weights = results["fit_mixture"], results["fit_length_weight"]
    for by in ("class", "length"):
        labels(found, f"fit_mixture.biomass by {by}", mixture.biomass(weights, by))
    with tempfile.TemporaryDirectory() as folder:
        for path in gk.export_mussel(Path(folder, "s"), mixture, weights):
            labels(found, f"export_mussel {path.name}", pd.read_csv(path))
        for source, result in results.items():
            if hasattr(result, "summary"):
                path = gk.save_table(result, Path(folder, "table.csv"), overwrite=True)
                # These two columns come and go with what there is to say.
                table = pd.read_csv(path).drop(columns=["Remark", "Warning"], errors="ignore")
                labels(found, f"save_table {source}", table)
    return {key: value for key, value in found.items() if value or key.startswith("arguments")}
