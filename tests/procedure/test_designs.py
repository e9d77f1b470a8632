"""Covariates, paired data, trends and a null ratio."""

import csv
import itertools
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import homvar
from benchmarks.studies import designs

from .. import obvious
from ..calibrators.test_pairs import expected_calibrators
from ..common import (
    CALCIUM,
    CALIBRATORS,
    STATISTICS,
    A,
    B,
    C,
    P,
    Q,
    R,
    RangeRatio,
    mc_tolerance,
    normal,
    notes,
    report,
)
from ..designs.common import MADE

X = [[3, 5, 1, 4, 2, 6], [7, 2, 4, 9, 3, 5, 2], [1, 4, 3, 6, 2]]
FRAME = pd.DataFrame(
    {"y": A + B + C, "g": list("a" * 6 + "b" * 7 + "c" * 5), "x": np.concatenate(X)}
)
BY = {"values": "y", "by": "g"}
MEAN = homvar.Levene(center="mean")
SEEDED = {"n_resamples": 199, "rng": 0}
_ROWS = Path(__file__).parents[1].joinpath("data", "design_values.csv").read_text()


class RootLevene(homvar.ScoreStatistic):
    def scores(self, samples):
        return samples.map(
            lambda x: np.abs(x - np.median(x, axis=-1, keepdims=True)) ** 0.5
        )


class NormalNull(homvar.Resampler):
    def resample(self, samples, count, rng):
        return homvar.Samples(rng.normal(size=(count, 1, n)) for n in samples.sizes)


class NormalPValues(homvar.Calibrator):
    def calibrate(self, statistic, samples, rng):
        null = NormalNull().resample(samples, 4_000, rng)
        return (statistic.compute(null) >= statistic.compute(samples)).mean(axis=0)


def distances(groups):
    return [np.abs(x - np.median(x)) for x in map(np.array, groups)]


@pytest.mark.parametrize(
    "row", list(csv.DictReader(_ROWS.splitlines())), ids=lambda r: r["test"]
)
def test_against_r(row):
    if row["dataset"] == "made":
        frame = MADE
    elif row["dataset"] == "made_halves":
        frame = pd.DataFrame(
            {"early": MADE.y[:30].to_numpy(), "late": MADE.y[30:].to_numpy()}
        )
    elif folder := os.environ.get("HOMVAR_REFERENCE_DATA"):
        frame = pd.read_csv(Path(folder, "designs", f"{row['dataset']}.csv"))
    else:
        pytest.skip("needs HOMVAR_REFERENCE_DATA")
    o = dict(item.split("=") for item in row["options"].split(";"))
    expected = float(row["statistic"])
    if row["test"] == "residual_levene":
        stat = MEAN if o["scores"] == "abs" else "levene"
        result = homvar.test(
            frame, stat, values=o["y"], by=o["group"], covariates=o["covariates"].split("+")
        )
        assert result.df == (int(row["df1"]), int(row["df2"]))
    elif row["test"] == "ltrend":
        trend = True
        if o["score"] == "index":
            trend = {name: i for i, name in enumerate(sorted(set(frame[o["group"]])))}
        result = homvar.test(
            frame,
            homvar.Levene(center=o["center"]),
            values=o["y"],
            by=o["group"],
            trend=trend,
            alternative="decreasing",
        )
        expected *= ((len(frame) - 2) / (1 - expected**2)) ** 0.5
    else:
        options = {
            "alternative": o.get("alternative", "two-sided"),
            "ratio": float(o.get("ratio", 1)),
        }
        result = homvar.test(
            [frame[o["x"]], frame[o["y"]]],
            "f" if row["low"] else "levene",
            paired=True,
            **options,
        )
        expected **= 2 if result.alternative == "two-sided" else 1
    assert_allclose(tuple(result), (expected, float(row["pvalue"])), rtol=1e-8)
    if row["low"]:
        assert_allclose(
            result.confidence_interval(), [float(row["low"]), float(row["high"])], rtol=1e-8
        )


# Covariates


