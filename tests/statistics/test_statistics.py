import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import homvar
from homvar._common.arrays import sort

from .. import obvious
from ..common import CALCIUM, LEVENES, PAIR, STATISTICS, cut_for, mc_tolerance, normal


@pytest.mark.parametrize("stat", STATISTICS)
@pytest.mark.parametrize("sizes", [(9, 14, 9, 21), (12, 12, 12), (30, 11, 6)])
def test_matches_the_obvious_formula(stat, sizes):
    groups = cut_for(stat, [x**3 * (1 + i / 4) + i for i, x in enumerate(normal(sizes))])
    result = homvar.test(groups, stat, "cat", n_resamples=1, rng=0)
    assert_allclose(result.statistic, getattr(obvious, stat)(groups), rtol=1e-10)


@pytest.mark.parametrize(
    ("stat", "peer"),
    [
        ("bartlett", stats.bartlett),
        ("levene", stats.levene),
        ("Brown-Forsythe", stats.levene),
        ("fligner", stats.fligner),
        (homvar.Levene(center="mean"), lambda *x: stats.levene(*x, center="mean")),
    ],
)
@pytest.mark.parametrize("sizes", [(9, 15), (9, 15, 21), (9, 15, 21, 7, 7)])
def test_matches_scipy(stat, peer, sizes):
    groups = normal(sizes)
    assert_allclose(tuple(homvar.test(groups, stat)), tuple(peer(*groups)), rtol=1e-11)


def test_levene_trims_only_the_center():
    groups = normal((20, 25, 31))
    scores = [np.abs(x - stats.trim_mean(x, 0.1)) for x in groups]
    result = homvar.test(groups, homvar.Levene(center="trimmed", proportiontocut=0.1))
    assert_allclose(tuple(result), tuple(stats.f_oneway(*scores)))


def test_levene_squared_is_anova_on_squared_residuals():
    groups = normal((8, 11, 9))
    result = homvar.test(groups, homvar.Levene(center="mean", transform="square"))
    expected = stats.f_oneway(*((x - x.mean()) ** 2 for x in groups))
    assert_allclose(tuple(result), tuple(expected))


@pytest.mark.parametrize("alternative", ["less", "greater"])
def test_one_sided_levene_is_the_t_test_on_its_scores(alternative):
    # The first group has the larger variance and the smaller mean deviation.
    groups = [np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 9]), np.arange(0.0, 8)]
    expected = stats.ttest_ind(
        *(np.abs(x - np.median(x)) for x in groups), alternative=alternative
    )
    result = homvar.test(groups, "levene", alternative=alternative)
    assert result.variances[0] > result.variances[1]
    assert_allclose(tuple(result), tuple(expected))
    assert result.df == (13,)


def test_one_sided_chi_squared_is_normal():
    result = homvar.test(PAIR, "bartlett", alternative="less")
    assert_allclose(result.statistic, np.sqrt(stats.bartlett(*PAIR).statistic))
    assert_allclose(result.pvalue, stats.norm.cdf(result.statistic))
    assert result.df is None


@pytest.mark.parametrize(
    ("k", "n"), [(2, 2), (2, 10), (2, 5_000), (3, 2), (6, 12), (50, 4)]
)
@pytest.mark.parametrize("p", [0.9, 0.05, 1e-9])
def test_hartley_matches_quadrature(k, n, p):
    reference = homvar.Hartley().reference((n,) * k)
    x = reference.isf(np.array(p))
    if k == 2:
        assert_allclose(2 * stats.f.sf(x, n - 1, n - 1), p, rtol=1e-8)
    elif p > 1e-3:
        chi2 = stats.chi2(n - 1)

        def inside(t):
            u = np.exp(t)
            return k * u * chi2.pdf(u) * (chi2.cdf(x * u) - chi2.cdf(u)) ** (k - 1)

        assert_allclose(
            1 - integrate.quad(inside, -70, 6, points=[-9, -3, 0, 2])[0], p, rtol=1e-6
        )
    else:  # So far out, it is nearly the sum over the pairs, and never more.
        assert p <= k * (k - 1) * stats.f.sf(x, n - 1, n - 1) < k * p


@pytest.mark.parametrize("stat", ["hartley", "cochran", "bhandary_dai"])
def test_kurtosis_adjustment_of_two_equal_groups_is_the_f_tests(stat):
    groups = [CALCIUM["2"], CALCIUM["3"]]
    r = (obvious.kurtosis(groups) - 1) / 2
    expected = 2 * stats.f.cdf(obvious.f(groups), 6 / r, 6 / r)
    assert_allclose(homvar.test(groups, stat, "kurtosis").pvalue, expected)


def test_allingham_rayner_published_curve():
    stat = homvar.AllinghamRayner(correction="published")
    critical = homvar.test(normal((40, 40)), stat).critical_value(0.05)
    assert_allclose(critical, 3.84146 * (1.339 - 4.953 / 40**0.5 + 24.171 / 40), rtol=1e-6)
    # The paper found sizes from .046 to .053.
    rate = homvar.simulate([40, 40], stat, n_simulations=20_000, rng=0).rate
    assert abs(rate - 0.0495) < 0.0035 + mc_tolerance(0.05, 20_000)
    with pytest.raises(ValueError, match="equal sizes from 10 to 100"):
        homvar.test(normal((40, 41)), stat)


def test_allingham_rayner_is_undefined_for_17_percent_at_five():
    study = homvar.simulate([5, 5], "allingham_rayner", rng=0)
    assert abs(study.n_undefined / 10_000 - 0.17) < 0.005 + mc_tolerance(0.17, 10_000)
    with pytest.raises(ValueError, match=r"no p-value.*negative"):
        homvar.test([[0, 0, 1, 1, 0.5], [0, 0, 3, 3, 0.1]], "allingham_rayner")


@pytest.mark.parametrize("stat", STATISTICS + LEVENES)
def test_passes_its_own_checker(stat):
    assert homvar.check_statistic(stat) is None


def test_samples_summaries():
    groups = [x.T + 5 for x in normal((7, 4, 7), 30)]
    samples = homvar.Samples(groups)
    residuals = np.concatenate([x - x.mean(axis=1, keepdims=True) for x in groups], axis=1)

    def each(function):
        return np.stack([function(x) for x in groups], axis=-1)

    assert (samples.sizes, samples.batch_shape, len(samples)) == ((7, 4, 7), (30,), 3)
    assert_allclose(samples[1], groups[1])
    assert_allclose(samples.means, each(lambda x: x.mean(axis=1)))
    assert_allclose(samples.medians, each(lambda x: np.median(x, axis=1)))
    assert_allclose(samples.variances, each(lambda x: x.var(axis=1, ddof=1)))
    assert_allclose(
        samples.mean_deviations, each(lambda x: np.abs(x.T - np.median(x, 1)).mean(0))
    )
    assert_allclose(samples.pooled_variance, (residuals**2).sum(axis=1) / 15)
    assert_allclose(samples.kurtosis, stats.kurtosis(residuals, axis=1, fisher=False))
    assert_allclose(samples.skewness, stats.skew(residuals, axis=1))


@pytest.mark.parametrize("n", range(1, 17))
def test_sorting_network_sorts_every_row_of_zeros_and_ones(n):
    rows = np.asfortranarray(np.arange(2**16)[:, None] >> np.arange(n) & 1, dtype=np.uint8)
    assert np.array_equal(sort(rows), np.sort(rows))
