"""Functions that are asked the same question give the same number."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import homvar

from ..common import A, B, mc_tolerance, notes, real, report


def groups_in_a_design(design, seed):
    """Return a shuffled long frame with gaps, and the keywords that say how it was made."""
    rng = np.random.default_rng(seed)
    k, n = rng.integers(2, 4), [14, 45, 160][seed % 3]
    group, place = np.indices((k, n)).reshape(2, -1)
    shapes = [rng.standard_normal(n), rng.standard_exponential(n), rng.standard_t(4, n)]
    y = (
        np.concatenate(shapes[:k]) * rng.uniform(1, 1.7, k)[group]
        + rng.normal(size=n)[place]
    )
    frame = pd.DataFrame({"y": y, "g": np.array(list("qpr"))[group], "place": place})
    crossed = place * (6 + n // 8) // n
    frame = frame.assign(crossed=crossed, nested=100 * group + crossed, x=rng.random(k * n))
    frame.loc[rng.random(k * n) < 0.05 + 0.1 * group, "y"] = np.nan
    return frame.iloc[rng.permutation(k * n)], DESIGNS[design]


DESIGNS = {
    "independent": {},
    "nested": {"cluster": "nested"},
    "crossed": {"cluster": "crossed"},
    "within nested": {"cluster": "nested", "within": True},
    "within crossed": {"cluster": "crossed", "within": True},
    "pairs": {"subject": "place"},
    "series": {"serial": "place"},
    "series in the order of the rows": {"serial": True},
    "paired series": {"subject": "place", "serial": "place"},
}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("design", DESIGNS)
def test_one_pvalue_from_one_seed(design, seed):
    frame, options = groups_in_a_design(design, seed)
    options = options | {"rng": seed, "n_resamples": 199}
    expected = homvar.test("y ~ g", data=frame, **options)
    model = homvar.variance_model("y ~ g", frame, **options)
    by_keywords = homvar.variance_model(frame, values="y", by="g", **options)
    diagnosis = homvar.diagnose("y ~ g", data=frame, **options)
    pvalues = [*model.pvalue, *by_keywords.pvalue, diagnosis.test.pvalue]
    assert_allclose(
        [*pvalues, *diagnosis.variance_model.pvalue], expected.pvalue, rtol=1e-9
    )
    assert (model.method, model.seed) == (expected.method, expected.seed)
    if len(expected.labels) == 2:
        pair = homvar.pairwise("y ~ g", data=frame, **options)
        assert_allclose(pair.pvalues, expected.pvalue, rtol=1e-9)
        one, other = (model.pairs("g", control=x) for x in expected.labels)
        assert_allclose([one.pvalue, other.pvalue], expected.pvalue, rtol=1e-9)
        assert_allclose(one.sd_ratio * other.sd_ratio, 1, rtol=1e-6)
        assert (model.low[0] <= 1 <= model.high[0]) == (expected.pvalue > 0.05)
        assert model.low[0] < model.sd_ratio[0] < model.high[0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("design", ["independent", "crossed", "within nested", "series"])
@pytest.mark.parametrize("formula", ["y ~ g + x", "y ~ g * x"])
def test_the_other_terms_of_the_mean_are_the_covariates(formula, design, seed):
    frame, options = groups_in_a_design(design, seed)
    options = options | {"rng": seed, "n_resamples": 199}
    model = homvar.variance_model(formula, frame, variance="~ g", **options)
    expected = homvar.test(formula, data=frame, **options)
    assert_allclose(model.pvalue, expected.pvalue, rtol=1e-7)
    assert "adjusted for x" in model.sentence()


def test_another_factor_of_the_mean_is_a_covariate_too():
    pay, options = real("carData::Salaries"), {"rng": 1, "n_resamples": 999}
    model = homvar.variance_model("salary ~ sex + rank", pay, variance="~ sex", **options)
    options |= {"data": pay, "by": "sex"}
    assert model.pvalue == homvar.test("salary ~ sex + rank", **options).pvalue
    other = homvar.test("salary ~ sex + rank", adjust_spread=True, **options).pvalue
    assert f"the larger p-value counts. It gives p = {other:.4f}" in report(model)
    # The ratio is that of the model as it was typed, and its limits hold both tests'.
    assert model.low[0] < 0.8 < 1.4 < model.sd_ratio[0] < 1.7 < model.high[0]


@pytest.mark.parametrize("options", [{"rng": 1, "n_resamples": 199}, {"cluster": "unit"}])
def test_an_interaction_in_the_mean_does_not_pass_for_spread(options):
    g, h, unit = np.indices((2, 3, 12)).reshape(3, -1)
    y = np.random.default_rng(0).normal(size=72) + 9 * (g == 0) * (h == 0)
    frame = {"y": y, "g": g.astype(str), "h": h.astype(str), "unit": unit}
    model = homvar.variance_model("y ~ g + h", frame, variance="~ g", **options)
    expected = homvar.test("y ~ g + h", data=frame, by="g", slopes="separate", **options)
    assert_allclose(model.pvalue, expected.pvalue)
    assert "the covariates were fitted in each group" in report(model)


def test_advice_on_clusters_is_written_for_the_formula():
    machines, formula = real("nlme::Machines"), "score ~ Machine + (1 | {})"
    model = homvar.variance_model(formula.format("Worker"), machines)
    assert "pass (1 | Machine:Worker) in the formula" in report(model)
    nested = homvar.variance_model(formula.format("Machine:Worker"), machines)
    assert "18, nested in the groups" in report(nested)


def test_groups_that_take_turns_in_one_series_are_compared_within_stretches():
    rng, day = np.random.default_rng(0), np.arange(600) % 2
    y = rng.normal(size=600) * np.exp(np.sin(np.arange(600) / 40)) * (1 + 0.4 * day)
    typed = homvar.test(y, by=day, cluster=np.arange(600) * 17 // 600)
    named = homvar.test(y, "levene", by=day, serial=True)
    assert typed.pvalue < 0.05 < named.pvalue
    assert "cluster=np.arange(600) * 17 // 600" in notes(named)
    rows = rng.permutation(600)
    for function in homvar.test, homvar.variance_model:
        result = function(y[rows], by=day[rows], serial=rows)
        assert_allclose(result.pvalue, typed.pvalue)
        assert "17 stretches of time, crossing the groups" in report(result)
        assert not notes(result)


def test_subjects_with_repeats_or_covariates_count_as_clusters():
    frame = groups_in_a_design("pairs", 1)[0].fillna(0.5)
    for formula, unit in ("y ~ g", "crossed"), ("y ~ g + x", "place"):
        model = homvar.variance_model(formula, frame, variance="~ g", subject=unit)
        assert_allclose(model.pvalue, homvar.test(formula, data=frame, cluster=unit).pvalue)


def test_groups_that_cannot_be_tested_get_the_reason():
    model = homvar.variance_model([A, B], cluster=[[0] * 6, [1, 1, 1, 2, 2, 2, 2]])
    assert np.isnan(model.pvalue[0])
    assert "no test of group: there are too few clusters" in notes(model)
    assert "Choice" not in report(model)


@pytest.mark.parametrize(
    ("transform", "stat"),
    [("abs", "levene"), ("square", homvar.Levene(center="mean", transform="square"))],
)
def test_named_scores_on_clusters_are_those_of_the_named_test(transform, stat):
    frame, options = groups_in_a_design("nested", 1)
    model = homvar.variance_model("y ~ g", frame, transform=transform, **options)
    assert_allclose(model.pvalue, homvar.test("y ~ g", frame, stat, **options).pvalue)
    assert model.transform == transform


@pytest.mark.parametrize("small_groups", ["raise", "omit"])
def test_a_group_of_two_values_is_tested(small_groups):
    groups, options = [A, B, [3, 30]], {"small_groups": small_groups, "rng": 1}
    assert (
        homvar.variance_model(groups, **options).pvalue
        == homvar.test(groups, **options).pvalue
    )


def test_wages_in_and_out_of_cities():
    wages = real("AER::CPS1988")
    expected, model = (
        f("wage ~ smsa", data=wages) for f in (homvar.test, homvar.variance_model)
    )
    assert_allclose(model.pvalue, expected.pvalue)
    assert model.low[0] < 1 < model.high[0]
    assert (
        f"Brown-Forsythe p = {homvar.test('wage ~ smsa', wages, 'levene').pvalue:.1e}"
        in report(model)
    )
    assert "typical distances from the median differ" in report(model)


def test_a_first_row_with_no_value_changes_neither_the_seed_nor_the_ratio():
    y = np.random.default_rng(0).normal(size=25) * np.repeat([1.5, 1], [12, 13])
    frame = pd.DataFrame({"y": [np.nan, *y], "g": [*"p", *"q" * 12, *"p" * 13]})
    model, without = (homvar.variance_model("y ~ g", x, rng=1) for x in (frame, frame[1:]))
    assert model.pvalue == homvar.test("y ~ g", data=frame, rng=1).pvalue
    assert_allclose(model.sd_ratio, without.sd_ratio)
    assert 1 < model.sd_ratio < model.high


def test_a_rare_group_beside_a_huge_one():
    rng = np.random.default_rng(0)
    groups = [rng.lognormal(size=8), rng.lognormal(size=30_000)]
    pvalue = homvar.test(groups, rng=1).pvalue
    assert homvar.variance_model(groups, rng=1).pvalue == pvalue
    assert homvar.pairwise(groups, rng=1).pvalues == pvalue


@pytest.mark.parametrize("design", DESIGNS)
def test_at_a_limit_the_test_just_rejects(design, no_cures):
    frame, options = groups_in_a_design(design, 2)
    frame, options = frame[frame.g != "r"], options | {"calibrate": "asymptotic"}
    model = homvar.variance_model("y ~ g", frame, **options)
    for limit in model.low, model.high:
        at_limit = homvar.test("y ~ g", data=frame, ratio=limit[0] ** 2, **options)
        assert_allclose(at_limit.pvalue, 0.05, rtol=1e-5)
    assert homvar.test("y ~ g", frame, ratio=model.sd_ratio[0] ** 2, **options).pvalue > 0.9


def laboratory(seed):
    """Return an unbalanced, shuffled study of runs in days, at two levels."""
    rng, n = np.random.default_rng(seed), 160
    frame = pd.DataFrame({"level": np.arange(n) % 2, "day": rng.integers(6, size=n)})
    frame = frame.assign(run=rng.integers(3, size=n), x=rng.random(n))
    days, runs = rng.normal(size=(2, 6)), rng.normal(size=(2, 6, 3))
    errors = days[frame.level, frame.day] + runs[frame.level, frame.day, frame.run]
    errors = errors * rng.choice([0, 1]) + rng.standard_t(4, n)
    return frame.assign(y=50 + 3 * frame.x + errors * (1 + 3 * frame.level))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("right", ["(1 | day)", "(1 | day/run)", "x + (1 | day/run)"])
@pytest.mark.parametrize("within", [False, True])
def test_one_sd_with_one_pair_of_limits(seed, right, within):
    frame, formula = laboratory(seed), f"y ~ C(level) + {right}"
    described = homvar.describe(formula, data=frame, within=within, confidence_level=0.9)
    tested = homvar.test_sd(formula, 2, data=frame, within=within)
    for i, level in enumerate(described.labels):
        rows = frame[frame.level == level]
        parts = homvar.variance_components(f"y ~ {right}", rows, confidence_level=0.9)
        total = parts.combined("residual" if within else None)
        expected = [total.sd, total.low, total.high]
        limits = np.sqrt([described.low[i], described.high[i]])
        assert_allclose([described.sd[i], *limits], expected)
        limits = np.transpose(tested.confidence_interval(0.9))[i]
        assert_allclose([tested.sd[i], *limits], expected)
        assert_allclose(described.cv[i], total.cv)
        assert_allclose(
            [described.within_sd[i], described.between_sd[i], described.total_sd[i]],
            [parts.sd[-1], np.linalg.norm(parts.sd[:-1]), parts.combined().sd],
            atol=1e-12,
        )
        for limit, side in (total.low, "greater"), (total.high, "less"):
            on_limit = homvar.test_sd(
                formula, limit, data=frame, within=within, alternative=side
            )
            assert_allclose(on_limit.pvalue[i], 0.05)


def test_each_sex_has_the_repeatability_that_nlme_gives_it():
    formula, frame = "distance ~ Sex + age + (1 | Subject)", real("nlme::Orthodont")
    found = homvar.describe(formula, data=frame, within=True)
    # From lme(distance ~ age, random = ~ 1 | Subject), on the rows of each sex.
    assert_allclose([found.sd, found.within_sd], [[1.678220, 0.7800331]] * 2, rtol=1e-6)
    assert "from its own fit of the covariates" in report(found)
    assert "in common" not in notes(found)


def test_blocks_with_one_cluster_of_each_group_are_fitted_in_common():
    litter, arm, _ = np.indices((300, 2, 4)).reshape(3, -1)
    rng, mouse = np.random.default_rng(0), 2 * litter + arm
    y = 9 * rng.normal(size=300)[litter] + rng.normal(0, 2, 600)[mouse]
    y += rng.normal(size=len(y))
    found = homvar.describe(y, by=arm, cluster=mouse, covariates=pd.Categorical(litter))
    assert_allclose(found.between_sd, 2, rtol=4 / np.sqrt(2 * 299))
    assert_allclose(found.within_sd, 1, rtol=4 / np.sqrt(2 * 900))
    assert "from its own fit" not in report(found)
    assert "fitted in common" in notes(found)


def test_clusters_with_one_value_in_each_group_give_only_the_total():
    found = homvar.describe([A, B[:6]], cluster=[range(6), range(6)])
    assert_allclose([found.sd, found.total_sd], [np.std([A, B[:6]], axis=1, ddof=1)] * 2)
    assert np.isnan([found.within_sd, found.between_sd]).all()


def test_random_slopes_add_no_degrees_of_freedom_to_the_clusters():
    rat, time = np.indices((5, 8)).reshape(2, -1)
    y = 1_000 * rat + np.random.default_rng(0).normal(size=40)
    found = homvar.describe(
        "y ~ time + (time | rat)", data={"y": y, "time": time, "rat": rat}
    )
    assert_allclose(found.high / found.variances, 4 / stats.chi2.ppf(0.025, 4), rtol=1e-4)


def test_repeated_readings_that_are_all_equal_give_the_total_no_upper_limit():
    part = np.arange(24) // 3
    found = homvar.describe(np.sin(part), cluster=part)
    total = homvar.variance_components(np.sin(part), random=part).combined()
    assert (found.high[0], total.high) == (np.inf, np.inf)
    assert "too coarse" in notes(found)
    tested = homvar.test_sd(np.sin(part), 9, cluster=part, alternative="less")
    assert (tested.pvalue, "too coarse" in notes(tested)) == (0.5, True)


def test_a_study_of_three_sites_on_its_limit_seldom_passes():
    rng, runs = np.random.default_rng(0), 600
    study, site, day, _ = np.indices((runs, 3, 5, 5)).reshape(4, -1)
    y = rng.normal(0, 0.8, (runs, 3))[study, site] + rng.normal(0, 0.36, len(study))
    y += rng.normal(0, 0.48, (runs, 3, 5))[study, site, day]
    frame = {"y": y, "study": study, "site": 3 * study + site, "day": day}
    formula = "y ~ C(study) + (1 | site/day)"
    passes = homvar.test_sd(formula, 1, data=frame, alternative="less").pvalue <= 0.05
    assert abs(passes.mean() - 0.05) < mc_tolerance(0.05, runs)


@pytest.mark.parametrize(
    "pvalue_of",
    [
        lambda d: homvar.variance_model("y ~ gauge + (1 | part)", d).pvalue[0],
        lambda d: homvar.variance_model("y ~ gauge + x + (1 | part)", d).pvalue[0],
        lambda d: homvar.test("y ~ gauge * x + (1 | part)", data=d).pvalue,
    ],
    ids=["one factor", "two terms", "slopes of each gauge's own"],
)
def test_gauges_that_read_the_same_parts_unequally_often(pvalue_of):
    rng, runs = np.random.default_rng(0), 60
    part = np.append(np.arange(10), np.arange(30) // 3)
    layout = {"part": part, "gauge": np.repeat(["A", "B"], [10, 30])}
    pvalues = []
    for _ in range(runs):
        y, x = rng.normal(size=(2, 10))[:, part]
        pvalues.append(pvalue_of(layout | {"y": y + rng.normal(0, 0.02, 40), "x": x}))
    assert np.mean(np.array(pvalues) <= 0.05) < 0.05 + mc_tolerance(0.05, runs)
