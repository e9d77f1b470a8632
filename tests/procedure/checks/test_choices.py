"""The checks that choose the default's model. Each choice equals the call that makes it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import homvar
from homvar._procedure.checks.base import Findings
from homvar._procedure.checks.choose import _calls_for_a_cure, withdraws
from homvar._procedure.checks.spread import Spread

from ...common import mc_tolerance, notes, real, report

SEED = {"n_resamples": 199, "rng": 0}


def frame(mean, n=100, seed=0):
    """Equal variances about some mean, with a wider range of x in group b."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {
            "x": np.concatenate([rng.uniform(-1, 1, n), rng.uniform(-3, 3, n)]),
            "z": rng.standard_normal(2 * n),
            "g": np.repeat(["a", "b"], n),
            "h": np.tile(["u", "v"], n),
        }
    )
    return rows.assign(y=mean(rows) + rng.standard_normal(2 * n))


def curved(**options):
    return frame(lambda rows: rows.x**2 + rows.z, **options)


def sloped(**options):
    return frame(lambda rows: np.where(rows.g == "a", 6, -1) * rows.x, **options)


def of_groups(function, rows, *args, covariates=("x", "z"), **options):
    return function(rows, *args, values="y", by="g", covariates=list(covariates), **options)


def test_a_curve_is_fitted_in_the_covariate_that_needs_it():
    rows = curved()
    result = of_groups(homvar.test, rows)
    typed = of_groups(homvar.test, rows.assign(x2=rows.x**2), covariates=["x", "z", "x2"])
    assert of_groups(homvar.test, rows, "levene").pvalue < 1e-6 < 0.05 < result.pvalue
    assert_allclose([result.pvalue, *result.variances], [typed.pvalue, *typed.variances])
    assert_allclose(result.confidence_interval(), typed.confidence_interval())
    assert "so the model was given the square of x." in report(result)
    assert "adjusted for x, z and x^2" in result.sentence()
    assert result.diagnostics.checks["curvature"] < 1e-20
    assert not notes(result)


def test_an_odd_curve_is_found_although_squares_do_not_help():
    rows = frame(lambda rows: rows.x**3)
    rows = pd.concat([rows, rows.assign(x=-rows.x, y=-rows.y)], ignore_index=True)
    assert "the powers 2 to 3 of x" in report(of_groups(homvar.test, rows, covariates="x"))


def test_unequal_slopes_are_fitted():
    result = of_groups(homvar.test, sloped())
    typed = of_groups(homvar.test, sloped(), slopes="separate")
    assert_allclose([result.pvalue, *result.variances], [typed.pvalue, *typed.variances])
    assert "so the covariates were fitted in each group" in report(result)
    assert "adjusted for x and z in each group" in result.sentence()