@pytest.mark.parametrize(
    ("groups", "options"),
    [
        ([A, B, C], {"covariates": X}),
        ([A, B, C], {"covariates": np.concatenate(X)}),
        ({"a": A, "b": B, "c": C}, {"covariates": {"c": X[2], "a": X[0], "b": X[1]}}),
        (FRAME, BY | {"covariates": "x"}),
        (
            FRAME.assign(z=FRAME.x * 3 + 1e6, one=1),
            BY | {"covariates": ["x", "z", "one", "g"]},
        ),
        (FRAME.y, {"by": FRAME.g, "covariates": FRAME[["x"]]}),
        (FRAME.y.to_numpy(), {"by": FRAME.g, "covariates": [[x, 2 * x] for x in FRAME.x]}),
        (FRAME, BY | {"covariates": FRAME.columns[2:]}),
        (FRAME.groupby("g"), {"covariates": ["x"]}),
        (FRAME.assign(y=FRAME.y + 1e9), BY | {"covariates": "x"}),
        (FRAME.assign(y=FRAME.y * 1e-200), BY | {"covariates": "x"}),
    ],
)
def test_covariates_in_every_form(groups, options):
    for stat, expected in (("levene", (0.362613, 0.701791)), (MEAN, (0.608779, 0.556921))):
        result = homvar.test(groups, stat, **options)
        assert_allclose(tuple(result), expected, atol=1e-6)
        assert result.df == (2, 15)


@pytest.mark.parametrize("levels", [4, 40])
@pytest.mark.parametrize("ratio", [1, 3])
def test_residuals_match_least_squares(levels, ratio):
    rng = np.random.default_rng(0)
    g, batch = np.repeat([0, 1], [70, 90]), rng.permutation(np.arange(160) % levels)
    x, y = rng.normal(size=(2, 160))
    w = np.where(g, 1, ratio**-0.5)
    m = obvious.residual_maker(g, x * w, np.equal.outer(batch, range(levels)) * w[:, None])
    e, covariates = m @ (y * w), [x, pd.Categorical(batch)]
    # As a feature it keeps the plain variances, which REML would otherwise correct.
    result = homvar.test(y[:, None], "bartlett", by=g, covariates=covariates, ratio=ratio)
    assert_allclose(result.statistic, obvious.bartlett([e[:70], e[70:]]))
    assert_allclose(
        result.variances[0], np.bincount(g, (e / w) ** 2) / np.bincount(g, np.diag(m))
    )


@pytest.mark.parametrize("calibrate", ["cat", NormalNull(), NormalPValues()])
def test_every_calibrator_refits_the_model(calibrate):
    labels, batches = designs.uneven_batches(10, None)
    m = obvious.residual_maker(labels, np.equal.outer(batches, np.unique(batches)))
    y, *null = np.random.default_rng(3).normal(size=(4_001, 20)) @ m
    null = np.array(null)
    values = null[:, :10].var(axis=1) / null[:, 10:].var(axis=1)
    expected = np.mean(values <= y[:10].var() / y[10:].var())
    result = homvar.test(
        y, "f", calibrate, by=labels, covariates=batches, alternative="less", rng=0
    )
    assert abs(result.pvalue - expected) < mc_tolerance(0.5, 4_000, 4_000)


@pytest.mark.parametrize("calibrate", [None, "permutation"])
def test_level_with_uneven_batches(calibrate):
    labels, batches = designs.uneven_batches(20, None)
    y = np.random.default_rng(0).normal(size=(40, 1_000))
    unsafe = homvar.test(y, "levene", by=labels, covariates=batches)
    assert np.mean(unsafe.pvalue <= 0.05) > 0.2
    assert "calibrate='bootstrap'" in notes(unsafe)
    safe = homvar.test(
        y, None, calibrate, by=labels, covariates=batches, n_resamples=399, rng=0
    )
    assert abs(np.mean(safe.pvalue <= 0.05) - 0.05) < mc_tolerance(0.05, 1_000, 399)


@pytest.mark.parametrize(("size", "way"), [(16, "F reference"), (12, "bootstrap")])
def test_the_default_resamples_when_leverage_calls_for_it(size, way):
    labels, batches = designs.uneven_batches(96, None, size)
    y = np.random.default_rng(0).normal(size=(192, 1_000))
    result = homvar.test(y, by=labels, covariates=batches, **SEEDED)
    assert way in result.method
    assert np.mean(result.pvalue <= 0.05) < 0.05 + mc_tolerance(0.05, 1_000, 199)
    assert (
        "leverage" in notes(homvar.test(y, "levene", by=labels, covariates=batches))
    ) == (size == 12)


