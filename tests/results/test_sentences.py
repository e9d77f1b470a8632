"""Sentences for a paper, and the answers in words at the top of each report."""

import itertools
import re

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import homvar
from homvar._common.text import with_limits

from ..common import CALCIUM, STATISTICS, P, Q, RangeRatio, normal, real, report

matplotlib.use("agg")


@pytest.mark.parametrize("stat", STATISTICS)
def test_every_name_reads_as_english(stat):
    name = re.match(
        r"Variances were compared with (.*?)[(:]",
        homvar.test([P, Q], stat, rng=1).sentence(),
    )[1]
    assert name.startswith("the ") != ("'s " in name)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"stat": "fligner"}, "with the Fligner-Killeen test: χ²(1) = "),
        ({"stat": "lrt"}, "with the likelihood ratio test"),
        ({"stat": "f", "paired": True}, "with the Pitman-Morgan test on paired data"),
        (
            {"stat": "obrien", "serial": True},
            "with an autocorrelation-robust form of O'Brien's test: F(",
        ),
        (
            {"stat": "levene", "trend": [0, 1]},
            "the Brown-Forsythe test for a trend: F(1, 18)",
        ),
        (
            {"stat": homvar.Levene(center="mean")},
            "with Levene's test on absolute deviations from means:",
        ),
        (
            {"stat": RangeRatio(), "calibrate": "bootstrap"},
            'with the test "RangeRatio test" (bootstrap of',
        ),
        ({"stat": "f", "ratio": 2}, "the F test, against a ratio of 2:"),
        (
            {"covariates": np.sin(np.arange(20)), "adjust_spread": True},
            "adjusted for 1 covariate in both the mean and the spread",
        ),
    ],
)
def test_the_test_is_named_with_its_design(options, words):
    assert words in homvar.test([P, Q], rng=1, **options).sentence()


def test_a_sentence_on_litters():
    pups = real("nlme::RatPupWeight")
    result = homvar.test(
        "weight ~ Treatment + sex + (1 | Litter)",
        pups,
        "levene",
        by="Treatment",
        within=True,
    )
    assert result.sentence().startswith(
        "Within-Litter variances were compared with a cluster-robust Brown-Forsythe test, "
        f"adjusted for sex: F(2, {result.df[1]:.1f}) = {result.statistic:.3g}, p = "
        f"{result.pvalue:.2g}. The SDs were "
    )


@pytest.mark.parametrize("method", ["joint", "separate"])
def test_the_sentence_of_pairwise(method):
    pairs = homvar.pairwise(CALCIUM, method=method, control="1", rng=1)
    limits = f"{pairs.low[1]:.3g} to {pairs.high[1]:.3g}, p = {pairs.pvalues[1]:.2g}"
    assert f"group 3 over group 1 was {pairs.ratios[1]:.3g} ({limits})" in pairs.sentence()
    assert (
        ("Brown-Forsythe" in pairs.sentence())
        == ("Holm" in pairs.sentence())
        == (method == "separate")
    )


def test_enough_digits_tell_the_limits_apart_and_from_one():
    assert with_limits(1.005, 1.003, 1.008) == ["1.005", "1.003", "1.008"]
    assert with_limits(1.5, 1.0004, 2.25) == ["1.5", "1.0004", "2.25"]
    assert with_limits(2.345, 1.234, np.inf) == ["2.35", "1.23", "inf"]
    result = homvar.test_from_stats([10**7] * 2, variances=[1.005, 1])
    assert (
        "was 1.005 times that of group 1 (95% interval 1.004 to 1.006)" in result.sentence()
    )


def test_a_report_starts_with_its_answer():
    assert "Answer: At the 5% level, the data show that at least two" in report(
        homvar.test(CALCIUM, "bartlett")
    )
    assert "the data do not show that" in report(homvar.test(CALCIUM, rng=1))
    table = homvar.anova("breaks ~ wool * tension", real("datasets::warpbreaks"))
    assert (
        "depends on tension and wool:tension (at alpha = 0.05). No effect was shown for "
        "wool." in report(table)
    )
    assert "was not shown to depend on group" in report(homvar.anova([P, Q]))


def test_a_transform_that_leaves_the_sds_far_apart_is_not_offered():
    found = homvar.diagnose("turnover ~ size", real("validate::SBS2000"), rng=1)
    assert found.transform is None
    assert "the SDs of the logarithms still differ by 4.2 to 1" in report(found)
    assert "could analyse" not in report(found)


