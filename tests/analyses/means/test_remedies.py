"""The remedies for strong skewness and for rows of high leverage."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.oneway import anova_generic, anova_oneway

import homvar
from homvar._analyses.means.skewness import needs_correction
from homvar._input import Policy, Roles
from homvar._input.observations import read_observations
from homvar._linear.absorbing import covariates_of
from homvar._linear.model_matrix import ModelMatrix, SizeLimit
from homvar._linear.robust import RobustModel
from homvar._linear.units import choose_units
from homvar._linear.weights import RandomIntercepts

from ...common import normal, notes, report
from .test_anova import figures


def mostly_zero(n, count, top):
    return np.append(np.zeros(n - count), np.geomspace(0.1, top, count))


SMALL, LARGE, THIRD = mostly_zero(30, 4, 1), mostly_zero(150, 30, 5), mostly_zero(40, 9, 20)


def slopes(groups):
    skewness = np.average(list(map(stats.skew, groups)), weights=list(map(len, groups)))
    return [skewness * x.std(ddof=1) for x in groups]


def score_t(pair, own_slopes, difference=0.0):
    """Return Welch's t, with each variance moved to the mean that the null gives it."""
    pair = [pair[0] - difference, pair[1]]
    centre = np.concatenate(pair).mean()
    plain = sum(x.var(ddof=1) / len(x) for x in pair)
    added = sum(
        b * (centre - x.mean()) / len(x) for x, b in zip(pair, own_slopes, strict=True)
    )
    return (pair[0].mean() - pair[1].mean()) / np.sqrt(plain + max(added, 0))


@pytest.mark.parametrize("unit", [1, -1e6])
def test_two_skewed_groups_and_their_interval(unit):
    groups = [unit * SMALL + 7, unit * LARGE + 7]
    table, welch = homvar.anova(groups), stats.ttest_ind(*groups, equal_var=False)
    t, pairs = score_t(groups, slopes(groups)), table.pairs("group")
    pvalue = 2 * stats.t.sf(abs(t), table.df[0, 1])
    assert pvalue > 2 * welch.pvalue
    assert_allclose([table.statistic, pairs.statistic], [[t * t], [t]])
    assert_allclose([table.pvalue, pairs.pvalue], pvalue, rtol=1e-5)
    at_limits = [score_t(groups, slopes(groups), x[0]) for x in (pairs.low, pairs.high)]
    assert_allclose(at_limits, stats.t.isf([0.025, 0.975], pairs.df[0]), rtol=1e-5)
    for result in table, pairs:
        assert "Choice: The residuals are skewed" in report(result)
        assert "adjusted to the means under the null" in result.sentence()
        assert result.notes == ()
    found = homvar.diagnose(groups, rng=1, n_resamples=99)
    assert_allclose([found.welch_pvalue, *found.anova.pvalue], [welch.pvalue, pvalue])


def test_the_correction_never_strengthens_the_evidence():
    groups = [SMALL + 0.5, LARGE]
    table = homvar.anova(groups)
    assert_allclose(table.pvalue, anova_oneway(groups).pvalue)
    assert "Choice" not in report(table)


def test_three_skewed_groups():
    groups = [SMALL, LARGE, THIRD]
    n, means, variances = np.transpose([(len(x), x.mean(), x.var(ddof=1)) for x in groups])
    moved = variances + slopes(groups) * (np.concatenate(groups).mean() - means)
    assert moved[2] < variances[2] / 2
    table = homvar.anova(groups)
    expected = anova_generic(means, np.maximum(moved, variances / 2), n).statistic
    assert_allclose([*table.statistic, *table.df[0]], [expected, *anova_oneway(groups).df])
    own = slopes(groups)
    assert_allclose(
        table.pairs("group", control=2).statistic,
        [score_t([groups[i], THIRD], [own[i], own[2]]) for i in range(2)],
    )


