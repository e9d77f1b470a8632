"""One table, in every container and spelling, gives what plain arrays give in every design.

The one exception is a trend over labels that have no order, which is homvar's own error.
"""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import homvar

ARMS = ["mid", "low", "top"]
DESIGNS = {
    "plain": {},
    "one-sided": {"alternative": "less"},
    "trend": {"trend": True, "alternative": "increasing"},
    "covariates": {"covariates": ["age", "batch", "day"]},
    "spread": {"covariates": ["batch"], "adjust_spread": True},
    "slopes": {"covariates": ["day"], "slopes": "separate"},
    "paired": {"subject": "day"},
    "cluster": {"cluster": "batch"},
    "within": {"cluster": "batch", "within": True},
    "serial": {"serial": "day"},
    "paired series": {"serial": "day", "subject": "day"},
    "each": {"each": "site", "cluster": "batch"},
}
ROLES = ("covariates", "subject", "cluster", "serial", "each")


def generate(rng, k, nulls):
    """Return columns of floats, with NaN for a null. `arm` is a place in `ARMS`."""
    arm, day = np.tile(np.arange(k), 40), np.repeat(np.cumsum(rng.integers(1, 4, 40)), k)
    table = {
        "arm": arm,
        "day": day,
        "batch": rng.integers(6, size=40 * k),
        "site": np.arange(40 * k) // (20 * k),
    }
    table["age"] = rng.integers(20, 70, 40 * k)
    table["y"] = (
        np.rint(100 * rng.standard_t(5, 40 * k) * (1 + arm))
        + 50 * (table["batch"] % 2)
        + day
    )
    table = {name: column.astype(float) for name, column in table.items()}
    for column in table.values() if nulls else ():
        column[rng.integers(k, 40 * k, 2)] = np.nan
    return table


def expected(table, options):
    """Test NumPy arrays, in the declared order of the arms."""
    table = {name: x[np.argsort(table["arm"], kind="stable")] for name, x in table.items()}
    table["batch"] = np.array([None if np.isnan(b) else f"b{b}" for b in table["batch"]])
    return homvar.test(
        table["y"], "levene", by=table["arm"], **held(options, table.__getitem__)
    )


def held(options, column):
    """Return the options with the columns in place of their names."""
    return {
        role: given
        if role not in ROLES
        else list(map(column, given))
        if isinstance(given, list)
        else column(given)
        for role, given in options.items()
    }


def spell(table, k, rng):
    """Return a frame with each column spelled at random, and whether arms have an order."""
    frame = pd.DataFrame(table)
    codes = {name: frame[name].fillna(-1).astype(int) for name in ("arm", "batch", "site")}
    ordered = rng.random() < 0.8
    frame["arm"] = pd.Categorical.from_codes(codes["arm"], ARMS[:k], ordered=True)
    if not ordered:
        frame["arm"] = frame.arm.astype(rng.choice(["object", "string"]))
    numbered = rng.random() < 0.5
    frame["batch"] = pd.Categorical.from_codes(
        codes["batch"], [5, 3, 8, 1, 9, 2] if numbered else list("qwerty")
    )
    if not numbered and rng.random() < 0.5:
        frame["batch"] = frame.batch.astype(object)
    frame["site"] = pd.Categorical.from_codes(codes["site"], ["x", "y"])
    dates = pd.Timestamp("2026-02-01") + pd.to_timedelta(frame.day, "D")
    frame["day"] = [
        frame.day,
        frame.day.astype("Int64"),
        dates,
        dates.dt.tz_localize("UTC"),
        dates.dt.date,
    ][rng.integers(5)]
    for name in ("y", "age"):
        frame[name] = frame[name].astype(
            rng.choice(["float64", "float32", "Int64", "Float64"])
        )
    return frame.iloc[rng.permutation(len(frame))].reset_index(drop=True), ordered


def arrow(frame):
    return pa.Table.from_pandas(frame, preserve_index=False)


def in_chunks(frame):
    return pa.concat_tables([arrow(frame)[:7], arrow(frame)[7:]])


def arrow_backed(frame):
    return in_chunks(frame).to_pandas(types_mapper=pd.ArrowDtype)


