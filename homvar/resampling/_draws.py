"""The random part of a block of resamples, which every feature shares."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .._common.arrays import SHORT_ROW, dot, lazy, sort, total
from .._common.typing import Array, Integers
from .._samples import Layout
from ._indices import long_keys, permutations


class Draws:
    """Places in the pool, by resample and column; and any noise to add."""

    def __init__(
        self, layout: Layout, pool_size: int, indices: Integers, jitter: Array | None
    ) -> None:
        self.pool_size = pool_size
        self.layout, self.indices, self.jitter = layout, indices, jitter

    @lazy
    def sorted_indices(self) -> Integers:
        """Indices in order within each group, so that a sorted pool gives sorted values."""
        layout = self.layout
        if layout.has_short_rows and len(self.indices) > SHORT_ROW:
            indices = self.indices.astype(np.min_scalar_type(self.pool_size), order="F")
            for x in layout.split(indices):
                x[...] = sort(x)
        else:
            indices = self.indices.astype(
                np.int32 if self.pool_size < 2**31 else int, order="C"
            )
            for x in layout.split(indices):
                x.sort()
        return indices

    def _matrix(self, indices: Integers, weights: NDArray[Any]) -> Array:
        """Return, by group, resample and place in the pool, the weight that fell there."""
        layout, rows, count = self.layout, len(indices), self.pool_size
        groups = np.repeat(layout.order, layout.pooled_sizes)
        cells = (groups * rows + np.arange(rows)[:, None]) * count + indices.astype(np.intp)
        weights = np.broadcast_to(weights, cells.shape)
        sums = np.bincount(cells.ravel(), weights.ravel(), layout.k * rows * count)
        return np.asarray(sums, dtype=np.float64).reshape(layout.k, rows, count)

    @lazy
    def counts(self) -> Array:
        return self._matrix(self.indices, np.ones(1))

    @lazy
    def halves(self) -> Array:
        """+1 for a value above its group's middle, and -1 for one below."""
        signs = [np.sign(np.arange(n) - (n - 1) / 2) for n in self.layout.pooled_sizes]
        return self._matrix(self.sorted_indices, np.concatenate(signs))

    @lazy
    def middles(self) -> tuple[Integers, Integers]:
        """The places in the pool of the two middle values, by group and resample."""
        sizes, back = self.layout.pooled_sizes, np.argsort(self.layout.order)
        starts, places = np.cumsum(sizes) - sizes, self.sorted_indices.T
        return places[(starts + (sizes - 1) // 2)[back]], places[
            (starts + sizes // 2)[back]
        ]

    @lazy
    def jitter_terms(self) -> tuple[Array, Array, Array]:
        """The jitter by place in the pool, and its sums and sums of squares by group."""
        assert self.jitter is not None
        stacks = self.layout.split(self.jitter)
        sums = self.layout.collect(total(u) for u in stacks)
        squares = self.layout.collect(dot(u, u) for u in stacks)
        return self._matrix(self.indices, self.jitter), sums[:, None], squares[:, None]


class LongPermutations(Draws):
    """Permutations of long rows. Most statistics need only each value's group.

    That follows from the keys at the groups' edges, which are found without sorting.
    """

    def __init__(self, layout: Layout, stream: Callable[[], Generator], rows: int) -> None:
        self.layout, self.pool_size, self.jitter = layout, layout.total, None
        self._stream, self._rows = stream, rows

    @staticmethod
    def suits(layout: Layout) -> bool:
        return layout.total > 1024 and layout.k <= 6

    @lazy
    def indices(self) -> Integers:
        return permutations(self._stream(), self.layout, 0, self._rows)

    @lazy
    def sorted_indices(self) -> Integers:
        count, rows = self.layout.total, self._rows
        high = (long_keys(self._stream(), rows, count) >> 32).astype(np.int32)
        rest, indices, taken = high.copy(), np.empty((rows, count), np.intp), 0
        before = np.zeros(high.shape, dtype=bool)
        for n in self.layout.pooled_sizes.tolist():
            if n < rest.shape[1]:
                rest.partition(n)
                within = high < rest[:, n, None]
                rest = rest[:, n:]
            else:
                within = np.ones_like(before)
            places = np.flatnonzero(within ^ before)
            if (
                len(places) < rows * n
            ):  # A tie at an edge, which the whole keys must settle.
                return super().sorted_indices
            starts = count * np.arange(rows)[:, None]
            np.subtract(places.reshape(rows, n), starts, out=indices[:, taken : taken + n])
            before, taken = within, taken + n
        return indices
