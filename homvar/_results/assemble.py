"""From the results of batches of features to one `TestResult`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import as_index, read_only
from .._common.errors import warn
from .._common.typing import Array, Mask
from .._input import Data
from .._procedure.batch_result import BatchResult
from .._procedure.checking import Survey
from .._procedure.request import Request
from ..calibrators._method import Outcome, Reason
from ..resampling._tally import Tally
from . import wording
from .intervals import RatioIntervals
from .notes import floor_notes, notes, warn_of_blocked
from .variance_test import TestResult
from .variance_test_fields import Diagnostics, Wording


class _Columns:
    """Gathers one value per feature from the batches."""

    def __init__(
        self, data: Data, batches: Sequence[BatchResult], further: Sequence[BatchResult]
    ) -> None:
        self.data, self.batches, self.count = data, batches, data.count
        #: Each outcome, with its features. Where two have one, the later counts.
        self.outcomes = [
            (
                c.feature_index
                if len(o.places) == len(c.feature_index)
                else c.feature_index[o.places],
                o,
            )
            for c in (*batches, *further)
            for o in c.outcomes
        ]

    def described(self, get: Callable[[BatchResult], Any]) -> Array:
        column = np.full(self.count, np.nan)
        for batch in self.batches:
            column[as_index(batch.feature_index)] = get(batch)
        return column

    def check(self, name: str) -> Array:
        return self.described(lambda batch: batch.checks.get(name, np.nan))

    def by_group(
        self, get: Callable[[BatchResult], Any], table: NDArray[Any]
    ) -> NDArray[Any]:
        for batch in self.batches:
            if len(batch.group_index) == table.shape[1]:
                table[as_index(batch.feature_index)] = get(batch)
            else:
                table[np.ix_(batch.feature_index, np.array(batch.group_index))] = get(batch)
        return table

    def tested(self, get: Callable[[Outcome], Any], fill: float = np.nan) -> NDArray[Any]:
        column = np.full(self.count, fill)
        for features, outcome in self.outcomes:
            column[as_index(features)] = get(outcome)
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
    request: Request,
    data: Data,
    batches: Sequence[BatchResult],
    further: Sequence[BatchResult],
    survey: Survey,
    seed: int,
) -> TestResult:
    columns, k = _Columns(data, batches, further), len(data.labels)
    pvalue = columns.tested(lambda o: o.pvalue)
    undefined = np.isnan(pvalue)
    if not (complete := not np.count_nonzero(undefined)):
        _warn_of_undefined(data, undefined, request)

    def where_defined(column: Array) -> Any:
        return columns.shaped(column if complete else np.where(undefined, np.nan, column))

    random = any(batch.method.is_random for batch in batches)
    degenerate, error = np.zeros(data.count, int), np.zeros(data.count)
    floored = np.zeros(data.count, dtype=bool)
    if random:
        floored = columns.tested(_is_at_floor, False)
        warn_of_blocked(batches, "features" if data.shape else "")
        degenerate = columns.tested(lambda o: o.null.n_degenerate, 0)
        error = columns.tested(lambda o: o.null.error)
    names = dict.fromkeys(name for batch in batches for name in batch.checks)
    checks = {name: columns.shaped(columns.check(name)) for name in names}
    checks |= {name: columns.shaped(pvalues) for name, pvalues in survey.checks.items()}
    if data.shape:
        fullest_first = sorted(batches, key=lambda b: b.method.sizes[::-1], reverse=True)
        method, choice = wording.methods(request, fullest_first, "features"), ""
        survey.facts += wording.small_pvalues(batches, further)
    else:
        method = wording.method(request, batches)
        choice = wording.choice(request, batches[0]) if batches else ""
    variances = np.empty((data.count, k), order="F")
    variances.fill(np.nan)
    return TestResult(
        statistic=where_defined(columns.tested(lambda o: o.statistic)),
        pvalue=columns.shaped(pvalue),
        df=_degrees_of_freedom(columns),
        method=method,
        alternative=request.alternative,
        labels=data.labels,
        sizes=_sizes(columns),
        variances=columns.shaped(columns.by_group(lambda c: c.variances, variances)),
        n_resamples=columns.shared(lambda o: o.null.n_resamples, 0),
        seed=seed if random else None,
        diagnostics=Diagnostics(
            kurtosis=columns.shaped(columns.described(lambda c: c.kurtosis)),
            skewness=columns.shaped(columns.described(lambda c: c.skewness)),
            n_missing=columns.filled(data.n_missing),
            n_degenerate=columns.shaped(degenerate),
            mc_error=where_defined(error),
            raw_statistic=where_defined(columns.tested(lambda o: o.raw_statistic)),
            shape_pvalue=checks.get("shape"),
            stat_used=columns.filled(_statistics_used(request, columns)),
            n_incomplete=columns.filled(data.n_incomplete)
            if data.n_incomplete is not None
            else None,
            notes=notes(request, data, batches, survey)
            + floor_notes(pvalue[floored], data),
            checks=checks,
        ),
        features=None if data.feature_names is None else tuple(data.feature_names),
        nulls=[(features, outcome.null) for features, outcome in columns.outcomes],
        ratios=RatioIntervals.of(batches if k == 2 else [], data.count),
        side=request.side,
        floored=floored,
        is_ratio=bool(batches) and batches[0].method.statistic.traits.ratio,
        contrasts=batches[0].contrasts if batches else None,
        wording=Wording(
            wording.hypotheses(request, data.labels),
            [*([("Choice", choice)] if choice else []), *survey.facts],
        ),
    )


def _is_at_floor(outcome: Outcome) -> Any:
    """Tell where no resample was as extreme as the data, although more might be."""
    null = outcome.null
    return isinstance(null, Tally) and not null.exhaustive and null.extreme == 0


def _sizes(columns: _Columns) -> Any:
    data, sizes = columns.data, columns.data.sizes
    if any(batch.n_dropped for batch in columns.batches):
        table = np.broadcast_to(sizes, (data.count, len(data.labels))).copy()
        table = columns.by_group(lambda batch: batch.method.sizes, table)
        sizes = table[0] if sizes.ndim == 1 else table
    return (
        columns.shaped(sizes)
        if sizes.ndim > 1 and data.shape
        else tuple(sizes.ravel().tolist())
    )


def _statistics_used(request: Request, columns: _Columns) -> Any:
    changed = [
        (features, outcome)
        for features, outcome in columns.outcomes
        if outcome.reason is Reason.SHAPES_DIFFER
    ]
    if not changed:
        return request.statistic.name
    where = np.zeros(columns.count, dtype=bool)
    for features, _ in changed:
        where[features] = True
    return np.where(where, changed[0][1].method.statistic.name, request.statistic.name)


def _warn_of_undefined(data: Data, undefined: Mask, request: Request) -> None:
    if data.propagated is not None:
        undefined = undefined & ~data.propagated
    if not (count := np.count_nonzero(undefined)):
        return
    first, remedy = data.feature_name(int(undefined.argmax())), ""
    if data.can_omit_groups(undefined, request.statistic.traits.min_size):
        remedy = " small_groups='omit' tests a feature without its small groups."
    warn(
        f"The test is undefined for {count} of {data.count} features, whose results are "
        "NaN. The usual causes are a constant group and too few values. Test the first, "
        f"feature {first!r}, alone to see the reason.{remedy}"
    )


def _degrees_of_freedom(columns: _Columns) -> tuple[Any, ...] | None:
    dfs = {id(outcome): outcome.null.df for _, outcome in columns.outcomes}

    def entry(i: int) -> Any:
        return columns.shared(lambda o: df[i] if (df := dfs[id(o)]) else np.nan, np.nan)

    return (
        tuple(map(entry, range(max((len(df or ()) for df in dfs.values()), default=0))))
        or None
    )