def test_the_extremes_of_a_large_group_are_drawn():
    frame = real("Ecdat::MedExp")
    ax = homvar.describe(frame, values="med", by="sex").plot()
    largest = (frame.med - frame.groupby("sex").med.transform("mean")).max()
    assert max(line.get_xdata()[-1] for line in ax.lines) == pytest.approx(largest)
    pyplot.close("all")


def test_the_labels_of_a_diagnosis_do_not_overlap():
    figure = (
        homvar.diagnose(
            "breaks ~ wool * tension", real("datasets::warpbreaks"), n_resamples=9
        )
        .plot()
        .figure
    )
    figure.canvas.draw()
    boxes = [text.get_window_extent() for text in figure.axes[1].texts]
    assert len(boxes) == 6
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    pyplot.close("all")


def test_a_transform_is_offered_if_chance_explains_what_it_leaves():
    found = homvar.diagnose("time ~ C(poison) * treat", real("boot::poisons"), rng=1)
    assert found.transform == "reciprocal"
    assert "their SDs differ by 4.1 to 1" in report(found)


def test_a_resampled_p_value_at_its_floor_is_a_bound():
    groups = [x * sd + 50 for x, sd in zip(normal((19, 19)), (1, 30), strict=True)]
    result = homvar.test(groups, rng=1)
    assert "p ≤ 0.0001" in report(result)
    assert "p ≤ 0.0001 from 9,999 resamples" in result.sentence()
    assert "p ≤ 0.0001" in result.plot().get_legend().get_texts()[-1].get_text()
    for call in homvar.test_cv, homvar.chart, homvar.diagnose, homvar.variance_model:
        assert "≤ 0.0100" in report(call(groups, n_resamples=99, rng=1))
        assert "≤" not in report(call([P, P], n_resamples=99, rng=1))
    assert "p ≤ 0.01" in homvar.variance_model(groups, n_resamples=99, rng=1).sentence()
    alike = homvar.equivalence([groups[0]] * 2, "levene", "bootstrap", margin=99, rng=1)
    assert "p ≤ 0.0001" in report(alike)
    listed = homvar.test([[1, 2, 3], [-50, 0, 70]], "f", "permutation", alternative="less")
    assert "≤" not in report(listed)


def test_a_remedy_in_another_function_reads_as_a_sentence():
    a, b = normal((20, 20))
    text = report(homvar.compare([[*a, 60], b], n_simulations=9, n_resamples=99, rng=1))
    assert "(homvar.test without it " in text


def test_diagnose_gives_the_true_reason_for_leaving_out_the_cells():
    cluster, b, _ = np.indices((3, 2, 75)).reshape(3, -1)
    a = np.arange(450) % 2
    frame = {"y": normal([450])[0], "a": a == 1, "b": b == 1, "lot": cluster}
    text = report(homvar.diagnose("y ~ a * b + (1 | lot)", frame))
    assert "too few clusters" in text
    assert "too small" not in text


@pytest.mark.parametrize("right", ["x", "x + (1 | lot)", "g + x"])
@pytest.mark.parametrize("curve", [0.4, 3])
def test_diagnose_reports_a_curve_that_the_model_of_the_variance_does(right, curve):
    x, e = normal((200, 200))
    frame = {
        "y": curve * x**2 + e,
        "x": x,
        "g": np.arange(200) % 2 == 1,
        "lot": np.arange(200) // 5,
    }
    found = homvar.diagnose(f"y ~ {right}", frame, rng=1, n_resamples=199)
    assert "curvature check" in report(found.variance_model)
    assert "curvature check" in report(found)
    assert report(found).count("the mean is curved in x") <= 1


def test_a_volcanos_legend_is_in_words_and_hides_no_feature():
    groups = normal((30, 30), 300)
    groups[0][:, :40] *= np.geomspace(0.1, 10, 40)
    ax = homvar.test(groups, "levene").plot(kind="volcano")
    ax.figure.draw_without_rendering()
    assert "discoveries at a 5%" in ax.get_legend().get_texts()[1].get_text()
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())


def test_a_gauges_parts_keep_their_places_in_each_group():
    gauge, part, _ = np.indices((2, 6, 3)).reshape(3, -1)
    frame = {"y": normal([36])[0], "gauge": gauge, "part": part}
    ax = homvar.describe(frame, values="y", by="gauge", cluster="part", within=True).plot()
    lengths = [[np.ptp(bar[:, 0]) / 2 for bar in x.get_segments()] for x in ax.collections]
    assert_allclose(lengths, frame["y"].reshape(2, 6, 3).std(axis=2, ddof=1))
    assert ax.figure.axes[1].get_xlabel().startswith("repeatability of y")
