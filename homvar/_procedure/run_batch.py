"""Testing one batch of features."""

import numpy as np

from .._designs import Fit, Refusal
from .._input import Batch
from .._samples import Samples, Store, Summarized
from ..resampling._run import Run
from ..statistics._oriented import OrientedStatistic
from .batch_result import BatchResult
from .defaults import choose_method, run_with_fallbacks
from .refusals import explain, refusal
from .request import Request


def run_batch(
    request: Request, batch: Batch, run: Run, *, alone: bool = False
) -> BatchResult | Refusal:
    """Test a batch. One that is `alone` is the only data set, and must give a p-value."""
    request = request.only(batch.group_index)
    try:
        fit = request.design.fit(batch, request.ratio)
        method = choose_method(request, fit.sizes, fit.design)
    except Refusal as refused:
        return refused
    if reason := refusal(method, batch.labels):
        return Refusal(reason)
    store, statistic = fit.store, method.statistic
    result = run_with_fallbacks(request, method, store, run)
    if alone and np.isnan(result.pvalue[0]):
        raise ValueError(explain(result, store, batch.labels))

    result.feature_index, result.group_index = batch.feature_index, batch.group_index
    result.n_dropped = sum(batch.sizes) - sum(fit.sizes)
    _estimate(result, fit, closely=not request.n_features)
    if method.is_random:
        result.depends_on_location = _depends_on_location(statistic, store)
    else:
        run.advance(1.0)
    if alone:
        result.constant = [
            i for i, s in enumerate(store.sums_of_squares[0].tolist()) if not s
        ]
        result.contrasts = statistic.log_variance_contrasts(Samples(store))
        result.fitted = batch, fit
    return result


def _estimate(result: BatchResult, fit: Fit, *, closely: bool) -> None:
    """Add the variances, in the data's units, and what else describes the groups."""
    design = fit.design
    found = design.estimates(fit, result.method.is_normal_ratio, closely=closely)
    result.variances = found.variances
    result.interval = found.interval
    result.notes = found.notes
    if fit.units is not None:
        result.variances = result.variances * fit.units[:, None] * fit.units[:, None]
        result.rescaled = True
    result.kurtosis, result.skewness = design.moments(fit.store)


def _depends_on_location(statistic: OrientedStatistic, store: Store) -> bool:
    if statistic.traits.invariant or isinstance(store, Summarized):
        return False
    samples = Samples(store)
    given, centered = map(statistic.compute, (samples, Samples(iter(samples.residuals()))))
    return bool(
        np.isclose(centered, given, rtol=1e-4, atol=1e-9, equal_nan=True).mean() <= 0.5
    )