def test_rows_that_are_dropped():
    extra = pd.DataFrame(
        {"y": [99, 50], "g": "a", "x": [np.nan, 3], "lot": ["old", "alone"]}
    )
    frame = pd.concat([FRAME.assign(lot="old"), extra])
    result = homvar.test(frame, "levene", **BY, covariates=["x", "lot"])
    assert (round(result.pvalue, 6), result.sizes) == (0.701791, (6, 7, 5))
    assert result.diagnostics.n_missing == 1
    assert "fits them exactly, leaving no residual: 1" in notes(result)
    with pytest.raises(ValueError, match=r"missing values.*group 'a'"):
        homvar.test(frame, **BY, covariates="x", nan_policy="raise")
    assert np.isnan(homvar.test(frame, **BY, covariates="x", nan_policy="propagate").pvalue)


# Paired data


def test_paired_check_values():
    result = homvar.test([P, Q], "f", paired=True)
    assert_allclose(tuple(result), (7.918426**2, 4.70083e-5), rtol=2e-6)
    assert_allclose(result.confidence_interval(), (0.088028, 0.292851), atol=1e-6)
    assert homvar.test([P, Q], "f", "exact", paired=True).pvalue == result.pvalue
    assert_allclose(
        tuple(homvar.test([P, Q], paired=True, alternative="less")),
        (-3.632722, 0.00546242 / 2),
        rtol=2e-6,
    )
    three = homvar.test([P, Q, R], paired=True)
    assert_allclose(tuple(three), (7.193524, 0.0163069), rtol=5e-6)
    assert three.df == (2, 8)


def test_a_users_scores_get_pairs_and_trends():
    scores = np.sqrt(distances([P, Q, R]))
    assert_allclose(
        homvar.test([P, Q, R], RootLevene(), paired=True).statistic,
        obvious.hotelling(scores),
    )
    expected = stats.pearsonr(scores.ravel(), np.repeat([0, 1, 10], 10)).pvalue
    assert_allclose(homvar.test([P, Q, R], RootLevene(), trend=[0, 1, 10]).pvalue, expected)
    slopes = stats.ttest_1samp(scores[2] - scores[0], 0, alternative="greater")
    both = homvar.test(
        [P, Q, R], RootLevene(), trend=True, paired=True, alternative="increasing"
    )
    assert_allclose(tuple(both), tuple(slopes))


@pytest.mark.parametrize(("n", "k"), [(9, 2), (4, 3)])
def test_permutation_within_subjects(n, k):
    values = np.array([x - x.mean() for x in normal((n,) * k)])
    shuffles = itertools.product(itertools.permutations(range(k)), repeat=n)
    null = [obvious.hartley(values[np.transpose(s), range(n)]) for s in shuffles]
    expected = np.mean(np.array(null) >= obvious.hartley(values) * (1 - 1e-9))
    listed, drawn = (
        homvar.test(
            list(values),
            "hartley",
            homvar.Permutation(center="mean"),
            paired=True,
            n_resamples=b,
            rng=0,
        )
        for b in (9_999, 499)
    )
    assert (listed.pvalue, listed.n_resamples) == (expected, len(null))
    assert abs(drawn.pvalue - expected) < mc_tolerance(expected, 499)


@pytest.mark.parametrize(
    "stat", [*STATISTICS, RangeRatio(), homvar.Levene(correction="hines")]
)
def test_any_statistic_takes_paired_data(stat):
    wide = homvar.test([[*P, 3], [*Q, None]], stat, paired=True, **SEEDED)
    long = pd.DataFrame(
        {
            "y": [*P, *Q[::-1], 3],
            "g": [0] * 10 + [1] * 10 + [0],
            "id": [*range(10), *range(9, -1, -1), 10],
        }
    )
    assert wide.to_dict() == homvar.test(long, stat, **BY, subject="id", **SEEDED).to_dict()
    assert wide.pvalue < 0.1
    assert (wide.sizes, wide.diagnostics.n_incomplete) == ((10, 10), 1)
    assert "1 incomplete subject" in report(wide)


