"""Preparing observed values for arithmetic, however large, small or far from zero."""

import attrs
import numpy as np

from .._common.arrays import EPSILON
from .._common.typing import Array
from .layout import Layout


@attrs.frozen(eq=False)
class Anchored:
    """Groups less their pivots, the points of their ranges that are nearest to zero.

    Unlike a mean, a pivot is not pulled by an outlier, so subtracting it loses no digit
    that the data have.
    """

    stacks: list[Array]
    pivots: Array
    #: Per group, the size of the pivot if the values carry its rounding error, or else 0.
    offsets: Array
    #: Per group, the largest distance from the pivot.
    reach: Array

    @classmethod
    def of(cls, layout: Layout, groups: list[Array]) -> "Anchored":
        stacks = layout.stack(groups)
        low = layout.collect(x.min(axis=-1) for x in stacks)
        high = layout.collect(x.max(axis=-1) for x in stacks)
        pivots = np.minimum(np.maximum(low, 0.0), high)
        if not np.count_nonzero(pivots):
            return cls(stacks, pivots, pivots, np.maximum(high, -low))
        offsets, reach = np.abs(pivots), np.maximum(high - pivots, pivots - low)
        if np.count_nonzero(offsets / 1024 > reach):
            # Far from zero, whole numbers are still exact. Other values that differ only
            # in their last few bits are taken to be equal.
            whole = layout.collect(np.abs(x - np.rint(x)).max(axis=-1) for x in stacks) == 0
            exact = whole & (offsets < 2.0**53)
            flat = reach <= np.where(exact, 0.0, 4 * EPSILON * offsets)
            offsets[exact | flat] = reach[flat] = 0.0
            pieces = zip(stacks, *map(layout.by_stack, (pivots, reach)), strict=True)
            for x, pivot, distance in pieces:
                np.copyto(x, pivot, where=distance == 0)
        for x, pivot in zip(stacks, layout.by_stack(pivots), strict=True):
            x -= pivot
        return cls(stacks, pivots, offsets, reach)

    def units(self) -> Array:
        """Return, for each data set, a power of two that keeps fourth powers in range."""
        exponents = np.frexp(self.reach.max(axis=-1))[1] - 1
        return np.asarray(np.ldexp(1.0, np.where(np.abs(exponents) > 100, exponents, 0)))

    def divided(self, divisors: Array, layout: Layout) -> "Anchored":
        """Divide by numbers that broadcast against a summary."""
        by = np.broadcast_to(divisors, self.pivots.shape)
        stacks = [x / d for x, d in zip(self.stacks, layout.by_stack(by), strict=True)]
        return Anchored(stacks, self.pivots / by, self.offsets / by, self.reach / by)
