"""How often compare_groups finds a difference that is not there, and one that is.

The fish are drawn here, without growthkit's help.
"""

import re
import warnings
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import agency
import command
import numpy as np
import pandas as pd
from scipy import stats

import growthkit as gk
from growthkit._ages.groups.intervals import parameter_intervals
from growthkit._ages.groups.pairs import compare_pairs
from growthkit._ages.sample import read_sample
from growthkit._input.columns import column
from growthkit._numerics.curve_search import solve

TRUTH = {"linf": 60, "k": 0.3, "t0": -0.5}
AGES = {
    "1–10": lambda rng, n, group: rng.integers(1, 11, n),
    "few old": lambda rng, n, group: np.minimum(rng.geometric(0.35, n), 12),
    "1–6, 3–12": lambda rng, n, group: rng.integers(3, 13, n) if group else rng.integers(1, 7, n),
    "1–3": lambda rng, n, group: rng.uniform(1, 3, n),
    "a row each": lambda rng, n, group: np.arange(1, n + 1),
}


@dataclass(frozen=True)
class Study:
    fish: tuple
    ages: str = "1–10"
    noisier: float = 1  # the first group's SD, as a multiple of the others'
    proportional: bool = False  # an SD of 10% of length, in place of 2.5
    longer: float = 0  # the share by which the last group's L∞ is greater
    errors: str = "normal"

    def __str__(self):
        many = len(self.fish) > 3
        fish = f"{len(self.fish)} × {self.fish[0]}" if many else ", ".join(map(str, self.fish))
        scatter = ["proportional"] * self.proportional + ["in logs"] * (self.errors != "normal")
        scatter += [f"first SD × {self.noisier:.2g}"] * (self.noisier != 1)
        gap = f" | {100 * self.longer:g}%" * bool(self.longer)
        return f"{fish} | {self.ages} | {', '.join(scatter) or 'even'}{gap}"

    def draw(self, seed, trial):
        rng = np.random.default_rng([seed, zlib.crc32(str(self).encode()), trial])
        group = np.repeat(range(len(self.fish)), self.fish)
        age = np.concatenate([AGES[self.ages](rng, n, g) for g, n in enumerate(self.fish)])
        linf = TRUTH["linf"] * (1 + self.longer * (group == group[-1]))
        mean = linf * (1 - np.exp(-TRUTH["k"] * (age - TRUTH["t0"])))
        sd = (0.1 * mean if self.proportional else 2.5) * np.where(group, 1, self.noisier)
        return age, abs(rng.normal(mean, sd)), group


def _alike():
    for n in (20, 50, 200):
        yield Study((n, n))
        yield Study((n, 3 * n), noisier=2)
        yield Study((n, 3 * n), noisier=3)
        yield Study((n, n), proportional=True)
        yield Study((n, n), "few old", proportional=True)
        yield Study((n, n), "1–6, 3–12", proportional=True)
        yield Study((n, 2 * n, 2 * n), noisier=3)
        yield Study((n, n, n), "few old", proportional=True)
    yield Study((20, 60), noisier=1 / 3)
    yield Study((20, 20), "few old")
    yield Study((20, 60), "few old", noisier=3)
    yield Study((20, 60), "few old", noisier=2, proportional=True)
    yield Study((20, 60), "1–6, 3–12", noisier=3)
    yield Study((20, 60), noisier=2, proportional=True, errors="lognormal")
    yield Study((20, 20), "1–3")  # the pooled curve often has no asymptote
    yield Study((20, 20, 20))
    yield Study((20,) * 6, "few old", proportional=True)
    yield Study((12, 12), "a row each")
    yield Study((6, 6), "a row each")


ALIKE = list(_alike())
UNLIKE = [
    Study((20, 20), longer=0.05),
    Study((50, 50), longer=0.03),
    Study((200, 200), longer=0.015),
    Study((20, 20), "few old", longer=0.07),
    Study((20, 20), "1–6, 3–12", longer=0.07),
    Study((20, 60), noisier=1 / 3, longer=0.03),
    Study((20, 20, 20), longer=0.05),
    Study((40, 20, 20), noisier=3, longer=0.08),
    Study((12, 12), "a row each", longer=0.07),
    Study((6, 6), "a row each", longer=0.15),
]
NAMING = [
    Study((20, 60), noisier=3, longer=0.2),
    Study((50, 50), "few old", proportional=True, longer=0.2),
]
COVERING = [
    Study((n,), ages, proportional=ages == "few old")
    for ages in ("1–10", "few old")
    for n in (20, 50, 200)
]


