"""The whole policy for what a call leaves open.

- A named statistic gets its classical p-value, or failing that the calibrator it prefers.
- With no statistic named, the Brown-Forsythe test is bootstrapped while a group is small,
  or the design makes its reference unsafe. On very many values it draws fewer resamples.
- A calibrator that was not named gives way to the smoothed bootstrap if too many of its
  resamples have no statistic.
- With no statistic named, large groups are guarded: where they differ in shape, and that
  could matter, a test of the variances themselves takes over.
- In a screen that leaves everything open, small p-values are made fit for a false discovery
  rate: resampled ones go on to more resamples, and those of a reference are confirmed.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from .._common.options import MAX_RESAMPLES
from .._common.typing import Integers, Mask, Sizes
from .._designs import FittedDesign, NullKind
from .._designs.base import shape_pvalues
from .._samples import Store
from ..calibrators import Asymptotic, Bootstrap, Calibrator
from ..calibrators._bootstrap import BootstrapMethod, NormalLimitBootstrap
from ..calibrators._method import ALPHA, NOTABLE_SHARE, Method, Reason, method_of
from ..resampling._normal_limit import large_size, numbers_drawn
from ..resampling._run import Run
from ..resampling._tally import Tally
from ..statistics._oriented import OrientedStatistic
from .batch_result import BatchResult
from .names import CALIBRATORS
from .request import Request
from .saddlepoint_check import confirm_small_pvalues

#: The default is bootstrapped while a group is smaller than this, and guarded from then on.
LARGE_GROUP = 50
#: On more values than this, the default's bootstrap is cut down to save time.
_LARGE_TOTAL = 20_000
#: It then takes the first of these counts of resamples that needs no more random numbers
#: than the budget, or else the last.
_RESAMPLES, _BUDGET = (9_999, 4_999, 1_999, 999), 10**8
#: Smoothing lightens the pool's tails. With at least this many groups that shifts the
#: statistic by more than its standard error, so the economical bootstrap is not smoothed.
MANY_GROUPS = 500
#: The guard changes the test only if one of the two tests' p-values is under this.
IN_DOUBT = 0.1
#: With at least this many features, the smallest p-values are refined.
SCREEN_FEATURES = 100
#: A screen's p-values from a reference distribution are confirmed if they are under this.
CONFIRM_BELOW = 0.01
#: Its resampled p-values get more resamples, until this many are as extreme as the data.
ENOUGH_EXTREME = 10


def choose_method(
    request: Request, sizes: Sizes, fitted: FittedDesign | None = None
) -> Method[Any]:
    """Return the test for groups of these sizes, before their values are seen."""
    fitted = fitted or request.design.before_fit()
    statistic = request.statistic_in(request.statistic.for_sizes(sizes), fitted)

    def bound(calibrator: Calibrator) -> Method[Any]:
        return method_of(calibrator)(
            calibrator, statistic, fitted, sizes, request.n_resamples
        )

    if request.calibrator is not None:
        return bound(request.calibrator)
    if is_bootstrapped(request):
        if min(sizes) < LARGE_GROUP or not fitted.suits_references:
            return _bootstrap(request, statistic, fitted, sizes)
        return bound(Asymptotic())
    if statistic.reference(sizes) is not None and (
        fitted.suits_references or not request.bootstraps_for_leverage
    ):
        return bound(Asymptotic())
    others = [
        bound(CALIBRATORS[name]())
        for name in (statistic.traits.calibrator, "permutation", "cat")
    ]
    return next((m for m in others if m.null in request.design.allows), others[0])


def is_bootstrapped(request: Request) -> bool:
    """Tell whether this is the default, which bootstraps small groups and not large."""
    return (
        request.is_default
        and request.calibrator is None
        and NullKind.POOLED in request.design.allows
    )


def is_guarded(request: Request, sizes: Any) -> Mask:
    """Tell whether the guard runs. `sizes` has the groups on its last axis."""
    return np.asarray(request.is_default & (np.min(sizes, axis=-1) >= LARGE_GROUP))


def is_like_large_groups(request: Request, sizes: Integers) -> Mask:
    """Tell which data sets get the calibrator that large groups get."""
    return is_guarded(request, sizes) | (not is_bootstrapped(request))


def _bootstrap(
    request: Request, statistic: OrientedStatistic, fitted: FittedDesign, sizes: Sizes
) -> Method[Any]:
    """Return the default's bootstrap for these sizes."""
    kind = BootstrapMethod
    options = request.refinement or Bootstrap()
    count = None
    drawn = sum(sizes)
    if drawn > _LARGE_TOTAL:
        if len(sizes) >= MANY_GROUPS and options.smooth == "auto":
            options = attrs.evolve(options, smooth=False)
        if request.design.sees_raw_values and max(sizes) >= large_size(sizes):
            kind, drawn = NormalLimitBootstrap, numbers_drawn(sizes)
        count = next((b for b in _RESAMPLES if b * drawn <= _BUDGET), _RESAMPLES[-1])
    return kind(options, statistic, fitted, sizes, request.n_resamples or count)


