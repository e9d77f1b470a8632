"""From the results of batches of features to one `TestResult`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._common.arrays import as_index, read_only
from ..._common.deferred import Deferred
from ..._common.errors import warn
from ..._common.notes import provisos_in
from ..._common.typing import Array, Mask
from ..._input import Data
from ..._procedure import wording
from ..._procedure.batch_result import BatchResult
from ..._procedure.checks import Review
from ..._procedure.method_notes import warn_of_blocked
from ..._procedure.ratio_intervals import RatioIntervals
from ..._procedure.request import Request
from ..._samples import Samples
from ...calibrators._method import Outcome, Reason
from .fields import Details, Diagnostics
from .notes import all_notes, floor_notes
from .result import TestResult


class ByFeature:
    """All the batches of a call. A *column* is a flat array with an entry for each feature.

    `refined` are the batches of a screen's second round, which has more resamples.
    """

    def __init__(
        self, data: Data, batches: Sequence[BatchResult], refined: Sequence[BatchResult]
    ) -> None:
        self.data, self.count = data, data.count
        self.batches, self.refined = batches, refined
        #: Each outcome, after its features' indices. A later one overrides an earlier.
        every = (*batches, *refined)
        self.outcomes = [(x.features_of(own), own) for x in every for own in x.outcomes]
        self.pvalues = self.from_outcomes(lambda outcome: outcome.pvalue)
        self.undefined = np.isnan(self.pvalues)
        self.is_random = any(batch.is_random for batch in batches)

    # Columns

    def from_outcomes(
        self, get: Callable[[Outcome], Any], fill: float = np.nan
    ) -> NDArray[Any]:
        """Return a column of a figure of the tests, with `fill` for an untested feature."""
        if self.count == 1 and self.outcomes:
            return np.array(get(self.outcomes[-1][1]), type(fill)).reshape(1)
        column = np.full(self.count, fill)
        for features, outcome in self.outcomes:
            column[as_index(features)] = get(outcome)
        return column

    def from_batches(self, get: Callable[[BatchResult], Any]) -> Array:
        """Return a column of a figure of the data, which is there even with no p-value."""
        column = np.full(self.count, np.nan)
        for batch in self.batches:
            column[as_index(batch.feature_index)] = get(batch)
        return column

    def fill_table(self, table: NDArray[Any], get: Callable[[BatchResult], Any]) -> None:
        """Write each batch's figures into a table of features by groups."""
        for batch in self.batches:
            if len(batch.group_index) == table.shape[1]:
                table[as_index(batch.feature_index)] = get(batch)
            else:
                table[np.ix_(batch.feature_index, np.array(batch.group_index))] = get(batch)

    # Fields of a result: a number for one data set, and an array for many features

    def shaped(self, column: NDArray[Any]) -> Any:
        """Give a column, or a table, the shape of the features."""
        shape = self.data.shape + column.shape[1:]
        return read_only(column.reshape(shape)) if shape else column.item()

    def broadcast(self, values: Any) -> Any:
        """Like `shaped`, for what may be a single value for all the features."""
        if not self.data.shape:
            return values.item() if isinstance(values, np.ndarray | np.generic) else values
        return np.broadcast_to(values, self.count).reshape(self.data.shape)

    def where_defined(self, get: Callable[[Outcome], Any]) -> Any:
        """Return a figure of the tests, with NaN wherever the p-value is NaN."""
        if not self.data.shape and not self.undefined[0]:
            return float(np.asarray(get(self.outcomes[-1][1])).item())
        column = self.from_outcomes(get)
        column[self.undefined] = np.nan
        return self.shaped(column)

    def for_each_group(self, get: Callable[[BatchResult], Any]) -> Any:
        """Return a figure with the groups on its last axis."""
        if not self.data.shape and self.batches:
            return read_only(get(self.batches[0])[0].copy())
        table = np.full((self.count, len(self.data.labels)), np.nan, order="F")
        self.fill_table(table, get)
        return self.shaped(table)

    def common_or_each(self, get: Callable[[Outcome], Any], fill: float) -> Any:
        """Return one number if all the tested features agree on it, and else an array."""
        if not self.data.shape and len(self.outcomes) == 1:
            return self.broadcast(get(self.outcomes[0][1]))
        distinct = set()
        for _, outcome in self.outcomes:
            value = get(outcome)
            if isinstance(value, np.ndarray | np.generic):
                differ = value.size > 1 and value.min() != value.max()
                distinct.update([value.min(), value.max()] if differ else [value.item(0)])
            else:
                distinct.add(value)
        if len(distinct) > 1:
            return self.shaped(self.from_outcomes(get, fill))
        return distinct.pop() if distinct else fill


def assemble(
    request: Request, by_feature: ByFeature, details: Deferred[Details], seed: int | None
) -> TestResult:
    """Return the result, having given any warning about it."""
    data, batches = by_feature.data, by_feature.batches
    if np.count_nonzero(by_feature.undefined):
        _warn_of_undefined(data, by_feature.undefined, request)
    if by_feature.is_random:
        warn_of_blocked(batches, "features" if data.shape else "")
    if data.shape:
        fullest_first = sorted(batches, key=lambda b: b.method.sizes[::-1], reverse=True)
        method = wording.methods_for_many(request, fullest_first, "features")
    else:
        method = wording.method_for_one(request, batches)
    return TestResult(
        statistic=by_feature.where_defined(lambda o: o.statistic),
        pvalue=by_feature.shaped(by_feature.pvalues),
        df=_degrees_of_freedom(by_feature),
        method=method,
        alternative=request.alternative,
        labels=data.labels,
        sizes=_sizes(by_feature),
        variances=by_feature.for_each_group(lambda batch: batch.variances),
        n_resamples=by_feature.common_or_each(lambda o: o.null.n_resamples, 0),
        seed=seed,
        features=None if data.feature_names is None else tuple(data.feature_names),
        means=by_feature.for_each_group(lambda batch: batch.means + data.origins),
        details=details,
        nulls=[(features, outcome.null) for features, outcome in by_feature.outcomes],
        side=request.side,
        is_ratio=bool(batches) and batches[0].method.statistic.traits.ratio,
        variable=data.names.title("values"),
    )


