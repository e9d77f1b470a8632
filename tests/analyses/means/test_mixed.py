"""The test of means with random slopes, drop-out and nested factors."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import homvar
from benchmarks.studies import mixed as study
from homvar._input.columns.slopes import RandomSlopes
from homvar._input.data.rows import RandomFactor
from homvar._linear.random_slopes import likelihood_weights
from homvar._linear.weights import Weights

from ...common import mc_tolerance, normal, notes, real, report
from .test_anova import figures


def trial(subjects, **options):
    return study.trial(np.random.default_rng(subjects), subjects, **options)


def dense_covariance(weights):
    """Return I plus ZGZ' for each factor, from its definition."""
    n = len(weights.effects[0].levels)
    parts = (
        (x.levels[:, None] == x.levels) * (x.columns.T @ x.covariance @ x.columns)
        for x in weights.effects
    )
    return np.eye(n) + sum(parts)


# The weights


@pytest.mark.parametrize("n_blocks", [0, 1, 2])
def test_weighting_inverts_the_covariance(n_blocks):
    rng = np.random.default_rng(0)
    inner = rng.permutation(np.append(np.arange(14), rng.integers(14, size=26)))
    ones, t = np.ones((1, 40)), rng.normal(size=(1, 40))
    weights = Weights().with_outer(
        inner, np.vstack([ones, t]), np.array([[2, 1], [1, 3.0]])
    )
    weights = weights.with_outer(inner // 2, ones, np.array([[0.5]]))
    weights = weights.with_outer(inner // 6, ones, np.array([[4.0]]))
    inverse = np.linalg.inv(dense_covariance(weights))
    root = weights.weigh_in_blocks(np.eye(40), n_blocks)
    assert_allclose(root @ root.T, inverse, atol=1e-12)
    assert_allclose(weights.times_inverse_covariance(t[0]), inverse @ t[0], atol=1e-12)
    if n_blocks:  # The rows and the means that were removed make up everything.
        removed = weights.block_directions(n_blocks)
        assert removed.shape[1] == len(removed) - 40
        assert_allclose(removed.T @ removed, np.eye(removed.shape[1]), atol=1e-12)
        assert_allclose(root @ removed, 0, atol=1e-12)


def test_the_covariance_is_lme4s():
    """lmer gives SDs of 24.741 and 5.922, a correlation of .066, and 25.592."""
    sleep = real("lme4::sleepstudy")
    fixed = np.array([np.ones(180), sleep.Days])
    factor = RandomFactor(
        "Subject", pd.factorize(sleep.Subject)[0], RandomSlopes((), fixed[1:] / 9)
    )
    weights = likelihood_weights(fixed.copy(), sleep.Reaction.to_numpy(), [factor])
    sd, z = np.array([24.741, 5.922]) / 25.592, fixed[:, :10]
    expected = z.T @ (np.outer(sd, sd) * [[1, 0.0656], [0.0656, 1]]) @ z
    assert_allclose(dense_covariance(weights)[:10, :10] - np.eye(10), expected, rtol=1e-3)


@pytest.mark.parametrize("name", study.UNBALANCED)
def test_the_estimates_on_real_data_are_a_mixed_models(name):
    assert study.gap_on_real_data(name) < 0.1


@pytest.mark.parametrize("cell", [(20, "t", 0), (60, "t", 0), (40, "C(t)", 0)])
def test_so_are_those_under_drop_out(cell):
    assert study.gap_under_drop_out(cell) < 0.1


def test_a_fit_gives_the_result_of_its_formula():
    frame = trial(40)
    model = smf.mixedlm("y ~ arm * t", frame, groups="id", re_formula="~ t")
    expected = homvar.anova("y ~ arm * t + (t | id)", frame)
    assert_allclose(figures(homvar.anova(model)), figures(expected), rtol=1e-5)
    assert "random slopes in t for the levels of id, as the model declares" in report(
        expected
    )


def test_subjects_in_sites_keep_their_slopes():
    frame = trial(120, slope_sd=1.5).assign(site=lambda d: d.id // 2 % 6)
    frame["y"] += 3 * np.sin(frame.site)
    with warnings.catch_warnings(action="ignore"):
        fit = smf.mixedlm("y ~ C(t) + C(site)", frame, groups="id", re_formula="t").fit()
    names = [f"C(t)[T.{t}.0]" for t in (1, 2, 3)]
    for random in "(1 | site) + (t | id)", "(t | site/id)":
        pairs = homvar.anova(f"y ~ C(t) + {random}", frame).pairs("t", control=0)
        assert np.abs((pairs.difference - fit.params[names]) / fit.bse[names]).max() < 0.2
    undeclared = homvar.anova("y ~ C(t) + (1 | site/id)", frame)
    assert "random slopes in C(t) for the levels of site:id, because" in report(undeclared)


@pytest.mark.parametrize("slopes", ["t", "C(t)"])
def test_slopes_change_nothing_in_a_balanced_design(slopes):
    frame, fixed = trial(24, leaving=0), f"y ~ arm * {slopes}"
    found, expected = (homvar.anova(f"{fixed} + ({x} | id)", frame) for x in (slopes, 1))
    assert_allclose(figures(found), figures(expected), rtol=1e-6)


def test_nothing_depends_on_the_unit_of_time_or_the_order_of_the_rows():
    frame, formula = trial(40), "y ~ arm * t + (t | id)"
    other = frame.assign(t=1e9 + 1e6 * frame.t, y=frame.y / 1e20).sample(
        frac=1, random_state=0
    )
    assert_allclose(
        figures(homvar.anova(formula, other)),
        figures(homvar.anova(formula, frame)),
        rtol=1e-4,
    )


def test_the_error_allows_for_the_weights_being_estimated():
    """With two visits, the error of the later mean has a closed form (Little and Rubin)."""
    rng, n = np.random.default_rng(0), 4_000
    first = rng.normal(size=n)
    second, stays = first + rng.normal(size=n), first < 0
    frame = {
        "y": np.append(first, second[stays]),
        "t": np.repeat(["a", "b"], [n, stays.sum()]),
    }
    frame["id"] = np.append(np.arange(n), np.flatnonzero(stays))
    pairs = homvar.anova("y ~ t + (t | id)", frame).pairs("t")
    line = smf.ols(
        "y ~ x",
        pd.DataFrame({"y": (second - first)[stays], "x": first[stays] - first.mean()}),
    ).fit()
    assert_allclose(-pairs.difference, line.params["Intercept"], atol=1e-4)
    assert_allclose(pairs.standard_error, line.bse["Intercept"], rtol=0.05)
    table = homvar.anova("y ~ t + (t | id)", frame)
    assert_allclose(table.statistic, pairs.statistic**2)


# Choosing the weights


@pytest.mark.parametrize("formula", study.DROP_OUT_MODELS)
def test_the_false_positive_rate_under_drop_out(formula):
    """With weights for a random intercept it is over .9."""
    runs = 20
    rate, untested = study.drop_out_rate((formula, 200, 1.5), runs)
    assert rate < 0.06 + mc_tolerance(0.06, runs)
    assert untested == 0


@pytest.mark.parametrize("shift", [-1.5, -0.6, -0.3, 0, 0.5, 0.7, 1.5])
def test_slopes_are_added_when_welchs_test_finds_the_subjects_with_gaps_unlike(shift):
    y = normal((30,), 3)[0]
    y[:10] += shift
    y[:10, 2] = np.nan
    subject, visit = np.indices(y.shape).reshape(2, -1)
    frame = {"y": y.ravel(), "t": visit.astype(str), "id": subject}
    found, declared = (homvar.anova(f"y ~ t + ({x} | id)", frame) for x in (1, "t"))
    residuals = np.nanmean(y - np.nanmean(y, axis=0), axis=1)
    are_unlike = (
        stats.ttest_ind(residuals[:10], residuals[10:], equal_var=False).pvalue < 0.1
    )
    assert ("may differ from the rest" in report(found)) == are_unlike
    assert np.allclose(found.statistic, declared.statistic, rtol=1e-4) == are_unlike
    assert (
        "may differ from the rest" in report(homvar.diagnose("y ~ t + (1 | id)", frame))
    ) == are_unlike
    assert found.notes == ()


def test_schools_of_unequal_size_are_no_drop_out():
    frame = real("nlme::MathAchieve")
    args = "MathAch ~ Minority + Sex + SES", "School", "1", "Minority"
    assert np.abs(study.against_mixedlm(frame, *args)).max() < 0.1


def test_among_many_covariates_only_the_time_gets_a_slope():
    frame = trial(32, slope_sd=2)
    names = [f"x{i}" for i in range(8)]
    frame[names] = np.transpose(normal([len(frame)] * 8))
    table = homvar.anova(f"y ~ t + {' + '.join(names)} + (1 | id)", frame)
    slopes = report(table).partition("allow for random slopes in ")[2].partition(" for")[0]
    assert slopes.startswith("t")
    assert slopes.count("x") <= 1  # One may go with the gaps by chance.


@pytest.mark.parametrize("random", ["1", "C(time)"])
def test_too_many_visits_for_the_subjects_leave_no_test(random):
    frame = trial(39, slope_sd=2, visits=10, leaving=0.3).rename(columns={"t": "time"})
    table = homvar.anova(f"y ~ arm * C(time) + ({random} | id)", frame)
    assert np.isnan(table.pvalue).all()
    with pytest.raises(ValueError, match=r"random slopes in .*time"):
        table.pairs("arm")
    advice = "y ~ arm * C(time) + (time | id)"
    assert repr(advice) in notes(table)
    assert (homvar.anova(advice, frame).pvalue > 0.01).all()
    enough = trial(40, slope_sd=2, visits=10, leaving=0.3)
    assert np.isfinite(homvar.anova("y ~ arm * C(t) + (1 | id)", enough).pvalue).all()


def test_without_gaps_so_many_slopes_need_no_weights():
    frame = trial(12, visits=10, leaving=0)
    table = homvar.anova("y ~ arm * C(t) + (C(t) | id)", frame)
    assert_allclose(
        figures(table), figures(homvar.anova("y ~ arm * C(t) + (1 | id)", frame))
    )
    assert "Only the standard errors allow for random slopes in t" in report(table)


@pytest.mark.parametrize("noise", [0, 1e-9])
def test_subjects_that_lie_on_their_own_lines(noise):
    frame = trial(20)
    slopes, intercepts = normal((20, 20))
    e = noise * normal([len(frame)])[0]
    frame["y"] = intercepts[frame.id] + slopes[frame.id] * frame.t + e
    frame = frame[frame.groupby("id").t.transform("size") > 1]
    expected = stats.ttest_1samp(slopes[frame.id.unique()], 0).pvalue
    assert_allclose(homvar.anova("y ~ t + (t | id)", frame).pvalue, expected, rtol=1e-3)


# Nested factors

LITTERS = "y ~ arm + (1 | litter/mouse)"


@pytest.mark.parametrize("n_litters", [16, 24, 40])
@pytest.mark.parametrize("share_split", [0, 0.01, 0.5, 1])
def test_a_nested_effect_is_the_mixed_models(n_litters, share_split):
    design = n_litters, int(np.ceil(share_split * n_litters)), (1, 1, 1)
    frame = study.litters(np.random.default_rng(0), *design, effect=2)
    pairs = homvar.anova(LITTERS, frame).pairs("arm", control=False)
    assert (
        abs(pairs.difference - study.mixed_model_test(frame)[0])
        < 0.1 * pairs.standard_error
    )
    assert_allclose(pairs.standard_error, study.effect_for_power(*design) / 2.8, rtol=0.35)
    assert pairs.df > 9


def test_one_split_litter_keeps_the_rate_and_the_power():
    runs = 150
    rate, power, of_mixed_model = study.nested_rates((16, 1, (1, 1, 1)), runs)
    assert rate < 0.05 + mc_tolerance(0.05, runs)
    assert power > 0.8 * of_mixed_model


def test_each_term_of_a_split_split_plot_has_its_own_error():
    rng = np.random.default_rng(0)
    site, plot, part, _ = np.indices((4, 4, 4, 2)).reshape(4, -1)
    y = rng.normal(size=128) + sum(
        2 * rng.normal(size=96)[x]
        for x in (site, 4 * site + plot, 16 * site + 4 * plot + part)
    )
    frame = pd.DataFrame({"y": y, "site": site, "plot": plot, "part": part})
    frame = frame.assign(a=site < 2, b=plot < 2, c=part < 2)
    table = homvar.anova("y ~ a + b + c + (1 | site/plot/part)", frame)
    classical = [
        smf.ols(f"y ~ {right}", frame.groupby(keys, as_index=False).y.mean()).fit()
        for right, keys in [
            ("a", ["site", "a"]),
            ("C(site) + b", ["site", "plot", "b"]),
            ("C(4 * site + plot) + c", ["site", "plot", "part", "c"]),
        ]
    ]
    assert_allclose(table.statistic, [fit.tvalues.iloc[-1] ** 2 for fit in classical])
    dof = [fit.df_resid for fit in classical]
    assert table.df[0, 1] <= dof[0] < table.df[1, 1] <= dof[1] < table.df[2, 1] <= dof[2]


def test_marginal_means_carry_the_blocks_variance():
    """lme4 and emmeans give a standard error of 7.80 for each variety."""
    oats = real("nlme::Oats").rename(columns={"yield": "y"})
    pairs = homvar.anova("y ~ Variety * C(nitro) + (1 | Block/Variety)", oats).pairs(
        "Variety"
    )
    margins = (pairs.means_high - pairs.means_low) / 2
    assert_allclose(margins, stats.t.isf(0.025, 8.87) * 7.80, rtol=0.08)


@pytest.mark.parametrize("n_blocks", [6, 19, 20])
def test_marginal_means_cover(n_blocks):
    runs = 60
    assert study.split_plot_coverage((n_blocks, 3), runs).min() > 0.95 - mc_tolerance(
        0.05, runs
    )


@pytest.mark.parametrize(
    "right", ["v + (1 | B/v/t)", "v + (1 | B) + (1 | same/v)", "v + C(B) + (1 | B/v)"]
)
def test_a_factor_with_no_variance_of_its_own_does_no_harm(right):
    b, v, t = np.indices((6, 2, 3)).reshape(3, -1)
    y = normal([36])[0] + normal([12])[0][2 * b + v] + 3 * b
    frame = {"y": y, "B": b, "same": b + 10, "v": v.astype(str), "t": t}
    means = y.reshape(6, 2, 3).mean(axis=2)
    assert_allclose(
        homvar.anova(f"y ~ {right}", frame).pvalue[0], stats.ttest_rel(*means.T).pvalue
    )


def test_a_slope_in_a_constant_is_an_intercept():
    frame = trial(20, leaving=0).assign(k=0.1)
    found, expected = (homvar.anova(f"y ~ t + ({x} | id)", frame) for x in ("0 + k", 1))
    assert_allclose(figures(found), figures(expected))


def test_a_covariance_of_twelve_visits_does_not_depend_on_the_order_of_the_rows():
    chicks, formula = (
        real("datasets::ChickWeight"),
        "weight ~ C(Diet) * C(Time) + (1 | Chick)",
    )
    found, expected = (homvar.anova(formula, x) for x in (chicks[::-1], chicks))
    assert "random slopes in C(Time)" in report(found)
    assert_allclose(found.statistic, expected.statistic, rtol=1e-4)


def test_two_clusters_are_enough_to_weight_for():
    cluster, arm = np.repeat([0, 1], 10), np.isin(np.arange(20), [0, 1, *range(10, 18)])
    y = normal([20])[0] + 100 * cluster
    within = smf.ols("y ~ arm + C(cluster)", pd.DataFrame({"y": y, "arm": arm})).fit()
    pairs = homvar.anova(y, by=arm, cluster=cluster).pairs("group", control=False)
    assert_allclose(pairs.difference, within.params["arm[T.True]"], atol=0.01)


@pytest.mark.parametrize("design", [(8, 4), (30, 25)])
def test_nested_weights_come_from_every_component(design):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(study.litters(rng, *design, (1, 2, 0.5)))
    frame = frame.sample(frac=0.7, random_state=0)
    variances = homvar.variance_components(LITTERS, frame).variances
    levels = frame.litter, 4 * frame.litter + frame.mouse, frame.index
    covariance = sum(
        v * np.equal.outer(*[x.to_numpy()] * 2)
        for v, x in zip(variances, levels, strict=True)
    )
    expected = smf.gls("y ~ arm", frame, sigma=covariance).fit().params
    pairs = homvar.anova(LITTERS, frame).pairs("arm", control=False)
    assert_allclose(pairs.difference, expected["arm[T.True]"])
