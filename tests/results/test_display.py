"""Plots and HTML."""

import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import homvar

from ..common import CALCIUM, CALIBRATORS, PAIR, P, Q, normal

matplotlib.use("agg")
# The last is not valid mathtext, so drawing fails if it is parsed.
HOSTILE = dict(zip(["<b>a&b</b>", "$x$", r"$\nosuch$"], normal((10, 12, 14)), strict=True))
HOSTILE_PAIR = dict(list(HOSTILE.items())[::2])


@pytest.fixture(autouse=True)
def _no_show(monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: pytest.fail("show was called"))
    yield
    pyplot.close("all")


@pytest.mark.parametrize("calibrate", CALIBRATORS)
@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_null_distribution_shows_the_observed_value_and_the_region(calibrate, alternative):
    result = homvar.test(PAIR, "bartlett", calibrate, alternative=alternative, rng=0)
    ax = result.plot()
    assert ax.lines[0].get_xdata()[0] == result.statistic
    (region,) = (patch for patch in ax.patches if patch.get_hatch())
    corners = region.get_path().transformed(region.get_patch_transform()).vertices[:, 0]
    assert_allclose(
        corners.max() if alternative == "less" else corners.min(), result.critical_value()
    )


def test_a_two_sided_ratio_has_two_regions():
    ax = homvar.test(PAIR, "f").plot()
    assert sum(bool(patch.get_hatch()) for patch in ax.patches) == 2
    assert ax.get_xscale() == "log"


def test_feature_plots():
    groups = dict(zip(HOSTILE_PAIR, normal((10, 10), 200), strict=True))
    result = homvar.test(groups, "f")
    assert sum(bar.get_height() for bar in result.plot().patches) == 200
    ax = result.plot(kind="volcano")
    assert_allclose(ax.lines[0].get_xdata(), np.log2(result.statistic))
    ax.figure.canvas.draw()


def test_simulation_plot_passes_through_the_rate():
    study = homvar.simulate([9, 9], "f", n_simulations=500, rng=0)
    x, y = study.plot().lines[0].get_data()
    assert y[np.abs(x - 0.05).argmin()] == study.rate


@pytest.mark.parametrize("function", [homvar.chart, homvar.pairwise])
def test_labels_stay_text_on_the_callers_axes(function):
    _, ax = pyplot.subplots()
    assert function(HOSTILE, n_resamples=99).plot(ax) is ax
    ax.figure.canvas.draw()
    assert any(
        "$x$" in tick.get_text() for tick in ax.get_xticklabels() + ax.get_yticklabels()
    )


@pytest.mark.parametrize(("function", "axis"), [(homvar.chart, 0), (homvar.pairwise, 1)])
def test_long_labels_that_differ_in_the_middle_stay_distinct(function, axis):
    names = [f"The north line's filling head {i}, night shift, second lot" for i in "123"]
    ax = function(dict(zip(names, normal((9, 9, 9)), strict=True)), rng=0).plot()
    ticks = {tick.get_text() for tick in (ax.xaxis, ax.yaxis)[axis].get_ticklabels()}
    assert len(ticks) == 3
    assert max(map(len, ticks)) < len(names[0])


@pytest.mark.parametrize("function", [homvar.chart, homvar.pairwise])
def test_legend_hides_no_mark_on_the_callers_axes(function):
    _, ax = pyplot.subplots(figsize=(4, 3))
    function(normal((10,) * 30), n_resamples=99, rng=0).plot(ax)
    ax.figure.canvas.draw()
    marks = [line.get_xydata() for line in ax.lines if line.get_marker() in "oD"]
    box = ax.get_legend().get_window_extent()
    assert box.count_contains(ax.transData.transform(np.concatenate(marks))) == 0


def test_missing_matplotlib_says_how_to_install(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("homvar._results.plots")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"pip install.*\[plot\]"):
        homvar.test(CALCIUM, "levene").plot()


@pytest.mark.parametrize(
    "result",
    [
        lambda: homvar.test(HOSTILE),
        lambda: homvar.test(HOSTILE_PAIR, "f", alternative="less"),
        lambda: homvar.test(
            dict(zip(HOSTILE, normal((5, 5, 5), 3), strict=True)), "levene"
        ),
        lambda: homvar.chart(HOSTILE),
        lambda: homvar.pairwise(HOSTILE),
        lambda: homvar.equivalence(HOSTILE_PAIR, margin=2),
        lambda: homvar.compare(
            HOSTILE_PAIR, tests=["f"], alternative="less", n_simulations=9
        ),
    ],
)
def test_html_is_well_formed_and_labels_stay_text(result):
    root = ElementTree.fromstring(result()._repr_html_())
    assert root.find(".//b") is None
    assert "<b>a&b</b>" in "".join(root.itertext())


def test_the_plot_of_a_cv_test_marks_its_statistic():
    for method in ("bootstrap", "feltz_miller"):
        result = homvar.test_cv([P, Q], method=method, rng=1)
        assert result.statistic in [line.get_xdata()[0] for line in result.plot().lines]


def test_the_plot_of_a_specification_has_the_limits_and_the_line():
    result = homvar.test_sd([P, Q], 7.5, alternative="less")
    side = result.plot().figure.axes[1]
    ends = [segment[:, 0].tolist() for segment in side.collections[0].get_segments()]
    assert ends == [[0, high] for high in result.confidence_interval().high]
    assert [list(x.get_xdata()) for x in side.lines] == [list(result.sd), [7.5, 7.5]]
