"""The engine, on a model whose every answer has a closed form: normal data with a known part."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from growthkit._numerics.likelihood import Likelihood, Search
from growthkit._numerics.parameters import Parameter, Spread


@dataclass(frozen=True)
class Normal(Likelihood):
    """The variance is 1 + extra²; `twin` adds to the mean, so the two cannot be told apart."""

    y: np.ndarray

    @property
    def parameters(self):
        return {"mean": Parameter(5.0), "twin": Parameter(5.0), "extra": Spread(1.0)}

    @property
    def size(self):
        return self.y.size

    def starts(self, held):
        return [{"mean": 0.0, "twin": 0.0, "extra": 1.0}]

    def units(self, p):
        variance = 1 + p["extra"] ** 2
        return (
            -(np.log(2 * np.pi * variance) + (self.y - p["mean"] - p["twin"]) ** 2 / variance) / 2
        )


def test_estimates_errors_profiles_and_resamples():
    y = np.random.default_rng(1).gamma(4, 2, 200)
    best, var = Search(Normal(y), {"twin": 0.0}).maximise(), y.var()
    assert_allclose(list(best.estimates.values()), [y.mean(), 0, (var - 1) ** 0.5], 1e-6)
    assert_allclose(
        best.covariance.diagonal(), np.array([var, 0, var**2 / (2 * var - 2)]) / 200, 1e-4
    )
    robust = best.influence().T @ best.influence()
    assert robust[2, 2] == pytest.approx(((y - y.mean()) ** 2).var() / (4 * var - 4) / 200, 1e-4)
    assert best.profile("mean", 9) == pytest.approx(200 * np.log1p((9 - y.mean()) ** 2 / var), 1e-5)
    times = best.search.model.resample(best.estimates, 5, np.random.default_rng(2))
    assert_allclose(best.search.values(best.refit(times))[:, 0], times @ y / 200, 1e-3)


def test_a_variance_on_its_bound_leaves_the_rest_alone():
    y = np.random.default_rng(1).normal(3, 0.5, 100)
    best = Search(Normal(y), {"twin": 0.0}).maximise()
    assert best.on_bound("extra") and best.estimates["extra"] == 0
    assert best.covariance[0, 0] == pytest.approx(1 / 100, 1e-3)


def test_parameters_that_cannot_be_told_apart_are_named():
    y = np.random.default_rng(1).normal(3, 2, 100)
    assert Search(Normal(y), {}).maximise().undetermined == ["mean", "twin"]
