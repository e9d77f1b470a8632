"""The default test: its resampling of lopsided data, and when it gives way."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import homvar
from homvar.statistics._quasi import ShapeCheck

from ..common import CALCIUM, mc_tolerance, normal, notes, report
from ..release.data import lopsided, shapes, triplicates

ZEROS = [[0] * 900 + [10] * 100, [0] * 980 + [50] * 20]


@pytest.mark.parametrize(
    ("groups", "quasi", "pvalue", "shape"),
    [
        (CALCIUM, 1.733987, 0.164576, 0.292216),
        (shapes(), 0, 1, 1599.909),
        (ZEROS, 18.984108, 1.38494e-5, 85.554841),
    ],
)
def test_check_values(groups, quasi, pvalue, shape):
    assert_allclose(tuple(homvar.test(groups, "quasi")), (quasi, pvalue), rtol=5e-6)
    assert_allclose(homvar.test(groups, ShapeCheck()).statistic, shape, rtol=1e-6)


@pytest.mark.parametrize("stat", ["levene", "mad", "fligner"])
def test_a_named_statistic_is_kept_with_a_note(stat):
    result = homvar.test(shapes(), stat, n_resamples=99, rng=0)
    assert result.pvalue <= 0.01
    assert result.diagnostics.stat_used == stat
    assert "or calibrate=, which needs no common shape, gives p = 1.0000" in notes(result)
    assert "The interval and the p-value point different ways" in report(result)


def test_only_statistics_that_need_a_shape_are_checked():
    assert homvar.test(shapes(), "bartlett").diagnostics.shape_pvalue is None


def test_level_when_shapes_differ():
    options = {"distribution": ["normal", "exponential"], "n_simulations": 2_000, "rng": 0}
    assert homvar.simulate([1_000] * 2, "levene", **options).rate > 0.5
    assert homvar.simulate([1_000] * 2, **options).rate < 0.05 + mc_tolerance(0.05, 2_000)


@pytest.mark.parametrize("sizes", [(49, 49), (50, 50), (6, 19_995)])
def test_level_at_the_edges(sizes):
    study = homvar.simulate(
        sizes, distribution="exponential", n_simulations=600, n_resamples=99, rng=0
    )
    assert abs(study.rate - 0.05) < mc_tolerance(0.05, 600)


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
@pytest.mark.parametrize(
    "groups", [lopsided(), [[0.0, 1, 2, 3, 5, 5.5], *normal((1_500,) * 14)][::-1]]
)
def test_the_normal_limit_agrees_with_the_whole_bootstrap(groups, alternative):
    groups = (
        groups if alternative == "two-sided" else [np.concatenate(groups[:-1]), groups[-1]]
    )
    quick = homvar.test(groups, alternative=alternative, rng=0)
    whole = homvar.test(
        groups, "levene", "bootstrap", alternative=alternative, n_resamples=1_999, rng=0
    )
    assert "normal limit" in quick.method
    assert abs(quick.pvalue - whole.pvalue) < mc_tolerance(quick.pvalue, 9_999, 1_999)


def test_many_small_groups_take_fewer_resamples_unless_told():
    groups = np.random.default_rng(0).exponential(size=(51_000, 2))
    groups = [*groups[:-1].reshape(-1)[:101_000].reshape(-1, 40)]
    assert homvar.test(groups, rng=0).n_resamples == 999
    assert homvar.test(groups, n_resamples=19, rng=0).n_resamples == 19


@pytest.mark.parametrize(("k", "smoothed"), [(499, True), (500, False)])
def test_hundreds_of_tiny_groups(k, smoothed):
    result = homvar.test(normal((4,) * k), n_resamples=19, rng=0)
    assert ("smoothed" in result.method) == smoothed
    assert ("only approximate" in notes(result)) != smoothed


def test_a_default_calibrator_gives_way_on_triplicates():
    result = homvar.test(triplicates(), "mad", rng=1)
    assert (
        result.pvalue
        == homvar.test(triplicates(), "mad", homvar.Bootstrap(smooth=True), rng=1).pvalue
        < 0.001
    )
    assert "smoothed bootstrap" in result.method
    assert "zero in each group of odd size" in notes(result)
    level = homvar.simulate(
        [3] * 10, "mad", n_simulations=1_000, n_resamples=99, rng=0
    ).rate
    assert 0 < level < 0.05 + mc_tolerance(0.05, 1_000)


def test_a_chosen_calibrator_warns_with_the_cause():
    with pytest.warns(
        homvar.HomvarWarning, match="zero in each group.*smooth=True"
    ) as caught:
        result = homvar.test(triplicates(), "mad", "permutation", rng=1)
    assert result.pvalue > 0.28
    assert "ties" not in str(caught[0].message) + notes(result)


def test_tied_data_give_way_feature_by_feature():
    tied = [[0] * 9 + [1], [0] * 7 + [40, 90, -60]]
    groups = [np.column_stack(pair) for pair in zip(tied, normal((10, 10)), strict=True)]
    many = homvar.test(groups, "mad", rng=0)
    alone = [homvar.test([x[:, j] for x in groups], "mad", rng=0) for j in range(2)]
    assert_allclose(many.pvalue, [one.pvalue for one in alone])
    assert ["smoothed" in one.method for one in alone] == [True, False]
    assert "the data have ties" in notes(alone[0])


def uniform(rng, size):
    return 50 * rng.random(size)


@pytest.mark.parametrize("last", ["uniform", stats.uniform(3, 9), uniform])
def test_a_list_of_distributions_is_scaled_to_the_variances(last):
    study = homvar.simulate(
        [400, 400],
        "quasi",
        distribution=["normal", last],
        variances=[1, 1.3],
        n_simulations=1_000,
        rng=0,
    )
    assert study.level < 0.05 + mc_tolerance(0.05, 1_000)
    assert study.rate > 0.7
    assert study.distribution == "normal, uniform"


def test_lists_of_distributions_elsewhere():
    options = {"n_simulations": 200, "rng": 0}
    mixed = homvar.sample_size(
        [1, 4], "quasi", distribution=["laplace", "exponential"], **options
    )
    assert mixed.n > homvar.sample_size([1, 4], "quasi", **options).n
    with pytest.raises(ValueError, match="each of the 3 groups; got 2"):
        homvar.simulate([5] * 3, distribution=["normal", "t5"])
    with pytest.raises(ValueError, match=r"'cauchy'.*infinite"):
        homvar.simulate([5] * 2, distribution=["normal", stats.cauchy()])
