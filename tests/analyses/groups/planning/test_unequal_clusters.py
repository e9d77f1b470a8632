"""Plans from nested clusters of many sizes, which are resized to share batches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import homvar
from benchmarks.studies import planning
from homvar._results.description import pilot_of

from ....common import mc_tolerance


def pilot_and_clusters(name, within=False):
    rng = np.random.default_rng(0)
    return planning.unequal_pilot(rng, planning.CLUSTER_SIZES[name], "normal", within)


def drawn_clusters(pilot, counts, sets):
    """Yield each data set as a list of its clusters, with the second group's SD undone."""
    for batch in pilot_of(pilot).draw(np.random.default_rng(0), counts, [1, 4], sets):
        ends = np.cumsum(np.bincount(batch.columns.clusters))
        assert batch.sizes[0] == ends[counts[0] - 1]
        for row in np.hstack([batch.blocks[0], batch.blocks[1] / 2]):
            yield np.split(row, ends[:-1])


@pytest.mark.parametrize(
    ("name", "within"),
    [("5 to 43", False), ("2 to 8", True), ("5 to 14, and one of 200", False)],
)
def test_the_power_is_that_of_whole_clusters_drawn_one_data_set_at_a_time(name, within):
    pilot, clusters = pilot_and_clusters(name, within)
    rng = np.random.default_rng(1)
    expected = planning.power_one_at_a_time(rng, clusters, 8, [1, 2], 300, within)
    options = {"variances": [1, 2], "n_simulations": 2_000, "rng": 1}
    study = homvar.simulate([8, 8], distribution=pilot, **options)
    assert len(study.pvalues) == 2_000
    assert abs(study.rate - expected) < mc_tolerance(expected, 300, 2_000)
    assert study == homvar.simulate([8, 8], distribution=pilot, workers=map, **options)


@pytest.mark.parametrize("within", [False, True])
def test_a_resized_cluster_keeps_its_mean_and_spread_and_all_are_as_likely(within):
    def summary(x):
        for_leverage = (len(x) / (len(x) - 1)) ** 0.5 if within else 1
        return x.mean(), np.abs(x - x.mean()).mean() * for_leverage

    pilot, clusters = pilot_and_clusters("5 to 43", within)
    known = np.array(list(map(summary, clusters)))
    drawn = [x for one in drawn_clusters(pilot, (6, 9), 200) for x in one]
    found = np.array(list(map(summary, drawn)))
    source = np.abs(found[:, None] - known).sum(axis=2).argmin(axis=1)
    assert_allclose(found, known[source], atol=1e-10)
    assert np.abs(np.bincount(source) / 3_000 - 0.05).max() < mc_tolerance(0.05, 3_000)
    sizes, own = list(map(len, drawn)), np.array(list(map(len, clusters)))[source]
    assert np.corrcoef(sizes, own)[0, 1] > 0.8
    assert abs(np.mean(sizes - own)) < 0.5  # Rounding to whole sizes.
    for i in np.flatnonzero(sizes == own):
        assert_allclose(drawn[i], np.sort(clusters[source[i]]), atol=1e-10)


def test_a_cluster_that_outweighs_the_rest_is_neither_shrunk_nor_shared_out():
    pilot, _ = pilot_and_clusters("5 to 14, and one of 200")
    sizes = np.array([list(map(len, one)) for one in drawn_clusters(pilot, (6, 6), 1_000)])
    assert np.mean((sizes > 30) & (sizes < 170)) < 0.005
    assert abs(np.mean(sizes > 100) - 0.05) < mc_tolerance(0.05, sizes.size)


def test_clusters_of_one_value_or_of_one_repeated_can_be_resized():
    mouse = np.repeat(np.arange(20), np.arange(20) % 10 + 1)
    y = np.random.default_rng(0).poisson(0.7, len(mouse))
    pilot = homvar.describe(y, by=mouse // 10, cluster=mouse)
    assert (
        homvar.simulate([9, 9], distribution=pilot, n_simulations=300, rng=1).n_undefined
        == 0
    )


@pytest.mark.parametrize(("is_crossed", "expected"), [(False, 2_000), (True, 1)])
def test_crossed_clusters_are_not_resized(is_crossed, expected):
    mouse = np.repeat(np.arange(20), np.arange(4, 44, 2))
    by = (np.arange(len(mouse)) if is_crossed else mouse) % 2
    y = np.random.default_rng(0).standard_normal(len(mouse))
    pilot = pilot_of(homvar.describe(y, by=by, cluster=mouse))
    assert pilot.sets_at_once((9, 9)) == expected
