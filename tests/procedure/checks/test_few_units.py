"""A handful of values or clusters cannot clear a model of the mean."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import homvar
from benchmarks.studies import checks
from benchmarks.studies._cells import DRAW
from homvar._linear.added_terms import Improvement

from ...common import mc_tolerance, report

IN_VALUES, IN_CLUSTERS, SLOPES = (
    f"the same, {x} a group"
    for x in ("in four values", "in four clusters", "between four clusters")
)
OPEN = "The data cannot rule out that"


def as_groups(groups, options, seed):
    return homvar.test(groups, n_resamples=199, rng=seed, **options)


@pytest.mark.parametrize(
    ("function", "fault", "size"),
    [
        (as_groups, IN_VALUES, 0.3),
        (as_groups, IN_CLUSTERS, 0.2),
        (as_groups, "a hump in one of four groups of 5", 0.2),
        (as_groups, "saturation in one of four groups of 7", 1.6),
        (checks.of_two_factors, IN_CLUSTERS, 0.3),
        (checks.of_two_factors, SLOPES, 1),
    ],
)
def test_the_false_positive_rate(function, fault, size):
    """If only a p-value under .01 brought the cure, it would be from .4 to 1."""
    rng, runs = np.random.default_rng(0), 20
    pvalues = [
        np.ravel(function(*checks.FAULTS[fault](size, rng, DRAW["normal"]), i).pvalue)[0]
        for i in range(runs)
    ]
    assert np.mean(np.less_equal(pvalues, 0.05)) < 0.05 + mc_tolerance(0.05, runs)


def four_doses(seed, curve, sd=1):
    x, rng = np.outer([1, 3], np.linspace(-1, 1, 4)).ravel(), np.random.default_rng(seed)
    y = curve * x**2 + rng.normal(size=8) * np.repeat([1, sd], 4)
    return pd.DataFrame({"y": y, "x": x, "g": np.repeat(["a", "b"], 4)})


def test_an_open_question_is_not_reported_as_a_curve():
    rows = four_doses(4, 0.6)
    fits = [smf.ols(f"y ~ g + x{x}", rows).fit() for x in ("", " + I(x**2) + I(x**3)")]
    pvalue = fits[1].compare_f_test(fits[0])[1]
    assert 0.01 < pvalue < 1 / 3
    result = homvar.test("y ~ g + x", rows, rng=0)
    said = f"{OPEN} the covariates' effect on the mean is curved (curvature check, p = "
    assert f"{said}{pvalue:.4f})" in report(result)
    assert_allclose(result.pvalue, homvar.test("y ~ g + x + I(x**2)", rows, rng=0).pvalue)
    assert OPEN not in report(homvar.test("y ~ g + x", four_doses(3, 20), rng=0))


def test_such_a_cure_never_makes_a_finding():
    for seed in range(20):
        rows = four_doses(seed, 0, sd=6)
        own, as_written = (
            homvar.test("y ~ g + x", rows, *x, n_resamples=999, rng=0)
            for x in ((), ("levene", "bootstrap"))
        )
        assert OPEN not in report(own) or as_written.pvalue < own.pvalue


@pytest.mark.parametrize(
    ("pvalue", "dof", "is_open"),
    [
        (0.9, 1, True),
        (0.24, 4, True),
        (0.26, 4, False),
        (0.05, 9.9, True),
        (0.05, 10, False),
    ],
)
def test_the_fewer_the_degrees_of_freedom_the_less_it_takes(pvalue, dof, is_open):
    assert Improvement(np.array([pvalue]), np.array([dof])).suggests(0.01) == is_open


def test_a_parabola_that_may_not_do_has_the_cubic_as_its_remedy():
    rng, lot = np.random.default_rng(0), np.arange(80) // 8
    x = np.outer([1, 3], np.linspace(-1, 1, 5)).ravel()[lot]
    rows = pd.DataFrame({"x": x, "lot": lot, "g": lot < 5, "h": lot % 2 > 0})
    rows["y"] = x**3 + rng.normal(size=10)[lot] + rng.normal(size=80)
    result = homvar.variance_model(
        "y ~ g + h + x + I(x**2) + (1 | lot)", rows, variance="~ g + h"
    )
    assert "I(x**3)" in result.mean_formula
