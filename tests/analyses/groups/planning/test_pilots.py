"""`describe` with a design, and plans from the pilot that it describes."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import optimize, stats

import homvar
from benchmarks.studies import planning
from homvar._results.description import pilot_of

from ....common import mc_tolerance, normal, report
from ....release.data import designs, long

matplotlib.use("agg")
Y, BY = long(2)
DESIGNS = designs(120) | {"paired": {"subject": np.arange(120) % 60}, "plain": {}}


@pytest.mark.parametrize("name", DESIGNS)
def test_a_description_has_the_tests_variances_and_is_a_pilot(name):
    found = homvar.describe(Y, by=BY, **DESIGNS[name])
    if np.isnan(found.total_sd).all():  # With clusters, they are the components'.
        assert_allclose(found.variances, homvar.test(Y, by=BY, **DESIGNS[name]).variances)
    assert (found.low < found.variances).all()
    assert (found.variances < found.high).all()
    assert found.plot().lines
    pyplot.close("all")
    options = {"distribution": found, "n_simulations": 40, "n_resamples": 19, "rng": 1}
    if "serial" in DESIGNS[name]:
        with pytest.raises(ValueError, match="no independent units"):
            homvar.simulate([9, 9], **options)
    else:
        study = homvar.simulate([30, 30], variances=[1, 50], **options)
        assert study.rate > 0.5
        assert study == homvar.simulate([30, 30], variances=[1, 50], workers=map, **options)


@pytest.mark.parametrize("design", ["nested", "within", "paired"])
def test_a_large_pilot_gives_the_power_of_fresh_data(design):
    groups, options = planning.draw(np.random.default_rng(0), design, 10_000, 1)
    pilot = homvar.describe([x[:, 0] for x in groups], **options)
    study = homvar.simulate(
        [15, 15], "levene", variances=[1, 2], distribution=pilot, n_simulations=2_000, rng=1
    )
    expected = planning.true_power(design, 15, "levene")
    assert abs(study.rate - expected) < mc_tolerance(expected, 2_000, 2_000)


def test_a_plan_names_its_units_and_has_a_range():
    pilot = homvar.describe(
        {"y": Y, "g": BY, "mouse": np.arange(120) // 6}, values="y", by="g", cluster="mouse"
    )
    plan = homvar.sample_size([1, 4], distribution=pilot, n_simulations=500, rng=1)
    assert f"{plan.n} mice a group" in report(plan)
    assert plan.n_range[0] < plan.n < plan.n_range[1]


def test_pilots_that_cannot_plan():
    with pytest.raises(ValueError, match="at least 8 clusters"):
        homvar.sample_size(
            [1, 2], distribution=homvar.describe(Y, by=BY, cluster=np.arange(120) // 20)
        )
    with pytest.raises(ValueError, match="equal size"):
        homvar.simulate(
            [9, 12], distribution=homvar.describe(normal((20, 20)), paired=True)
        )


@pytest.mark.parametrize("spread", [1, 1_000])
def test_triplicates_keep_their_tails(spread):
    groups = np.array(normal((3,) * 3_000)) * np.geomspace(1, spread, 3_000)[:, None]
    options = {"variances": [1, 2], "n_simulations": 3_000, "rng": 1}
    pilot = homvar.describe(list(groups))
    found = homvar.simulate([60, 60], "levene", distribution=pilot, **options).rate
    expected = homvar.simulate([60, 60], "levene", **options).rate
    assert abs(found - expected) < mc_tolerance(expected, 3_000, 3_000)


def test_a_pilot_is_standardized():
    groups, options = normal((400, 400)), {"n_simulations": 500, "rng": 1}
    pilot = homvar.describe([groups[0], 50 * groups[1] + 9], paired=True)
    level = homvar.simulate([30, 30], distribution=pilot, **options).rate
    assert abs(level - 0.05) < mc_tolerance(0.05, 500)


def test_the_range_of_a_plan_is_that_of_fresh_pilots():
    def plan(seed):
        pilot = homvar.describe(normal((20, 20), seed=seed), paired=True)
        return homvar.sample_size([1, 2], distribution=pilot, n_simulations=400, rng=1)

    plans = list(map(plan, range(5)))
    # Fresh pilots differ over twofold, and Monte Carlo error alone gives about 1.6-fold.
    widths = [x.n_range[1] / x.n_range[0] for x in plans]
    assert 2.5 < np.median(widths) < max(widths) < 20


def test_too_large_a_study_is_refused_from_a_pilot_too():
    with pytest.raises(ValueError, match="limit is 100,000,000"):
        homvar.simulate([10**8] * 2, distribution=homvar.describe(Y, by=BY))


def test_a_clusters_bar_is_one_sd():
    values = np.tile([[-1.0, 0, 1], [-2, 0, 2]], (4, 1)).ravel()
    found = homvar.describe(values, cluster=np.arange(24) // 3, within=True)
    bars = found.plot().collections[0].get_segments()
    pyplot.close("all")
    assert_allclose([bar[1, 0] for bar in bars], [1] * 4 + [2] * 4)


def units_of(groups, **options):
    """Return the pilot's values, by the pattern of a unit's sizes."""
    return pilot_of(homvar.describe(groups, **options)).strata


def test_large_groups_and_dependent_ones_are_scaled_by_their_own_sds():
    groups = [x * sd + 5 for x, sd in zip(normal((20, 30)), (1, 9), strict=True)]
    assert_allclose(
        units_of(groups)[1,].ravel(), np.hstack(list(map(stats.zscore, groups)))
    )
    pairs = [x[:9] for x in groups]
    assert_allclose(units_of(pairs, paired=True)[1, 1], stats.zscore(np.transpose(pairs)))


@pytest.mark.parametrize("n", [2, 5])
def test_tiny_groups_that_look_alike_share_one_sd(n):
    groups = np.array(normal((n,) * 12))
    e = groups - groups.mean(axis=1, keepdims=True)
    assert_allclose(units_of(list(groups))[1,].ravel(), e.ravel() / e.std())


@pytest.mark.parametrize("pvalue", [5e-4, 2e-3])
def test_they_share_it_until_bartletts_test_clearly_objects(pvalue):
    e = stats.zscore(normal((3,) * 12), axis=1)

    def spread_out(ratio):
        return e * np.geomspace(1, ratio, 12)[:, None]

    ratio = optimize.brentq(
        lambda r: stats.bartlett(*spread_out(r)).pvalue - pvalue, 2, 1e4
    )
    groups = spread_out(ratio)
    share_one = np.allclose(
        units_of(list(groups))[1,].ravel(), groups.ravel() / groups.std()
    )
    assert share_one == (pvalue > 1e-3)


@pytest.mark.parametrize(("n", "wider"), [(6, 1), (19, 1), (4, 1_000)])
def test_other_small_groups_get_the_normal_quantiles_of_their_residuals(n, wider):
    groups = np.array(normal((n,) * 8)) * np.geomspace(1, wider, 8)[:, None]
    groups[0, 0] = 1e4 if wider > 1 else groups[0, 0]
    large, two = normal((20, 2), seed=1)
    rest = np.array([[np.delete(x, i) for i in range(n)] for x in groups])
    t = (groups - rest.mean(axis=2)) / rest.std(axis=2, ddof=1) / (n / (n - 1)) ** 0.5
    farthest = stats.norm.isf(0.1 / (8 * n + 22))
    expected = np.clip(stats.norm.ppf(stats.t.cdf(t, n - 2)), -farthest, farthest)
    given = [*groups, large, two]
    pooled = np.average([x.var(ddof=1) for x in given], weights=[len(x) - 1 for x in given])
    scaled = (two - two.mean()) / (pooled / 2) ** 0.5
    assert_allclose(
        units_of(given)[1,].ravel(), [*expected.flat, *stats.zscore(large), *scaled]
    )


@pytest.mark.parametrize(
    ("options", "needed"), [({}, 20), ({"paired": True}, 8)], ids=["values", "subjects"]
)
def test_the_smallest_pilot(options, needed):
    def plan(count):
        sizes = (count, count) if options else (10, count - 10)
        pilot = homvar.describe(normal(sizes), **options)
        return homvar.simulate([9, 9], "levene", distribution=pilot, n_simulations=9, rng=1)

    assert len(plan(needed).pvalues) == 9
    with pytest.raises(ValueError, match=f"at least {needed} .* this one has {needed - 1}"):
        plan(needed - 1)


def test_a_pilot_with_a_constant_group_cannot_plan():
    pilot = homvar.describe([*normal((30, 30)), np.ones(30)])
    with pytest.raises(ValueError, match="groups that all vary"):
        homvar.simulate([9, 9], distribution=pilot)


@pytest.mark.parametrize("is_crossed", [False, True])
def test_clusters_are_drawn_whole_and_scaled_to_the_planned_variances(is_crossed):
    rng = np.random.default_rng(0)
    cluster = np.arange(24).repeat([3, 4, 6] * 8)
    by = rng.integers(2, size=len(cluster)) if is_crossed else cluster // 12
    by[0], y = 0, rng.standard_normal(len(cluster))
    z = np.choose(by, [(y - y[by == g].mean()) / y[by == g].std() for g in (0, 1)])
    pilot = pilot_of(homvar.describe(y, by=by, cluster=cluster))
    assert pilot.count_values((30, 30)) == (1 if is_crossed else 2) * 130
    (batch,) = pilot.draw(rng, (30, 30), [1, 4], 3)
    drawn, codes = np.hstack([batch.blocks[0], batch.blocks[1] / 2]), batch.columns.clusters
    known = {tuple(np.sort(z[cluster == c]).round(9)) for c in range(24)}
    found = {
        tuple(np.sort(x[codes == c]).round(9)) for x in drawn for c in np.unique(codes)
    }
    assert len(np.unique(codes)) == (30 if is_crossed else 60)
    assert len(found) > 12
    assert found <= known


def test_a_resampled_pilot_has_equal_variances_again():
    pilot = pilot_of(homvar.describe(normal((12, 12)), paired=True))
    again = pilot.resampled(np.random.default_rng(0)).strata[1, 1]
    assert_allclose(again.std(axis=0), [1, 1])
    assert len(np.unique(again[:, 0])) < len(again) == 12


def test_a_resampled_pilot_may_have_a_constant_group():
    tied = [0.0] * 7 + [1.5, -1.5]
    pilot, rng = (
        pilot_of(homvar.describe([tied, *normal((9,))], paired=True)),
        np.random.default_rng(0),
    )
    sds = np.array([pilot.resampled(rng).strata[1, 1][:, 0].std() for _ in range(60)])
    assert set(sds.round(9)) == {0, 1}


@pytest.mark.parametrize(
    ("count", "sizes", "expected"),
    [(8, (9, 9), 2_000), (10, (9, 9), 125), (14, (9, 9), 250), (14, (2**14,) * 2, 8)],
)
def test_how_many_data_sets_are_drawn_at_once(count, sizes, expected):
    cluster = np.arange(count).repeat([3, 4] * (count // 2))
    pilot = pilot_of(homvar.describe(normal((len(cluster),))[0], cluster=cluster))
    assert pilot.sets_at_once(sizes) == expected


@pytest.mark.parametrize(("column", "units"), [("mouse_id", "mice"), ("x7", "subjects")])
def test_a_paired_plan_names_its_subjects(column, units):
    frame = {"y": Y, "g": BY, column: np.arange(120) % 60}
    assert (
        pilot_of(homvar.describe(frame, values="y", by="g", subject=column)).units == units
    )


def test_a_plan_from_clusters_of_unlike_sizes_is_the_least_size_with_the_power():
    rng = np.random.default_rng(0)
    mouse = np.repeat(np.arange(20), [4, 6, 9, 12] * 5)
    y = rng.normal(rng.normal(0, 0.5, 20)[mouse])
    options = {"n_simulations": 1_000, "rng": 1}
    options["distribution"] = homvar.describe(y, by=mouse // 10, cluster=mouse)
    plan = homvar.sample_size([1, 2], **options)
    sizes = ([n, n] for n in (plan.n - 1, plan.n))
    less, enough = (homvar.simulate(x, variances=[1, 2], **options).rate for x in sizes)
    assert less < 0.8 <= enough == plan.power


def test_each_simulated_data_set_chooses_its_own_error():
    groups, options = planning.draw(np.random.default_rng(0), "nested", 200, 1)
    pilot = homvar.describe([x[:, 0] for x in groups], **options)
    squares = homvar.Levene(center="mean", transform="square")
    default, pooled = (
        homvar.simulate([10, 10], x, distribution=pilot, n_simulations=200, rng=1).pvalues
        for x in (None, squares)
    )
    assert (default >= pooled - 1e-12).all()
    assert 0.05 < np.mean(default > pooled + 1e-9) < 0.5
