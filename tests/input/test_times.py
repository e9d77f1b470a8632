"""Times in any unit, zone or container give the sorted data's result."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import homvar

from ..common import normal, report

N = 80
A, B = (x.cumsum() for x in normal((N, N)))
Y, BY = np.concatenate([A, B]), np.repeat(["a", "b"], N)
HOURS = pd.date_range("2025-10-25", periods=N, freq="h", tz="Europe/Paris")
WEEKS = [f"w{i}" for i in range(N)]
TIMES = {
    "from 1680": pd.date_range("1680", periods=N, freq="2500D"),
    "10 ns apart": pd.date_range("2025", periods=N, freq="10ns"),
    "local hours": HOURS,
    "periods from 1500": pd.period_range("1500-01", periods=N, freq="M"),
    "durations": pd.to_timedelta(np.arange(N), "s"),
    "dates": pd.Index(pd.date_range("2020", periods=N).date),
    "ordered text": pd.CategoricalIndex(WEEKS, WEEKS, ordered=True),
    "ordered numbers": pd.CategoricalIndex(range(N, 0, -1), range(N, 0, -1), ordered=True),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", TIMES)
def test_shuffled_rows_give_the_sorted_result(name, seed):
    times, rng = TIMES[name], np.random.default_rng(seed)
    frame = pd.DataFrame({"y": Y, "g": pd.Categorical(BY), "t": times.append(times)})
    frame = frame.iloc[rng.permutation(2 * N)]
    parts = [part for _, part in frame.groupby("g", observed=True)]
    found = [
        homvar.test(frame, values="y", by="g", serial="t"),
        homvar.test(frame.set_index("t"), values="y", by="g", serial=True),
        homvar.test([x.y for x in parts], serial=[x.t for x in parts]),
    ]
    assert_allclose([x.pvalue for x in found], homvar.test([A, B], serial=True).pvalue)


@pytest.mark.parametrize("library", [pl.from_pandas, pa.table])
@pytest.mark.parametrize("name", ["local hours", "10 ns apart"])
def test_paired_series_keep_every_time(library, name):
    frame = pd.DataFrame({"y": Y, "g": BY, "t": TIMES[name].append(TIMES[name])})
    found = homvar.test(library(frame), values="y", by="g", serial="t", paired=True)
    assert_allclose(found.pvalue, homvar.test([A, B], serial=True, paired=True).pvalue)


def test_a_level_gets_what_it_gets_alone(no_cures):
    one = pd.DataFrame({"y": Y, "g": BY, "s": WEEKS * 2})
    both = pd.concat([one.sample(frac=1, random_state=0).assign(e=0), one.assign(e=1)])
    roles = {"values": "y", "by": "g", "subject": "s", "serial": True}
    found = homvar.test(both.reset_index(drop=True), each="e", **roles)
    assert_allclose(found.pvalue[1], homvar.test(one, **roles).pvalue)


def test_columns_in_other_spellings():
    frame = pd.DataFrame({"y": Y, "g": BY, "m": np.arange(2 * N) % 8, "x": np.cos(Y)})
    expected = homvar.test(frame, values="y", by="g", cluster="m")
    assert homvar.test(frame.groupby("g")[["y", "m"]], cluster="m") == expected
    assert "cluster=['g', 'm']" in report(expected)
    found = homvar.test(Y, by=BY, covariates=sparse.csr_matrix(frame[["x"]]))
    assert_allclose(found.pvalue, homvar.test(Y, by=BY, covariates=frame.x).pvalue)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: homvar.test(Y, by=Y), "looks continuous"),
        (
            lambda: homvar.test(
                Y, by=np.random.default_rng(0).integers(3, size=(160, 500))
            ),
            "loop",
        ),
        (
            lambda: homvar.test(
                np.cos(np.arange(300_000)),
                by=np.arange(300_000) // 10,
                cluster=np.arange(300_000) % 5,
            ),
            "too few clusters",
        ),
        (lambda: homvar.chart(Y, by=BY, cluster=BY), "These do: homvar.test"),
        (lambda: homvar.test(Y, by=BY, weights=Y), "np.repeat"),
        (lambda: homvar.sample_size(homvar.test([A, B])), "result.variances"),
    ],
)
def test_errors_are_short_and_say_what_to_do(call, words):
    with pytest.raises((TypeError, ValueError), match=words) as raised:
        call()
    assert len(str(raised.value)) <= 600


@pytest.mark.parametrize(
    ("first", "second", "works"),
    [
        *(
            ("covariates", other, other != "paired")
            for other in ("cluster", "serial", "adjust_spread", "paired")
        ),
        *(("cluster", other, False) for other in ("serial", "adjust_spread", "paired")),
        ("serial", "adjust_spread", False),
        ("serial", "paired", True),
        ("adjust_spread", "paired", False),
    ],
)
def test_the_table_of_designs_that_combine(first, second, works):
    columns = {"covariates": np.cos(Y), "cluster": np.arange(2 * N) // 8}
    options = {name: columns.get(name, True) for name in (first, second)}
    if "adjust_spread" in options:
        options["covariates"] = columns["covariates"]
    if works:
        assert 0 <= homvar.test([A, B], **options).pvalue <= 1
    else:
        with pytest.raises(ValueError, match="combine"):
            homvar.test([A, B], **options)
