"""The default's policy: the scores and the reference, for whatever a call leaves open.

It is the same for groups and for models. The *size* of some groups is that of the smallest.
That of a model is its rows for each column; but a term with a small cell is bootstrapped.

    size       shapes   scores               reference
    under 50   any      distances            bootstrap, unless the values are dependent
    50 or more alike    distances            F
    50 or more unlike   a shape-free test    F

Distances from the median, as in the Brown-Forsythe test, compare the variances only if the
groups share a shape. The shapes count as unlike if a check says so, or if half of a group's
values equal its median, since with a heavy tail the check cannot tell.

The shape-free test is ``"quasi"`` for independent groups, and otherwise that of the squared
residuals. A few huge values can fool either. So where it has a *safeguard*, a mere hint of
unlike shapes calls for it; elsewhere the check must be significant. The safeguard of
``"quasi"`` is that O'Brien's test or the first must agree, and that of a model's squares is
the sandwich.

Beside that table:

- A named statistic gets its classical p-value, or failing that the calibrator it prefers.
- The default is bootstrapped at any size if the covariates make its reference unsafe. On
  very many values it draws fewer resamples.
- A calibrator that was not named gives way to the smoothed bootstrap if too many of its
  resamples have no statistic.
"""

from typing import Any

import attrs
import numpy as np

from .._common.typing import Array, Integers, Mask, Sizes
from .._designs import FittedDesign, NullKind
from .._designs.base import QUASI
from ..calibrators import Asymptotic, Bootstrap, Calibrator
from ..calibrators._bootstrap import BootstrapMethod, NormalLimitBootstrap
from ..calibrators._method import ALPHA, Method, method_of
from ..resampling._normal_limit import large_size, numbers_drawn
from ..statistics._oriented import OrientedStatistic
from .names import CALIBRATORS
from .request import Request

#: The size from which the F reference holds, and the shapes can be checked.
LARGE = 50
#: With a safeguard, the shapes count as unlike if their check has a p-value under this.
MAY_DIFFER = 0.2
#: Groups change their test only if the first or the shape-free p-value is under this.
IN_DOUBT = 0.1
#: Whose p-value counts.
FIRST, SHAPE_FREE, SECOND_OPINION = range(3)
#: On more values than this, the default's bootstrap is cut down to save time.
_LARGE_TOTAL = 20_000
#: Smoothing lightens the pool's tails. With at least this many groups that shifts the
#: statistic by more than its standard error, so the economical bootstrap is not smoothed.
MANY_GROUPS = 500
#: The numbers of resamples that it may take, and how many random numbers it may draw.
_RESAMPLES, _BUDGET = (9_999, 4_999, 1_999, 999), 10**8


# The table


def is_large(size: Any) -> Any:
    return size >= LARGE


def are_unlike(shape_pvalue: Any, has_mass: Any, *, has_safeguard: bool) -> Any:
    """Tell whether the shapes call for a shape-free test."""
    return has_mass | (shape_pvalue < (MAY_DIFFER if has_safeguard else ALPHA))


def is_in_doubt(first: Array, shape_free: Array) -> Mask:
    """Tell where it matters which of the two tests is taken."""
    return np.minimum(first, shape_free) < IN_DOUBT


def whose_pvalue(first: Array, shape_free: Array, second_opinion: Array) -> Integers:
    """Tell which of the three is ``max(shape_free, min(second_opinion, first))``."""
    lesser = np.where(second_opinion < first, SECOND_OPINION, FIRST)
    return np.where(shape_free >= np.fmin(second_opinion, first), SHAPE_FREE, lesser)


# What the table means for a test of groups


def is_bootstrapped(request: Request) -> bool:
    """Tell whether this is the default, which bootstraps small groups and not large."""
    is_open = request.is_default and request.calibrator is None
    return is_open and NullKind.POOLED in request.design.allows


def is_guarded(request: Request, sizes: Any) -> Mask:
    """Tell whether the shapes may change the test. `sizes` has the groups last."""
    return np.asarray(request.is_default & is_large(np.min(sizes, axis=-1)))


def skips_the_bootstrap(request: Request, sizes: Integers) -> Mask:
    """Tell which data sets get a reference distribution, as large groups do."""
    return is_guarded(request, sizes) | (not is_bootstrapped(request))


def has_second_opinion(request: Request, method: Method[Any]) -> bool:
    return method.fitted.shape_free_statistic(request.trend) is QUASI


def shape_free_method(request: Request, method: Method[Any]) -> Method[Any]:
    """Return the test that stands in for another when the groups differ in shape."""
    statistic = method.fitted.shape_free_statistic(request.trend)
    return method.with_statistic(request.statistic_in(statistic, method.fitted))


def choose_method(
    request: Request, sizes: Sizes, fitted: FittedDesign | None = None
) -> Method[Any]:
    """Return the test for groups of these sizes, before their values are seen."""
    fitted = fitted or request.design.before_fit()
    statistic = request.statistic_in(request.statistic, fitted)

    def bound(calibrator: Calibrator) -> Method[Any]:
        kind = method_of(calibrator)
        method = kind(calibrator, statistic, fitted, sizes, request.n_resamples)
        return method.stopping_at(request.early_stop)

    if request.calibrator is not None:
        return bound(request.calibrator)
    if is_bootstrapped(request):
        if not is_large(min(sizes)) or not fitted.suits_references:
            return _bootstrap(request, statistic, fitted, sizes)
        return bound(Asymptotic())
    is_safe = fitted.suits_references or not request.bootstraps_for_leverage
    if is_safe and statistic.reference(sizes) is not None:
        return bound(Asymptotic())
    names = statistic.traits.calibrator, "permutation", "cat"
    others = [bound(CALIBRATORS[name]()) for name in names]
    return next((m for m in others if m.null in request.design.allows), others[0])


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


def affordable_resamples(numbers_in_each: int) -> int:
    """Return the largest count whose random numbers fit the budget, or else the least."""
    return next((x for x in _RESAMPLES if x * numbers_in_each <= _BUDGET), _RESAMPLES[-1])
