"""Clusters, against slow formulas with N x N matrices and against SciPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import homvar

from ..common import P, Q, R, mc_tolerance, normal, notes, real, report
from .common import MADE, RootLevene, distances, z

NESTED = {"values": "y", "by": "arm", "cluster": "litter"}
CROSSED = {"values": "y", "by": "sex", "cluster": "litter"}


def slow_cr2(z, groups, clusters, contrasts):
    """Return F and its degrees of freedom, as Pustejovsky and Tipton (2018) write them."""
    x = np.equal.outer(groups, np.unique(groups)).astype(float)
    bread = np.linalg.inv(x.T @ x)
    m, q = np.eye(len(z)) - x @ bread @ x.T, len(contrasts)
    c = linalg.inv(linalg.sqrtm(contrasts @ bread @ contrasts.T)) @ contrasts @ bread
    rows = [clusters == name for name in np.unique(clusters)]
    p = np.array([c @ x[r].T @ linalg.inv(linalg.sqrtm(m[r][:, r])) @ m[r] for r in rows])
    u, estimate = p @ z, c @ x.T @ z
    inner = np.einsum("isn,jtn->ijst", p, p)
    variance = np.einsum("ijst,ijts->", inner, inner) + np.einsum(
        "ijss,ijtt->", inner, inner
    )
    dof = q * (q + 1) / variance - q + 1
    return estimate @ linalg.solve(u.T @ u, estimate) * dof / ((dof + q - 1) * q), dof


def scattered(*features, k=3, seed=0):
    rng = np.random.default_rng(seed)
    groups, clusters = np.arange(90) % k, rng.integers(12, size=90)
    return (
        rng.normal(size=(12, *features))[clusters] + rng.normal(size=(90, *features)),
        groups,
        clusters,
    )


@pytest.mark.parametrize("k", [2, 4])
@pytest.mark.parametrize("trend", [None, True])
def test_crossed_clusters_match_the_matrix_formulas(k, trend):
    y, groups, clusters = scattered(k=k)
    n = np.bincount(groups)
    contrasts = np.diff(np.eye(k), axis=0)
    if trend:
        contrasts = (n * (np.arange(k) - groups.mean()))[None]
    f, dof = slow_cr2(distances(y, groups), groups, clusters, contrasts)
    result = homvar.test(y, "levene", by=groups, cluster=clusters, trend=trend)
    assert_allclose([result.statistic, *result.df], [f, len(contrasts), dof])


@pytest.mark.parametrize("trend", [None, [0, 1, 5]])
@pytest.mark.parametrize("stat", ["levene", "obrien", RootLevene()])
def test_complete_crossed_clusters_are_the_paired_test(stat, trend):
    crossed = homvar.test([P, Q, R], stat, cluster=range(10), trend=trend)
    paired = homvar.test([P, Q, R], stat, paired=True, trend=trend)
    assert_allclose([*crossed, *crossed.df], [*paired, *paired.df])


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_equal_nested_clusters_are_a_t_test_of_their_mean_scores(alternative):
    a, b = normal((24, 36))
    means = [np.abs(x - np.median(x)).reshape(-1, 4).mean(axis=1) for x in (a / 2**0.5, b)]
    labels = [np.arange(24) // 4, 6 + np.arange(36) // 4]
    result = homvar.test([a, b], "levene", cluster=labels, ratio=2, alternative=alternative)
    assert_allclose(result.pvalue, stats.ttest_ind(*means, alternative=alternative).pvalue)
    assert_allclose(result.variances, [a.var(ddof=1), b.var(ddof=1)])
    assert "Clusters: 15, nested in the groups: 6 in 0, 9 in 1" in report(result)


def test_the_interval_is_that_of_the_relative_scores():
    a, b = normal((24, 24))
    z = [np.abs(x - np.median(x)) for x in (3 * a, b)]
    t = stats.ttest_ind(*((x / x.mean()).reshape(-1, 4).mean(axis=1) for x in z))
    expected = (z[0].mean() / z[1].mean()) ** 2 * np.exp(
        2 * np.array(t.confidence_interval())
    )
    result = homvar.test([3 * a, b], "levene", cluster=np.arange(48) // 4)
    assert_allclose(result.confidence_interval(), expected)
    assert "squared ratio of mean distances" in report(result)


def test_covariates_are_removed_first(no_cures):
    x = np.column_stack([MADE.arm == "treated", MADE.arm != "treated", MADE.x]).astype(
        float
    )
    e = MADE.y - x @ np.linalg.lstsq(x, MADE.y, rcond=None)[0]
    assert_allclose(
        tuple(homvar.test(MADE, **NESTED, covariates="x")),
        tuple(homvar.test(MADE.assign(y=e), **NESTED)),
    )


def test_within_pools_the_cells_and_drops_those_of_one():
    cells = MADE.groupby(["sex", "litter"]).y
    m, e = cells.transform("size"), MADE.y - cells.transform("mean")
    kept = MADE.assign(y=e * np.sqrt(m / (m - 1)), e2=e**2, dof=1 - 1 / m)[m > 1]
    result = homvar.test(MADE, **CROSSED, within=True)
    assert_allclose(tuple(result), tuple(homvar.test(kept, **CROSSED)))
    sums = kept.groupby("sex")[["e2", "dof"]].sum().loc[list(result.labels)]
    assert_allclose(result.variances, sums.e2 / sums.dof)
    assert f"only one of their cluster in a group: {(m == 1).sum()}." in notes(result)


@pytest.mark.parametrize(
    "options", [{}, {"within": True}, {"covariates": np.cos(np.arange(90))}]
)
def test_features_and_each_equal_a_loop(options):
    y, groups, clusters = scattered(5, k=2)
    y[[3, 40, 41], [0, 2, 2]] = np.nan
    options = {"by": groups, "cluster": clusters, **options}
    many = homvar.test(y, **options)
    long = {k: v if v is True else np.tile(v, 5) for k, v in options.items()}
    each = homvar.test(y.T.ravel(), each=np.repeat(range(5), 90), **long)
    for j in range(5):
        one = homvar.test(y[:, j], **options)
        for result in (many, each):
            assert_allclose(result.pvalue[j], one.pvalue)
            assert_allclose(
                np.array(result.confidence_interval())[:, j], one.confidence_interval()
            )


def test_squares_use_the_clusters_error():
    rng, labels = np.random.default_rng(0), np.arange(4_000) // 10
    groups = [rng.normal(size=(2_000, 300)), rng.exponential(size=(2_000, 300))]
    result = homvar.test(
        groups, homvar.Levene(center="mean", transform="square"), cluster=labels
    )
    squares = (
        ((x - x.mean(axis=0)) ** 2).reshape(200, 10, -1).mean(axis=1) for x in groups
    )
    assert_allclose(result.pvalue, stats.ttest_ind(*squares).pvalue)
    assert np.mean(
        homvar.test(groups, cluster=labels).pvalue <= 0.05
    ) < 0.05 + mc_tolerance(0.05, 300)


def test_the_follow_ups():
    y, groups, clusters = scattered()
    pairs = homvar.pairwise(y, by=groups, cluster=clusters)
    kept = groups < 2
    options = {"by": groups[kept], "cluster": clusters[kept]}
    first = homvar.test(y[kept], **options)
    assert_allclose(pairs.unadjusted_pvalues[0], first.pvalue)
    assert_allclose([pairs.low[0], pairs.high[0]], first.confidence_interval(1 - 0.05 / 3))
    alike = homvar.equivalence(y[kept], margin=3, **options)
    assert_allclose(alike.interval, first.confidence_interval(0.9))
    assert_allclose(
        alike.pvalues[1],
        homvar.test(y[kept], ratio=3, alternative="less", **options).pvalue,
    )
    with pytest.raises(ValueError, match="For clustered data, use method='separate'"):
        homvar.pairwise(y, by=groups, cluster=clusters, method="joint")


def test_a_wide_frame_and_missing_clusters():
    wide = pd.DataFrame({"id": [*"abcdefghi", None], "p": P, "q": Q})
    result = homvar.test(wide, cluster="id")
    assert_allclose(result.pvalue, homvar.test([P[:9], Q[:9]], paired=True).pvalue)
    assert result.diagnostics.n_missing == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stat": "bartlett"}, "cluster= needs a score.*'levene'"),
        (
            {"stat": homvar.Levene(correction="hines")},
            "a score for each value.*stat='levene'",
        ),
        ({"calibrate": "bootstrap"}, "as independent. These do: 'asymptotic'."),
        ({"calibrate": "permutation"}, "as independent. These do: 'asymptotic'."),
        ({"cluster": "arm"}, "too few clusters.*groups 'treated', 'control'"),
        ({"cluster": range(60), "within": True}, "two values or more.*leave out within"),
        ({"cluster": None, "within": True}, "needs cluster="),
        ({"subject": "litter"}, "pass cluster= alone"),
        ({"by": "batch", "cluster": "half"}, "too few clusters.*pairwise"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        homvar.test(MADE, **NESTED | options)


def test_weak_spots_get_a_note():
    y = normal((180,))[0]
    ten = {"by": np.arange(180) // 90, "cluster": np.arange(180) // 9}
    assert not any("cluster" in note for note in homvar.test(y, **ten).diagnostics.notes)
    assert "under 5 clusters" in notes(
        homvar.test(y[:160], by=np.arange(160) // 80, cluster=np.arange(160) // 20)
    )
    rare = {"by": np.arange(180) % 14 == 0, "cluster": np.arange(180) // 3}
    assert "rare group" in notes(homvar.test(y, "levene", **rare))
    cells = np.repeat(range(20), [2] * 10 + [10] * 10)
    assert "Keep the same number" in notes(
        homvar.test(y[:120], by=cells // 10, cluster=cells, within=True)
    )


def test_normal_theory_within_clusters():
    machines = real("nlme::Machines")
    roles = {"values": "score", "by": "Machine", "cluster": "Worker", "within": True}
    pair = homvar.test(machines[machines.Machine != "C"], "f", **roles)
    assert (*pair, *pair.df) == pytest.approx((1.325724, 0.632980, 12, 12), rel=1e-6)
    limits = 1.325724 / stats.f.isf([0.025, 0.975], 12, 12)
    assert pair.confidence_interval() == pytest.approx(limits, rel=1e-6)
    uneven = machines.drop(index=[0, 1, 20, 40])
    cells = uneven.groupby(["Machine", "Worker"]).score
    squares = ((uneven.score - cells.transform("mean")) ** 2).groupby(uneven.Machine).sum()
    dof = (cells.size() - 1).groupby("Machine").sum()
    samples = [
        z(d + 1) / z(d + 1).std(ddof=1) * (s / d) ** 0.5
        for s, d in zip(squares, dof, strict=True)
    ]
    result = homvar.test(uneven, "bartlett", **roles)
    assert tuple(result) == pytest.approx(tuple(stats.bartlett(*samples)))
    assert "under 5 clusters" not in notes(
        homvar.test(uneven[uneven.Worker < 5], "bartlett", **roles)
    )
    for stat, options in [("hartley", {}), ("bartlett", {"within": False}), ("quasi", {})]:
        with pytest.raises(ValueError, match="needs a score for each value"):
            homvar.test(uneven, stat, **roles | options)
