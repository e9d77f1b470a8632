"""Confirming a screen's small p-values from F by a saddlepoint approximation."""

import attrs
import numpy as np

from ..._designs.scored import squared_residuals
from ..._references import TailArea
from ..._references.saddlepoint import saddlepoint_pvalue
from ..._samples import Samples, Store, store_of
from ..._samples.uneven import Padded
from ...calibrators._method import Outcome, Reason


def confirm_small_pvalues(
    outcome: Outcome, store: Store, trend: tuple[float, ...] | None, below: float
) -> None:
    """Raise each p-value under `below` to the saddlepoint's, if that is larger."""
    assert isinstance(outcome.null, TailArea)
    if not len(small := np.flatnonzero(outcome.pvalue < below)):
        return
    samples = Samples(store.subset(outcome.index_in_batch[small]))
    for_shape = outcome.reason is Reason.SHAPES_DIFFER
    scores = store_of(
        squared_residuals(store_of(samples)) if for_shape else samples.distances()
    )
    layout = scores.layout
    other = saddlepoint_pvalue(
        layout.join(scores.stacks),
        layout.join(scores.present) if isinstance(scores, Padded) else None,
        scores.averages,
        scores.counts.n,
        None if trend is None else np.array(trend),
    )
    # Skewness makes only one side too liberal, and half of this p-value is that side's.
    pvalue = outcome.pvalue.copy()
    pvalue[small] = np.fmax(pvalue[small], other / 2)
    outcome.null, outcome.is_confirmed = attrs.evolve(outcome.null, pvalue=pvalue), True
