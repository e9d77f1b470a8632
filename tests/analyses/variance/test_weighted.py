"""Fits by weighted least squares, whose weighted residuals are tested."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import homvar

from ...common import mc_tolerance, offered, report

QUICK = {"calibrate": "asymptotic"}


def rows(seed=0, n=120):
    """The SD is x squared, and x is higher in group b."""
    rng, g = np.random.default_rng(seed), np.resize(["a", "b"], n)
    x = rng.uniform(1, 3, n) + 2 * (g == "b")
    y = 50 + 3 * x + 9 * (g == "b") + x**2 * rng.standard_normal(n)
    return pd.DataFrame({"y": y, "x": x, "g": g, "w": x**-4, "unit": np.arange(n) // 4})


@pytest.mark.parametrize("formula", ["y ~ g + x", "y ~ g"])
@pytest.mark.parametrize("unit", [1, 1e-30])
def test_the_groups_are_those_of_the_weighted_residuals(formula, unit):
    frame = rows()
    fit = smf.wls(formula, frame, weights=unit * frame.w).fit()
    result, groups = homvar.test(fit, "levene"), [fit.wresid[frame.g == g] for g in "ab"]
    assert_allclose(tuple(result), stats.levene(*groups))
    assert_allclose(result.variances, [x.var() for x in groups], rtol=0.02)
    assert_allclose(result.means, frame.groupby("g").y.mean())
    assert "on weighted residuals" in result.sentence()
    assert "Weights: each residual is multiplied" in report(result)


@pytest.mark.parametrize("options", [{"rng": 1}, {"cluster": "unit"}, {"serial": True}])
def test_every_function_gives_one_pvalue(options):
    frame = rows(n=80)
    fit = smf.wls("y ~ g + x", frame, weights=frame.w).fit()
    pvalue = homvar.test(fit, **options).pvalue
    assert homvar.variance_model(fit, variance="~ g", **options).pvalue == pytest.approx(
        pvalue
    )
    assert homvar.diagnose(fit, **options).test.pvalue == pvalue


def test_weights_that_fit_the_model_change_only_the_ratios():
    frame = rows(n=600)
    plain = homvar.variance_model("y ~ g + x", frame, transform="square")
    fit = smf.wls("y ~ g + x", frame, weights=np.exp(-frame.x)).fit()
    weighted = homvar.variance_model(fit, transform="square")
    assert_allclose(weighted.sd_ratio * np.exp([0, 0.5]), plain.sd_ratio, rtol=1e-3)
    assert_allclose(weighted.high * np.exp([0, 0.5]), plain.high, rtol=1e-3)
    assert_allclose(weighted.fitted_sd, plain.fitted_sd, rtol=1e-3)
    new = {"g": "a", "x": [1.5, 2.5]}
    ours = weighted.predict(new, weights=np.exp([-1.5, -2.5])).table()
    assert_allclose(list(ours.values()), list(plain.predict(new).table().values()), 1e-3)
    assert_allclose(weighted.predict().sd, weighted.fitted_sd)
    some = frame.iloc[[9, 3, 5]]
    by_name = weighted.predict(some, weights=np.exp(-some.x).sort_values())
    assert_allclose(by_name.sd, weighted.fitted_sd[[9, 3, 5]])
    assert "the weighted residuals of y" in report(weighted.pairs("g"))


def test_right_weights_pass_and_wrong_ones_do_not():
    runs, pvalues = 30, []
    for frame in map(rows, range(runs)):
        fits = [
            smf.wls("y ~ g + x", frame, weights=w).fit() for w in (frame.w, frame.x**-1)
        ]
        models = [homvar.variance_model(fit, **QUICK) for fit in fits]
        pvalues.append(
            [x.joint_test().pvalue for x in models] + [homvar.test(fits[0]).pvalue]
        )
    right, wrong, of_groups = np.mean(np.array(pvalues) <= 0.05, axis=0)
    assert max(right, of_groups) < 0.05 + mc_tolerance(0.05, runs) < 0.9 < wrong
    assert "The SD of the weighted residuals of y is not constant" in report(models[1])
    told = report(homvar.diagnose(fits[1], rng=1))
    assert "The spread of the weighted residuals is not constant" in told
    assert "takes no weights, and needs none" in told


def test_rows_with_no_weight_or_no_value_are_left_out():
    frame = rows()
    frame.loc[0, "w"], frame.loc[5, "y"] = 0, np.nan
    rest = frame.drop([0, 5])
    whole, cut = (smf.wls("y ~ g + x", x, weights=x.w).fit() for x in (frame, rest))
    assert homvar.test(whole).pvalue == pytest.approx(homvar.test(cut).pvalue)
    first, second = (homvar.variance_model(fit, **QUICK) for fit in (whole, cut))
    assert_allclose(np.delete(first.fitted_sd, [0, 5]), second.fitted_sd)
    arrays = sm.WLS(rest.y, sm.add_constant(rest.x), weights=rest.w)
    assert homvar.test(arrays, by=rest.g).pvalue == pytest.approx(homvar.test(cut).pvalue)


def test_what_is_refused_and_what_to_do():
    frame = rows()
    fit = smf.wls("y ~ g + x", frame, weights=frame.w).fit()
    (model,) = offered(lambda: homvar.anova(fit), "homvar.variance_model(fit)", fit=fit)
    (table,) = offered(
        lambda: homvar.describe(fit),
        "describe(fit.wresid, by=labels)",
        fit=fit,
        labels=frame.g,
    )
    assert table.sizes == (60, 60)
    broken = smf.wls("y ~ g", frame, weights=frame.w.to_numpy(copy=True))
    broken.weights[0] = np.inf
    for call, words in [
        (lambda: model.predict(frame), "Pass weights="),
        (lambda: model.predict(frame, weights=[1, 2]), "one for each of the 120 rows"),
        (lambda: model.predict(frame, weights=0), "positive and finite"),
        (lambda: model.predict(weights=1), "Leave it out"),
        (
            lambda: homvar.test(smf.wls("y ~ g", frame, weights=frame.w), subject="unit"),
            "cluster=",
        ),
        (
            lambda: homvar.test(broken),
            "infinite",
        ),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            call()
    assert (
        homvar.anova(smf.wls("y ~ g", frame)).pvalue == homvar.anova("y ~ g", frame).pvalue
    )


def test_shared_blocks_give_the_variances_of_reml():
    rng, (block, g) = np.random.default_rng(0), np.divmod(np.arange(180), 3)
    w = rng.lognormal(0, 1, 180)
    y = block + np.array([1, 2, 4])[g] * rng.standard_normal(180) / np.sqrt(w)
    fit = smf.wls(
        "y ~ C(g) + C(block)", pd.DataFrame({"y": y, "g": g, "block": block}), weights=w
    )
    result = homvar.test(fit, "levene", by="g")
    model = homvar.variance_model(fit, variance="~ C(g)", transform="abs", **QUICK)
    assert "by REML" in report(result)
    assert_allclose(result.variances, (model.fitted_sd**2 * w)[:3], rtol=0.03)
