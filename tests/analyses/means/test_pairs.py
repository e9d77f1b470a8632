"""Differences of marginal means, against SciPy and sums of cell means."""

import itertools
import json

import matplotlib
import numpy as np
import pytest
import statsmodels.formula.api as smf
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

import homvar
from homvar._analyses.means.differences import StudentizedRange

from ...common import CALCIUM, normal, notes, real, report
from .test_anova import made

matplotlib.use("agg")


@pytest.mark.parametrize("k", [2, 5, 100])
def test_the_studentized_range_is_scipys(k):
    dof, q = np.array([1, 2.5, 9, 40, 300, 9e4]), np.array([30, 2, 9, 5.5, 4, 6])
    ours = StudentizedRange(k, dof)
    assert_allclose(ours.sf(q), stats.studentized_range.sf(q, k, dof), rtol=1e-5, atol=1e-9)
    assert_allclose(stats.studentized_range.sf(ours.isf(0.05), k, dof), 0.05, rtol=1e-5)


def test_the_range_of_two_is_t_far_into_the_tail():
    dof, q = np.array([3, 30, 3e3, 9]), np.array([1e4, 40, 30, 0])
    assert_allclose(
        StudentizedRange(2, dof).sf(q), 2 * stats.t.sf(q / 2**0.5, dof), rtol=1e-5
    )


def test_one_factor_gets_games_and_howells_method():
    pairs = homvar.anova(CALCIUM).pairs("group", confidence_level=0.9)
    for i, (a, b) in enumerate(itertools.combinations(CALCIUM.values(), 2)):
        welch, gap = stats.ttest_ind(a, b, equal_var=False), np.mean(a) - np.mean(b)
        tail = stats.studentized_range(5, welch.df).sf
        assert_allclose(pairs.pvalue[i], tail(2**0.5 * abs(welch.statistic)), 1e-5, 1e-9)
        assert_allclose([pairs.difference[i], (pairs.low[i] + pairs.high[i]) / 2], gap)
        assert_allclose(
            tail(2**0.5 * (pairs.high[i] - gap) * welch.statistic / gap), 0.1, 1e-5
        )
    assert (pairs.first[:2], pairs.second[:2]) == (("1", "1"), ("2", "3"))


def test_a_control_gets_holm_and_bonferroni():
    pairs = homvar.anova(CALCIUM).pairs("group", control="3")
    tests = [stats.ttest_ind(CALCIUM[g], CALCIUM["3"], equal_var=False) for g in "1245"]
    assert_allclose(
        pairs.pvalue, multipletests([t.pvalue for t in tests], method="holm")[1]
    )
    limits = [t.confidence_interval(1 - 0.05 / 4) for t in tests]
    assert_allclose(np.transpose([pairs.low, pairs.high]), limits)
    assert pairs.letters is None


def test_marginal_means_weigh_the_cells_equally():
    frame = made()
    cells, table = frame.groupby(["a", "b"]).y, homvar.anova("y ~ a * b", frame)
    means, parts, dof = cells.mean(), cells.var() / cells.size() / 4, cells.size() - 1
    pairs = table.pairs("a", confidence_level=0.9)
    for i, both in enumerate(map(list, zip(pairs.first, pairs.second, strict=True))):
        variance, gap = parts[both].sum(), means[both[0]].mean() - means[both[1]].mean()
        t = stats.t.isf(0.05 / 3, variance**2 / (parts[both] ** 2 / dof[both]).sum())
        assert_allclose(
            [pairs.difference[i], pairs.high[i]], [gap, gap + t * variance**0.5]
        )
    cell_pairs = table.pairs("b:a", control=("u", "p"))
    assert_allclose(
        cell_pairs.difference, [means[a, b] - means["p", "u"] for b, a in cell_pairs.first]
    )


def test_covariates_are_at_their_means():
    frame = made()
    fit = smf.ols("y ~ a * x + b", frame).fit()
    at_mean = fit.predict(
        frame.drop_duplicates("a").assign(x=frame.x.mean(), b="u")
    ).to_numpy()
    pairs = homvar.anova(fit).pairs("a")
    assert_allclose(pairs.difference, at_mean[[0, 0, 1]] - at_mean[[1, 2, 2]])
    assert pairs.notes == ()
    steep = homvar.anova(
        "y ~ a * x + b", frame.assign(y=frame.y + 5 * frame.x * (frame.a == "p"))
    )
    assert "a:x is significant" in notes(steep.pairs("a"))


