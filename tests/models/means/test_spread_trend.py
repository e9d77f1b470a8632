"""A spread that follows a covariate, as `diagnose` reports it."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import homvar
from homvar._input import Policy, Roles
from homvar._input.observations import read_observations
from homvar._models.means.analysis import analyse
from homvar._models.means.spread_trend import spread_trend
from homvar._models.means.transforms import nearest_transform


def made(n, slope, seed=0):
    x, w, e = np.random.default_rng(seed).uniform(-1, 1, (3, n))
    frame = pd.DataFrame({"x": x, "w": w, "arm": np.resize(["a", "b"], n)})
    return frame.assign(y=100 * e * np.exp(slope * x) * (1 + (frame.arm == "a")))


def trend(frame, formula="y ~ arm + w + x"):
    return spread_trend(analyse(read_observations(formula, Roles(data=frame), Policy())))


@pytest.mark.parametrize(("n", "bins"), [(58, 2), (120, 6), (600, 12)])
@pytest.mark.parametrize("slope", [2, -2])
def test_its_pvalue_and_its_bins(n, bins, slope):
    frame = made(n, slope, seed=0)
    e = smf.ols("y ~ arm + w + x", frame).fit().resid
    frame["size"] = e.abs() / e.abs().groupby(frame.arm).transform("mean")
    found, parts = trend(frame), pd.qcut(frame.x, bins, labels=False)
    assert found.name == "x"
    assert_allclose(found.pvalue, 2 * homvar.anova("size ~ x", frame).pvalue)
    assert_allclose(found.places, frame.x.groupby(parts).median())
    assert_allclose(found.sd, e.groupby(parts).std())


@pytest.mark.parametrize(
    ("levels", "each", "bins"), [(12, 5, 12), (13, 20, 12), (12, 4, 2)]
)
def test_a_few_repeated_values_are_their_own_bins(levels, each, bins):
    frame = made(levels * each, 0)
    frame["x"] = np.arange(levels).repeat(each)
    assert (
        len(
            trend(frame.assign(y=frame.y * (5 + frame.x) ** 2 * (1 + 9 * (frame.x > 5)))).sd
        )
        == bins
    )


def test_a_trend_must_be_both_clear_and_large():
    assert trend(made(20_000, 0.19)) is None  # The outer bins' SDs are 1.42 times apart.
    assert trend(made(20_000, 0.26)).pvalue < 1e-9
    found = [trend(made(60, 0.5, seed)) for seed in range(20)]
    assert None in found
    assert 0.002 < max(x.pvalue for x in found if x) < 0.01


def test_the_clearest_of_several_trends_is_given():
    frame = made(600, 1)
    assert trend(frame.assign(y=frame.y * np.exp(0.5 * frame.w))).name == "x"
    assert trend(frame.assign(y=frame.y * np.exp(2 * frame.w))).name == "w"
    assert trend(frame, "y ~ arm + poly(x, 2)") is None


@pytest.mark.parametrize(
    ("slope", "call"),
    [(0.74, "np.sqrt(y)"), (0.76, "np.log(y)"), (1.49, "np.log(y)"), (1.51, "1 / y")],
)
def test_the_nearest_transform(slope, call):
    transform = nearest_transform(slope)
    assert transform.call.format("y") == call
    assert transform.function(4.0) == eval(call, {"np": np, "y": 4.0})
    with np.errstate(divide="ignore"):
        assert transform.takes_zero == np.isfinite(transform.function(0.0))
