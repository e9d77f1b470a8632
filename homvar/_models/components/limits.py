"""Inference on a weighted sum of independent mean squares, for normal data."""

import math

import numpy as np

from ..._common import special
from ..._common.typing import Array


def satterthwaite_dof(terms: Array, dof: Array) -> float:
    """Return the degrees of freedom of a sum of weighted mean squares, the `terms`."""
    return float(terms.sum() ** 2 / np.sum(terms**2 / dof))


def modified_large_sample_limits(
    terms: Array, dof: Array, alpha: float
) -> tuple[float, float]:
    """Return the limits of Ting and others (1990) for a sum of weighted mean squares.

    They are exact for one mean square. For a difference of two, the lower limit is above
    zero exactly when the F test rejects at alpha / 2. They may be negative.
    """
    # A term's own exact limits are 1 - shrink and 1 + stretch times its size.
    shrink = 1 - dof / special.chdtri(dof, alpha / 2)
    stretch = dof / special.chdtri(dof, 1 - alpha / 2) - 1
    added, subtracted = terms > 0, terms < 0
    products = -np.outer(terms[added], terms[subtracted])
    pairs_dof = dof[added, None], dof[subtracted]

    def margin(of_added: Array, of_subtracted: Array, quantile: float) -> float:
        f = special.fdtri(*pairs_dof, quantile)
        cross = (
            (f - 1) ** 2 - (of_added[added, None] * f) ** 2 - of_subtracted[subtracted] ** 2
        ) / f
        own = np.where(added, of_added, of_subtracted) * terms
        return math.sqrt(max(own @ own + np.sum(products * cross), 0))

    estimate = float(terms.sum())
    below, above = (
        margin(shrink, stretch, 1 - alpha / 2),
        margin(stretch, shrink, alpha / 2),
    )
    return estimate - below, estimate + above
