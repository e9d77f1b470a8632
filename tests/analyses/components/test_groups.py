"""The components of several groups, and their comparison."""

import json
import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

import homvar
from homvar._analyses.components import crossing

from ...common import notes, real, report

matplotlib.use("agg")
ORTHODONT, NESTED = "distance ~ age + (1 | Subject)", "y ~ (1 | day/run)"


def by_sex(**options):
    rows = real("nlme::Orthodont")
    return homvar.variance_components(ORTHODONT, rows, by="Sex", **options)


def sites(sds=(1, 1.5, 3), means=(50, 50, 50), seed=0):
    rng, k = np.random.default_rng(seed), len(sds)
    site, day, run, _ = np.indices((k, 8, 2, 2)).reshape(4, -1)
    y = rng.normal(size=len(day)) + 2 * rng.normal(size=(k, 8))[site, day]
    y = np.take(means, site) + np.take(sds, site) * y
    rows = {"y": y, "site": np.take(list("abcd"), site), "day": day, "run": run}
    return (
        pd.DataFrame(rows).sample(frac=1, random_state=0).sort_values("site", kind="stable")
    )


@pytest.mark.parametrize(
    ("name", "expected", "if_normal"),
    [
        ("Subject", [1.27289, 0.521893, 3.63476, 0.592497], 0.451542),
        ("residual", [0.464798, 0.282869, 0.772095, 0.00390561], 1.74717e-05),
    ],
)
def test_the_check_values(name, expected, if_normal):
    pairs = by_sex().pairs(name, control="Male")
    assert (pairs.first, pairs.second) == (("Female",), ("Male",))
    found = [pairs.sd_ratio, pairs.low, pairs.high, pairs.pvalue]
    assert_allclose(np.ravel(found), expected, rtol=5e-6)
    assert_allclose(by_sex(method="normal").pairs(name).pvalue, if_normal, rtol=5e-6)


@pytest.mark.parametrize("ratio", [1.2, 3, 1e4])
def test_normal_repeatabilities_get_the_f_test(ratio):
    groups = homvar.variance_components(
        NESTED, sites((ratio, 1)), by="site", method="normal"
    )
    pairs, f = groups.pairs("residual"), (groups.sd[0, 2] / groups.sd[1, 2]) ** 2
    assert_allclose(
        pairs.pvalue, 2 * min(stats.f.sf(f, 16, 16), stats.f.cdf(f, 16, 16)), 1e-6
    )
    limits = np.sqrt(f / stats.f.isf([0.025, 0.975], 16, 16))
    assert_allclose([*pairs.low, *pairs.high], limits)


def test_each_group_has_the_analysis_of_its_own_rows():
    rows = sites().sample(frac=0.9, random_state=1)
    groups = homvar.variance_components(NESTED, rows, by="site")
    assert sorted(groups) == ["a", "b", "c"]
    for i, name in enumerate(groups):
        own = rows[rows.site == name]
        alone = homvar.variance_components(NESTED, own)
        assert_allclose(groups[name].high, alone.high)
        assert_allclose(groups.share_low[i, :-1], alone.share_low)
        assert_allclose(groups.cv_high[i, -1], alone.combined().cv_high)
        assert_allclose([groups.sizes[i], groups.means[i]], [len(own), own.y.mean()])
    with pytest.raises(KeyError, match=r"The groups are.*got 'd'"):
        groups["d"]


def test_every_way_of_giving_the_groups():
    rows = sites()
    expected = homvar.variance_components(NESTED, rows, by="site").sd
    random = ["day", ("day", "run")]
    fit = smf.mixedlm(
        "y ~ 1", rows, groups="day", re_formula="1", vc_formula={"r": "0 + C(run)"}
    )
    for groups in [
        homvar.variance_components(rows, values="y", random=random, by="site"),
        homvar.variance_components(NESTED, rows, by=rows.site.to_numpy()),
        homvar.variance_components(NESTED, rows.assign(one=1), by=["site", "one"]),
        homvar.variance_components("y ~ site + (1 | day/run)", rows, by="site"),
        homvar.variance_components(
            rows.y, random=[rows.day, 2 * rows.day + rows.run], by=rows.site
        ),
        homvar.variance_components(fit, by="site"),
    ]:
        assert_allclose(groups.sd, expected)


