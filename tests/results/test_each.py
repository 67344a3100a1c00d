import pandas as pd
import pytest
from helpers import lakes
from numpy.testing import assert_allclose

import growthkit as gk


def test_fit_each_sorts_reports_failures_and_carries_on():
    data = pd.concat(
        [pd.DataFrame({"lake": "Z", "age": [1, 2, 3, 4], "length": 5.0}), lakes()[::-1]],
        ignore_index=True,
    )
    data.loc[10, "lake"] = None
    with pytest.warns(gk.GrowthWarning, match="Left out 1 row"):
        table = gk.fit_each(gk.fit_growth, "age", "length", data=data, by="Lake", fixed={"t0": 0})
    assert table.index.tolist() == ["A", "B", "C", "Z"]
    assert table.columns.tolist() == [
        "linf",
        "k",
        "t0",
        "linf_se",
        "k_se",
        "t0_se",
        "nobs",
        "status",
        "warnings",
    ]
    alone = gk.fit_growth("age", "length", data=data[data.lake == "B"], fixed={"t0": 0})
    assert table.loc["B"].tolist()[:8] == [*alone.params, *alone.bse, 80, "ok"]
    assert "flat" in table.status["Z"]


def test_fit_each_takes_any_estimator_and_several_keys_and_refuses_a_wrong_call():
    data = lakes().assign(old=lambda d: d.age > 3)
    table = gk.fit_each(gk.fit_mixture, "length", data=data, by=["lake", "old"], classes=1)
    assert_allclose(table.mean_1, data.groupby(["lake", "old"]).length.mean(), 2e-3)
    with pytest.raises(gk.DataError, match="Did you mean 'length'"):
        gk.fit_each(gk.fit_growth, "age", "lenght", data=data, by="lake")
