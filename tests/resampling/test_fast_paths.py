"""Each fast path against plain formulas, on the same indices."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import homvar
from homvar._samples import Layout, Observed
from homvar.resampling import _indices, _long_permutations
from homvar.resampling._pool import PermutedSums, Pool, ProductSums, Resamples, long_dot

ROWS, FEATURES = 300, 24


def make(kind, sizes):
    rng = np.random.default_rng(0)
    if kind == "ties":
        return [rng.integers(3, size=(FEATURES, n)) / 10 + i for i, n in enumerate(sizes)]
    groups = [rng.standard_normal((FEATURES, n)) for n in sizes]
    if kind == "outlier":
        groups[0][:, 0] = 1e8
    return groups


def plain(groups):
    """Bartlett's and Brown and Forsythe's statistics, by two passes in long doubles."""
    groups = [(x - x[..., :1]).astype(np.longdouble) for x in groups]
    n = np.array([x.shape[-1] for x in groups])
    d, k = n - 1, len(n)

    def variances(arrays):
        v = np.stack([x.var(axis=-1, ddof=1) for x in arrays], axis=-1)
        return np.where(v < 1e-25, 0, v)

    v = variances(groups)
    bartlett = d.sum() * np.log(v @ d / d.sum()) - np.log(v) @ d
    bartlett /= 1 + (sum(1 / d) - 1 / d.sum()) / (3 * k - 3)
    z = [np.abs(x - np.median(x, axis=-1, keepdims=True)) for x in groups]
    means = np.stack([x.mean(axis=-1) for x in z], axis=-1)
    between = (means - (means @ n / n.sum())[..., None]) ** 2 @ n
    return bartlett, between / (variances(z) @ d) * d.sum() / (k - 1)


@pytest.mark.parametrize("path", [Resamples, ProductSums])
@pytest.mark.parametrize("kind", ["normal", "ties", "outlier"])
@pytest.mark.parametrize("sizes", [(4, 4, 4), (5, 8, 5), (20, 21, 20)])
@pytest.mark.parametrize(
    ("sampler", "center", "smooth"),
    [
        (_indices.with_replacement, "mean", False),
        (_indices.with_replacement, "median", False),
        (_indices.with_replacement, "trimmed", True),
        (_indices.permutations, "mean", False),
        (_indices.within_groups, None, False),
    ],
)
def test_batches_match_plain_formulas(path, kind, sizes, sampler, center, smooth):
    samples = Observed(make(kind, sizes))
    pool = Pool.of(samples, sampler, center, smooth) if center else Pool.by_group(samples)
    draws, rows = pool.draw(0, 0, ROWS + 7), slice(7, ROWS + 7)
    values = pool.values[draws.indices[rows]]
    if smooth:
        values = values + draws.jitter[rows, :, None] * pool.widths
    groups = pool.layout.unstack(pool.layout.split(values.swapaxes(1, 2)))
    with np.errstate(all="ignore"):
        for statistic, expected in zip(
            (homvar.Bartlett(), homvar.Levene()), plain(groups), strict=True
        ):
            got = statistic.compute(homvar.Samples(path(pool, draws, rows)))
            defined = np.isfinite(expected)
            assert (np.isfinite(got) == defined).all()
            # Where half a group is the outlier, its distances are 5e7 give or take one,
            # and float64 has only seven digits of their variance.
            # Centring on the mean puts the rest of its group at -1e8 / n, with eight.
            usual = 1e-7 if (kind, center) == ("outlier", "mean") else 1e-10
            tolerance = np.where(expected > 1e12, 1e-5, usual) * np.maximum(expected, 1)
            assert (np.abs(got - expected) <= tolerance)[defined].all()


@pytest.mark.parametrize(
    "statistic", [homvar.Bartlett(), homvar.Levene(), homvar.MeanDeviation()]
)
def test_products_never_build_the_values(statistic):
    pool = Pool.of(Observed(make("normal", (20, 20, 20))), _indices.permutations, "median")
    batch = pool.batch(pool.draw(0, 0, ROWS), slice(0, ROWS))
    statistic.compute(homvar.Samples(batch))
    assert not batch.has_built_values()


@pytest.mark.parametrize("n", [63, 64, 8_192, 8_193, 20_000])
def test_long_dot(n):
    x, y = np.random.default_rng(0).random((2, 3, 2, n))
    assert_allclose(long_dot(x, y), (x * y).sum(axis=-1), rtol=1e-12)
    assert np.isinf(long_dot(1e200 * x, 1e200 * y)).all()


@pytest.mark.parametrize("margin", [0.2, 1.0])
@pytest.mark.parametrize(("sizes", "ways"), [((2, 3, 2), 210), ((7, 3), 120)])
def test_every_division_into_groups_is_as_likely(monkeypatch, sizes, ways, margin):
    # So few values need a small margin. With the smaller, many rows are drawn again.
    monkeypatch.setattr(_long_permutations, "_MARGIN", margin)
    groups = _long_permutations.deal(np.random.default_rng(0), np.array(sizes), 100_000)
    assert (np.sort(groups) == np.repeat(range(len(sizes)), sizes)).all()
    counts = np.unique(groups @ 3 ** np.arange(sum(sizes)), return_counts=True)[1]
    assert len(counts) == ways
    assert stats.chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize("sizes", [(700, 400, 700), (5, 2_000), (2_000, 2), (14_000,) * 5])
def test_the_forms_of_a_long_permutation_agree(sizes):
    layout = Layout.of(sizes)
    draws = _long_permutations.LongPermutations(layout, np.random.default_rng(0), 30)
    dealt = draws.sorted_indices
    assert not draws.was_ordered
    assert (np.sort(draws.indices) == np.arange(sum(sizes))).all()
    for got, expected in zip(layout.split(dealt), layout.split(draws.indices), strict=True):
        assert (got == np.sort(expected)).all()
        assert (got != expected).any()
    groups = np.repeat(layout.order, layout.pooled_sizes)
    assert (draws.counts[groups, np.arange(30)[:, None], draws.indices] == 1).all()
    assert (draws.counts.sum(axis=0) == 1).all()


@pytest.mark.parametrize("stat", ["bartlett", "levene"])
def test_long_permutations_give_the_null_distribution_of_numpys(stat):
    rng, sizes = np.random.default_rng(0), (30, 1_200)
    groups = [rng.exponential(size=n) for n in sizes]
    run = functools.partial(homvar.test, calibrate=homvar.Permutation(center=None), rng=1)
    result = run(groups, stat, n_resamples=2_000)
    shuffled = rng.permuted(np.tile(np.concatenate(groups), (2_000, 1)), axis=1)
    expected = plain(np.split(shuffled, [30], axis=1))[stat == "levene"]
    assert stats.ks_2samp(result.null_distribution, expected.astype(float)).pvalue > 1e-4
    assert result == run(groups, stat, n_resamples=2_000, workers=map)
    many = run([np.tile(x[:, None], 6) for x in groups], stat, n_resamples=2_000)
    assert (many.pvalue == result.pvalue).all()


@pytest.mark.parametrize("kind", ["normal", "ties", "outlier"])
@pytest.mark.parametrize("sampler", [_indices.permutations, _indices.with_replacement])
@pytest.mark.parametrize("features", [1, 2, FEATURES])
def test_long_groups_match_scipy(kind, sampler, features):
    sizes = (1_500, 7, 1_500, 400)
    groups = [x[:features] for x in make(kind, sizes)]
    pool = Pool.of(Observed(groups), sampler, "median")
    pool = pool.suited_to(homvar.Bartlett().compute)
    draws = pool.draw(0, 0, 12)
    values = np.moveaxis(pool.values[pool.draw(0, 0, 12).indices], -1, 1)
    plain = pool.layout.unstack(pool.layout.split(values))
    for statistic, peer in (
        (homvar.Bartlett(), stats.bartlett),
        (homvar.Levene(), stats.levene),
    ):
        batch = pool.batch(draws, slice(0, 12))
        assert isinstance(batch, PermutedSums) == (
            sampler is _indices.permutations and features == 1
        )
        expected = [
            [peer(*(x[i, j] for x in plain)).statistic for j in range(features)]
            for i in range(12)
        ]
        assert_allclose(statistic.compute(homvar.Samples(batch)), expected, rtol=1e-7)
