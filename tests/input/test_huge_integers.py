"""Integers whose spread float64 would round away."""

import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import homvar

from ..common import A, B, C, P, Q

BASE = 2**60 + 12_345
V, G = A + B + C, ["a"] * 6 + ["b"] * 7 + ["c"] * 5
VARIANCES = [np.var(x, ddof=1) for x in (A, B, C)]


@pytest.mark.parametrize(
    "make",
    [
        list,
        lambda x: [*x[:-1], np.nan],
        lambda x: [v and decimal.Decimal(v) for v in x],
        lambda x: pd.Series(x, dtype="Int64"),
        lambda x: pd.Series([v and v + 2**63 for v in x], dtype="UInt64"),
        lambda x: pl.Series([v and -v for v in x]),
        pa.array,
    ],
)
def test_every_container_gives_the_right_variances(make):
    values = make([*(BASE + v for v in V), None])
    found = homvar.test(values, "levene", by=[*G, "a"])
    assert_allclose(found.variances, VARIANCES)
    assert_allclose(found.pvalue, homvar.test(V, "levene", by=G).pvalue)


@pytest.mark.parametrize("bases", [(BASE,) * 3, (BASE, 0, -2 * BASE)])
def test_groups_may_lie_far_apart(bases):
    groups = [np.array(x) + base for x, base in zip((A, B, C), bases, strict=True)]
    means = [np.mean(x) + base for x, base in zip((A, B, C), bases, strict=True)]
    for given in {"groups": groups}, {"groups": np.concatenate(groups), "by": G}:
        for found in homvar.test(**given, rng=1), homvar.describe(**given):
            assert_allclose([found.variances, found.means], [VARIANCES, means], rtol=1e-14)
    if bases[1] == 0:
        with pytest.raises(ValueError, match="Subtract a baseline"):
            homvar.anova(groups)


def test_the_other_functions():
    small = pd.DataFrame({"y": V, "g": G})
    huge = small.assign(y=small.y + BASE)
    found, expected = (homvar.anova("y ~ g", x).pairs("g") for x in (huge, small))
    assert_allclose(
        [found.difference, found.pvalue], [expected.difference, expected.pvalue]
    )
    assert_allclose(found.means, expected.means + BASE, rtol=1e-15)
    found, expected = (homvar.variance_components("y ~ (1 | g)", x) for x in (huge, small))
    assert_allclose(
        [*found.sd, found.combined().cv * BASE], [*expected.sd, expected.combined().sd]
    )
    for found in homvar.describe("y ~ g", huge), homvar.test_cv("y ~ g", huge, rng=1):
        assert_allclose(found.cv * BASE, np.sqrt(VARIANCES))
    pairs = np.array([P, Q])
    found, expected = (homvar.test(x, paired=True) for x in (pairs + BASE, pairs))
    assert_allclose(found.pvalue, expected.pvalue)


def test_where_no_origin_can_be_kept_they_are_refused():
    huge = np.array(V) + BASE
    frame = pd.DataFrame({"a": huge, "b": huge})
    for call in (
        lambda x: homvar.test(frame.assign(a=x, b=x), "levene", by=G),
        lambda x: homvar.test(np.c_[x, x], "levene", by=G),
        lambda x: homvar.test(x, "levene", by=G, each=[0] * 18),
        lambda x: homvar.test(np.sin(V), "levene", by=G, covariates=x),
        lambda x: homvar.anova("y ~ 0 + w", {"y": x, "w": np.sin(V)}),
    ):
        with pytest.raises(ValueError, match="Subtract a baseline"):
            call(huge)
        assert np.isfinite(call(huge - BASE).pvalue).all()


def test_a_wide_spread_needs_no_origin():
    nanoseconds = np.array(V) * 10**12 + BASE
    found = homvar.test(np.c_[nanoseconds, nanoseconds], "levene", by=G)
    assert_allclose(found.variances[0], np.multiply(VARIANCES, 1e24))


@pytest.mark.parametrize("dtype", ["int64", "uint64", "Int64"])
def test_a_formula_subtracts_them_exactly(dtype):
    start = BASE + 10**9 * np.arange(18)
    frame = pd.DataFrame(
        {"start": start, "end": start + V, "y": np.add(V, BASE)}, dtype=dtype
    )
    if dtype == "Int64":
        frame = frame.reindex(range(19))
    frame["g"] = [*G, "a"][: len(frame)]
    for left in "end - start", "start - end", f"y - {BASE}":
        assert_allclose(homvar.describe(f"{left} ~ g", frame).variances, VARIANCES)
    with pytest.raises(ValueError, match="Subtract a baseline"):
        homvar.describe("y / 2 ~ g", frame)
