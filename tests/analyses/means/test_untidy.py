"""The test of means with drop-out, lopsided clusters, series in turns, and many zeros."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import homvar
from benchmarks.studies import untidy as study
from homvar._analyses.means.differences import StudentizedRange
from homvar._analyses.means.skewness import mean_skewness
from homvar._common.notes import Kind

from ...common import mc_tolerance, normal, notes, report
from .test_anova import figures, made

BEFORE = [31, 38, 44, 47, 50, 53, 57, 61, 66, 72]
RISES = [4, 6, 5, 3, 7, 5, 4, 6, np.nan, np.nan]
TEN = pd.DataFrame(
    {"y": [*BEFORE, *np.add(BEFORE, RISES)], "t": np.repeat(["before", "after"], 10)}
)
TEN["id"] = np.arange(20) % 10


def test_ten_people_who_all_rose_by_about_five():
    table = homvar.anova("y ~ t + (1 | id)", TEN)
    pairs = table.pairs("t", control="before")
    # Under an unstructured covariance, those who left are expected to follow the others'
    # regression on their first values.
    line = np.polyfit(BEFORE[:8], RISES[:8], 1)
    rise = np.polyval(line, np.mean(BEFORE))
    assert_allclose(pairs.means, np.mean(BEFORE) + np.array([0, rise]), rtol=1e-5)
    assert_allclose(pairs.pvalue, table.pvalue)
    assert "2 of the 10 clusters have fewer than 2 values" in report(table)
    assert "missing at random" in report(table)
    assert "Gaps" not in report(homvar.anova("y ~ t + (1 | id)", TEN[TEN.id < 8]))


def test_a_few_extra_rows_do_not_make_the_rest_incomplete():
    def gaps(sizes):
        cluster = np.repeat(np.arange(len(sizes)), sizes)
        text = report(
            homvar.anova(normal([len(cluster)])[0], by=cluster % 2, cluster=cluster)
        )
        return re.findall(r"(\d+) of the \d+ clusters have fewer than (\d+)", text)

    assert gaps([9] + [3] * 9) == gaps([9] * 2 + [3] * 28) == []
    assert gaps([9] * 3 + [3] * 27) == [("27", "9")]
    assert gaps([2] + [3] * 9) == [("1", "3")]


@pytest.mark.parametrize("name", study.SCENARIOS)
def test_the_false_positive_rate(name):
    runs = 70
    assert study.rates(name, runs)[0] < 0.07 + mc_tolerance(0.07, runs)


def test_a_response_that_is_constant_in_each_cluster_gets_the_test_of_the_clusters():
    values, sizes = normal((12,))[0], np.arange(12) % 5 + 1
    cluster = np.repeat(np.arange(12), sizes)
    table = homvar.anova(values[cluster], by=cluster < 5, cluster=cluster)
    assert_allclose(
        table.pvalue,
        stats.ttest_ind(values[:5], values[5:], equal_var=False).pvalue,
        rtol=1e-5,
    )


def test_series_that_overlap_share_their_stretches_in_every_container():
    dates = pd.date_range("2024-01-01", periods=216)
    y = pd.Series(signal.lfilter([1], [1, -0.8], normal((216,))[0]), dates)
    frame = pd.DataFrame({"y": y, "day": np.arange(216) % 3, "date": dates})
    groups = {day: y[day::3] for day in range(3)}
    first = homvar.anova("y ~ C(day)", frame, serial="date")
    assert "6 stretches of time" in report(first)
    for other in [
        homvar.anova(frame.sort_values("day"), values="y", by="day", serial="date"),
        homvar.anova(frame, values="y", by="day", serial=True),
        homvar.anova(groups, serial=True),
        homvar.anova(
            [x.to_numpy() for x in groups.values()],
            serial=[x.index for x in groups.values()],
        ),
    ]:
        assert_allclose(figures(other), figures(first))
    apart = homvar.anova({"early": y[:108], "late": y[108:]}, serial=True)
    assert "10 stretches of time" in report(apart)
    touching = homvar.anova({"early": y[:109], "late": y[108:]}, serial=True)
    assert "6 stretches of time" in report(touching)


def test_a_constant_control_gets_the_general_test():
    groups = {"control": [1.0] * 5, "a": [2, 3, 4, 3, 5], "b": [7, 9, 8, 12, 6]}
    table, found = homvar.anova(groups), homvar.diagnose(groups, rng=1)
    variances = np.array([np.var(x, ddof=1) for x in groups.values()])
    assert_allclose(table.statistic, stats.f_oneway(*groups.values()).statistic)
    assert_allclose(table.df[0, 1], 4 * variances.sum() ** 2 / (variances @ variances))
    assert found.anova == table
    assert table.notes == ()
    pairs = table.pairs("group", control="control")
    assert_allclose(
        pairs.statistic, [stats.ttest_1samp(groups[g], 1).statistic for g in "ab"]
    )


@pytest.mark.parametrize("options", [{}, {"covariates": np.sin(np.arange(360))}])
def test_a_cell_that_is_all_zero_by_chance_has_no_pairs(options):
    groups = [
        np.arange(n) < events for n, events in [(30, 0), (30, 2), (150, 12), (150, 9)]
    ]
    table = homvar.anova(groups, **options)
    pairs = table.pairs("group")
    assert np.isnan(pairs.pvalue).tolist() == [True] * 3 + [False] * 3
    assert np.isnan([*pairs.low[:3], pairs.means_low[0]]).all()
    assert "group 0, or in some of their cells, are constant at a value" in notes(pairs)
    assert pairs.notes[0].kind is Kind.NO_TEST
    assert np.isnan(table.pvalue[0])
    assert "a group that is constant at a value that is common" in notes(table)


def test_a_constant_value_must_be_most_of_another_cell():
    def is_tested(zeros):
        return not np.isnan(
            homvar.anova([[0] * 5, np.arange(10) >= zeros]).pairs("group").pvalue[0]
        )

    assert (is_tested(5), is_tested(6)) == (True, False)


@pytest.mark.parametrize(("count", "is_tested"), [(2, False), (3, True)])
def test_a_pair_may_rest_on_such_a_cell_as_far_as_its_term_may(count, is_tested):
    cell = np.repeat(np.arange(2 * count), 20)
    y = (np.arange(len(cell)) % 20 < 2 * cell) * 1.0
    table = homvar.anova("y ~ C(a) * C(b)", {"y": y, "a": cell // count, "b": cell % count})
    assert (
        np.isfinite([table.pvalue[0], *table.pairs("a").pvalue]).tolist() == [is_tested] * 2
    )
    assert np.isnan(table.pairs("a", by="b").pvalue).tolist()[:2] == [True, False]


def test_a_row_with_a_leverage_of_one_is_named():
    frame = made().assign(x=lambda d: d.x.where(d.index != 7, 1e9))
    assert "rests on the row with index 7" in notes(homvar.anova("y ~ a + x", frame))
    assert "small_groups" not in notes(homvar.anova("y ~ a + x", frame))
    assert homvar.anova("y ~ a + x", frame.drop(7)).pvalue[1] >= 0
    arrays = homvar.anova(
        frame.y.to_numpy(), by=frame.a.to_numpy(), covariates=frame.x.to_numpy()
    )
    assert "row 7 (counting from 0)" in notes(arrays)


def test_missing_values_are_named_if_they_are_refused():
    frame = made().assign(x=lambda d: d.x.where(d.index != 7))
    with pytest.raises(ValueError, match=r"missing values \(NaN\), in x, and nan_policy"):
        homvar.anova("y ~ a + x", frame, nan_policy="raise")


def test_groups_that_are_paired_by_position_drop_a_subject_whole():
    groups = normal((9, 9, 9))
    groups[1][4] = np.nan
    table = homvar.anova(groups, paired=True)
    assert table.n_missing == 3
    assert_allclose(
        figures(table), figures(homvar.anova(np.delete(groups, 4, 1), paired=True))
    )


@pytest.mark.parametrize("sizes", [(30, 150), (150, 30)])
def test_two_groups_of_which_one_is_all_zero_by_chance_have_no_test(sizes):
    groups = [np.zeros(sizes[0]), np.arange(sizes[1]) < 8]
    table = homvar.anova(groups)
    assert np.isnan([table.pvalue[0], table.pairs("group").pvalue[0]]).all()
    assert "Fisher's exact test" in notes(table)
    assert np.isnan(homvar.diagnose(groups, rng=1, n_resamples=99).anova.pvalue[0])


@pytest.mark.parametrize(("k", "is_tested"), [(4, False), (6, True)])
def test_one_such_group_among_many_leaves_the_table_its_test(k, is_tested):
    groups = [np.arange(30) < 3 * i for i in range(k)]
    assert np.isfinite(homvar.anova(groups).pvalue[0]) == is_tested


@pytest.mark.parametrize("formula", ["y ~ a", "y ~ a * b + x"])
def test_a_tiny_alpha(formula):
    table = homvar.anova(formula, made(), alpha=1e-17)
    assert_allclose(table.pvalue, homvar.anova(formula, made()).pvalue)
    assert np.isnan(table.ordinary_level).all()
    assert (homvar.anova(formula, made(), alpha=1e-5).ordinary_level > 0).all()
    found = homvar.diagnose(formula, made(), alpha=1e-17, rng=1, n_resamples=99)
    assert "Not shown" in report(found)


def test_all_pairs_of_up_to_200_levels_are_compared(monkeypatch):
    monkeypatch.setattr(StudentizedRange, "isf", lambda *_: 5.0)  # It is slow, and unused.
    y, level = normal([603])[0], np.arange(603) // 3
    assert len(homvar.anova(y[:600], by=level[:600]).pairs("group").pvalue) == 19_900
    with pytest.raises(ValueError, match="the limit is 19,900"):
        homvar.anova(y, by=level).pairs("group")


def test_a_tiny_cells_skewness_counts_in_full_above_rounding_error():
    e, strata = np.tile([-1.0, -1, -1, 3], 50), np.zeros(200, int)
    assert_allclose(mean_skewness(1e-9 * e, strata, noise=1e-12), stats.skew(e))
    assert mean_skewness(1e-14 * e, strata, noise=1e-12) == 0


@pytest.mark.parametrize(("n", "is_queried"), [(7, False), (8, True)])
def test_a_slope_in_a_few_repeated_values_is_queried(n, is_queried):
    table = homvar.anova("y ~ dose", {"y": normal([n])[0], "dose": np.arange(n) % 4})
    assert ("Since dose has only 4 values" in report(table)) == is_queried


def test_a_covariate_that_the_groups_determine_changes_nothing():
    (y,), g = normal([40]), np.arange(40) % 2
    plain, more = (
        homvar.test(y, "levene", by=g, covariates=x) for x in (None, 0.1 + g / 3)
    )
    assert_allclose(more.variances, plain.variances)
