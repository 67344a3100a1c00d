"""fit_cohorts and elefan, and fit_season on the cases that once misled it."""

import pickle
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from frequencies import COLUMNS, life_history, study
from helpers import assert_printed, codes, curve, flagged, note_of, refuses, warns
from numpy.testing import assert_allclose

import growthkit as gk
from growthkit._sizes.cohorts import search
from growthkit._sizes.cohorts.checks import rivals
from growthkit._sizes.cohorts.scoring import State

CLAM = {"linf": 40, "k": 0.9, "z": 1.4, "anchor": 0.4, "c": 0, "ts": 0.55, "delay": 0}
CLAM |= {"births": 0.06, "cv_linf": 0.06, "cv_k": 0.04, "gear": 0.25}
PLAIN = {"seasonal": False, "recruitments": 1}


def clams(dates=12, months=1, **changes):
    return study(np.random.default_rng(31), CLAM | changes, dates, months=months)


def outside(reference, name):
    return reference("length_frequencies.csv.gz").query("set == @name")


@pytest.fixture(scope="module")
def fit():
    return gk.fit_cohorts(*COLUMNS, data=clams(6, 2), **PLAIN)


@pytest.mark.parametrize("changes", [{}, {"c": 0.8}, {"delay": 0.5, "k": 1.4, "z": 2.2}], ids=str)
def test_it_chooses_the_model_and_finds_the_truth(changes):
    fit = gk.fit_cohorts(*COLUMNS, data=clams(**changes))
    assert (fit.seasonal, fit.recruitments) == ("c" in changes, 1 + ("delay" in changes))
    truth = pd.Series(CLAM | changes)[["linf", "k"] + ["c", "ts"] * fit.seasonal]
    assert (abs(fit.params - truth) / fit.bse).max() < 3
    assert fit.summary().count("chosen by the data") == 2
    # Spawning all year also looks like two recruitments, so that choice is never made in silence.
    assert codes(fit, "warning") == ({"two_recruitments_chosen"} if "delay" in changes else set())
    assert fit.summary().count("Warning") == ("delay" in changes)


def test_what_it_reports(fit):
    assert abs(pd.Timestamp(f"{fit.birth_date} 2001").day_of_year - 0.4 * 365) < 45
    assert fit.phi_prime == pytest.approx(np.log10(0.9 * 40**2), abs=0.06)
    assert fit.derived().estimate["phi_prime"] == pytest.approx(fit.phi_prime)
    assert np.interp(0.5, fit.selectivity, fit.selectivity.index) == pytest.approx(10, abs=2)
    table = fit.cohorts.query("share > 0.1")
    age = table.date.dt.year + table.date.dt.day_of_year / 366 - table.cohort - 0.4
    assert_allclose(table["mean"], curve(age, 40, 0.9, 0), atol=2)
    assert_allclose(fit.cohorts.groupby("date").share.sum(), 1, atol=0.01)
    assert_allclose(fit.fittedvalues.groupby("date").sum(), 200, 0.01)
    assert fit.predict(0) == 0
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()


def test_the_scoring_has_the_gradient_of_its_cost(fit):
    best = fit._optima[0]

    def at(shift):
        return State(best.search, best.point + 0.02 + shift, best.slots, best.yearly, best.daily)

    costs = [[at(step).cost, at(-step).cost] for step in 1e-4 * np.eye(best.size)]
    analytic = at(0).gradient[:, : best.size].sum(0) + at(0).prior_gradient
    assert_allclose(analytic, -np.diff(costs)[:, 0] / 2e-4, 1e-3, 1e-2)


def test_profile_limits_and_a_held_linf(fit):
    low, high = fit.conf_int().loc["k"]
    assert 2 < fit._profile("k", low) < 7 and 2 < fit._profile("k", high) < 7
    held = gk.fit_cohorts(*COLUMNS, data=clams(6, 2), fixed={"linf": 40}, **PLAIN)
    assert (held.params.linf, held.bse.linf) == (40, 0)
    assert abs(held.params.k - 0.9) < 3 * held.bse.k < 3 * fit.bse.k


def test_every_layout_gives_the_same_counts():
    long = clams(3, 4)
    wide = long.pivot(index="length", columns="date", values="count").reset_index()
    raw = long.loc[long.index.repeat(long["count"])]
    curve = {"linf": 40, "k": 0.9, "anchor": 0.4}
    scores = gk.elefan(*COLUMNS, data=long, fixed=curve).scores
    assert_allclose(gk.elefan("length", data=wide, fixed=curve).scores, scores)
    assert_allclose(gk.elefan(raw.length, raw.date, fixed=curve, bin_width=40 / 35).scores, scores)


