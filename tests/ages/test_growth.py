"""fit_growth against R, against scipy, and against its own symmetries."""

import numpy as np
import pytest
from helpers import assert_printed, curve, refuses, warns
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import growthkit as gk

NLS = 1e-4  # R's nls stops when its relative offset falls below 1e-5


def test_every_real_sample_reaches_the_optimum_that_r_found(reference):
    expected = reference("length_at_age_expected.csv").set_index("case")
    cases = reference("length_at_age.csv.gz").groupby("case")
    assert len(cases) == len(expected)
    for case, sample in cases:
        if expected.loc[case, "status"] == "no_asymptote":
            with pytest.raises(gk.NoAsymptoteError):
                gk.fit_growth("age", "length", data=sample)
            continue
        fit = gk.fit_growth("age", "length", data=sample)
        assert_allclose([fit.ssr, fit.aic], expected.loc[case, ["rss", "aic"]].astype(float), 1e-6)
        assert_allclose(fit.bse["k"], expected.loc[case, "se_k"], 1e-3, err_msg=case)


def test_black_drum(drum):
    fit = gk.fit_growth("age", "length", data=drum)
    assert_printed(fit.params, "1196.719 0.141827 -1.59431")
    assert_printed(fit.bse, "9.41725 0.0100484 0.449408")
    assert_printed(
        [fit.ssr, fit.aic, fit.corr_params().loc["linf", "k"]], "147606.47 780.273 -0.72404"
    )
    # R reads its limits off a spline through the profile, good to a thousandth of their width.
    limits = np.array([[1177.99, 1217.35], [0.121468, 0.164984], [-2.65943, -0.73430]])
    assert (abs(fit.conf_int(method="profile") - limits) < 1e-3 * np.diff(limits)).all(axis=None)


def test_black_drum_with_t0_held_and_with_lognormal_errors(drum):
    held = gk.fit_growth("age", "length", data=drum, fixed={"t0": 0})
    assert_printed([*held.params[:2], held.ssr], "1177.453 0.186606 182210.86")
    assert held.bse["t0"] == 0
    assert held.df_resid == 72
    logs = gk.fit_growth("age", "length", data=drum, errors="lognormal")
    assert_printed([*logs.params, logs.aic], "1193.318 0.146285 -1.39566 782.266")


def test_abalone():
    data = gk.datasets.load("abalone")
    fit = gk.fit_growth("age", "length", data=data)
    assert_printed(fit.params, "126.566 0.285659 4.1187", rel=NLS)
    assert fit.ssr <= ((data.length - curve(data.age, 126.566, 0.285659, 4.1187)) ** 2).sum()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("errors", ["normal", "lognormal"])
def test_order_and_units_change_the_estimates_only_as_they_should(seed, errors):
    rng = np.random.default_rng(seed)
    age = rng.uniform(1, 12, 80).round(seed % 3)
    length = curve(age, 60, 0.3, -0.5) * rng.lognormal(0, 0.06, 80)
    base = gk.fit_growth(age, length, errors=errors)
    linf, k, t0 = base.params
    order, grow, slow = rng.permutation(80), 10 ** rng.uniform(-4, 4), 10 ** rng.uniform(-3, 4)
    shift = rng.uniform(-10, 2000)
    other = gk.fit_growth(age[order] * slow + shift, length[order] * grow, errors=errors)
    assert_allclose(other.params - [0, 0, shift], [linf * grow, k / slow, t0 * slow], 1e-5)
    assert_allclose(other.bse, base.bse * [grow, 1 / slow, slow], 1e-5)


@pytest.mark.parametrize(
    "fixed",
    [
        {},
        {"linf": 62},
        {"k": 0.25},
        {"t0": 0},
        {"linf": 62, "k": 0.3},
        {"linf": 58, "t0": -1},
        {"k": 0.3, "t0": 0},
    ],
)
@pytest.mark.parametrize("errors", ["normal", "lognormal"])
def test_weights_and_held_parameters_agree_with_scipy(fish, fixed, errors):
    weights = np.random.default_rng(2).uniform(0.5, 4, len(fish))
    start = {name: v for name, v in {"linf": 60, "k": 0.3, "t0": -0.5}.items() if name not in fixed}
    link = np.log if errors == "lognormal" else np.asarray
    best, cov = curve_fit(
        lambda t, *v: link(curve(t, **fixed, **dict(zip(start, v, strict=True)))),
        fish.age,
        link(fish.length),
        list(start.values()),
        sigma=weights**-0.5,
        xtol=1e-13,
        ftol=1e-13,
    )
    fit = gk.fit_growth("age", "length", data=fish, weights=weights, fixed=fixed, errors=errors)
    assert_allclose(fit.params[list(start)], best, 1e-5)
    assert_allclose(fit.cov_params().loc[list(start), list(start)], cov, 1e-4)
    assert fit.params[list(fixed)].to_dict() == fixed


def test_means_weighted_by_their_counts_give_the_estimates_of_the_fish(fish):
    means = fish.groupby("age")["length"].agg(["mean", "size"]).reset_index()
    by_means = gk.fit_growth("age", "mean", data=means, weights="size")
    assert_allclose(by_means.params, gk.fit_growth("age", "length", data=fish).params, 1e-9)


