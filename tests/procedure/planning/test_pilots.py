"""`describe` with a design, and plans from the pilot that it describes."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import homvar
from benchmarks.studies import planning

from ...common import mc_tolerance, normal, report
from ...release.calls_0_3 import designs, long

matplotlib.use("agg")
Y, BY = long(2)
DESIGNS = designs(120) | {"paired": {"subject": np.arange(120) % 60}, "plain": {}}


@pytest.mark.parametrize("name", DESIGNS)
def test_a_description_has_the_tests_variances_and_is_a_pilot(name):
    found = homvar.describe(Y, by=BY, **DESIGNS[name])
    assert_allclose(found.variances, homvar.test(Y, by=BY, **DESIGNS[name]).variances)
    assert (found.low < found.variances).all()
    assert (found.variances < found.high).all()
    assert found.plot().lines
    pyplot.close("all")
    options = {"distribution": found, "n_simulations": 40, "n_resamples": 19, "rng": 1}
    if "serial" in DESIGNS[name]:
        with pytest.raises(ValueError, match="no independent units"):
            homvar.simulate([9, 9], **options)
    else:
        study = homvar.simulate([30, 30], variances=[1, 50], **options)
        assert study.rate > 0.5
        assert study == homvar.simulate([30, 30], variances=[1, 50], workers=map, **options)


@pytest.mark.parametrize("design", ["nested", "within", "paired"])
def test_a_large_pilot_gives_the_power_of_fresh_data(design):
    groups, options = planning.draw(np.random.default_rng(0), design, 10_000, 1)
    pilot = homvar.describe([x[:, 0] for x in groups], **options)
    study = homvar.simulate(
        [15, 15], variances=[1, 2], distribution=pilot, n_simulations=2_000, rng=1
    )
    expected = planning.true_power(design, 15)
    assert abs(study.rate - expected) < mc_tolerance(expected, 2_000, 2_000)


def test_a_plan_names_its_units_and_has_a_range():
    pilot = homvar.describe(
        {"y": Y, "g": BY, "mouse": np.arange(120) // 6}, values="y", by="g", cluster="mouse"
    )
    plan = homvar.sample_size([1, 4], distribution=pilot, n_simulations=500, rng=1)
    assert f"{plan.n} mice a group" in report(plan)
    assert plan.n_range[0] < plan.n < plan.n_range[1]


def test_pilots_that_cannot_plan():
    with pytest.raises(ValueError, match="at least 8 clusters"):
        homvar.sample_size(
            [1, 2], distribution=homvar.describe(Y, by=BY, cluster=np.arange(120) // 20)
        )
    with pytest.raises(ValueError, match="equal size"):
        homvar.simulate(
            [9, 12], distribution=homvar.describe(normal((20, 20)), paired=True)
        )


@pytest.mark.parametrize("spread", [1, 1_000])
def test_triplicates_keep_their_tails(spread):
    groups = np.array(normal((3,) * 3_000)) * np.geomspace(1, spread, 3_000)[:, None]
    options = {"variances": [1, 2], "n_simulations": 3_000, "rng": 1}
    pilot = homvar.describe(list(groups))
    found = homvar.simulate([60, 60], "levene", distribution=pilot, **options).rate
    expected = homvar.simulate([60, 60], "levene", **options).rate
    assert abs(found - expected) < mc_tolerance(expected, 3_000, 3_000)


def test_a_pilot_is_standardized():
    groups, options = normal((400, 400)), {"n_simulations": 500, "rng": 1}
    pilot = homvar.describe([groups[0], 50 * groups[1] + 9], paired=True)
    level = homvar.simulate([30, 30], distribution=pilot, **options).rate
    assert abs(level - 0.05) < mc_tolerance(0.05, 500)


def test_the_range_of_a_plan_is_that_of_fresh_pilots():
    def plan(seed):
        pilot = homvar.describe(normal((20, 20), seed=seed), paired=True)
        return homvar.sample_size([1, 2], distribution=pilot, n_simulations=400, rng=1)

    plans = list(map(plan, range(5)))
    # Fresh pilots differ over twofold, and Monte Carlo error alone gives about 1.6-fold.
    widths = [x.n_range[1] / x.n_range[0] for x in plans]
    assert 2.5 < np.median(widths) < max(widths) < 20


def test_too_large_a_study_is_refused_from_a_pilot_too():
    with pytest.raises(ValueError, match="limit is 100,000,000"):
        homvar.simulate([10**8] * 2, distribution=homvar.describe(Y, by=BY))


def test_a_clusters_bar_is_one_sd():
    values = np.tile([[-1.0, 0, 1], [-2, 0, 2]], (4, 1)).ravel()
    found = homvar.describe(values, cluster=np.arange(24) // 3, within=True)
    bars = found.plot().collections[0].get_segments()
    pyplot.close("all")
    assert_allclose([bar[1, 0] for bar in bars], [1] * 4 + [2] * 4)