@pytest.mark.parametrize(("n", "on_squares"), [(19, False), (20, True), (2_000, True)])
def test_pairs_of_unlike_shapes(n, on_squares):
    groups = designs.correlated(
        np.random.default_rng(0), ["normal", "exponential"], n, 0.5, 500
    )
    result = homvar.test(groups, paired=True)
    changed = result.diagnostics.stat_used == "squares"
    squares = stats.ttest_rel(*((x - x.mean(axis=0)) ** 2 for x in groups)).pvalue
    assert changed.any() == on_squares
    assert_allclose(result.pvalue[changed], squares[changed])
    assert n < 100 or np.mean(result.pvalue <= 0.05) < 0.05 + mc_tolerance(0.05, 500)


def test_the_paired_interval_is_shorter_and_covers():
    groups = designs.correlated(np.random.default_rng(0), ["normal"] * 2, 100, 0.9, 2_000)
    paired, apart = (homvar.test(groups, "bonett", paired=p) for p in (True, False))
    low, high = paired.confidence_interval()
    assert abs(np.mean((low <= 1) & (high >= 1)) - 0.95) < mc_tolerance(0.05, 2_000)
    assert (high < apart.confidence_interval().high).all()
    assert_array_equal((low > 1) | (high < 1), paired.pvalue < 0.05)


# Trends and ratios


def test_trend_check_value_and_orders():
    result = homvar.test(CALCIUM, "levene", trend=True, alternative="increasing")
    assert_allclose(tuple(result), (2.310065, 0.0132055), rtol=5e-6)
    assert "rises in the order 1 (score 1), 2 (score 2)" in report(result)
    frame = pd.concat(pd.DataFrame({"y": y, "g": g}) for g, y in reversed(CALCIUM.items()))
    with pytest.raises(ValueError, match=r"no order.*trend=\{'5': 1.*categorical"):
        homvar.test(frame, **BY, trend=True)
    for table, trend in [
        (frame, {g: int(g) for g in CALCIUM}),
        (frame.astype({"g": int}), True),
        (frame.astype({"g": pd.CategoricalDtype(list("12345"))}), True),
    ]:
        falling = homvar.test(table, "levene", **BY, trend=trend, alternative="decreasing")
        assert_allclose(falling.pvalue, 1 - result.pvalue)


def test_an_omitted_group_keeps_the_others_scores():
    result = homvar.test([A, [1], B, C], "levene", trend=True, small_groups="omit")
    assert result.pvalue == homvar.test([A, B, C], "levene", trend=[1, 3, 4]).pvalue


def test_level_of_a_trend():
    result = homvar.test(
        list(np.random.default_rng(0).exponential(size=(4, 10, 800))),
        trend=True,
        n_resamples=999,
        rng=0,
    )
    assert abs(np.mean(result.pvalue <= 0.05) - 0.05) < mc_tolerance(0.05, 800, 999)


def test_ratio_check_value():
    result = homvar.test([B, A], "f", ratio=4, alternative="greater")
    assert round(result.pvalue, 7) == 0.0879648
    assert_allclose(result.variances, obvious.variances([B, A]))
    assert_allclose(
        result.confidence_interval(),
        homvar.test([B, A], "f", alternative="greater").confidence_interval(),
    )
    assert "is greater than 4 times that of group 1" in report(result)


@pytest.mark.parametrize(
    ("stat", "calibrate"),
    [
        (s, c)
        for s in STATISTICS
        for c in CALIBRATORS
        if c in expected_calibrators(s, (19, 22))
    ],
)
def test_a_ratio_is_a_change_of_scale(stat, calibrate):
    a, b = (x**3 + 5 for x in normal((19, 22)))
    result = homvar.test([a * 3**0.5, b], stat, calibrate, ratio=3, **SEEDED)
    assert_allclose(tuple(result), tuple(homvar.test([a, b], stat, calibrate, **SEEDED)))


# The follow-ups, and what does not combine


