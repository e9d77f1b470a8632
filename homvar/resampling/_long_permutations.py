"""Permutations of long rows, of which most statistics need only each value's group.

A permutation sorts random keys. Which group a value falls in follows from the keys at the
groups' edges, and those are found without sorting the rest.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from .._common.arrays import lazy
from .._common.typing import Array, Integers, Mask
from .._samples import Layout
from ._draws import Draws
from ._indices import long_keys, permutations


class LongPermutations(Draws):
    """The same draws as `permutations` makes from the same stream."""

    def __init__(self, layout: Layout, stream: Callable[[], Generator], rows: int) -> None:
        self.layout, self.pool_size, self.jitter = layout, layout.total, None
        self._stream, self._rows = stream, rows
        #: Whether anything has asked for the whole permutations.
        self.was_sorted = False

    @staticmethod
    def suits(layout: Layout) -> bool:
        """Short rows use another kind of key, and for many groups sorting is faster."""
        return layout.total > max(1024, 200 * layout.k**2) and layout.k <= 5

    @lazy
    def indices(self) -> Integers:
        self.was_sorted = True
        return permutations(self._stream(), self.layout, 0, self._rows)

    @lazy
    def _membership(self) -> list[Mask] | None:
        """A mask of each group's values; None if only the full sort can tell them."""
        keys = long_keys(self._stream(), self._rows, self.layout.total)
        high = keys.view("<i4")[:, 1::2].copy()
        members, before = [], np.zeros(high.shape, dtype=bool)
        for edge in np.cumsum(self.layout.pooled_sizes[:-1]).tolist():
            within = high < _likely_key(high, edge)[:, None]
            # Keys tie at a group's boundary, or the guess at that boundary was off.
            if (_row_counts(within) != edge).any():
                return None
            members.append(within ^ before)
            before = within
        return [*members, ~before]

    @lazy
    def counts(self) -> Array:
        return self.counts_of(list(range(self.layout.k)))

    def counts_of(self, groups: list[int]) -> Array:
        if self._membership is None:
            return self._matrix(self.indices, np.ones(1))[groups]
        places = np.argsort(self.layout.order)[groups].tolist()
        return np.array([self._membership[i].view(np.uint8) for i in places], np.float64)

    @lazy
    def sorted_indices(self) -> Integers:
        if self._membership is None:
            return super().sorted_indices
        indices = np.empty((self._rows, self.pool_size), np.intp)
        starts = self.pool_size * np.arange(self._rows)[:, None]
        parts = np.split(indices, np.cumsum(self.layout.pooled_sizes[:-1]), axis=1)
        for part, mask in zip(parts, self._membership, strict=True):
            np.subtract(np.flatnonzero(mask).reshape(part.shape), starts, out=part)
        return indices


def _likely_key(keys: Integers, rank: int) -> Integers:
    """Return each row's key of a rank, from 0, but for a chance of under one in a million.

    The keys are uniform 32-bit integers. So counting those below the expected key says
    about how far off it is, and only the few keys within that reach need sorting.
    """
    rows, count = keys.shape
    spacing = 2**32 // count
    expected = np.int32(rank * spacing - 2**31)
    below = keys < expected
    short = rank - _row_counts(below)
    reach = (np.abs(short) + 5 * np.sqrt(np.abs(short)) + 16) * spacing
    far = np.clip(expected + np.copysign(reach, short), -(2**31), 2**31 - 1)
    near = np.flatnonzero(below ^ (keys < far.astype(np.int32)[:, None]))
    # With its row in the high half, one sort serves all rows. A last entry catches misses.
    marked = np.append(np.sort((near // count << 32) + keys.take(near)), 0)
    starts = np.searchsorted(near, count * np.arange(rows + 1))
    places = np.where(short < 0, starts[1:], starts[:-1]) + short
    return np.asarray(marked.take(places, mode="clip"), np.int32)


def _row_counts(mask: Mask) -> Integers:
    return np.fromiter(map(np.count_nonzero, mask), np.intp)
