"""The default's guard: where large groups differ in shape, other tests have a say."""

from typing import Any

import numpy as np

from .._common.typing import Integers, Mask
from .._designs.base import shape_pvalues
from .._samples import Store
from ..calibrators._method import ALPHA, Method, Reason
from ..resampling._run import Run
from .batch_result import BatchResult
from .choice import LARGE_GROUP, is_bootstrapped
from .request import Request

#: The guard changes the test only if one of the two tests' p-values is under this.
IN_DOUBT = 0.1


def is_guarded(request: Request, sizes: Any) -> Mask:
    """Tell whether the guard runs. `sizes` has the groups on its last axis."""
    return np.asarray(request.is_default & (np.min(sizes, axis=-1) >= LARGE_GROUP))


def is_like_large_groups(request: Request, sizes: Integers) -> Mask:
    """Tell which data sets get the calibrator that large groups get."""
    return is_guarded(request, sizes) | (not is_bootstrapped(request))


def shape_free_method(request: Request, method: Method[Any]) -> Method[Any]:
    """Return the test that stands in for another when the groups differ in shape."""
    fitted = method.fitted
    statistic = request.statistic_in(fitted.shape_free_statistic(request.trend), fitted)
    return type(method)(method.options, statistic, fitted, method.sizes, method.n_resamples)


def guard(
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
