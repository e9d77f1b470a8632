"""Testing one batch of features: fit the design, choose the method, and run it.

`policy.py` has the default's rules, which the fallbacks and the guard here carry out.
"""

import contextlib
import functools
import math
from typing import Any

import numpy as np

from .._common.errors import Refusal
from .._common.typing import Array, Mask
from .._designs import INDEPENDENT, Fit
from .._designs.base import shape_pvalues
from .._designs.intervals import RatioInterval
from .._designs.scored import FittedScores
from .._input import Batch
from .._samples import Store
from .._samples.ties import has_mass_at_median
from ..calibrators._method import ALPHA, NOTABLE_SHARE, Method, Reason
from ..resampling._run import Run
from ..statistics import OBrien
from ..statistics._oriented import OrientedStatistic
from . import policy
from .batch_result import BatchResult
from .method_notes import notes_on_batch
from .policy import FIRST, SECOND_OPINION, SHAPE_FREE, is_guarded, is_large, smoothed_method
from .refusals import valid_method, why_no_pvalue
from .request import Request
from .screens import confirm_small_pvalues, is_screen
from .users_objects import is_users

OBRIEN = OrientedStatistic.of(OBrien())


def fit_and_choose(request: Request, batch: Batch) -> tuple[Fit, Method[Any]]:
    """Return a batch's fit and the test for it, or raise a `Refusal`."""
    fit = request.design.fit(batch, request.ratio)
    is_plain = request.design is INDEPENDENT and request.trend is None
    if (
        is_plain
        and request.calibrator is None
        and not is_users(request.statistic.statistic)
    ):
        # The refusal is raised below, with the groups' labels.
        with contextlib.suppress(Refusal):
            return fit, _method_for_sizes(request, fit.sizes)
    return fit, valid_method(request, fit.sizes, batch.labels, fit.fitted)


#: For independent values a built-in method depends only on the request and the sizes, and
#: choosing and naming it would be a tenth of a small call's time.
_method_for_sizes = functools.lru_cache(maxsize=32)(valid_method)


def run_test(request: Request, batch: Batch, run: Run) -> tuple[Fit, BatchResult]:
    """Return a batch's fit and its p-values, or raise a `Refusal`."""
    fit, method = fit_and_choose(request, batch)
    store = fit.fitted.own_variances(fit) if method.uses_own_variances else fit.store
    result = _run_with_fallbacks(request, method, fit, store, run)
    if is_screen(request) and not method.is_random:
        for outcome in result.outcomes:
            confirm_small_pvalues(request, outcome, fit)
    return fit, result


def _run_with_fallbacks(
    request: Request, method: Method[Any], fit: Fit, store: Store, run: Run
) -> BatchResult:
    """Run a method, and a fallback for any feature that needs one the call allows."""
    result = BatchResult(method, store.shape[0])
    if (first := method.run(store, run)) is None:
        return result
    result.outcomes.append(first)
    if method.is_random and (share := first.undefined_share()).max() > NOTABLE_SHARE:
        result.undefined_because = ""
        if method.statistic.traits.invariant:
            worst = store.pick(first.index_in_batch[[share.argmax()]])
            result.undefined_because = method.why_undefined(worst)
        need_smoothing = first.index_in_batch[(share > ALPHA) | first.blocked()]
        if len(need_smoothing) and (smoothed := smoothed_method(request, method)):
            outcome = smoothed.run(store, run.part(0), need_smoothing)
            result.override(outcome, Reason.UNDEFINED_RESAMPLES)
    if request.is_default and (large := is_guarded(request, store.counts.n)).any():
        guard(result, request, fit, store, large, run.part(0))
    return result


def run_batch(
    request: Request, batch: Batch, run: Run, *, alone: bool = False
) -> BatchResult:
    """Test a batch and estimate its variances, or raise a `Refusal`.

    A batch that is `alone` is the call's only data set. It is refused if it has no
    p-value, and it keeps its fit, so that `add_details` can wait until a report is read.
    """
    fit, result = run_test(request.for_groups(batch.group_index), batch, run)
    if alone and math.isnan(result.pvalue[0]):
        raise Refusal(why_no_pvalue(result, fit.store, batch.labels))
    if not result.method.is_random:
        run.advance(1.0)
    result.feature_index, result.group_index = batch.feature_index, batch.group_index
    result.n_dropped = fit.n_dropped
    result.estimates = fit.fitted.estimates(fit, is_alone=not request.n_features)
    result.variances, result.means = result.estimates.variances, fit.observed.means
    if fit.units is not None:
        units = fit.units[:, None]
        result.variances = result.variances * units * units
        result.means = result.means * units
        result.rescaled = True
    if alone:
        result.fit = fit
    else:
        add_details(result, fit)
    return result


def add_details(result: BatchResult, fit: Fit) -> None:
    """Add what only the diagnostics and the report need."""
    result.kurtosis, result.skewness = fit.fitted.moments(fit.store)
    if len(fit.sizes) == 2:
        result.interval = _interval(result, fit)
    result.notes = tuple(notes_on_batch(result, fit))


def _interval(result: BatchResult, fit: Fit) -> RatioInterval:
    """Return the interval for the ratio, on the scores that gave each p-value."""
    fitted, method, estimates = fit.fitted, result.method, result.estimates
    if not isinstance(fitted, FittedScores) or method.is_normal_ratio:
        return fitted.interval(fit, estimates, method.is_normal_ratio)
    shapes_differ = np.zeros(result.count, dtype=bool)
    for outcome in result.outcomes:
        shapes_differ[outcome.index_in_batch] = outcome.reason is Reason.SHAPES_DIFFER
    if not method.statistic.traits.same_shape and is_large(min(fit.sizes)):
        shapes_differ = shape_pvalues(fitted, fit.store) < ALPHA
    usual = fitted.distance_interval(fit, estimates)
    if not len(features := np.flatnonzero(shapes_differ)):
        return usual
    return usual.replaced(features, fitted.shape_free_interval(fit, estimates, features))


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
