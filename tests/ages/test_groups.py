"""compare_groups."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import assert_printed, curve, lakes, mentions
from numpy.testing import assert_allclose
from scipy import optimize, stats

import growthkit as gk


def assert_nested(table, names):
    def shared(hypothesis):
        return (
            set(names)
            if hypothesis == "one curve"
            else set(hypothesis.replace(",", "").split()) & set(names)
        )

    ssr = table.ssr.dropna()
    for wide in ssr.index:
        for narrow in ssr.index:
            assert not shared(wide) < shared(narrow) or ssr[wide] <= ssr[narrow] * (1 + 1e-9)


def test_kimuras_hake(reference):
    table = gk.compare_groups("age", "length", "sex", data=reference("hake.csv")).table
    rows = table.loc[["separate", "same linf", "same k", "same t0", "one curve"]]
    assert_printed(rows.ssr, "48.2238 71.6021 56.3368 50.7577 79.7645")
    assert_printed(rows.chi2[1:], "9.4865 3.7319 1.2291 12.0774")
    assert rows.df[1:].tolist() == [1, 1, 1, 3]


def test_all_eight_hypotheses_for_three_groups_agree_with_scipy():
    data = lakes()
    found, lake = gk.compare_groups("age", "length", "lake", data=data), pd.factorize(data.lake)[0]
    table = pickle.loads(pickle.dumps(found)).table
    assert len(table) == 8
    for hypothesis, row in table.iterrows():
        sizes = [
            1 if hypothesis == "one curve" or name in hypothesis.replace(",", "").split() else 3
            for name in ("linf", "k", "t0")
        ]

        def residuals(v, sizes=sizes):
            return data.length - curve(
                data.age, *(np.resize(part, 3)[lake] for part in np.split(v, np.cumsum(sizes)[:2]))
            )

        best = optimize.least_squares(residuals, np.repeat([60, 0.3, -0.5], sizes), ftol=1e-13)
        assert (row.ssr, row.parameters) == (pytest.approx(2 * best.cost, 1e-8), sum(sizes))
    f = (table.ssr["one curve"] / table.ssr["separate"] - 1) * 231 / 6
    assert table.p_f["one curve"] == pytest.approx(stats.f.sf(f, 6, 231))
    assert found.best == "same k and t0"
    assert found.conclusion.startswith(
        "The groups grow differently (F test, p < 0.001), and AICc favours a difference in linf"
    )
    assert_allclose(found.estimates(found.best).linf, [60, 66, 60], 0.02)
    assert len(found.plot().collections) == 3


def test_groups_that_are_alike():
    found = gk.compare_groups("age", "length", "lake", data=lakes((60, 60)))
    p = found.table.p_f["one curve"]
    assert (
        found.conclusion
        == f"There is no clear evidence that the groups grow differently (F test, p = {p:.2g})."
    )


@pytest.mark.parametrize("model", ["gompertz", "logistic", "schnute", "seasonal"])
def test_other_curves_nest_and_match_their_single_fits(model):
    data = lakes((60, 66))
    data["age"] = data.age + np.arange(160) % 4 / 4 * (model == "seasonal")
    found = gk.compare_groups("age", "length", "lake", data=data, model=model, errors="lognormal")
    pooled = gk.fit_growth("age", "length", data=data, model=model, errors="lognormal")
    assert len(found.table) == 2 ** len(pooled.params)
    assert_allclose(
        found.table.ssr[["separate", "one curve"]],
        [sum(f.ssr for f in found.fits.values()), pooled.ssr],
        1e-7,
    )
    assert_nested(found.table, pooled.params.index)


def test_real_groups_nest_and_match_their_single_fits(reference):
    cases = reference("length_at_age.csv.gz")
    cases = cases[cases.case.str.contains(":")]
    for _, data in cases.groupby(cases.case.str.split(":").str[0]):
        if data.case.nunique() > 1:
            found = gk.compare_groups("age", "length", "case", data=data)
            assert_nested(found.table, ["linf", "k", "t0"])
            assert found.table.ssr["one curve"] == pytest.approx(
                gk.fit_growth("age", "length", data=data).ssr
            )
            if len(found.fits) == data.case.nunique():
                assert found.table.ssr["separate"] == pytest.approx(
                    sum(f.ssr for f in found.fits.values())
                )


@pytest.mark.parametrize(
    ("age", "length"),
    [
        ([1, 2, 3, 4] * 2, [20, 28, 37, 47, 21, 27, 38, 46]),
        ([1, 1, 2, 2], [21, 23, 30, 33]),
        ([4], [44.0]),
    ],
)
def test_a_group_that_fails_alone_is_named_and_the_rest_is_fitted(age, length):
    data = pd.concat(
        [lakes((60, 66)), pd.DataFrame({"lake": "young", "age": age, "length": length})]
    )
    with pytest.warns(gk.GrowthWarning, match="Group 'young' cannot be fitted alone"):
        found = gk.compare_groups("age", "length", "lake", data=data)
    assert found.table.status["separate"] != "ok"
    still = ["same linf and k", "one curve"] + ["same linf", "same k"] * (len(age) > 1)
    assert found.table.loc[still, ["ssr", "p_f"]].notna().all(axis=None)
    assert "young" in found.summary()
    assert found.plot().lines


def test_lookalike_and_missing_labels():
    data = lakes().replace({"lake": {"A": "F", "B": "f ", "C": "$M_"}})
    data.loc[[0, 1], "lake"] = [None, " "]
    with pytest.warns(gk.GrowthWarning, match="'F' and 'f ' in 'lake' differ only in case"):
        found = gk.compare_groups("age", "length", "lake", data=data)
    assert mentions(found, "Left out 2 rows with a missing 'lake'")
    with pytest.raises(gk.DataError, match="from 2 to 30"):
        gk.compare_groups("age", "length", "lake", data=lakes((60,)))


def test_rounding_error_is_no_evidence():
    age = np.repeat(np.arange(1.0, 9), 6)
    length = curve(age, 50, 0.3, -0.5)
    assert "no clear evidence" in gk.compare_groups(age, length, ["F", "M"] * 24).conclusion
    assert gk.compare_models(age, length).best == "von_bertalanffy"
