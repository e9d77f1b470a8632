import json
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import homvar

from ...calibrators.test_pairs import expected_calibrators
from ...common import CALIBRATORS, STATISTICS, RangeRatio, cut_for, normal


def column(groups, j):
    return [x[:, j] for x in groups]


@pytest.mark.parametrize(
    ("stat", "calibrate"),
    [
        (s, c)
        for s in STATISTICS
        for c in CALIBRATORS
        if c in expected_calibrators(s, (9, 12))
    ]
    + [(RangeRatio(), c) for c in CALIBRATORS[:3]]
    + [("levene", homvar.Bootstrap(early_stop=5)), ("f", homvar.Permutation(early_stop=5))],
)
def test_a_batch_equals_a_loop(stat, calibrate):
    groups = cut_for(stat, [x**3 for x in normal((11, 14, 11), 16)])
    groups[0][:2, [1, 5]] = groups[1][0, 2] = np.nan
    many = homvar.test(groups, stat, calibrate, n_resamples=99, rng=0)
    assert many.null_distribution is None
    for j in (0, 1, 2, 15):
        one = homvar.test(column(groups, j), stat, calibrate, n_resamples=99, rng=0)
        assert_allclose([many.statistic[j], many.pvalue[j]], tuple(one), rtol=1e-9)
        assert tuple(many.sizes[j]) == one.sizes
        assert_allclose(many.variances[j], one.variances)


def test_every_form_of_many_features():
    groups = normal((5, 7, 6), 4)
    expected = [stats.bartlett(*column(groups, j)).pvalue for j in range(4)]
    matrix, labels = np.concatenate(groups), np.repeat(["a", "b", "c"], [5, 7, 6])
    order, names = np.random.default_rng(0).permutation(18), list("wxyz")
    table = dict(zip(names, matrix.T, strict=True)) | {"g": labels}
    frame = pd.DataFrame(table)
    for data, options, features in [
        (groups, {}, None),
        ([x.T for x in groups], {"axis": -1}, None),
        ([x.tolist() for x in groups], {}, None),
        (matrix[order], {"by": labels[order]}, None),
        (matrix[order].T.copy(), {"by": labels[order], "axis": 1}, None),
        (frame, {"by": "g", "values": names}, tuple(names)),
        (pl.DataFrame(table), {"by": "g", "values": names}, tuple(names)),
        (frame[names], {"by": labels}, tuple(names)),
        (frame.groupby("g")[names], {}, tuple(names)),
        ({g: part[names] for g, part in frame.groupby("g")}, {}, tuple(names)),
    ]:
        result = homvar.test(data, "bartlett", **options)
        assert_allclose(result.pvalue, expected)
        assert result.features == features


def test_features_keep_their_shape():
    groups = [x.transpose(1, 0, 2) for x in normal((8, 9), 2, 3)]
    result = homvar.test(groups, "f", axis=1)
    assert_allclose(result.statistic, groups[0].var(1, ddof=1) / groups[1].var(1, ddof=1))
    assert result.variances.shape == (2, 3, 2)
    assert (
        result.adjusted_pvalue().shape == result.confidence_interval().low.shape == (2, 3)
    )
    assert_allclose(
        result.critical_value(0.1).high, np.full((2, 3), stats.f.isf(0.05, 7, 8))
    )
    assert result.to_dict()["feature"][-1] == [1, 2]


@pytest.mark.parametrize("calibrate", CALIBRATORS)
def test_undefined_features_are_nan_with_one_warning(calibrate):
    clean = normal((8, 8, 8), 30)
    groups = [x.copy() for x in clean]
    groups[0][:, 3] = 0.1
    groups[1][1:, 7] = groups[2][:, 9] = np.nan
    with pytest.warns(homvar.HomvarWarning, match="3 of 30 features") as caught:
        result = homvar.test(groups, "bartlett", calibrate, n_resamples=99, rng=0)
    expected = homvar.test(
        clean, "bartlett", calibrate, n_resamples=99, rng=0
    ).pvalue.copy()
    expected[[3, 7, 9]] = np.nan
    assert len(caught) == 1
    assert_allclose(result.pvalue, expected)
    assert_array_equal(np.isnan(result.statistic), np.isnan(expected))
    assert "3 undefined" in result.summary()


def test_propagate_leaves_complete_features_alone():
    groups = normal((8, 8), 3)
    groups[0][0, 1] = np.nan
    result = homvar.test(groups, "levene", nan_policy="propagate")
    assert_array_equal(np.isnan(result.pvalue), [False, True, False])