@pytest.mark.parametrize(
    "options", [{"paired": True}, {"covariates": normal((10, 10, 10))}]
)
def test_pairwise_gives_each_pair_its_design(options):
    groups = [P, Q, R]
    result = homvar.pairwise(groups, "levene", **options, **SEEDED)
    for (i, j), pvalue in zip(result.pairs, result.unadjusted_pvalues, strict=True):
        own = {k: v if v is True else [v[i], v[j]] for k, v in options.items()}
        assert pvalue == pytest.approx(
            homvar.test([groups[i], groups[j]], "levene", **own, **SEEDED).pvalue
        )


@pytest.mark.parametrize("stat", ["bonett", "f"])
def test_paired_equivalence_inverts_its_interval(stat):
    low, high = homvar.equivalence([P, R], stat, paired=True, margin=2).interval
    assert_allclose(
        homvar.equivalence([P, R], stat, paired=True, margin=(low, high)).pvalues, 0.05
    )


def test_equivalence_with_covariates():
    labels, batches = designs.uneven_batches(200, None)
    y = (
        np.random.default_rng(0).normal(size=400)
        + 50 * np.unique(batches, return_inverse=True)[1]
    )
    result = homvar.equivalence(y, by=labels, covariates=batches, margin=4, **SEEDED)
    assert result.equivalent
    assert "bootstrap" in result.method
    assert not homvar.equivalence(y, by=labels, margin=4).equivalent


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        (
            FRAME,
            BY | {"covariates": "x", "stat": "bartlett", "calibrate": "exact"},
            "These do.*'bootstrap'",
        ),
        (FRAME, BY | {"covariates": "x", "stat": "lrt", "calibrate": "slrt"}, "residuals"),
        (FRAME, BY | {"covariates": "y"}, "constant given the covariates"),
        (FRAME, BY | {"covariates": "age"}, "covariates must name columns"),
        (
            FRAME,
            BY | {"covariates": ["z"] * 13 + list("abcde")},
            "values of group 'c' exactly",
        ),
        (
            FRAME,
            BY | {"covariates": [1.5] * 17 + ["n/a"]},
            "covariate 0 holds 'n/a'|Covariate 0",
        ),
        (FRAME, BY | {"covariates": [1.5] * 17 + [np.inf]}, "infinite"),
        ([P, Q], {"covariates": [list("abcdefghij")] * 2}, "subject="),
        ([P, Q], {"covariates": [P, Q], "paired": True}, "does not combine"),
        ([A, B], {"paired": True}, "groups 0, 1 have 6 and 7"),
        (FRAME, BY | {"paired": True}, "subject="),
        (FRAME, BY | {"subject": "x"}, "Subject 2 appears twice in group 'b'"),
        ([P, Q], {"subject": range(10)}, "paired=True"),
        (
            [P, Q],
            {"paired": True, "calibrate": "bootstrap"},
            "These do: 'asymptotic', 'permutation'",
        ),
        (
            [P, Q],
            {"paired": True, "stat": "bartlett", "calibrate": "asymptotic"},
            "These do: 'permutation'",
        ),
        ([P, np.add(P, 0.1)], {"paired": True}, "same amount"),
        ([P, np.multiply(P, 0.1)], {"paired": True, "stat": "f"}, "perfectly correlated"),
        (normal((3,) * 4), {"paired": True}, "as many subjects"),
        ([A, B, C], {"trend": True, "stat": "bartlett"}, "These do.*'levene'"),
        ([A, B, C], {"trend": [1, 2]}, "each of the 3 groups; got 2"),
        ([A, B, C], {"trend": [1, 1, 1]}, "must differ"),
        ([A, B, C], {"trend": {0: 1, 1: 2}}, "none for group 2"),
        ([A, B, C], {"trend": True, "alternative": "less"}, "'increasing'"),
        ([A, B, C], {"alternative": "increasing"}, "trend=True"),
        ([A, B, C], {"ratio": 2}, "two groups; got 3"),
        ([A, B], {"ratio": 0}, "positive"),
        ([A, B], {"ratio": 2, "trend": True}, "does not combine"),
    ],
)
def test_what_does_not_combine(groups, options, message):
    with pytest.raises(ValueError, match=message):
        homvar.test(groups, **options)
