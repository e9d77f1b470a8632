"""From the results of chunks of features to one `TestResult`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import read_only
from .._common.errors import warn
from .._common.typing import Array, Mask
from .._input import Data
from .._procedure.chunk import ChunkResult
from .._procedure.decision import Outcome
from .._procedure.procedure import Procedure
from . import wording
from .intervals import ratio_method
from .notes import notes, warn_of_blocked
from .test import TestResult
from .test_fields import Diagnostics, Question


class _Columns:
    """Gathers one value per feature from the chunks."""

    def __init__(self, data: Data, chunks: Sequence[ChunkResult]) -> None:
        self.data, self.chunks, self.count = data, chunks, data.count
        #: Each outcome, with its features.
        self.outcomes = [
            (c.rows if len(o.places) == len(c.rows) else c.rows[o.places], o)
            for c in chunks
            for o in c.decision.outcomes
        ]

    def described(self, get: Callable[[ChunkResult], Any]) -> Array:
        column = np.full(self.count, np.nan)
        for chunk in self.chunks:
            column[chunk.rows] = get(chunk)
        return column

    def by_group(
        self, get: Callable[[ChunkResult], Any], table: NDArray[Any]
    ) -> NDArray[Any]:
        for chunk in self.chunks:
            if len(chunk.members) == table.shape[1]:
                table[chunk.rows] = get(chunk)
            else:
                table[np.ix_(chunk.rows, np.array(chunk.members))] = get(chunk)
        return table

    def tested(self, get: Callable[[Outcome], Any], fill: float = np.nan) -> NDArray[Any]:
        column = np.full(self.count, fill)
        for rows, outcome in self.outcomes:
            column[rows] = get(outcome)
        return column

    def shaped(self, column: NDArray[Any]) -> Any:
        """Return a number for one data set, and for many an array of their shape."""
        shape = self.data.shape + column.shape[1:]
        return read_only(column.reshape(shape)) if shape else column.item()

    def filled(self, values: Any) -> Any:
        """Like `shaped`, for what may be one value for all."""
        if not self.data.shape:
            return values.item() if isinstance(values, np.ndarray | np.generic) else values
        return np.broadcast_to(values, self.count).reshape(self.data.shape)

    def shared(self, get: Callable[[Outcome], Any], fill: float) -> Any:
        """Return one number if all the tested features agree on it."""
        if not self.data.shape and len(self.outcomes) == 1:
            return self.filled(get(self.outcomes[0][1]))
        distinct = set()
        for _, outcome in self.outcomes:
            value = get(outcome)
            if isinstance(value, np.ndarray | np.generic):
                differ = value.size > 1 and value.min() != value.max()
                distinct.update([value.min(), value.max()] if differ else [value.item(0)])
            else:
                distinct.add(value)
        if len(distinct) > 1:
            return self.shaped(self.tested(get, fill))
        return distinct.pop() if distinct else fill


def assemble(
    procedure: Procedure, data: Data, chunks: Sequence[ChunkResult], seed: int
) -> TestResult:
    columns, k = _Columns(data, chunks), len(data.labels)
    pvalue = columns.tested(lambda o: o.calibration.null.pvalue)
    undefined = np.isnan(pvalue)
    if not (complete := not np.count_nonzero(undefined)):
        _warn_of_undefined(data, undefined, procedure)

    def where_defined(column: Array) -> Any:
        return columns.shaped(column if complete else np.where(undefined, np.nan, column))

    random = any(chunk.plan.is_random for chunk in chunks)
    degenerate, error = np.zeros(data.count, int), np.zeros(data.count)
    if random:
        warn_of_blocked(chunks, "features" if data.shape else "")
        degenerate = columns.tested(lambda o: o.calibration.null.n_degenerate, 0)
        error = columns.tested(lambda o: o.calibration.null.error)
    shape_pvalue = None
    if any(chunk.decision.shape_pvalue is not None for chunk in chunks):
        shape_pvalue = columns.shaped(columns.described(lambda c: c.decision.shape_pvalue))
    variances = np.empty((data.count, k), order="F")
    variances.fill(np.nan)
    return TestResult(
        statistic=where_defined(columns.tested(lambda o: o.calibration.statistic)),
        pvalue=columns.shaped(pvalue),
        df=_degrees_of_freedom(columns),
        method=wording.method(procedure, chunks, "features" if data.shape else ""),
        alternative=procedure.alternative,
        labels=data.labels,
        sizes=_sizes(columns),
        variances=columns.shaped(columns.by_group(lambda c: c.variances, variances)),
        n_resamples=columns.shared(lambda o: o.calibration.null.n_resamples, 0),
        seed=seed if random else None,
        diagnostics=Diagnostics(
            kurtosis=columns.shaped(columns.described(lambda c: c.kurtosis)),
            skewness=columns.shaped(columns.described(lambda c: c.skewness)),
            n_missing=columns.filled(data.n_missing),
            n_degenerate=columns.shaped(degenerate),
            mc_error=where_defined(error),
            raw_statistic=where_defined(columns.tested(lambda o: o.value)),
            shape_pvalue=shape_pvalue,
            stat_used=columns.filled(_statistics_used(procedure, columns)),
            n_incomplete=columns.filled(data.n_incomplete) if data.is_paired else None,
            notes=notes(procedure, data, chunks),
        ),
        features=None if data.feature_names is None else tuple(data.feature_names),
        nulls=[(rows, outcome.calibration.null) for rows, outcome in columns.outcomes],
        ratio=ratio_method(chunks, data.count, data.is_summary)
        if k == 2 and chunks
        else None,
        is_ratio=bool(chunks) and chunks[0].plan.hypothesis.traits.ratio,
        contrasts=chunks[0].contrasts if chunks else None,
        question=Question(
            procedure.ratio, procedure.trend, wording.choice(procedure, data, chunks)
        ),
    )


def _sizes(columns: _Columns) -> Any:
    data, sizes = columns.data, columns.data.sizes
    if any(chunk.n_exact for chunk in columns.chunks):
        table = np.broadcast_to(sizes, (data.count, len(data.labels))).copy()
        table = columns.by_group(lambda chunk: chunk.plan.sizes, table)
        sizes = table[0] if sizes.ndim == 1 else table
    return (
        columns.shaped(sizes)
        if sizes.ndim > 1 and data.shape
        else tuple(sizes.ravel().tolist())
    )


def _statistics_used(procedure: Procedure, columns: _Columns) -> Any:
    changed = [(rows, outcome) for rows, outcome in columns.outcomes if outcome.for_shape]
    if not changed:
        return procedure.profile.name
    where = np.zeros(columns.count, dtype=bool)
    for rows, _ in changed:
        where[rows] = True
    return np.where(
        where, changed[0][1].plan.hypothesis.profile.name, procedure.profile.name
    )


def _warn_of_undefined(data: Data, undefined: Mask, procedure: Procedure) -> None:
    if data.propagated is not None:
        undefined = undefined & ~data.propagated
    if not (count := np.count_nonzero(undefined)):
        return
    first, remedy = data.feature_name(int(undefined.argmax())), ""
    if data.can_omit_groups(undefined, procedure.profile.traits.min_size):
        remedy = " small_groups='omit' tests a feature without its small groups."
    warn(
        f"The test is undefined for {count} of {data.count} features, whose results are "
        "NaN. The usual causes are a constant group and too few values. Test the first, "
        f"feature {first!r}, alone to see the reason.{remedy}"
    )


def _degrees_of_freedom(columns: _Columns) -> tuple[Any, ...] | None:
    dfs = {id(outcome): outcome.calibration.null.df for _, outcome in columns.outcomes}

    def entry(i: int) -> Any:
        return columns.shared(lambda o: df[i] if (df := dfs[id(o)]) else np.nan, np.nan)

    return (
        tuple(map(entry, range(max((len(df or ()) for df in dfs.values()), default=0))))
        or None
    )
