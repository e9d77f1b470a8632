"""Means that need a logarithm or a product, and where else a wrong mean could hide."""

from types import SimpleNamespace

import attrs
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import signal, stats

import homvar
from homvar._input import Covariates
from homvar._input.columns.added import has_a_long_tail
from homvar._linear.absorbing import LinearModel
from homvar._linear.added_terms import _dof_between
from homvar._procedure.checks.choose import _sample_size
from homvar._procedure.checks.covariates import Curvature

from ...common import mc_tolerance, real, report

G = np.repeat([0, 1], 100)


def with_a_logarithm(seed):
    rng = np.random.default_rng(seed)
    x, z = np.exp(rng.normal(size=200) * (0.5 + G)), rng.normal(size=200)
    return pd.DataFrame({"y": 4 * np.log(x) + rng.normal(size=200), "x": x, "z": z, "g": G})


def with_a_product(seed):
    rng = np.random.default_rng(seed)
    x, z, w = rng.normal(size=(3, 200)) * (1 + G)
    y = x + z + 0.4 * x * z + rng.normal(size=200)
    return pd.DataFrame({"y": y, "x": x, "z": z, "w": w, "g": G})


CASES = [
    (with_a_logarithm, "y ~ C(g) + x + z", "log(x)", "was given log(x)"),
    (with_a_product, "y ~ C(g) + x + z + w", "x:z", "was given the product of x and z"),
]


@pytest.mark.parametrize(("draw", "formula", "term", "told"), CASES)
def test_the_cure_is_the_model_with_the_missing_term(draw, formula, term, told):
    rows = draw(6).assign(h=np.arange(200) % 2)
    rows.loc[3, "x"] = np.nan
    result, typed = (homvar.test(x, rows, rng=0) for x in (formula, f"{formula} + {term}"))
    assert told in report(result)
    assert homvar.test(formula, rows, "levene").pvalue < 0.05 < result.pvalue
    assert_allclose([result.pvalue, *result.variances], [typed.pvalue, *typed.variances])
    for variance in "~ C(g)", "~ C(g) + C(h)":
        model, typed = (
            homvar.variance_model(x, rows, variance=variance, rng=0, n_resamples=199)
            for x in (formula, f"{formula} + {term}")
        )
        assert term in model.mean_formula
        assert_allclose(model.fitted_sd, typed.fitted_sd, rtol=1e-5)
        assert_allclose(
            model.predict(rows[:3]).mean, typed.predict(rows[:3]).mean, rtol=1e-5
        )


@pytest.mark.parametrize("draw", [with_a_logarithm, with_a_product])
def test_the_false_positive_rate(draw):
    """With polynomials alone for a cure, it would be about .45."""
    runs = 60
    pvalues = [homvar.test("y ~ C(g) + x + z", draw(i), rng=0).pvalue for i in range(runs)]
    assert np.mean(np.less(pvalues, 0.05)) < 0.05 + mc_tolerance(0.05, runs)


def test_a_few_curved_features_among_thousands_are_no_discoveries():
    x = np.r_[np.linspace(-1, 1, 100), np.linspace(-3, 3, 100)]
    y = np.random.default_rng(0).normal(size=(200, 2_000))
    y[:, [1, 2, 3]] += x[:, None] ** 2
    y[:100, 5] *= 3
    result = homvar.test(y, by=G, covariates=x, rng=1)
    assert np.flatnonzero(result.adjusted_pvalue() < 0.05).tolist() == [5]
    assert "(curvature check, on the discoveries)" in report(result)
    typed = homvar.test(y, by=G, covariates=[x, x * x], rng=1)
    assert_allclose(result.pvalue, typed.pvalue)
    assert "Choice" not in report(homvar.test(y[:, 4:], by=G, covariates=x, rng=1))


def test_an_sd_of_clusters_is_taken_about_the_curve():
    options = {"values": "density", "cluster": "Run"}
    assays = real("datasets::DNase").assign(c2=lambda x: x.conc**2)
    assays = assays.assign(c3=assays.conc**3, c4=assays.conc**4)
    result, curved = (
        homvar.test_sd(assays, 0.1, covariates=x, alternative="greater", **options)
        for x in ("conc", ["conc", "c2", "c3", "c4"])
    )
    assert result.pvalue > 0.9
    assert_allclose([result.pvalue, result.sd], [curved.pvalue, curved.sd])
    assert_allclose(homvar.describe(assays, covariates="conc", **options).sd, result.sd)
    assert "the powers 2 to 4 of conc" in report(result)
    as_written = homvar.variance_components("density ~ conc + (1 | Run)", data=assays)
    assert as_written.combined().sd > 4 * result.sd