def test_one_sample_says_what_it_assumed():
    fit = gk.fit_cohorts("length", count="count", data=clams(1))
    assert "modes_a_year_apart" in codes(fit)
    assert "even growth (assumed)" in fit.summary()


def test_young_animals_alone_draw_a_warning():
    with warns("no_old_cohorts"):
        gk.fit_cohorts(*COLUMNS, data=clams(4, 3, k=0.25, z=2.0), **PLAIN)


def test_the_figures(fit):
    ax = fit.plot()
    *bars, baselines = ax.collections
    assert len(baselines.get_paths()) == 6
    widths = [np.ptp(bar.get_paths()[0].vertices[:, 0]) for bar in bars]
    assert min(widths[::2]) > 0 and max(widths[1::2]) == 0  # no count is negative
    assert len(ax.lines) >= 4
    assert sum(ax.get_visible() for ax in fit.plot_dates().ravel()) == 6
    assert len(fit.plot_residuals(plt.subplots(1, 2)[1])) == 2
    lost = fit.criterion([fit.params.linf], fit.params.k * np.array([0.6, 1, 1.6])).iloc[:, 0]
    assert lost.iloc[1] < 2 < 10 < min(lost.iloc[[0, 2]])
    figures = fit._diagnostic_figures()
    assert list(figures) == ["Residuals", "The fit on each date"]
    assert len(figures["The fit on each date"].axes) == 6


@pytest.mark.parametrize(
    ("options", "code", "names"),
    [
        ({"recruitments": 3}, "bad_option", "recruitments=3 .* 1, 2"),
        ({"seasonal": True}, "few_months", ""),
        ({"seasonal": False, "fixed": {"c": 0.5}}, "nothing_to_hold", "seasonal=False .* c "),
        (
            {"recruitments": 1, "fixed": {"delay": 0.5}},
            "nothing_to_hold",
            "recruitments=1 .* delay",
        ),
        ({"fixed": {"t0": 0}}, "no_such_parameter", "'t0'"),
    ],
)
def test_bad_calls(options, code, names):
    with refuses(gk.DataError, code, names):
        gk.fit_cohorts(*COLUMNS, data=clams(2), **options)


def test_a_few_wide_classes_are_refused():
    with refuses(gk.DataError, "few_length_classes"):
        gk.fit_cohorts(*COLUMNS, data=clams(2), bin_width=20)


def test_a_steady_stock_is_not_charged_for_variation_that_it_lacks():
    # Expecting uneven weights made K some 5% too high in such stocks.
    slow = CLAM | {"k": 0.3, "z": 0.55}
    studies = (study(np.random.default_rng([32, n]), slow, 6, 3000, 2, luck=0) for n in range(4))
    fits = [gk.fit_cohorts(*COLUMNS, data=data, **PLAIN) for data in studies]
    assert all(fit._model.uneven[1] < 0.25 for fit in fits)
    assert all(abs(fit.params.k - 0.3) < 2 * fit.bse.k for fit in fits)


def test_one_sample_has_no_more_unknowns_in_use_than_it_has_counts():
    # On one date a cohort's strength and its catch are the same thing, and must count once.
    studies = (study(np.random.default_rng([33, n]), CLAM, 1, 1000) for n in range(8))
    fits = [gk.fit_cohorts("length", count="count", data=data) for data in studies]
    assert np.mean([fit.dispersion for fit in fits]) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(("name", "k"), [("synLFQ4", 0.5), ("synLFQ7", 0.2)])
def test_other_peoples_simulations(reference, name, k):
    fit = gk.fit_cohorts(*COLUMNS, data=outside(reference, name))
    assert fit.params.k == pytest.approx(k, 0.1)
    assert fit.recruitments == 1


@pytest.mark.parametrize("name", ["alba", "rostratus", "murmourg"])
def test_real_data_that_cannot_settle_k_say_so(reference, name):
    with pytest.warns(gk.GrowthWarning):
        assert "Warning: " in gk.fit_cohorts(*COLUMNS, data=outside(reference, name)).summary()


def test_brook_trout_whose_cohorts_are_known(reference):
    trout = reference("brook_trout_cohorts.csv").assign(
        date=lambda d: pd.to_datetime(d.sample_date)
    )
    ours = gk.fit_cohorts("length_mm", "date", data=trout, bin_width=5).cohorts
    # Length zero falls in the winter before the year by which these cohorts are known.
    ours["cohort"] = (ours.date - pd.to_timedelta(365 * ours.age - 100, "D")).dt.year
    known = trout.groupby(["date", "cohort"]).length_mm.agg(["size", "mean"]).query("size >= 30")
    # The recorded means are those of the fish that were caught.
    errors = (
        ours.set_index(["date", "cohort"])["mean_caught"].reindex(known.index) / known["mean"] - 1
    )
    assert errors.count() == 15
    assert errors.abs().median() < 0.03