def assemble_details(request: Request, by_feature: ByFeature, review: Review) -> Details:
    """Return the diagnostics, and the other parts of a result that its report needs."""
    data, batches = by_feature.data, by_feature.batches
    degenerate, at_floor = np.zeros(data.count, int), np.zeros(data.count, dtype=bool)
    if by_feature.is_random:
        degenerate = by_feature.from_outcomes(lambda o: o.null.n_degenerate, 0)
        at_floor = by_feature.from_outcomes(lambda o: o.null.at_floor, False)
    checks = review.checks
    if any(batch.shape_pvalues is not None for batch in batches):
        shape = by_feature.from_batches(
            lambda b: np.nan if b.shape_pvalues is None else b.shape_pvalues
        )
        checks = {"shape": np.where(by_feature.undefined, np.nan, shape)} | checks
    shaped = {name: by_feature.shaped(pvalues) for name, pvalues in checks.items()}
    contrasts = None
    if not data.shape and batches and (fit := batches[0].fit):
        contrasts = batches[0].method.statistic.log_variance_contrasts(Samples(fit.store))
    incomplete = data.n_incomplete
    diagnostics = Diagnostics(
        kurtosis=by_feature.shaped(by_feature.from_batches(lambda batch: batch.kurtosis)),
        skewness=by_feature.shaped(by_feature.from_batches(lambda batch: batch.skewness)),
        n_missing=by_feature.broadcast(data.n_missing),
        n_degenerate=by_feature.shaped(degenerate),
        mc_error=by_feature.where_defined(
            lambda o: o.null.error if by_feature.is_random else 0
        ),
        raw_statistic=by_feature.where_defined(lambda o: o.raw_statistic),
        shape_pvalue=shaped.get("shape"),
        stat_used=by_feature.broadcast(_statistics_used(request, by_feature)),
        n_incomplete=None if incomplete is None else by_feature.broadcast(incomplete),
        notes=all_notes(request, data, batches, review)
        + floor_notes(by_feature.pvalues[at_floor], data),
        provisos=provisos_in(review.facts),
        checks=shaped,
    )
    return Details(
        diagnostics=diagnostics,
        intervals=RatioIntervals.of(
            request, batches if len(data.labels) == 2 else [], data.count
        ),
        words=wording.describe_test(request, data, batches, by_feature.refined),
        facts=review.facts,
        at_floor=at_floor,
        contrasts=contrasts,
    )


def _sizes(by_feature: ByFeature) -> Any:
    data, sizes = by_feature.data, by_feature.data.sizes
    if any(batch.n_dropped for batch in by_feature.batches):
        table = np.broadcast_to(sizes, (data.count, len(data.labels))).copy()
        by_feature.fill_table(table, lambda batch: batch.method.sizes)
        sizes = table[0] if sizes.ndim == 1 else table
    is_by_feature = sizes.ndim > 1 and data.shape
    return by_feature.shaped(sizes) if is_by_feature else tuple(sizes.ravel().tolist())


def _statistics_used(request: Request, by_feature: ByFeature) -> Any:
    changed = [(x, o) for x, o in by_feature.outcomes if o.reason is Reason.TESTS_VARIANCES]
    if not changed:
        return request.statistic.name
    names = np.full(by_feature.count, request.statistic.name, dtype=object)
    for features, outcome in changed:
        names[features] = outcome.method.statistic.name
    return names.astype(str)


def _warn_of_undefined(data: Data, undefined: Mask, request: Request) -> None:
    if data.propagated is not None:
        undefined = undefined & ~data.propagated
    if not (count := np.count_nonzero(undefined)):
        return
    first, remedy = data.feature_name(int(undefined.argmax())), ""
    if data.can_omit_groups(undefined, request.statistic.traits.min_size):
        remedy = " small_groups='omit' tests a feature without its small groups."
    if request.cures:
        remedy += (
            " If it has a test alone, it lacks the values for the model that the checks "
            "chose for all the features."
        )
    warn(
        f"The test is undefined for {count} of {data.count} features, whose results are "
        "NaN. The usual causes are a constant group and too few values. Test the first, "
        f"feature {first!r}, alone to see the reason.{remedy}"
    )


def _degrees_of_freedom(by_feature: ByFeature) -> tuple[Any, ...] | None:
    if not by_feature.data.shape and len(by_feature.outcomes) == 1:
        return (
            tuple(map(by_feature.broadcast, by_feature.outcomes[0][1].null.df or ()))
            or None
        )
    dfs = {id(outcome): outcome.null.df for _, outcome in by_feature.outcomes}

    def entry(i: int) -> Any:
        return by_feature.common_or_each(
            lambda o: x[i] if (x := dfs[id(o)]) else np.nan, np.nan
        )

    count = max((len(df or ()) for df in dfs.values()), default=0)
    return tuple(map(entry, range(count))) or None
