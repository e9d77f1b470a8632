"""From the results of batches of features to one `TestResult`."""

from typing import Any

import numpy as np

from ..._common.deferred import Deferred
from ..._common.errors import warn
from ..._common.typing import Mask
from ..._input import Data
from ..._procedure import wording
from ..._procedure.checks import Review
from ..._procedure.method_notes import warn_of_blocked
from ..._procedure.ratio_intervals import RatioIntervals
from ..._procedure.request import Request
from ..._samples import Samples
from ...calibrators._method import Reason
from ..reporting.notes import all_notes, floor_notes
from .by_feature import ByFeature
from .fields import Details, Diagnostics
from .result import TestResult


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
        guard = by_feature.from_batches(
            lambda b: np.nan if b.shape_pvalues is None else b.shape_pvalues
        )
        checks = {"shape": np.where(by_feature.undefined, np.nan, guard)} | checks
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
        checks=shaped,
    )
    return Details(
        diagnostics=diagnostics,
        intervals=RatioIntervals.of(batches if len(data.labels) == 2 else [], data.count),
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
    changed = [(x, o) for x, o in by_feature.outcomes if o.reason is Reason.SHAPES_DIFFER]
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
