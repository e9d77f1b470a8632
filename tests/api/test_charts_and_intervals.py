import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import homvar
from benchmarks.studies import followup

from .. import obvious
from ..common import CALCIUM, PAIR, mc_tolerance, normal


def spread_out(sizes, seed):
    return [x * (1 + 0.4 * i) for i, x in enumerate(normal(sizes, seed=seed))]


@pytest.mark.parametrize("seed", range(20))
def test_chart_agrees_with_its_pvalue(seed):
    alpha = (0.01, 0.05, 0.2)[seed % 3]
    chart = homvar.chart(
        spread_out((10, 15, 25, 10), seed), alpha=alpha, n_resamples=199, rng=0
    )
    beyond = (chart.variances < chart.lower) | (chart.variances > chart.upper)
    assert chart.outside == tuple(np.flatnonzero(beyond))
    assert bool(chart.outside) == (chart.pvalue <= alpha)
    assert_allclose(chart.center, stats.gmean(chart.variances))
    assert chart.upper[2] < chart.upper[1] < chart.upper[0] == chart.upper[3]


def test_chart_rates():
    runs = 200
    alarms = followup.share(followup.chart_alarm, runs, ((10, 15, 25), "exponential"))
    assert alarms < 0.05 + mc_tolerance(0.05, runs)
    assert followup.share(followup.chart_marks_last, runs, ((20,) * 4, "normal")) > 0.9
    published = followup.share(followup.reddy_alarm, runs, ((20,) * 4, "normal"))
    assert abs(published - 0.71) < mc_tolerance(0.71, runs)


def test_reddys_lines_follow_the_paper():
    groups, rng = spread_out((20,) * 4, 0), np.random.default_rng(1)
    averages = np.mean(
        [rng.choice(x, (50_000, 20)).var(axis=1, ddof=1) for x in groups], axis=0
    )
    with pytest.warns(homvar.HomvarWarning, match="71%"):
        chart = homvar.chart(groups, method="reddy", rng=0)
    assert (chart.n_resamples, chart.pvalue) == (3_000, None)
    assert (
        abs(chart.center - 0.95 * chart.variances.mean()) < 4 * averages.std() / 3_000**0.5
    )
    for share in (np.mean(averages < chart.lower[0]), np.mean(averages > chart.upper[0])):
        assert abs(share - 0.025) < mc_tolerance(0.025, 3_000, 50_000)


def test_chart_in_extreme_units():
    groups = spread_out((20,) * 4, 0)
    groups[1] *= 9
    assert 1 in homvar.chart([x * 1e160 for x in groups], rng=0).outside


@pytest.mark.parametrize("sizes", [(10, 10), (6, 25), (25, 6)])
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_bonetts_test_inverts_his_interval(sizes, alternative):
    groups = [x**3 for x in normal(sizes, 300)]
    result = homvar.test(groups, "bonett", alternative=alternative)
    for level in (0.8, 0.95):
        low, high = result.confidence_interval(level)
        assert (((low > 1) | (high < 1)) == (result.pvalue < 1 - level)).all()


def test_bonetts_limits_solve_his_equation():
    z = stats.norm.isf(0.025)
    low, high = homvar.test(PAIR, rng=0).confidence_interval()
    assert_allclose(*obvious.bonett_gap(PAIR, low**0.5, z))
    assert_allclose(*np.abs(obvious.bonett_gap(PAIR, high**0.5, z)))
    assert_allclose(
        homvar.test(PAIR[::-1], "levene").confidence_interval(), (1 / high, 1 / low)
    )
    with pytest.raises(ValueError, match="five values"):
        homvar.test(normal((4, 9)), "levene").confidence_interval()


@pytest.mark.parametrize("stat", ["cahoy", "alam_cahoy"])
@pytest.mark.parametrize("seed", range(5))
def test_box_leaves_out_zero_when_the_test_rejects(stat, seed):
    result = homvar.test(spread_out((12, 12, 12), seed), stat, n_resamples=999, rng=0)
    low, high = result.contrast_box(0.9)
    assert ((low > 0) | (high < 0)).any() == (result.pvalue <= 0.1)
    assert_allclose(
        (low + high) / 2, np.log(result.variances / stats.gmean(result.variances))
    )


