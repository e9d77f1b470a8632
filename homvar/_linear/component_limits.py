"""Limits for weighted sums of independent mean squares, and for ratios of such sums.

They are the modified large-sample limits of Ting and others (1990). A *term* is a mean
square times its weight, and the terms of a sum lie along the last axis of an array.
"""

import attrs
import numpy as np

from .._common import special
from .._common.arrays import bisect, lazy
from .._common.typing import Array, Mask
from .._references import FisherF

#: A quantile beyond this is as good as infinite, and its square would soon overflow.
_HUGE = 1e70
#: A ratio is sought between exp(-_LOG_RANGE) and exp(_LOG_RANGE).
_LOG_RANGE = 100.0
#: A normal deviate beyond this has a tail area that floating point cannot hold.
FURTHEST_Z = 37.0


class LowerLimit:
    """The lower limit of any sum of some mean squares, which misses with chance `tail`.

    It is exact for one mean square. For a difference of two, it is above zero exactly when
    their F test rejects. An upper limit is minus the lower limit of minus the sum.
    """

    def __init__(self, dof: Array, tail: Array | float) -> None:
        self._dof, self._tail = dof, np.asarray(tail)[..., None]
        # A mean square's own exact limits are 1 - shrink and 1 + stretch times its size.
        self._shrink = np.maximum(1 - dof / special.chdtri(dof, self._tail), 0)
        stretch = dof / (2 * special.gammaincinv(dof / 2, self._tail)) - 1
        self._stretch = np.minimum(stretch, _HUGE)

    @lazy
    def _corrections(self) -> Array:
        """One for each pair of an added mean square and a subtracted one."""
        ratio = FisherF(self._dof[..., :, None], self._dof[..., None, :])
        f = np.fmin(ratio.isf(self._tail[..., None]), _HUGE)
        shrink, stretch = self._shrink[..., :, None], self._stretch[..., None, :]
        return np.asarray(((f - 1) ** 2 - (shrink * f) ** 2 - stretch**2) / f)

    def of(self, terms: Array) -> Array:
        added, taken = np.maximum(terms, 0), np.maximum(-terms, 0)
        squares = np.square(self._shrink * added + self._stretch * taken).sum(axis=-1)
        if added.any() and taken.any():
            squares += np.einsum("...i,...ij,...j->...", added, self._corrections, taken)
        return np.asarray(terms.sum(axis=-1) - np.sqrt(np.maximum(squares, 0)))

    def of_ratio(self, top: Array, bottom: Array) -> Array:
        """Return the r at which the limit of top - r * bottom is zero, or else 0.

        Neither sum may be negative.
        """

        def is_too_low(log_ratio: Array) -> Mask:
            return self.of(top - np.exp(log_ratio)[..., None] * bottom) > 0

        # A sum of exactly zero may have been rounded to a little less.
        estimate = np.log(np.abs(top.sum(axis=-1) / bottom.sum(axis=-1)))
        highest = np.fmin(estimate, _LOG_RANGE)
        found = bisect(is_too_low, np.full(highest.shape, -_LOG_RANGE), highest, 48)
        return np.where(self.of(top) > 0, np.exp(found), 0.0)


@attrs.frozen(eq=False)
class ComponentSum:
    """The sum of some components, in each group."""

    #: The estimate, in which a negative component counts as zero.
    variance: Array
    #: With shape (groups, sums, mean squares): the terms of each part of the sum, and last
    #: those of the whole.
    terms: Array
    #: The degrees of freedom of those terms, for the lower limit and for the upper one.
    lower_dof: Array
    upper_dof: Array
    #: Where the readings are too coarse to give an upper limit.
    is_unbounded: Mask

    def limit(self, tail: Array | float, is_upper: Mask | bool) -> Array:
        """Return the lower or the upper limit, which is no lower than that of any part."""
        shape = self.variance.shape
        tails, upper = np.broadcast_to(tail, shape), np.broadcast_to(is_upper, shape)
        sign = np.where(upper, -1.0, 1.0)[:, None]
        dof = np.where(upper[:, None, None], self.upper_dof, self.lower_dof)
        lower = LowerLimit(dof, tails[:, None])
        limit = np.max(sign * lower.of(sign[..., None] * self.terms), axis=1)
        high = np.where(self.is_unbounded, np.inf, np.maximum(limit, self.variance))
        return np.where(upper, high, np.clip(limit, 0, self.variance))


def pvalue_of_difference(terms: Array, dof: Array) -> Array:
    """Return the two-sided error rate at which a limit of each sum is zero."""
    terms = terms * np.sign(terms.sum(axis=-1, keepdims=True))

    def is_above_zero(z: Array) -> Mask:
        return LowerLimit(dof, special.ndtr(-z)).of(terms) > 0

    z = bisect(is_above_zero, np.zeros(len(terms)), np.full(len(terms), FURTHEST_Z), 42)
    return np.asarray(2 * special.ndtr(-z.round(10)))
