import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import homvar
from benchmarks.studies import published
from homvar._references.parents import Parent

from ..common import CALCIUM, RangeRatio, mc_tolerance, real


def f_power(n, ratio, alpha=0.05):
    f = stats.f(n - 1, n - 1)
    return f.cdf(f.ppf(alpha / 2) / ratio) + f.sf(f.isf(alpha / 2) / ratio)


def test_f_test_power():
    study = homvar.simulate([10, 10], "f", variances=[1, 4], n_simulations=40_000, rng=0)
    assert round(f_power(10, 0.25), 3) == 0.496
    assert abs(study.rate - 0.496) < mc_tolerance(0.496, 40_000)
    assert abs(study.level - 0.05) < mc_tolerance(0.05, 40_000)
    assert_allclose(
        study.rate_interval(),
        stats.binomtest(round(study.rate * 40_000), 40_000).proportion_ci(),
    )
    assert pickle.loads(pickle.dumps(study)) == study
    assert json.loads(json.dumps(study.to_dict()))["rate"] == study.rate


def test_uniformity_is_a_chi_squared_over_eleven_cells():
    study = homvar.simulate([10, 10], "f", distribution="laplace", rng=0)
    counts = np.histogram(study.pvalues, [*np.arange(11) / 100, 1])[0]
    assert_allclose(
        study.uniformity_chi2, stats.chisquare(counts, [100] * 10 + [9_000]).statistic
    )
    assert study.adjusted_power is None


def test_size_adjustment_undoes_a_wrong_reference():
    # At equal sizes the likelihood ratio orders data sets as F does, but is liberal.
    count = 40_000
    study = homvar.simulate([5, 5], "lrt", variances=[1, 9], n_simulations=count, rng=0)
    # Power changes about five times as fast as the level at which the null is cut.
    tolerance = mc_tolerance(0.5, count) + 5 * mc_tolerance(0.05, count)
    assert abs(study.adjusted_power - f_power(5, 1 / 9)) < tolerance
    assert study.rate > f_power(5, 1 / 9) + tolerance


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("normal", stats.norm()),
        ("uniform", stats.uniform()),
        ("t5", stats.t(5)),
        ("laplace", stats.laplace()),
        ("extreme", stats.gumbel_r()),
        ("exponential", stats.expon()),
        ("lognormal", stats.lognorm(1)),
    ],
)
def test_named_distributions_are_standardized(name, peer):
    drawn = Parent.of(name).draw(np.random.default_rng(0), (20_000,))
    assert stats.kstest(drawn * peer.std() + peer.mean(), peer.cdf).pvalue > 1e-4


def test_one_seed_gives_every_test_the_same_data():
    f, bartlett = (
        homvar.simulate([8, 8], s, "exact", n_simulations=50, rng=3)
        for s in ("f", "bartlett")
    )
    assert_allclose(f.pvalues, bartlett.pvalues)
    assert_array_equal(
        f.pvalues, homvar.simulate([8, 8], "f", n_simulations=50, rng=f.seed).pvalues
    )


def test_a_users_statistic_holds_its_level_under_an_exact_test():
    exact = homvar.Permutation(center=None)
    study = homvar.simulate(
        [6, 9], RangeRatio(), exact, distribution=stats.expon(), n_resamples=199, rng=0
    )
    assert abs(study.rate - 0.05) < mc_tolerance(0.05, 10_000)


def test_resampling_defaults_to_999():
    pvalues = homvar.simulate([19, 19], variances=[1, 100], n_simulations=50, rng=0).pvalues
    assert pvalues.min() == 0.001


@pytest.mark.parametrize("stat", [None, "mad"])
@pytest.mark.parametrize("sizes", [(5, 5), (10, 10), (5, 5, 20, 20)])
def test_recommended_tests_hold_their_level_where_it_is_hardest(stat, sizes):
    study = homvar.simulate(
        sizes, stat, distribution="exponential", n_simulations=4_000, n_resamples=199, rng=0
    )
    assert study.rate < 0.065 + mc_tolerance(0.065, 4_000) / 2