def verdicts(study, seed, trial):
    """Whether Kimura's F rejects, the robust test does, and a pair that is alike is named."""
    age, length, group = study.draw(seed, trial)
    columns = column(age, None, "age"), column(length, None, "length")
    sample = replace(read_sample(*columns, None, study.errors), group=group)
    members = {g: sample.where(group == g) for g in range(len(study.fish))}
    ssr = []
    with np.errstate(all="ignore"):
        p, pairs = compare_pairs(sample, members, "von_bertalanffy")
        for part in [sample, *members.values()]:
            problem = part.problem(sample.curve("von_bertalanffy"))
            ssr.append(problem.ssr(solve(problem)[0]))
    df, spare = 3 * (len(members) - 1), age.size - 3 * len(members)
    p_f = stats.f.sf((ssr[0] / sum(ssr[1:]) - 1) * spare / df, df, spare)
    alike = pairs[pairs.second != group[-1]] if study.longer else pairs
    return p_f < 0.05, p < 0.05, (alike.p_adjusted < 0.05).any()


def rates(study, trials, seed):
    return np.mean([verdicts(study, seed, trial) for trial in range(trials)], axis=0)


def naming(study, trials, seed):
    """How often K or t0 is wrongly named by AICc and by the conclusion, and L∞ rightly."""
    named = []
    for trial in range(trials):
        with suppress(gk.FitError):
            found = gk.compare_groups(*study.draw(seed, trial))
            wrong = found.best not in ("same k and t0", "one curve")
            named.append(
                [wrong, bool({"k", "t0"} & {*found._differing}), "linf" in found._differing]
            )
    return np.mean(named, axis=0)


def coverage(study, trials, seed):
    """How often each parameter's 95% limits hold the truth, where the group has a curve."""
    hits, truth = [], list(TRUTH.values())
    for trial in range(trials):
        age, length, _ = study.draw(seed, trial)
        with suppress(gk.FitError, gk.DataError):
            fit = gk.fit_growth(age, length)
            limits = parameter_intervals(fit, fit._curve, 0.05, by_wald=False)
            hits.append((limits.lower <= truth) & (limits.upper >= truth))
    return np.mean(hits, axis=0)


def _table(title, columns, studies, measure, trials, seed):
    columns = ["Fish", "Ages", "Scatter", *columns]
    print(f"\n{title} (% of {trials:,} trials)\n\n| {' | '.join(columns)} |")
    print("|---" * len(columns) + "|")
    for study in studies:
        cells = [f"{100 * rate:.1f}" for rate in measure(study, trials, seed)]
        if measure is rates and len(study.fish) == 2:
            cells[2] = "–"
        print(f"| {study} | {' | '.join(cells)} |", flush=True)


def designed(trials, seed):
    """Two samples of one population, compared by the Wald tests that a design's options bring."""
    print(f"\nEqual curves called different, with an option (% of {trials:,} trials)\n")
    print("| Each of two groups | Option | `p_value` |\n|---|---|---|")
    for words, sample, options in [
        ("100 fish, CV falling", partial(agency.FALLING, n=100), {"errors": "two_cvs"}),
        ("500 fish over 300 mm", agency.over_limit, {"min_length": 300, **agency.LOGS}),
        ("10 aged per 20 mm", agency.by_bin, {"stratified": 20, **agency.LOGS}),
        ("40 fish, back-calculated", agency.back_calculated, {"cluster": "fish"}),
    ]:
        found = []
        for trial in range(trials):
            rng = np.random.default_rng([seed, zlib.crc32(words.encode()), trial])
            data = pd.concat([sample(rng).assign(group=g) for g in (0, 1)], ignore_index=True)
            if "fish" in data:
                data["fish"] += 1000 * data.group
            with suppress(gk.FitError):
                p = gk.compare_groups("age", "length", "group", data=data, **options).p_value
                found.append(p < 0.05)
        print(f"| {words} | `{next(iter(options))}` | {100 * np.mean(found):.1f} |", flush=True)


def main(trials=1000, only="", seed=1980):
    if not re.search(only, "compare_groups"):
        return
    tests, gap = ["Kimura's F", "`p_value`", "A wrong pair"], "Last L∞ greater by"
    names = [gap, "K or t0, by `best`", "K or t0, by `conclusion`", "L∞, by `conclusion`"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gk.GrowthWarning)
        _table("Equal curves called different", tests, ALIKE, rates, trials, seed)
        _table("A real difference found", [gap, *tests], UNLIKE, rates, trials, seed)
        _table("The parameter named", names, NAMING, naming, max(trials // 4, 1), seed)
        _table("Coverage of `conf_int()`", ["L∞", "K", "t0"], COVERING, coverage, trials, seed)
        designed(max(trials * 2 // 5, 1), seed)


if __name__ == "__main__":
    main(**command.options(__doc__))
