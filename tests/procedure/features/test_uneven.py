"""Features of different sizes in one batch, against a loop over them; and ``each=``."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import homvar
from benchmarks.copies import COPIES
from homvar._procedure.features import run
from homvar.statistics._names import STATISTICS

from ...common import LEVENES, notes

UNEVEN = [
    s
    for s in (
        *(kind() for kind in STATISTICS.values()),
        *LEVENES,
        COPIES["bartlett"],
        COPIES["levene"],
    )
    if s.traits.uneven
]
COUNT = 24


def awkward(k, kind):
    rng = np.random.default_rng(k)
    data = rng.standard_t(4, (k, 12, COUNT))
    if kind != "plain":
        data[..., :8] = np.round(data[..., :8]) / 10  # Ties.
        data[0, :, 8] = data[:, :, 9] = 0.1
    data[rng.random(data.shape) < 0.25] = np.nan
    data[1, :, 10] = data[0, 1:, 11] = data[:, 2:, 12] = np.nan
    data = {"far": data + 1e7, "extreme": data * 10.0 ** np.linspace(-200, 200, COUNT)}.get(
        kind, data
    )
    return [data[0, :11], *data[1:]]


def assert_equals_a_loop(groups, *args, **options):
    options |= {"n_resamples": 99, "rng": 0}
    with warnings.catch_warnings(action="ignore", category=homvar.HomvarWarning):
        many = homvar.test(groups, *args, **options)
        for j in range(COUNT):
            try:
                one = homvar.test([x[:, j] for x in groups], *args, **options)
            except ValueError:
                assert np.isnan(many.pvalue[j])
                continue
            assert_allclose(
                [many.statistic[j], many.pvalue[j]], tuple(one), rtol=1e-6, atol=1e-9
            )
            assert_allclose(
                many.variances[j][np.isin(many.labels, one.labels)],
                one.variances,
                rtol=1e-6,
            )
            assert_allclose(
                many.diagnostics.kurtosis[j], one.diagnostics.kurtosis, rtol=1e-6
            )
            if len(groups) == 2 and min(one.sizes) >= 5 and j % 5 == 0:
                assert_allclose(
                    np.array(many.confidence_interval())[:, j],
                    one.confidence_interval(),
                    rtol=1e-6,
                )
    assert np.isfinite(many.pvalue).sum() > COUNT / 3


@pytest.mark.parametrize("kind", ["plain", "tied", "far", "extreme"])
@pytest.mark.parametrize("stat", UNEVEN)
def test_a_batch_equals_a_loop(stat, kind):
    assert_equals_a_loop(awkward(2 if stat.traits.two_groups else 3, kind), stat)


@pytest.mark.parametrize(
    ("k", "args", "options"),
    [
        (3, ("bartlett", "kurtosis"), {}),
        (3, ("bhandary_dai", "kurtosis"), {}),
        (2, ("f", "kurtosis"), {"alternative": "less"}),
        (2, ("levene",), {"alternative": "greater", "ratio": 3}),
        (4, (), {}),
        (4, (), {"small_groups": "omit"}),
        (4, ("obrien",), {"small_groups": "omit"}),
        (4, ("levene",), {"small_groups": "omit", "trend": True}),
        (4, ("bartlett", "permutation"), {}),
        (4, ("quasi", homvar.Permutation(early_stop=5)), {}),
        (
            2,
            ("levene", homvar.Bootstrap(smooth=False, early_stop=5)),
            {"alternative": "less"},
        ),
        (2, ("f", "bootstrap"), {}),
    ],
)
@pytest.mark.parametrize("kind", ["tied", "far"])
def test_with_other_options(kind, k, args, options):
    assert_equals_a_loop(awkward(k, kind), *args, **options)


def test_permutations_that_are_drawn_again_match_a_loop():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(5, 30, 12))
    for j in range(12):  # The same total, so that they share a batch; and frequent ties.
        data[j % 5, : 1 + j, j] = data[(j + 1) % 5, : 12 - j, j] = np.nan
    many = homvar.test(list(data), "bartlett", "permutation", rng=0)
    loop = [
        homvar.test(list(data[..., j]), "bartlett", "permutation", rng=0).pvalue
        for j in range(12)
    ]
    assert_array_equal(many.pvalue, loop)


@pytest.mark.parametrize(
    ("stat", "calibrate", "most"),
    [("levene", None, 1), ("bartlett", "kurtosis", 1), (None, None, 60)],
)
def test_the_number_of_batches_does_not_follow_the_patterns(
    monkeypatch, stat, calibrate, most
):
    rng, calls, real = np.random.default_rng(0), [], run.run_batch
    data = np.where(rng.random((6, 10, 500)) < 0.15, np.nan, rng.normal(size=(6, 10, 500)))
    monkeypatch.setattr(run, "run_batch", lambda *a, **k: calls.append(1) or real(*a, **k))
    result = homvar.test(list(data), stat, calibrate, n_resamples=19, rng=0)
    assert len(calls) <= most < len(np.unique(result.sizes, axis=0)) / 5


def test_a_statistic_that_does_not_opt_in_gets_one_tuple():
    seen = []

    class Watchful(homvar.Bartlett):
        def reference(self, sizes):
            seen.extend(map(type, sizes))
            return super().reference(sizes)

    with pytest.warns(homvar.HomvarWarning):
        homvar.test(awkward(3, "plain"), Watchful())
    assert set(seen) == {int}


def tidy():
    rng = np.random.default_rng(0)
    gene, arm, subject = np.indices((8, 3, 12)).reshape(3, -1)
    frame = pd.DataFrame(
        {
            "gene": gene,
            "arm": arm,
            "id": subject,
            "x": subject**2,
            "y": rng.normal(size=288),
        }
    )
    frame = frame.astype({"arm": "category"}).sample(frac=0.93, random_state=0)
    return frame.assign(y=frame.y.mask(rng.random(len(frame)) < 0.03))[
        (frame.gene != 5) | (frame.arm != 1)
    ]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"stat": "bartlett"},
        {"stat": "fligner"},
        {"trend": True},
        {"covariates": "x"},
        {"subject": "id"},
    ],
)
def test_each_equals_a_loop_over_the_levels(options):
    frame = tidy()
    options = options | {
        "values": "y",
        "by": "arm",
        "small_groups": "omit",
        "n_resamples": 99,
        "rng": 0,
    }
    result = homvar.test(frame, each="gene", **options)
    assert result.features == tuple(frame.gene.unique())
    for j, gene in enumerate(result.features):
        one = homvar.test(frame[frame.gene == gene], **options)
        assert_allclose([result.statistic[j], result.pvalue[j]], tuple(one))
        assert result.diagnostics.n_missing[j] == one.diagnostics.n_missing
    assert "1 of the features were tested without" in notes(result)


def test_each_with_several_columns_and_a_missing_group():
    frame = tidy().assign(half=lambda f: f.id < 6)
    with pytest.warns(homvar.HomvarWarning, match=r"2 of 16.*\(5, .*small_groups='omit'"):
        result = homvar.test(frame, "levene", values="y", by="arm", each=["gene", "half"])
    assert {
        f[0] for f, p in zip(result.features, result.pvalue, strict=True) if np.isnan(p)
    } == {5}
    with pytest.raises(ValueError, match="one column"):
        homvar.test(frame, values=["x", "y"], by="arm", each="gene")


def test_one_large_level_pads_no_others():
    rng = np.random.default_rng(0)
    level = np.concatenate([np.repeat(np.arange(1, 5_001), 9), np.zeros(200_000, int)])
    y, arm = rng.normal(size=len(level)), np.arange(len(level)) % 2
    tracemalloc.start()
    result = homvar.test(y, "bartlett", by=arm, each=level)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * y.nbytes
    assert_allclose(
        result.pvalue[-1], homvar.test(y[level == 0], "bartlett", by=arm[level == 0]).pvalue
    )