def test_missing_values_cost_one_call_for_each_pattern_of_sizes():
    class Counting(homvar.Statistic):
        calls = 0

        def compute(self, samples):
            self.calls += 1
            return homvar.Bartlett().compute(samples)

        def reference(self, sizes):
            return stats.chi2(len(sizes) - 1)

    data = np.array(normal((20, 20, 20), 3_000))
    data[np.random.default_rng(1).random(data.shape) < 0.02] = np.nan
    statistic = Counting()
    result = homvar.test(data, statistic)
    assert statistic.calls == len(np.unique(result.sizes, axis=0)) < 100
    assert_array_equal(result.diagnostics.n_missing, np.isnan(data).sum(axis=(0, 1)))


def test_features_in_very_different_units():
    groups, units = normal((10, 12), 20), np.geomspace(1e-150, 1e150, 20)
    expected = homvar.test(groups, n_resamples=199, rng=0).pvalue
    assert_array_equal(
        homvar.test([x * units for x in groups], n_resamples=199, rng=0).pvalue, expected
    )


@pytest.mark.parametrize("early_stop", [None, 20])
@pytest.mark.parametrize("stat", ["bartlett", "levene"])
@pytest.mark.parametrize("exact", [True, False])
def test_null_pvalues_are_uniform(stat, exact, early_stop):
    count, resamples = 2_000, 4_999
    calibrator = homvar.Bootstrap(center="mean", early_stop=early_stop)
    if exact:
        calibrator = homvar.Permutation(center=None, early_stop=early_stop)
    groups = normal((20, 20, 20) if exact else (60, 60, 60), count)
    # Features share their resamples, so pool several runs to average that error out.
    runs = [[x[:, i::20] for x in groups] for i in range(20)]
    p = np.concatenate(
        [
            homvar.test(g, stat, calibrator, n_resamples=resamples // 5, rng=i).pvalue
            for i, g in enumerate(runs)
        ]
    )
    for level in (0.01, 0.05, 0.1, 0.25, 0.5):
        error = np.sqrt(level * (1 - level) * (1 / count + 1 / (20 * resamples // 5)))
        assert abs(np.mean(p <= level) - level) < 4 * error


def test_note_when_too_few_resamples_hide_a_discovery():
    groups = normal((19, 19), 100)
    groups[0][:, 0] *= 50
    few, enough = (homvar.test(groups, n_resamples=n, rng=0) for n in (199, 9_999))
    assert "n_resamples=9_999" in few.diagnostics.notes[0]
    with pytest.warns(homvar.HomvarWarning, match="may hide discoveries"):
        assert few.adjusted_pvalue()[0] > 0.05
    assert enough.adjusted_pvalue()[0] < 0.05
    assert not enough.diagnostics.notes


def test_adjusted_pvalues():
    groups = normal((10, 10), 200)
    groups[0][:, :30] *= 4
    groups[0][:, -1] = 1
    with pytest.warns(homvar.HomvarWarning):
        result = homvar.test(groups, "f")
    p = result.pvalue[:-1]
    for method in ("bh", "by"):
        expected = [*stats.false_discovery_control(p, method=method), np.nan]
        assert_allclose(result.adjusted_pvalue(method), expected)
    holm = [min(1, max(q * (p >= q).sum() for q in p if q <= x)) for x in p]
    assert_allclose(result.adjusted_pvalue("holm")[:-1], holm)
    assert result.summary().split("adjusted p\n")[1].split()[0] == str(p.argmin())


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("calibrate", ["asymptotic", homvar.Bootstrap(early_stop=5)])
def test_a_frame_is_one_call_away(frame, calibrate):
    groups = normal((8, 8, 8), 5)
    groups[0][:, 0] = groups[1][0, 1] = np.nan
    with pytest.warns(homvar.HomvarWarning):
        result = homvar.test(groups, "levene", calibrate, rng=0)
    table = frame(json.loads(json.dumps(result.to_dict(), allow_nan=False)))
    assert_array_equal(table["pvalue"].to_numpy(), result.pvalue)
    assert list(table["sizes"][1]) == [8, 7, 8]


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("stat", "calibrate"),
    [
        ("levene", "bootstrap"),
        ("levene", "permutation"),
        ("levene", "cat"),
        ("cahoy", None),
    ],
)
def test_memory_does_not_grow_with_the_resamples(stat, calibrate):
    groups = normal((10_000, 10_000))
    few, many = (
        peak_bytes(lambda n=n: homvar.test(groups, stat, calibrate, n_resamples=n, rng=0))
        for n in (50, 500)
    )
    assert many < 1.2 * few


@pytest.mark.parametrize(
    ("small", "large"), [((4, 100_000), (4, 1_000_000)), ((1_000, 100), (10_000, 100))]
)
def test_memory_grows_linearly_in_long_form(small, large):
    def peak(k, n):
        values, labels = normal([k * n])[0], np.tile(np.arange(k), n)
        return peak_bytes(lambda: homvar.test(values, by=labels))

    assert peak(*large) < 12 * peak(*small)