@pytest.mark.parametrize(
    ("window", "values", "figures"),
    [
        (5, (14.5, 1.1, 0.4, 0, 0), "6.47290217 2.22180899 0.22041834"),
        (5, (13, 1.3, 0.35, 0.6, 0.55), "6.47290217 1.81367283 0.19063151"),
        (7, (11, 2.5, 0.5, 0, 0), "5.77339248 3.52940757 0.40862317"),
    ],
)
def test_elefan_against_tropfishr(reference, window, values, figures):
    fixed = dict(zip(["linf", "k", "anchor", "c", "ts"], values, strict=True))
    fit = gk.elefan(
        *COLUMNS, data=outside(reference, "alba"), window=window, seasonal=True, fixed=fixed
    )
    assert_printed([fit.asp, fit.esp, fit.rn], figures)
    theirs = reference("alba_elefan_scores.csv").query("window == @window")
    assert_allclose(
        fit.scores, theirs.pivot(index="length", columns="date", values="score"), atol=1e-7
    )


def test_elefans_search(reference):
    for seed in [None, *range(1, 4)]:
        assert gk.elefan(*COLUMNS, data=outside(reference, "alba"), window=7, rng=seed).rn > 0.6935


def test_elefan_repeats_and_says_that_it_has_no_intervals():
    first, second = (gk.elefan(*COLUMNS, data=clams(3, 4), fixed={"linf": 40}) for _ in range(2))
    assert first.params.equals(second.params)
    assert first.params.linf == 40
    assert not first._describe().intervals
    assert first._rows(0.05)[["se", "lower", "upper"]].isna().all(axis=None)


def test_elefans_scores_by_hand():
    # Over a window of 3 the counts over their averages are as below.
    ratio = np.array([3 / 5, 2, 1 / 2, 1 / 2, 2, 3 / 5])
    score = ratio / ratio.mean() - 1
    score[-1] = 0
    score[score < 0] *= score[score > 0].sum() / -score[score < 0].sum()
    fit = gk.elefan(range(10, 70, 10), count=[1, 4, 1, 1, 4, 1], window=3)
    assert_allclose(fit.scores.iloc[:, 0], score)
    assert fit.rn == pytest.approx(1)
    assert fit.plot().lines


def season(name, **options):
    table = gk.read_table(Path(__file__).parent / "data" / f"{name}.csv")
    return gk.fit_season("length", data=table, **options)


def test_a_season_follows_one_fast_cohort():
    found = season("one_fast_cohort", classes=1)
    assert set(found.classes.cohort) == {1}
    assert_allclose(found.fit_growth(0.04).params[:2], [120, 8], 0.03)


def test_a_season_keeps_a_heavy_tailed_mode_whole():
    found = season("one_heavy_tailed_mode")
    assert set(found.classes.cohort) == {1}
    assert_allclose(found.classes["mean"], [5, 7.5, 9.3, 10.5], atol=0.15)
    with warns("no_cohort", "2020-03-15"):
        season("one_heavy_tailed_mode", classes=2)


def test_a_season_leaves_out_a_class_that_pools_old_ages():
    with warns("doubtful_cohort_curve", "gk.fit_cohorts"):
        fit = season("old_ages_lumped").fit_growth(0.75)
    assert "largest class on 6" in note_of(fit, "pooled_ages")
    limits = fit.conf_int()
    assert limits.lower.linf < 80 < limits.upper.linf


def test_each_years_young_are_a_new_cohort():
    rng, dates = np.random.default_rng(1), pd.date_range("2015-09-01", periods=5, freq="365D")
    mean = np.tile(curve(np.repeat([0.5, 1.5, 2.5], [200, 80, 40]), 200, 0.5, 0), 5)
    season = gk.fit_season(rng.normal(mean, 5).round(), dates.repeat(320), classes=3)
    found = season.classes
    assert found.query("`class` == 1").cohort.tolist() == [3, 4, 5, 6, 7]
    assert found.query("`class` == 2").cohort.tolist() == [2, 3, 4, 5, 6]
    # A top class that stays put cannot be told from old animals that have stopped growing.
    with warns("doubtful_cohort_curve", "fit_cohorts"):
        season.fit_growth(0.5)