def test_unequal_slopes_are_fitted_with_clusters_too():
    options = {"cluster": np.arange(200) // 5}
    typed = of_groups(homvar.test, sloped(), slopes="separate", **options)
    assert_allclose(of_groups(homvar.test, sloped(), **options).pvalue, typed.pvalue)


@pytest.mark.parametrize("rows", [curved(), sloped()], ids=["curve", "slopes"])
def test_every_function_takes_the_same_model(rows):
    result = of_groups(homvar.test, rows)
    model = homvar.variance_model("y ~ g + x + z", rows, variance="~ g")
    others = [
        model.pvalue[0],
        of_groups(homvar.pairwise, rows).pvalues[0],
        homvar.diagnose("y ~ g + x + z", rows).test.pvalue,
    ]
    assert_allclose(others, result.pvalue)
    assert_allclose(of_groups(homvar.describe, rows).variances, result.variances)
    assert_allclose(model.fitted_sd[[0, -1]] ** 2, result.variances, rtol=0.02)
    assert of_groups(homvar.equivalence, rows, margin=3).equivalent
    assert of_groups(homvar.test_sd, rows, 1.4, alternative="less").pvalue.max() < 0.05
    assert of_groups(homvar.pairwise, rows, method="joint", **SEED).pvalues[0] > 0.05
    assert " check, p = " in report(homvar.diagnose("y ~ g + x + z", rows))


@pytest.mark.parametrize(
    ("rows", "added"),
    [(curved(), "I(x**2)"), (sloped(), "g:x + g:z")],
    ids=["curve", "slopes"],
)
def test_a_model_of_several_terms_is_widened(rows, added):
    options = {"variance": "~ g + h", **SEED}
    model = homvar.variance_model("y ~ g + h + x + z", rows, **options)
    typed = homvar.variance_model(f"y ~ g + h + x + z + {added}", rows, **options)
    assert_allclose(model.statistic, typed.statistic)
    assert_allclose(model.fitted_sd, typed.fitted_sd)
    assert "was given" in report(model)
    assert " check, " not in notes(model)
    named = homvar.variance_model("y ~ g + h + x + z", rows, transform="abs", **options)
    assert named.pvalue[0] < 0.05
    assert f"adding {added} to the formula" in notes(named)


def small_group(n, slope, sd, seed):
    """Four covariates, the first of which may have another slope in the small group."""
    rng, is_small = np.random.default_rng(seed), np.arange(n + 60) < n
    x = rng.standard_normal((n + 60, 4))
    y = slope * x[:, 0] * is_small + rng.standard_normal(n + 60) * np.where(is_small, sd, 1)
    return y, {"by": ~is_small, "covariates": x, "n_resamples": 199, "rng": seed}


def test_a_costly_cure_is_taken_only_to_withdraw_a_finding():
    """Its own slopes leave the group of eight three degrees of freedom."""
    runs, rejected = 40, []
    for seed in range(runs):
        y, options = small_group(8, 3, 1, seed)
        result, named = homvar.test(y, **options), homvar.test(y, "levene", **options)
        rejected.append([result.pvalue <= 0.05, named.pvalue <= 0.05])
        if "fitted in each group" in report(result):
            assert result.pvalue == homvar.test(y, slopes="separate", **options).pvalue
    default, named = np.mean(rejected, axis=0)
    assert default < 0.05 + mc_tolerance(0.05, runs) < named

    rows = real("MASS::Boston")
    covariates = ["lstat", "rm", "crim", "dis", "nox"]
    result = homvar.test(rows, values="medv", by="chas", covariates=covariates, **SEED)
    assert "fitted in each group" in report(result)
    assert "more terms in them" in result.sentence()


def test_a_finding_that_stands_a_costly_cure_is_not_in_doubt():
    y, options = small_group(8, 300, 30, 0)
    result = homvar.test(y, **options)
    assert "but the finding stood when the covariates were fitted in each" in report(result)
    assert result.pvalue <= 0.01
    assert not result.diagnostics.provisos


def test_a_costly_cure_is_left_where_there_is_no_finding():
    y, options = small_group(8, 3, 1, 0)
    result = homvar.test(y, **options, alternative="less")
    assert result.diagnostics.checks["slopes"] < 0.01
    assert "fitted in each group" not in report(result)


@pytest.mark.parametrize("function", [homvar.test, homvar.pairwise])
def test_a_finding_is_refused_if_a_failed_check_has_no_cure(function):
    y, options = small_group(5, 6, 1, 0)
    with pytest.raises(
        ValueError, match=r"slopes check fails.*which\. Use fewer covariates"
    ):
        function(y, **options)


def test_a_finding_is_refused_if_a_costly_cure_leaves_no_pvalue():
    """With no noise, each group's own slopes leave nothing to compare."""
    _, options = small_group(7, 0, 1, 0)
    y = 20 * options["covariates"][:, 0] * ~options["by"]
    assert homvar.test(y, "levene", **options).pvalue <= 0.05
    with pytest.raises(ValueError, match="slopes check fails"):
        homvar.test(y, **options)


def test_each_remedy_for_a_check_with_no_cure_works():
    y, options = small_group(5, 6, 1, 0)
    x, by = options.pop("covariates"), options.pop("by")
    assert homvar.test(y, by=by, covariates=x[:, 0], **options).pvalue > 0.05
    assert homvar.test(y, "levene", by=by, covariates=x, **options).pvalue <= 0.05
    three = np.where(by, np.arange(65) % 2, 2)
    with pytest.raises(ValueError, match="Leave out group 2, or"):
        homvar.test(y, by=three, covariates=x, **options)
    assert homvar.test(y[by], by=three[by], covariates=x[by], **options).pvalue > 0.05


def test_a_check_with_no_cure_leaves_a_result_that_finds_nothing():
    y, options = small_group(5, 6, 1, 0)
    assert homvar.test(y, **options, alternative="less").pvalue > 0.9


def test_a_model_has_no_test_of_a_term_whose_finding_has_no_cure():
    """Its own slopes would fit the third level exactly."""
    rows = frame(lambda d: 2 * d.x * (d.g == "b"))
    rows.loc[:2, "g"] = "c"
    call = "y ~ g + h + x + z", rows
    model = homvar.variance_model(*call, variance="~ g + h", **SEED)
    assert np.isnan(model.pvalue).tolist() == [True, False]
    assert "There is no test of g: either the covariates' effects" in notes(model)
    assert np.isnan(model.pairs("g").pvalue).all()
    assert not model.provisos
    named = homvar.variance_model(*call, variance="~ g + h", transform="abs", **SEED)
    assert named.pvalue[0] <= 0.05
    assert (
        homvar.variance_model(call[0], rows[3:], variance="~ g + h", **SEED).pvalue[0]
        > 0.05
    )


def test_one_value_in_each_block_is_no_failure_of_the_slopes():
    """What the blocks leave of such a group is its error, however large."""
    rng, part = np.random.default_rng(0), np.r_[np.arange(10), np.arange(30) // 3]
    y = 3 * rng.standard_normal(10)[part] + rng.normal(0, np.repeat([5, 1], [10, 30]))
    result = homvar.test([y[:10], y[10:]], covariates=pd.Categorical(part), **SEED)
    assert result.pvalue <= 0.05
    assert "slopes check" not in report(result)


@pytest.mark.parametrize(
    ("mean", "check"),
    [
        (lambda d: d.x**2, "curvature"),
        (lambda d: 2 * d.x * (d.g == "b"), "slopes"),
        (lambda d: d.y * np.exp(d.x), "spread"),
    ],
)
def test_a_tiny_third_group_does_not_switch_a_check_off(mean, check):
    rows = frame(lambda d: 0)
    rows = pd.concat(
        [rows, rows[:4].assign(g="c", y=[1, -1, 0.5, -0.2])], ignore_index=True
    )
    rows["y"] = mean(rows) + (check != "spread") * rows.y
    result = homvar.test(rows, values="y", by="g", covariates="x", **SEED)
    assert f"({check} check" in report(result).partition("Choice:")[2]
    assert result.pvalue > 0.05


@pytest.mark.parametrize("slope", [0, 3])
def test_heavy_tails_in_a_screen_do_not_pass_for_slopes(slope):
    cured = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        x, y = rng.standard_normal(100), rng.lognormal(size=(256, 100))
        y[:25, :10] += slope * x[:10]
        result = homvar.test(
            [y[:, :10], y[:, 10:]], axis=1, covariates=x, adjust_spread=True
        )
        cured.append("fitted in each group" in report(result))
    assert cured == [slope > 0] * 4


def growth(k, n, curve, seed):
    """Each of k subjects has a slope of its own, and all have errors of one SD."""
    rng, (g, x) = np.random.default_rng(seed), np.indices((k, n)).reshape(2, -1)
    y = rng.normal(0, 3, k)[g] * x + curve * np.sqrt(x) + rng.standard_normal(k * n)
    return pd.DataFrame({"y": y, "g": g.astype(str), "x": x})


@pytest.mark.parametrize(("k", "n", "curve"), [(20, 4, 0), (14, 6, 100)])
def test_many_small_groups_get_slopes_of_their_own(k, n, curve):
    rows, call = growth(k, n, curve, 0), {"values": "y", "by": "g", "covariates": "x"}
    result = homvar.test(rows, **call, **SEED)
    assert homvar.test(rows, "levene", **call, **SEED).pvalue < 0.05 or curve
    assert result.pvalue > 0.05
    assert "fitted in each group" in report(result)
    model = homvar.variance_model("y ~ C(g) + x", rows, variance="~ C(g)", **SEED)
    assert model.pvalue[0] == result.pvalue


def test_a_curve_that_fills_the_groups_does_not_hide_their_slopes():
    """Six heights of each tree need five powers, and the trees grow at their own rates."""
    rows = real("datasets::Loblolly")
    result = homvar.test(rows, values="height", by="Seed", covariates="age", **SEED)
    assert "fitted in each group, with their powers up to 2" in report(result)
    assert result.pvalue > 0.05


def test_the_noise_of_a_tiny_group_with_its_own_line_is_no_curve():
    rows = tiny_third(1, 30, 0)[30:]
    call = {"values": "y", "by": "g", "covariates": "x", "slopes": "separate", **SEED}
    result = homvar.test(rows, **call)
    assert result.diagnostics.checks["curvature"] < 0.01
    assert result.pvalue <= 0.05


def tiny_third(slope, sd, seed):
    rng, g = np.random.default_rng(seed), np.repeat(list("abc"), [30, 30, 3])
    x = rng.standard_normal(63)
    y = np.where(g == "c", slope, 1) * x + rng.normal(0, np.where(g == "c", sd, 1))
    return pd.DataFrame({"y": y, "g": g, "x": x})


@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_group_that_has_room_for_a_line_is_not_refused(seed):
    call = {"values": "y", "by": "g", "covariates": "x", **SEED}
    assert homvar.test(tiny_third(1, 300, seed), **call).pvalue <= 0.05
    steep = tiny_third(20, 1, seed)
    assert homvar.test(steep, **call).pvalue > 0.05
    assert homvar.variance_model("y ~ g + x", steep, **SEED).pvalue[0] > 0.05


def test_equivalence_takes_dated_rows_as_series():
    values = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(2, 300)))
    dates = pd.date_range("2020-01-01", periods=300)
    groups = [pd.Series(x, dates) for x in (1.5 * values[0], values[1])]
    found = homvar.equivalence(groups, margin=9)
    assert found.pvalue == homvar.equivalence(groups, margin=9, serial=True).pvalue
    assert "taken as time series" in report(found)