def as_polars(frame):
    """polars declares an order by Enum, and has no categories of numbers."""
    found = pl.from_pandas(
        frame.assign(batch=frame.batch.map(lambda b: f"b{b}", na_action="ignore"))
    )
    if isinstance(frame.arm.dtype, pd.CategoricalDtype):
        found = found.with_columns(
            pl.col("arm").cast(pl.String).cast(pl.Enum(frame.arm.cat.categories))
        )
    return found


def named(make):
    return lambda frame, options, rng: (
        make(frame),
        {"values": "y", "by": "arm", **options},
    )


def grouped(make):
    return lambda frame, options, rng: (
        make(frame).groupby("arm", observed=True),
        {"values": "y", **options},
    )


def grouped_series(frame, options, rng):
    frame = arrow_backed(frame)
    return frame.groupby("arm", observed=True).y, held(options, frame.__getitem__)


def in_the_index(frame, options, rng):
    return frame.set_index(list(rng.permutation(["arm", "day", "batch"]))), {
        "values": "y",
        "by": "arm",
        **options,
    }


def aligned_series(frame, options, rng):
    """Each column is a series in an order of its own, some with their levels swapped."""
    rows, days = np.arange(len(frame)), pd.date_range("2020-01-01", periods=len(frame))
    frame = frame.set_index(
        pd.MultiIndex.from_arrays([rows // 5, rows % 5], names=["a", "b"])
        if rng.random() < 0.5
        else days
    )

    def column(name):
        series = frame[name].iloc[rng.permutation(len(frame))]
        if rng.random() < 0.5:
            return (
                series.swaplevel().sort_index()
                if series.index.nlevels > 1
                else series.set_axis(series.index.date)
            )
        return series

    return frame.y, {"by": column("arm"), **held(options, column)}


def data_set(frame, options, rng):
    variables = {
        name: (
            "row",
            frame[name].array
            if name in ("arm", "batch", "site")
            else frame[name].to_numpy(),
        )
        for name in frame
    }
    return xr.Dataset(variables), {"values": "y", "by": "arm", **options}


def as_lists(frame):
    columns = {name: frame[name].tolist() for name in frame}
    return columns | {
        "arm": frame.arm,
        "batch": [None if pd.isna(b) else f"b{b}" for b in frame.batch],
    }


CONTAINERS = {
    "pandas": named(lambda frame: frame),
    "pandas with Arrow": named(arrow_backed),
    "groupby": grouped(lambda frame: frame),
    "groupby with Arrow": grouped(arrow_backed),
    "groupby of a series with Arrow": grouped_series,
    "index levels": in_the_index,
    "series": aligned_series,
    "polars": named(as_polars),
    "Arrow": named(in_chunks),
    "xarray": data_set,
    "lists": named(as_lists),
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("design", DESIGNS)
def test_every_spelling_gives_the_result_of_plain_arrays(design, container):
    for seed in range(4):
        rng = np.random.default_rng([seed, *f"{design} {container}".encode()])
        k, options = 2 if design == "one-sided" else 3, DESIGNS[design]
        table = generate(rng, k, nulls=seed % 2)
        frame, ordered = spell(table, k, rng)
        want = expected(table, options)
        data, roles = CONTAINERS[container](frame, options, rng)
        if design == "trend" and not ordered:
            with pytest.raises(ValueError, match="have no order"):
                homvar.test(data, "levene", **roles)
            continue
        got = homvar.test(data, "levene", **roles)
        places = [ARMS.index(label) for label in got.labels]
        assert not ordered or places == list(range(k)), seed
        # Text labels come as they first appear, and a one-sided test is about the first.
        pvalue = 1 - got.pvalue if design == "one-sided" and places[0] else got.pvalue
        features = slice(None) if design != "each" else np.argsort(np.argsort(got.features))
        wanted = (want.pvalue, want.variances)
        if design == "each":
            wanted = tuple(x[np.argsort(want.features)][features] for x in wanted)
        assert_allclose(pvalue, wanted[0], rtol=1e-7, err_msg=f"seed {seed}")
        assert_allclose(got.variances, wanted[1][..., places], rtol=1e-7)
