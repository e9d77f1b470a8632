import collections
import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import homvar
from homvar import Bootstrap, Permutation
from homvar._samples.layout import Layout
from homvar.resampling import _engine, _indices, _workers

from .. import obvious
from ..common import CALCIUM, RESAMPLERS, FromValues, RangeRatio, mc_tolerance, normal


class Recorder(homvar.Statistic):
    """Keeps the resamples that it is shown."""

    def __init__(self):
        self.seen = []

    def compute(self, samples):
        if len(samples.batch_shape) == 2:
            self.seen.append(np.concatenate(list(samples), axis=-1)[:, 0])
        return samples.variances[..., 0] / samples.pooled_variance


def resamples(groups, calibrator):
    recorder = Recorder()
    homvar.test(groups, recorder, calibrator, rng=0)
    return np.concatenate(recorder.seen)


@pytest.mark.parametrize(
    ("center", "function"),
    [
        ("mean", np.mean),
        ("median", np.median),
        ("trimmed", lambda x: stats.trim_mean(x, 0.2)),
    ],
)
def test_bootstrap_draws_evenly_from_the_centered_pool(center, function):
    groups = [x + 10 * i for i, x in enumerate(normal((10, 14)))]
    pool = np.concatenate([x - function(x) for x in groups])
    drawn = resamples(groups, Bootstrap(center=center))
    distances = np.abs(drawn[..., None] - pool)
    assert distances.min(axis=-1).max() < 1e-12
    assert stats.chisquare(np.bincount(distances.argmin(axis=-1).ravel())).pvalue > 1e-4


def test_smoothing_follows_its_formula():
    groups = [np.array([0.0, 0, 0, 9]), np.array([0.0, 0, 0, 0, 9])]
    q = math.sqrt(sum(((x - x.mean()) ** 2).sum() for x in groups) / 9)
    drawn = resamples(groups, Bootstrap(center="median")).ravel() / math.sqrt(12 / 13)
    noise = (drawn - 9 * (drawn > 4.5)) / q
    assert stats.kstest(noise, stats.uniform(-0.5, 1).cdf).pvalue > 1e-4


@pytest.mark.parametrize("limit", [3, 1_000, 1_024, 70_000])
def test_bounded_integers_are_uniform(limit):
    drawn = _indices.uniform_below(np.random.default_rng(0), limit, 2_000_000)
    counts = np.bincount(drawn)
    assert len(counts) == limit
    assert stats.chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize("sizes", [(2, 2, 3), (250, 250), (600, 300), (900, 900)])
def test_permutations_are_uniform(sizes):
    count = sum(sizes)
    drawn = _indices.permutations(np.random.default_rng(0), Layout(sizes), 0, 5_000)
    assert (np.sort(drawn) == np.arange(count)).all()
    if count == 7:
        seen = collections.Counter(
            (frozenset(r[:2]), frozenset(r[2:4])) for r in drawn.tolist()
        )
        assert len(seen) == 210
        assert stats.chisquare(list(seen.values())).pvalue > 1e-4
    # Ties that were settled by position would put low positions in the first group.
    n = sizes[0]
    error = math.sqrt((count + 1) * (count - n) / (12 * n) / 5_000)
    assert abs(drawn[:, :n].mean() - (count - 1) / 2) < 4 * error


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_enumeration_matches_scipy(alternative):
    groups = normal((4, 6))

    def ratio(x, y, axis):
        return x.var(axis=axis, ddof=1) / y.var(axis=axis, ddof=1)

    expected = stats.permutation_test(groups, ratio, alternative=alternative)
    result = homvar.test(groups, "f", Permutation(center=None), alternative=alternative)
    assert_allclose(result.pvalue, expected.pvalue)
    assert_allclose(np.sort(result.null_distribution), np.sort(expected.null_distribution))
    assert result.diagnostics.mc_error == 0


def test_enumeration_of_three_groups_matches_brute_force():
    groups = normal((2, 3, 2))
    pool = np.concatenate([x - x.mean() for x in groups])
    labelings = map(np.array, set(itertools.permutations([0, 0, 1, 1, 1, 2, 2])))
    expected = [obvious.lrt([pool[labels == g] for g in range(3)]) for labels in labelings]
    result = homvar.test(groups, "lrt", Permutation(center="mean", n_resamples=210))
    assert_allclose(np.sort(result.null_distribution), np.sort(expected))
    assert "random" in homvar.test(groups, "lrt", Permutation(n_resamples=209)).method


@pytest.mark.parametrize("shift", [0, 1_000, 1e9])
def test_ties_survive_rounding(shift):
    groups = np.array([[0.1, 0.2, 0.4, 0.7], [0.3, 1.1, 1.9, 2.3]]) + shift
    assert homvar.test(groups, "levene", Permutation(center=None)).pvalue == 24 / 70


def test_within_scheme_matches_the_papers_algorithm():
    groups, rng, count = normal((5, 7, 9), seed=3), np.random.default_rng(1), 3_000
    drawn = ([rng.choice(x, len(x)) for x in groups] for _ in range(count))
    t = np.array([obvious.cahoy_contrasts(d) for d in drawn if min(map(np.ptp, d)) > 0])
    null = np.abs(t - t.mean(axis=0)).max(axis=1)
    result = homvar.test(groups, "cahoy", rng=0)
    assert stats.ks_2samp(null, result.null_distribution).pvalue > 1e-4
    assert result.n_resamples + result.diagnostics.n_degenerate == 9_999
    assert result.diagnostics.n_degenerate > 0


