"""What the estimators accept as input, and what they say about the rest."""

import numpy as np
import pandas as pd
import pytest
from helpers import mentions
from numpy.testing import assert_allclose

import growthkit as gk


def test_names_match_regardless_of_case_and_spaces(fish):
    expected = gk.fit_growth(fish.age.tolist(), fish.length.to_numpy()).params
    untidy = fish.rename(columns={"age": " Age", "length": "LENGTH "})
    for data in (untidy, untidy.to_dict("list"), untidy.convert_dtypes(), untidy.astype(str)):
        assert_allclose(gk.fit_growth("age", "length", data=data).params, expected)


@pytest.mark.parametrize("dtype", ["float64", "Float64", "object"])
def test_rows_with_a_missing_value_are_left_out_and_counted(fish, dtype):
    fish = fish.astype(dtype)
    fish.loc[3, "age"] = fish.loc[17, "length"] = None
    fit = gk.fit_growth("age", "length", data=fish)
    assert fit.nobs == 118
    assert mentions(fit, "Left out 2 rows with a missing 'age' or 'length' (rows 3 and 17)")
    assert 17 not in fit.resid.index


def test_masked_values_and_zero_weights_are_left_out(fish):
    length = np.ma.array(fish.length, mask=fish.index == 0)
    fit = gk.fit_growth(fish.age, length, weights=(fish.index != 1) * 1)
    assert_allclose(fit.params, gk.fit_growth("age", "length", data=fish[2:]).params)
    assert mentions(fit, "1 row of zero weight")


@pytest.mark.parametrize(
    ("name", "cell", "words"),
    [
        ("length", -4.0, "a negative value"),
        ("length", np.inf, "an infinite value"),
        ("age", -np.inf, "an infinite value"),
        ("length", "big", "text among its numbers"),
        ("length", "12,5", "commas inside numbers"),
        ("length", -99, "a negative number that looks like a code for a missing value"),
        ("age", -999, "a negative number that looks like a code for a missing value"),
        ("age", -9, "a negative number that looks like a code for a missing value"),
        ("length", "10-12", "ranges"),
        ("age", "3+", "values written with a plus"),
        ("age", "Total", "a summary line"),
    ],
)
def test_a_bad_cell_is_named_by_column_and_row(fish, name, cell, words):
    fish = fish.astype(object).set_axis(fish.index + 100)
    fish.loc[107, name] = cell
    with pytest.raises(gk.DataError, match=f"Column '{name}' has {words} in row 107"):
        gk.fit_growth("age", "length", data=fish)


@pytest.mark.parametrize(
    "words", [["TOTAL"], ["Total (n=120)"], ["Average length"], ["Mean", "SD", "Min", "Max", "n"]]
)
@pytest.mark.parametrize("position", [0, 2])
def test_summary_rows_are_caught_when_their_word_is_in_another_column(fish, words, position):
    fish = pd.concat([fish, fish[: len(words)]], ignore_index=True)
    fish.insert(position, "fish", [f"F{i}" for i in range(120)] + words)
    with pytest.raises(gk.DataError, match="marks row 120 as"):
        gk.fit_growth("age", "length", data=fish)


def test_total_as_a_kind_of_length_is_no_summary_row(fish):
    assert gk.fit_growth("age", "length", data=fish.assign(kind=["total", "fork"] * 60)).nobs == 120


@pytest.mark.parametrize(
    "method", [gk.fit_sde, gk.fit_ar1, gk.gulland_holt, gk.fit_two_step, gk.ford_walford]
)
def test_every_method_names_a_tenfold_length(method):
    trout = gk.datasets.load("rainbow_trout").query("fish == 1")
    try:
        said = " ".join(method(trout.age, trout.length * np.where(trout.age == 9, 10, 1)).notes)
    except gk.FitError as error:
        said = str(error)
    assert "in row 9 is far from" in said


@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_slipped_decimal_point_is_named_whether_or_not_the_fit_survives(fish, factor):
    for row in range(0, 120, 7):
        slipped = fish.assign(length=fish.length * np.where(fish.index == row, factor, 1))
        try:
            said = " ".join(gk.fit_growth("age", "length", data=slipped).notes)
        except gk.FitError as error:
            said = str(error)
        assert f"in row {row} is far from its neighbours'" in said


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: gk.fit_growth("age", "lenght", data=d), "Did you mean 'length'"),
        (lambda d: gk.fit_growth("age", "length"), "Add data="),
        (lambda d: gk.fit_growth("age", "length", data="fish.csv"), "read_table"),
        (lambda d: gk.fit_growth("AGE", "length", data=d.assign(Age=1)), "could be any"),
        (lambda d: gk.fit_growth(d.age, d.length[:50]), "'age' has 120 and 'length' has 50"),
        (lambda d: gk.fit_growth(d.age, d.length.sort_values()), "different orders"),
        (lambda d: gk.fit_growth(d, d.length), "one column"),
        (lambda d: gk.fit_growth([], []), "No row"),
        (lambda d: gk.fit_growth(d.age % 2, d.length), "'age' has only 2 distinct ages"),
        (lambda d: gk.fit_growth([1, 2, 3], [5, 8, 9]), "nothing is left"),
        (lambda d: gk.fit_growth(pd.to_datetime(d.age), d.length), "holds dates"),
        (lambda d: gk.fit_growth(d.age, d.length * 0, errors="lognormal"), "no logarithm"),
        (lambda d: gk.fit_growth(d.age, d.length, weights=-d.age), "negative"),
        (lambda d: gk.fit_growth(d.age, d.length, model="vb"), "von_bertalanffy"),
        (lambda d: gk.fit_growth(d.age, d.length, fixed={"L": 3}), "linf, k and t0"),
        (lambda d: gk.fit_growth(d.age, d.length, fixed={"k": 0}), "above 0"),
        (lambda d: gk.fit_growth(d.age, d.length, fixed=["k"]), "names and values"),
        (lambda d: gk.fit_growth(d.age * 365.25, d.length, model="seasonal"), "in years"),
        (lambda d: gk.fit_growth(d.age, d.length).plot("axes"), "matplotlib axes"),
        (lambda d: gk.fit_growth(d.age, d.length).predict([[1, 2], [3]]), "one column"),
        (lambda d: gk.fit_each(gk.fit_growth, "age", "length", data=d, by=d.age), "column's name"),
        (
            lambda d: gk.fit_each(gk.compare_models, "age", "length", data=d.assign(g=1), by="g"),
            "one set",
        ),
        (lambda d: gk.datasets.load("haddock"), "abalone"),
    ],
)
def test_unusable_input_is_explained(fish, call, words):
    with pytest.raises(gk.DataError, match=words):
        call(fish)
