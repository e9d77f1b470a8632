"""`describe` with a design, and plans from the pilot that it describes."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import homvar
from benchmarks.studies import planning

from ..common import mc_tolerance, normal, report
from ..release.calls_0_3 import designs, long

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
