"""The joint test of several terms, and the answer that starts from it."""

import json

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import homvar
from homvar._analyses.variance.answer import announced_terms

from ...common import CALCIUM, mc_tolerance, notes, real, report
from ..means.test_anova import made

BY_REFERENCE = {"calibrate": "asymptotic", "transform": "abs"}


def twins(noise=0.01):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 3, 300)
    y = np.exp(x) * rng.standard_normal(300)
    return {"x": x, "x2": x + noise * rng.standard_normal(300), "y": y}


def test_all_the_terms_of_a_factorial_give_the_brown_forsythe_test_of_its_cells():
    frame = real("datasets::warpbreaks")
    joint = homvar.variance_model(
        "breaks ~ wool * tension", frame, **BY_REFERENCE
    ).joint_test()
    cells = (x for _, x in frame.groupby(["wool", "tension"]).breaks)
    assert_allclose(tuple(joint), stats.levene(*cells))
    assert (joint.df, joint.terms) == ((5, 48), ("wool", "tension", "wool:tension"))


def test_covariates_give_the_regression_of_the_distances():
    frame = made().assign(z=lambda d: np.sin(d.index))
    e = smf.ols("y ~ x + z", frame).fit().get_influence().resid_studentized_internal
    expected = smf.ols("d ~ x + z", frame.assign(d=np.abs(e - np.median(e)))).fit()
    joint = homvar.variance_model("y ~ x + z", frame, **BY_REFERENCE).joint_test()
    assert_allclose(tuple(joint), [expected.fvalue, expected.f_pvalue])


@pytest.mark.parametrize(
    "options", [{"n_resamples": 999, "rng": 1}, {"cluster": "unit"}, {"serial": True}]
)
def test_some_terms_together_are_one_term_of_several_columns(options):
    frame = made(n=140)
    apart = homvar.variance_model("y ~ b + x + I(x^2)", frame, **options)
    whole = homvar.variance_model("y ~ b + poly(x, 2)", frame, **options)
    joint = apart.joint_test(["I(x^2)", "x"])
    assert joint.terms == ("x", "I(x^2)")
    assert_allclose(
        [joint.statistic, *joint.df], [whole.statistic[1], *whole.df[1]], rtol=1e-5
    )
    assert abs(joint.pvalue - whole.pvalue[1]) < mc_tolerance(0.5, 999, 999)
    assert_allclose(apart.joint_test().statistic, whole.joint_test().statistic, rtol=1e-5)
    assert apart.joint_test("b").pvalue == apart.pvalue[0]
    assert apart.joint_test(["b", "x"]) == apart.joint_test(["b", "x"])


def test_one_factor_gives_the_test_of_groups():
    joint = homvar.variance_model(CALCIUM, rng=1).joint_test()
    assert joint.pvalue == homvar.test(CALCIUM, rng=1).pvalue


@pytest.mark.parametrize("noise", [0.01, 0])
def test_the_joint_test_leads_where_correlated_covariates_hide_each_other(noise):
    model = homvar.variance_model("y ~ x + x2", twins(noise))
    assert not (model.pvalue <= 0.05).any()
    assert model.joint_test().pvalue < 1e-4
    assert "Answer: The SD of y is not constant (joint test, p" in report(model)
    assert ": for the terms together, F(" in model.sentence()
    told = report(homvar.diagnose("y ~ x + x2", twins(noise)))
    assert told.startswith(
        "The spread of y What acts on it?: The spread is not constant (joint"
    )


def test_a_curve_is_announced_although_none_of_its_terms_stands_out():
    rng = np.random.default_rng(0)
    frame = {"age": rng.uniform(40, 60, 400), "w": rng.standard_normal(400)}
    frame["y"] = np.exp(frame["age"] / 15) * rng.standard_normal(400)
    model = homvar.variance_model("y ~ age + I(age^2) + w", frame)
    assert (model.pvalue > 0.05).all()
    assert "It depends on age + I(age^2) (at alpha = 0.05)" in report(model)


@pytest.mark.parametrize(
    ("pvalues", "joint", "expected"),
    [
        ([0.04, 0.045], 0.01, [1, 1]),
        ([0.024, 0.026, 0.5], 0.01, [1, 0, 0]),
        ([0.024, 0.025, 0.05, np.nan], 0.01, [1, 1, 1, 0]),
        ([0.026, 0.03, 0.04], 0.01, [0, 0, 0]),
        ([0.0049, 0.5], 0.06, [1, 0]),
        ([0.0051, 0.02], 0.06, [0, 0]),
    ],
)
def test_which_terms_are_announced(pvalues, joint, expected):
    assert announced_terms(np.array(pvalues), joint, 0.05).tolist() == expected