@pytest.mark.parametrize("between", [0.5, 100])
def test_clusters_that_lie_far_apart_do_not_hide_a_curve(between):
    rng, lots = np.random.default_rng(3), np.repeat(np.arange(10), 12)
    x = rng.uniform(-3, 3, 120)
    y = x**2 + between * rng.normal(size=10)[lots] + rng.normal(size=120)
    columns = np.column_stack([x, x**2, lots[:, None] == np.arange(10)])
    expected = np.sqrt(np.linalg.lstsq(columns, y, rcond=None)[1] / (120 - 12))
    assert_allclose(homvar.describe(y, covariates=x, cluster=lots).within_sd, expected)


@pytest.mark.parametrize("cluster", [None, np.arange(200) // 10])
def test_an_sd_without_its_wild_value_is_still_taken_about_the_curve(cluster):
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"x": rng.uniform(-3, 3, 200), "lot": cluster})
    rows["y"] = 3 * rows.x**2 + rng.normal(size=200) + 30 * (rows.index == 7)
    options = {"values": "y", "covariates": "x", "alternative": "less"}
    options |= {} if cluster is None else {"cluster": "lot"}
    result, without = (homvar.test_sd(x, 1.2, **options) for x in (rows, rows.drop(7)))
    assert without.pvalue < 0.05 < result.pvalue
    assert f"and p = {without.pvalue:.4f} without it" in result.provisos[0]


