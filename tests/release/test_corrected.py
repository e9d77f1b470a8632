"""Corrected results, and the calls for their earlier numbers, where no record has them."""

import functools

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import homvar

from ..common import CALCIUM, A, B, C, P, Q, normal

V, G = np.concatenate([A, B, C]), np.repeat(list("abc"), [6, 7, 5])

levene = functools.partial(homvar.test, stat="levene")


class Parent(homvar.Statistic):
    @functools.cached_property
    def traits(self):
        return homvar.Traits(invariant=True, calibrator="cat")

    def compute(self, samples):
        return np.ptp(np.log(samples.variances), axis=-1)


class Child(Parent):
    def compute(self, samples):
        return np.ptp(samples.variances, axis=-1)


class Declared(Child):
    traits = homvar.Traits(invariant=True, calibrator="cat")


class Wrapped(homvar.Statistic):
    def __init__(self, inner):
        self.inner = inner

    def compute(self, samples):
        return self.inner.compute(samples)


class Through(homvar.Calibrator):
    def __init__(self, earlier):
        self.earlier = earlier

    def calibrate(self, statistic, samples, rng):
        if self.earlier:
            statistic = Wrapped(statistic)
        return homvar.Bootstrap().calibrate(statistic, samples, rng)


def cached_traits(earlier):
    child = Declared() if earlier else Child()
    return [homvar.test(CALCIUM, child, rng=0) for _ in range(2)][1]


def calibrate_in_a_design(earlier):
    x = normal((10, 10))
    return levene([P, Q], calibrate=Through(earlier), covariates=x, rng=0)


def arrow_categories(earlier):
    batch = pa.array(np.arange(18) % 3).dictionary_encode()
    column = pd.Series(batch, dtype=pd.ArrowDtype(batch.type))
    return levene(V, by=G, covariates=column.astype(int) if earlier else column)


def swapped_levels(earlier):
    index = pd.MultiIndex.from_product([range(3), list("uvwxyz")], names=["a", "b"])
    labels = pd.Series(G, index).swaplevel().sort_index()
    return levene(pd.Series(V, index), by=labels.to_numpy() if earlier else labels)


def lacking_names(earlier):
    pair = [pd.Series(P, list("abcdefghij")), pd.Series(Q, list("abdefghijk"))]
    return levene([x.to_numpy() for x in pair] if earlier else pair, paired=True)


def square_column(earlier):
    matrix = np.column_stack(normal((18,) * 18))
    return levene({"a": matrix.T if earlier else matrix, "g": G}, values=["a"], by="g")


def other_dimension(earlier):
    data = xr.Dataset({"v": ("obs", V), "g": ("obs", G), "w": ("x", np.arange(18.0))})
    return levene(data, values="v", by="g", covariates=data.w.values if earlier else "w")


def dates(earlier):
    days = pd.to_datetime(["2026-01-01", "2026-01-02", "2026-03-01"])
    groups = dict(zip(days, normal((10,) * 3), strict=True))
    return levene(groups, trend=range(3) if earlier else True)


def resample_key(earlier):
    frame = pd.DataFrame({"t": pd.to_timedelta(np.arange(18), "D")})
    frame["v"] = pd.to_timedelta(V, "s")
    return levene(frame.resample("6D", on="t"), values=["t", "v"] if earlier else None)


#: The sum of the p-values of each at commit d65f93b, with earlier=False.
RELEASED = {
    cached_traits: 0.0001,
    calibrate_in_a_design: 0.0121,
    arrow_categories: 0.0195767933,
    swapped_levels: 0.210737075,
    lacking_names: 0.0054624191,
    square_column: 11.1333365,
    other_dimension: 0.0206728785,
    dates: 0.979248315,
    resample_key: 1.0970026,
}


@pytest.mark.parametrize("case", RELEASED)
def test_the_call_for_the_earlier_number(case):
    assert_allclose(np.sum(case(earlier=True).pvalue), RELEASED[case], rtol=1e-7)


@pytest.mark.parametrize("unit", [0.01, 0.1, 0.3, 0.7])
@pytest.mark.parametrize("shift", [0, 1, 7, 10.1])
def test_paired_bonett_with_a_group_of_two_equal_halves(shift, unit):
    """Its squares are constant, so rounding error must not give them a correlation."""
    pairs = np.array([[3, 0, 3, 0, 0, 3], [2, 3, 1, 0, 3, 3]])
    run = functools.partial(homvar.test, stat="bonett", paired=True)
    assert_allclose(tuple(run(list((pairs + shift) * unit))), tuple(run(list(pairs))))
