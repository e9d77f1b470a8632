import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import homvar

from ..common import PAIR, mc_tolerance, normal


def with_variances(sizes, variances):
    """Groups with exactly these variances, which may be arrays of features."""
    units = (x / x.std(ddof=1) for x in normal(sizes))
    return [np.multiply.outer(x, np.sqrt(v)) for x, v in zip(units, variances, strict=True)]


@pytest.mark.parametrize("stat", ["bartlett", "lrt"])
@pytest.mark.parametrize("n", [2, 3, 10, 100, 5_000, 100_000])
def test_two_equal_groups_match_the_f_test(stat, n):
    p = np.array([1 - 1e-6, 0.999, 0.9, 0.5, 0.32, 0.05, 1e-3, 1e-6, 1e-9, 1e-12])
    groups = with_variances((n, n), (stats.f.ppf(p / 2, n - 1, n - 1), np.ones(len(p))))
    result = homvar.test(groups, stat, "exact")
    expected = 2 * stats.f.cdf(
        result.variances[:, 0] / result.variances[:, 1], n - 1, n - 1
    )
    assert_allclose(result.pvalue, expected, rtol=1e-9)


@pytest.mark.parametrize("stat", [homvar.Bartlett(), homvar.LikelihoodRatio()])
@pytest.mark.parametrize(
    "sizes",
    [(n,) * k for k in (3, 20, 200) for n in (2, 10, 100_000)]
    + [(2, 3, 100_000), (2, 50) * 100, tuple(range(2, 40))],
    ids=lambda sizes: f"{len(sizes)}x{min(sizes)}-{max(sizes)}",
)
def test_matches_simulation(stat, sizes):
    count, d = 20_000, np.array(sizes) - 1.0
    w = d if isinstance(stat, homvar.Bartlett) else d + 1
    squares = np.random.default_rng(0).chisquare(d, (count, len(d)))
    values = -np.log(squares / w / (squares.sum(axis=1, keepdims=True) / w.sum())) @ w
    if isinstance(stat, homvar.Bartlett):
        values /= 1 + (sum(1 / d) - 1 / d.sum()) / (3 * len(d) - 3)
    levels = [0.998, 0.9, 0.5, 0.1, 0.01]
    exact = stat.exact_reference_for(sizes).sf(np.quantile(values, 1 - np.array(levels)))
    for p, level in zip(exact, levels, strict=True):
        assert abs(p - level) < mc_tolerance(level, count)


@pytest.mark.parametrize("k", [2, 3, 200, 10_000])
def test_at_and_near_zero(k):
    assert homvar.test([[1, 2, 4]] * k, "bartlett", "exact").pvalue == 1
    reference = homvar.Bartlett().exact_reference_for((5,) * k)
    p = reference.sf(np.concatenate([[0], np.geomspace(1e-300, 1e9, 200)]))
    assert p[0] == p[1] == 1
    assert p[-1] == 0
    assert (np.diff(p) <= 0).all()


@pytest.mark.parametrize("stat", ["bartlett", "lrt"])
@pytest.mark.parametrize("alternative", ["less", "greater"])
def test_one_sided_is_the_f_test_at_unequal_sizes(stat, alternative):
    ratio = homvar.test(PAIR, "f", alternative=alternative)
    result = homvar.test(PAIR, stat, "exact", alternative=alternative)
    assert_allclose(result.pvalue, ratio.pvalue)
    edge = with_variances(result.sizes, (ratio.critical_value(0.05), 1))
    at_edge = homvar.test(edge, stat, alternative=alternative).statistic
    assert_allclose(result.critical_value(0.05), at_edge)
