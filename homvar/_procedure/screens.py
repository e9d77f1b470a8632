"""A screen's small p-values, made fit for a false discovery rate.

In a screen that leaves everything open, most features stop resampling early. The few with
small p-values go on to more resamples, and small p-values from a reference distribution are
confirmed. A named test resamples in the same way if it is given ``n_resamples="auto"``.
"""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from .._common.errors import Refusal
from .._common.options import MAX_RESAMPLES
from .._common.typing import Array, Integers
from .._designs import INDEPENDENT, Fit, NullKind
from .._designs.base import SQUARES
from .._designs.clustered import FittedClusters
from .._designs.scored import squared_residuals
from .._references import TailArea
from .._references.saddlepoint import saddlepoint_pvalue
from .._samples import Samples, Store, store_of
from .._samples.uneven import Padded
from ..calibrators import Bootstrap
from ..calibrators._asymptotic import Asymptotic, AsymptoticMethod
from ..calibrators._method import Outcome, Reason
from ..resampling._run import Run
from ..resampling._tally import Tally
from ..statistics._oriented import OrientedStatistic
from ..statistics._scores import scores_of
from .batch_result import BatchResult
from .refusals import valid_method
from .request import AUTO_STOP, Request

#: With at least this many features, the smallest p-values are refined.
SCREEN_FEATURES = 100
#: A screen's p-values from a reference distribution are confirmed if they are under this.
CONFIRM_BELOW = 0.01
#: Its resampled p-values get more resamples, until this many are as extreme as the data.
ENOUGH_EXTREME = 10
#: Resampling this many values takes a second or so.
_SLOW = 2e8
#: With a contrast this skewed, a true null can give p < 1e-4 over three times too often.
#: It takes less where the error term is not one pooled variance.
_SKEWED, _SKEWED_UNPOOLED = 0.35, 0.08


def is_screen(request: Request) -> bool:
    """Tell whether there are many features, and the call leaves the test to homvar."""
    is_open = request.calibrator is None and request.n_resamples is None
    leaves_all_open = request.is_default and is_open
    return leaves_all_open and request.n_features >= SCREEN_FEATURES


def confirms_tail(request: Request) -> bool:
    """Tell whether small p-values are confirmed, which needs scores that can be pooled."""
    return is_screen(request) and NullKind.POOLED in request.design.allows


def gain_from_auto(request: Request, batches: Sequence[BatchResult]) -> float:
    """Return how many times as fast ``n_resamples="auto"`` might make a slow named test."""
    if request.n_resamples or request.n_features < SCREEN_FEATURES:
        return 1.0
    now = then = 0.0
    for outcome in (outcome for batch in batches for outcome in batch.outcomes):
        method = outcome.method
        can_stop = method.null in (NullKind.POOLED, NullKind.PERMUTED)
        if can_stop and not (method.early_stop or method.own_resamples(method.options)):
            used = np.broadcast_to(outcome.null.n_resamples, outcome.pvalue.shape)
            now += sum(method.sizes) * used.sum()
            then += sum(method.sizes) * np.fmin(used, AUTO_STOP / outcome.pvalue).sum()
    return now / (then + _SLOW / 10) if now > _SLOW else 1.0


