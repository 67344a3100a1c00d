"""Real fish whose growth is known from their ages, fitted with the ages hidden.

The data are other people's, and are read from ../shared/reference if it is there.
"""

import re
import warnings
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import command
import numpy as np
import pandas as pd

import growthkit as gk
from growthkit._input.telling import attempt

REFERENCE = Path(__file__).parents[3] / "shared" / "reference"
# Von Bertalanffy's K from each survey's aged fish, whose own rows are not in the reference files.
K_BY_AGES = {
    "herring_1991": 0.560,
    "haddock_1991": 0.335,
    "whiting_1991": 0.623,
    "mackerel_1991": 0.528,
    "lingcod_2008": 0.203,
    "hake_2016": 0.394,
    "hake_2018": 0.472,
    "haddock_2005": 0.678,
    "plaice_2005": 0.407,
    "herring_2005": 0.445,
    "flounder_2009": 0.601,
}


def read(name, case):
    table = pd.read_csv(REFERENCE / name, parse_dates=["date"])
    return table[table.case == case]


def with_warnings(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always", category=gk.GrowthWarning) as said:
        return function(*arguments, **options), bool(said)


def error_of_means(fitted, aged):
    """The mean of |fitted / aged − 1|, with the year classes lined up as well as they can be.

    `fitted` has a row for each date and a column for each cohort. An age that the fit lacks on a
    date is set against the nearest that it has.
    """
    filled = fitted.ffill(axis=1).bfill(axis=1).loc[aged.date].to_numpy()
    year_class = (aged.date.dt.year - aged.age).to_numpy()
    errors = []
    for shift in range(-15, 16):
        nearest = np.abs(fitted.columns.to_numpy() - (year_class + shift)[:, None]).argmin(1)
        errors.append(np.abs(filled[np.arange(len(aged)), nearest] / aged["mean"] - 1).mean())
    return min(errors)


def cohort_means(fit):
    cohorts = fit.cohorts.assign(total=lambda table: table.share * table.mean_caught)
    sums = cohorts.groupby(["date", "cohort"])[["total", "share"]].sum()
    return (sums.total / sums.share).unstack()


def elefan_means(fit, dates):
    time = (dates.year + (dates.day_of_year - 1) / 365).to_numpy()
    cohorts = np.arange(dates.year.min() - 25, dates.year.max() + 1)
    age = time[:, None] - cohorts - fit.params.anchor
    means = fit.params.linf * (1 - np.exp(-fit.params.k * age))
    return pd.DataFrame(np.where(age > 0, means, np.nan), dates, cohorts)


def survey(case):
    lengths = read("survey_lengths.csv.gz", case)
    aged = read("survey_means_at_age.csv", case)
    k = K_BY_AGES[case]
    fit, warned = with_warnings(gk.fit_cohorts, "length", "date", "count", data=lengths)
    peaks, elefan_warned = with_warnings(gk.elefan, "length", "date", "count", data=lengths)
    dates = pd.DatetimeIndex(lengths.date.unique())
    return {
        "dates": len(dates),
        "error": error_of_means(cohort_means(fit), aged),
        "ratio": fit.params.k / k,
        "covered": abs(np.log(fit.params.k / k)) < 1.96 * fit.bse.k / fit.params.k,
        "warned": warned,
        "elefan_error": error_of_means(elefan_means(peaks, dates), aged),
        "elefan_ratio": peaks.params.k / k,
        "elefan_warned": elefan_warned,
    }


def print_surveys():
    with get_context("spawn").Pool() as pool:
        found = pd.DataFrame(pool.map(survey, K_BY_AGES, 1), list(K_BY_AGES))
    heads = "Dates | K by ages | Error | K ratio | Confidence interval contains it | Warned"
    print(f"| Survey | {heads} | ELEFAN's error | ELEFAN's K ratio |\n{'|---' * 9}|")
    yes = {True: "yes", False: "no"}
    for case, row in found.iterrows():
        print(
            f"| {case.replace('_', ' ').capitalize()} | {row.dates} | {K_BY_AGES[case]:.3f} "
            f"| {row.error:.1%} | {row.ratio:.2f} | {yes[row.covered]} | {yes[row.warned]} "
            f"| {row.elefan_error:.1%} | {row.elefan_ratio:.2f} |"
        )
    heads = "Error within 5% | K within 20% | K under half | Error over 8%, unwarned"
    print(f"\n| Of {len(found)} surveys | {heads} |\n{'|---' * 5}|")
    for name, error, ratio, warned in [
        ("fit_cohorts", found.error, found.ratio, found.warned),
        ("elefan", found.elefan_error, found.elefan_ratio, found.elefan_warned),
    ]:
        counts = [error <= 0.05, abs(ratio - 1) <= 0.2, ratio < 0.5, (error > 0.08) & ~warned]
        print(f"| {name} | {' | '.join(str(marks.sum()) for marks in counts)} |")


def trout_by_age(trout):
    age = trout.date.dt.year + (trout.date.dt.day_of_year - 1) / 365.25 - trout.year_class
    return gk.fit_growth(age, trout.length, model="seasonal", cluster=trout.fish)


def print_trout():
    trout = pd.read_csv(REFERENCE / "brook_trout_tags.csv", parse_dates=["date"])
    tags = {"data": trout, "individual": "fish"}
    fits = {
        "fit_growth, seasonal, with the ages": with_warnings(trout_by_age, trout),
        "fit_individuals": with_warnings(gk.fit_individuals, "date", "length", **tags),
        "fit_individuals, seasonal=False": with_warnings(
            gk.fit_individuals, "date", "length", seasonal=False, **tags
        ),
        "fit_francis": with_warnings(gk.fit_francis, "date", "length", **tags),
        "fit_sde": with_warnings(gk.fit_sde, "date", "length", **tags),
    }
    print(f"\n| Brook trout | L∞ (mm) | K | Its 95% Wald interval | Warned |\n{'|---' * 5}|")
    for name, (fit, warned) in fits.items():
        lower, upper = fit.conf_int().loc["k"]
        print(
            f"| {name} | {fit.params.linf:.0f} | {fit.params.k:.3f} | {lower:.3f} to {upper:.3f} "
            f"| {'yes' if warned else 'no'} |"
        )


def print_size_limits():
    """Cut each large sample that knows its K at the lower quartile, as a size limit would."""
    found = {"Cut, with no allowance": [], "Cut, with min_length": []}
    for _, fish in pd.read_csv(REFERENCE / "length_at_age.csv.gz").groupby("case"):
        fit = partial(attempt, gk.fit_growth, "age", "length", errors="two_cvs")
        whole = fit(data=fish)[0] if len(fish) >= 200 else "too few"
        if isinstance(whole, str) or whole.bse.k > 0.15 * whole.params.k:
            continue
        limit = fish.length.quantile(0.25, interpolation="lower")
        for rows, given in zip(found.values(), [None, limit], strict=True):
            cut, warned = fit(data=fish[fish.length >= limit], min_length=given)
            if isinstance(cut, str):
                rows.append({"refused": True})
                continue
            lower, upper = cut.conf_int().loc["k"]
            covered = lower < whole.params.k < upper
            ratio = cut.params.k / whole.params.k
            rows.append({"ratio": ratio, "covered": covered, "silent": not (covered or warned)})
    heads = "Samples | Refused | Median K ratio | Interval contains it | Misses it, unwarned"
    print(f"\n| Fit | {heads} |\n{'|---' * 6}|")
    for name, rows in found.items():
        table = pd.DataFrame(rows, columns=["refused", "ratio", "covered", "silent"])
        print(
            f"| {name} | {len(rows)} | {table.refused.count()} | {table.ratio.median():.2f} "
            f"| {table.covered.sum()} | {table.silent.sum()} |"
        )


def main(trials, only):
    if not REFERENCE.exists():
        print("The real fish are not here, so their tables are left out.")
        return
    if re.search(only, "fit_cohorts elefan"):
        print_surveys()
    if re.search(only, "fit_individuals fit_francis fit_sde"):
        print_trout()
    if re.search(only, "fit_growth min_length"):
        print_size_limits()


if __name__ == "__main__":
    main(**command.options(__doc__))
