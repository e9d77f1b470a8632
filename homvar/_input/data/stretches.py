"""Cutting series into stretches of time, to serve as a covariate or as clusters."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from ..._common.typing import Array, Integers
from ..columns.covariates import STRETCHES, Covariates
from ..columns.row_columns import RowColumns
from ..columns.slopes import RandomSlopes
from .groups import Data
from .values import GroupArrays

#: The shortest series is cut into so many stretches, unless one would then have under so
#: many values.
_STRETCHES, _FEWEST_VALUES = 8, 10


def cut_into_stretches(times: Array, series: Sequence[Integers]) -> Integers:
    """Number the stretches of some series, each given as its rows in the order of time.

    What a line leaves of a drift grows with the time that it spans. So the stretches span
    equal times in all the series, even if some have fewer values in that time.
    """
    spans = np.array([np.ptp(times[rows]) + 1 for rows in series])
    gaps = spans / list(map(len, series))
    length = max(spans.min() / _STRETCHES, _FEWEST_VALUES * gaps.max())
    codes, first = [], 0
    for rows, span in zip(series, spans, strict=True):
        count = max(round(span / length), 1)
        codes.append(first + np.arange(len(rows)) * count // len(rows))
        first += count
    return np.concatenate(codes)


def with_a_line_for_each_stretch(data: Data) -> Data:
    """Cut the series into stretches, each with a mean and a slope in time of its own."""
    data, columns = _with_columns(data)
    n_rows = len(columns.covariates.numeric)
    codes, times = np.zeros(n_rows, np.intp), np.zeros(n_rows)
    for by_group in _rows_by_feature(data):
        if not (by_group := [rows for rows in by_group if len(rows)]):
            continue
        every = np.concatenate(by_group)
        times[every] = data.times_of(every)
        for rows in by_group if data.is_paired else ():
            times[rows] = np.arange(len(rows))
        codes[every] = cut_into_stretches(times, by_group)
    slopes = RandomSlopes(("time",), times[None] / n_rows)
    covariates = columns.covariates.with_named_factor(codes, slopes, STRETCHES)
    return data.with_covariates(covariates).collected_as(covariates=True)


def with_stretches_as_clusters(data: Data, count: int) -> Data:
    """Cut the rows of all the groups together into some number of equal stretches."""
    data, columns = _with_columns(data)
    clusters = np.zeros(len(columns.covariates.numeric), np.intp)
    for by_group in _rows_by_feature(data):
        rows = np.concatenate(by_group)
        clusters[rows] = data.times_of(rows) * count // max(len(rows), 1)
    data = attrs.evolve(data, columns=attrs.evolve(columns, clusters=clusters))
    return data.collected_as(clustered=True, serial=False, in_stretches=True)


def _with_columns(data: Data) -> tuple[Data, RowColumns]:
    """Give the data columns, which may be empty, and each value a row in them."""
    if data.columns is not None:
        return data, data.columns
    values = data.values
    if isinstance(values, GroupArrays) and (values.rows is None or data.is_paired):
        values = GroupArrays.end_to_end(values.groups)
        data = attrs.evolve(data, times=None) if data.is_paired else data
    assert values.rows is not None
    rows = np.concatenate(values.rows) if isinstance(values, GroupArrays) else values.rows
    columns = RowColumns(Covariates.none(int(np.max(rows)) + 1))
    return attrs.evolve(data, values=values, columns=columns), columns


def _rows_by_feature(data: Data) -> Iterator[list[Integers]]:
    """Yield each group's rows: once if the features share them, and else for each."""
    if data.shape and isinstance(data.values, GroupArrays):
        assert data.values.rows is not None
        yield data.values.rows
        return
    for feature in range(data.count):
        yield [data.values.rows_of(feature, [i]) for i in range(len(data.labels))]