def features_to_refine(
    request: Request, batches: Sequence[BatchResult]
) -> Iterator[tuple[Request, Integers]]:
    """Yield the features of a screen that need more resamples, with their request."""
    if not request.early_stop or request.n_features < SCREEN_FEATURES:
        return
    extreme, used = np.full((2, request.n_features), ENOUGH_EXTREME)
    smoothed = np.zeros(request.n_features, dtype=bool)
    for batch in batches:
        for outcome in batch.outcomes:
            if isinstance(null := outcome.null, Tally) and outcome.method.early_stop:
                features = batch.features_of(outcome)
                extreme[features], used[features] = null.extreme, null.n_resamples
                smoothed[features] = outcome.reason is Reason.UNDEFINED_RESAMPLES
    # At this limit, features that no resample reaches have a false discovery rate of 1%.
    unreached = max(int(np.sum(extreme == 0)), 1)
    limit = min(100 * request.n_features // unreached, MAX_RESAMPLES)
    need_more = (extreme < ENOUGH_EXTREME) & (used < limit)
    if not is_screen(request):  # The test was named, and stays as it is.
        if len(features := np.flatnonzero(need_more)):
            longer = attrs.evolve(request, n_resamples=limit, early_stop=ENOUGH_EXTREME)
            yield longer, features
        return
    options = Bootstrap(n_resamples=limit, early_stop=ENOUGH_EXTREME)
    smoothing = attrs.evolve(options, smooth=True)
    for which, refinement in (~smoothed, options), (smoothed, smoothing):
        if len(features := np.flatnonzero(need_more & which)):
            yield attrs.evolve(request, refinement=refinement), features


def confirm_small_pvalues(request: Request, outcome: Outcome, fit: Fit) -> Outcome:
    """In a screen, raise each small p-value to a second approximation's, if larger."""
    if not (is_screen(request) and isinstance(outcome.null, TailArea)):
        return outcome
    small = np.flatnonzero(outcome.pvalue < CONFIRM_BELOW)
    name, second = "a saddlepoint approximation", _saddlepoint
    if NullKind.POOLED not in request.design.allows:
        small = small[_are_sparse(fit, outcome.index_in_batch[small])]
        name, second = "the test for independent values, if most were zero", _as_independent
    if len(small):
        other = second(request, outcome, fit.store.subset(outcome.index_in_batch[small]))
        pvalue = outcome.pvalue.copy()
        pvalue[small] = np.fmax(pvalue[small], other)
        outcome.null, outcome.confirmed_by = attrs.evolve(outcome.null, pvalue=pvalue), name
    return outcome


def _are_sparse(fit: Fit, features: Integers) -> Integers:
    """Pick the features in nested clusters whose values are mostly zero.

    A few clusters of rare counts can have equal totals by chance, and so an error far under
    that of independent values, which is the least that nested clusters should have.
    """
    if not (isinstance(fit.fitted, FittedClusters) and fit.fitted.cells.are_nested):
        return features[:0]
    zeros = sum((x[features] == 0).sum(axis=1) for x in fit.batch.groups())
    return np.flatnonzero(2 * zeros > sum(fit.sizes))


def _is_of_distances(outcome: Outcome) -> bool:
    return outcome.method.statistic.traits.same_shape


def _as_independent(request: Request, outcome: Outcome, store: Store) -> Array:
    statistic = request.statistic if _is_of_distances(outcome) else SQUARES
    fitted = INDEPENDENT.before_fit()
    statistic, samples = request.statistic_in(statistic, fitted), Samples(store)
    method = AsymptoticMethod(Asymptotic(), statistic, fitted, outcome.method.sizes)
    return method.calibrate(samples, statistic.compute(samples), Run(0)).pvalue


def _saddlepoint(request: Request, outcome: Outcome, store: Store) -> Array:
    samples, trend = Samples(store), request.trend
    scores = store_of(
        samples.distances() if _is_of_distances(outcome) else squared_residuals(store)
    )
    layout = scores.layout
    present = layout.join(scores.present) if isinstance(scores, Padded) else None
    z, levels = layout.join(scores.stacks), None if trend is None else np.array(trend)
    other = saddlepoint_pvalue(z, present, scores.averages, scores.counts.n, levels)
    # Skewness makes only one side too liberal, and half of this p-value is that side's.
    return other / 2


def far_tail_notes(request: Request, fit: Fit) -> Iterator[str]:
    """`fit` is that of a sample of the features."""
    if not _tail_is_too_light(request, fit):
        return
    remedy = (
        "Trust only p-values far below your threshold, or test the logarithms of "
        "positive data."
    )
    if NullKind.POOLED in request.design.allows:
        remedy = (
            "With stat=, calibrate= and n_resamples= left out, small p-values are "
            "confirmed."
        )
    yield (
        "The scores are skewed and the groups unequal or many, so far out the "
        "reference's tail is too light. P-values near 1e-4 can come several times "
        f"too often, and make false discoveries. {remedy}"
    )


def _tail_is_too_light(request: Request, fit: Fit) -> bool:
    if request.n_features < SCREEN_FEATURES or confirms_tail(request):
        return False
    try:
        method = valid_method(request, fit.sizes, fitted=fit.fitted)
    except Refusal:
        return False
    if method.is_random:
        return False
    if method.assumes_normality and method.statistic.traits.normal_theory:
        return False  # The check for heavy tails has a note on this already.
    most = _SKEWED if NullKind.POOLED in request.design.allows else _SKEWED_UNPOOLED
    return _skewness_of_contrast(request.statistic, fit) > most


def _skewness_of_contrast(statistic: OrientedStatistic, fit: Fit) -> float:
    """Return the skewness of the smallest group's mean score less that of the rest."""
    samples = Samples(fit.store)
    scored = statistic.scored
    scores = scores_of(scored, samples) if scored else squared_residuals(fit.store)
    if len(found := scores.skewness[np.isfinite(scores.skewness)]) == 0:
        return 0.0
    n: Array = fit.fitted.independent_units(fit.sizes)
    share = n.min() / n.sum()
    return float(np.abs(found).mean() * (1 - 2 * share) / np.sqrt(n.min() * (1 - share)))
