"""Stratified, truncated and clustered samples. Reference values are from R."""

import pickle
import warnings
from pathlib import Path

import agency
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import assert_printed, codes, curve, flagged, lakes, note_of, refuses, warns
from numpy.testing import assert_allclose
from scipy import optimize, stats

import growthkit as gk
from growthkit._ages.likelihood import fit_spread
from growthkit._ages.sample import read_sample
from growthkit._input.columns import column

NAMES = "age", "length"
LOGS = {"errors": "lognormal"}


def drawn(sample, seed=41):
    return sample(np.random.default_rng(seed))


def case(reference, name):
    return reference("length_at_age.csv.gz").query("case == @name")


def test_rock_bass_weighted_by_bin(reference):
    bass = reference("rock_bass_stratified.csv")
    fit = gk.fit_growth(*NAMES, data=bass, stratified=10)
    assert_printed(fit.params, "471.586 0.041159 -7.3417", 1e-5)
    assert not any("left_out" in note.fields for note in fit.notes)
    table = bass.groupby(bass.length // 10 * 10).size()
    for measured in (table, table.to_dict(), table.reset_index()):
        same = gk.fit_growth(*NAMES, data=bass.dropna(), stratified=measured)
        assert_allclose([same.params, same.bse], [fit.params, fit.bse])


def test_the_key_against_fsa(reference):
    key = gk.age_length_key(*NAMES, data=reference("rock_bass_stratified.csv"), bin_width=10)
    expected = reference("rock_bass_key_expected.csv")
    assert_allclose(key.ages[["proportion", "mean"]], expected[["prop", "mean"]])
    # FSA's variance omits a bin with one aged fish. Here that is 2 of 1,288 measured, aged 3.
    omitted = 2 / 1288**2 * ((expected.age == 3) - expected.prop) ** 2
    assert_allclose(key.ages.se, np.sqrt(expected.se**2 + omitted))
    assert_allclose(key.key.sum(axis=1), 1)
    assert key.plot().patches


def test_the_keys_errors_match_the_scatter_of_its_estimates():
    keys = [
        gk.age_length_key(*NAMES, data=drawn(agency.by_bin, s), bin_width=20).ages
        for s in range(60)
    ]
    for value, error in (("proportion", "se"), ("mean", "mean_se")):
        found = np.array([key.loc[[1, 3, 5], [value, error]] for key in keys])
        assert_allclose(np.sqrt((found[..., 1] ** 2).mean(0)), found[..., 0].std(0), 0.3)


def test_a_bin_with_no_ages_joins_its_neighbour():
    fish = drawn(agency.by_bin)
    fish.loc[fish.length.between(200, 219), "age"] = np.nan
    fit = gk.fit_growth(*NAMES, data=fish, stratified=20)
    moved = fish.length.between(200, 219).sum()
    assert f"from 200. Their {moved} measured fish" in note_of(fit, "unaged_bins")
    assert "with 5,000 measured in all" in fit.summary()


@pytest.mark.parametrize(
    ("name", "options", "figures"),
    [
        ("StripedBass2", {"min_length": 17.5}, "-3190.0215 47.0237 0.13438 0.48541 3.9674"),
        ("StripedBass2", {"min_length": 18}, "-3190.0215 47.0237 0.13438 0.48541 3.9674"),
        ("RedDrum", {"errors": "cv"}, "-2440.1801 983.898 0.283817 -0.701468 0.19761"),
        ("RedDrum", {"errors": "two_cvs"}, "-2322.4296 1007.94 0.300809 -0.514752 0.28095 0.06523"),
    ],
)
def test_likelihoods_against_r(reference, name, options, figures):
    fit = gk.fit_growth(*NAMES, data=case(reference, name), **options)
    assert_printed([fit.llf], figures.split()[0])
    assert_printed([fit.llf, *fit.params], figures, 2e-5)


def test_limits_on_both_sides_that_differ_by_row_are_scipys_truncated_normal(fish):
    low = np.where(fish.index % 2, 30.5, np.nan)
    kept = fish.assign(low=low)[~(fish.length < low) & (fish.length < 59)]
    fit = gk.fit_growth(*NAMES, data=kept, min_length="low", max_length=59)

    def cost(v):
        mean = curve(kept.age, *v[:3])
        ends = (kept.low.fillna(-np.inf) - mean) / v[3], (59 - mean) / v[3]
        return -stats.truncnorm.logpdf(kept.length, *ends, mean, v[3]).sum()

    assert -fit.llf == pytest.approx(cost(fit.params.to_numpy()))
    assert optimize.minimize(cost, [60, 0.3, -0.5, 2], method="L-BFGS-B").fun > -fit.llf - 1e-6


def test_a_minimum_length_says_how_real_samples_fared(fish):
    above = gk.fit_growth(*NAMES, data=fish[fish.length >= 30], min_length=30)
    below = gk.fit_growth(*NAMES, data=fish[fish.length <= 59], max_length=59)
    assert "unseen_young" in codes(above)
    assert "unseen_young" not in codes(below)


def test_bands_for_one_fish_hold_at_every_age():
    fit = gk.fit_growth(
        *NAMES, data=agency.population(np.random.default_rng(1), 3000, "falling"), errors="two_cvs"
    )
    new = agency.population(np.random.default_rng(2), 100_000, "falling")
    band = fit.predict_interval(range(1, 16), "individual").loc[new.age]
    held = new.length.between(band.lower.to_numpy(), band.upper.to_numpy()).groupby(new.age).mean()
    assert held.between(0.92, 0.98).all()


def test_errors_by_fish():
    data = pd.read_csv(Path(__file__).parent / "data" / "back_calculated_long.csv")
    plain, fit = (gk.fit_growth(*NAMES, data=data, cluster=by) for by in (None, "fish"))
    assert "cluster='fish'" in note_of(plain, "repeated_fish")
    assert "repeated_fish" not in codes(fit)
    assert_allclose(fit.params, plain.params)
    gradient = optimize.approx_fprime(fit.params, lambda v: curve(data.age, *v))
    groups = {"groups": pd.factorize(data.fish)[0], "use_correction": False}
    theirs = sm.OLS(fit.resid, gradient).fit(cov_type="cluster", cov_kwds=groups).bse
    animals = data.fish.nunique()  # each has the same ages, and so the same leverage
    assert_allclose(fit.bse, theirs * animals / (animals - 1), 1e-4)
    assert fit.df_resid == animals - 1


@pytest.mark.parametrize(
    "model", ["von_bertalanffy", "gompertz", "logistic", "schnute", "seasonal"]
)
def test_every_curve_can_hold_the_length_at_birth_and_take_every_design(model):
    rng = np.random.default_rng(1)
    age = rng.integers(2, 48, 400) / 4
    length = (200 - 150 * np.exp(-0.3 * age)) * rng.normal(1, 0.04, 400)
    fit = gk.fit_growth(age, length, model=model, fixed={"l0": 50})
    assert fit.predict(0) == pytest.approx(50)
    if model == "von_bertalanffy":
        best, cov = optimize.curve_fit(
            lambda t, a, k: a - (a - 50) * np.exp(-k * t), age, length, [200, 0.3]
        )
        assert_allclose([fit.params[:2], fit.bse[:2]], [best, np.sqrt(cov.diagonal())], 1e-4)
    data = pd.DataFrame({"age": age, "length": length, "haul": np.arange(400) % 20}).query(
        "length > 90"
    )
    data.loc[data.groupby(data.length // 10).cumcount() >= 20, "age"] = np.nan
    options = {
        "stratified": 10,
        "min_length": 90,
        "cluster": "haul",
        "errors": "cv",
        "fixed": {"l0": 50},
    }
    everything = gk.fit_growth(*NAMES, data=data, model=model, **options)
    assert_allclose(everything.predict([3, 9]), 200 - 150 * np.exp(-0.3 * np.array([3, 9])), 0.04)
    assert everything.summary() and "Diagnostics" in gk.report(everything)


DESIGNS = [
    (agency.by_bin, {"stratified": 20, **LOGS}),
    (agency.over_limit, {"min_length": 300, **LOGS}),
    (agency.hauls, {"cluster": "haul", **LOGS}),
    (agency.FALLING, {"errors": "two_cvs"}),
]


@pytest.mark.parametrize(("sample", "options"), DESIGNS)
def test_each_design_finds_the_truth_with_every_kind_of_limit(sample, options):
    fit = pickle.loads(pickle.dumps(gk.fit_growth(*NAMES, data=drawn(sample), **options)))
    assert (abs(fit.params[:2] - [500, 0.25]) < 3 * fit.bse[:2]).all()
    assert not flagged(fit) & {"lack of fit", "uneven scatter", "normality"}
    for method in ("robust", "profile", "bootstrap"):
        gap = fit.conf_int(method=method, n_boot=199, rng=1) - fit.conf_int()
        assert (gap.abs().max(axis=1) < fit.bse)[:2].all(), method


@pytest.mark.parametrize(("sample", "options"), [*DESIGNS, (agency.FALLING, {"fixed": {"l0": 59}})])
def test_each_design_carries_through_the_comparisons(sample, options):
    data = drawn(sample)
    data = data.assign(sex=np.random.default_rng(1).choice(["F", "M"], len(data)))
    each = gk.fit_each(gk.fit_growth, *NAMES, data=data, by="sex", **options)
    alike = gk.compare_groups(*NAMES, "sex", data=data, **options)
    assert_allclose(alike.estimates()[["linf", "k"]], each[["linf", "k"]], 1e-6)
    assert alike.p_value > 0.01
    larger = data.assign(age=data.age * np.where(data.sex == "M", 1.5, 1))
    unlike = gk.compare_groups(*NAMES, "sex", data=larger, **options)
    assert unlike.p_value < 0.001 and "grow differently" in unlike.summary()
    assert unlike.plot().lines
    curves = gk.compare_models(*NAMES, data=data, models=["von_bertalanffy", "logistic"], **options)
    assert curves.table.aic["von_bertalanffy"] == gk.fit_growth(*NAMES, data=data, **options).aic


def test_designs_are_noticed_unasked_and_random_samples_are_left_alone():
    def warned(sample, seed):
        with warnings.catch_warnings(record=True, action="always") as said:
            gk.fit_growth(*NAMES, data=drawn(sample, seed))
        return " ".join(str(each.message) for each in said)

    seeds = range(100, 120)
    assert sum("stratified=" in warned(agency.by_bin, seed) for seed in seeds) >= 18
    assert sum("min_length=30" in warned(agency.over_limit, seed) for seed in seeds) >= 18
    for sample in (agency.partly_aged, agency.FALLING):
        assert sum(bool(warned(sample, seed)) for seed in seeds) <= 2


@pytest.mark.parametrize(
    ("sample", "options", "words"),
    [
        (agency.over_limit, {"min_length": 280}, "as min_length"),
        (agency.over_limit, {"max_length": 900}, "as min_length"),
        (
            lambda rng: agency.population(rng, 2000).query("length <= 400"),
            {"max_length": 440},
            "as max_length",
        ),
    ],
)
def test_a_limit_in_the_wrong_place_is_noticed(sample, options, words):
    with warns("wrong_limit", words):
        gk.fit_growth(*NAMES, data=drawn(sample, 300), errors="lognormal", **options)


def test_a_curve_that_misses_the_few_youngest_is_not_taken_for_a_limit():
    fit = gk.fit_growth(*NAMES, data=gk.datasets.load("abalone"))
    assert not {"size_limit", "wrong_limit"} & codes(fit)


@pytest.mark.parametrize("fish", [1500, 9000])
def test_the_wrong_spread_under_a_limit_is_noticed(fish):
    data = drawn(lambda rng: agency.population(rng, fish).query("length >= 300"), 300)
    with warns("wrong_spread", "two_cvs"):
        gk.fit_growth(*NAMES, data=data, min_length=300)


@pytest.mark.parametrize("errors", ["normal", "lognormal"])
def test_a_limit_in_the_right_place_or_out_of_the_way_is_left_alone(errors):
    for sample, limit in [(agency.over_limit, 300), (agency.FALLING, 20)]:
        fit = gk.fit_growth(*NAMES, data=drawn(sample, 300), errors=errors, min_length=limit)
        assert not {"size_limit", "wrong_limit"} & codes(fit)


@pytest.mark.parametrize(
    ("options", "code", "names"),
    [
        ({"stratified": 5}, "all_aged", ""),
        ({"stratified": {20: 1, 40: 1}}, "more_aged_than_measured", ""),
        ({"stratified": 5, "weights": "age"}, "weights_with_design", "weights=.*stratified="),
        ({"min_length": 5, "weights": "age"}, "weights_with_design", "min_length="),
        ({"min_length": 300}, "most_beyond_limits", "units of 'length'"),
        ({"min_length": 30, "max_length": 20}, "crossed_limits", ""),
        ({"cluster": ["A", "B"] * 60}, "too_few_clusters", "compare_groups"),
        ({"fixed": {"l0": 5, "t0": 0}}, "no_such_parameter", "With l0 fixed"),
        ({"fixed": {"l0": 500}}, "l0_too_long", ""),
    ],
)
def test_what_has_no_sound_meaning_is_refused(fish, options, code, names):
    with refuses(gk.DataError, code, names):
        gk.fit_growth(*NAMES, data=fish, **options)


@pytest.mark.parametrize("method", [gk.fit_two_step, gk.ford_walford, gk.gulland_holt])
def test_the_straight_line_methods_notice_ageing_by_bin_too(method):
    with warns("unrepresentative", "gk.fit_growth"):
        method(*NAMES, data=drawn(agency.by_bin))
    assert "unrepresentative" not in codes(method(*NAMES, data=drawn(agency.partly_aged)))


@pytest.mark.parametrize(("name", "code"), [("age", 99), ("age", 999), ("length", 9999)])
def test_a_code_for_unreadable_is_not_fitted_in_silence(name, code):
    fish = agency.population(np.random.default_rng(42), 3000)
    fish.loc[[7, 8], name] = code
    with warns("missing_code", f"{code} in rows 7 and 8"):
        gk.fit_growth(*NAMES, data=fish, **LOGS)


def test_a_rockfish_may_be_99():
    age = np.arange(3, 100, 4)
    length = curve(age, 60, 0.05, 0) + np.random.default_rng(1).normal(0, 1, age.size)
    assert "missing_code" not in codes(gk.fit_growth(age, length))


def test_a_row_that_stands_for_many_fish_is_named_once():
    fish = pd.DataFrame({"age": [1, 2, 3, 4, 5, None], "length": [9, 17, 21, 25, 26, 20]})
    fit = gk.fit_growth("age", "length", data=fish.loc[fish.index.repeat([1] * 5 + [2000])])
    assert "missing 'age' (row 5)." in fit.notes[0]


@pytest.mark.parametrize("model", ["von_bertalanffy", "gompertz", "schnute"])
@pytest.mark.parametrize("errors", ["normal", "lognormal"])
def test_without_limits_the_likelihood_is_least_squares(fish, model, errors):
    fit = gk.fit_growth(*NAMES, data=fish, model=model, errors=errors)
    spread = fit_spread(
        read_sample(*(column(name, fish, name) for name in NAMES), fish, errors), model, None
    )
    assert_allclose(spread.params[:-1], fit.params, 1e-4)
    assert_allclose([spread.params["sd"] ** 2, spread.llf], [fit.ssr / fit.nobs, fit.llf], 1e-4)


def test_a_key_keeps_its_warning_of_a_code_for_missing_ages():
    with warns("missing_code", "99 in row 3"):
        key = gk.age_length_key([1, 1, 2, 99, None], [11, 21, 24, 32, 26], bin_width=10)
    assert codes(key) == {"missing_code"}


def test_each_groups_fit_knows_its_design():
    data = lakes().assign(haul=np.arange(240) % 12)
    fit = gk.compare_groups(*NAMES, "lake", data=data, cluster="haul").fits["A"]
    assert "only between 12 clusters (haul)" in gk.report(fit)
