"""Sentences for a paper, and the answers in words at the top of each report."""

import itertools
import re

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import homvar
from homvar._common.text import with_limits

from ..common import CALCIUM, STATISTICS, P, Q, RangeRatio, real, report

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
        "weight ~ Treatment + sex + (1 | Litter)", pups, by="Treatment", within=True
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
