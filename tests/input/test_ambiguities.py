"""Ordinary inputs that could be misread, and the advice on those that cannot be read."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import homvar

from ..common import A, B, C, normal
from ..designs.common import z

SAME = 0.014100496
V, G = np.array(A + B + C), np.repeat(list("abc"), [6, 7, 5])


def test_value_counts_are_matched_by_name():
    frame = pd.DataFrame({"v": V, "g": G})
    result = homvar.test_from_stats(frame.value_counts(["g"]), frame.groupby("g").v.std())
    assert result.sizes == (6, 7, 5)


def test_swapped_levels_that_look_the_same():
    index = pd.MultiIndex.from_product([range(4)] * 2, names=["row", "column"])
    values, labels = pd.Series(V[:16], index), pd.Series(G[:16], index)
    swapped = homvar.test(values, "levene", by=labels.swaplevel().sort_index())
    assert swapped == homvar.test(values, "levene", by=labels)


@pytest.mark.parametrize("width", [18, 4])
@pytest.mark.parametrize("listed", [False, True])
def test_a_column_of_many_features_has_its_observations_down_the_rows(width, listed):
    matrix = np.column_stack([V, *normal((18,) * (width - 1))])
    expected = homvar.test(matrix, "levene", by=G).pvalue
    for data in [
        xr.Dataset({"a": (("obs", "x"), matrix), "g": ("obs", G)}),
        xr.Dataset({"a": (("x", "obs"), matrix.T), "g": ("obs", G)}),
        pl.DataFrame({"a": pl.Series(matrix), "g": G}),
        {"a": matrix, "g": G},
    ]:
        result = homvar.test(data, "levene", values=["a"] if listed else "a", by="g")
        assert_allclose(result.pvalue.ravel(), expected)
        assert len(result.table()["feature"]) == width
    wide = pl.DataFrame({"p": pl.Series(matrix), "q": pl.Series(matrix**2)})
    assert_allclose(
        homvar.test(wide, "f").pvalue, homvar.test([matrix, matrix**2], "f").pvalue
    )


def test_a_matrix_with_a_feature_in_each_row_still_works():
    result = homvar.test({"a": np.stack([V, V]), "g": G}, "levene", values="a", by="g")
    assert_allclose(result.pvalue, SAME)


@pytest.mark.parametrize("role", ["covariates", "cluster", "serial", "subject"])
def test_a_column_along_another_dimension(role):
    data = xr.Dataset({"v": ("obs", V), "g": ("obs", G), "w": ("x", np.arange(18))})
    with pytest.raises(
        ValueError, match=f"{role}= lies along 'x', and the observations along 'obs'"
    ):
        homvar.test(data, values="v", by="g", **{role: "w"})


@pytest.mark.parametrize("lacking", [[4], [4, 11]])
def test_paired_series_that_lack_different_names(lacking):
    frame = pd.DataFrame(np.transpose(normal((20, 20))), [f"s{i}" for i in range(20)])
    first, second = frame[0].drop(frame.index[lacking]), frame[1].drop("s9")[::-1]
    result = homvar.test([first, second], paired=True)
    assert_allclose(
        result.pvalue,
        homvar.test(frame.drop(frame.index[[*lacking, 9]]), paired=True).pvalue,
    )
    assert result.diagnostics.n_incomplete == len(lacking) + 1


def test_dates_are_scored_by_time():
    months = [z(31), 1.5 * z(28), 2 * z(31)]
    series = pd.Series(np.concatenate(months), pd.date_range("2026-01-01", periods=90))
    expected = homvar.test(months, "levene", trend=[0, 31, 59]).pvalue
    frame = series.rename("y").rename_axis("t").reset_index()
    for data, roles in [
        (series.resample("MS"), {}),
        (frame.resample("MS", on="t"), {}),
        (series[::-1], {"by": series.index.to_period("M")[::-1]}),
        (series, {"by": series.index.to_numpy().astype("M8[M]")}),
    ]:
        assert_allclose(homvar.test(data, "levene", trend=True, **roles).pvalue, expected)
    with pytest.raises(ValueError, match=r"2026-03, 2026-02, 2026-01\] have no order"):
        homvar.test(series[::-1], by=series.index.to_period("M")[::-1], trend=[1, 2, 3])


def test_the_resampler_of_a_groupby():
    frame = pd.DataFrame({"v": V, "g": G}, pd.date_range("2026-01-01", periods=18))
    with pytest.raises(TypeError, match=r"pd\.Grouper"):
        homvar.test(frame.groupby("g").resample("MS"))
    assert_allclose(
        homvar.test(frame.groupby(["g", pd.Grouper(freq="MS")])["v"], "levene").pvalue, SAME
    )


class Fitted:
    resid = V


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: homvar.test("y ~ a * C(b)", {"y": V}), "'a', which is not in the data"),
        (lambda: homvar.test(Fitted()), r"test\(y, by=labels, covariates=X\)"),
        (lambda: homvar.test([A, B], "cv"), "call homvar.test_cv"),
        (lambda: homvar.test([A]), "homvar.describe"),
        (lambda: homvar.test(A), "homvar.describe"),
        (lambda: homvar.equivalence([A, B], margin=(0, 4)), "ratio=4, alternative='less'"),
        (
            lambda: homvar.equivalence([A, B], margin=(0.5, np.inf)),
            "ratio=0.5, alternative='greater'",
        ),
        (
            lambda: homvar.test(pl.DataFrame({"y": V, "g": G}), values=pl.col("y"), by="g"),
            "name as a string",
        ),
    ],
)
def test_errors_that_help(call, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        call()


def test_a_million_subjects_that_pair_nothing():
    rows = np.arange(10**6)
    with pytest.raises(ValueError, match="in only one of"):
        homvar.test(np.cos(rows), by=rows % 1_000, subject=rows)
    with pytest.raises(ValueError, match="500,000 subjects in 1,000 groups"):
        homvar.test(np.cos(rows), by=rows % 1_000, subject=rows // 2)