@pytest.mark.parametrize("calibrate", RESAMPLERS)
def test_pvalue_counts_the_data_as_a_resample(calibrate):
    result = homvar.test(CALCIUM, "bartlett", calibrate, n_resamples=999, rng=0)
    assert (
        result.pvalue == (1 + (result.null_distribution >= result.statistic).sum()) / 1_000
    )
    apart = [np.arange(20), 100 * np.arange(20)]
    assert homvar.test(apart, "bartlett", calibrate, n_resamples=999, rng=0).pvalue >= 0.001


def test_undefined_resamples_count_as_extreme():
    groups = [[0, 0, 1, 0, 1], [0, 1, 0, 0, 0, 2]]
    result = homvar.test(
        groups, "shoemaker", Bootstrap(center="median", smooth=False), rng=0
    )
    # A group is constant when it draws one of the pool's values (7 zeros, 3 ones, a two).
    first, second = (sum((c / 11) ** n for c in (7, 3, 1)) for n in (5, 6))
    expected = 1 - (1 - first) * (1 - second)
    share = result.diagnostics.n_degenerate / 9_999
    assert abs(share - expected) < mc_tolerance(expected, 9_999)
    assert result.pvalue > share


def test_cat_matches_the_exact_distribution():
    exact = homvar.Bartlett().exact_reference_for((6, 7, 7, 8, 12))
    null = homvar.test(
        CALCIUM, "bartlett", "cat", n_resamples=2_000, rng=0
    ).null_distribution
    assert stats.kstest(null, exact.cdf).pvalue > 1e-4


def test_cat_values_are_independent_normals_with_the_pooled_variance():
    class Difference(Recorder):
        def compute(self, samples):
            super().compute(samples)
            return np.abs(samples.variances[..., 0] - samples.variances[..., 1])

    groups, statistic = [5 * x for x in normal((3, 4))], Difference()
    homvar.test(groups, statistic, "cat", rng=0)
    drawn = np.concatenate(statistic.seen[1:]) / math.sqrt(
        obvious.variances(groups) @ [0.4, 0.6]
    )
    assert stats.kstest(drawn.ravel(), "norm").pvalue > 1e-4
    assert np.abs(np.corrcoef(drawn.T) - np.eye(7)).max() < 4 / math.sqrt(len(drawn))


@pytest.mark.parametrize(
    "parent",
    ["exponential", stats.expon(3, 2), lambda rng, size: rng.exponential(size=size)],
)
def test_cat_takes_other_parents(parent):
    null = homvar.test(
        normal((8, 8)), "f", homvar.ParametricCAT(distribution=parent), rng=0
    )
    x, y = np.random.default_rng(1).exponential(size=(2, 8, 5_000))
    assert (
        stats.ks_2samp(null.null_distribution, x.var(axis=0) / y.var(axis=0)).pvalue > 1e-4
    )


@pytest.mark.parametrize("kind", [Bootstrap, Permutation])
@pytest.mark.parametrize(("stat", "sides"), [("bartlett", 1), ("f", 2)])
def test_early_stop_is_besag_and_cliffords_rule(kind, stat, sides):
    groups = [x * (1 + i) for i, x in enumerate(normal((12, 12)))]
    full = homvar.test(groups, stat, kind(), rng=0)
    tails = [
        full.null_distribution >= full.statistic,
        full.null_distribution <= full.statistic,
    ]
    length = max(np.flatnonzero(hits)[9] + 1 for hits in tails[:sides])
    early = homvar.test(groups, stat, kind(early_stop=10), rng=0)
    assert (early.n_resamples, early.pvalue) == (length, sides * (10 / length))
    assert_array_equal(early.null_distribution, full.null_distribution[:length])
    assert homvar.test(groups, stat, kind(early_stop=9_000), rng=0).pvalue == full.pvalue


@pytest.mark.parametrize(
    "rng", [None, 7, 2**70, np.random.SeedSequence(3), np.random.MT19937(1)]
)
def test_seed_repeats_the_run(rng):
    first = homvar.test(CALCIUM, n_resamples=99, rng=rng)
    again = homvar.test(CALCIUM, n_resamples=99, rng=first.seed)
    assert_array_equal(first.null_distribution, again.null_distribution)


def test_generators_follow_spec_7():
    generator, before = np.random.default_rng(5), np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (homvar.test(CALCIUM, rng=generator) for _ in range(2))
    assert first == homvar.test(CALCIUM, rng=5)
    assert first.seed != second.seed
    assert second == homvar.test(CALCIUM, rng=second.seed)
    assert homvar.test(CALCIUM).seed != homvar.test(CALCIUM).seed
    assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize("calibrate", RESAMPLERS)
@pytest.mark.parametrize("stat", ["levene", "bartlett", "cahoy", RangeRatio()])
def test_memory_batch_size_does_not_change_the_answer(monkeypatch, stat, calibrate):
    expected = homvar.test(CALCIUM, stat, calibrate, rng=0)
    monkeypatch.setattr(_engine, "_TILE_VALUES", 9_000)
    monkeypatch.setattr(_engine, "_TILE_SUMMARIES", 1_000)
    monkeypatch.setattr(_workers, "_TASK_WORK", 1)
    result = homvar.test(CALCIUM, stat, calibrate, rng=0)
    assert result.pvalue == expected.pvalue
    assert_allclose(result.null_distribution, expected.null_distribution, rtol=1e-10)


def test_cat_gives_the_same_variances_with_and_without_values():
    fast, plain = (
        homvar.test(CALCIUM, stat, "cat", rng=0).null_distribution
        for stat in (homvar.Bartlett(), FromValues(homvar.Bartlett()))
    )
    assert_allclose(fast, plain, rtol=1e-9)