def test_many_features_say_what_their_results_hang_on():
    y = np.random.default_rng(0).normal(size=(400, 100))
    result = homvar.test(
        signal.lfilter([1], [1, -0.9], y, axis=0), by=np.arange(400) // 200
    )
    said = "For some features, the result hangs on whether the rows are in time order"
    assert said in result.sentence()[7]
    assert report(result).index(said) < report(result).index("Features:")
    assert not homvar.test(y, by=np.arange(400) // 200).diagnostics.provisos


def test_a_value_that_rules_its_small_group_gets_a_proviso():
    rows, options = real("carData::Leinhardt"), {"values": "infant", "by": "oil", "rng": 1}
    result, without = (homvar.test(x, **options) for x in (rows, rows[rows.infant != 650]))
    assert result.pvalue < 0.05
    assert f"and p = {without.pvalue:.4f} without it" in result.sentence()
    assert "to just under 1)" in result.sentence()


def test_the_test_without_a_wild_value_chooses_its_model_afresh():
    y = np.random.default_rng(3).normal(size=120) * np.repeat([3, 1], 60)
    y[65] = 40
    result, without = (
        homvar.test([y[:60], x], serial=True) for x in (y[60:], np.delete(y[60:], 5))
    )
    assert without.pvalue < 0.05 < result.pvalue
    assert f"and p = {without.pvalue:.4f} without it" in result.sentence()


@pytest.mark.parametrize("n", [15, 40])
def test_adjusted_variances_have_the_ratio_that_is_reported(n):
    x, e = np.random.default_rng(0).normal(size=(2, 2 * n))
    options = {"by": np.arange(2 * n) // n, "covariates": x, "adjust_spread": True}
    result = homvar.test(e * np.exp(x / 2), **options)
    assert_allclose(result.variances[0] / result.variances[1], result.variance_ratio)


def test_a_logarithm_of_a_covariate_with_zeros_is_the_same_in_a_model():
    cars, options = real("Stat2Data::ThreeCars"), {"rng": 1, "n_resamples": 199}
    result = homvar.test("Price ~ CarType * Age", cars, **options)
    model = homvar.variance_model(
        "Price ~ CarType * Age", cars, variance="~ CarType", **options
    )
    assert_allclose(model.pvalue, result.pvalue)
    assert "was given log(Age + 1)" in report(model)


@pytest.mark.parametrize(("shape", "has_one"), [(2.2, False), (1.4, True)])
def test_a_long_tail_starts_at_a_skewness_of_one_and_a_half(shape, has_one):
    x = stats.gamma.ppf((np.arange(5_000) + 0.5) / 5_000, shape)  # 2 / sqrt(shape)
    assert has_a_long_tail(x) == has_one
    assert not has_a_long_tail(x - 1)


@pytest.mark.parametrize(("sizes", "enough"), [((2, 4), True), ((2, 3), False)])
def test_the_mean_is_checked_from_six_values_in_all(sizes, enough):
    assert Curvature().has_enough(sizes) == enough


@pytest.mark.parametrize(("rows", "count"), [(40, 256), (512, 64), (4_000, 32)])
def test_fewer_features_are_checked_if_they_are_long(rows, count):
    assert _sample_size(SimpleNamespace(sizes=np.array([rows // 2] * 2))) == count


def curved_in_clusters(seed):
    """The variances are equal, but one group's covariate spans more of the curve."""
    rng, lot = np.random.default_rng(seed), np.repeat(range(12), 7)
    x = np.tile(np.linspace(-1, 1, 7), 12) * np.where(lot < 6, 0.3, 1)
    y = 6 * x * x + 2 * rng.normal(size=12)[lot] + 0.5 * rng.normal(size=84)
    return pd.DataFrame({"y": y, "x": x, "lot": lot, "g": lot < 6, "h": lot % 2 > 0})


def of_one_factor(rows):
    return homvar.test("y ~ g + x + (1 | lot)", data=rows)


def of_two_factors(rows):
    return homvar.variance_model("y ~ g + h + x + (1 | lot)", rows, variance="~ g + h")


@pytest.mark.parametrize("function", [of_one_factor, of_two_factors])
def test_the_clusters_variance_does_not_hide_a_curve_within_them(function):
    for seed in range(10):
        assert "the square of x" in report(function(curved_in_clusters(seed)))


def test_the_share_between_clusters_is_that_of_the_added_columns():
    rng, lot = np.random.default_rng(0), np.repeat(range(6), [2, 3, 4, 5, 6, 10])
    x = rng.normal(size=30) + rng.normal(size=6)[lot]
    wide = np.column_stack([np.ones(30), x, x**2, x**3])
    added, means = (
        np.linalg.qr(wide)[0][:, 2:],
        (lot[:, None] == lot) / np.bincount(lot)[lot],
    )
    given = attrs.evolve(Covariates.none(30), numeric=x[:, None], numeric_titles=("x",))
    narrow, wide = (
        LinearModel(np.zeros(30, np.intp), own, np.ones(30))
        for own in (given, given.with_powers(3))
    )
    lost = _dof_between(narrow, lot) - _dof_between(wide, lot)
    assert_allclose(lost, np.trace(added.T @ means @ added))


def test_a_covariate_of_whole_clusters_does_not_pass_for_a_curve():
    rng, lot, runs = np.random.default_rng(0), np.repeat(range(30), 8), 100
    failed = []
    for _ in range(runs):
        x, y = rng.normal(size=(2, 30))[:, lot]
        y = y + 0.5 * rng.normal(size=240)
        result = homvar.test(y, by=lot % 2, covariates=x, cluster=lot)
        failed.append(result.diagnostics.checks["curvature"] < 0.01)
    assert np.mean(failed) < 0.01 + mc_tolerance(0.01, runs)


def curved_between_clusters(count, size):
    rng, lot = np.random.default_rng(0), np.repeat(range(2 * count), 8)
    x = np.r_[np.linspace(-1, 1, count), np.linspace(-3, 3, count)][lot]
    y = size * x**2 + rng.normal(size=2 * count)[lot] + rng.normal(size=len(lot))
    return pd.DataFrame({"y": y, "x": x, "lot": lot, "g": lot < count, "h": lot % 2 > 0})


@pytest.mark.parametrize("count", [4, 6])
def test_a_gross_curve_between_a_few_clusters_is_found(count):
    rows = curved_between_clusters(count, 10)
    written = homvar.test("y ~ g + x + I(x**2) + (1 | lot)", data=rows)
    assert_allclose(of_one_factor(rows).variances, written.variances)


def test_a_model_gives_a_curve_between_clusters_no_more_powers_than_it_needs():
    for count in range(7, 13):
        said = report(of_two_factors(curved_between_clusters(count, 10)))
        assert "its model was given the square of x" in said


def test_the_clusters_own_levels_do_not_pass_for_curves_of_each_groups_own():
    for count in range(7, 17):
        assert "parabola" not in report(of_two_factors(curved_between_clusters(count, 0)))


def test_a_curve_that_would_fit_every_cluster_is_no_evidence():
    rows = curved_between_clusters(2, 0)
    rows["x"], rows["y"] = rows.lot**2, rows.y + 30 * (rows.lot == 1)
    result = homvar.test_sd(rows, 1, values="y", covariates="x", cluster="lot")
    assert "curved" not in report(result)


def test_a_curve_between_equal_clusters_is_tested_as_on_their_means():
    rows = curved_between_clusters(6, 0.3)
    means = rows.groupby("lot").mean()
    fits = [smf.ols(f"y ~ g + x{x}", means).fit() for x in ("", " + I(x**2) + I(x**3)")]
    expected = fits[1].compare_f_test(fits[0])[1]
    assert_allclose(of_one_factor(rows).diagnostics.checks["curvature"], expected)
