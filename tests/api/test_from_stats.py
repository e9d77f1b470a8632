import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import homvar
from benchmarks.copies import COPIES
from homvar import test_from_stats  # pytest must not collect it.

from ..calibrators.test_pairs import expected_calibrators
from ..common import A, B, C, RangeRatio, cut_for, mc_tolerance, report

NAMES = [
    "bartlett",
    "lrt",
    "f",
    "hartley",
    "cochran",
    "bhandary_dai",
    "alam_cahoy",
    "liu_xu",
    "gokpinar",
    "wald",
]


def summaries(groups):
    return [len(x) for x in groups], [np.std(x, ddof=1) for x in groups]


def test_check_value():
    result = test_from_stats([6, 7, 5], [2.3, 8.9, 2.6], "bartlett", labels=["a", "c", "z"])
    assert_allclose(tuple(result), (10.288108, 0.00583399), rtol=1e-6)
    assert result.labels == ("a", "c", "z")
    assert "cannot show non-normality" in report(result)


@pytest.mark.parametrize(
    ("stat", "calibrate"),
    [
        (s, c)
        for s in NAMES
        for c in (None, "asymptotic", "exact", "slrt", "cat")
        if c in (None, *expected_calibrators(s, (6, 7)))
    ]
    + [(COPIES["bartlett"], "cat"), ("lrt", homvar.ParametricCAT(distribution="laplace"))],
)
def test_summaries_give_what_the_values_give(stat, calibrate):
    for groups, options in [
        (cut_for(stat, [A, B, C]), {}),
        ([A, B], {"alternative": "less", "ratio": 0.5}),
    ]:
        options |= {"n_resamples": 199, "rng": 0}
        ours = test_from_stats(*summaries(groups), stat, calibrate, **options)
        theirs = homvar.test(groups, stat, calibrate, **options)
        assert_allclose([*ours, *ours.variances], [*theirs, *theirs.variances])


def test_the_default_is_exact():
    assert_allclose(
        test_from_stats(*summaries([A, B, C])).pvalue,
        homvar.test([A, B, C], "bartlett", "exact").pvalue,
    )
    two, f = test_from_stats(*summaries([A, B])), homvar.test([A, B], "f")
    assert_allclose(
        [two.pvalue, *two.confidence_interval()], [f.pvalue, *f.confidence_interval()]
    )


@pytest.mark.parametrize("stat", [None, "bartlett", "gokpinar"])
def test_batches(stat):
    rng = np.random.default_rng(0)
    sizes = rng.integers(3, 9, (2, 4, 3))
    sd = rng.lognormal(size=(2, 4, 3)) * [[[1]], [[1e-200]]]
    sd[0, 0, 0] = np.nan
    with pytest.warns(homvar.HomvarWarning, match=r"1 of 8.*\(0, 0\)"):
        many = test_from_stats(sizes, sd, stat, rng=0)
    for i in list(np.ndindex(2, 4))[1:]:
        assert_allclose(
            many.pvalue[i], test_from_stats(sizes[i], sd[i], stat, rng=0).pvalue
        )
    assert test_from_stats(5, sd[1], stat).sizes == (5, 5, 5)


def test_named_summaries_are_matched():
    sizes, sd = (pd.Series(x, list("abc")) for x in summaries([A, B, C]))
    assert test_from_stats(sizes[::-1], sd) == test_from_stats(dict(sizes), dict(sd))


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (([6, 7], [2, 9], "levene"), "needs the values.*'bartlett'"),
        (([6, 7], [2, 9], RangeRatio()), "needs the values"),
        (
            ([6, 7], [2, 9], "bartlett", "bootstrap"),
            "These do: 'asymptotic', 'exact', 'cat', 'slrt'",
        ),
        (([6, 7], [2, 9], "bartlett", "kurtosis"), "needs the values"),
        (([2.3, 8.9], [6, 7]), "whole number; got 2.3 for group 0"),
        (([6, 7], [2, -9]), "got -9 for group 1"),
        (([6, 7], [2, np.nan]), "got nan for group 1"),
        (([6, 1], [2, 9]), "one value in group 1"),
        (([6, 7], [2, 0]), "group 1 are constant"),
        (([6, 7], [2, 9, 4]), "broadcast"),
        (([6], [2]), "two groups"),
    ],
)
def test_refusals(args, message):
    with pytest.raises(ValueError, match=message):
        test_from_stats(*args)


def test_effective_sizes():
    expected = 2 * stats.f.cdf(1 / 1.5**2, 22.4, 30.7)
    result = homvar.test_from_stats([23.4, 31.7], [1, 1.5])
    assert (round(result.pvalue, 4), result.sizes) == (0.0503, (23.4, 31.7))
    many = homvar.test_from_stats([[23.4, 31.7], [10, 12]], [1, 1.5], "f", "asymptotic")
    assert_allclose(many.pvalue, [expected, 2 * stats.f.cdf(1 / 1.5**2, 9, 11)])
    simulated = homvar.test_from_stats(
        [[23.4, 31.7], [10, 12]], [1, 1.5], "f", "cat", rng=0
    )
    assert_allclose(simulated.pvalue, many.pvalue, atol=2 * mc_tolerance(0.1, 9_999))
