"""Layouts, models and scales that `variance_components` must not take for others."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import homvar

from ...common import notes, offered, real

PASTES = real("lme4::Pastes")


def by_keyword(frame, values, *advice, random):
    def run(random):
        return homvar.variance_components(frame, values=values, random=random)

    return offered(lambda: run(random), *((x, "run({})") for x in advice), run=run)


def test_casks_that_are_lettered_within_their_batches():
    nested, crossed = by_keyword(
        PASTES,
        "strength",
        "random=['batch', ('batch', 'cask')]",
        "random=['batch', 'cask', ('batch', 'cask')]",
        random=["batch", "cask"],
    )
    assert_allclose(nested.sd, [1.28736, 2.90408, 0.823408], rtol=1e-5)  # As in lme4.
    assert_allclose(crossed.sd[-1], 0.823408, rtol=1e-5)
    additive = homvar.variance_components("strength ~ (1 | batch) + (1 | cask)", PASTES)
    assert_allclose(
        additive.sd[-1] ** 2, smf.ols("strength ~ batch + cask", PASTES).fit().scale
    )


def study(first, second, cell_sd=0.0, readings=2):
    rng = np.random.default_rng(0)
    i, j, _ = np.indices((len(first), len(second), readings)).reshape(3, -1)
    y = rng.normal(size=len(i)) + cell_sd * rng.normal(size=(len(first), len(second)))[i, j]
    return pd.DataFrame({"y": y + i, "day": np.take(first, i), "run": np.take(second, j)})


DAYS, PEOPLE = ["Mon", "Tue", "Wed", "Thu", "Fri"], ["early", "late", "night"]


@pytest.mark.parametrize(
    "runs",
    [
        [1, 2],
        [0, 1, 2],
        [1.0, 2.0],
        ["1", "2"],
        list("AB"),
        ["B1", "B2"],
        ["run 01", "run 02"],
    ],
)
@pytest.mark.parametrize("random", [["day", "run"], ["run", "day"]])
def test_labels_that_only_count_are_taken_as_the_inner_ones(runs, random):
    frame = study(DAYS, runs)
    (nested,) = by_keyword(frame, "y", "random=['day', ('day', 'run')]", random=random)
    assert_allclose(nested.sd[-1] ** 2, frame.groupby(["day", "run"]).y.var().mean())


@pytest.mark.parametrize("cell_sd", [0, 0.6, 0.9, 1.2, 1.5, 3])
def test_named_levels_are_refused_if_their_cells_differ(cell_sd):
    frame = study(DAYS, PEOPLE, cell_sd)
    pvalue = sm.stats.anova_lm(smf.ols("y ~ day * run", frame).fit()).iloc[2, -1]
    try:
        homvar.variance_components(frame, values="y", random=["day", "run"])
    except ValueError:
        assert pvalue < 0.01
    else:
        assert pvalue >= 0.01


def test_cells_with_one_value_or_a_term_of_their_own_pass():
    for frame, random in [
        (study([1, 2, 3], [1, 2], readings=1), ["day", "run"]),
        (study([1, 2, 3], [1, 2], 3), ["day", "run", ("run", "day")]),
        (study([4, 5, 6], [2, 3]), ["day", "run"]),
        (study(["A1", "B2", "C3"], ["old", "old2"]), ["day", "run"]),
    ]:
        assert homvar.variance_components(frame, values="y", random=random).sd[-1] > 0


def test_three_numbered_factors_and_arrays():
    site, day, run, _ = np.indices((3, 4, 2, 2)).reshape(4, -1)
    y = np.random.default_rng(0).normal(size=48)
    frame = {"y": y, "site": site, "day": day, "run": run}
    nested, crossed = by_keyword(
        frame,
        "y",
        "random=['site', ('site', 'day'), ('site', 'day', 'run')]",
        "random=['site', 'day', 'run', ('site', 'day'), ('site', 'run'), ('day', 'run')]",
        random=["site", "day", "run"],
    )
    assert_allclose(
        nested.sd, homvar.variance_components("y ~ (1 | site/day/run)", frame).sd
    )
    assert len(crossed.names) == 7
    (of_arrays,) = offered(
        lambda: homvar.variance_components(y, random=[site, day]),
        ("random=[factor_1, (factor_1, factor_2)]", "variance_components(y, {})"),
        y=y,
        factor_1=site,
        factor_2=day,
    )
    assert_allclose(
        of_arrays.sd, homvar.variance_components("y ~ (1 | site/day)", frame).sd
    )


def test_a_model_through_the_origin_is_refused():
    sleep = real("lme4::sleepstudy")
    for right in "0 + Days", "Days - 1", "0":
        with pytest.raises(ValueError, match=r"no intercept.*Leave out the 0 \+"):
            homvar.variance_components(f"Reaction ~ {right} + (1 | Subject)", sleep)
    with_intercept = homvar.variance_components("Reaction ~ Days + (1 | Subject)", sleep)
    assert_allclose(with_intercept.sd, [37.12, 30.99], atol=0.005)  # As lmer gives.
    expected = homvar.variance_components("Reaction ~ C(Days) + (1 | Subject)", sleep)
    by_level = homvar.variance_components("Reaction ~ 0 + C(Days) + (1 | Subject)", sleep)
    arrays = sm.MixedLM(sleep.Reaction, np.eye(10)[sleep.Days], sleep.Subject)
    assert_allclose([by_level.sd, homvar.variance_components(arrays).sd], [expected.sd] * 2)


def cv_of(left, unit=1):
    frame = PASTES.assign(y=PASTES.strength * unit, w=2.0)
    return homvar.variance_components(f"{left} ~ (1 | batch/cask)", frame).combined().cv


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
@pytest.mark.parametrize("left", ["log(y)", "np.log10(y)", "log(y, 2)", "I(log2(y / w))"])
def test_the_cv_of_a_logarithm_is_that_of_the_amount(left, unit):
    logs = PASTES.assign(x=np.log(PASTES.strength))
    variance = homvar.variance_components("x ~ (1 | batch/cask)", logs).combined().variance
    assert_allclose(cv_of(left, unit), np.sqrt(np.exp(variance) - 1))
    assert_allclose(cv_of(left, unit), cv_of("y"), rtol=0.01)


def test_other_transforms_have_no_cv():
    assert np.isnan(
        [cv_of(x) for x in ("sqrt(y)", "1 / y", "log(y + 1)", "y^2", "y - 50")]
    ).all()
    assert_allclose(
        [cv_of(x) for x in ("y / 10", "I(100 * y / w)", "2 * y - y")], cv_of("y")
    )
    fit = smf.mixedlm("np.log(strength) ~ 1", PASTES, groups="sample")
    parts = homvar.variance_components(fit).combined()
    assert_allclose(parts.cv, np.sqrt(np.expm1(parts.variance)))


def test_the_other_functions_know_the_scale_too():
    logs = homvar.describe("log(strength) ~ cask", PASTES)
    expected = np.sqrt(np.exp([logs.variances, logs.low, logs.high]) - 1)
    assert_allclose([logs.cv, logs.cv_low, logs.cv_high], expected)
    assert np.isnan(homvar.describe("sqrt(strength) ~ cask", PASTES).cv).all()
    with pytest.raises(ValueError, match=r"log\(strength\) is a transform.*homvar.test"):
        homvar.test_cv("log(strength) ~ cask", PASTES)
    assert_allclose(homvar.test_cv("strength ~ cask", PASTES).cv, logs.cv, rtol=0.03)
    on_logs = homvar.test("log(strength) ~ cask", PASTES)
    assert_allclose(on_logs.variances, np.log(PASTES.strength).groupby(PASTES.cask).var())


def test_a_gauge_whose_repeated_readings_are_all_equal():
    part, operator, _ = np.indices((8, 3, 2)).reshape(3, -1)
    frame = {"y": part**2 / 10, "part": part, "operator": operator}
    parts = homvar.variance_components("y ~ (1 | part) + (1 | operator)", frame)
    assert (parts.sd[1:].tolist(), parts.high[1:].tolist()) == ([0, 0], [np.inf] * 2)
    assert parts.low[0] < parts.sd[0] < parts.high[0] < np.inf
    assert parts.combined(["operator", "residual"]).high == np.inf
    assert "too coarse" in notes(parts)
    assert homvar.describe("y ~ (1 | part)", frame).within_sd == 0
    assert json.loads(json.dumps(parts.to_dict()))["high"][-1] is None
    assert "no upper limit" in [text.get_text() for text in parts.plot().texts]


def test_the_nested_call_leaves_out_a_factor_that_is_the_residual():
    oxide = real("nlme::Oxide")
    advice = "random=['Lot', ('Lot', 'Wafer')]"
    (nested,) = by_keyword(oxide, "Thickness", advice, random=["Lot", "Wafer", "Site"])
    assert_allclose(nested.sd, [11.398, 5.9888, 3.5453], rtol=1e-4)  # As in nlme.
    with pytest.raises(
        ValueError, match=r"\(1 \| Lot\) \+ \(1 \| Wafer\) \+ \(1 \| Site\)"
    ):
        homvar.variance_components(
            oxide, values="Thickness", random=["Lot", "Wafer", "Site"]
        )


def test_two_by_two_cells_can_differ_too():
    frame = study(DAYS[:2], PEOPLE[:2], cell_sd=9, readings=5)
    with pytest.raises(ValueError, match="their combinations differ"):
        homvar.variance_components(frame, values="y", random=["day", "run"])