def test_a_skewed_model_against_its_hat_matrices():
    y, a = np.append(SMALL, LARGE), np.arange(180) >= 30
    x = np.sin(np.arange(180))
    columns = np.column_stack([a, np.ones(180), x])
    w, hat = np.linalg.pinv(columns)[0], columns @ np.linalg.pinv(columns)
    e, null_fit = y - hat @ y, np.polyval(np.polyfit(x, y, 1), x)
    by_row = np.repeat(slopes([e[~a], e[a]]), [30, 150])
    variance = w**2 @ (e**2 / (1 - np.diag(hat)) + by_row * (null_fit - hat @ y))
    table = homvar.anova(y, by=a, covariates=x)
    assert_allclose(table.statistic[0], (w @ y) ** 2 / variance)
    assert_allclose(table.pairs("group").pvalue, table.pvalue[0])


def test_only_strong_skewness_in_small_cells_of_independent_values_is_corrected():
    cases = [(1.01, 15), (-2, 59), (0.99, 5), (2, 60)]
    assert [needs_correction(*case) for case in cases] == [True, True, False, False]
    rows = np.arange(180)
    table = homvar.anova(np.append(SMALL, LARGE), by=rows >= 30, cluster=rows % 90 // 2)
    assert "which this test does not cure" in report(table)
    assert "Choice" not in report(table)


def far(*last, slope=0.2):
    """The last rows lie far out, on the weak slope of the others."""
    x, e = normal((40, 40), seed=1)
    y = e + (slope - np.polyfit(x, e, 1)[0]) * x
    frame = pd.DataFrame({"x": [*x, *last], "y": [*y, *np.multiply(last, slope)]})
    frame = frame.assign(a=np.resize(["p", "q"], len(frame)), unit=frame.index // 6)
    return frame.set_axis(frame.index + 100)


def test_a_far_row_gets_the_larger_pvalue():
    frame = far(12.5)
    table, without = (homvar.anova("y ~ a + x", x) for x in (frame, frame.drop(140)))
    assert table.ordinary_pvalue[1] < 0.05 < table.pvalue[1]
    assert_allclose(figures(table)[1, :4], figures(without)[1, :4])
    assert (table.pvalue >= without.pvalue - 1e-12).all()
    assert "Choice: Each test was run with and without the row with index 140" in report(
        table
    )
    assert "the larger p-value" in table.sentence()
    assert (table.notes, "Choice" in report(without)) == ((), False)
    frame.loc[140, "y"] = -3  # Now the row weakens the evidence.
    assert homvar.anova("y ~ a + x", frame).pvalue[1] > 2 * without.pvalue[1]


def test_one_far_row_may_hide_another():
    table = homvar.anova("y ~ a + x", far(12.5, 200))
    assert_allclose(table.pvalue[1], homvar.anova("y ~ a + x", far()).pvalue[1])
    assert "index 141 and the row with index 140" in report(table)


def test_the_edge_of_high_leverage():
    def excess(frame):
        x = frame.x - frame.groupby("a").x.transform("mean")
        parts = x**2 / (x @ x) / (1 - 1 / frame.groupby("a").x.transform("size"))
        return parts.max() - parts.mean()

    frames = [far(x) for x in np.linspace(5.5, 6.5, 5)]
    is_far = ["Choice" in report(homvar.anova("y ~ a + x", x)) for x in frames]
    assert is_far == [excess(x) > 0.5 for x in frames]
    assert len(set(is_far)) == 2
    tiny_cell = far(0, 1).assign(a=lambda d: d.a.where(d.index < 140, "r"))
    assert "Choice" not in report(homvar.anova("y ~ a + x", tiny_cell))


def hc2_interval(frame, at):
    """Compare two groups' lines at a value of x, by Welch's formula on HC2 errors."""
    estimates, variances, dof = [], [], []
    for _, own in frame.groupby("a"):
        columns = np.column_stack([np.ones(len(own)), own.x - at])
        w, m = (
            np.linalg.pinv(columns)[0],
            np.eye(len(own)) - columns @ np.linalg.pinv(columns),
        )
        dm = (w**2 / np.diag(m))[:, None] * m
        estimates.append(w @ own.y)
        variances.append(own.y @ m @ dm @ own.y)
        dof.append(np.trace(dm) ** 2 / np.trace(dm @ dm))
    df = sum(variances) ** 2 / np.sum(np.square(variances) / dof)
    difference, error = estimates[0] - estimates[1], sum(variances) ** 0.5
    pvalue = 2 * stats.t.sf(abs(difference) / error, df)
    return pvalue, *stats.t.interval(0.95, df, difference, error)


@pytest.mark.parametrize(("shift", "last"), [(0, 30), (0, -30), (-3, 400)])
def test_pairs_span_both_fits_at_the_same_covariate(shift, last):
    frame = far(40).assign(y=lambda d: (d.y + shift * (d.a == "p")).where(d.x < 40, last))
    table = homvar.anova("y ~ a * x", frame, ss_type=3)
    pvalues, low, high = np.transpose(
        [hc2_interval(x, frame.x.mean()) for x in (frame, frame.drop(140))]
    )
    pairs = table.pairs("a")
    assert_allclose([*pairs.low, *pairs.high], [low.min(), high.max()])
    assert_allclose(table.pvalue[0], pvalues.max())
    assert "index 140" in pairs.sentence()
    if shift:  # Both differences are clear, and their signs are opposite.
        assert (pvalues.max() < 0.05, pairs.pvalue[0]) == (True, 1)
    else:
        assert_allclose(pairs.pvalue, pvalues.max())
        assert_allclose(pairs.statistic**2, table.statistic[0])


@pytest.mark.parametrize("random", ["1 | unit", "1 | block/unit"])
def test_a_far_row_among_clusters(random):
    frame = far(60).assign(block=lambda d: d.unit // 3, y=lambda d: d.y + 3 * d.unit % 4)
    table, without = (homvar.anova(f"y ~ x + ({random})", x) for x in (frame, frame[:-1]))
    # The weights still come from all the rows.
    assert_allclose(figures(table)[0, :4], figures(without)[0, :4], rtol=0.02)


def test_leaving_a_row_out_of_its_cluster_is_giving_it_a_column():
    frame = far(60).assign(z=lambda d: 1.0 * (d.index == 140))
    tests, weights = [], None
    for terms, left_out in [("x", [40]), ("x + z", [])]:
        observed = read_observations(
            f"y ~ {terms} + (1 | unit)", Roles(data=frame), Policy("omit", "raise")
        )
        matrix = ModelMatrix(observed.terms, 41, SizeLimit())
        units = choose_units(observed, may_have_blocks=True)
        y = observed.y + 3 * frame.unit.to_numpy() % 4
        weights = weights or RandomIntercepts(
            covariates_of(observed.terms, 41), [units.codes]
        ).weights(y)
        fit = RobustModel(matrix, units, left_out).fit(y, 1e-13, weights)
        slope = fit.fitter.added_by(*matrix.comparison(observed.terms.terms[0], 2))
        (test,) = fit.test([slope])
        tests.append([test.statistic, *test.df])
    assert_allclose(*tests)


@pytest.mark.parametrize(("last", "is_tested"), [(3, True), (30, False)])
def test_a_row_that_its_group_cannot_spare(last, is_tested):
    three = pd.DataFrame({"x": [1, 2, last], "y": [1, 3, 2], "a": "r"})
    table = homvar.anova("y ~ a * x", pd.concat([far(), three]))
    pairs = table.pairs("a")
    assert (
        np.isfinite([table.pvalue[2], pairs.low[1], pairs.pvalue[1]]).tolist()
        == [is_tested] * 3
    )
    assert np.isfinite(pairs.pvalue[0])
    for result in table, pairs:
        assert ("the other rows give no test" in notes(result)) != is_tested
