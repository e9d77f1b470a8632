"""A handful of values or clusters cannot clear a model of the mean."""

import attrs
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import homvar
from benchmarks.studies import checks
from benchmarks.studies._cells import DRAW
from homvar._analyses.variance.mean_checks import doubt_curvature
from homvar._input import Covariates
from homvar._linear.absorbing import LinearModel
from homvar._linear.added_terms import Improvement, improvement
from homvar._procedure.checks.curves import Residuals, those_needed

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
        (as_groups, "saturation in one of four groups of 7", 4),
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


@pytest.mark.parametrize(
    ("function", "fault", "size", "seed"),
    [
        (as_groups, "saturation in one of four groups of 7", 1.6, 1),
        (as_groups, "saturation in one of four groups of 7", 1.6, 2),
        (checks.of_two_factors, SLOPES, 1, 4),
    ],
)
def test_the_least_cure_is_not_the_only_one_tried(function, fault, size, seed):
    """A lower degree, or slopes for the other factor alone, leaves p under .03."""
    data = checks.FAULTS[fault](size, np.random.default_rng(seed), DRAW["normal"])
    assert np.ravel(function(*data, 0).pvalue)[0] > 0.1


def test_a_model_takes_a_costly_degree_that_withdraws_a_finding():
    x, rng = np.outer([1, 3], np.linspace(-1, 1, 6)).ravel(), np.random.default_rng(5)
    rows = pd.DataFrame({"x": x, "g": np.arange(12) < 6, "h": np.arange(12) % 2 > 0})
    rows["y"] = 8 * np.exp(x) + rng.normal(size=12)
    options = {"variance": "~ g + h", "n_resamples": 199, "rng": 0}
    result = homvar.variance_model("y ~ g + h + x", rows, **options)
    assert "the powers 2 to 5 of x" in report(result)
    assert (result.pvalue > 0.05).all()


def model_with(columns, n_groups, **options):
    n = len(columns)
    titles = tuple(map(str, range(columns.shape[1])))
    given = attrs.evolve(Covariates.none(n), numeric=columns, numeric_titles=titles)
    return LinearModel(np.arange(n) * n_groups // n, given, np.ones(n), **options)


def test_terms_of_each_groups_own_count_the_df_of_two_groups():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    narrow, wide = (model_with(np.vander(x, n)[:, :-1], 6, separate=True) for n in (2, 3))
    assert improvement(narrow, wide, narrow.residuals(y)[None], None).dof == 2 * (5 - 3)


def test_a_term_is_kept_if_few_df_cannot_show_that_it_is_idle():
    """For the first of two columns, t is 2: p is .14 on 3 df, and .054 on 30."""
    for n, expected in (6, [0, 1]), (33, [1]):
        q = np.linalg.qr(np.vander(np.linspace(-1, 1, n), 4, increasing=True))[0]
        y = q @ [0, 2, 50, (n - 3) ** 0.5]
        kept = those_needed(
            lambda which, q=q: model_with(q[:, np.add(which, 1)], 1),
            [0, 1],
            Residuals(y, None),
        )
        assert kept == expected


def parabola_between_ten_clusters(seed, **options):
    rng, lot = np.random.default_rng(seed), np.arange(80) // 8
    x = np.outer([1, 3], np.linspace(-1, 1, 5)).ravel()[lot]
    rows = pd.DataFrame({"x": x, "lot": lot, "g": lot < 5, "h": lot % 2 > 0})
    rows["y"] = rng.normal(size=10)[lot] + rng.normal(size=80)
    formula = "y ~ g + h + x + I(x**2) + (1 | lot)"
    return homvar.variance_model(formula, rows, variance="~ g + h", **options)


@pytest.mark.parametrize("transform", [None, "abs"])
def test_an_open_question_that_changes_nothing_goes_unmentioned(transform):
    """Here the cubic is in question, though the parabola is the curve that fits."""
    result = parabola_between_ten_clusters(1, transform=transform)
    (doubt,) = doubt_curvature(result._findings.analysis)
    assert "adding I(x**3)" in doubt.remedies[0].call
    assert OPEN.lower() not in report(result).lower()