def test_rows_with_no_group_are_dropped_and_counted():
    rows = sites().reset_index(drop=True)
    rows.loc[[0, 1], "site"], rows.loc[40, "y"], rows.loc[70, "site"] = None, np.nan, "c "
    groups = homvar.variance_components(NESTED, rows, by="site")
    assert (groups.labels, groups.sizes, groups.n_missing) == (
        tuple("abc"),
        (30, 31, 32),
        3,
    )
    with pytest.raises(ValueError, match="missing values"):
        homvar.variance_components(
            NESTED, rows.dropna(subset="y"), by="site", nan_policy="raise"
        )


def test_a_group_that_cannot_be_analysed_is_left_out_with_the_reason():
    rows = sites((1, 0, 2))
    groups = homvar.variance_components(NESTED, rows, by="site")
    assert groups.labels == groups.pairs("day").levels == ("a", "c")
    assert (
        "no analysis of group 'b', which alone would get this error: \"The resp"
        in notes(groups)
    )
    assert "no analysis of group 'b'" in notes(groups.pairs("day"))
    assert "For each site that could be analysed" in groups.sentence()
    empty = rows.assign(y=rows.y.where(rows.site != "b"))
    empty = homvar.variance_components(NESTED, empty, by="site")
    assert "no analysis of group 'b': no row is complete" in notes(empty)
    with pytest.raises(
        ValueError, match=r"groups 'a', 'b', 'c', which.*site has only one level"
    ):
        homvar.variance_components("y ~ (1 | site/day)", sites(), by="site")
    with pytest.raises(ValueError, match="only one group"):
        homvar.variance_components(NESTED, rows[:64], by="site").pairs("day")


def test_runs_that_only_count_are_refused_in_groups_too():
    with pytest.raises(ValueError, match="could be nested or crossed"):
        homvar.variance_components(sites(), values="y", random=["day", "run"], by="site")


def test_a_sum_is_compared_in_any_unit():
    groups = homvar.variance_components(NESTED, sites((1, 1e6), (0, 0)), by="site")
    near = homvar.variance_components(NESTED, sites((1, 1), (0, 0)), by="site")
    pairs = groups.pairs(["run", "residual"])
    assert pairs.names == ("day:run", "residual")
    assert_allclose(pairs.sd, [groups[x].combined(pairs.names).sd for x in "ab"])
    assert_allclose(pairs.sd_ratio, pairs.sd[0] / pairs.sd[1])
    assert_allclose(1e6 * groups.pairs("total").low, near.pairs("total").low)


def test_pairs_have_holms_pvalues_and_bonferronis_limits():
    rows = sites((1, 1.15, 4))
    pairs = homvar.variance_components(NESTED, rows, by="site").pairs("residual")
    assert_allclose(pairs.pvalue, multipletests(pairs.unadjusted_pvalue, method="holm")[1])
    two = homvar.variance_components(
        NESTED, rows[:64], by="site", confidence_level=1 - 0.05 / 3
    )
    assert_allclose(pairs.high[0], two.pairs("residual").high)
    assert pairs.letters == {"a": "b", "b": "b", "c": "a"}


def test_where_only_holms_rule_finds_a_difference_the_limits_follow():
    rows = sites((1, 1.8, 30))
    raw = (
        homvar.variance_components(NESTED, rows, by="site")
        .pairs("residual")
        .unadjusted_pvalue
    )
    level = 1 - 1.5 * raw[0]
    pairs = homvar.variance_components(NESTED, rows, by="site", confidence_level=level)
    two = homvar.variance_components(NESTED, rows[:64], by="site", confidence_level=level)
    assert_allclose(pairs.pairs("residual").high[0], two.pairs("residual").high)
    assert two.pairs("residual").high < 1


def test_a_coarse_gauge_has_no_test():
    rows = sites()
    means = rows.groupby(["site", "day", "run"]).y.transform("mean")
    rows["y"] = rows.y.where(rows.site != "c", means)
    groups = homvar.variance_components(NESTED, rows, by="site")
    pairs = groups.pairs("total")
    assert np.isnan([pairs.pvalue, pairs.high]).tolist() == [[False, True, True]] * 2
    assert pairs.pvalue[0] == pairs.unadjusted_pvalue[0]
    assert "too coarse" in notes(pairs)
    assert "In group 'c', the repeated readings are all equal" in notes(groups)