def test_alam_cahoy_box_covers_unequal_variances():
    runs, truth = 300, np.log([1, 4, 16]) - np.log(4)
    covered = 0
    for seed in range(runs):
        groups = [x * 2**i for i, x in enumerate(normal((4, 9, 20), seed=seed))]
        low, high = homvar.test(
            groups, "alam_cahoy", n_resamples=199, rng=seed
        ).contrast_box(0.8)
        covered += ((low < truth) & (truth < high)).all()
    assert abs(covered / runs - 0.8) < mc_tolerance(0.8, runs)


@pytest.mark.parametrize("stat", [None, "f", "bonett"])
@pytest.mark.parametrize(("control", "count"), [(None, 10), ("3", 4)])
def test_pairwise_is_the_test_of_each_pair(stat, control, count):
    result = homvar.pairwise(CALCIUM, stat, control=control, rng=0)
    each = [homvar.test([CALCIUM[a], CALCIUM[b]], stat, rng=0) for a, b in result.pairs]
    p = np.array([one.pvalue for one in each])
    assert len(set(result.pairs)) == count
    assert control is None or {second for _, second in result.pairs} == {control}
    assert_allclose(result.unadjusted_pvalues, p)
    assert_allclose(
        result.pvalues, [min(1, max(q * (p >= q).sum() for q in p if q <= x)) for x in p]
    )
    assert_allclose(result.ratios, [one.variances[0] / one.variances[1] for one in each])
    intervals = [one.confidence_interval(1 - 0.05 / count) for one in each]
    assert_allclose(np.transpose([result.low, result.high]), intervals)


def test_pairwise_names_an_undefined_pair():
    groups = {"a": [1, 2, 4], "b": [1, 5, 9], "flat": [2, 2, 2]}
    with pytest.warns(homvar.HomvarWarning, match="2 of 3 pairs.*'flat' are constant"):
        assert np.isnan(homvar.pairwise(groups, "f").pvalues).tolist() == [
            False,
            True,
            True,
        ]
    with pytest.raises(ValueError, match="'flat' are constant"):
        homvar.pairwise(groups, "f", control="flat")
    small = homvar.pairwise(normal((4, 8, 8)), rng=0)
    assert np.isnan(small.low).tolist() == [True, True, False]
    assert "five values" in " ".join(small.notes)


def test_equivalence_by_f():
    groups = normal((40, 50))
    result, ratio = homvar.equivalence(groups, "f", margin=(0.4, 3)), obvious.f(groups)
    assert_allclose(
        result.pvalues, [stats.f.sf(ratio / 0.4, 39, 49), stats.f.cdf(ratio / 3, 39, 49)]
    )
    assert result.pvalue == max(result.pvalues)
    assert_allclose(result.interval, homvar.test(groups, "f").confidence_interval(0.9))


@pytest.mark.parametrize("sizes", [(30, 30), (20, 45)])
def test_equivalence_is_shown_just_when_the_interval_is_inside(sizes):
    groups = normal(sizes)
    low, high = homvar.test(groups, "bonett").confidence_interval(0.9)
    edge = max(high, 1 / low)
    assert_allclose(homvar.equivalence(groups, margin=edge).pvalue, 0.05)
    assert homvar.equivalence(groups, margin=1.01 * edge).equivalent
    assert "not shown" in homvar.equivalence(groups, margin=0.99 * edge).summary()


@pytest.mark.parametrize(
    ("result", "keys"),
    [
        (lambda: homvar.chart(CALCIUM), "lower center upper outside pvalue variances seed"),
        (lambda: homvar.pairwise(CALCIUM), "pairs ratios low high pvalues seed"),
        (
            lambda: homvar.equivalence(PAIR, margin=2),
            "pvalue equivalent ratio interval margin",
        ),
    ],
)
def test_results_are_frozen_and_storable(result, keys):
    result = result()
    assert pickle.loads(pickle.dumps(result)) == result
    assert set(json.loads(json.dumps(result.to_dict(), allow_nan=False))) >= set(
        keys.split()
    )
    with pytest.raises(AttributeError):
        result.notes = ()