def test_holding_everything_scores_the_given_curve(fish):
    fit = gk.fit_growth("age", "length", data=fish, fixed={"linf": 60, "K": 0.3, "t0": -0.5})
    assert fit.ssr == pytest.approx(((fish.length - curve(fish.age, 60, 0.3, -0.5)) ** 2).sum())
    assert "fixed" in fit.summary(method="profile")


@pytest.mark.parametrize("k", [0.002, 0.05, 0.7, 5])
@pytest.mark.parametrize("n", [6, 5000])
def test_exact_data_give_back_their_curve(k, n):
    age = np.linspace(0.5, 8, n)
    fit = gk.fit_growth(age, curve(age, 60, k, -0.2))
    assert_allclose(fit.params, [60, k, -0.2], 1e-6)
    assert_allclose(fit.conf_int(method="profile")["upper"], fit.params, 1e-4)
    assert "uneven" not in fit.summary()


@pytest.mark.parametrize("errors", ["normal", "lognormal"])
@pytest.mark.parametrize(
    ("length", "error", "code", "names"),
    [
        ([5, 10, 15, 20, 25, 30], gk.NoAsymptoteError, "no_asymptote", "between ages 1 and 6"),
        ([1, 2, 4, 8, 16, 32], gk.NoAsymptoteError, "no_asymptote", "fixed="),
        ([7, 7, 7, 7, 7, 7], gk.FitError, "no_growth", ""),
        ([30, 22, 18, 16, 15, 14], gk.FitError, "no_growth", ""),
        ([30, 25, 20, 15, 10, 5], gk.FitError, "no_growth", ""),
        ([10, 30, 30, 30, 30, 30], gk.FitError, "step", ""),
        ([10, 31, 30, 29, 30, 30], gk.FitError, "step", ""),
    ],
)
def test_data_without_a_curve_are_explained(length, error, code, names, errors):
    with refuses(error, code, names):
        gk.fit_growth([1, 2, 3, 4, 5, 6], length, errors=errors)


def test_a_trace_of_growth_is_refused_in_a_large_sample_and_warned_of_in_a_small_one():
    def faint(each):
        age = np.repeat(np.arange(1, 7), each)
        return gk.fit_growth(age, curve(age, 30, 0.6, -5) + np.tile([-5, 5], 3 * each))

    with refuses(gk.FitError, "no_growth"):
        faint(10)
    with warns("no_better_than_flat"):
        faint(2)


def test_the_advice_for_a_straight_line_works():
    age, length = [1, 2, 3, 4, 5, 6], [5.2, 9.9, 15.1, 19.8, 25.1, 30.3]
    assert gk.fit_growth(age, length, fixed={"linf": 80}).params["k"] > 0
    assert gk.fit_growth(age, length, model="gompertz").rsquared > 0.99
    with pytest.raises(gk.NoAsymptoteError):
        gk.fit_growth(age, length, fixed={"t0": 0.1 - 0.2})


@pytest.mark.parametrize("model", ["von_bertalanffy", "gompertz", "logistic", "schnute"])
def test_noise_gives_a_fit_error_or_a_whole_result_and_never_a_numpy_warning(model):
    rng, refused = np.random.default_rng(3), 0
    for _ in range(25):
        n = rng.integers(6, 30)
        try:
            fit = gk.fit_growth(np.arange(n) % 6, rng.uniform(0, 50, n), model=model)
        except gk.FitError:
            refused += 1
        else:
            assert np.isfinite(fit.bse).all()
            assert fit.summary(method="bootstrap", n_boot=39, rng=1)
    assert refused > 12


@pytest.mark.parametrize("model", ["von_bertalanffy", "gompertz"])
def test_a_huge_sample_of_distinct_ages_is_fitted_exactly_without_sorting(model):
    rng = np.random.default_rng(1)
    age = rng.uniform(1, 15, 60_000)
    formula = (
        curve
        if model == "von_bertalanffy"
        else lambda t, linf, k, ti: linf * np.exp(-np.exp(-k * (t - ti)))
    )
    length = formula(age, 60, 0.3, -0.5) + rng.normal(0, 2, age.size)
    best, cov = curve_fit(formula, age, length, [60, 0.3, -0.5], xtol=1e-13, ftol=1e-13)
    fit = gk.fit_growth(age, length, model=model)
    assert_allclose(fit.params, best, 1e-6)
    assert_allclose(fit.cov_params(), cov, 1e-4)
    assert (
        abs(fit.conf_int(method="bootstrap", n_boot=39, rng=1) - fit.conf_int()).max(axis=1)
        < 2 * fit.bse
    ).all()


@pytest.mark.parametrize(
    ("model", "fixed"), [("gompertz", None), ("logistic", None), ("schnute", {"b": -0.5})]
)
def test_a_curve_that_only_approaches_zero_has_no_age_at_length_zero(model, fixed):
    age = np.arange(1.0, 13)
    length = 60 * np.exp(-np.exp(-0.5 * (age - 3))) + np.tile([0.3, -0.3], 6)
    found = gk.fit_growth(age, length, model=model, fixed=fixed).age_at_length(0)
    assert found["estimate"].tolist() == [-np.inf]