def test_they_print_and_store():
    groups = pickle.loads(pickle.dumps(by_sex()))
    assert "from 2.211 for Female to 2.336 for Male" in report(groups)
    assert "Female Subject 44 22.65 2.068 1.354 4.105 87.5% 9.1% 5.9% 18.2%" in report(
        groups
    )
    assert "for Female, 0.78 (0.627 to 1.14) and 2.21 (1.55 to 4.18)" in groups.sentence()
    table = pd.DataFrame(groups.table()).set_index(["group", "component"])
    assert table.cv_low["Female", "total"] == groups["Female"].combined().cv_low
    assert table.n.tolist() == [64] * 3 + [44] * 3
    assert json.loads(json.dumps(groups.to_dict()))["sd"] == groups.sd.tolist()
    pairs = groups.pairs("residual")
    assert "Male over Female was 2.15 (1.3 to 3.54, p = 0.0039)" in pairs.sentence()
    assert pairs.to_dict()["unadjusted_pvalue"] == pairs.table()["pvalue"].tolist()
    assert "The SD of distance (in total) by Sex" in report(groups.pairs("total"))


def test_the_plot_is_a_precision_profile_if_the_means_differ():
    def drawn(ax):
        return np.array([line.get_xydata() for line in ax.get_legend_handles_labels()[0]])

    groups = homvar.variance_components(NESTED, sites(), by="site")
    assert_allclose(drawn(groups.plot())[..., 1], groups.sd.T)
    rows = sites(means=(400, 20, 90))
    for formula, means in [
        (NESTED, rows.groupby("site").y.mean()),
        ("log10(y) ~ (1 | day/run)", rows.groupby("site").y.agg(stats.gmean)),
    ]:
        groups = homvar.variance_components(formula, rows, by="site")
        assert_allclose(groups.means, means)
        marks = drawn(groups.plot())
        assert_allclose(marks[..., 1], 100 * groups.cv[[1, 2, 0]].T)
        assert_allclose(stats.gmean(marks[..., 0]), np.sort(means))
    blank = homvar.variance_components(NESTED, sites(means=(0, 20, 90)), by="site")
    assert_allclose(drawn(blank.plot())[..., 1], 100 * blank.cv[1:].T)
    assert "there is no CV for group 'a'" in notes(blank)
    assert f"CV runs from {100 * blank.cv[2, -1]:.2g}% for c" in report(blank)
    marks = [line.get_marker() for line in groups.pairs("run").plot().lines]
    assert marks.count(">") == marks.count("<") == 3  # The limits are 0 and infinity.
    pyplot.close("all")


def test_subjects_that_the_groups_share_are_compared_by_their_means():
    """This is the manual's advice."""
    rng, (g, subject, _) = np.random.default_rng(0), np.indices((2, 25, 3)).reshape(3, -1)
    y = rng.normal(0, 3, 25)[subject] * (1 + g / 2) + rng.standard_normal(150)
    rows = pd.DataFrame({"y": y, "g": g, "subject": subject})
    pairs = homvar.variance_components("y ~ (1 | subject)", rows, by="g").pairs("subject")
    assert "taken as independent" in report(pairs)
    means = rows.groupby(["g", "subject"], as_index=False).y.mean()
    paired = homvar.test(means, values="y", by="g", subject="subject", rng=0)
    assert paired.pvalue < 0.05 < pairs.pvalue[0]


def test_a_negative_estimate_is_compared_as_one_of_zero():
    rng, (g, lot, _) = np.random.default_rng(0), np.indices((2, 8, 3)).reshape(3, -1)
    errors, effects = rng.standard_normal((16, 3)), stats.zscore(np.arange(8), ddof=1)
    errors -= errors.mean(axis=1, keepdims=True)
    at_zero = errors[:8].std() * np.sqrt(
        24 / 16 / 3
    )  # The two mean squares are then equal.
    found = []
    for size in at_zero, at_zero / 3:
        y = errors.ravel() + effects[lot] * np.where(g, 3, size)
        groups = homvar.variance_components(y, random=lot, by=g, method="normal")
        pairs = groups.pairs(groups.names[0])
        found.append([pairs.sd_ratio, pairs.high, pairs.pvalue])
    assert_allclose(*found, atol=1e-7)


def test_the_check_of_crossing_allows_for_the_number_of_groups(monkeypatch):
    monkeypatch.setattr(crossing, "_cells_pvalue", lambda *_: 0.005)
    days = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun", "Eve"])
    rows = sites().assign(
        day=lambda d: days[d.day], run=lambda d: d.run.map({0: "am", 1: "pm"})
    )
    call = {"values": "y", "random": ["day", "run"]}
    assert len(homvar.variance_components(rows, by="site", **call)) == 3
    with pytest.raises(ValueError, match="their combinations differ"):
        homvar.variance_components(rows[:32], **call)
