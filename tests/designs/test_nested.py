"""Nested random factors in the functions beside `variance_components`."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import homvar
from benchmarks.studies import components as study

from ..common import CALCIUM, mc_tolerance, normal, real, report

PASTES = "strength ~ 1 + (1 | batch/cask)"


def oxide():
    frame = real("nlme::Oxide")
    return frame.assign(wafer_id=frame.Lot * 10 + frame.Wafer)


def test_the_repeatability_is_within_the_innermost_factor():
    found = homvar.describe(PASTES, real("lme4::Pastes"))
    assert_allclose([*found.within_sd, *found.total_sd], [0.823408, 3.28161], rtol=1e-5)
    assert_allclose(found.between_sd, np.hypot(1.28736, 2.90408), rtol=1e-5)
    assert "clusters batch (the outermost random factor" in report(found)
    inside = homvar.test_sd(PASTES, 1, data=real("lme4::Pastes"), within=True)
    assert_allclose(inside.sd, 0.823408, rtol=1e-5)


@pytest.mark.parametrize("random", ["(1 | Lot)", "(1 | Lot/Wafer)"])
@pytest.mark.parametrize("fixed", ["1", "Site"])
def test_describe_and_variance_components_agree(random, fixed):
    frame, formula = oxide().query("rownames % 5 > 0"), f"Thickness ~ {fixed} + {random}"
    parts = homvar.variance_components(formula, frame)
    found = homvar.describe(formula, frame, by=np.zeros(len(frame)))
    assert_allclose(
        [*found.within_sd, *found.total_sd], [parts.sd[-1], parts.combined().sd]
    )


@pytest.mark.parametrize("random", ["(1 | Lot/Wafer)", "(1 | wafer_id) + (1 | Lot)"])
@pytest.mark.parametrize("function", [homvar.test, homvar.variance_model, homvar.anova])
def test_the_outermost_factor_gives_the_clusters(function, random):
    nested = function(f"Thickness ~ C(Source) + {random}", oxide())
    assert_allclose(
        nested.pvalue, function("Thickness ~ C(Source) + (1 | Lot)", oxide()).pvalue
    )
    assert ("outermost random factor" in report(nested)) == (function is not homvar.anova)


@pytest.mark.parametrize("function", [homvar.test, homvar.variance_model])
def test_within_is_about_the_innermost_with_the_outermost_as_units(function):
    frame = oxide()
    nested = function("Thickness ~ C(Source) + (1 | Lot/Wafer)", frame, within=True)
    residuals = frame.Thickness - frame.groupby("wafer_id").Thickness.transform("mean")
    by_hand = function("e ~ C(Source) + (1 | Lot)", frame.assign(e=residuals))
    assert_allclose(
        [np.ravel(nested.statistic), np.ravel(nested.pvalue)],
        [np.ravel(by_hand.statistic), np.ravel(by_hand.pvalue)],
    )


def test_a_mixed_models_variance_components_are_nested_factors():
    model = smf.mixedlm(
        "Thickness ~ C(Source)",
        oxide(),
        groups="Lot",
        re_formula="1",
        vc_formula={"Wafer": "0 + C(Wafer)"},
    )
    formula = "Thickness ~ C(Source) + (1 | Lot/Wafer)"
    parts = homvar.variance_components(model)
    assert parts.names == ("Lot", "Lot:Wafer", "residual")
    assert_allclose(parts.sd, homvar.variance_components(formula, oxide()).sd)
    assert_allclose(
        homvar.test(model, within=True).pvalue,
        homvar.test(formula, oxide(), within=True).pvalue,
    )
    for options in {"re_formula": "Site"}, {"vc_formula": {"Site": "0 + Site"}}:
        with pytest.raises(ValueError, match="random slope"):
            homvar.variance_components(
                smf.mixedlm("Thickness ~ 1", oxide(), groups="Lot", **options)
            )


def test_a_split_plot_in_a_few_blocks():
    table = homvar.anova("Y ~ V * N + (1 | B/V)", real("MASS::oats"))
    expected = [
        [1.48534, 1.86726, 9.33631, 0.273891],
        [37.6856, 2.67839, 40.1759, 3.08786e-11],
    ]
    assert_allclose(
        np.column_stack([table.statistic, table.df, table.pvalue])[:2], expected, rtol=1e-5
    )
    assert table.terms == ("V", "N", "V:N")
    assert "between the levels of B, or between those of B:V" in report(table)
    assert_allclose(
        table.pairs("V").means, real("MASS::oats").groupby("V", sort=False).Y.mean()
    )


@pytest.mark.parametrize(
    ("blocks", "right", "has_blocks"),
    [
        (19, "v + (1 | B/v)", True),
        (20, "v + (1 | B/v)", False),
        (6, "v + x + (1 | B/v)", True),
        (6, "v + t + (t | B) + (1 | B:v)", False),
        (6, "v * t + (1 | B) + (t | B:v)", True),
    ],
)
def test_when_the_outermost_factor_gives_blocks(blocks, right, has_blocks):
    b, v, t = np.indices((blocks, 2, 3)).reshape(3, -1)
    frame = {"y": normal([len(b)])[0], "B": b, "v": v.astype(str), "t": t, "x": np.sin(b)}
    assert (
        "at the level where it varies" in report(homvar.anova(f"y ~ {right}", frame))
    ) == has_blocks


@pytest.mark.parametrize(
    "function", [homvar.test, homvar.anova, homvar.describe, homvar.variance_model]
)
def test_crossed_factors_are_refused_honestly(function):
    words = r"C\(Wafer\), .* these levels of Wafer only.*mixed model.*variance_components"
    with pytest.raises(ValueError, match=words):
        function("Thickness ~ C(Source) + (1 | Lot) + (1 | Wafer)", oxide())
    with pytest.raises(ValueError, match=r"numbered afresh.*\(1 \| outer/inner\)"):
        function("Thickness ~ C(Source) + (1 | Wafer) + (1 | Lot)", oxide())


@pytest.mark.parametrize("within", [False, True])
def test_a_row_that_is_fitted_exactly_is_left_out_of_the_precision(within):
    x, e = normal((60, 60))
    frame = pd.DataFrame({"x": 50 + 4 * x, "y": 8 * x + e, "day": np.arange(60) // 4})
    frame.loc[9, "x"] = 999_999
    options = {"values": "y", "covariates": "x", "cluster": "day", "within": within}
    found, without = (homvar.describe(rows, **options) for rows in (frame, frame.drop(9)))
    assert_allclose(
        [found.total_sd, found.within_sd, found.high],
        [without.total_sd, without.within_sd, without.high],
    )
    assert_allclose(
        *(homvar.test_sd(rows, 1, **options).sd for rows in (frame, frame.drop(9)))
    )


def test_the_hint_on_numbers_that_repeat():
    growth = real("nlme::Orthodont")
    formula = "distance ~ Sex * factor(age) + (1 | {})"
    assert "numbers clusters" not in report(homvar.test(formula.format("Subject"), growth))
    for frame in growth, growth.query("age < 11 or Sex == 'any'"):
        frame = frame.assign(num=frame.Subject.str[1:])
        hint = re.search(
            r"If each Sex numbers clusters of its own, pass \(1 \| (\S+)\)",
            report(homvar.test(formula.format("num"), frame)),
        )
        assert hint[1] == "Sex:num"
        assert homvar.test(formula.format(hint[1]), frame).pvalue == pytest.approx(
            homvar.test(formula.format("Subject"), frame).pvalue
        )


def test_the_limits_of_a_cv_by_their_formula():
    found = homvar.describe(CALCIUM, confidence_level=0.9)
    for i, x in enumerate(CALCIUM.values()):
        n, (m2, m3, m4) = (
            len(x),
            (np.mean((x / x.mean() - 1) ** power) for power in (2, 3, 4)),
        )
        u, r = x / x.mean() - 1, max(m4 / m2**2 - 1 - 4 * m3 / m2 + 4 * m2, 2)
        raised = r + stats.norm.isf(0.05) * stats.sem((u**2 / m2 - 1 - 2 * u) ** 2)
        w = 2 * (n - 1) / (np.array([r, raised]) + 3 / n)
        expected = stats.variation(x, ddof=1) * np.sqrt(w / stats.chi2.isf([0.05, 0.95], w))
        assert_allclose([found.cv_low[i], found.table()["cv_high"][i]], expected)
    assert np.isnan(homvar.describe([[-1, 2, 5, 7, 9], [3] * 5]).cv_low).all()


@pytest.mark.parametrize("sample", ["15 values", "10 clusters of 5"])
def test_the_limits_of_a_cv_cover_it(sample):
    (n, size), runs = study.CV_SAMPLES[sample], 150
    assert study.cv_coverage(
        n, "normal", np.random.default_rng(0), runs, size
    ) > 0.95 - mc_tolerance(0.05, runs)


def test_with_clusters_the_cvs_limits_join_those_of_the_sd_and_of_the_mean():
    cluster = np.arange(60) // 5
    y = 9 + normal((60,))[0] + np.sin(cluster)
    found = homvar.describe(y, cluster=cluster)
    margin = stats.t.isf(0.025, 11) * stats.sem(y.reshape(12, 5).mean(axis=1)) / y.mean()
    below, above = (
        np.hypot(np.log(x / found.variances) / 2, margin) for x in (found.low, found.high)
    )
    assert_allclose([found.cv_low, found.cv_high], found.cv * np.exp([-below, above]))
