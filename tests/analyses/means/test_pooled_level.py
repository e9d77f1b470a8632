"""The pooled test's level, where its value is known without the integral."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import homvar

from ...common import normal


def with_sds(sizes, sds):
    return [stats.zscore(x, ddof=1) * sd for x, sd in zip(normal(sizes), sds, strict=True)]


@pytest.mark.parametrize("alpha", [0.05, 0.001])
@pytest.mark.parametrize(
    "sizes", [(3, 5), (900, 900), (5_000, 9_000, 7), (4,) * 12, (300,) * 12, (30,) * 120]
)
def test_equal_sds_give_alpha(sizes, alpha):
    groups = with_sds(sizes, [1] * len(sizes))
    assert_allclose(homvar.anova(groups, alpha=alpha).ordinary_level, alpha, atol=2e-6)
    if len(sizes) % 4 == 0:
        a, b = np.divmod(np.repeat(range(len(sizes)), sizes), 4)
        table = homvar.anova(np.concatenate(groups), by=[a, b], alpha=alpha)
        assert_allclose(table.ordinary_level, alpha, atol=2e-6)


@pytest.mark.parametrize(("n", "sd"), [((4, 9), (3, 1)), ((30, 5), (2, 1))])
def test_two_groups_against_one_integral(n, sd):
    """The t statistic is Student's times a function of one beta variable."""
    n, v = np.array(n), np.square(sd)
    dof, critical = n.sum() - 2, stats.t.isf(0.025, n.sum() - 2)

    def rejects(share):
        scale = (v @ [share, 1 - share]) * np.sum(1 / n) / np.sum(v / n)
        return (
            2 * stats.t.sf(critical * scale**0.5, dof) * stats.beta.pdf(share, *(n - 1) / 2)
        )

    level = homvar.anova(with_sds(n, sd)).ordinary_level
    assert_allclose(level, integrate.quad(rejects, 0, 1)[0], atol=2e-6)


def test_there_is_no_level_without_each_cells_spread():
    assert np.isnan(homvar.anova([[1.0], [1, 2, 4], [2, 5, 9]]).ordinary_level)
    assert not np.isnan(homvar.anova([[1, 3], [1, 2, 4]]).ordinary_level)
    y, x = normal((9, 9))
    assert np.isnan(homvar.anova("y ~ x", {"y": y, "x": x}).ordinary_level)
