"""The instructor's key: each student's assignment, worked by growthkit.

An assignment is a function that yields its questions in the notebook's order. Each is a small
function, run later, so that a fit that fails costs only the questions that need it. The real fish
are the same for everyone and most are not bundled, so their answers are written out at the end.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from growthkit._ages.correction import correct_age
from growthkit._ages.fit import fit_growth
from growthkit._course.assignments import Study
from growthkit._individuals.sde import fit_sde, simulate_sde
from growthkit._input.errors import DataError, FitError
from growthkit._input.telling import collected
from growthkit._rates.classical import ford_walford
from growthkit._rates.two_step import fit_two_step
from growthkit._results.result import Result
from growthkit._sizes.mixture.fit import fit_mixture
from growthkit._sizes.population import simulate_population

Answer = tuple[str, str]  # the figures, and the judgement expected
Questions = Iterator[Callable[[], Answer]]


def _figures(values: Any, form: str = ".4g") -> str:
    return ", ".join(f"{value:{form}}" for value in values)


def _estimates(fit: Result) -> str:
    return ", ".join(f"{n} {v:.4g} (SE {fit.bse[n]:.2g})" for n, v in fit.params.items())


def _interval(row: Any) -> str:
    return f"{row['lower']:.4g} to {row['upper']:.4g}"


def _profile(fit: Result, name: str) -> str:
    return _interval(fit.conf_int(method="profile").loc[name])


def _growth_curves(made: Study) -> Questions:
    fish, design, truth = made
    means = fish.groupby("age").length.mean()
    fit: Any = cache(lambda: fit_growth(fish.age, fish.length))

    def one_age() -> Answer:
        row = fit().predict_interval(5, kind="individual").iloc[0]
        share = special.ndtr((row["estimate"] - truth["legal"]) / fit()._sd)
        return (
            f"mean {row['estimate']:.4g} cm; one fish {_interval(row)}; SD {fit()._sd:.3g} cm; "
            f"{share:.0%} are of legal size",
            "The prediction interval is for one fish. More fish would hardly narrow it.",
        )

    def fishing() -> Answer:
        shares = []
        for rate in (0, 0.4):
            stock = simulate_population(
                means.index,
                **fit().params,
                sd=fit()._sd,
                natural_mortality=0.25,
                fishing_mortality=rate,
            )
            shares.append(stock.distribution().loc[truth["legal"] :].sum().sum())
        return (
            f"legal shares without and with fishing: {_figures(shares, '.1%')}",
            "Fishing lowers the right of the histogram, and moves no age's mean. Bumps show only "
            "where a year's growth is over about two SDs.",
        )

    yield lambda: (
        f"ages {means.index[0]} to {means.index[-1]}; "
        f"{_estimates(ford_walford(means.index, means))}",
        "The line trusts a mean of a few old fish as much as one of many young ones.",
    )
    yield lambda: (
        f"{_estimates(fit())}; linf {_profile(fit(), 'linf')}; k {_profile(fit(), 'k')}",
        {
            "all ages": "Both can be reported: the fish cover the rise and the plateau.",
            "no old fish": "L∞ is an extrapolation, and K depends on it. Find older fish.",
            "no young fish": "L∞ is well known, but K and t0 are not. Find younger fish.",
        }[design],
    )
    yield one_age
    yield fishing


def _age_correction(made: Study) -> Questions:
    fish, design, truth = made
    age: pd.Series = correct_age(
        fish.age, fish.date, birthday=truth["birthday"], counted_from=truth["counted_from"]
    )
    whole: Any = cache(lambda: fit_growth(fish.age, fish.length))
    right: Any = cache(lambda: fit_growth(age, fish.length))
    pattern = {
        "at the birthday": "All were caught just after the birthday, so little should change.",
        "one autumn survey": "All ages are short by the same months, so only t0 should move.",
        "all year": "Each age mixes fish months apart: expect less scatter, and K may move.",
        "young fish late": "Young fish were caught later than old ones, which bends the curve.",
    }[design]
    months = fish.date.dt.month.groupby(fish.age).mean()
    yield lambda: (f"mean month from age {months.index[0]} up: {_figures(months, '.1f')}", pattern)
    yield lambda: (
        f"first fish {age[0]:.3f} years; mean correction {(age - fish.age).mean():+.3f} years",
        f"The field notes call for birthday={truth['birthday']}, "
        f"counted_from={truth['counted_from']!r}.",
    )

    def compare() -> Answer:
        moved = (whole().params - right().params) / right().bse
        big = moved.index[moved.abs() > 1]
        scatter = [whole()._sd, right()._sd]
        return (
            f"whole: {_estimates(whole())}; corrected: {_estimates(right())}; whole minus "
            f"corrected, in SEs: {_figures(moved, '+.1f')}; residual SDs {_figures(scatter)} cm",
            f"The correction matters for {', '.join(big)} (over one SE)."
            if len(big)
            else "The correction does not matter here: nothing moves by one SE.",
        )

    def legal() -> Answer:
        size = round(fish.length.median())
        before, after = (fit.age_at_length(size).iloc[0] for fit in (whole(), right()))
        error = 12 * (before["estimate"] - after["estimate"])
        return (
            f"{size} cm at {after['estimate']:.3g} years ({_interval(after)}); whole ages give "
            f"{before['estimate']:.3g}, an error of {error:+.1f} months",
            f"The old figure {'must be replaced' if abs(error) > 2 else 'can stand'}: it is "
            f"{'over' if abs(error) > 2 else 'within'} two months out. Whole ages are "
            "safe only if every fish is caught just after its birthday.",
        )

    yield compare
    yield lambda: (
        _estimates(fit_growth(age + 1 / 12, fish.length)),
        "Only t0 moves, by +0.083. The fit is no better or worse, so it cannot test the birthday; "
        "every age at a given length rises by a month, which its interval does not include.",
    )
    yield legal


def _two_step(made: Study) -> Questions:
    fish = made.table
    means = fish.groupby("age").length.mean()
    two: Any = cache(lambda: fit_two_step(fish.age, fish.length))
    curve = cache(lambda: fit_growth(fish.age, fish.length))
    exact = cache(lambda: fit_two_step(means.index, curve().predict(means.index)))
    bias = cache(lambda: exact().params["k"] / curve().params["k"] - 1)
    precision = cache(lambda: two().bse["k"] / curve().bse["k"])
    plain = partial(fit_two_step, fish.age, fish.length, iterations=0)

    def instrument() -> Answer:
        moved = (two().params["k"] - two().history["k"][0]) / two().bse["k"]
        return (
            f"{_estimates(two())}; K moved {moved:+.2f} SEs; first-stage F "
            f"{two().first_stage.fvalue:,.0f}",
            f"The instrument {'matters' if abs(moved) > 0.5 else 'changes little'}. It cures only "
            "noise in the mid-lengths, which is small beside their range. A large F shows that it "
            "is strong, not that it was needed.",
        )

    def advise() -> Answer:
        verdict = "Either method can be defended: they agree, and are about equally precise."
        if bias() < -0.03:
            verdict = "Report fit_growth: the two-step K is too low. Use shorter steps."
        elif precision() > 1.5:
            verdict = "Report fit_growth: the two-step K is imprecise. Take fewer, larger samples."
        usual = _interval(two().conf_int().loc["k"])
        return f"K: fit_growth {_profile(curve(), 'k')} (profile); two-step {usual}", verdict

    yield lambda: (
        "{} rates; intercept {:.4g}, slope {:.4g}; linf {:.4g}, k {:.4g}".format(
            len(means) - 1, *plain().ols.params, *plain().params[["linf", "k"]]
        ),
        "K is minus the slope, and linf is where the line meets zero growth. Neighbouring rates "
        "share a mean length, so the points are not independent.",
    )
    yield instrument
    yield lambda: (
        f"{_estimates(curve())}; the two-step SE of K is {precision():.2f} times this one",
        "Differences over short steps magnify the noise, so the two-step K is much less precise."
        if precision() > 1.5
        else "Little precision is lost, since the means are well known. An SE does not show bias.",
    )
    yield lambda: (
        f"K {exact().params['k']:.4g} from exact lengths, an error of {bias():+.1%}",
        "This is bias: growth slows within each long step. No instrument or extra fish cures it."
        if bias() < -0.03
        else "The steps are short enough for the bias to be negligible; any gap is chance.",
    )
    yield advise


def _individual_growth(made: Study) -> Questions:
    trout = made.table
    last = trout.visit.max()
    error = (trout.length - trout.length_again).std() / 2**0.5
    steps = trout.groupby("tag").length.diff().dropna()
    sde = partial(fit_sde, "age", "length", individual="tag")
    every = cache(lambda: sde(data=trout))
    thinned = cache(lambda: sde(data=trout[trout.visit.isin([1, (last + 1) // 2, last])]))
    spoiled = made.design == "rough, short steps"

    def experiment() -> Answer:
        ages = trout.age.unique()
        rng = np.random.default_rng(1)
        start = np.resize(trout.length[trout.visit == 1], 500)
        p = thinned().params[["linf", "k", "sigma"]]
        true = simulate_sde(ages, **p, start=start, paths=500, rng=rng)
        tag = np.arange(500).repeat(ages.size)
        age = np.tile(ages, 500)
        clean, rough = (
            fit_sde(age, lengths.ravel(), individual=tag).params["k"]
            for lengths in (true, true + rng.normal(0, error, true.shape))
        )
        return (
            f"K {clean:.3g} without error and {rough:.3g} with it, a ratio of {rough / clean:.2f} "
            "(a student's own random numbers will change these a little)",
            "Measuring error spoils K: a fish measured too long seems to grow slowly next."
            if spoiled
            else "Measuring error does not spoil K: it is small beside the growth in one step.",
        )

    def forecast() -> Answer:
        fit = thinned() if spoiled else every()
        when = trout.age.max() + 1
        ahead = fit.forecast([when], individual=1).iloc[0]
        return (
            f"K {_profile(fit, 'k')}; tag 1 at age {when:g}: "
            f"{ahead['estimate']:.4g} mm ({_interval(ahead)}); mean curve "
            f"{fit.mean_curve([when])[0]:.4g} mm",
            "Report the three-visit fit, whose bias is far smaller. Measure more carefully."
            if spoiled
            else "Report the fit to every visit. More fish would help more than a better ruler.",
        )

    yield lambda: (
        f"measuring SD {error:.2g} mm; mean step {steps.mean():.3g} mm; "
        f"{(steps < 0).mean():.0%} of steps shrink",
        f"The error is {'as large as' if spoiled else 'small beside'} the growth in one step.",
    )

    def checks() -> Answer:
        table = every().diagnostics()
        return (
            f"{_estimates(every())}; flagged: {', '.join(table.check[table.flagged]) or 'nothing'}",
            "Residuals alternate in sign, which points to measuring error."
            if spoiled
            else "The model is nearly right, so any flag is chance or a mild effect of the error.",
        )

    yield checks
    yield lambda: (
        _estimates(thinned()),
        "K and sigma fall when visits are dropped, which true growth would not make them do."
        if spoiled
        else "The fits differ by little more than chance, so the short steps are not misleading.",
    )
    yield experiment
    yield forecast


def _size_classes(made: Study) -> Questions:
    length = made.table.length
    merged = made.design == "old ages merge"
    gaps, request = {
        "old ages merge": (
            "Old ages pile up in the upper classes. Overlap and counts show this better than gaps "
            "do.",
            "Refuse: the number of classes is only a lower bound on the number of ages.",
        ),
        "distinct ages": (
            "The gaps shrink steadily, as they should for consecutive ages.",
            "Agree, provided that the smallest are one year old, which lengths cannot show.",
        ),
        "a year class failed": (
            "The second gap is the wider, so a year class is missing between classes 2 and 3.",
            "Refuse: the classes are real, but they are not consecutive ages.",
        ),
    }[made.design]
    free = cache(lambda: fit_mixture(length))
    tied = cache(lambda: fit_mixture(length, spread="proportional"))

    def choose() -> Answer:
        said = []
        least = []
        for name, fit in [("free", free()), ("proportional", tied())]:
            bic = sorted(fit.selection["bic"])  # type: ignore[index]
            least.append(bic[0])
            said.append(
                f"{name}: {fit.n_classes} classes, BIC {bic[0]:.1f} (next best "
                f"{bic[1] - bic[0]:+.1f}), means {_figures(fit.classes['mean'], '.1f')}"
            )
        low, high = sorted([free().n_classes, tied().n_classes])
        return "; ".join(said), (
            f"{low if low == high else f'From {low} to {high}'} classes can be defended. BIC "
            f"prefers {'free' if least[0] < least[1] else 'proportional'} spread, by "
            f"{abs(least[0] - least[1]):.1f}; under about 4 settles little."
        )

    yield lambda: (
        f"{length.size} mussels, from {length.min():g} to {length.max():g} mm",
        "One clear peak, then a broad hump whose small peaks change with the bars."
        if merged
        else f"{len(made.truth['ages'])} peaks should survive the change of bars.",
    )
    yield choose
    yield lambda: (
        f"separations {_figures(tied().classes.separation.dropna(), '.1f')} SDs; "
        f"{(tied().membership(length).max(axis=1) > 0.9).mean():.0%} can be placed (more mussels "
        "would not lessen the overlap)",
        "Only the smallest class stands apart; larger mussels cannot be aged by length."
        if merged
        else "The classes stand apart, so most mussels can be placed in one.",
    )
    yield lambda: (
        f"gaps between means {_figures(np.diff(tied().classes['mean']), '.1f')} mm; counts "
        f"{_figures(tied().classes['count'], '.0f')}",
        gaps,
    )
    yield lambda: (
        f"class 1 has mean {tied().params['mean_1']:.1f} mm "
        f"({_profile(tied(), 'mean_1')}) and "
        f"{tied().params['count_1'] / length.size:.0%} of the mussels",
        request,
    )


_WORKED = {
    "growth_curves": _growth_curves,
    "age_correction": _age_correction,
    "two_step": _two_step,
    "individual_growth": _individual_growth,
    "size_classes": _size_classes,
}
_REAL_FISH = {
    "growth_curves": (
        "1,528 males: linf 123.6, k 0.3643, t0 4.439; with t0 fixed at 0, linf 132.9 and k 0.1614",
        "L∞ is fairly safe, but K more than halves. Few are young, so the early curve is a guess.",
    ),
    "age_correction": (
        "whole: linf 1206, k 0.1465, t0 -1.591; corrected: linf 1202, k 0.1567, t0 -1.105",
        "K moves 1.6 SEs, because all the fish of ages 0 and 1 were caught in October. Fish 20 "
        "(1,222.5 mm at age 9) needs checking, and so does the birthday.",
    ),
    "two_step": (
        "two-step: linf 487.4, k 0.118 (SE 0.16); fit_growth: linf 416.3, k 0.242 (SE 0.062); "
        "without age 10, k is 0.035 and 0.246",
        "Report fit_growth. The two-step method trusts a mean of 2 fish as much as one of 64.",
    ),
    "individual_growth": (
        "555 fish: linf 548.3, k 0.2100 (SE 0.0064), sigma 26.79; neighbours' correlation +0.26",
        "Residuals persist, so the main fault is that fish differ, and not measuring error.",
    ),
    "size_classes": (
        "182 fish; free: 2 classes, means 31.9 and 122.6 mm; proportional: 2, but 3 and 4 are "
        "within 1.1 of its BIC",
        "The small class is the young of the year, widened by three weeks of growth. The other is "
        "far too wide for one age, and these lengths cannot split it.",
    ),
}


def key(name: str, made: Study) -> Iterator[tuple[str, str, str]]:
    """The truth, and then each question's number, figures and judgement."""
    answers = []
    with collected():
        for question in _WORKED[name](made):
            try:
                answers.append(question())
            except (DataError, FitError) as error:
                answers.append((f"No fit: {error}", "Give credit for explaining the failure."))
    yield "truth", ", ".join(f"{n} {v}" for n, v in made.truth.items()), f"Design: {made.design}."
    for number, answer in enumerate([*answers, _REAL_FISH[name]], 1):
        yield str(number), *answer
