"""The default test, when half of a group's values equal its median."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import homvar
from benchmarks.studies.untidy import zero_inflated
from homvar._samples import Observed
from homvar._samples.ties import has_mass_at_median

from ..common import mc_tolerance, notes, report

N = 400


def revenues(seed=0):
    """Equal variances and unequal means, with a tail that fools the shape check."""
    for attempt in itertools.count(seed):
        groups = [
            x[:, 0]
            for x in zero_inflated(np.random.default_rng(attempt), (0.2, 0.45), 1.5, N, 1)
        ]
        named = homvar.test(groups, "levene")
        if named.pvalue < 0.05 and named.diagnostics.shape_pvalue > 0.2:
            return groups


def test_the_brown_forsythe_test_is_then_a_t_test_and_the_default_is_not():
    groups = revenues()
    assert_allclose(homvar.test(groups, "levene").pvalue, stats.ttest_ind(*groups).pvalue)
    result = homvar.test(groups)
    assert result.pvalue == homvar.test(groups, "quasi").pvalue
    assert result.diagnostics.stat_used == "quasi"
    assert "half of a group's values equal its median" in report(result)
    assert "Most of a group has one value" in notes(homvar.test(groups, "levene"))
    assert "nearly those of the means" in notes(
        homvar.pairwise(groups, method="joint", n_resamples=19)
    )


@pytest.mark.parametrize(
    ("options", "stat"),
    [
        ({"cluster": np.arange(2 * N) // 4}, "squares"),
        ({"serial": True}, "squares"),
        ({"paired": True}, "squares"),
        ({"trend": [0, 1]}, "squares"),
        ({"covariates": np.sin(np.arange(2 * N))}, "quasi"),
    ],
)
def test_it_holds_in_every_design(options, stat):
    result = homvar.test(revenues(), **options)
    assert result.diagnostics.shape_pvalue > 0.05
    assert result.diagnostics.stat_used == stat


def test_it_holds_feature_by_feature_and_with_gaps():
    groups = [np.column_stack([x, x + np.sin(np.arange(N)) / 1e3, x]) for x in revenues()]
    groups[0][:3, 2] = np.nan
    result = homvar.test(groups)
    assert result.diagnostics.stat_used.tolist() == ["quasi", "levene", "quasi"]
    assert_allclose(result.pvalue[0], homvar.test(revenues()).pvalue)


@pytest.mark.parametrize("n", [6, 7, 10, 11])
def test_the_rule_against_a_count_on_every_arrangement(n):
    is_tied = np.array(list(itertools.product([False, True], repeat=n)))
    values = np.where(is_tied, 0, np.arange(1, n + 1) * (-1.0) ** np.arange(n))
    expected = 2 * np.sum(values == np.median(values, axis=1)[:, None], axis=1) >= n
    other = np.arange(9.0)[None]
    assert [
        has_mass_at_median(Observed([other, x[None]]))[0] for x in values
    ] == expected.tolist()


def test_the_false_positive_rate():
    runs = 99
    groups = zero_inflated(np.random.default_rng(0), (0.3, 0.45), 1.5, 5_000, runs)
    default, named = (
        np.mean(homvar.test(groups, stat).pvalue <= 0.05) for stat in (None, "levene")
    )
    assert default < 0.05 + mc_tolerance(0.05, runs) < named
