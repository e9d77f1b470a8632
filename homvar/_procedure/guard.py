"""The default's guard: if large groups may differ in shape, switch to a test that needs
no common shape.

The shapes count as unlike if a check says so, or if half of a group's values equal its
median. With a heavy tail the check cannot tell, and the Brown-Forsythe test would then
compare the means.

The Brown-Forsythe test compares the variances only if the groups share a shape, and
``"quasi"``, which needs none, can be fooled by a few huge values. So for independent values
``"quasi"`` takes over only as far as that test or O'Brien's agrees with it. Other designs,
and trends, have one test that needs no common shape, and it takes over alone.
"""

from typing import Any

import numpy as np

from .._common.typing import Array, Integers, Mask
from .._designs.base import QUASI, Fit, shape_pvalues
from .._samples import Store
from .._samples.ties import has_mass_at_median
from ..calibrators._method import ALPHA, Method, Reason
from ..resampling._run import Run
from ..statistics import OBrien
from ..statistics._oriented import OrientedStatistic
from .batch_result import BatchResult
from .choice import LARGE_GROUP, is_bootstrapped
from .request import Request

#: Where a second test must agree, shapes count as unlike under this p-value.
MAY_DIFFER = 0.2
#: The guard changes the test only if the first or the shape-free p-value is under this.
IN_DOUBT = 0.1
OBRIEN = OrientedStatistic.of(OBrien())
#: Whose p-value counts.
FIRST, SHAPE_FREE, SECOND_OPINION = range(3)


def is_guarded(request: Request, sizes: Any) -> Mask:
    """Tell whether the guard runs. `sizes` has the groups on its last axis."""
    return np.asarray(request.is_default & (np.min(sizes, axis=-1) >= LARGE_GROUP))


def skips_the_bootstrap(request: Request, sizes: Integers) -> Mask:
    """Tell which data sets get a reference distribution, as large groups do."""
    return is_guarded(request, sizes) | (not is_bootstrapped(request))


def has_second_opinion(request: Request, method: Method[Any]) -> bool:
    return method.fitted.shape_free_statistic(request.trend) is QUASI


def shape_threshold(request: Request, method: Method[Any]) -> float:
    """Return the shape check's p-value under which the guard looks at other tests."""
    return MAY_DIFFER if has_second_opinion(request, method) else ALPHA


def shape_free_method(request: Request, method: Method[Any]) -> Method[Any]:
    """Return the test that stands in for another when the groups differ in shape."""
    statistic = method.fitted.shape_free_statistic(request.trend)
    return with_statistic(request, method, statistic)


def with_statistic(
    request: Request, method: Method[Any], statistic: OrientedStatistic
) -> Method[Any]:
    return method.with_statistic(request.statistic_in(statistic, method.fitted))


def whose_pvalue(first: Array, shape_free: Array, second_opinion: Array) -> Integers:
    """Tell which of the three is ``max(shape_free, min(second_opinion, first))``."""
    lesser = np.where(second_opinion < first, SECOND_OPINION, FIRST)
    return np.where(shape_free >= np.fmin(second_opinion, first), SHAPE_FREE, lesser)


def guard(
    result: BatchResult, request: Request, fit: Fit, store: Store, large: Mask, run: Run
) -> None:
    """Change the test of those of the `large` features whose shapes call for that."""
    method, first = result.method, result.pvalue
    shape = np.where(large, shape_pvalues(method.fitted, store), np.nan)
    result.shape_pvalues, result.unguarded_pvalues = shape, first
    result.has_mass = has_mass = large & has_mass_at_median(fit.observed)

    def pvalues(other: Method[Any], among: Mask) -> Array:
        """Run another test on some features, keep its outcome, and give the rest NaN."""
        of_other = np.full(len(first), np.nan)
        if among.any() and (outcome := other.run(store, run, np.flatnonzero(among))):
            of_other[outcome.index_in_batch] = outcome.pvalue
            outcomes[other] = outcome
        return of_other

    outcomes: dict[Method[Any], Any] = {}
    others = {SHAPE_FREE: shape_free_method(request, method)}
    are_unlike = has_mass | (shape < shape_threshold(request, method))
    shape_free = pvalues(others[SHAPE_FREE], are_unlike)
    matters = np.minimum(first, shape_free) < IN_DOUBT
    chosen = np.where(matters, SHAPE_FREE, FIRST)
    doubted = matters & (shape_free < first)
    if doubted.any() and has_second_opinion(request, method):
        others[SECOND_OPINION] = with_statistic(request, method, OBRIEN)
        second = pvalues(others[SECOND_OPINION], doubted)
        chosen[doubted] = whose_pvalue(first, shape_free, second)[doubted]
    result.shape_free_pvalues = shape_free
    for which, other in others.items():
        if len(features := np.flatnonzero(chosen == which)):
            outcome = outcomes[other]
            if len(features) < len(outcome.index_in_batch):
                outcome = other.run(store, run, features)
            result.override(outcome, Reason.SHAPES_DIFFER)
            outcome.shape_is_unsure = bool(shape[features].max() >= ALPHA)
