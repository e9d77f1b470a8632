"""Confirming a screen's small p-values from F, by a second approximation."""

import attrs
import numpy as np

from ..._common.typing import Array, Integers
from ..._designs import INDEPENDENT, Fit, NullKind
from ..._designs.base import SQUARES
from ..._designs.clustered import FittedClusters
from ..._designs.scored import squared_residuals
from ..._references import TailArea
from ..._references.saddlepoint import saddlepoint_pvalue
from ..._samples import Samples, Store, store_of
from ..._samples.uneven import Padded
from ...calibrators._asymptotic import Asymptotic, AsymptoticMethod
from ...calibrators._method import Outcome, Reason
from ...resampling._run import Run
from ..request import Request
from .small_pvalues import CONFIRM_BELOW


def confirm_small_pvalues(request: Request, outcome: Outcome, fit: Fit) -> None:
    """Raise each small p-value to the second approximation's, if that is larger."""
    assert isinstance(outcome.null, TailArea)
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


def _are_sparse(fit: Fit, features: Integers) -> Integers:
    """Pick the features in nested clusters whose values are mostly zero.

    A few clusters of rare counts can have equal totals by chance, and so an error far under
    that of independent values, which is the least that nested clusters should have.
    """
    if not (isinstance(fit.fitted, FittedClusters) and fit.fitted.cells.are_nested):
        return features[:0]
    zeros = sum((x[features] == 0).sum(axis=1) for x in fit.batch.groups())
    return np.flatnonzero(2 * zeros > sum(fit.sizes))


def _as_independent(request: Request, outcome: Outcome, store: Store) -> Array:
    statistic = SQUARES if outcome.reason is Reason.SHAPES_DIFFER else request.statistic
    fitted = INDEPENDENT.before_fit()
    statistic, samples = request.statistic_in(statistic, fitted), Samples(store)
    method = AsymptoticMethod(Asymptotic(), statistic, fitted, outcome.method.sizes)
    return method.calibrate(samples, statistic.compute(samples), Run(0)).pvalue


def _saddlepoint(request: Request, outcome: Outcome, store: Store) -> Array:
    samples, trend = Samples(store), request.trend
    for_shape = outcome.reason is Reason.SHAPES_DIFFER
    scores = store_of(squared_residuals(store) if for_shape else samples.distances())
    layout = scores.layout
    present = layout.join(scores.present) if isinstance(scores, Padded) else None
    z, levels = layout.join(scores.stacks), None if trend is None else np.array(trend)
    other = saddlepoint_pvalue(z, present, scores.averages, scores.counts.n, levels)
    # Skewness makes only one side too liberal, and half of this p-value is that side's.
    return other / 2
