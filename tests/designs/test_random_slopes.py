"""The spread within clusters that have slopes of their own, and hidden columns."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import homvar
from homvar._input import Covariates
from homvar._input.columns.slopes import RandomSlopes
from homvar._linear.absorbing import LinearModel

from ..common import mc_tolerance, offered, real, report

RATS = "weight ~ C(Diet) * Time + (Time | Rat)"


def rats(with_gaps=False):
    frame = real("nlme::BodyWeight")
    return (
        frame[frame.rownames % 7 > 0].sample(frac=1, random_state=0) if with_gaps else frame
    )


def about_own_lines(frame):
    """Return each diet's sum of squares about its rats' own lines, and its df."""
    fits = [smf.ols("weight ~ C(Rat) * Time", x).fit() for _, x in frame.groupby("Diet")]
    return np.array([(fit.ssr, fit.df_resid) for fit in fits]).T


def by_diet(result, name):
    return np.asarray(getattr(result, name))[np.argsort(result.labels)]


@pytest.mark.parametrize("with_gaps", [False, True])
@pytest.mark.parametrize("formula", [RATS, "weight ~ C(Diet) + (0 + Time | Rat)"])
def test_each_rats_own_line_is_taken_out(formula, with_gaps):
    frame = rats(with_gaps)
    squares, dof = about_own_lines(frame)
    expected, given = np.sqrt(squares / dof), {"data": frame, "within": True}
    as_written = homvar.test_sd(formula, 5, method="bonett", **given)
    assert_allclose(by_diet(as_written, "sd"), expected)
    result = homvar.test(formula, stat="levene", **given)
    assert_allclose(by_diet(result, "variances"), expected**2)
    assert "given its own slopes in Time" in report(result)
    assert_allclose(
        homvar.diagnose(formula, frame).within.pvalue, homvar.test(formula, **given).pvalue
    )


def test_the_sds_are_near_nlmes():
    """lme with varIdent shrinks the lines, and gives these."""
    sd = homvar.test_sd(RATS, 5, data=rats(), within=True, method="bonett").sd
    assert_allclose(sd, [3.65, 4.28, 5.86], rtol=0.03)


def test_the_default_sds_are_about_each_rats_line_and_each_diets_curve():
    frame = rats()
    curves = "weight ~ C(Rat) * Time + I(Time**2) + I(Time**3)"
    expected = [smf.ols(curves, x).fit().scale ** 0.5 for _, x in frame.groupby("Diet")]
    assert_allclose(homvar.describe(RATS, frame, within=True).sd, expected)
    assert_allclose(homvar.describe(RATS, frame).within_sd, expected)
    assert_allclose(homvar.test_sd(RATS, 5, data=frame, within=True).sd, expected)
    assert_allclose(homvar.test(RATS, data=frame, within=True).variances ** 0.5, expected)


def test_the_f_test_has_the_degrees_of_freedom_that_the_lines_leave():
    frame = rats(with_gaps=True).query("Diet > 1").sort_values("Diet")
    squares, dof = about_own_lines(frame)
    found = homvar.test(RATS, frame, "f", within=True, alternative="less")
    assert_allclose(found.pvalue, stats.f.cdf(np.divide(*squares / dof), *dof))


def test_the_model_of_the_variance_takes_the_lines_out():
    frame = rats()
    model = homvar.variance_model(
        RATS, frame, variance="~ C(Diet)", within=True, transform="abs"
    )
    lines = smf.ols("weight ~ C(Rat) * Time", frame).fit()
    dof = (frame.Time * 0 + 1 - lines.get_influence().hat_matrix_diag).groupby(frame.Diet)
    expected = np.sqrt(
        (lines.resid**2).groupby(frame.Diet).transform("sum") / dof.transform("sum")
    )
    assert_allclose(model.fitted_sd, expected)
    assert "own slopes in Time" in report(model)


@pytest.mark.parametrize(
    "random",
    [
        {"re_formula": "~ Time"},
        {"vc_formula": {"Time": "0 + Time"}},
        {"re_formula": "1", "vc_formula": {"Time": "0 + Time + I(2 * Time)"}},
    ],
)
def test_a_fit_declares_its_slopes_too(random):
    frame = rats(with_gaps=True)
    model = smf.mixedlm("weight ~ C(Diet) * Time", frame, groups="Rat", **random)
    squares, dof = about_own_lines(frame)
    assert_allclose(
        by_diet(homvar.test(model, "levene", within=True), "variances"), squares / dof
    )
    with pytest.raises(TypeError, match=r"random slopes in Time.*Leave out cluster="):
        homvar.test(model, cluster="Rat")
    assert_allclose(homvar.test(model).pvalue, homvar.test(RATS, frame).pvalue)
    with pytest.raises(ValueError, match="random slope in Time for Rat"):
        homvar.variance_components(model)


def test_the_total_averages_the_variance_over_the_times():
    frame = rats()
    at_each_time = frame.groupby(["Diet", "Time"]).weight.var().groupby("Diet").mean()
    assert_allclose(homvar.describe(RATS, frame).total_sd ** 2, at_each_time, rtol=0.02)


def test_unlike_slopes_do_not_pass_for_spread():
    rng, runs = np.random.default_rng(0), 400
    subject, time = np.divmod(np.arange(30 * 5), 5)
    slopes = rng.standard_normal((runs, 30)) * np.where(np.arange(30) < 15, 0.1, 2)
    y = slopes[:, subject] * time + rng.standard_normal((runs, 150))
    frame = {f"y{i}": x for i, x in enumerate(y)}
    formula = f"cbind({', '.join(frame)}) ~ arm + time + (time | id)"
    frame |= {"arm": subject < 15, "time": time, "id": subject}
    rate = np.mean(homvar.test(formula, frame, "levene", within=True).pvalue <= 0.05)
    assert abs(rate - 0.05) < mc_tolerance(0.05, runs)


@pytest.mark.parametrize("call", [homvar.test, homvar.describe, homvar.variance_model])
def test_lines_through_two_points_are_refused_by_name(call):
    with pytest.raises(ValueError, match=r"random slopes in Time.*out within=True"):
        call(RATS, rats().query("Time < 9"), within=True)


def test_an_infinite_slope_is_refused_and_a_missing_one_drops_its_row():
    frame, formula = rats().astype({"Time": float}), "weight ~ C(Diet) + (Time | Rat)"
    is_kept = frame.rownames != 5
    with pytest.raises(ValueError, match=r"infinite value.*Remove it.*NaN"):
        homvar.test(formula, frame.assign(Time=frame.Time.where(is_kept, np.inf)))
    squares, dof = about_own_lines(frame[is_kept])
    for mended in frame[is_kept], frame.assign(Time=frame.Time.where(is_kept)):
        result = homvar.test(formula, mended, within=True)
        assert_allclose(by_diet(result, "variances"), squares / dof)


def test_too_many_slopes_are_refused_by_name():
    frame = rats().assign(k=lambda d: (d.rownames % 102).astype(str))
    with pytest.raises(ValueError, match="slopes in k need 101 columns"):
        homvar.test("weight ~ C(Diet) + (k | Rat)", frame)
    as_numbers = homvar.test("weight ~ C(Diet) + (k | Rat)", frame.astype({"k": int}))
    assert as_numbers.pvalue == homvar.test("weight ~ C(Diet) + (1 | Rat)", frame).pvalue


@pytest.mark.parametrize("n_levels", [6, 40])
def test_absorbed_slopes_give_the_projection_of_their_columns(n_levels):
    rng, n = np.random.default_rng(n_levels), 4 * n_levels
    levels = rng.permutation(
        np.append(np.arange(n_levels), rng.integers(n_levels, size=n - n_levels))
    )
    x, t, weights = rng.normal(size=n), rng.integers(3, size=n) * 1.0, rng.uniform(1, 2, n)
    groups, slopes = levels % 2, RandomSlopes(("t",), t[None])
    covariates = Covariates(x[:, None], np.empty((n, 0), int), ()).with_factor(
        levels, slopes
    )
    model = LinearModel(groups, covariates, weights)
    indicators = levels[:, None] == np.arange(n_levels)
    columns = np.column_stack([x, indicators, indicators * t[:, None]]) * weights[:, None]
    m, by_group = np.eye(n) - columns @ np.linalg.pinv(columns), np.eye(2)[groups]
    assert model.rank == np.linalg.matrix_rank(columns)
    assert_allclose(model.residuals(np.eye(n)), m, atol=1e-10)
    assert_allclose(model.leverages, 1 - m.diagonal(), atol=1e-10)
    assert_allclose(model.overlaps(groups), by_group.T @ m**2 @ by_group, atol=1e-9)


def test_a_variance_component_does_not_hide_its_column():
    oats = real("nlme::Oats").rename(columns={"yield": "y"})
    oats = oats[~((oats.Block == "I") & (oats.Variety == "Golden Rain"))]
    model = smf.mixedlm(
        "y ~ nitro",
        oats,
        groups="Block",
        re_formula="1",
        vc_formula={"Variety": "0 + C(Variety)"},
    )
    found = homvar.test(model, "levene", by="Variety")
    assert set(found.labels) == set(oats.Variety)
    assert_allclose(found.pvalue, homvar.test(model, "levene", by=oats.Variety).pvalue)
    assert found.pvalue == pytest.approx(0.970, abs=5e-4)


def test_a_random_factor_does_not_hide_its_numeric_column():
    rng = np.random.default_rng(0)
    block, dose, _ = np.indices((10, 4, 3)).reshape(3, -1)
    frame = {"y": rng.normal(size=120) * (1 + dose), "block": block, "dose": dose}
    frame |= {"copy": dose, "arm": block < 5}
    formula = "y ~ arm + (1 | block/dose)"
    found, expected = (
        homvar.variance_model(formula, frame, variance=f"~ {x}") for x in ("dose", "copy")
    )
    assert_allclose([found.sd_ratio, found.pvalue], [expected.sd_ratio, expected.pvalue])
    assert 1 < found.sd_ratio[0] < 2
    found, expected = (homvar.test(formula, frame, covariates=x) for x in ("dose", "copy"))
    assert_allclose(found.pvalue, expected.pvalue)


def test_one_group_with_a_slope():
    sleep = real("lme4::sleepstudy")
    found = homvar.test_sd(
        "Reaction ~ Days + (Days | Subject)", 30, data=sleep, within=True
    )
    assert_allclose(found.sd, 25.592, rtol=1e-4)  # As in lme4.
    formula = "Reaction ~ Days + (1 | Subject)"
    by_day, as_one = offered(
        lambda: homvar.describe(formula, sleep),
        ("by='Days'", "describe(formula, frame, {})"),
        ("by=np.zeros(len(frame))", "describe(formula, frame, {})"),
        formula=formula,
        frame=sleep,
    )
    assert_allclose(by_day.sd, sleep.groupby("Days").Reaction.std())
    assert_allclose(as_one.within_sd, 30.991, rtol=1e-4)