_TARGETS = published.targets()


@pytest.mark.parametrize(
    "index", np.random.default_rng(0).choice(len(_TARGETS), 24, replace=False)
)
def test_a_sample_of_the_published_rates(index):
    assert len(_TARGETS) == 1_923
    assert published.reproduce(_TARGETS[index]).errors < 4


@pytest.mark.parametrize(
    ("ratio", "power"), [(4, 0.8), (1.2, 0.9), (1e6, 0.5), (0.3, 0.99)]
)
def test_sample_size_of_the_f_test_is_exact(ratio, power):
    plan = homvar.sample_size([1, ratio], "f", power=power)
    assert_allclose(plan.power, f_power(plan.n, 1 / ratio))
    assert plan.power >= power
    assert plan.n == 2 or f_power(plan.n - 1, 1 / ratio) < power
    assert plan.n == 19 or ratio != 4


def test_simulated_sample_size():
    plan = homvar.sample_size([1, 4], "bartlett", "exact", n_simulations=2_000, rng=0)
    tolerance = mc_tolerance(0.8, 2_000)
    assert plan.power >= 0.8
    assert f_power(plan.n, 0.25) > 0.8 - tolerance
    assert f_power(plan.n - 1, 0.25) < 0.8 + tolerance


def test_sample_size_warns_of_a_test_that_does_not_hold_its_level():
    plan = homvar.sample_size(
        [1, 4], "f", distribution="exponential", n_simulations=2_000, rng=0
    )
    assert "overstated" in plan.summary()


def test_compare():
    result = homvar.compare(CALCIUM, n_simulations=500, rng=0)
    rows = {test.name: test for test in result.tests}
    for name, row in rows.items():
        assert row.pvalue == homvar.test(CALCIUM, *name.split(", "), rng=0).pvalue
    study = homvar.simulate(
        result.sizes, "bartlett", distribution="exponential", n_simulations=500, rng=0
    )
    assert rows["bartlett, asymptotic"].skewed == study.rate
    assert "Do not pick the smallest" in result.summary()
    assert (
        json.loads(json.dumps(result.to_dict()))["tests"][0]["name"]
        == "bartlett, asymptotic"
    )


def test_compare_goes_on_past_an_undefined_test():
    groups = {"flat": [5, 5, 5, 5], "b": [1, 4, 6, 9]}
    result = homvar.compare(groups, tests=["bartlett", "levene"], n_simulations=50, rng=0)
    assert np.isnan(result.tests[0].pvalue)
    assert round(result.tests[1].pvalue, 4) == 0.0278
    assert "'flat'" in result.summary()


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm,
        stats.rv_histogram(np.histogram(np.linspace(0, 1, 99) ** 2)),
        stats.rv_discrete(values=([0, 1, 2, 5], [0.25] * 4)),
    ],
)
def test_scipy_distributions_that_are_not_frozen(distribution):
    values = Parent.of(distribution).draw(np.random.default_rng(0), (40_000,))
    assert abs(values.var() - 1) < 4 * (2 / 40_000) ** 0.5
    assert (
        homvar.simulate([9, 9], "f", distribution=distribution, n_simulations=9).n_undefined
        == 0
    )


def test_a_tiny_alpha_in_either_tail():
    assert [homvar.sample_size(v, "f", alpha=1e-17).n for v in ([1, 4], [4, 1])] == [
        197,
        197,
    ]


def test_the_limit_on_a_simulated_data_set():
    with pytest.raises(ValueError, match=r"limit is 100,000,000 values.*smaller groups"):
        homvar.simulate([10**9, 10**9])


def test_a_test_that_is_never_defined_has_no_rate():
    weddings = real("mosaicData::Marriage")  # A bride's delay is her groom's.
    pilot = homvar.describe("delay ~ person + (1 | bookpageID)", data=weddings)
    with pytest.raises(ValueError, match="undefined in every simulated data set"):
        homvar.simulate([12, 12], distribution=pilot, n_simulations=20, rng=0)
