"""The random part of a block of resamples, which every feature shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import SHORT_ROW, dot, lazy, sort, total
from .._common.typing import Array, Integers
from .._samples import Layout

#: From this length on, a radix sort of 16-bit integers beats NumPy's usual one.
_RADIX_ROW = 1024


class Draws:
    """Indices into the pool, by resample and column; and any smoothing noise (jitter)."""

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
        elif self.pool_size <= 2**16 and max(layout.sizes) >= _RADIX_ROW:
            indices = self.indices.astype(np.uint16, order="C")
            for x in layout.split(indices):
                x.sort(kind="stable")
        else:
            kind = np.int32 if self.pool_size < 2**31 else np.intp
            indices = self.indices.astype(kind, order="C")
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
        """How often each value of the pool was drawn, by group and resample."""
        return self._matrix(self.indices, np.ones(1))

    @lazy
    def halves(self) -> Array:
        """Like `counts`, with +1 for a draw above its group's median and -1 below."""
        signs = [np.sign(np.arange(n) - (n - 1) / 2) for n in self.layout.pooled_sizes]
        return self._matrix(self.sorted_indices, np.concatenate(signs))

    @lazy
    def middles(self) -> tuple[Integers, Integers]:
        """The places in the pool of the two middle values, by group and resample."""
        sizes, back = self.layout.pooled_sizes, np.argsort(self.layout.order)
        starts, places = np.cumsum(sizes) - sizes, self.sorted_indices.T
        lower, upper = starts + (sizes - 1) // 2, starts + sizes // 2
        return places[lower[back]], places[upper[back]]

    @lazy
    def jitter_terms(self) -> tuple[Array, Array, Array]:
        """The jitter by place in the pool, and its sums and sums of squares by group."""
        assert self.jitter is not None
        stacks = self.layout.split(self.jitter)
        sums = self.layout.collect(total(u) for u in stacks)
        squares = self.layout.collect(dot(u, u) for u in stacks)
        return self._matrix(self.indices, self.jitter), sums[:, None], squares[:, None]
