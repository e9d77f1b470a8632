"""The far tail of a reference distribution, which a screen of many features relies on."""

import attrs
import numpy as np

from .._common.typing import Array
from .._designs import Fit
from .._references import TailArea
from .._references.saddlepoint import saddlepoint_pvalue
from .._samples import Samples, Store, store_of
from .._samples.uneven import Padded
from ..calibrators._method import Outcome, Reason
from ..statistics._oriented import OrientedStatistic
from ..statistics._scores import scores_of


def confirm(
    outcome: Outcome, store: Store, trend: tuple[float, ...] | None, below: float
) -> None:
    """Raise each p-value under `below` to the saddlepoint's, if that is larger."""
    assert isinstance(outcome.null, TailArea)
    if not len(small := np.flatnonzero(outcome.pvalue < below)):
        return
    samples = Samples(
        store if len(small) == store.shape[0] else store.pick(outcome.places[small])
    )
    for_shape = outcome.reason is Reason.SHAPES_DIFFER
    scores = store_of(_squares(samples) if for_shape else samples.distances())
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


def _squares(samples: Samples) -> Samples:
    return samples.residuals().map(np.square)


def skewness_of_contrast(statistic: OrientedStatistic, fit: Fit) -> float:
    """Return the skewness of the smallest group's mean score less that of the rest."""
    samples = Samples(fit.store)
    scores = scores_of(statistic.scored, samples) if statistic.scored else _squares(samples)
    if len(found := scores.skewness[np.isfinite(scores.skewness)]) == 0:
        return 0.0
    n: Array = fit.design.units(fit.sizes)
    share = n.min() / n.sum()
    return float(np.abs(found).mean() * (1 - 2 * share) / np.sqrt(n.min() * (1 - share)))