def test_narrow_old_cohorts_under_a_high_linf_do_not_trap_the_search(fit, monkeypatch):
    # From narrow old cohorts the search must also come from broad ones, and keep the better end.
    narrow = fit._optima[0]
    broad = 0.08 * narrow.model.top
    assert narrow.p["sd_linf"] < broad
    descend = search._descend
    starts = []

    def trapped_unless_broad(start):
        starts.append(start.p["sd_linf"])
        if start.p["sd_linf"] == pytest.approx(broad):
            return descend(start)
        return SimpleNamespace(criterion=narrow.criterion + 1)

    monkeypatch.setattr(search, "_descend", trapped_unless_broad)
    assert search._finish(narrow).criterion == pytest.approx(narrow.criterion, abs=0.2)
    assert starts == pytest.approx([narrow.p["sd_linf"], broad], 0.05)


def test_linf_is_within_two_errors_for_four_life_histories_in_a_row():
    for number in range(4):
        rng = np.random.default_rng([15, number])
        p = life_history(rng)
        options = {"seasonal": bool(p["c"]), "recruitments": 1 + bool(p["delay"])}
        fit = gk.fit_cohorts(*COLUMNS, data=study(rng, p), **options)
        assert abs(fit.params.linf - p["linf"]) < 2 * fit.bse.linf


def test_two_seasonal_recruitments_are_found_when_one_would_make_k_far_too_low():
    ratios, found = [], []
    for number in range(8):
        rng = np.random.default_rng([34, number])
        k = rng.uniform(1.2, 2.5)
        p = life_history(rng) | {"k": k, "z": 1.7 * k, "delay": 0.5, "c": 0.6}
        fit = gk.fit_cohorts(*COLUMNS, data=study(rng, p))
        ratios.append(fit.params.k / k)
        found.append((fit.recruitments, fit.seasonal) == (2, True))
    assert sum(found) >= 6
    assert np.isclose(ratios, 1, atol=0.2).sum() >= 6
    assert min(ratios) > 0.5


@pytest.mark.parametrize(
    ("recruitments", "behind", "rival"),
    [(1, 2, True), (1, 10, False), (2, 10, True), (2, 19, False)],
)
def test_a_second_recruitment_that_only_fails_to_pay_its_price_is_a_rival(
    recruitments, behind, rival
):
    def optimum(k, recruitments, criterion):
        model = SimpleNamespace(recruitments=recruitments)
        return SimpleNamespace(
            p={"linf": 40, "k": k}, model=model, criterion=criterion, dispersion=1
        )

    said = rivals([optimum(0.7, 1, 0), optimum(1.5, recruitments, behind)], k_error=0.05 / 0.7)
    assert ("L∞ 40 with K 1.5" in said) == rival


def test_doubt_about_how_much_years_differ_is_in_the_limits(fit):
    # Six samples cannot tell cohorts that differ by 2% from those that differ by 3%.
    best = fit._optima[0]
    looser = best.again(variability=1.5)
    assert best.model.variability == 1 and looser.criterion - best.criterion < 3
    narrow, wide = (np.linalg.inv(o.hessian)[1, 1] ** 0.5 for o in (best, looser))
    assert 1.01 * narrow < fit.bse.k / fit.params.k / max(best.dispersion, 1) ** 0.5 < 1.2 * wide


def test_the_loser_need_not_be_a_rival_for_the_choice_to_be_the_datas():
    fit = gk.fit_cohorts(*COLUMNS, data=clams(6, 2), seasonal=False)
    alone = replace(fit, _optima=fit._optima[:1])
    assert "a year (chosen by the data); even growth (as given)" in alone.summary()
    held = gk.fit_cohorts(*COLUMNS, data=clams(4, 3), fixed={"c": 0.2, "ts": 0}, recruitments=1)
    assert "seasonal growth (as given)" in held.summary()


def test_a_sample_with_a_mistyped_year_is_named():
    long = clams(6, 2)
    long.loc[long.date == long.date.max(), "date"] = pd.Timestamp("2002-11-14")
    wide = long.pivot(index="length", columns="date", values="count").reset_index()
    fixed = {"linf": 40, "k": 0.9, "anchor": 0.4}
    for fit in (
        gk.elefan(*COLUMNS, data=long, fixed=fixed),
        gk.elefan("length", data=wide, fixed=fixed),
    ):
        assert "2002-11-14" in note_of(fit, "stray_date")


def test_animals_that_differ_much_in_k_are_flagged(fit):
    rough = gk.fit_cohorts(*COLUMNS, data=clams(cv_k=0.25), **PLAIN)
    assert "variation in growth" in flagged(rough)
    assert "variation in growth" not in flagged(fit)