def test_ten_idle_covariates_are_seldom_announced():
    rng, runs, found = np.random.default_rng(0), 40, []
    for _ in range(runs):
        frame = dict(zip("abcdefghijy", rng.standard_normal((11, 560)), strict=True))
        model = homvar.variance_model("y ~ .", frame)
        answer = model._findings.answer("SD")
        found.append([model.pvalue.min() <= 0.05, "was not shown" not in answer])
    any_term, announced = np.mean(found, axis=0)
    assert announced < 0.06 + mc_tolerance(0.06, runs) < any_term


def test_a_term_with_no_test_is_left_out_of_the_joint_test():
    frame = made().assign(rare=lambda d: d.index < 2)
    model = homvar.variance_model("y ~ rare + b + x", frame, **BY_REFERENCE)
    assert model.joint_test().terms == ("b", "x")
    joint = model.joint_test(["rare", "x"])
    assert np.isnan(joint.pvalue)
    assert "a spread needs 3 values" in notes(joint)
    assert "could not be tested" in joint.sentence()
    assert "There is no test" in report(joint)


def test_the_joint_test_says_what_it_hangs_on():
    frame = twins()
    frame["y"] = np.random.default_rng(1).standard_normal(300) * np.exp(frame["x"] / 3)
    frame["y"][frame["x"].argmin()] = 40
    model = homvar.variance_model("y ~ x + x2", frame)
    assert (
        "For the terms together, this hangs on one wild value"
        in model.joint_test().sentence()
    )


def test_it_prints_and_is_stored():
    model = homvar.variance_model("y ~ x + x2", twins())
    joint = model.joint_test()
    assert "The SD of y depends on x and x2 together" in report(joint)
    assert "was not shown to depend on x (" in report(model.joint_test("x"))
    assert json.loads(json.dumps(model.to_dict()))["joint_test"]["pvalue"] == joint.pvalue
    assert joint.table()["df1"] == [joint.df[0]]
    with pytest.raises(ValueError, match="Did you mean 'x2'"):
        model.joint_test(["x", "x22"])
    with pytest.raises(ValueError, match="terms is empty"):
        model.joint_test([])


def test_an_effect_too_strong_for_the_squares_is_still_shown():
    frame = real("quantreg::engel")
    model, squares = (
        homvar.variance_model(
            "foodexp ~ income", frame, variance="~ log(income)", transform=x
        )
        for x in (None, "square")
    )
    assert model.pvalue[0] < 1e-12 < 1e-3 < squares.pvalue[0]
    assert "spread check" not in report(model)  # The variance has the income, as its log.
    assert "For log(income), the fit's Wald test and the test of distances both" in report(
        model
    )
    assert "by a Wald test" in model.sentence()
    for alpha in 1e-4, 1e-9:
        at_alpha = homvar.variance_model(
            "foodexp ~ income", frame, variance="~ log(income)", confidence_level=1 - alpha
        )
        assert 1 < at_alpha.low[0] < model.low[0]


def test_the_wald_test_against_its_formula():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 2_000)
    frame = {"x": x, "y": np.exp(6 * x) * rng.standard_t(5, 2_000)}
    model = homvar.variance_model("y ~ x", frame)
    u2 = ((frame["y"] - model.predict().mean) / model.fitted_sd) ** 2
    weights = (x - 0.5) / np.sum((x - 0.5) ** 2)
    kurtosis = np.mean(u2**2) + 1.96 * np.std(u2**2) / 2_000**0.5
    variance = max(weights**2 @ (u2 - 1) ** 2, (kurtosis - 1) * weights @ weights)
    wald = (2 * np.log(model.sd_ratio[0])) ** 2 / variance
    distances = homvar.variance_model("y ~ x", frame, transform="abs").statistic[0]
    test = model._table.tests[0].test
    assert_allclose(test._wald(test._effects).statistic, wald, rtol=0.01)
    assert_allclose(model.statistic[0], min(wald, distances), rtol=0.01)
    assert_allclose(model.pvalue[0], 5 * stats.f.sf(model.statistic[0], *model.df[0]))


def test_distances_alone_do_not_show_an_effect():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 4_000)
    y = np.where(x > 0.5, rng.exponential(size=4_000) - 1, rng.standard_normal(4_000))
    model, named = (
        homvar.variance_model("y ~ x", {"x": x, "y": y}, transform=t) for t in (None, "abs")
    )
    assert named.pvalue[0] < 0.005 < 0.05 < model.pvalue[0]


@pytest.mark.parametrize("count", [49, 50])
def test_the_wald_test_needs_fifty_in_each_cell(count):
    rng, is_rare = np.random.default_rng(0), np.arange(400) < count
    frame = {"rare": is_rare, "x": rng.random(400)}
    frame["y"] = np.where(is_rare, 30, 1) * rng.standard_normal(400)
    model = homvar.variance_model("y ~ rare + x", frame, calibrate="asymptotic")
    assert ("Wald test" in report(model)) == (count == 50)