def shape_free_method(request: Request, method: Method[Any]) -> Method[Any]:
    """Return the test that stands in for another when the groups differ in shape."""
    fitted = method.fitted
    statistic = request.statistic_in(fitted.shape_free_statistic(request.trend), fitted)
    return type(method)(method.options, statistic, fitted, method.sizes, method.n_resamples)


def run_with_fallbacks(
    request: Request, method: Method[Any], store: Store, run: Run
) -> BatchResult:
    """Run a method, and a fallback for any feature that needs one the call allows."""
    result = BatchResult(method, store.shape[0])
    if (first := method.run(store, run)) is None:
        return result
    result.outcomes.append(first)
    if method.is_random and (share := first.undefined_share()).max() > NOTABLE_SHARE:
        result.undefined_because = ""
        if method.statistic.traits.invariant:
            result.undefined_because = method.why_undefined(
                store.pick(first.index_in_batch[[share.argmax()]])
            )
        need_smoothing = first.index_in_batch[(share > ALPHA) | first.blocked()]
        if len(need_smoothing) and (smoothed := _smoothed(request, method)):
            result.override(
                smoothed.run(store, run.part(0), need_smoothing), Reason.UNDEFINED_RESAMPLES
            )
    if request.is_default and (large := is_guarded(request, store.counts.n)).any():
        _guard(result, request, store, large, run.part(0))
    if confirms_tail(request) and not method.is_random:
        for outcome in result.outcomes:
            confirm_small_pvalues(outcome, store, request.trend, CONFIRM_BELOW)
    return result


def is_screen(request: Request) -> bool:
    """Tell whether there are many features, and the call leaves the test to homvar."""
    leaves_all_open = (
        request.is_default and request.calibrator is None and request.n_resamples is None
    )
    return leaves_all_open and request.n_features >= SCREEN_FEATURES


def confirms_tail(request: Request) -> bool:
    """Tell whether small p-values are confirmed, which needs scores that can be pooled."""
    return is_screen(request) and NullKind.POOLED in request.design.allows


def features_to_refine(
    request: Request, batches: Sequence[BatchResult]
) -> Iterator[tuple[Request, Integers]]:
    """Yield the features of a screen that need more resamples, with their request."""
    if not is_screen(request):
        return
    extreme, used = np.full((2, request.n_features), ENOUGH_EXTREME)
    smoothed = np.zeros(request.n_features, dtype=bool)
    for batch in batches:
        for outcome in batch.outcomes:
            if isinstance(null := outcome.null, Tally):
                features = batch.features_of(outcome)
                extreme[features], used[features] = null.extreme, null.n_resamples
                smoothed[features] = outcome.reason is Reason.UNDEFINED_RESAMPLES
    # At this limit, the features that no resample reaches have a false discovery rate of
    # 1%.
    limit = min(
        100 * request.n_features // max(int(np.sum(extreme == 0)), 1), MAX_RESAMPLES
    )
    need_more = (extreme < ENOUGH_EXTREME) & (used < limit)
    options = Bootstrap(n_resamples=limit, early_stop=ENOUGH_EXTREME)
    for which, refinement in (
        (~smoothed, options),
        (smoothed, attrs.evolve(options, smooth=True)),
    ):
        if len(features := np.flatnonzero(need_more & which)):
            yield attrs.evolve(request, refinement=refinement), features


def _smoothed(request: Request, method: Method[Any]) -> Method[Any] | None:
    """Return the smoothed bootstrap to fall back on, or None if the call allows none."""
    if (
        request.calibrator is not None
        or method.is_smoothed
        or NullKind.POOLED not in method.design.allows
    ):
        return None
    kind = type(method) if isinstance(method, BootstrapMethod) else BootstrapMethod
    return kind(
        Bootstrap(smooth=True),
        method.statistic,
        method.fitted,
        method.sizes,
        method.n_resamples,
    )


def _guard(
    result: BatchResult, request: Request, store: Store, large: Mask, run: Run
) -> None:
    """Where large groups differ in shape, change to a test of the variances themselves."""
    shape = np.where(large, shape_pvalues(result.method.fitted, store), np.nan)
    result.shape_pvalues, result.unguarded_pvalues = shape, result.pvalue
    if not len(differ := np.flatnonzero(shape < ALPHA)):
        return
    other = shape_free_method(request, result.method)
    if (outcome := other.run(store, run, differ)) is None:
        return
    matters = np.minimum(result.pvalue[outcome.index_in_batch], outcome.pvalue) < IN_DOUBT
    if matters.any():
        if not matters.all():
            outcome = other.run(store, run, outcome.index_in_batch[matters])
        result.override(outcome, Reason.SHAPES_DIFFER)
