"""The default's guard: running the shape-free tests, where `policy.py` calls for them."""

from typing import Any

import numpy as np

from .._common.typing import Array, Mask
from .._designs.base import Fit, shape_pvalues
from .._samples import Store
from .._samples.ties import has_mass_at_median
from ..calibrators._method import ALPHA, Method, Reason
from ..resampling._run import Run
from ..statistics import OBrien
from ..statistics._oriented import OrientedStatistic
from . import policy
from .batch_result import BatchResult
from .policy import FIRST, SECOND_OPINION, SHAPE_FREE
from .request import Request

OBRIEN = OrientedStatistic.of(OBrien())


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
    others = {SHAPE_FREE: policy.shape_free_method(request, method)}
    has_second_opinion = policy.has_second_opinion(request, method)
    result.are_unlike = policy.are_unlike(shape, has_mass, has_safeguard=has_second_opinion)
    shape_free = pvalues(others[SHAPE_FREE], result.are_unlike)
    matters = policy.is_in_doubt(first, shape_free)
    chosen = np.where(matters, SHAPE_FREE, FIRST)
    doubted = matters & (shape_free < first)
    if doubted.any() and has_second_opinion:
        obrien = request.statistic_in(OBRIEN, method.fitted)
        others[SECOND_OPINION] = method.with_statistic(obrien)
        second = pvalues(others[SECOND_OPINION], doubted)
        chosen[doubted] = policy.whose_pvalue(first, shape_free, second)[doubted]
    result.shape_free_pvalues = shape_free
    for which, other in others.items():
        if len(features := np.flatnonzero(chosen == which)):
            outcome = outcomes[other]
            if len(features) < len(outcome.index_in_batch):
                outcome = other.run(store, run, features)
            result.override(outcome, Reason.SHAPES_DIFFER)
            outcome.shape_is_unsure = bool(shape[features].max() >= ALPHA)
