"""The note for a screen whose small p-values come from a reference that is too light."""

from collections.abc import Iterator

import numpy as np

from ..._common.errors import Refusal
from ..._common.typing import Array
from ..._designs import Fit, NullKind
from ..._designs.scored import squared_residuals
from ..._samples import Samples
from ...statistics._oriented import OrientedStatistic
from ...statistics._scores import scores_of
from ..refusals import valid_method
from ..request import Request
from .small_pvalues import SCREEN_FEATURES, confirms_tail

#: With a contrast this skewed, a true null can give p < 1e-4 over three times too often.
#: It takes less where the error term is not one pooled variance.
_SKEWED, _SKEWED_UNPOOLED = 0.35, 0.08


def far_tail_notes(request: Request, fit: Fit) -> Iterator[str]:
    """`fit` is that of a sample of the features."""
    if not _tail_is_too_light(request, fit):
        return
    remedy = (
        "Trust only p-values far below your threshold, or test the logarithms of "
        "positive data."
    )
    if NullKind.POOLED in request.design.allows:
        remedy = (
            "With stat=, calibrate= and n_resamples= left out, small p-values are "
            "confirmed."
        )
    yield (
        "The scores are skewed and the groups unequal or many, so far out the "
        "reference's tail is too light. P-values near 1e-4 can come several times "
        f"too often, and make false discoveries. {remedy}"
    )


def _tail_is_too_light(request: Request, fit: Fit) -> bool:
    if request.n_features < SCREEN_FEATURES or confirms_tail(request):
        return False
    try:
        method = valid_method(request, fit.sizes, fitted=fit.fitted)
    except Refusal:
        return False
    if method.is_random:
        return False
    if method.assumes_normality and method.statistic.traits.normal_theory:
        return False  # The check for heavy tails has a note on this already.
    most = _SKEWED if NullKind.POOLED in request.design.allows else _SKEWED_UNPOOLED
    return _skewness_of_contrast(request.statistic, fit) > most


def _skewness_of_contrast(statistic: OrientedStatistic, fit: Fit) -> float:
    """Return the skewness of the smallest group's mean score less that of the rest."""
    samples = Samples(fit.store)
    scored = statistic.scored
    scores = scores_of(scored, samples) if scored else squared_residuals(fit.store)
    if len(found := scores.skewness[np.isfinite(scores.skewness)]) == 0:
        return 0.0
    n: Array = fit.fitted.independent_units(fit.sizes)
    share = n.min() / n.sum()
    return float(np.abs(found).mean() * (1 - 2 * share) / np.sqrt(n.min() * (1 - share)))