def test_a_small_third_group_does_not_switch_off_the_check_of_order():
    values = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(2, 100)))
    assert homvar.test([*values, [1, 2, 4]], **SEED).diagnostics.checks["order"] < 1e-6
    dates = pd.date_range("2020-01-01", periods=100)
    dated = [pd.Series(x, dates[: len(x)]) for x in (4 * values[0], values[1], [1, 2, 4])]
    with pytest.raises(ValueError, match="too few in group 2 to allow for that"):
        homvar.test(dated, **SEED)
    assert "taken as time series" in report(homvar.test(dated[:2], **SEED))


def noisy_batch(sd, seed):
    rng, is_old = np.random.default_rng(seed), np.arange(120) % 60 < np.repeat([12, 48], 60)
    y = rng.standard_normal(120) * np.where(is_old, sd, 1)
    return y, {"by": np.arange(120) // 60, "covariates": np.where(is_old, "old", "new")}


def test_where_the_spread_may_follow_a_covariate_the_larger_pvalue_counts():
    kinds = set()
    for seed in range(25):
        y, options = noisy_batch(1.25, seed)
        result = homvar.test(y, **options)
        b, q, o = (
            homvar.test(y, stat, **options) for stat in ("levene", "quasi", "obrien")
        )
        plain = max(q.pvalue, min(o.pvalue, b.pvalue))
        adjusted = homvar.test(y, adjust_spread=True, **options)
        is_doubted = "the larger p-value counts" in report(result)
        # The check's p-value is confirmed by a slightly more cautious one.
        check = b.diagnostics.checks["spread"]
        assert is_doubted == (check < 0.2) or 0.1 < check < 0.2
        wins = is_doubted and adjusted.pvalue > plain
        assert_allclose(result.pvalue, adjusted.pvalue if wins else plain)
        assert_allclose(result.variances, (adjusted if wins else b).variances)
        kinds.add((is_doubted, wins))
    assert len(kinds) == 3


def test_a_very_noisy_batch_does_not_reach_the_residuals_of_a_quiet_one():
    values = np.transpose([noisy_batch(30, seed)[0] for seed in range(99)])
    options = noisy_batch(1, 0)[1] | {"adjust_spread": True}
    default, named = (
        np.mean(homvar.test(values, x, **options).pvalue <= 0.05) for x in (None, "levene")
    )
    assert default < 0.05 + mc_tolerance(0.05, 99) < named


def test_blocks_that_hold_whole_clusters_do_not_pass_for_unequal_slopes():
    g, block, _ = np.indices((2, 12, 6)).reshape(3, -1)
    rng, cluster = np.random.default_rng(0), 12 * g + block
    y = 2 * rng.standard_normal(24)[cluster] + rng.standard_normal(144)
    result = homvar.test(y, by=g, cluster=cluster, covariates=block.astype(str))
    assert result.diagnostics.checks["slopes"] > 0.01
    assert result.variances.mean() > 1.5


def test_joint_pairs_allow_for_a_noisy_batch():
    y, options = noisy_batch(4, 0)
    result = homvar.pairwise(y, method="joint", **options, **SEED)
    assert result.pvalues[0] == homvar.test(y, adjust_spread=True, **options).pvalue > 0.05
    assert result.low[0] < 1 < result.high[0]


def stepped(seed=0):
    first, second = np.random.default_rng(seed).standard_normal((2, 200))
    return [first + 2 * (np.arange(200) >= 100), second]


@pytest.mark.parametrize("paired", [False, True])
def test_a_step_is_taken_out(paired):
    result = homvar.test(stepped(), serial=True, paired=paired)
    residuals = signal.detrend(np.reshape(stepped(), (2, 8, 25))).reshape(2, -1)
    assert_allclose(result.variances, np.sum(residuals**2, axis=1) / (200 - 16), rtol=0.01)
    assert (
        homvar.test(stepped(), "levene", serial=True, paired=paired).pvalue
        < 0.05
        < result.pvalue
    )
    assert "a line was fitted to each stretch of time" in report(result)
    model = homvar.variance_model(stepped(), serial=True, paired=paired)
    assert_allclose(model.pvalue, result.pvalue)
    assert_allclose(model.fitted_sd[[0, -1]] ** 2, result.variances, rtol=0.01)


def test_a_separate_error_is_welchs_on_the_designs_degrees_of_freedom():
    rng = np.random.default_rng(1)
    first = rng.standard_normal((6, 1)) + 0.5 * rng.standard_normal((6, 20))
    second = rng.standard_normal((20, 20))
    clusters = np.arange(520) // 20
    result = homvar.test([first.ravel(), second.ravel()], cluster=clusters)
    means = [np.mean((x - x.mean()) ** 2, axis=1) for x in (first, second)]
    dof = (1 / 6 + 1 / 20) ** 2 / (1 / 6**2 / 5 + 1 / 20**2 / 19)
    largest = max(x.mean() for x in means)
    error = sum(stats.sem(x * largest / x.mean()) ** 2 for x in means)
    assert_allclose(result.statistic, (means[0].mean() - means[1].mean()) ** 2 / error)
    assert result.statistic < stats.ttest_ind(*means).statistic ** 2
    assert_allclose(result.df, (1, dof))
    assert "with a separate error for each group" in result.sentence()


def wandering(seed=3):
    """Two halves of one series, whose volatility wanders."""
    time = np.arange(600)
    noise = np.random.default_rng(seed).standard_normal(600)
    return pd.DataFrame(
        {
            "y": noise * np.exp(0.6 * np.sin(time / 32)),
            "g": np.repeat(["early", "late"], 300),
            "h": np.tile(["u", "v"], 300),
        }
    )


def test_dates_settle_that_the_rows_are_series():
    rows = wandering()
    dated = rows.set_axis(pd.date_range("2020-01-01", periods=600))
    typed = homvar.test("y ~ g", data=rows, serial=True)
    of_terms = homvar.variance_model("y ~ g + h", rows, serial=True)
    for given in dated, dated.sample(frac=1, random_state=0):
        result = homvar.test("y ~ g", data=given)
        assert_allclose(result.pvalue, typed.pvalue)
        assert "the dated rows were taken as time series" in report(result)
        assert_allclose(homvar.variance_model("y ~ g", given).pvalue, typed.pvalue)
        assert_allclose(homvar.variance_model("y ~ g + h", given).pvalue, of_terms.pvalue)
        by_group = {g: own.y for g, own in given.groupby("g")}
        assert_allclose(homvar.test(by_group).pvalue, typed.pvalue)
    assert_allclose(
        homvar.test("y ~ g", "levene", data=dated).pvalue,
        stats.levene(rows.y[:300], rows.y[300:]).pvalue,
    )


def test_dates_that_repeat_within_a_group_settle_nothing():
    dates = pd.date_range("2020-01-01", periods=300).repeat(2)
    result = homvar.test("y ~ g", data=wandering().set_axis(dates))
    assert result.pvalue == homvar.test("y ~ g", data=wandering()).pvalue


def test_without_dates_the_answer_gives_both_pvalues():
    rows = wandering()
    result, serial = (homvar.test("y ~ g", data=rows, serial=x) for x in (False, True))
    assert result.pvalue < 0.05 < serial.pvalue
    (proviso,) = result.diagnostics.provisos
    assert proviso.endswith(f"if not, and p = {serial.pvalue:.4f} if so.")
    assert proviso in report(result).split("Result:")[0]
    assert result.sentence().endswith(proviso)
    assert "serial=True gives the other p-value" in report(result)
    assert not notes(result)
    assert result.to_dict()["diagnostics"]["provisos"] == [proviso]
    assert proviso in report(homvar.diagnose("y ~ g", rows))
    for other in (
        homvar.variance_model("y ~ g", rows),
        homvar.variance_model("y ~ g + h", rows),
        homvar.pairwise("y ~ g", data=rows),
    ):
        (proviso,) = other.provisos
        assert "hangs on whether the rows are in time order" in proviso
        assert proviso in report(other).split("Test:")[0]
        assert other.sentence().endswith(proviso)
    named = homvar.test("y ~ g", "levene", data=rows)
    assert named.diagnostics.provisos
    assert "order check" in notes(named)


def test_an_answer_that_hangs_on_a_wild_value_gives_both_pvalues():
    rng = np.random.default_rng(0)
    narrow, wide = rng.standard_normal(15), 5 * rng.standard_normal(15)
    result = homvar.test([[*narrow, 99.0], wide], **SEED)
    without = homvar.test([narrow, wide], **SEED)
    proviso = (
        f"This hangs on one wild value: p = {result.pvalue:.4f} with it, and "
        f"p = {without.pvalue:.4f} without it."
    )
    assert result.sentence().endswith(proviso)
    assert proviso in report(result).split("Result:")[0]
    assert "the value 99 lies far" in report(result)


def screen(size):
    rng, x = np.random.default_rng(0), curved().x.to_numpy()
    values = size * x[:, None] ** 2 + rng.standard_normal((200, 300))
    return values, {"by": np.arange(200) // 100}, x


def test_a_screen_chooses_once_for_all_its_features():
    values, options, x = screen(0.15)
    result = homvar.test(values, covariates=x, **options)
    typed = homvar.test(values, covariates=np.column_stack([x, x**2]), **options)
    assert_allclose(result.pvalue, typed.pvalue)
    assert np.nanmean(result.diagnostics.checks["curvature"] < 0.01) < 0.9
    assert "so the model was given the square of" in report(result)
    assert np.mean(result.pvalue <= 0.05) < 0.05 + mc_tolerance(0.05, 300)


def test_a_screen_with_no_fault_keeps_its_model():
    values, options, x = screen(0)
    assert "Choice:" not in report(homvar.test(values, covariates=x, **options))


def test_a_screen_allows_for_a_noisy_batch():
    values = np.transpose([noisy_batch(1.5, seed)[0] for seed in range(120)])
    options = noisy_batch(1, 0)[1]
    typed = homvar.test(values, adjust_spread=True, **options)
    b, q, o = (
        homvar.test(values, x, **options).pvalue for x in ("levene", "quasi", "obrien")
    )
    result = homvar.test(values, **options)
    assert_allclose(result.pvalue, np.fmax(typed.pvalue, np.fmax(q, np.fmin(o, b))))
    assert_allclose(result.variances, typed.variances)


def test_long_features_take_out_their_own_steps():
    rows = pd.concat(
        pd.DataFrame({"y": np.concatenate(stepped(i)), "g": np.arange(400) // 200, "id": i})
        for i in range(3)
    ).reset_index(drop=True)
    result = homvar.test(rows, values="y", by="g", each="id", serial=True)
    alone = [homvar.test(stepped(i), serial=True).variances for i in range(3)]
    assert_allclose(result.variances, alone)


@pytest.mark.parametrize("drift", ["line", "walk"])
def test_a_drift_does_not_make_the_rarer_of_two_groups_look_wider(drift):
    rng, day, runs = np.random.default_rng(0), np.arange(730), 40
    pvalues = []
    for _ in range(runs):
        mean = 0.03 * day if drift == "line" else rng.standard_normal(730).cumsum()
        y = mean + rng.standard_normal(730)
        pvalues.append(homvar.test(y, by=day % 7 > 4, serial=True).pvalue)
    assert np.mean(np.array(pvalues) <= 0.05) < 0.05 + mc_tolerance(0.05, runs)


def test_a_steep_trend_in_one_series_is_taken_out_whole():
    first, second = np.random.default_rng(0).standard_normal((2, 200))
    result = homvar.test([first + np.arange(200), second], serial=True)
    assert_allclose(result.variances, 1, rtol=4 * np.sqrt(2 / 184))


def test_pairs_are_judged_as_pairs():
    countries, options = real("carData::Leinhardt"), {"values": "infant", "by": "region"}
    result = homvar.pairwise(countries, **options, n_resamples=999, rng=1)
    without = homvar.pairwise(
        countries[countries.infant != 650], **options, n_resamples=999, rng=1
    )
    changed = np.flatnonzero((result.pvalues <= 0.05) != (without.pvalues <= 0.05))
    assert len(changed)
    for i in changed:
        assert (
            "For {} against {}, this hangs on one wild value: ".format(*result.pairs[i])
            + f"p = {result.pvalues[i]:.4f} with it, and p = {without.pvalues[i]:.4f}"
        ) in result.sentence()


def test_joint_pairs_give_the_ratio_of_the_model_that_decided():
    options = {
        "values": "subs",
        "by": "society",
        "covariates": ["price", "citations"],
        **SEED,
    }
    journals = real("AER::Journals")
    pairs, result = (
        homvar.pairwise(journals, method="joint", **options),
        homvar.test(journals, **options),
    )
    assert_allclose([*pairs.pvalues, *pairs.ratios], [result.pvalue, result.variance_ratio])


def test_the_interval_claims_no_difference_that_the_test_has_not_found():
    result = homvar.test(
        "distance ~ Sex + age + (1 | Subject)", real("nlme::Orthodont"), within=True
    )
    assert 0.05 < result.pvalue < 0.2
    assert result.confidence_interval().low == 1 < result.confidence_interval(0.8).low
    assert "point different ways" not in notes(result)


@pytest.mark.parametrize("serial", [False, True])
@pytest.mark.parametrize("mean", [0, 0.05], ids=["turns", "drift"])
def test_dated_groups_that_interleave_get_one_answer_in_every_form(serial, mean):
    rng, day = np.random.default_rng(0), np.arange(700)
    y = mean * day + rng.standard_normal(700) * np.exp(np.sin(day / 40))
    rows = pd.DataFrame(
        {"y": y, "g": day % 7 > 4}, pd.date_range("2020-01-01", periods=700)
    )
    expected = homvar.test("y ~ g", data=rows, serial=serial)
    assert "stretches of time" in report(expected)
    stacked, apart = rows.sort_values("g", kind="stable"), dict(list(rows.groupby("g").y))
    for function in homvar.test, homvar.variance_model:
        found = [
            function("y ~ g", data=stacked, serial=serial),
            function(apart, serial=serial),
        ]
        assert_allclose(np.ravel([x.pvalue for x in found]), expected.pvalue)


def test_a_doubtful_drift_is_taken_out_only_to_withdraw_a_finding():
    seen = set()
    for seed in range(60):
        first, second = np.random.default_rng(seed).standard_normal((2, 200))
        groups = [first + 0.5 * (np.arange(200) >= 100), 0.9 * second]
        result = homvar.test(groups, serial=True)
        pvalue, is_cured = (
            result.diagnostics.checks["drift"],
            "a line was" in report(result),
        )
        if 0.01 < pvalue < 0.05:
            uncured = homvar.test(
                groups, homvar.Levene(center="mean", transform="square"), serial=True
            ).pvalue
            assert result.pvalue > uncured * (1 - 1e-9)
            seen.add(is_cured)
        else:
            assert is_cured == (pvalue < 0.01)
    assert seen == {True, False}


def test_many_slight_doubts_cure_a_screen():
    p = np.linspace(0.02, 1, 200)
    for pvalues, expected in (p, False), (p / 2, True):
        doubted = np.flatnonzero(pvalues < 0.2).tolist()
        assert _calls_for_a_cure(Spread(), Findings(pvalues, [], doubted)) == expected


def test_mostly_zero_counts_get_no_check_of_the_spread():
    rng = np.random.default_rng(0)
    counts, x = rng.poisson(0.05, (240, 20)), rng.standard_normal(240)
    result = homvar.test(counts, by=np.arange(240) // 120, covariates=x)
    assert "spread" not in result.diagnostics.checks


@pytest.mark.parametrize("variance", ["~ g + x", "~ w + y"])
def test_a_model_takes_a_costly_cure_only_to_withdraw_a_finding(variance):
    rng, g = np.random.default_rng(0), np.arange(48) % 8
    rows = dict(zip("wxy", rng.standard_normal((3, 48)), strict=True), g=g.astype(str))
    rows["r"] = 30 * rng.standard_normal(8)[g] * rows["x"] + rng.standard_normal(48)
    rows["x"] = rows["x"] if "g" in variance else rows["w"]
    options = {"variance": variance, **SEED}
    model, named = (
        homvar.variance_model("r ~ g + w + x + y", rows, transform=x, **options)
        for x in (None, "abs")
    )
    is_cured = "given its own slopes" in report(model)
    assert is_cured == (named.pvalue <= 0.1).any() == ("g" in variance)
    assert (model.pvalue > 0.05).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_model_allows_for_a_noisy_batch_that_its_variance_leaves_out(seed):
    y, options = noisy_batch(5, seed)
    rows = {"y": y, "g": options["by"].astype(str), "batch": options["covariates"]}
    rows["h"] = np.resize(["u", "v"], 120)
    model, whole = (
        homvar.variance_model("y ~ g + h + batch", rows, variance=x, calibrate="asymptotic")
        for x in ("~ g + h", None)
    )
    assert_allclose(model.pvalue[0], whole.pvalue[0])
    assert model.pvalue[0] > 0.05
    assert model.low[0] < 1 < model.high[0]
    assert model.pairs("g").pvalue[0] > 0.05
    assert "seems to change with batch too (spread check" in report(model)
    named = homvar.variance_model(
        "y ~ g + h + batch", rows, variance="~ g + h", transform="abs", **SEED
    )
    assert named.pvalue[0] < 0.05


def test_a_model_takes_out_a_step():
    rows = {"y": np.concatenate(stepped()), "g": np.repeat(["a", "b"], 200)}
    rows["h"] = np.resize(["u", "v"], 400)
    model = homvar.variance_model("y ~ g + h", rows, serial=True)
    named = homvar.variance_model("y ~ g + h", rows, serial=True, transform="abs")
    assert named.pvalue[0] < 0.05 < model.pvalue[0]
    assert "a line was fitted to each stretch" in report(model)
    assert "(drift check" in notes(named)
    assert_allclose(model.fitted_sd, 1, rtol=0.25)


@pytest.mark.parametrize("square", ["I(x**2)", "x2"])
def test_a_square_that_the_model_has_is_not_added_again(square):
    x, noise = np.linspace(0, 3, 300), np.random.default_rng(0).standard_normal(300)
    rows = {"x": x, "x2": (x * x).round(5), "y": 3 * (x - 1.5) ** 3 + noise}
    named = homvar.variance_model(f"y ~ x + {square}", rows, transform="square")
    assert "adding I(x**3) to the formula" in notes(named)
    model = homvar.variance_model(f"y ~ x + {square}", rows)
    assert "its polynomial was raised to degree 3" in report(model)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (0.1, 0.11, True),
        (0.11, 0.5, False),
        (0.001, 0.011, True),
        (0.001, 0.01, False),
        (0.04, 0.03, False),
    ],
)
def test_what_it_is_to_withdraw_a_finding(before, after, expected):
    assert withdraws(before, after) == expected
