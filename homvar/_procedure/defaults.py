"""The whole policy for what a call leaves open.

- A named statistic gets its classical p-value, or failing that the calibrator it prefers.
- With no statistic named, the Brown-Forsythe test is bootstrapped while a group is small,
  or the design makes its reference unsafe. On very many values that takes economies.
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
from .._designs import Design, NullKind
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
from .tails import confirm

#: The default is bootstrapped while a group is smaller than this, and guarded from then on.
LARGE_GROUP = 50
#: Beyond so many values, the default takes the most of these resamples that stay within so
#: many random numbers, or else the fewest.
_LARGE_TOTAL, _RESAMPLES, _BUDGET = 20_000, (9_999, 4_999, 1_999, 999), 10**8
#: Smoothing lightens the pool's tails, which shifts the statistic by more than its standard
#: error allows among so many groups. On over `_LARGE_TOTAL` values they are not smoothed.
MANY_GROUPS = 500
#: The guard changes the test only if one of the two p-values is under this.
IN_DOUBT = 0.1
#: So many features make a screen.
SCREEN_FEATURES = 100
#: Its p-values from a reference are confirmed under this one, and its resampled ones go on
#: to so many extreme resamples.
CONFIRM_BELOW, ENOUGH_EXTREME = 0.01, 10


def choose_method(
    request: Request, sizes: Sizes, design: Design | None = None
) -> Method[Any]:
    """Return the test for groups of these sizes, before their values are seen."""
    design = design or request.design
    statistic = request.statistic_in(request.statistic.at(sizes), design)

    def bound(calibrator: Calibrator) -> Method[Any]:
        return method_of(calibrator)(
            calibrator, statistic, design, sizes, request.n_resamples
        )

    if request.calibrator is not None:
        return bound(request.calibrator)
    if is_bootstrapped(request, design):
        if min(sizes) < LARGE_GROUP or not design.suits_references:
            return _bootstrap(request, statistic, design, sizes)
        return bound(Asymptotic())
    if statistic.reference(sizes) is not None and (
        design.suits_references or not request.bootstraps_for_leverage
    ):
        return bound(Asymptotic())
    others = [
        bound(CALIBRATORS[name]())
        for name in (statistic.traits.calibrator, "permutation", "cat")
    ]
    return next((method for method in others if method.null in design.allows), others[0])


def is_bootstrapped(request: Request, design: Design) -> bool:
    """Tell whether small groups are bootstrapped, and large ones not."""
    return (
        request.is_default
        and request.calibrator is None
        and NullKind.POOLED in design.allows
    )


def is_guarded(request: Request, sizes: Any) -> Mask:
    """`sizes` has the groups on its last axis."""
    return np.asarray(request.is_default & (np.min(sizes, axis=-1) >= LARGE_GROUP))


def is_like_large_groups(request: Request, sizes: Integers) -> Mask:
    """Tell which data sets get the calibrator that large groups get."""
    return is_guarded(request, sizes) | (not is_bootstrapped(request, request.design))


def _bootstrap(
    request: Request, statistic: OrientedStatistic, design: Design, sizes: Sizes
) -> Method[Any]:
    kind = BootstrapMethod
    options = request.further or Bootstrap()
    count = None
    drawn = sum(sizes)
    if drawn > _LARGE_TOTAL:
        if len(sizes) >= MANY_GROUPS and options.smooth == "auto":
            options = attrs.evolve(options, smooth=False)
        if design.is_plain and max(sizes) >= large_size(sizes):
            kind, drawn = NormalLimitBootstrap, numbers_drawn(sizes)
        count = next((b for b in _RESAMPLES if b * drawn <= _BUDGET), _RESAMPLES[-1])
    return kind(options, statistic, design, sizes, request.n_resamples or count)


def shape_free(request: Request, method: Method[Any]) -> Method[Any]:
    """Return the test that stands in for another when the groups differ in shape."""
    design = method.design
    statistic = design.shape_check(request.trend).statistic
    assert statistic is not None
    formed = request.statistic_in(statistic, design)
    return type(method)(method.options, formed, design, method.sizes, method.n_resamples)


def run_with_fallbacks(
    request: Request, method: Method[Any], store: Store, run: Run
) -> BatchResult:
    """Test a batch, and let what the caller left open suit each feature."""
    result = BatchResult(method, store.shape[0])
    if (first := method.run(store, run)) is None:
        return result
    result.outcomes.append(first)
    if method.is_random and (share := first.undefined_share()).max() > NOTABLE_SHARE:
        result.undefined_because = ""
        if method.statistic.traits.invariant:
            result.undefined_because = method.why_undefined(
                store.pick(first.places[[share.argmax()]])
            )
        hampered = first.places[(share > ALPHA) | first.blocked()]
        if len(hampered) and (smoothed := _smoothed(request, method)):
            result.replace(
                smoothed.run(store, run.part(0), hampered), Reason.UNDEFINED_RESAMPLES
            )
    if request.is_default and (large := is_guarded(request, store.counts.n)).any():
        _guard(result, request, store, large, run.part(0))
    if confirms_tail(request) and not method.is_random:
        for outcome in result.outcomes:
            confirm(outcome, store, request.trend, CONFIRM_BELOW)
    return result


def is_screen(request: Request) -> bool:
    leaves_all_open = (
        request.is_default and request.calibrator is None and request.n_resamples is None
    )
    return leaves_all_open and request.n_features >= SCREEN_FEATURES


def confirms_tail(request: Request) -> bool:
    """Only scores that could be pooled have the distribution that a confirmation takes."""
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
                features = batch.feature_index[outcome.places]
                extreme[features], used[features] = null.extreme, null.n_resamples
                smoothed[features] = outcome.reason is Reason.UNDEFINED_RESAMPLES
    # Then H features at the floor have a false discovery rate of 1% between them.
    limit = min(
        100 * request.n_features // max(int(np.sum(extreme == 0)), 1), MAX_RESAMPLES
    )
    going = (extreme < ENOUGH_EXTREME) & (used < limit)
    options = Bootstrap(n_resamples=limit, early_stop=ENOUGH_EXTREME)
    for which, further in (
        (~smoothed, options),
        (smoothed, attrs.evolve(options, smooth=True)),
    ):
        if len(features := np.flatnonzero(going & which)):
            yield attrs.evolve(request, further=further), features


def _smoothed(request: Request, method: Method[Any]) -> Method[Any] | None:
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
        method.design,
        method.sizes,
        method.n_resamples,
    )


def _guard(
    result: BatchResult, request: Request, store: Store, large: Mask, run: Run
) -> None:
    check = result.method.design.shape_check(request.trend)
    shape = result.checks[check.name] = np.where(large, check.pvalues(store), np.nan)
    if not len(differ := np.flatnonzero(shape < check.doubt)):
        return
    other = shape_free(request, result.method)
    if (outcome := other.run(store, run, differ)) is None:
        return
    matters = np.minimum(result.pvalue[outcome.places], outcome.pvalue) < IN_DOUBT
    if matters.any():
        if not matters.all():
            outcome = other.run(store, run, outcome.places[matters])
        result.replace(outcome, Reason.SHAPES_DIFFER)