def test_repeated_measures_get_paired_t_tests():
    groups = normal((9, 9, 9))
    expected = [stats.ttest_rel(*pair).pvalue for pair in itertools.combinations(groups, 2)]
    found = homvar.anova(groups, paired=True).pairs("group").pvalue
    assert_allclose(found, multipletests(expected, method="holm")[1])


def test_a_mean_over_an_empty_cell_has_no_test():
    frame = made().query("a != 'p' or b != 'u'")
    pairs = homvar.anova("y ~ a * b", frame).pairs("a")
    means = frame.groupby(["a", "b"]).y.mean()
    assert_allclose(
        pairs.difference, [np.nan, np.nan, means["q"].mean() - means["r"].mean()]
    )
    assert np.isnan(pairs.pvalue).tolist() == [True, True, False]
    assert "no test for 2 of the pairs" in notes(pairs)
    assert pairs.letters["p"] == ""


def test_letters_words_and_the_plot():
    table = homvar.anova("count ~ spray", real("datasets::InsectSprays"))
    pairs = table.pairs("spray")
    assert pairs.letters == dict(zip("ABCDEF", "aabbba", strict=True))
    limits = f"{pairs.low[1]:.3g} to {pairs.high[1]:.3g}, p = {pairs.pvalue[1]:.2g}"
    assert f"A minus C was 12.4 ({limits})" in pairs.sentence()
    assert "A minus B" not in pairs.sentence()
    assert "F 16.67 a" in report(pairs)
    assert json.loads(json.dumps(pairs.to_dict()))["low"] == pairs.table()["low"].tolist()
    ax = pairs.plot()
    drawn = [(x[0, 0], x[1, 0]) for x in ax.collections[0].get_segments()]
    assert_allclose(drawn, np.transpose([pairs.low, pairs.high]))
    pyplot.close("all")


def test_what_is_no_factor_is_refused():
    table = homvar.anova("y ~ C(unit) + a + x", made())
    assert table.pairs("unit") == table.pairs("C(unit)")
    with pytest.raises(ValueError, match=r"factors, \['unit', 'a'\].*got 'x'"):
        table.pairs("x")
    with pytest.raises(ValueError, match="control must be one of"):
        table.pairs("a", control="z")
    many = homvar.anova(normal((3,) * 201))
    with pytest.raises(ValueError, match=r"limit.*control="):
        many.pairs("group")
    assert len(many.pairs("group", control=0).pvalue) == 200


def test_levels_that_the_model_gives_one_mean_have_no_test():
    """They differ only in slope, and are compared at the covariate's mean of zero."""
    frame = {"y": normal((20,))[0], "a": np.repeat(["p", "q"], 10), "x": [-1, 1] * 10}
    pairs = homvar.anova("y ~ a:x", frame).pairs("a")
    assert np.isnan([pairs.difference, pairs.pvalue]).all()


def test_two_constant_groups_have_a_difference_and_no_test():
    frame = {"y": [1, 1, 1, 3, 3, 3, 1, 2, 6], "a": np.repeat(list("pqr"), 3)}
    pairs = homvar.anova("y ~ a", frame).pairs("a")
    assert_allclose(pairs.difference, [-2, -2, 0], atol=1e-14)
    assert np.isnan([pairs.pvalue, pairs.low]).tolist() == [[True, False, False]] * 2


def test_a_difference_can_be_known_where_neither_mean_is():
    """Two other factors lack a cell, and that gap is the same in each level's mean."""
    frame = made().assign(c=np.resize(list("sstst"), 70)).query("b != 'u' or c != 's'")
    fit = smf.ols("y ~ a + cell", frame.assign(cell=frame.b + frame.c)).fit()
    pairs = homvar.anova("y ~ a + b * c", frame).pairs("a")
    assert_allclose(pairs.difference[:2], -fit.params[["a[T.q]", "a[T.r]"]])
    assert "letters p - a q - b r - b Note: The model determines" in report(pairs)
    as_cells = homvar.anova(fit).pairs("a")
    assert_allclose(pairs.pvalue, as_cells.pvalue)
    assert report(homvar.anova("y ~ a + b:c", frame).pairs("a")) == report(as_cells)
