"""An error for groups whose clusters or series may not be equally dependent.

It is homvar's own: the larger of the pooled error and the groups' own, on Welch's (1951)
degrees of freedom. Those are worked out from the design and not from the data, as Bell and
McCaffrey's (2002) are.
"""

import numpy as np

from .._common.arrays import dot
from .._common.typing import Array
from .._samples import Samples
from .error_term import ErrorTerm, PooledError, centered


class SeparateErrors(ErrorTerm):
    def __init__(self, pooled: PooledError, units: Array, dofs: Array) -> None:
        """Each group has so many independent `units`, and an error on so many `dofs`."""
        self.pooled, self._units, self._dofs = pooled, units, dofs

    def separate(self, scores: Samples) -> tuple[Array, Array]:
        return self.pooled.separate(scores)

    def _own_variances(self, scores: Samples) -> Array:
        """Take each group's error at the largest mean score.

        A few clusters whose scores are low by chance also scatter too little.
        """
        means = scores.means
        ratios = np.where(means > 0, means.max(axis=-1, keepdims=True) / means, 1.0)
        return np.asarray(self.separate(scores)[0] * ratios**2)

    def f(self, scores: Samples) -> Array:
        weights = 1 / self._own_variances(scores)
        gaps = centered(scores.means, weights)
        own = dot(gaps * gaps, weights) / (len(scores) - 1)
        return np.minimum(self.pooled.f(scores), np.nan_to_num(own, nan=np.inf))

    def slope(self, scores: Samples, levels: Array) -> Array:
        return self.pooled.slope(scores, levels)

    def variance(self, scores: Samples, contrast: Array) -> Array:
        own = dot(self._own_variances(scores), contrast**2)
        return np.maximum(self.pooled.variance(scores, contrast), own)

    def dof(self, levels: Array | None) -> float:
        units, k = self._units, len(self._units)
        if levels is None:
            return float(
                (k * k - 1) / 3 / np.sum((1 - units / units.sum()) ** 2 / self._dofs)
            )
        parts = units * centered(levels, units) ** 2
        return float(parts.sum() ** 2 / np.sum(parts**2 / self._dofs))
