"""From the results of batches of features to one `TestResult`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import as_index, read_only
from .._common.deferred import Deferred
from .._common.errors import warn
from .._common.typing import Array, Mask
from .._input import Data
from .._procedure.batch_result import BatchResult
from .._procedure.checks import Conclusion, Review
from .._procedure.request import Request
from .._samples import Samples
from ..calibrators._method import Outcome, Reason
from ..resampling._tally import Tally
from . import wording
from .findings import review_in_words
from .intervals import RatioIntervals
from .notes import floor_notes, notes, warn_of_blocked
from .variance_test import TestResult
from .variance_test_fields import Details, Diagnostics


class Columns:
    """Gathers one value per feature from the batches."""

    def __init__(
        self, data: Data, batches: Sequence[BatchResult], refined: Sequence[BatchResult]
    ) -> None:
        self.data, self.count = data, data.count
        self.batches, self.refined = batches, refined
        #: Each outcome, with its features. Where two have one, the later counts.
        self.outcomes = [
            (
                c.feature_index
                if len(o.places) == len(c.feature_index)
                else c.feature_index[o.places],
                o,
            )
            for c in (*batches, *refined)
            for o in c.outcomes
        ]
        self.pvalues = self.tested(lambda o: o.pvalue)
        self.undefined = np.isnan(self.pvalues)
        self.is_random = any(batch.method.is_random for batch in batches)

    def where_defined(self, get: Callable[[Outcome], Any]) -> Any:
        column = self.tested(get)
        column[self.undefined] = np.nan
        return self.shaped(column)

    def for_each_group(self, get: Callable[[BatchResult], Any]) -> Any:
        if not self.data.shape and self.batches:
            return read_only(get(self.batches[0])[0].copy())
        table = np.empty((self.count, len(self.data.labels)), order="F")
        table.fill(np.nan)
        return self.shaped(self.by_group(get, table))

    def described(self, get: Callable[[BatchResult], Any]) -> Array:
        column = np.full(self.count, np.nan)
        for batch in self.batches:
            column[as_index(batch.feature_index)] = get(batch)
        return column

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
        if self.count == 1 and self.outcomes:
            return np.array(get(self.outcomes[-1][1]), type(fill)).reshape(1)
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
    request: Request, columns: Columns, details: Deferred[Details], seed: int
) -> TestResult:
    """Return the result, having given any warning about it."""
    data, batches = columns.data, columns.batches
    if np.count_nonzero(columns.undefined):
        _warn_of_undefined(data, columns.undefined, request)
    if columns.is_random:
        warn_of_blocked(batches, "features" if data.shape else "")
    if data.shape:
        fullest_first = sorted(batches, key=lambda b: b.method.sizes[::-1], reverse=True)
        method = wording.methods(request, fullest_first, "features")
        titles = [
            (features, wording.one_method(request, o)) for features, o in columns.outcomes
        ]
    else:
        method, titles = wording.method(request, batches), []
    return TestResult(
        statistic=columns.where_defined(lambda o: o.statistic),
        pvalue=columns.shaped(columns.pvalues),
        df=_degrees_of_freedom(columns),
        method=method,
        alternative=request.alternative,
        labels=data.labels,
        sizes=_sizes(columns),
        variances=columns.for_each_group(lambda batch: batch.variances),
        n_resamples=columns.shared(lambda o: o.null.n_resamples, 0),
        seed=seed if columns.is_random else None,
        features=None if data.feature_names is None else tuple(data.feature_names),
        means=columns.for_each_group(lambda batch: batch.means),
        details=details,
        nulls=[(features, outcome.null) for features, outcome in columns.outcomes],
        side=request.side,
        is_ratio=bool(batches) and batches[0].method.statistic.traits.ratio,
        titles=titles,
        variable=data.names.title("values"),
    )


def assemble_details(
    request: Request, columns: Columns, review: Review, conclusion: Conclusion
) -> Details:
    data, batches = columns.data, columns.batches
    degenerate, at_floor = np.zeros(data.count, int), np.zeros(data.count, dtype=bool)
    if columns.is_random:
        degenerate = columns.tested(lambda o: o.null.n_degenerate, 0)
        at_floor = columns.tested(_is_at_floor, False)
    checks = review.checks
    if any(batch.shape_pvalues is not None for batch in batches):
        guard = columns.described(
            lambda b: np.nan if b.shape_pvalues is None else b.shape_pvalues
        )
        checks = {"shape": guard} | checks
    shaped = {name: columns.shaped(pvalues) for name, pvalues in checks.items()}
    remarks, on_checks = review_in_words(review, conclusion)
    contrasts = None
    if data.shape:
        remarks += wording.small_pvalues(batches, columns.refined)
    elif batches and (fitted := batches[0].fitted):
        if choice := wording.choice(request, batches[0]):
            remarks.insert(0, ("Choice", choice))
        contrasts = batches[0].method.statistic.log_variance_contrasts(
            Samples(fitted[1].store)
        )
    incomplete = data.n_incomplete
    diagnostics = Diagnostics(
        kurtosis=columns.shaped(columns.described(lambda batch: batch.kurtosis)),
        skewness=columns.shaped(columns.described(lambda batch: batch.skewness)),
        n_missing=columns.filled(data.n_missing),
        n_degenerate=columns.shaped(degenerate),
        mc_error=columns.where_defined(lambda o: o.null.error if columns.is_random else 0),
        raw_statistic=columns.where_defined(lambda o: o.raw_statistic),
        shape_pvalue=shaped.get("shape"),
        stat_used=columns.filled(_statistics_used(request, columns)),
        n_incomplete=None if incomplete is None else columns.filled(incomplete),
        notes=notes(request, data, batches, review, on_checks)
        + floor_notes(columns.pvalues[at_floor], data),
        checks=shaped,
    )
    return Details(
        diagnostics,
        RatioIntervals.of(batches if len(data.labels) == 2 else [], data.count),
        wording.hypotheses(request, data.labels),
        remarks,
        at_floor,
        contrasts,
    )


def _is_at_floor(outcome: Outcome) -> Any:
    """Tell where no resample was as extreme as the data, although more might be."""
    null = outcome.null
    return isinstance(null, Tally) and not null.exhaustive and null.extreme == 0


def _sizes(columns: Columns) -> Any:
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


def _statistics_used(request: Request, columns: Columns) -> Any:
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


def _degrees_of_freedom(columns: Columns) -> tuple[Any, ...] | None:
    if not columns.data.shape and len(columns.outcomes) == 1:
        return tuple(map(columns.filled, columns.outcomes[0][1].null.df or ())) or None
    dfs = {id(outcome): outcome.null.df for _, outcome in columns.outcomes}

    def entry(i: int) -> Any:
        return columns.shared(lambda o: df[i] if (df := dfs[id(o)]) else np.nan, np.nan)

    return (
        tuple(map(entry, range(max((len(df or ()) for df in dfs.values()), default=0))))
        or None
    )
