"""`homvar.test_sd`, and the SDs within and between clusters."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import signal, stats

import homvar
from homvar._input import Covariates
from homvar._linear.henderson import MomentEquations

from .. import obvious
from ..common import A, B, mc_tolerance, notes, real, reference_data, report
from ..designs.common import MADE, z

BY = {"values": "y", "by": "sex"}
DESIGNS = [
    {},
    {"covariates": ["x", "batch"]},
    {"covariates": "x", "adjust_spread": True},
    {"cluster": "litter"},
    {"cluster": "litter", "within": True},
    {"serial": True},
]
METHODS = ("robust", "bonett", "chi2")
OXIDE = {"values": "Thickness", "by": "Source", "cluster": "Lot"}


def test_the_check_values():
    gear = reference_data("gear.csv").value
    assert homvar.test_sd(gear, 0.1, method="chi2").statistic == pytest.approx(0.390304)
    found = [homvar.test_sd(gear, 0.007, alternative="less", method=m) for m in METHODS]
    assert [x.pvalue for x in found[1:]] == pytest.approx([0.137041, 0.0766395], rel=5e-6)
    published = homvar.test_sd(B, 1, method="bonett")
    assert np.square(published.confidence_interval()) == pytest.approx(
        [30.260952, 393.527880]
    )
    assert "homvar's own" in found[0].sentence()
    assert "homvar" not in published.sentence()


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_the_textbook_test(unit):
    x = 6 * np.var(B, ddof=1) / 25
    tails = {"less": stats.chi2.cdf(x, 6), "greater": stats.chi2.sf(x, 6)}
    for alternative, pvalue in (tails | {"two-sided": 2 * tails["greater"]}).items():
        options = {"alternative": alternative, "method": "chi2"}
        result = homvar.test_sd(np.multiply(B, unit), 5 * unit, **options)
        assert (*result, result.df) == pytest.approx((x, pvalue, 6))
        assert {type(x) for x in (*result, result.sd, *result.confidence_interval())} == {
            float
        }
    limits = np.sqrt(25 * x / stats.chi2.isf([0.025, 0.975], 6)) * unit
    assert result.confidence_interval() == pytest.approx(limits, rel=1e-9, abs=0)


def test_the_textbook_test_has_the_residual_degrees_of_freedom():
    rows = MADE[MADE.sex == MADE.sex[0]]
    for formula, options in [
        ("y ~ x", {"covariates": "x"}),
        ("y ~ C(litter)", {"cluster": "litter", "within": True}),
    ]:
        fit = smf.ols(formula, rows).fit()
        result = homvar.test_sd(rows, 2, values="y", method="chi2", **options)
        assert (result.statistic, result.df) == pytest.approx((fit.ssr / 4, fit.df_resid))


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_the_pvalue_is_where_describes_limit_meets_the_specification(design):
    limits = homvar.describe(MADE, **BY, **design, confidence_level=0.9).table()
    for alternative, side, pvalue in [
        ("less", "high", 0.05),
        ("greater", "low", 0.05),
        ("two-sided", "low", 0.1),
        ("less", "low", 0.95),
    ]:
        limit = limits[f"sd_{side}"][1]
        result = homvar.test_sd(MADE, limit, alternative=alternative, **BY, **design)
        assert result.pvalue[1] == pytest.approx(pvalue)
        low, high = np.array(result.confidence_interval(1 - pvalue))[:, 1]
        expected = {"less": (0, limit), "greater": (limit, np.inf)}
        assert (low, high) == pytest.approx(
            expected.get(alternative, (limit, limits["sd_high"][1]))
        )


def test_the_level_on_normal_data():
    rng, runs = np.random.default_rng(0), 2_000
    values = rng.standard_normal((runs, 12))
    series = signal.lfilter([0.75**0.5], [1, -0.5], rng.standard_normal((runs, 150)))
    for groups, options in [(values, {}), (series[:, 30:], {"serial": True})]:
        pvalues = homvar.test_sd(list(groups), 1, alternative="less", **options).pvalue
        for rate in (np.mean(pvalues <= 0.05), np.mean(pvalues >= 0.95)):
            assert 0.005 < rate < 0.05 + mc_tolerance(0.05, runs)


@pytest.mark.parametrize("n", [10, 30, 100])
def test_heavy_tailed_data_are_seldom_called_small(n):
    rng, runs = np.random.default_rng(n), 2_000
    for values in rng.exponential(size=(runs, n)), rng.standard_t(5, (runs, n)) * 0.6**0.5:
        pvalues = homvar.test_sd(list(values), 1, alternative="less").pvalue
        assert np.mean(pvalues <= 0.05) < 0.075 + mc_tolerance(0.075, runs)


def _in_shared_blocks():
    by, blocks = np.tile([0, 1, 2], 26), np.repeat(list("abcdefghijklmnopqrstuvwxyz"), 3)
    y = np.random.default_rng(0).standard_normal(78) * (2 + by)
    return y, {"by": by, "covariates": blocks}


def test_a_design_raises_its_upper_limit_by_the_factor_for_independent_values():
    flow = real("datasets::Nile").value.to_numpy()
    y, blocked = _in_shared_blocks()
    fit = smf.ols("y ~ C(by) + covariates", pd.DataFrame({"y": y, **blocked})).fit()
    for values, options, residuals, dof in [
        (flow, {"serial": True}, flow, 99),
        (y, blocked, np.asarray(fit.resid)[::3], fit.df_resid / 3),
    ]:
        found = [homvar.test_sd(values, 1, method=m, **options) for m in METHODS[:2]]
        (low, high), (plain_low, plain_high) = (
            np.log(np.reshape(x.confidence_interval(), (2, -1))[:, 0]) for x in found
        )
        gamma, error = obvious.bonetts_kurtosis(residuals)
        t = stats.t.isf(0.025, np.ravel(found[0].df)[0])
        factor = np.sqrt(1 + t * error / (gamma - (dof - 2) / (dof + 1)))
        center = (plain_low + plain_high) / 2
        assert low == plain_low
        assert high - center == pytest.approx(factor * (plain_high - center))


@pytest.mark.parametrize("pvalue", [0.5, 0.4, 1e-2, 1e-4])
def test_the_pvalue_inverts_the_upper_limit_far_into_the_tail(pvalue):
    for values, options in [(B[:5], {}), ([1, 1, 1, 1, 9], {}), _in_shared_blocks()]:
        first = homvar.test_sd(values, 1, alternative="less", **options)
        limit = np.ravel(first.confidence_interval(1 - pvalue).high)[0]
        found = homvar.test_sd(values, limit, alternative="less", **options)
        assert np.ravel(found.pvalue)[0] == pytest.approx(pvalue)


@pytest.mark.parametrize("serial", [False, True])
def test_the_pvalue_falls_as_the_specification_rises(serial):
    sds = [1e-200, 1e-3, 1, 10, 1e3, 1e30, 1e200]
    pvalues = [
        homvar.test_sd(B[:5], x, alternative="less", serial=serial).pvalue for x in sds
    ]
    assert (np.diff(pvalues) <= 0).all()
    assert (pvalues[0], pvalues[-1]) == pytest.approx((1, 0), abs=1e-6)


def test_one_sample_in_any_spelling():
    oxide = real("nlme::Oxide")
    expected = homvar.test_sd(oxide.Thickness.to_numpy(), 10, cluster=oxide.Lot.to_numpy())
    named = homvar.test_sd(oxide, 10, values="Thickness", cluster="Lot")
    formula = homvar.test_sd("Thickness ~ 1 + (1 | Lot)", oxide, 10)
    assert tuple(named) == tuple(formula) == tuple(expected)
    assert "with clusters Lot" in report(formula)
    assert named.sd == homvar.describe(oxide, values="Thickness", cluster="Lot").total_sd[0]


def test_heavy_tails_put_a_claim_in_doubt():
    rng = np.random.default_rng(0)
    normal, heavy = rng.permutation(z(60)), rng.permutation(z(60) ** 3) / 3
    both = homvar.test_sd({"a": normal, "b": heavy}, 3, alternative="less", method="bonett")
    assert "The values in group 'b' look skewed or heavy-tailed" in notes(both)
    assert "too often. Leave out method=" in notes(both)
    assert not homvar.test_sd(heavy, 1.1, alternative="less", method="bonett").notes
    assert not homvar.test_sd(heavy, 0.3, method="bonett").notes
    by_default = homvar.test_sd(heavy, 3)
    assert (by_default.pvalue < 0.05, by_default.notes) == (True, ())
    assert "Leave out method=" in notes(homvar.test_sd(heavy, 0.8, method="chi2"))


@pytest.mark.parametrize("method", METHODS)
def test_a_remedy_is_judged_by_the_same_question(method):
    flow = real("datasets::Nile").value
    call = "serial=True" + " (without method=)" * (method == "chi2")
    for sd in 140, 212:
        other = homvar.test_sd(
            flow, sd, serial=True, method=method.replace("chi2", "robust")
        )
        expected = f"{call}, which allows for time order, gives p = {other.pvalue:.4f}"
        result = homvar.test_sd(flow, sd, method=method)
        assert (expected in notes(result)) == (method != "robust")
        assert result.sentence().endswith(f"p = {other.pvalue:.4f} if so.")
    assert not homvar.test_sd(flow, 50, method=method).notes


def test_refusals():
    for sd in (0, -1, np.inf, "1"):
        with pytest.raises(ValueError, match="sd must be one positive"):
            homvar.test_sd(A, sd)
    with pytest.raises(ValueError, match=r"not for clustered data\. Leave out method="):
        homvar.test_sd(MADE, 1, **BY, cluster="litter", method="chi2")
    with pytest.raises(ValueError, match="pass method='chi2'"):
        homvar.test_sd(A[:4], 1)
    assert 0 < homvar.test_sd(A[:4], 1, method="chi2").pvalue < 0.05
    with pytest.warns(homvar.HomvarWarning, match="no test for group 'flat'"):
        result = homvar.test_sd({"a": A, "flat": [1] * 6}, 9, alternative="less")
    assert np.isnan([result.pvalue[1], *np.array(result.confidence_interval())[:, 1]]).all()
    assert "in flat it could not be tested" in result.sentence()


def test_the_result():
    result = homvar.test_sd(
        real("nlme::Oxide"), 20, **OXIDE, within=True, alternative="less"
    )
    table = pd.DataFrame(result.table())
    assert list(table.sd) == pytest.approx([6.03117, 6.52399], abs=1e-5)
    assert list(table.high) == list(result.confidence_interval().high)
    assert json.loads(json.dumps(result.to_dict()))["specification"] == 20
    assert pickle.loads(pickle.dumps(result)) == result
    assert result.sentence().startswith("Whether the SD within clusters is less than 20 ")
    assert (
        f"z = {result.statistic[0]:.3g}, p = {result.pvalue[0]:.2g})" in result.sentence()
    )
    assert "each is tested alone" in report(result)


# Precision


@pytest.mark.parametrize("within", [False, True])
def test_the_three_sds_are_those_of_rs_analysis_of_variance(within):
    oxide = homvar.describe(real("nlme::Oxide"), **OXIDE, within=within)
    expected = [[6.03117, 6.52399], [5.13676, 15.20959], [7.92220, 16.54974]]
    found = [oxide.table()[f"{name}_sd"] for name in ("within", "between", "total")]
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-5)
    assert re.search(
        r"repeatability between clusters total 1 \S+ \S+ 6.031 5.137 7.922", report(oxide)
    )
    # Litters of 4 to 18: the mean squares of aov(weight ~ factor(Litter)), in R 4.2.2.
    pups = real("nlme::RatPupWeight").query("Treatment == 'Control'")
    msb, msw, sizes = 3.871433076995, 0.307569983107, pups.Litter.value_counts().to_numpy()
    n0 = (sizes.sum() - sizes @ sizes / sizes.sum()) / (len(sizes) - 1)
    spread = homvar.describe(pups, values="weight", cluster="Litter", within=within)
    assert (spread.within_sd**2, spread.between_sd**2) == pytest.approx(
        (msw, (msb - msw) / n0)
    )


@pytest.mark.parametrize("slopes", ["common", "separate"])
def test_with_covariates_they_are_hendersons(slopes):
    rows = MADE.assign(y=MADE.y + 3 * np.sin(MADE.litter))
    own = rows[rows.sex == rows.sex[0]]
    rows = rows if slopes == "separate" else own
    spread = homvar.describe(rows, **BY, cluster="litter", covariates="x", slopes=slopes)
    narrow, wide = (smf.ols(f, own).fit() for f in ("y ~ x", "y ~ x + C(litter)"))
    x, litters = narrow.model.exog, pd.get_dummies(own.litter).to_numpy(float)
    weight = np.sum((litters - x @ np.linalg.lstsq(x, litters, rcond=None)[0]) ** 2)
    between = (narrow.ssr - narrow.df_resid * wide.scale) / weight
    assert spread.within_sd[0] ** 2 == pytest.approx(wide.scale)
    assert spread.between_sd[0] ** 2 == pytest.approx(between)


def test_the_edges_of_the_three_sds():
    assert np.isnan(homvar.describe([A, B]).total_sd).all()
    assert "repeatability" not in report(homvar.describe([A, B]))
    alike = homvar.describe(
        np.array([1, 5, 2, 4, 0, 6]) * 1e200, cluster=[0, 0, 1, 1, 2, 2]
    )
    assert (alike.between_sd[0], alike.total_sd[0]) == (0, alike.within_sd[0])
    assert alike.within_sd[0] == pytest.approx((28 / 3) ** 0.5 * 1e200)
    single = homvar.describe(A, cluster=range(6))
    assert np.isnan([single.within_sd, single.between_sd]).all()
    assert single.total_sd == pytest.approx(single.sd)


def test_each_group_is_judged_by_its_own_tails():
    rng = np.random.default_rng(0)
    even, skewed = (
        rng.permutation(z(60)),
        rng.permutation(stats.beta.ppf(stats.norm.cdf(z(60)), 0.5, 2)),
    )
    assert stats.kurtosis(skewed) < 1 < stats.skew(skewed)
    for groups, name in ([skewed, even], 0), ([even, skewed * 3], 1):
        assert f"in group {name} look" in notes(
            homvar.test_sd(groups, 3, alternative="less", method="bonett")
        )
    assert "The values look" in notes(homvar.test_sd(skewed, 3, method="bonett"))


@pytest.mark.parametrize("power", [1, 3])
def test_the_limits_for_clusters_against_a_slow_formula(power):
    day = np.arange(100) // 5
    y = np.random.default_rng(0).random(100) ** power + np.arange(20)[day] / 10
    by_day = y.reshape(20, 5)
    means = by_day.mean(axis=1)
    terms = np.array([means.var(ddof=1), 0.8 * by_day.var(axis=1, ddof=1).mean()])
    dof, effects = np.array([19, 80]), [means - y.mean(), y - means[day]]
    fourth = [
        (e - stats.trim_mean(e, 0.5 / np.sqrt(len(e) - 4))) ** 4 / np.mean(e**2) ** 2
        for e in effects
    ]
    kurtosis = np.array([x.mean() for x in fourth])
    seen = np.maximum(kurtosis - 3 * dof / (dof + 2), 0) * (dof + 4) / dof
    skewed = max(6 * (stats.skew(e) ** 2 - 3 / len(e)) for e in effects)
    suspected = np.minimum(np.maximum(skewed, np.add(seen, [0, stats.sem(fourth[1])])), 5)
    # Graybill and Wang's limits, on the degrees of freedom of each side.
    dof = 2 * dof / (2 + np.array([seen, suspected]))
    moves = np.abs(dof / stats.chi2.isf([[0.025], [0.975]], dof) - 1)
    expected = terms.sum() + [-1, 1] * np.linalg.norm(moves * terms, axis=1)
    result = homvar.test_sd(y, 1, cluster=day)
    assert np.square(result.confidence_interval()) == pytest.approx(expected)
    assert result.df is None


@pytest.mark.parametrize(("size", "within"), [(20, False), (3, True)])
def test_skewed_clusters_are_seldom_falsely_called_precise(size, within):
    """With the kurtosis that each sample shows, the rate would be about .13."""
    rng, runs, cluster = np.random.default_rng(3), 1_000, np.arange(10_000).repeat(size)
    y = 0.7**0.5 * rng.exponential(size=10_000)[cluster]
    y += 0.3**0.5 * rng.exponential(size=len(y))
    sd, options = 0.3**0.5 if within else 1, {"cluster": cluster, "within": within}
    result = homvar.test_sd(y, sd, by=cluster // 10, alternative="less", **options)
    rate = np.mean(result.confidence_interval().high < sd)
    assert rate <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / runs)


def test_a_series_gets_a_t_test():
    result = homvar.test_sd(real("datasets::Nile").value, 140, serial=True)
    assert result.method.startswith("homvar's t test")
    assert (result.df, "t(5) = " in result.sentence()) == (5, True)


def test_among_several_groups_a_remedy_is_judged_for_each():
    flow = real("datasets::Nile").value.to_numpy()
    plain, serial = (homvar.test_sd([flow, 2 * flow], 140, serial=x) for x in (False, True))
    assert plain.provisos == (
        "For group 0, this hangs on whether the rows are in time order: "
        f"p = {plain.pvalue[0]:.4f} if not, and p = {serial.pvalue[0]:.4f} if so.",
    )


def test_options_are_keywords():
    assert homvar.test_sd(groups=A, sd=2).specification == 2
    with pytest.raises(TypeError, match="positional"):
        homvar.test_sd(A, 2, "less")
    with pytest.raises(TypeError, match="positional"):
        homvar.test_cv([A, B], "feltz_miller")


def test_shared_blocks_get_the_variances_that_describe_gives():
    y, options = _in_shared_blocks()
    found = homvar.describe(y, **options)
    assert "REML" in notes(found)
    assert homvar.test_sd(y, 1, **options).sd == pytest.approx(found.variances**0.5)


def test_two_large_clusters_among_small_ones_are_seldom_falsely_called_precise():
    """If the limit trusted two large clusters that happen to be alike, it would be .13."""
    rng, runs, cluster = (
        np.random.default_rng(0),
        800,
        np.arange(12).repeat([100] * 2 + [1] * 10),
    )
    y = rng.normal(size=(runs, 12))[:, cluster] + rng.normal(size=(runs, 210))
    clusters = cluster + 12 * np.arange(runs)[:, None]
    result = homvar.test_sd(list(y), 2**0.5, cluster=list(clusters), alternative="less")
    assert np.mean(result.pvalue <= 0.05) < 0.05 + mc_tolerance(0.05, runs)


def test_a_note_on_heavy_tails_is_only_for_a_finding_by_a_named_method():
    y = np.random.default_rng(0).exponential(size=200)
    assert "calls the SD large too often" in notes(homvar.test_sd(y, 0.5, method="chi2"))
    assert not homvar.test_sd(y, y.std() * 0.97, method="chi2").notes
    assert "calls the SD large" not in notes(homvar.test_sd(y, 3, method="chi2"))
    for method in "robust", "bonett":
        result = homvar.test_sd(y, 3, method=method, cluster=np.arange(200) // 10)
        assert result.pvalue < 0.05
        assert "too often" not in notes(result)


def test_a_total_is_not_divided_without_repeats_in_the_innermost_clusters():
    rows = {"y": np.random.default_rng(0).normal(size=48), "site": np.arange(48) // 8}
    rows |= {"g": np.arange(48) // 24, "day": np.r_[np.arange(24), 24 + np.arange(24) // 2]}
    described = homvar.describe("y ~ C(g) + (1 | site/day)", data=rows)
    assert np.isnan(described.between_sd).tolist() == [True, False]


def test_each_factors_imbalance_counts_only_where_it_has_degrees_of_freedom():
    sites, days = np.arange(40) // 10, np.arange(40) // 5
    groups, days[20:] = np.arange(40) // 20, sites[20:] + 2
    equations = MomentEquations(Covariates.none(40), [sites, days], groups=groups)
    with np.errstate(all="ignore"):
        assert equations.imbalance == pytest.approx(np.ones((2, 2)))


@pytest.mark.parametrize("alternative", ["less", "two-sided"])
def test_each_group_says_whether_its_own_answer_hangs_on_a_wild_value(alternative):
    a, b = np.random.default_rng(0).normal(size=(2, 40))
    a[5] = 15
    result, without = (
        homvar.test_sd({"a": x, "b": b}, 2, alternative=alternative)
        for x in (a, np.delete(a, 5))
    )
    assert result.provisos == (
        f"For group 'a', this hangs on one wild value: p = {result.pvalue[0]:.4f} with it, "
        f"and p = {without.pvalue[0]:.4f} without it.",
    )


def test_a_group_with_no_test_is_not_said_to_change_its_conclusion():
    a = np.random.default_rng(0).normal(size=40)
    a[5] = 15
    with pytest.warns(homvar.HomvarWarning):
        result = homvar.test_sd({"a": a, "flat": [1.0] * 9}, 200, alternative="less")
    assert "leaving it out does not change the conclusion" in report(result)


@pytest.mark.parametrize("k", [1, 2])
def test_adjusted_limits_allow_for_the_error_of_the_variances_level(k):
    """Every group's variance is then its mean over all the rows' covariates."""
    rng, runs, x = np.random.default_rng(1), 150, np.linspace(0, 3, 300)
    truth, options = np.mean(np.exp(2 * x)), {"by": np.arange(300) % k, "covariates": x}
    found = [
        homvar.describe(np.exp(x) * rng.normal(size=300), adjust_spread=True, **options)
        for _ in range(runs)
    ]
    covered = np.mean([own.low[0] <= truth <= own.high[0] for own in found])
    assert covered > 0.95 - mc_tolerance(0.95, runs)
    assert "those of groups with the same covariates" in report(found[0])


def test_a_covariate_whose_values_seldom_repeat_gives_no_groups():
    cars = real("datasets::mtcars")
    found = homvar.describe("mpg ~ qsec", cars)
    assert_allclose(found.sd, homvar.describe(cars, values="mpg", covariates="qsec").sd)
    with pytest.raises(ValueError, match="If cyl gives the groups"):
        homvar.describe("mpg ~ cyl", cars)


def test_chi2_is_kept_for_the_test_without_a_wild_value():
    copper = real("MASS::chem").dat.to_numpy()
    other, options = np.random.default_rng(3).normal(size=30), {"alternative": "less"}
    result, without = (
        homvar.test_sd({"copper": x, "other": other}, 1.7, method="chi2", **options)
        for x in (copper, copper[copper < 28])
    )
    (proviso,) = result.provisos
    assert proviso.endswith(f"and p = {without.pvalue[0]:.1e} without it.")
    assert "without method=" not in report(result)


@pytest.mark.parametrize("other", [A, 30 * np.resize(B, 30)], ids=["short", "wide"])
@pytest.mark.parametrize(
    ("name", "sd"), [("datasets::LakeHuron", 1.6), ("MASS::chem", 1.5)]
)
def test_another_group_does_not_hide_what_an_answer_hangs_on(name, sd, other):
    own = real(name).iloc[:, -1].to_numpy()
    (alone,) = homvar.test_sd(own, sd, alternative="less").provisos
    beside = homvar.test_sd({"own": own, "other": other}, sd, alternative="less").provisos
    assert beside[0].startswith(f"For group 'own', t{alone[1:].split(', and')[0]}")


def test_dated_rows_are_a_series_beside_a_short_one():
    lake = real("datasets::LakeHuron").value.to_numpy()
    days = pd.date_range("2000", periods=98)
    groups = {
        "lake": pd.Series(lake, days),
        "short": pd.Series(np.resize(A, 19), days[:19]),
    }
    found, declared = (homvar.test_sd(groups, 1.6, serial=x) for x in (False, True))
    assert_allclose(found.pvalue, declared.pvalue)


@pytest.mark.parametrize(("r", "burst"), [(0.2, 1), (-0.3, 4)])
def test_a_constant_group_adds_nothing_to_the_check_of_order(r, burst):
    a, b = signal.lfilter([1], [1, -r], np.random.default_rng(0).normal(size=(2, 60)))
    a[20:40] *= burst
    with_it, without = (
        homvar.test(groups, "levene").diagnostics.checks["order"]
        for groups in ([a, b, [0.1] * 60, [2.0] * 30], [a, b])
    )
    assert_allclose(with_it, without)


def test_omitting_every_group_says_why():
    with pytest.raises(ValueError, match=r"No group is left\. .* under 5 values"):
        homvar.test_sd([[1, 2, 3], [1, 5, 3]], 1, small_groups="omit")


@pytest.mark.parametrize(("count", "size"), [(5, 20), (5, 3)])
def test_a_few_skewed_clusters_are_seldom_falsely_called_imprecise(count, size):
    """With each mean square's own kurtosis alone, the rate would be .10."""
    rng, runs = np.random.default_rng(0), 1_500
    lot = np.arange(runs * count).repeat(size)
    y = rng.exponential(size=runs * count)[lot] + rng.exponential(size=len(lot))
    low = homvar.describe(y, by=lot // count, cluster=lot, confidence_level=0.9).low
    assert np.mean(low > 2) < 0.06 + mc_tolerance(0.06, runs)


def with_wild_values():
    first, second = np.random.default_rng(1).normal(size=(3, 30))[[2, 1]]
    return {"v": np.r_[first[1:], 15], "w": np.r_[np.delete(second, 4), 12]}


@pytest.mark.parametrize("larger", [15, -300])
def test_each_group_has_the_proviso_that_it_would_have_alone(larger):
    groups = with_wild_values()
    groups["v"][-1] = larger
    result = homvar.test_sd(groups, 1.4, alternative="less")
    for label, y in groups.items():
        (alone,) = homvar.test_sd(y, 1.4, alternative="less").provisos
        assert (
            f"For group '{label}', this{alone.removeprefix('This')}" in result.provisos[0]
        )
    assert f"one value ({larger} and 12) lies far" in report(result)


def test_a_wild_value_that_reverses_a_finding_has_a_proviso():
    y = with_wild_values()["w"]
    result, without = (homvar.test_sd(x, 1.4, method="chi2") for x in (y, y[:-1]))
    assert without.sd < 1.4 < result.sd
    assert max(result.pvalue, without.pvalue) < 0.05
    said = f"p = {without.pvalue:.4f} in the other direction"
    assert f"{said} without it" in result.sentence()
    assert f"gives {said}" in report(result)
    assert "direction" not in report(homvar.test_sd(y, 1.4, alternative="less"))


def test_a_group_with_no_test_leaves_another_its_proviso_on_order():
    y = 0.4 * signal.lfilter([1], [1, -0.9], np.random.default_rng(1).normal(size=60))
    with pytest.warns(homvar.HomvarWarning, match="no test for group 'short'"):
        result = homvar.test_sd({"short": y[:3], "long": y}, 0.75, alternative="less")
    as_series = homvar.test_sd(y, 0.75, alternative="less", serial=True)
    assert f"and p = {as_series.pvalue:.4f} if so" in result.sentence()
