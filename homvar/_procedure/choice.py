"""The choice of a method, for what a call leaves open.

- A named statistic gets its classical p-value, or failing that the calibrator it prefers.
- With no statistic named, the Brown-Forsythe test is bootstrapped while a group is small,
  or the design makes its reference unsafe. On very many values it draws fewer resamples.
- A calibrator that was not named gives way to the smoothed bootstrap if too many of its
  resamples have no statistic.
"""

from typing import Any

import attrs

from .._common.typing import Sizes
from .._designs import FittedDesign, NullKind
from ..calibrators import Asymptotic, Bootstrap, Calibrator
from ..calibrators._bootstrap import BootstrapMethod, NormalLimitBootstrap
from ..calibrators._method import Method, method_of
from ..resampling._budget import affordable_resamples
from ..resampling._normal_limit import large_size, numbers_drawn
from ..statistics._oriented import OrientedStatistic
from .names import CALIBRATORS
from .request import Request

#: The default is bootstrapped while a group is smaller than this, and guarded from then on.
LARGE_GROUP = 50
#: On more values than this, the default's bootstrap is cut down to save time.
_LARGE_TOTAL = 20_000
#: Smoothing lightens the pool's tails. With at least this many groups that shifts the
#: statistic by more than its standard error, so the economical bootstrap is not smoothed.
MANY_GROUPS = 500


def choose_method(
    request: Request, sizes: Sizes, fitted: FittedDesign | None = None
) -> Method[Any]:
    """Return the test for groups of these sizes, before their values are seen."""
    fitted = fitted or request.design.before_fit()
    statistic = request.statistic_in(request.statistic.for_sizes(sizes), fitted)

    def bound(calibrator: Calibrator) -> Method[Any]:
        kind = method_of(calibrator)
        method = kind(calibrator, statistic, fitted, sizes, request.n_resamples)
        return method.stopping_at(request.early_stop)

    if request.calibrator is not None:
        return bound(request.calibrator)
    if is_bootstrapped(request):
        if min(sizes) < LARGE_GROUP or not fitted.suits_references:
            return _bootstrap(request, statistic, fitted, sizes)
        return bound(Asymptotic())
    is_safe = fitted.suits_references or not request.bootstraps_for_leverage
    if is_safe and statistic.reference(sizes) is not None:
        return bound(Asymptotic())
    names = statistic.traits.calibrator, "permutation", "cat"
    others = [bound(CALIBRATORS[name]()) for name in names]
    return next((m for m in others if m.null in request.design.allows), others[0])


def is_bootstrapped(request: Request) -> bool:
    """Tell whether this is the default, which bootstraps small groups and not large."""
    is_open = request.is_default and request.calibrator is None
    return is_open and NullKind.POOLED in request.design.allows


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
        count = affordable_resamples(drawn)
    method = kind(options, statistic, fitted, sizes, request.n_resamples or count)
    return method.stopping_at(request.early_stop)


def smoothed_method(request: Request, method: Method[Any]) -> Method[Any] | None:
    """Return the smoothed bootstrap to fall back on, or None if the call allows none."""
    can_pool = NullKind.POOLED in method.design.allows
    if request.calibrator is not None or method.is_smoothed or not can_pool:
        return None
    kind = type(method) if isinstance(method, BootstrapMethod) else BootstrapMethod
    options = Bootstrap(smooth=True)
    smoothed = kind(
        options, method.statistic, method.fitted, method.sizes, method.n_resamples
    )
    return smoothed.stopping_at(method.early_stop if request.early_stop else None)
